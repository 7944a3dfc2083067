//! Parses and writes longitudes and latitudes in degrees, minutes and seconds, as in 40° 26' 46.3" N.

use std::ops::Range;

const HEMISPHERES: &str = "NSEWnsew";

/// Returns the byte ranges of the degrees, minutes and seconds in a text, if it is such an angle.
fn numbers_in(text: &str) -> Option<Vec<Range<usize>>> {
    let mut numbers: Vec<Range<usize>> = Vec::new();
    for (at, letter) in text.char_indices() {
        if letter.is_ascii_digit() || letter == '.' {
            match numbers.last_mut() {
                Some(last) if last.end == at => last.end += 1,
                _ => numbers.push(at..at + 1),
            }
        } else if !(HEMISPHERES.contains(letter) || " -−°º˚:'′’\"″”dD".contains(letter)) {
            return None;
        }
    }
    // A date or a parcel number has hyphens too, so an angle must have a degree sign or a hemisphere.
    let is_marked = text.contains(['°', 'º', '˚']) || text.contains(|letter| HEMISPHERES.contains(letter));
    (is_marked && (1..=3).contains(&numbers.len()) && (numbers.len() > 1 || text.contains('.')))
        .then_some(numbers)
}

/// Reads an angle in degrees. South and west are negative.
pub fn parse(text: &str) -> Option<f64> {
    let numbers = numbers_in(text)?;
    let (before, after) = (&text[..numbers[0].start], &text[numbers[numbers.len() - 1].end..]);
    let between = &text[before.len()..text.len() - after.len()];
    if between.contains(|letter| HEMISPHERES.contains(letter)) {
        return None;
    }
    let mut degrees = 0.0;
    for (place, span) in numbers.iter().enumerate() {
        let number: f64 = text[span.clone()].parse().ok()?;
        if number > if place == 0 { 180.0 } else { 60.0 } {
            return None;
        }
        degrees += number / 60_f64.powi(place as i32);
    }
    let is_negative = before.contains(['-', '−', 'S', 's', 'W', 'w']) || after.contains(['S', 'W', 'w']);
    Some(if is_negative { -degrees } else { degrees })
}

/// Formats an angle in the style of `like`. Returns `None` if `like` is not such an angle, or is in the other
/// hemisphere.
pub fn write_like(degrees: f64, like: &str) -> Option<String> {
    let numbers = numbers_in(like)?;
    if parse(like)?.signum() != degrees.signum() {
        return None;
    }
    let last = &like[numbers[numbers.len() - 1].clone()];
    let decimals = last.split_once('.').map_or(0, |(_, fraction)| fraction.len()).min(9);
    let steps_in_last = 10_u64.pow(decimals as u32);
    // Rounding once, in the smallest unit, keeps 59.9996 seconds from becoming 60.
    let mut steps_in_unit = steps_in_last * 60_u64.pow(numbers.len() as u32 - 1);
    let mut steps = (degrees.abs() * steps_in_unit as f64).round() as u64;
    let (mut text, mut end) = (String::new(), 0);
    for span in &numbers {
        let whole = like[span.clone()].split('.').next().unwrap_or_default();
        let width = if whole.starts_with('0') { whole.len() } else { 0 };
        text += &format!("{}{:0width$}", &like[end..span.start], steps / steps_in_unit);
        steps %= steps_in_unit;
        (steps_in_unit, end) = (steps_in_unit / 60, span.end);
    }
    if decimals > 0 {
        text += &format!(".{steps:0decimals$}");
    }
    Some(text + &like[end..])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_angle_is_read_and_written_back_in_its_own_form() {
        for (text, degrees) in [
            ("40° 30' 36.000\" N", 40.51),
            ("100°15'09\"W", -100.2525),
            ("W 100 15.15", -100.2525),
            ("-100° 15′ 9.0″", -100.2525),
            ("40-30-36.00N", 40.51),
            ("100.2525 W", -100.2525),
        ] {
            assert!((parse(text).unwrap() - degrees).abs() < 1e-9, "{text}");
            assert_eq!(write_like(degrees, text).unwrap(), text);
        }
        assert_eq!(write_like(40.999_999_99, "40° 30' 36.0\" N").unwrap(), "41° 0' 0.0\" N");
        for text in ["2020-01-15", "12-034-10", "N95W18", "40° 75' N", "12 E", "100 N 200 E"] {
            assert_eq!(parse(text), None, "{text}");
        }
    }
}
