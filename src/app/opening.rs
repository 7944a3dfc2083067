//! Opens layers and projects: recognizes the layers, asks the user about any doubts, runs the checks, and offers to
//! recover unsaved edits.

use std::path::PathBuf;
use std::sync::Arc;

use super::answer::Next;
use super::dialogs::{self, Setup, SetupWork, SubmissionPage};
use super::views::review::Arrangement;
use super::worker::discard;
use super::workspace::{Prepared, Workspace};
use super::{App, Status, View};
use crate::data::schema::{LayerId, LayerKind, LayerUse};
use crate::engine::index::Settings;
use crate::project::file::{self, ProjectSpec};
use crate::project::submission::schema_of_template;
use crate::project::{FieldChoices, Input, Journal, OtherLayer, Project, Survey, interpret, read_inputs};
use crate::store::Source;
use crate::support::error::{Error, Result, bail};
use crate::support::paths::{extension, name_of};
use crate::support::progress::Progress;
use crate::support::wording::list;

/// Layers that are read but not yet checked.
#[derive(Clone, Default)]
pub struct Opened {
    pub inputs: Vec<Input>,
    pub survey: Survey,
    /// The imagery and the reference layers to add. One that ends up among `inputs` is not added.
    pub others: Vec<OtherLayer>,
    /// The project to open the layers in, or `None` if they join the open project.
    pub project: Option<ProjectSpec>,
    /// Choices among layers that a person should confirm.
    pub questions: Vec<String>,
    /// Whether the layers that are not the open ones are a newer export of those.
    pub is_newer_export: bool,
}

/// The window's state that a worker needs to open new layers.
struct WindowState {
    field_choices: FieldChoices,
    /// The open layers that new ones may join. It is `None` if nothing is open, or only the sample.
    open: Option<Vec<Input>>,
    /// Whether anything is open, be it only the sample.
    is_open: bool,
    has_map: bool,
    settings: Arc<Settings>,
}

impl Opened {
    fn of_survey(survey: Survey, choices: &FieldChoices, progress: &Progress) -> Result<Self> {
        let (mut inputs, mut questions) = (Vec::new(), Vec::new());
        for kind in LayerKind::ALL.into_iter().filter(|&kind| kind != LayerKind::Boundary) {
            let best = survey.best_for(kind);
            let names = list(best.iter().map(|candidate| &candidate.source.dataset.name));
            if let Some(joined) = Input::of_sheets(kind.into(), &best, None, progress)? {
                questions.push(format!("{names} have the same fields and cover different ground, so they are opened as one layer."));
                inputs.push(joined);
            } else if let Some(first) = best.first() {
                questions.extend(
                    (best.len() > 1).then(|| format!("{names} could each be the {}.", kind.in_sentence())),
                );
                inputs.push(Input::of_candidate(kind.into(), first, progress)?);
            }
        }
        for (id, candidate) in (0..=u8::MAX).map(LayerId::Boundary).zip(survey.plain_boundaries()) {
            inputs.push(Input::of_candidate(id, candidate, progress)?);
        }
        for input in &mut inputs {
            choices.recall(input);
            input.prepare(progress)?;
        }
        Ok(Self { others: survey.references(&inputs), inputs, survey, questions, ..Self::default() })
    }

