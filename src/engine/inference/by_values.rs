//! Assigns the secondary roles that can be recognized from a column's values, such as coordinates, status and unit.
//! Also warns of columns that look like address parts but got no role.

use foldhash::HashMap;

use super::Doubt;
use super::layer_sample::{LayerSample, best_of, share_of};
use super::profile::{has_type, is_direction, is_fraction, is_guid, is_labelled_unit, is_type};
use super::spelling::{Speller, Spelling, agreement};
use crate::data::address::{Numbering, split_address};
use crate::data::layer::{ShapeKind, ValueId, parse_coordinate};
use crate::data::schema::aliases::{names_something_else, plain};
use crate::data::schema::{LayerKind, LeftOut, NAME_PARTS, Role};

/// Assigns an open role if exactly one free field fits it, and returns that field.
fn give_if_alone(
    sample: &mut LayerSample,
    role: Role,
    fits: impl Fn(&LayerSample, usize) -> bool,
) -> Option<usize> {
    if !sample.is_open(role) {
        return None;
    }
    let fitting: Vec<usize> = sample.free_fields().into_iter().filter(|&field| fits(sample, field)).collect();
    let [field] = fitting[..] else { return None };
    sample.give(role, field);
    Some(field)
}

/// Finds a table's longitude and latitude fields by their values: degrees in North America, with several decimals.
pub fn give_coordinates(sample: &mut LayerSample) {
    /// A value with no more characters than this has too few decimals to locate an address.
    const LONGEST_ROUGH_VALUE: usize = 6;
    if sample.kind != LayerKind::Points
        || (sample.layer.shapes.kind != ShapeKind::None && sample.layer.coordinate_fields.is_none())
    {
        return;
    }
    for (role, degrees) in [(Role::Longitude, -180.0..-50.0), (Role::Latitude, 13.0..84.0)] {
        let is_degrees = |value: &str| {
            value.len() > LONGEST_ROUGH_VALUE
                && parse_coordinate(value).is_some_and(|own| degrees.contains(&own) && own.fract() != 0.0)
        };
        if let Some(field) =
            give_if_alone(sample, role, |sample, field| sample.profiles[field].mostly(is_degrees))
        {
            sample.doubt(
                role,
                format!("{} was taken as the role {} from its values alone", sample.name(field), role.code()),
            );
        }
    }
}

/// Finds the status, the one-way field, the id, the number suffix and the unit.
pub fn give_lesser_roles(sample: &mut LayerSample) {
    const IN_USE: [&str; 7] = ["ACTIVE", "CURRENT", "BUILT", "EXISTING", "OPEN", "IN SERVICE", "CONSTRUCTED"];
    const LEAST_IN_USE: f64 = 0.5;
    const ID_VARIETY: f64 = 0.95;
    const LEAST_FRACTIONS: f64 = 0.3;
    give_if_alone(sample, Role::Status, |sample, field| {
        let profile = &sample.profiles[field];
        let mut all_values = sample.layer.columns[field].filled();
        profile.share(|value| IN_USE.contains(&value)) >= LEAST_IN_USE
            && all_values.any(|value| LeftOut::of_status(&value.to_uppercase()).is_some())
    });
    give_if_alone(sample, Role::OneWay, |sample, field| {
        let profile = &sample.profiles[field];
        profile.mostly(|value| ["B", "FT", "TF"].contains(&value))
            && profile.values().any(|value| value != "B")
    });
    give_if_alone(sample, Role::Id, |sample, field| {
        let profile = &sample.profiles[field];
        sample.is_anonymous(field) && profile.variety > ID_VARIETY && profile.mostly(is_guid)
    });
    give_if_alone(sample, Role::NumberSuffix, |sample, field| is_named_as_number_suffix(sample.name(field)));
    give_if_alone(sample, Role::NumberSuffix, |sample, field| {
        sample.profiles[field].share(is_fraction) >= LEAST_FRACTIONS || repeats_the_suffixes(sample, field)
    });
    super::subaddress::give_roles(sample);
    give_unit(sample);
}

/// Returns whether a name says both number and suffix, as ST_NUMSUFF and HOUSE_FRAC do.
fn is_named_as_number_suffix(name: &str) -> bool {
    let letters = plain(name);
    let has_any = |words: &[&str]| words.iter().any(|word| letters.contains(word));
    has_any(&["num", "nbr", "house", "hse", "civic", "hno"])
        && has_any(&["suf", "sfx", "frac"])
        && !names_something_else(name)
}

/// Returns whether a field repeats the number suffix of the full address, such as the A of 14-A Elm St.
fn repeats_the_suffixes(sample: &LayerSample, field: usize) -> bool {
    const LEAST_SHARE: f64 = 0.8;
    let Some(address) = sample.field(Role::Address) else { return false };
    let filled = sample.rows.iter().filter(|&&row| !sample.text(field, row).is_empty());
    let is_the_suffix = |&row: &usize| {
        let number = Numbering::Plain.parse(split_address(sample.text(address, row)).0);
        number.is_some_and(|number| number.suffix.eq_ignore_ascii_case(sample.text(field, row)))
    };
    share_of(filled, is_the_suffix) >= LEAST_SHARE
}

