//! Updates the fields that describe a centerline's two ends: cross streets, nodes, levels, mileposts and coordinates.

use super::measures::set_number;
use crate::data::address::{fold, in_case_of, tidy};
use crate::data::geometry::tolerance::MEETING_M;
use crate::data::geometry::{Bounds, Ground, LonLat, distance_m};
use crate::data::layer::is_blank;
use crate::data::schema::{Behavior, Digits, EndValue, Feature, LayerId, LineEnd, Role, names_street};
use crate::engine::edit::Edits;
use crate::engine::side_effects::Concern;

/// A pair of centerline fields that hold the same kind of value for the start and for the end.
#[derive(Clone, Copy)]
pub(super) struct EndPair {
    pub fields: [usize; 2],
    pub holds: EndValue,
}

pub(super) fn end_pairs(edits: &Edits) -> Vec<EndPair> {
    let pair = |(field, behavior): (usize, &Behavior)| match *behavior {
        Behavior::AtEnd { end: LineEnd::Start, twin, holds } => {
            Some(EndPair { fields: [field, twin], holds })
        }
        _ => None,
    };
    edits.model.roads().behaviors.iter().filter_map(pair).collect()
}

/// Another centerline that passes or ends at a position.
struct Meeting {
    road: Feature,
    /// The end of that line which lies there, or `None` if it runs through.
    end: Option<LineEnd>,
}

fn ends_of(edits: &Edits, road: Feature) -> Option<[LonLat; 2]> {
    Some(edits.model.roads().layer.track_of(&edits.shape(road))?.ends())
}

/// Returns the other centerlines that pass or end at a position, as the edits so far leave them.
fn meetings(edits: &Edits, road: Feature, position: LonLat) -> Vec<Meeting> {
    let model = edits.model;
    let area = Bounds::of([position]).grown_m(&Ground::at(position[1]), MEETING_M);
    let mut others: Vec<Feature> =
        model.road_tree.within(&area).map(|(row, _)| Feature::road(row as usize)).collect();
    others.extend(edits.added().iter().filter(|added| added.layer == LayerId::Roads));
    others.sort_unstable();
    let mut meetings = Vec::new();
    for other in others.into_iter().filter(|&other| other != road && !edits.is_deleted(other)) {
        if let Some(track) = model.roads().layer.track_of(&edits.shape(other))
            && track.spot(position).distance_m <= MEETING_M
        {
            let end = LineEnd::BOTH
                .into_iter()
                .find(|&end| distance_m(track.ends()[end as usize], position) <= MEETING_M);
            meetings.push(Meeting { road: other, end });
        }
    }
    meetings
}

fn name_of(edits: &Edits, road: Feature) -> String {
    tidy(edits.model.roads().name_roles().iter().map(|&role| edits.text(road, role)))
}

/// Returns the values that the other lines at a position suggest for `pair`, such as their names for a cross street.
fn values_at(edits: &Edits, road: Feature, pair: EndPair, position: LonLat) -> Vec<String> {
    let mut values = Vec::new();
    for Meeting { road: other, end } in meetings(edits, road, position) {
        let value = match (pair.holds, end) {
            (EndValue::CrossStreet, _) if fold(&name_of(edits, other)) != fold(&name_of(edits, road)) => {
                name_of(edits, other)
            }
            (EndValue::Node | EndValue::Level, Some(end)) => {
                edits.cell(other, pair.fields[end as usize]).trim().to_owned()
            }
            _ => continue,
        };
        if !value.is_empty() && (pair.holds == EndValue::Level || !is_blank(&value)) {
            values.push(value);
        }
    }
    values
}

/// Returns whether a line's cross streets or nodes fit the lines at its ends better the other way around.
pub(super) fn is_backward(edits: &Edits, road: Feature, pair: EndPair) -> bool {
    if !matches!(pair.holds, EndValue::CrossStreet | EndValue::Node) {
        return false;
    }
    let Some(ends) = ends_of(edits, road) else { return false };
    let mut lead_as_drawn = 0;
    for end in LineEnd::BOTH {
        let there = values_at(edits, road, pair, ends[end as usize]);
        let fits = |field: usize| {
            let own = fold(edits.cell(road, field));
            let is_it = |value: &String| {
                own == *value || (pair.holds == EndValue::CrossStreet && names_street(&own, &fold(value)))
            };
            i32::from(!own.is_empty() && there.iter().any(is_it))
        };
        lead_as_drawn += fits(pair.fields[end as usize]) - fits(pair.fields[end.opposite() as usize]);
    }
    lead_as_drawn < 0
}

