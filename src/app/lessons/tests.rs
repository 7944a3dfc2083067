//! Tests that each lesson is solved by its right answers, and by none of the wrong ones that a learner might try.

use std::collections::BTreeSet;

use super::results::{Class, Entry, Outcome, Results};
use super::*;
use crate::data::schema::Role;
use crate::engine::findings::causes;
use crate::support::wording::Units;
use crate::tests::support::{in_repository, town};

fn solved(lesson: &Lesson) -> Attempt {
    let mut attempt = Attempt::new(lesson).unwrap();
    attempt.show_solution(lesson).unwrap();
    assert_eq!(attempt.verdict(lesson, Units::Feet), Verdict::Solved, "{}", lesson.title);
    attempt
}

/// Returns an attempt whose questions are answered, and which is not solved by that.
fn diagnosed(lesson: &Lesson) -> Attempt {
    let mut attempt = Attempt::new(lesson).unwrap();
    for question in &lesson.questions {
        attempt.answer(lesson, question.answers.iter().position(|answer| answer.right).unwrap());
    }
    assert_eq!(attempt.verdict(lesson, Units::Feet), Verdict::Waiting, "{}", lesson.title);
    attempt
}

/// Returns whether a move solves a lesson. If it does not, the learner must be told why.
fn solves(lesson: &Lesson, mut attempt: Attempt, step: &Move) -> bool {
    attempt.play(lesson, step).unwrap();
    let verdict = attempt.verdict(lesson, Units::Feet);
    assert_ne!(verdict, Verdict::Waiting, "{}", lesson.title);
    verdict == Verdict::Solved
}

fn built_in() -> Vec<Lesson> {
    let (lessons, problems) = all(None);
    assert_eq!(problems, [""; 0]);
    assert_eq!(lessons.len(), std::fs::read_dir(in_repository("assets/lessons")).unwrap().count());
    lessons
}

#[test]
fn no_wrong_answer_choice_or_drag_solves_a_lesson() {
    for lesson in &built_in() {
        let (start, end) = (diagnosed(lesson), solved(lesson));
        assert!(
            !lesson.questions.is_empty() && !lesson.hints.is_empty() && lesson.choices.len() != 1,
            "{}",
            lesson.title
        );
        let mut guessing = Attempt::new(lesson).unwrap();
        for (place, _) in lesson.questions[0].answers.iter().enumerate().filter(|(_, answer)| !answer.right) {
            guessing.answer(lesson, place);
        }
        for step in &lesson.solution {
            guessing.play(lesson, step).unwrap();
        }
        assert_eq!(guessing.verdict(lesson, Units::Feet), Verdict::Waiting, "{}", lesson.title);

        let choice = |number: usize| Move { choice: Some(number), ..Move::default() };
        let right =
            (1..=lesson.choices.len()).filter(|&number| solves(lesson, start.clone(), &choice(number)));
        assert_eq!(right.count(), usize::from(!lesson.choices.is_empty()), "{}", lesson.title);

        // Each point goes to the foot of its fishbone, across the road, into a field, and onto each other point.
        let positions = Vec::from_iter(lesson.points.iter().filter_map(|point| point.at));
        for (row, &[x, y]) in positions.iter().enumerate() {
            let feet = start.analysis.bones_of(row).iter().map(|bone| [scene::meters(bone.foot)[0], y]);
            let far = feet.chain([[x, -y], [x + 150.0, y], [x, 2.5 * y]]).chain(positions.iter().copied());
            for to in far.filter(|to| (to[0] - x).abs() > 60.0 || (to[1] - y).abs() > 40.0) {
                let step = Move { point: Some(row + 1), to: Some(to), ..Move::default() };
                let is_right = lesson.solution.iter().any(|own| {
                    own.point == step.point
                        && own
                            .to
                            .is_some_and(|own| (own[0] - to[0]).abs() < 10.0 && (own[1] - to[1]).abs() < 7.0)
                });
                for attempt in [&start, &end].into_iter().filter(|_| !is_right) {
                    assert!(
                        !solves(lesson, attempt.clone(), &step),
                        "{}: point {} to {to:?}",
                        lesson.title,
                        row + 1
                    );
                }
            }
        }
    }
}

