//! Parses house numbers, with their prefixes and suffixes, from texts such as `11-A`, `107 1/2` or `N95W18000`.

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct HouseNumber(pub u32);

/// A hyphenated number such as 41-12 is stored as `BLOCKS + 41 * HOUSES_IN_A_BLOCK + 12`, above every plain number.
const BLOCKS: u32 = 1_000_000_000;
const HOUSES_IN_A_BLOCK: u32 = 10_000;

impl HouseNumber {
    pub fn is_odd(self) -> bool {
        self.0 % 2 == 1
    }

    /// Returns whether the number is written as a block and a house, as 41-12 is.
    pub fn is_in_a_block(self) -> bool {
        self.0 >= BLOCKS
    }

    pub fn plus(self, steps: i32) -> Self {
        Self(self.0.saturating_add_signed(steps))
    }
}

impl fmt::Display for HouseNumber {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.checked_sub(BLOCKS) {
            Some(block) => write!(f, "{}-{:02}", block / HOUSES_IN_A_BLOCK, block % HOUSES_IN_A_BLOCK),
            None => self.0.fmt(f),
        }
    }
}

/// What a hyphen between digits means. In most places 11-2 is unit 2 of number 11.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Numbering {
    #[default]
    Plain,
    /// The hyphen separates block and house, as in Queens, where the ranges themselves read 41-00 to 41-98.
    Blocks,
    /// The centerlines have number prefixes such as 85- or 0, so a full house number may start with one.
    Prefixed { hyphen: bool, zero: bool },
}

#[derive(Debug, PartialEq, Eq)]
pub struct Parsed<'a> {
    /// A grid prefix such as `N95W`, or a letter.
    pub prefix: &'a str,
    pub number: HouseNumber,
    pub suffix: &'a str,
}

fn split_digits(text: &str) -> (&str, &str) {
    text.split_at(text.find(|letter: char| !letter.is_ascii_digit()).unwrap_or(text.len()))
}

fn grid_prefix(text: &str) -> &str {
    let compass = |letter: char| "NSEWnsew".contains(letter);
    let Some(after_first) = text.strip_prefix(compass) else {
        // Any other letter is a prefix only where it touches the number, as in R521.
        return if matches!(text.as_bytes(), [b'A'..=b'Z' | b'a'..=b'z', b'0'..=b'9', ..]) {
            &text[..1]
        } else {
            ""
        };
    };
    let after_second = split_digits(after_first.trim_start()).1.trim_start().strip_prefix(compass);
    let rest = after_second
        .filter(|rest| rest.trim_start().starts_with(|letter: char| letter.is_ascii_digit()))
        .unwrap_or(after_first);
    &text[..text.len() - rest.len()]
}

impl Numbering {
    /// Infers the numbering from a layer's distinct range values.
    pub fn of<'a>(range_values: impl Iterator<Item = &'a str>) -> Self {
        const FEWEST_IN_BLOCKS: usize = 2;
        /// At least one value in this many must be hyphenated.
        const ONE_IN: usize = 5;
        let numbers: Vec<HouseNumber> =
            range_values.filter_map(|value| Some(Self::Blocks.parse(value)?.number)).collect();
        let in_blocks = numbers.iter().filter(|number| number.is_in_a_block()).count();
        if in_blocks >= FEWEST_IN_BLOCKS && in_blocks * ONE_IN >= numbers.len() {
            Self::Blocks
        } else {
            Self::Plain
        }
    }

    /// Turns a plain numbering into `Prefixed` if a layer's distinct number prefixes call for that.
    pub fn with_prefixes<'a>(self, prefixes: impl Iterator<Item = &'a str>) -> Self {
        let (mut hyphen, mut zero) = (false, false);
        for prefix in prefixes.map(str::trim) {
            zero |= prefix == "0";
            hyphen |= prefix != "0" && prefix.starts_with(|letter: char| letter.is_ascii_digit());
        }
        if self == Self::Plain && (hyphen || zero) { Self::Prefixed { hyphen, zero } } else { self }
    }

    fn prefix_of(self, text: &str) -> &str {
        let (digits, rest) = split_digits(text);
        let is_hyphenated = !digits.is_empty()
            && rest.strip_prefix('-').is_some_and(|house| !split_digits(house).0.is_empty());
        match self {
            Self::Prefixed { hyphen: true, .. } if is_hyphenated => &text[..=digits.len()],
            Self::Prefixed { zero: true, .. } if matches!(digits.as_bytes(), [b'0', b'1'..=b'9', ..]) => "0",
            _ => grid_prefix(text),
        }
    }

    /// Parses a house number. Returns `None` for a blank, a negative number or a word.
    pub fn parse(self, text: &str) -> Option<Parsed<'_>> {
        // Spreadsheets leave an apostrophe before a number kept as text.
        let text = text.trim().trim_start_matches(['\'', '+']);
        let prefix = self.prefix_of(text);
        let (digits, mut rest) = split_digits(text[prefix.len()..].trim_start());
        let mut number: u32 = digits.parse().ok()?;
        if rest.contains("E+") || rest.contains("e+") {
            let whole = text.parse::<f64>().ok().filter(|number| number.fract() == 0.0)?;
            (number, rest) = (whole as u32, "");
        }
        while let Some((group, after)) = rest
            .strip_prefix([',', '\u{a0}', '\u{202f}', '\''])
            .map(split_digits)
            .filter(|(group, _)| group.len() == 3)
        {
            (number, rest) = (number.checked_mul(1000)?.checked_add(group.parse().ok()?)?, after);
        }
        if number >= BLOCKS {
            return None;
        }
        match rest.strip_prefix('-').map(split_digits) {
            Some((house, after))
                if self == Self::Blocks && (1..=4).contains(&house.len()) && number < 1000 =>
            {
                (number, rest) = (BLOCKS + number * HOUSES_IN_A_BLOCK + house.parse::<u32>().ok()?, after);
            }
            _ => {}
        }
        let only_zeros =
            rest.strip_prefix(['.', ',']).is_some_and(|decimals| decimals.bytes().all(|digit| digit == b'0'));
        Some(Parsed {
            prefix,
            number: HouseNumber(number),
            suffix: if only_zeros { "" } else { rest.trim_start_matches([' ', '-']) },
        })
    }
}

