//! Reads dates and times in the forms that offices keep them.

use chrono::{DateTime, NaiveDate, NaiveDateTime, NaiveTime, SubsecRound, Utc};

const DAYS: [&str; 3] = ["%Y-%m-%d", "%m-%d-%Y", "%Y%m%d"];
const CLOCKS: [&str; 4] = ["%H:%M:%S%.f", "%H:%M", "%I:%M:%S %p", "%I:%M %p"];

/// Reads a date or a time, to the millisecond. One with no time zone is taken as UTC, and 1/2/2026 is in January. A
/// number of 11 to 13 digits counts milliseconds since 1970, as ArcGIS's web services do.
pub fn parse_time(text: &str) -> Option<DateTime<Utc>> {
    let text = text.trim();
    let whole = crate::data::layer::without_decimals(text);
    if (11..=13).contains(&whole.len())
        && let Ok(milliseconds) = whole.parse()
    {
        return DateTime::from_timestamp_millis(milliseconds);
    }
    let text = if whole.bytes().all(|digit| digit.is_ascii_digit()) { whole } else { text };
    let text = text.to_uppercase().replace('/', "-").replacen('T', " ", 1);
    if let Ok(time) = DateTime::parse_from_str(&text, "%Y-%m-%d %H:%M:%S%.f%#z") {
        return Some(time.to_utc().trunc_subsecs(3));
    }
    let (day, clock) = text.split_once(' ').unwrap_or((&text, ""));
    // chrono would take the 1 of 1-2-26 for a year.
    let has_whole_year = day.split('-').any(|number| number.len() >= 4);
    let day = DAYS.iter().find_map(|format| NaiveDate::parse_from_str(day, format).ok())?;
    let clock = match clock.trim() {
        "" => NaiveTime::MIN,
        clock => CLOCKS.iter().find_map(|format| NaiveTime::parse_from_str(clock, format).ok())?,
    };
    has_whole_year.then(|| NaiveDateTime::new(day, clock).and_utc().trunc_subsecs(3))
}

/// Returns whether a cell holds what databases store for no date: 0, or a day up to 1970-01-01 that is the first or last of
/// its year, or is 1899-12-30.
pub fn is_no_date(text: &str) -> bool {
    let is_epoch = |time: DateTime<Utc>| {
        let day = time.date_naive().to_string();
        day.as_str() <= "1970-01-01" && ["-01-01", "-12-30", "-12-31"].iter().any(|end| day.ends_with(end))
    };
    crate::data::layer::is_blank(text) || parse_time(text).is_some_and(is_epoch)
}

/// Writes a time as a GeoPackage stores it.
pub fn spell_time(time: DateTime<Utc>) -> String {
    time.format("%Y-%m-%dT%H:%M:%S%.3fZ").to_string()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_form_gives_the_same_time() {
        for text in [
            "2017-03-29T14:30:00Z",
            "2017-03-29T09:30:00.0004-05:00",
            "2017/03/29 14:30:00+00",
            "2017-03-29 14:30",
            "3/29/2017 2:30:00 PM",
            "1490797800000.0",
        ] {
            assert_eq!(
                parse_time(text).map(spell_time).as_deref(),
                Some("2017-03-29T14:30:00.000Z"),
                "{text}"
            );
        }
        assert_eq!(parse_time("20170329").map(spell_time).as_deref(), Some("2017-03-29T00:00:00.000Z"));
        assert_eq!(["yesterday", "1/2/26", "29/3/2017", "2017"].map(parse_time), [None; 4]);
        assert_eq!(["0", "1899/12/30 00:00:00", "1965-06-01"].map(is_no_date), [true, true, false]);
    }
}