/// Returns a few rows for each sampled address that several points share.
fn points_sharing_addresses(sample: &LayerSample) -> Vec<Vec<usize>> {
    const MOST_ROWS: usize = 6;
    let (Some(number), Some(name)) =
        (sample.field(Role::Number), sample.field(Role::Street).or(sample.field(Role::Name)))
    else {
        return Vec::new();
    };
    let address =
        |row: usize| -> [ValueId; 2] { [number, name].map(|field| sample.layer.columns[field].id(row)) };
    let numbered = sample.rows.iter().filter(|&&row| !sample.text(number, row).is_empty());
    let mut groups: HashMap<_, Vec<usize>> = numbered.map(|&row| (address(row), Vec::new())).collect();
    for row in 0..sample.layer.rows {
        if let Some(rows) = groups.get_mut(&address(row)) {
            rows.push(row);
        }
    }
    let mut groups: Vec<Vec<usize>> = groups.into_values().filter(|rows| rows.len() > 1).collect();
    for rows in &mut groups {
        rows.sort_by_cached_key(|&row| sample.layer.digest(row));
        rows.truncate(MOST_ROWS);
    }
    groups
}

/// Finds the unit field: one that tells apart points that share an address, and is mostly blank elsewhere.
fn give_unit(sample: &mut LayerSample) {
    const LONGEST_BARE_UNIT: usize = 5;
    const MOST_FILLED: f64 = 0.8;
    /// The field must be filled at one in this many of the shared addresses.
    const GROUPS_PER_FILLED_GROUP: usize = 5;
    const LABELED_WEIGHT: f64 = 0.7;
    const LEAST_SCORE: f64 = 0.7;
    if !sample.is_open(Role::Unit) {
        return;
    }
    let could_be = |&field: &usize| {
        let profile = &sample.profiles[field];
        let is_short = |value: &str| {
            is_labelled_unit(value) || (value.len() <= LONGEST_BARE_UNIT && !value.contains('.'))
        };
        profile.mostly(is_short)
            && !profile.is_flag()
            && !profile.mostly(is_type)
            && !profile.mostly(is_direction)
            && (profile.filled < MOST_FILLED || profile.mostly(is_labelled_unit))
            && !names_something_else(sample.name(field))
    };
    let candidates: Vec<usize> = sample.free_fields().into_iter().filter(could_be).collect();
    if candidates.is_empty() {
        return;
    }
    let groups = points_sharing_addresses(sample);
    let score = |&field: &usize| {
        let filled = groups.iter().filter(|rows| rows.iter().any(|&row| !sample.text(field, row).is_empty()));
        let differing = share_of(filled.clone().flat_map(|rows| rows.windows(2)), |pair| {
            sample.text(field, pair[0]) != sample.text(field, pair[1])
        });
        let is_common = filled.count() * GROUPS_PER_FILLED_GROUP >= groups.len();
        differing * f64::from(is_common) + LABELED_WEIGHT * sample.profiles[field].share(is_labelled_unit)
    };
    if let Some(field) = best_of(candidates, LEAST_SCORE, score) {
        sample.give(Role::Unit, field);
    }
}

/// Warns of each filled column that looks like part of an address and has no role.
pub fn warn_of_unused(sample: &mut LayerSample) {
    const LEAST_WITH_TYPE: f64 = 0.5;
    const LONE_DIRECTION_MOST_FILLED: f64 = 0.5;
    const LEAST_UNITS: f64 = 0.5;
    const LEAST_REPEATED: f64 = 0.8;
    const LEAST_AGREEMENT: f64 = 0.7;
    if !matches!(sample.kind, LayerKind::Points | LayerKind::Roads | LayerKind::Msag) {
        return;
    }
    let speller = Speller::new(sample, sample.rows.clone());
    let in_use =
        || NAME_PARTS.into_iter().chain([Role::Street, Role::Address]).filter_map(|role| sample.field(role));
    let names_have_types = sample.field(Role::PostType).is_some()
        || in_use().any(|field| sample.profiles[field].share(has_type) >= LEAST_WITH_TYPE);
    let mut unused = Vec::new();
    for field in sample.free_fields() {
        let profile = &sample.profiles[field];
        // One letter on most rows is a code, such as S for a street.
        let varies_like_directions = || {
            profile.values().filter(|value| is_direction(value)).count() > 1
                || (profile.filled < LONE_DIRECTION_MOST_FILLED && !profile.mostly(|value| value == "N"))
        };
        let looks = if profile.is_flag() || names_something_else(sample.name(field)) {
            continue;
        } else if profile.mostly(is_direction) && varies_like_directions() {
            "directions"
        } else if profile.mostly(is_type) && !names_have_types {
            "street types"
        } else if sample.kind == LayerKind::Points && profile.share(is_labelled_unit) >= LEAST_UNITS {
            "units"
        } else {
            continue;
        };
        let own = speller.names(&Spelling::of(Role::Name, field));
        let is_in_name = in_use().any(|used| {
            speller.repeats(used, Role::PostType, field) > LEAST_REPEATED
                || agreement(&own, &speller.names(&Spelling::of(Role::Name, used))) > LEAST_AGREEMENT
        });
        if !is_in_name {
            let text = format!(
                "{} looks like {looks} and has no role, so it is not part of any address",
                sample.name(field)
            );
            unused.push(Doubt { slot: None, text });
        }
    }
    sample.reading.doubts.extend(unused);
}
