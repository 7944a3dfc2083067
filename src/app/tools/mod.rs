//! The editing tools on the map. A tool follows the pointer, shows what a click would do, and emits a `Stroke`.

mod outlining;
mod preview;
mod stroke;

use egui::Ui;

use super::action::Action;
use super::command::Command;
use super::map::{Gesture, Motion, Sketch};
use super::selection::Combining;
use super::theme::tokens;
use super::widgets::command_button;
use super::workspace::Workspace;
use crate::data::geometry::{LonLat, distance_m};
use crate::data::schema::{Feature, LayerId};
use crate::engine::findings::Analysis;
use crate::engine::index::{GroupId, Model};
use crate::engine::tools::zones::ZoneLayer;
use crate::engine::tools::{Facing, Snap, Target, snap, snap_to_references, snap_to_structures};
use crate::support::wording::Units;
use outlining::Outline;
use preview::Previewer;
pub use stroke::Stroke;

#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::EnumIter)]
pub enum Tool {
    Draw,
    AddPoint,
    Split,
    Reshape,
    SelectBox,
    SelectLasso,
    Measure,
    DrawPolygon,
    CutPolygon,
    ReshapePolygon,
    Annex,
}

impl Tool {
    /// The tools that mend findings. The others stay in a menu until they are looked for.
    pub const ON_THE_BAR: [Self; 4] = [Self::Draw, Self::AddPoint, Self::Split, Self::Reshape];

    pub fn edits_polygons(self) -> bool {
        matches!(self, Self::DrawPolygon | Self::CutPolygon | Self::ReshapePolygon | Self::Annex)
    }

    pub fn can_be_used(self, workspace: &Workspace) -> bool {
        let model = workspace.project.model();
        match self {
            Self::Draw | Self::Split | Self::Reshape => model.tables.has(LayerId::Roads),
            Self::AddPoint => model.tables.has(LayerId::Points),
            Self::SelectBox | Self::SelectLasso | Self::Measure | Self::Annex => workspace.has_map(),
            Self::DrawPolygon | Self::CutPolygon | Self::ReshapePolygon => !model.boundaries.is_empty(),
        }
    }

    /// Returns what must be open for the tool to be used.
    pub fn needs(self) -> &'static str {
        match self {
            Self::Draw | Self::Split | Self::Reshape => "road centerlines",
            Self::AddPoint => "address points",
            Self::SelectBox | Self::SelectLasso | Self::Measure | Self::Annex => "a layer on the map",
            Self::DrawPolygon | Self::CutPolygon | Self::ReshapePolygon => "a boundary layer",
        }
    }

    fn short_label(self) -> &'static str {
        match self {
            Self::Draw => "Draw",
            Self::AddPoint => "Add point",
            Self::Split => "Split",
            Self::Reshape => "Reshape",
            _ => Action::Take(self).label(),
        }
    }
}

/// The state of the active editing tool.
pub struct InHand {
    pub tool: Tool,
    /// The vertices drawn so far.
    vertices: Vec<LonLat>,
    /// The street of the address points that the new centerline is being drawn for.
    meant: Option<GroupId>,
    /// The centerline being reshaped.
    road: Option<usize>,
    outline: Outline,
    pub follows_roads: bool,
    /// The layer whose polygons are edited.
    pub zones: Option<ZoneLayer>,
    /// The polygon that was selected when the tool was taken, which a line is first meant for.
    polygon: Option<Feature>,
    pub sketch: Sketch,
    hint: String,
    pub previewer: Previewer,
}

impl InHand {
    pub fn new(tool: Tool, meant: Option<GroupId>, workspace: &Workspace) -> Self {
        let model = workspace.project.model();
        let polygon = workspace.focus.feature.filter(|feature| model.boundary(feature.layer).is_some());
        let of_table = ZoneLayer::all(model).find(|zones| zones.layer == workspace.layer_in_hand());
        let last_used = ZoneLayer::all(model).find(|&zones| Some(zones) == workspace.last_zones);
        let first_shown =
            ZoneLayer::all(model).min_by_key(|zones| model.tables[zones.layer].appearance.is_hidden);
        Self {
            outline: Outline::default(),
            follows_roads: false,
            zones: polygon
                .map(|polygon| ZoneLayer::of(model, polygon))
                .or(of_table)
                .or(last_used)
                .or(first_shown),
            polygon,
            tool,
            vertices: Vec::new(),
            meant,
            road: workspace.focus.road,
            sketch: Sketch::default(),
            hint: String::new(),
            previewer: Previewer::default(),
        }
    }

