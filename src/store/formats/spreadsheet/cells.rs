//! Writes the XML of one cell. A typed value gets the type and the number format that its column has.

use std::collections::BTreeMap;

use chrono::{NaiveDate, NaiveDateTime, NaiveTime};
use roxmltree::Node;

use super::reference::Address;
use super::styles::{Styles, style_of};
use super::xml::{SheetData, attributes_but, child, escaped, is_named, prefix, source};
use super::{MOST_NUMBER_CHARACTERS, Sheet};
use crate::support::wording::list_of_first;

/// How a cell stores its value.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Storage {
    Text,
    Number,
    Date,
    Boolean,
}

/// How a value is stored, and the style whose number format shows it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Pattern {
    storage: Storage,
    style: usize,
}

/// What is usual in one column.
struct Usual {
    /// The usual pattern of the cells that have values, if any has.
    pattern: Option<Pattern>,
    style: usize,
}

pub struct CellWriter {
    /// The namespace prefix of the sheet's tags.
    prefix: String,
    /// The day that is number 0.
    epoch: NaiveDateTime,
    pub styles: Styles,
    usual: BTreeMap<usize, Usual>,
    /// The cells that were given text in a column of numbers or dates.
    misfits: Vec<Address>,
}

fn most_common<T: Ord + Copy>(items: impl Iterator<Item = T>) -> Option<T> {
    let mut counts = BTreeMap::<T, usize>::new();
    for item in items {
        *counts.entry(item).or_default() += 1;
    }
    counts.into_iter().max_by_key(|&(_, count)| count).map(|(item, _)| item)
}

/// Parses a date, a time of day or both, as a sheet's are read. A time of day is on the day of `epoch`.
fn moment(text: &str, epoch: NaiveDateTime) -> Option<NaiveDateTime> {
    let day = || text.parse::<NaiveDate>().map(|day| day.and_time(NaiveTime::MIN));
    let time = || text.parse::<NaiveTime>().map(|time| epoch.date().and_time(time));
    text.parse::<NaiveDateTime>().or_else(|_| day()).or_else(|_| time()).ok()
}

/// Returns the pattern of a cell that reads as `text`.
fn pattern_of(cell: Node, text: &str) -> Pattern {
    let storage = match cell.attribute("t") {
        None | Some("n") if moment(text, NaiveDateTime::MIN).is_some() => Storage::Date,
        None | Some("n") => Storage::Number,
        Some("b") => Storage::Boolean,
        Some(_) => Storage::Text,
    };
    Pattern { storage, style: style_of(cell) }
}

/// Escapes text as Excel does. `_x000D_` stands for a character that XML cannot hold, so a real `_x` is escaped too.
fn cell_text(text: &str) -> String {
    let mut out = String::new();
    for letter in escaped(&text.replace("_x", "_x005F_x")).chars() {
        if letter < ' ' && !"\t\n".contains(letter) {
            out += &format!("_x{:04X}_", u32::from(letter));
        } else {
            out.push(letter);
        }
    }
    out
}

impl CellWriter {
    pub fn new(sheet: &Sheet, data: &SheetData, styles: Styles, counts_from_1904: bool) -> Self {
        let (year, month, day) = if counts_from_1904 { (1904, 1, 1) } else { (1899, 12, 30) };
        let mut usual = BTreeMap::new();
        for (column, values) in sheet.columns.clone().zip(&sheet.layer.columns) {
            let cell_of =
                |record: usize| data.cells.get(&Address { row: sheet.rows[record], column }).copied();
            let records = 0..sheet.rows.len();
            let patterns: Vec<Pattern> = records
                .clone()
                .filter_map(|record| Some(pattern_of(cell_of(record)?, values.value(record)?)))
                .collect();
            let storage = most_common(patterns.iter().map(|pattern| pattern.storage));
            let pattern =
                most_common(patterns.into_iter().filter(|pattern| Some(pattern.storage) == storage));
            let style = most_common(records.map(|record| cell_of(record).map_or(0, style_of))).unwrap_or(0);
            usual.insert(column, Usual { pattern, style });
        }
        Self {
            prefix: data.rows.values().next().map_or("", |&row| prefix(row)).into(),
            epoch: NaiveDate::from_ymd_opt(year, month, day).unwrap_or_default().and_time(NaiveTime::MIN),
            styles,
            usual,
            misfits: Vec::new(),
        }
    }

    /// Returns the number that would be read back as `text` in a cell of this pattern, if there is one.
    fn number(&self, text: &str, pattern: Pattern) -> Option<f64> {
        const SECONDS_IN_A_DAY: f64 = 86_400.0;
        match pattern.storage {
            Storage::Text => None,
            Storage::Boolean => text.parse::<bool>().ok().map(f64::from),
            Storage::Date => {
                let days = (moment(text, self.epoch)? - self.epoch).as_seconds_f64() / SECONDS_IN_A_DAY;
                // Excel has no dates before its epoch, and miscounts January and February of 1900.
                let is_a_time_of_day = text.parse::<NaiveTime>().is_ok();
                (days > 60.0 || is_a_time_of_day).then_some(days)
            }
            Storage::Number => {
                let number = text.parse::<f64>().ok().filter(|number| number.is_finite())?;
                let digits = self.styles.padding(pattern.style);
                let reads_back = format!("{:0>digits$}", number.to_string()) == text;
                (reads_back && text.len() <= MOST_NUMBER_CHARACTERS).then_some(number)
            }
        }
    }

