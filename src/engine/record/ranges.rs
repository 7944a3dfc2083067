//! Updates the fields that repeat or derive from a centerline's address ranges when those change.

use crate::data::address::Side;
use crate::data::layer::is_blank;
use crate::data::schema::{Behavior, Feature, RangeSet, RangeValues, odd_side, opposite_of, range_in};
use crate::engine::edit::Edits;
use crate::engine::side_effects::Concern;

type Ranges = [Option<[u32; 2]>; 2];

fn ranges_in<'a>(set: RangeSet, cell: impl Fn(usize) -> &'a str + Copy) -> Ranges {
    set.fields.map(|ends| range_in(ends.map(cell)))
}

/// Returns whether one range has all the numbers of another.
fn covers(outer: Option<[u32; 2]>, inner: Option<[u32; 2]>) -> bool {
    match (outer, inner) {
        (_, None) => true,
        (None, Some(_)) => false,
        (Some([from, to]), Some(inner)) => {
            let has_its_parity = from % 2 != to % 2 || inner.iter().all(|end| end % 2 == from % 2);
            has_its_parity && inner.iter().all(|end| (from.min(to)..=from.max(to)).contains(end))
        }
    }
}

pub(super) fn follow(edits: &mut Edits, road: Feature) {
    let table = &edits.model.tables[road.layer];
    let Some(matched) = RangeSet::matched(&table.roles) else { return };
    let before = ranges_in(matched, |field| edits.cell_before(road, field));
    let after = ranges_in(matched, |field| edits.cell(road, field));
    if before == after {
        return;
    }
    let is_new = edits.original(road).is_none();
    for (field, behavior) in table.behaviors.iter() {
        match behavior {
            Behavior::Range(set) if set.fields[0][0] == field => follow_in_set(edits, road, *set, matched),
            _ if edits.is_changed(road, field) => {}
            Behavior::RangeLimit(limit) if limit.of(before) != limit.of(after) => {
                let held = edits.cell(road, field);
                let was_true = limit
                    .of(before)
                    .map_or(is_blank(held), |number| held.trim().parse() == Ok(f64::from(number)));
                if was_true {
                    edits.follow_with(road, field, &limit.of(after).unwrap_or(0).to_string());
                } else if !is_blank(held) {
                    edits.side_effects.doubt(road, field, Concern::Unclear);
                }
            }
            Behavior::SideCode(code) => {
                let Some(when_left) = code.when_left_is_odd.as_deref() else { continue };
                let saying = |ranges: Ranges| match odd_side(ranges)? {
                    Side::Left => Some(when_left),
                    Side::Right => opposite_of(&code.opposites, when_left),
                };
                let was_true = saying(before)
                    .is_some_and(|said| said.eq_ignore_ascii_case(edits.cell(road, field).trim()));
                if (is_new || was_true)
                    && let Some(said) = saying(after)
                {
                    edits.follow_with(road, field, said);
                }
            }
            _ => {}
        }
    }
}

/// Updates a secondary range set that copies the matched one or is on a new line. Flags any other that no longer
/// fits.
fn follow_in_set(edits: &mut Edits, road: Feature, set: RangeSet, matched: RangeSet) {
    if matches!(set.holds, RangeValues::Matched | RangeValues::Remarks) {
        return;
    }
    let [own_before, matched_before] =
        [set, matched].map(|set| ranges_in(set, |field| edits.cell_before(road, field)));
    let matched_after = ranges_in(matched, |field| edits.cell(road, field));
    for side in Side::BOTH {
        let at = side as usize;
        let is_edited = set.ends(side).iter().any(|&field| edits.is_changed(road, field));
        if is_edited || matched_before[at] == matched_after[at] {
            continue;
        }
        // On a new line the actual ranges are the least that the potential ones can be.
        let is_a_copy = set.holds == RangeValues::Copy && own_before[at] == matched_before[at];
        if is_a_copy || edits.original(road).is_none() {
            for (own, source) in set.ends(side).into_iter().zip(matched.ends(side)) {
                let value = edits.cell(road, source).to_owned();
                edits.follow_with(road, own, &value);
            }
            continue;
        }
        let fits =
            |matched: Option<[u32; 2]>| covers(own_before[at], matched) || covers(matched, own_before[at]);
        let no_longer_covers =
            covers(own_before[at], matched_before[at]) && !covers(own_before[at], matched_after[at]);
        if own_before[at].is_some()
            && (no_longer_covers || (fits(matched_before[at]) && !fits(matched_after[at])))
        {
            for field in set.ends(side) {
                edits.side_effects.doubt(road, field, Concern::RangeOutOfStep);
            }
        }
    }
}
