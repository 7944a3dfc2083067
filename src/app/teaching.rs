//! Carries out a trainer's commands: runs a practice set in place of the open project, and makes lessons and results.

use std::path::PathBuf;

use egui::Ui;

use super::answer::ToOpen;
use super::lessons::results::{Class, Entry, Outcome};
use super::lessons::{self, Practice};
use super::map::MapView;
use super::theme::tokens;
use super::widgets::{primary, right_aligned, strong};
use super::workspace::{Prepared, Workspace};
use super::{App, Command, Status, View, dialogs};
use crate::engine::practice::{Handling, Recipe, Score};
use crate::project::Project;
use crate::project::practice::PracticeSet;
use crate::store::atomic_save::write_atomically;
use crate::support::error::{Context, Result, bail};
use crate::support::progress::Progress;
use crate::support::wording::count;

#[derive(Clone, Debug, PartialEq)]
pub enum ClassCommand {
    AskForPractice,
    StartPractice { recipe: Recipe, offers_fixes: bool, on_sample: bool },
    PracticeOfLesson(Practice),
    ScorePractice,
    EndPractice,
    AskToMakeLesson,
    MakeLesson { title: String, changes_names: bool },
    AskForResults,
    ExportResults { learner: String, folder: PathBuf },
    ClearResults,
    AskForClass,
}

impl ClassCommand {
    pub fn label(&self) -> &'static str {
        match self {
            Self::AskForPractice => "Practice…",
            Self::AskToMakeLesson => "Make a lesson from this finding…",
            Self::AskForResults => "My results…",
            Self::AskForClass => "Open a class's results…",
            _ => "",
        }
    }
}

/// A practice set that is being worked on. The open project waits here meanwhile.
pub struct Practicing {
    set: std::sync::Arc<PracticeSet>,
    title: String,
    pub offers_fixes: bool,
    is_of_a_lesson: bool,
    set_aside: (Option<Workspace>, MapView),
}

impl Practicing {
    /// Draws the bar that says that these are not the real layers.
    pub fn bar(&self, ui: &mut Ui, commands: &mut Vec<Command>) {
        let frame =
            tokens(ui).panel_frame().fill(tokens(ui).marked).inner_margin(egui::Margin::symmetric(12, 4));
        egui::Panel::top("practice").frame(frame).show(ui, |ui| {
            ui.horizontal(|ui| {
                right_aligned(ui, |ui| {
                    if ui.button("Leave").on_hover_text("End the practice without a score").clicked() {
                        commands.push(Command::Class(ClassCommand::EndPractice));
                    }
                    if primary(ui, true, "Finish and score").clicked() {
                        commands.push(Command::Class(ClassCommand::ScorePractice));
                    }
                    ui.with_layout(egui::Layout::left_to_right(egui::Align::Center), |ui| {
                        ui.label(strong("Practice"));
                        let task = format!(
                            "Find and fix {}. This is a scratch copy, and no real file can change.",
                            count(self.set.faults.len(), "planted fault")
                        );
                        ui.add(egui::Label::new(task).truncate());
                    });
                })
            })
        });
    }

    /// Returns why a command cannot be given during this practice, if it cannot.
    pub fn refusal(&self, command: &Command) -> Option<&'static str> {
        use Command::*;
        match command {
            Open
            | OpenPaths(_)
            | OpenSample
            | OpenAliases
            | SetUpLayers
            | AskForWebAddress
            | RestoreBackup
            | Month(_)
            | ErrorList(_)
            | Layer(
                _,
                super::layers::LayerAction::CheckAs(_)
                | super::layers::LayerAction::JoinTo(_)
                | super::layers::LayerAction::RefreshDownload(_),
            )
            | Save
            | SaveProjectAs
            | SaveCopies
            | Export
            | ExportMsag(_)
            | ExportSelection
            | MakeSubmission(_)
            | RenameStreet
            | CheckNames
            | LocateList => {
                Some("No file is opened or written during practice. Finish it, or leave it, first.")
            }
            ApplySafeFixes | ReviewInBatches if !self.offers_fixes => {
                Some("This practice set is done without Fishbone's fixes.")
            }
            _ => None,
        }
    }
}

impl App {
    fn start_practice(&mut self, recipe: Recipe, offers_fixes: bool, on_sample: bool, is_of_a_lesson: bool) {
        self.end_practice();
        let open = self
            .workspace
            .as_ref()
            .filter(|_| !on_sample)
            .map(|workspace| (workspace.name(), workspace.project.clone()));
        let work = move |progress: &Progress| {
            let (name, source) = match open {
                Some(open) => open,
                None => ("Sample town".into(), Project::of_sample_streets(progress)?),
            };
            let (set, project) = source.practice(&recipe, progress)?;
            let help = if offers_fixes { ", with fixes" } else { "" };
            let title = format!(
                "Practice set {} on {name}: {}{help} (code {})",
                recipe.seed,
                count(recipe.faults, "fault"),
                set.code()
            );
            Ok((set, title, Prepared::new(project, Default::default())))
        };
        self.start(work, move |app, (set, title, prepared)| {
            let mut workspace = Workspace::new(&app.ctx, prepared, 0);
            (workspace.offers_fixes, workspace.warnings) = (offers_fixes, Vec::new());
            let set_aside = (app.workspace.replace(workspace), std::mem::take(&mut app.map));
            app.say(format!("{title}."));
            app.practicing =
                Some(Practicing { set: set.into(), title, offers_fixes, is_of_a_lesson, set_aside });
            app.view = View::Review;
            app.call.forget_result();
        });
    }

