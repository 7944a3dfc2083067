//! Draws the top bar, with the menus, the view tabs, the search field and the Save button.

use egui::{Margin, RichText, Ui};

use super::command::MsagExport;
use super::map::BasemapChoice;
use super::next_month::MonthCommand;
use super::preferences::Theme;
use super::search::Search;
use super::selecting::Choice;
use super::selection::Combining;
use super::teaching::ClassCommand;
use super::theme::{self, tokens};
use super::tools::Tool;
use super::views::review::ListCommand;
use super::widgets::{command_button, primary, right_aligned};
use super::workspace::Workspace;
use super::{Action, Command, Shell, View};
use crate::data::schema::LayerId;
use crate::output::render::Colouring;
use crate::support::wording::{Units, count};

fn items<const N: usize>(ui: &mut Ui, commands: &mut Vec<Command>, enabled: bool, list: [Command; N]) {
    for command in list {
        command_button(ui, commands, enabled, command);
    }
}

pub fn choices<T: PartialEq + Clone>(
    ui: &mut Ui,
    commands: &mut Vec<Command>,
    current: &T,
    options: &[T],
    command: fn(T) -> Command,
) {
    // Menus remove their items' outlines, but a radio button is invisible without one.
    let outline = ui.ctx().global_style().visuals.widgets.inactive.bg_stroke;
    let usual = std::mem::replace(&mut ui.visuals_mut().widgets.inactive.bg_stroke, outline);
    for option in options {
        if ui.radio(option == current, command(option.clone()).label()).clicked() {
            commands.push(command(option.clone()));
        }
    }
    ui.visuals_mut().widgets.inactive.bg_stroke = usual;
}

pub fn basemap_items(ui: &mut Ui, shell: &mut Shell) {
    let current = &shell.preferences.basemap;
    let mut options = vec![BasemapChoice::None, BasemapChoice::OpenStreetMap, BasemapChoice::UsgsImagery];
    if !options.contains(current) {
        options.push(current.clone());
    }
    choices(ui, &mut shell.commands, current, &options, Command::SetBasemap);
    items(ui, &mut shell.commands, true, [Command::AskForTileAddress, Command::AskForTileFile]);
    ui.separator();
    items(ui, &mut shell.commands, true, [Command::AskForReferences, Command::AskForWebAddress]);
    ui.separator();
    ui.label(
        RichText::new("An online basemap tells its server\nwhich area you are looking at.").small().weak(),
    );
}

fn file_menu(ui: &mut Ui, view: View, workspace: Option<&Workspace>, commands: &mut Vec<Command>) {
    use Command::*;
    let open = workspace.is_some();
    let has = |layer| workspace.is_some_and(|workspace| workspace.project.model().tables.has(layer));
    items(ui, commands, true, [Open, AskForReferences, AskForWebAddress, OpenSample]);
    items(ui, commands, open, [SetUpLayers]);
    items(ui, commands, has(LayerId::Roads), [OpenAliases, LocateList]);
    ui.separator();
    items(
        ui,
        commands,
        open,
        [
            Month(MonthCommand::AskForNewer),
            Month(MonthCommand::AskForEarlier),
            ErrorList(ListCommand::AskToOpen),
        ],
    );
    ui.separator();
    items(ui, commands, open, [Save, SaveProjectAs, SaveCopies, RestoreBackup]);
    ui.separator();
    items(ui, commands, open, [ShowReadiness, MakeSubmission(super::dialogs::SubmissionPage::Files), Export]);
    ui.menu_button("Export MSAG", |ui| {
        items(
            ui,
            commands,
            has(LayerId::Msag),
            [ExportMsag(MsagExport::Analyzed), ExportMsag(MsagExport::ChangeList)],
        );
        items(ui, commands, has(LayerId::Ali), [ExportAliCorrections]);
        items(ui, commands, has(LayerId::Roads), [ExportMsag(MsagExport::Generated)]);
    });
    items(ui, commands, has(LayerId::Roads) || has(LayerId::Points) || view == View::Learn, [SavePicture]);
    ui.separator();
    items(ui, commands, open, [Close]);
    items(ui, commands, true, [Quit]);
}

