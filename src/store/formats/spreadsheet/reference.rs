//! Finds the cell references in an Excel formula, such as `B2`, `$A$2:$A$99` and `'Old MSAG'!C:C`, and rewrites them.

use std::fmt::{self, Display};
use std::ops::{Range, RangeInclusive};

use rust_xlsxwriter::utility::column_number_to_name;

pub const LAST_ROW: usize = 1_048_575;
pub const LAST_COLUMN: usize = 16_383;

/// The position of a cell. Rows and columns count from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Address {
    pub row: usize,
    pub column: usize,
}

/// A row or a column in a reference.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Line {
    pub index: usize,
    /// Whether it has a `$`, and so stays the same when the formula is filled into other cells.
    pub is_absolute: bool,
}

/// A rectangle of cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Area {
    /// The top and bottom rows, or `None` for whole columns such as `C:D`.
    pub rows: Option<[Line; 2]>,
    /// The left and right columns, or `None` for whole rows such as `1:2`.
    pub columns: Option<[Line; 2]>,
    /// Whether it is written with a colon, as `B2:B2` is and `B2` is not.
    pub is_range: bool,
}

/// One reference in a formula.
pub struct Reference {
    /// The sheet that it names, or `None` for the formula's own sheet.
    sheet: Option<String>,
    pub area: Area,
    /// Where the area is written in the formula.
    span: Range<usize>,
}

/// What a formula refers to.
#[derive(Default)]
pub struct Terms {
    pub references: Vec<Reference>,
    /// The defined names and the tables, in capitals. `[@Low]`, which stays in the formula's own row, is left out.
    pub names: Vec<String>,
    /// The functions, in capitals.
    pub functions: Vec<String>,
    /// Whether it has a table reference to its own row, such as `Msag[@Low]`.
    pub uses_own_row: bool,
    /// Whether it names a column of the table that it is in, as `[Low]` does.
    pub uses_own_table: bool,
}

impl Display for Address {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}{}", column_letters(self.column), self.row + 1)
    }
}

pub fn column_letters(column: usize) -> String {
    column_number_to_name(column.min(LAST_COLUMN) as u16)
}

/// Parses one corner, such as `$B2`, `B` or `$2`, as its column and its row.
fn corner(text: &str) -> Option<(Option<Line>, Option<Line>)> {
    let after_dollar = text.strip_prefix('$').unwrap_or(text);
    let digits = after_dollar.trim_start_matches(|letter: char| letter.is_ascii_alphabetic());
    let letters = &after_dollar[..after_dollar.len() - digits.len()];
    let row_text = if letters.is_empty() { text } else { digits };
    let mut column = None;
    if !letters.is_empty() {
        let mut number: usize = 0;
        for letter in letters.to_ascii_uppercase().bytes() {
            number = number.checked_mul(26)?.checked_add(usize::from(letter - b'A') + 1)?;
        }
        column = Some(Line { index: number - 1, is_absolute: text.starts_with('$') });
    }
    let mut row = None;
    if !row_text.is_empty() {
        let number: usize = row_text.strip_prefix('$').unwrap_or(row_text).parse().ok()?;
        row = Some(Line { index: number.checked_sub(1)?, is_absolute: row_text.starts_with('$') });
    }
    let fits =
        column.is_none_or(|line| line.index <= LAST_COLUMN) && row.is_none_or(|line| line.index <= LAST_ROW);
    (fits && !text.is_empty()).then_some((column, row))
}

fn in_order(a: Line, b: Line) -> [Line; 2] {
    if a.index <= b.index { [a, b] } else { [b, a] }
}

impl Area {
    pub fn parse(text: &str) -> Option<Self> {
        let (first, last) = text.split_once(':').unwrap_or((text, text));
        let is_range = text.contains(':');
        let (rows, columns) = match (corner(first)?, corner(last)?) {
            ((Some(left), Some(top)), (Some(right), Some(bottom))) => {
                (Some(in_order(top, bottom)), Some(in_order(left, right)))
            }
            ((Some(left), None), (Some(right), None)) if is_range => (None, Some(in_order(left, right))),
            ((None, Some(top)), (None, Some(bottom))) if is_range => (Some(in_order(top, bottom)), None),
            _ => return None,
        };
        Some(Self { rows, columns, is_range })
    }

    pub fn between(first: Address, last: Address) -> Self {
        let line = |index| Line { index, is_absolute: false };
        Self {
            rows: Some([line(first.row), line(last.row)]),
            columns: Some([line(first.column), line(last.column)]),
            is_range: first != last,
        }
    }

    pub fn top(&self) -> usize {
        self.rows.map_or(0, |[top, _]| top.index)
    }

