//! Carries out what the layers panel asks for, and adds reference layers, imagery and downloads to the open project.

use std::path::PathBuf;

use super::dialogs::{Message, RefreshDownload, Setup};
use super::opening::{Arrival, Opened};
use super::selection::Selection;
use super::{App, Command};
use crate::data::schema::{Appearance, LayerId, LayerKind, LayerUse};
use crate::engine::index::{Contents, Settings};
use crate::project::file::ProjectSpec;
use crate::project::{Input, OtherLayer, Project, interpret};
use crate::store::web::Client;
use crate::store::web::download::Download;
use crate::support::error::{Context, Error, Result};
use crate::support::paths::is_same_file;
use crate::support::progress::Progress;
use crate::support::wording::{count, list};

#[derive(Clone, Debug, PartialEq)]
pub enum LayerAction {
    SetAppearance(Appearance),
    /// Swaps a reference layer or imagery with another.
    SwapWith(LayerId),
    ZoomTo,
    Remove,
    /// Checks a reference layer as this kind. The layer that it replaces becomes a reference.
    CheckAs(LayerKind),
    /// Makes a reference layer a part of the open points or centerlines.
    JoinTo(LayerId),
    MakeReference,
    /// Takes the file with this number out of a joined layer, and makes it a reference.
    Detach(usize),
    /// Reads a layer that is not checked again, in this coordinate system or else in its own.
    ReadAgain(Option<String>),
    RefreshDownload(PathBuf),
}

fn references_of(input: &Input) -> Vec<OtherLayer> {
    input.datasets().iter().map(OtherLayer::reference).collect()
}

/// Reads a reference layer as the checked layer `id`, with the files that `id` has if `joins`.
fn promoted(
    project: &Project,
    mut open: Vec<Input>,
    reference: &OtherLayer,
    id: LayerId,
    joins: bool,
    progress: &Progress,
) -> Result<Arrival> {
    let old = open.iter().position(|input| input.table.id == id).map(|place| open.remove(place));
    let mut datasets = old.iter().filter(|_| joins).flat_map(Input::datasets).collect::<Vec<_>>();
    datasets.push(reference.dataset(progress)?);
    let mut input = Input::read_as_one(id, datasets, progress)?;
    input.crs.clone_from(&reference.request.crs);
    input.prepare(progress).in_file(input.origin())?;
    let mut opened = Opened {
        inputs: vec![input],
        others: old.iter().flat_map(references_of).collect(),
        ..Opened::default()
    };
    opened.join(open);
    interpret(&mut opened.inputs);
    Ok(Arrival::Shown(Box::new(Setup::new(opened, project.model().settings.clone(), progress)?)))
}

impl App {
    /// Reads those of the layers that are not read yet on a worker, and then makes them the project's other layers.
    fn use_other_layers(
        &mut self,
        mut layers: Vec<OtherLayer>,
        then: impl FnOnce(&mut Self) + Send + 'static,
    ) {
        let Some(tables) = self.workspace.as_ref().map(|workspace| workspace.project.model().tables.clone())
        else {
            return;
        };
        let read =
            move |progress: &Progress| OtherLayer::read_all(&mut layers, &tables, progress).map(|()| layers);
        self.start(read, |app, layers| {
            if let Some(workspace) = &mut app.workspace {
                workspace.project.set_other_layers(layers);
                workspace.warnings = workspace.project.layer_warnings();
                // The other layers are numbered by their order.
                let mut picked = workspace.selection.picked().to_vec();
                picked.retain(|feature| feature.layer.kind() != LayerKind::Other);
                workspace.selection = Selection::of(picked);
                workspace.attribute_table = workspace.attribute_table.reopened();
                workspace.refocus();
            }
            then(app);
        });
    }

    /// Shows more references or imagery, in a new project if none is open.
    pub(super) fn add_other_layers(&mut self, more: Vec<OtherLayer>) {
        let Some(workspace) = &self.workspace else {
            return self.check(Opened {
                others: more,
                project: Some(ProjectSpec::default()),
                ..Opened::default()
            });
        };
        let (mut layers, inputs) = (workspace.project.other_layers().to_vec(), workspace.project.inputs());
        OtherLayer::add_all(&mut layers, more.clone());
        layers.retain(|layer| !layer.repeats(&inputs));
        self.use_other_layers(layers, move |app| app.tell_of_added(&more));
    }