#[test]
fn only_the_right_values_solve_a_lesson() {
    let odd =
        |low: u32, high: u32| BTreeSet::from_iter((low..=high).step_by(2).map(|number| number.to_string()));
    // Where a lesson has more than one right value, they are these. 701 is 0.7 mile in, and each number is 1.6 m.
    let several = [
        ("The new house", "Left To", odd(195, 199)),
        ("Rural numbers", "House number", odd(691, 711)),
        ("A dead end", "Left To", odd(47, 49)),
        ("A dead end", "Right To", odd(46, 48)),
    ];
    let texts = [
        "",
        "B",
        "E",
        "O",
        "Z",
        "Cedar Mesa",
        "Unincorporated",
        "SW Gulf Blvd",
        "Jeffs County",
        "Jefferson",
        "NORTH LAKE SHORE DR",
        "N LK SHORE DR",
        "N LAKE SHORE",
        "SWAN LAKE RD",
        "SWAN LK ROAD",
    ];
    for lesson in &built_in() {
        let (start, end) = (diagnosed(lesson), solved(lesson));
        for control in &lesson.controls {
            let (feature, slot) = control.target().unwrap();
            let right =
                end.analysis.model.tables[feature.layer].text(slot.unwrap(), feature.row()).to_owned();
            let mut tried = BTreeSet::from_iter(texts.map(String::from));
            if let (Role::From | Role::To | Role::Number, Ok(number)) =
                (slot.unwrap().role, right.parse::<u32>())
            {
                tried = (number.saturating_sub(24)..number + 24)
                    .chain((1..1100).step_by(37))
                    .chain([999, 9999])
                    .map(|own| own.to_string())
                    .collect();
            }
            tried.insert(right.clone());
            let accepted = |attempt: &Attempt| {
                BTreeSet::from_iter(
                    tried
                        .iter()
                        .filter(|&value| solves(lesson, attempt.clone(), &control.with(Some(value.clone()))))
                        .cloned(),
                )
            };
            let known = several.iter().find(|own| (own.0, own.1) == (&lesson.title, &control.label));
            let expected = known.map_or_else(|| [right].into(), |own| own.2.clone());
            assert_eq!(accepted(&end), expected, "{}: {}", lesson.title, control.label);
            let is_needed =
                lesson.solution.len() == 1 && lesson.solution[0].target().ok() == control.target().ok();
            assert_eq!(
                accepted(&start),
                if is_needed { expected } else { BTreeSet::new() },
                "{}: {}",
                lesson.title,
                control.label
            );
        }
    }
}

#[test]
fn only_the_callers_own_address_solves_a_call() {
    let wrong = [
        "",
        "7 Montoya Rd",
        "7 Montoya Rd, Questa",
        "7 Montoya Rd, Ranchos",
        "9 Montoya Rd, Penasco",
        "142 E Pine St",
        "142 W Pine St, Mesa",
        "142 E Pine St, Juniper",
        "104 E Pine St, Mesa",
    ];
    let lessons = Vec::from_iter(built_in().into_iter().filter(|lesson| lesson.edit_call));
    assert_eq!(lessons.len(), 2);
    for (lesson, call) in lessons.iter().flat_map(|lesson| wrong.map(|call| (lesson, call))) {
        assert!(
            !solves(lesson, diagnosed(lesson), &Move { call: Some(call.into()), ..Move::default() }),
            "{call}"
        );
    }
}

