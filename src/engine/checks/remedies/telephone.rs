//! Fixes for one street on which the MSAG, the ALI records and the GIS disagree. A change to a telephone record becomes
//! a request to the telephone company.

use std::collections::{BTreeMap, BTreeSet};

use crate::data::address::{Likeness, Span, likeness, tidy};
use crate::data::legacy;
use crate::data::schema::{Feature, LayerId, Role, Slot};
use crate::engine::checks::msag_comparison::{member_of, nearest_name};
use crate::engine::checks::{Action, Check, Draft, Evidence, Finding, FixKind, Origin, Support};
use crate::engine::edit::Edits;
use crate::engine::index::{GroupId, Key, Member, Model, SideId};
use crate::engine::msag::compare::{self, Gap, Shared, Zones};
use crate::engine::msag::fitting::{Fitter, Piece};
use crate::engine::tools::{add_msag_records, divide_record, set_record_esn};
use crate::support::error::{Result, bail};
use crate::support::wording::{count, list, quoted};

const DECIDES_WHO_IS_SENT: &str = "The ESN decides who is sent: check it against the zone's boundary.";

/// Counts records or features by their layer, as in "2 MSAG records and 14 ALI records".
pub(super) fn records_in_words(records: impl Iterator<Item = Feature>) -> String {
    let mut counts = BTreeMap::<LayerId, usize>::new();
    for record in records {
        *counts.entry(record.layer).or_default() += 1;
    }
    list(counts.into_iter().map(|(layer, records)| count(records, layer.noun())))
}

fn feature_of((member, row): (Member, usize)) -> Feature {
    Feature::new(member.layer(), row)
}

/// Returns the direction and street that the telephone records have, or should have, for a centerline side.
pub(super) fn telephone_name(model: &Model, side: SideId) -> (String, String) {
    let (member, roads, msag) = (Member::of_side(side.side()), model.roads(), &model.tables[LayerId::Msag]);
    let group = model.index.legacy_name(member, side.road());
    let own = model.index.text(model.index.street_key(group).name);
    // A setting may have put records of another name in the group.
    let is_of_this_name =
        |&row: &usize| model.settings.analyzer().comparable(&legacy::as_written(msag, row)) == own;
    match model.index.members(group).rows(Member::Msag).find(is_of_this_name) {
        Some(row) => name_of_record(model, Feature::new(LayerId::Msag, row)),
        None => legacy::name(
            roads,
            side.road(),
            model.settings.analyzer(),
            legacy::community(roads, Some(side.side()), side.road()),
        ),
    }
}

fn name_of_record(model: &Model, record: Feature) -> (String, String) {
    let table = &model.tables[record.layer];
    (
        table.text(Role::PreDirection, record.row()).trim().into(),
        table.spell(&[Role::Street, Role::PostType, Role::PostDirection], record.row()),
    )
}

/// Returns whether any row of one layer in a group shares numbers with a span.
fn has_numbers(model: &Model, group: GroupId, layer: LayerId, span: Span) -> bool {
    let mut rows = model.index.members(group).of_layer(layer);
    rows.any(|(member, row)| {
        compare::span(model, member, row).is_some_and(|own| own.shared_with(&span).is_some())
    })
}

/// Returns the draft that gives all the records of one name the name of some centerlines, if they share numbers.
fn renaming(model: &Model, of_records: GroupId, of_roads: GroupId) -> Option<Draft> {
    let index = &model.index;
    let records: Vec<(Member, usize)> = index.members(of_records).records().collect();
    let side = index.members(of_roads).sides().next()?;
    let mut spans = records.iter().filter_map(|&(member, row)| compare::span(model, member, row));
    if index.members(of_records).sides().next().is_some()
        || !spans.any(|span| has_numbers(model, of_roads, LayerId::Roads, span))
    {
        return None;
    }
    let (vector, street) = telephone_name(model, side);
    let title = format!(
        "Rename {} to {}",
        records_in_words(records.iter().copied().map(feature_of)),
        tidy([&vector, &street])
    );
    let draft = Draft::new(model, Action::RenameRecords, title, 1.0, |edits| {
        records.iter().try_for_each(|&record| edits.rename_record(feature_of(record), &vector, &street))
    })?;
    let [own, other] = [of_records, of_roads].map(|group| index.text(index.street_key(group).name));
    let has_its_own_records = index.members(of_roads).rows(Member::Msag).len() > 0
        && index.members(of_records).rows(Member::Msag).len() > 0;
    Some(match likeness(own, other) {
        _ if has_its_own_records => {
            draft.doubting("The MSAG has that street too, so these may be two streets.")
        }
        Some(Likeness::SameWords | Likeness::Abbreviation) => {
            draft.with_support(Support::For).remarking("It is the same name, written another way.")
        }
        Some(Likeness::Typo) => draft
            .remarking("The numbers agree, and neither the MSAG nor the GIS has the other's spelling. Check the street sign."),
        _ => draft.doubting("These may be two different streets: make sure that they are one."),
    })
}

