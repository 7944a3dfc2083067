//! Paints egui's meshes into an image on the CPU, so that a picture can be larger than the window.

use egui::epaint::{Mesh, Primitive, Vertex};
use egui::{ClippedPrimitive, ColorImage, Pos2};
use tiny_skia::Pixmap;

/// Returns twice the signed area of a triangle.
fn doubled_area(a: Pos2, b: Pos2, c: Pos2) -> f32 {
    (b.x - a.x) * (c.y - a.y) - (b.y - a.y) * (c.x - a.x)
}

fn triangle(pixmap: &mut Pixmap, corners: [&Vertex; 3], pixels_per_point: f32, atlas: &ColorImage) {
    /// Pixels are sampled a little off their centers, so that none lies on an edge that two triangles share.
    const SAMPLED_AT: [f32; 2] = [0.503, 0.507];
    let [a, b, c] = corners.map(|corner| corner.pos * pixels_per_point);
    let (area, bounds, width) =
        (doubled_area(a, b, c), egui::Rect::from_points(&[a, b, c]), pixmap.width() as usize);
    let (columns, rows) = (
        bounds.left() as usize..width.min(bounds.right() as usize + 1),
        bounds.top() as usize..(pixmap.height() as usize).min(bounds.bottom() as usize + 1),
    );
    for (x, y) in rows.flat_map(|y| columns.clone().map(move |x| (x, y))).filter(|_| area != 0.0) {
        let at = Pos2::new(x as f32 + SAMPLED_AT[0], y as f32 + SAMPLED_AT[1]);
        let weights =
            [doubled_area(at, b, c), doubled_area(a, at, c), doubled_area(a, b, at)].map(|part| part / area);
        if weights.iter().any(|&weight| weight < 0.0) {
            continue;
        }
        let blend = |of: &dyn Fn(&Vertex) -> f32| {
            corners.iter().zip(weights).map(|(corner, weight)| weight * of(corner)).sum::<f32>()
        };
        let [u, v] = [0, 1].map(|axis| {
            ((blend(&|corner| corner.uv[axis]) * atlas.size[axis] as f32) as usize).min(atlas.size[axis] - 1)
        });
        let color = [0, 1, 2, 3].map(|channel| {
            blend(&|corner| corner.color[channel].into()) * f32::from(atlas[(u, v)][channel]) / 255.0
        });
        for (under, over) in pixmap.data_mut()[4 * (y * width + x)..][..3].iter_mut().zip(color) {
            *under = (over + f32::from(*under) * (1.0 - color[3] / 255.0)).round() as u8;
        }
    }
}

/// Paints shapes whose only texture is the font atlas over an opaque image.
pub fn paint(
    pixmap: &mut Pixmap,
    primitives: &[ClippedPrimitive],
    pixels_per_point: f32,
    atlas: &ColorImage,
) {
    for primitive in primitives {
        let Primitive::Mesh(Mesh { indices, vertices, .. }) = &primitive.primitive else { continue };
        for corners in indices.as_chunks::<3>().0 {
            triangle(pixmap, corners.map(|index| &vertices[index as usize]), pixels_per_point, atlas);
        }
    }
}
