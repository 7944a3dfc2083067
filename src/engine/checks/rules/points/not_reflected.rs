//! Checks for address points that match no centerline, and words the nearest miss of each.

use crate::data::address::{Likeness, Parity, fold, likeness};
use crate::data::schema::Role;
use crate::data::schema::{Feature, NAME_PARTS, PLACE};
use crate::engine::checks::Action;
use crate::engine::checks::Severity::Error;
use crate::engine::checks::diagnosis::{Diagnoser, Diagnosis};
use crate::engine::checks::nearest_road;
use crate::engine::checks::patterns::Lacks;
use crate::engine::checks::remedies::excuse::{self, Excuse};
use crate::engine::checks::remedies::other_road;
use crate::engine::checks::remedies::{extend, orientation, parity, place, spelling};
use crate::engine::checks::{
    Definition, Dependency, Detail, Draft, Evidence, Finding, Group, Origin, Outcome, Reason, Scope, Within,
    at_the_feature, meaning, needs_fishbones,
};
use crate::engine::checks::{Stage, remedies};
use crate::engine::index::{Member, Model, SideId};
use crate::support::wording::{Units, list, quoted};
use std::collections::BTreeSet;

pub const CHECK: Definition = Definition {
    code: "not-reflected",
    title: "Not reflected",
    explanation: "The address point has no fishbone: no side of any centerline has its street name, place, number and \
        parity with the point standing on that side. A call from this address cannot be placed by the centerlines. The \
        reason names the nearest miss: the smallest change to the point, or to a road near it, that would make the match.",
    reasons: &[
        meaning(
            Reason::WrongSide,
            "wrong-side",
            Error,
            "Wrong side",
            "The number is in a range on the other side of the road. Often the line is drawn backward, or its left and right ranges are swapped.",
        ),
        meaning(
            Reason::WrongParity,
            "wrong-parity",
            Error,
            "Wrong parity",
            "The number lies within the range on its side, but that side takes only odd or only even numbers.",
        ),
        meaning(
            Reason::HighToLow,
            "high-to-low",
            Error,
            "High-to-low range",
            "The range that should hold the number runs from high to low, and so matches nothing.",
        ),
        meaning(
            Reason::OutOfRange,
            "out-of-range",
            Error,
            "Out of range",
            "The street is there, but no range near the point holds the number.",
        ),
        meaning(
            Reason::NameMismatch,
            "name-mismatch",
            Error,
            "Name differs",
            "A road near the point has a similar name: an abbreviation, a likely typo, the same words in other fields, or another type or direction.",
        ),
        meaning(
            Reason::PlaceMismatch,
            "place-mismatch",
            Error,
            "Place differs",
            "A road near the point has its name, but another state, county, municipality or unincorporated community.",
        ),
        meaning(
            Reason::PrefixMismatch,
            "prefix-mismatch",
            Error,
            "Number prefix differs",
            "The point's number prefix is not that of the side.",
        ),
        meaning(
            Reason::StreetNotFound,
            "street-not-found",
            Error,
            "Street not found",
            "No road near the point has this name or one like it. A street of the same name in the next town is no evidence.",
        ),
        meaning(
            Reason::Incomplete,
            "incomplete",
            Error,
            "Incomplete",
            "The point has no number, no street name or no position. 0 is no number, unless a range near the point starts at 0.",
        ),
    ],
    scope: Scope::street(Within::SharedNumbers).and(Dependency::NearestMiss),
    stage: Stage::Points,
    lacks: needs_fishbones,
    run,
    message,
    spot: at_the_feature,
    fixes: &[
        orientation::drafts,
        parity::drafts,
        extend::drafts,
        spelling::drafts,
        place::drafts,
        copy_the_prefix,
        excuse::drafts,
        other_road::drafts,
        remedies::run::turned,
        remedies::run::shifted,
    ],
};

