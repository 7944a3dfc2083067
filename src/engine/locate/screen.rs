//! Extracts the address fields from the text of an ALI screen, by row and column.
//!
//! No error message quotes the screen: if it is misaligned, any position may hold a subscriber's name.

use std::ops::Range;

use super::Query;
use super::layout::{Layout, Place, ScreenField};
use super::query::ParsedQuery;
use crate::data::address::states::is_state_code;
use crate::data::address::{Numbering, tidy, words};
use crate::support::error::{Error, Result, bail};

const START_OF_TEXT: char = '\u{2}';
const END_OF_TEXT: char = '\u{3}';
/// Classes of service whose address is a cell tower's.
const WIRELESS: [&str; 7] = ["WRLS", "WPH1", "WPH2", "MOBL", "CELL", "WCVC", "TLMA"];

/// Where a field was found: its line in `Screen::lines`, and its range of characters in that line.
pub struct Cut {
    pub field: ScreenField,
    pub line: usize,
    pub letters: Range<usize>,
}

/// A parsed ALI screen.
pub struct Screen {
    pub lines: Vec<Vec<char>>,
    /// The fields cut out before any failure.
    pub cuts: Vec<Cut>,
    pub query: Result<Query>,
}

impl Screen {
    /// Parses a screen's text with a layout. Any failure is stored in `query`.
    pub fn read(text: &str, layout: &Layout) -> Self {
        let unified =
            text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\n\r", "\n").replace('\r', "\n");
        let visible = |line: &str| {
            line.chars()
                .filter(|letter| !letter.is_control() || *letter == '\t')
                .map(|letter| if letter == '\u{a0}' { ' ' } else { letter })
                .collect()
        };
        let mut screen = Self {
            lines: unified.trim_start_matches('\u{feff}').split('\n').map(visible).collect(),
            cuts: Vec::new(),
            query: Ok(Query::typed("")),
        };
        screen.query = layout.check().and_then(|()| screen.cut_all(layout)).and_then(|()| screen.query(text));
        screen
    }

    fn value(&self, field: ScreenField) -> String {
        let cut = self.cuts.iter().find(|cut| cut.field == field);
        tidy(cut.map(|cut| self.lines[cut.line][cut.letters.clone()].iter().collect::<String>()))
    }

    /// Finds and checks each field of the layout. Rows are counted from the line with the phone number, and columns
    /// from the margin that the whole screen shares.
    fn cut_all(&mut self, layout: &Layout) -> Result<()> {
        const PHONE_DIGITS: usize = 10;
        let phone =
            layout.place(ScreenField::Phone).ok_or_else(|| Error::new("the layout has no phone number"))?;
        let indent = |line: &Vec<char>| line.iter().position(|&letter| letter != ' ');
        let has_phone = |line: &Vec<char>| {
            let margin = indent(line).unwrap_or(0).saturating_sub(phone.first - 1);
            let cell = || line.iter().skip(margin + phone.first - 1).take(phone.last + 1 - phone.first);
            (cell().filter(|letter| letter.is_ascii_digit()).count() == PHONE_DIGITS
                && cell().all(|letter| letter.is_ascii_digit() || "()-. ".contains(*letter)))
            .then_some(margin)
        };
        let Some((phone_line, margin)) =
            self.lines.iter().enumerate().find_map(|(at, line)| Some((at, has_phone(line)?)))
        else {
            bail!(
                "no line has a ten-digit phone number in columns {}-{}, so the rows cannot be counted; is the layout {} right for this screen?",
                phone.first,
                phone.last,
                layout.name
            );
        };
        let last_line = self.lines.iter().rposition(|line| indent(line).is_some()).unwrap_or(0);
        for &Place { field, row, first, last } in &layout.fields {
            let place = format!("the {} (row {row}, columns {first}-{last})", field.title());
            let Some(line) = (phone_line + row).checked_sub(phone.row).filter(|&line| line <= last_line)
            else {
                bail!("the screen is cut short: it ends before {place}")
            };
            let letters = &self.lines[line];
            let [start, end] = [margin + first - 1, margin + last].map(|at| at.min(letters.len()));
            let abuts = |column: usize| {
                layout.fields.iter().any(|other| {
                    other.row == row && other.field != field && (other.first..=other.last).contains(&column)
                })
            };
            let splits_word = |at: usize| {
                at > 0
                    && letters.get(at).is_some_and(|letter| letter.is_alphanumeric())
                    && letters[at - 1].is_alphanumeric()
            };
            let shifted = indent(letters).is_some_and(|indent| indent < margin) || letters.contains(&'\t');
            if shifted
                || (splits_word(start) && !abuts(first - 1) && field != ScreenField::Esn)
                || (splits_word(end) && !abuts(last + 1))
            {
                bail!("the text is shifted: it does not line up with {place}");
            }
            self.cuts.push(Cut { field, line, letters: start..end });
            if let Some(expected) = self.unmet_expectation(field) {
                bail!("{place} is not {expected}; the screen is shifted, or has another layout");
            }
        }
        Ok(())
    }

