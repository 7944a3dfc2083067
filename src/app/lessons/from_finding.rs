//! Makes a lesson out of a finding: its centerlines and their points become the scene, and its first fix the solution.

use std::collections::BTreeSet;

use serde_json::{Map, Value, json};

use super::attempt::Verdict;
use super::task_of_fix::{add_task, fix_in_the_scene};
use super::{Attempt, Lesson, VERSION};
use crate::data::address::words::{direction, is_common_type};
use crate::data::address::{Side, fold, in_case_of};
use crate::data::geometry::{Bounds, Ground, LonLat, distance_m};
use crate::data::schema::{Feature, LayerId, PLACE, Role};
use crate::engine::checks::{Check, Finding, Reason};
use crate::engine::findings::{Analysis, causes};
use crate::support::error::{Result, bail};
use crate::support::wording::Units;

/// More than this would crowd a projector's picture.
const MOST_POINTS: usize = 16;
const MOST_ROADS: usize = 4;
/// This many buildings fit side by side across a large scene. In a small one they have their real size.
const POINTS_ACROSS: f64 = 16.0;
const LEAST_APART_M: f64 = 22.0;
const INVENTED_NAMES: [&str; 12] = [
    "Juniper",
    "Sagebrush",
    "Cottonwood",
    "Larkspur",
    "Prairie",
    "Granite",
    "Foxglove",
    "Tamarack",
    "Bluestem",
    "Copper",
    "Harvest",
    "Kestrel",
];

/// Replaces the words of names with invented ones. Two spellings that were nearly the same still are.
#[derive(Default)]
struct Disguise(Vec<(String, String)>);

impl Disguise {
    fn word(&mut self, word: &str) -> String {
        let key = fold(word);
        if direction(word).is_some()
            || is_common_type(word)
            || ["COUNTY", "UNINCORPORATED"].contains(&key.as_str())
        {
            return word.into();
        }
        if self.0.iter().all(|(known, _)| *known != key) {
            let alike =
                self.0.iter().find(|(known, _)| known.len() > 3 && strsim::osa_distance(known, &key) <= 2);
            let (round, place) = (self.0.len() / INVENTED_NAMES.len(), self.0.len() % INVENTED_NAMES.len());
            let new = alike.map_or_else(
                || INVENTED_NAMES[place].to_owned() + &"wood".repeat(round),
                |(_, its)| format!("{its}s"),
            );
            self.0.push((key.clone(), new));
        }
        self.0.iter().find(|(known, _)| *known == key).map_or(String::new(), |(_, new)| in_case_of(new, word))
    }

    fn name(&mut self, name: &str) -> String {
        Vec::from_iter(name.split_whitespace().map(|word| self.word(word))).join(" ")
    }
}

/// Returns the centerlines that a finding is about, and the points that show it or stand along those.
fn scene_of(analysis: &Analysis, finding: &Finding) -> (Vec<usize>, Vec<usize>) {
    let (model, of_cause) = (&analysis.model, analysis.findings_from(finding.origin));
    let own = Vec::from_iter(std::iter::once(finding.feature).chain(finding.others()));
    let mut roads = Vec::from_iter(finding.side().map(|side| side.road()));
    for &feature in &own {
        match feature.layer {
            LayerId::Roads => roads.push(feature.row()),
            LayerId::Points => {
                roads.extend(analysis.bones_of(feature.row()).iter().map(|bone| bone.side.road()))
            }
            _ => {}
        }
    }
    roads.sort_unstable();
    roads.dedup();
    roads.truncate(MOST_ROADS);
    let on_the_roads =
        of_cause.iter().filter(|other| other.side().is_some_and(|side| roads.contains(&side.road())));
    let faulty = Vec::from_iter(
        own.iter()
            .copied()
            .chain(on_the_roads.map(|other| other.feature))
            .filter(|own| own.layer == LayerId::Points)
            .map(Feature::row),
    );
    let groups = BTreeSet::from_iter(roads.iter().flat_map(|&road| analysis.groups_of(Feature::road(road))));
    let bones = groups
        .iter()
        .flat_map(|&group| &analysis.outcome(group).bones)
        .filter(|bone| roads.contains(&bone.side.road()));
    let sound = Vec::from_iter(
        bones.map(|bone| bone.point()).filter(|&row| analysis.findings_on(Feature::point(row)).is_empty()),
    );
    // Buildings that stand close would be drawn on top of each other.
    let extent = Bounds::of(roads.iter().flat_map(|&road| model.roads().layer.vertices(road)).copied());
    let apart_m = (distance_m(extent.min, extent.max) / POINTS_ACROSS).max(LEAST_APART_M);
    let mut shown = Vec::new();
    let mut has_room = |&row: &usize| {
        let Some(at) = model.points().layer.point(row) else { return false };
        let least_m = if own.contains(&Feature::point(row)) { 1.0 } else { apart_m };
        let is_clear = shown.iter().all(|&other| distance_m(at, other) > least_m);
        shown.extend(is_clear.then_some(at));
        is_clear
    };
    let mut points = Vec::from_iter(faulty.into_iter().filter(&mut has_room).take(MOST_POINTS * 2 / 3));
    let sound = Vec::from_iter(sound.into_iter().filter(has_room));
    let step = sound.len() / (MOST_POINTS - points.len()) + 1;
    points.extend(sound.into_iter().step_by(step));
    (roads, points)
}