fn run(group: &Group, outcome: &mut Outcome) {
    let model = group.model;
    let mut diagnoser = Diagnoser::new(model, group.id, &group.ranges, &group.tracks);
    for miss in &group.fishbones.misses {
        let point = Feature::point(miss.point);
        let numbers = model.index.numbers(Member::Point, miss.point);
        let miss = match (model.position(point), numbers.house()) {
            (Some(position), Some(number)) if miss.is_complete => {
                diagnoser.diagnose(position, number, numbers.prefix)
            }
            _ => Diagnosis { reason: Reason::Incomplete, side: None },
        };
        let origin = match (miss.reason, miss.side) {
            (Reason::Incomplete, _) => Origin::Row(point),
            (_, None) => Origin::Street(group.id),
            (Reason::NameMismatch | Reason::PlaceMismatch, Some(side)) => {
                Origin::Streets(group.id, group.model.index.side_street(side))
            }
            (Reason::OutOfRange, Some(side)) => Origin::Range(side),
            (Reason::PrefixMismatch, Some(side)) => Origin::Prefix(side.road() as u32),
            (_, Some(side)) => Origin::road(side.road()),
        };
        outcome.add(miss.reason, point, origin, miss.side.map_or(Detail::None, Detail::Side));
    }
    outcome.searched.append(&mut diagnoser.searched);
    outcome.consulted.extend(diagnoser.consulted());
}

fn message(model: &Model, finding: &Finding, _: Units) -> String {
    let row = finding.feature.row();
    let own = model.index.numbers(Member::Point, row);
    let (Some(side), Some(number)) = (finding.side(), own.house()) else {
        return match finding.reason {
            Reason::Incomplete => incomplete_message(model, finding.feature),
            _ => unknown_street_message(model, row),
        };
    };
    let (road, range, hand) = (model.road_name(side.road()), model.range(side), side.side().word());
    let (span, parity) = (range.span_either_way(), Parity::of(number).word());
    match (finding.reason, span) {
        (Reason::WrongSide, Some(span)) => {
            let other = side.side().opposite().word();
            let fault = format!(
                "{number} is {parity}, and {} numbers {span} are on the {hand} of {road}, but the point is on the {other}.",
                span.parity.word()
            );
            crate::data::address::tidy([
                fault.as_str(),
                Excuse::of(model, finding).map_or("", Excuse::sentence),
            ])
        }
        (Reason::WrongParity, Some(span)) => match span.parity {
            Parity::Zero | Parity::Unknown => {
                let stated =
                    model.roads().text(crate::data::schema::Role::Parity.on(side.side()), side.road());
                format!(
                    "{number} is within {span} on the {hand} of {road}, but that side's parity is {}, which admits no number.",
                    quoted(stated)
                )
            }
            only => format!(
                "{number} is {parity}, but the {hand} side of {road} takes only {} numbers, {span}.",
                only.word()
            ),
        },
        (Reason::HighToLow, _) => format!(
            "The {hand} range of {road} runs from high to low, {range}, so it matches nothing, not even {number}."
        ),
        (Reason::PrefixMismatch, _) => {
            let [point, side] = [own.prefix, model.index.side_numbers(side).prefix]
                .map(|prefix| quoted(model.index.text(prefix)));
            format!(
                "The point's number prefix is {point}, but on the {hand} of {road}, {range}, it is {side}."
            )
        }
        (Reason::NameMismatch, _) => name_mismatch_message(model, row, side),
        (Reason::PlaceMismatch, _) => place_mismatch_message(model, row, side),
        (_, Some(span)) => format!(
            "{number} is {} the nearest range, {span} on the {hand} of {road}.",
            if number < span.low { "below" } else { "above" }
        ),
        (_, None) => format!(
            "No range near the point holds {number}, and the {hand} side of {road} beside it has none."
        ),
    }
}

fn unknown_street_message(model: &Model, point: usize) -> String {
    if let Some((road, why)) = nearest_road::left_out_namesake(model, point) {
        return format!(
            "The centerline of {} in row {} is {}, so it matches no point.",
            model.road_name(road),
            model.roads().layer.row_label(road),
            why.phrase()
        );
    }
    let missing =
        format!("No centerline near this point is named {}", model.street_name(Feature::point(point)));
    let Some(side) = nearest_road::holder(model, point) else {
        return format!("{missing}, and none with a like name would match it.");
    };
    let alias = match nearest_road::field_with_the_name(model, side.road(), point) {
        Some(field) if is_of_old_names(field) => format!(
            ", and has the point's street name in {field}: the point still has the old name of {}",
            model.road_name(side.road())
        ),
        Some(field) => format!(", and has the point's street name in {field}"),
        None => String::new(),
    };
    format!(
        "The centerline at this point is not named {}. Beside it, {} holds its number in {} on the {}{alias}.",
        model.street_name(Feature::point(point)),
        model.road_name(side.road()),
        model.range(side),
        side.side().word()
    )
}

