//! Saves a patch into a worksheet. No row ever moves, so that every formula and format keeps its place:
//! a deleted record leaves a blank row, and a new one goes below the last.

use std::collections::BTreeMap;
use std::ops::Range;

use chrono::{NaiveDate, NaiveDateTime, NaiveTime};
use roxmltree::Node;
use rust_xlsxwriter::utility::row_col_to_cell;

use super::Sheet;
use super::package::{self, Package, WORKBOOK, elements, parse, relations_of};
use crate::store::atomic_save::Staging;
use crate::store::formats::Save;
use crate::support::error::{Result, bail};

/// The new values of one row of the sheet, by column.
type Values = BTreeMap<usize, Option<String>>;

fn spliced(xml: &str, mut splices: Vec<(Range<usize>, String)>) -> String {
    splices.sort_by_key(|(span, _)| (span.start, span.end));
    let mut out = String::new();
    let mut done = 0;
    for (span, new) in splices {
        out += &xml[done..span.start];
        out += &new;
        done = span.end;
    }
    out + &xml[done..]
}

/// Returns the new cell values, keyed by the sheet's row index.
fn new_values(save: &Save, sheet: &Sheet) -> Result<BTreeMap<usize, Values>> {
    let Save { layer, patch, .. } = *save;
    patch.expect_records(layer.rows, sheet.rows.len())?;
    let mut rows = BTreeMap::<usize, Values>::new();
    let places = patch.by_place();
    let stays = |place: &usize| places.get(place).is_none_or(|changes| changes.deletion.is_none());
    for (&place, changes) in &places {
        for change in changes.guarded_cells() {
            change
                .expect_old(sheet.layer.columns.get(change.field).and_then(|column| column.value(place)))?;
            rows.entry(sheet.rows[place])
                .or_default()
                .insert(sheet.first_column + change.field, change.new.clone());
        }
    }
    let mut free = sheet.first_row;
    for (&place, changes) in &places {
        free = free.max((0..place).rfind(stays).map_or(0, |before| sheet.rows[before] + 1));
        for &row in &changes.inserted_before {
            if (place..sheet.rows.len()).find(stays).is_some_and(|after| free >= sheet.rows[after]) {
                bail!("the blank row that a record was to come back to is gone");
            }
            let values = layer.columns.iter().map(|column| column.value(row).map(String::from));
            rows.insert(free, (sheet.first_column..).zip(values).collect());
            free += 1;
        }
    }
    Ok(rows)
}

/// Writes the XML for rows and cells, following the sheet's own conventions.
struct XmlWriter<'a> {
    xml: &'a str,
    /// The namespace prefix of the sheet's tags, such as `x:`, or an empty string.
    prefix: &'a str,
    padded: BTreeMap<String, usize>,
    is_1904: bool,
}

/// An existing cell, with its text, whose style and type a new value copies.
struct Pattern<'a, 'x> {
    cell: Node<'a, 'x>,
    text: &'a str,
}

impl XmlWriter<'_> {
    /// Converts a date or time to an Excel serial number.
    fn serial(&self, text: &str) -> Option<f64> {
        let start = if self.is_1904 {
            NaiveDate::from_ymd_opt(1904, 1, 1)
        } else {
            NaiveDate::from_ymd_opt(1899, 12, 30)
        }?;
        let day = || text.parse::<NaiveDate>().map(|day| day.and_time(NaiveTime::MIN));
        let time = || text.parse::<NaiveTime>().map(|time| start.and_time(time));
        let moment = text.parse::<NaiveDateTime>().or_else(|_| day()).or_else(|_| time()).ok()?;
        Some((moment - start.and_time(NaiveTime::MIN)).as_seconds_f64() / 86_400.0)
    }

    /// Returns the number to store for `text`, if that number would be read back as the same text.
    fn number(&self, text: &str, pattern: &Pattern) -> Option<f64> {
        if pattern.cell.attribute("t").is_some_and(|kind| kind != "n") {
            return None;
        }
        if self.serial(pattern.text).is_some() {
            return self.serial(text);
        }
        let digits =
            pattern.cell.attribute("s").and_then(|style| self.padded.get(style)).copied().unwrap_or(0);
        let number: f64 = text
            .parse()
            .ok()
            .filter(|number: &f64| number.is_finite() && text.len() <= super::MOST_NUMBER_CHARACTERS)?;
        (format!("{:0>digits$}", number.to_string()) == text).then_some(number)
    }

    fn cell(&self, row: usize, column: usize, value: Option<&str>, pattern: Option<&Pattern>) -> String {
        let x = self.prefix;
        let style = pattern.and_then(|pattern| pattern.cell.attribute("s")?.parse::<u32>().ok());
        let style = style.map_or(String::new(), |style| format!(" s=\"{style}\""));
        let open = format!("<{x}c r=\"{}\"{style}", row_col_to_cell(row as u32, column as u16));
        let Some(text) = value else { return format!("{open}/>") };
        if let Some(number) = pattern.and_then(|pattern| self.number(text, pattern)) {
            return format!("{open}><{x}v>{number}</{x}v></{x}c>");
        }
        let mut escaped = String::new();
        for letter in text.replace("_x", "_x005F_x").chars() {
            match letter {
                '&' => escaped += "&amp;",
                '<' => escaped += "&lt;",
                '>' => escaped += "&gt;",
                _ if letter < ' ' && !"\t\n".contains(letter) => {
                    escaped += &format!("_x{:04X}_", u32::from(letter))
                }
                _ => escaped.push(letter),
            }
        }
        format!("{open} t=\"inlineStr\"><{x}is><{x}t xml:space=\"preserve\">{escaped}</{x}t></{x}is></{x}c>")
    }

    /// Returns the XML of a row with some of its cells replaced.
    fn row(&self, place: usize, old: Option<Node>, mut cells: BTreeMap<usize, String>) -> String {
        let x = self.prefix;
        let mut attributes = format!(" r=\"{}\"", place + 1);
        if let Some(old) = old {
            // Drop `spans`. It is only a hint, and a new cell could make it wrong.
            for attribute in old.attributes().filter(|attribute| !["r", "spans"].contains(&attribute.name()))
            {
                attributes += &format!(" {}", &self.xml[attribute.range()]);
            }
            for (column, cell) in package::cells(old) {
                cells.entry(column).or_insert_with(|| self.xml[cell.range()].into());
            }
        }
        format!("<{x}row{attributes}>{}</{x}row>", String::from_iter(cells.into_values()))
    }
}

