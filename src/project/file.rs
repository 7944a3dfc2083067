//! Reads and writes the project file, which holds the layers' relative paths and roles, the settings, the map view
//! and the exceptions.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::editions::{Edition, EditionKind};
use super::history::History;
use super::ledger::Ledger;
use super::{Input, LayerFile, OtherLayer, Project, Request};
use crate::data::address::words::{Convention, WordTables};
use crate::data::schema::{Appearance, BehaviorChoice, LayerId, LayerKind, LayerUse, Purpose};
use crate::engine::error_list::ErrorList;
use crate::engine::exception_codes::ExceptionCodes;
use crate::engine::exceptions::Stored;
use crate::engine::index::{Allowances, Settings, SubmissionSettings, Tolerances};
use crate::store::atomic_save::write_atomically;
use crate::store::imagery::ImageService;
use crate::support::error::{Context, Error, Result, bail};
use crate::support::paths::folder_of;

pub const EXTENSION: &str = "fishbone";
const FORMAT: &str = "fishbone-project";
/// Version 2 added forgiven differences, places that are not compared, notes on single findings, several
/// boundary layers with their purposes, and the tolerances of topology. Version 3 added the behaviors
/// that a person chose, more roles, layers that are not checked, joined files, appearances, the ledger of requests, the submission,
/// each month's figures, earlier editions, error lists and exception codes.
const VERSION: u64 = 3;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct View {
    pub lon: f64,
    pub lat: f64,
    pub zoom: f64,
}

#[derive(Serialize, Deserialize)]
struct FileEntry {
    /// The path relative to the project's folder, with forward slashes. It is blank for imagery on a server.
    path: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    layer: Option<String>,
}

#[derive(Serialize, Deserialize)]
struct LayerEntry {
    #[serde(flatten)]
    file: FileEntry,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    more_files: Vec<FileEntry>,
    #[serde(default, skip_serializing_if = "Appearance::is_default")]
    appearance: Appearance,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    crs: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    purpose: Option<Purpose>,
    #[serde(default)]
    roles: BTreeMap<String, String>,
    /// The place roles that are not compared, because they mean something else in the other layer.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    not_compared: Vec<String>,
    /// The behaviors that a person chose, by the names of their fields.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    behaviors: BTreeMap<String, BehaviorChoice>,
}

#[derive(Serialize, Deserialize)]
struct OtherLayerEntry {
    #[serde(rename = "use")]
    layer_use: LayerUse,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    service: Option<ImageService>,
    #[serde(flatten)]
    entry: LayerEntry,
}

