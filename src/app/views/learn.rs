//! The Learn view, which runs lessons on scratch data with the real checks. Lessons never touch the user's files or
//! open project.

use std::path::Path;

use egui::{DragValue, Panel, RichText, Ui};

use super::call;
use crate::app::Action;
use crate::app::lessons::{self, Attempt, Lesson, Move};
use crate::app::map::{MapView, Overlay};
use crate::app::theme::{self, GAP, tokens};
use crate::app::widgets::{
    command_button, primary, problem, quiet, section, side_panel, small, strong, text_field, verdict,
};
use crate::app::{Command, Shell};
use crate::data::schema::{Feature, LayerId, Role};
use crate::output::render::Colouring;
use crate::support::error::Result;

pub struct LearnView {
    pub map: MapView,
    lessons: Vec<Lesson>,
    /// The error messages from lessons that could not be read and moves that failed.
    problems: Vec<String>,
    current: usize,
    pub attempt: Option<Attempt>,
    revision: u64,
}

/// Shows a lesson's controls, and returns the moves that the learner made with them in this frame.
fn controls(ui: &mut Ui, lesson: &Lesson, attempt: &mut Attempt) -> Vec<Move> {
    let (mut moves, model) = (Vec::new(), &attempt.analysis.model);
    if lesson.controls.is_empty() && !lesson.edit_call {
        return moves;
    }
    egui::Grid::new("controls").num_columns(2).show(ui, |ui| {
        for control in &lesson.controls {
            if control.fix {
                moves.extend(ui.button(&control.label).clicked().then(|| control.clone()));
                ui.end_row();
                continue;
            }
            let Ok((feature, slot)) = control.target() else { continue };
            ui.label(&control.label);
            let Some(slot) = slot else {
                if ui.button("Reverse the line").clicked() {
                    moves.push(control.with(None));
                }
                ui.end_row();
                continue;
            };
            let old = model.tables[feature.layer].text(slot, feature.row());
            let mut text = old.to_owned();
            if matches!(slot.role, Role::From | Role::To | Role::Number)
                && let Ok(mut number) = old.parse::<u32>()
            {
                // Dragging keeps the parity; typing can change it.
                let response = ui
                    .add(DragValue::new(&mut number).range(0..=9999).speed(0.6))
                    .accessible_name(&control.label)
                    .on_hover_text("Drag sideways, or click and type");
                text = (if response.dragged() {
                    number & !1 | old.parse::<u32>().unwrap_or(0) & 1
                } else {
                    number
                })
                .to_string();
            } else if slot.role == Role::Parity {
                ui.horizontal(|ui| {
                    ["O", "E", "B"].map(|letter| ui.selectable_value(&mut text, letter.into(), letter))
                });
            } else {
                text_field(ui, &mut text, &control.label, "blank", 170.0);
            }
            if text != old {
                moves.push(control.with(Some(text)));
            }
            ui.end_row();
        }
        if lesson.edit_call {
            ui.label("The call");
            let mut call = attempt.call.clone();
            if text_field(ui, &mut call, "The call", "", 200.0).changed() {
                moves.push(Move { call: Some(call), ..Move::default() });
            }
        }
    });
    moves
}

impl LearnView {
    pub fn new(home: Option<&Path>) -> Self {
        let (lessons, problems) = lessons::all(home.map(|home| home.join("lessons")).as_deref());
        Self { map: MapView::default(), lessons, problems, current: 0, attempt: None, revision: 0 }
    }

    fn go_to(&mut self, lesson: usize) {
        (self.current, self.attempt) = (lesson.min(self.lessons.len().saturating_sub(1)), None);
        self.map.show_everything();
    }

    pub fn open(&mut self, path: &Path) -> Result<()> {
        self.lessons.push(Lesson::read(path)?);
        self.go_to(usize::MAX);
        Ok(())
    }

    /// Handles a command, and returns whether it applied to this view. Undo resets the lesson and never affects the
    /// user's project.
    pub fn handle(&mut self, command: &Command) -> bool {
        match command {
            Command::Act(Action::Next) | Command::Act(Action::Expand) => self.go_to(self.current + 1),
            Command::Act(Action::Previous) | Command::Act(Action::Collapse) => {
                self.go_to(self.current.saturating_sub(1))
            }
            Command::Undo | Command::Redo => self.go_to(self.current),
            Command::ZoomToAll | Command::Act(Action::ZoomToSelection) => self.map.show_everything(),
            Command::ZoomIn => self.map.zoom_by(1.0),
            Command::ZoomOut => self.map.zoom_by(-1.0),
            _ => return false,
        }
        true
    }