/// Writes features as a lesson has them. Only their addresses are copied.
struct Writer<'a> {
    analysis: &'a Analysis,
    origin: LonLat,
    disguise: Option<Disguise>,
    /// The places that are written, which are only those that the finding is about.
    places: Vec<Role>,
}

impl Writer<'_> {
    fn position(&self, at: LonLat) -> Value {
        let offset = Ground::at(self.origin[1]).offset_m(self.origin, at);
        json!([offset.x, offset.y].map(|meters| (meters * 100.0).round() / 100.0))
    }

    fn name(&mut self, name: &str) -> Value {
        self.disguise.as_mut().map_or_else(|| name.into(), |disguise| disguise.name(name)).into()
    }

    fn road(&mut self, row: usize) -> Value {
        let model = &self.analysis.model;
        let mut item = Map::from_iter([("street".into(), self.name(&model.street_name(Feature::road(row))))]);
        for side in [Side::Left, Side::Right] {
            for slot in [Role::From, Role::To, Role::Parity]
                .map(|role| role.on(side))
                .into_iter()
                .filter(|&slot| model.roads().roles.field(slot).is_some())
            {
                item.insert(slot.code(), model.roads().text(slot, row).trim().into());
            }
            for slot in self.places.clone().into_iter().map(|place| place.on(side)) {
                item.insert(slot.code(), self.name(model.roads().place_text(slot, row)));
            }
        }
        item.insert(
            "line".into(),
            model.roads().layer.vertices(row).iter().map(|&at| self.position(at)).collect(),
        );
        item.into()
    }

    fn point(&mut self, row: usize) -> Option<Value> {
        let (model, points) = (&self.analysis.model, self.analysis.model.points());
        let mut item = json!({"number": points.number_text(row).trim(), "street": self.name(&model.street_name(Feature::point(row))), "at": self.position(points.layer.point(row)?)});
        for place in self.places.clone() {
            item[place.code()] = self.name(points.place_text(place.into(), row));
        }
        Some(item)
    }
}

/// Returns a question about a finding's reason, with its likeliest rivals as the wrong answers.
fn question(reason: Reason) -> Value {
    const RIVALS: [Reason; 5] = [
        Reason::WrongSide,
        Reason::OutOfRange,
        Reason::NameMismatch,
        Reason::OverlappingRanges,
        Reason::OutOfOrder,
    ];
    let mut reasons = Vec::from_iter(RIVALS.into_iter().filter(|&rival| rival != reason).take(3));
    reasons.insert(reason as usize % 4, reason);
    let answer = |&own: &Reason| {
        let explanation = own.meaning().explanation;
        let why =
            if own == reason { explanation.into() } else { format!("That one is different. {explanation}") };
        json!({"text": own.full_title(), "right": own == reason, "why": why})
    };
    json!({"ask": "What is wrong here?", "answers": Vec::from_iter(reasons.iter().map(answer))})
}

