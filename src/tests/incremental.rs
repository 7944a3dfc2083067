//! Tests that re-checking after an edit, and trying a fix, give the same results as a full run from scratch.

use std::collections::{BTreeMap, BTreeSet};

use super::random_edits::act_at_random;
use super::support::*;
use super::telephone_county::county;
use crate::data::address::Side;
use crate::data::schema::LayerId::{self, Msag, Roads};
use crate::data::schema::{Feature, Role};
use crate::engine::checks::Identity;
use crate::engine::checks::Share;
use crate::engine::edit::{Edit, Edits};
use crate::engine::findings::{Analysis, causes};
use crate::engine::fixes;
use crate::engine::index::{Allowance, SideId};
use crate::project::Project;
use crate::support::wording::Units;

fn everything(analysis: &Analysis) -> BTreeSet<String> {
    let findings = analysis.findings().map(|finding| {
        format!(
            "{:?} {:?} {}",
            finding.feature,
            finding.reason,
            finding.message(&analysis.model, Units::Feet)
        )
    });
    let bones = analysis
        .model
        .points()
        .layer
        .live_rows()
        .map(|point| format!("{point} {:?}", analysis.bones_of(point)));
    let rates =
        analysis.tally.rates().map(|Share { rate, good, all, .. }| format!("{} {good}/{all}", rate.code()));
    // An origin holds numbers that a full run gives out afresh, so a cause is known by its findings.
    let causes = causes::all(analysis).into_iter().map(|cause| {
        let findings = BTreeSet::from_iter(
            cause.open_findings().iter().map(|finding| (finding.feature, finding.reason)),
        );
        format!("{findings:?}, a pattern: {}", cause.lead.origin.is_pattern())
    });
    findings.chain(bones).chain(rates).chain(causes).collect()
}

#[test]
fn any_edits_and_undos_equal_a_full_run() {
    assert_edits_equal_a_full_run(town());
}

#[test]
fn any_edits_among_telephone_patterns_equal_a_full_run() {
    assert_edits_equal_a_full_run(county());
}

fn assert_edits_equal_a_full_run(mut project: Project) {
    let mut random = fastrand::Rng::with_seed(911);
    let at_first = everything(&project.analysis);
    for round in 0..25 {
        for _ in 0..40 {
            act_at_random(&mut project, &mut random);
        }
        let (kept, fresh) = (everything(&project.analysis), everything(&full_run(&project.analysis)));
        assert_eq!(
            kept.symmetric_difference(&fresh).collect::<Vec<_>>(),
            Vec::<&String>::new(),
            "round {round}"
        );
    }
    assert!(everything(&project.analysis) != at_first);
    while project.next_undo().is_some() {
        project.undo();
    }
    assert!(everything(&project.analysis) == at_first);
    assert_eq!(project.unsaved_count(), 0);
}

#[test]
fn every_fix_does_what_it_says() {
    assert!(fixes_that_do_what_they_say(town(), 45) > 20);
}

#[test]
fn every_fix_of_telephone_records_does_what_it_says() {
    for random_edits in [0, 45, 90] {
        assert!(fixes_that_do_what_they_say(county(), random_edits) >= 12);
    }
}

/// Holds the counts of every fix against a full run, and returns how many fixes there were.
fn fixes_that_do_what_they_say(mut project: Project, random_edits: usize) -> usize {
    let mut random = fastrand::Rng::with_seed(4);
    for _ in 0..random_edits {
        act_at_random(&mut project, &mut random);
    }
    // A feature may have a finding for each side or field, and a place one for each feature there.
    let counted = |analysis: &Analysis| {
        let mut counts = BTreeMap::<Identity, usize>::new();
        for finding in analysis.findings().filter(|finding| !finding.excepted) {
            *counts.entry(finding.counted_as()).or_default() += 1;
        }
        counts
    };
    let beyond = |own: &BTreeMap<Identity, usize>, other: &BTreeMap<Identity, usize>| -> usize {
        own.iter().map(|(key, count)| count.saturating_sub(other.get(key).copied().unwrap_or(0))).sum()
    };
    let before = counted(&project.analysis);
    let offered: Vec<_> =
        fixes::for_all(&project.analysis, &causes::all(&project.analysis)).into_iter().flatten().collect();
    for fix in &offered {
        let mut fixed = project.analysis.clone();
        fixed.apply(&fix.edits);
        let after = counted(&full_run(&fixed));
        assert_eq!(
            (fix.effect.resolves, fix.effect.introduces),
            (beyond(&before, &after), beyond(&after, &before)),
            "{}",
            fix.title
        );
    }
    offered.len()
}