    fn navigation(&mut self, ui: &mut Ui, shell: &mut Shell) {
        let mut chosen = None;
        let title = |at: usize, lesson: &Lesson| format!("{}. {}", at + 1, lesson.title);
        ui.horizontal(|ui| {
            let list = egui::ComboBox::from_id_salt("lessons")
                .height(480.0)
                .selected_text(format!("Lesson {} of {}", self.current + 1, self.lessons.len()))
                .show_ui(ui, |ui| {
                    ui.style_mut().wrap_mode = Some(egui::TextWrapMode::Extend);
                    for (at, lesson) in self.lessons.iter().enumerate() {
                        chosen = chosen.or(ui
                            .selectable_label(at == self.current, title(at, lesson))
                            .clicked()
                            .then_some(at))
                    }
                    ui.separator();
                    command_button(ui, &mut shell.commands, true, Command::OpenLesson);
                });
            list.response.accessible_name("Lessons");
            chosen = chosen.or(ui
                .add_enabled(self.current > 0, egui::Button::new("Previous"))
                .clicked()
                .then(|| self.current - 1));
            let (is_solved, has_next) = (
                self.attempt.as_ref().is_some_and(|attempt| attempt.is_solved(&self.lessons[self.current])),
                self.current + 1 < self.lessons.len(),
            );
            let next = if is_solved {
                primary(ui, has_next, "Next")
            } else {
                ui.add_enabled(has_next, egui::Button::new("Next"))
            };
            chosen = chosen
                .or(next.clicked().then_some(self.current + 1))
                .or(ui.button("Reset").clicked().then_some(self.current));
            if ui.button("Show me").on_hover_text("Carry out the task").clicked() {
                self.play(&self.lessons[self.current].solution.clone());
            }
            crate::app::widgets::right_aligned(ui, |ui| {
                if ui.selectable_label(shell.presenting, "Present (F5)").clicked() {
                    shell.commands.push(Command::Present);
                }
                if ui.button("Save picture…").clicked() {
                    shell.commands.push(Command::SavePicture);
                }
            });
        });
        if let Some(lesson) = chosen {
            self.go_to(lesson);
        }
    }

    fn play(&mut self, moves: &[Move]) {
        if moves.is_empty() {
            return;
        }
        let Some(attempt) = &mut self.attempt else { return };
        self.problems.extend(moves.iter().filter_map(|step| Some(attempt.play(step).err()?.to_string())));
        self.revision += 1;
    }

    fn lesson(&mut self, ui: &mut Ui, shell: &Shell) {
        for text in self.problems.iter() {
            problem(ui, text);
        }
        let (Some(lesson), Some(attempt)) = (self.lessons.get(self.current), &mut self.attempt) else {
            return;
        };
        let (tokens, units) = (tokens(ui), shell.preferences.units);
        ui.heading(&lesson.title);
        ui.label(RichText::new(lesson.text.trim()).font(theme::font(13.5)));
        let is_solved = attempt.is_solved(lesson);
        let card = tokens
            .card()
            .stroke(egui::Stroke::new(1.0, if is_solved { tokens.good } else { tokens.accent }))
            .show(ui, |ui| {
                ui.set_width(ui.available_width());
                ui.label(strong(&lesson.task));
                let moves = controls(ui, lesson, attempt);
                if is_solved {
                    verdict(ui, "Solved", None);
                    ui.label(&lesson.done);
                }
                moves
            });
        if let Some(location) = attempt.location(units) {
            section(ui, &format!("A call from {}", attempt.call));
            call::status(ui, &location);
            for step in location.steps.iter().skip(2).filter(|step| !step.is_skipped) {
                drop(quiet(ui, &step.text));
            }
        }
        let causes = crate::engine::findings::causes::all(&attempt.analysis);
        if !causes.is_empty() {
            section(ui, "What the checks say");
        }
        for lead in causes.iter().take(3).map(|cause| &cause.lead) {
            small(ui, lead.reason.full_title(), tokens.severity(lead.reason.severity()));
            ui.label(lead.message(&attempt.analysis.model, units));
        }
        ui.add_space(GAP);
        drop(causes);
        self.play(&card.inner);
    }

    pub fn ui(&mut self, ui: &mut Ui, shell: &mut Shell) {
        Panel::bottom("lesson bar")
            .frame(tokens(ui).panel_frame().inner_margin(6))
            .show(ui, |ui| self.navigation(ui, shell));
        if self.attempt.is_none() {
            self.attempt = self.lessons.get(self.current).and_then(|lesson| Attempt::new(lesson).ok());
        }
        let before = self.revision;
        side_panel(ui, Panel::left, "lesson", 420.0, |ui| self.lesson(ui, shell));
        let (Some(lesson), Some(attempt)) = (self.lessons.get(self.current), &self.attempt) else { return };
        let points: Vec<usize> = (0..attempt.analysis.model.tables[LayerId::Points].layer.rows).collect();
        let pins = attempt.location(shell.preferences.units).as_ref().map(call::pins).unwrap_or_default();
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
        self.play(output.dragged.map(|drag| Move::drag(Feature::point(drag.point), drag.to)).as_slice());
        if self.revision != before {
            ui.ctx().request_repaint();
        }
    }
}
