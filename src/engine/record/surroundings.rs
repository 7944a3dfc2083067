//! Infers a centerline's left and right values, such as ZIP codes, from the polygons, points and lines beside it.

use crate::data::address::{Side, fold};
use crate::data::geometry::{Bounds, Ground, LonLat, Track};
use crate::data::layer::Column;
use crate::data::layer::is_blank;
use crate::data::legacy::{esn_key, is_unincorporated};
use crate::data::schema::aliases::plain;
use crate::data::schema::paired_names::LEFT_AND_RIGHT;
use crate::data::schema::{Feature, Purpose, RangeSet, Role, SidePair, Table, odd_side, range_in};
use crate::engine::edit::Edits;
use crate::engine::fishbone::stands_on;
use crate::engine::index::{Boundary, Member, Model};
use crate::engine::side_effects::Concern;

/// The places and zones that a feature takes from what lies around it.
pub const PLACES_AND_ZONES: [Role; 6] =
    [Role::State, Role::County, Role::Municipality, Role::Community, Role::MsagCommunity, Role::Esn];

/// A side is judged by the ground this far from its centerline.
pub const BESIDE_M: f64 = 10.0;

/// Returns a sample position to one side of a centerline's midpoint.
pub fn beside(track: &Track, side: Side) -> LonLat {
    track.beside(0.5, if side == Side::Left { BESIDE_M } else { -BESIDE_M })
}

/// Returns whether two cells hold the same value, as Ashby and ASHBY or 012 and 12 do.
pub fn is_same_value(a: &str, b: &str) -> bool {
    esn_key(a) == esn_key(b)
}

/// Returns whether two columns draw on the same few values.
fn share_values(a: &Column, b: &Column) -> bool {
    const MOST_VALUES: usize = 500;
    if a.dictionary().len().max(b.dictionary().len()) > MOST_VALUES {
        return false;
    }
    let [a, b] = [a, b].map(|column| {
        foldhash::HashSet::from_iter(column.filled().filter(|value| !is_blank(value)).map(esn_key))
    });
    let shared: Vec<&String> = a.intersection(&b).collect();
    // Small numbers are shared by chance.
    shared.iter().any(|value| value.len() > 2) && 2 * shared.len() >= a.len().min(b.len())
}

/// Finds the field of another layer that holds what a centerline field does: the one with its role or its name, or else
/// one with the same values and a like name. A polygon's field may have any name.
pub fn counterpart(model: &Model, road_field: usize, other: &Table) -> Option<usize> {
    let roads = model.roads();
    if let Some(role) = roads.roles.role_of(road_field).filter(|&role| other.roles.has(role)) {
        return if other.roles.apart().contains(&role) { None } else { other.roles.field(role) };
    }
    let stem = LEFT_AND_RIGHT.stem_of(roads.field_name(road_field));
    let letters_alike = |field: usize| {
        plain(other.field_name(field)).bytes().zip(stem.bytes()).take_while(|(a, b)| a == b).count()
    };
    const FEWEST_LETTERS_ALIKE: usize = 3;
    let is_of_polygons = model.boundary(other.id).is_some();
    let mut fields: Vec<usize> = (0..other.layer.fields.len())
        .filter(|&field| is_of_polygons || letters_alike(field) >= FEWEST_LETTERS_ALIKE)
        .collect();
    fields.sort_by_key(|&field| (std::cmp::Reverse(letters_alike(field)), other.field_name(field).len()));
    fields.into_iter().find(|&field| {
        plain(other.field_name(field)) == stem
            || share_values(&roads.layer.columns[road_field], &other.layer.columns[field])
    })
}

