//! Reads what a sheet has besides its values: formulas, merged cells, Excel tables, a filter and protection.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::package::Package;
use super::reference::{Address, Area, terms};
use super::styles::{Styles, style_of};
use super::xml::{self, SheetData, area_of, child, elements, is_set, parse};
use crate::support::error::Result;

/// A range that was made a table with Excel's Format as Table.
pub struct ExcelTable {
    pub name: String,
    pub area: Area,
    pub has_totals_row: bool,
    /// The formula of each calculated column, as it is written for the table's first record.
    pub calculated: BTreeMap<usize, String>,
}

#[derive(Default)]
pub struct Markup {
    pub formulas: BTreeMap<Address, String>,
    /// The formulas whose results the file does not hold.
    pub uncalculated: BTreeSet<Address>,
    /// The areas that one formula fills: array formulas and data tables.
    pub arrays: Vec<Area>,
    pub merges: Vec<Area>,
    pub tables: Vec<ExcelTable>,
    pub pivot_tables: Vec<Area>,
    pub filter: Option<Area>,
    pub is_protected: bool,
    /// The digit count of each number that is shown with leading zeros.
    pub padded: Vec<(Address, usize)>,
}

/// Returns whether a sheet's XML has any formula. It is much quicker than parsing the XML.
pub fn has_formulas(sheet_xml: &str) -> bool {
    ["<f>", "<f ", ":f>", ":f "].iter().any(|tag| sheet_xml.contains(tag))
}

/// Returns a sheet's XML without its rows, which are nearly all of it.
fn without_rows(sheet_xml: &str) -> String {
    const TAG: &str = "sheetData>";
    let start = sheet_xml.find(TAG).map(|at| at + TAG.len());
    let end = sheet_xml.rfind(TAG).and_then(|at| sheet_xml[..at].rfind("</"));
    match (start, end) {
        (Some(start), Some(end)) if start <= end => [&sheet_xml[..start], &sheet_xml[end..]].concat(),
        _ => sheet_xml.into(),
    }
}

pub fn tables_of(package: &mut Package, sheet_part: &str) -> Result<Vec<ExcelTable>> {
    let mut tables = Vec::new();
    for part in package.related_of_kind(sheet_part, "table")? {
        let xml = package.text(&part)?;
        let document = parse(&xml)?;
        let table = document.root_element();
        let Some(area) = area_of(table) else { continue };
        let mut calculated = BTreeMap::new();
        for (element, column) in elements(table, "tableColumn").zip(area.left()..) {
            if let Some(formula) = child(element, "calculatedColumnFormula").and_then(|node| node.text()) {
                calculated.insert(column, formula.to_owned());
            }
        }
        tables.push(ExcelTable {
            name: table.attribute("displayName").unwrap_or_default().into(),
            area,
            has_totals_row: is_set(table, "totalsRowCount"),
            calculated,
        });
    }
    Ok(tables)
}

impl Markup {
    pub fn is_totals_row_of_a_table(&self, row: usize, columns: &Range<usize>) -> bool {
        self.tables.iter().any(|table| {
            table.has_totals_row && table.area.bottom() == row && table.area.overlaps_columns(columns)
        })
    }

    /// Returns whether a formula in a row adds up or counts the rows above it, as `SUM(C2:C9)` does in row 10.
    pub fn totals_rows_above(&self, row: usize, columns: &Range<usize>) -> bool {
        const TOTALING: [&str; 8] =
            ["SUM", "SUBTOTAL", "AGGREGATE", "COUNT", "COUNTA", "AVERAGE", "MIN", "MAX"];
        let is_above = |area: Area| area.is_range && area.left() == area.right() && area.bottom() < row;
        let span = Address { row, column: columns.start }..Address { row, column: columns.end };
        self.formulas.range(span).map(|(_, formula)| terms(formula)).any(|terms| {
            terms.functions.iter().any(|function| TOTALING.contains(&function.as_str()))
                && terms
                    .references
                    .iter()
                    .any(|reference| reference.sheet("").is_empty() && is_above(reference.area))
        })
    }

    pub fn read(package: &mut Package, sheet: &str) -> Result<Self> {
        let styles = Styles::read(package)?;
        let part = package.part_of_sheet(sheet)?;
        let mut xml = package.text(&part)?;
        if !styles.pads_numbers() && !has_formulas(&xml) {
            xml = without_rows(&xml);
        }
        let document = parse(&xml)?;
        let root = document.root_element();
        let data = SheetData::of(&document);
        let merges = child(root, "mergeCells").into_iter().flat_map(|list| list.children());
        let mut markup = Self {
            formulas: data.formulas(),
            merges: merges.filter_map(area_of).collect(),
            tables: tables_of(package, &part)?,
            filter: child(root, "autoFilter").and_then(area_of),
            is_protected: child(root, "sheetProtection")
                .is_some_and(|protection| is_set(protection, "sheet")),
            ..Self::default()
        };
        for (&address, &cell) in &data.cells {
            if let Some(formula) = child(cell, "f") {
                if !xml::has_stored_result(cell) {
                    markup.uncalculated.insert(address);
                }
                if formula.attribute("t") != Some("shared") {
                    markup.arrays.extend(area_of(formula).filter(|area| area.is_range));
                }
            }
            let digits = styles.padding(style_of(cell));
            if digits > 0 && cell.attribute("t").is_none_or(|kind| kind == "n") {
                markup.padded.push((address, digits));
            }
        }
        for pivot in package.related_of_kind(&part, "pivotTable")? {
            let xml = package.text(&pivot)?;
            markup.pivot_tables.extend(elements(parse(&xml)?.root(), "location").filter_map(area_of));
        }
        Ok(markup)
    }
}
