//! Draws a selection of several features over the map, in the cyan that ArcGIS uses. It may have a million, so it is drawn
//! on a worker.

use tiny_skia::{FillRule, Paint, PathBuilder, Pixmap, Rect, Stroke, Transform};

use crate::app::selection::Picked;
use crate::data::layer::ShapeKind;
use crate::engine::index::Tables;
use crate::output::render::Viewport;

/// With more points than this in view, each is a dot and not a ring.
const MOST_RINGS: usize = 3000;

pub fn draw(pixmap: &mut Pixmap, viewport: &Viewport, scale: f32, tables: &Tables, picked: &Picked) {
    let paint = |alpha: u8| {
        let mut paint = Paint::default();
        paint.set_color_rgba8(0, 200, 225, alpha);
        paint
    };
    let (view, mut points) = (viewport.bounds(), Vec::new());
    for feature in &picked.features {
        let layer = &tables[feature.layer].layer;
        if !layer.row_bounds(feature.row()).intersects(&view) {
            continue;
        }
        if layer.shapes.kind == ShapeKind::Point {
            points.extend(layer.point(feature.row()).map(|at| viewport.pixel(at)));
            continue;
        }
        let mut path = PathBuilder::new();
        for part in layer.parts(feature.row()) {
            for (place, [x, y]) in part.iter().map(|&at| viewport.pixel(at)).enumerate() {
                if place == 0 { path.move_to(x, y) } else { path.line_to(x, y) }
            }
        }
        let Some(path) = path.finish() else { continue };
        if layer.shapes.kind == ShapeKind::Polygon {
            pixmap.fill_path(&path, &paint(36), FillRule::EvenOdd, Transform::identity(), None);
        }
        pixmap.stroke_path(
            &path,
            &paint(255),
            &Stroke { width: 3.0 * scale, ..Stroke::default() },
            Transform::identity(),
            None,
        );
    }
    let (are_few, dot) = (points.len() <= MOST_RINGS, Paint { anti_alias: false, ..paint(255) });
    let mut drawn = foldhash::HashSet::default();
    for [x, y] in points.into_iter().filter(|&[x, y]| drawn.insert([x as i32, y as i32])) {
        if are_few && let Some(ring) = PathBuilder::from_circle(x, y, 5.5 * scale) {
            pixmap.stroke_path(
                &ring,
                &paint(255),
                &Stroke { width: 2.0 * scale, ..Stroke::default() },
                Transform::identity(),
                None,
            );
        } else if let Some(square) =
            Rect::from_xywh(x - 1.5 * scale, y - 1.5 * scale, 3.0 * scale, 3.0 * scale)
        {
            pixmap.fill_rect(square, &dot, Transform::identity(), None);
        }
    }
}
