//! Reads and rewrites the XML parts of an .xlsx zip.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{Read, Write};
use std::path::Path;

use zip::ZipArchive;

use super::xml::{elements, parse};
use crate::support::error::{Error, Result};

pub const WORKBOOK: &str = "xl/workbook.xml";

pub struct Package {
    archive: ZipArchive<File>,
    /// The new text of each changed part. A part whose new text is empty is left out.
    replaced: BTreeMap<String, String>,
}

/// A part that another part refers to.
pub struct Related {
    id: String,
    /// The last word of the relationship's type, such as `table` or `comments`.
    pub kind: String,
    pub part: String,
}

/// A sheet's name, and the part that holds it.
pub struct SheetPart {
    pub name: String,
    pub part: String,
}

/// Returns the path of a part's relationships file, such as `xl/_rels/workbook.xml.rels` for `xl/workbook.xml`.
pub fn relations_of(part: &str) -> String {
    let (folder, name) = part.rsplit_once('/').unwrap_or(("", part));
    format!("{folder}/_rels/{name}.rels")
}

impl Package {
    pub fn open(path: &Path) -> Result<Self> {
        Ok(Self { archive: ZipArchive::new(File::open(path)?)?, replaced: BTreeMap::new() })
    }

    /// Returns a part's latest text, or an empty string if the part does not exist.
    pub fn text(&mut self, part: &str) -> Result<String> {
        let mut text = String::new();
        if let Some(replaced) = self.replaced.get(part) {
            text.clone_from(replaced);
        } else if let Ok(mut file) = self.archive.by_name(part) {
            file.read_to_string(&mut text)?;
        }
        Ok(text)
    }

    /// Gives a part other text, or removes it if the text is empty.
    pub fn replace(&mut self, part: &str, text: String) {
        self.replaced.insert(part.into(), text);
    }

    /// Returns the XML parts that are directly in a folder, such as `xl/charts/`.
    pub fn parts_in(&mut self, folder: &str) -> Result<Vec<String>> {
        let mut parts = Vec::new();
        for place in 0..self.archive.len() {
            let name = self.archive.by_index_raw(place)?.name()?.into_owned();
            if name.strip_prefix(folder).is_some_and(|file| file.ends_with(".xml") && !file.contains('/')) {
                parts.push(name);
            }
        }
        Ok(parts)
    }

    pub fn related(&mut self, part: &str) -> Result<Vec<Related>> {
        let xml = self.text(&relations_of(part))?;
        let mut related = Vec::new();
        for relation in parse(&xml).iter().flat_map(|document| elements(document.root(), "Relationship")) {
            let attribute = |name: &str| relation.attribute(name).unwrap_or_default();
            let target = attribute("Target");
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
            let kind = attribute("Type").rsplit('/').next().unwrap_or_default();
            related.push(Related { id: attribute("Id").into(), kind: kind.into(), part: steps.join("/") });
        }
        Ok(related)
    }

    /// Returns the parts of one kind that `part` refers to.
    pub fn related_of_kind(&mut self, part: &str, kind: &str) -> Result<Vec<String>> {
        let related = self.related(part)?.into_iter().filter(|related| related.kind == kind);
        Ok(related.map(|related| related.part).collect())
    }

    pub fn sheets(&mut self) -> Result<Vec<SheetPart>> {
        let xml = self.text(WORKBOOK)?;
        let related = self.related(WORKBOOK)?;
        let mut sheets = Vec::new();
        for sheet in elements(parse(&xml)?.root(), "sheet") {
            let id = sheet.attributes().find(|attribute| attribute.name() == "id").map(|id| id.value());
            if let Some(found) = related.iter().find(|related| Some(related.id.as_str()) == id) {
                let name = sheet.attribute("name").unwrap_or_default();
                sheets.push(SheetPart { name: name.into(), part: found.part.clone() });
            }
        }
        Ok(sheets)
    }

    pub fn part_of_sheet(&mut self, name: &str) -> Result<String> {
        let sheet = self.sheets()?.into_iter().find(|sheet| sheet.name == name);
        Ok(sheet.ok_or_else(|| Error::new(format!("it has no sheet named {name}")))?.part)
    }

    /// Writes the workbook with its changes. The other parts keep their bytes.
    pub fn write(&mut self, out: File) -> Result<()> {
        let mut writer = zip::ZipWriter::new(out);
        for place in 0..self.archive.len() {
            let part = self.archive.by_index_raw(place)?;
            let name = part.name()?.into_owned();
            match self.replaced.get(&name) {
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
