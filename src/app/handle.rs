//! Turns key presses and dropped files into commands, and carries out all commands.

use egui::ViewportCommand;

use super::answer::{Next, ToOpen};
use super::dialogs::{self, Message};
use super::preferences::{Preferences, Theme};
use super::{App, Command, Status, View};
use crate::app::Action;

const PRESENTATION_SCALE: f32 = 1.35;
/// How much “Larger text” and “Smaller text” change the scale.
const SCALE_STEP: f32 = 0.1;

/// Takes the typed text, or the Delete key, out of a frame's events, and returns what it does to a cell.
fn take_keys_for_a_cell(events: &mut Vec<egui::Event>) -> Option<Action> {
    use egui::{Event, Key};
    let typed = String::from_iter(
        events
            .iter()
            .filter_map(|event| if let Event::Text(text) = event { Some(text.as_str()) } else { None }),
    );
    let deletes =
        events.iter().any(|event| matches!(event, Event::Key { key: Key::Delete, pressed: true, .. }));
    if typed.is_empty() && !deletes {
        return None;
    }
    events.retain(|event| !matches!(event, Event::Text(_) | Event::Key { .. }));
    Some(if deletes { Action::ClearCells } else { Action::Type(typed) })
}

impl App {
    pub(super) fn take_input(&mut self) {
        let typing = self.ctx.egui_wants_keyboard_input() || egui::Popup::is_any_open(&self.ctx);
        let has_table = self.view == View::Review
            && self.workspace.as_ref().is_some_and(|workspace| workspace.attribute_table.is_open);
        // On a cell, keys edit it as they do in a spreadsheet, and are no shortcuts.
        let is_on_a_cell = has_table
            && !typing
            && self.dialogs.is_empty()
            && self
                .workspace
                .as_ref()
                .is_some_and(|workspace| workspace.tool.is_none() && workspace.current_field().is_some());
        let (is_in_a_lesson, is_reading) =
            (self.view == View::Learn && self.dialogs.is_empty(), self.manual.is_open);
        let (commands, has_dialog) = (&mut self.shell.commands, !self.dialogs.is_empty());
        let closing = self.ctx.input_mut(|input| {
            let dropped: Vec<_> = input.raw.dropped_files.iter().map(|file| file.path().to_owned()).collect();
            if !dropped.is_empty() && !has_dialog {
                commands.push(Command::OpenPaths(dropped));
            }
            let usable: Vec<Command> = Command::with_keys()
                .into_iter()
                .filter(|command| !(has_table && matches!(command, Command::Act(Action::ApplyFix(_)))))
                .filter(|command| {
                    *command == Command::Manual || (!has_dialog && (!typing || command.works_while_typing()))
                })
                .collect();
            let before = commands.len();
            // A clicker must turn the page even while a lesson's text field has the keyboard.
            for (key, action) in [(egui::Key::PageUp, Action::Previous), (egui::Key::PageDown, Action::Next)]
            {
                if is_in_a_lesson && input.consume_key(egui::Modifiers::NONE, key) {
                    commands.push(Command::Act(action));
                }
            }
            if is_reading && input.consume_key(egui::Modifiers::NONE, egui::Key::Escape) {
                commands.push(Command::Manual);
            }
            if is_on_a_cell {
                commands.extend(take_keys_for_a_cell(&mut input.events).map(Command::Act));
            }
            // Keys are handled in the order pressed, since several can arrive in one frame.
            input.events.retain(|event| {
                match event {
                    egui::Event::Copy if has_table && !typing && !has_dialog => {
                        commands.push(Command::Act(Action::Copy))
                    }
                    egui::Event::Paste(text) if has_table && !typing && !has_dialog => {
                        commands.push(Command::Act(Action::Paste(text.clone())))
                    }
                    _ => {}
                }
                let &egui::Event::Key { key, pressed: true, modifiers, .. } = event else { return true };
                let is_pressed = |shortcut: &egui::KeyboardShortcut| {
                    shortcut.logical_key == key && modifiers.matches_logically(shortcut.modifiers)
                };
                // Shift+Down also matches the shortcut Down, so prefer the shortcut that includes Shift.
                let fit = |command: &Command| {
                    command
                        .shortcuts()
                        .into_iter()
                        .filter(is_pressed)
                        .map(|shortcut| shortcut.modifiers.shift)
                        .max()
                };
                let command =
                    usable.iter().filter(|command| fit(command).is_some()).max_by_key(|command| fit(command));
                commands.extend(command.cloned());
                command.is_none()
            });
            // A shortcut that opens a text field must not also type its letter there.
            input
                .events
                .retain(|event| typing || commands.len() == before || !matches!(event, egui::Event::Text(_)));
            input.viewport().close_requested()
        });
        if closing && !self.may_close {
            self.ctx.send_viewport_cmd(ViewportCommand::CancelClose);
            self.shell.commands.push(Command::Quit);
        }
    }