#[test]
fn the_checks_name_the_reason_that_a_lesson_teaches() {
    let lessons = built_in();
    for (title, reason) in [
        ("The new house", "out-of-range"),
        ("A tangle on Elm St", "out-of-order"),
        ("No fishbones at all", "wrong-side"),
        ("Rural numbers", "irregular-interval"),
        ("A dead end", "range-too-wide"),
    ] {
        let attempt = Attempt::new(lessons.iter().find(|lesson| lesson.title == title).unwrap()).unwrap();
        let reasons = BTreeSet::from_iter(
            causes::all(&attempt.analysis).iter().map(|cause| cause.lead.reason.meaning().code),
        );
        assert_eq!(reasons, [reason].into(), "{title}");
    }
}

#[test]
fn a_lesson_of_each_released_version_opens() {
    for version in [1, 2] {
        let lesson =
            Lesson::read(&in_repository(&format!("tests/fixtures/version-{version}/lesson.toml"))).unwrap();
        diagnosed(&lesson);
        solved(&lesson);
    }
}

#[test]
fn a_finding_becomes_a_lesson_that_can_be_solved_and_has_no_real_name() {
    let (project, mut with_a_task) = (town(), BTreeSet::new());
    for cause in causes::all(&project.analysis) {
        let Ok(text) = lesson_from(&project.analysis, &cause.lead, "Ours", true) else { continue };
        let (lesson, street) = (
            Lesson::parse(&text).unwrap(),
            project.model().tables[cause.lead.feature.layer].text(Role::Name, cause.lead.feature.row()),
        );
        assert!(
            !text.contains("Alder")
                && !text.contains("example.org")
                && (street.len() < 5 || !text.contains(street)),
            "{text}"
        );
        solved(&lesson);
        if !lesson.goal.only_questions {
            diagnosed(&lesson);
            let end = solved(&lesson);
            for control in lesson.controls.iter().filter(|control| control.set.is_some()) {
                let (feature, slot) = control.target().unwrap();
                let right = end.analysis.model.tables[feature.layer].text(slot.unwrap(), feature.row());
                let Ok(right) = right.parse::<u32>() else { continue };
                for wrong in
                    [right.saturating_sub(1), right + 1, right + 20].into_iter().filter(|&own| own != right)
                {
                    assert!(
                        !solves(&lesson, end.clone(), &control.with(Some(wrong.to_string()))),
                        "{wrong}: {text}"
                    );
                }
            }
            with_a_task.insert(cause.lead.reason.meaning().code);
        }
    }
    for reason in ["wrong-side", "out-of-range", "name-mismatch", "high-to-low"] {
        assert!(
            with_a_task.contains(reason)
                || (reason == "high-to-low" && with_a_task.contains("from-above-to")),
            "{with_a_task:?}"
        );
    }
}

#[test]
fn results_are_kept_exported_and_read_back_as_a_class() {
    let (home, folder) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    let titles = ["One".to_owned(), "Two".to_owned()];
    for (learner, outcomes) in [
        ("=Learner <B>", [Outcome::Shown, Outcome::Solved]),
        ("Learner A", [Outcome::Solved, Outcome::Shown]),
    ] {
        let mut results = Results::default();
        results.learner = learner.into();
        for outcome in outcomes {
            results.record(Entry { hints: 2, ..Entry::today("One", outcome) });
        }
        for score in [60, 100] {
            results.record(Entry { score: Some(score), ..Entry::today("Set 7", Outcome::Scored) });
        }
        results.store(home.path()).unwrap();
        let page = Results::load(Some(home.path())).0.with_lessons(&titles).export(folder.path()).unwrap();
        assert!(!std::fs::read_to_string(page).unwrap().contains("<B>"));
    }
    std::fs::write(folder.path().join("roster.csv"), "name\nx\n").unwrap();
    let class = Class::read(folder.path()).unwrap();
    assert!(class.problems.len() == 1 && class.problems[0].contains("roster.csv"));
    let rows = Vec::from_iter(class.table().iter().map(|row| row.join("|")));
    assert_eq!(
        rows,
        [
            "Learner|Lessons solved|Wrong tries|Hints|Set 7|One|Two",
            "=Learner <B>|1|0|2|60%|Shown, then solved|Not done",
            "Learner A|1|0|2|60%|Solved|Not done"
        ]
    );
}
