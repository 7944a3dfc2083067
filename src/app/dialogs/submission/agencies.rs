//! The page that says which field each service's polygons are dissolved by, and takes each agency's id and URIs.

use egui::Ui;

use super::{cell, page_area};
use crate::app::theme::tokens;
use crate::app::widgets::{quiet, section, small, strong, text_field};
use crate::data::nena::Theme;
use crate::engine::index::{Agency, AgencyField, Model, SubmissionSettings};
use crate::engine::submission::{AgencyRow, Draft};

const WIDTHS: [f32; 5] = [200.0, 180.0, 170.0, 210.0, 210.0];
const OLDER_PSAP_URN: &str = "urn:service:sos";

fn choose_field(ui: &mut Ui, settings: &mut SubmissionSettings, model: &Model, draft: &Draft, theme: Theme) {
    let sheet = draft.sheets.iter().find(|sheet| sheet.theme == theme);
    let shown =
        sheet.map_or("Nothing: choose the field of your zones that names the agency".into(), |sheet| {
            let table = &model.tables[sheet.source];
            match sheet.dissolved_by {
                Some(field) => format!("{}, dissolved by {}", table.layer.name, table.field_name(field)),
                None => table.layer.name.clone(),
            }
        });
    let mut chosen = settings.agency_fields.get(&theme).cloned();
    egui::ComboBox::from_id_salt(theme).width(420.0).selected_text(shown).show_ui(ui, |ui| {
        ui.selectable_value(&mut chosen, None, "As proposed");
        ui.selectable_value(&mut chosen, Some(AgencyField::default()), "Nothing");
        for table in model.tables.boundaries() {
            for field in table.layer.fields.iter() {
                let title = format!("{}, dissolved by {}", table.layer.name, field.name);
                ui.selectable_value(
                    &mut chosen,
                    Some(AgencyField { layer: table.layer.name.clone(), field: field.name.clone() }),
                    title,
                );
            }
        }
    });
    settings.agency_fields.remove(&theme);
    settings.agency_fields.extend(chosen.map(|chosen| (theme, chosen)));
}

fn agency_row(ui: &mut Ui, settings: &mut SubmissionSettings, row: &AgencyRow) {
    let before = settings
        .agencies
        .get(&row.theme)
        .and_then(|agencies| agencies.get(&row.name))
        .cloned()
        .unwrap_or_default();
    let mut agency = before.clone();
    let Agency { display_name, id, uri, vcard_uri } = &mut agency;
    cell(ui, WIDTHS[0], &row.name);
    let written = [&row.written.display_name, &row.written.id, &row.written.uri, &row.written.vcard_uri];
    for (at, (text, title)) in [display_name, id, uri, vcard_uri].into_iter().zip(TITLES).enumerate() {
        text_field(ui, text, &format!("{title} of {}", row.name), written[at], WIDTHS[at + 1]);
    }
    if agency != before {
        settings.agencies.entry(row.theme).or_default().insert(row.name.clone(), agency);
    }
}

const TITLES: [&str; 4] = ["DsplayName", "Agency_ID", "ServiceURI", "AVcard_URI"];

pub fn ui(ui: &mut Ui, settings: &mut SubmissionSettings, model: &Model, draft: &Draft) {
    if model.tables.boundaries().next().is_none() {
        quiet(
            ui,
            "No polygons are open. Close this, and open your ESN zones or your PSAP, police, fire and EMS boundaries.",
        );
        return;
    }
    let advice = "An Agency_ID is a domain name, such as fire.county.example. A ServiceURI is where calls go, such as \
        sip:fire@county.example. Zones with one DsplayName become one polygon. A value that all share can go on the Fields page.";
    small(ui, advice, tokens(ui).quiet);
    ui.spacing_mut().item_spacing.y = 2.0;
    ui.horizontal(|ui| {
        for (title, width) in ["In your layer"].into_iter().chain(TITLES).zip(WIDTHS) {
            cell(ui, width, strong(title));
        }
    });
    page_area(ui).show(ui, |ui| {
        for theme in Theme::OF_AGENCIES {
            section(ui, theme.title());
            ui.horizontal(|ui| {
                choose_field(ui, settings, model, draft, theme);
                if theme == Theme::Psap {
                    ui.label("ServiceURN:").on_hover_text(
                        "NENA's template has one, and the text of its standard the other. Ask your state.",
                    );
                    ui.radio_value(&mut settings.psap_urn, None, "The schema's default");
                    ui.radio_value(&mut settings.psap_urn, Some(OLDER_PSAP_URN.into()), OLDER_PSAP_URN);
                }
            });
            for row in draft.agencies.iter().filter(|row| row.theme == theme) {
                ui.horizontal(|ui| agency_row(ui, settings, row));
            }
        }
    });
}
