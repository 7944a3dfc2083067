//! Draws a new centerline, joins it to the lines that it meets, and proposes its attributes.

use std::collections::BTreeMap;

use super::new_row::{add_feature, fill_with_constants, own_position};
use super::snap::{Target, snap};
use super::split::{foot_on, set_range, split};
use crate::data::address::{HouseNumber, Parity, Side, Span, in_case_of};
use crate::data::geometry::tolerance::SNAPPED_M;
use crate::data::geometry::{LonLat, Spot, Track};
use crate::data::layer::{Shape, Vertex};
use crate::data::legacy;
use crate::data::schema::{Behavior, Feature, LayerId, NAME_PARTS, Role, opposite_of};
use crate::engine::edit::Edits;
use crate::engine::fishbone::stands_on;
use crate::engine::index::{GroupId, Member, Model, SideId};
use crate::engine::record::surroundings::{
    PLACES_AND_ZONES, counterpart, ground_fields, is_same_value, value_in_polygons,
};
use crate::support::error::{Result, bail};

/// How far from a new line its address points may be.
const POINTS_REACH_M: f64 = 120.0;
/// How far from a new line the centerline that it copies values from may be.
const NEIGHBOUR_REACH_M: f64 = 2000.0;
/// How far to the side of a new line its places and zones are sampled.
const SIDE_OFFSET_M: f64 = 10.0;
/// A field is copied from a neighbor only if it has at most one distinct value in this many rows, or `FEW_VALUES`.
const ROWS_PER_VALUE: usize = 10;
const FEW_VALUES: usize = 10;

/// Returns the vertex for a position. On another centerline it is taken from that line, so that the two meet exactly.
/// With `joins`, that centerline is split there unless it ends there.
fn vertex_at(edits: &mut Edits, position: LonLat, joins: bool) -> Result<Vertex> {
    let (model, layer) = (edits.model, &edits.model.roads().layer);
    let Some(snapped) = snap(model, position, SNAPPED_M, |_| true) else {
        return Ok(own_position(layer, position)?.into());
    };
    // An earlier split may have given that stretch to a new part.
    let parts = [Feature::road(snapped.road)].into_iter().chain(edits.added().iter().copied());
    let holds = |part: &Feature| {
        layer
            .track_of(&edits.shape(*part))
            .is_some_and(|track| track.spot(position).distance_m <= 2.0 * SNAPPED_M)
    };
    let Some(road) = parts.into_iter().find(holds) else { return Ok(own_position(layer, position)?.into()) };
    let shape = edits.shape(road);
    let Some(foot) = foot_on(layer, &shape, position) else { bail!("the centerline there has no length") };
    let is_an_end = [shape.vertices().next(), shape.vertices().next_back()].contains(&Some(&foot.vertex));
    if joins && snapped.target != Target::End && !is_an_end {
        split(edits, road, position, &[])?;
    }
    Ok(Vertex { m: None, ..foot.vertex })
}

/// Fills each missing Z value by interpolating between the nearest vertices that have one.
fn interpolate_heights(vertices: &mut [Vertex]) {
    let known: Vec<(usize, f64)> =
        vertices.iter().enumerate().filter_map(|(at, vertex)| Some((at, vertex.z?))).collect();
    for (at, vertex) in vertices.iter_mut().enumerate().filter(|(_, vertex)| vertex.z.is_none()) {
        let (before, after) = known.split_at(known.partition_point(|&(other, _)| other < at));
        vertex.z = match (before.last(), after.first()) {
            (Some(&(from, low)), Some(&(to, high))) => {
                Some(low + (high - low) * (at - from) as f64 / (to - from) as f64)
            }
            (before, after) => before.or(after).map(|&(_, z)| z),
        };
    }
}

/// Adds a centerline with no values, and splits those that its ends join. Its shape is in longitude and latitude.
pub fn add_line(edits: &mut Edits, drawn: &Shape) -> Result<Feature> {
    let mut parts = Vec::new();
    for part in &drawn.parts {
        let mut vertices = Vec::new();
        for (at, given) in part.iter().enumerate() {
            let own = vertex_at(edits, given.xy, at == 0 || at + 1 == part.len())?;
            vertices.push(Vertex { xy: own.xy, z: given.z.or(own.z), m: given.m });
        }
        vertices.dedup_by_key(|vertex| vertex.xy);
        if vertices.len() < 2 {
            bail!("a centerline needs two different vertices");
        }
        interpolate_heights(&mut vertices);
        parts.push(vertices);
    }
    add_feature(edits, LayerId::Roads, Shape::new(parts))
}