/// Returns the splices that extend each range ending on row `old` down to row `new`. Rows count from 0.
fn stretched_ranges(root: Node, old: usize, new: usize) -> Vec<(Range<usize>, String)> {
    let mut splices = Vec::new();
    for name in ["dimension", "autoFilter", "table"] {
        for range in elements(root, name).filter_map(|element| element.attribute_node("ref")) {
            let start = range.value().trim_end_matches(|letter: char| letter.is_ascii_digit());
            if new > old && start.contains(':') && range.value()[start.len()..].parse() == Ok(old + 1) {
                splices.push((range.range_value(), format!("{start}{}", new + 1)));
            }
        }
    }
    splices
}

/// Makes Excel recalculate all formulas on opening, and removes its cached calculation chain.
fn ask_for_recalculation(package: &mut Package, parts: &mut BTreeMap<String, String>) -> Result<()> {
    const CHAIN: &str = "calcChain.xml";
    let xml = package.text(WORKBOOK)?;
    let workbook = parse(&xml)?;
    if let Some(settings) =
        elements(workbook.root(), "calcPr").find(|node| !node.has_attribute("fullCalcOnLoad"))
    {
        let at = settings.range().start + xml[settings.range()].find("calcPr").unwrap_or(0) + "calcPr".len();
        parts.insert(WORKBOOK.into(), spliced(&xml, vec![(at..at, " fullCalcOnLoad=\"1\"".into())]));
    }
    for part in [relations_of(WORKBOOK), "[Content_Types].xml".into()] {
        let xml = package.text(&part)?;
        let names_it = |node: &Node| node.attributes().any(|attribute| attribute.value().ends_with(CHAIN));
        if let Some(entry) = parse(&xml)?.descendants().find(names_it) {
            parts.insert(part, spliced(&xml, vec![(entry.range(), String::new())]));
            parts.insert(format!("xl/{CHAIN}"), String::new());
        }
    }
    Ok(())
}

pub fn stage(save: &Save, staging: &mut Staging) -> Result<()> {
    let dataset = save.dataset;
    let sheet = Sheet::read(&dataset.path, &dataset.name, staging.progress)?;
    let changed = new_values(save, &sheet)?;
    let mut package = Package::open(&dataset.path)?;
    let part = package.part_of_sheet(&dataset.name)?;
    let xml = package.text(&part)?;
    let document = parse(&xml)?;
    let rows = package::rows(&document);
    let Some((_, first)) = rows.first_key_value() else { bail!("the sheet has no header") };
    let xml_writer = XmlWriter {
        xml: &xml,
        prefix: xml[first.range().start + 1..].split("row").next().unwrap_or_default(),
        padded: package.padded_styles()?,
        is_1904: ["date1904=\"1\"", "date1904=\"true\""]
            .iter()
            .any(|mark| package.text(WORKBOOK).is_ok_and(|xml| xml.contains(mark))),
    };
    let pattern_in = |record: usize, column: usize| {
        let cell = package::cells(*rows.get(sheet.rows.get(record)?)?).remove(&column)?;
        Some(Pattern { cell, text: sheet.layer.columns.get(column - sheet.first_column)?.text(record) })
    };

    let mut splices = Vec::new();
    for (&place, values) in &changed {
        let old = rows.get(&place).copied();
        // Copy cell styles from this row's record, or else from the record above it.
        let record = sheet.rows.partition_point(|&row| row <= place).saturating_sub(1);
        let mut cells = BTreeMap::new();
        for (&column, value) in values {
            let formula = old.and_then(|old| elements(package::cells(old).remove(&column)?, "f").next());
            if formula.is_some_and(|formula| formula.has_attribute("ref")) {
                bail!(
                    "row {} of the sheet has a formula that other rows share; delete that record in Excel",
                    place + 1
                );
            }
            cells.insert(
                column,
                xml_writer.cell(place, column, value.as_deref(), pattern_in(record, column).as_ref()),
            );
        }
        let after_earlier =
            rows.range(..place).next_back().map_or(first.range().start, |(_, row)| row.range().end);
        splices.push((
            old.map_or(after_earlier..after_earlier, |old| old.range()),
            xml_writer.row(place, old, cells),
        ));
    }
    let old_last = sheet.rows.last().copied().unwrap_or(sheet.first_row.saturating_sub(1));
    let new_last = changed.keys().next_back().copied().unwrap_or(0);
    splices.extend(stretched_ranges(document.root(), old_last, new_last));
    let mut parts = BTreeMap::from([(part.clone(), spliced(&xml, splices))]);
    for table in package
        .related(&part)?
        .into_values()
        .filter(|related| related.contains("tables/") && new_last > old_last)
    {
        let xml = package.text(&table)?;
        parts.insert(table, spliced(&xml, stretched_ranges(parse(&xml)?.root(), old_last, new_last)));
    }
    ask_for_recalculation(&mut package, &mut parts)?;
    package.write(&parts, staging.create(&dataset.path)?)
}
