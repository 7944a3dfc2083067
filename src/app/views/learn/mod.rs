//! The Learn view, which runs lessons on scratch data with the real checks. Lessons never touch the user's files or
//! open project.

mod panel;

use std::path::{Path, PathBuf};

use egui::{Panel, Ui};

use super::call;
use crate::app::lessons::results::{Entry, Outcome, Results};
use crate::app::lessons::{self, Attempt, Lesson, Move, Verdict};
use crate::app::map::{MapView, Overlay};
use crate::app::teaching::ClassCommand;
use crate::app::theme::tokens;
use crate::app::widgets::{command_button, primary, problem, right_aligned, side_panel};
use crate::app::{Action, Command, Shell};
use crate::data::schema::Feature;
use crate::output::render::Colouring;
use crate::support::error::Result;
use crate::support::wording::Units;

pub struct LearnView {
    pub map: MapView,
    pub lessons: Vec<Lesson>,
    /// The error messages from lessons that could not be read and moves that failed.
    problems: Vec<String>,
    current: usize,
    pub attempt: Option<Attempt>,
    /// The record of the current lesson as it was before this attempt.
    earlier: Option<Entry>,
    revision: u64,
    pub results: Results,
    home: Option<PathBuf>,
}

impl LearnView {
    pub fn new(home: Option<&Path>) -> Self {
        let (lessons, mut problems) = lessons::all(home.map(|home| home.join("lessons")).as_deref());
        let (results, problem) = Results::load(home);
        problems.extend(problem);
        // A learner goes on where they stopped.
        let current = lessons.iter().position(|lesson| !results.is_solved(&lesson.title)).unwrap_or(0);
        Self {
            map: MapView::default(),
            lessons,
            problems,
            current,
            attempt: None,
            earlier: None,
            revision: 0,
            results,
            home: home.map(Path::to_owned),
        }
    }

    pub fn go_to(&mut self, lesson: usize) {
        (self.current, self.attempt) = (lesson.min(self.lessons.len().saturating_sub(1)), None);
        self.revision += 1;
        self.map.show_everything();
    }

    pub fn open(&mut self, path: &Path) -> Result<()> {
        let lesson = Lesson::read(path)?;
        self.lessons.retain(|other| other.title != lesson.title);
        self.lessons.push(lesson);
        self.go_to(usize::MAX);
        Ok(())
    }

    pub fn store_results(&mut self) {
        self.problems.extend(self.home.as_ref().and_then(|home| {
            Some(format!("Your progress was not saved: {}", self.results.store(home).err()?))
        }));
    }

    pub fn record(&mut self, entry: Entry) {
        if self.results.record(entry) {
            self.store_results();
        }
    }

    /// Changes the attempt at the current lesson.
    fn change(&mut self, change: impl FnOnce(&mut Attempt, &Lesson) -> Result<()>) {
        if let (Some(attempt), Some(lesson)) = (&mut self.attempt, self.lessons.get(self.current)) {
            self.problems.extend(change(attempt, lesson).err().map(|error| error.to_string()));
            self.revision += 1;
        }
    }

    fn reset(&mut self) {
        self.change(|attempt, lesson| {
            attempt.reset_scene(lesson);
            Ok(())
        });
    }

    /// Handles a command, and returns whether it applied to this view. Undo resets the lesson and never affects the
    /// user's project.
    pub fn handle(&mut self, command: &Command) -> bool {
        match command {
            Command::Act(Action::Next | Action::Expand) if self.current + 1 < self.lessons.len() => {
                self.go_to(self.current + 1)
            }
            Command::Act(Action::Previous | Action::Collapse) if self.current > 0 => {
                self.go_to(self.current - 1)
            }
            Command::Undo | Command::Redo => self.reset(),
            Command::ZoomToAll | Command::Act(Action::ZoomToSelection) => self.map.show_everything(),
            Command::ZoomIn => self.map.zoom_by(1.0),
            Command::ZoomOut => self.map.zoom_by(-1.0),
            _ => return false,
        }
        true
    }

    fn is_solved(&self) -> bool {
        let current = self.attempt.as_ref().zip(self.lessons.get(self.current));
        current.is_some_and(|(attempt, lesson)| attempt.verdict(lesson, Units::Feet) == Verdict::Solved)
    }

    fn list(&self, ui: &mut Ui) -> Option<usize> {
        let mut chosen = None;
        let mark = |lesson: &Lesson| if self.results.is_solved(&lesson.title) { " ✓" } else { "" };
        let title = format!(
            "Lesson {} of {}{}",
            self.current + 1,
            self.lessons.len(),
            self.lessons.get(self.current).map_or("", mark)
        );
        let height = ui.ctx().content_rect().height() - 110.0;
        let list =
            egui::ComboBox::from_id_salt("lessons").height(height).selected_text(title).show_ui(ui, |ui| {
                ui.style_mut().wrap_mode = Some(egui::TextWrapMode::Extend);
                for (place, lesson) in self.lessons.iter().enumerate() {
                    if ui
                        .selectable_label(
                            place == self.current,
                            format!("{}. {}{}", place + 1, lesson.title, mark(lesson)),
                        )
                        .clicked()
                    {
                        chosen = Some(place);
                    }
                }
            });
        list.response.accessible_name("Lessons");
        chosen
    }

