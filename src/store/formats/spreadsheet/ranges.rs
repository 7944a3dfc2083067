//! Moves everything outside the cells that points at the rows of a sheet: tables, filters, merged cells, conditional
//! formats, validations, links, comments, defined names, charts and pivot tables.

use std::collections::{BTreeMap, HashSet};

use roxmltree::{Document, Node};

use super::package::{Package, WORKBOOK};
use super::reference::{Address, Area, is_same_sheet};
use super::shift::{Growth, RowShift};
use super::xml::{Splice, area_of, child, elements, is_named, parse, spliced, text_splice};
use crate::support::error::Result;

/// The elements that hold a formula which is written for the first cell of a range, or for no cell.
const FORMULA_ELEMENTS: [&str; 6] =
    ["f", "formula", "formula1", "formula2", "calculatedColumnFormula", "definedName"];

fn growth_of(element: Node) -> Growth {
    match element.tag_name().name() {
        "table" | "autoFilter" | "dimension" => Growth::Always,
        "mergeCell" | "hyperlink" | "comment" | "threadedComment" => Growth::Never,
        _ => Growth::DownColumns,
    }
}

/// Returns the areas that an element applies to, as they are written: one or more, with spaces between them.
fn written_areas<'a>(element: Node<'a, '_>) -> Option<&'a str> {
    element.attribute("ref").or(element.attribute("sqref")).or_else(|| child(element, "sqref")?.text())
}

/// Collects the splices of one part.
struct Mover<'a, 'x> {
    shift: &'a RowShift,
    /// The sheet that the part belongs to, or an empty string for a part of the whole workbook.
    home: &'a str,
    splices: Vec<Splice>,
    /// The elements all of whose cells are deleted.
    removed: Vec<Node<'a, 'x>>,
}

impl<'a, 'x> Mover<'a, 'x> {
    /// Moves an element's areas and formulas, and those of its descendants. The formulas are written for the row
    /// `from`, which is now `to`.
    fn visit(&mut self, element: Node<'a, 'x>, mut from: usize, mut to: usize) {
        if ["sheetData", "sheetViews", "customSheetViews"].contains(&element.tag_name().name()) {
            return;
        }
        if self.home == self.shift.sheet
            && let Some(written) = written_areas(element)
            && let Some(old) = written.split_whitespace().map(Area::parse).collect::<Option<Vec<Area>>>()
        {
            let new: Vec<Area> =
                old.iter().filter_map(|&area| self.shift.area(area, growth_of(element))).collect();
            let (Some(old_top), Some(new_top)) =
                (old.iter().map(Area::top).min(), new.iter().map(Area::top).min())
            else {
                return self.removed.push(element);
            };
            (from, to) = (old_top, new_top);
            if new != old {
                let text = Vec::from_iter(new.iter().map(Area::to_string)).join(" ");
                match (
                    element.attribute_node("ref").or(element.attribute_node("sqref")),
                    child(element, "sqref"),
                ) {
                    (Some(attribute), _) => self.splices.push((attribute.range_value(), text)),
                    (None, Some(list)) => self.splices.push(text_splice(list, &text)),
                    (None, None) => {}
                }
            }
        }
        self.move_formulas(element, from, to);
        for inner in element.children().filter(Node::is_element) {
            self.visit(inner, from, to);
        }
    }

    fn move_formulas(&mut self, element: Node, from: usize, to: usize) {
        let name = element.tag_name().name();
        if let Some(old) = element.text()
            && element.first_element_child().is_none()
        {
            let new = match name {
                "totalsRowFormula" => self.shift.following(old, self.home, false),
                _ if FORMULA_ELEMENTS.contains(&name) => self.shift.filled(old, self.home, from, to),
                _ => old.to_owned(),
            };
            if new != old {
                self.splices.push(text_splice(element, &new));
            }
        }
        if name == "hyperlink"
            && let Some(place) = element.attribute_node("location")
        {
            let new = self.shift.following(place.value(), self.home, false);
            if new != place.value() && !new.contains("#REF!") {
                self.splices.push((place.range_value(), super::xml::escaped(&new).replace('"', "&quot;")));
            }
        }
        if name == "worksheetSource"
            && element.attribute("sheet").is_some_and(|sheet| is_same_sheet(sheet, &self.shift.sheet))
            && let Some(attribute) = element.attribute_node("ref")
            && let Some(new) = area_of(element).and_then(|area| self.shift.area(area, Growth::Always))
        {
            self.splices.push((attribute.range_value(), new.to_string()));
        }
    }