    pub fn bottom(&self) -> usize {
        self.rows.map_or(LAST_ROW, |[_, bottom]| bottom.index)
    }

    pub fn left(&self) -> usize {
        self.columns.map_or(0, |[left, _]| left.index)
    }

    pub fn right(&self) -> usize {
        self.columns.map_or(LAST_COLUMN, |[_, right]| right.index)
    }

    pub fn row_span(&self) -> RangeInclusive<usize> {
        self.top()..=self.bottom()
    }

    pub fn overlaps_columns(&self, columns: &Range<usize>) -> bool {
        self.left() < columns.end && columns.start <= self.right()
    }

    pub fn is_within_columns(&self, columns: &Range<usize>) -> bool {
        columns.start <= self.left() && self.right() < columns.end
    }

    /// Returns the area with other top and bottom rows. Whole columns stay as they are.
    pub fn with_rows(mut self, top: usize, bottom: usize) -> Self {
        if let Some([first, last]) = self.rows {
            self.rows = Some(in_order(Line { index: top, ..first }, Line { index: bottom, ..last }));
            self.is_range |= top != bottom;
        }
        self
    }

    /// Returns the area as it reads when its formula is filled from one cell into another, or `None` if it would
    /// leave the sheet.
    pub fn filled(self, from: Address, to: Address) -> Option<Self> {
        let moved = |lines: [Line; 2], from: usize, to: usize, last: usize| {
            let [first, second] = lines.map(|line| {
                let index =
                    if line.is_absolute { line.index } else { (line.index + to).checked_sub(from)? };
                (index <= last).then_some(Line { index, ..line })
            });
            Some(in_order(first?, second?))
        };
        let mut area = self;
        if let Some(rows) = self.rows {
            area.rows = Some(moved(rows, from.row, to.row, LAST_ROW)?);
        }
        if let Some(columns) = self.columns {
            area.columns = Some(moved(columns, from.column, to.column, LAST_COLUMN)?);
        }
        Some(area)
    }
}

impl Display for Area {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let dollar = |line: Line| if line.is_absolute { "$" } else { "" };
        for corner in 0..if self.is_range { 2 } else { 1 } {
            if corner == 1 {
                write!(out, ":")?;
            }
            if let Some(columns) = self.columns {
                write!(out, "{}{}", dollar(columns[corner]), column_letters(columns[corner].index))?;
            }
            if let Some(rows) = self.rows {
                write!(out, "{}{}", dollar(rows[corner]), rows[corner].index + 1)?;
            }
        }
        Ok(())
    }
}

impl Reference {
    /// Returns the sheet that it points into, given the sheet that its formula is on.
    pub fn sheet<'a>(&'a self, home: &'a str) -> &'a str {
        self.sheet.as_deref().unwrap_or(home)
    }
}

/// Returns whether two names are of one sheet. Excel ignores letter case.
pub fn is_same_sheet(a: &str, b: &str) -> bool {
    a == b || a.to_lowercase() == b.to_lowercase()
}

fn word_length(text: &str) -> usize {
    let is_of_a_word =
        |letter: char| letter.is_alphanumeric() || !letter.is_ascii() || "_.$\\#".contains(letter);
    text.len() - text.trim_start_matches(is_of_a_word).len()
}

/// Returns the length of the quoted text at the start of `text`, in which a doubled quote stands for one.
fn quoted_length(text: &str, quote: u8) -> usize {
    let bytes = text.as_bytes();
    let mut at = 1;
    while at < bytes.len() {
        match (bytes[at] == quote, bytes.get(at + 1) == Some(&quote)) {
            (true, true) => at += 2,
            (true, false) => return at + 1,
            (false, _) => at += 1,
        }
    }
    bytes.len()
}

/// Returns the length of the nested brackets at the start of `text`, in which an apostrophe escapes a bracket.
fn bracketed_length(text: &str) -> usize {
    let (mut depth, mut is_escaped) = (0, false);
    for (at, byte) in text.bytes().enumerate() {
        match byte {
            _ if is_escaped => is_escaped = false,
            b'\'' => is_escaped = true,
            b'[' => depth += 1,
            b']' if depth == 1 => return at + 1,
            b']' => depth -= 1,
            _ => {}
        }
    }
    text.len()
}

/// Returns the area at the start of `text`, and its length.
fn area_at(text: &str) -> Option<(Area, usize)> {
    let first = word_length(text);
    let both = text[first..].strip_prefix(':').map(|rest| first + 1 + word_length(rest));
    for length in both.into_iter().chain([first]) {
        // A trailing # names the cells that a formula spills into, and is no part of the address.
        let written = text[..length].trim_end_matches('#');
        if !text[length..].starts_with(['(', '[', '!'])
            && let Some(area) = Area::parse(written)
        {
            return Some((area, written.len()));
        }
    }
    None
}

