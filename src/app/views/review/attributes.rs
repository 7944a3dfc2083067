//! Shows the selected feature's attributes beside those of its centerline. The values can be edited, and those that
//! differ are marked.

use egui::{Align, Sense, Ui, vec2};

use super::Focus;
use crate::app::Action;
use crate::app::Command;
use crate::app::editor::{Cells, Place};
use crate::app::theme::{self, GAP, SMALL_SIZE, TEXT_SIZE, tokens};
use crate::app::widgets::{command_button, paint_text};
use crate::data::address::{Side, fold};
use crate::data::legacy::esn_key;
use crate::data::schema::{Feature, LayerId, MORE_SUBADDRESS, NAME_PARTS, PLACE, Role, Slot};
use crate::engine::checks::{Check, Detail, Finding, Origin};
use crate::engine::index::{Model, SideId};
use crate::support::wording::capitalised;

const LABEL_WIDTH: f32 = 98.0;
const SPACING: f32 = 4.0;

/// One editable cell in the inspector.
#[derive(Clone, Copy)]
struct ShownCell {
    feature: Feature,
    field: usize,
    /// Whether the cell is highlighted, because it differs from the one beside it or a finding is about it.
    marked: bool,
}

fn label(ui: &mut Ui, width: f32, text: &str, is_heading: bool) {
    let (rect, response) = ui.allocate_exact_size(vec2(width, 22.0), Sense::hover());
    if paint_text(
        ui,
        rect,
        text,
        if is_heading { theme::bold(SMALL_SIZE) } else { theme::font(TEXT_SIZE) },
        tokens(ui).quiet,
        Align::Min,
    ) {
        response.on_hover_text(text);
    }
}

fn cell_width(ui: &Ui, columns: usize) -> f32 {
    ((ui.available_width() - LABEL_WIDTH) / columns as f32 - SPACING).floor()
}

fn headings(ui: &mut Ui, first: &str, others: &[String]) {
    let width = cell_width(ui, others.len());
    ui.add_space(GAP / 2.0);
    ui.horizontal(|ui| {
        label(ui, LABEL_WIDTH, first, true);
        for heading in others.iter() {
            label(ui, width, heading, true);
        }
    });
}

/// Draws a title followed by one editable cell for each value. A `None` leaves its column empty.
fn row(ui: &mut Ui, cells: &mut Cells, title: &str, place: Place, values: &[Option<ShownCell>]) {
    let width = cell_width(ui, values.len());
    ui.horizontal(|ui| {
        label(ui, LABEL_WIDTH, title, false);
        for &value in values {
            match value {
                Some(ShownCell { feature, field, marked }) => {
                    cells.boxed(ui, width, feature, field, place, marked)
                }
                None => label(ui, width, "", false),
            }
        }
    });
}

fn title_of(model: &Model, feature: Feature) -> String {
    let noun = match feature.layer {
        LayerId::Points => "Point",
        LayerId::Roads => "Road",
        LayerId::Msag | LayerId::Ali => "Record",
        LayerId::Boundary(_) => "Polygon",
        LayerId::Other(_) => "Feature",
    };
    format!("{noun} #{}", model.row_number(feature))
}

/// Returns whether a difference in a role keeps the features from agreeing. Between a point and its centerline, only the
/// street's name and the places that are compared do, and only if no setting forgives them.
fn is_compared(model: &Model, focus: &Focus, features: &[Feature], role: Role) -> bool {
    let ([point, _], Some(side)) = (features, focus.side) else { return true };
    if point.layer != LayerId::Points || features[1].layer != LayerId::Roads {
        return true;
    }
    let [own, other] = [model.index.point_street(point.row()), model.index.side_street(side)]
        .map(|street| model.index.street_key(street));
    match PLACE.iter().position(|&place| place == role) {
        Some(at) => own.place[at] != other.place[at],
        None if NAME_PARTS.contains(&role) || role == Role::Street => own.name != other.name,
        None => focus.finding.is_some_and(|finding| {
            finding.feature == *point
                && finding.field().is_some()
                && finding.field() == model.points().roles.field(role)
        }),
    }
}

