//! Modal dialogs and the widgets that they share. Esc closes a dialog without changing anything, unless its
//! `can_be_dismissed` is false.

mod addressing;
mod allowances;
mod annex;
mod appraisal;
mod backups;
mod batch;
mod behaviors;
mod bulk;
mod calculator;
pub mod chooser;
mod class;
mod error_lists;
mod exceptions;
mod expression;
mod features;
mod fields;
mod help;
mod new_number;
mod next_month;
mod paths;
mod practice;
mod query;
mod questions;
mod readiness;
mod records;
mod settings;
mod setup;
mod submission;
mod thumbnail;
mod web;
mod words;

pub use addressing::{CheckNames, RenameStreet};
pub use allowances::AllowanceList;
pub use annex::Annex;
pub use backups::Backups;
pub use batch::BatchReview;
pub use bulk::{SafeFixes, SetField};
pub use calculator::Calculator;
pub use class::{ClassResults, MakeLesson, MyResults};
use egui::Ui;
pub use error_lists::{AnswerError, ChooseCodes};
pub use exceptions::{ExceptionList, ExceptionNote};
pub use features::{DeletePolygon, DeleteSelected, Merge};
pub use fields::{AddField, FieldValues};
pub use help::{Keys, about};
pub use new_number::NewNumber;
pub use next_month::{OpenInstead, WhomItAffects};
pub use paths::{AskPath, Export, Open, OpenAs};
pub use practice::{PracticeScore, PracticeSetup};
pub use query::SelectByAttributes;
pub use questions::{Message, NotSaved, Recover, Unsaved, WhereToSave};
pub use readiness::ReadyToSubmit;
pub use records::{AddRecord, AliCorrections, MergeRecords, SplitRecord};
pub use settings::{CheckSettings, LayoutEditor, TileAddress};
pub use setup::{Setup, SetupWork};
pub use submission::{MakeSubmission, SubmissionPage};
pub use web::{RefreshDownload, WebAddress};
pub use words::Words;

use super::theme::{GAP, tokens};
use super::widgets::{primary, right_aligned};
use super::{Answer, Command};
use crate::engine::edit::Edit;
use crate::engine::record::Finished;
use crate::project::Project;
use crate::support::wording::Units;

/// What a dialog may read, and where its answers go.
pub struct DialogContext<'a> {
    pub project: Option<&'a Project>,
    pub units: Units,
    pub underlays: &'a mut super::map::Underlays,
    pub answers: &'a mut Vec<Answer>,
}

impl DialogContext<'_> {
    fn perform(&mut self, title: String, edits: Vec<Edit>) {
        self.perform_finished(title, Finished { edits, ..Finished::default() });
    }

    fn perform_finished(&mut self, title: String, finished: Finished) {
        self.answers.push(Answer::Perform { title, finished });
    }

    fn command(&mut self, command: Command) {
        self.answers.push(Answer::Command(command));
    }

    fn ask(&mut self, dialog: impl Dialog + 'static) {
        self.answers.push(Answer::Ask(Box::new(dialog)));
    }
}

/// Whether a dialog stays open after this frame.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Flow {
    Stay,
    Close,
}

pub trait Dialog {
    fn title(&self) -> String;

    fn width(&self) -> f32 {
        480.0
    }

    /// Returns the page that F1 opens, if it is not that of the view.
    fn page_of_the_manual(&self) -> Option<&'static str> {
        None
    }

    /// Returns whether Esc closes the dialog. A question that needs an explicit answer returns false.
    fn can_be_dismissed(&self) -> bool {
        true
    }

    /// Returns whether the dialog's content is still being computed.
    fn is_working(&self) -> bool {
        false
    }

    fn ui(&mut self, ui: &mut Ui, context: &mut DialogContext) -> Flow;
}

