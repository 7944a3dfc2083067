//! Reads a typed position: degrees in any usual spelling, a U.S. National Grid reference, or a layer's own X and Y.

use crate::data::geometry::{Bounds, Ground, LonLat};
use crate::data::layer::Crs;

/// One of the two halves of a position.
#[derive(Clone, Default)]
struct Half {
    /// The degrees, and any minutes and seconds.
    numbers: Vec<f64>,
    is_negative: bool,
    /// N, S, E or W.
    hemisphere: Option<char>,
}

impl Half {
    fn value(&self) -> Option<f64> {
        let (&last, whole) = self.numbers.split_last()?;
        let is_sound = whole.len() <= 2
            && whole.iter().all(|part| part.fract() == 0.0)
            && self.numbers[1..].iter().all(|&part| part < 60.0);
        let size = whole.iter().rfold(last, |finer, part| part + finer / 60.0);
        is_sound.then_some(if self.is_negative || matches!(self.hemisphere, Some('S' | 'W')) {
            -size
        } else {
            size
        })
    }
}

/// Takes a text apart into its two halves, if it has only numbers, hemispheres and the signs of a position.
fn halves(text: &str) -> Option<[Half; 2]> {
    let mut text = text.to_uppercase().replace(['−', '–'], "-");
    for label in ["LATITUDE", "LONGITUDE", "LONG", "LAT", "LON", "LNG", "DEG", "POINT", "X", "Y"] {
        text = text.replace(label, " ");
    }
    let (mut numbers, mut letters) = (Vec::new(), Vec::new());
    let mut rest = text.as_str();
    while let Some(first) = rest.chars().next() {
        let length =
            rest.find(|letter: char| !letter.is_ascii_digit() && letter != '.').unwrap_or(rest.len());
        if length > 0 {
            // The hyphens of 45-40-12 are no signs.
            let before = text[..text.len() - rest.len()].strip_suffix('-');
            let is_negative =
                before.is_some_and(|before| !before.ends_with(|letter: char| letter.is_ascii_digit()));
            numbers.push((rest[..length].parse::<f64>().ok()?, is_negative));
        } else if "NSEW".contains(first) {
            letters.push((first, numbers.len()));
        } else if !" \t,;/:=()+-°º˚'′’\"″”D".contains(first) {
            return None;
        }
        rest = &rest[length.max(first.len_utf8())..];
    }
    if numbers.is_empty() || numbers.len() % 2 == 1 {
        return None;
    }
    let size = numbers.len() / 2;
    let hemispheres = match letters[..] {
        [] => [None, None],
        [(first, _), (second, _)] => [Some(first), Some(second)],
        _ => return None,
    };
    Some([0, 1].map(|half| {
        let own = &numbers[half * size..][..size];
        Half {
            numbers: own.iter().map(|&(number, _)| number).collect(),
            is_negative: own[0].1,
            hemisphere: hemispheres[half],
        }
    }))
}

/// Reads a reference of the U.S. National Grid or MGRS, such as 18S UJ 2348 0647, as the southwest corner of its square.
fn national_grid(text: &str) -> Option<LonLat> {
    const LETTERS: &str = "ABCDEFGHJKLMNPQRSTUVWXYZ";
    const SQUARE_M: f64 = 100_000.0;
    const ROWS_REPEAT_M: f64 = 2_000_000.0;
    let text = text.to_uppercase().replace(' ', "");
    let (zone, rest) = text.split_at(text.find(|letter: char| !letter.is_ascii_digit())?);
    let zone: u32 = zone.parse().ok().filter(|zone| (1..=60).contains(zone))?;
    let (letters, digits) = rest.split_at_checked(3)?;
    let [band, column, row] = <[usize; 3]>::try_from(
        letters.chars().map(|letter| LETTERS.find(letter)).collect::<Option<Vec<_>>>()?,
    )
    .ok()?;
    if !digits.bytes().all(|digit| digit.is_ascii_digit()) || ![4, 6, 8, 10].contains(&digits.len()) {
        return None;
    }
    let (east, north) = digits.split_at(digits.len() / 2);
    let meters = |digits: &str| format!("{digits:0<5}").parse::<f64>().ok();
    let column = column.checked_sub(8 * ((zone as usize - 1) % 3)).filter(|&column| column < 8)?;
    let row = (row + if zone.is_multiple_of(2) { 15 } else { 0 }) % 20;
    let [easting, northing] =
        [(column + 1) as f64 * SQUARE_M + meters(east)?, row as f64 * SQUARE_M + meters(north)?];
    // The bands are eight degrees tall, and C starts at 80° south.
    let south = (band as f64 - 2.0) * 8.0 - 80.0;
    let crs = Crs::from_epsg(if south >= 0.0 { 32600 } else { 32700 } + zone).ok()?;
    let mut candidates =
        (0..5).filter_map(|turn| crs.to_lonlat([easting, northing + f64::from(turn) * ROWS_REPEAT_M]));
    candidates.find(|at| (south - 0.5..south + 8.5).contains(&at[1]))
}

