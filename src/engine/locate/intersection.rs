//! Locates a call that is given as an intersection, such as Main St & 5th Ave.

use super::streets::Streets;
use super::{Candidate, Location, READING_STEP};
use crate::data::address::{fold, tidy, without_accents};
use crate::data::geometry::distance_m;
use crate::data::geometry::tolerance::MEETING_M;
use crate::data::legacy;
use crate::data::schema::Role;
use crate::engine::index::{Model, SideId};
use crate::support::wording::count;

const JOINING_WORDS: [&str; 5] = ["&", "AND", "/", "@", "AT"];
/// Nodes this close together are one intersection, as those of a divided road are.
const ONE_INTERSECTION_M: f64 = 40.0;

/// Returns the places where an end of either street's centerlines lies on the other's.
pub fn meetings(model: &Model, first: &[SideId], second: &[SideId]) -> Vec<Candidate> {
    let layer = &model.roads().layer;
    let mut found: Vec<Candidate> = Vec::new();
    for &side in first {
        let (Some(own), near) = (layer.track(side.road()), layer.row_bounds(side.road())) else { continue };
        let near = near.grown_m(&own.ground, MEETING_M);
        let others = second
            .iter()
            .filter(|other| other.road() != side.road() && layer.row_bounds(other.road()).intersects(&near));
        for other in others.filter_map(|other| layer.track(other.road())) {
            for position in [own.ends(), other.ends()].concat() {
                let spot = own.spot(position);
                let is_known =
                    found.iter().any(|known| distance_m(known.position, position) <= ONE_INTERSECTION_M);
                if spot.distance_m <= MEETING_M && other.spot(position).distance_m <= MEETING_M && !is_known {
                    found.push(Candidate {
                        side,
                        fraction: (spot.along_m / own.length_m).clamp(0.0, 1.0),
                        position,
                    });
                }
            }
        }
    }
    found
}

fn is_in(model: &Model, side: SideId, community: &str) -> bool {
    let roads = model.roads();
    let names = [
        legacy::community(roads, Some(side.side()), side.road()),
        roads.text(Role::Municipality.on(side.side()), side.road()),
    ];
    names.iter().any(|name| without_accents(&fold(name)) == without_accents(community))
}

/// Returns the search for an intersection, or `None` if the text does not name two streets.
pub(super) fn locate(model: &Model, streets: &Streets, text: &str) -> Option<Location> {
    let spaced = ["&", "/", "@"]
        .iter()
        .fold(fold(text), |text, sign| text.replace(sign, &format!(" {sign} ")))
        .replace(',', " ");
    let words: Vec<&str> = spaced.split_whitespace().collect();
    for at in (1..words.len().saturating_sub(1)).filter(|&at| JOINING_WORDS.contains(&words[at])) {
        let mut first = streets.named(&tidy(&words[..at])).sides;
        let named_up_to = |end: usize| {
            Some((streets.named(&tidy(&words[at + 1..end])).sides, end))
                .filter(|(sides, _)| !sides.is_empty())
        };
        let Some((second, end)) =
            (at + 2..=words.len()).rev().find_map(named_up_to).filter(|_| !first.is_empty())
        else {
            continue;
        };
        let [first_name, second_name] = [first[0], second[0]].map(|side| model.road_name(side.road()));
        let mut location = Location::default();
        location.step(
            READING_STEP,
            format!("It is the intersection of {first_name} and {second_name}."),
            &[],
        );
        let both = [first.as_slice(), &second].concat();
        location.step("Find the streets", "Centerlines have both names.".into(), &both);
        let community = tidy(words[end..].iter().skip_while(|word| **word == "COMM"));
        if !community.is_empty() && legacy::has_community(model.roads()) {
            first.retain(|&side| is_in(model, side, &community));
            let text = format!("{} of {first_name} are in {community}.", count(first.len(), "side"));
            if !location.step("Filter by community", text, &first) {
                return Some(location);
            }
        }
        location.candidates = meetings(model, &first, &second);
        let text = match location.candidates.len() {
            0 => "Their centerlines have no node in common.".into(),
            1 => "They meet in one place.".into(),
            places => format!("They meet in {places} places, so the call is ambiguous."),
        };
        let sides: Vec<SideId> = location.candidates.iter().map(|candidate| candidate.side).collect();
        location.step("Find where they meet", text, &sides);
        return Some(location);
    }
    None
}
