//! Street names, house numbers, ranges and parity as types.

mod likeness;
mod line;
mod lookalikes;
pub mod nena;
mod number;
mod range;
pub mod words;

pub use likeness::{Likeness, WordPlace, likeness, respelt_words, word_place};
pub use line::{AddressLine, Towns, starts_unit};
pub use lookalikes::Lookalikes;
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
        match self {
            Side::Left => "left",
            Side::Right => "right",
        }
    }

    pub fn letter(self) -> &'static str {
        match self {
            Side::Left => "L",
            Side::Right => "R",
        }
    }
}

/// The words of several texts, with single spaces between them.
pub fn tidy<T: AsRef<str>>(texts: impl IntoIterator<Item = T>) -> String {
    // Room for most names, so that the text seldom has to grow.
    let mut joined = String::with_capacity(40);
    push_words(&mut joined, texts);
    joined
}

/// Whether a text is printable ASCII with single spaces: the usual case, which needs no Unicode tables.
fn is_tidy_ascii(text: &str) -> bool {
    let mut previous = b' ';
    for byte in text.bytes() {
        if !byte.is_ascii_graphic() && (byte != b' ' || previous == b' ') {
            return false;
        }
        previous = byte;
    }
    !text.ends_with(' ')
}

/// As `tidy`, after the words that `joined` has.
#[inline]
pub fn push_words<T: AsRef<str>>(joined: &mut String, texts: impl IntoIterator<Item = T>) {
    for text in texts.into_iter().filter(|text| !text.as_ref().is_empty()) {
        if !joined.is_empty() {
            joined.push(' ');
        }
        joined.push_str(text.as_ref());
    }
    if !is_tidy_ascii(joined) {
        *joined = joined.split_whitespace().collect::<Vec<_>>().join(" ");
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
    if like.chars().any(char::is_lowercase) {
        tidy(word.split(' ').map(|word| crate::support::wording::capitalised(&word.to_lowercase())))
    } else {
        word.to_owned()
    }
}