#[derive(Serialize, Deserialize)]
struct EditionEntry {
    kind: EditionKind,
    title: String,
    layers: BTreeMap<LayerId, LayerEntry>,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct SettingsEntry {
    far_m: Option<f64>,
    tolerances: Tolerances,
    switched_off: BTreeSet<String>,
    convention: Convention,
    allowances: Allowances,
    #[serde(skip_serializing_if = "Option::is_none")]
    sets_dates: Option<bool>,
    /// The project's own word tables. This field and the next each hold the text of a CSV file.
    #[serde(skip_serializing_if = "Option::is_none")]
    bc_words: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    usps_words: Option<String>,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct File {
    format: String,
    version: u64,
    layers: BTreeMap<LayerId, LayerEntry>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    other_layers: Vec<OtherLayerEntry>,
    settings: SettingsEntry,
    view: Option<View>,
    exceptions: Vec<Stored>,
    #[serde(skip_serializing_if = "Ledger::is_empty")]
    ledger: Ledger,
    #[serde(skip_serializing_if = "SubmissionSettings::is_default")]
    submission: SubmissionSettings,
    #[serde(skip_serializing_if = "History::is_empty")]
    history: History,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    editions: Vec<EditionEntry>,
    #[serde(skip_serializing_if = "ExceptionCodes::is_empty")]
    exception_codes: ExceptionCodes,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    error_lists: Vec<ErrorList>,
}

impl File {
    fn parse(bytes: &[u8]) -> Result<Self> {
        let not_a_project = |error| Error::new(format!("it cannot be read as a Fishbone project ({error})"));
        let value: serde_json::Value =
            serde_json::from_slice(bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes))
                .map_err(not_a_project)?;
        match value["version"].as_u64() {
            _ if value["format"] != FORMAT => bail!("it is not a Fishbone project"),
            Some(..=VERSION) => {}
            _ => bail!(
                "it was saved by a newer Fishbone (project version {}); update to open it",
                value["version"]
            ),
        }
        for other in value["other_layers"].as_array().into_iter().flatten() {
            if !LayerUse::deserialize(&other["use"]).is_ok_and(|layer_use| layer_use != LayerUse::Checked) {
                bail!(
                    "the \"use\" of {} under other_layers is {}, but must be reference, imagery or aliases",
                    other["path"],
                    other["use"]
                );
            }
        }
        serde_json::from_value(value).map_err(not_a_project)
    }
}

/// All that is needed to open a project.
#[derive(Clone, Default)]
pub struct ProjectSpec {
    pub path: Option<PathBuf>,
    pub layers: BTreeMap<LayerId, Request>,
    pub other_layers: Vec<OtherLayer>,
    pub settings: Settings,
    pub view: Option<View>,
    pub exceptions: Vec<Stored>,
    pub sets_dates: Option<bool>,
    pub ledger: Ledger,
    pub history: History,
    pub editions: Vec<Edition>,
    pub error_lists: Vec<ErrorList>,
    pub exception_codes: ExceptionCodes,
}

impl ProjectSpec {
    pub fn read(path: &Path) -> Result<Self> {
        Self::parse(&std::fs::read(path).in_file(path)?, path).in_file(path)
    }