fn edit_menu(ui: &mut Ui, view: View, workspace: Option<&Workspace>, commands: &mut Vec<Command>) {
    use Command::*;
    let workspace = if view == View::Learn { None } else { workspace };
    let steps = workspace
        .map_or([None; 2], |workspace| [workspace.project.next_undo(), workspace.project.next_redo()]);
    for (step, command) in steps.into_iter().zip([Undo, Redo]) {
        command_button(ui, commands, step.is_some(), command);
        if let Some(step) = step {
            ui.label(RichText::new(&step.title).small().weak());
        }
    }
    ui.separator();
    let selected =
        workspace.is_some_and(|workspace| workspace.focus.feature.is_some()) && view == View::Review;
    items(
        ui,
        commands,
        selected,
        [Action::Edit, Action::SetField, Action::Except, Action::ToBeChecked].map(Act),
    );
    items(
        ui,
        commands,
        selected && workspace.is_some_and(|workspace| workspace.focus.road.is_some()),
        [Act(Action::Reverse)],
    );
    let has = |layer| {
        workspace.is_some_and(|workspace| workspace.project.model().tables.has(layer)) && view == View::Review
    };
    items(
        ui,
        commands,
        has(LayerId::Msag) && workspace.is_some_and(|workspace| workspace.focus.road.is_some()),
        [Act(Action::AddToMsag)],
    );
    items(
        ui,
        commands,
        selected && workspace.is_some_and(|workspace| workspace.deletable().is_some()),
        [Act(Action::Delete)],
    );
    ui.separator();
    tool_items(ui, commands, workspace.filter(|_| view == View::Review), Tool::ON_THE_BAR);
    ui.separator();
    items(
        ui,
        commands,
        workspace.is_some(),
        [
            RenameStreet,
            CheckNames,
            ApplySafeFixes,
            ReviewInBatches,
            ListExceptions,
            ErrorList(ListCommand::ChooseCodes),
            ListAllowances,
            CheckSettings,
            EditWords,
        ],
    );
    let mut sets_dates = workspace.is_some_and(|workspace| workspace.project.sets_dates() == Some(true));
    if ui
        .add_enabled(workspace.is_some(), egui::Checkbox::new(&mut sets_dates, SetDates(true).label()))
        .changed()
    {
        commands.push(SetDates(sets_dates));
    }
}

fn tool_items<const N: usize>(
    ui: &mut Ui,
    commands: &mut Vec<Command>,
    workspace: Option<&Workspace>,
    tools: [Tool; N],
) {
    for tool in tools {
        command_button(
            ui,
            commands,
            workspace.is_some_and(|workspace| tool.can_be_used(workspace)),
            Command::Act(Action::Take(tool)),
        );
    }
}

/// Lists the ways to select. `workspace` is `None` where there is nothing to select from.
pub fn selection_items(ui: &mut Ui, workspace: Option<&Workspace>, commands: &mut Vec<Command>) {
    use Command::*;
    let feature = workspace.and_then(|workspace| workspace.focus.feature);
    let street = Choice::Street(feature.unwrap_or(crate::data::schema::Feature::point(0)));
    items(ui, commands, workspace.is_some(), [SelectByAttributes]);
    tool_items(ui, commands, workspace, [Tool::SelectBox, Tool::SelectLasso]);
    items(
        ui,
        commands,
        feature.is_some_and(|feature| feature.layer.is_points_or_roads()),
        [Select(street, Combining::New)],
    );
    items(
        ui,
        commands,
        workspace.is_some(),
        [Select(Choice::Others, Combining::New), Act(Action::SelectAll)],
    );
    items(ui, commands, feature.is_some(), [Act(Action::ZoomToSelection), ExportSelection]);
}

fn tools_menu(ui: &mut Ui, view: View, workspace: Option<&Workspace>, commands: &mut Vec<Command>) {
    use Command::*;
    items(ui, commands, workspace.is_some(), [ShowTable(None)]);
    let workspace = workspace.filter(|_| view == View::Review);
    items(ui, commands, workspace.is_some(), [CalculateField(None), AddField]);
    ui.separator();
    selection_items(ui, workspace, commands);
    ui.separator();
    items(ui, commands, workspace.is_some(), [Merge]);
    tool_items(
        ui,
        commands,
        workspace,
        [Tool::DrawPolygon, Tool::CutPolygon, Tool::ReshapePolygon, Tool::Annex],
    );
    ui.separator();
    tool_items(ui, commands, workspace, [Tool::Measure]);
    ui.separator();
    items(
        ui,
        commands,
        workspace.is_some_and(|workspace| workspace.focus.finding.is_some()),
        [Class(ClassCommand::AskToMakeLesson)],
    );
}

