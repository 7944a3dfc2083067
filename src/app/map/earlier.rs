//! Draws features as they were in an earlier edition: dashed, and beside what they are now.

use egui::{Shape, Stroke, vec2};

use super::Canvas;
use crate::data::geometry::LonLat;

/// The shape that a feature had.
pub struct Earlier {
    pub parts: Vec<Vec<LonLat>>,
    /// Whether it is a line, whose direction is shown.
    pub is_a_line: bool,
    /// Where a point is now.
    pub moved_to: Option<LonLat>,
}

/// A line is drawn this far to its left, in screen points, so that it shows beside one that was only reversed or split.
const ASIDE: f32 = 5.0;

pub(super) fn draw(canvas: &Canvas) {
    let (painter, scale) = (&canvas.painter, canvas.style.scale);
    let stroke = Stroke::new(2.0 * scale, canvas.tokens.warning);
    for earlier in canvas.overlay.earlier {
        for part in &earlier.parts {
            let mut on_screen = Vec::from_iter(part.iter().map(|&at| canvas.screen(at)));
            if let [only] = on_screen[..] {
                painter.circle_stroke(only, 6.0 * scale, stroke);
                if let Some(to) = earlier.moved_to {
                    canvas.dashed([only, canvas.screen(to)], stroke, 4.0, 4.0);
                }
                continue;
            }
            let (Some(&first), Some(&last)) = (on_screen.first(), on_screen.last()) else { continue };
            if earlier.is_a_line {
                let aside = (last - first).normalized().rot90() * ASIDE * scale;
                on_screen.iter_mut().for_each(|at| *at += aside);
            }
            for edge in on_screen.windows(2) {
                canvas.dashed([edge[0], edge[1]], stroke, 7.0, 4.0);
            }
            if let (true, &[.., from, tip]) = (earlier.is_a_line, &on_screen[..]) {
                let back = (from - tip).normalized() * 11.0 * scale;
                let wing = vec2(-back.y, back.x) * 0.45;
                painter.add(Shape::convex_polygon(
                    vec![tip, tip + back + wing, tip + back - wing],
                    stroke.color,
                    Stroke::NONE,
                ));
            }
        }
    }
}
