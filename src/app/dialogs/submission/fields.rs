//! The page that maps the office's fields to the schema's, beside a real row before and after.

use egui::{RichText, Ui};

use super::{cell, page_area};
use crate::app::theme::tokens;
use crate::app::widgets::{quiet, strong, text_field};
use crate::data::address::tidy;
use crate::data::nena::{Element, FieldRule};
use crate::data::schema::{Feature, Table};
use crate::engine::index::{Model, SubmissionSettings};
use crate::engine::submission::{Draft, Sheet, Source};
use crate::support::wording::thousands;

const WIDTHS: [f32; 5] = [120.0, 290.0, 150.0, 200.0, 200.0];

#[derive(Default)]
pub struct Page {
    sheet: usize,
    /// The previewed row's place among those that are sent.
    place: usize,
}

fn is_of_the_name(rule: &FieldRule, source: &Source) -> bool {
    let is_a_part =
        |element: Element| Element::NAME_PARTS.contains(&element) || element == Element::TravelDirection;
    matches!(source, Source::WorkedOut(_)) && rule.element().is_some_and(is_a_part)
}

/// Returns what a feature has in the source of a field.
fn before(model: &Model, feature: Feature, rule: &FieldRule, source: &Source) -> String {
    if is_of_the_name(rule, source) {
        return model.street_name(feature);
    }
    tidy(
        source
            .fields()
            .iter()
            .map(|&field| model.tables[feature.layer].layer.columns[field].text(feature.row())),
    )
}

fn describe(table: &Table, rule: &FieldRule, source: &Source) -> String {
    use Element::*;
    let names = Vec::from_iter(source.fields().iter().map(|&field| table.field_name(field))).join(", ");
    let otherwise = match rule.element() {
        Some(DiscrepancyAgency) => "your web domain",
        _ if !matches!(source, Source::WorkedOut(_)) => "",
        _ if is_of_the_name(rule, source) => return "The street's name".into(),
        Some(Nguid) => "the previous submission, or new",
        Some(DateUpdate) => "the time it last changed",
        Some(Longitude | Latitude) => return "The point's position".into(),
        Some(Country) => "the state",
        Some(Parity) => "the range",
        Some(DisplayName | AgencyId | ServiceUri | VcardUri) => "the Agencies page",
        Some(Esn | MsagCommunity) => "polygons, other layer, MSAG",
        Some(State | County | Municipality | Community) => "polygons or the other layer",
        Some(element) if Element::LEGACY_NAME_PARTS.contains(&element) && names.is_empty() => "the MSAG",
        _ => "",
    };
    match (names.as_str(), otherwise) {
        ("", "") => "Nothing".into(),
        ("", otherwise) => crate::support::wording::capitalised(otherwise),
        (_, "") => names,
        _ => format!("{names}, else {otherwise}"),
    }
}

fn choose_source(ui: &mut Ui, settings: &mut SubmissionSettings, table: &Table, sheet: &Sheet, field: usize) {
    let rule = &sheet.schema.fields[field];
    let before = settings.sources.get(&sheet.theme).and_then(|sources| sources.get(rule.name())).cloned();
    let mut chosen = before.clone();
    let shown = describe(table, rule, &sheet.mapping.sources[field]);
    let combo =
        egui::ComboBox::from_id_salt(("source", field)).width(WIDTHS[1]).truncate().selected_text(shown);
    ui.scope(|ui| {
        ui.set_width(WIDTHS[1]);
        combo.show_ui(ui, |ui| {
            ui.selectable_value(
                &mut chosen,
                None,
                format!("As proposed: {}", describe(table, rule, &sheet.mapping.proposed[field])),
            );
            ui.selectable_value(&mut chosen, Some(String::new()), "Nothing");
            for own in table.layer.fields.iter() {
                ui.selectable_value(&mut chosen, Some(own.name.clone()), &own.name);
            }
        });
    });
    if chosen != before {
        let sources = settings.sources.entry(sheet.theme).or_default();
        sources.remove(rule.name());
        sources.extend(chosen.map(|name| (rule.name().to_owned(), name)));
    }
}

impl Page {
    fn choose_layer_and_row(&mut self, ui: &mut Ui, model: &Model, draft: &Draft) {
        ui.horizontal_wrapped(|ui| {
            for (place, sheet) in draft.sheets.iter().enumerate() {
                ui.selectable_value(&mut self.sheet, place, &sheet.schema.name);
            }
        });
        self.sheet = self.sheet.min(draft.sheets.len() - 1);
        let features = &draft.sheets[self.sheet].features;
        if features.is_empty() {
            return;
        }
        ui.horizontal(|ui| {
            // Neighboring rows are mostly alike, so a step goes a twentieth of the way through the layer.
            let step = (features.len() / 20).max(1);
            if ui.button("Earlier row").clicked() {
                self.place += features.len() - step;
            }
            if ui.button("Later row").clicked() {
                self.place += step;
            }
            self.place %= features.len();
            let feature = features[self.place];
            quiet(ui, format!("Row {}: {}", thousands(model.row_number(feature)), model.label(feature)));
        });
    }

    pub fn ui(&mut self, ui: &mut Ui, settings: &mut SubmissionSettings, model: &Model, draft: &Draft) {
        if draft.sheets.is_empty() {
            quiet(ui, "None of the open layers can be sent.");
            return;
        }
        self.choose_layer_and_row(ui, model, draft);
        let sheet = &draft.sheets[self.sheet];
        let (table, feature) = (&model.tables[sheet.source], sheet.features.get(self.place));
        ui.spacing_mut().item_spacing.y = 2.0;
        ui.horizontal(|ui| {
            for (title, width) in
                ["Field (* required)", "Comes from", "Where that is empty", "Before", "After"]
                    .into_iter()
                    .zip(WIDTHS)
            {
                cell(ui, width, strong(title));
            }
        });
        page_area(ui).show(ui, |ui| {
            for (field, rule) in sheet.schema.fields.iter().enumerate() {
                ui.horizontal(|ui| {
                    cell(
                        ui,
                        WIDTHS[0],
                        format!("{}{}", rule.name(), if rule.is_required() { " *" } else { "" }),
                    );
                    choose_source(ui, settings, table, sheet, field);
                    let mut value = settings.typed_value(rule).to_owned();
                    if !rule.takes_given_value() {
                        cell(ui, WIDTHS[2], "");
                    } else if text_field(ui, &mut value, &format!("Value for {}", rule.name()), "", WIDTHS[2])
                        .changed()
                    {
                        settings.set_value(rule.key(), &value);
                    }
                    let Some(feature) = feature else { return };
                    let before = before(model, *feature, rule, &sheet.mapping.sources[field]);
                    cell(ui, WIDTHS[3], RichText::new(before).color(tokens(ui).quiet));
                    let is_set_later =
                        !rule.takes_given_value() || rule.element() == Some(Element::DateUpdate);
                    let after = match sheet.columns[field].text(self.place) {
                        "" if is_set_later => RichText::new("Set when it is written").color(tokens(ui).quiet),
                        "" if rule.is_required() => RichText::new("Empty").color(tokens(ui).error),
                        value if rule.violation(value).is_some() => {
                            RichText::new(value).color(tokens(ui).error)
                        }
                        value => RichText::new(value),
                    };
                    cell(ui, WIDTHS[4], after);
                });
            }
        });
    }
}
