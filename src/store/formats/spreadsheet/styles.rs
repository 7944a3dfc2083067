//! Reads the number format of each cell style in a workbook, and adds styles that differ only in their number format.

use std::collections::BTreeMap;

use roxmltree::Node;

use super::package::Package;
use super::xml::{attributes_but, elements, is_named, parse, prefix, source, spliced};
use crate::support::error::Result;

const PART: &str = "xl/styles.xml";
/// The id of Excel's built-in number format Text.
const TEXT_FORMAT: usize = 49;

/// One `xf` element, taken apart so that it can be written again with another number format.
#[derive(Clone, PartialEq)]
struct Style {
    format: usize,
    other_attributes: String,
    children: String,
}

#[derive(Default)]
pub struct Styles {
    styles: Vec<Style>,
    /// How many of the styles are in the file. The rest were added.
    stored: usize,
    /// The digit count of each format that pads numbers with zeros, as `00000` pads a ZIP code.
    padding: BTreeMap<usize, usize>,
}

/// Returns the index of a cell's style.
pub fn style_of(cell: Node) -> usize {
    cell.attribute("s").and_then(|style| style.parse().ok()).unwrap_or(0)
}

impl Styles {
    pub fn read(package: &mut Package) -> Result<Self> {
        let xml = package.text(PART)?;
        let mut styles = Self::default();
        let Ok(document) = parse(&xml) else { return Ok(styles) };
        let format_id = |node: Node| node.attribute("numFmtId").and_then(|id| id.parse().ok()).unwrap_or(0);
        for format in elements(document.root(), "numFmts").flat_map(|list| elements(list, "numFmt")) {
            let code = format.attribute("formatCode").unwrap_or_default();
            if code.len() > 1 && code.bytes().all(|letter| letter == b'0') {
                styles.padding.insert(format_id(format), code.len());
            }
        }
        for style in elements(document.root(), "cellXfs").flat_map(|list| elements(list, "xf")) {
            styles.styles.push(Style {
                format: format_id(style),
                other_attributes: attributes_but(style, &["numFmtId", "applyNumberFormat"]),
                children: style.children().map(source).collect(),
            });
        }
        styles.stored = styles.styles.len();
        Ok(styles)
    }

    pub fn pads_numbers(&self) -> bool {
        !self.padding.is_empty()
    }

    fn format(&self, style: usize) -> usize {
        self.styles.get(style).map_or(0, |style| style.format)
    }

    /// Returns how many digits a style pads whole numbers to, or 0.
    pub fn padding(&self, style: usize) -> usize {
        self.padding.get(&self.format(style)).copied().unwrap_or(0)
    }

    pub fn is_text(&self, style: usize) -> bool {
        self.format(style) == TEXT_FORMAT
    }

    /// Returns a style that looks like `style` and has the number format of `like`, adding one if none exists.
    pub fn with_format_of(&mut self, style: usize, like: usize) -> usize {
        let format = self.format(like);
        let Some(own) = self.styles.get(style).filter(|own| own.format != format) else { return style };
        let wanted = Style { format, ..own.clone() };
        self.styles.iter().position(|style| *style == wanted).unwrap_or_else(|| {
            self.styles.push(wanted);
            self.styles.len() - 1
        })
    }

    /// Puts the added styles into the workbook.
    pub fn write(&self, package: &mut Package) -> Result<()> {
        if self.styles.len() == self.stored {
            return Ok(());
        }
        let xml = package.text(PART)?;
        let document = parse(&xml)?;
        let mut splices = Vec::new();
        for list in elements(document.root(), "cellXfs") {
            let Some(last) = list.children().rfind(|&node| is_named(node, "xf")) else { continue };
            let x = prefix(last);
            let mut added = String::new();
            for Style { format, other_attributes, children } in &self.styles[self.stored..] {
                added += &format!(
                    "<{x}xf numFmtId=\"{format}\" applyNumberFormat=\"1\"{other_attributes}>{children}</{x}xf>"
                );
            }
            splices.push((last.range().end..last.range().end, added));
            if let Some(count) = list.attribute_node("count") {
                splices.push((count.range_value(), self.styles.len().to_string()));
            }
        }
        package.replace(PART, spliced(&xml, splices));
        Ok(())
    }
}
