//! Lists what can be done with the selection, or at a spot on the map, after a right click.

use egui::Ui;

use crate::app::selecting::Choice;
use crate::app::selection::Combining;
use crate::app::teaching::ClassCommand;
use crate::app::tools::{Stroke, Tool};
use crate::app::widgets::command_button;
use crate::app::workspace::Workspace;
use crate::app::{Action, Command};
use crate::data::geometry::{LonLat, Region};
use crate::data::layer::ShapeKind;
use crate::data::schema::{Feature, LayerId, LayerKind};
use crate::engine::checks::Reason;
use crate::engine::index::{CoverageErrorKind, Model};
use crate::engine::tools::zones::ZoneLayer;

fn item(ui: &mut Ui, commands: &mut Vec<Command>, label: &str, command: Command) {
    if ui.button(label).clicked() {
        commands.push(command);
    }
}

/// A spot on the map that was right-clicked.
pub struct Spot {
    at: LonLat,
    feature: Option<Feature>,
    /// The layers that have a hole there.
    holes: Vec<ZoneLayer>,
}

impl Spot {
    pub fn new(model: &Model, at: LonLat, feature: Option<Feature>) -> Self {
        let mut holes = Vec::new();
        for boundary in model.boundaries.iter() {
            let gaps = boundary
                .coverage
                .errors()
                .filter(|error| error.kind == CoverageErrorKind::Gap && !error.is_open);
            for hole in gaps.filter(|gap| Region::new(gap.rings.iter().map(Vec::as_slice)).encloses(at)) {
                holes.push(ZoneLayer::of(model, Feature::new(boundary.id, hole.neighbours[0].0)));
            }
        }
        Self { at, feature, holes }
    }
}

/// Returns the stroke that makes a zone of the hole which the selected finding is about.
pub fn filling_the_hole(workspace: &Workspace) -> Option<Command> {
    let model = workspace.project.model();
    let finding = workspace
        .focus
        .finding
        .filter(|finding| finding.reason == Reason::Hole && !workspace.focus.resolved)?;
    let at = finding.coverage_error(model)?.at.position();
    Some(Command::Stroke(Stroke::FillHole { zones: ZoneLayer::of(model, finding.feature), at }))
}

/// Lists what can be done with the selection.
pub fn of_selection(ui: &mut Ui, workspace: &Workspace, commands: &mut Vec<Command>) {
    let Some(feature) = workspace.focus.feature else { return };
    let (is_single, is_editable) =
        (workspace.selection.picked().len() <= 1, feature.layer.kind() != LayerKind::Other);
    let is_a_polygon = is_single && feature.layer.kind() == LayerKind::Boundary;
    let is_listed = workspace.attribute_table.is_open && workspace.attribute_table.layer == feature.layer;
    let offers = [
        (workspace.has_map(), Command::Act(Action::ZoomToSelection)),
        (!is_listed, Command::ShowTable(Some(feature.layer))),
        (feature.layer.is_points_or_roads(), Command::Select(Choice::Street(feature), Combining::New)),
        (is_editable, Command::CalculateField(None)),
        (workspace.mergeable().is_some(), Command::Merge),
        (is_single && feature.layer == LayerId::Roads, Command::Act(Action::Reverse)),
        (is_single && feature.layer == LayerId::Roads, Command::Act(Action::Take(Tool::Reshape))),
        (is_a_polygon, Command::Act(Action::Take(Tool::CutPolygon))),
        (is_a_polygon, Command::Act(Action::Take(Tool::ReshapePolygon))),
        (is_a_polygon, Command::Act(Action::Take(Tool::Annex))),
        (
            workspace.focus.finding.is_some_and(|finding| !finding.excepted) && !workspace.focus.resolved,
            Command::Act(Action::Except),
        ),
        (
            workspace.focus.finding.is_some()
                && !workspace.focus.resolved
                && feature.layer.is_points_or_roads(),
            Command::Class(ClassCommand::AskToMakeLesson),
        ),
        (true, Command::ExportSelection),
        (workspace.deletable().is_some() || (!is_single && is_editable), Command::Act(Action::Delete)),
    ];
    for (_, command) in offers.into_iter().filter(|&(applies, _)| applies) {
        command_button(ui, commands, true, command);
    }
    if let Some(command) = filling_the_hole(workspace) {
        command_button(ui, commands, true, command);
    }
}

/// Lists what can be done with the feature at a spot, with the polygons there, and on the ground itself.
pub fn of_spot(
    ui: &mut Ui,
    workspace: &Workspace,
    &Spot { at, feature, ref holes }: &Spot,
    commands: &mut Vec<Command>,
) {
    let model = workspace.project.model();
    if let Some(feature) = feature {
        of_selection(ui, workspace, commands);
        if feature.layer == LayerId::Roads {
            item(
                ui,
                commands,
                "Split the centerline here",
                Command::Stroke(Stroke::Split { road: feature.row(), at }),
            );
        }
        ui.separator();
    }
    for &zones in holes {
        let label = format!("Make this hole a polygon of {}", zones.title(model));
        item(ui, commands, &label, Command::Stroke(Stroke::FillHole { zones, at }));
    }
    let of_boundaries = model.boundaries.iter().flat_map(|boundary| boundary.polygons_at(at));
    let of_a_reference = feature.filter(|own| {
        own.layer.kind() == LayerKind::Other
            && model.tables[own.layer].layer.shapes.kind == ShapeKind::Polygon
    });
    let polygons = Vec::from_iter(of_boundaries.chain(of_a_reference));
    let name =
        |polygon: Feature| format!("{}: {}", model.tables[polygon.layer].layer.name, model.label(polygon));
    let mut submenu = |title: &str, command: fn(Feature) -> Command| {
        ui.menu_button(title, |ui| {
            for &polygon in &polygons {
                item(ui, commands, &name(polygon), command(polygon));
            }
        });
    };
    if !polygons.is_empty() {
        submenu("Identify the polygon", |polygon| Command::Act(Action::Pick(polygon)));
        submenu("Select what is inside", |polygon| Command::Select(Choice::Polygon(polygon), Combining::New));
    }
    if model.tables.has(LayerId::Points) {
        item(
            ui,
            commands,
            "Add an address point here…",
            Command::Stroke(Stroke::AddPoint { at, number: None }),
        );
    }
    item(ui, commands, "Measure from here", Command::MeasureFrom(at));
    let coordinates = format!("{:.6}, {:.6}", at[1], at[0]);
    if ui.button(format!("Copy {coordinates}")).clicked() {
        ui.ctx().copy_text(coordinates);
    }
}
