//! The dialogs that ask for files and folders. A path can always be typed, since not every desktop has a file chooser.

use std::path::{Path, PathBuf};

use egui::Ui;

use super::chooser::{Chooser, PathKind};
use super::{Dialog, DialogContext, Flow, confirm, first_field};
use crate::app::answer::{PathRequest, ToOpen};
use crate::app::map::PictureSize;
use crate::app::next_month::MonthCommand;
use crate::app::opening::Opened;
use crate::app::theme::tokens;
use crate::app::views::review::ListCommand;
use crate::app::widgets::{quiet, section, small, text_field};
use crate::app::{Answer, Command};
use crate::output::report::Output;
use crate::project::file;
use crate::support::error::{Result, bail};
use crate::support::paths::{extension, with_suffix};
use strum::IntoEnumIterator;

/// Returns a typed path without surrounding spaces, or the quotation marks that Windows puts around a copied path.
pub(super) fn typed_path(text: &str) -> PathBuf {
    text.trim().trim_matches('"').into()
}

fn existing(text: &str) -> Result<PathBuf> {
    let path = typed_path(text);
    if !path.exists() {
        bail!("there is no file or folder at {}", path.display());
    }
    Ok(path)
}

/// What the chosen files are to be.
#[derive(Clone, Copy)]
pub enum OpenAs {
    Layers,
    /// Layers that are only drawn, even one that could be checked.
    References,
    NewerExport,
    EarlierExport,
    ErrorList,
}

impl OpenAs {
    fn title_and_explanation(self) -> [&'static str; 2] {
        match self {
            Self::Layers => [
                "Open layers or a project",
                "A File Geodatabase is a folder whose name ends in .gdb. New layers join those that are open.",
            ],
            Self::References => [
                "Add reference layers or imagery",
                "Parcels, buildings or a neighbor's roads; a GeoTIFF, a JPEG or PNG with a world file, or a folder of them. They are drawn, and never checked or changed.",
            ],
            Self::NewerExport => [
                "Use a newer export",
                "Its layers take the place of the open ones. Your field mapping, settings, exceptions and notes carry over, and you see what changed.",
            ],
            Self::EarlierExport => [
                "Compare with an earlier export",
                "An earlier copy of some or all of the open layers, in any format. It is only read.",
            ],
            Self::ErrorList => [
                "Open an error list",
                "The errors that your state or vendor sent, as CSV, a workbook or a GIS layer. Fishbone finds each row's feature by its ID, address or position.",
            ],
        }
    }

    fn command(self, paths: Vec<PathBuf>) -> Command {
        match self {
            Self::Layers => Command::OpenPaths(paths),
            Self::References => Command::OpenReferences(paths),
            Self::NewerExport => Command::Month(MonthCommand::UseNewer(paths)),
            Self::EarlierExport => Command::Month(MonthCommand::CompareWith(paths)),
            Self::ErrorList => Command::ErrorList(ListCommand::Open(paths)),
        }
    }
}

pub struct Open {
    text: String,
    has_had_focus: bool,
    error: Option<String>,
    /// The setup dialog's layers, if the chosen files are to be added to them.
    joins: Option<Box<Opened>>,
    open_as: OpenAs,
    chooser: Chooser,
}

impl Open {
    pub fn new(joins: Option<Box<Opened>>) -> Self {
        Self {
            text: String::new(),
            has_had_focus: false,
            error: None,
            joins,
            open_as: OpenAs::Layers,
            chooser: Chooser::default(),
        }
    }

    pub fn to(open_as: OpenAs) -> Self {
        Self { open_as, ..Self::new(None) }
    }
}

impl Dialog for Open {
    fn title(&self) -> String {
        self.open_as.title_and_explanation()[0].into()
    }

    fn ui(&mut self, ui: &mut Ui, context: &mut DialogContext) -> Flow {
        quiet(ui, self.open_as.title_and_explanation()[1]);
        ui.horizontal(|ui| {
            self.chooser.button(ui, "Choose files…", PathKind::Files, Path::new(""));
            self.chooser.button(ui, "Choose a folder…", PathKind::Folders, Path::new(""));
        });
        section(ui, "Or type a path");
        first_field(
            ui,
            &mut self.text,
            "Path",
            "Separate several with a semicolon",
            f32::INFINITY,
            &mut self.has_had_focus,
        );
        let mut paths = Some(self.chooser.chosen(ui)).filter(|paths| !paths.is_empty());
        let flow = confirm(ui, !self.text.trim().is_empty(), "Open", &mut self.error, || {
            let several =
                || self.text.split(';').filter(|part| !part.trim().is_empty()).map(existing).collect();
            paths =
                Some(existing(&self.text).map(|path| vec![path]).or_else(|_| -> Result<_> { several() })?);
            Ok(())
        });
        self.has_had_focus &= self.error.is_none();
        let Some(paths) = paths else { return flow };
        match self.joins.take() {
            Some(opened) => context.answers.push(Answer::AddPaths(opened, paths)),
            None => context.command(self.open_as.command(paths)),
        }
        Flow::Close
    }
}

/// The dialog that asks for one path, to read or to write.
pub struct AskPath {
    title: String,
    explanation: String,
    text: String,
    kind: PathKind,
    chooser: Chooser,
    has_had_focus: bool,
    error: Option<String>,
    purpose: Option<PathRequest>,
}

