//! The page that chooses the schema, the agency, the previous submission and the output.

use std::path::{Path, PathBuf};

use egui::Ui;

use super::{Preview, cell, page_area};
use crate::app::dialogs::chooser::{Chooser, PathKind};
use crate::app::dialogs::paths::typed_path;
use crate::app::theme::tokens;
use crate::app::widgets::{quiet, section, small, text_field};
use crate::data::nena::{Element, Theme, Version};
use crate::engine::index::SubmissionSettings;
use crate::support::paths::extension;
use crate::support::wording::count;

const LABEL_WIDTH: f32 = 170.0;
const FIELD_WIDTH: f32 = 560.0;

/// A path that can be typed or chosen.
#[derive(Default)]
struct PathField {
    text: String,
    chooser: Chooser,
}

impl PathField {
    fn of(path: Option<&PathBuf>) -> Self {
        Self { text: path.map(|path| path.display().to_string()).unwrap_or_default(), ..Self::default() }
    }

    fn path(&self) -> Option<PathBuf> {
        Some(typed_path(&self.text)).filter(|path| !path.as_os_str().is_empty())
    }

    /// Shows the field. Returns whether a path was chosen, or typed to its end.
    fn ui(&mut self, ui: &mut Ui, label: &str, hint: &str, kind: PathKind) -> bool {
        let shown = ui.horizontal(|ui| {
            cell(ui, LABEL_WIDTH, label);
            let field = text_field(ui, &mut self.text, label, hint, FIELD_WIDTH);
            let near = self.path().unwrap_or_default();
            self.chooser.button(ui, "Choose a file…", kind, &near);
            if matches!(kind, PathKind::File) {
                self.chooser.button(ui, "Choose a .gdb…", PathKind::Folder, &near);
            }
            field.lost_focus()
        });
        let chosen = self.chooser.chosen(ui).pop();
        if let Some(path) = &chosen {
            self.text = path.display().to_string();
        }
        shown.inner || chosen.is_some()
    }
}

pub struct Page {
    template: PathField,
    previous: PathField,
    output: PathField,
}

fn advice(ui: &mut Ui, text: &str) {
    ui.horizontal(|ui| {
        cell(ui, LABEL_WIDTH, "");
        small(ui, text, tokens(ui).quiet);
    });
}

impl Page {
    pub fn new(settings: &SubmissionSettings, folder: PathBuf) -> Self {
        let proposed =
            folder.join(if settings.template_path.is_some() { "submission.zip" } else { "submission.gpkg" });
        Self {
            template: PathField::of(settings.template_path.as_ref()),
            previous: PathField::of(settings.previous.as_ref()),
            output: PathField::of(settings.output.as_ref().or(Some(&proposed))),
        }
    }

    pub fn output(&self) -> PathBuf {
        self.output.path().unwrap_or_default()
    }

    pub fn use_template(&mut self, settings: &mut SubmissionSettings, path: Option<PathBuf>) {
        if path == settings.template_path {
            return;
        }
        self.template.text = PathField::of(path.as_ref()).text;
        // A GeoPackage with the template's fields is seldom what a state that hands out a geodatabase wants.
        if settings.output.is_none() && path.as_deref().is_some_and(|path| extension(path) != "gpkg") {
            self.output.text = self.output().with_extension("zip").display().to_string();
        }
        (settings.template_path, settings.template) = (path, None);
    }

    pub(super) fn ui(&mut self, ui: &mut Ui, settings: &mut SubmissionSettings, preview: Option<&Preview>) {
        ui.spacing_mut().item_spacing.y = 4.0;
        ui.horizontal(|ui| {
            cell(ui, LABEL_WIDTH, "Schema");
            for version in [Version::Three, Version::Two] {
                if ui
                    .radio(settings.template_path.is_none() && settings.version == version, version.title())
                    .clicked()
                {
                    settings.version = version;
                    self.use_template(settings, None);
                }
            }
        });
        if self.template.ui(
            ui,
            "Or your state's template",
            "An empty geodatabase or GeoPackage. You can drop it here",
            PathKind::File,
        ) {
            self.use_template(settings, self.template.path());
        }
        ui.horizontal(|ui| {
            cell(ui, LABEL_WIDTH, "Your office's web domain");
            text_field(ui, &mut settings.agency, "Your office's web domain", "county.example", FIELD_WIDTH);
        });
        settings.agency.retain(|letter| !letter.is_whitespace());
        advice(
            ui,
            "As in your email address. It names your office in the DiscrpAgID field and in each new NGUID.",
        );
        if let Some(rule) =
            Version::Three.schema().layer(Theme::Points).and_then(|layer| layer.rule_of(Element::State))
        {
            let mut state = settings.typed_value(rule).to_owned();
            ui.horizontal(|ui| {
                cell(ui, LABEL_WIDTH, "Your state");
                if text_field(
                    ui,
                    &mut state,
                    "Your state",
                    "Its two letters, for the rows that have none",
                    FIELD_WIDTH,
                )
                .changed()
                {
                    settings.set_value(rule.key(), &state);
                }
            });
        }
        self.previous.ui(ui, "Previous submission", "None", PathKind::File);
        settings.previous = self.previous.path();
        advice(
            ui,
            "Features keep the NGUIDs that they have in it. Each submission becomes the next one's previous.",
        );
        if self.output.ui(ui, "Write to", "Type a path", PathKind::NewFile(&["gpkg", "zip", "gdb"])) {
            settings.output = self.output.path();
        }
        advice(ui, format_in_words(&self.output(), settings.template_path.is_some()));
        let Some(Preview { draft, .. }) = preview else { return };
        section(ui, &format!("What would be written, as {}", draft.schema.title));
        page_area(ui).show(ui, |ui| {
            for sheet in &draft.sheets {
                ui.label(format!("{}: {}", sheet.schema.name, count(sheet.features.len(), "feature")));
            }
            for note in draft.notes() {
                quiet(ui, note);
            }
        });
    }
}

fn format_in_words(output: &Path, has_template: bool) -> &'static str {
    match (extension(output).as_str(), has_template) {
        ("gpkg", false) => "A GeoPackage. End the name in .zip for zipped shapefiles.",
        ("zip", false) => "Zipped shapefiles. End the name in .gpkg for a GeoPackage.",
        ("zip", true) => {
            "A filled copy of the template, zipped. End the name in .gdb or .gpkg to leave it unzipped."
        }
        ("gdb", true) => "A filled copy of the template. End the name in .zip to zip it.",
        ("gpkg", true) => {
            "A GeoPackage with the template's layers and fields. End the name in .zip to zip a copy of the template."
        }
        _ => "End the name in .gpkg, in .zip or, with a geodatabase as the template, in .gdb.",
    }
}
