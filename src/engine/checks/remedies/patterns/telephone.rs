//! Fixes for a difference between the telephone records and the GIS that runs through many streets.

use std::collections::{BTreeMap, BTreeSet};

use super::{setting, settings};
use crate::data::address::{Side, tidy};
use crate::data::legacy;
use crate::data::schema::{Feature, LayerId, Role, Slot, Table};
use crate::engine::checks::msag_comparison::member_of;
use crate::engine::checks::remedies::telephone::{fit, records_in_words, telephone_name};
use crate::engine::checks::{Action, Check, Draft, Evidence, Finding, Support};
use crate::engine::index::{Allowance, GroupId, Member, Model, SideId, Symbol};
use crate::engine::msag::counterparts::{Counterpart, Relation};
use crate::engine::msag::fitting::Fitter;
use crate::engine::tools::set_legacy_name;
use crate::support::wording::{count, list, quoted};

/// The weight of a change to the GIS fields that exist only to repeat the MSAG. It comes before a change to the MSAG.
const LEGACY_FIELDS_WEIGHT: f64 = 2.0;
const RECORDS_WEIGHT: f64 = 1.0;

fn legacy_names(model: &Model, findings: &[Finding], layers: &[LayerId]) -> BTreeSet<GroupId> {
    let of_the_layers = findings.iter().filter(|finding| layers.contains(&finding.feature.layer));
    of_the_layers.map(|finding| model.index.legacy_name(member_of(finding), finding.feature.row())).collect()
}

/// Returns whether a layer has a field that is meant for the MSAG's community, and not one that only serves as that.
fn has_msag_community(table: &Table) -> bool {
    let field = table.roles.field(Role::MsagCommunity.on(Side::Left));
    field.is_some_and(|field| table.field_name(field).to_lowercase().contains("msag"))
}

/// Returns whether an uppercase community is named as a county, as HENRY CO is.
fn names_a_county(community: &str) -> bool {
    [" CO", " CNTY", " COUNTY"].iter().any(|ending| community.ends_with(ending))
}

/// Proposes changing a community on either side, or treating the two as the same.
pub fn of_community(
    evidence: &Evidence,
    findings: &[Finding],
    [telephone, gis]: [Symbol; 2],
    is_a_spelling: bool,
) -> Vec<Draft> {
    let (model, index) = (evidence.model, &evidence.model.index);
    let [of_records, of_gis] = [telephone, gis].map(|community| index.text(community));
    let is_one_town = is_a_spelling && !evidence.patterns.is_in_the_gis(telephone);
    // A spelling is changed throughout, and another place only where the two sides disagree.
    let rows_with = |members: &[Member], community: Symbol| -> BTreeSet<(Feature, Option<Side>)> {
        let mut rows = Vec::new();
        if is_one_town {
            for &member in members {
                rows.extend(model.tables[member.layer()].layer.live_rows().map(|row| (member, row)));
            }
        } else {
            rows.extend(findings.iter().map(|finding| (member_of(finding), finding.feature.row())));
        }
        rows.retain(|&(member, row)| {
            members.contains(&member) && index.zone(member, row).community == community
        });
        rows.into_iter().map(|(member, row)| (Feature::new(member.layer(), row), member.side())).collect()
    };
    let mut drafts = Vec::new();

    let records = rows_with(&[Member::Msag, Member::Ali], telephone);
    if !of_gis.is_empty() {
        let title = format!(
            "Change the community to {} on {}",
            quoted(of_gis),
            records_in_words(records.iter().map(|&(record, _)| record))
        );
        let weight = if is_one_town { RECORDS_WEIGHT } else { -RECORDS_WEIGHT };
        let draft = Draft::new(model, Action::ChangeRecordsCommunity, title, weight, |edits| {
            records.iter().try_for_each(|&(record, _)| edits.set_role(record, Role::MsagCommunity, of_gis))
        });
        drafts.extend(draft.map(|draft| {
            match is_one_town {
                true if names_a_county(of_records) != names_a_county(of_gis) => draft.remarking(
                    "Only one of the two is named as a county. Make sure that the other is not a town of the same name.",
                ),
                true => draft
                    .with_support(Support::For)
                    .remarking("The telephone company is asked to spell it as the GIS does."),
                false => draft.doubting("These are two places. An MSAG may go by postal towns on purpose."),
            }
        }));
    }

    let members = [Member::Left, Member::Right, Member::Point].into_iter();
    let members: Vec<Member> =
        members.filter(|member| model.tables[member.layer()].roles.has(Role::MsagCommunity)).collect();
    let mut features = rows_with(&members, gis);
    // A point with no MSAG community follows its road.
    features.retain(|&(feature, _)| {
        feature.layer == LayerId::Roads
            || !model.points().text(Role::MsagCommunity, feature.row()).trim().is_empty()
    });
    let is_meant_for_it = has_msag_community(model.roads());
    let changed = BTreeSet::from_iter(features.iter().map(|&(feature, _)| feature));
    let title = format!(
        "Set the MSAG community to {} on {}",
        quoted(of_records),
        records_in_words(changed.into_iter())
    );
    let weight = if is_meant_for_it { LEGACY_FIELDS_WEIGHT } else { -LEGACY_FIELDS_WEIGHT };
    let draft = Draft::new(model, Action::ChangePlace(LayerId::Roads), title, weight, |edits| {
        features.iter().try_for_each(|&(feature, side)| {
            edits.set_role(feature, Slot { role: Role::MsagCommunity, side }, of_records)
        })
    });
    if !of_records.is_empty() {
        drafts.extend(draft.map(|draft| match is_meant_for_it {
            true => draft.with_support(Support::For).remarking("The field is there to repeat the MSAG."),
            false => draft.doubting("The field may be used for more than matching the MSAG."),
        }));
    }
    drafts.push(Draft {
        weight: 0.0,
        ..setting(model, Allowance::SameCommunity([of_records.into(), of_gis.into()]))
    });
    drafts
}