/// Gives the two new ends of a split their values. `share` is the first part's share of the length.
/// Cross streets and nodes are only cleared here, and worked out once all the lines are in place.
pub fn divide_at_ends(edits: &mut Edits, [first, second]: [Feature; 2], share: f64) {
    for pair @ EndPair { fields: [start, end], holds } in end_pairs(edits) {
        let [at_start, at_end] = [start, end].map(|field| edits.cell(first, field).to_owned());
        let new_ends = [(first, end), (second, start)];
        let comma = edits.model.roads().layer.comma;
        match (holds, comma.parse(&at_start).zip(comma.parse(&at_end))) {
            (EndValue::Coordinate(_), _) => {}
            (EndValue::Level | EndValue::Milepost { .. } | EndValue::Other, _) if at_start == at_end => {}
            _ if is_blank(&at_start) && is_blank(&at_end) => {}
            (EndValue::Milepost { decimals }, Some((from, to))) => {
                for (part, field) in new_ends {
                    let digits =
                        Digits { decimals: decimals.max(Digits::needed_for(to - from)), is_sure: true };
                    set_number(edits, part, field, from + (to - from) * share, digits);
                }
            }
            (EndValue::Level, _) => {
                // The new ends take the level of a line that joins there, and else that of the nearer old end.
                let joining = ends_of(edits, second)
                    .map(|[cut, _]| values_at(edits, second, pair, cut))
                    .unwrap_or_default();
                let nearer = if share <= 0.5 { &at_start } else { &at_end };
                let joins_at_start_level = joining.contains(&at_start);
                let level = if joins_at_start_level {
                    &at_start
                } else if joining.len() > 1 {
                    &at_end
                } else {
                    nearer
                };
                for (part, field) in new_ends {
                    edits.follow_with(part, field, level);
                }
            }
            _ => {
                for (part, field) in new_ends {
                    if edits.set(part, field, "").or_else(|_| edits.set(part, field, "0")).is_err() {
                        edits.side_effects.doubt(part, field, Concern::Unclear);
                    }
                }
            }
        }
    }
}

/// Recomputes the end fields of a centerline whose ends are new or have moved.
pub(super) fn follow(edits: &mut Edits, road: Feature) {
    let pairs = if road.layer == LayerId::Roads { end_pairs(edits) } else { Vec::new() };
    if pairs.is_empty() {
        return;
    }
    let layer = &edits.model.roads().layer;
    let shape = edits.shape(road);
    let old_ends = edits.original(road).and_then(|original| Some(layer.track(original.row())?.ends()));
    let own_ends = [shape.vertices().next(), shape.vertices().next_back()];
    for end in LineEnd::BOTH {
        let (Some(vertex), Some(crs)) = (own_ends[end as usize], &layer.crs) else { continue };
        let Some(position) = crs.to_lonlat(vertex.xy) else { continue };
        if old_ends.iter().flatten().any(|&old| distance_m(old, position) < crate::data::geometry::NOISE_M) {
            continue;
        }
        for &pair in &pairs {
            let field = pair.fields[end as usize];
            let was_in_use = match old_ends {
                Some(_) => pair.fields.iter().any(|&field| !is_blank(edits.cell_before(road, field))),
                None => layer.columns[field].filled().any(|value| !is_blank(value)),
            };
            if !was_in_use {
                continue;
            }
            match pair.holds {
                EndValue::Coordinate(coordinate) => {
                    let digits = Digits { decimals: coordinate.decimals, is_sure: true };
                    if let Some(number) = coordinate.of(crs, vertex.xy) {
                        set_number(edits, road, field, number, digits);
                    }
                }
                EndValue::Level if old_ends.is_some() => {}
                _ => {
                    let old_position = old_ends.map(|ends| ends[end as usize]);
                    take_from_meeting(edits, road, pair, MovedEnd { end, position, old_position });
                }
            }
        }
    }
}

/// An end of a line that is new or has moved.
#[derive(Clone, Copy)]
struct MovedEnd {
    end: LineEnd,
    position: LonLat,
    /// The end's former position, or `None` on a new line.
    old_position: Option<LonLat>,
}

/// Returns whether a cell holds one of the values that the lines at a position give.
fn is_among(cell: &str, values: &[String]) -> bool {
    let cell = fold(cell);
    !cell.is_empty() && values.iter().any(|value| names_street(&cell, &fold(value)))
}