/// Shows the top dialog of the stack, and pops it when it closes.
pub fn ui(ctx: &egui::Context, dialogs: &mut Vec<Box<dyn Dialog>>, context: &mut DialogContext) {
    let Some(dialog) = dialogs.last_mut() else { return };
    let title = dialog.title();
    let frame = egui::Frame::popup(&ctx.global_style()).inner_margin(18).corner_radius(9);
    let id = egui::Id::unique(("dialog", &title));
    // Dropdowns open in the foreground. A dialog in that layer too would cover them once it had been clicked.
    let area = egui::Modal::default_area(id).order(egui::Order::Middle);
    let modal = egui::Modal::new(id).area(area).frame(frame).show(ctx, |ui| {
        ui.set_width(dialog.width().min(ctx.content_rect().width() - 70.0));
        ui.spacing_mut().item_spacing.y = GAP;
        ui.heading(&title);
        dialog.ui(ui, context)
    });
    let dismissed = dialog.can_be_dismissed()
        && !modal.any_popup_open
        && ctx.input(|input| input.key_pressed(egui::Key::Escape));
    if modal.inner == Flow::Close || dismissed {
        dialogs.pop();
        ctx.memory_mut(|memory| memory.stop_text_input());
        ctx.request_repaint();
    }
}

/// Shows a dialog's row of buttons, and returns the index of the one pressed. The first label is the default button,
/// which Enter presses unless another widget has the keyboard focus.
fn buttons(ui: &mut Ui, can_confirm: bool, labels: &[&str]) -> Option<usize> {
    ui.add_space(GAP / 2.0);
    let is_free = !ui.ctx().egui_wants_keyboard_input() && !egui::Popup::is_any_open(ui.ctx());
    let clicked = ui.horizontal(|ui| {
        right_aligned(ui, |ui| {
            let mut button = |place: usize| {
                if place == 0 { primary(ui, can_confirm, labels[0]) } else { ui.button(labels[place]) }
                    .clicked()
            };
            (0..labels.len()).fold(None, |clicked, place| button(place).then_some(place).or(clicked))
        })
    });
    clicked
        .inner
        .or((can_confirm && is_free && ui.input(|input| input.key_pressed(egui::Key::Enter))).then_some(0))
}

/// Shows an action button and Cancel, and runs `action` when it is pressed. If the action fails, the dialog stays open
/// and shows the message, which is kept in `error`.
fn confirm(
    ui: &mut Ui,
    can_confirm: bool,
    label: &str,
    error: &mut Option<String>,
    action: impl FnOnce() -> crate::support::error::Result<()>,
) -> Flow {
    if let Some(error) = &error {
        super::widgets::problem(ui, error);
    }
    match buttons(ui, can_confirm, &[label, "Cancel"]) {
        Some(0) => *error = action().err().map(|error| error.to_string()),
        Some(_) => return Flow::Close,
        None => return Flow::Stay,
    }
    if error.is_none() { Flow::Close } else { Flow::Stay }
}

/// Returns a scroll area that keeps the dialog within the window. `rest` is the height of the dialog's other content.
fn list_area(ui: &Ui, rest: f32) -> egui::ScrollArea {
    let height = (ui.ctx().content_rect().height() - rest - 3.0 * GAP).clamp(90.0, 620.0);
    egui::ScrollArea::vertical().max_height(height).min_scrolled_height(height).auto_shrink([false, true])
}

/// Shows a scrolling list of text lines. A long list is cut short, with a count of the rest.
fn lines(ui: &mut Ui, lines: &[String]) {
    const MOST: usize = 300;
    list_area(ui, 260.0).show(ui, |ui| {
        for line in lines.iter().take(MOST) {
            ui.add(egui::Label::new(line).wrap().selectable(true));
        }
        if lines.len() > MOST {
            ui.colored_label(
                tokens(ui).quiet,
                format!("And {} more.", crate::support::wording::thousands(lines.len() - MOST)),
            );
        }
    });
}

/// Shows a text field that takes the keyboard focus when its dialog opens.
fn first_field(
    ui: &mut Ui,
    text: &mut String,
    name: &str,
    hint: &str,
    width: f32,
    has_had_focus: &mut bool,
) -> egui::Response {
    let field = super::widgets::text_field(ui, text, name, hint, width);
    *has_had_focus |= field.has_focus();
    if !*has_had_focus {
        super::editor::focus_and_select(&field, text);
    }
    field
}