    /// Adds the splices that remove elements. A list that is left empty goes too, since Excel refuses an empty one.
    fn remove_elements(&mut self) {
        let mut removed = std::mem::take(&mut self.removed);
        while !removed.is_empty() {
            let mut by_list = BTreeMap::<usize, (Node, HashSet<Node>)>::new();
            for element in std::mem::take(&mut removed) {
                let Some(list) = element.parent_element() else { continue };
                by_list.entry(list.id().get_usize()).or_insert((list, HashSet::new())).1.insert(element);
            }
            for (list, gone) in by_list.into_values() {
                let left = list.children().filter(Node::is_element).count() - gone.len();
                if left == 0 && list.parent_element().is_some() && !is_named(list, "commentList") {
                    removed.push(list);
                    continue;
                }
                self.splices.extend(gone.iter().map(|element| (element.range(), String::new())));
                if let Some(count) = list.attribute_node("count") {
                    self.splices.push((count.range_value(), left.to_string()));
                }
            }
        }
    }
}

/// Returns the splices that move the ranges and formulas in a part, outside its cells. `home` is the sheet that the
/// part belongs to, or an empty string.
pub fn splices(document: &Document, home: &str, shift: &RowShift) -> Vec<Splice> {
    let mut mover = Mover { shift, home, splices: Vec::new(), removed: Vec::new() };
    if !shift.is_empty() {
        mover.visit(document.root_element(), 0, 0);
        mover.remove_elements();
    }
    mover.splices
}

/// Returns the splices that move the boxes in which Excel shows comments, and remove those of deleted cells.
fn comment_box_splices(drawing: &Document, shift: &RowShift) -> Vec<Splice> {
    /// An anchor is eight numbers, of which these two are the box's top and bottom rows.
    const ANCHOR_ROWS: [usize; 2] = [2, 6];
    let mut splices = Vec::new();
    for note in
        elements(drawing.root(), "ClientData").filter(|data| data.attribute("ObjectType") == Some("Note"))
    {
        let number = |name: &str| child(note, name)?.text()?.trim().parse::<usize>().ok();
        let (Some(row), Some(column), Some(shape)) = (number("Row"), number("Column"), note.parent()) else {
            continue;
        };
        let Some(new) = shift.address(Address { row, column }) else {
            splices.push((shape.range(), String::new()));
            continue;
        };
        splices.extend(child(note, "Row").map(|element| text_splice(element, &new.row.to_string())));
        if let Some(anchor) = child(note, "Anchor") {
            let mut numbers: Vec<String> =
                anchor.text().unwrap_or_default().split(',').map(String::from).collect();
            for place in ANCHOR_ROWS {
                if let Some(old) = numbers.get(place).and_then(|text| text.trim().parse::<usize>().ok()) {
                    numbers[place] = format!(" {}", (old + new.row).saturating_sub(row));
                }
            }
            splices.push(text_splice(anchor, &numbers.join(",")));
        }
    }
    splices
}

fn change_part(
    package: &mut Package,
    part: &str,
    splices_of: impl Fn(&Document) -> Vec<Splice>,
) -> Result<()> {
    let xml = package.text(part)?;
    if !xml.is_empty() {
        let new = spliced(&xml, splices_of(&parse(&xml)?));
        if new != xml {
            package.replace(part, new);
        }
    }
    Ok(())
}

/// Returns the cells of a sheet that have comments.
pub fn commented_cells(package: &mut Package, sheet_part: &str) -> Result<Vec<Address>> {
    let mut cells = Vec::new();
    for part in package.related_of_kind(sheet_part, "comments")? {
        let xml = package.text(&part)?;
        for area in elements(parse(&xml)?.root(), "comment").filter_map(area_of) {
            cells.push(Address { row: area.top(), column: area.left() });
        }
    }
    Ok(cells)
}

/// Moves the ranges in every part of the workbook but the sheets themselves.
pub fn move_in_other_parts(package: &mut Package, shift: &RowShift) -> Result<()> {
    if shift.is_empty() {
        return Ok(());
    }
    for sheet in package.sheets()? {
        for related in package.related(&sheet.part)? {
            match related.kind.as_str() {
                "table" | "comments" | "threadedComment" => {
                    change_part(package, &related.part, |document| splices(document, &sheet.name, shift))?
                }
                "vmlDrawing" if sheet.name == shift.sheet => {
                    // Old Excel wrote these parts as HTML-like text. A box left in place is only shown in the wrong spot.
                    if let Err(error) =
                        change_part(package, &related.part, |drawing| comment_box_splices(drawing, shift))
                    {
                        log::warn!("{} was left as it is: {error}", related.part);
                    }
                }
                _ => {}
            }
        }
    }
    let whole_workbooks =
        [vec![WORKBOOK.into()], package.parts_in("xl/charts/")?, package.parts_in("xl/pivotCache/")?];
    for part in whole_workbooks.concat().iter().filter(|part| !part.contains("pivotCacheRecords")) {
        change_part(package, part, |document| splices(document, "", shift))?;
    }
    Ok(())
}
