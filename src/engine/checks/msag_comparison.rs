//! Helpers shared by the four comparisons of MSAG, ALI and GIS data: finding what the other layer lacks (a `Gap`), and
//! describing the nearest miss.

use super::patterns::Pattern;
use super::{Detail, Finding, Group, Origin, Outcome, Rate, Reason};
use crate::data::address::{Coverage, Parity, Span, likeness};
use crate::data::layer::NULL;
use crate::data::legacy;
use crate::data::schema::{Feature, LayerId, Role, Slot};
use crate::engine::index::{GroupId, Member, Model, SideId};
use crate::engine::msag::compare::{self, Covers, Gap};
use crate::engine::msag::counterparts::Counterpart;
use crate::support::wording::{list, quoted};

/// The match rate that a comparison counts toward, and the reason that it reports for each kind of gap.
#[derive(Clone, Copy)]
pub struct Comparing {
    pub rate: Rate,
    pub street: Reason,
    pub community: Reason,
    pub esn: Reason,
    pub numbers: Reason,
}

/// Counts a row toward the comparison's rate, and adds a finding if the row has a gap.
pub fn record(
    group: &Group,
    outcome: &mut Outcome,
    comparing: Comparing,
    member: Member,
    row: usize,
    gap: Option<Gap>,
) {
    let gap = if group.model.index.street_key(group.id).name == NULL { Some(Gap::Street) } else { gap };
    outcome.tally.count(comparing.rate, gap.is_none());
    if let Some(gap) = gap {
        let reason = match gap {
            Gap::Street => comparing.street,
            Gap::Community => comparing.community,
            Gap::Esn => comparing.esn,
            Gap::Numbers => comparing.numbers,
        };
        let detail = member.side().map_or(Detail::None, |side| Detail::Side(SideId::new(row, side)));
        outcome.add(reason, Feature::new(member.layer(), row), Origin::Gap(group.id, gap), detail);
    }
}

/// Compares the group's rows of one kind with another layer. GIS rows with no name or no numbers are skipped.
pub fn compare_all(
    group: &Group,
    outcome: &mut Outcome,
    comparing: Comparing,
    member: Member,
    against: LayerId,
) {
    if group.members.rows(member).len() == 0
        || (!member.layer().is_telephone() && group.model.index.street_key(group.id).name == NULL)
    {
        return;
    }
    let mut covers = Covers::new(group.model, group.members, against);
    let has_ranges = against != LayerId::Msag || group.model.tables[against].roles.has(Role::From);
    for row in group.members.rows(member) {
        let span = compare::span(group.model, member, row);
        let gap = covers.gap(member, row, if has_ranges { span } else { None });
        match member {
            Member::Ali => {
                record(group, outcome, comparing, member, row, gap.or(span.is_none().then_some(Gap::Numbers)))
            }
            Member::Msag => record(group, outcome, comparing, member, row, gap),
            Member::Point if span.is_some_and(|span| span.high.0 == 0) => {}
            _ if span.is_some() => record(group, outcome, comparing, member, row, gap),
            _ => {}
        }
    }
}

/// Returns the kind of gap that a reason stands for, if it is a reason of one of the comparisons.
pub fn gap_of(reason: Reason) -> Option<Gap> {
    use Reason::*;
    match reason {
        MsagStreet | GisStreet | AliGisStreet | AliMsagStreet => Some(Gap::Street),
        MsagCommunity | GisCommunity | AliGisCommunity | AliMsagCommunity => Some(Gap::Community),
        MsagEsn | GisEsn | AliGisEsn | AliMsagEsn => Some(Gap::Esn),
        MsagNumbers | GisNumbers | AliGisNumber | AliMsagNumber => Some(Gap::Numbers),
        _ => None,
    }
}

/// Returns the way in which a finding's feature belongs to its group.
pub fn member_of(finding: &Finding) -> Member {
    match (finding.feature.layer, finding.side()) {
        (LayerId::Roads, Some(side)) => Member::of_side(side.side()),
        (layer, _) => Member::of_layer(layer).next().unwrap_or(Member::Point),
    }
}