    pub fn measuring_from(position: LonLat, workspace: &Workspace) -> Self {
        Self { outline: Outline::starting_at(position), ..Self::new(Tool::Measure, None, workspace) }
    }

    /// Returns the effect that the previewed stroke would have, or else instructions for the tool.
    pub fn caption(&self) -> String {
        match self.tool {
            _ if !self.previewer.shown.caption.is_empty() => self.previewer.shown.caption.clone(),
            _ if !self.hint.is_empty() => self.hint.clone(),
            Tool::Draw if self.vertices.is_empty() => {
                "Click where the centerline starts. It snaps to other lines.".into()
            }
            Tool::Draw => {
                "Click each vertex. Enter or a double click finishes, Backspace takes one back.".into()
            }
            Tool::AddPoint => "Click the structure.".into(),
            Tool::Split => "Click a centerline where it is to be split.".into(),
            Tool::Reshape if self.road.is_none() => "Click the centerline to reshape.".into(),
            Tool::Reshape => {
                "Drag a vertex. Click the line to insert one, right-click one to remove it.".into()
            }
            _ => self.outlining_instructions().into(),
        }
    }

    /// Finishes the line being drawn, as Enter does, and returns what it asks for.
    pub fn finish(&mut self, modifiers: egui::Modifiers) -> Option<Command> {
        self.finish_centerline()
            .map(Command::Stroke)
            .or_else(|| self.finish_outline(Combining::of(modifiers)))
    }

    /// Returns the stroke of the centerline being drawn, or `None` if it has fewer than two vertices.
    fn finish_centerline(&mut self) -> Option<Stroke> {
        (self.vertices.len() > 1)
            .then(|| Stroke::Draw { vertices: std::mem::take(&mut self.vertices), meant: self.meant })
    }

    pub fn take_back_vertex(&mut self) -> bool {
        self.vertices.pop().is_some() || self.outline.take_back_click()
    }

    /// Discards the line being drawn, and returns whether there was one.
    pub fn give_up_line(&mut self) -> bool {
        !std::mem::take(&mut self.vertices).is_empty() || !std::mem::take(&mut self.outline).is_empty()
    }

    /// Updates the tool with this frame's gesture, and returns the command that the gesture completed, if any.
    pub fn follow(
        &mut self,
        ctx: &egui::Context,
        analysis: &Analysis,
        revision: u64,
        gesture: Option<Gesture>,
        units: Units,
    ) -> Option<Command> {
        let model = &analysis.model;
        let before = (std::mem::take(&mut self.sketch), self.caption());
        self.hint.clear();
        self.road.take_if(|road| model.roads().layer.is_deleted(*road));
        self.polygon.take_if(|polygon| model.tables[polygon.layer].layer.is_deleted(polygon.row()));
        let of_outline = match self.tool {
            Tool::SelectBox => self.drag_box(gesture),
            tool if !Tool::ON_THE_BAR.contains(&tool) => self.outline(model, gesture, units),
            _ => None,
        };
        let stroke = match (self.tool, gesture) {
            (Tool::Draw, _) => self.draw(model, gesture),
            (Tool::Reshape, _) => self.reshape(model, gesture),
            (Tool::AddPoint, Some(gesture)) => self.add_point(model, gesture),
            (Tool::Split, Some(gesture)) => self.split(model, gesture),
            _ => None,
        };
        let (tried, made) = match stroke {
            Some(Outcome::Tried(stroke)) => (Some(stroke), None),
            Some(Outcome::Made(stroke)) => (None, Some(stroke)),
            None => (None, None),
        };
        self.previewer.show(ctx, analysis, revision, tried);
        if before.0 != self.sketch || before.1 != self.caption() {
            ctx.request_repaint();
        }
        made.map(Command::Stroke).or(of_outline)
    }

    /// Shows the snap marker, and returns the position on a centerline, or else on a reference layer, or else the
    /// pointer's own.
    fn aim(&mut self, model: &Model, gesture: Gesture, on_road: Option<Snap>) -> LonLat {
        let on_reference = || snap_to_references(model, gesture.at, gesture.reach_m);
        self.sketch.snap = on_road.map(|snap| (snap.at, snap.target)).or_else(on_reference);
        self.sketch.snap.map_or(gesture.at, |(at, _)| at)
    }