/// The result of looking up a field's value in the boundary polygons at a position.
pub enum InPolygons<'a> {
    Value(&'a str),
    /// The position is outside every municipality. This holds the municipal layer and its name field.
    Unincorporated(&'a Boundary, usize),
}

pub fn in_polygons(model: &Model, road_field: usize, position: LonLat) -> Option<InPolygons<'_>> {
    let mut outside = None;
    for boundary in model.boundaries.iter() {
        let table = &model.tables[boundary.id];
        let Some(field) = counterpart(model, road_field, table) else { continue };
        let value = boundary
            .smallest_at(position)
            .map(|polygon| table.layer.columns[field].text(polygon.row()).trim());
        let is_municipal = boundary.purpose == Purpose::Municipality
            && model.roads().roles.role_of(road_field) == Some(Role::Municipality);
        match value {
            Some(value) if !value.is_empty() => return Some(InPolygons::Value(value)),
            None if is_municipal => outside = Some(InPolygons::Unincorporated(boundary, field)),
            _ => {}
        }
    }
    outside
}

/// Returns what the nearest centerline outside every municipality has in a field: Unincorporated, a blank or the
/// county.
fn unincorporated_value<'a>(
    model: &'a Model,
    road_field: usize,
    position: LonLat,
    boundary: &Boundary,
    names: usize,
) -> Option<&'a str> {
    const REACH_M: f64 = 5000.0;
    let (roads, ground) = (&model.roads().layer, Ground::at(position[1]));
    let towns: Vec<String> = model.tables[boundary.id].layer.columns[names].filled().map(fold).collect();
    let mut near: Vec<(u32, Bounds)> =
        model.road_tree.within(&Bounds::of([position]).grown_m(&ground, REACH_M)).collect();
    near.sort_by(|a, b| {
        a.1.distance_m(&ground, position).total_cmp(&b.1.distance_m(&ground, position)).then(a.0.cmp(&b.0))
    });
    for (road, _) in near {
        let value = roads.columns[road_field].text(road as usize).trim();
        let is_outside =
            roads.track(road as usize).is_some_and(|track| boundary.smallest_at(track.at(0.5)).is_none());
        if is_outside && !towns.contains(&fold(value)) {
            return Some(value);
        }
    }
    let written = roads.columns[road_field].filled().find(|value| is_unincorporated(value));
    written.or(model.roads().is_nena().then_some("Unincorporated"))
}

/// Returns the value that the polygons give a field at a position.
pub fn value_in_polygons(model: &Model, road_field: usize, position: LonLat) -> Option<&str> {
    match in_polygons(model, road_field, position)? {
        InPolygons::Value(value) => Some(value),
        InPolygons::Unincorporated(boundary, names) => {
            unincorporated_value(model, road_field, position, boundary, names)
        }
    }
}

/// Returns the values of the points that have a centerline's street name and stand on one side of a stretch of it.
fn values_of_points<'a>(
    model: &'a Model,
    road: usize,
    road_field: usize,
    track: &Track,
    side: Side,
) -> Vec<&'a str> {
    const REACH_M: f64 = 120.0;
    let points = &model.points().layer;
    let Some(field) = counterpart(model, road_field, model.points()) else { return Vec::new() };
    let mut values = Vec::new();
    for row in model.index.members(model.index.legacy_name(Member::Left, road)).rows(Member::Point) {
        if let Some(position) =
            points.point(row).filter(|&position| track.least_distance_m(position) <= REACH_M)
        {
            let spot = track.spot(position);
            if spot.distance_m <= REACH_M
                && (0.0..=track.length_m).contains(&spot.along_m)
                && stands_on(&spot, side)
            {
                values.push(points.columns[field].text(row).trim());
            }
        }
    }
    values.retain(|value| !is_blank(value));
    values
}

/// Returns the value that at least 80% of `values` share. Only the first three are tried as candidates.
fn agreed<'a>(values: &[&'a str]) -> Option<&'a str> {
    const CANDIDATES: usize = 3;
    const LEAST_SHARE: f64 = 0.8;
    let share = |value: &str| {
        values.iter().filter(|other| is_same_value(value, other)).count() as f64 / values.len() as f64
    };
    values.iter().copied().take(CANDIDATES).find(|value| share(value) >= LEAST_SHARE)
}

