//! Splitting a centerline in two, and dividing its ranges so that no number is lost or doubled.

use super::new_row::{add_copy, scale_lengths};
use super::snap::SAME_SPOT_M;
use crate::data::address::{HouseNumber, Parity, Side, Span};
use crate::data::geometry::{Ground, Track, Xy, between};
use crate::data::layer::{Layer, Shape, Vertex};
use crate::data::schema::{Feature, LayerId, Role};
use crate::engine::edit::Edits;
use crate::engine::fishbone::stands_on;
use crate::engine::index::{Member, Model, SideId};
use crate::support::error::{Result, bail};

/// The longitude and latitude of each vertex of a shape.
pub(super) fn positions(layer: &Layer, shape: &Shape) -> Vec<Vec<Xy>> {
    let position = |vertex: &Vertex| layer.crs.as_ref()?.to_lonlat(vertex.xy);
    shape.parts.iter().map(|part| part.iter().filter_map(position).collect()).collect()
}

pub fn track_of(layer: &Layer, shape: &Shape) -> Option<Track> {
    Track::new(positions(layer, shape).iter().map(Vec::as_slice))
}

/// The vertex a share of the way from one to another. Z and M are interpolated.
pub(super) fn vertex_between(from: Vertex, to: Vertex, share: f64) -> Vertex {
    let blend = |from: Option<f64>, to: Option<f64>| Some(from? + (to? - from?) * share);
    Vertex { xy: between(from.xy, to.xy, share), z: blend(from.z, to.z), m: blend(from.m, to.m) }
}

/// Where on a shape a position falls.
pub(super) struct Foot {
    pub part: usize,
    /// The vertex that ends the edge.
    pub next: usize,
    pub vertex: Vertex,
}

pub(super) fn foot_on(layer: &Layer, shape: &Shape, position: Xy) -> Option<Foot> {
    let ground = Ground::at(position[1]);
    let mut nearest: Option<(f64, Foot)> = None;
    for (part, lonlats) in positions(layer, shape).iter().enumerate() {
        for next in 1..lonlats.len() {
            let Some(edge) = Track::new([&lonlats[next - 1..=next]].into_iter()) else { continue };
            let at = edge.nearest(position);
            let [from, to] = [next - 1, next].map(|at| shape.parts[part][at]);
            let vertex = match ground.distance_m(lonlats[next - 1], at) {
                ..=SAME_SPOT_M => from,
                along_m if along_m >= edge.length_m - SAME_SPOT_M => to,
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

/// A side's from and to as some edits leave them, if it has a range.
fn ends_of(edits: &Edits, road: Feature, side: Side) -> Option<[HouseNumber; 2]> {
    let end = |role: Role| {
        Some(edits.model.index.comparison.numbering.parse(edits.text(road, role.on(side)))?.number)
    };
    Some([end(Role::From)?, end(Role::To)?]).filter(|ends| ends.iter().any(|end| end.0 > 0))
}

/// Writes a side's from and to, keeping any prefix that they are written with. With none, it has no range.
pub fn set_range(edits: &mut Edits, road: Feature, side: Side, ends: Option<[HouseNumber; 2]>) -> Result<()> {
    let model = edits.model;
    for (at, role) in [Role::From, Role::To].into_iter().enumerate() {
        let old = model.index.comparison.numbering.parse(edits.text(road, role.on(side)));
        let text = match (ends, old) {
            (Some(ends), Some(old)) if old.number == ends[at] => continue,
            (Some(ends), old) => format!("{}{}", old.map_or("", |old| old.prefix), ends[at]),
            (None, _) => no_range(model, role, side).to_owned(),
        };
        edits.set_role(road, role.on(side), &text)?;
    }
    let stated = edits.text(road, Role::Parity.on(side));
    if ends.is_none() && stated.trim().len() == 1 {
        edits.set_role(road, Role::Parity.on(side), Parity::Zero.letter())?;
    }
    Ok(())
}

/// How the layer writes an end of no range.
fn no_range(model: &Model, role: Role, side: Side) -> &str {
    let has_none = |&road: &usize| {
        model.range(SideId::new(road, side)).span_either_way().is_none()
            && !model.range(SideId::new(road, side)).lacks_one_end()
    };
    model
        .roads()
        .layer
        .live_rows()
        .take(2000)
        .find(has_none)
        .map_or("0", |road| model.roads().text(role.on(side), road))
}

/// The numbers of the points along a side, each with whether it stands before the cut. They are those of the side's
/// own street, and `guests`.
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
        (spot.distance_m <= NEAR_M && stands_on(&spot, side.side())).then_some((number, spot.along_m < cut_m))
    };
    own.into_iter().flatten().chain(guests.iter().copied()).filter_map(placed).collect()
}

/// The numbers of the lower and the upper part. `low_share` is the lower part's share of the length, and each point
/// says whether it stands by that part.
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
pub fn split(edits: &mut Edits, road: Feature, position: Xy, guests: &[usize]) -> Result<Feature> {
    let (model, mut values) = (edits.model, edits.row(road));
    let layer = &model.roads().layer;
    if let Some(order) =
        layer.order_of_parts(road.row()).filter(|order| order.len() == values.shape.parts.len())
    {
        values.shape.parts = order.into_iter().map(|part| values.shape.parts[part].clone()).collect();
    }
    let (Some(track), Some(foot)) = (track_of(layer, &values.shape), foot_on(layer, &values.shape, position))
    else {
        bail!("the centerline has no length to split")
    };
    let [first, second] = cut(&values.shape, foot);
    let (Some(first_track), Some(_)) = (track_of(layer, &first), track_of(layer, &second)) else {
        bail!("that spot is an end of the centerline, so there is nothing to split")
    };
    let share = first_track.length_m / track.length_m;
    values.shape = second;
    let added = add_copy(edits, LayerId::Roads, values)?;
    edits.reshape(road, first)?;
    scale_lengths(edits, road, share)?;
    scale_lengths(edits, added, 1.0 - share)?;
    for side in Side::BOTH {
        let Some([from, to]) = ends_of(edits, road, side) else { continue };
        let stated =
            Parity::parse(edits.text(road, Role::Parity.on(side))).filter(|&stated| stated <= Parity::Both);
        let span = Span {
            low: from.min(to),
            high: from.max(to),
            parity: stated.unwrap_or(Parity::of_ends(from, to)),
        };
        let mut points =
            numbers_along(model, SideId::new(road.row(), side), span, &track, first_track.length_m, guests);
        let ends = if from <= to {
            divide(span, share, &points)
        } else {
            for (_, is_first) in &mut points {
                *is_first = !*is_first;
            }
            let [lower, upper] = divide(span, 1.0 - share, &points);
            [upper, lower].map(|ends| ends.map(|[low, high]| [high, low]))
        };
        set_range(edits, road, side, ends[0])?;
        set_range(edits, added, side, ends[1])?;
    }
    Ok(added)
}