/// An address point, located relative to a line.
#[derive(Clone)]
struct House {
    row: usize,
    number: HouseNumber,
    spot: Spot,
}

fn houses_along(model: &Model, track: &Track, points: impl Iterator<Item = usize>) -> Vec<House> {
    let house = |row: usize| {
        let number = model.index.numbers(Member::Point, row).house().filter(|number| number.0 > 0)?;
        Some(House { row, number, spot: track.spot(model.points().layer.point(row)?) })
    };
    let mut houses: Vec<House> = points.filter_map(house).collect();
    houses.sort_by_key(|house| (house.number, house.row));
    houses
}

/// Gives each side of a centerline the range from the lowest to the highest of the points that stand on it.
pub fn take_ranges(edits: &mut Edits, road: Feature, points: &[usize]) -> Result<()> {
    let model = edits.model;
    let Some(track) = model.roads().layer.track_of(&edits.shape(road)) else { return Ok(()) };
    let houses = houses_along(model, &track, points.iter().copied());
    let on = |side: Side| houses.iter().filter(move |house| stands_on(&house.spot, side));
    let odd_on_left = |house: &&House| house.number.is_odd() == stands_on(&house.spot, Side::Left);
    let left = if houses.iter().filter(odd_on_left).count() * 2 >= houses.len() {
        Parity::Odd
    } else {
        Parity::Even
    };
    for side in Side::BOTH {
        let is_mixed =
            on(side).any(|house| house.number.is_odd()) && on(side).any(|house| !house.number.is_odd());
        let parity = match (side == Side::Left, left) {
            // All the numbers of a street with one side stand on it.
            _ if is_mixed && on(side.opposite()).next().is_none() => Parity::Both,
            (true, Parity::Odd) | (false, Parity::Even) => Parity::Odd,
            _ => Parity::Even,
        };
        let own: Vec<&House> = on(side).filter(|house| parity.admits(house.number)).collect();
        let has_parity_field = model.roads().roles.has(Role::Parity);
        let ends = own.first().zip(own.last()).map(|(low, high)| {
            let must_differ =
                parity == Parity::Both && !has_parity_field && low.number.is_odd() == high.number.is_odd();
            [low.number, high.number.plus(must_differ.into())]
        });
        set_range(edits, road, side, ends)?;
        if has_parity_field {
            edits.set_role(
                road,
                Role::Parity.on(side),
                if own.is_empty() { Parity::Zero } else { parity }.letter(),
            )?;
        }
        if model.roads().roles.has(Role::NumberPrefix)
            && let Some(first) = own.first()
        {
            edits.set_role(
                road,
                Role::NumberPrefix.on(side),
                model.index.text(model.index.numbers(Member::Point, first.row).prefix),
            )?;
        }
    }
    Ok(())
}

/// Gives a feature the street name of another, in every field that spells one, and in the letter case of row `like`.
pub fn take_name(edits: &mut Edits, feature: Feature, source: Feature, like: usize) -> Result<()> {
    let model = edits.model;
    let (own, other) = (&model.tables[feature.layer], &model.tables[source.layer]);
    for roles in [&NAME_PARTS[..], &[Role::Street]] {
        if !own.roles.has(if roles.len() > 1 { Role::Name } else { Role::Street }) {
            continue;
        }
        let example = own.spell(roles, like);
        let values = if source.layer == feature.layer || (roles.len() > 1 && model.index.comparison.by_parts)
        {
            roles.iter().map(|&role| (role, other.text(role, source.row()).trim().to_owned())).collect()
        } else {
            own.respell(roles, like, &model.street_name(source))
        };
        for (role, value) in values {
            edits.set_role(feature, role, &in_case_of(&value, &example))?;
        }
    }
    for role in legacy::ROLES.into_iter().filter(|&role| own.roles.has(role)) {
        edits.set_role(feature, role, other.text(role, source.row()))?;
    }
    Ok(())
}

