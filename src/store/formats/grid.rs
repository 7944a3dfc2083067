//! Finds the header and the totals in the rows of a spreadsheet or CSV file, where a title may come first.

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

fn filled(row: &[String]) -> usize {
    row.iter().filter(|cell| !is_blank(cell)).count()
}

/// Returns whether a cell is a number, or starts with one as an address or a telephone number does.
pub fn is_like_a_value(cell: &str) -> bool {
    let first_word = cell.split_whitespace().next().unwrap_or_default();
    parse_coordinate(cell).is_some()
        || (first_word.contains(|letter: char| letter.is_ascii_digit())
            && !first_word.contains(char::is_alphabetic))
}

/// Returns whether a row is a total: a label such as "Total" or "Total records: 412", and after it only numbers. A
/// street such as TOTAL RD is no label.
pub fn is_totals_row<'a>(cells: impl Iterator<Item = &'a str> + Clone) -> bool {
    const STARTS: [&str; 8] =
        ["total", "totals", "subtotal", "sub-total", "sub total", "grand total", "record count", "row count"];
    const COUNTED: [&str; 9] =
        ["", "count", "records", "rows", "streets", "ranges", "addresses", "points", "all"];
    let mut filled = cells.clone().map(str::trim).filter(|cell| !cell.is_empty());
    // Every record of a file comes through here, and most are told by their first two cells.
    let Some(label) = filled.next().filter(|cell| cell.starts_with(char::is_alphabetic)) else {
        return false;
    };
    let is_number = |cell: &str| {
        !cell.contains(char::is_alphabetic) && cell.replace([',', '%', '$', ' '], "").parse::<f64>().is_ok()
    };
    if !filled.all(is_number) {
        return false;
    }
    let label = label.to_lowercase();
    let (words, has_colon) = match label.split_once(':') {
        Some((words, rest)) if rest.trim().is_empty() || is_number(rest) => (words.trim(), true),
        _ => (label.as_str(), false),
    };
    // Excel's Subtotal command labels each group's row, as in "PARIS Count", and leaves most of its cells empty.
    let is_of_a_group = [" total", " count"].iter().any(|end| words.ends_with(end))
        && 2 * cells.clone().filter(|cell| is_blank(cell)).count() >= cells.count();
    is_of_a_group
        || (has_colon && ["count", "sum"].contains(&words))
        || STARTS
            .iter()
            .any(|start| words.strip_prefix(start).is_some_and(|rest| COUNTED.contains(&rest.trim_start())))
}

/// Returns the index of the table's first row, below any titles and comment lines.
pub fn first_of_table(head: &[Vec<String>]) -> Result<usize> {
    let widest_plain = head.iter().filter(|row| !row[0].starts_with("# ")).map(|row| filled(row)).max();
    let Some(most) = widest_plain.or(head.first().map(|row| filled(row))) else { bail!("it is empty") };
    // A row that starts with “# of Units” is a header and not a comment, if it is as full as any other.
    let is_remark = |row: &[String]| row[0].starts_with("# ") && (filled(row) < most || most == 1);
    let first = head.iter().position(|row| !is_remark(row) && filled(row) * 2 > most).unwrap_or(0);
    // A wide title, such as "Exported, 2026, by the county", is followed by a fuller row of words.
    let is_header =
        |row: &Vec<String>| filled(row) == most && !row.iter().any(|cell| parse_coordinate(cell).is_some());
    let is_title = head[first].len() < most && head.get(first + 1).is_some_and(is_header);
    Ok(first + usize::from(is_title))
}

/// Returns whether a table's first row is a header: it has few numbers, and its words do not recur below it.
fn starts_with_header(table: &[Vec<String>]) -> bool {
    let (first, records) = (&table[0], &table[1..]);
    let values = first.iter().filter(|cell| is_like_a_value(cell)).count();
    let recurs = |field: &usize| {
        !is_blank(&first[*field])
            && records.iter().any(|row| row != first && row.get(*field) == first.get(*field))
    };
    let recurring = (0..first.len()).filter(recurs).count();
    values * 5 < filled(first) && !(values > 0 && recurring > 0) && recurring * 2 <= filled(first)
}