    fn is_wireless(&self) -> bool {
        WIRELESS.contains(&self.value(ScreenField::ClassOfService).to_uppercase().as_str())
    }

    /// Returns what a field should hold, such as "a number", if its value is not that.
    fn unmet_expectation(&self, field: ScreenField) -> Option<&'static str> {
        let value = self.value(field).to_uppercase();
        let (fits, expected) = match field {
            _ if self.is_wireless() => return None,
            ScreenField::ClassOfService => (!value.is_empty(), "filled in"),
            ScreenField::Number => {
                (Numbering::Plain.parse(&value).is_some() && !value.contains(' '), "a number")
            }
            ScreenField::Suffix => {
                (value.len() < 2 || !value.bytes().all(|digit| digit.is_ascii_digit()), "a suffix")
            }
            ScreenField::Direction => (value.is_empty() || words::direction(&value).is_some(), "a direction"),
            ScreenField::Street => (value.contains(char::is_alphabetic), "a name"),
            ScreenField::Community => (value.is_empty() || value.contains(char::is_alphabetic), "a name"),
            ScreenField::Esn => (value.bytes().all(|digit| digit.is_ascii_digit()), "a number"),
            ScreenField::State => (is_state_code(&value), "a state"),
            ScreenField::Phone => return None,
        };
        (!fits).then_some(expected)
    }

    /// Builds the query from the fields. Fails if the screen seems truncated, and marks a wireless call as refused.
    fn query(&self, text: &str) -> Result<Query> {
        if text.contains(START_OF_TEXT) && !text.contains(END_OF_TEXT) {
            bail!("the screen is cut short: it has a start mark (STX) but no end mark (ETX)");
        }
        let refusal = self.is_wireless().then(|| {
            let class = self.value(ScreenField::ClassOfService);
            format!("This is a wireless call ({class}). Its address is the cell tower's and not the caller's, so it is not mapped by address.")
        });
        let ends_the_text = |cut: &Cut| {
            cut.line + 1 == self.lines.len()
                && cut.letters.end == self.lines[cut.line].len()
                && !text.contains(END_OF_TEXT)
        };
        if self
            .cuts
            .iter()
            .any(|cut| ends_the_text(cut) && matches!(cut.field, ScreenField::Number | ScreenField::Street))
        {
            bail!("the screen may be cut short: it ends inside the address, with no line end");
        }
        if let Some(why) = refusal {
            return Ok(Query::Refused(why));
        }
        Ok(Query::Screen(ParsedQuery {
            number: tidy([self.value(ScreenField::Number), self.value(ScreenField::Suffix)]),
            street: tidy([self.value(ScreenField::Direction), self.value(ScreenField::Street)]),
            community: self.value(ScreenField::Community),
            state: self.value(ScreenField::State),
            community_stands_apart: true,
            community_may_be_cut: self
                .cuts
                .iter()
                .any(|cut| cut.field == ScreenField::Community && ends_the_text(cut)),
            ..ParsedQuery::default()
        }))
    }
}
