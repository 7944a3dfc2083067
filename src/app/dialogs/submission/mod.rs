//! The “Make the submission” dialog: the schema and the files, the mapping of fields, street names, agencies and problems.
//! It converts the layers on a worker after each change, so every page shows what would be written.

mod agencies;
mod fields;
mod files;
mod names;
mod problems;

use std::path::PathBuf;
use std::sync::Arc;

use egui::Ui;
use strum::IntoEnumIterator;

use super::{Dialog, DialogContext, Flow};
use crate::app::widgets::{primary, problem, quiet, right_aligned};
use crate::app::worker::LatestJob;
use crate::app::{Answer, Command};
use crate::data::nena::is_domain_name;
use crate::engine::index::SubmissionSettings;
use crate::engine::submission::{Draft, Problem, ProblemKind};
use crate::project::Project;
use crate::project::submission::read_template;
use crate::support::error::Result;

/// The height of the dialog's heading, tabs and buttons.
const FRAME_HEIGHT: f32 = 230.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::EnumIter)]
pub enum SubmissionPage {
    Files,
    Fields,
    Names,
    Agencies,
    Problems,
}

/// What the settings would give.
struct Preview {
    draft: Draft,
    problems: Vec<Problem>,
}

/// The outcome of a conversion on the worker, with the settings that it was made with.
struct Attempt {
    settings: SubmissionSettings,
    preview: Result<Preview>,
}

pub struct MakeSubmission {
    settings: SubmissionSettings,
    page: SubmissionPage,
    job: LatestJob<Attempt>,
    latest: Option<Attempt>,
    files: files::Page,
    fields: fields::Page,
    names: names::Page,
    problems: problems::Page,
}

impl MakeSubmission {
    /// `folder` is where the submission goes if the project has no place for it yet.
    pub fn new(settings: SubmissionSettings, page: SubmissionPage, folder: PathBuf) -> Self {
        Self {
            files: files::Page::new(&settings, folder),
            settings,
            page,
            job: LatestJob::default(),
            latest: None,
            fields: fields::Page::default(),
            names: names::Page::default(),
            problems: problems::Page::default(),
        }
    }

    fn is_stale(&self) -> bool {
        self.latest.as_ref().is_none_or(|latest| latest.settings != self.settings)
    }

    fn keep_preview_fresh(&mut self, ctx: &egui::Context, project: &Project) {
        if let Some(finished) = self.job.finished() {
            let attempt = finished
                .unwrap_or_else(|error| Attempt { settings: self.settings.clone(), preview: Err(error) });
            if attempt.settings.template_path == self.settings.template_path {
                self.settings.template.clone_from(&attempt.settings.template);
            }
            self.latest = Some(attempt);
        }
        if self.is_stale() && !self.job.is_running() {
            let (mut analysis, mut settings) = (project.analysis.clone(), self.settings.clone());
            self.job.start(ctx, move |progress| {
                read_template(&mut settings, progress);
                Arc::make_mut(&mut analysis.model.settings).submission = settings.clone();
                let preview = Draft::of(&analysis).map(|draft| Preview { problems: draft.problems(), draft });
                Attempt { settings, preview }
            });
        }
    }

    fn tabs(&mut self, ui: &mut Ui) {
        let problems = self
            .latest
            .as_ref()
            .and_then(|latest| latest.preview.as_ref().ok())
            .map_or(&[][..], |preview| &preview.problems);
        let undecided = problems.iter().filter(|problem| problem.kind == ProblemKind::TwoReadings).count();
        let counted =
            |title: &str, count: usize| if count == 0 { title.into() } else { format!("{title} ({count})") };
        ui.horizontal(|ui| {
            for page in SubmissionPage::iter() {
                let title = match page {
                    SubmissionPage::Files => "Schema and files".into(),
                    SubmissionPage::Fields => "Fields".into(),
                    SubmissionPage::Names => counted("Street names", undecided),
                    SubmissionPage::Agencies => "Agencies".into(),
                    SubmissionPage::Problems => counted("Problems", problems.len() - undecided),
                };
                ui.selectable_value(&mut self.page, page, title);
            }
            if self.job.is_running() {
                ui.spinner();
            }
        });
        ui.separator();
    }

