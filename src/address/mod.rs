//! Street names, house numbers, ranges and parity as types.

mod likeness;
pub mod nena;
mod number;
mod range;
pub mod words;

pub use likeness::{Letters, Likeness, likeness};
pub use number::{HouseNumber, Numbering, Parsed, split_address};
pub use range::{Coverage, Parity, Range, Span, SpanIndex};

/// A side of a centerline, as seen walking from its first vertex.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Side {
    Left,
    Right,
}

impl Side {
    pub const BOTH: [Self; 2] = [Self::Left, Self::Right];

    pub fn opposite(self) -> Self {
        Self::BOTH[1 - self as usize]
    }

    pub fn word(self) -> &'static str {
        ["left", "right"][self as usize]
    }

    pub fn letter(self) -> &'static str {
        ["L", "R"][self as usize]
    }
}

/// The words of several texts, with single spaces between them.
pub fn tidy<T: AsRef<str>>(texts: impl IntoIterator<Item = T>) -> String {
    // Room for most names, so that the text seldom has to grow.
    let mut joined = String::with_capacity(40);
    texts.into_iter().for_each(|text| push_words(&mut joined, text.as_ref()));
    joined
}

/// The usual case, which needs no Unicode tables.
#[inline]
fn is_tidy_ascii(text: &str) -> bool {
    let bytes = text.as_bytes();
    let is_lone_space =
        |at: usize| bytes[at] == b' ' && at > 0 && bytes.get(at + 1).is_some_and(|&next| next != b' ');
    (0..bytes.len()).all(|at| bytes[at].is_ascii_graphic() || is_lone_space(at))
}

#[inline]
pub fn push_words(joined: &mut String, text: &str) {
    let mut push = |word: &str| {
        if !joined.is_empty() {
            joined.push(' ');
        }
        joined.push_str(word);
    };
    match is_tidy_ascii(text) {
        _ if text.is_empty() => {}
        true => push(text),
        false => text.split_whitespace().for_each(push),
    }
}

/// Text as it is compared: letter case and extra spaces never matter.
pub fn fold(text: &str) -> String {
    let mut words = tidy([text]);
    if words.is_ascii() {
        words.make_ascii_uppercase();
        return words;
    }
    // An ñ may be stored as one character or as two, and is the same letter.
    unicode_normalization::UnicodeNormalization::nfc(words.to_uppercase().chars()).collect()
}

/// A cell of nothing but spaces is Esri's blank, and is no stray space.
pub fn has_stray_space(text: &str) -> bool {
    let is_odd = |letter: char| letter != ' ' && letter.is_whitespace();
    !is_tidy_ascii(text)
        && !text.trim().is_empty()
        && (text.trim() != text || text.contains("  ") || text.contains(is_odd))
}

/// `word`, which is in capitals, in the letter case of `like`.
pub fn in_case_of(word: &str, like: &str) -> String {
    match like.chars().any(char::is_lowercase) {
        true => tidy(word.split(' ').map(|word| crate::wording::capitalised(&word.to_lowercase()))),
        false => word.to_owned(),
    }
}
