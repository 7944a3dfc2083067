//! Lays out the Review view: the sidebar of layers and checks, the map, the table of causes and the inspector.

mod arrangement;
mod attribute_table;
mod attributes;
mod columns;
mod commands;
mod context_menu;
mod entries;
mod error_table;
mod filter;
mod focus;
mod inspector;
mod layers_panel;
mod order;
mod queue;
mod sidebar;
mod table;
#[cfg(test)]
mod tests;

#[cfg(any(test, feature = "benchmarks"))]
pub use arrangement::Order;
pub use arrangement::{Arrangement, Since};
pub use attribute_table::{AttributeTable, Cell};
#[cfg(any(test, feature = "benchmarks"))]
pub use attribute_table::{Column, Sort};
pub use columns::editor_after;
pub use context_menu::Spot;
use egui::{Modifiers, Panel, Ui};
pub use error_table::{ErrorTable, ListCommand};
pub use focus::Focus;
pub use layers_panel::LayersPanel;
pub use queue::Queue;

use crate::app::Action;
use crate::app::map::{MapView, Output, Overlay};
use crate::app::theme::tokens;
use crate::app::widgets::side_panel;
use crate::app::workspace::Workspace;
use crate::app::{Command, Shell};

/// Shows a table under the map, or by itself if there is no map. Under a map it starts with `share` of the height.
pub fn table_panel(ui: &mut Ui, name: &str, has_map: bool, share: f32, table: impl FnOnce(&mut Ui)) {
    let (surface, height) = (egui::Frame::new().fill(tokens(ui).surface), ui.available_height());
    if has_map {
        let panel =
            Panel::bottom((name, (height / 200.0) as u32)).resizable(true).default_size(height * share);
        panel.size_range(110.0..=(height - 120.0).max(110.0)).frame(surface).show(ui, table);
    } else {
        egui::CentralPanel::no_frame().frame(surface).show(ui, table);
    }
}

pub fn ui(ui: &mut Ui, workspace: &mut Workspace, map: &mut MapView, shell: &mut Shell) {
    // An attribute table has many columns, so it runs on under the left panel.
    let has_table = workspace.attribute_table.is_open;
    if has_table {
        side_panel(ui, Panel::right, "inspector", 330.0, |ui| inspector::ui(ui, workspace, shell));
        table_panel(ui, "attribute table", workspace.has_map(), 0.42, |ui| {
            attribute_table::ui(ui, workspace, shell)
        });
        if !workspace.has_map() {
            return;
        }
    }
    if workspace.layers_panel.is_open {
        side_panel(ui, Panel::left, "layers panel", 256.0, |ui| {
            workspace.layers_panel.ui(ui, &workspace.project, shell)
        });
    } else if !shell.presenting {
        // A projector has no room for this beside the map.
        side_panel(ui, Panel::left, "layers", 232.0, |ui| sidebar::ui(ui, workspace, shell));
    }
    if !has_table {
        side_panel(ui, Panel::right, "inspector", 330.0, |ui| inspector::ui(ui, workspace, shell));
        table_panel(ui, "table", workspace.has_map(), 0.38, |ui| {
            if workspace.shows_error_list() {
                error_table::ui(ui, workspace, shell)
            } else {
                table::ui(ui, workspace, map.bounds(), shell)
            }
        });
    }
    if workspace.has_map() {
        map_ui(ui, workspace, map, shell);
    }
}

/// Returns what a left click on the map asks for.
fn action_of_click(workspace: &Workspace, output: &Output, modifiers: Modifiers) -> Option<Action> {
    let model = workspace.project.model();
    // A click on open ground identifies a polygon there, unless it is needed to clear the selection.
    let polygon = || {
        let shown =
            model.boundaries.iter().filter(|boundary| !model.tables[boundary.id].appearance.is_hidden);
        let in_hand = shown.clone().find(|boundary| boundary.id == workspace.layer_in_hand());
        let may_identify = workspace.focus.feature.is_none();
        in_hand
            .into_iter()
            .chain(shown.filter(|_| may_identify))
            .find_map(|boundary| boundary.smallest_at(output.clicked_at?))
    };
    match (output.clicked?.or_else(polygon), modifiers.command || modifiers.shift) {
        (Some(feature), true) if modifiers.shift && workspace.selection.has(feature) => None,
        (Some(feature), true) => Some(Action::TogglePick(feature)),
        (Some(feature), false)
            if output.clicked != Some(None) || workspace.focus.feature != Some(feature) =>
        {
            Some(Action::Pick(feature))
        }
        (_, false) => Some(Action::Escape),
        // A click that misses must not throw away what was selected so far.
        (None, true) => None,
    }
}

fn map_ui(ui: &mut Ui, workspace: &mut Workspace, map: &mut MapView, shell: &mut Shell) {
    crate::app::tools::bar(ui, workspace, &mut shell.commands);
    let fix = workspace.fixes.get(workspace.previewed_fix).filter(|fix| !fix.preview.is_empty());
    let (preview, caption) = match (&workspace.tool, fix) {
        (Some(in_hand), _) => (&in_hand.previewer.shown.bones[..], Some(in_hand.caption())),
        (None, Some(fix)) => {
            (&fix.preview[..], Some(format!("Green: after fix {}", workspace.previewed_fix + 1)))
        }
        (None, None) => (&[][..], None),
    };
    let overlay = Overlay {
        highlight: Some(&workspace.focus.highlight),
        selected: workspace.selection.as_picked().filter(|picked| picked.features.len() > 1),
        pins: Vec::from_iter(workspace.pin.clone()),
        preview,
        caption,
        draggable: workspace.focus.highlight.point.as_slice(),
        sketch: workspace.tool.as_ref().map(|in_hand| &in_hand.sketch),
        shown: workspace.queue.statuses,
        ..Overlay::default()
    };
    let output = map.ui(ui, &workspace.project.analysis, workspace.revision, &overlay, shell);
    if let Some(in_hand) = &mut workspace.tool {
        let (analysis, units) = (&workspace.project.analysis, shell.preferences.units);
        shell.commands.extend(in_hand.follow(ui.ctx(), analysis, workspace.revision, output.gesture, units));
    }
    shell
        .commands
        .extend(action_of_click(workspace, &output, ui.input(|input| input.modifiers)).map(Command::Act));
    if let (Some(feature), Some(at)) = (output.right_clicked, output.clicked_at) {
        workspace.menu_spot = Some(Spot::new(workspace.project.model(), at, feature));
        shell.commands.extend(
            feature.filter(|&own| !workspace.selection.has(own)).map(|own| Command::Act(Action::Pick(own))),
        );
    }
    if let (Some(response), Some(spot)) = (&output.response, &workspace.menu_spot) {
        response.context_menu(|ui| context_menu::of_spot(ui, workspace, spot, &mut shell.commands));
    }
    shell.commands.extend(
        output.dragged.filter(|drag| drag.is_dropped).map(|drag| Command::MovePoint(drag.point, drag.to)),
    );
}