/// Says which centerlines a telephone name stands for, if they have another name.
fn other_name(model: &Model, group: GroupId) -> Option<String> {
    let counterpart = Counterpart::of(model, group)?;
    let names = std::collections::BTreeSet::from_iter(
        counterpart.sides.iter().map(|side| model.road_name(side.road())),
    );
    let own = model.index.text(model.index.street_key(group).name);
    let alias = counterpart
        .sides
        .iter()
        .flat_map(|side| model.aliases.of_road(side.road()))
        .find(|alias| alias.name == own);
    Some(match alias {
        Some(alias) => {
            format!(
                "It is {} of {}, by {}.",
                if alias.is_former { "a former name" } else { "an alias" },
                list(names),
                alias.source
            )
        }
        None => format!("The same numbers are on {}, another form of the name.", list(names)),
    })
}

fn name_of(layer: LayerId) -> &'static str {
    match layer {
        LayerId::Msag => "the MSAG",
        LayerId::Points => "the address points",
        _ => "the centerlines",
    }
}

/// Words spans for a message, as in "odd 101-199 and 204".
fn numbers(prefix: &str, spans: &[Span]) -> String {
    const MOST_NAMED: usize = 6;
    let worded = spans.iter().take(MOST_NAMED).map(|&Span { low, high, parity }| match parity {
        _ if low == high => format!("{prefix}{low}"),
        Parity::Odd | Parity::Even => format!("{} {prefix}{low}-{prefix}{high}", parity.word()),
        _ => format!("{prefix}{low}-{prefix}{high}"),
    });
    list(
        worded.chain(
            (spans.len() > MOST_NAMED).then(|| format!("{} more stretches", spans.len() - MOST_NAMED)),
        ),
    )
}

/// Returns the group of the layer's legacy name that is most like `name`.
pub fn nearest_name(model: &Model, name: &str, layer: LayerId) -> Option<GroupId> {
    let index = &model.index;
    let is_in_layer =
        |&group: &GroupId| Member::of_layer(layer).any(|member| index.members(group).rows(member).len() > 0);
    let alike = index
        .maybe_like(name)
        .filter(is_in_layer)
        .map(|group| (group, index.text(index.street_key(group).name)));
    alike
        .filter_map(|(group, other)| {
            Some((likeness(name, other)?, strsim::osa_distance(name, other), other, group))
        })
        .min()
        .map(|(.., group)| group)
}

