//! Runs one attempt at a lesson: takes the learner's answers and moves, and says whether they solve it, or why not.

use super::scene::{self, lonlat, road_label};
use super::{Lesson, Mistake, Move};
use crate::data::address::fold;
use crate::data::geometry::{Bounds, distance_m};
use crate::data::layer::{Shape, Vertex};
use crate::data::schema::{Feature, LayerId, Slot};
use crate::engine::edit::Edits;
use crate::engine::findings::{Analysis, causes};
use crate::engine::fixes;
use crate::engine::locate::{Location, Query, locate};
use crate::support::error::{Result, bail};
use crate::support::progress::Progress;
use crate::support::wording::Units;

/// How an attempt stands.
#[derive(Clone, Debug, PartialEq)]
pub enum Verdict {
    /// A question is open, or nothing has been tried yet.
    Waiting,
    /// What was tried is not the answer, for this reason.
    Wrong(String),
    Solved,
}

#[derive(Clone)]
pub struct Attempt {
    /// The scene as the lesson sets it.
    start: Analysis,
    pub analysis: Analysis,
    pub call: String,
    /// How many of the questions have been answered correctly.
    pub answered: usize,
    /// Whether the last right answer is still shown with its reason, before what comes next.
    pub is_explaining: bool,
    /// The wrong answers given so far, each as its question and its place there.
    pub wrong_answers: Vec<[usize; 2]>,
    /// The place of the choice that was made last.
    pub choice: Option<usize>,
    wrong_moves: usize,
    has_moved: bool,
    /// Whether a move was made since the last call of `judge_move`.
    has_a_new_move: bool,
    pub hints_shown: usize,
    /// Whether “Show me” was used.
    pub was_shown: bool,
    /// Whether the lesson's practice set has been finished without a mistake.
    pub has_practiced: bool,
}

impl Attempt {
    pub fn new(lesson: &Lesson) -> Result<Self> {
        let start = scene::analysis(lesson)?;
        Ok(Self {
            analysis: start.clone(),
            start,
            call: lesson.call.clone(),
            answered: 0,
            is_explaining: false,
            wrong_answers: Vec::new(),
            choice: None,
            wrong_moves: 0,
            has_moved: false,
            has_a_new_move: false,
            hints_shown: 0,
            was_shown: false,
            has_practiced: false,
        })
    }

    /// Puts the scene back. The answers and the hints that were taken stay on the record.
    pub fn reset_scene(&mut self, lesson: &Lesson) {
        (self.analysis, self.call, self.choice, self.has_moved) =
            (self.start.clone(), lesson.call.clone(), None, false);
    }

    pub fn wrong_tries(&self) -> usize {
        self.wrong_answers.len() + self.wrong_moves
    }

    /// Returns whether the questions are over, so that the task is shown.
    pub fn has_its_task(&self, lesson: &Lesson) -> bool {
        self.answered == lesson.questions.len() && !self.is_explaining
    }

    /// Counts the move that the learner has just finished, if it is wrong. A right step on the way is not.
    pub fn judge_move(&mut self, lesson: &Lesson) {
        if std::mem::take(&mut self.has_a_new_move) {
            let takes_one_move = lesson.solution.len() == 1;
            let is_unsolved = matches!(self.verdict(lesson, Units::Feet), Verdict::Wrong(_));
            self.wrong_moves +=
                usize::from(is_unsolved && (takes_one_move || self.mistake_made(lesson).is_some()));
        }
    }

    /// Gives one of the answers to the open question.
    pub fn answer(&mut self, lesson: &Lesson, place: usize) {
        match lesson.questions.get(self.answered).and_then(|question| question.answers.get(place)) {
            Some(answer) if answer.right => (self.answered, self.is_explaining) = (self.answered + 1, true),
            Some(_) if !self.wrong_answers.contains(&[self.answered, place]) => {
                self.wrong_answers.push([self.answered, place])
            }
            _ => {}
        }
    }

    /// Answers the questions, and plays the lesson's own solution on a fresh scene.
    pub fn show_solution(&mut self, lesson: &Lesson) -> Result<()> {
        self.reset_scene(lesson);
        self.is_explaining = false;
        (self.answered, self.was_shown, self.has_practiced) = (lesson.questions.len(), true, true);
        lesson.solution.iter().try_for_each(|step| self.play(lesson, step))
    }

