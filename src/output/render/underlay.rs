//! Draws what lies beneath the checked layers into an image: reference layers and imagery.

use tiny_skia::{FilterQuality, IntSize, Pixmap, PixmapPaint, Transform};

use super::{Canvas, Palette, Rgb, Style, Viewport, alpha};
use crate::data::geometry::Bounds;
use crate::data::geometry::mercator::TILE_PIXELS;
use crate::data::layer::ShapeKind;
use crate::data::schema::{Appearance, LayerId};
use crate::engine::index::{Contents, IndexedLayer, Tables};
use crate::store::imagery::Imagery;
use crate::support::error::Result;
use crate::support::progress::Progress;

// These widths are in points.
pub const REFERENCE_DOT_WIDTH: f32 = 4.0;
pub const REFERENCE_LINE_WIDTH: f32 = 1.0;
/// An outline that is smaller than this, in points, is drawn as a faint speck, so that parcels do not fill the map.
const SMALLEST_OUTLINE: f32 = 3.0;
const SPECK_OPACITY: f32 = 0.35;

/// A reference layer or imagery that is shown.
#[derive(Clone)]
pub struct Underlay {
    pub id: LayerId,
    pub contents: Contents,
    pub appearance: Appearance,
}

impl Underlay {
    /// Returns those that are shown, the lowest first.
    pub fn all_of(tables: &Tables) -> Vec<Self> {
        let shown = tables.others().iter().filter_map(|other| Some((&other.table, other.shown()?.clone())));
        shown
            .map(|(table, contents)| Self { id: table.id, contents, appearance: table.appearance.clone() })
            .collect()
    }

    /// Returns whether any of some underlays is imagery that reaches into an area.
    pub fn has_photo_in(underlays: &[Self], area: &Bounds) -> bool {
        underlays
            .iter()
            .any(|own| matches!(&own.contents, Contents::Imagery(imagery) if imagery.bounds.intersects(area)))
    }

    /// Returns a reference layer's color. Over a photo it is paler, since the ground is darker.
    pub fn color(&self, palette: &Palette, is_over_photo: bool) -> Rgb {
        let own = self.appearance.color.unwrap_or(palette.road);
        if is_over_photo { own.map(|band| band + (u8::MAX - band) / 2) } else { own }
    }

    /// Draws the layer onto an image. Imagery is read or fetched now, and the first failure ends it.
    pub fn draw(
        &self,
        pixmap: &mut Pixmap,
        viewport: &Viewport,
        style: &Style,
        progress: &Progress,
    ) -> Result<()> {
        let mut canvas = Canvas { pixmap, viewport };
        match &self.contents {
            Contents::Features(features) => self.draw_features(&mut canvas, features, style, progress),
            Contents::Imagery(imagery) => self.draw_imagery(&mut canvas, imagery, progress),
        }
    }

    fn draw_features(
        &self,
        canvas: &mut Canvas,
        features: &IndexedLayer,
        style: &Style,
        progress: &Progress,
    ) -> Result<()> {
        let (layer, color, opacity) =
            (&features.layer, self.color(style.palette, style.is_over_photo), self.appearance.strength());
        let mut outlined = Vec::new();
        for (place, (row, bounds)) in features.tree.within(&canvas.viewport.bounds()).enumerate() {
            progress.tick(place)?;
            let [low, high] = [bounds.min, bounds.max].map(|corner| canvas.viewport.pixel(corner));
            if layer.shapes.kind == ShapeKind::Point {
                for &position in layer.vertices(row as usize) {
                    canvas.dot(
                        Some(position),
                        color,
                        alpha(opacity),
                        REFERENCE_DOT_WIDTH / 2.0 * style.scale,
                    );
                }
            } else if (high[0] - low[0]).max(low[1] - high[1]) < SMALLEST_OUTLINE * style.scale {
                canvas.dot(Some(bounds.centre()), color, alpha(opacity * SPECK_OPACITY), style.scale);
            } else {
                outlined.push(row as usize);
            }
        }
        // A line no wider than a pixel is drawn many times faster.
        let width = (REFERENCE_LINE_WIDTH * style.scale).min(1.0);
        canvas.lines(outlined.into_iter().flat_map(|row| layer.parts(row)), color, alpha(opacity), width);
        Ok(())
    }

    fn draw_imagery(&self, canvas: &mut Canvas, imagery: &Imagery, progress: &Progress) -> Result<()> {
        let paint = PixmapPaint {
            opacity: self.appearance.strength(),
            quality: FilterQuality::Bilinear,
            ..PixmapPaint::default()
        };
        for tile in canvas.viewport.tiles(1.0) {
            let drawn = imagery.tile(tile, progress)?;
            if let Some(pixels) = IntSize::from_wh(TILE_PIXELS as u32, TILE_PIXELS as u32)
                .and_then(|size| Pixmap::from_vec(drawn.rgba, size))
            {
                // Whole pixels, so that no seam shows between two tiles.
                let [[left, top], [right, bottom]] = [0.0, TILE_PIXELS as f64]
                    .map(|at| canvas.viewport.pixel(tile.lonlat([at; 2])).map(f32::round));
                let [wider, higher] = [right - left, bottom - top].map(|side| side / TILE_PIXELS as f32);
                canvas.pixmap.draw_pixmap(
                    0,
                    0,
                    pixels.as_ref(),
                    &paint,
                    Transform::from_row(wider, 0.0, 0.0, higher, left, top),
                    None,
                );
            }
            drawn.failure.map_or(Ok(()), Err)?;
        }
        Ok(())
    }
}
