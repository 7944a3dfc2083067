//! The dialogs that set a practice up and show its score.

use egui::{DragValue, RichText, Ui};
use strum::IntoEnumIterator;

use super::{Dialog, DialogContext, Flow, buttons, confirm, list_area};
use crate::app::Command;
use crate::app::teaching::ClassCommand;
use crate::app::theme::{self, tokens};
use crate::app::widgets::{quiet, section};
use crate::engine::practice::{FaultKind, Handling, Recipe, Score, ScoredFault};
use crate::support::wording::list;

pub struct PracticeSetup {
    /// The name of the user's own open layers, if there are any.
    own: Option<String>,
    on_sample: bool,
    recipe: Recipe,
    offers_fixes: bool,
}

impl PracticeSetup {
    pub fn new(own: Option<String>) -> Self {
        Self { on_sample: own.is_none(), own, recipe: Recipe::of_all_kinds(5, 1), offers_fixes: false }
    }
}

impl Dialog for PracticeSetup {
    fn title(&self) -> String {
        "Practice".into()
    }

    fn width(&self) -> f32 {
        560.0
    }

    fn ui(&mut self, ui: &mut Ui, context: &mut DialogContext) -> Flow {
        quiet(
            ui,
            "Fishbone copies the streets that have no findings, and plants faults in the copy. Everyone with the same saved layers and the same choices gets the same faults.",
        );
        ui.horizontal_wrapped(|ui| {
            match &self.own {
                Some(name) => drop(ui.radio_value(&mut self.on_sample, false, name)),
                None => {
                    drop(ui.add_enabled(
                        false,
                        egui::RadioButton::new(false, "Your county: open its layers first"),
                    ))
                }
            }
            ui.radio_value(&mut self.on_sample, true, "The sample town");
        });
        ui.horizontal(|ui| {
            ui.label("Faults");
            ui.add(DragValue::new(&mut self.recipe.faults).range(1..=50)).accessible_name("Faults");
            ui.label("Set number");
            ui.add(DragValue::new(&mut self.recipe.seed).range(1..=9999)).accessible_name("Set number");
        });
        section(ui, "Kinds of fault");
        egui::Grid::new("kinds").show(ui, |ui| {
            for (place, kind) in FaultKind::iter().enumerate() {
                let mut is_wanted = self.recipe.kinds.remove(&kind);
                ui.checkbox(&mut is_wanted, kind.title());
                self.recipe.kinds.extend(is_wanted.then_some(kind));
                if place % 2 == 1 {
                    ui.end_row();
                }
            }
        });
        ui.separator();
        ui.checkbox(&mut self.offers_fixes, "Offer Fishbone's fixes, which makes it easy");
        confirm(ui, !self.recipe.kinds.is_empty(), "Start", &mut None, || {
            let Self { on_sample, offers_fixes, .. } = *self;
            context.command(Command::Class(ClassCommand::StartPractice {
                recipe: self.recipe.clone(),
                offers_fixes,
                on_sample,
            }));
            Ok(())
        })
    }
}

pub struct PracticeScore(pub Score);

impl Dialog for PracticeScore {
    fn title(&self) -> String {
        "Your score".into()
    }

    fn width(&self) -> f32 {
        640.0
    }

    fn ui(&mut self, ui: &mut Ui, context: &mut DialogContext) -> Flow {
        let (score, tokens) = (&self.0, tokens(ui));
        let color = if score.percent() == 100 { tokens.good } else { tokens.warning };
        ui.label(RichText::new(format!("{}%", score.percent())).font(theme::bold(28.0)).color(color));
        quiet(
            ui,
            "Each fault is worth an equal share. Fixing it earns the whole share, and only finding it earns a quarter. Making a street worse costs half a share. Your first score is kept.",
        );
        list_area(ui, 290.0).show(ui, |ui| {
            egui::Grid::new("faults").min_row_height(18.0).show(ui, |ui| {
                for ScoredFault { kind, place, answer, handling } in &score.faults {
                    ui.colored_label(
                        if *handling == Handling::Fixed { tokens.good } else { tokens.error },
                        handling.title(),
                    );
                    ui.label(kind.title());
                    ui.label(place);
                    ui.end_row();
                    if *handling != Handling::Fixed {
                        ui.label("");
                        ui.colored_label(tokens.quiet, "The answer");
                        ui.colored_label(tokens.quiet, answer);
                        ui.end_row();
                    }
                }
            });
            if !score.spoiled_streets.is_empty() {
                ui.add(
                    egui::Label::new(
                        RichText::new(format!(
                            "Changed, although correct: {}.",
                            list(&score.spoiled_streets)
                        ))
                        .color(tokens.error),
                    )
                    .wrap(),
                );
            }
        });
        let pressed = buttons(ui, true, &["End the practice", "Keep working"]);
        if pressed == Some(0) {
            context.command(Command::Class(ClassCommand::EndPractice));
        }
        pressed.map_or(Flow::Stay, |_| Flow::Close)
    }
}
