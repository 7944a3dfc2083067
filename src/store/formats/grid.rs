//! From rows of cells, as people keep them in spreadsheets, to a table: a title may stand above the header.

use crate::data::layer::{Field, FieldKind, parse_coordinate};
use crate::support::error::{Result, bail};

/// How many rows at the top are looked at to find the header.
pub const HEAD_ROWS: usize = 40;

pub struct Heading {
    pub fields: Vec<Field>,
    /// How many of the non-blank rows come before the first record.
    pub skipped_rows: usize,
    pub warnings: Vec<String>,
}

pub fn is_blank(cell: &str) -> bool {
    cell.trim_matches(|letter: char| letter.is_whitespace() || letter == '\x1a' || letter == '\0').is_empty()
}

/// `head` holds the first non-blank rows.
pub fn heading(head: &[Vec<String>]) -> Result<Heading> {
    let filled = |row: &Vec<String>| row.iter().filter(|cell| !is_blank(cell)).count();
    let is_remark = |row: &Vec<String>| row[0].starts_with("# ");
    let Some(most) = head.iter().filter(|row| !is_remark(row)).map(filled).max() else {
        bail!("it is empty")
    };
    let first = head.iter().position(|row| !is_remark(row) && filled(row) * 2 > most).unwrap_or(0);
    let has_numbers = |row: &Vec<String>| row.iter().any(|cell| parse_coordinate(cell).is_some());
    // A wide title, such as "Exported, 2026, by the county", is followed by a fuller row of words.
    let is_header = |row: &Vec<String>| filled(row) == most && !has_numbers(row) && !is_remark(row);
    let first = if filled(&head[first]) < most
        && head.get(first + 1).is_some_and(is_header)
        && head[first].len() < most
    {
        first + 1
    } else {
        first
    };
    let numbers = head[first].iter().filter(|cell| parse_coordinate(cell).is_some()).count();
    let has_header = numbers * 5 < filled(&head[first]);

    let last_filled =
        |row: &Vec<String>| row.iter().rposition(|cell| !is_blank(cell)).map_or(0, |last| last + 1);
    let width = match has_header {
        true => head[first..].iter().map(last_filled).max().unwrap_or(0).min(head[first].len()),
        false => head[first].len(),
    };
    let mut fields: Vec<Field> = Vec::new();
    super::limits::check_table(0, width)?;
    for (index, cell) in head[first].iter().enumerate().take(width) {
        let words = cell.split_whitespace().collect::<Vec<_>>().join(" ");
        let mut name = if has_header && !words.is_empty() { words } else { format!("Column {}", index + 1) };
        if fields.iter().any(|field| field.name == name) {
            name = format!("{name} ({})", index + 1);
        }
        fields.push(Field::new(name, FieldKind::Text));
    }
    let mut warnings = Vec::new();
    if first > 0 {
        let title: String = head[0].join(" ").trim().chars().take(60).collect();
        warnings.push(format!(
            "{} at the top (“{title}”) read as a title",
            crate::support::wording::count(first, "line")
        ));
    }
    if !has_header {
        warnings.push("it has no header row, so its fields are named Column 1, Column 2 and so on".into());
    }
    Ok(Heading { fields, skipped_rows: first + usize::from(has_header), warnings })
}