    fn draw(&mut self, model: &Model, gesture: Option<Gesture>) -> Option<Outcome> {
        let mut line = self.vertices.clone();
        if let Some(gesture) = gesture {
            let at = self.aim(model, gesture, snap(model, gesture.at, gesture.reach_m, |_| true));
            let is_new = line.last().is_none_or(|&last| distance_m(last, at) > gesture.reach_m / 2.0);
            line.extend(is_new.then_some(at));
            match gesture.motion {
                // Two quick clicks far apart are two vertices.
                Motion::DoubleClick | Motion::Click if is_new => self.vertices.push(at),
                Motion::DoubleClick | Motion::SecondaryClick => {
                    return self.finish_centerline().map(Outcome::Made);
                }
                _ => {}
            }
        }
        self.sketch.lines.push(line.clone());
        self.sketch.dots.clone_from(&self.vertices);
        (line.len() > 1).then_some(Outcome::Tried(Stroke::Draw { vertices: line, meant: self.meant }))
    }

    fn add_point(&mut self, model: &Model, gesture: Gesture) -> Option<Outcome> {
        self.sketch.snap =
            snap_to_structures(model, gesture.at, gesture.reach_m).map(|at| (at, Target::Vertex));
        let gesture = Gesture { at: self.sketch.snap.map_or(gesture.at, |(at, _)| at), ..gesture };
        self.sketch.dots.push(gesture.at);
        if let Some(Facing { side, number }) = Facing::of(model, gesture.at) {
            let foot = model.roads().layer.track(side.road()).map(|track| track.nearest(gesture.at));
            self.sketch.lines.push([gesture.at].into_iter().chain(foot).collect());
            self.hint = stroke::facing_in_words(model, Facing { side, number });
        }
        (gesture.motion == Motion::Click)
            .then_some(Outcome::Made(Stroke::AddPoint { at: gesture.at, number: None }))
    }

    fn split(&mut self, model: &Model, gesture: Gesture) -> Option<Outcome> {
        // At a T intersection, split the line that runs through and not the one that ends there.
        let runs_through = |road: usize| {
            model.roads().layer.track(road).is_some_and(|track| {
                track.ends().iter().all(|&end| distance_m(end, gesture.at) > gesture.reach_m)
            })
        };
        let on_line = snap(model, gesture.at, gesture.reach_m, runs_through)?;
        let meeting = crate::engine::tools::meeting_near(model, on_line.road, gesture.at, gesture.reach_m);
        let at = self.aim(
            model,
            gesture,
            Some(meeting.map_or(on_line, |at| Snap { at, target: Target::End, ..on_line })),
        );
        let stroke = Stroke::Split { road: on_line.road, at };
        Some(if gesture.motion == Motion::Click { Outcome::Made(stroke) } else { Outcome::Tried(stroke) })
    }

    fn reshape(&mut self, model: &Model, gesture: Option<Gesture>) -> Option<Outcome> {
        let vertices = self.road.map_or(&[][..], |road| model.roads().layer.vertices(road));
        self.sketch.handles = vertices.to_vec();
        let gesture = gesture?;
        match (self.road, gesture.handle.filter(|&vertex| vertex < vertices.len()), gesture.motion) {
            (Some(road), Some(vertex), Motion::Drag | Motion::Drop) => {
                let stays_put =
                    |other: usize| !model.roads().layer.vertices(other).contains(&vertices[vertex]);
                let to = self.aim(model, gesture, snap(model, gesture.at, gesture.reach_m, stays_put));
                let beside = [vertex.wrapping_sub(1), vertex + 1].map(|at| vertices.get(at).copied());
                self.sketch.lines.push([beside[0], Some(to), beside[1]].into_iter().flatten().collect());
                let stroke = Stroke::MoveVertex { road, vertex, to };
                Some(if gesture.motion == Motion::Drop {
                    Outcome::Made(stroke)
                } else {
                    Outcome::Tried(stroke)
                })
            }
            (Some(road), Some(vertex), Motion::SecondaryClick) => {
                Some(Outcome::Made(Stroke::RemoveVertex { road, vertex }))
            }
            (_, None, Motion::Click) => {
                let own = snap(model, gesture.at, gesture.reach_m, |other| Some(other) == self.road);
                self.road =
                    own.or_else(|| snap(model, gesture.at, gesture.reach_m, |_| true)).map(|snap| snap.road);
                own.map(|snap| Outcome::Made(Stroke::InsertVertex { road: snap.road, at: snap.at }))
            }
            _ => None,
        }
    }
}

