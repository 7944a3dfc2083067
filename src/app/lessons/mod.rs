//! Reads lessons from TOML files. A lesson has a short text, a scene and a task. docs/lessons.md gives the format.

mod attempt;
mod from_finding;
pub mod results;
mod scene;
mod task_of_fix;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::path::Path;

pub use attempt::{Attempt, Verdict};
pub use from_finding::lesson_from;
use include_dir::{Dir, include_dir};
pub use scene::road_label;
use serde::Deserialize;

use crate::data::geometry::{Bounds, LonLat, MetersXy};
use crate::data::schema::{Feature, LayerId, Slot};
use crate::output::render::Colouring;
use crate::support::error::{Context, Result, bail};

/// The newest lesson format. Version 2 added buildings, boundaries and fixes, and also runs the topology checks.
/// Version 3 added questions, hints, choices and mistakes, and keeps each point on its building.
const VERSION: u32 = 3;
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
    /// One of `point`, `road`, `record` and `boundary` names the feature to change, counting from 1.
    pub point: Option<usize>,
    pub road: Option<usize>,
    pub record: Option<usize>,
    pub boundary: Option<usize>,
    /// The role to set. With neither this, `to` nor `line`, the move reverses the centerline.
    pub set: Option<String>,
    pub value: Option<String>,
    /// The position to move an address point to.
    pub to: Option<MetersXy>,
    /// The new course of a centerline, or the new outline of a polygon.
    pub line: Option<Vec<MetersXy>>,
    pub call: Option<String>,
    /// The choice to make, counting from 1.
    pub choice: Option<usize>,
    /// Whether the move applies the first fix of the first cause that has one.
    pub fix: bool,
}

impl Move {
    pub fn drag(point: Feature, lonlat: LonLat) -> Self {
        Self { point: Some(point.row() + 1), to: Some(scene::meters(lonlat)), ..Self::default() }
    }

    pub fn with(&self, value: Option<String>) -> Self {
        Self { value, ..self.clone() }
    }

    pub fn target(&self) -> Result<(Feature, Option<Slot>)> {
        let named = [
            (LayerId::Points, self.point),
            (LayerId::Roads, self.road),
            (LayerId::Msag, self.record),
            (LayerId::Boundary(0), self.boundary),
        ];
        let Some((layer, row)) =
            named.into_iter().find_map(|(layer, number)| Some((layer, number?.checked_sub(1)?)))
        else {
            bail!("a control or step needs a point, road, record or boundary, counting from 1")
        };
        Ok((
            Feature::new(layer, row),
            self.set.as_deref().map(|role| Slot::named(layer.kind(), role)).transpose()?,
        ))
    }
}

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Answer {
    pub text: String,
    #[serde(default)]
    pub right: bool,
    /// Why the answer is right or wrong.
    #[serde(default)]
    pub why: String,
}

/// A question that must be answered before the task is shown.
#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Question {
    pub ask: String,
    pub answers: Vec<Answer>,
}

/// One of several fixes, of which the learner can try one at a time.
#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Choice {
    pub label: String,
    moves: Vec<Move>,
    /// Why the choice is wrong. The right one has none.
    why: Option<String>,
}

/// A value with which the lesson is not solved, even if the checks accept it.
#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Mistake {
    point: Option<usize>,
    road: Option<usize>,
    record: Option<usize>,
    set: String,
    is: Vec<String>,
    is_not: Vec<String>,
    below: Option<i64>,
    above: Option<i64>,
    why: String,
}

impl Mistake {
    fn target(&self) -> Move {
        Move {
            point: self.point,
            road: self.road,
            record: self.record,
            set: Some(self.set.clone()),
            ..Move::default()
        }
    }
}

/// A practice set on the sample town, which is a lesson's task.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Practice {
    pub faults: usize,
    pub seed: u64,
}

/// Extra conditions for solving a lesson, besides that no check finds anything.
#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Goal {
    /// The greatest distance allowed along the centerline between a fishbone's foot and its structure.
    miss_m: Option<f64>,
    /// The call must map to one place.
    call_matched: bool,
    /// Every point must lie on one of the buildings.
    on_buildings: bool,
    /// The call must map to where this address does.
    call_as: Option<String>,
    /// Answering the questions is enough.
    pub only_questions: bool,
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
    #[serde(alias = "coloring")]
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
    pub questions: Vec<Question>,
    pub hints: Vec<String>,
    pub choices: Vec<Choice>,
    mistakes: Vec<Mistake>,
    /// The text of an ALI screen to show.
    pub screen: String,
    pub practice: Option<Practice>,
    /// The codes of the only checks to run, if not all.
    checks: Vec<String>,
    pub goal: Goal,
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
        let controls = lesson.controls.iter().filter(|control| !control.fix).cloned();
        for step in controls.chain(lesson.mistakes.iter().map(Mistake::target)) {
            attempt.check_target(&step)?;
        }
        if let Some(question) =
            lesson.questions.iter().find(|question| question.answers.iter().all(|answer| !answer.right))
        {
            bail!("no answer to “{}” has `right = true`", question.ask);
        }
        for number in 1..=lesson.choices.len() {
            attempt.play(&lesson, &Move { choice: Some(number), ..Move::default() })?;
        }
        attempt.show_solution(&lesson)?;
        Ok(lesson)
    }

    /// Returns whether moving a point off its building is a mistake. A lesson from before version 3 may ask for that.
    fn guards_points(&self) -> bool {
        self.version >= 3
    }

    /// Returns two opposite corners of each building. From version 3, a lesson that lists none has one under each point.
    pub fn buildings(&self) -> Vec<[LonLat; 2]> {
        /// In a scene wider than this, buildings are drawn larger than life so that they show.
        const TRUE_TO_SCALE_M: f64 = 400.0;
        let under_points = self
            .points
            .iter()
            .filter_map(|point| point.at)
            .filter(|_| self.guards_points() && self.buildings.is_empty());
        let extent = Bounds::of(self.roads.iter().flat_map(|road| road.line.iter().flatten().copied()));
        let scale =
            ((extent.max[0] - extent.min[0]).max(extent.max[1] - extent.min[1]) / TRUE_TO_SCALE_M).max(1.0);
        let [across, up] =
            [10.0, 7.0].map(|half_m| if self.guards_points() { half_m * scale } else { half_m });
        self.buildings
            .iter()
            .copied()
            .chain(under_points)
            .map(|[x, y]| [[x - across, y - up], [x + across, y + up]].map(scene::lonlat))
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