fn view_menu(ui: &mut Ui, shell: &mut Shell) {
    use Command::*;
    items(ui, &mut shell.commands, true, [Action::Previous, Action::Next, Action::ZoomToSelection].map(Act));
    items(ui, &mut shell.commands, true, [ZoomToAll, Find, Act(Action::Filter), ToggleLayers]);
    ui.separator();
    ui.menu_button("Basemap", |ui| basemap_items(ui, shell));
    let (commands, preferences) = (&mut shell.commands, &shell.preferences);
    ui.menu_button("Color fishbones", |ui| {
        choices(
            ui,
            commands,
            &preferences.colouring,
            &[Colouring::Status, Colouring::Side, Colouring::Length],
            SetColouring,
        )
    });
    ui.menu_button("Units", |ui| {
        choices(ui, commands, &preferences.units, &[Units::Feet, Units::Metres], SetUnits)
    });
    ui.menu_button("Theme", |ui| {
        choices(ui, commands, &preferences.theme, &[Theme::System, Theme::Light, Theme::Dark], SetTheme)
    });
    ui.separator();
    items(ui, commands, true, [Larger, Smaller, NormalSize, Present]);
}

/// Shows a menu that scrolls where the window is too low for it.
fn long_menu(ui: &mut Ui, title: &str, items: impl FnOnce(&mut Ui)) {
    let height = ui.ctx().content_rect().height() - 56.0;
    ui.menu_button(title, |ui| {
        egui::ScrollArea::vertical().max_height(height).min_scrolled_height(height).show(ui, items)
    });
}

pub fn ui(
    ui: &mut Ui,
    view: View,
    workspace: Option<&Workspace>,
    can_save: bool,
    search: &mut Search,
    shell: &mut Shell,
) {
    let tokens = tokens(ui);
    egui::Panel::top("menu").frame(tokens.panel_frame().inner_margin(Margin::symmetric(8, 6))).show(
        ui,
        |ui| {
            ui.horizontal(|ui| {
                ui.allocate_ui(egui::vec2(226.0, 25.0), |ui| {
                    egui::MenuBar::new().ui(ui, |ui| {
                        (ui.spacing_mut().button_padding, ui.spacing_mut().item_spacing.x) =
                            (egui::vec2(8.0, 4.0), 0.0);
                        long_menu(ui, "File", |ui| file_menu(ui, view, workspace, &mut shell.commands));
                        long_menu(ui, "Edit", |ui| edit_menu(ui, view, workspace, &mut shell.commands));
                        long_menu(ui, "View", |ui| view_menu(ui, shell));
                        long_menu(ui, "Tools", |ui| tools_menu(ui, view, workspace, &mut shell.commands));
                        ui.menu_button("Help", |ui| {
                            items(
                                ui,
                                &mut shell.commands,
                                true,
                                [Command::Manual, Command::Keys, Command::About],
                            )
                        });
                    });
                });
                ui.separator();
                for tab in View::ALL {
                    let (command, current) = (Command::Show(tab), view == tab);
                    let text = RichText::new(command.label())
                        .font(theme::bold(theme::TEXT_SIZE))
                        .color(if current { tokens.accent } else { tokens.quiet });
                    if ui
                        .add(egui::Button::selectable(current, text))
                        .on_hover_text(command.keys(ui.ctx()).concat())
                        .clicked()
                    {
                        shell.commands.push(command);
                    }
                }
                if let Some(workspace) = workspace {
                    right_aligned(ui, |ui| save_and_search(ui, view, workspace, can_save, search, shell));
                }
            });
        },
    );
}

fn save_and_search(
    ui: &mut Ui,
    view: View,
    workspace: &Workspace,
    can_save: bool,
    search: &mut Search,
    shell: &mut Shell,
) {
    let unsaved = workspace.project.unsaved_count();
    let label = if unsaved > 0 { format!("Save ({})", count(unsaved, "edit")) } else { "Save".into() };
    if can_save
        && primary(ui, workspace.project.has_unsaved_work() || workspace.editor.is_some(), &label).clicked()
    {
        shell.commands.push(Command::Save);
    }
    if workspace.has_map() && view != View::Learn {
        let width = (ui.available_width() - 30.0).min(280.0);
        search.ui(ui, width, workspace, &mut shell.commands);
    }
}
