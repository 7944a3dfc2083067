//! The addressing coordinator's dialogs: renaming a street, and checking proposed names.

use std::collections::BTreeSet;
use std::path::PathBuf;

use egui::Ui;

use super::{AskPath, Dialog, DialogContext, Flow, buttons, first_field, lines, list_area};
use crate::app::answer::PathRequest;
use crate::app::theme::tokens;
use crate::app::widgets::{problem, quiet, small, strong, text_field};
use crate::engine::edit::Edits;
use crate::engine::index::Model;
use crate::engine::msag::proposed_names::{self, NamesInUse, Proposal};
use crate::engine::record::Finished;
use crate::engine::tools::{NamedStreet, Renamed, rename_street};
use crate::project::Project;
use crate::support::error::Result;

/// What the user has typed and chosen for a rename.
#[derive(Clone, Default, PartialEq)]
struct Wanted {
    from: String,
    to: String,
    /// The communities in which the street keeps its name.
    spared: BTreeSet<String>,
}

struct Plan {
    wanted: Wanted,
    communities: Vec<String>,
    outcome: Result<(Renamed, Finished)>,
    /// The names in use that the new one could be taken for.
    conflicts: Vec<String>,
}

impl Plan {
    fn new(model: &Model, names: &NamesInUse, wanted: Wanted) -> Self {
        let street = NamedStreet::find(model, &wanted.from);
        let communities: Vec<String> = street.communities().into_iter().map(String::from).collect();
        let street = street.only_in(&(&BTreeSet::from_iter(communities.iter().cloned()) - &wanted.spared));
        let mut edits = Edits::new(model);
        let outcome = rename_street(&mut edits, &street, &wanted.to).map(|renamed| (renamed, edits.finish()));
        let conflicts = names.warnings_for_renaming(model, &wanted.from, &wanted.to);
        Self { wanted, communities, outcome, conflicts }
    }
}

pub struct RenameStreet {
    wanted: Wanted,
    names: Option<NamesInUse>,
    plan: Option<Plan>,
    folder: PathBuf,
    has_had_focus: bool,
}

impl RenameStreet {
    pub fn new(from: String, folder: PathBuf) -> Self {
        Self {
            wanted: Wanted { from, ..Wanted::default() },
            names: None,
            plan: None,
            folder,
            has_had_focus: false,
        }
    }
}

impl Dialog for RenameStreet {
    fn title(&self) -> String {
        "Rename a street".into()
    }

    fn width(&self) -> f32 {
        620.0
    }