/// Returns whether a field's name suggests that it holds former street names.
fn is_of_old_names(field_name: &str) -> bool {
    let name = field_name.to_lowercase();
    ["old", "former", "prev", "prior", "hist"].iter().any(|word| name.contains(word))
}

fn incomplete_message(model: &Model, point: Feature) -> String {
    let lacks = Lacks::of(model, point.row());
    let written = model.points().number_text(point.row()).trim();
    let number = match model.index.numbers(Member::Point, point.row()).house() {
        _ if written.is_empty() => "no house number".into(),
        Some(_) => "0 for a house number, where no range near it starts at 0".into(),
        None => format!("“{written}” for a house number, which does not start with digits"),
    };
    format!("The point has {}.", lacks.in_words(&number))
}

fn name_mismatch_message(model: &Model, point: usize, side: SideId) -> String {
    let (own, road) = (model.street_name(Feature::point(point)), model.road_name(side.road()));
    let kind = likeness(&fold(&own), &fold(&road)).unwrap_or(Likeness::Typo);
    let differences: Vec<String> = if model.index.comparison.by_parts {
        let values = NAME_PARTS
            .map(|role| (role, model.points().text(role, point), model.roads().text(role, side.road())));
        let differing = values.into_iter().filter(|(_, own, road)| fold(own) != fold(road));
        differing
            .map(|(role, own, road)| {
                format!("the {} is {} vs. {}", role.title().to_lowercase(), quoted(own), quoted(road))
            })
            .collect()
    } else {
        let only_in = |name: &str, other: &str| {
            let others = fold(other);
            quoted(&crate::data::address::tidy(
                name.split(' ').filter(|word| !others.split(' ').any(|other| other == fold(word))),
            ))
        };
        let words = [only_in(&own, &road), only_in(&road, &own)];
        vec![if words[0] == words[1] { "the order differs".into() } else { words.join(" vs. ") }]
    };
    format!(
        "The point is on {own}, but the centerline beside it is {road}: {}, {}.",
        list(differences),
        kind.phrase()
    )
}

fn place_mismatch_message(model: &Model, point: usize, side: SideId) -> String {
    let [own, other] = [model.index.point_street(point), model.index.side_street(side)]
        .map(|street| model.index.street_key(street).place);
    // The community matters only once the municipalities agree.
    let differing =
        (0..PLACE.len()).filter(|&at| own[at] != other[at] && (at < 3 || own[2] == other[2])).map(|at| {
            let (role, field) = (
                PLACE[at],
                model.points().roles.field(PLACE[at]).map_or("", |field| model.points().field_name(field)),
            );
            let [own, other] = [
                model.points().place_text(role.into(), point),
                model.roads().text(role.on(side.side()), side.road()),
            ]
            .map(quoted);
            let field = if field.is_empty() || field.eq_ignore_ascii_case(role.code()) {
                String::new()
            } else {
                format!(" ({field})")
            };
            format!("its {}{field} is {own} vs. {other}", role.code())
        });
    format!(
        "The point and the {} side of {} are in different places: {}.",
        side.side().word(),
        model.road_name(side.road()),
        list(differing)
    )
}

/// Proposes giving the centerline the points' number prefix. The points' prefix is part of the house number, which no
/// fix changes.
fn copy_the_prefix(evidence: &Evidence, findings: &[Finding]) -> Vec<Draft> {
    let model = evidence.model;
    if findings[0].reason != Reason::PrefixMismatch {
        return Vec::new();
    }
    let prefix = model.index.text(model.index.numbers(Member::Point, findings[0].feature.row()).prefix);
    let sides: BTreeSet<SideId> = findings.iter().filter_map(Finding::side).collect();
    let title = format!("Set the centerline's number prefix to {}", quoted(prefix));
    Vec::from_iter(Draft::new(model, Action::SetNumberPrefix, title, 0.0, |edits| {
        for side in sides {
            edits.reword(Feature::road(side.road()), Role::NumberPrefix.on(side.side()), prefix)?;
        }
        Ok(())
    }))
}