    fn tell_of_added(&mut self, added: &[OtherLayer]) {
        let Some(workspace) = &mut self.workspace else { return };
        let mut layers = workspace.project.other_layers().to_vec();
        let is_added = |layer: &OtherLayer| added.iter().any(|new| new.is_same_as(layer));
        let new = Vec::from_iter(
            layers
                .iter()
                .zip(0..)
                .filter(|(layer, _)| is_added(layer))
                .map(|(layer, number)| (layer.clone(), number)),
        );
        let Some(&(_, last)) = new.last() else { return self.say("That layer is checked already.") };
        workspace.layers_panel.open_at(LayerId::Other(last));
        let failure = new.iter().find_map(|(layer, _)| layer.contents.clone()?.err());
        let extents = Vec::from_iter(
            new.iter().filter_map(|(layer, _)| Some(layer.contents.as_ref()?.as_ref().ok()?.bounds())),
        );
        if let Some(&first) = extents.first().filter(|_| !extents.iter().any(|own| self.map.shows(own))) {
            self.map.frame(first);
        }
        // A layer that only lacks its coordinate system stays, so that the user can type that.
        layers.retain(|layer| !is_added(layer) || layer.can_be_mended());
        if layers.len() < workspace.project.other_layers().len() {
            workspace.project.set_other_layers(layers);
            workspace.warnings = workspace.project.layer_warnings();
        }
        let opened = new.iter().filter(|(layer, _)| !matches!(layer.contents, Some(Err(_))));
        let names = list(opened.map(|(layer, _)| layer.name()));
        if !names.is_empty() {
            self.say(format!("Added {names} beneath the checked layers."));
        }
        if let Some(error) = failure {
            self.fail(error);
        }
    }

    pub(super) fn open_references(&mut self, paths: Vec<PathBuf>) {
        self.start(move |progress| OtherLayer::all_at(&paths, progress), Self::add_other_layers);
    }

    pub(super) fn act_on_layer(&mut self, id: LayerId, action: LayerAction) {
        let Some(workspace) = &mut self.workspace else { return };
        let project = &mut workspace.project;
        let mut layers = project.other_layers().to_vec();
        let place_of = |id: LayerId| {
            if let LayerId::Other(number) = id {
                Some(usize::from(number)).filter(|&own| own < layers.len())
            } else {
                None
            }
        };
        match (action, place_of(id)) {
            (LayerAction::SetAppearance(appearance), place) => {
                let is_to_be_read =
                    !appearance.is_hidden && place.is_some_and(|place| layers[place].contents.is_none());
                project.set_appearance(id, appearance);
                if is_to_be_read {
                    let layers = project.other_layers().to_vec();
                    self.use_other_layers(layers, |_| {});
                }
            }
            (LayerAction::ZoomTo, Some(place)) => self.map.frame(
                layers[place].contents.iter().flatten().map(Contents::bounds).next().unwrap_or_default(),
            ),
            (LayerAction::ZoomTo, None) => self.map.frame(project.model().tables[id].layer.bounds()),
            (LayerAction::SwapWith(other), Some(place)) => {
                if let Some(other_place) = place_of(other) {
                    layers.swap(place, other_place);
                    workspace.layers_panel.open_at(other);
                    self.use_other_layers(layers, |_| {});
                }
            }
            (LayerAction::ReadAgain(crs), Some(place)) => {
                (layers[place].request.crs, layers[place].contents) = (crs, None);
                self.use_other_layers(layers, |_| {});
            }
            (LayerAction::Remove, Some(place)) => {
                let changes_the_checks = layers.remove(place).layer_use == LayerUse::Aliases;
                self.use_other_layers(layers, move |app| {
                    if let Some(project) = app
                        .workspace
                        .as_ref()
                        .map(|workspace| &workspace.project)
                        .filter(|_| changes_the_checks)
                    {
                        app.rebuild(project.inputs(), Settings::clone(&project.model().settings));
                    }
                });
            }
            (LayerAction::CheckAs(kind), Some(place)) => {
                let is_a_boundary = kind == LayerKind::Boundary;
                let id =
                    if is_a_boundary { Opened::free_boundary(project.inputs().iter()) } else { kind.into() };
                self.promote(layers.swap_remove(place), id, false);
            }
            (LayerAction::JoinTo(id), Some(place)) => self.promote(layers.swap_remove(place), id, true),
            (action @ (LayerAction::Remove | LayerAction::MakeReference), None) => {
                let (leaving, inputs): (Vec<Input>, _) =
                    self.open_inputs().into_iter().partition(|input| input.table.id == id);
                let others = leaving
                    .iter()
                    .filter(|_| action == LayerAction::MakeReference)
                    .flat_map(references_of)
                    .collect();
                self.check(Opened { inputs, others, ..Opened::default() });
            }
            (LayerAction::Detach(file), None) => self.detach(id, file),
            (LayerAction::RefreshDownload(path), _) => self.ask_to_refresh(path),
            _ => {}
        }
    }

