//! Defines the answers that dialogs give when they close, and carries them out. A dialog itself changes nothing.

use std::path::{Path, PathBuf};

use super::command::MsagExport;
use super::dialogs::{self, AskPath, SetupWork};
use super::map::BasemapChoice;
use super::opening::Opened;
use super::{App, Command};
use crate::data::address::words::{Convention, WordTables};
use crate::engine::edit::Edit;
use crate::engine::index::{Settings, SubmissionSettings};
use crate::engine::locate::layout::Layout;
use crate::output::report::{Output, refuse_if_input};
use crate::project::Destination;
use crate::store::atomic_save::write_atomically;
use crate::store::formats::read_text;
use crate::support::error::{Context, Result};

/// What to do once unsaved work has been saved or discarded.
pub enum Next {
    Close,
    Quit,
    Open(Box<Opened>),
    /// Takes in the layers and the alias tables of a newer export.
    UseNewer(Vec<crate::project::Input>, Vec<crate::project::OtherLayer>),
}

#[derive(Clone, Copy)]
pub enum ToOpen {
    Screen,
    Lesson,
    /// A folder of learners' results.
    Class,
    Tiles,
    Layout,
    Words(Convention),
    AddressList,
    Aliases,
}

/// The reason that the user is asked for a path.
pub enum PathRequest {
    Open(ToOpen),
    /// The folder for the copies of a save.
    Copies(Destination, Option<Next>),
    Project(Destination, Option<Next>),
    Msag(MsagExport),
    Picture(super::map::PictureSize),
    /// The selected rows of a layer.
    Selection(crate::data::schema::LayerId, Vec<usize>),
    /// A table that is written as CSV or as a workbook.
    Table(Box<crate::data::layer::Layer>),
    /// A small file with this text, and the extension that it must have.
    Text(String, &'static [&'static str]),
}

pub enum Answer {
    Command(Command),
    Perform {
        title: String,
        finished: crate::engine::record::Finished,
    },
    /// Makes edits that are slow to work out.
    Edit(super::editing::SlowEdit),
    ChangeSettings(Box<Settings>),
    SetUpSubmission(Box<SubmissionSettings>),
    /// Writes the submission, after saying whom its changes affect.
    Submit(PathBuf),
    WriteSubmission(PathBuf),
    SetExceptionCodes(crate::engine::exception_codes::ExceptionCodes),
    CompareWith(std::sync::Arc<super::views::changes::Earlier>),
    Arrive(super::opening::Arrival),
    UseLayout(Layout),
    /// Applies these fixes, and then goes on with the review.
    ApplyPage(Vec<crate::engine::plan::batch::Item>, Box<dialogs::BatchReview>),
    Save(Destination, Option<Next>),
    /// Saves into this geodatabase or workbook from now on, and goes on with a save.
    SaveInto(PathBuf, Destination, Option<Next>),
    /// Saves, now that every question has been answered.
    Write(Destination, Option<Next>),
    Discard(Next),
    /// Continues with the step that was waiting for a save.
    GoOn(Next),
    Reload,
    /// Applies the edits recovered from the journal. If `clears_journal` is set, the journal's old entries are
    /// discarded first.
    Recover {
        edits: Vec<Edit>,
        clears_journal: bool,
    },
    Export(Vec<Output>, PathBuf),
    AddPaths(Box<Opened>, Vec<PathBuf>),
    SetUp(Box<SetupWork>),
    AddOtherLayers(Vec<crate::project::OtherLayer>),
    Download(crate::store::web::download::Download),
    Path(PathRequest, PathBuf),
    Ask(Box<dyn dialogs::Dialog>),
}

impl ToOpen {
    pub fn dialog(self) -> AskPath {
        let (title, explanation) = match self {
            Self::AddressList => (
                "Locate a list",
                "A table of addresses or intersections, or a text file with one on each line.",
            ),
            Self::Aliases => (
                "Add an alias table",
                "A table of the centerlines' other names, such as NENA's StreetNameAliasTable.",
            ),
            Self::Screen => ("Open an ALI screen", "A text file with one screen in it."),
            Self::Lesson => ("Open a lesson", "A .toml file in the lesson format of the manual."),
            Self::Class => {
                ("Open a class's results", "A folder with the CSV file that each learner exported.")
            }
            Self::Tiles => ("Use a PMTiles basemap", "A .pmtiles file of picture tiles on this computer."),
            Self::Layout => ("Import a layout", "A .toml layout file."),
            Self::Words(_) => {
                ("Import word tables", "A CSV file as Export writes it. It replaces all three tables.")
            }
        };
        AskPath::new(title, explanation, Path::new(""), PathRequest::Open(self))
    }
}

impl App {
    /// Carries out the answers in order. While a job is running, they wait for it to finish.
    pub(super) fn handle_answers(&mut self) {
        while !self.job.is_running() && !self.answers.is_empty() {
            let answer = self.answers.remove(0);
            if let Err(error) = self.answer(answer) {
                self.fail(error);
            }
        }
    }

