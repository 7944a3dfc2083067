//! Lessons: a few sentences, a scene and a task, as data files. docs/lessons.md gives the format.

mod attempt;

use std::collections::BTreeMap;
use std::path::Path;

pub use attempt::{Attempt, road_label};
use include_dir::{Dir, include_dir};
use serde::Deserialize;

use crate::data::geometry::Xy;
use crate::data::schema::{Feature, LayerId, Slot};
use crate::output::render::Colouring;
use crate::support::error::{Context, Result, bail};

/// Version 2 added buildings, boundaries and fixes, and is judged by the checks of topology too.
const VERSION: u32 = 2;
static BUILT_IN: Dir = include_dir!("$CARGO_MANIFEST_DIR/assets/lessons");

/// A feature: its values by role, and its shape in metres.
#[derive(Clone, Deserialize)]
struct Item {
    at: Option<Xy>,
    line: Option<Vec<Xy>>,
    /// From and to, for short.
    left: Option<[u32; 2]>,
    right: Option<[u32; 2]>,
    #[serde(flatten)]
    values: BTreeMap<String, toml::Value>,
}

/// A change to the scene. With a label and no value it is a control that the learner is given.
#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Move {
    pub label: String,
    /// One of these three names the feature, counting from 1.
    pub point: Option<usize>,
    pub road: Option<usize>,
    pub record: Option<usize>,
    /// A role. With none and no `to`, the road is reversed.
    pub set: Option<String>,
    pub value: Option<String>,
    /// Where a point goes, in metres.
    pub to: Option<Xy>,
    pub call: Option<String>,
    /// Applies the first fix of the first cause that has one.
    pub fix: bool,
}

impl Move {
    pub fn drag(point: Feature, lonlat: Xy) -> Self {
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

/// A lesson is solved when no check finds anything, and these hold too.
#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Goal {
    /// How far along the road any foot may lie from its structure.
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
    /// Shown once the task is done.
    pub done: String,
    pub colouring: Option<Colouring>,
    convention: crate::data::address::words::Convention,
    call: String,
    pub edit_call: bool,
    roads: Vec<Item>,
    points: Vec<Item>,
    msag: Vec<Item>,
    /// Polygons, whose outlines are their `line`.
    boundaries: Vec<Item>,
    purpose: crate::data::schema::Purpose,
    /// Each by its middle.
    buildings: Vec<Xy>,
    pub controls: Vec<Move>,
    goal: Goal,
    pub solution: Vec<Move>,
}

impl Lesson {
    /// Also tries the lesson, so that a mistake in it shows now and not in front of a class.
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

    /// Each building by two opposite corners, in longitude and latitude.
    pub fn buildings(&self) -> Vec<[Xy; 2]> {
        self.buildings
            .iter()
            .map(|&[x, y]| [[x - 10.0, y - 7.0], [x + 10.0, y + 7.0]].map(attempt::lonlat))
            .collect()
    }

    pub fn read(path: &Path) -> Result<Self> {
        Self::parse(&crate::store::formats::read_text(path)?).in_file(path)
    }
}

/// The built-in lessons, then those in a trainer's folder, each in the order of their file names; and why any could not be read.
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
    fn a_lesson_of_version_1_opens() {
        assert_solvable(&Lesson::read(&in_repository("tests/fixtures/version-1/lesson.toml")).unwrap());
    }
}