/// Returns the unmatched points along a line that belong to its likeliest street: `meant` if it has any there, or
/// else the street with the most points.
fn points_of_its_street(
    model: &Model,
    track: &Track,
    unmatched: &[usize],
    meant: Option<GroupId>,
) -> Vec<House> {
    let mut by_street = BTreeMap::<GroupId, Vec<House>>::new();
    for house in houses_along(model, track, unmatched.iter().copied()) {
        let street = model.index.point_street(house.row);
        let reach_m = if Some(street) == meant { 2.0 * POINTS_REACH_M } else { POINTS_REACH_M };
        let beyond_m = (-house.spot.along_m).max(house.spot.along_m - track.length_m);
        if house.spot.distance_m <= reach_m && beyond_m <= reach_m / 4.0 {
            by_street.entry(street).or_default().push(house);
        }
    }
    let best = by_street.into_iter().max_by_key(|(street, houses)| (Some(*street) == meant, houses.len()));
    best.map(|(street, houses)| clear_of_its_ranges(model, street, houses)).unwrap_or_default()
}

/// Returns the longest run of `houses`, by number, that none of the street's existing ranges interrupts. If the
/// ranges already hold all the numbers, every house is kept, since those ranges may be what is wrong.
fn clear_of_its_ranges(model: &Model, street: GroupId, mut houses: Vec<House>) -> Vec<House> {
    let taken =
        Vec::from_iter(model.index.members(street).sides().filter_map(|side| model.range(side).span()));
    let is_free = |house: &House| !taken.iter().any(|span| span.holds(house.number));
    if !houses.iter().any(is_free) {
        return houses;
    }
    houses.retain(is_free);
    let are_parted = |low: &House, high: &House| {
        let is_of_theirs = |span: &Span| span.parity.admits(low.number) || span.parity.admits(high.number);
        taken.iter().any(|span| low.number < span.low && span.high < high.number && is_of_theirs(span))
    };
    houses
        .chunk_by(|low, high| !are_parted(low, high))
        .max_by_key(|run| run.len())
        .unwrap_or_default()
        .to_vec()
}

/// Adds a centerline through some positions. Its name, direction and ranges are proposed from the `unmatched` points
/// along it, those of the street `meant` first, and its places and zones from them and from its neighbors.
pub fn draw(
    edits: &mut Edits,
    positions: &[LonLat],
    unmatched: &[usize],
    meant: Option<GroupId>,
) -> Result<Feature> {
    let model = edits.model;
    let Some(track) = Track::new([positions].into_iter()) else {
        bail!("a centerline needs two different vertices")
    };
    let houses = points_of_its_street(model, &track, unmatched, meant);
    let rising: f64 = Side::BOTH
        .into_iter()
        .flat_map(|side| {
            let own: Vec<&House> = houses.iter().filter(|house| stands_on(&house.spot, side)).collect();
            own.first().zip(own.last()).map(|(low, high)| high.spot.along_m - low.spot.along_m)
        })
        .sum();
    let drawn = Shape::new(vec![positions.iter().copied().map(Vertex::from).collect()]);
    let road = add_line(edits, &if rising < 0.0 { drawn.reversed() } else { drawn })?;
    fill_with_constants(edits, road)?;

    let neighbour = [SNAPPED_M, POINTS_REACH_M, NEIGHBOUR_REACH_M]
        .into_iter()
        .find_map(|reach_m| track.ends().into_iter().find_map(|end| snap(model, end, reach_m, |_| true)));
    let point = houses.first().map(|house| house.row);
    let of_its_street =
        point.and_then(|row| model.index.members(model.index.point_street(row)).sides().next());
    let continued = neighbour.filter(|snap| {
        let is_joined = track.ends().contains(&snap.at) && snap.target == Target::End;
        is_joined && super::snap(model, snap.at, SNAPPED_M, |other| other != snap.road).is_none()
    });
    let of_points = of_its_street.map(|side| Feature::road(side.road())).or(point.map(Feature::point));
    if let Some(source) = of_points.or(continued.map(|snap| Feature::road(snap.road))) {
        take_name(edits, road, source, neighbour.map_or(0, |snap| snap.road))?;
    }
    take_ranges(edits, road, &Vec::from_iter(houses.iter().map(|house| house.row)))?;
    for side in Side::BOTH {
        let beside = track.beside(
            0.5,
            if (side == Side::Left) == (rising >= 0.0) { SIDE_OFFSET_M } else { -SIDE_OFFSET_M },
        );
        let facing = neighbour.and_then(|snap| {
            let is_left = stands_on(&model.roads().layer.track(snap.road)?.spot(beside), Side::Left);
            Some(SideId::new(snap.road, if is_left { Side::Left } else { Side::Right }))
        });
        let own_point = houses
            .iter()
            .find(|house| stands_on(&house.spot, side) == (rising >= 0.0))
            .map(|house| house.row)
            .or(point);
        for role in PLACES_AND_ZONES.into_iter().filter(|&role| model.roads().roles.has(role)) {
            let points_have_it =
                model.points().has_place(role) && !model.points().roles.apart().contains(&role);
            let of_point = if points_have_it { own_point } else { None };
            let value = match (of_point, facing) {
                (Some(row), _) => model.points().place_text(role.into(), row),
                (None, Some(facing)) => model.roads().text(role.on(facing.side()), facing.road()),
                (None, None) => continue,
            };
            edits.set_role(road, role.on(side), value)?;
        }
        take_other_places(edits, road, side, Beside { position: beside, point: own_point, facing });
    }
    if let Some(snap) = continued {
        take_traffic(edits, road, snap);
    }
    Ok(road)
}