    fn detach(&mut self, id: LayerId, file: usize) {
        let open = self.open_inputs();
        let read = move |progress: &Progress| {
            let mut opened = Opened::default();
            for input in open.iter().filter(|input| input.table.id == id) {
                let mut datasets = input.datasets();
                opened.others.push(OtherLayer::reference(&datasets.remove(file.min(datasets.len() - 1))));
                opened.inputs.push(input.with_files(datasets, progress)?);
            }
            opened.join(open);
            interpret(&mut opened.inputs);
            Ok(opened)
        };
        self.start(read, Self::check);
    }

    fn promote(&mut self, reference: OtherLayer, id: LayerId, joins: bool) {
        let Some(project) = self.workspace.as_ref().map(|workspace| workspace.project.clone()) else {
            return;
        };
        let open = self.open_inputs();
        self.start(move |progress| promoted(&project, open, &reference, id, joins, progress), Self::arrive);
    }

    /// Returns an error if a file is open with unsaved edits, which a download into it would lose.
    fn refuse_if_edited(&self, path: &std::path::Path) -> Result<()> {
        let Some(project) = self.workspace.as_ref().map(|workspace| &workspace.project) else {
            return Ok(());
        };
        let is_it = |input: &Input| input.sources().any(|source| is_same_file(&source.dataset.path, path));
        if project.inputs().iter().any(|input| is_it(input) && project.unsaved_in(input.table.id) > 0) {
            return Err(Error::new("it has unsaved edits; save or undo them first")).in_file(path);
        }
        Ok(())
    }

    fn ask_to_refresh(&mut self, path: PathBuf) {
        match self.refuse_if_edited(&path) {
            Ok(()) => self.start(move |_| RefreshDownload::new(path), Self::show),
            Err(error) => self.fail(error),
        }
    }

    /// Downloads a layer, and then opens it, or reads it again if it is open.
    pub(super) fn download(&mut self, download: Download) -> Result<()> {
        self.refuse_if_edited(&download.path)?;
        let path = download.path.clone();
        self.start(
            move |progress| download.run(&Client::default(), progress),
            move |app, downloaded| {
                app.say(format!("Downloaded {} to {}.", count(downloaded.rows, "feature"), path.display()));
                if !downloaded.warnings.is_empty() {
                    app.show(Message::new(
                        "Notes on the download",
                        downloaded
                            .warnings
                            .iter()
                            .map(|own| crate::support::wording::sentence(own))
                            .collect(),
                    ));
                }
                let is_it = |own: &std::path::Path| is_same_file(own, &path);
                let project = app.workspace.as_ref().map(|workspace| &workspace.project);
                let is_checked = project.is_some_and(|project| {
                    project.inputs().iter().flat_map(Input::sources).any(|source| is_it(&source.dataset.path))
                });
                let reference = project.and_then(|project| {
                    project.other_layers().iter().position(|own| is_it(&own.request.path))
                });
                match reference {
                    _ if is_checked => app.reload_and_reapply(),
                    Some(place) => {
                        app.act_on_layer(LayerId::Other(place as u16), LayerAction::ReadAgain(None))
                    }
                    None => app.shell.commands.push(Command::OpenPaths(vec![path])),
                }
            },
        );
        Ok(())
    }
}
