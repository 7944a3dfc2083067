//! Assigns the roles that field names suggest, provided that the fields' values do not contradict them.

use super::layer_sample::LayerSample;
use super::profile::{has_letters, is_coordinate, is_house_number, is_parity, is_range_end};
use crate::data::address::Side;
use crate::data::schema::aliases::{Fit, is_nena_name, names_something_else, place_in_name};
use crate::data::schema::{LayerKind, NAME_PARTS, PLACE, Role, Slot, parse_day};

/// Settles the roles of the standard fields in a layer that follows the NENA schema.
pub fn settle_nena_fields(sample: &mut LayerSample) {
    if !sample.is_nena {
        return;
    }
    let field_of = |sample: &LayerSample, slot| {
        let named = (0..sample.profiles.len()).filter(|&field| is_nena_name(slot, sample.name(field)));
        named.filter(|&field| sample.is_free(field)).min_by_key(|&field| sample.profiles[field].is_empty())
    };
    let is_unused =
        |sample: &LayerSample, field: usize| sample.layer.rows > 0 && sample.profiles[field].is_empty();
    let has_filled = |sample: &LayerSample, role: Role| {
        let ranks = sample.ranks(role);
        sample.free_fields().into_iter().any(|field| ranks[field].is_some_and(|rank| rank.fit != Fit::Maybe))
    };
    // The standard fields may be left empty when another field holds the full name or address.
    let has_address = sample.kind == LayerKind::Points && has_filled(sample, Role::Address);
    let has_whole_name =
        has_address || has_filled(sample, Role::Street) || sample.field(Role::Street).is_some();
    let skips_parts =
        has_whole_name && field_of(sample, Role::Name.into()).is_some_and(|field| is_unused(sample, field));
    for slot in Slot::all(sample.kind) {
        if !sample.is_open(slot) {
            continue;
        }
        let Some(field) = field_of(sample, slot) else { continue };
        let is_skipped = match slot.role {
            // Blank is a value in the fields that decide a match, but an unused ESN is not compared.
            Role::MsagCommunity | Role::Esn => is_unused(sample, field),
            Role::Number => has_address && is_unused(sample, field),
            role => skips_parts && NAME_PARTS.contains(&role),
        };
        if !is_skipped {
            sample.settle(slot, Some(field));
        }
    }
}

/// Returns whether a role is decided elsewhere by weighing all the evidence, and not here by name.
fn is_weighed(kind: LayerKind, role: Role) -> bool {
    match role {
        Role::Street | Role::Address | Role::Number | Role::AddressTown => true,
        Role::From | Role::To => kind == LayerKind::Roads,
        _ => NAME_PARTS.contains(&role),
    }
}

/// Returns whether a field is unique and is not a row counter, which would change when the layer is exported again.
fn is_stable_id(sample: &LayerSample, field: usize) -> bool {
    const FEWEST_ROWS_TO_TOLERATE_FAULTS: usize = 20;
    const ROWS_PER_FAULT: f64 = 200.0;
    const FAULTS_ALWAYS_TOLERATED: f64 = 2.0;
    let profile = &sample.profiles[field];
    let is_counter = profile.mostly(|value| {
        value.parse().is_ok_and(|number: usize| number <= sample.layer.rows + sample.layer.rows / 100 + 2)
    });
    // A few repeated or missing ids are errors in their rows, and must not cost the field its role.
    let faults = (1.0 - profile.variety) * sample.layer.rows as f64;
    let tolerated = if sample.layer.rows < FEWEST_ROWS_TO_TOLERATE_FAULTS {
        0.0
    } else {
        (sample.layer.rows as f64 / ROWS_PER_FAULT).max(FAULTS_ALWAYS_TOLERATED)
    };
    faults < tolerated + 0.5 && !is_counter
}

/// Returns whether a field's values suit a role. A name that only might fit needs more support from the values.
fn values_allow(sample: &LayerSample, role: Role, field: usize, fit: Fit) -> bool {
    const LEAST_SHARE: f64 = 0.5;
    let profile = &sample.profiles[field];
    if profile.is_empty() {
        // An ALI field with no role is withheld, and so could never be filled in.
        return (sample.layer.rows == 0 || sample.kind == LayerKind::Ali) && fit <= Fit::Known;
    }
    match role {
        Role::From | Role::To => profile.share(is_range_end) >= LEAST_SHARE,
        Role::Longitude | Role::Latitude => profile.share(is_coordinate) >= LEAST_SHARE,
        Role::Parity => profile.share(is_parity) >= LEAST_SHARE,
        Role::Effective | Role::Expire => profile.share(|value| parse_day(value).is_some()) > 0.0,
        Role::Submit | Role::Valid | Role::Status | Role::IsRoad => true,
        // The field is shown once it has a role, so it must hold nothing but short codes.
        Role::ClassOfService => {
            profile.values().all(|value| value.len() <= 12 && !value.contains(' '))
                && profile.distinct() <= 40
        }
        Role::OneWay => {
            fit != Fit::Maybe || profile.mostly(|value| ["B", "FT", "TF", "0", "1", "-1"].contains(&value))
        }
        Role::Id => fit != Fit::Maybe || is_stable_id(sample, field),
        Role::Esn => fit != Fit::Maybe || profile.mostly(is_house_number),
        _ if fit == Fit::Maybe => !profile.is_flag() && profile.mostly(has_letters),
        _ => !profile.is_flag(),
    }
}

/// Assigns each role that is decided by name to the field whose name fits it best.
pub fn give_named_roles(sample: &mut LayerSample) {
    for slot in Slot::all(sample.kind) {
        if is_weighed(sample.kind, slot.role) || !sample.is_open(slot) {
            continue;
        }
        let mut candidates = Vec::new();
        for (field, rank) in sample.ranks(slot).into_iter().enumerate() {
            if let Some(rank) = rank
                && sample.is_free(field)
                && values_allow(sample, slot.role, field, rank.fit)
            {
                candidates.push((rank, field));
            }
        }
        if let Some(&(_, field)) = candidates.iter().min() {
            sample.give(slot, field);
        }
    }
    super::sides::give_parity_pairs(sample);
    give_places_named_within(sample);
    super::sides::complete_pairs(sample);
}

/// Assigns place roles to fields whose names contain a word for the place, such as SITUS_CITY or L_MUNI_NM.
fn give_places_named_within(sample: &mut LayerSample) {
    if sample.kind.is_telephone() {
        return;
    }
    let twins = if sample.kind == LayerKind::Roads { sample.twins() } else { Vec::new() };
    for field in sample.free_fields() {
        let name = sample.name(field);
        let Some(role) = place_in_name(name).filter(|role| PLACE.contains(role)) else { continue };
        let is_taken = Side::BOTH.iter().any(|&side| sample.reading.roles.field(role.on(side)).is_some());
        if is_taken
            || !sample.is_free(field)
            || names_something_else(name)
            || !values_allow(sample, role, field, Fit::Maybe)
        {
            continue;
        }
        match twins.iter().find(|twin| twin.contains(&field)) {
            Some(&[left, right]) if sample.is_free(left) && sample.is_free(right) => {
                sample.give(role.on(Side::Left), left);
                sample.give(role.on(Side::Right), right);
            }
            Some(_) => {}
            None => sample.give(role, field),
        }
    }
}
