//! Finds the nodes that no route can pass: two nodes that should be one, a break between levels, and one-way lines that
//! meet head on.

use geo::Vector2DOps;
use smallvec::SmallVec;

use super::{Contact, Model, Touch};
use crate::data::geometry::tolerance::SNAPPED_M;
use crate::data::geometry::{At, Bounds, Ground, LonLat, NOISE_M, OffsetM, length};
use crate::data::schema::Behavior;

/// Two lines carry on from each other if the cosine of the angle between them is below this, about 135 degrees.
const STRAIGHT_ON: f64 = -0.7;

/// Which way a one-way line's traffic runs at one of its ends. Which of a pair of codes means "with the line" is not
/// known, so ends can only be compared with others that have the same pair.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Traffic {
    pair_of_codes: usize,
    runs_one_way: bool,
}

/// What a route needs to know of a line's end.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Passage {
    at: At,
    level: i32,
    traffic: Option<Traffic>,
}

/// One end of a line.
#[derive(Clone, Copy)]
struct End {
    road: usize,
    at: LonLat,
    is_last: bool,
}

impl Model {
    /// Returns whether the centerlines have levels or one-way codes, which decide where a route can pass.
    pub fn has_passages(&self) -> bool {
        self.grade_separation.levels.is_some() || self.one_way_field.is_some()
    }

    /// Returns what a route needs to know of a line's two ends, whichever way it is drawn.
    pub fn passages_of(&self, road: usize) -> SmallVec<[Passage; 2]> {
        let mut passages: SmallVec<[Passage; 2]> = ends_of(self, road).map(|end| end.passage(self)).collect();
        passages.sort_unstable();
        passages
    }
}

fn ends_of(model: &Model, road: usize) -> impl Iterator<Item = End> {
    let vertices = model.roads().layer.vertices(road);
    let ends = [(vertices.first(), false), (vertices.last(), true)];
    ends.into_iter().filter_map(move |(at, is_last)| Some(End { road, at: *at?, is_last }))
}

impl End {
    fn passage(self, model: &Model) -> Passage {
        let level = model.grade_separation.end_levels(model.roads(), self.road)[usize::from(self.is_last)];
        Passage { at: At::of(self.at), level, traffic: self.traffic(model) }
    }

    fn traffic(self, model: &Model) -> Option<Traffic> {
        let field = model.one_way_field?;
        let Behavior::OneWay(codes) = model.roads().behaviors.of(field) else { return None };
        let value = model.roads().layer.columns[field].text(self.road).trim();
        codes.opposites.iter().enumerate().find_map(|(pair_of_codes, pair)| {
            let place = pair.iter().position(|code| code.eq_ignore_ascii_case(value))?;
            Some(Traffic { pair_of_codes, runs_one_way: (place == 0) == self.is_last })
        })
    }

    /// Returns the direction in which the line leaves this end, as a vector one meter long.
    fn heading(self, model: &Model, ground: &Ground) -> OffsetM {
        /// The direction is taken over this distance, since the first edge may be a mere kink.
        const LOOKED_ALONG_M: f64 = 10.0;
        let Some(track) = model.roads().layer.track(self.road) else { return OffsetM::zero() };
        let share = (LOOKED_ALONG_M / track.length_m).min(0.5);
        let offset = ground.offset_m(self.at, track.at(if self.is_last { 1.0 - share } else { share }));
        offset / length(offset).max(NOISE_M)
    }
}

/// Returns the direction of a road that runs straight through a node, if one does.
fn through_heading(model: &Model, ground: &Ground, node: &[End]) -> Option<OffsetM> {
    let headings: Vec<OffsetM> = node.iter().map(|end| end.heading(model, ground)).collect();
    let mut pairs = headings.iter().flat_map(|&a| headings.iter().map(move |&b| (a, b)));
    pairs.find(|(a, b)| a.dot_product(*b) < STRAIGHT_ON).map(|(a, _)| a)
}