    /// Shows the page, and returns a command that leaves the dialog for the map.
    fn contents(&mut self, ui: &mut Ui, project: &Project) -> Option<Command> {
        let (settings, model) = (&mut self.settings, project.model());
        let preview = self.latest.as_ref().map(|latest| latest.preview.as_ref());
        if let Some(Err(error)) = preview {
            problem(ui, error);
            if !(settings.sources.is_empty() && settings.agency_fields.is_empty())
                && ui.button("Forget the fields that I chose").clicked()
            {
                settings.sources.clear();
                settings.agency_fields.clear();
            }
        }
        match (self.page, preview.and_then(std::result::Result::ok)) {
            (SubmissionPage::Files, preview) => self.files.ui(ui, settings, preview),
            (SubmissionPage::Fields, Some(preview)) => self.fields.ui(ui, settings, model, &preview.draft),
            (SubmissionPage::Names, Some(preview)) => return self.names.ui(ui, settings, &preview.draft),
            (SubmissionPage::Agencies, Some(preview)) => agencies::ui(ui, settings, model, &preview.draft),
            (SubmissionPage::Problems, Some(preview)) => return self.problems.ui(ui, settings, preview),
            (_, None) => {}
        }
        None
    }

    fn why_not_yet(&self) -> Option<&'static str> {
        if !is_domain_name(&self.settings.agency) {
            Some("Give your office's web domain under “Schema and files”.")
        } else if self.files.output().as_os_str().is_empty() {
            Some("Say where to write it under “Schema and files”.")
        } else {
            None
        }
    }
}

impl Dialog for MakeSubmission {
    fn page_of_the_manual(&self) -> Option<&'static str> {
        Some("submission.md")
    }

    fn title(&self) -> String {
        "Make the submission".into()
    }

    fn width(&self) -> f32 {
        1040.0
    }

    /// Returns false, because Esc must keep what was typed.
    fn can_be_dismissed(&self) -> bool {
        false
    }

    fn is_working(&self) -> bool {
        self.is_stale()
    }

    fn ui(&mut self, ui: &mut Ui, context: &mut DialogContext) -> Flow {
        let Some(project) = context.project else { return Flow::Close };
        let is_escaped =
            !egui::Popup::is_any_open(ui.ctx()) && ui.input(|input| input.key_pressed(egui::Key::Escape));
        if let Some(dropped) =
            ui.input(|input| input.raw.dropped_files.first().map(|file| file.path().to_owned()))
        {
            self.files.use_template(&mut self.settings, Some(dropped));
            self.page = SubmissionPage::Files;
        }
        self.tabs(ui);
        let height = (ui.ctx().content_rect().height() - FRAME_HEIGHT).clamp(160.0, 620.0);
        let command = ui.allocate_ui(egui::vec2(ui.available_width(), height), |ui| {
            ui.set_min_height(height);
            self.contents(ui, project)
        });
        self.keep_preview_fresh(ui.ctx(), project);
        ui.separator();
        let (mut writes, mut closes) = (false, is_escaped);
        ui.horizontal(|ui| {
            right_aligned(ui, |ui| {
                writes = primary(ui, self.why_not_yet().is_none(), "Write the submission").clicked();
                closes |= ui.button("Close").clicked();
                quiet(
                    ui,
                    self.why_not_yet()
                        .unwrap_or("Your own layers are not changed. The project keeps these choices."),
                );
            })
        });
        if !writes && !closes && command.inner.is_none() {
            return Flow::Stay;
        }
        context.answers.push(Answer::SetUpSubmission(Box::new(self.settings.clone())));
        if writes {
            context.answers.push(Answer::Submit(self.files.output()));
        }
        context.answers.extend(command.inner.map(Answer::Command));
        Flow::Close
    }
}

/// Returns a scroll area that fills the rest of the page.
fn page_area(ui: &Ui) -> egui::ScrollArea {
    egui::ScrollArea::vertical().max_height(ui.available_height()).auto_shrink(false)
}

/// Shows one line of text in a cell of a grid, with the whole text as its tooltip if it is cut.
fn cell(ui: &mut Ui, width: f32, text: impl Into<egui::WidgetText>) {
    let size = egui::vec2(width, ui.spacing().interact_size.y);
    ui.allocate_ui_with_layout(size, egui::Layout::left_to_right(egui::Align::Center), |ui| {
        ui.set_width(width);
        ui.add(egui::Label::new(text).truncate());
    });
}