    /// Leaves as references the new points and lines that would not do in place of the open ones: those that lack a
    /// role, and a neighbor's. Any other replaces the open layer only if the user agrees, and that stays as a reference.
    fn keep_open_layers(&mut self, open: &[Input]) {
        let is_no_substitute = |new: &Input| {
            let old =
                open.iter().find(|old| old.table.id == new.table.id && new.table.id.is_points_or_roads());
            old.is_some_and(|old| {
                new.lies_apart_from(old) || !new.clone().interpreted_alone().table.missing().is_empty()
            })
        };
        let before = self.inputs.len();
        self.inputs.retain(|new| !is_no_substitute(new));
        if self.inputs.is_empty() && before > 0 {
            self.questions.clear();
        }
        for new in self.inputs.iter().filter(|new| new.table.id.is_points_or_roads()) {
            let is_replaced = |old: &&Input| {
                old.table.id == new.table.id && !old.source.dataset.is_same_layer(&new.source.dataset)
            };
            let Some(old) = open.iter().find(is_replaced) else { continue };
            self.questions.push(format!(
                "{} would replace {} as the {}, and earlier edits could no longer be undone. To only show it, cancel and choose File > Add reference or imagery.",
                new.table.layer.name,
                old.table.layer.name,
                new.table.kind().in_sentence()
            ));
            for mut reference in old.datasets().iter().map(OtherLayer::reference) {
                reference.request.appearance.is_hidden = true;
                self.others.push(reference);
            }
        }
    }

    fn of_paths(paths: &[PathBuf], choices: &FieldChoices, progress: &Progress) -> Result<Self> {
        match paths.iter().find(|path| extension(path) == file::EXTENSION) {
            Some(_) if paths.len() > 1 => bail!("a project names its own layers, so open it by itself"),
            Some(path) => {
                let project = ProjectSpec::read(path)?;
                // A layer that has moved can be chosen again; the exceptions and settings must not be lost with it.
                let (inputs, errors) = read_inputs(&project, progress);
                let question =
                    |error| format!("{error}. Add the layer from where it is now, or go on without it.");
                let questions = errors.iter().map(question).collect();
                progress.advance(0)?;
                Ok(Self { inputs, project: Some(project), questions, ..Self::default() })
            }
            None => {
                let (survey, imagery) = Survey::with_imagery(paths, progress)?;
                let mut opened = Self::of_survey(survey, choices, progress)?;
                opened.others.extend(imagery);
                Ok(opened)
            }
        }
    }

    fn has(&self, kind: LayerId) -> bool {
        self.inputs.iter().any(|input| input.table.id == kind)
    }

    fn is_whole_set(&self) -> bool {
        self.has(LayerId::Points) && self.has(LayerId::Roads)
    }

    /// Returns whether some new layer looks like another export of an open one: it is of the same kind, on the same ground.
    fn is_like(&self, open: &[Input]) -> bool {
        let is_an_edition = |new: &Input, old: &Input| {
            let is_of_its_kind = match new.table.kind() {
                LayerKind::Boundary => {
                    old.table.kind() == LayerKind::Boundary && old.table.layer.name == new.table.layer.name
                }
                _ => old.table.id == new.table.id,
            };
            let is_unchanged = old.source.dataset.is_same_layer(&new.source.dataset)
                && old.sources().all(Source::is_unchanged);
            is_of_its_kind
                && !is_unchanged
                && !new.lies_apart_from(old)
                && new.clone().interpreted_alone().table.missing().is_empty()
        };
        // Another county's MSAG cannot be told from this one's, so the layers with shapes decide if there are any.
        let has_shapes = self.inputs.iter().any(|new| !new.table.id.is_telephone());
        let mut deciding = self.inputs.iter().filter(|new| !has_shapes || !new.table.id.is_telephone());
        self.project.is_none() && deciding.any(|new| open.iter().any(|old| is_an_edition(new, old)))
    }

