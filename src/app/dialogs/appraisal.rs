//! The setup dialog's summary of how well the field roles work. It shows the match rate on a sample, a few real
//! addresses, the doubtful roles and the alternative assignments.

use std::sync::Arc;

use egui::{RichText, Ui};

use crate::app::theme::{GAP, tokens};
use crate::app::widgets::{quiet, section, small, strong};
use crate::data::schema::{Choice, LayerId};
use crate::engine::index::Settings;
use crate::engine::inference::Alternative;
use crate::engine::inference::preview::{Excerpt, Preview};
use crate::project::Input;
use crate::support::error::Result;
use crate::support::progress::Progress;
use crate::support::wording::sentence;

/// An alternative assignment of a layer's roles, with its match rate on the sample if one was measured.
struct RatedAlternative {
    layer: LayerId,
    alternative: Alternative,
    percent: Option<f64>,
}

#[derive(Default)]
pub struct Appraisal {
    preview: Preview,
    alternatives: Vec<RatedAlternative>,
}

impl Appraisal {
    /// Runs the fishbone engine on a sample, once with the layers' current roles and once with each alternative.
    pub fn of(inputs: &[Input], settings: &Arc<Settings>, progress: &Progress) -> Result<Self> {
        let usable = |kind| inputs.iter().find(|input| input.table.id == kind && input.obstacle().is_none());
        let mut appraisal = Self::default();
        for input in inputs {
            let unrated =
                |alternative| RatedAlternative { layer: input.table.id, alternative, percent: None };
            appraisal.alternatives.extend(input.alternatives.iter().cloned().map(unrated));
        }
        let (Some(points), Some(roads)) = (usable(LayerId::Points), usable(LayerId::Roads)) else {
            if let Some(only) = [LayerId::Points, LayerId::Roads, LayerId::Msag].into_iter().find_map(usable)
            {
                appraisal.preview = Preview::of_one_layer(&only.table, progress)?;
            }
            return Ok(appraisal);
        };
        let excerpt = Excerpt::new(&points.table.layer, &roads.table.layer);
        appraisal.preview = excerpt.preview([&points.table.roles, &roads.table.roles], settings, progress)?;
        for rated in appraisal.alternatives.iter_mut().filter(|rated| rated.layer.is_points_or_roads()) {
            let mut roles = [points, roads].map(|input| input.table.roles.clone());
            for &choice in &rated.alternative.choices {
                roles[usize::from(rated.layer == LayerId::Roads)].choose(choice);
            }
            rated.percent = excerpt.preview(roles.each_ref(), settings, progress)?.percent;
        }
        Ok(appraisal)
    }

    fn examples(&self, ui: &mut Ui) {
        for example in &self.preview.examples {
            ui.add_space(GAP / 2.0);
            let (mark, colour) =
                if example.is_matched { ("✓", tokens(ui).good) } else { ("⚠", tokens(ui).warning) };
            ui.horizontal(|ui| {
                if !example.centerline.is_empty() {
                    ui.colored_label(colour, mark);
                }
                ui.add(egui::Label::new(strong(&example.address)).truncate());
            });
            if !example.centerline.is_empty() {
                small(ui, &example.centerline, tokens(ui).quiet);
            }
        }
    }

    /// Shows the summary. If an alternative was clicked, returns its layer and role choices.
    pub fn ui(&self, ui: &mut Ui, inputs: &[Input], is_stale: bool) -> Option<(LayerId, Vec<Choice>)> {
        ui.spacing_mut().item_spacing.y = 2.0;
        ui.horizontal(|ui| {
            match self.preview.percent {
                Some(percent) => {
                    ui.label(RichText::new(format!("About {percent:.0}% of the points match")).heading())
                }
                None => ui.label(strong("As put together from the fields")),
            };
            if is_stale {
                ui.spinner();
            }
        });
        if self.preview.percent.is_some() {
            quiet(ui, "Estimated from a sample of the rows, with this field mapping and before any fix.");
        } else if self.preview.examples.is_empty() {
            quiet(ui, "Addresses appear here once a layer has the fields that it needs.");
        }
        self.examples(ui);

        let mut remarks = Vec::new();
        for input in inputs {
            remarks.extend(
                input.doubts.iter().map(|doubt| format!("{}: {}", input.table.kind().title(), doubt.text)),
            );
            remarks.extend(input.notes.iter().cloned());
        }
        section(ui, "In doubt");
        if remarks.is_empty() {
            quiet(ui, "Nothing.");
        }
        for remark in remarks {
            ui.add(egui::Label::new(RichText::new(sentence(&remark)).color(tokens(ui).warning)).wrap());
        }

        if !self.alternatives.is_empty() {
            section(ui, "Other readings");
        }
        let mut taken = None;
        for RatedAlternative { layer, alternative, percent } in &self.alternatives {
            let rate = percent.map_or(String::new(), |percent| format!("{percent:.0}%  "));
            let button =
                egui::Button::new(format!("{rate}{}: {}", layer.kind().title(), alternative.title)).wrap();
            if ui.add_enabled(!is_stale, button).on_hover_text("Read the layer this way").clicked() {
                taken = Some((*layer, alternative.choices.clone()));
            }
        }
        taken
    }
}
