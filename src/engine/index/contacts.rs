//! Finds a centerline's contacts: where it meets other lines or itself other than end to end, as in an undershoot or
//! a crossing. The direction of digitizing does not matter.

use smallvec::SmallVec;

use super::{Model, nodes};
use crate::data::geometry::{
    At, Bounds, Ground, LonLat, NOISE_M, between, crossing_of, edges_of, length, segments_cross,
};
use crate::data::layer::Layer;
use crate::data::schema::Feature;
use geo::Vector2DOps;

/// Two lines are stacked if they stay within `STACKED_M` of each other for at least `LEAST_STRETCH_M`.
const STACKED_M: f64 = 0.05;
const LEAST_STRETCH_M: f64 = 0.2;
/// An angle sharper than this between two consecutive edges is a cutback, or spike.
const CUTBACK_DEGREES: f64 = 15.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Touch {
    Undershoot,
    Overshoot,
    EndsApart,
    /// Lines meet here, and others meet at a second node just beside it.
    NodesApart,
    /// The line's end is on a level that no other line at its node is on.
    LevelBreak,
    /// Every line at the node is one-way, and all run in or all run out.
    NoWayThrough,
    /// The other line ends on this one.
    Junction,
    /// Neither line ends there.
    Crossing,
    Stacked,
    Cutback,
    SelfCrossing,
    TooShort,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Contact {
    pub touch: Touch,
    /// The row of the other centerline, or of this one for a fault within the line.
    pub other: usize,
    pub at: LonLat,
    /// The position that a dangling end should move to. For other kinds of contact it equals `at`.
    pub target: LonLat,
}

/// Returns the ends of a centerline's parts that join no other part. For a closed loop it returns all of them.
pub fn ends_of(layer: &Layer, road: usize) -> SmallVec<[LonLat; 2]> {
    let all: SmallVec<[LonLat; 2]> =
        layer.parts(road).flat_map(|part| [part[0], part[part.len() - 1]]).collect();
    let lone: SmallVec<[LonLat; 2]> =
        all.iter().copied().filter(|end| all.iter().filter(|&other| other == end).count() == 1).collect();
    if lone.is_empty() { all } else { lone }
}

/// The working state for finding one centerline's contacts.
struct Centerline<'a> {
    layer: &'a Layer,
    road: usize,
    ground: Ground,
    /// The edges in sorted order, each with its bounding box grown by `STACKED_M`.
    edges: SmallVec<[([LonLat; 2], Bounds); 8]>,
    ends: SmallVec<[LonLat; 2]>,
    /// The ends that no other line has been found to touch so far.
    free_ends: SmallVec<[LonLat; 2]>,
    contacts: Vec<Contact>,
}