/// Returns whether a table's second row carries on its header, as "Number" does under "Low": it has words in every
/// column whose records hold numbers, and none of its cells recurs below.
fn has_second_header_row(table: &[Vec<String>]) -> bool {
    let [_, second, records @ ..] = table else { return false };
    let cell =
        |row: &[String], field: usize| row.get(field).map_or(String::new(), |cell| cell.trim().to_owned());
    let holds_numbers = |&field: &usize| {
        4 * records.iter().filter(|row| parse_coordinate(&cell(row, field)).is_some()).count()
            > 3 * records.len()
    };
    let named_numeric =
        (0..second.len()).filter(holds_numbers).filter(|&field| !is_blank(&second[field])).count();
    let recurs = |field: usize| {
        !is_blank(&second[field]) && records.iter().any(|row| cell(row, field) == second[field].trim())
    };
    records.len() >= 3
        && named_numeric >= 2
        && !second.iter().any(|cell| is_like_a_value(cell))
        && !(0..second.len()).any(recurs)
}

/// Joins a header's two rows into one. A heading that spans several columns, such as "Range" over "Low" and "High", is
/// left out.
fn joined_header(upper: &[String], lower: &[String]) -> Vec<String> {
    let cell =
        |row: &[String], field: usize| row.get(field).map_or(String::new(), |cell| cell.trim().to_owned());
    let mut names = Vec::new();
    for field in 0..upper.len().max(lower.len()) {
        let spans_several = cell(upper, field + 1).is_empty()
            && !cell(lower, field + 1).is_empty()
            && !cell(lower, field).is_empty();
        names.push(if spans_several {
            cell(lower, field)
        } else {
            format!("{} {}", cell(upper, field), cell(lower, field))
        });
    }
    names
}

/// Returns whether a row below the header repeats it, as at the top of each printed page.
pub fn repeats_header<'a>(cells: impl Iterator<Item = &'a str>, fields: &[Field]) -> bool {
    let mut pairs = cells.zip(fields).peekable();
    fields.len() > 1
        && pairs.peek().is_some()
        && pairs.map(|(cell, field)| cell.trim() == field.name).take_while(|&same| same).count()
            == fields.len()
}

/// Finds a table's fields from its first non-blank rows. Warnings quote no cell, since cells may name subscribers.
pub fn heading(head: &[Vec<String>]) -> Result<Heading> {
    let first = first_of_table(head)?;
    let has_header = starts_with_header(&head[first..]);
    let has_two_rows = has_header && has_second_header_row(&head[first..]);
    let header = if has_two_rows { &joined_header(&head[first], &head[first + 1]) } else { &head[first] };
    let last_filled =
        |row: &Vec<String>| row.iter().rposition(|cell| !is_blank(cell)).map_or(0, |last| last + 1);
    let width = if has_header {
        head[first..].iter().map(last_filled).max().unwrap_or(0).min(header.len())
    } else {
        head[first..].iter().map(Vec::len).max().unwrap_or(0)
    };
    let mut fields: Vec<Field> = Vec::new();
    super::limits::check_table(0, width)?;
    for index in 0..width {
        let cell = header.get(index).map_or("", String::as_str);
        let words = cell.split_whitespace().collect::<Vec<_>>().join(" ");
        let mut name = if has_header && !words.is_empty() { words } else { format!("Column {}", index + 1) };
        if fields.iter().any(|field| field.name == name) {
            name = format!("{name} ({})", index + 1);
        }
        fields.push(Field::new(name, FieldKind::Text));
    }
    let mut warnings = Vec::new();
    if first > 0 {
        warnings
            .push(format!("{} at the top read as a title", crate::support::wording::count(first, "line")));
    }
    if has_two_rows {
        warnings.push("its first two rows were read together as the fields' names".into());
    }
    if !has_header {
        warnings.push("it has no header row, so its fields are named Column 1, Column 2 and so on".into());
    } else if head[first].iter().any(|cell| is_like_a_value(cell)) {
        warnings.push("its first row was read as the fields' names, though it holds a number; if it is a record, add a header row".into());
    }
    Ok(Heading {
        fields,
        skipped_rows: first + usize::from(has_header) + usize::from(has_two_rows),
        warnings,
    })
}
