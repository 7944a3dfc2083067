//! The dialogs for the checks' settings, the ALI screen's layout and a custom XYZ basemap.

use egui::{DragValue, Ui};

use super::{AskPath, Dialog, DialogContext, Flow, confirm, first_field, list_area};
use crate::app::answer::{PathRequest, ToOpen};
use crate::app::map::BasemapChoice;
use crate::app::saving::proposed_folder;
use crate::app::theme::tokens;
use crate::app::widgets::{quiet, strong, text_field};
use crate::app::{Answer, Command};
use crate::engine::checks::Check;
use crate::engine::index::Settings;
use crate::engine::locate::layout::Layout;
use crate::project::Project;
use crate::support::wording::{METRES_PER_FOOT, Units, sentence};

pub struct CheckSettings(Settings);

impl CheckSettings {
    pub fn new(project: &Project) -> Self {
        Self(Settings::clone(&project.model().settings))
    }
}

impl Dialog for CheckSettings {
    fn title(&self) -> String {
        "Checks and settings".into()
    }

    fn width(&self) -> f32 {
        760.0
    }

    fn ui(&mut self, ui: &mut Ui, context: &mut DialogContext) -> Flow {
        let Some(model) = context.project.map(Project::model) else {
            return Flow::Close;
        };
        let Settings { far_m, tolerances, .. } = &mut self.0;
        let (unit_m, unit) =
            if context.units == Units::Feet { (METRES_PER_FOOT, " ft") } else { (1.0, " m") };
        let limits = [
            ("“Far from structure” starts at", far_m, 3.0..=6000.0),
            ("A dangle is an error within", &mut tolerances.gap_m, 0.0..=100.0),
            ("A centerline is too short under", &mut tolerances.short_m, 0.0..=100.0),
            ("A line runs along a boundary within", &mut tolerances.edge_m, 0.0..=100.0),
            ("A gap or overlap is a sliver under", &mut tolerances.sliver_m, 0.0..=100.0),
        ];
        egui::Grid::new("limits").num_columns(4).spacing([10.0, 4.0]).show(ui, |ui| {
            for (place, (label, limit_m, range_m)) in limits.into_iter().enumerate() {
                ui.label(label);
                let mut shown = *limit_m / unit_m;
                let value = DragValue::new(&mut shown)
                    .range(range_m.start() / unit_m..=range_m.end() / unit_m)
                    .max_decimals(1)
                    .suffix(unit);
                if ui.add(value).accessible_name(label).changed() {
                    *limit_m = shown * unit_m;
                }
                if place % 2 == 1 {
                    ui.end_row();
                }
            }
        });
        ui.separator();
        list_area(ui, 280.0).show(ui, |ui| {
            egui::Grid::new("checks").num_columns(2).min_row_height(19.0).spacing([16.0, 0.0]).show(
                ui,
                |ui| {
                    for &check in Check::ALL {
                        let mut on = !self.0.switched_off.remove(check.code());
                        ui.checkbox(&mut on, check.title()).on_hover_text(check.definition().explanation);
                        if !on {
                            self.0.switched_off.insert(check.code().into());
                        }
                        let about = check
                            .definition()
                            .explanation
                            .split_inclusive(['.', ':'])
                            .next()
                            .unwrap_or_default()
                            .trim_end_matches(':');
                        let text =
                            check.lacks(model).map_or(egui::RichText::new(sentence(about)).weak(), |why| {
                                egui::RichText::new(format!("Not run: {why}.")).color(tokens(ui).warning)
                            });
                        ui.add(egui::Label::new(text.small()).truncate());
                        ui.end_row();
                    }
                },
            );
        });
        confirm(ui, true, "Apply", &mut None, || {
            context.answers.push(Answer::ChangeSettings(Box::new(self.0.clone())));
            Ok(())
        })
    }
}

pub struct LayoutEditor {
    layout: Layout,
    error: Option<String>,
}

impl LayoutEditor {
    pub fn new(layout: &Layout) -> Self {
        Self { layout: layout.clone(), error: None }
    }
}

impl Dialog for LayoutEditor {
    fn title(&self) -> String {
        "ALI screen layout".into()
    }

    fn ui(&mut self, ui: &mut Ui, context: &mut DialogContext) -> Flow {
        quiet(ui, "Rows are counted from the phone line, so blank lines above it do not matter.");
        let mut is_file_dialog = false;
        ui.horizontal(|ui| {
            text_field(ui, &mut self.layout.name, "Layout name", "Name", 120.0);
            if ui.button("30w preset").clicked() {
                self.layout = Layout::default();
            }
            if ui.button("Import…").clicked() {
                is_file_dialog = true;
                context.ask(ToOpen::Layout.dialog());
            }
            if ui.button("Export…").clicked() {
                let proposed = proposed_folder(context.project).join("layout.toml");
                let why = "For another computer, or `fishbone locate --layout`.";
                match self.layout.to_toml() {
                    Ok(text) => context.ask(AskPath::new(
                        "Export the layout",
                        why,
                        &proposed,
                        PathRequest::Text(text, &["toml"]),
                    )),
                    Err(error) => self.error = Some(error.to_string()),
                }
            }
        });
        egui::Grid::new("layout").min_col_width(90.0).spacing([8.0, 2.0]).show(ui, |ui| {
            for heading in ["Field", "Row", "First column", "Last column"] {
                ui.label(strong(heading));
            }
            ui.end_row();
            for place in &mut self.layout.fields {
                ui.label(crate::support::wording::capitalised(place.field.title()));
                for (value, name) in [
                    (&mut place.row, "row"),
                    (&mut place.first, "first column"),
                    (&mut place.last, "last column"),
                ] {
                    ui.add(DragValue::new(value).range(1..=200).speed(0.1))
                        .accessible_name(format!("{} {name}", place.field.title()));
                }
                ui.end_row();
            }
        });
        let flow = confirm(ui, true, "Use this layout", &mut self.error, || {
            self.layout.check().map(|()| context.answers.push(Answer::UseLayout(self.layout.clone())))
        });
        if is_file_dialog { Flow::Close } else { flow }
    }
}

#[derive(Default)]
pub struct TileAddress {
    address: String,
    credit: String,
    has_had_focus: bool,
    error: Option<String>,
}

impl TileAddress {
    pub fn new(current: &BasemapChoice) -> Self {
        let BasemapChoice::Xyz { address, credit } = current.clone() else { return Self::default() };
        Self { address, credit, ..Self::default() }
    }
}

impl Dialog for TileAddress {
    fn title(&self) -> String {
        "Custom XYZ basemap".into()
    }

    fn ui(&mut self, ui: &mut Ui, context: &mut DialogContext) -> Flow {
        quiet(ui, "The address of 256-pixel picture tiles, such as your county's aerial photos.");
        first_field(
            ui,
            &mut self.address,
            "Tile address",
            "https://example.org/tiles/{z}/{x}/{y}.png",
            f32::INFINITY,
            &mut self.has_had_focus,
        );
        text_field(ui, &mut self.credit, "Credit", "The credit to show on the map", f32::INFINITY);
        confirm(ui, true, "Use", &mut self.error, || {
            BasemapChoice::of_address(&self.address, &self.credit)
                .map(|choice| context.command(Command::SetBasemap(choice)))
        })
    }
}
