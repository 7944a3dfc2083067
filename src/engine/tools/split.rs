//! Splits a centerline in two, and divides its ranges so that no number is lost or duplicated.

use super::new_row::add_copy;
use crate::data::address::{HouseNumber, Parity, Side, Span};
use crate::data::geometry::tolerance::SNAPPED_M;
use crate::data::geometry::{Ground, LonLat, Track, between};
use crate::data::layer::is_blank;
use crate::data::layer::{Layer, Shape, Vertex};
use crate::data::schema::{Feature, LayerId, RangeSet, RangeValues, Role, house_number_in};
use crate::engine::edit::Edits;
use crate::engine::index::{Allowance, Member, Model, SideId};
use crate::engine::record::{divide_at_ends, surroundings};
use crate::engine::side_effects::Concern;
use crate::support::error::{Result, bail};

/// Returns the vertex at the fraction `share` of the way from one to another. Z and M are interpolated.
pub(super) fn vertex_between(from: Vertex, to: Vertex, share: f64) -> Vertex {
    let blend = |from: Option<f64>, to: Option<f64>| Some(from? + (to? - from?) * share);
    Vertex { xy: between(from.xy, to.xy, share), z: blend(from.z, to.z), m: blend(from.m, to.m) }
}

/// The point on a shape that is nearest to a position.
pub(super) struct Foot {
    pub part: usize,
    /// The index, within the part, of the vertex that ends the edge.
    pub next: usize,
    pub vertex: Vertex,
}

pub(super) fn foot_on(layer: &Layer, shape: &Shape, position: LonLat) -> Option<Foot> {
    let ground = Ground::at(position[1]);
    let mut nearest: Option<(f64, Foot)> = None;
    for (part, lonlats) in layer.positions_in(shape).iter().enumerate() {
        for next in 1..lonlats.len() {
            let Some(edge) = Track::new([&lonlats[next - 1..=next]].into_iter()) else { continue };
            let at = edge.nearest(position);
            let [from, to] = [next - 1, next].map(|at| shape.parts[part][at]);
            let vertex = match ground.distance_m(lonlats[next - 1], at) {
                ..=SNAPPED_M => from,
                along_m if along_m >= edge.length_m - SNAPPED_M => to,
                along_m => vertex_between(from, to, along_m / edge.length_m),
            };
            let apart_m = ground.distance_m(position, at);
            if nearest.as_ref().is_none_or(|(least_m, _)| apart_m < *least_m) {
                nearest = Some((apart_m, Foot { part, next, vertex }));
            }
        }
    }
    nearest.map(|(_, foot)| foot)
}

pub(super) fn cut(shape: &Shape, Foot { part, next, vertex }: Foot) -> [Shape; 2] {
    let (mut first, mut second) = (shape.parts[..=part].to_vec(), shape.parts[part..].to_vec());
    first[part].truncate(next);
    if first[part].last() != Some(&vertex) {
        first[part].push(vertex);
    }
    second[0].drain(..next);
    if second[0].first() != Some(&vertex) {
        second[0].insert(0, vertex);
    }
    [first, second].map(|parts| Shape::new(parts.into_iter().filter(|part| part.len() > 1).collect()))
}

/// Returns the from and to numbers in two fields after the edits so far, if they hold a range.
fn ends_in(edits: &Edits, road: Feature, fields: [usize; 2]) -> Option<[HouseNumber; 2]> {
    let [from, to] =
        fields.map(|field| edits.model.index.comparison.numbering.parse(edits.cell(road, field)));
    Some([from?.number, to?.number]).filter(|ends| ends.iter().any(|end| end.0 > 0))
}

/// Writes from and to numbers into two fields, keeping any prefix that they have. `None` clears the range.
fn write_ends(
    edits: &mut Edits,
    road: Feature,
    fields: [usize; 2],
    ends: Option<[HouseNumber; 2]>,
) -> Result<()> {
    let model = edits.model;
    for (at, field) in fields.into_iter().enumerate() {
        let old = model.index.comparison.numbering.parse(edits.cell(road, field));
        let text = match (ends, old) {
            (Some(ends), Some(old)) if old.number == ends[at] => continue,
            (Some(ends), old) => format!("{}{}", old.map_or("", |old| old.prefix), ends[at]),
            (None, _) => no_range(model, fields)[at].to_owned(),
        };
        edits.set(road, field, &text)?;
    }
    Ok(())
}

