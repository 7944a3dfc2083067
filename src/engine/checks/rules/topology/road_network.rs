//! Checks for places that no route can pass: a break between levels, one-way lines that meet head on, and road islands.

use crate::data::geometry::At;
use crate::data::schema::Feature;
use crate::engine::checks::Severity::Warning;
use crate::engine::checks::{
    Definition, Dependency, Detail, Finding, Group, Origin, Outcome, Reason, Scope, Stage, Within,
    at_its_place, meaning, needs_roads, topology,
};
use crate::engine::index::{Member, Model, Touch, ends_of};
use crate::support::wording::{Units, count};

pub const CHECK: Definition = Definition {
    code: "road-network",
    title: "Road network",
    explanation: "No route can pass here, so a dispatch system finds no way to some addresses, or a long one. \
        A road that is reached only from the next county is an exception.",
    reasons: &[
        meaning(
            Reason::LevelBreak,
            "level-break",
            Warning,
            "Level break",
            "The line ends on a level that no other line at its node is on.",
        ),
        meaning(
            Reason::NoWayThrough,
            "one-way-conflict",
            Warning,
            "One-ways meet head on",
            "Every line at the node is one-way, and all run in or all run out.",
        ),
        meaning(
            Reason::Island,
            "island",
            Warning,
            "Road island",
            "Up to 25 lines join each other and no other road. None is reported where over a third of the lines are in islands, as in an extract.",
        ),
    ],
    scope: Scope::street(Within::OwnRow).and(Dependency::Contacts),
    stage: Stage::RoadTopology,
    lacks: needs_roads,
    run,
    message,
    spot: at_its_place,
    fixes: &[],
};

fn run(group: &Group, outcome: &mut Outcome) {
    for (road, contact) in group.contacts() {
        match contact.touch {
            Touch::LevelBreak => topology::add(outcome, Reason::LevelBreak, road, contact),
            Touch::NoWayThrough => topology::add(outcome, Reason::NoWayThrough, road, contact),
            _ => {}
        }
    }
    for road in
        group.members.rows(Member::Left).filter(|&road| !group.model.network.islands.led_by(road).is_empty())
    {
        if let Some(at) = ends_of(&group.model.roads().layer, road).into_iter().map(At::of).min() {
            let feature = Feature::road(road);
            outcome.add(Reason::Island, feature, Origin::Spot(feature, at), Detail::Spot(at, road as u32));
        }
    }
}

/// Returns a sentence that names the road nearest to an island's ends, or nothing if none is near.
fn way_out(model: &Model, finding: &Finding, units: Units) -> String {
    const REACH_M: f64 = 200.0;
    let (layer, island) = (&model.roads().layer, model.network.islands.led_by(finding.feature.row()));
    let nearest_to = |end| {
        let road = model.nearest_road_among(end, REACH_M, |road| !island.contains(&road))?;
        Some((layer.track(road)?.spot(end).distance_m, road))
    };
    let ends = island.iter().flat_map(|&line| ends_of(layer, line));
    ends.filter_map(nearest_to).min_by(|a, b| a.0.total_cmp(&b.0)).map_or(String::new(), |(gap_m, road)| {
        format!(
            " One end is {} from {}. If the roads meet, reshape it to reach.",
            units.distance(gap_m),
            model.label(Feature::road(road))
        )
    })
}

fn message(model: &Model, finding: &Finding, units: Units) -> String {
    let [own, other] = topology::names(model, finding);
    match (finding.reason, model.network.islands.led_by(finding.feature.row()).len()) {
        (Reason::LevelBreak, _) => format!("{own} meets {other} end to end, but on another level."),
        (Reason::NoWayThrough, _) => {
            format!("{own} and {other} are one-way against each other, and no other road leads in or out.")
        }
        (_, ..=1) => format!("{own} joins no other road.{}", way_out(model, finding, units)),
        (_, lines) => {
            format!(
                "{own} and {} join each other, and no other road.{}",
                count(lines - 1, "more line"),
                way_out(model, finding, units)
            )
        }
    }
}