impl Centerline<'_> {
    fn apart_m(&self, a: LonLat, b: LonLat) -> f64 {
        length(self.ground.offset_m(a, b))
    }

    fn is_among(&self, spots: &[LonLat], at: LonLat) -> bool {
        spots.iter().any(|&spot| spot == at || self.apart_m(spot, at) <= NOISE_M)
    }

    fn add(&mut self, touch: Touch, other: usize, at: LonLat) {
        self.contacts.push(Contact { touch, other, at, target: at });
    }

    /// Adds the points where two edges meet to `spots`, and returns the stretch that they share, if any.
    fn meet(
        &self,
        own: [LonLat; 2],
        other: [LonLat; 2],
        spots: &mut SmallVec<[LonLat; 4]>,
    ) -> Option<[LonLat; 2]> {
        let (mut near, mut touches) = (SmallVec::<[LonLat; 4]>::new(), false);
        for (vertex, edge) in [(own[0], other), (own[1], other), (other[0], own), (other[1], own)] {
            let apart_m = if edge.contains(&vertex) {
                0.0
            } else {
                self.apart_m(vertex, self.ground.nearest_on(edge, vertex))
            };
            near.extend((apart_m <= STACKED_M).then_some(vertex));
            if apart_m <= NOISE_M {
                spots.push(vertex);
                touches = true;
            }
        }
        if !touches && segments_cross(&self.ground, own, other) {
            spots.extend(crossing_of(own, other));
        }
        let pairs = near.iter().enumerate().flat_map(|(at, &a)| near[at + 1..].iter().map(move |&b| [a, b]));
        pairs
            .filter(|&[a, b]| a != b && self.apart_m(a, b) >= LEAST_STRETCH_M)
            .max_by(|a, b| self.apart_m(a[0], a[1]).total_cmp(&self.apart_m(b[0], b[1])))
    }

    fn find_contacts_with(&mut self, other: usize, shared_area: &Bounds) {
        let (mut spots, mut stretches) = (SmallVec::new(), Vec::new());
        for edge in edges_of(self.layer.parts(other)).filter(|&edge| Bounds::of(edge).intersects(shared_area))
        {
            let bounds = Bounds::of(edge);
            for &(own, _) in self.edges.iter().filter(|(_, own)| own.intersects(&bounds)) {
                stretches.extend(self.meet(own, edge, &mut spots).map(|[a, b]| between(a, b, 0.5)));
            }
        }
        let mut free_ends = std::mem::take(&mut self.free_ends);
        free_ends.retain(|end| !self.is_among(&spots, *end));
        self.free_ends = free_ends;
        if !stretches.is_empty() {
            stretches.sort_by_key(|&at| At::of(at));
            return self.add(Touch::Stacked, other, stretches[stretches.len() / 2]);
        }
        spots.retain(|at| !self.is_among(&self.ends, *at));
        if spots.is_empty() {
            return;
        }
        let other_ends = ends_of(self.layer, other);
        // Lines that end together may touch just before they do.
        let is_at_a_joint = |at: LonLat| {
            self.ends
                .iter()
                .any(|&end| self.apart_m(end, at) < LEAST_STRETCH_M && self.is_among(&other_ends, end))
        };
        spots.retain(|at| !is_at_a_joint(*at));
        spots.sort_by(|a, b| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1])));
        spots.dedup_by(|a, b| self.apart_m(*a, *b) <= STACKED_M);
        for at in spots {
            let ends_there = self.is_among(&other_ends, at);
            self.add(if ends_there { Touch::Junction } else { Touch::Crossing }, other, at);
        }
    }

    /// Returns the overshoot, undershoot or unsnapped end within `gap_m` of a dangling end, if there is one.
    fn near_miss(&self, end: LonLat, neighbours: &[(usize, Bounds)], gap_m: f64) -> Option<Contact> {
        let passed =
            self.contacts.iter().filter(|contact| matches!(contact.touch, Touch::Junction | Touch::Crossing));
        let mut misses = Vec::from_iter(passed.map(|contact| (Touch::Overshoot, contact.other, contact.at)));
        let area = Bounds::of([end]).grown_m(&self.ground, gap_m);
        for &(other, _) in neighbours.iter().filter(|(_, bounds)| bounds.intersects(&area)) {
            misses.extend(ends_of(self.layer, other).into_iter().map(|at| (Touch::EndsApart, other, at)));
            let feet = edges_of(self.layer.parts(other)).map(|edge| self.ground.nearest_on(edge, end));
            misses.extend(
                feet.min_by(|&a, &b| self.apart_m(end, a).total_cmp(&self.apart_m(end, b)))
                    .map(|at| (Touch::Undershoot, other, at)),
            );
        }
        // A short stub is near to the line that it starts from, and that is no gap.
        let is_short_stub = self.ends.iter().any(|&own| own != end && self.apart_m(own, end) <= gap_m);
        let starts_there = |other: usize| {
            let mut feet = self
                .ends
                .iter()
                .flat_map(|&own| edges_of(self.layer.parts(other)).map(move |edge| (own, edge)));
            feet.any(|(own, edge)| self.apart_m(own, self.ground.nearest_on(edge, own)) <= NOISE_M)
        };
        misses.retain(|&(_, other, at)| {
            self.apart_m(end, at) <= gap_m && !(is_short_stub && starts_there(other))
        });
        let order = |&(touch, other, at): &(Touch, usize, LonLat)| {
            (
                touch != Touch::Overshoot,
                touch != Touch::EndsApart,
                (self.apart_m(end, at) * 1e4) as u64,
                other,
            )
        };
        misses.into_iter().min_by_key(order).map(|(touch, other, target)| Contact {
            touch,
            other,
            at: end,
            target,
        })
    }

    /// Returns the near miss of a dangling end against its own line, as where the loop of a lollipop stops short of its
    /// stem or runs just past it.
    fn own_near_miss(&self, end: LonLat, gap_m: f64) -> Option<Contact> {
        /// A line comes back to itself only after a loop at least this many times as long as a gap may be wide.
        const LOOP_IN_GAPS: f64 = 10.0;
        if self.layer.vertices(self.road).len() < 4 || self.layer.parts(self.road).count() > 1 {
            return None;
        }
        let mut vertices = Vec::from(self.layer.vertices(self.road));
        if vertices[0] != end {
            vertices.reverse();
        }
        let miss = |touch: Touch, target: LonLat| Contact { touch, other: self.road, at: end, target };
        let mut crossings = self.contacts.iter().filter(|contact| contact.touch == Touch::SelfCrossing);
        if let Some(crossing) = crossings.find(|crossing| self.apart_m(crossing.at, end) <= gap_m) {
            let length_m: f64 = self.edges.iter().map(|&([from, to], _)| self.apart_m(from, to)).sum();
            return (length_m > LOOP_IN_GAPS * gap_m).then(|| miss(Touch::Overshoot, crossing.at));
        }
        let other_end = vertices[vertices.len() - 1];
        let (mut along_m, mut nearest) = (0.0, None::<LonLat>);
        for edge in vertices.windows(2) {
            let foot = self.ground.nearest_on([edge[0], edge[1]], end);
            let is_nearer = nearest.is_none_or(|known| self.apart_m(end, foot) < self.apart_m(end, known));
            if along_m + self.apart_m(edge[0], foot) > LOOP_IN_GAPS * gap_m
                && self.apart_m(end, foot) <= gap_m
                && is_nearer
            {
                nearest = Some(foot);
            }
            along_m += self.apart_m(edge[0], edge[1]);
        }
        let foot = nearest?;
        if self.apart_m(end, other_end) > gap_m {
            return Some(miss(Touch::Undershoot, foot));
        }
        // A ring that is not quite closed has one gap, though both its ends may be free.
        let is_the_one = !self.free_ends.contains(&other_end) || At::of(end) < At::of(other_end);
        is_the_one.then(|| miss(Touch::EndsApart, other_end))
    }

    fn find_own_faults(&mut self, short_m: f64) {
        let length_m: f64 = self.edges.iter().map(|&([from, to], _)| self.apart_m(from, to)).sum();
        if length_m < short_m {
            let [from, to] = self.edges[0].0;
            return self.add(Touch::TooShort, self.road, between(from, to, 0.5));
        }
        let mut found = Vec::new();
        for (place, &(edge, bounds)) in self.edges.iter().enumerate() {
            let later = self.edges[place + 1..].iter().take_while(|(_, later)| later.min[0] <= bounds.max[0]);
            for &(other, _) in later.filter(|(_, later)| later.intersects(&bounds)) {
                let Some(&tip) = edge.iter().find(|vertex| other.contains(vertex)) else {
                    if segments_cross(&self.ground, edge, other) {
                        found.extend(
                            crossing_of(edge, other)
                                .filter(|&at| !self.is_among(&self.ends, at))
                                .map(|at| (Touch::SelfCrossing, at)),
                        );
                    }
                    continue;
                };
                let [a, b] = [edge, other]
                    .map(|[from, to]| self.ground.offset_m(tip, if from == tip { to } else { from }));
                if a.dot_product(b) > 0.0
                    && length(a).min(length(b)) > NOISE_M
                    && self.is_spike(tip, a.dot_product(b) / length(a) / length(b))
                {
                    found.push((Touch::Cutback, tip));
                }
            }
        }
        for (touch, at) in found {
            self.add(touch, self.road, at);
        }
        // An end that lies on its own line closes a loop.
        let closes = |end: &LonLat| {
            let others = self.edges.iter().filter(|(_, bounds)| bounds.intersects(&Bounds::of([*end])));
            others
                .filter(|&&(edge, _)| self.apart_m(*end, self.ground.nearest_on(edge, *end)) <= NOISE_M)
                .count()
                > 1
        };
        self.free_ends = self.free_ends.iter().copied().filter(|end| !closes(end)).collect();
    }

    /// Returns whether two edges form a spike at `tip`, given the cosine of their angle. A loop's closing vertex is
    /// never a spike.
    fn is_spike(&self, tip: LonLat, cosine: f64) -> bool {
        let edges_there = self.edges.iter().filter(|(edge, _)| edge.contains(&tip)).count();
        cosine > CUTBACK_DEGREES.to_radians().cos() && edges_there == 2 && !self.ends.contains(&tip)
    }
}