/// Writes a side's matched range. `None` clears it.
pub fn set_range(edits: &mut Edits, road: Feature, side: Side, ends: Option<[HouseNumber; 2]>) -> Result<()> {
    let Some(matched) = RangeSet::matched(&edits.model.roads().roles) else {
        bail!("the centerlines have no range fields")
    };
    write_ends(edits, road, matched.ends(side), ends)?;
    let stated = edits.text(road, Role::Parity.on(side));
    if ends.is_none() && stated.trim().len() == 1 {
        edits.set_role(road, Role::Parity.on(side), Parity::Zero.letter())?;
    }
    Ok(())
}

/// Returns how the layer writes a from and a to where there is no range.
fn no_range(model: &Model, fields: [usize; 2]) -> [&str; 2] {
    const ROWS_SEARCHED: usize = 2000;
    let layer = &model.roads().layer;
    let mut cells =
        layer.live_rows().take(ROWS_SEARCHED).map(|road| fields.map(|field| layer.columns[field].text(road)));
    cells.find(|cells| cells.iter().all(|cell| house_number_in(cell).is_none())).unwrap_or(["0"; 2])
}

/// Returns the house numbers of the points along a side, each with whether it lies before the cut. The points are
/// those of the side's own street, plus `guests`.
fn numbers_along(
    model: &Model,
    side: SideId,
    span: Span,
    track: &Track,
    cut_m: f64,
    guests: &[usize],
) -> Vec<(HouseNumber, bool)> {
    const NEAR_M: f64 = 1000.0;
    let is_in_model = side.road() < model.roads().layer.next_row();
    let own = is_in_model.then(|| model.index.members(model.index.side_street(side)).rows(Member::Point));
    let placed = |row: usize| {
        let number = model.index.numbers(Member::Point, row).house().filter(|&number| span.holds(number))?;
        let spot = track.spot(model.points().layer.point(row)?);
        // A point on the wrong side counts too, so that swapping the sides still works after the split.
        (spot.distance_m <= NEAR_M).then_some((number, spot.along_m < cut_m))
    };
    own.into_iter().flatten().chain(guests.iter().copied()).filter_map(placed).collect()
}

/// Divides a span into the ranges of its lower and upper parts. `low_share` is the lower part's share of the length.
/// Each of `points` is a house number with whether it lies beside the lower part.
fn divide(span: Span, low_share: f64, points: &[(HouseNumber, bool)]) -> [Option<[HouseNumber; 2]>; 2] {
    // Steps of two keep one odd and one even end where a range has both kinds of number.
    let first = span.only(span.parity).map_or(span.low, |own| own.low).0;
    let whole = Some([span.low, span.high]);
    let steps = (span.high.0 - first) / 2;
    let by_length = (f64::from(steps + 1) * low_share).round() as u32;
    let past_points =
        points.iter().flat_map(|(number, _)| [0, 1].map(|more| number.0.saturating_sub(first) / 2 + more));
    let agreeing = |steps: u32| {
        points.iter().filter(|&&(number, is_low)| (number.0 < first + 2 * steps) == is_low).count()
    };
    // A part is left with no number only where the points, or a range of one number, call for that.
    let usual = if steps == 0 { by_length } else { by_length.clamp(1, steps) };
    let best = past_points
        .chain([usual])
        .min_by_key(|&steps| (std::cmp::Reverse(agreeing(steps)), steps.abs_diff(usual)));
    let upper = HouseNumber(first + 2 * best.unwrap_or(usual));
    let lower = upper.plus(if span.parity == Parity::Both { -1 } else { -2 });
    if upper > span.high {
        [whole, None]
    } else if upper.0 == first || lower.0 == 0 {
        [None, whole]
    } else {
        [Some([span.low, lower]), Some([upper, span.high])]
    }
}

/// Splits a centerline at the spot nearest to a position, and returns the new second part. The first keeps the id.
/// `guests` are points of other streets that also say where its numbers divide.
pub fn split(edits: &mut Edits, road: Feature, position: LonLat, guests: &[usize]) -> Result<Feature> {
    let added = split_keeping_places(edits, road, position, guests)?;
    surroundings::divide_places(edits, [road, added]);
    Ok(added)
}