impl AskPath {
    pub fn new(title: &str, explanation: &str, proposed: &Path, purpose: PathRequest) -> Self {
        let kind = match purpose {
            PathRequest::Open(ToOpen::Class) => PathKind::Folder,
            PathRequest::Open(_) => PathKind::File,
            PathRequest::Copies(..) => PathKind::Folder,
            PathRequest::Project(..) => PathKind::NewFile(&[file::EXTENSION]),
            PathRequest::Msag(_) | PathRequest::Table(_) => PathKind::NewFile(&["xlsx", "csv"]),
            PathRequest::Selection(..) => PathKind::NewFile(&["xlsx", "csv", "gpkg"]),
            PathRequest::Picture(_) => PathKind::NewFile(&["png"]),
            PathRequest::Text(_, extensions) => PathKind::NewFile(extensions),
        };
        Self {
            title: title.into(),
            explanation: explanation.into(),
            text: proposed.display().to_string(),
            kind,
            chooser: Chooser::default(),
            has_had_focus: false,
            error: None,
            purpose: Some(purpose),
        }
    }

    /// Returns the typed path. A new file gets the default extension if it has none of the allowed ones.
    fn path(&self) -> PathBuf {
        let path = typed_path(&self.text);
        match self.kind {
            PathKind::NewFile(extensions) if !extensions.contains(&extension(&path).as_str()) => {
                with_suffix(&path, &format!(".{}", extensions[0]))
            }
            _ => path,
        }
    }
}

impl Dialog for AskPath {
    fn title(&self) -> String {
        self.title.clone()
    }

    fn ui(&mut self, ui: &mut Ui, context: &mut DialogContext) -> Flow {
        quiet(ui, &self.explanation);
        ui.horizontal(|ui| {
            first_field(
                ui,
                &mut self.text,
                "Path",
                "Type a path",
                ui.available_width() - 96.0,
                &mut self.has_had_focus,
            );
            let near = self.path();
            self.chooser.button(ui, "Browse…", self.kind, &near);
            if let Some(path) = self.chooser.chosen(ui).pop() {
                self.text = path.display().to_string();
            }
        });
        if let Some(PathRequest::Picture(chosen)) = &mut self.purpose {
            for size in PictureSize::iter() {
                ui.radio_value(chosen, size, size.title());
            }
        }
        let (path, is_to_open) = (self.path(), matches!(self.purpose, Some(PathRequest::Open(_))));
        let label = match self.kind {
            _ if is_to_open => "Open",
            PathKind::NewFile(_) if path.exists() => "Replace the file",
            _ => "Save here",
        };
        confirm(ui, !self.text.trim().is_empty(), label, &mut self.error, || {
            let path = if is_to_open { existing(&self.text)? } else { path };
            context.answers.extend(self.purpose.take().map(|purpose| Answer::Path(purpose, path)));
            Ok(())
        })
    }
}

const OUTPUTS: [(Output, &str); 7] = [
    (Output::Html, "A report for a manager"),
    (Output::Xlsx, "The findings as an Excel workbook"),
    (Output::Csv, "Fishbones and findings as CSV"),
    (Output::Gpkg, "Map layers as a GeoPackage"),
    (Output::Shp, "Map layers as shapefiles"),
    (Output::Geojson, "Map layers as GeoJSON"),
    (Output::ToCheck, "The list to be checked, with maps"),
];

pub struct Export {
    folder: String,
    chosen: [bool; OUTPUTS.len()],
    chooser: Chooser,
}

impl Export {
    pub fn new(folder: PathBuf) -> Self {
        Self {
            folder: folder.display().to_string(),
            chosen: [true, true, false, true, false, false, false],
            chooser: Chooser::default(),
        }
    }
}

impl Dialog for Export {
    fn title(&self) -> String {
        "Export results".into()
    }

    fn width(&self) -> f32 {
        540.0
    }

    fn ui(&mut self, ui: &mut Ui, context: &mut DialogContext) -> Flow {
        quiet(
            ui,
            "The results as they are now, unsaved edits included. Earlier exports in the folder are replaced.",
        );
        egui::Grid::new("outputs").show(ui, |ui| {
            for ((output, label), chosen) in OUTPUTS.into_iter().zip(&mut self.chosen) {
                ui.checkbox(chosen, label);
                ui.add(
                    egui::Label::new(egui::RichText::new(output.files().join(", ")).small().weak()).extend(),
                );
                ui.end_row();
            }
        });
        small(ui, "Folder", tokens(ui).quiet);
        ui.horizontal(|ui| {
            text_field(ui, &mut self.folder, "Folder", "", ui.available_width() - 96.0);
            self.chooser.button(ui, "Browse…", PathKind::Folder, &typed_path(&self.folder));
            if let Some(path) = self.chooser.chosen(ui).pop() {
                self.folder = path.display().to_string();
            }
        });
        let outputs: Vec<Output> = OUTPUTS
            .into_iter()
            .zip(self.chosen)
            .filter(|(_, chosen)| *chosen)
            .map(|((output, _), _)| output)
            .collect();
        confirm(ui, !outputs.is_empty() && !self.folder.trim().is_empty(), "Export", &mut None, || {
            context.answers.push(Answer::Export(outputs, typed_path(&self.folder)));
            Ok(())
        })
    }
}
