//! Helpers shared by the road topology checks, which look at how centerlines meet.

use super::{Detail, Finding, Origin, Outcome, Reason};
use crate::data::geometry::tolerance::SNAPPED_M;
use crate::data::geometry::{At, LonLat, distance_m};
use crate::data::schema::Feature;
use crate::engine::index::{Contact, Model, Touch};

/// Returns the contact that a finding is about, if it is of one of the kinds in `touches`.
pub fn contact_of<'a>(model: &'a Model, finding: &Finding, touches: &[Touch]) -> Option<&'a Contact> {
    let is_it = |contact: &&Contact| {
        touches.contains(&contact.touch)
            && Detail::Spot(At::of(contact.at), contact.other as u32) == finding.detail
    };
    model.network.contacts_of(finding.feature.row()).iter().find(is_it)
}

/// Adds the finding for a centerline's contact, as a cause of its own.
pub fn add(outcome: &mut Outcome, reason: Reason, road: usize, contact: &Contact) {
    let (road, at) = (Feature::road(road), At::of(contact.at));
    outcome.add(reason, road, Origin::Spot(road, at), Detail::Spot(at, contact.other as u32));
}

/// Returns the lowest and the highest level that a line may be on at a position. At an end, that is the end's own level.
fn levels_at(model: &Model, road: usize, at: LonLat) -> [i32; 2] {
    let [start, end] = model.grade_separation.end_levels(model.roads(), road);
    let vertices = model.roads().layer.vertices(road);
    let is_there =
        |vertex: Option<&LonLat>| vertex.is_some_and(|&vertex| distance_m(vertex, at) <= SNAPPED_M);
    match (is_there(vertices.first()), is_there(vertices.last())) {
        (true, false) => [start; 2],
        (false, true) => [end; 2],
        _ => [start.min(end), start.max(end)],
    }
}

/// Returns whether the level fields show that two lines are grade-separated at a contact.
pub fn is_on_another_level(model: &Model, road: usize, contact: &Contact) -> bool {
    let (own, other) = (levels_at(model, road, contact.at), levels_at(model, contact.other, contact.target));
    match contact.touch {
        // Where a line that climbs is crossed, its level is not known.
        Touch::Crossing | Touch::Stacked => own != other,
        _ => own[1] < other[0] || other[1] < own[0],
    }
}

/// Returns the names of a finding's two centerlines for its message. The first is capitalized, and the second is given
/// by its row if the names are the same.
pub fn names(model: &Model, finding: &Finding) -> [String; 2] {
    let other = finding.others().next().unwrap_or(finding.feature);
    let [own, other_name] = [finding.feature, other].map(|road| model.road_name(road.row()));
    let other_name = match model.street_name(other) {
        _ if other == finding.feature => "itself".into(),
        name if name.is_empty() && own == other_name => {
            format!("another unnamed road in row {}", model.row_label(other))
        }
        _ if own == other_name => format!("its segment in row {}", model.row_label(other)),
        _ => other_name,
    };
    [crate::support::wording::capitalised(&own), other_name]
}
