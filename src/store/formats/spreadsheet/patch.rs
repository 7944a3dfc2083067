//! Saves a patch into a worksheet. A deleted record's row closes up and a new record joins the list, and every formula
//! and range in the workbook follows, as in Excel.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::OpenOptions;
use std::path::Path;

use roxmltree::Node;

use super::cells::{self, CellWriter, FormulaChange};
use super::package::{Package, WORKBOOK, relations_of};
use super::plan::Plan;
use super::reference::Address;
use super::rows::RowWriter;
use super::shift::RowShift;
use super::styles::Styles;
use super::workbook_formulas::WorkbookFormulas;
use super::xml::{SheetData, child, elements, is_set, parse, prefix, spliced};
use super::{Sheet, ranges, warnings};
use crate::store::atomic_save::Staging;
use crate::store::formats::Save;
use crate::support::error::{Context, Result, bail};
use crate::support::progress::Progress;

/// Returns what becomes of each formula on the sheet `home` that changes, moves, or has a `stale` result.
fn formula_changes(
    data: &SheetData,
    formulas: &BTreeMap<Address, String>,
    home: &str,
    stale: Option<&BTreeSet<Address>>,
    shift: &RowShift,
    is_in_a_record: impl Fn(Address) -> bool,
) -> Result<BTreeMap<Address, FormulaChange>> {
    let group_of = |address: &Address| child(data.cells[address], "f")?.attribute("si");
    let mut changes = BTreeMap::<Address, FormulaChange>::new();
    let mut changed_groups = BTreeSet::new();
    for (address, old) in formulas {
        let new_address = if home == shift.sheet { shift.address(*address) } else { Some(*address) };
        let new =
            if shift.is_empty() { old.clone() } else { shift.following(old, home, is_in_a_record(*address)) };
        if new_address.is_some() && new.matches("#REF!").count() > old.matches("#REF!").count() {
            bail!("the formula in {home}!{address} uses a record that would be deleted");
        }
        if new != *old || new_address != Some(*address) {
            changed_groups.extend(group_of(address));
            changes.entry(*address).or_default().text = Some(new);
        }
    }
    // Cells that shared a formula with a changed one must each have their own.
    for (address, old) in formulas {
        if group_of(address).is_some_and(|group| changed_groups.contains(group)) {
            changes.entry(*address).or_default().text.get_or_insert_with(|| old.clone());
        }
    }
    for address in stale.into_iter().flatten() {
        changes.entry(*address).or_default().is_stale = true;
    }
    Ok(changes)
}

/// Makes the formulas and ranges of the other sheets follow the edited one.
fn update_other_sheets(
    package: &mut Package,
    formulas: &WorkbookFormulas,
    stale: &BTreeMap<&str, BTreeSet<Address>>,
    shift: &RowShift,
) -> Result<()> {
    for sheet in package.sheets()?.into_iter().filter(|sheet| sheet.name != shift.sheet) {
        let stale = stale.get(sheet.name.as_str());
        if shift.is_empty() && stale.is_none() {
            continue;
        }
        let xml = package.text(&sheet.part)?;
        let document = parse(&xml)?;
        let mut splices = ranges::splices(&document, &sheet.name, shift);
        if let Some(formulas) = formulas.sheets.get(&sheet.name) {
            let data = SheetData::of(&document);
            for (address, change) in formula_changes(&data, formulas, &sheet.name, stale, shift, |_| false)? {
                let cell = data.cells[&address];
                splices.push((cell.range(), cells::kept(cell, address, &change)));
            }
        }
        if !splices.is_empty() {
            package.replace(&sheet.part, spliced(&xml, splices));
        }
    }
    Ok(())
}

/// Makes Excel recalculate all formulas on opening, and removes its list of the cells that have formulas.
fn ask_for_recalculation(package: &mut Package) -> Result<()> {
    const CHAIN: &str = "calcChain.xml";
    let xml = package.text(WORKBOOK)?;
    let workbook = parse(&xml)?;
    if let Some(settings) = elements(workbook.root(), "calcPr").find(|&node| !is_set(node, "fullCalcOnLoad"))
    {
        let others = super::xml::attributes_but(settings, &["fullCalcOnLoad"]);
        let new = format!("<{}calcPr fullCalcOnLoad=\"1\"{others}/>", prefix(settings));
        package.replace(WORKBOOK, spliced(&xml, vec![(settings.range(), new)]));
    }
    for part in [relations_of(WORKBOOK), "[Content_Types].xml".into()] {
        let xml = package.text(&part)?;
        let names_it = |node: &Node| node.attributes().any(|attribute| attribute.value().ends_with(CHAIN));
        if let Some(entry) = parse(&xml)?.descendants().find(names_it) {
            package.replace(&part, spliced(&xml, vec![(entry.range(), String::new())]));
            package.replace(&format!("xl/{CHAIN}"), String::new());
        }
    }
    Ok(())
}