    pub(super) fn handle_commands(&mut self) {
        while !self.shell.commands.is_empty() {
            let command = self.shell.commands.remove(0);
            let may_interrupt = command == Command::Quit && self.job_can_be_cancelled;
            if self.job.is_running() && !command.only_looks() && !may_interrupt {
                // The command could act on rows that the job is about to change. A cell being edited stays open.
                self.status =
                    Status::Problem("That was not done, since Fishbone was still busy. Try it again.".into());
            } else if let Some(why) =
                self.practicing.as_ref().and_then(|practicing| practicing.refusal(&command))
            {
                self.status = Status::Warning(why.into());
            } else if !(self.view == View::Learn && self.learn.handle(&command)) {
                self.handle(command);
            }
        }
    }

    fn handle(&mut self, command: Command) {
        use Command::*;
        if matches!(command, Act(Action::Escape) | Undo) && self.cancel_editing() {
            return;
        }
        if self.view == View::Review && self.handle_in_tool(&command) {
            return;
        }
        if !matches!(
            command,
            Act(Action::Type(_))
                | CancelJob
                | ZoomIn
                | ZoomOut
                | Larger
                | Smaller
                | NormalSize
                | Keys
                | Manual
        ) && !self.finish_editing(command == EditNextCell)
        {
            return;
        }
        match command {
            Open => self.show(dialogs::Open::new(None)),
            OpenPaths(paths) => self.open_paths(paths),
            OpenSample => self.open_sample(),
            SetUpLayers => self.set_up_layers(),
            AskForReferences => self.show(dialogs::Open::to(dialogs::OpenAs::References)),
            OpenReferences(paths) => self.open_references(paths),
            AskForWebAddress => self.show(dialogs::WebAddress::new(self.proposed_folder())),
            ToggleLayers => {
                if let Some(workspace) = &mut self.workspace {
                    workspace.layers_panel.is_open =
                        !workspace.layers_panel.is_open || self.view != View::Review;
                    self.view = View::Review;
                }
            }
            Layer(id, action) => self.act_on_layer(id, action),
            ShowWarnings => self.show(Message::new(
                "Notes on the layers",
                self.workspace.iter().flat_map(|workspace| workspace.warnings.clone()).collect(),
            )),
            Save => self.save(Default::default(), None),
            SaveProjectAs => self.ask_for_project(Default::default(), None),
            SaveCopies => self.ask_for_copies(),
            RestoreBackup => self.list_backups(),
            Export => self.export(),
            ExportMsag(which) => self.export_msag(which),
            SavePicture => self.save_picture(),
            Close if self.practicing.is_some() => self.end_practice(),
            Close => self.after_saving(Next::Close),
            Quit => self.after_saving(Next::Quit),
            CancelJob => {
                self.job.cancel();
                self.say("Canceled.");
            }

            Class(command) => self.handle_class(command).unwrap_or_else(|error| self.fail(error)),
            Month(command) => self.handle_month(command),
            ErrorList(command) => self.handle_list_command(command),

            Undo | Redo => self.undo_or_redo(command == Redo),
            StartEditing(editor) => {
                if let Some(workspace) = &mut self.workspace {
                    workspace.editor = Some(editor);
                }
            }
            FinishEditing | EditNextCell => {}
            Act(Action::Escape) if self.job.is_running() && self.job_can_be_cancelled => {
                self.handle(CancelJob)
            }
            ApplySafeFixes => self.list_safe_fixes(),
            ListExceptions => self.show_with_project(dialogs::ExceptionList::new),
            CheckSettings => self.show_with_project(dialogs::CheckSettings::new),
            ListAllowances => self.show_with_project(dialogs::AllowanceList::new),
            EditWords => self.show_with_project(dialogs::Words::new),
            AddRecord | SplitRecord | MergeRecords => self.change_records(&command),
            MarkRequests(places, state) => {
                if let Some(workspace) = &mut self.workspace {
                    workspace.project.ledger_mut().set_state(&places, state);
                }
            }
            SetReason(place, reason) => {
                if let Some(request) = self
                    .workspace
                    .as_mut()
                    .and_then(|workspace| workspace.project.ledger_mut().requests.get_mut(place))
                {
                    request.reason = reason;
                }
            }
            ExportAliCorrections => self.show(dialogs::AliCorrections::new(self.proposed_folder())),
            RenameStreet => {
                let name = self
                    .workspace
                    .as_ref()
                    .and_then(|workspace| Some(workspace.project.model().road_name(workspace.focus.road?)));
                self.show(dialogs::RenameStreet::new(name.unwrap_or_default(), self.proposed_folder()));
            }
            CheckNames => self.show(dialogs::CheckNames::new(self.proposed_folder())),
            LocateList => self.ask_to_open(ToOpen::AddressList),
            OpenAliases => self.ask_to_open(ToOpen::Aliases),
            SetConvention(convention) => {
                self.change_settings(move |settings| settings.convention = convention)
            }
            MovePoint(row, to) => self.move_point(row, to),
            Stroke(stroke) => self.make_stroke(stroke),
            ShowTable(layer) => self.show_table(layer),
            Select(choice, combining) => self.select(choice, combining),
            SelectByAttributes | CalculateField(_) | ListValues(_) | AddField | AskToAnnex(_) => {
                self.ask_about_the_layer(command)
            }
            ExportSelection => self.ask_to_export_selection(),
            Merge => self.ask_to_merge(),
            MeasureFrom(position) => {
                if let Some(workspace) = &mut self.workspace {
                    workspace.tool = Some(super::tools::InHand::measuring_from(position, workspace));
                }
            }
            ReviewInBatches => self.review_in_batches(),
            ShowReadiness => self.show(dialogs::ReadyToSubmit::default()),
            MakeSubmission(page) => self.make_submission(page, None),
            ShowFeatures(features, why) => self.show_features(features, &why),
            ListStage(stage) => {
                if let Some(workspace) = &mut self.workspace {
                    workspace.arrangement.checks = stage.checks().collect();
                    self.view = super::View::Review;
                }
            }
            SetDates(sets_dates) => {
                let edits = self
                    .workspace
                    .as_mut()
                    .map(|workspace| workspace.project.choose_to_set_dates(sets_dates));
                self.perform("Set DateUpdate on the changed rows".into(), edits.unwrap_or_default());
            }

            ZoomToAll => self.map.show_everything(),
            ZoomIn => self.map.zoom_by(1.0),
            ZoomOut => self.map.zoom_by(-1.0),
            Find => self.search.wants_focus = true,
            GoTo(suggestion) => self.go_to(suggestion),
            Search(text) => self.search(text),
            OpenScreen => self.ask_to_open(ToOpen::Screen),
            EditLayout => self.show(dialogs::LayoutEditor::new(&self.shell.preferences.ali_layout)),
            OpenLesson => self.ask_to_open(ToOpen::Lesson),

            Show(view) => {
                // The views share one map, so move it to the new view's selection.
                if std::mem::replace(&mut self.view, view) != view {
                    self.handle(Act(Action::ZoomToSelection));
                }
                if view == View::Call {
                    self.call.enter();
                }
            }
            SetTheme(theme) => self.prefer(|preferences| preferences.theme = theme),
            SetUnits(units) => self.prefer(|preferences| preferences.units = units),
            SetColouring(colouring) => self.prefer(|preferences| preferences.colouring = colouring),
            SetBasemap(choice) => self.prefer(|preferences| preferences.basemap = choice),
            AskForTileAddress => self.show(dialogs::TileAddress::new(&self.shell.preferences.basemap)),
            AskForTileFile => self.ask_to_open(ToOpen::Tiles),
            Larger => self.prefer(|preferences| preferences.scale += SCALE_STEP),
            Smaller => self.prefer(|preferences| preferences.scale -= SCALE_STEP),
            NormalSize => self.prefer(|preferences| preferences.scale = 1.0),
            Present => {
                self.shell.presenting ^= true;
                self.ctx.send_viewport_cmd(ViewportCommand::Fullscreen(self.shell.presenting));
                self.apply_preferences();
            }
            Manual if self.manual.is_open => self.manual.is_open = false,
            Manual => self.manual.open_at(self.page_of_the_manual()),
            Keys => self.show(dialogs::Keys),
            About => self.show(dialogs::about(self.shell.home.as_deref())),

            Act(action) => match self.view {
                View::Review => self.handle_in_review(action),
                View::Msag => self.handle_in_msag(action),
                View::Call => self.call.handle(&action),
                View::Changes => self.handle_in_changes(action),
                View::Learn if action == Action::Escape && self.shell.presenting => self.handle(Present),
                View::Learn => {}
            },
        }
    }