    /// Returns the first boundary id that none of `inputs` uses.
    pub fn free_boundary<'a>(inputs: impl Iterator<Item = &'a Input> + Clone) -> LayerId {
        let mut ids = (0..=u8::MAX).map(LayerId::Boundary);
        ids.find(|&id| inputs.clone().all(|input| input.table.id != id)).unwrap_or(LayerId::Boundary(u8::MAX))
    }

    /// Adds the other layers like `join`, but first renumbers the new boundary layers. Each then replaces an open
    /// boundary only if both are the same layer of the same file.
    fn join_beside(&mut self, others: Vec<Input>) {
        let (boundaries, rest): (Vec<Input>, _) = std::mem::take(&mut self.inputs)
            .into_iter()
            .partition(|input| input.table.kind() == LayerKind::Boundary);
        self.inputs = rest;
        for mut input in boundaries {
            let same = others.iter().find(|other| other.source.dataset.is_same_layer(&input.source.dataset));
            input.table.id = same
                .map_or_else(|| Self::free_boundary(self.inputs.iter().chain(&others)), |same| same.table.id);
            self.inputs.push(input);
        }
        self.join(others);
    }

    /// Adds each of `others` whose id is not already in use.
    pub fn join(&mut self, others: Vec<Input>) {
        let others: Vec<Input> = others.into_iter().filter(|other| !self.has(other.table.id)).collect();
        self.inputs.extend(others);
        self.inputs.sort_by_key(|input| input.table.id);
    }

    /// Infers the layers' roles. New layers join the open ones, unless they are a project or a whole new dataset.
    /// Returns the setup dialog if the user should confirm how the layers were read.
    fn infer_roles(mut self, window: WindowState, progress: &Progress) -> Result<Arrival> {
        let is_project = self.project.is_some();
        let is_foreign = |input: &Input| input.table.id.is_points_or_roads() && !input.table.is_nena();
        let replaces_open_layers = is_project || (self.is_whole_set() && window.has_map);
        if let Some(open) = window.open.as_ref().filter(|_| !replaces_open_layers) {
            self.keep_open_layers(open);
        }
        if self.inputs.is_empty() && !is_project && self.survey.alias_tables().is_empty() {
            if !self.others.is_empty() && (window.is_open || self.survey.candidates.is_empty()) {
                return Ok(Arrival::Beneath(self.others));
            }
            self.questions.push("Nothing here was recognized as address points, centerlines, an MSAG, an ALI extract or a boundary. If one of the layers is, choose it.".into());
        }
        let new_kinds: Vec<LayerId> = self.inputs.iter().map(|input| input.table.id).collect();
        match window.open {
            Some(open) if !replaces_open_layers => self.join_beside(open),
            _ => self.project = self.project.or(Some(ProjectSpec::default())),
        }
        progress.begin("Reading the fields", 0);
        interpret(&mut self.inputs);
        let mut new = self.inputs.iter().filter(|input| new_kinds.contains(&input.table.id));
        let needs_a_person = !self.questions.is_empty()
            || self.inputs.iter().any(|input| input.obstacle().is_some())
            || (!is_project && new.any(|input| is_foreign(input) || !input.doubts.is_empty()));
        Ok(if needs_a_person {
            Arrival::Shown(Box::new(Setup::new(self, window.settings, progress)?))
        } else {
            Arrival::Ready(Box::new(self))
        })
    }
}

pub enum Arrival {
    Ready(Box<Opened>),
    Shown(Box<Setup>),
    /// The path holds empty layers, for the open ones to be converted into.
    Template(PathBuf),
    /// There is nothing to check, only references or imagery.
    Beneath(Vec<OtherLayer>),
    /// The user must say what the files are to the open project.
    Asked(Box<dialogs::OpenInstead>),
}

impl App {
    fn window_state(&self) -> WindowState {
        let workspace = self.workspace.as_ref().filter(|workspace| !workspace.project.is_sample());
        let open = workspace.map(|workspace| {
            let mut inputs = workspace.project.inputs();
            if workspace.project.project_path.is_some() {
                for input in &mut inputs {
                    input.keep_roles();
                }
            }
            inputs
        });
        WindowState {
            field_choices: self.shell.preferences.field_choices.clone(),
            open,
            is_open: self.workspace.is_some(),
            has_map: workspace.is_some_and(|workspace| {
                workspace.project.model().tables.iter().any(|table| !table.id.is_telephone())
            }),
            settings: workspace
                .map_or_else(Arc::default, |workspace| workspace.project.model().settings.clone()),
        }
    }