/// Returns the other legacy names with the same road number, whatever their words: HCR 3239 for CR 3239.
fn with_the_same_road_number<'a>(model: &'a Model, name: &'a str) -> impl Iterator<Item = GroupId> {
    let road_number =
        |name: &'a str| name.split(' ').skip(1).find(|word| word.bytes().all(|digit| digit.is_ascii_digit()));
    let own = road_number(name);
    // Most names have no number, and so look at no others.
    let groups = own.into_iter().flat_map(|_| model.index.groups());
    groups.filter_map(move |(group, key)| {
        let other = model.index.text(model.index.street_key(group).name);
        (matches!(key, Key::Legacy(_)) && other != name && road_number(other) == own).then_some(group)
    })
}

/// Returns the draft that deletes MSAG records. It is refused if any has telephones.
fn deleting(model: &Model, group: GroupId, rows: &[usize]) -> Option<Draft> {
    let fitter = Fitter::new(model, group);
    let telephones: usize = rows.iter().map(|&row| fitter.telephones_in(row).len()).sum();
    let title = format!("Delete {}", count(rows.len(), "MSAG record"));
    let draft = Draft::new(model, Action::DeleteMsagRecords, title, -1.0, |edits| {
        if telephones > 0 {
            bail!("{} would be left with no record", count(telephones, "telephone"));
        }
        rows.iter().try_for_each(|&row| edits.delete(Feature::new(LayerId::Msag, row)))
    })?;
    Some(draft.doubting("No telephone has these numbers, but the road may be missing from the centerlines."))
}

fn adding(model: &Model, sides: &[SideId]) -> Option<Draft> {
    let title = Action::AddMsagRecords.title();
    let draft =
        Draft::new(model, Action::AddMsagRecords, title, 0.0, |edits| add_msag_records(edits, sides))?;
    let msag = &model.tables[LayerId::Msag];
    let mut draft = draft.remarking("The telephone company is asked for the new records.");
    let is_on_the_roads = |role: Role| {
        sides.iter().all(|side| match role {
            Role::Esn => !model.roads().text(role.on(side.side()), side.road()).trim().is_empty(),
            _ => !legacy::community(model.roads(), Some(side.side()), side.road()).is_empty(),
        })
    };
    for (role, noun) in [(Role::MsagCommunity, "community"), (Role::Esn, "ESN")] {
        if msag.roles.has(role) && !is_on_the_roads(role) {
            draft = draft.doubting(&format!(
                "The centerlines give no {noun}: check that of the new records before you send them."
            ));
        }
    }
    Some(draft)
}

/// Replaces MSAG records with their pieces. Each telephone takes the ESN of its piece.
pub(super) fn fit(edits: &mut Edits, fitter: &Fitter, row: usize, pieces: &[Piece]) -> Result<()> {
    let model = edits.model;
    divide_record(edits, Feature::new(LayerId::Msag, row), pieces)?;
    if pieces.iter().all(|piece| piece.esn_of.is_none()) {
        return Ok(());
    }
    for telephone in fitter.telephones_in(row) {
        let number = model.index.numbers(Member::Ali, telephone).house();
        let piece = pieces.iter().find(|piece| number.is_some_and(|number| piece.span.holds(number)));
        if let Some(side) = piece.and_then(|piece| piece.esn_of) {
            set_record_esn(
                edits,
                Feature::new(LayerId::Ali, telephone),
                model.roads().text(Role::Esn.on(side.side()), side.road()),
            )?;
        }
    }
    Ok(())
}