    fn parse(bytes: &[u8], path: &Path) -> Result<Self> {
        let File {
            layers,
            other_layers,
            settings,
            view,
            exceptions,
            ledger,
            mut submission,
            history,
            editions,
            exception_codes,
            error_lists,
            ..
        } = File::parse(bytes)?;
        for relative in submission.paths_mut() {
            *relative = folder_of(path).join(&relative);
        }
        let file = |FileEntry { path: relative, layer }: FileEntry| LayerFile {
            path: if relative.is_empty() { PathBuf::new() } else { folder_of(path).join(relative) },
            layer,
        };
        let request = |entry: LayerEntry| Request {
            crs: entry.crs,
            purpose: entry.purpose,
            remembered_roles: entry.roles,
            not_compared: entry.not_compared,
            behaviors: entry.behaviors,
            more: entry.more_files.into_iter().map(file).collect(),
            appearance: entry.appearance,
            ..file(entry.file).into()
        };
        let words = |text: Option<String>| text.as_deref().map(WordTables::from_csv).transpose();
        let sets_dates = settings.sets_dates;
        let settings = Settings {
            far_m: settings.far_m.unwrap_or(Settings::default().far_m),
            tolerances: settings.tolerances,
            switched_off: settings.switched_off,
            convention: settings.convention,
            own_words: [words(settings.bc_words)?, words(settings.usps_words)?],
            allowances: settings.allowances,
            submission,
            ..Settings::default()
        };
        let requests = |layers: BTreeMap<LayerId, LayerEntry>| {
            layers.into_iter().map(|(id, entry)| (id, request(entry))).collect()
        };
        let edition =
            |EditionEntry { kind, title, layers }| Edition { kind, title, layers: requests(layers) };
        Ok(Self {
            path: Some(path.into()),
            layers: requests(layers),
            editions: editions.into_iter().map(edition).collect(),
            history,
            error_lists,
            exception_codes,
            other_layers: other_layers
                .into_iter()
                .map(|other| OtherLayer {
                    service: other.service,
                    ..OtherLayer::new(other.layer_use, request(other.entry))
                })
                .collect(),
            settings,
            view,
            exceptions,
            sets_dates,
            ledger,
        })
    }
}

impl Input {
    /// Returns a request that would reopen this layer with its current roles and options.
    pub fn request(&self) -> Request {
        Request {
            more: self.sources().skip(1).map(|source| LayerFile::of(&source.dataset)).collect(),
            appearance: self.table.appearance.clone(),
            crs: self.crs.clone(),
            purpose: (self.table.kind() == LayerKind::Boundary).then_some(self.table.purpose),
            remembered_roles: self.table.roles.by_name(self.table.kind(), &self.table.layer),
            not_compared: self.table.roles.apart().iter().map(|place| place.code().into()).collect(),
            behaviors: self.behaviors.clone(),
            ..LayerFile::of(&self.source.dataset).into()
        }
    }
}

/// Returns a path as a project file in `folder` stores it: relative where it can be, with forward slashes.
fn relative_to(folder: &Path, path: &Path) -> String {
    let absolute = dunce::canonicalize(folder_of(path))
        .unwrap_or_else(|_| folder_of(path).into())
        .join(path.file_name().unwrap_or_default());
    // On another Windows drive there is no relative path.
    let is_same_drive = absolute.components().next() == folder.components().next();
    let relative = if is_same_drive { pathdiff::diff_paths(&absolute, folder) } else { None };
    // A mosaic may be the project's own folder.
    let relative = relative.map(|own| if own.as_os_str().is_empty() { ".".into() } else { own });
    relative.map_or_else(
        || absolute.to_string_lossy().into(),
        |relative| relative.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/"),
    )
}

pub(super) fn write(project: &Project, path: &Path) -> Result<()> {
    let folder = dunce::canonicalize(folder_of(path)).in_file(folder_of(path))?;
    let file_entry = |LayerFile { path, layer }: LayerFile| FileEntry {
        path: if path.as_os_str().is_empty() { String::new() } else { relative_to(&folder, &path) },
        layer,
    };
    let entry = |request: Request| LayerEntry {
        file: file_entry(LayerFile { path: request.path, layer: request.layer }),
        more_files: request.more.into_iter().map(file_entry).collect(),
        appearance: request.appearance,
        crs: request.crs,
        purpose: request.purpose,
        roles: request.remembered_roles,
        not_compared: request.not_compared,
        behaviors: request.behaviors,
    };
    let Settings {
        far_m,
        tolerances,
        switched_off,
        convention,
        own_words,
        allowances,
        mut submission,
        today: _,
    } = Settings::clone(&project.model().settings);
    for path in submission.paths_mut() {
        *path = relative_to(&folder, path).into();
    }
    let [bc_words, usps_words] = own_words.map(|words| words.map(|words| words.to_csv()));
    let edition = |Edition { kind, title, layers }| EditionEntry {
        kind,
        title,
        layers: layers.into_iter().map(|(id, request)| (id, entry(request))).collect(),
    };
    let file = File {
        format: FORMAT.into(),
        version: VERSION,
        layers: project.inputs().iter().map(|input| (input.table.id, entry(input.request()))).collect(),
        other_layers: project
            .other_layers
            .iter()
            .map(|other| OtherLayerEntry {
                layer_use: other.layer_use,
                service: other.service.clone(),
                entry: entry(other.request.clone()),
            })
            .collect(),
        settings: SettingsEntry {
            far_m: Some(far_m),
            tolerances,
            switched_off,
            convention,
            allowances,
            sets_dates: project.sets_dates,
            bc_words,
            usps_words,
        },
        view: project.view,
        exceptions: project.analysis.exceptions.stored(project.model()),
        ledger: project.ledger.sealed(project.model()),
        submission,
        history: project.history(),
        editions: project.editions.iter().cloned().map(edition).collect(),
        exception_codes: project.exception_codes.clone(),
        error_lists: project.error_lists.iter().map(|list| list.sealed(project.model())).collect(),
    };
    write_atomically(path, &serde_json::to_vec_pretty(&file)?)
}

/// Adds forgiven differences and a project's ledger to a project file, and leaves all else in it as it is.
pub fn add_decisions(path: &Path, added: &Allowances, project: &Project) -> Result<()> {
    let bytes = std::fs::read(path).in_file(path)?;
    let mut file = File::parse(&bytes).in_file(path)?;
    file.version = VERSION;
    file.ledger = project.ledger.sealed(project.model());
    file.settings.allowances.0.extend(added.0.iter().cloned());
    write_atomically(path, &serde_json::to_vec_pretty(&file)?)
}