    /// Returns the open layers, to be checked again with others.
    pub(super) fn open_inputs(&self) -> Vec<Input> {
        let of_sample = || self.workspace.as_ref().map(|workspace| workspace.project.inputs());
        self.window_state().open.or_else(of_sample).unwrap_or_default()
    }

    pub(super) fn arrive(&mut self, arrival: Arrival) {
        match arrival {
            Arrival::Ready(opened) => self.check(*opened),
            Arrival::Shown(setup) => self.show(*setup),
            Arrival::Asked(question) => self.show(*question),
            Arrival::Beneath(layers) => self.add_other_layers(layers),
            Arrival::Template(path) => self.make_submission(SubmissionPage::Files, Some(path)),
        }
    }

    pub(super) fn open_paths(&mut self, paths: Vec<PathBuf>) {
        let (window, has_layers) = (self.window_state(), self.workspace.is_some());
        let project = self.workspace.as_ref().map(Workspace::name).unwrap_or_default();
        let has_a_file =
            self.workspace.as_ref().is_some_and(|workspace| workspace.project.project_path.is_some());
        let read = move |progress: &Progress| {
            let opened = Opened::of_paths(&paths, &window.field_choices, progress)?;
            // With nothing open, an empty geodatabase is one that the user means to start drawing in.
            let is_empty = opened.project.is_none()
                && opened.survey.candidates.iter().all(|candidate| candidate.sample.rows == 0);
            if let [path] = &paths[..]
                && is_empty
                && has_layers
                && schema_of_template(path, progress).is_ok()
            {
                return Ok(Arrival::Template(path.clone()));
            }
            let is_alike = window.open.as_ref().is_some_and(|open| opened.is_like(open));
            let closes_project = opened.project.is_none() && opened.is_whole_set() && window.has_map;
            let arrival = opened.infer_roles(window, progress)?;
            let must_ask = is_alike || (closes_project && has_a_file);
            if !must_ask {
                return Ok(arrival);
            }
            Ok(Arrival::Asked(Box::new(dialogs::OpenInstead {
                paths,
                project,
                is_alike,
                closes_project,
                arrival: Some(arrival),
            })))
        };
        self.start(read, Self::arrive);
    }

    /// Adds files to those in the set-up dialog.
    pub(super) fn add_paths(&mut self, before: Opened, paths: Vec<PathBuf>) {
        let window = self.window_state();
        let read = move |progress: &Progress| match Opened::of_paths(&paths, &window.field_choices, progress)
        {
            Ok(mut opened) => {
                opened.join_beside(before.inputs);
                opened.survey.candidates.extend(before.survey.candidates);
                opened.others.splice(..0, before.others);
                interpret(&mut opened.inputs);
                Ok((
                    Setup::new(
                        Opened { project: before.project, is_newer_export: before.is_newer_export, ..opened },
                        window.settings,
                        progress,
                    )?,
                    None,
                ))
            }
            Err(error) => Ok((Setup::new(before, window.settings, progress)?, Some(error))),
        };
        self.start(read, |app, (setup, error)| {
            app.show(setup);
            if let Some(error) = error {
                app.fail(error);
            }
        });
    }

    pub(super) fn open_sample(&mut self) {
        let window = self.window_state();
        let read = |progress: &Progress| {
            let opened = Opened::of_survey(
                crate::project::sample::survey(progress)?,
                &FieldChoices::default(),
                progress,
            )?;
            Opened { project: Some(ProjectSpec::default()), ..opened }.infer_roles(window, progress)
        };
        self.start(read, Self::arrive);
    }

    pub(super) fn set_up_layers(&mut self) {
        let Some(project) = self.workspace.as_ref().map(|workspace| &workspace.project) else { return };
        let inputs = self.open_inputs();
        let settings = project.model().settings.clone();
        let paths: std::collections::BTreeSet<PathBuf> = inputs
            .iter()
            .flat_map(Input::sources)
            .map(|source| source.dataset.origin().to_owned())
            .filter(|path| path.exists())
            .collect();
        // The other layers of the same files are offered too. If those cannot be listed, the open ones still are.
        let read = move |progress: &Progress| {
            let survey = Survey::of_paths(&Vec::from_iter(paths), progress).unwrap_or_default();
            Setup::new(Opened { inputs, survey, ..Opened::default() }, settings, progress)
        };
        self.start(read, Self::show);
    }

