//! Recipes: how a composed field, such as a full address or a label, is built from other fields of its row.

use std::collections::BTreeMap;
use std::ops::Range;

use smallvec::SmallVec;

use crate::data::address::{fold, in_case_of, starts_unit, tidy, words};
use crate::data::layer::without_decimals;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Recipe {
    pub parts: Vec<Part>,
    /// Whether the field goes on with text that no other field holds, such as the town after an address.
    pub has_tail: bool,
    /// Whether the layer fills the field wherever the parts are filled.
    pub is_always_filled: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Part {
    pub field: usize,
    /// What stands between it and the part before it, such as “, ” or “ APT ”.
    pub separator: String,
    pub style: Style,
    /// The exceptions to `style`, such as McDonald, keyed by the value in capitals.
    pub spellings: BTreeMap<String, String>,
    /// The width to which a number is padded with leading zeros, as in a sort key. It is 0 for no padding.
    pub padded_to: usize,
    /// Whether many rows omit this part, as they may a unit.
    pub is_optional: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Style {
    pub case: Case,
    pub form: WordForm,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Case {
    AsWritten,
    Upper,
    Title,
    Lower,
}

/// How a street type or a direction is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WordForm {
    AsWritten,
    Abbreviated,
    SpelledOut,
}

impl Style {
    pub fn apply(self, value: &str) -> String {
        let capitals = fold(value);
        let other_form = match self.form {
            WordForm::AsWritten => None,
            WordForm::SpelledOut => words::spelt_out(&capitals),
            WordForm::Abbreviated => match words::direction(&capitals) {
                Some(direction) => Some(direction.short),
                None => words::street_type(&capitals).map(|entry| entry.short.as_str()),
            },
        };
        let text = other_form.map_or_else(|| tidy([value]), |form| in_case_of(form, value));
        match self.case {
            Case::AsWritten => text,
            Case::Upper => text.to_uppercase(),
            Case::Lower => text.to_lowercase(),
            Case::Title => in_case_of(&text, "Title"),
        }
    }
}

/// The byte ranges of a text's runs of letters and runs of digits. "101A Elm" has three.
pub type Tokens = SmallVec<[Range<usize>; 12]>;

pub fn tokens(text: &str) -> Tokens {
    let mut tokens = Tokens::new();
    let mut was_digit = false;
    for (at, letter) in text.char_indices().filter(|(_, letter)| letter.is_alphanumeric()) {
        let (end, is_digit) = (at + letter.len_utf8(), letter.is_ascii_digit());
        match tokens.last_mut() {
            Some(last) if last.end == at && is_digit == was_digit => last.end = end,
            _ => tokens.push(at..end),
        }
        was_digit = is_digit;
    }
    tokens
}

/// Returns whether two tokens are one word or number, as Ave and AVENUE are.
pub fn is_same_token(a: &str, b: &str) -> bool {
    let is_number = |token: &str| token.starts_with(|letter: char| letter.is_ascii_digit());
    if is_number(a) || is_number(b) {
        return a.trim_start_matches('0') == b.trim_start_matches('0');
    }
    a.eq_ignore_ascii_case(b) || words::same_word(&a.to_uppercase(), &b.to_uppercase())
}

/// Returns a cell as a part of a composed field: trimmed, and 101 for 101.0.
pub fn part_text(cell: &str) -> &str {
    if cell.trim_start().starts_with(|letter: char| letter.is_ascii_digit()) {
        without_decimals(cell)
    } else {
        cell.trim()
    }
}

/// Returns how many tokens of a text, from the one at `first` on, spell a value. It is `None` if they do not.
pub fn tokens_spelling(text: &str, own: &Tokens, first: usize, value: &str) -> Option<usize> {
    let wanted = tokens(value);
    let found = own.get(first..first + wanted.len())?;
    let is_same = |(a, b): (&Range<usize>, &Range<usize>)| is_same_token(&text[a.clone()], &value[b.clone()]);
    found.iter().zip(&wanted).all(is_same).then_some(wanted.len())
}

/// Returns the byte range in `text` of a value found at the tokens `found`, including its punctuation, as in "#4".
pub fn span_of(text: &str, found: &[Range<usize>], value: &str) -> Range<usize> {
    let (mut start, mut end) = (found[0].start, found[found.len() - 1].end);
    let is_mark = |letter: char| !letter.is_alphanumeric();
    let opening = &value[..value.len() - value.trim_start_matches(is_mark).len()];
    let closing = &value[value.trim_end_matches(is_mark).len()..];
    if text[..start].ends_with(opening) {
        start -= opening.len();
    }
    if text[end..].starts_with(closing) {
        end += closing.len();
    }
    start..end
}

/// Where each part of a recipe stands in a text.
struct Layout {
    /// `None` for a part that is blank or left out.
    spans: SmallVec<[Option<Range<usize>>; 8]>,
    /// Where the last part ends.
    end: usize,
    has_more: bool,
}

impl Recipe {
    pub fn fields(&self) -> impl Iterator<Item = usize> {
        self.parts.iter().map(|part| part.field)
    }

    /// Finds the parts at the start of a text, in their order.
    fn layout<'a>(&self, text: &str, cell: impl Fn(usize) -> &'a str) -> Option<Layout> {
        let own = tokens(text);
        let mut layout = Layout { spans: SmallVec::new(), end: 0, has_more: false };
        let mut next = 0;
        for part in &self.parts {
            let value = part_text(cell(part.field));
            if !value.contains(char::is_alphanumeric) {
                layout.spans.push(None);
                continue;
            }
            // A word such as APT may stand before the part.
            let is_label = |token: &Range<usize>| {
                let word = fold(&text[token.clone()]);
                starts_unit(&word) || fold(&part.separator).contains(&word)
            };
            let labels = own[next..].iter().take_while(|token| is_label(token)).count();
            let found =
                (next..=next + labels).find_map(|at| Some(at..at + tokens_spelling(text, &own, at, value)?));
            match found {
                Some(found) => {
                    next = found.end;
                    let span = span_of(text, &own[found], value);
                    layout.spans.push(Some(span.start.max(layout.end)..span.end));
                    layout.end = span.end;
                }
                // A field of numbers has 0 for a blank.
                None if part.is_optional || value == "0" => layout.spans.push(None),
                None => return None,
            }
        }
        layout.has_more = next < own.len();
        Some(layout)
    }

    /// Returns whether a text is just the parts joined by single spaces. This case is fast to test and by far the
    /// commonest.
    fn is_plainly_joined<'a>(&self, text: &str, cell: impl Fn(usize) -> &'a str) -> bool {
        let mut rest = text.as_bytes();
        for value in self.fields().map(cell).filter(|value| !value.is_empty()) {
            match rest.split_at_checked(value.len()) {
                Some((own, [b' ', after @ ..] | after @ []))
                    if own.eq_ignore_ascii_case(value.as_bytes()) =>
                {
                    rest = after
                }
                _ => return false,
            }
        }
        rest.is_empty()
    }

    /// Returns whether a text matches the parts, ignoring letter case, punctuation and abbreviations.
    pub fn agrees<'a>(&self, text: &str, cell: impl Fn(usize) -> &'a str + Copy) -> bool {
        self.is_plainly_joined(text, cell)
            || self.layout(text, cell).is_some_and(|layout| self.has_tail || !layout.has_more)
    }

    /// Returns whether a row has any part to compose the field from.
    pub fn has_parts<'a>(&self, cell: impl Fn(usize) -> &'a str) -> bool {
        self.fields().any(|field| !matches!(part_text(cell(field)), "" | "0"))
    }

    /// Puts the parts together in the layer's own form.
    pub fn compose<'a>(&self, cell: impl Fn(usize) -> &'a str) -> String {
        let mut text = String::new();
        for part in &self.parts {
            part.append_to(&mut text, part_text(cell(part.field)));
        }
        text
    }

    /// Returns a text with its changed parts replaced, and all else in it as it is written. It is `None` if the text
    /// did not spell the old parts.
    pub fn with_new_parts<'a>(
        &self,
        text: &str,
        old: impl Fn(usize) -> &'a str + Copy,
        new: impl Fn(usize) -> &'a str,
    ) -> Option<String> {
        let layout = self.layout(text, old)?;
        let mut rebuilt = String::new();
        let mut previous_end = 0;
        let mut ends_with_new_part = false;
        for (part, span) in self.parts.iter().zip(&layout.spans) {
            let (old, new) = (part_text(old(part.field)), part_text(new(part.field)));
            let Some(span) = span else {
                if old != new {
                    part.append_to(&mut rebuilt, new);
                    ends_with_new_part = true;
                }
                continue;
            };
            if !new.is_empty() {
                if !rebuilt.is_empty() {
                    rebuilt +=
                        if previous_end == 0 { &part.separator } else { &text[previous_end..span.start] };
                }
                rebuilt += &if old == new { text[span.clone()].to_owned() } else { part.spell(new) };
            }
            (previous_end, ends_with_new_part) = (span.end, false);
        }
        // What follows may be the old value of a part that was blank, as ST is in ELM ST.
        if layout.has_more && ends_with_new_part && !self.has_tail {
            return None;
        }
        Some(rebuilt + text[layout.end..].trim_end())
    }

    /// Returns whether a text contains a part other than a street type or a direction, which shows that it was
    /// composed.
    pub fn shares_a_part<'a>(&self, text: &str, cell: impl Fn(usize) -> &'a str) -> bool {
        let own = tokens(text);
        self.fields().map(|field| part_text(cell(field))).any(|value| {
            let is_telling = value.contains(char::is_alphanumeric)
                && !words::is_road_type(&fold(value))
                && words::direction(&fold(value)).is_none();
            is_telling && (0..own.len()).any(|at| tokens_spelling(text, &own, at, value).is_some())
        })
    }
}

impl Part {
    /// Formats a value as this part appears in the composed field.
    pub fn spell(&self, value: &str) -> String {
        let spelled = self.spellings.get(&fold(value)).cloned().unwrap_or_else(|| self.style.apply(value));
        format!("{spelled:0>width$}", width = self.padded_to)
    }

    fn append_to(&self, text: &mut String, value: &str) {
        if matches!(value, "" | "0") {
            return;
        }
        if !text.is_empty() {
            // 101A needs no space, but 101 1/2 does.
            let is_digit = |letter: char| letter.is_ascii_digit();
            let would_run_on =
                self.separator.is_empty() && text.ends_with(is_digit) == value.starts_with(is_digit);
            *text += if would_run_on { " " } else { &self.separator };
        }
        *text += &self.spell(value);
    }
}
