//! Draws the Changes view's right-hand panel, which shows one change with its old and new values, or one affected address.

use egui::{RichText, Ui};

use super::{Changes, Compared, Item, Listing, feature_of, wording};
use crate::app::next_month::MonthCommand;
use crate::app::theme::{GAP, tokens};
use crate::app::widgets::{command_card, quiet, section, small, strong};
use crate::app::workspace::Workspace;
use crate::app::{Action, Command, Shell};
use crate::data::schema::Feature;
use crate::engine::editions::{ChangeId, ChangeKind, Impact};
use crate::support::wording::{Units, count};

fn heading(ui: &mut Ui, text: String) {
    ui.add(egui::Label::new(RichText::new(text).heading()).wrap());
}

fn grid<const N: usize>(ui: &mut Ui, titles: [&str; N], rows: &[[&str; N]]) {
    let width = (ui.available_width() - GAP * N as f32) / N as f32;
    egui::Grid::new(titles[N - 1]).min_col_width(width).max_col_width(width).min_row_height(18.0).show(
        ui,
        |ui| {
            for title in titles {
                ui.label(strong(title));
            }
            ui.end_row();
            for row in rows {
                for cell in row {
                    ui.add(egui::Label::new(*cell).wrap().selectable(true));
                }
                ui.end_row();
            }
        },
    );
}

fn change(ui: &mut Ui, changes: &Changes, compared: &Compared, id: ChangeId, shell: &mut Shell) {
    let Some(change) = compared.comparison.change(id) else { return };
    let [before, after] = [&compared.comparison.before.model, &compared.after.model];
    heading(ui, wording::label(compared, id, change));
    let distance =
        change.moved_m.map(|moved_m| format!(", by {}", shell.preferences.units.fine_distance(moved_m)));
    ui.label(strong(wording::deed(id, change) + &distance.unwrap_or_default()));
    let rows = [(before, change.row_before, "Before: row"), (after, change.row, "Now: row")];
    let rows = rows.into_iter().filter_map(|(model, row, title)| {
        Some(format!("{title} {}.", model.row_label(Feature::new(id.layer, row?))))
    });
    small(ui, Vec::from_iter(rows).join(" "), tokens(ui).quiet);
    if change.is_a_guess {
        small(
            ui,
            "It is a guess that these are one feature. They are near each other and alike, but share no ID.",
            tokens(ui).warning,
        );
    }
    let parts = compared.comparison.together_with(id).len();
    let label = match change.kind {
        ChangeKind::Added => "Revert: delete it".into(),
        ChangeKind::Deleted => "Revert: bring it back".into(),
        ChangeKind::Split => format!("Revert: make the {parts} parts one again"),
        ChangeKind::Merged => format!("Revert: make it {parts} features again"),
        _ => "Revert this change".into(),
    };
    command_card(ui, &mut shell.commands, "1", &label, Command::Act(Action::ApplyFix(0)));
    if let effects @ 1.. = compared.affected_by(id)
        && ui.link(format!("It affects the calls from {}", count(effects, "address"))).clicked()
    {
        shell.commands.push(Command::Month(MonthCommand::Show(changes.baseline, Listing::AffectedBy(id))));
    }
    ui.add_space(GAP);
    let only = match (change.row_before, change.row) {
        (Some(row), None) => Some((&before.tables[id.layer].layer, row)),
        (None, Some(row)) => Some((&after.tables[id.layer].layer, row)),
        _ => None,
    };
    if let Some((layer, row)) = only {
        let cells = layer
            .fields
            .iter()
            .zip(&layer.columns)
            .map(|(field, column)| [field.name.as_str(), column.text(row)]);
        grid(ui, ["Field", "Value"], &Vec::from_iter(cells.filter(|[_, value]| !value.trim().is_empty())));
    } else if !change.fields.is_empty() {
        grid(ui, ["Field", "Before", "Now"], &wording::values(compared, id, change));
    }
}

fn impact(ui: &mut Ui, compared: &Compared, impact: &Impact, commands: &mut Vec<Command>) {
    heading(ui, compared.after.model.label(impact.feature));
    ui.label(strong(impact.effect.in_words(1).replacen('1', "This", 1)));
    let [before, now] = wording::outcomes(impact);
    grid(ui, ["Before", "Now"], &[[&before, &now]]);
    section(ui, "Because of");
    if impact.causes.is_empty() {
        quiet(ui, "No change to this feature, its road or its zone explains it.");
    }
    for &cause in &impact.causes {
        if ui.add(egui::Button::new(compared.change_in_words(cause)).wrap()).clicked() {
            commands.push(Command::Month(MonthCommand::GoTo(cause)));
        }
    }
}

fn fixed(ui: &mut Ui, compared: &Compared, place: usize, units: Units) {
    let (finding, before) = (compared.fixed[place], &compared.comparison.before.model);
    heading(ui, before.label(finding.feature));
    ui.label(strong(format!("Fixed: {}", finding.reason.full_title())).color(tokens(ui).good));
    ui.add(egui::Label::new(format!("In the earlier edition: {}", finding.message(before, units))).wrap());
}

pub fn ui(ui: &mut Ui, workspace: &Workspace, shell: &mut Shell) {
    let changes = &workspace.changes;
    let (Some((compared, _)), Some(item)) = (&changes.listed, changes.selected()) else {
        ui.heading("What changed");
        quiet(
            ui,
            "Choose a row, or press ↓, to see a feature as it was beside what it is now. Any change can be reverted.",
        );
        return;
    };
    match item {
        Item::Change(id) => change(ui, changes, compared, id, shell),
        Item::Impact(place) => impact(ui, compared, &compared.comparison.impacts[place], &mut shell.commands),
        Item::Fixed(place) => fixed(ui, compared, place, shell.preferences.units),
    }
    ui.add_space(GAP);
    if let Some(feature) = feature_of(compared, item)
        && ui.button("Show it in the Review view").clicked()
    {
        shell.commands.push(Command::ShowFeatures(vec![feature], String::new()));
    }
}
