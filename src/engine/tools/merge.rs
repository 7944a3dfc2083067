//! Merges centerlines that meet end to end, joining their ranges. It undoes what a split does to each kind of field.

use super::split::vertex_between;
use crate::data::address::{Parity, Side};
use crate::data::geometry::tolerance::{MEETING_M, SNAPPED_M};
use crate::data::geometry::{Bounds, Ground, LonLat, Track, distance_m};
use crate::data::layer::{Layer, Row, Shape, is_blank};
use crate::data::schema::{Behavior, Feature, LineEnd, RangeSet, RangeValues, Role, range_in};
use crate::engine::edit::Edits;
use crate::engine::record::Reversal;
use crate::engine::side_effects::Concern;
use crate::support::error::{Result, bail};

/// A field in which merged features disagree. The merged feature has the first value until another is set.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Difference {
    pub field: usize,
    pub values: Vec<String>,
}

/// Adds a field to `differences`, unless `other` is a value that the kept feature has or that is listed.
pub(super) fn note_difference(
    edits: &Edits,
    kept: Feature,
    field: usize,
    other: &str,
    differences: &mut Vec<Difference>,
) {
    let layer = &edits.model.tables[kept.layer].layer;
    let (described, own) = (&layer.fields[field], edits.cell(kept, field));
    let is_known = |value: &str| described.holds_alike(value.trim(), other.trim());
    if !described.is_editable() || layer.is_formula(kept.row(), field) || is_known(own) {
        return;
    }
    match differences.iter_mut().find(|difference| difference.field == field) {
        Some(listed) if listed.values.iter().any(|value| is_known(value)) => {}
        Some(listed) => listed.values.push(other.into()),
        None => differences.push(Difference { field, values: vec![own.into(), other.into()] }),
    }
}

fn ends_of(edits: &Edits, road: Feature) -> Option<[LonLat; 2]> {
    Some(edits.model.roads().layer.track_of(&edits.shape(road))?.ends())
}

/// How a second line meets the first.
#[derive(Clone, Copy)]
struct Joint {
    /// The first line's end that it meets.
    end: LineEnd,
    at: LonLat,
    is_drawn_the_other_way: bool,
}

fn joint(edits: &Edits, first: Feature, second: Feature) -> Option<Joint> {
    use LineEnd::{End, Start};
    let (own, other) = (ends_of(edits, first)?, ends_of(edits, second)?);
    let meets = |&(end, other_end): &(LineEnd, LineEnd)| {
        distance_m(own[end as usize], other[other_end as usize]) <= MEETING_M
    };
    let (end, other_end) =
        [(End, Start), (Start, End), (End, End), (Start, Start)].into_iter().find(meets)?;
    Some(Joint { end, at: own[end as usize], is_drawn_the_other_way: end == other_end })
}

/// Joins two shapes, the second of which starts where the first ends. A vertex there that bends nothing is dropped,
/// unless `keeps_vertex`.
fn joined(layer: &Layer, earlier: &Shape, later: &Shape, keeps_vertex: bool) -> Shape {
    /// A geodatabase rounds a split's vertex off the line by less than this.
    const STRAIGHT_M: f64 = 0.001;
    let mut parts = earlier.parts.clone();
    let (Some(part), Some(next)) = (parts.last_mut(), later.parts.first()) else { return earlier.clone() };
    let at = part.len() - 1;
    part.extend(&next[usize::from(next[0].xy == part[at].xy)..]);
    if let (Some(plane), Some(&[before, vertex, after])) =
        (layer.crs.as_ref().and_then(|crs| crs.plane_at(part[at].xy)), part.get(at.saturating_sub(1)..at + 2))
    {
        let apart_m = |a: [f64; 2], b: [f64; 2]| plane.length_m(geo::Line::new(a, b));
        let between =
            vertex_between(before, after, apart_m(before.xy, vertex.xy) / apart_m(before.xy, after.xy));
        let is_level = |own: Option<f64>, other: Option<f64>| {
            own.zip(other).is_none_or(|(a, b)| (a - b).abs() <= STRAIGHT_M)
        };
        if !keeps_vertex
            && apart_m(between.xy, vertex.xy) <= STRAIGHT_M
            && is_level(between.z, vertex.z)
            && is_level(between.m, vertex.m)
        {
            part.remove(at);
        }
    }
    parts.extend_from_slice(&later.parts[1..]);
    Shape::new(parts)
}

fn cell(row: &Row, field: usize) -> &str {
    row.cells[field].as_deref().unwrap_or_default()
}