    /// Goes back to the project that was open before the practice, if one is under way.
    pub(super) fn end_practice(&mut self) {
        if let Some(practicing) = self.practicing.take() {
            ((self.workspace, self.map), self.view) = (practicing.set_aside, View::Learn);
            self.call.forget_result();
            self.status = Status::default();
        }
    }

    fn show_score(&mut self, score: Score) {
        let Some(practicing) = &self.practicing else { return };
        if !practicing.is_of_a_lesson {
            let [fixed, found, missed] =
                [Handling::Fixed, Handling::Found, Handling::Missed].map(|handling| score.count(handling));
            let details = format!(
                "{fixed} fixed, {found} only found, {missed} missed, {} made worse",
                score.made_worse()
            );
            self.learn.record(Entry {
                score: Some(score.percent()),
                details,
                ..Entry::today(&practicing.title, Outcome::Scored)
            });
        } else if let Some(attempt) = &mut self.learn.attempt {
            attempt.has_practiced |= score.percent() == 100;
        }
        self.show(dialogs::PracticeScore(score));
    }

    fn make_lesson(&mut self, title: String, changes_names: bool) -> Result<()> {
        let Some((workspace, finding)) =
            self.workspace.as_ref().and_then(|own| Some((own, own.focus.finding?)))
        else {
            return Ok(());
        };
        let Some(folder) = self.shell.home.as_ref().map(|home| home.join("lessons")) else {
            bail!("Fishbone has no folder of its own to keep the lesson in")
        };
        let path = folder.join(format!(
            "{}.toml",
            title.replace(|letter: char| !letter.is_alphanumeric(), "-").to_lowercase()
        ));
        if path.exists() || self.learn.lessons.iter().any(|lesson| lesson.title == title) {
            bail!("there is a lesson called “{title}” already; choose another title");
        }
        let text = lessons::lesson_from(&workspace.project.analysis, &finding, &title, changes_names)?;
        std::fs::create_dir_all(&folder).in_file(&folder)?;
        write_atomically(&path, text.as_bytes())?;
        self.learn.open(&path)?;
        self.view = View::Learn;
        let has_no_task = self.learn.lessons.last().is_some_and(|lesson| lesson.goal.only_questions);
        let kind = if has_no_task {
            "No fix is certain on this street alone, so the lesson only asks what is wrong. "
        } else {
            ""
        };
        self.say(format!("{kind}Saved the lesson as {}. Give that file to your class.", path.display()));
        Ok(())
    }

    pub(super) fn open_class(&mut self, folder: &std::path::Path) -> Result<()> {
        self.show(dialogs::ClassResults { class: Class::read(folder)?, folder: folder.into() });
        Ok(())
    }

    pub(super) fn handle_class(&mut self, command: ClassCommand) -> Result<()> {
        let titles = Vec::from_iter(self.learn.lessons.iter().map(|lesson| lesson.title.clone()));
        match command {
            ClassCommand::AskForPractice => {
                let own = self
                    .practicing
                    .as_ref()
                    .map_or(self.workspace.as_ref(), |practicing| practicing.set_aside.0.as_ref());
                self.show(dialogs::PracticeSetup::new(
                    own.filter(|own| !own.project.is_sample())
                        .map(|own| format!("Your layers ({})", own.name())),
                ));
            }
            ClassCommand::StartPractice { recipe, offers_fixes, on_sample } => {
                self.start_practice(recipe, offers_fixes, on_sample, false)
            }
            ClassCommand::PracticeOfLesson(Practice { faults, seed }) => {
                self.start_practice(Recipe::of_all_kinds(faults, seed), true, true, true)
            }
            ClassCommand::ScorePractice => {
                if let (Some(practicing), Some(workspace)) = (&self.practicing, &self.workspace) {
                    let (set, analysis) = (practicing.set.clone(), workspace.project.analysis.clone());
                    self.start(move |progress| set.score(&analysis, progress), Self::show_score);
                }
            }
            ClassCommand::EndPractice => self.end_practice(),
            ClassCommand::AskToMakeLesson => {
                let number = (1..)
                    .find(|number| !titles.contains(&format!("From our county, case {number}")))
                    .unwrap_or(1);
                self.show(dialogs::MakeLesson::new(format!("From our county, case {number}")));
            }
            ClassCommand::MakeLesson { title, changes_names } => self.make_lesson(title, changes_names)?,
            ClassCommand::AskForResults => self.show(dialogs::MyResults::new(
                self.learn.results.with_lessons(&titles),
                super::saving::proposed_folder(None),
            )),
            ClassCommand::ExportResults { learner, folder } => {
                self.learn.results.learner = learner;
                self.learn.store_results();
                let page = self.learn.results.with_lessons(&titles).export(&folder)?;
                self.say(format!(
                    "Exported {}, and the CSV file beside it for your trainer.",
                    page.display()
                ));
            }
            ClassCommand::ClearResults => {
                self.learn.results = Default::default();
                self.learn.store_results();
                self.learn.go_to(0);
            }
            ClassCommand::AskForClass => self.ask_to_open(ToOpen::Class),
        }
        Ok(())
    }
}