/// Returns the positions that a text can mean. Readings near the data are preferred, and otherwise latitude comes first.
pub fn positions(text: &str, data: &Bounds, own_system: Option<&Crs>) -> Vec<LonLat> {
    const NEAR_M: f64 = 200_000.0;
    if let Some(position) = national_grid(text) {
        return vec![position];
    }
    let Some([first, second]) = halves(text) else { return Vec::new() };
    let (Some(a), Some(b)) = (first.value(), second.value()) else { return Vec::new() };
    let mut readings = match (first.hemisphere, second.hemisphere) {
        (Some('N' | 'S'), Some('E' | 'W')) => vec![[b, a]],
        (Some('E' | 'W'), Some('N' | 'S')) => vec![[a, b]],
        (None, None) => vec![[b, a], [a, b]],
        _ => Vec::new(),
    };
    readings.retain(|&at| at[0].abs() <= 180.0 && at[1].abs() <= 90.0);
    // Two small whole numbers are more likely the start of an address.
    let is_precise = first.numbers.len() > 1 || a.fract() != 0.0 || first.hemisphere.is_some();
    let plainest = readings.first().copied().filter(|_| is_precise);
    if first.hemisphere.is_none() {
        // Callers and dispatchers often leave out the minus of a western longitude.
        readings.extend(readings.clone().into_iter().filter(|at| at[0] > 0.0).map(|[lon, lat]| [-lon, lat]));
        let projected = own_system
            .filter(|crs| !crs.is_geographic() && first.numbers.len() == 1 && a.abs().max(b.abs()) > 1000.0);
        readings.extend(projected.and_then(|crs| crs.to_lonlat([a, b])));
    }
    readings.retain(|&at| !data.is_empty() && data.distance_m(&Ground::at(at[1]), at) <= NEAR_M);
    if readings.is_empty() { Vec::from_iter(plainest) } else { readings }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::geometry::distance_m;

    #[test]
    fn a_position_is_read_in_each_usual_spelling() {
        let (data, place) = (Bounds::of([[-111.5, 45.5], [-111.0, 46.0]]), [-111.5525, 45.8925]);
        for text in [
            "45.8925, -111.5525",
            "-111.5525 45.8925",
            "45.8925 111.5525",
            "+045.892500 -111.552500",
            "Lat: 45.8925 Long: −111.5525",
            "45.8925N 111.5525W",
            "W 111.5525, N 45.8925",
            "45°53'33\"N 111°33'09\"W",
            "45° 53.55' N, 111° 33.15' W",
            "45 53 33 -111 33 9",
            "45-53-33N 111-33-09W",
            "POINT (-111.5525 45.8925)",
        ] {
            let found = positions(text, &data, None);
            assert!(matches!(found[..], [at] if distance_m(at, place) < 0.01), "{text}: {found:?}");
        }
        for text in ["704 5", "12 14", "45 61 00 N 111 33 09 W", "704 N 5", "45.5", "100 W MAIN"] {
            assert_eq!(positions(text, &data, None), Vec::<LonLat>::new(), "{text}");
        }
    }

    #[test]
    fn the_national_grid_and_the_layers_own_system_are_read() {
        // The grid's standard gives this reference for the Washington Monument, which is at 323,480 E and 4,306,470 N in zone 18.
        let monument = [-77.0353, 38.8895];
        let utm = Crs::from_epsg(26918).unwrap();
        for text in ["18S UJ 2348 0647", "18suj23480647", "323480, 4306470"] {
            let found = positions(text, &Bounds::of([monument]), Some(&utm));
            assert!(matches!(found[..], [at] if distance_m(at, monument) < 20.0), "{text}: {found:?}");
        }
    }
}
