//! Draws a lesson's panel: its text, then its questions one at a time, and then its task.

use egui::{DragValue, RichText, Ui};

use crate::app::lessons::{Attempt, Lesson, Move, Question, Verdict};
use crate::app::teaching::ClassCommand;
use crate::app::theme::{self, GAP, tokens};
use crate::app::views::call;
use crate::app::widgets::{primary, small, strong, text_field, verdict};
use crate::app::{Command, Shell};
use crate::data::schema::Role;

/// Returns whether one of the lesson's fields has the keyboard, and not one in a dialog or in the manual.
pub fn is_typing(ui: &Ui) -> bool {
    let focused = ui.memory(|memory| memory.focused()).and_then(|id| ui.ctx().read_response(id));
    ui.ctx().text_edit_focused() && focused.is_some_and(|field| field.layer_id == ui.layer_id())
}

/// Shows a lesson's controls, and returns the moves that the learner made with them in this frame.
fn controls(ui: &mut Ui, lesson: &Lesson, attempt: &Attempt) -> Vec<Move> {
    let (mut moves, model) = (Vec::new(), &attempt.analysis.model);
    if lesson.controls.is_empty() && !lesson.edit_call {
        return moves;
    }
    egui::Grid::new("controls").num_columns(2).spacing([GAP, 3.0]).show(ui, |ui| {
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
                    .add(
                        DragValue::new(&mut number).range(0..=999_999).speed(0.6).update_while_editing(false),
                    )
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
                text_field(ui, &mut text, &control.label, "blank", 190.0);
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

fn choices(ui: &mut Ui, lesson: &Lesson, attempt: &Attempt) -> Option<Move> {
    let mut chosen = None;
    for (place, choice) in lesson.choices.iter().enumerate() {
        if ui.radio(attempt.choice == Some(place), &choice.label).clicked() {
            chosen = Some(Move { choice: Some(place + 1), ..Move::default() });
        }
    }
    chosen
}

fn remark(ui: &mut Ui, text: &str, color: egui::Color32) {
    ui.add(egui::Label::new(RichText::new(text).color(color)).wrap());
}

fn question(ui: &mut Ui, lesson: &Lesson, question: &Question, attempt: &mut Attempt) {
    ui.label(strong(&question.ask));
    let asked = attempt.answered;
    for (place, answer) in question.answers.iter().enumerate() {
        let is_ruled_out = attempt.wrong_answers.contains(&[asked, place]);
        if ui.add_enabled(!is_ruled_out, egui::Button::new(&answer.text).wrap()).clicked() {
            attempt.answer(lesson, place);
        }
    }
    if let Some(&[_, place]) = attempt.wrong_answers.last().filter(|[question, _]| *question == asked) {
        remark(ui, &format!("No. {}", question.answers[place].why), tokens(ui).error);
    }
}

/// Shows a question that was just answered, with why its answer is right.
fn explanation(ui: &mut Ui, question: &Question, attempt: &mut Attempt) {
    ui.label(strong(&question.ask));
    for answer in question.answers.iter().filter(|answer| answer.right).take(1) {
        remark(ui, &format!("Right: {}. {}", answer.text, answer.why), tokens(ui).good);
    }
    attempt.is_explaining = !primary(ui, true, "Continue").clicked();
}

fn task(ui: &mut Ui, lesson: &Lesson, attempt: &Attempt, standing: &Verdict, shell: &mut Shell) -> Vec<Move> {
    ui.label(strong(&lesson.task));
    let mut moves = controls(ui, lesson, attempt);
    moves.extend(choices(ui, lesson, attempt));
    // Every lesson with fields says this, so that it gives no answer away.
    if !lesson.controls.is_empty() && attempt.analysis.model.points().layer.rows > 0 {
        small(ui, "You can also drag a point on the map.", tokens(ui).quiet);
    }
    if let Some(practice) = lesson.practice
        && primary(ui, true, "Open it in the Review view").clicked()
    {
        shell.commands.push(Command::Class(ClassCommand::PracticeOfLesson(practice)));
    }
    match standing {
        // Half a word is no answer yet, right or wrong.
        _ if is_typing(ui) => {
            small(ui, "Press Enter when you have typed it.", tokens(ui).quiet);
        }
        Verdict::Solved => {
            verdict(ui, if attempt.was_shown { "That is the answer" } else { "Solved" }, None);
            ui.label(&lesson.done);
        }
        Verdict::Wrong(why) => remark(ui, &format!("Not yet. {why}"), tokens(ui).error),
        Verdict::Waiting => {}
    }
    moves
}

/// Returns the lesson's own hints, and last what the checks say, which usually gives the answer away.
pub fn hints(lesson: &Lesson, attempt: &Attempt, shell: &Shell) -> Vec<String> {
    let causes = crate::engine::findings::causes::all(&attempt.analysis);
    let of_checks =
        causes.first().map(|cause| cause.lead.message(&attempt.analysis.model, shell.preferences.units));
    lesson.hints.iter().cloned().chain(of_checks.filter(|message| !lesson.hints.contains(message))).collect()
}

/// Shows the panel, and returns the moves that the learner made in this frame.
pub fn ui(ui: &mut Ui, lesson: &Lesson, attempt: &mut Attempt, shell: &mut Shell) -> Vec<Move> {
    let (tokens, units) = (tokens(ui), shell.preferences.units);
    let standing = if is_typing(ui) { Verdict::Waiting } else { attempt.verdict(lesson, units) };
    ui.spacing_mut().item_spacing.y = 5.0;
    ui.heading(&lesson.title);
    ui.label(RichText::new(lesson.text.trim()).font(theme::font(13.5)));
    if !lesson.screen.is_empty() {
        tokens.card().show(ui, |ui| ui.label(RichText::new(lesson.screen.trim_end()).monospace()));
    }
    let outline =
        egui::Stroke::new(1.0, if standing == Verdict::Solved { tokens.good } else { tokens.accent });
    let card = tokens.card().stroke(outline).show(ui, |ui| {
        ui.set_width(ui.available_width());
        if attempt.is_explaining {
            explanation(ui, &lesson.questions[attempt.answered - 1], attempt);
        } else if let Some(open) = lesson.questions.get(attempt.answered) {
            question(ui, lesson, open, attempt);
        } else {
            return task(ui, lesson, attempt, &standing, shell);
        }
        Vec::new()
    });
    // Only the latest hint is shown, so that the panel fits on a projector.
    if let Some(hint) = hints(lesson, attempt, shell)
        .iter()
        .take(attempt.hints_shown)
        .next_back()
        .filter(|_| standing != Verdict::Solved)
    {
        small(ui, format!("Hint: {hint}"), tokens.warning);
    }
    if let Some(location) = attempt.location(units).filter(|_| lesson.edit_call && is_typing(ui)) {
        call::status(ui, &location);
    }
    card.inner
}
