//! Collects the formulas of a whole workbook, and finds those whose stored results a save makes stale.

use std::collections::{BTreeMap, BTreeSet};

use super::markup::{Markup, has_formulas, tables_of};
use super::package::{Package, WORKBOOK};
use super::reference::{Address, Area, Terms, is_same_sheet, terms};
use super::shift::RowShift;
use super::xml::{SheetData, elements, parse};
use crate::support::error::Result;

#[derive(Default)]
pub struct WorkbookFormulas {
    /// The cell formulas of each sheet, by its name.
    pub sheets: BTreeMap<String, BTreeMap<Address, String>>,
    /// Each defined name with its formula, and each Excel table's name with its range.
    pub names: Vec<(String, String)>,
}

/// The cells whose values change, by sheet name in lower case, then column, then row.
#[derive(Default)]
struct ChangedCells(BTreeMap<String, BTreeMap<usize, BTreeSet<usize>>>);

impl ChangedCells {
    fn insert(&mut self, sheet: &str, cell: Address) {
        self.0.entry(sheet.to_lowercase()).or_default().entry(cell.column).or_default().insert(cell.row);
    }

    fn any_in(&self, sheet: &str, area: Area) -> bool {
        let Some(columns) = self.0.get(&sheet.to_lowercase()) else { return false };
        columns
            .range(area.left()..=area.right())
            .any(|(_, rows)| rows.range(area.row_span()).next().is_some())
    }

    fn any_in_row(&self, sheet: &str, row: usize) -> bool {
        self.0
            .get(&sheet.to_lowercase())
            .is_some_and(|columns| columns.values().any(|rows| rows.contains(&row)))
    }
}

impl WorkbookFormulas {
    /// Reads the formulas that may name a cell of `sheet`, whose own are in `markup`. Other sheets are passed over
    /// unparsed, since every layer of a workbook is read when it is opened.
    pub fn naming(package: &mut Package, sheet: &str, markup: &Markup) -> Result<Self> {
        // Any other character could be escaped, and letter case could differ.
        let plain_start =
            sheet.split(|letter: char| !letter.is_ascii_alphanumeric()).next().unwrap_or_default();
        let plain_start = plain_start.to_ascii_lowercase();
        Self::read(package, sheet, markup, |xml| xml.to_ascii_lowercase().contains(&plain_start))
    }

    /// Reads every formula. Those of `sheet` are in `markup`.
    pub fn all(package: &mut Package, sheet: &str, markup: &Markup) -> Result<Self> {
        Self::read(package, sheet, markup, |_| true)
    }

    fn read(
        package: &mut Package,
        own: &str,
        markup: &Markup,
        is_wanted: impl Fn(&str) -> bool,
    ) -> Result<Self> {
        let mut formulas = Self::default();
        for sheet in package.sheets()? {
            for table in tables_of(package, &sheet.part)? {
                formulas
                    .names
                    .push((table.name, format!("'{}'!{}", sheet.name.replace('\'', "''"), table.area)));
            }
            if sheet.name == own {
                formulas.sheets.insert(sheet.name, markup.formulas.clone());
                continue;
            }
            let xml = package.text(&sheet.part)?;
            if has_formulas(&xml) && is_wanted(&xml) {
                formulas.sheets.insert(sheet.name, SheetData::of(&parse(&xml)?).formulas());
            }
        }
        for name in elements(parse(&package.text(WORKBOOK)?)?.root(), "definedName") {
            let formula = name.text().unwrap_or_default();
            formulas.names.push((name.attribute("name").unwrap_or_default().into(), formula.into()));
        }
        Ok(formulas)
    }

    /// Returns the formulas, by sheet, that depend on the `edited` cells or on the rows that `shift` deletes and adds,
    /// directly or through other formulas.
    pub fn stale(
        &self,
        edited: impl Iterator<Item = Address>,
        shift: &RowShift,
    ) -> BTreeMap<&str, BTreeSet<Address>> {
        let mut changed = ChangedCells::default();
        for cell in edited {
            changed.insert(&shift.sheet, cell);
        }
        let mut stale = BTreeMap::<&str, BTreeSet<Address>>::new();
        let mut stale_names = BTreeSet::new();
        let mut fresh: Vec<(&str, Address, Terms)> = Vec::new();
        for (sheet, cells) in &self.sheets {
            fresh.extend(cells.iter().map(|(&cell, formula)| (sheet.as_str(), cell, terms(formula))));
        }
        loop {
            let mut found_more = false;
            for (name, formula) in &self.names {
                if depends_on(&terms(formula), "", &changed, &stale_names, shift) {
                    found_more |= stale_names.insert(name.to_uppercase());
                }
            }
            fresh.retain(|(sheet, cell, terms)| {
                let has_moved = *sheet == shift.sheet && shift.address(*cell) != Some(*cell);
                let is_stale = depends_on(terms, sheet, &changed, &stale_names, shift)
                    || (terms.uses_own_table && *sheet == shift.sheet)
                    || (terms.uses_own_row && changed.any_in_row(sheet, cell.row))
                    || (has_moved && terms.functions.iter().any(|function| function == "ROW"));
                if is_stale {
                    changed.insert(sheet, *cell);
                    stale.entry(sheet).or_default().insert(*cell);
                    found_more = true;
                }
                !is_stale
            });
            if !found_more {
                return stale;
            }
        }
    }
}

/// Returns whether a formula on the sheet `home` uses a changed cell, a stale name, or a range that gains or loses rows.
fn depends_on(
    terms: &Terms,
    home: &str,
    changed: &ChangedCells,
    stale_names: &BTreeSet<String>,
    shift: &RowShift,
) -> bool {
    terms.names.iter().any(|name| stale_names.contains(name))
        || terms.references.iter().any(|reference| {
            let sheet = reference.sheet(home);
            changed.any_in(sheet, reference.area)
                || (is_same_sheet(sheet, &shift.sheet) && shift.gains_or_loses_rows(reference.area))
        })
}
