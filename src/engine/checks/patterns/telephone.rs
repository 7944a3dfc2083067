//! Reads the signs of patterns in the comparisons of the MSAG and ALI with the GIS.

use std::collections::{BTreeMap, BTreeSet};

use foldhash::HashMap;

use super::{Pattern, Sign};
use crate::data::address::{SpanIndex, are_one_town};
use crate::data::schema::LayerId;
use crate::engine::checks::msag_comparison::{gap_of, member_of};
use crate::engine::checks::{Check, Finding, Group};
use crate::engine::index::{GroupId, Key, Member, Model, Symbol};
use crate::engine::msag::compare::{self, Covers, Gap};
use crate::engine::msag::counterparts::{Counterpart, Relation};

/// Returns each legacy name whose records stand for centerlines of another name, and the names of those centerlines.
pub(super) fn other_names(model: &Model) -> BTreeMap<GroupId, Relation> {
    let mut names = BTreeMap::<GroupId, Relation>::new();
    for (group, _) in model.index.groups().filter(|(_, key)| matches!(key, Key::Legacy(_))) {
        let Some(counterpart) = Counterpart::of(model, group) else { continue };
        for name in counterpart.streets(model).into_iter().chain([group]) {
            let relation = names.entry(name).or_insert(counterpart.relation);
            *relation = counterpart.relation.min(*relation);
        }
    }
    names
}

/// The communities that the GIS, or the telephone records, have on one legacy name.
struct Communities {
    all: BTreeSet<Symbol>,
    /// It is filled only if there are several.
    by_number: SpanIndex<Symbol>,
}

impl Communities {
    fn of(model: &Model, rows: Vec<(Member, usize)>) -> Self {
        let community = |&(member, row): &(Member, usize)| model.index.zone(member, row).community;
        let all = BTreeSet::from_iter(rows.iter().map(community));
        let with_span = |own: &(Member, usize)| Some((compare::span(model, own.0, own.1)?, community(own)));
        let by_number =
            SpanIndex::new(if all.len() > 1 { &rows[..] } else { &[] }.iter().filter_map(with_span));
        Self { all, by_number }
    }
}

/// Finds the pattern that each finding of one legacy name may belong to.
pub(super) struct Reader<'a> {
    group: &'a Group<'a>,
    /// How the name is related to one that the other side has for the same street, if it is.
    relation: Option<Relation>,
    /// Whether the name's own records stand for centerlines of another name.
    has_a_counterpart: bool,
    telephones: Communities,
    gis: Communities,
    covers: Covers<'a>,
    spellings: HashMap<[Symbol; 2], bool>,
    shown: BTreeSet<Pattern>,
}

impl<'a> Reader<'a> {
    pub fn new(group: &'a Group<'a>, relation: Option<Relation>) -> Self {
        let (model, members) = (group.model, group.members);
        let gis = if members.sides().next().is_some() { LayerId::Roads } else { LayerId::Points };
        Self {
            group,
            relation,
            has_a_counterpart: relation.is_some() && Counterpart::of(model, group.id).is_some(),
            telephones: Communities::of(model, members.records().collect()),
            gis: Communities::of(model, members.of_layer(gis).collect()),
            covers: Covers::new(model, members, LayerId::Roads),
            spellings: HashMap::default(),
            shown: BTreeSet::new(),
        }
    }

    /// Returns the pattern for a row whose community the other side does not have at its numbers.
    fn of_community(&mut self, member: Member, row: usize) -> Option<Pattern> {
        let (model, is_a_record) = (self.group.model, member.layer().is_telephone());
        let own = self.covers.zones.of(member, row).community;
        let (ours, theirs) =
            if is_a_record { (&self.telephones, &self.gis) } else { (&self.gis, &self.telephones) };
        let span = compare::span(model, member, row);
        let mut others = Vec::from_iter(
            span.into_iter().flat_map(|span| theirs.by_number.sharing(span)).map(|(_, other)| other),
        );
        if others.is_empty() {
            others.extend(&theirs.all);
        }
        let spellings = &mut self.spellings;
        let mut is_a_spelling = |other: Symbol| {
            *spellings
                .entry([own, other])
                .or_insert_with(|| are_one_town(model.index.text(own), model.index.text(other)))
        };
        let likeliest = others.into_iter().filter(|&other| other != own).min_by_key(|&other| {
            (!is_a_spelling(other), ours.all.contains(&other), model.index.text(other))
        })?;
        let [telephone, gis] = if is_a_record { [own, likeliest] } else { [likeliest, own] };
        Some(Pattern::Community { telephone, gis, is_a_spelling: is_a_spelling(likeliest) })
    }

    pub fn candidate(&mut self, finding: &Finding) -> Option<Pattern> {
        let (gap, member, row) = (gap_of(finding.reason)?, member_of(finding), finding.feature.row());
        let is_of_the_other_name = match finding.check() {
            Check::AliNotInMsag => return None,
            Check::GisNotInMsag => gap != Gap::Esn,
            _ => self.has_a_counterpart,
        };
        let pattern = match (self.relation, gap) {
            (Some(relation), _) if is_of_the_other_name => Pattern::OtherNames(relation),
            (_, Gap::Community) => self.of_community(member, row)?,
            (_, Gap::Numbers) if member == Member::Msag && self.covers.is_only_wider(row) => {
                Pattern::WideRecords
            }
            _ => return None,
        };
        self.shown.insert(pattern);
        Some(pattern)
    }

    pub fn finish(self) -> Vec<(Sign, u32)> {
        let mut signs = Vec::from_iter(self.shown.into_iter().map(Sign::Shows));
        signs.extend(self.telephones.all.into_iter().map(Sign::TelephonesIn));
        signs.extend(self.gis.all.into_iter().map(Sign::GisIn));
        if self.group.members.rows(Member::Msag).len() > 0 {
            signs.push(Sign::MsagNames);
        }
        signs.into_iter().map(|sign| (sign, 1)).collect()
    }
}
