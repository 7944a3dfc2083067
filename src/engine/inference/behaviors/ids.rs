//! Finds a feature's own ids, the ids that other systems give it, and the codes that a whole street shares.

use foldhash::{HashMap, HashSet};

use super::study::Study;
use crate::data::schema::aliases::plain;
use crate::data::schema::{Behavior, LayerKind, Role};
use crate::engine::inference::layer_sample::share_of;

/// Returns the share of a field's values that are distinct, and the number of filled cells in the sample.
fn variety(study: &Study, field: usize) -> (f64, usize) {
    let values: Vec<&str> = study
        .rows
        .iter()
        .filter(|&&row| !study.is_blank(field, row))
        .map(|&row| study.text(field, row))
        .collect();
    let mut distinct = HashSet::from_iter(&values).len() as f64 / values.len().max(1) as f64;
    // A sample of a large layer has few repeats even of a street's code.
    let (layer, sampled) = (&study.table.layer, study.rows.len().max(1));
    let filled_rows = values.len() as f64 / sampled as f64 * layer.live_count() as f64;
    distinct = distinct.min(layer.columns[field].dictionary().len() as f64 / filled_rows.max(1.0));
    (distinct, values.len())
}

pub fn claim_own(study: &mut Study) {
    const LEAST_KEY_VARIETY: f64 = 0.9;
    let layer = &study.table.layer;
    for field in study.open_fields() {
        let name = plain(study.name(field));
        // A file that was exported from a database keeps that database's key as a field.
        let is_a_key = name.starts_with("objectid")
            || name == "globalid"
            || (["id", "fid", "oid", "gid", "ogcfid"].contains(&name.as_str())
                && variety(study, field).0 > LEAST_KEY_VARIETY);
        let is_own = match study.role(field) {
            Some(role) => role == Role::Id,
            None => is_a_key || layer.identifier_field == Some(field) || layer.fields[field].is_unique,
        };
        if is_own {
            study.claim(field, Behavior::OwnId);
        }
    }
}

fn is_named_as_id(study: &Study, field: usize) -> bool {
    let name = plain(study.name(field));
    let ends_in_id = name.ends_with("id")
        && !["grid", "valid", "paid", "mid", "wid"].iter().any(|word| name.ends_with(word));
    ends_in_id
        || study.name_has_word(field, &["id", "key", "num", "number", "no", "code"])
        || name.ends_with("num")
}

/// Returns whether each street has one value, and most streets their own.
fn is_street_code(study: &Study, field: usize) -> bool {
    const FEWEST_REPEATS: usize = 3;
    const LEAST_SAME: f64 = 0.8;
    let mut codes = HashMap::<String, &str>::default();
    let mut repeats = Vec::new();
    for &row in study.rows.iter().filter(|&&row| !study.is_blank(field, row)) {
        let (street, code) = (study.street_name(row), study.text(field, row));
        if !street.is_empty() {
            repeats.extend(codes.insert(street, code).map(|earlier| earlier == code));
        }
    }
    if repeats.len() < FEWEST_REPEATS {
        let is_named = study.name_has(field, &["street", "stname", "stcode", "nameid"]);
        return is_named && repeats.iter().all(|&is_same| is_same);
    }
    let distinct = HashSet::from_iter(codes.values()).len();
    share_of(repeats, |is_same| is_same) >= LEAST_SAME && distinct > 1 && distinct * 10 >= codes.len() * 8
}

/// Returns whether a field numbers the segments of each street, so that a split must not repeat its value.
fn counts_within_streets(study: &Study, field: usize) -> bool {
    const FEWEST_REPEATS: usize = 3;
    const LEAST_NEW: f64 = 0.9;
    if !study.name_has_word(field, &["segment", "seg", "segno", "segnum"]) {
        return false;
    }
    let (mut streets, mut segments) = (HashSet::default(), HashSet::default());
    let mut later_segments = Vec::new();
    for &row in study.rows.iter().filter(|&&row| !study.is_blank(field, row)) {
        let is_new = segments.insert((study.street_name(row), study.text(field, row)));
        if !streets.insert(study.street_name(row)) {
            later_segments.push(is_new);
        }
    }
    later_segments.len() >= FEWEST_REPEATS && share_of(later_segments, |is_new| is_new) >= LEAST_NEW
}

pub fn claim_others(study: &mut Study) {
    /// If this many values all differ, the field is an id whatever its name.
    const MANY_VALUES: usize = 20;
    const LEAST_CODES: f64 = 0.9;
    const LEAST_VARIETY_IF_NAMED: f64 = 0.8;
    const LEAST_VARIETY: f64 = 0.99;
    let has_streets = matches!(study.table.kind(), LayerKind::Points | LayerKind::Roads);
    for field in study.free_fields() {
        let is_well_known = study
            .name_has(field, &["parcel", "taxacc", "taxid", "taxlot", "taxmap", "tlid", "account"])
            || study.name_has_word(field, &["pin", "apn", "gpin", "pid"]);
        let (variety, values) = variety(study, field);
        let is_named = is_named_as_id(study, field);
        let looks_like_codes = || {
            study.share(field, |value| {
                value.contains(|letter: char| letter.is_ascii_digit()) && !value.contains([' ', '.', ':'])
            }) >= LEAST_CODES
                && !study.holds_dates(field)
        };
        if is_well_known || (study.table.kind() == LayerKind::Roads && counts_within_streets(study, field)) {
            study.claim(field, Behavior::ForeignId);
        } else if is_named
            && has_streets
            && values > 0
            && !study.name_has(field, &["num"])
            && is_street_code(study, field)
        {
            study.claim(field, Behavior::StreetCode);
        } else if ((is_named && values > 1 && variety >= LEAST_VARIETY_IF_NAMED)
            || (values >= MANY_VALUES && variety >= LEAST_VARIETY))
            && looks_like_codes()
        {
            study.claim(field, Behavior::ForeignId);
        }
    }
}