    /// Returns the style of a cell, or for a cell that does not exist yet in a new record, its column's usual style.
    fn style(&self, column: usize, old: Option<Node>, is_new_record: bool) -> usize {
        match (old, self.usual.get(&column)) {
            (Some(cell), _) => style_of(cell),
            (None, Some(usual)) if is_new_record => usual.style,
            (None, _) => 0,
        }
    }

    /// Returns the XML of a record's cell with a typed value. `old_text` is what the `old` cell reads as.
    pub fn edited(&mut self, at: Address, value: Option<&str>, old: Option<Node>, old_text: &str) -> String {
        let usual = self.usual.get(&at.column).and_then(|usual| usual.pattern);
        let own = if old_text.is_empty() { None } else { old.map(|cell| pattern_of(cell, old_text)) };
        // A word among numbers, such as N/A, says nothing of how a number is stored. Text such as 007 does.
        let is_telling = |own: &Pattern| own.storage != Storage::Text || old_text.parse::<f64>().is_ok();
        let style = self.style(at.column, old, false);
        self.with_value(at, value, style, own.filter(is_telling).or(usual))
    }

    /// Returns the XML of a new record's cell. `spare` is the empty cell that it replaces.
    pub fn added(&mut self, at: Address, value: Option<&str>, spare: Option<Node>) -> String {
        let usual = self.usual.get(&at.column).and_then(|usual| usual.pattern);
        self.with_value(at, value, self.style(at.column, spare, true), usual)
    }

    fn with_value(
        &mut self,
        at: Address,
        value: Option<&str>,
        style: usize,
        pattern: Option<Pattern>,
    ) -> String {
        let Some(text) = value else { return self.element(at, style, "", "") };
        // In a column with no values yet, a number is stored as one, as Excel would.
        let storage = if self.styles.is_text(style) { Storage::Text } else { Storage::Number };
        let pattern = pattern.unwrap_or(Pattern { storage, style });
        let x = self.prefix.clone();
        match self.number(text, pattern) {
            Some(number) => {
                let style = self.styles.with_format_of(style, pattern.style);
                let kind = if pattern.storage == Storage::Boolean { " t=\"b\"" } else { "" };
                self.element(at, style, kind, &format!("<{x}v>{number}</{x}v>"))
            }
            None => {
                let is_usually = |storage: Storage| {
                    self.usual
                        .get(&at.column)
                        .and_then(|usual| usual.pattern)
                        .is_some_and(|usual| usual.storage == storage)
                };
                if is_usually(Storage::Date) || (is_usually(Storage::Number) && text.parse::<f64>().is_err())
                {
                    self.misfits.push(at);
                }
                let content =
                    format!("<{x}is><{x}t xml:space=\"preserve\">{}</{x}t></{x}is>", cell_text(text));
                self.element(at, style, " t=\"inlineStr\"", &content)
            }
        }
    }

    /// Returns a warning about the values that did not suit their columns, if any did not.
    pub fn warning(&self) -> Option<String> {
        let cells = list_of_first(self.misfits.iter().map(Address::to_string));
        (!cells.is_empty())
            .then(|| format!("What you typed in {cells} was saved as text, in a column of numbers or dates."))
    }

    /// Returns the XML of a new record's cell with its column's formula.
    pub fn added_formula(&self, at: Address, formula: &str, spare: Option<Node>) -> String {
        let x = &self.prefix;
        let content = format!("<{x}f>{}</{x}f>", escaped(formula));
        self.element(at, self.style(at.column, spare, true), "", &content)
    }

    fn element(&self, at: Address, style: usize, kind: &str, content: &str) -> String {
        let x = &self.prefix;
        let style = if style == 0 { String::new() } else { format!(" s=\"{style}\"") };
        format!("<{x}c r=\"{at}\"{style}{kind}>{content}</{x}c>")
    }
}

/// What becomes of the formula in a cell that is kept.
#[derive(Clone, Default)]
pub struct FormulaChange {
    /// The formula's new text, written out in full even if the cell shared it with others.
    pub text: Option<String>,
    /// Whether its stored result is dropped, so that no program shows a wrong one.
    pub is_stale: bool,
}

/// Returns the XML of an existing cell at its new address.
pub fn kept(cell: Node, at: Address, change: &FormulaChange) -> String {
    let x = prefix(cell);
    let mut content = String::new();
    for node in cell.children() {
        match &change.text {
            Some(text) if is_named(node, "f") => content += &formula_element(node, at, text),
            _ if change.is_stale && (is_named(node, "v") || is_named(node, "is")) => {}
            _ => content += source(node),
        }
    }
    let is_stale = change.is_stale && child(cell, "f").is_some();
    let attributes = attributes_but(cell, if is_stale { &["r", "t", "vm"] } else { &["r"] });
    format!("<{x}c r=\"{at}\"{attributes}>{content}</{x}c>")
}

/// Returns an `f` element with new text, for a cell that is now `at` another address.
fn formula_element(old: Node, at: Address, text: &str) -> String {
    let x = prefix(old);
    let is_shared = old.attribute("t") == Some("shared");
    let mut attributes = attributes_but(old, if is_shared { &["t", "si", "ref"] } else { &["ref"] });
    if !is_shared && let Some(area) = super::xml::area_of(old) {
        attributes += &format!(" ref=\"{}\"", area.with_rows(at.row, at.row + area.bottom() - area.top()));
    }
    format!("<{x}f{attributes}>{}</{x}f>", escaped(text))
}
