//! Reads text files in their own encoding, and edits them without changing any other byte.

use std::io::Write;
use std::ops::Range;
use std::path::Path;

use super::limits;
use crate::data::layer::{Encoding, Layer};
use crate::store::atomic_save::Staging;
use crate::support::error::{Result, bail};

pub struct TextFile {
    pub text: String,
    encoding: Encoding,
    byte_order_mark: Vec<u8>,
}

/// A byte range of the decoded text, and its replacement.
pub type Splice = (Range<usize>, String);

impl TextFile {
    pub fn read(path: &Path) -> Result<Self> {
        Self::decode(limits::read_whole(path)?)
    }

    fn decode(mut bytes: Vec<u8>) -> Result<Self> {
        if bytes.starts_with(b"\xff\xfe\0\0") || bytes.starts_with(b"\0\0\xfe\xff") {
            bail!("it is saved as UTF-32; save it as UTF-8");
        }
        let (marked, mark_length) = marked_encoding(&bytes);
        let byte_order_mark: Vec<u8> = bytes.drain(..mark_length).collect();
        let (encoding, bytes) = match marked {
            Some(encoding) if encoding != Encoding::UTF_8 => (encoding, bytes),
            _ => match String::from_utf8(bytes) {
                Ok(text) => return Ok(Self { text, encoding: Encoding::UTF_8, byte_order_mark }),
                Err(error) if marked.is_some() || has_utf8_letters(error.as_bytes()) => {
                    let line =
                        memchr::memchr_iter(b'\n', &error.as_bytes()[..error.utf8_error().valid_up_to()])
                            .count()
                            + 1;
                    bail!("it is UTF-8, but line {line} is in another encoding; save the whole file as UTF-8")
                }
                Err(error) => (Encoding::WINDOWS_1252, error.into_bytes()),
            },
        };
        match encoding.decode(&bytes) {
            (_, true) => bail!("it is not valid {}; it may be cut short", encoding.name()),
            (text, false) => Ok(Self { text: text.into_owned(), encoding, byte_order_mark }),
        }
    }

    /// Records the encoding on a layer read from this file, with a warning if the encoding is a guess.
    pub fn describe(&self, layer: &mut Layer) {
        layer.encoding = self.encoding;
        if self.encoding == Encoding::WINDOWS_1252 {
            // No text is quoted, since the file may be an ALI extract.
            let line = self.text.lines().position(|line| !line.is_ascii()).unwrap_or(0) + 1;
            layer.warnings.push(format!(
                "it is not UTF-8, and was read as Windows-1252; if its accents look wrong, as in line {line}, save it as UTF-8"
            ));
        }
    }

    /// Returns the byte range of `part`, which must be a slice of `self.text`.
    pub fn span_of(&self, part: &str) -> Range<usize> {
        let start = part.as_ptr().addr() - self.text.as_ptr().addr();
        start..start + part.len()
    }

    /// Makes splices in the text itself, for a save that has a second round of them. They must be in order.
    pub fn splice(&mut self, splices: Vec<Splice>) {
        let (mut text, mut done) = (String::with_capacity(self.text.len()), 0);
        for (span, replacement) in splices {
            text += &self.text[done..span.start];
            text += &replacement;
            done = span.end;
        }
        self.text = text + &self.text[done..];
    }

    pub fn stage(&self, path: &Path, mut splices: Vec<Splice>, staging: &mut Staging) -> Result<()> {
        splices.sort_by_key(|(span, _)| (span.start, span.end));
        let mut out = std::io::BufWriter::new(staging.create(path)?);
        out.write_all(&self.byte_order_mark)?;
        let mut done = 0;
        for (span, replacement) in &splices {
            out.write_all(&self.encoding.encode(&self.text[done..span.start])?)?;
            out.write_all(&self.encoding.encode(replacement)?)?;
            done = span.end;
        }
        out.write_all(&self.encoding.encode(&self.text[done..])?)?;
        Ok(out.flush()?)
    }
}

/// Detects an encoding from a byte-order mark or from the zero bytes of UTF-16. Also returns the mark's length.
pub fn marked_encoding(bytes: &[u8]) -> (Option<Encoding>, usize) {
    match (encoding_rs::Encoding::for_bom(bytes), bytes) {
        (Some((encoding, length)), _) => (Some(Encoding::Web(encoding)), length),
        (None, [1..=127, 0, 1..=127, 0, ..]) => (Some(Encoding::UTF_16LE), 0),
        (None, [0, 1..=127, 0, 1..=127, ..]) => (Some(Encoding::UTF_16BE), 0),
        _ => (None, 0),
    }
}

/// Returns whether the bytes contain an accented Latin letter in UTF-8, which Windows-1252 text almost never does by
/// chance.
fn has_utf8_letters(bytes: &[u8]) -> bool {
    bytes.utf8_chunks().any(|chunk| chunk.valid().contains(|letter| ('\u{c0}'..='\u{17f}').contains(&letter)))
}

/// Returns the first 4 KiB of a file as text.
pub fn head_of(path: &Path) -> Result<String> {
    let mut head = Vec::new();
    std::io::Read::read_to_end(&mut std::io::Read::take(std::fs::File::open(path)?, 4096), &mut head)?;
    let (encoding, mark_length) = marked_encoding(&head);
    Ok(encoding.unwrap_or_default().decode(&head[mark_length..]).0.into())
}

/// Returns the first line ending in `text`, or `\n` if it has none.
pub fn line_end_of(text: &str) -> &'static str {
    match text.find(['\r', '\n']).map(|at| &text[at..]) {
        Some(rest) if rest.starts_with("\r\n") => "\r\n",
        Some(rest) if rest.starts_with('\r') => "\r",
        _ => "\n",
    }
}
