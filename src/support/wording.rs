//! Formats numbers, distances and lists for messages.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Units {
    Feet,
    #[default]
    Metres,
}

pub const METRES_PER_FOOT: f64 = 0.3048;
pub const FEET_PER_MILE: f64 = 5280.0;

impl Units {
    /// Formats a distance as `distance` does, but with decimals below 10 units: "0.25 m", "3.5 ft".
    pub fn fine_distance(self, metres: f64) -> String {
        let (size, unit) = if self == Self::Feet { (metres / METRES_PER_FOOT, "ft") } else { (metres, "m") };
        if size >= 10.0 {
            self.distance(metres)
        } else if size < 0.005 {
            format!("{size:.3} {unit}")
        } else {
            format!("{size:.*} {unit}", if size < 1.0 { 2 } else { 1 })
        }
    }

    /// Formats a measured length in the small unit, and in the large one too if it is long: "6,336 ft (1.200 mi)".
    pub fn measured(self, length_m: f64) -> String {
        let (size, unit, per_large, large) = if self == Self::Feet {
            (length_m / METRES_PER_FOOT, "ft", FEET_PER_MILE, "mi")
        } else {
            (length_m, "m", 1000.0, "km")
        };
        match size {
            ..1000.0 => format!("{size:.1} {unit}"),
            _ => format!("{} {unit} ({:.3} {large})", thousands(size.round() as usize), size / per_large),
        }
    }

    pub fn area(self, square_metres: f64) -> String {
        let (size, unit) = if self == Self::Feet {
            (square_metres / METRES_PER_FOOT.powi(2), "sq ft")
        } else {
            (square_metres, "m²")
        };
        if size < 10.0 {
            format!("{size:.2} {unit}")
        } else {
            format!("{} {unit}", thousands(size.round() as usize))
        }
    }

    pub fn distance(self, length_m: f64) -> String {
        let feet = length_m / METRES_PER_FOOT;
        match self {
            Self::Metres if length_m >= 1000.0 => format!("{:.1} km", length_m / 1000.0),
            Self::Metres => format!("{length_m:.0} m"),
            Self::Feet if feet >= FEET_PER_MILE => format!("{:.1} mi", feet / FEET_PER_MILE),
            Self::Feet => format!("{} ft", thousands(feet.round() as usize)),
        }
    }
}

/// Formats a number with thousands separators: "1,006,848".
pub fn thousands(number: usize) -> String {
    let mut digits = number.to_string();
    for at in (1..digits.len()).rev().skip(2).step_by(3) {
        digits.insert(at, ',');
    }
    digits
}

/// Formats a number with its noun: "1 point", "1,200 points".
pub fn count(number: usize, noun: &str) -> String {
    let ending = match number {
        1 => "",
        _ if noun.ends_with(['x', 's']) => "es",
        _ => "s",
    };
    format!("{} {noun}{ending}", thousands(number))
}

/// Joins items as an English list: "a, b and c".
pub fn list<T: AsRef<str>>(items: impl IntoIterator<Item = T>) -> String {
    let items: Vec<T> = items.into_iter().collect();
    let items: Vec<&str> = items.iter().map(AsRef::as_ref).collect();
    match items.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} and {last}", rest.join(", ")),
        _ => items.concat(),
    }
}

/// Lists the first few items, and counts the rest: "a, b, c, d, e and 20 more".
pub fn list_of_first(items: impl IntoIterator<Item = String, IntoIter: ExactSizeIterator>) -> String {
    const NAMED: usize = 5;
    let items = items.into_iter();
    let more = (items.len() > NAMED).then(|| format!("{} more", thousands(items.len() - NAMED)));
    list(items.take(NAMED).chain(more))
}

/// Returns a value in quotation marks for use in a sentence, or the word "blank" if it is blank.
pub fn quoted(value: &str) -> String {
    if value.trim().is_empty() { "blank".into() } else { format!("“{value}”") }
}

/// Capitalizes a message and ends it with a period. A file name at its start keeps its letter case.
pub fn sentence(message: &str) -> String {
    let starts_with_file =
        message.split(' ').next().is_some_and(|word| word.contains(['.', '/', '\\', '_', ':']));
    let text = if starts_with_file { message.into() } else { capitalised(message) };
    if text.ends_with(['.', '?']) { text } else { text + "." }
}

pub fn capitalised(text: &str) -> String {
    let mut letters = text.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_and_lists_read_naturally() {
        assert_eq!([0, 999, 1000, 1_006_848].map(thousands), ["0", "999", "1,000", "1,006,848"]);
        assert_eq!([count(1, "fix"), count(2, "fix"), count(0, "edit")], ["1 fix", "2 fixes", "0 edits"]);
        assert_eq!([list(["a"]), list(["a", "b", "c"])], ["a", "a, b and c"]);
        assert_eq!([Units::Feet.distance(30.48), Units::Feet.distance(1609.344)], ["100 ft", "1.0 mi"]);
    }
}