/// Fails unless the workbook at `written` reads as the edited layer, so that no edit is reported as saved and then
/// cannot be seen.
fn check_reads_back(
    save: &Save,
    columns: std::ops::Range<usize>,
    written: &Path,
    progress: &Progress,
) -> Result<()> {
    let sheet = Sheet::read(written, &save.dataset.name, Some(columns), progress)?;
    for (record, row) in save.layer.live_rows().enumerate() {
        let Some(&sheet_row) = sheet.rows.get(record) else { return would_not_be_a_record(row) };
        for (field, column) in sheet.columns.clone().enumerate() {
            let is_formula = sheet.markup.formulas.contains_key(&Address { row: sheet_row, column });
            let [wanted, found] =
                [save.layer.columns[field].text(row), sheet.layer.columns[field].text(record)];
            if !is_formula && wanted != found {
                if sheet.rows.len() < save.layer.live_count() {
                    return would_not_be_a_record(row);
                }
                bail!(
                    "{} in row {} would not read back as it was typed",
                    save.layer.fields[field].name,
                    record + 1
                );
            }
        }
    }
    if sheet.rows.len() > save.layer.live_count() {
        bail!("row {} of the sheet would be taken for a record", sheet.rows[save.layer.live_count()] + 1);
    }
    Ok(())
}

fn would_not_be_a_record(row: usize) -> Result<()> {
    let cause =
        "the edit would leave the row blank, or like a total or a footnote, and it would no longer be read";
    Err(crate::support::error::Error::new(cause)).at_row(row)
}

pub fn stage(save: &Save, staging: &mut Staging) -> Result<()> {
    let dataset = save.dataset;
    let opened_columns = save.layer.sheet_rules.as_ref().map(|rules| rules.columns.clone());
    let sheet = Sheet::read(&dataset.path, &dataset.name, opened_columns, staging.progress)?;
    let mut package = Package::open(&dataset.path)?;
    let part = package.part_of_sheet(&dataset.name)?;
    let xml = package.text(&part)?;
    let document = parse(&xml)?;
    let data = SheetData::of(&document);
    let (Some(first), Some(last)) = (data.rows.values().next(), data.rows.values().next_back()) else {
        bail!("the sheet has no header")
    };
    let commented = ranges::commented_cells(&mut package, &part)?;
    let plan = Plan::new(save, &sheet, &data, &commented)?;
    let shift = &plan.shift;

    let formulas = WorkbookFormulas::all(&mut package, &dataset.name, &sheet.markup)?;
    let stale = formulas.stale(plan.edited.keys().copied(), shift);
    let is_in_a_record = |address: Address| {
        sheet.columns.contains(&address.column)
            && !sheet.has_total_in(address.row)
            && address.row >= sheet.first_row
    };
    let own_stale = stale.get(dataset.name.as_str());
    let formula_changes =
        formula_changes(&data, &sheet.markup.formulas, &dataset.name, own_stale, shift, is_in_a_record)?;
    let counts_from_1904 =
        elements(parse(&package.text(WORKBOOK)?)?.root(), "workbookPr").any(|node| is_set(node, "date1904"));
    let mut writer = CellWriter::new(&sheet, &data, Styles::read(&mut package)?, counts_from_1904);
    let rows = RowWriter {
        sheet: &sheet,
        data: &data,
        plan: &plan,
        layer: save.layer,
        formula_changes: &formula_changes,
    };
    let mut splices = ranges::splices(&document, &dataset.name, shift);
    splices.push((first.range().start..last.range().end, rows.write(&mut writer)?));
    package.replace(&part, spliced(&xml, splices));
    writer.styles.write(&mut package)?;
    update_other_sheets(&mut package, &formulas, &stale, shift)?;
    ranges::move_in_other_parts(&mut package, shift)?;
    ask_for_recalculation(&mut package)?;

    let written = staging.reserve(&dataset.path)?;
    package.write(OpenOptions::new().write(true).open(&written)?)?;
    check_reads_back(save, sheet.columns.clone(), &written, staging.progress)?;
    staging.warnings.extend(warnings::of(save, &sheet, &data, &plan, &commented));
    staging.warnings.extend(writer.warning());
    Ok(())
}
