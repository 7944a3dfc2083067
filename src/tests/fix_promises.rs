//! Tests the properties that every fix, located call and street name must have on real layers.

use std::collections::{BTreeMap, BTreeSet};

use super::support::*;
use crate::data::address::{Coverage, Side, Span, fold, tidy};
use crate::data::geometry::{Xy, distance_m};
use crate::data::legacy::{self, Record};
use crate::data::schema::{Feature, LayerId, NAME_PARTS, Role};
use crate::engine::checks::{Action, FixKind};
use crate::engine::checks::{Check, Rate};
use crate::engine::edit::Edit;
use crate::engine::findings::{Analysis, causes};
use crate::engine::fixes::{self, Fix};
use crate::engine::index::{Model, SideId};
use crate::engine::locate::{Query, locate};
use crate::project::Project;
use crate::support::progress::Progress;
use crate::support::wording::Units;

/// The pairs of layers, then centerlines alone.
fn real_projects() -> Vec<Project> {
    let mut projects = vec![town(), cambridge(), guelph()];
    for (path, layer) in [
        ("tiger-roads", None),
        ("georgia-roads", Some("union_city")),
        ("georgia-roads", Some("thomaston")),
        ("offices/henry-county", None),
        ("offices/hill-county", None),
    ] {
        let mut spec = project_of(&[(LayerId::Roads, &shared(&format!("data/{path}")))]);
        spec.layers.get_mut(&LayerId::Roads).unwrap().layer = layer.map(String::from);
        projects.push(open_project(spec));
    }
    projects
}

/// Each range of some centerlines with a spot on the ground beside it, whichever way it is written.
fn ranges_on_the_ground(model: &Model, roads: &BTreeSet<usize>) -> Vec<(Span, Xy)> {
    let sides = roads.iter().flat_map(|&road| SideId::both(road));
    let placed = |side: SideId| {
        let track = model.roads().layer.track(side.road())?;
        Some((
            model.range(side).span_either_way()?,
            track.beside(0.5, if side.side() == Side::Left { 5.0 } else { -5.0 }),
        ))
    };
    sides.filter_map(placed).collect()
}