/// Splits `107 1/2 Elm St` into its number and its street.
pub fn split_address(address: &str) -> (&str, &str) {
    let address = address.trim();
    let (first, rest) = address.split_once(char::is_whitespace).unwrap_or((address, ""));
    let is_ordinal =
        |suffix: &str| ["ST", "ND", "RD", "TH"].iter().any(|ending| suffix.eq_ignore_ascii_case(ending));
    if Numbering::Plain.parse(first).is_none_or(|parsed| is_ordinal(parsed.suffix)) {
        return ("", address);
    }
    // M22 Hwy and I35 N are streets with no number.
    let is_only_a_type = |word: &str| {
        super::words::is_road_type(&super::fold(word))
            || super::words::direction(&super::fold(word)).is_some()
    };
    if first.starts_with(|letter: char| letter.is_alphabetic() && !"NSEWnsew".contains(letter))
        && rest.split_whitespace().all(is_only_a_type)
    {
        return ("", address);
    }
    let (second, after) = rest.trim_start().split_once(char::is_whitespace).unwrap_or(("", rest));
    let is_fraction = matches!(second.as_bytes(), [b'1'..=b'9', b'/', b'1'..=b'9']) || second == "½";
    let street = if is_fraction { after } else { rest }.trim_start();
    (address[..address.len() - street.len()].trim_end(), street)
}

/// Returns a number prefix as it is written before its number. One that ends in a digit, other than 0 itself, gets a
/// hyphen so that the two do not run together.
pub fn written_prefix(prefix: &str) -> String {
    let joined: String = prefix.split_whitespace().collect();
    let needs_hyphen = joined != "0" && joined.ends_with(|letter: char| letter.is_ascii_digit());
    if needs_hyphen { joined + "-" } else { joined }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parts(numbering: Numbering, text: &str) -> Option<String> {
        numbering.parse(text).map(|parsed| format!("{}|{}|{}", parsed.prefix, parsed.number, parsed.suffix))
    }

    #[test]
    fn the_leading_digits_are_the_number() {
        for (text, expected) in [
            ("11-A", "|11|A"),
            ("107 1/2", "|107|1/2"),
            ("11-2", "|11|2"),
            (" 0042 ", "|42|"),
            ("1334.0", "|1334|"),
            ("1,334", "|1334|"),
            ("1.334E+03", "|1334|"),
            ("N95W18000", "N95W|18000|"),
            ("W204", "W|204|"),
            ("R521", "R|521|"),
        ] {
            assert_eq!(parts(Numbering::Plain, text).unwrap(), expected);
        }
        assert_eq!(
            ["", "-1", "One", "99999999999"].map(|text| parts(Numbering::Plain, text)),
            [None, None, None, None]
        );
    }

    #[test]
    fn a_hyphen_joins_block_and_house_only_where_the_ranges_do() {
        assert_eq!(Numbering::of(["41-00", "41-98", "2"].into_iter()), Numbering::Blocks);
        assert_eq!(Numbering::of(["100-198", "1", "99"].into_iter()), Numbering::Plain);
        assert_eq!(parts(Numbering::Blocks, "41-12A").unwrap(), "|41-12|A");
    }

    #[test]
    fn an_address_splits_after_its_number() {
        assert_eq!(split_address("107 1/2 Elm St"), ("107 1/2", "Elm St"));
        assert_eq!(split_address("12 5th Ave"), ("12", "5th Ave"));
        assert_eq!(split_address("5th Ave"), ("", "5th Ave"));
        assert_eq!(split_address("R521 Alder Trl"), ("R521", "Alder Trl"));
        assert_eq!(split_address("M22 Hwy"), ("", "M22 Hwy"));
    }
}