/// A stroke that the pointer is only previewing (`Tried`) or has completed (`Made`).
enum Outcome {
    Tried(Stroke),
    Made(Stroke),
}

impl Workspace {
    /// Returns the feature that the Delete key would delete, or `None` unless exactly one deletable feature is
    /// selected.
    pub fn deletable(&self) -> Option<Feature> {
        let is_single =
            self.focus.cause_size == 1 && self.queue.marked.len() <= 1 && self.selection.picked().len() <= 1;
        self.focus.feature.filter(|feature| {
            is_single
                && !matches!(feature.layer, LayerId::Ali | LayerId::Other(_))
                && !self.project.model().tables[feature.layer].layer.is_of_outlines()
                && !self.project.model().tables[feature.layer].layer.is_deleted(feature.row())
        })
    }
}

/// Shows the name and the options of a tool that has no button on the bar.
fn options(ui: &mut Ui, in_hand: &mut InHand, model: &Model, commands: &mut Vec<Command>) {
    ui.spacing_mut().item_spacing.x = 10.0;
    ui.label(super::widgets::strong(in_hand.tool.short_label()));
    if let (true, Some(zones)) =
        (in_hand.tool.edits_polygons() && in_hand.tool != Tool::Annex, &mut in_hand.zones)
    {
        let list =
            egui::ComboBox::from_id_salt("zones").selected_text(zones.title(model)).show_ui(ui, |ui| {
                for other in ZoneLayer::all(model) {
                    if ui.selectable_value(zones, other, other.title(model)).clicked() {
                        in_hand.polygon = None;
                    }
                }
            });
        list.response.accessible_name("Polygon layer");
    }
    if in_hand.tool.can_follow_roads() && model.tables.has(LayerId::Roads) {
        ui.checkbox(&mut in_hand.follows_roads, Action::FollowRoads.label())
            .on_hover_text("Between two clicks on centerlines, the line follows them (F)");
    }
    if ui.button("Done").on_hover_text("Put the tool away (Esc)").clicked() {
        commands.push(Command::Act(Action::Take(in_hand.tool)));
    }
}

/// Shows the toolbar above the map.
pub fn bar(ui: &mut Ui, workspace: &mut Workspace, commands: &mut Vec<Command>) {
    let frame = tokens(ui).panel_frame().inner_margin(egui::Margin::symmetric(8, 3));
    egui::Panel::top("tools").frame(frame).show(ui, |ui| {
        ui.horizontal_wrapped(|ui| {
            if let Some(in_hand) =
                workspace.tool.as_mut().filter(|in_hand| !Tool::ON_THE_BAR.contains(&in_hand.tool))
            {
                return options(ui, in_hand, workspace.project.model(), commands);
            }
            ui.spacing_mut().item_spacing.x = 3.0;
            let in_hand = workspace.tool.as_ref().map(|in_hand| in_hand.tool);
            if ui.add(egui::Button::selectable(in_hand.is_none(), "Select")).on_hover_text("Esc").clicked() {
                commands.extend(in_hand.map(|tool| Command::Act(Action::Take(tool))));
            }
            for tool in Tool::ON_THE_BAR {
                let command = Command::Act(Action::Take(tool));
                let button = egui::Button::selectable(in_hand == Some(tool), tool.short_label());
                let about = format!("{} ({})", command.label(), command.keys(ui.ctx()).concat());
                if ui.add_enabled(tool.can_be_used(workspace), button).on_hover_text(about).clicked() {
                    commands.push(command);
                }
            }
            ui.separator();
            if ui
                .add(egui::Button::selectable(workspace.layers_panel.is_open, "Layers"))
                .on_hover_text("Layers panel (L)")
                .clicked()
            {
                commands.push(Command::ToggleLayers);
            }
            command_button(ui, commands, true, Command::ReviewInBatches);
            command_button(ui, commands, true, Command::ShowReadiness);
        });
    });
}