fn assert_keeps_the_rules(before: &Analysis, fix: &Fix, may_move_numbers: bool) {
    let mut after = before.clone();
    after.apply(&fix.edits);
    let about = format!("{}: {}", fix.title, fix.full_remark());
    assert!(fix.support != fixes::Support::Against, "{about}");
    let features: BTreeSet<Feature> = fix.edits.iter().filter_map(Edit::data_feature).collect();
    let roads =
        features.iter().filter(|feature| feature.layer == LayerId::Roads).map(|road| road.row()).collect();
    let [old, new] = [before, &after].map(|analysis| ranges_on_the_ground(&analysis.model, &roads));
    for &(span, beside) in old.iter().filter(|_| !may_move_numbers && !fix.changes_features()) {
        let is_same_side = |&&(_, other): &&(Span, Xy)| distance_m(beside, other) < 1.0;
        let elsewhere: Vec<Span> =
            new.iter().filter(|placed| !is_same_side(placed)).map(|&(span, _)| span).collect();
        // A range that is divided among several segments leaves its middle numbers on the middle ones.
        let is_a_part = |own: &Span| span.holds(own.low) && span.holds(own.high);
        let stays = new
            .iter()
            .filter(is_same_side)
            .any(|(own, _)| own.reaches(span.low) || own.reaches(span.high) || is_a_part(own));
        // A median side's numbers stay on the same side of the whole road, which the other roadway has.
        assert!(stays || fix.kind == FixKind::OneStep(Action::ClearMedianSides), "{about}");
        let street = SideId::both(*roads.first().unwrap()).map(|side| after.model.index.side_street(side));
        let unedited = street
            .iter()
            .flat_map(|&street| after.model.index.members(street).sides())
            .filter_map(|side| after.model.range(side).span());
        let all: Vec<Span> =
            new.iter().filter(is_same_side).map(|&(span, _)| span).chain(elsewhere).chain(unedited).collect();
        // A fix may drop numbers only if it tells the user so, or if dropping the other parity's is its purpose.
        let corrects_parity =
            matches!(fix.kind, FixKind::OneStep(Action::SetParity | Action::CorrectRangeParity));
        let tells_the_user = fix.full_remark().contains("on no centerline");
        assert!(Coverage::of(&all).missing(span).is_empty() || tells_the_user || corrects_parity, "{about}");
    }
    for feature in features
        .into_iter()
        .filter(|feature| !after.model.tables[feature.layer].layer.is_deleted(feature.row()))
    {
        let [then, now] = [before, &after].map(|analysis| &analysis.model.tables[feature.layer]);
        if then.layer.is_deleted(feature.row()) {
            continue;
        }
        let agrees = |table: &crate::data::schema::Table| {
            fold(&table.spell(&NAME_PARTS, feature.row())) == fold(table.text(Role::Street, feature.row()))
        };
        assert!(!agrees(then) || agrees(now), "{about}");
        for role in [Role::Street, Role::Name, Role::PostType] {
            let [old, new] = [then, now].map(|table| table.text(role, feature.row()));
            let is_mixed = |text: &str| text.chars().any(char::is_lowercase);
            assert!(
                old.len() < 3 || new.len() < 3 || is_mixed(old) == is_mixed(new),
                "{about}: {old} to {new}"
            );
        }
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn every_first_fix_keeps_the_rules_in_shared_data() {
    let mut checked = 0;
    for project in real_projects() {
        let mut causes = causes::all(&project.analysis);
        // One county has thousands of unsplit crossings, all alike and slow to try unoptimised.
        let mut crossings = 0;
        causes.retain(|cause| {
            crossings += usize::from(cause.lead.check() == Check::RoadNotSplit);
            cause.lead.check() != Check::RoadNotSplit || crossings <= 100
        });
        for (cause, fixes) in causes.iter().zip(fixes::for_all(&project.analysis, &causes)) {
            let Some(first) = fixes.first().filter(|fix| fix.is_available() && fix.setting().is_none())
            else {
                continue;
            };
            let (analysis, model) = (&project.analysis, project.model());
            let is_an_old_road =
                |road: &Feature| road.layer == LayerId::Roads && road.row() < model.roads().layer.rows;
            let roads = first.edits.iter().filter_map(Edit::data_feature).filter(is_an_old_road);
            let mut sides = roads.flat_map(|road| SideId::both(road.row()));
            let has_a_numbered_point = |side| {
                let bones = &analysis.outcome(model.index.side_street(side)).bones;
                model.range(side).span().is_some_and(|span| bones.iter().any(|bone| span.holds(bone.number)))
            };
            let has_points = cause.findings().any(|finding| finding.feature.layer == LayerId::Points)
                || sides.any(has_a_numbered_point);
            // A segment that is out of step with its street can only be put right by moving numbers, and then must say so.
            let owns_up = cause.findings().any(|finding| finding.check() == Check::RangeContinuity)
                && first.is_doubtful()
                && first.doubt.contains("The numbers change sides");
            assert_keeps_the_rules(&project.analysis, first, has_points || owns_up);
            checked += 1;
        }
    }
    assert!(checked > 500);
}

#[test]
#[ignore = "needs ../shared/data"]
fn safe_fixes_change_no_meaning_in_shared_data() {
    let mut edited = 0;
    for project in real_projects() {
        let (before, mut after) = (&project.analysis, project.analysis.clone());
        let edits: Vec<Edit> = fixes::all_safe(before, &Progress::default())
            .unwrap()
            .into_iter()
            .flat_map(|fix| fix.edits)
            .collect();
        after.apply(&edits);
        for feature in edits.iter().filter_map(Edit::data_feature) {
            let abbreviated = |analysis: &Analysis| {
                let name = analysis.model.street_name(feature);
                let verdict =
                    analysis.model.settings.analyzer().analyze(Record { name: &name, ..Record::default() });
                tidy([verdict.vector, verdict.street])
            };
            assert_eq!(abbreviated(before), abbreviated(&after));
            edited += 1;
        }
        for bone in before.outcomes().iter().flat_map(|outcome| &outcome.bones) {
            assert!(after.bones_of(bone.point()).iter().any(|own| own.side == bone.side));
        }
    }
    assert!(edited > 0);
}

#[test]
#[ignore = "needs ../shared/data"]
fn a_matched_address_is_found_as_its_layer_spells_it_in_shared_data() {
    for project in real_projects().into_iter().take(3) {
        let model = project.model();
        let bones = project.analysis.outcomes().iter().flat_map(|outcome| &outcome.bones);
        // The first and the last address of each side.
        let mut by_side = BTreeMap::<SideId, [usize; 2]>::new();
        for bone in bones {
            by_side.entry(bone.side).or_insert([bone.point(); 2])[1] = bone.point();
        }
        for (side, point) in by_side.into_iter().flat_map(|(side, points)| points.map(|point| (side, point)))
        {
            let address = model.address(Feature::point(point));
            let found = locate(model, &Query::typed(&address), Units::Metres);
            assert!(found.candidates.iter().any(|place| place.side == side), "{address}: {:?}", found.steps);
        }
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn an_msag_made_from_the_centerlines_matches_them_in_shared_data() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("msag.csv");
    for project in real_projects() {
        let (model, roads) = (project.model(), project.source(LayerId::Roads).unwrap().dataset.origin());
        let with_msag = || {
            let mut spec = project_of(&[(LayerId::Msag, &path)]);
            spec.layers.insert(
                LayerId::Roads,
                project.inputs().iter().find(|input| input.table.id == LayerId::Roads).unwrap().request(),
            );
            open_project(spec)
        };
        let generated = crate::engine::msag::generate::from_roads(model);
        crate::output::report::msag::write_table(&project, &generated, &path).unwrap();
        let checked = with_msag();
        for finding in checked.analysis.findings().filter(|finding| finding.check().code().contains("msag")) {
            // Overlapping ranges and odd characters are the centerlines' own faults.
            let message = finding.message(checked.model(), Units::Metres);
            let is_inherited = finding.check() == Check::MsagRange
                || message.contains("is not allowed")
                || message.contains("Doubtful");
            // A legacy name is copied as it is written, so it may break the naming rules. It must still match.
            let is_a_legacy_spelling =
                finding.check() == Check::MsagName && model.roads().roles.has(Role::LegacyName);
            assert!(
                is_inherited || is_a_legacy_spelling,
                "{}: {message}",
                checked.model().address(finding.feature)
            );
        }
        assert_eq!(checked.analysis.tally.share(Rate::MsagInGis).unwrap().percent, 100.0);

        let mut copy = csv::Writer::from_path(&path).unwrap();
        copy.write_record(["Street", "Low", "High", "OddEven"]).unwrap();
        for side in (0..model.roads().layer.rows)
            .filter(|&road| model.index.counts(Feature::road(road)))
            .flat_map(SideId::both)
        {
            let name = legacy::as_written(model.roads(), side.road());
            if let Some(span) = model.range(side).span().filter(|_| !name.is_empty()) {
                copy.write_record([
                    &name,
                    &span.low.to_string(),
                    &span.high.to_string(),
                    span.parity.letter(),
                ])
                .unwrap();
            }
        }
        drop(copy);
        assert_eq!(
            with_msag().analysis.tally.share(Rate::MsagInGis).unwrap().percent,
            100.0,
            "{}",
            roads.display()
        );
    }
}
