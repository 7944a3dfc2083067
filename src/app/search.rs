//! The search field, which suggests as the user types, and what choosing a suggestion does.

use egui::{Key, Modifiers, Ui};

use super::selection::Selection;
use super::theme::tokens;
use super::widgets::{entered, quiet, text_field};
use super::worker::LatestJob;
use super::workspace::Workspace;
use super::{App, Command, View};
use crate::data::geometry::{Bounds, Ground};
use crate::engine::search::{Suggestion, suggest};
use crate::support::wording::count;

#[derive(Default)]
pub struct Search {
    text: String,
    pub wants_focus: bool,
    /// The text that the suggestions are for, or are being found for.
    asked: String,
    job: LatestJob<Vec<Suggestion>>,
    suggestions: Vec<Suggestion>,
    /// The suggestion that the arrow keys have reached.
    reached: Option<usize>,
}

impl Search {
    #[cfg(any(test, feature = "benchmarks"))]
    pub fn is_working(&self) -> bool {
        self.job.is_running()
    }

    fn follow_typing(&mut self, ui: &Ui, workspace: &Workspace) {
        if let Some(found) = self.job.finished() {
            (self.suggestions, self.reached) = (found.unwrap_or_default(), None);
        }
        if self.asked != self.text && !self.job.is_running() {
            self.asked.clone_from(&self.text);
            let (model, text) = (workspace.project.model().clone(), self.text.clone());
            self.job.start(ui.ctx(), move |_| suggest(&model, &text));
        }
        let [down, up] = [Key::ArrowDown, Key::ArrowUp]
            .map(|key| ui.input_mut(|input| input.consume_key(Modifiers::NONE, key)));
        if down && !self.suggestions.is_empty() {
            self.reached = Some(self.reached.map_or(0, |place| (place + 1).min(self.suggestions.len() - 1)));
        } else if up {
            self.reached = self.reached.and_then(|place| place.checked_sub(1));
        }
    }

    /// Lists the suggestions, and returns the one that is pressed.
    fn list(&self, ui: &mut Ui) -> Option<usize> {
        if self.suggestions.is_empty() {
            quiet(ui, "No address, street, intersection, ID or coordinates like that.");
        }
        let mut pressed = None;
        for (place, suggestion) in self.suggestions.iter().enumerate() {
            let detail = egui::RichText::new(&suggestion.detail).small().color(tokens(ui).quiet);
            let button =
                egui::Button::selectable(self.reached == Some(place), &suggestion.title).right_text(detail);
            // A press takes the field's focus, and the list would be gone before the click.
            if ui
                .add(button.min_size(egui::vec2(ui.available_width(), 0.0)).truncate())
                .is_pointer_button_down_on()
            {
                pressed = Some(place);
            }
        }
        pressed
    }

    pub fn ui(&mut self, ui: &mut Ui, width: f32, workspace: &Workspace, commands: &mut Vec<Command>) {
        const LIST_WIDTH: f32 = 440.0;
        let field =
            text_field(ui, &mut self.text, "Search an address", "Address, street, ID or coordinates", width);
        if std::mem::take(&mut self.wants_focus) {
            super::editor::focus_and_select(&field, &self.text);
        }
        if !field.has_focus() && !field.lost_focus() {
            // An edit may delete what was suggested, so each visit starts afresh.
            return *self = Self { text: std::mem::take(&mut self.text), ..Self::default() };
        }
        self.follow_typing(ui, workspace);
        let mut chosen = if entered(&field) { self.reached } else { None };
        if !self.text.trim().is_empty() && (!self.job.is_running() || !self.suggestions.is_empty()) {
            let area = egui::Area::new(field.id.with("suggestions"))
                .order(egui::Order::Foreground)
                .pivot(egui::Align2::RIGHT_TOP);
            area.fixed_pos(field.rect.right_bottom()).show(ui.ctx(), |ui| {
                egui::Frame::popup(ui.style()).show(ui, |ui| {
                    ui.set_width(LIST_WIDTH);
                    chosen = self.list(ui).or(chosen);
                });
            });
        }
        match chosen {
            Some(place) => {
                commands.push(Command::GoTo(self.suggestions.swap_remove(place)));
                field.surrender_focus();
                self.suggestions.clear();
            }
            None if entered(&field) => commands.push(Command::Search(self.text.clone())),
            None => {}
        }
    }
}

impl App {
    /// Goes to the likeliest meaning of a search. The Call view instead shows how a call center would look for it.
    pub(super) fn search(&mut self, text: String) {
        let Some(workspace) = self.workspace.as_ref().filter(|_| !text.trim().is_empty()) else { return };
        let mut found =
            if self.view == View::Call { Vec::new() } else { suggest(workspace.project.model(), &text) };
        if self.view != View::Call && found.is_empty() {
            self.say(format!(
                "Nothing was found for “{}”. The Call view shows where a search for it fails.",
                text.trim()
            ));
        } else if !found.is_empty() {
            let (first, others) = (found.remove(0), found.len());
            let also = if others > 0 {
                format!(" The list under the search field has {} more.", count(others, "result"))
            } else {
                String::new()
            };
            let said = format!("{}: {}.{also}", first.title, first.detail);
            self.go_to(first);
            self.say(said);
        }
        self.call.look_up(text);
    }

    pub(super) fn go_to(&mut self, suggestion: Suggestion) {
        const AROUND_A_SPOT_M: f64 = 120.0;
        let Some(workspace) = &mut self.workspace else { return };
        let tables = &workspace.project.model().tables;
        let of_features = suggestion
            .features
            .iter()
            .map(|own| tables[own.layer].layer.row_bounds(own.row()))
            .fold(Bounds::default(), Bounds::union);
        let spot = suggestion.spot.or((self.view != View::Review)
            .then(|| of_features.centre())
            .filter(|_| !of_features.is_empty()));
        workspace.pin = spot.map(|at| (at, suggestion.title.clone()));
        self.map.frame(
            suggestion
                .spot
                .map_or(of_features, |at| Bounds::of([at]).grown_m(&Ground::at(at[1]), AROUND_A_SPOT_M)),
        );
        match (self.view, &suggestion.features[..]) {
            (View::Review, &[only]) => workspace.pick(only),
            (View::Review, features) => workspace.set_selection(Selection::of(features.into())),
            (View::Call, _) => self.call.look_up(suggestion.title.clone()),
            (View::Msag | View::Learn | View::Changes, _) => {}
        }
        self.say(format!("{}: {}.", suggestion.title, suggestion.detail));
    }
}