/// Returns whether two nearby nodes were meant to be one. They were not if a short line joins them, or if each is on a
/// roadway of its own that runs beside the other.
fn should_be_one(model: &Model, ground: &Ground, nodes: [&[End]; 2]) -> bool {
    let gap_m = model.settings.tolerances.gap_m;
    let is_short =
        |end: &End| model.roads().layer.track(end.road).is_none_or(|track| track.length_m <= 2.0 * gap_m);
    let shares_a_line = nodes[0].iter().any(|own| nodes[1].iter().any(|other| other.road == own.road));
    let touches = |at: LonLat, node: &[End]| {
        node.iter()
            .filter_map(|end| model.roads().layer.track(end.road))
            .any(|track| track.spot(at).distance_m <= NOISE_M)
    };
    let are_side_by_side = match nodes.map(|node| through_heading(model, ground, node)) {
        [Some(a), Some(b)] => a.dot_product(b).abs() > -STRAIGHT_ON,
        _ => false,
    };
    !(nodes.iter().copied().flatten().any(is_short)
        || shares_a_line
        || are_side_by_side
        || touches(nodes[0][0].at, nodes[1])
        || touches(nodes[1][0].at, nodes[0]))
}

/// Returns the fault that keeps a route from passing from `own` to the other lines at its node, if there is one. Of
/// the lines that share a fault, the first row has it.
fn blockage(model: &Model, own: End, node: &[End]) -> Option<(Touch, usize)> {
    let passages: SmallVec<[(usize, Passage); 4]> =
        node.iter().map(|end| (end.road, end.passage(model))).collect();
    let passage = own.passage(model);
    let on_level = |level: i32| passages.iter().filter(move |(_, other)| other.level == level);
    let other_than_own = |&&(road, _): &&(usize, Passage)| road != own.road;
    if on_level(passage.level).count() == 1 {
        let mut alone = passages.iter().filter(|(_, other)| on_level(other.level).count() == 1);
        if alone.any(|&(road, _)| road < own.road) {
            return None;
        }
        return passages.iter().find(other_than_own).map(|&(road, _)| (Touch::LevelBreak, road));
    }
    let is_head_on = passage.traffic.is_some()
        && on_level(passage.level).all(|&(road, other)| other.traffic == passage.traffic && road >= own.road);
    if !is_head_on {
        return None;
    }
    on_level(passage.level).find(other_than_own).map(|&(road, _)| (Touch::NoWayThrough, road))
}

/// Returns the faults of the nodes at a centerline's ends. `neighbours` are the lines that may come near it.
pub(super) fn faults(model: &Model, road: usize, neighbours: &[(usize, Bounds)]) -> Vec<Contact> {
    let gap_m = model.settings.tolerances.gap_m;
    let mut contacts = Vec::new();
    for own in ends_of(model, road) {
        let ground = Ground::at(own.at[1]);
        let area = Bounds::of([own.at]).grown_m(&ground, gap_m);
        let near =
            || neighbours.iter().filter(|(_, bounds)| bounds.intersects(&area)).map(|&(other, _)| other);
        let (mut node, mut beside) = (SmallVec::<[End; 4]>::new(), SmallVec::<[End; 4]>::new());
        for end in near().chain([road]).flat_map(|other| ends_of(model, other)) {
            match ground.distance_m(own.at, end.at) {
                ..=NOISE_M => node.push(end),
                apart_m if apart_m <= gap_m => beside.push(end),
                _ => {}
            }
        }
        if node.len() < 2 {
            continue;
        }
        node.sort_unstable_by_key(|end| end.road);
        beside.sort_unstable_by_key(|end| (end.road, At::of(end.at)));
        // A line that runs through the node unsplit is a fault of its own, and may be the way out.
        let is_on_a_line = || {
            let passing = near().filter(|&other| node.iter().all(|end| end.road != other));
            passing
                .filter_map(|other| model.roads().layer.track(other))
                .any(|track| track.spot(own.at).distance_m <= SNAPPED_M)
        };
        if model.has_passages()
            && let Some((touch, other)) = blockage(model, own, &node)
            && beside.is_empty()
            && !is_on_a_line()
        {
            contacts.push(Contact { touch, other, at: own.at, target: own.at });
        }
        // A lone end beside the node has a gap of its own.
        if let Some(&first) = beside.first().filter(|first| node[0].road == road && road < first.road) {
            beside.retain(|end| ground.distance_m(first.at, end.at) <= NOISE_M);
            if beside.len() > 1 && should_be_one(model, &ground, [&node, &beside]) {
                contacts.push(Contact {
                    touch: Touch::NodesApart,
                    other: first.road,
                    at: own.at,
                    target: first.at,
                });
            }
        }
    }
    contacts.dedup();
    contacts
}