    /// Checks the layers, first asking about any unsaved work that they would replace.
    pub(super) fn check(&mut self, mut opened: Opened) {
        for input in opened.inputs.iter_mut() {
            input.doubts.clear();
        }
        if opened.is_newer_export {
            return self.ask_to_use_newer(opened);
        }
        if opened.project.is_some() {
            return self.after_saving(Next::Open(Box::new(opened)));
        }
        let Some(project) = self.workspace.as_ref().map(|workspace| &workspace.project) else { return };
        let stays = |old: &Input| {
            opened.inputs.iter().any(|new| new.table.id == old.table.id && new.is_same_reading(old))
        };
        match project.inputs().iter().find(|old| project.unsaved_in(old.table.id) > 0 && !stays(old)) {
            Some(edited) => self.fail(Error::new(format!(
                "{} has unsaved edits. Save or undo them before replacing that layer.",
                edited.origin().display()
            ))),
            None => {
                let settings = Settings::clone(&project.model().settings);
                self.rebuild_with(
                    opened.inputs,
                    settings,
                    [opened.others, opened.survey.alias_tables()].concat(),
                )
            }
        }
    }

    /// Checks the layers as a new project, in place of the open one.
    pub(super) fn open_afresh(&mut self, Opened { inputs, survey, project, others, .. }: Opened) {
        let (journal, others) = (self.journal.clone(), [others, survey.alias_tables()].concat());
        let work = move |progress: &Progress| {
            // A save just before this may have changed the files that were read.
            let inputs = inputs.into_iter().map(|input| input.refreshed(progress)).collect::<Result<_>>()?;
            let mut project = project.unwrap_or_default();
            OtherLayer::add_all(&mut project.other_layers, others);
            let mut project = Project::new(inputs, project, progress)?;
            project.journal = journal;
            Ok((project.recoverable(), Prepared::new(project, Arrangement::default())))
        };
        self.start(work, move |app, (recoverable, prepared)| {
            let closed = app.workspace.take();
            let project_file = closed.as_ref().and_then(|workspace| workspace.project.project_path.clone());
            discard(closed.map(|workspace| (workspace.project, workspace.queue)));
            app.install(prepared, recoverable);
            if let (Some(path), Status::Note(said)) = (project_file, &mut app.status) {
                *said = format!("Closed {}. {said}", name_of(&path));
            }
            if let Some(workspace) = &mut app.workspace {
                workspace
                    .warnings
                    .extend(survey.unreadable.iter().map(|error| format!("Not opened: {error}")));
            }
        });
    }

    pub(super) fn go_on_setting_up(&mut self, work: SetupWork) {
        for input in work.confirmed_inputs() {
            self.prefer(|preferences| preferences.field_choices.remember(input));
        }
        self.start(move |progress| work.run(progress), Self::arrive);
    }

    pub(super) fn open_aliases(&mut self, path: PathBuf) {
        let read = move |progress: &Progress| {
            Survey::of_paths(std::slice::from_ref(&path), progress)?.named_as_aliases(&path)
        };
        self.start(read, |app, tables| {
            if let Some(project) = app.workspace.as_ref().map(|workspace| &workspace.project) {
                app.rebuild_with(project.inputs(), Settings::clone(&project.model().settings), tables);
            }
        });
    }

    pub(super) fn rebuild(&mut self, inputs: Vec<Input>, settings: Settings) {
        self.rebuild_with(inputs, settings, Vec::new());
    }