/// Returns the sheet name at the start of `text`, and its length with the `!`. The name of a sheet in another workbook
/// keeps its `[1]`, and that of a run of sheets keeps its colon, so neither is taken for a sheet of this workbook.
fn sheet_at(text: &str) -> Option<(String, usize)> {
    if text.starts_with('\'') {
        let length = quoted_length(text, b'\'');
        let name = text.get(1..length - 1)?.replace("''", "'");
        return text[length..].starts_with('!').then_some((name, length + 1));
    }
    let mut length = if text.starts_with('[') { bracketed_length(text) } else { 0 };
    length += word_length(&text[length..]);
    if length > 0 && text[length..].starts_with(':') && Area::parse(&text[..length]).is_none() {
        length += 1 + word_length(&text[length + 1..]);
    }
    (length > 0 && text[length..].starts_with('!')).then(|| (text[..length].to_owned(), length + 1))
}

/// Lists what a formula refers to. Text in quotation marks is passed over.
pub fn terms(formula: &str) -> Terms {
    let mut terms = Terms::default();
    let mut at = 0;
    while at < formula.len() {
        let mut sheet = None;
        if let Some((name, length)) = sheet_at(&formula[at..]) {
            sheet = Some(name);
            at += length;
        }
        let rest = &formula[at..];
        let word = &rest[..word_length(rest)];
        if let Some((area, length)) = area_at(rest) {
            terms.references.push(Reference { sheet, area, span: at..at + length });
            at += length;
        } else if rest[word.len()..].starts_with('[') {
            let brackets = &rest[word.len()..][..bracketed_length(&rest[word.len()..])];
            if brackets.starts_with("[@") || brackets.contains("[#This Row]") {
                terms.uses_own_row = true;
            } else if word.is_empty() {
                terms.uses_own_table = true;
            } else {
                terms.names.push(word.to_uppercase());
            }
            at += word.len() + brackets.len();
        } else if !word.is_empty() {
            let is_function = rest[word.len()..].starts_with('(');
            if is_function { &mut terms.functions } else { &mut terms.names }.push(word.to_uppercase());
            at += word.len();
        } else if rest.starts_with('"') {
            at += quoted_length(rest, b'"');
        } else {
            at += 1;
        }
    }
    terms
}

/// Returns a formula in which each reference has the area that `new_area` gives. `None` becomes `#REF!`, as in Excel.
pub fn rewritten(formula: &str, new_area: impl Fn(&Reference) -> Option<Area>) -> String {
    let mut out = String::new();
    let mut done = 0;
    for reference in terms(formula).references {
        let area = new_area(&reference);
        if area != Some(reference.area) {
            out += &formula[done..reference.span.start];
            out += &area.map_or("#REF!".into(), |area| area.to_string());
            done = reference.span.end;
        }
    }
    out + &formula[done..]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn filling_a_formula_down_moves_its_relative_references_and_nothing_else() {
        let [from, to] = [1, 3].map(|row| Address { row, column: 0 });
        for (formula, filled) in [
            ("C2-B2+1", "C4-B4+1"),
            ("SUM($G$2:G2,2:2,C:C)*1E3", "SUM($G$2:G4,4:4,C:C)*1E3"),
            ("IF(A2=\"\",\"see \"\"B2\"\"\",LOG10(B2))", "IF(A4=\"\",\"see \"\"B2\"\"\",LOG10(B4))"),
            ("'Bob''s A1'!B2&Año!C$2&A1B!D2", "'Bob''s A1'!B4&Año!C$2&A1B!D4"),
            ("Msag[[#This Row],[A1']]]+Tax_2020+XFE2+A2#", "Msag[[#This Row],[A1']]]+Tax_2020+XFE2+A4#"),
            ("#REF!+Old!#REF!+A2:INDEX(B:B,3)", "#REF!+Old!#REF!+A4:INDEX(B:B,3)"),
        ] {
            assert_eq!(rewritten(formula, |reference| reference.area.filled(from, to)), filled);
        }
    }

    #[test]
    fn another_workbooks_sheet_is_not_taken_for_ours() {
        let references = terms("[1]MSAG!A1+'[1]MSAG'!A1+Jan:MSAG!A1+msag!A1:MSAG!A2+A1").references;
        let ours = references.iter().map(|reference| is_same_sheet(reference.sheet("MSAG"), "MSAG"));
        assert_eq!(Vec::from_iter(ours), [false, false, false, true, true, true]);
    }
}