    fn ui(&mut self, ui: &mut Ui, context: &mut DialogContext) -> Flow {
        let Some(model) = context.project.map(Project::model) else { return Flow::Close };
        quiet(ui, "It is renamed on its points, centerlines, MSAG records and ALI records, as one step.");
        ui.horizontal(|ui| {
            first_field(ui, &mut self.wanted.from, "Name now", "Name now", 280.0, &mut self.has_had_focus);
            ui.label("to");
            text_field(ui, &mut self.wanted.to, "New name", "New name", 280.0);
        });
        self.plan.take_if(|plan| plan.wanted != self.wanted);
        let names = self.names.get_or_insert_with(|| NamesInUse::of(model));
        let plan = self.plan.get_or_insert_with(|| Plan::new(model, names, self.wanted.clone()));
        if plan.communities.len() > 1 {
            ui.horizontal_wrapped(|ui| {
                ui.label("Rename it in:");
                for community in &plan.communities {
                    let mut is_chosen = !self.wanted.spared.contains(community);
                    let title = if community.is_empty() { "No community" } else { community };
                    if ui.checkbox(&mut is_chosen, title).changed() && !self.wanted.spared.remove(community) {
                        self.wanted.spared.insert(community.clone());
                    }
                }
            });
        }
        match &plan.outcome {
            Ok((renamed, _)) => {
                ui.add(egui::Label::new(strong(renamed.sentences.join(" "))).wrap());
                for conflict in &plan.conflicts {
                    small(ui, conflict, tokens(ui).warning);
                }
                ui.scope(|ui| {
                    ui.set_max_height(220.0);
                    ui.spacing_mut().item_spacing.y = 2.0;
                    lines(
                        ui,
                        &Vec::from_iter(
                            renamed
                                .addresses
                                .iter()
                                .map(|address| format!("{} becomes {}", address.old, address.new)),
                        ),
                    );
                });
            }
            Err(_) if self.wanted.to.trim().is_empty() || self.wanted.from.trim().is_empty() => {}
            Err(error) => problem(ui, error.to_string()),
        }
        match (buttons(ui, plan.outcome.is_ok(), &["Rename", "Cancel"]), self.plan.take()) {
            (Some(0), Some(Plan { outcome: Ok((renamed, finished)), .. })) => {
                if !renamed.addresses.is_empty() {
                    let why = "The street is renamed. Save this list to tell the residents and the post office, or cancel.";
                    context.ask(AskPath::new(
                        "The affected addresses",
                        why,
                        &self.folder.join("renamed-addresses.xlsx"),
                        PathRequest::Table(renamed.table(model).into()),
                    ));
                }
                context
                    .perform_finished(format!("Rename {} to {}", self.wanted.from, self.wanted.to), finished);
                Flow::Close
            }
            (Some(_), _) => Flow::Close,
            (None, plan) => {
                self.plan = plan;
                Flow::Stay
            }
        }
    }
}

pub struct CheckNames {
    text: String,
    names: Option<NamesInUse>,
    proposals: Vec<Proposal>,
    folder: PathBuf,
}

impl CheckNames {
    pub fn new(folder: PathBuf) -> Self {
        Self { text: String::new(), names: None, proposals: Vec::new(), folder }
    }
}

impl Dialog for CheckNames {
    fn title(&self) -> String {
        "Check proposed names".into()
    }

    fn width(&self) -> f32 {
        620.0
    }

    fn ui(&mut self, ui: &mut Ui, context: &mut DialogContext) -> Flow {
        let Some(model) = context.project.map(Project::model) else { return Flow::Close };
        quiet(
            ui,
            "Type or paste one name on each line. They are compared with the names in use, old names, and each other.",
        );
        let typing = egui::TextEdit::multiline(&mut self.text).desired_rows(4).desired_width(f32::INFINITY);
        let field = egui::ScrollArea::vertical()
            .id_salt("typed")
            .max_height(110.0)
            .show(ui, |ui| ui.add(typing))
            .inner
            .accessible_name("Proposed names");
        if self.names.is_none() {
            field.request_focus();
        }
        let names = self.names.get_or_insert_with(|| NamesInUse::of(model));
        if field.changed() {
            self.proposals = names.check(model, &proposed_names::in_lines(&self.text));
        }
        list_area(ui, 420.0).show(ui, |ui| {
            ui.spacing_mut().item_spacing.y = 2.0;
            for Proposal { name, conflicts } in &self.proposals {
                ui.label(strong(name));
                if conflicts.is_empty() {
                    ui.colored_label(tokens(ui).good, "    No conflict.");
                }
                for (conflict, other) in conflicts {
                    ui.colored_label(tokens(ui).warning, format!("    {other} {}.", conflict.title()));
                }
            }
        });
        match buttons(ui, !self.proposals.is_empty(), &["Export…", "Close"]) {
            Some(0) => {
                let table = PathRequest::Table(proposed_names::table(&self.proposals).into());
                context.ask(AskPath::new(
                    "Export the checked names",
                    "End the name in .xlsx or .csv.",
                    &self.folder.join("proposed-names.xlsx"),
                    table,
                ));
                Flow::Stay
            }
            Some(_) => Flow::Close,
            None => Flow::Stay,
        }
    }
}
