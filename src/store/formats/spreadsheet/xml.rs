//! Finds the rows, cells and formulas in a sheet's XML, and changes XML by splicing, so that the rest keeps its bytes.

use std::collections::BTreeMap;
use std::ops::Range;

use roxmltree::{Document, Node};

use super::reference::{Address, Area, rewritten};
use crate::support::error::{Error, Result};

/// A span of XML, and the text that replaces it.
pub type Splice = (Range<usize>, String);

pub fn parse(xml: &str) -> Result<Document<'_>> {
    Document::parse(xml).map_err(|_| Error::new("the workbook is damaged"))
}

/// Returns whether a node is an element called `name`, in any namespace.
pub fn is_named(node: Node, name: &str) -> bool {
    node.tag_name().name() == name
}

pub fn elements<'a, 'x>(node: Node<'a, 'x>, name: &'static str) -> impl Iterator<Item = Node<'a, 'x>> {
    node.descendants().filter(move |&node| is_named(node, name))
}

pub fn child<'a, 'x>(node: Node<'a, 'x>, name: &str) -> Option<Node<'a, 'x>> {
    node.children().find(|&child| is_named(child, name))
}

/// Returns whether a Boolean attribute is there and true.
pub fn is_set(node: Node, attribute: &str) -> bool {
    matches!(node.attribute(attribute), Some("1" | "true"))
}

/// Returns the area in an element's `ref` attribute.
pub fn area_of(node: Node) -> Option<Area> {
    Area::parse(node.attribute("ref")?)
}

/// Returns an element's XML as it is written.
pub fn source<'x>(node: Node<'_, 'x>) -> &'x str {
    &node.document().input_text()[node.range()]
}

/// Returns the namespace prefix of an element's tag, such as `x:`, or an empty string.
pub fn prefix<'x>(node: Node<'_, 'x>) -> &'x str {
    source(node)[1..].split(node.tag_name().name()).next().unwrap_or_default()
}

/// Returns an element's attributes as they are written, each after a space, but for those in `left_out`.
pub fn attributes_but(node: Node, left_out: &[&str]) -> String {
    let mut written = String::new();
    for attribute in node.attributes().filter(|attribute| !left_out.contains(&attribute.name())) {
        written += " ";
        written += &node.document().input_text()[attribute.range()];
    }
    written
}

pub fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

/// Returns the splice that gives an element other text.
pub fn text_splice(node: Node, text: &str) -> Splice {
    let element = source(node);
    let start = element.find('>').map_or(0, |end_of_tag| end_of_tag + 1);
    let end = element.rfind("</").unwrap_or(start).max(start);
    (node.range().start + start..node.range().start + end, escaped(text))
}

/// Applies splices. One that lies within an earlier one is dropped, since its text is gone.
pub fn spliced(xml: &str, mut splices: Vec<Splice>) -> String {
    splices.sort_by_key(|(span, _)| (span.start, span.end));
    let mut out = String::new();
    let mut done = 0;
    for (span, new) in splices {
        if span.start >= done {
            out += &xml[done..span.start];
            out += &new;
            done = span.end;
        }
    }
    out + &xml[done..]
}

/// A sheet's row and cell elements.
#[derive(Default)]
pub struct SheetData<'a, 'x> {
    pub rows: BTreeMap<usize, Node<'a, 'x>>,
    pub cells: BTreeMap<Address, Node<'a, 'x>>,
}

impl<'a, 'x> SheetData<'a, 'x> {
    pub fn of(sheet: &'a Document<'x>) -> Self {
        let mut data = Self::default();
        let rows = child(sheet.root_element(), "sheetData").into_iter().flat_map(|data| data.children());
        // A row or a cell with no `r` attribute follows the one before it.
        let mut next_row = 0;
        for element in rows.filter(|&node| is_named(node, "row")) {
            let numbered =
                element.attribute("r").and_then(|number| number.parse::<usize>().ok()?.checked_sub(1));
            let row = numbered.unwrap_or(next_row);
            next_row = row + 1;
            data.rows.insert(row, element);
            let mut next_column = 0;
            for cell in element.children().filter(|&node| is_named(node, "c")) {
                let column =
                    cell.attribute("r").and_then(Area::parse).map_or(next_column, |area| area.left());
                next_column = column + 1;
                data.cells.insert(Address { row, column }, cell);
            }
        }
        data
    }

    /// Returns each cell's formula. Excel writes a filled-down formula only once, so the other cells get theirs here.
    pub fn formulas(&self) -> BTreeMap<Address, String> {
        let mut formulas = BTreeMap::new();
        let mut shared = BTreeMap::<&str, (Address, &str)>::new();
        for (&address, &cell) in &self.cells {
            let Some(element) = child(cell, "f") else { continue };
            let mut formula = element.text().unwrap_or_default().to_owned();
            match (element.attribute("si"), element.text()) {
                (Some(group), Some(text)) => _ = shared.insert(group, (address, text)),
                (Some(group), None) if let Some(&(first, text)) = shared.get(group) => {
                    formula = rewritten(text, |reference| reference.area.filled(first, address));
                }
                _ => {}
            }
            formulas.insert(address, formula);
        }
        formulas
    }

    /// Returns the cells of one row that are within `columns`.
    pub fn in_row(
        &self,
        row: usize,
        columns: &Range<usize>,
    ) -> impl Iterator<Item = (Address, Node<'a, 'x>)> {
        let span = Address { row, column: columns.start }..Address { row, column: columns.end };
        self.cells.range(span).map(|(&address, &cell)| (address, cell))
    }
}

/// Returns whether a cell holds a value or a formula, and not just a style.
pub fn has_content(cell: Node) -> bool {
    cell.children().any(|node| node.is_element())
}

/// Returns whether the file holds the result of a cell's formula. Some programs write formulas without results.
pub fn has_stored_result(cell: Node) -> bool {
    let is_empty_text = cell.attribute("t") == Some("str");
    child(cell, "v").is_some_and(|value| value.text().is_some() || is_empty_text)
        || child(cell, "is").is_some()
}
