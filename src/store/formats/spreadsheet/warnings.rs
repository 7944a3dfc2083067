//! Words what a save does to a sheet besides the edits.

use super::Sheet;
use super::plan::Plan;
use super::reference::Address;
use super::xml::{SheetData, has_content, is_set};
use crate::store::formats::Save;
use crate::support::wording::list_of_first;

/// Returns a sentence for each thing that the user should look at. `commented` are the cells that have comments.
pub fn of(save: &Save, sheet: &Sheet, data: &SheetData, plan: &Plan, commented: &[Address]) -> Vec<String> {
    let (name, shift) = (&save.dataset.name, &plan.shift);
    let mut warnings = Vec::new();
    let lost: Vec<String> =
        commented.iter().filter(|&&cell| shift.address(cell).is_none()).map(Address::to_string).collect();
    if !lost.is_empty() {
        warnings.push(format!(
            "The deleted records of {name} had comments, in {}, which were deleted with them.",
            list_of_first(lost)
        ));
    }
    let first_moved = shift.deleted.iter().chain(&shift.inserted).min().copied();
    if first_moved.is_some_and(|first| first < shift.records.end && sheet.last_note_beside >= Some(first)) {
        warnings.push(format!(
            "What stands beside the table in {name} stayed in place while the records moved. If any of it is about a record, move it in Excel."
        ));
    }
    let is_hidden = |row: usize| data.rows.get(&row).is_some_and(|&element| is_set(element, "hidden"));
    let has_note = |row: usize| {
        data.in_row(row, &(0..usize::MAX))
            .any(|(at, cell)| !shift.columns.contains(&at.column) && has_content(cell))
    };
    let mut shown = Vec::new();
    for &row in sheet.rows.iter().filter(|&&row| is_hidden(row) && !shift.is_deleted(row)) {
        if has_note(shift.position(row)) && !is_hidden(shift.position(row)) {
            shown.push((shift.position(row) + 1).to_string());
        }
    }
    if !shown.is_empty() {
        warnings.push(format!(
            "Hidden records of {name} moved beside a note, and now show, in row {}.",
            list_of_first(shown)
        ));
    }
    let has_subtotals = shift.records.clone().any(|row| sheet.has_total_in(row));
    if has_subtotals
        && plan.new_records.iter().any(|record| record.row + plan.new_records.len() >= shift.new_end())
    {
        warnings.push(format!(
            "{name} has subtotals. New records went at the end, and count in the last one until you sort them into place in Excel."
        ));
    }
    warnings
}