/// Returns the draft that trims or splits MSAG records, or changes their ESN, so that they agree with the centerlines.
fn fitting(model: &Model, group: GroupId, rows: &[usize]) -> Option<Draft> {
    let fitter = Fitter::new(model, group);
    let mut fitted: Vec<(usize, Vec<Piece>)> = rows.iter().map(|&row| (row, fitter.pieces(row))).collect();
    fitted.retain(|(_, pieces)| !pieces.is_empty());
    let pieces = || fitted.iter().flat_map(|(_, pieces)| pieces);
    let esn_of = |side: SideId| model.roads().text(Role::Esn.on(side.side()), side.road());
    let esns = BTreeSet::from_iter(pieces().map(|piece| piece.esn_of.map(esn_of)));
    let records = count(fitted.len(), "MSAG record");
    let (action, title) = match Vec::from_iter(esns)[..] {
        [] => return None,
        [None] if pieces().count() <= 3 => (
            Action::TrimRecords,
            format!("Trim {records} to {}", list(pieces().map(|piece| piece.span.to_string()))),
        ),
        [None] => (Action::TrimRecords, format!("Trim {records} to the centerlines")),
        [Some(esn)] => {
            (Action::ChangeRecordsEsn, format!("Give {records} the centerlines' numbers and ESN, {esn}"))
        }
        _ => (Action::SplitRecords, format!("Split {records} by the centerlines' ESNs")),
    };
    let draft = Draft::new(model, action, title, 0.5, |edits| {
        fitted.iter().try_for_each(|(row, pieces)| fit(edits, &fitter, *row, pieces))
    })?;
    Some(
        draft
            .remarking("Every number that has a telephone or a point is kept.")
            .doubting_if(action != Action::TrimRecords, DECIDES_WHO_IS_SENT),
    )
}

/// Returns the one value that a layer's rows have for a role at a record's numbers, if they agree.
fn value_at<'a>(
    model: &'a Model,
    zones: &Zones,
    group: GroupId,
    layer: LayerId,
    role: Role,
    (member, row): (Member, usize),
) -> Option<&'a str> {
    let (span, zone) = (compare::span(model, member, row)?, zones.of(member, row));
    let (table, shared) = (&model.tables[layer], Shared::between(model, [layer, member.layer()]));
    let mut values = BTreeSet::new();
    for (other, other_row) in model.index.members(group).of_layer(layer) {
        let has_its_numbers =
            compare::span(model, other, other_row).is_some_and(|own| own.shared_with(&span).is_some());
        if has_its_numbers && role == Role::MsagCommunity {
            values.insert(legacy::community(table, other.side(), other_row));
        } else if has_its_numbers && shared.same_community(model, [zone, zones.of(other, other_row)]) {
            values.insert(table.text(Slot { role, side: other.side() }, other_row).trim());
        }
    }
    values.pop_first().filter(|value| values.is_empty() && !value.is_empty())
}

/// Returns the draft that gives records the community or the ESN that `source` has at their numbers.
fn taking_the_zone(
    model: &Model,
    group: GroupId,
    records: &[(Member, usize)],
    role: Role,
    source: LayerId,
) -> Option<Draft> {
    let zones = Zones::new(model, model.index.members(group));
    let value = |record| value_at(model, &zones, group, source, role, record);
    let changes: Vec<((Member, usize), &str)> =
        records.iter().filter_map(|&record| Some((record, value(record)?))).collect();
    let values = BTreeSet::from_iter(changes.iter().map(|(_, value)| quoted(&value.to_uppercase())));
    let (action, noun) = if role == Role::Esn {
        (Action::ChangeRecordsEsn, "ESN")
    } else {
        (Action::ChangeRecordsCommunity, "community")
    };
    let title = format!(
        "Change the {noun} of {} to {}",
        records_in_words(changes.iter().map(|&(record, _)| feature_of(record))),
        list(values)
    );
    let draft = Draft::new(model, action, title, 1.0, |edits| {
        for &(record, value) in &changes {
            match role {
                Role::Esn => set_record_esn(edits, feature_of(record), value)?,
                _ => edits.set_role(feature_of(record), role, &value.to_uppercase())?,
            }
        }
        Ok(())
    })?;
    Some(match (source, role) {
        (LayerId::Msag, _) => {
            draft.with_support(Support::For).remarking("A telephone record takes its zone from the MSAG.")
        }
        (_, Role::Esn) => draft.doubting(DECIDES_WHO_IS_SENT),
        _ => draft.doubting("The street may be in both communities: make sure which has these numbers."),
    })
}

