//! The dialogs for answering a row of an error list, and for the office's exception codes.

use egui::Ui;

use super::{Dialog, DialogContext, Flow, confirm, first_field, list_area};
use crate::app::views::review::ListCommand;
use crate::app::widgets::{quiet, section, text_field};
use crate::app::{Answer, Command};
use crate::data::layer::FieldKind;
use crate::engine::checks::Check;
use crate::engine::edit::Edits;
use crate::engine::error_list::ListedError;
use crate::engine::exception_codes::ExceptionCodes;
use crate::project::Project;
use crate::support::wording::count;

/// The dialog that asks what to tell the sender of a list about the selected row.
pub struct AnswerError {
    error: ListedError,
    code: String,
    has_had_focus: bool,
    failure: Option<String>,
}

impl AnswerError {
    pub fn new(error: ListedError) -> Self {
        Self { error, code: String::new(), has_had_focus: false, failure: None }
    }
}

impl Dialog for AnswerError {
    fn title(&self) -> String {
        "Answer this row".into()
    }

    fn ui(&mut self, ui: &mut Ui, context: &mut DialogContext) -> Flow {
        let Some(project) = context.project else { return Flow::Close };
        quiet(ui, "Your answer goes into the exported list. With a blank answer, the row is open again.");
        first_field(
            ui,
            &mut self.error.answer,
            "Answer",
            "Why nothing needs to change",
            f32::INFINITY,
            &mut self.has_had_focus,
        );
        let codes = project.exception_codes();
        let feature = self
            .error
            .live_feature(project.model())
            .filter(|feature| codes.field_in(project.model(), feature.layer).is_some());
        if let Some(feature) = feature {
            text_field(
                ui,
                &mut self.code,
                "Code",
                &format!("An exception code for {}, if any", codes.fields[&feature.layer]),
                f32::INFINITY,
            );
        }
        confirm(ui, true, "OK", &mut self.failure, || {
            let mut edits = Edits::new(project.model());
            if let Some(feature) = feature.filter(|_| !self.code.trim().is_empty()) {
                codes.add(&mut edits, feature, self.code.trim())?;
            }
            context.command(Command::ErrorList(ListCommand::SetAnswer(self.error.answer.trim().into())));
            context.perform(format!("Add the exception code {}", self.code.trim()), edits.list);
            Ok(())
        })
    }
}

/// The dialog that chooses the field and the codes by which a state or a vendor knows the office's exceptions.
pub struct ChooseCodes {
    codes: ExceptionCodes,
    failure: Option<String>,
}

impl ChooseCodes {
    pub fn new(project: &Project) -> Self {
        Self { codes: project.exception_codes().clone(), failure: None }
    }

    fn fields(&mut self, ui: &mut Ui, project: &Project) {
        egui::Grid::new("code fields").show(ui, |ui| {
            for table in project.model().tables.iter().filter(|table| !table.id.is_telephone()) {
                let chosen = self.codes.fields.entry(table.id).or_default();
                ui.label(&table.layer.name);
                let shown = if chosen.is_empty() { "No field" } else { chosen.as_str() };
                let list = egui::ComboBox::from_id_salt(table.id)
                    .width(200.0)
                    .height(300.0)
                    .selected_text(shown)
                    .show_ui(ui, |ui| {
                        ui.selectable_value(chosen, String::new(), "No field");
                        for (place, field) in table.layer.fields.iter().enumerate() {
                            if field.kind == FieldKind::Text
                                && field.is_editable()
                                && table.roles.role_of(place).is_none()
                            {
                                ui.selectable_value(chosen, field.name.clone(), &field.name);
                            }
                        }
                    });
                list.response.accessible_name(format!("Code field of {}", table.layer.name));
                ui.end_row();
            }
        });
    }

    fn codes(&mut self, ui: &mut Ui, project: &Project) {
        let tally = &project.analysis.tally;
        let mut checks = crate::engine::checks::active(project.model());
        checks.sort_by_key(|&check| (tally.excepted(check) == 0, tally.open(check) == 0));
        ui.style_mut().wrap_mode = Some(egui::TextWrapMode::Extend);
        egui::Grid::new("codes").show(ui, |ui| {
            for check in checks {
                ui.label(check.title());
                let code = self.codes.codes.entry(Check::code(check).into()).or_default();
                ui.allocate_ui(egui::vec2(110.0, 24.0), |ui| {
                    text_field(ui, code, &format!("Code for {}", check.title()), "", 96.0)
                });
                ui.label(
                    Some(tally.excepted(check))
                        .filter(|&own| own > 0)
                        .map_or(String::new(), |own| count(own, "exception")),
                );
                ui.end_row();
            }
        });
    }
}

impl Dialog for ChooseCodes {
    fn title(&self) -> String {
        "Exception codes".into()
    }

    fn width(&self) -> f32 {
        560.0
    }

    fn ui(&mut self, ui: &mut Ui, context: &mut DialogContext) -> Flow {
        let Some(project) = context.project else { return Flow::Close };
        quiet(
            ui,
            "If your state or vendor skips features that carry an exception code, choose the field and type its codes. Marking an exception then writes the code too. Tools > Add a field makes a new field.",
        );
        list_area(ui, 260.0).show(ui, |ui| {
            section(ui, "The field for codes");
            self.fields(ui, project);
            section(ui, "The code for each check");
            self.codes(ui, project);
        });
        confirm(ui, true, "Write the codes", &mut self.failure, || {
            let mut codes = self.codes.clone();
            codes.fields.retain(|_, field| !field.is_empty());
            codes.codes.retain(|_, code| !code.trim().is_empty());
            let mut edits = Edits::new(project.model());
            codes.write_all(&mut edits, &project.analysis.exceptions)?;
            context.answers.push(Answer::SetExceptionCodes(codes));
            context.perform(
                format!("Write the exception codes of {}", count(edits.list.len(), "feature")),
                edits.list,
            );
            Ok(())
        })
    }
}
