//! Lessons, practice, pictures and the manual, driven in the window.

use egui::{Key, Modifiers};
use egui_kittest::kittest::{By, NodeT, Queryable};

use super::Window;
use crate::app::answer::{Answer, PathRequest};
use crate::app::lessons::Move;
use crate::app::map::PictureSize;
use crate::app::teaching::ClassCommand;
use crate::app::{Command, View};
use crate::engine::practice::Recipe;
use crate::tests::support::copy_of_town;

#[test]
fn a_lesson_asks_before_it_tells_and_is_checked_off_for_good() {
    let home = tempfile::tempdir().unwrap();
    let mut window = Window::new(Some(home.path()));
    window.command(Command::Show(View::Learn));
    for _ in 1..8 {
        window.key(Key::PageDown);
    }
    assert!(
        window.shows("No fishbones at all") && !window.shows("Reverse the line") && !window.shows("Hint: ")
    );
    window.click("They rise");
    assert!(window.shows("No. Start at the tail"));
    window.click("They fall");
    window.click("Continue");
    window.click("Swap the left and right");
    assert!(window.shows("Not yet. There are fishbones now") && !window.shows("Solved"));
    window.click("Reverse the line");
    window.key(Key::PageDown);
    window.click("Show me");

    let reopened = Window::new(Some(home.path()));
    let entries = Vec::from_iter(
        reopened.0.state().learn.results.entries.iter().map(|own| (own.in_words(), own.wrong_tries)),
    );
    assert_eq!(entries, [("Solved".into(), 2), ("Shown".into(), 0)]);
}

#[test]
fn a_typed_answer_is_judged_when_it_is_whole_and_every_wrong_try_is_kept() {
    let mut window = Window::new(None);
    window.command(Command::Show(View::Learn));
    let title = "MSAG names in British Columbia";
    let place = window.0.state().learn.lessons.iter().position(|lesson| lesson.title == title).unwrap();
    window.0.state_mut().learn.go_to(place);
    window.settle();
    let record = |window: &Window| {
        let entry = window.0.state().learn.results.of(title).unwrap();
        (entry.in_words(), entry.wrong_tries, entry.hints)
    };
    let type_in = |window: &mut Window, text: &str| {
        window.0.get_by_role_and_label(egui::Role::TextInput, "MSAG name").click();
        window.settle();
        window.press(Modifiers::COMMAND, Key::A);
        for letter in text.chars() {
            window.0.event(egui::Event::Text(letter.into()));
            window.0.run_steps(3);
        }
        window.key(Key::Enter);
    };
    window.click("LK RD");
    window.key(Key::PageDown);
    window.key(Key::PageUp);
    assert_eq!(record(&window), ("Not done".into(), 1, 0));
    window.click("LAKE RD");
    window.click("Continue");
    // On the way to this wrong answer lies the right one.
    type_in(&mut window, "SWAN LK RDS");
    window.click("Hint");
    assert_eq!(record(&window), ("Not done".into(), 2, 1));
    type_in(&mut window, "SWAN LK RD");
    assert_eq!(record(&window), ("Solved".into(), 2, 1));
}

#[test]
fn a_presentation_clips_no_button_of_the_review_view() {
    let folder = copy_of_town();
    let mut window = Window::on(folder.path());
    window.key(Key::F5);
    window.0.set_size(egui::vec2(1280.0, 720.0) / window.0.ctx.zoom_factor());
    window.key(Key::PageDown);
    let inspector = window.0.ctx.content_rect().right() - 300.0;
    for label in ["Reshape", "Ready to submit?", "Exceptions"] {
        assert!(window.0.get_by_label(label).rect().right() < inspector, "{label}");
    }
}

