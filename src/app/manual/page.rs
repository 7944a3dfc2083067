//! Reads a page of the manual, which is built into the program, into blocks that the window can draw.

use include_dir::{Dir, include_dir};
use pulldown_cmark::{Event, Options, Parser, Tag, TagEnd};

pub static DOCS: Dir = include_dir!("$CARGO_MANIFEST_DIR/docs");

/// A run of text in one style.
#[derive(Clone, Default)]
pub struct Span {
    pub text: String,
    pub is_bold: bool,
    pub is_italic: bool,
    pub is_code: bool,
    pub link: Option<String>,
}

pub enum Block {
    Heading {
        level: usize,
        text: String,
    },
    /// A paragraph, or an item of a list that is `depth` lists deep.
    Text {
        spans: Vec<Span>,
        depth: usize,
        marker: String,
    },
    Code(String),
    Image(String),
    /// The rows of a table, the header first.
    Table(Vec<Vec<Vec<Span>>>),
}

/// Returns the name by which a link finds a heading.
pub fn anchor_of(heading: &str) -> String {
    heading
        .to_lowercase()
        .replace(|letter: char| !letter.is_alphanumeric() && letter != ' ' && letter != '-', "")
        .replace(' ', "-")
}

pub fn text_of(page: &str) -> Option<&'static str> {
    DOCS.get_file(page)?.contents_utf8()
}

#[derive(Default)]
struct Reader {
    blocks: Vec<Block>,
    spans: Vec<Span>,
    style: Span,
    /// The next number of each open list, or `None` for one with bullets.
    lists: Vec<Option<u64>>,
    marker: String,
    rows: Vec<Vec<Vec<Span>>>,
}

impl Reader {
    fn plain_text(&mut self) -> String {
        self.spans.drain(..).map(|span| span.text).collect()
    }

    fn end_paragraph(&mut self) {
        if !self.spans.is_empty() {
            let (spans, marker) = (std::mem::take(&mut self.spans), std::mem::take(&mut self.marker));
            self.blocks.push(Block::Text { spans, depth: self.lists.len(), marker });
        }
    }

    fn start(&mut self, tag: Tag) {
        match tag {
            Tag::Strong => self.style.is_bold = true,
            Tag::Emphasis => self.style.is_italic = true,
            Tag::Link { dest_url, .. } => self.style.link = Some(dest_url.to_string()),
            Tag::Image { dest_url, .. } => {
                self.end_paragraph();
                self.blocks.push(Block::Image(dest_url.to_string()));
            }
            Tag::List(first) => {
                self.end_paragraph();
                self.lists.push(first);
            }
            Tag::Item => {
                self.marker = match self.lists.last_mut() {
                    Some(Some(next)) => format!("{}.", std::mem::replace(next, *next + 1)),
                    _ => "•".into(),
                }
            }
            Tag::TableHead | Tag::TableRow => self.rows.push(Vec::new()),
            _ => {}
        }
    }

    fn end(&mut self, tag: TagEnd) {
        match tag {
            TagEnd::Strong => self.style.is_bold = false,
            TagEnd::Emphasis => self.style.is_italic = false,
            TagEnd::Link => self.style.link = None,
            TagEnd::Image => self.spans.clear(),
            TagEnd::Paragraph | TagEnd::Item => self.end_paragraph(),
            TagEnd::List(_) => drop(self.lists.pop()),
            TagEnd::Heading(level) => {
                let text = self.plain_text();
                self.blocks.push(Block::Heading { level: level as usize, text });
            }
            TagEnd::CodeBlock => {
                let text = self.plain_text();
                self.blocks.push(Block::Code(text));
            }
            TagEnd::TableCell => {
                self.rows.last_mut().into_iter().for_each(|row| row.push(std::mem::take(&mut self.spans)))
            }
            TagEnd::Table => self.blocks.push(Block::Table(std::mem::take(&mut self.rows))),
            _ => {}
        }
    }
}

pub fn blocks_of(markdown: &str) -> Vec<Block> {
    let mut reader = Reader::default();
    for event in Parser::new_ext(markdown, Options::ENABLE_TABLES) {
        let mut add = |text: &str, is_code: bool| {
            reader.spans.push(Span { text: text.into(), is_code, ..reader.style.clone() })
        };
        match event {
            Event::Text(text) | Event::InlineHtml(text) => add(&text, false),
            Event::Code(text) => add(&text, true),
            Event::SoftBreak | Event::HardBreak => add(" ", false),
            Event::Start(tag) => reader.start(tag),
            Event::End(tag) => reader.end(tag),
            _ => {}
        }
    }
    reader.blocks
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_link_and_picture_of_the_manual_is_there() {
        for file in DOCS.files() {
            let name = file.path().to_str().unwrap();
            let mut spans = Vec::new();
            for block in blocks_of(text_of(name).unwrap()) {
                match block {
                    Block::Text { spans: own, .. } => spans.extend(own),
                    Block::Table(rows) => spans.extend(rows.into_iter().flatten().flatten()),
                    Block::Image(path) => assert!(DOCS.get_file(&path).is_some(), "{name}: {path}"),
                    Block::Heading { .. } | Block::Code(_) => {}
                }
            }
            for link in spans
                .into_iter()
                .filter_map(|span| span.link)
                .filter(|link| !link.contains(':') && !link.starts_with(".."))
            {
                let (page, anchor) = link.split_once('#').unwrap_or((&link, ""));
                let blocks = blocks_of(
                    text_of(if page.is_empty() { name } else { page })
                        .unwrap_or_else(|| panic!("{name}: {link}")),
                );
                let has_it = blocks
                    .iter()
                    .any(|block| matches!(block, Block::Heading { text, .. } if anchor_of(text) == anchor));
                assert!(anchor.is_empty() || has_it, "{name}: {link}");
            }
        }
    }
}
