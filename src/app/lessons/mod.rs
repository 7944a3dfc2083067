//! Reads lessons from TOML files. A lesson has a short text, a scene and a task. docs/lessons.md gives the format.

mod attempt;

use std::collections::BTreeMap;
use std::path::Path;

pub use attempt::{Attempt, road_label};
use include_dir::{Dir, include_dir};
use serde::Deserialize;

use crate::data::geometry::{LonLat, MetersXy};
use crate::data::schema::{Feature, LayerId, Slot};
use crate::output::render::Colouring;
use crate::support::error::{Context, Result, bail};

/// The newest lesson format. Version 2 added buildings, boundaries and fixes, and also runs the topology checks.
const VERSION: u32 = 2;
static BUILT_IN: Dir = include_dir!("$CARGO_MANIFEST_DIR/assets/lessons");

/// A feature of a lesson's scene, with its values by role and its geometry in meters.
#[derive(Clone, Deserialize)]
struct Item {
    at: Option<MetersXy>,
    line: Option<Vec<MetersXy>>,
    /// The left range as `[from, to]`, a shorthand for `from_left` and `to_left`.
    left: Option<[u32; 2]>,
    right: Option<[u32; 2]>,
    #[serde(flatten)]
    values: BTreeMap<String, toml::Value>,
}

/// A change to the scene. A move with a label and no value is shown to the learner as a control.
#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Move {
    pub label: String,
    /// One of `point`, `road` and `record` names the feature to change, counting from 1.
    pub point: Option<usize>,
    pub road: Option<usize>,
    pub record: Option<usize>,
    /// The role to set. If there is neither this nor `to`, the move reverses the centerline.
    pub set: Option<String>,
    pub value: Option<String>,
    /// The position to move an address point to.
    pub to: Option<MetersXy>,
    pub call: Option<String>,
    /// Whether the move applies the first fix of the first cause that has one.
    pub fix: bool,
}

impl Move {
    pub fn drag(point: Feature, lonlat: LonLat) -> Self {
        Self { point: Some(point.row() + 1), to: Some(attempt::metres(lonlat)), ..Self::default() }
    }

    pub fn with(&self, value: Option<String>) -> Self {
        Self { value, ..self.clone() }
    }

    pub fn target(&self) -> Result<(Feature, Option<Slot>)> {
        let named =
            [(LayerId::Points, self.point), (LayerId::Roads, self.road), (LayerId::Msag, self.record)];
        let Some((layer, row)) =
            named.into_iter().find_map(|(layer, number)| Some((layer, number?.checked_sub(1)?)))
        else {
            bail!("a control or step needs a point, road or record, counting from 1")
        };
        Ok((
            Feature::new(layer, row),
            self.set.as_deref().map(|role| Slot::named(layer.kind(), role)).transpose()?,
        ))
    }
}

/// Extra conditions for solving a lesson, besides that no check finds anything.
#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Goal {
    /// The greatest distance allowed along the centerline between a fishbone's foot and its structure.
    miss_m: Option<f64>,
    /// The call must map to one place.
    call_matched: bool,
    /// Every point must lie on one of the buildings.
    on_buildings: bool,
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Lesson {
    version: u32,
    pub title: String,
    pub text: String,
    pub task: String,
    /// The text shown once the task is done.
    pub done: String,
    pub colouring: Option<Colouring>,
    convention: crate::data::address::words::Convention,
    call: String,
    pub edit_call: bool,
    roads: Vec<Item>,
    points: Vec<Item>,
    msag: Vec<Item>,
    /// The boundary polygons. Each has its outline in `line`.
    boundaries: Vec<Item>,
    purpose: crate::data::schema::Purpose,
    /// The center of each building.
    buildings: Vec<MetersXy>,
    pub controls: Vec<Move>,
    goal: Goal,
    pub solution: Vec<Move>,
}

impl Lesson {
    /// Parses a lesson and plays its solution, so that a mistake shows on loading and not in front of a class.
    fn parse(text: &str) -> Result<Self> {
        let lesson: Self = toml::from_str(text)?;
        if !(1..=VERSION).contains(&lesson.version) {
            bail!("a lesson starts with `version = {VERSION}`; a higher version needs a newer Fishbone");
        }
        let mut attempt = Attempt::new(&lesson)?;
        for control in lesson.controls.iter().filter(|control| !control.fix) {
            attempt.check_target(control).map(drop)?;
        }
        for step in lesson.solution.iter() {
            attempt.play(step)?;
        }
        Ok(lesson)
    }

    /// Returns two opposite corners of each building.
    pub fn buildings(&self) -> Vec<[LonLat; 2]> {
        self.buildings
            .iter()
            .map(|&[x, y]| [[x - 10.0, y - 7.0], [x + 10.0, y + 7.0]].map(attempt::lonlat))
            .collect()
    }

    pub fn read(path: &Path) -> Result<Self> {
        Self::parse(&crate::store::formats::read_text(path)?).in_file(path)
    }
}

/// Returns the lessons, and an error message for each that could not be read. The built-in lessons come first, then
/// those in the trainer's folder, each set in order of file name.
pub fn all(own_folder: Option<&Path>) -> (Vec<Lesson>, Vec<String>) {
    let mut built_in: Vec<_> = BUILT_IN.files().collect();
    built_in.sort_by_key(|file| file.path());
    let own = own_folder
        .and_then(|folder| folder.read_dir().ok())
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.path());
    let own: std::collections::BTreeSet<_> =
        own.filter(|path| crate::support::paths::extension(path) == "toml").collect();
    let read = built_in
        .into_iter()
        .map(|file| Lesson::parse(&String::from_utf8_lossy(file.contents())).in_file(file.path()))
        .chain(own.iter().map(|path| Lesson::read(path)));
    let (lessons, errors): (Vec<_>, Vec<_>) = read.partition(Result::is_ok);
    (
        lessons.into_iter().flatten().collect(),
        errors.into_iter().filter_map(|outcome| Some(outcome.err()?.to_string())).collect(),
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tests::support::in_repository;

    fn assert_solvable(lesson: &Lesson) {
        let mut attempt = Attempt::new(lesson).unwrap();
        assert!(!attempt.is_solved(lesson), "{} starts solved", lesson.title);
        for step in &lesson.solution {
            attempt.play(step).unwrap();
        }
        let left = Vec::from_iter(attempt.analysis.findings().map(|finding| finding.reason));
        assert!(attempt.is_solved(lesson), "{} stays unsolved: {left:?}", lesson.title);
    }

    #[test]
    fn every_lesson_goes_from_unsolved_to_solved() {
        let (lessons, problems) = all(None);
        assert_eq!(problems, [""; 0]);
        assert_eq!(lessons.len(), std::fs::read_dir(in_repository("assets/lessons")).unwrap().count());
        for lesson in &lessons {
            assert_solvable(lesson);
        }
    }

    #[test]
    fn a_lesson_of_each_released_version_opens() {
        for version in [1, 2] {
            assert_solvable(
                &Lesson::read(&in_repository(&format!("tests/fixtures/version-{version}/lesson.toml")))
                    .unwrap(),
            );
        }
    }
}