fn is_solvable(text: &str) -> Result<bool> {
    let lesson = Lesson::parse(text)?;
    let mut attempt = Attempt::new(&lesson)?;
    attempt.show_solution(&lesson)?;
    Ok(attempt.verdict(&lesson, Units::Feet) == Verdict::Solved)
}

/// Returns the text of a lesson file. If no fix clears the scene, the lesson asks only for the diagnosis.
pub fn lesson_from(
    analysis: &Analysis,
    finding: &Finding,
    title: &str,
    changes_names: bool,
) -> Result<String> {
    const CANNOT: &str = "this finding cannot be shown on one street; choose one about the number, side or name of a few points, and expand a pattern to choose one of its rows";
    let (roads, points) = scene_of(analysis, finding);
    let Some(&first) = roads.first() else { bail!("{CANNOT}") };
    let model = &analysis.model;
    let is_compared = |&place: &Role| {
        finding.reason == Reason::PlaceMismatch
            && model.points().has_place(place)
            && model.roads().has_place(place)
    };
    let mut writer = Writer {
        analysis,
        origin: model.roads().layer.row_bounds(first).centre(),
        disguise: changes_names.then(Disguise::default),
        places: PLACE.into_iter().filter(is_compared).collect(),
    };
    let checks = BTreeSet::from([
        Check::NotReflected,
        Check::Multiple,
        Check::Misordered,
        Check::RangeHighToLow,
        finding.check(),
    ]);
    let mut lesson = json!({
        "version": VERSION,
        "title": title,
        "text": "This street comes from real data. Look at its centerline, and at where the houses stand.",
        "task": "Correct the data.",
        "done": "The checks find nothing more.",
        "checks": Vec::from_iter(checks.iter().map(|check| check.code())),
        "roads": Vec::from_iter(roads.iter().map(|&row| writer.road(row))),
        "points": Vec::from_iter(points.iter().filter_map(|&row| writer.point(row))),
        "questions": [question(finding.reason)],
    });
    let text = |lesson: &Value| {
        toml::to_string(lesson).map_err(|error| crate::support::error::Error::new(error.to_string()))
    };
    let mut attempt = Attempt::new(&Lesson::parse(&text(&lesson)?)?)?;
    let causes = causes::all(&attempt.analysis);
    let Some(findings) = causes
        .iter()
        .map(|cause| cause.open_findings())
        .find(|own| own.iter().any(|own| own.reason == finding.reason))
    else {
        bail!("{CANNOT}")
    };
    drop(causes);
    lesson["hints"] = json!([findings[0].message(&attempt.analysis.model, Units::Feet)]);
    if let Some(fix) = fix_in_the_scene(analysis, finding, &roads, &mut attempt.analysis, &findings) {
        let mut with_task = lesson.clone();
        add_task(&mut with_task, &attempt, &fix.edits);
        let mut fixed = attempt.analysis.clone();
        fixed.apply(&fix.edits);
        // The evidence for one spelling lies outside the scene.
        if finding.reason == Reason::NameMismatch {
            let sign = fixed.model.street_name(findings[0].feature);
            with_task["task"] = format!("The street sign reads “{sign}”. Correct the data.").into();
        }
        // A range that is wider than the fix's would pass the checks, and slant every fishbone.
        let worst_m = fixed
            .outcomes()
            .iter()
            .flat_map(|outcome| &outcome.bones)
            .map(|bone| bone.miss_m())
            .fold(0.0, f64::max);
        (with_task["goal"], with_task["done"]) = (
            json!({"miss_m": (1.5 * worst_m + 15.0).round()}),
            format!("Fishbone's own fix is: {}.", fix.title).into(),
        );
        if is_solvable(&text(&with_task)?)? {
            return text(&with_task);
        }
    }
    (lesson["goal"], lesson["task"]) = (json!({"only_questions": true}), "Say what is wrong.".into());
    lesson["done"] = "There is no single fix. Whom would you ask?".into();
    text(&lesson)
}