/// Describes a finding's gap, and what the layer `against` has instead.
pub fn message(model: &Model, finding: &Finding, against: LayerId) -> String {
    let (index, row) = (&model.index, finding.feature.row());
    let member = member_of(finding);
    let group = index.legacy_name(member, row);
    let span = compare::span(model, member, row);
    let (name, there) = (&legacy::as_written(&model.tables[member.layer()], row), name_of(against));
    let prefix = &compare::prefix(model, member, row);
    let shared = compare::Shared::between(model, [against, member.layer()]);
    let subject =
        crate::data::address::tidy([&span.map_or(String::new(), |span| numbers(prefix, &[span])), name]);
    // The pattern names both communities, which saves searching the street for each of its many findings.
    if let Origin::Pattern(Pattern::Community { telephone, gis, .. }) = finding.origin {
        let [telephone, gis] = [telephone, gis].map(|community| quoted(index.text(community)));
        return if member.layer().is_telephone() {
            format!("{subject} has the community {telephone}, but in {there} it is {gis}.")
        } else {
            format!("{subject} has the community {gis}, but in the telephone records it is {telephone}.")
        };
    }
    let zones = compare::Zones::new(model, index.members(group));
    let zone = zones.of(member, row);
    let span_there = |other, row| {
        if compare::has_prefix(model, other, row, prefix) { compare::span(model, other, row) } else { None }
    };
    let others = index.members(group).of_layer(against);
    let others: Vec<_> =
        others.map(|(other, row)| (other, row, span_there(other, row), zones.of(other, row))).collect();
    let here = || others.iter().filter(|&&(.., other)| shared.same_community(model, [other, zone]));
    let overlaps =
        |other: Option<Span>| span.zip(other).is_some_and(|(span, other)| span.shared_with(&other).is_some());
    const MOST_VALUES_NAMED: usize = 4;
    let distinct = |mut values: Vec<String>| {
        values.sort();
        values.dedup();
        list(values.into_iter().take(MOST_VALUES_NAMED))
    };
    let Some(gap) = gap_of(finding.reason) else { return String::new() };
    if member.layer().is_telephone()
        && !against.is_telephone()
        && let Some(other_name) = other_name(model, group)
    {
        return format!("{name} is not in {there} under that name. {other_name}");
    }
    match gap {
        Gap::Street if name.is_empty() => format!("The record has no street name, so it is not in {there}."),
        Gap::Street => {
            let nearest = nearest_name(model, index.text(index.street_key(group).name), against)
                .and_then(|other| index.members(other).of_layer(against).next())
                .map(|(_, row)| legacy::as_written(&model.tables[against], row));
            format!(
                "{name} is not in {there}{}.",
                nearest.map_or(", nor is any name like it".into(), |other| format!(
                    "; the nearest name is {other}"
                ))
            )
        }
        Gap::Community => {
            let any_overlaps = others.iter().any(|&(_, _, other, _)| overlaps(other));
            let near = others.iter().filter(|&&(_, _, other, _)| overlaps(other) || !any_overlaps);
            let communities = near.map(|&(other, row, ..)| {
                quoted(&legacy::community(&model.tables[against], other.side(), row).to_uppercase())
            });
            format!(
                "{subject} has the community {}, but in {there} it is {}.",
                quoted(index.text(zone.community)),
                distinct(communities.collect())
            )
        }
        Gap::Esn => {
            let esn = |member: Member, row| {
                quoted(model.tables[member.layer()].text(Slot { role: Role::Esn, side: member.side() }, row))
            };
            let differing = here().filter(|&&(_, _, other, other_zone)| {
                other_zone.esn != zone.esn && (span.is_none() || overlaps(other))
            });
            format!(
                "{subject} has the ESN {}, but in {there} it is {}.",
                esn(member, row),
                distinct(differing.map(|&(other, row, ..)| esn(other, row)).collect())
            )
        }
        Gap::Numbers => {
            let Some(span) = span else { return "The record has no house number.".into() };
            let covering = others
                .iter()
                .filter(|&&(_, _, other, there)| overlaps(other) && shared.same_zone(model, [there, zone]));
            let missing = Coverage::of(&covering.filter_map(|&(_, _, other, _)| other).collect::<Vec<_>>())
                .missing(span);
            let first = missing.first().unwrap_or(&span);
            let distance = |other: &Span| {
                (
                    other.low.0.saturating_sub(first.high.0).max(first.low.0.saturating_sub(other.high.0)),
                    !other.parity.admits(first.low),
                )
            };
            let nearest = here().filter_map(|&(_, _, other, _)| other).min_by_key(distance);
            let nearest = nearest.map_or(
                if prefix.is_empty() {
                    "it has no such numbers there".into()
                } else {
                    format!("it has no numbers with the prefix {prefix} there")
                },
                |other| {
                    // A range that has some of the numbers and does not cover them is in another zone.
                    let zone = if other.shared_with(first).is_some() { ", with another ESN" } else { "" };
                    format!("the nearest there is {}{zone}", numbers(prefix, &[other]))
                },
            );
            format!(
                "On {name}, {} {} not in {there}; {nearest}.",
                numbers(prefix, &missing),
                if missing.len() == 1 && first.low == first.high { "is" } else { "are" }
            )
        }
    }
}
