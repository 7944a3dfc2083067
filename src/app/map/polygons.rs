//! Draws boundary polygons, their gaps and overlaps, and a lesson's buildings.

use egui::{Color32, Rect, Stroke, StrokeKind, pos2};

use super::Canvas;
use crate::app::theme::colour;
use crate::data::geometry::LonLat;

/// At most this many boundary edges are drawn as shapes in one frame.
const MOST_EDGES: usize = 20_000;
/// At most this many gaps and overlaps are hatched in one frame, besides the highlighted ones.
const MOST_COVERAGE_ERRORS: usize = 200;

/// Outlines a polygon and hatches its interior. It cannot be filled, since egui fills only convex shapes.
fn hatch(canvas: &Canvas, rings: &[Vec<LonLat>], ink: Color32) {
    const SPACING: f32 = 5.0;
    let lines = (canvas.rect.height() / SPACING) as usize;
    let mut cuts = vec![Vec::new(); lines];
    for edge in rings.iter().flat_map(|ring| ring.windows(2)) {
        let [from, to] = [edge[0], edge[1]].map(|vertex| canvas.screen(vertex));
        let line_of = |y: f32| (((y - canvas.rect.top()) / SPACING).ceil().max(0.0) as usize).min(lines);
        for (line, cuts) in
            cuts.iter_mut().enumerate().take(line_of(from.y.max(to.y))).skip(line_of(from.y.min(to.y)))
        {
            let y = canvas.rect.top() + line as f32 * SPACING;
            cuts.push(pos2(
                canvas.rect.x_range().clamp(from.x + (to.x - from.x) * (y - from.y) / (to.y - from.y)),
                y,
            ));
        }
    }
    for mut cuts in cuts {
        cuts.sort_by(|a, b| a.x.total_cmp(&b.x));
        for ends in cuts.chunks_exact(2) {
            canvas.painter.line_segment([ends[0], ends[1]], (1.0, ink.gamma_multiply(0.6)));
        }
    }
    for ring in rings {
        canvas.polyline(ring, Stroke::new(1.5 * canvas.style.scale, ink));
    }
}

/// Draws the highlighted polygons. With `is_complete` there is no cached texture beneath, so the other boundaries in
/// view are drawn too.
pub fn draw(canvas: &Canvas, is_complete: bool) {
    let (area, scale, tokens) = (canvas.viewport.bounds(), canvas.style.scale, canvas.tokens);
    for &[low, high] in &canvas.overlay.buildings {
        let (walls, ink) =
            (Rect::from_two_pos(canvas.screen(low), canvas.screen(high)), colour(tokens.map.road));
        canvas.painter.rect(walls, 1.0, ink.gamma_multiply(0.3), (1.0, ink), StrokeKind::Middle);
    }
    let ink = colour(tokens.map.boundary);
    if is_complete {
        let edges = canvas
            .scene
            .shown_surveys()
            .flat_map(|(boundary, own)| boundary.edges_in(area).map(move |edge| (edge, own)));
        for (edge, appearance) in edges.take(MOST_EDGES) {
            let own = appearance.color.map_or(ink, colour).gamma_multiply(0.7 * appearance.strength());
            canvas.cased_polyline(&edge, Stroke::new(1.5 * scale, canvas.faded(own, false)));
        }
        for piece in canvas.scene.coverage_errors_in(&area).take(MOST_COVERAGE_ERRORS) {
            hatch(canvas, &piece.rings, canvas.faded(tokens.error, false));
        }
    }
    if let Some(feature) = canvas.overlay.highlight.and_then(|highlight| highlight.reference) {
        for part in canvas.analysis.model.tables[feature.layer].layer.parts(feature.row()) {
            match *part {
                [point] => drop(canvas.painter.circle_stroke(
                    canvas.screen(point),
                    7.0 * scale,
                    (2.5 * scale, tokens.accent),
                )),
                _ => canvas.cased_polyline(part, Stroke::new(2.5 * scale, tokens.accent)),
            }
        }
    }
    let Some(highlight) = canvas.highlight() else { return };
    for polygon in &highlight.polygons {
        for ring in canvas.analysis.model.tables[polygon.layer].layer.parts(polygon.row()) {
            canvas.cased_polyline(ring, Stroke::new(2.5 * scale, ink));
        }
    }
    for rings in &highlight.pieces {
        hatch(canvas, rings, tokens.error);
    }
}