/// Splits a centerline as `split` does, but both parts keep its places and zones wherever they lie.
pub fn split_keeping_places(
    edits: &mut Edits,
    road: Feature,
    position: LonLat,
    guests: &[usize],
) -> Result<Feature> {
    let (model, mut values) = (edits.model, edits.row(road));
    let layer = &model.roads().layer;
    if let Some(order) =
        layer.order_of_parts(road.row()).filter(|order| order.len() == values.shape.parts.len())
    {
        values.shape.parts = order.into_iter().map(|part| values.shape.parts[part].clone()).collect();
    }
    let (Some(track), Some(foot)) = (layer.track_of(&values.shape), foot_on(layer, &values.shape, position))
    else {
        bail!("the centerline has no length to split")
    };
    let [first, second] = cut(&values.shape, foot);
    let (Some(first_track), Some(_)) = (layer.track_of(&first), layer.track_of(&second)) else {
        bail!("that spot is an end of the centerline, so there is nothing to split")
    };
    let share = first_track.length_m / track.length_m;
    values.shape = second;
    let added = add_copy(edits, LayerId::Roads, values)?;
    edits.note_split(road, added);
    edits.reshape(road, first)?;
    divide_at_ends(edits, [road, added], share);
    edits.name_related_tables(road);
    for side in Side::BOTH {
        let points = |span| {
            numbers_along(model, SideId::new(road.row(), side), span, &track, first_track.length_m, guests)
        };
        divide_side(edits, [road, added], side, share, points)?;
    }
    Ok(added)
}

/// Divides an ascending or descending range. Each of `evidence` is a number with whether it is on the first part.
fn divide_along(
    [from, to]: [HouseNumber; 2],
    parity: Parity,
    share: f64,
    evidence: &[(HouseNumber, bool)],
) -> [Option<[HouseNumber; 2]>; 2] {
    let span = Span { low: from.min(to), high: from.max(to), parity };
    if from <= to {
        return divide(span, share, evidence);
    }
    let evidence: Vec<_> = evidence.iter().map(|&(number, is_first)| (number, !is_first)).collect();
    let [lower, upper] = divide(span, 1.0 - share, &evidence);
    [upper, lower].map(|ends| ends.map(|[low, high]| [high, low]))
}

/// Divides one side's range in every set. The other sets divide at the same number as the matched one.
fn divide_side(
    edits: &mut Edits,
    parts: [Feature; 2],
    side: Side,
    share: f64,
    points: impl Fn(Span) -> Vec<(HouseNumber, bool)>,
) -> Result<()> {
    let (roads, road) = (edits.model.roads(), parts[0]);
    let span_of =
        |[from, to]: [HouseNumber; 2], parity| Span { low: from.min(to), high: from.max(to), parity };
    let matched = RangeSet::matched(&roads.roles).and_then(|set| ends_in(edits, road, set.ends(side)));
    if let (Some([_, HouseNumber(0)]), Some(set)) = (matched, RangeSet::matched(&roads.roles))
        && !edits.model.settings.allowances.has(&Allowance::DescendingRanges)
    {
        // A range that lacks its to number would be divided into thousands of numbers that no house has.
        edits.side_effects.doubt(road, set.ends(side)[1], Concern::RangeNotDivided);
        return Ok(());
    }
    let mut evidence = Vec::new();
    if let Some(ends @ [from, to]) = matched {
        let stated =
            Parity::parse(edits.text(road, Role::Parity.on(side))).filter(|&stated| stated <= Parity::Both);
        let parity = stated.unwrap_or(Parity::of_ends(from, to));
        let divided = divide_along(ends, parity, share, &points(span_of(ends, parity)));
        for (part, ends) in parts.into_iter().zip(divided) {
            set_range(edits, part, side, ends)?;
            evidence.extend(ends.into_iter().flatten().map(|number| (number, part == road)));
        }
    }
    for set in roads.behaviors.range_sets() {
        let fields = set.ends(side);
        if set.holds == RangeValues::Remarks {
            // A remark on an end says nothing of the two new ones.
            for (part, field) in [(parts[0], fields[1]), (parts[1], fields[0])] {
                if edits.cell(part, fields[0]) != edits.cell(part, fields[1])
                    && !is_blank(edits.cell(part, field))
                {
                    edits.leave_blank(part, field);
                }
            }
        }
        if matches!(set.holds, RangeValues::Matched | RangeValues::Remarks) {
            continue;
        }
        let Some(mut ends) = ends_in(edits, road, fields) else { continue };
        let runs_against =
            set.holds == RangeValues::LowAndHigh && matched.is_some_and(|[from, to]| from > to);
        if runs_against {
            ends.reverse();
        }
        let parity = Parity::of_ends(ends[0], ends[1]);
        let own_evidence = if matched.is_some() { evidence.clone() } else { points(span_of(ends, parity)) };
        for (part, ends) in parts.into_iter().zip(divide_along(ends, parity, share, &own_evidence)) {
            let before = fields.map(|field| edits.cell(part, field).to_owned());
            write_ends(
                edits,
                part,
                fields,
                ends.map(|[from, to]| if runs_against { [to, from] } else { [from, to] }),
            )?;
            for (field, before) in fields.into_iter().zip(before) {
                if edits.cell(part, field) != before {
                    edits.note_change(part, field);
                }
            }
        }
    }
    Ok(())
}
