//! Reads and rewrites the XML parts of an .xlsx zip, and finds the rows and cells in a sheet's XML.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{Read, Write};
use std::path::Path;

use roxmltree::{Document, Node};
use zip::ZipArchive;

use crate::support::error::{Error, Result};

pub const WORKBOOK: &str = "xl/workbook.xml";

pub struct Package(ZipArchive<File>);

pub fn parse(xml: &str) -> Result<Document<'_>> {
    Document::parse(xml).map_err(|_| Error::new("the workbook is damaged"))
}

/// Returns the descendant elements called `name`, in any namespace.
pub fn elements<'a, 'x>(node: Node<'a, 'x>, name: &'static str) -> impl Iterator<Item = Node<'a, 'x>> {
    node.descendants().filter(move |node| node.tag_name().name() == name)
}

/// Returns the path of a part's relationships file, such as `xl/_rels/workbook.xml.rels` for `xl/workbook.xml`.
pub fn relations_of(part: &str) -> String {
    let (folder, name) = part.rsplit_once('/').unwrap_or(("", part));
    format!("{folder}/_rels/{name}.rels")
}

impl Package {
    pub fn open(path: &Path) -> Result<Self> {
        Ok(Self(ZipArchive::new(File::open(path)?)?))
    }

    /// Returns a part's text, or an empty string if the part does not exist.
    pub fn text(&mut self, part: &str) -> Result<String> {
        let mut text = String::new();
        if let Ok(mut file) = self.0.by_name(part) {
            file.read_to_string(&mut text)?;
        }
        Ok(text)
    }

    /// Returns the paths of the parts that `part` refers to, keyed by relationship id.
    pub fn related(&mut self, part: &str) -> Result<BTreeMap<String, String>> {
        let xml = self.text(&relations_of(part))?;
        let mut related = BTreeMap::new();
        for relation in parse(&xml).iter().flat_map(|document| elements(document.root(), "Relationship")) {
            let target = relation.attribute("Target").unwrap_or_default();
            let mut steps: Vec<&str> =
                if target.starts_with('/') { Vec::new() } else { part.split('/').collect() };
            steps.pop();
            for step in target.split('/').filter(|step| !step.is_empty()) {
                if step == ".." {
                    steps.pop();
                } else {
                    steps.push(step);
                }
            }
            related.insert(relation.attribute("Id").unwrap_or_default().into(), steps.join("/"));
        }
        Ok(related)
    }

    pub fn part_of_sheet(&mut self, name: &str) -> Result<String> {
        let xml = self.text(WORKBOOK)?;
        let workbook = parse(&xml)?;
        let sheet = elements(workbook.root(), "sheet").find(|sheet| sheet.attribute("name") == Some(name));
        let id = sheet.and_then(|sheet| sheet.attributes().find(|attribute| attribute.name() == "id"));
        let part = self.related(WORKBOOK)?.remove(id.map_or("", |id| id.value()));
        part.ok_or_else(|| Error::new(format!("it has no sheet named {name}")))
    }

    /// Returns the digit count of each style that pads numbers with zeros, keyed by style index. For example, the
    /// format `00000` pads a ZIP code to 5 digits.
    pub fn padded_styles(&mut self) -> Result<BTreeMap<String, usize>> {
        let xml = self.text("xl/styles.xml")?;
        let Ok(styles) = parse(&xml) else { return Ok(BTreeMap::new()) };
        let mut digits = BTreeMap::new();
        for format in elements(styles.root(), "numFmt") {
            let code = format.attribute("formatCode").unwrap_or_default();
            if code.len() > 1 && code.bytes().all(|letter| letter == b'0') {
                digits.insert(format.attribute("numFmtId"), code.len());
            }
        }
        let of_cells = elements(styles.root(), "cellXfs").flat_map(|list| elements(list, "xf")).enumerate();
        Ok(of_cells
            .filter_map(|(place, style)| {
                Some((place.to_string(), *digits.get(&style.attribute("numFmtId"))?))
            })
            .collect())
    }

    /// Writes the workbook with some parts replaced. A part whose new text is blank is left out.
    pub fn write(&mut self, replaced: &BTreeMap<String, String>, out: File) -> Result<()> {
        let mut writer = zip::ZipWriter::new(out);
        for place in 0..self.0.len() {
            let part = self.0.by_index_raw(place)?;
            let name = part.name()?.into_owned();
            match replaced.get(&name) {
                None => writer.raw_copy_file(part)?,
                Some(text) if text.is_empty() => {}
                Some(text) => {
                    writer.start_file(name, zip::write::SimpleFileOptions::default())?;
                    writer.write_all(text.as_bytes())?;
                }
            }
        }
        writer.finish()?;
        Ok(())
    }
}

/// Returns a sheet's row elements, keyed by row index from 0.
pub fn rows<'a, 'x>(sheet: &'a Document<'x>) -> BTreeMap<usize, Node<'a, 'x>> {
    let data = elements(sheet.root(), "sheetData").take(1);
    let rows = data.flat_map(|data| data.children()).filter(|node| node.tag_name().name() == "row");
    numbered(rows, |reference| reference.parse::<usize>().ok()?.checked_sub(1))
}

/// Returns a row's cell elements, keyed by column index from 0.
pub fn cells<'a, 'x>(row: Node<'a, 'x>) -> BTreeMap<usize, Node<'a, 'x>> {
    let column = |reference: &str| {
        let letters = reference.bytes().take_while(u8::is_ascii_uppercase).take(3);
        letters.fold(0_usize, |column, letter| column * 26 + usize::from(letter - b'A') + 1).checked_sub(1)
    };
    numbered(row.children().filter(|node| node.tag_name().name() == "c"), column)
}

/// Keys rows or cells by the index in their `r` attribute. A node without one follows the previous node.
fn numbered<'a, 'x>(
    nodes: impl Iterator<Item = Node<'a, 'x>>,
    place_in: impl Fn(&str) -> Option<usize>,
) -> BTreeMap<usize, Node<'a, 'x>> {
    let mut placed = BTreeMap::new();
    let mut next = 0;
    for node in nodes {
        let place = node.attribute("r").and_then(&place_in).unwrap_or(next);
        placed.insert(place, node);
        next = place + 1;
    }
    placed
}
