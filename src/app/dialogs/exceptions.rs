//! The dialogs for marking findings as exceptions, and for listing and removing exceptions.

use std::collections::BTreeSet;

use egui::Ui;

use super::{Dialog, DialogContext, Flow, buttons, confirm, first_field, list_area};
use crate::app::Action;
use crate::app::theme::{ROW_HEIGHT, tokens};
use crate::app::widgets::{quiet, right_aligned};
use crate::app::{Command, View};
use crate::data::schema::Feature;
use crate::engine::checks::{Check, Finding};
use crate::engine::edit::Edit;
use crate::engine::exceptions::{CheckCode, Note};
use crate::project::Project;
use crate::support::wording::count;

/// The dialog that asks for a note when findings are marked.
pub struct ExceptionNote {
    findings: Vec<Finding>,
    /// Whether the findings are marked as to be checked. If so, they stay open and do not become exceptions.
    to_check: bool,
    text: String,
    has_had_focus: bool,
}

impl ExceptionNote {
    pub fn new(findings: Vec<Finding>, to_check: bool) -> Self {
        Self { findings, to_check, text: String::new(), has_had_focus: false }
    }
}

impl Dialog for ExceptionNote {
    fn title(&self) -> String {
        format!(
            "Mark {} as {}",
            count(self.findings.len(), "finding"),
            if self.to_check { "to be checked" } else { "an exception" }
        )
    }

    fn ui(&mut self, ui: &mut Ui, context: &mut DialogContext) -> Flow {
        let (about, hint, noun) = if self.to_check {
            (
                "They stay open. File > Export results makes a list of them, with maps.",
                "What to find out",
                "finding",
            )
        } else {
            (
                "An exception leaves the table, and stays an exception when the layers are exported again. It does not raise a match rate.",
                "Why it is right as it is",
                "exception",
            )
        };
        quiet(ui, about);
        first_field(ui, &mut self.text, "Note", hint, f32::INFINITY, &mut self.has_had_focus);
        confirm(ui, true, "Mark", &mut None, || {
            let note = Note { to_check: self.to_check, ..Note::today(&self.text) };
            let edits = context
                .project
                .map(|project| project.exception_edits(&self.findings, Some(&note)))
                .unwrap_or_default();
            let as_what = if self.to_check { " as to be checked" } else { "" };
            context.perform(format!("Mark {}{as_what}", count(edits.len(), noun)), edits);
            Ok(())
        })
    }
}

#[derive(Clone, Copy)]
enum Item {
    Placed(CheckCode, Feature),
    /// An index into the exceptions whose features no longer exist.
    Unplaced(usize),
}

/// The dialog that lists the exceptions, stale ones first. Each item is paired with whether it is stale.
pub struct ExceptionList(Vec<(Item, bool)>);

impl ExceptionList {
    pub fn new(project: &Project) -> Self {
        let exceptions = &project.analysis.exceptions;
        let stale = BTreeSet::from_iter(project.analysis.stale_exceptions());
        let placed = exceptions
            .iter()
            .map(|(check, feature, _)| (Item::Placed(check, feature), stale.contains(&(check, feature))));
        let mut items: Vec<_> =
            (0..exceptions.unplaced.len()).map(|place| (Item::Unplaced(place), true)).chain(placed).collect();
        items.sort_by_key(|&(_, stale)| !stale);
        Self(items)
    }
}

/// Returns the edits that remove some exceptions. Unplaced items must be in ascending order of index.
fn removal(project: &Project, items: &[Item]) -> Vec<Edit> {
    let exceptions = &project.analysis.exceptions;
    let (mut edits, mut kept) = (Vec::new(), exceptions.unplaced.to_vec());
    for &item in items.iter().rev() {
        match item {
            Item::Placed(check, feature) => edits.push(Edit::Exception {
                check,
                feature,
                old: exceptions.get(check, feature).cloned(),
                new: None,
            }),
            Item::Unplaced(place) => drop(kept.remove(place)),
        }
    }
    if kept.len() < exceptions.unplaced.len() {
        edits.push(Edit::Unplaced { old: exceptions.unplaced.clone(), new: kept.into() });
    }
    edits
}

/// Returns an exception's line in the list: its address, check and notes.
fn line(project: &Project, item: Item) -> String {
    let exceptions = &project.analysis.exceptions;
    let (address, check, note) = match item {
        Item::Placed(check, feature) => (
            project.model().label(feature),
            Check::with_code(check).map_or(check, Check::title),
            exceptions.get(check, feature).map(|note| Note::clone(note)).unwrap_or_default(),
        ),
        Item::Unplaced(place) => (
            exceptions.unplaced[place].feature.address.clone(),
            exceptions.unplaced[place].check.as_str(),
            exceptions.unplaced[place].note.clone(),
        ),
    };
    let mut parts = vec![address, check.to_owned()];
    for note in note.all() {
        parts.extend(note.to_check.then(|| "to be checked".to_owned()));
        parts.extend([
            note.about.as_ref().map(|about| about.other.clone()).unwrap_or_default(),
            note.date.clone(),
            note.text.clone(),
        ]);
    }
    parts.retain(|part| !part.is_empty());
    parts.join(" · ")
}

impl Dialog for ExceptionList {
    fn title(&self) -> String {
        "Exceptions".into()
    }

    fn width(&self) -> f32 {
        700.0
    }

    fn ui(&mut self, ui: &mut Ui, context: &mut DialogContext) -> Flow {
        let Some(project) = context.project else {
            return Flow::Close;
        };
        quiet(
            ui,
            if self.0.is_empty() {
                "There are none. Press X on a finding where the data is correct as it is."
            } else {
                "A stale one no longer applies: its finding or its feature is gone. Removing can be undone."
            },
        );
        let (mut removed, mut shown) = (Vec::new(), None);
        list_area(ui, 220.0).show_rows(ui, ROW_HEIGHT, self.0.len(), |ui, rows| {
            for &(item, stale) in &self.0[rows] {
                ui.horizontal(|ui| {
                    right_aligned(ui, |ui| {
                        if ui.button("Remove").clicked() {
                            removed.push(item);
                        }
                        if let Item::Placed(_, feature) = item {
                            shown = shown.or(ui.button("Show").clicked().then_some(feature));
                        }
                        ui.colored_label(tokens(ui).warning, if stale { "Stale" } else { "" });
                        ui.with_layout(egui::Layout::left_to_right(egui::Align::Center), |ui| {
                            ui.add(egui::Label::new(line(project, item)).truncate())
                        });
                    });
                });
            }
        });
        let pressed = buttons(
            ui,
            true,
            &["Done", "Clear all", "Clear the stale ones"][..1
                + usize::from(!self.0.is_empty())
                + usize::from(self.0.first().is_some_and(|item| item.1))],
        );
        removed.extend(
            self.0
                .iter()
                .filter(|&&(_, stale)| pressed == Some(1) || (pressed == Some(2) && stale))
                .map(|&(item, _)| item),
        );
        if !removed.is_empty() {
            let edits = removal(project, &removed);
            context.perform(format!("Remove {}", count(removed.len(), "exception")), edits);
            // Reopen the dialog with the remaining exceptions.
            context.command(Command::ListExceptions);
        }
        if let Some(feature) = shown {
            for command in [
                Command::Show(View::Review),
                Command::Act(Action::Pick(feature)),
                Command::Act(Action::ZoomToSelection),
            ] {
                context.command(command);
            }
        }
        if pressed == Some(0) || shown.is_some() || !removed.is_empty() { Flow::Close } else { Flow::Stay }
    }
}