#[test]
fn a_presentation_clips_no_lesson_at_1280_by_720() {
    /// The height of the bar of buttons under the panel.
    const BAR: f32 = 36.0;
    let mut window = Window::new(None);
    window.command(Command::Show(View::Learn));
    window.key(Key::F5);
    window.0.set_size(egui::vec2(1280.0, 720.0) / window.0.ctx.zoom_factor());
    let lessons = window.0.state().learn.lessons.clone();
    for (place, lesson) in lessons.iter().enumerate() {
        window.0.state_mut().learn.go_to(place);
        let assert_fits = |window: &mut Window| {
            window.0.run_steps(3);
            let room = window.0.ctx.content_rect();
            assert!(room.height() < 540.0);
            for node in window.0.query_all(By::new().role(egui::Role::Label)) {
                assert!(
                    node.rect().bottom() <= room.bottom() - BAR,
                    "{}: {:?}",
                    lesson.title,
                    node.accesskit_node().value()
                );
            }
            for node in window.0.query_all(By::new().role(egui::Role::Button)) {
                assert!(
                    room.contains_rect(node.rect()),
                    "{}: {:?}",
                    lesson.title,
                    node.accesskit_node().label()
                );
            }
        };
        assert_fits(&mut window);
        for question in &lesson.questions {
            for right in [false, true] {
                let place = question.answers.iter().position(|answer| answer.right == right).unwrap();
                window.0.state_mut().learn.attempt.as_mut().unwrap().answer(lesson, place);
                assert_fits(&mut window);
            }
            window.click("Continue");
            assert_fits(&mut window);
        }
        let attempt = window.0.state_mut().learn.attempt.as_mut().unwrap();
        attempt.hints_shown = lesson.hints.len() + 1;
        attempt
            .play(
                lesson,
                &lesson.controls.first().map_or(Move { call: Some("1".into()), ..Move::default() }, |own| {
                    own.with(Some("1".into()))
                }),
            )
            .unwrap();
        assert_fits(&mut window);
        window.0.state_mut().learn.attempt.as_mut().unwrap().show_solution(lesson).unwrap();
        assert_fits(&mut window);
    }
}

#[test]
fn practice_writes_nothing_and_gives_the_project_back_with_its_edits() {
    let folder = copy_of_town();
    let mut window = Window::on(folder.path());
    window.select("Elm Street");
    window.key(Key::Num1);
    let recipe = Recipe::of_all_kinds(3, 1);
    window.command(Command::Class(ClassCommand::StartPractice {
        recipe,
        offers_fixes: true,
        on_sample: false,
    }));
    for _ in 0..3 {
        window.key(Key::ArrowDown);
        window.key(Key::Num1);
    }
    window.press(Modifiers::COMMAND, Key::S);
    assert!(window.shows("No file is opened or written"));
    window.click("Finish and score");
    assert!(window.shows("100%"));
    window.key(Key::Enter);
    assert_eq!(
        (window.project().unsaved_count(), window.project().next_undo().map(|step| step.title.as_str())),
        (1, Some("Reverse the line"))
    );
}

#[test]
fn the_review_lesson_is_solved_by_its_practice() {
    let mut window = Window::new(None);
    window.command(Command::Show(View::Learn));
    window.0.state_mut().learn.go_to(usize::MAX);
    window.settle();
    window.0.get_by_label("One").click();
    window.settle();
    window.click("Continue");
    window.click("Read why");
    window.click("Continue");
    for fixes in [2, 3] {
        assert!(!window.shows("Solved"));
        window.click("Open it in the Review view");
        for _ in 0..fixes {
            window.key(Key::ArrowDown);
            window.key(Key::Num1);
        }
        window.click("Finish and score");
        window.key(Key::Enter);
    }
    assert!(window.shows("Solved"));
}

#[test]
fn a_picture_has_the_size_of_a_slide() {
    let (mut window, folder) = (Window::new(None), tempfile::tempdir().unwrap());
    window.command(Command::Show(View::Learn));
    let path = folder.path().join("slide.png");
    window.0.state_mut().answers.push(Answer::Path(PathRequest::Picture(PictureSize::Slide), path.clone()));
    window.settle();
    let picture = image::open(path).unwrap().into_rgb8();
    let matched = crate::output::render::Palette::LIGHT.status(crate::engine::fishbone::Status::Matched);
    let in_the_legend =
        picture.enumerate_pixels().filter(|&(x, y, pixel)| x > 1660 && y < 120 && pixel.0 == matched);
    assert_eq!(picture.dimensions(), (1920, 1080));
    assert!(in_the_legend.count() > 20);
}

#[test]
fn f1_opens_the_manual_at_the_page_of_the_view() {
    let mut window = Window::new(None);
    for (view, text) in [(View::Changes, "Use a newer export"), (View::Learn, "Practice on your own county")]
    {
        window.command(Command::Show(view));
        assert!(!window.shows(text));
        window.key(Key::F1);
        assert!(window.shows(text));
        window.key(Key::Escape);
    }
}