/// Fishbones cross here and there, and across the ends of the segments.
fn untidy_highway() -> Project {
    let (mut sketch, mut random) = (Sketch::default(), fastrand::Rng::with_seed(12));
    for block in 0..60 {
        let (low, east) = (block * 8, block as f64 * 40.0);
        sketch = sketch.road([low + 1, low + 7, low + 2, low + 8], &[[east, 0.0], [east + 40.0, 0.0]], "");
    }
    for number in 1..480 {
        let north = (10.0 + 30.0 * random.f64()) * if number % 2 == 1 { 1.0 } else { -1.0 };
        sketch = sketch.point(number, [f64::from(number) * 5.0 + 50.0 * (random.f64() - 0.5), north], "");
    }
    sketch.open()
}

/// Long streets are tried in excerpts, and the count must not depend on that.
#[test]
fn a_trial_counts_what_making_the_edits_does() {
    let folder = copy_of_town();
    let names = read_csv(&folder.path().join("msag.csv"))
        .into_iter()
        .map(|record| format!("{},{}\n", record["Street"], record["Community"]));
    std::fs::write(folder.path().join("msag.csv"), format!("Street,Community\n{}", String::from_iter(names)))
        .unwrap();
    for project in [town(), open_town(folder.path()), untidy_highway()] {
        assert_trials_count_right(project);
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn a_trial_counts_right_in_cambridge_in_shared_data() {
    assert_trials_count_right(cambridge());
}

/// The fixes that reach a whole layer are counted by short cuts, here however few their edits.
fn assert_wide_trials_count_right(project: Project) {
    let mut analysis = project.analysis;
    analysis.most_rows_tried_whole = 0;
    let (model, mut tries) = (analysis.model.clone(), Vec::new());
    for (role, old, new, every) in [
        (Role::PostType, "Street", "St", 1),
        (Role::PostType, "Avenue", "Street", 1),
        (Role::PostType, "Street", "Road", 3),
        (Role::PostType, "St", "Street", 1),
        (Role::Name, "Elm", "Oak", 1),
        (Role::Name, "Main", "", 1),
        (Role::Parity, "O", "", 1),
        (Role::Parity, "E", "B", 2),
    ] {
        let mut edits = Edits::new(&model);
        for table in [model.points(), model.roads()] {
            for (_, field) in table.roles.iter(table.id.kind()).filter(|(slot, _)| slot.role == role) {
                let rows =
                    (0..table.layer.rows).filter(|&row| table.layer.columns[field].value(row) == Some(old));
                for row in rows.step_by(every) {
                    edits.set(Feature::new(table.id, row), field, new).unwrap();
                }
            }
        }
        tries.push(edits.list);
    }
    assert!(tries.iter().filter(|edits| !edits.is_empty()).count() > 5);
    for allowance in [
        Allowance::SameAbbreviations,
        Allowance::LeaveOutPlaceholders,
        Allowance::SameWord(["ELM".into(), "OAK".into()]),
    ] {
        tries.push(vec![Edit::allowing(&model, model.settings.allowances.with(allowance))]);
    }
    for edits in tries {
        assert_eq!(
            analysis.trial(&edits).effect,
            analysis.clone().apply(&edits).effect(),
            "{:?}",
            edits.first()
        );
    }
}

#[test]
fn a_trial_across_a_layer_counts_as_the_edit_does() {
    assert_wide_trials_count_right(town());
    let folder = in_repository("sample_data/town");
    let [points, roads] =
        ["address_points", "road_centerlines"].map(|name| folder.join(format!("{name}.geojson")));
    assert_wide_trials_count_right(open(&[(LayerId::Points, &points), (LayerId::Roads, &roads)]));
}

fn assert_trials_count_right(project: Project) {
    let (mut analysis, mut random, mut excerpts) = (project.analysis, fastrand::Rng::with_seed(6), 0);
    analysis.most_rows_tried_whole = 0;
    for round in 0..250 {
        let (model, roads) = (&analysis.model, analysis.model.roads());
        let road = random.usize(..roads.layer.rows);
        let street = model.index.side_street(SideId::both(road)[0]);
        // Near ranges half the time, so that the edit is small.
        let is_near = |side: &SideId| round % 2 == 0 || side.road().abs_diff(road) < 2;
        let others = Vec::from_iter(model.index.members(street).sides().filter(is_near));
        let mut edits = Edits::new(model);
        for _ in 0..random.usize(1..4) {
            let [own, source] = [0; 2].map(|_| random.choice([Role::From, Role::To]).unwrap());
            let (side, other) = (random.choice(Side::BOTH).unwrap(), random.choice(&others).unwrap());
            // A refused edit is left out.
            let _ = match random.u8(..4) {
                0 => edits.reverse(road),
                _ => edits.set_role(
                    Feature::road(road),
                    own.on(side),
                    roads.text(source.on(other.side()), other.road()),
                ),
            };
        }
        let edits = edits.list;
        let (trial, mut made) = (analysis.trial(&edits), analysis.clone());
        let change = made.apply(&edits);
        assert_eq!(trial.effect, change.effect(), "{edits:?}");
        excerpts += usize::from(trial.bones().count() < made.outcome(street).bones.len());
        if round % 5 == 0 {
            analysis = made;
        }
    }
    assert!(excerpts > 10, "{excerpts}");
}

#[test]
fn the_first_value_in_a_blank_field_is_rechecked_everywhere_and_undone() {
    let blank = "IncMuni_L=;IncMuni_R=";
    let folder = Sketch::default()
        .road([1, 9, 2, 8], &[[0.0, 0.0], [100.0, 0.0]], blank)
        .road([1, 9, 2, 8], &[[0.0, 90.0], [100.0, 90.0]], &format!("{blank};St_Name=Oak"))
        .write();
    let msag = folder.path().join("msag.csv");
    std::fs::write(&msag, "Street,Low,High,Community\nELM ST,1,9,TAOS\nOAK ST,1,9,TAOS\n").unwrap();
    let mut project = open(&[(Roads, &folder.path().join("roads.geojson")), (Msag, &msag)]);
    let at_first = everything(&project.analysis);
    let oak = Feature::new(Msag, 1);
    assert_eq!(reasons_on(&project.analysis, oak), [""; 0]);

    set(&mut project, Roads, 0, "IncMuni_L", "Taos");
    assert_eq!(reasons_on(&project.analysis, oak), ["community-mismatch"]);
    assert_eq!(everything(&project.analysis), everything(&full_run(&project.analysis)));
    project.undo();
    assert_eq!(everything(&project.analysis), at_first);
}

#[test]
fn an_edit_of_a_polygon_is_rechecked() {
    let mut project = town();
    let before = everything(&project.analysis);
    set(&mut project, LayerId::Boundary(1), 0, "ESN", "999");
    assert!(everything(&project.analysis) != before);
    assert!(everything(&project.analysis) == everything(&full_run(&project.analysis)));
}

#[test]
fn an_undone_minus_one_leaves_a_one_way_field_unsigned() {
    let mut project = Sketch::default()
        .point(1, [0.0, 9.0], "")
        .road([1, 9, 2, 8], &[[0.0, 0.0], [100.0, 0.0]], "OneWay=1")
        .open();
    set(&mut project, Roads, 0, "OneWay", "-1");
    project.undo();
    let mut edits = Edits::new(project.model());
    edits.reverse(0).unwrap();
    assert!(edits.side_effects.has(crate::engine::side_effects::Concern::TurnsTraffic));
}