/// Returns whether a centerline's left and right values in `pair` match what lies on those sides, or `None` if there
/// is no evidence. It assumes that the line's ranges are on the wrong sides.
pub(super) fn is_true_to_ground(model: &Model, road: usize, pair: SidePair) -> Option<bool> {
    let roads = model.roads();
    let track = roads.layer.track(road)?;
    let values_of = |road: usize| pair.fields.map(|field| roads.layer.columns[field].text(road));
    let values = values_of(road);
    let mut lead_as_is = 0;
    for side in Side::BOTH {
        let field = pair.fields[side as usize];
        let there = value_in_polygons(model, field, beside(&track, side))
            .or_else(|| agreed(&values_of_points(model, road, field, &track, side)));
        if let Some(there) = there {
            let fits = |side: Side| i32::from(is_same_value(there, values[side as usize]));
            lead_as_is += fits(side) - fits(side.opposite());
        }
    }
    if lead_as_is != 0 {
        return Some(lead_as_is > 0);
    }

    // Where this line's odd numbers have the value that the street's other odd numbers have, the two moved together.
    let matched = RangeSet::matched(&roads.roles)?;
    let of_odd_numbers = |road: usize| {
        let ranges =
            matched.fields.map(|ends| range_in(ends.map(|field| roads.layer.columns[field].text(road))));
        odd_side(ranges).map(|side| [side, side.opposite()].map(|side| values_of(road)[side as usize]))
    };
    let own = of_odd_numbers(road)?;
    for other in model
        .index
        .members(model.index.legacy_name(Member::Left, road))
        .rows(Member::Left)
        .filter(|&other| other != road)
    {
        match of_odd_numbers(other) {
            Some(theirs) if theirs == own => lead_as_is -= 1,
            Some([odd, even]) if [even, odd] == own => lead_as_is += 1,
            _ => {}
        }
    }
    (lead_as_is != 0).then_some(lead_as_is > 0)
}

/// Returns the centerline fields that describe the ground on one side. One field for both sides counts as the left one.
pub fn ground_fields(model: &Model) -> Vec<(Side, usize)> {
    let roads = model.roads();
    let mut fields = Vec::new();
    for pair in roads.behaviors.side_pairs().filter(|pair| !pair.goes_with_range) {
        fields.extend(Side::BOTH.into_iter().zip(pair.fields));
    }
    fields.extend(
        PLACES_AND_ZONES
            .into_iter()
            .filter_map(|role| Some((Side::Left, roads.roles.assigned(role.into())?))),
    );
    fields
}

/// Where the two parts of a split lie in different places, gives each part its own.
pub fn divide_places(edits: &mut Edits, parts: [Feature; 2]) {
    /// A single point in a different place from its street is more likely a mistake.
    const FEWEST_POINTS: usize = 2;
    let model = edits.model;
    let [Some(first), Some(second)] = parts.map(|part| model.roads().layer.track_of(&edits.shape(part)))
    else {
        return;
    };
    let tracks = [first, second];
    let original = edits.original(parts[0]);
    for (side, field) in ground_fields(model) {
        let held = edits.cell(parts[0], field).to_owned();
        let spots = tracks.each_ref().map(|track| beside(track, side));
        let of_polygons = spots.map(|spot| value_in_polygons(model, field, spot));
        let values = match (of_polygons, original) {
            ([Some(_), Some(_)], _) => of_polygons,
            ([Some(_), None] | [None, Some(_)], _)
                if spots.iter().all(|&spot| in_polygons(model, field, spot).is_some()) =>
            {
                edits.side_effects.doubt(parts[0], field, Concern::OutsidePolygons);
                continue;
            }
            (_, Some(original)) => {
                let of_points = tracks
                    .each_ref()
                    .map(|track| values_of_points(model, original.row(), field, track, side));
                let values = of_points
                    .map(|values| if values.len() >= FEWEST_POINTS { agreed(&values) } else { None });
                if !values.iter().flatten().any(|value| is_same_value(value, &held)) {
                    continue;
                }
                values
            }
            (_, None) => continue,
        };
        if let [Some(first), Some(second)] = values
            && !is_same_value(first, second)
        {
            for (part, value) in
                parts.into_iter().zip([first, second]).filter(|(_, value)| !is_same_value(value, &held))
            {
                edits.follow_with(part, field, &crate::data::address::in_case_of(value, &held));
            }
        }
    }
}