    /// Returns the feature and role that a move names. Fails if the scene lacks either.
    pub(super) fn check_target(&self, step: &Move) -> Result<(Feature, Option<Slot>)> {
        let (feature, slot) = step.target()?;
        let table = &self.analysis.model.tables[feature.layer];
        if feature.row() >= table.layer.rows || slot.is_some_and(|slot| table.roles.field(slot).is_none()) {
            bail!("the scene has no {} {} with that role", feature.layer.noun(), feature.row() + 1);
        }
        Ok((feature, slot))
    }

    /// Makes one of the lesson's choices, in place of any earlier one.
    fn choose(&mut self, lesson: &Lesson, number: usize) -> Result<()> {
        let place = number.wrapping_sub(1);
        let Some(choice) =
            lesson.choices.get(place).filter(|choice| choice.moves.iter().all(|step| step.choice.is_none()))
        else {
            bail!("there is no choice {number} made of plain moves");
        };
        self.reset_scene(lesson);
        choice.moves.iter().try_for_each(|step| self.play(lesson, step))?;
        self.choice = Some(place);
        Ok(())
    }

    /// Applies a move to the scene.
    pub fn play(&mut self, lesson: &Lesson, step: &Move) -> Result<()> {
        (self.has_moved, self.has_a_new_move) = (true, true);
        if let Some(number) = step.choice {
            return self.choose(lesson, number);
        }
        if let Some(call) = &step.call {
            self.call.clone_from(call);
            return Ok(());
        }
        if step.fix {
            let causes =
                Vec::from_iter(causes::all(&self.analysis).iter().map(|cause| cause.open_findings()));
            if let Some(fix) = causes
                .iter()
                .find_map(|findings| fixes::first(&mut self.analysis, findings, &Progress::default()))
            {
                self.analysis.apply(&fix.edits);
            }
            return Ok(());
        }
        let ((feature, slot), mut edits) = (self.check_target(step)?, Edits::new(&self.analysis.model));
        match (feature.layer, slot, step.to, &step.line) {
            (_, Some(slot), ..) => {
                edits.set_role(feature, slot, step.value.as_deref().unwrap_or_default())?
            }
            (LayerId::Points, _, Some(to), _) => edits.move_point(feature.row(), lonlat(to))?,
            (_, _, _, Some(line)) => edits.reshape(
                feature,
                Shape::new(vec![line.iter().map(|&at| Vertex::from(lonlat(at))).collect()]),
            )?,
            (LayerId::Roads, _, None, None) => edits.reverse(feature.row())?,
            _ => bail!("a step sets a role, moves a point, redraws a line or reverses a road"),
        }
        let edits = edits.finish().edits;
        self.analysis.apply(&edits);
        Ok(())
    }

    fn locate(&self, call: &str, units: Units) -> Location {
        locate(&self.analysis.model, &Query::typed(call), units)
    }

    pub fn location(&self, units: Units) -> Option<Location> {
        (!self.call.is_empty()).then(|| self.locate(&self.call, units))
    }

    /// Returns whether the scene has a mistake, and whether the learner made it or it was there from the start.
    fn has(&self, mistake: &Mistake) -> Option<bool> {
        let (feature, slot) = self.check_target(&mistake.target()).ok()?;
        let [then, now] = [&self.start, &self.analysis]
            .map(|scene| slot.map(|slot| fold(scene.model.tables[feature.layer].text(slot, feature.row()))));
        let value = now.as_deref()?;
        let (number, is_among) =
            (value.parse::<i64>().ok(), |values: &[String]| values.iter().any(|own| fold(own) == value));
        let applies = is_among(&mistake.is)
            || (!mistake.is_not.is_empty() && !is_among(&mistake.is_not))
            || number.zip(mistake.below).is_some_and(|(number, least)| number < least)
            || number.zip(mistake.above).is_some_and(|(number, most)| number > most);
        applies.then_some(then != now)
    }

