//! Writes the names of counties and municipalities as NENA wants them.

use std::collections::BTreeSet;

use crate::data::address::{fold, mixed_case, states};
use crate::data::schema::Role;
use crate::engine::index::{Allowance, Allowances};

pub const UNINCORPORATED: &str = "Unincorporated";

const COUNTY_ABBREVIATIONS: [&str; 3] = ["CO", "CO.", "CNTY"];

/// Returns a county's name in capitals without the word County or Parish.
pub fn without_county(name: &str) -> &str {
    match name.rsplit_once(' ') {
        Some((own, last)) if ["COUNTY", "PARISH"].contains(&last) || COUNTY_ABBREVIATIONS.contains(&last) => {
            own
        }
        _ => name,
    }
}

/// Returns a county's name as the Census Bureau has it, such as Gallatin County. A name stays as it is where the state
/// has other kinds of division by such a name, as Baltimore city is beside Baltimore County.
pub fn whole_county(name: &str, state: &str) -> String {
    const WITH_OTHER_DIVISIONS: [&str; 13] =
        ["AK", "AS", "CT", "DC", "FM", "GU", "MH", "MP", "PR", "PW", "UM", "VA", "VI"];
    const ALSO_CITIES: [(&str, &str); 5] = [
        ("MD", "BALTIMORE"),
        ("MO", "ST. LOUIS"),
        ("MO", "ST LOUIS"),
        ("MO", "SAINT LOUIS"),
        ("NV", "CARSON"),
    ];
    let capitals = fold(name);
    if let Some((own, _)) =
        name.rsplit_once(' ').filter(|(_, last)| COUNTY_ABBREVIATIONS.contains(&fold(last).as_str()))
    {
        return format!("{own} County");
    }
    let is_whole = capitals.split(' ').any(|word| ["COUNTY", "PARISH", "CITY"].contains(&word));
    let is_a_name =
        name.contains(char::is_alphabetic) && !name.contains(|digit: char| digit.is_ascii_digit());
    let is_plain = states::country_of(state) == Some("US")
        && !WITH_OTHER_DIVISIONS.contains(&state)
        && !ALSO_CITIES.contains(&(state, capitals.as_str()));
    match state {
        _ if is_whole || !is_a_name || !is_plain => name.into(),
        "LA" => format!("{name} Parish"),
        _ => format!("{name} County"),
    }
}

/// Returns whether a municipality field says that a place is in no town, as UNINC and HENRY CO do. `counties` are the
/// layers' counties, as `without_county` gives them.
pub fn says_unincorporated(value: &str, counties: &BTreeSet<String>) -> bool {
    let capitals = fold(value);
    let own = without_county(&capitals);
    capitals.starts_with("UNINC") || capitals == "COUNTY" || (own != capitals && counties.contains(own))
}

/// Returns the longest of the spellings of a place that the project treats as the same.
pub fn fullest_form(allowances: &Allowances, role: Role, value: &str) -> String {
    let capitals = fold(value);
    let mut fullest = capitals.as_str();
    for allowance in &allowances.0 {
        if let Allowance::SamePlace { role: code, values } = allowance
            && code == role.code()
        {
            for other in values
                .iter()
                .filter(|other| allowances.place(role, other) == allowances.place(role, &capitals))
            {
                fullest = std::cmp::max_by_key(fullest, other, |own| (own.len(), *own));
            }
        }
    }
    if fullest == capitals { value.into() } else { mixed_case(fullest) }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_county_gets_its_word_only_where_that_is_certain() {
        for (name, state, expected) in [
            ("Henry", "TN", "Henry County"),
            ("Henry Co", "", "Henry County"),
            ("Henry County", "TN", "Henry County"),
            ("Caddo", "LA", "Caddo Parish"),
            ("Baltimore", "MD", "Baltimore"),
            ("Fairfax", "VA", "Fairfax"),
            ("Wellington", "ON", "Wellington"),
            ("031", "MT", "031"),
            ("", "MT", ""),
        ] {
            assert_eq!(super::whole_county(name, state), expected);
        }
    }
}
