//! The setup dialog's list of a layer's fields, each with its behavior: what edits do to the field.

use clap::ValueEnum;
use egui::{ComboBox, RichText, Ui};

use crate::app::theme::tokens;
use crate::app::widgets::text_field;
use crate::data::schema::{Behavior, BehaviorChoice, BehaviorKind, LayerKind, RangeValues, Table};
use crate::project::Input;

/// A change that the user has just made to one field.
pub struct Change {
    pub field: usize,
    /// The chosen behavior. `None` lets the behavior be inferred from the data again.
    pub choice: Option<BehaviorChoice>,
}

impl Change {
    /// Applies the change to a layer's behavior choices.
    pub fn make(self, input: &mut Input) {
        let name = input.table.field_name(self.field).to_owned();
        // Drop any choice that pairs another field with this one.
        input.behaviors.retain(|_, choice| !choice.with.contains(&name));
        match self.choice {
            Some(choice) => input.behaviors.insert(name, choice),
            None => input.behaviors.remove(&name),
        };
    }
}

/// Shows the drop-down list of behaviors for a field, and returns the change that the user has just made.
fn kind_box(ui: &mut Ui, input: &Input, field: usize, current: BehaviorKind) -> Option<Change> {
    let table = &input.table;
    let mut change = None;
    let choices = ComboBox::from_id_salt(("behavior", field))
        .width(140.0)
        .height(420.0)
        .selected_text(current.title())
        .show_ui(ui, |ui| {
            if input.behaviors.contains_key(table.field_name(field))
                && ui.selectable_label(false, "As the data show").clicked()
            {
                change = Some(Change { field, choice: None });
            }
            for &kind in BehaviorKind::value_variants() {
                let is_possible = table.kind() == LayerKind::Roads || !kind.needs_a_line();
                if is_possible && ui.selectable_label(kind == current, kind.title()).clicked() {
                    let twin = if kind.twin().is_some() { table.behaviors.of(field).twin() } else { None };
                    let with = Vec::from_iter(twin.map(|twin| table.field_name(twin).to_owned()));
                    change = Some(Change { field, choice: Some(BehaviorChoice { behavior: kind, with }) });
                }
            }
        });
    choices.response.accessible_name(format!("Behavior of {}", table.field_name(field)));
    change
}

/// Shows inputs for what a behavior also needs: other fields, or two opposite values. Returns the new choice if the
/// user changed one.
fn details(ui: &mut Ui, table: &Table, field: usize, choice: &BehaviorChoice) -> Option<BehaviorChoice> {
    let (titles, are_fields): (&[&str], bool) = match choice.behavior {
        kind if kind.twin().is_some() => (&["Other field"], true),
        BehaviorKind::Range => (&["Left to", "Right from", "Right to"], true),
        BehaviorKind::OneWay | BehaviorKind::SideCode => (&["One value", "Its opposite"], false),
        _ => return None,
    };
    let mut with = choice.with.clone();
    with.resize(titles.len(), String::new());
    let before = with.clone();
    for (value, &title) in with.iter_mut().zip(titles) {
        let name = format!("{title} for {}", table.field_name(field));
        if !are_fields {
            text_field(ui, value, &name, title, 100.0);
            continue;
        }
        let shown = if value.is_empty() { title.to_owned() } else { value.clone() };
        let choices = ComboBox::from_id_salt(&name)
            .width(210.0 / titles.len() as f32)
            .truncate()
            .selected_text(shown)
            .show_ui(ui, |ui| {
                for other in (0..table.layer.fields.len()).filter(|&other| other != field) {
                    ui.selectable_value(value, table.field_name(other).to_owned(), table.field_name(other));
                }
            });
        choices.response.accessible_name(name);
    }
    (with != before).then_some(BehaviorChoice { behavior: choice.behavior, with })
}

/// Lists the fields, and returns the change that the user has just made.
pub fn ui(ui: &mut Ui, input: &Input) -> Option<Change> {
    let table = &input.table;
    let mut change = None;
    egui::Grid::new(("behaviors", table.id)).num_columns(3).min_col_width(110.0).show(ui, |ui| {
        for field in (0..table.layer.fields.len()).filter(|&field| !table.layer.is_withheld(field)) {
            let (name, behavior) = (table.field_name(field), table.behaviors.of(field));
            let chosen = input.behaviors.get(name);
            let is_refused = chosen.is_some_and(|choice| choice.behavior != behavior.kind());
            let needs_a_look = is_refused || matches!(behavior, Behavior::Unclear(_));
            ui.label(RichText::new(name).color(if needs_a_look {
                tokens(ui).warning
            } else {
                tokens(ui).text
            }));

            // The range fields used for matching are changed through their roles, not here.
            let is_fixed = matches!(behavior, Behavior::Range(set) if set.holds == RangeValues::Matched)
                || !table.layer.fields[field].is_editable();
            let current = chosen.map_or(behavior.kind(), |choice| choice.behavior);
            ui.add_enabled_ui(!is_fixed, |ui| change = change.take().or(kind_box(ui, input, field, current)));
            ui.horizontal(|ui| {
                if let Some(choice) = chosen.and_then(|choice| details(ui, table, field, choice)) {
                    change = Some(Change { field, choice: Some(choice) });
                }
                if !is_refused {
                    ui.add(egui::Label::new(RichText::new(table.behavior_in_words(field)).weak()).truncate());
                }
            });
            ui.end_row();
        }
    });
    change
}