/// Returns a centerline's contacts, sorted by kind and position.
pub fn find(model: &Model, road: usize) -> Vec<Contact> {
    let (layer, tolerances) = (&model.roads().layer, model.settings.tolerances);
    let bounds = layer.row_bounds(road);
    if bounds.is_empty() || !model.index.counts(Feature::road(road)) {
        return Vec::new();
    }
    let ground = Ground::at(bounds.centre()[1]);
    let mut edges: SmallVec<_> = edges_of(layer.parts(road))
        .map(|edge| (edge, Bounds::of(edge).grown_m(&ground, STACKED_M)))
        .collect();
    edges.sort_unstable_by(|a: &([LonLat; 2], Bounds), b| {
        a.0.partial_cmp(&b.0).unwrap_or(std::cmp::Ordering::Equal)
    });
    if edges.is_empty() {
        return Vec::new();
    }
    let ends = ends_of(layer, road);
    let mut subject =
        Centerline { layer, road, ground, edges, free_ends: ends.clone(), ends, contacts: Vec::new() };

    let mut neighbours = SmallVec::<[(usize, Bounds); 16]>::new();
    model.road_tree.each_within(&bounds.grown_m(&ground, tolerances.gap_m), |other, &bounds| {
        if other != road && bounds.min != bounds.max && model.index.counts(Feature::road(other)) {
            neighbours.push((other, bounds));
        }
    });
    let own_area = bounds.grown_m(&ground, STACKED_M);
    for &(other, _) in neighbours.iter().filter(|(_, bounds)| bounds.intersects(&own_area)) {
        subject.find_contacts_with(other, &own_area);
    }
    subject.find_own_faults(tolerances.short_m);
    let mut misses = Vec::new();
    for &end in &subject.free_ends {
        misses.extend(
            subject
                .near_miss(end, &neighbours, tolerances.gap_m)
                .or_else(|| subject.own_near_miss(end, tolerances.gap_m)),
        );
    }
    // An end that runs just past its own line is a gap, and no loop.
    let is_an_overshoot = |at: LonLat| misses.iter().any(|miss| miss.other == road && miss.target == at);
    subject.contacts.retain(|contact| contact.touch != Touch::SelfCrossing || !is_an_overshoot(contact.at));
    let mut contacts = [subject.contacts, misses, nodes::faults(model, road, &neighbours)].concat();
    contacts.sort_by_key(|contact| (contact.touch, At::of(contact.at), contact.other));
    contacts
}
