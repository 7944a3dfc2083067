//! Types for street names, house numbers, ranges and parity, and helpers that normalize their text.

mod anatomy;
mod likeness;
mod line;
mod lookalikes;
mod mixed_case;
mod number;
mod ordinals;
mod range;
pub mod routes;
pub mod shell_records;
pub mod states;
mod towns;
pub mod words;

pub use anatomy::{Anatomy, Fit, KnownParts, direction_of};
pub use likeness::{Likeness, WordPlace, likeness, respelt_words, word_place};
pub use line::{AddressLine, Towns, is_postcode_word, starts_unit};
pub use lookalikes::{Letters, Lookalikes};
pub use mixed_case::{free_text, is_mixed_case, mend_title_case, mixed_case};
pub use number::{HouseNumber, Numbering, split_address, written_prefix};
pub use ordinals::in_digits;
pub use range::{Coverage, Parity, Range, Span, SpanIndex};
pub use towns::are_one_town;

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

/// Joins the words of several texts with single spaces.
pub fn tidy<T: AsRef<str>>(texts: impl IntoIterator<Item = T>) -> String {
    // Room for most names, so that the text seldom has to grow.
    let mut joined = String::with_capacity(40);
    push_words(&mut joined, texts);
    joined
}

/// Returns whether a text is printable ASCII with single spaces. This usual case needs no Unicode tables.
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

/// Appends the words of several texts to `joined`, with single spaces as in `tidy`.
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

/// Normalizes a text for comparison, to uppercase with single spaces: " Elm  st" becomes "ELM ST".
pub fn fold(text: &str) -> String {
    let mut words = tidy([text]);
    if words.is_ascii() {
        words.make_ascii_uppercase();
        return words;
    }
    // An ñ may be stored as one character or as two, and is the same letter.
    unicode_normalization::UnicodeNormalization::nfc(words.to_uppercase().chars()).collect()
}

/// Returns a text without its accents, as telephone data is written.
pub fn without_accents(text: &str) -> String {
    use unicode_normalization::char::is_combining_mark;
    unicode_normalization::UnicodeNormalization::nfd(text)
        .filter(|&letter| !is_combining_mark(letter))
        .collect()
}

/// Returns whether a text has leading, trailing, doubled or unusual whitespace. A cell of only spaces is Esri's
/// blank, and does not count.
pub fn has_stray_space(text: &str) -> bool {
    let is_odd = |letter: char| letter != ' ' && letter.is_whitespace();
    !is_tidy_ascii(text)
        && !text.trim().is_empty()
        && (text.trim() != text || text.contains("  ") || text.contains(is_odd))
}

/// Returns `text` in the letter case of `like`. A word that also occurs in `like` is written as it is there.
pub fn in_case_of(text: &str, like: &str) -> String {
    let is_mixed = like.chars().any(char::is_lowercase);
    let in_case = |word: &str| match like.split_whitespace().find(|own| fold(own) == fold(word)) {
        Some(own) => own.to_owned(),
        None if !like.chars().any(char::is_alphabetic) => word.to_owned(),
        None if !is_mixed => word.to_uppercase(),
        None if !like.chars().any(char::is_uppercase) => word.to_lowercase(),
        None if text.chars().any(char::is_lowercase) => word.to_owned(),
        None if word == "US" || (word.len() == 2 && words::direction(word).is_some()) => word.to_owned(),
        None => crate::support::wording::capitalised(&word.to_lowercase()),
    };
    tidy(text.split_whitespace().map(in_case))
}

/// Returns `new` in the letter case of `old`, the word of `name` that it replaces. Initials such as N and NE show no
/// case, so the whole name decides for them.
pub fn respelt(old: &str, new: &str, name: &str) -> String {
    let is_initials = old.len() <= 2 && words::direction(&fold(old)).is_some();
    in_case_of(&new.to_uppercase(), if is_initials { name } else { old })
}
