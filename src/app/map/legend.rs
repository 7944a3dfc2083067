//! Draws the legend of a saved picture.

use egui::{Align2, Pos2, Rect, Stroke, vec2};

use super::{Canvas, legend_mark};
use crate::app::theme::{self, SMALL_SIZE, colour};
use crate::engine::fishbone::Status;
use crate::output::render::{Colouring, Palette};
use crate::support::wording::Units;

const ROW_HEIGHT: f32 = 17.0;
const WIDTH: f32 = 118.0;

/// Returns the color and the meaning of each kind of fishbone, unless they are colored by status.
pub fn other_colors(palette: &Palette, coloring: Colouring, units: Units) -> Vec<(egui::Color32, String)> {
    let [short, long] =
        Palette::LENGTH_STEPS_M.map(|step_m| format!("Up to {}", units.distance(step_m.into())));
    match coloring {
        Colouring::Status => Vec::new(),
        Colouring::Side => {
            palette.sides.into_iter().map(colour).zip(["Left side".into(), "Right side".into()]).collect()
        }
        Colouring::Length => {
            palette.lengths.into_iter().map(colour).zip([short, long, "Longer".into()]).collect()
        }
    }
}

pub(super) fn draw(canvas: &Canvas, units: Units) {
    let (painter, palette) = (&canvas.painter, canvas.tokens.map);
    let mut lines = other_colors(palette, canvas.style.colouring, units);
    let is_listed = |&status: &Status| {
        canvas.analysis.tally.with_status(status) > 0 && (lines.is_empty() || status == Status::NotReflected)
    };
    let statuses = Vec::from_iter(Status::BEST_FIRST.into_iter().filter(is_listed));
    if !canvas.overlay.preview.is_empty() {
        lines.push((canvas.tokens.good, "After the fix".into()));
    }
    let size = vec2(WIDTH, 8.0 + ROW_HEIGHT * (statuses.len() + lines.len() + 1) as f32);
    let rect: Rect = Align2::RIGHT_TOP.align_size_within_rect(size, canvas.rect.shrink(8.0));
    painter.rect(
        rect,
        4.0,
        colour(palette.ground),
        Stroke::new(1.0, canvas.tokens.line),
        egui::StrokeKind::Middle,
    );
    let mut at: Pos2 = rect.left_top() + vec2(15.0, 4.0 - ROW_HEIGHT / 2.0);
    let mut row = |text: &str| {
        at.y += ROW_HEIGHT;
        painter.text(
            at + vec2(14.0, 0.0),
            Align2::LEFT_CENTER,
            text,
            theme::font(SMALL_SIZE),
            colour(palette.label),
        );
        at
    };
    for (color, text) in lines.iter().chain([&(colour(palette.road), "Centerline".into())]) {
        let at = row(text);
        painter.line_segment([at - vec2(8.0, 0.0), at + vec2(8.0, 0.0)], Stroke::new(2.0, *color));
    }
    for status in statuses {
        legend_mark(painter, row(status.title()), status, colour(palette.status(status)));
    }
}