    /// Returns the page that is about what the window shows.
    fn page_of_the_manual(&self) -> &'static str {
        match (self.dialogs.last().and_then(|dialog| dialog.page_of_the_manual()), self.view, &self.workspace)
        {
            (Some(page), ..) => page,
            _ if self.practicing.is_some() => "trainer.md#practice-on-your-own-county",
            (_, View::Learn, _) => "trainer.md",
            (_, View::Call, _) => "trainer.md#where-would-this-call-land",
            (_, View::Msag, _) => "coordinator.md",
            (_, View::Changes, _) => "next-month.md",
            (_, View::Review, None) => "first-job.md",
            (_, View::Review, Some(workspace)) if workspace.attribute_table.is_open => "tools.md",
            (_, View::Review, Some(workspace)) if workspace.shows_error_list() => {
                "next-month.md#the-states-error-list"
            }
            (_, View::Review, Some(workspace)) if workspace.layers_panel.is_open => "layers.md",
            (_, View::Review, Some(_)) => "technician.md",
        }
    }

    /// Lets the active tool handle Escape, Enter, Backspace and Undo. Returns whether it handled the command.
    fn handle_in_tool(&mut self, command: &Command) -> bool {
        let Some(workspace) = self.workspace.as_mut().filter(|workspace| workspace.editor.is_none()) else {
            return false;
        };
        let Some(in_hand) = &mut workspace.tool else { return false };
        match command {
            Command::Act(Action::Escape) if in_hand.give_up_line() => {}
            Command::Act(Action::Escape) => workspace.tool = None,
            Command::Act(Action::Edit) => {
                self.shell.commands.extend(in_hand.finish(self.ctx.input(|input| input.modifiers)))
            }
            Command::Act(Action::FollowRoads) => in_hand.follows_roads ^= true,
            Command::Act(Action::TakeBackVertex) | Command::Undo => return in_hand.take_back_vertex(),
            _ => return false,
        }
        true
    }

    fn show_with_project<D: dialogs::Dialog + 'static>(
        &mut self,
        dialog: impl FnOnce(&crate::project::Project) -> D,
    ) {
        if let Some(dialog) = self.workspace.as_ref().map(|workspace| dialog(&workspace.project)) {
            self.show(dialog);
        }
    }

    pub(super) fn prefer(&mut self, change: impl FnOnce(&mut Preferences)) {
        change(&mut self.shell.preferences);
        self.apply_preferences();
        if let Some(Err(error)) = self.shell.home.as_ref().map(|home| self.shell.preferences.store(home)) {
            self.status = Status::Problem(format!("The preferences were not saved: {error}"));
        }
    }

    pub(super) fn apply_preferences(&mut self) {
        let preferences = &mut self.shell.preferences;
        preferences.scale = ((preferences.scale * 10.0).round() / 10.0)
            .clamp(*Preferences::SCALES.start(), *Preferences::SCALES.end());
        self.ctx.set_zoom_factor(
            preferences.scale * if self.shell.presenting { PRESENTATION_SCALE } else { 1.0 },
        );
        self.ctx.set_theme(match preferences.theme {
            Theme::System => egui::ThemePreference::System,
            Theme::Light => egui::ThemePreference::Light,
            Theme::Dark => egui::ThemePreference::Dark,
        });
        self.shell.basemap.choose(&preferences.basemap, self.shell.home.as_deref(), &self.ctx);
    }

    pub(super) fn quit(&mut self) {
        self.may_close = true;
        self.ctx.send_viewport_cmd(ViewportCommand::Close);
    }
}