    /// Returns why a point that was moved is in the wrong place, if one is.
    fn misplaced_point(&self, lesson: &Lesson) -> Option<String> {
        let buildings = Vec::from_iter(lesson.buildings().into_iter().map(Bounds::of));
        let building_of = |scene: &Analysis, row: usize| {
            buildings
                .iter()
                .position(|building| building.intersects(&scene.model.points().layer.row_bounds(row)))
        };
        let [then, now] = [&self.start, &self.analysis].map(|scene| &scene.model.points().layer);
        for row in (0..then.rows).filter(|&row| then.point(row) != now.point(row)) {
            let address = self.start.model.address(Feature::point(row));
            match [building_of(&self.start, row), building_of(&self.analysis, row)] {
                [Some(own), other] if other != Some(own) => {
                    return Some(format!(
                        "{address} was on its own building. Move a point only when it is off its building."
                    ));
                }
                [None, None] => return Some(format!("{address} is still not on a building.")),
                [None, building]
                    if (0..then.rows).any(|other| building_of(&self.start, other) == building) =>
                {
                    return Some("That building has a point of its own.".into());
                }
                _ => {}
            }
        }
        None
    }

    fn unmet_goal(&self, lesson: &Lesson, units: Units) -> Option<String> {
        let (goal, model) = (&lesson.goal, &self.analysis.model);
        if goal.call_matched || goal.call_as.is_some() {
            let meant = goal.call_as.as_ref().and_then(|call| self.locate(call, units).candidates.pop());
            match &self.locate(&self.call, units).candidates[..] {
                [] => return Some("That call does not map to any place.".into()),
                [only] if meant.is_some_and(|meant| distance_m(meant.position, only.position) > 1.0) => {
                    return Some(format!(
                        "That maps to one place, on {}, but the caller is not there.",
                        road_label(model, only.side.road())
                    ));
                }
                [_] => {}
                several => return Some(format!("That call maps to {} places.", several.len())),
            }
        }
        if goal.only_questions || lesson.practice.is_some() {
            return (lesson.practice.is_some() && !self.has_practiced)
                .then(|| "The fixing in this lesson is done in the Review view.".into());
        }
        if let Some(cause) = causes::all(&self.analysis).first() {
            return Some(format!("The checks still report “{}”.", cause.lead.reason.full_title()));
        }
        let mut bones = self.analysis.outcomes().iter().flat_map(|outcome| &outcome.bones);
        if let Some(bone) = bones.find(|bone| goal.miss_m.is_some_and(|most_m| bone.miss_m() > most_m)) {
            return Some(format!(
                "A call from {} still lands {} from its house.",
                bone.number,
                units.distance(bone.miss_m())
            ));
        }
        let (points, buildings) = (&model.points().layer, lesson.buildings());
        let is_off = |row: usize| {
            !buildings.iter().any(|&corners| Bounds::of(corners).intersects(&points.row_bounds(row)))
        };
        (goal.on_buildings && (0..points.rows).any(is_off))
            .then(|| "A point is still off its building.".into())
    }

    /// Returns why the learner's choice, drag or value is wrong, if the lesson has a reason for it.
    fn mistake_made(&self, lesson: &Lesson) -> Option<String> {
        self.choice
            .and_then(|place| lesson.choices[place].why.clone())
            .or_else(|| self.misplaced_point(lesson).filter(|_| lesson.guards_points()))
            .or_else(|| Some(lesson.mistakes.iter().find(|own| self.has(own) == Some(true))?.why.clone()))
    }

    pub fn verdict(&self, lesson: &Lesson, units: Units) -> Verdict {
        if self.answered < lesson.questions.len() {
            return Verdict::Waiting;
        }
        let has_a_mistake = lesson.mistakes.iter().any(|mistake| self.has(mistake).is_some());
        let why = self
            .mistake_made(lesson)
            .or_else(|| self.unmet_goal(lesson, units))
            .or_else(|| has_a_mistake.then(|| "Something else must change too.".into()));
        match why {
            None => Verdict::Solved,
            Some(why) if self.has_moved => Verdict::Wrong(why),
            Some(_) => Verdict::Waiting,
        }
    }
}
