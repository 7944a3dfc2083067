//! Lays out the Review view: the sidebar of layers and checks, the map, the table of causes and the inspector.

mod arrangement;
mod attributes;
mod columns;
mod commands;
mod entries;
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

pub use arrangement::Arrangement;
#[cfg(any(test, feature = "benchmarks"))]
pub use arrangement::Order;
pub use columns::editor_after;
use egui::{Panel, Ui};
pub use focus::Focus;
pub use layers_panel::LayersPanel;
pub use queue::Queue;

use crate::app::Action;
use crate::app::map::{MapView, Overlay};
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
    if workspace.layers_panel.is_open {
        side_panel(ui, Panel::left, "layers panel", 256.0, |ui| {
            workspace.layers_panel.ui(ui, &workspace.project, shell)
        });
    } else {
        side_panel(ui, Panel::left, "layers", 232.0, |ui| sidebar::ui(ui, workspace, shell));
    }
    side_panel(ui, Panel::right, "inspector", 330.0, |ui| inspector::ui(ui, workspace, shell));
    table_panel(ui, "table", workspace.has_map(), 0.38, |ui| table::ui(ui, workspace, map.bounds(), shell));
    if !workspace.has_map() {
        return;
    }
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
        preview,
        caption,
        draggable: workspace.focus.highlight.point.as_slice(),
        sketch: workspace.tool.as_ref().map(|in_hand| &in_hand.sketch),
        shown: workspace.queue.statuses,
        ..Overlay::default()
    };
    let output = map.ui(ui, &workspace.project.analysis, workspace.revision, &overlay, shell);
    if let Some(in_hand) = &mut workspace.tool {
        let stroke =
            in_hand.follow(ui.ctx(), &workspace.project.analysis, workspace.revision, output.gesture);
        shell.commands.extend(stroke.map(Command::Stroke));
    }
    let action = match (output.clicked, ui.input(|input| input.modifiers.command)) {
        (Some(Some(feature)), true) => Some(Action::TogglePick(feature)),
        (Some(Some(feature)), false) => Some(Action::Pick(feature)),
        (Some(None), false) => Some(Action::Escape),
        // A Ctrl+click that misses must not throw away what was selected so far.
        (Some(None), true) | (None, _) => None,
    };
    shell.commands.extend(action.map(Command::Act));
    shell.commands.extend(
        output.dragged.filter(|drag| drag.is_dropped).map(|drag| Command::MovePoint(drag.point, drag.to)),
    );
}