/// Returns the draft that spells ALI records as the MSAG does, where the two differ only by abbreviation.
fn respelling(model: &Model, group: GroupId, rows: &[usize]) -> Option<Draft> {
    let msag = &model.tables[LayerId::Msag];
    let records: Vec<usize> = model.index.members(group).rows(Member::Msag).collect();
    let first = *records.first()?;
    if records.iter().any(|&row| legacy::exact_key(msag, row) != legacy::exact_key(msag, first)) {
        return None;
    }
    let (vector, street) = name_of_record(model, Feature::new(LayerId::Msag, first));
    let title =
        format!("Spell {} as the MSAG does, {}", count(rows.len(), "ALI record"), tidy([&vector, &street]));
    let draft = Draft::new(model, Action::RenameRecords, title, 1.0, |edits| {
        rows.iter()
            .try_for_each(|&row| edits.rename_record(Feature::new(LayerId::Ali, row), &vector, &street))
    })?;
    Some(draft.with_support(Support::For))
}

/// Proposes the fixes for the findings of one gap on one legacy name.
pub fn drafts(evidence: &Evidence, findings: &[Finding]) -> Vec<Draft> {
    let (model, Origin::Gap(group, gap)) = (evidence.model, findings[0].origin) else { return Vec::new() };
    let of_check = |check: Check| findings.iter().filter(move |finding| finding.check() == check);
    let rows_of = |check: Check| Vec::from_iter(of_check(check).map(|finding| finding.feature.row()));
    let records_of = |check: Check| {
        Vec::from_iter(of_check(check).map(|finding| (member_of(finding), finding.feature.row())))
    };
    let sides: Vec<SideId> = of_check(Check::GisNotInMsag).filter_map(Finding::side).collect();
    let (msag_rows, against_gis) =
        (rows_of(Check::MsagNotInGis), [Check::MsagNotInGis, Check::AliNotInGis].map(records_of).concat());
    let name = model.index.text(model.index.street_key(group).name);
    let mut drafts = Vec::new();
    match gap {
        Gap::Street if sides.is_empty() => {
            drafts.push(
                nearest_name(model, name, LayerId::Roads)
                    .and_then(|of_roads| renaming(model, group, of_roads))
                    .or_else(|| {
                        with_the_same_road_number(model, name)
                            .find_map(|of_roads| renaming(model, group, of_roads))
                    }),
            );
            drafts.push(respelling(model, group, &rows_of(Check::AliNotInMsag)));
            if !msag_rows.is_empty() {
                drafts.push(deleting(model, group, &msag_rows));
            }
        }
        Gap::Street => {
            let like_name = nearest_name(model, name, LayerId::Msag);
            // Records under a like name that no centerline has would be duplicated by new ones.
            let renaming = like_name.and_then(|of_records| renaming(model, of_records, group));
            let renaming = renaming.or_else(|| {
                with_the_same_road_number(model, name)
                    .find_map(|of_records| self::renaming(model, of_records, group))
            });
            drafts.push(renaming.or_else(|| adding(model, &sides)));
        }
        Gap::Community | Gap::Esn => {
            let role = if gap == Gap::Esn { Role::Esn } else { Role::MsagCommunity };
            drafts.push(taking_the_zone(model, group, &records_of(Check::AliNotInMsag), role, LayerId::Msag));
            drafts.push(taking_the_zone(model, group, &against_gis, role, LayerId::Roads));
            let is_in_the_msag = |&side: &SideId| {
                model.range(side).span().is_some_and(|span| has_numbers(model, group, LayerId::Msag, span))
            };
            if gap == Gap::Esn {
                drafts.push(
                    fitting(model, group, &msag_rows)
                        .filter(|draft| draft.kind == FixKind::OneStep(Action::SplitRecords)),
                );
            } else if !sides.iter().any(is_in_the_msag) {
                drafts.push(adding(model, &sides));
            }
        }
        Gap::Numbers => {
            drafts.extend([fitting(model, group, &msag_rows), adding(model, &sides)]);
            let fitter = Fitter::new(model, group);
            let unused: Vec<usize> =
                msag_rows.into_iter().filter(|&row| fitter.pieces(row).is_empty()).collect();
            if !unused.is_empty() {
                drafts.push(deleting(model, group, &unused));
            }
        }
    }
    drafts.into_iter().flatten().collect()
}