/// The records of one spelling, and the street that each stands for.
#[derive(Default)]
struct Meant {
    records: Vec<(Feature, SideId)>,
    /// Whether they all stand for one street.
    is_one_street: bool,
    /// The sides that share numbers with them.
    sides: Vec<SideId>,
}

/// Proposes renaming the records, filling the centerlines' legacy fields with their names, or forgiving the difference.
pub fn of_other_names(evidence: &Evidence, findings: &[Finding], relation: Relation) -> Vec<Draft> {
    let (model, roads) = (evidence.model, evidence.model.roads());
    let (mut by_spelling, mut unclear) = (BTreeMap::<String, Meant>::new(), 0);
    for group in legacy_names(model, findings, &[LayerId::Msag, LayerId::Ali]) {
        let Some(counterpart) = Counterpart::of(model, group) else { continue };
        let members = model.index.members(group);
        // The telephones stay with their MSAG record.
        let is_clear =
            members.rows(Member::Msag).all(|row| counterpart.side_for(model, Member::Msag, row).is_some());
        for (member, row) in members.records() {
            let Some(side) = counterpart.side_for(model, member, row).filter(|_| is_clear) else {
                unclear += 1;
                continue;
            };
            let meant = by_spelling
                .entry(legacy::as_written(&model.tables[member.layer()], row))
                .or_insert_with(|| Meant {
                    is_one_street: counterpart.streets(model).len() == 1,
                    sides: counterpart.sides.clone(),
                    ..Meant::default()
                });
            meant.records.push((Feature::new(member.layer(), row), side));
        }
    }
    let records = || by_spelling.values().flat_map(|meant| &meant.records);
    let examples = by_spelling.iter().take(3).map(|(old, meant)| {
        let (vector, street) = telephone_name(model, meant.records[0].1);
        format!("{old} becomes {}", tidy([vector, street]))
    });
    let mut remark =
        format!("{}{}.", list(examples), if by_spelling.len() > 3 { ", among others" } else { "" });
    if unclear > 0 {
        remark += &format!(" It leaves {} that could be on several streets.", count(unclear, "record"));
    }
    let title =
        format!("Give {} the centerlines' names", records_in_words(records().map(|&(record, _)| record)));
    let renaming = Draft::new(model, Action::RenameRecords, title, RECORDS_WEIGHT, |edits| {
        let mut names = BTreeMap::new();
        for &(record, side) in records() {
            let (vector, street) = names.entry(side).or_insert_with(|| telephone_name(model, side));
            edits.rename_record(record, vector, street)?;
        }
        Ok(())
    });
    let mut drafts = Vec::from_iter(renaming.map(|draft| draft.with_support(Support::For).remarking(remark)));

    let of_one_street = || by_spelling.iter().filter(|(_, meant)| meant.is_one_street);
    if relation != Relation::Alias && roads.roles.has(Role::LegacyName) {
        let title = format!(
            "Put the MSAG's names in the legacy fields of {}",
            count(of_one_street().count(), "highway")
        );
        let filling = Draft::new(model, Action::FillInLegacyNames, title, LEGACY_FIELDS_WEIGHT, |edits| {
            for (name, meant) in of_one_street() {
                let side = meant.sides[0];
                let members =
                    model.index.members(model.index.legacy_name(Member::of_side(side.side()), side.road()));
                for feature in members
                    .features()
                    .filter(|feature| model.tables[feature.layer].roles.has(Role::LegacyName))
                {
                    set_legacy_name(edits, feature, name)?;
                }
            }
            Ok(())
        });
        drafts.extend(filling.map(|draft| {
            draft.with_support(Support::For).remarking("The fields are there to repeat the MSAG.")
        }));
    }
    let pairs = of_one_street().map(|(name, meant)| {
        Allowance::SameStreet([name.clone(), legacy::as_written(roads, meant.sides[0].road())])
    });
    let title =
        format!("Treat {} as the same as the centerlines' names", count(of_one_street().count(), "name"));
    drafts.extend(settings(model, title, pairs.collect()));
    drafts
}

/// Proposes trimming the records, or letting them be wider.
pub fn of_wide_records(evidence: &Evidence, findings: &[Finding]) -> Vec<Draft> {
    let model = evidence.model;
    let mut by_name = BTreeMap::<GroupId, Vec<usize>>::new();
    for finding in findings.iter().filter(|finding| finding.check() == Check::MsagNotInGis) {
        by_name
            .entry(model.index.legacy_name(Member::Msag, finding.feature.row()))
            .or_default()
            .push(finding.feature.row());
    }
    let mut added = 0;
    let title = format!("Trim {} to the centerlines", count(findings.len(), "MSAG record"));
    let trimming = Draft::new(model, Action::TrimRecords, title, RECORDS_WEIGHT, |edits| {
        for (&group, rows) in &by_name {
            let fitter = Fitter::new(model, group);
            for &row in rows {
                let pieces = fitter.pieces(row);
                added += pieces.len().saturating_sub(1);
                fit(edits, &fitter, row, &pieces)?;
            }
        }
        Ok(())
    });
    let mut remark = "Every number that has a telephone or a point is kept.".to_owned();
    if added > 0 {
        remark += &format!(
            " It adds {}, where a range has a gap or its two sides end differently.",
            count(added, "record")
        );
    }
    trimming
        .map(|draft| draft.remarking(remark))
        .into_iter()
        .chain([setting(model, Allowance::WideRecords)])
        .collect()
}