fn take_from_meeting(edits: &mut Edits, road: Feature, pair: EndPair, moved: MovedEnd) {
    let field = pair.fields[moved.end as usize];
    let held = edits.cell(road, field).trim().to_owned();
    let is_typed = !is_blank(&held) && edits.is_changed(road, field);
    let there = values_at(edits, road, pair, moved.position);
    if is_typed || is_among(&held, &there) {
        return;
    }
    // The pair may be the wrong way around, and the other street would be lost.
    let at_other_end = edits.cell(road, pair.fields[moved.end.opposite() as usize]);
    if pair.holds != EndValue::Level && !is_blank(&held) && is_among(at_other_end, &there) {
        return edits.side_effects.doubt(road, field, Concern::Unclear);
    }
    let has_left_it =
        || moved.old_position.is_some_and(|old| is_among(&held, &values_at(edits, road, pair, old)));
    match there.first() {
        Some(value) => {
            let example = edits.model.roads().layer.columns[field].filled().next().unwrap_or_default();
            edits.follow_with(road, field, &in_case_of(value, example));
        }
        None if held.is_empty() || (is_blank(&held) && edits.is_changed(road, field)) => {
            edits.side_effects.blank(road, field)
        }
        None if has_left_it() => edits.leave_blank(road, field),
        None => {}
    }
}

/// Gives a renamed centerline's new name to the lines that have it as a cross street, and returns those lines.
pub(super) fn follow_rename(edits: &mut Edits, road: Feature) -> Vec<Feature> {
    let (model, mut pairs) = (edits.model, end_pairs(edits));
    pairs.retain(|pair| pair.holds == EndValue::CrossStreet);
    if road.layer != LayerId::Roads || pairs.is_empty() || edits.original(road) != Some(road) {
        return Vec::new();
    }
    let table = model.roads();
    let [old_name, new_name] = [tidy([table.spell(table.name_roles(), road.row())]), name_of(edits, road)];
    if fold(&old_name) == fold(&new_name) {
        return Vec::new();
    }
    let Some(track) = table.layer.track(road.row()) else { return Vec::new() };
    let area = table.layer.row_bounds(road.row()).grown_m(&Ground::at(track.ends()[0][1]), MEETING_M);
    let mut others: Vec<Feature> =
        model.road_tree.within(&area).map(|(row, _)| Feature::road(row as usize)).collect();
    others.sort_unstable();
    others.retain(|&other| other != road && !edits.is_deleted(other));
    // A cross street may be written without its type.
    let forms = [
        [old_name, new_name],
        [table.text(Role::Name, road.row()), edits.text(road, Role::Name)].map(String::from),
    ];

    let mut changed = Vec::new();
    for other in others {
        let Some(ends) = ends_of(edits, other) else { continue };
        for end in
            LineEnd::BOTH.into_iter().filter(|&end| track.spot(ends[end as usize]).distance_m <= MEETING_M)
        {
            for pair in &pairs {
                let [own, opposite] = [end, end.opposite()].map(|end| pair.fields[end as usize]);
                // The pair may be the wrong way around.
                if rename_cross_street(edits, other, own, &[ends[end as usize]], &forms)
                    || rename_cross_street(edits, other, opposite, &ends, &forms)
                {
                    changed.push(other);
                }
            }
        }
    }
    changed
}

/// Renames the cross street in `field`, unless a line at one of `positions` still has the old name. Returns whether
/// it did. Each of `forms` is an old name with its new one.
fn rename_cross_street(
    edits: &mut Edits,
    road: Feature,
    field: usize,
    positions: &[LonLat],
    forms: &[[String; 2]],
) -> bool {
    let held = edits.cell(road, field).trim().to_owned();
    let there: Vec<String> = positions
        .iter()
        .flat_map(|&position| meetings(edits, road, position))
        .map(|meeting| name_of(edits, meeting.road))
        .collect();
    let is_still_there = there.iter().any(|name| fold(name) == fold(&forms[0][0]));
    if held.is_empty() || is_still_there {
        return false;
    }
    if let Some([_, new]) = forms.iter().find(|[old, _]| fold(old) == fold(&held)) {
        edits.follow_with(road, field, &in_case_of(new, &held));
        return true;
    }
    if is_among(&held, &forms[0][..1]) && !is_among(&held, &there) {
        edits.side_effects.doubt(road, field, Concern::Unclear);
    }
    false
}