/// Gives the merged line one side's range in one set. `lines` are the two lines' values in the order of travel.
fn join_ranges(
    edits: &mut Edits,
    merged: Feature,
    set: RangeSet,
    side: Side,
    lines: [&Row; 2],
) -> Result<()> {
    let fields = set.ends(side);
    let cells = lines.map(|line| fields.map(|field| cell(line, field)));
    let mut ends = [cells[0][0], cells[1][1]];
    match cells.map(range_in) {
        _ if set.holds == RangeValues::Remarks => {}
        [None, None] => return Ok(()),
        [Some(_), None] => ends = cells[0],
        [None, Some(_)] => ends = cells[1],
        // A split leaves a range with no to number whole on both parts.
        [Some(earlier @ [_, 0]), Some(later)] if earlier == later => {}
        [Some([a, b]), Some([c, d])] => {
            let numbers = [a, b, c, d];
            let runs_on = numbers.is_sorted() || numbers.iter().rev().is_sorted();
            if !runs_on {
                let mut by_size = [0, 1, 2, 3];
                by_size.sort_by_key(|&at| numbers[at]);
                ends = [by_size[0], by_size[3]].map(|at| cells[at / 2][at % 2]);
                if a >= b && c >= d {
                    ends.reverse();
                }
            }
            let concern = if runs_on {
                (b.abs_diff(c) > 2).then_some(Concern::RangesHadAGap)
            } else {
                Some(Concern::RangesDidNotRunOn)
            };
            let has_two_parities = a % 2 == b % 2 && c % 2 == d % 2 && a % 2 != c % 2;
            let concern = if has_two_parities { Some(Concern::RangesDidNotRunOn) } else { concern };
            if let (Some(concern), RangeValues::Matched) = (concern, set.holds) {
                for field in fields {
                    edits.side_effects.doubt(merged, field, concern);
                }
            }
        }
    }
    fields.into_iter().zip(ends).try_for_each(|(field, text)| edits.set(merged, field, text))
}

fn merge_one(
    edits: &mut Edits,
    first: Feature,
    second: Feature,
    joint: Joint,
    differences: &mut Vec<Difference>,
) -> Result<()> {
    let (model, own) = (edits.model, edits.row(first));
    let roads = model.roads();
    let mut turned = Edits::new(model);
    if joint.is_drawn_the_other_way {
        turned.reverse_as(second.row(), Reversal::KeepingNumbers)?;
    }
    let other = turned.row(second);
    let lines = if joint.end == LineEnd::End { [&own, &other] } else { [&other, &own] };
    let has_range = |line: &Row, side: Side| {
        RangeSet::matched(&roads.roles)
            .is_some_and(|set| range_in(set.ends(side).map(|field| cell(line, field))).is_some())
    };
    for (field, behavior) in (0..roads.layer.fields.len()).map(|field| (field, roads.behaviors.of(field))) {
        let value = cell(&other, field);
        match *behavior {
            Behavior::Range(set) if set.fields[0][0] == field => {
                for side in Side::BOTH {
                    join_ranges(edits, first, set, side, lines)?;
                }
            }
            Behavior::AtEnd { end, .. } if end == joint.end => edits.follow_with(first, field, value),
            Behavior::Sided { side, goes_with_range: true, .. }
                if has_range(&own, side) != has_range(&other, side) =>
            {
                if has_range(&other, side) {
                    edits.follow_with(first, field, value);
                }
            }
            Behavior::Sided { side, .. }
                if roads.roles.field(Role::Parity.on(side)) == Some(field) && has_range(&own, side) =>
            {
                if Parity::parse(value) != Parity::parse(cell(&own, field)) {
                    edits.follow_with(first, field, Parity::Both.letter());
                }
            }
            Behavior::OneWay(ref codes) if joint.is_drawn_the_other_way && codes.lacks_opposite(value) => {
                edits.side_effects.doubt(first, field, Concern::TurnsTraffic);
                note_difference(edits, first, field, value, differences);
            }
            Behavior::ForeignId if is_blank(value) => {}
            // These are kept, or follow from the other fields and the shape.
            Behavior::Range(_)
            | Behavior::RangeLimit(_)
            | Behavior::AtEnd { .. }
            | Behavior::Measure(_)
            | Behavior::Composed(_)
            | Behavior::OwnId
            | Behavior::ByDirection { is_cost: true, .. } => {}
            _ => note_difference(edits, first, field, value, differences),
        }
    }
    let near = Bounds::of([joint.at]).grown_m(&Ground::at(joint.at[1]), MEETING_M);
    let ends_there = |track: Track| track.ends().iter().any(|&end| distance_m(end, joint.at) <= SNAPPED_M);
    let is_an_intersection =
        model.road_tree.within(&near).map(|(row, _)| Feature::road(row as usize)).any(|road| {
            ![first, second].contains(&road)
                && !edits.is_deleted(road)
                && roads.layer.track(road.row()).is_some_and(ends_there)
        });
    edits.reshape(first, joined(&roads.layer, &lines[0].shape, &lines[1].shape, is_an_intersection))?;
    edits.delete(second)
}

/// Merges centerlines into the first, which keeps its id and its direction. Returns the fields in which they differ.
pub fn merge_lines(edits: &mut Edits, first: Feature, others: &[Feature]) -> Result<Vec<Difference>> {
    let (mut left, mut differences) = (others.to_vec(), Vec::new());
    if left.is_empty() || left.contains(&first) {
        bail!("merging takes two different centerlines");
    }
    while let Some(&stray) = left.first() {
        let Some((place, joint)) =
            left.iter().enumerate().find_map(|(place, &other)| Some((place, joint(edits, first, other)?)))
        else {
            let [first, stray] = [first, stray].map(|road| edits.model.row_label(road));
            bail!("centerline {stray} does not meet centerline {first} end to end");
        };
        merge_one(edits, first, left.remove(place), joint, &mut differences)?;
    }
    differences.sort_by_key(|difference| difference.field);
    Ok(differences)
}
