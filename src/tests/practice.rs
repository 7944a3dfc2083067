//! Tests that a practice set is the same for a class, is scored by the rules, and leaves its source alone.

use std::collections::BTreeSet;
use std::path::Path;

use super::support::*;
use crate::data::schema::LayerId::{Points, Roads};
use crate::data::schema::{Feature, Role};
use crate::engine::edit::{Edit, Edits};
use crate::engine::exceptions::Note;
use crate::engine::practice::{FaultKind, Handling, Recipe};
use crate::project::{Destination, Project};
use crate::support::progress::Progress;

fn bytes_in(folder: &Path) -> Vec<Vec<u8>> {
    crate::support::paths::entries_of(folder).iter().map(|file| std::fs::read(file).unwrap()).collect()
}

fn practice_on(folder: &Path, open: impl Fn() -> Project) {
    let (at_first, progress) = (bytes_in(folder), Progress::default());
    for seed in 1..=3 {
        let (set, mut project) = open().practice(&Recipe::of_all_kinds(6, seed), &progress).unwrap();
        let (again, _) = open().practice(&Recipe::of_all_kinds(6, seed), &progress).unwrap();
        assert!(
            set.faults.iter().map(|fault| &fault.edits).eq(again.faults.iter().map(|fault| &fault.edits))
        );
        assert_eq!(BTreeSet::from_iter(set.faults.iter().map(|fault| fault.kind)).len(), 6);
        let percent = |project: &Project| set.score(&project.analysis, &progress).unwrap().percent();
        assert_eq!(percent(&project), 0);

        let findings = Vec::from_iter(project.analysis.findings().copied());
        project.perform("Except", project.exception_edits(&findings, Some(&Note::today(""))));
        assert_eq!(percent(&project), 0);
        project.undo();

        for (done, fault) in (1..).zip(&set.faults) {
            project.perform("Fix", fault.edits.iter().rev().map(Edit::inverse).collect());
            assert_eq!(percent(&project), 100 * done / 6, "{:?}", fault.kind);
        }
        assert_eq!(project.analysis.findings().count(), 0);

        let is_correct = |&road: &usize| {
            set.faults
                .iter()
                .all(|fault| project.model().street_name(fault.feature) != project.model().road_name(road))
        };
        let (road, mut edits) = (
            project.model().roads().layer.live_rows().find(is_correct).unwrap(),
            Edits::new(project.model()),
        );
        edits.reverse(road).unwrap();
        project.perform("Spoil", edits.list);
        // Six shares less a half, of six.
        assert_eq!(percent(&project), 91);
        project.save(&Destination::default(), &progress).unwrap();
    }
    assert!(bytes_in(folder) == at_first);
}

#[test]
fn the_sample_town_makes_practice_sets() {
    let folder = copy_of_town();
    practice_on(folder.path(), || open_town(folder.path()));
}

#[test]
#[ignore = "needs ../shared/data"]
fn gallatin_makes_practice_sets_in_shared_data() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("gallatin.gpkg");
    std::fs::write(&path, std::fs::read(shared("data/gallatin-west/gallatin.gpkg")).unwrap()).unwrap();
    practice_on(folder.path(), || open(&[(Points, &path), (Roads, &path)]));
}

#[test]
fn renumbering_a_house_to_fit_a_short_range_makes_it_worse() {
    let recipe = Recipe { kinds: [FaultKind::ShortRange].into(), ..Recipe::of_all_kinds(1, 4) };
    let (set, mut project) = town().practice(&recipe, &Progress::default()).unwrap();
    let (finding, mut edits) = (*project.analysis.findings().next().unwrap(), Edits::new(project.model()));
    let last = project.model().range(finding.side().unwrap()).to.unwrap();
    edits.set_role(Feature::point(finding.feature.row()), Role::Number, &last.to_string()).unwrap();
    project.perform("Renumber", edits.list);
    assert_eq!(set.score(&project.analysis, &Progress::default()).unwrap().count(Handling::MadeWorse), 1);
}

#[test]
fn an_unsaved_edit_leaves_the_set_as_the_class_has_it() {
    let (mut project, progress) = (town(), Progress::default());
    let code = |project: &Project, seed| {
        project.practice(&Recipe::of_all_kinds(6, seed), &progress).unwrap().0.code()
    };
    let of_the_class = code(&project, 1);
    for road in 0..10 {
        set(&mut project, Roads, road, "St_Name", "Shown");
    }
    assert_eq!(code(&project, 1), of_the_class);
    assert_ne!(code(&project, 2), of_the_class);
}