    fn answer(&mut self, answer: Answer) -> Result<()> {
        let project = self.workspace.as_mut().map(|workspace| &mut workspace.project);
        match answer {
            Answer::Command(command) => self.shell.commands.push(command),
            Answer::Perform { title, finished } => self.perform_finished(title, finished),
            Answer::Edit(build) => self.edit_on_a_worker(build),
            Answer::ChangeSettings(new) => self.change_settings(|settings| *settings = *new),
            Answer::SetUpSubmission(new) => self.set_up_submission(*new),
            Answer::Submit(output) => self.submit(output),
            Answer::WriteSubmission(output) => self.write_submission(output),
            Answer::SetExceptionCodes(codes) => {
                if let Some(project) = project {
                    project.set_exception_codes(codes);
                }
            }
            Answer::CompareWith(earlier) => self.compare_with(earlier),
            Answer::Arrive(arrival) => self.arrive(arrival),
            Answer::Write(destination, next) => self.write(destination, next),
            Answer::UseLayout(layout) => {
                self.prefer(|preferences| preferences.ali_layout = layout);
                self.call.forget_result();
            }
            Answer::ApplyPage(items, review) => self.apply_page(items, review),
            Answer::Save(destination, next) => self.save(destination, next),
            Answer::SaveInto(path, destination, next) => {
                if let Some(project) = project {
                    project.choose_to_save_into(&path);
                }
                self.save(destination, next);
            }
            Answer::Discard(next) => {
                if let Some(project) = project {
                    project.discard_journal()?;
                }
                self.go_on(next);
            }
            Answer::GoOn(next) => self.go_on(next),
            Answer::Reload => self.reload_and_reapply(),
            Answer::Recover { edits, clears_journal } => {
                if let Some(project) = project
                    && clears_journal
                {
                    project.settle_journal()?;
                }
                self.perform("Restore the unsaved edits".into(), edits);
            }
            Answer::Export(outputs, folder) => self.write_results(outputs, folder),
            Answer::AddPaths(opened, paths) => {
                self.dialogs.clear();
                self.add_paths(*opened, paths);
            }
            Answer::SetUp(work) => self.go_on_setting_up(*work),
            Answer::AddOtherLayers(layers) => self.add_other_layers(layers),
            Answer::Download(download) => self.download(download)?,
            Answer::Path(purpose, path) => self.use_path(purpose, path)?,
            Answer::Ask(dialog) => self.dialogs.push(dialog),
        }
        Ok(())
    }

    pub(super) fn go_on(&mut self, next: Next) {
        match next {
            Next::Close => self.close(),
            Next::Quit => self.quit(),
            Next::Open(opened) => self.open_afresh(*opened),
            Next::UseNewer(layers, aliases) => self.use_newer(layers, aliases),
        }
    }

    pub(super) fn ask_to_open(&mut self, what: ToOpen) {
        self.show(what.dialog());
    }

    fn use_path(&mut self, purpose: PathRequest, path: PathBuf) -> Result<()> {
        match purpose {
            PathRequest::Open(ToOpen::Screen) => self.call.open_screen(&path)?,
            PathRequest::Open(ToOpen::Lesson) => self.learn.open(&path)?,
            PathRequest::Open(ToOpen::Tiles) => {
                self.shell.commands.push(Command::SetBasemap(BasemapChoice::of_file(&path)?))
            }
            PathRequest::Open(ToOpen::Layout) => {
                self.show(dialogs::LayoutEditor::new(&Layout::named(&path)?))
            }
            PathRequest::Open(ToOpen::Words(convention)) => {
                let tables = WordTables::from_csv(&read_text(&path)?).in_file(&path)?;
                self.dialogs.clear();
                self.show(dialogs::Words::of(convention, &tables));
            }
            PathRequest::Copies(destination, next) => {
                self.save(Destination { folder: Some(path), ..destination }, next)
            }
            PathRequest::Project(destination, next) => {
                self.save(Destination { project: Some(path), ..destination }, next)
            }
            PathRequest::Msag(which) => self.write_msag(which, path),
            PathRequest::Selection(layer, rows) => self.export_selection(layer, rows, path),
            PathRequest::Picture(size) => self.write_picture(path, size),
            PathRequest::Open(ToOpen::Class) => self.open_class(&path)?,
            PathRequest::Open(ToOpen::AddressList) => self.locate_list(path),
            PathRequest::Open(ToOpen::Aliases) => self.open_aliases(path),
            PathRequest::Table(table) => {
                if let Some(workspace) = &self.workspace {
                    crate::output::report::msag::write_table(&workspace.project, &table, &path)?;
                    self.say(format!(
                        "Exported {} to {}.",
                        crate::support::wording::count(table.rows, "row"),
                        path.display()
                    ));
                }
            }
            PathRequest::Text(text, _) => {
                if let Some(workspace) = &self.workspace {
                    refuse_if_input(&workspace.project, &path)?;
                }
                write_atomically(&path, text.as_bytes())?;
            }
        }
        Ok(())
    }
}