    fn navigation(&mut self, ui: &mut Ui, shell: &mut Shell) {
        let is_solved = self.is_solved() && !panel::is_typing(ui);
        let has_next = self.current + 1 < self.lessons.len();
        if let Some(lesson) = self.list(ui) {
            self.go_to(lesson);
        }
        if ui.add_enabled(self.current > 0, egui::Button::new("Previous")).clicked() {
            shell.commands.push(Command::Act(Action::Previous));
        }
        if if is_solved {
            primary(ui, has_next, "Next")
        } else {
            ui.add_enabled(has_next, egui::Button::new("Next"))
        }
        .clicked()
        {
            shell.commands.push(Command::Act(Action::Next));
        }
        ui.separator();
        if let (Some(attempt), Some(lesson)) = (&mut self.attempt, self.lessons.get(self.current)) {
            let has_a_hint = !is_solved
                && attempt.has_its_task(lesson)
                && attempt.hints_shown < panel::hints(lesson, attempt, shell).len();
            attempt.hints_shown +=
                usize::from(ui.add_enabled(has_a_hint, egui::Button::new("Hint")).clicked());
        }
        if ui.button("Show me").on_hover_text("Show the answer. The lesson is not checked off").clicked() {
            self.change(|attempt, lesson| attempt.show_solution(lesson));
        }
        if ui.button("Reset").on_hover_text("Put the map back as it was").clicked() {
            self.reset();
        }
        right_aligned(ui, |ui| {
            if ui.selectable_label(shell.presenting, "Present (F5)").clicked() {
                shell.commands.push(Command::Present);
            }
            ui.menu_button("Class", |ui| {
                for command in [ClassCommand::AskForResults, ClassCommand::AskForClass]
                    .map(Command::Class)
                    .into_iter()
                    .chain([Command::OpenLesson, Command::SavePicture])
                {
                    command_button(ui, &mut shell.commands, true, command);
                }
            });
            command_button(ui, &mut shell.commands, true, Command::Class(ClassCommand::AskForPractice));
        });
    }

    /// Records the wrong tries and the hints so far, and checks the lesson off once it is solved.
    fn keep_progress(&mut self) {
        let is_solved = self.is_solved();
        let (Some(attempt), Some(lesson)) = (&mut self.attempt, self.lessons.get(self.current)) else {
            return;
        };
        attempt.judge_move(lesson);
        let outcome = if attempt.was_shown {
            Outcome::Shown
        } else if is_solved {
            Outcome::Solved
        } else if attempt.wrong_tries() + attempt.hints_shown > 0 {
            Outcome::NotDone
        } else {
            return;
        };
        let (wrong_tries, hints) =
            self.earlier.as_ref().map_or((0, 0), |entry| (entry.wrong_tries, entry.hints));
        let entry = Entry {
            wrong_tries: wrong_tries + attempt.wrong_tries(),
            hints: hints + attempt.hints_shown,
            ..Entry::today(&lesson.title, outcome)
        };
        self.record(entry);
    }

    fn map(&mut self, ui: &mut Ui, shell: &mut Shell) -> Option<Move> {
        let (lesson, attempt) = (self.lessons.get(self.current)?, self.attempt.as_ref()?);
        let has_its_task = attempt.has_its_task(lesson);
        let points = Vec::from_iter((0..attempt.analysis.model.points().layer.rows).filter(|_| has_its_task));
        let location = attempt.location(shell.preferences.units).filter(|_| has_its_task);
        let pins = location.as_ref().map(call::pins).unwrap_or_default();
        let overlay = Overlay {
            draggable: &points,
            is_diagram: true,
            pins,
            buildings: lesson.buildings(),
            ..Overlay::default()
        };
        let usual = std::mem::replace(
            &mut shell.preferences.colouring,
            lesson.colouring.unwrap_or(Colouring::Status),
        );
        let output = self.map.ui(ui, &attempt.analysis, self.revision, &overlay, shell);
        shell.preferences.colouring = usual;
        output.dragged.map(|drag| Move::drag(Feature::point(drag.point), drag.to))
    }

    pub fn ui(&mut self, ui: &mut Ui, shell: &mut Shell) {
        let before = self.revision;
        if let (None, Some(lesson)) = (&self.attempt, self.lessons.get(self.current)) {
            (self.attempt, self.earlier) =
                (Attempt::new(lesson).ok(), self.results.of(&lesson.title).cloned());
        }
        Panel::bottom("lesson bar")
            .frame(tokens(ui).panel_frame().inner_margin(6))
            .show(ui, |ui| ui.horizontal(|ui| self.navigation(ui, shell)));
        let mut moves = Vec::new();
        side_panel(ui, Panel::left, "lesson", 470.0, |ui| {
            for text in &self.problems {
                problem(ui, text);
            }
            if let (Some(lesson), Some(attempt)) = (self.lessons.get(self.current), &mut self.attempt) {
                moves = panel::ui(ui, lesson, attempt, shell);
            }
        });
        moves.extend(self.map(ui, shell));
        for step in &moves {
            self.change(|attempt, lesson| attempt.play(lesson, step));
        }
        // What is being dragged or typed may only be passing over the answer.
        if !ui.input(|input| input.pointer.any_down()) && !panel::is_typing(ui) {
            self.keep_progress();
        }
        if self.revision != before {
            ui.ctx().request_repaint();
        }
    }
}