/// What lies on one side of a new line.
struct Beside {
    position: LonLat,
    point: Option<usize>,
    /// The side of the nearest centerline that lies the same way.
    facing: Option<SideId>,
}

/// Fills one side's fields from the polygon there. A field with no role falls back on a point, then on a neighbor.
fn take_other_places(edits: &mut Edits, road: Feature, side: Side, beside: Beside) {
    let (model, roads) = (edits.model, edits.model.roads());
    for (_, field) in ground_fields(model).into_iter().filter(|&(own, _)| own == side) {
        let of_point = || {
            Some(model.points().layer.columns[counterpart(model, field, model.points())?].text(beside.point?))
        };
        let of_neighbor = || {
            let facing = beside.facing?;
            let source = if facing.side() == side { field } else { roads.behaviors.of(field).twin()? };
            // An id of the area beside a line, such as a census face, differs for every line and must not be copied.
            let is_shared = roads.layer.columns[source].dictionary().len()
                <= (roads.layer.rows / ROWS_PER_VALUE).max(FEW_VALUES);
            is_shared.then(|| roads.layer.columns[source].text(facing.road()))
        };
        let mut value = value_in_polygons(model, field, beside.position);
        if roads.roles.role_of(field).is_none() {
            value = value.or_else(of_point).or_else(of_neighbor);
        }
        if let Some(value) = value.filter(|value| !is_same_value(value, edits.cell(road, field))) {
            edits.follow_with(road, field, value);
        }
    }
}

/// Gives a new line the one-way code, the speeds and the even and odd values of the line that it continues.
fn take_traffic(edits: &mut Edits, road: Feature, continued: super::Snap) {
    let roads = edits.model.roads();
    let (Some(own), Some(other)) =
        (roads.layer.track_of(&edits.shape(road)), roads.layer.track(continued.road))
    else {
        return;
    };
    let starts_there =
        |track: &Track| crate::data::geometry::distance_m(track.ends()[0], continued.at) <= SNAPPED_M;
    let runs_against = starts_there(&own) == starts_there(&other);
    let cell = |field: usize| roads.layer.columns[field].text(continued.road);
    for (field, behavior) in roads.behaviors.iter() {
        let value = match behavior {
            Behavior::ByParity { .. } if roads.roles.role_of(field).is_none() => cell(field),
            Behavior::ByDirection { is_cost: false, twin, .. } => {
                cell(if runs_against { *twin } else { field })
            }
            Behavior::OneWay(codes) if runs_against && codes.lacks_opposite(cell(field)) => {
                edits.leave_blank(road, field);
                continue;
            }
            Behavior::OneWay(codes) if runs_against => {
                opposite_of(&codes.opposites, cell(field)).unwrap_or(cell(field))
            }
            Behavior::OneWay(_) => cell(field),
            _ => continue,
        };
        edits.follow_with(road, field, value);
    }
}
