//! The dialog for allowances: the differences that the checks ignore, and which rows they count.

use egui::Ui;

use super::{Dialog, DialogContext, Flow, confirm, list_area};
use crate::app::widgets::quiet;
use crate::engine::edit::Edit;
use crate::engine::index::{Allowance, Allowances};
use crate::project::Project;

/// A checklist of allowances, each paired with whether it is checked.
pub struct AllowanceList(Vec<(Allowance, bool)>);

impl AllowanceList {
    pub fn new(project: &Project) -> Self {
        let in_force = &project.model().settings.allowances;
        let always_listed = [
            Allowance::SameAbbreviations,
            Allowance::DescendingRanges,
            Allowance::LeaveOutPlaceholders,
            Allowance::CountLeftOut,
        ];
        let mut listed = in_force.0.clone();
        listed.extend(always_listed);
        Self(listed.into_iter().map(|allowance| (allowance.clone(), in_force.has(&allowance))).collect())
    }
}

impl Dialog for AllowanceList {
    fn title(&self) -> String {
        "What is forgiven".into()
    }

    fn width(&self) -> f32 {
        560.0
    }

    fn ui(&mut self, ui: &mut Ui, context: &mut DialogContext) -> Flow {
        quiet(
            ui,
            "These settings change no file, so your state's validator may still report these differences. Every summary and report \
             lists those in force. A pattern in the table offers to treat two words or places as the same.",
        );
        list_area(ui, 260.0).show(ui, |ui| {
            for (allowance, is_ticked) in &mut self.0 {
                ui.checkbox(is_ticked, allowance.title());
            }
        });
        confirm(ui, true, "Apply", &mut None, || {
            let ticked = self.0.iter().filter(|(_, is_ticked)| *is_ticked);
            let new = Allowances(ticked.map(|(allowance, _)| allowance.clone()).collect());
            let model = context.project.map(Project::model);
            if let Some(model) = model.filter(|model| model.settings.allowances != new) {
                context.perform("Change what is forgiven".into(), vec![Edit::allowing(model, new)]);
            }
            Ok(())
        })
    }
}
