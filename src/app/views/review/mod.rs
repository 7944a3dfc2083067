//! The Review view: layers and checks, the map, the table of causes, and the inspector.

mod arrangement;
mod attributes;
mod columns;
mod commands;
mod entries;
mod filter;
mod focus;
mod inspector;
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
pub use queue::Queue;

use crate::app::Action;
use crate::app::map::{MapView, Overlay};
use crate::app::theme::tokens;
use crate::app::widgets::side_panel;
use crate::app::workspace::Workspace;
use crate::app::{Command, Shell};

/// A table under the map, or by itself where there is no map.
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
    side_panel(ui, Panel::left, "layers", 232.0, |ui| sidebar::ui(ui, workspace, shell));
    side_panel(ui, Panel::right, "inspector", 330.0, |ui| inspector::ui(ui, workspace, shell));
    table_panel(ui, "table", workspace.has_map(), 0.38, |ui| table::ui(ui, workspace, map.bounds(), shell));
    if !workspace.has_map() {
        return;
    }
    let preview = workspace.fixes.get(workspace.previewed_fix);
    let overlay = Overlay {
        highlight: Some(&workspace.focus.highlight),
        preview: preview.map_or(&[], |fix| &fix.preview),
        caption: preview
            .filter(|fix| !fix.preview.is_empty())
            .map(|_| format!("Green: after fix {}", workspace.previewed_fix + 1)),
        draggable: workspace.focus.highlight.point.as_slice(),
        shown: workspace.queue.statuses,
        ..Overlay::default()
    };
    let output = map.ui(ui, &workspace.project.analysis, workspace.revision, &overlay, shell);
    shell
        .commands
        .extend(output.clicked.map(|feature| Command::Act(feature.map_or(Action::Escape, Action::Pick))));
    shell.commands.extend(
        output.dragged.filter(|drag| drag.is_dropped).map(|drag| Command::MovePoint(drag.point, drag.to)),
    );
}