    fn rebuild_with(&mut self, inputs: Vec<Input>, settings: Settings, more_layers: Vec<OtherLayer>) {
        let Some((mut project, arrangement)) = self.snapshot() else {
            return;
        };
        let mut layers = project.other_layers().to_vec();
        OtherLayer::add_all(&mut layers, more_layers);
        project.set_other_layers(layers);
        let work = move |progress: &Progress| {
            let project = project.rebuilt(inputs, settings, progress)?;
            Ok((project.recoverable(), Prepared::new(project, arrangement)))
        };
        self.start(work, |app, (recoverable, prepared)| app.install(prepared, recoverable));
    }

    pub(super) fn install(
        &mut self,
        prepared: Prepared,
        recoverable: Result<(Vec<crate::engine::edit::Edit>, Vec<String>)>,
    ) {
        let old = self.workspace.take();
        let mut workspace =
            Workspace::new(&self.ctx, prepared, old.as_ref().map_or(0, |old| old.revision + 1));
        workspace.attribute_table =
            old.as_ref().map(|old| old.attribute_table.reopened()).unwrap_or_default();
        if let Some(old) = &old {
            workspace.offers_fixes = old.offers_fixes;
            workspace.error_table = old.error_table.reopened();
            if let Some(earlier) = old.changes.earlier.clone() {
                workspace.changes.compare_with(earlier);
            }
        }
        let tables = &workspace.project.model().tables;
        if old.as_ref().is_none_or(|old| !old.has_map()) {
            self.map = super::map::MapView::at(workspace.project.view);
        }
        if old.is_none() {
            let only_msag = !workspace.has_map() && tables.has(LayerId::Msag);
            self.view = if only_msag {
                View::Msag
            } else if self.view == View::Learn {
                View::Review
            } else {
                self.view
            };
        }
        let counts = list(tables.counts());
        self.say(if counts.is_empty() {
            "There is nothing to check yet.".into()
        } else {
            format!("Checked {counts}.")
        });
        workspace.layers_panel.is_open =
            old.as_ref().is_some_and(|old| old.layers_panel.is_open) || counts.is_empty();
        match recoverable {
            Ok((edits, conflicts)) if !edits.is_empty() || !conflicts.is_empty() => {
                self.show(dialogs::Recover { edits, conflicts })
            }
            Ok(_) => workspace
                .project
                .settle_journal()
                .unwrap_or_else(|error| self.status = Status::Problem(error.to_string())),
            Err(error) => {
                // Writing to a journal that cannot be read would destroy it.
                workspace.project.journal = None;
                self.fail(error);
            }
        }
        workspace.project.release_other_journals();
        self.workspace = Some(workspace);
        self.call.forget_result();
        self.remember();
        discard(old.map(|old| (old.project, old.queue)));
    }

    pub(super) fn remember(&mut self) {
        let Some(project) = self
            .workspace
            .as_ref()
            .map(|workspace| &workspace.project)
            .filter(|project| !project.is_sample() && self.practicing.is_none())
        else {
            return;
        };
        let paths = project.project_path.clone().map_or_else(
            || {
                let checked = project
                    .inputs()
                    .iter()
                    .flat_map(Input::datasets)
                    .map(|dataset| dataset.origin().into())
                    .collect::<Vec<_>>();
                let beneath = project
                    .other_layers()
                    .iter()
                    .filter(|other| other.layer_use == LayerUse::Imagery && other.service.is_none());
                checked.into_iter().chain(beneath.map(|other| other.request.path.clone())).collect()
            },
            |project| vec![project],
        );
        if !Vec::is_empty(&paths) {
            self.prefer(|preferences| preferences.remember(paths));
        }
    }

    pub(super) fn close(&mut self) {
        discard(self.workspace.take().map(|workspace| (workspace.project, workspace.queue)));
        if let Some(journal) = &self.journal {
            journal.keep_only(std::iter::empty());
        }
        self.interrupted = self.journal.as_ref().map(Journal::waiting).unwrap_or_default();
        self.say("Closed.");
    }
}
