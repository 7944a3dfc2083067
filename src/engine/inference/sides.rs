//! Pairs up a centerline's left and right fields, or its even and odd fields, so that one field of a pair is never
//! used for both sides.

use super::layer_sample::LayerSample;
use crate::data::address::Side;
use crate::data::schema::paired_names::{EVEN_AND_ODD, LEFT_AND_RIGHT};
use crate::data::schema::{LayerKind, Role, Slot};
use crate::support::wording::list;

/// Assigns the ESN, MSAG community and municipality roles to field pairs for the even and the odd house numbers.
pub fn give_parity_pairs(sample: &mut LayerSample) {
    if sample.kind != LayerKind::Roads {
        return;
    }
    for pair in EVEN_AND_ODD
        .pairs(&sample.layer.fields, |field| sample.is_free(field) && !sample.profiles[field].is_empty())
    {
        let stem = EVEN_AND_ODD.stem_of(sample.name(pair[0]));
        for role in [Role::Esn, Role::MsagCommunity, Role::Municipality] {
            let is_named =
                crate::data::schema::aliases::Spellings::of(sample.kind, role.into()).rank(&stem).is_some();
            if is_named && pair.iter().all(|&field| sample.is_free(field)) && sample.has_no_field_for(role) {
                give_by_parity(sample, role, pair);
            }
        }
    }
}

fn give_by_parity(sample: &mut LayerSample, role: Role, pair: [usize; 2]) {
    for (role, field) in role.by_parity().into_iter().flatten().zip(pair) {
        sample.give(role, field);
    }
}

/// Where a role has only one field of a pair, assigns the other field too. Records a doubt if a field is named for
/// one side and has no counterpart.
pub fn complete_pairs(sample: &mut LayerSample) {
    if sample.kind != LayerKind::Roads {
        return;
    }
    let twins = sample.twins();
    let parity_pairs = EVEN_AND_ODD.pairs(&sample.layer.fields, |_| true);
    for role in Slot::all(sample.kind).filter(|slot| slot.side == Some(Side::Left)).map(|slot| slot.role) {
        let slots = [role.into(), role.on(Side::Left), role.on(Side::Right)];
        let given: Vec<(Slot, usize)> =
            slots.into_iter().filter_map(|slot| Some((slot, sample.field(slot)?))).collect();
        if matches!(role, Role::From | Role::To) || slots.iter().any(|&slot| sample.is_settled(slot)) {
            continue;
        }
        if let [(_, left), (_, right)] = given[..]
            && role.by_parity().is_some()
            && let Some(&pair) =
                parity_pairs.iter().find(|pair| pair.contains(&left) && pair.contains(&right))
        {
            given.iter().for_each(|&(slot, _)| sample.reading.roles.assign(slot, None));
            give_by_parity(sample, role, pair);
        }
        let [(slot, field)] = given[..] else { continue };
        let has_it = |pair: &&[usize; 2]| {
            pair.contains(&field) && pair.iter().all(|&own| own == field || sample.is_free(own))
        };
        if let Some(&[left, right]) = twins.iter().find(has_it) {
            sample.reading.roles.assign(slot, None);
            sample.give(role.on(Side::Left), left);
            sample.give(role.on(Side::Right), right);
        } else if role.by_parity().is_some()
            && let Some(&pair) = parity_pairs.iter().find(has_it)
        {
            sample.reading.roles.assign(slot, None);
            give_by_parity(sample, role, pair);
        } else if let Some(side) =
            LEFT_AND_RIGHT.in_name(sample.name(field)).map(|at| Side::BOTH[at]).or(slot.side)
        {
            sample.reading.roles.assign(slot, None);
            sample.give(role.on(side), field);
            let text = format!(
                "{} is the {} of the {} side, and no field was found for the other side",
                sample.name(field),
                role.title().to_lowercase(),
                side.word()
            );
            // This function can run twice on a layer, and must not repeat its doubt.
            let missing = role.on(side.opposite());
            if sample.reading.doubts.iter().all(|doubt| doubt.slot != Some(missing)) {
                sample.doubt(missing, text);
            }
        }
    }
}

/// Records a doubt where two fields were taken as left and right although neither their names nor the points show
/// which is which. `with_known_sides` lists the roles that the points did settle.
pub fn doubt_unmarked_sides(sample: &mut LayerSample, with_known_sides: &[Role]) {
    for role in Slot::all(sample.kind).filter(|slot| slot.side == Some(Side::Left)).map(|slot| slot.role) {
        let [Some(left), Some(right)] = Side::BOTH.map(|side| sample.field(role.on(side))) else { continue };
        let is_marked =
            !LEFT_AND_RIGHT.pairs(&sample.layer.fields, |field| field == left || field == right).is_empty();
        let is_doubted = sample.reading.doubts.iter().any(|doubt| doubt.slot == Some(role.on(Side::Left)));
        let is_of_a_place = role.by_parity().is_some() || crate::data::schema::PLACE.contains(&role);
        let differ = || {
            (0..sample.layer.rows)
                .any(|row| !sample.text(left, row).eq_ignore_ascii_case(sample.text(right, row)))
        };
        if is_of_a_place
            && !is_marked
            && !is_doubted
            && !sample.is_chosen(role)
            && !with_known_sides.contains(&role)
            && differ()
        {
            let names = list([sample.name(left), sample.name(right)]);
            sample.doubt(
                role.on(Side::Left),
                format!("{names} were taken as the left and right {} by their order alone", role.code()),
            );
        }
    }
}