fn comparison(ui: &mut Ui, focus: &Focus, features: &[Feature], cells: &mut Cells) {
    let model = cells.project.model();
    let side = focus.side.map_or(Side::Left, |side| side.side());
    let heading = |feature: &Feature| {
        if feature.layer == LayerId::Roads {
            format!("{} {}", title_of(model, *feature), side.letter())
        } else {
            title_of(model, *feature)
        }
    };
    headings(ui, "Field", &features.iter().map(heading).collect::<Vec<_>>());
    let roles: std::collections::BTreeSet<Role> = features
        .iter()
        .flat_map(|feature| Slot::all(feature.layer.kind()))
        .map(|slot| slot.role)
        .filter(|&role| {
            (role.is_of_the_address() && !MORE_SUBADDRESS.contains(&role)) || role.is_of_the_place()
        })
        .collect();
    for role in roles {
        let field_of = |feature: &Feature| {
            let table = &model.tables[feature.layer];
            let is_spare_name = (NAME_PARTS.contains(&role) || role == Role::Street)
                && !model.index.comparison.name_roles(table).contains(&role);
            let is_range =
                feature.layer == LayerId::Roads && matches!(role, Role::From | Role::To | Role::Parity);
            if is_spare_name || is_range { None } else { table.field_in(role.on(side), feature.row()) }
        };
        let texts: Vec<String> = features
            .iter()
            .filter_map(|feature| {
                let text = model.tables[feature.layer].layer.columns[field_of(feature)?].text(feature.row());
                Some(if role == Role::Esn { esn_key(text) } else { fold(text) })
            })
            .collect();
        let differs = texts.windows(2).any(|pair| pair[0] != pair[1]);
        let is_marked = differs && is_compared(model, focus, features, role);
        let essential = matches!(role, Role::Number | Role::Name | Role::Street | Role::From | Role::To)
            && !texts.is_empty();
        // The state and county are rarely wrong, so they appear only under "All fields" unless they differ.
        let routine = PLACE[..2].contains(&role) && !differs;
        if essential || (texts.iter().any(|text| !text.is_empty()) && !routine) {
            let is_flawed = |feature: &Feature, field| {
                focus.finding.is_some_and(|finding| {
                    (finding.feature, finding.field()) == (*feature, Some(field)) && !focus.resolved
                })
            };
            let values: Vec<_> = features
                .iter()
                .map(|feature| {
                    field_of(feature).map(|field| ShownCell {
                        feature: *feature,
                        field,
                        marked: is_marked || is_flawed(feature, field),
                    })
                })
                .collect();
            row(
                ui,
                cells,
                &Slot::from(role).title().replace("MSAG community", "MSAG comm."),
                Place::Inspector,
                &values,
            );
        }
    }
}

fn ranges(ui: &mut Ui, focus: &Focus, road: Feature, cells: &mut Cells) {
    let roles = &cells.project.model().roads().roles;
    let columns: Vec<Role> =
        [Role::From, Role::To, Role::Parity].into_iter().filter(|&role| roles.has(role)).collect();
    headings(
        ui,
        &title_of(cells.project.model(), road),
        &columns.iter().map(|role| role.title().into()).collect::<Vec<_>>(),
    );
    let is_about_range = |finding: &Finding| {
        matches!(finding.origin, Origin::Road(_) | Origin::Range(_) | Origin::Pair(..))
            || finding.check() == Check::FarFromStructure
    };
    for id in SideId::both(road.row()) {
        let involved = |finding: &Finding| {
            finding.side() == Some(id) || matches!(finding.detail, Detail::Sides(_, other) if other == id)
        };
        let marked = !focus.resolved
            && focus.finding.is_some_and(|finding| is_about_range(&finding) && involved(&finding));
        let values: Vec<_> = columns
            .iter()
            .map(|role| {
                roles.field(role.on(id.side())).map(|field| ShownCell { feature: road, field, marked })
            })
            .collect();
        row(ui, cells, &capitalised(id.side().word()), Place::Inspector, &values);
    }
}

fn all_fields(ui: &mut Ui, feature: Feature, cells: &mut Cells) {
    let table = &cells.project.model().tables[feature.layer];
    let is_editing = cells
        .editor
        .as_ref()
        .is_some_and(|editor| editor.feature == feature && editor.place == Place::AllFields);
    let header = egui::CollapsingHeader::new(format!(
        "All attributes of {} {}",
        feature.layer.noun(),
        table.layer.row_label(feature.row())
    ));
    header
        .id_salt(feature.layer)
        .default_open(table.kind() == crate::data::schema::LayerKind::Boundary)
        .open(is_editing.then_some(true))
        .show_unindented(ui, |ui| {
            for field in (0..table.layer.fields.len()).filter(|&field| !table.layer.is_withheld(field)) {
                row(
                    ui,
                    cells,
                    table.field_name(field),
                    Place::AllFields,
                    &[Some(ShownCell { feature, field, marked: false })],
                );
            }
        });
}

pub fn ui(ui: &mut Ui, focus: &Focus, cells: &mut Cells) {
    let mut features: Vec<Feature> = focus.feature.into_iter().chain(focus.road.map(Feature::road)).collect();
    features.dedup();
    // The other centerline of an overlap, or the other row of a pair, is edited here too.
    let other = focus.finding.and_then(|finding| finding.others().find(|other| !features.contains(other)));
    ui.scope(|ui| {
        ui.spacing_mut().item_spacing = vec2(SPACING, 2.0);
        let beside = other.filter(|other| {
            other.layer != LayerId::Roads
                && focus.finding.is_some_and(|finding| finding.check() != Check::Misordered)
        });
        if !matches!(features[0].layer, LayerId::Boundary(_)) {
            comparison(ui, focus, &beside.map_or(features.clone(), |other| vec![features[0], other]), cells);
        }
        for road in features.iter().copied().chain(other).filter(|feature| feature.layer == LayerId::Roads) {
            ranges(ui, focus, road, cells);
        }
        if focus.road.is_some() {
            ui.add_space(SPACING);
            command_button(ui, cells.commands, true, Command::Act(Action::Reverse));
        }
        ui.add_space(SPACING);
        for &feature in features.iter() {
            all_fields(ui, feature, cells);
        }
    });
}
