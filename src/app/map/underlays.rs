//! Paints the reference layers and the imagery, for the map and for the small maps of batch review.

use std::sync::Arc;

use egui::{Context, Painter, Pos2, Rect, Stroke, Ui};

use super::Canvas;
use super::bulk::Bulk;
use super::tiles::Tiles;
use crate::app::theme::colour;
use crate::data::geometry::{Bounds, LonLat};
use crate::data::layer::ShapeKind;
use crate::data::schema::Appearance;
use crate::engine::index::{Contents, IndexedLayer};
use crate::output::render::{Palette, REFERENCE_DOT_WIDTH, REFERENCE_LINE_WIDTH, Style, Underlay, Viewport};
use crate::store::imagery::Imagery;
use crate::support::error::Error;

/// With more features or vertices than these in view, a reference layer is drawn into a texture on a worker.
const MOST_FEATURES: usize = 1500;
const MOST_VERTICES: usize = 20_000;

/// Returns the rows of a reference layer that reach into an area, unless they are too many to paint one by one.
pub fn few_rows_in(features: &IndexedLayer, area: &Bounds) -> Option<Vec<usize>> {
    let mut rows =
        Vec::from_iter(features.tree.within(area).map(|(row, _)| row as usize).take(MOST_FEATURES + 1));
    let vertices: usize = rows.iter().map(|&row| features.layer.vertices(row).len()).sum();
    rows.sort_unstable();
    (rows.len() <= MOST_FEATURES && vertices <= MOST_VERTICES).then_some(rows)
}

/// The place and the manner in which underlays are painted.
pub struct Surface<'a> {
    pub painter: &'a Painter,
    pub rect: Rect,
    pub viewport: &'a Viewport,
    pub palette: &'a Palette,
    pub scale: f32,
    pub is_over_photo: bool,
}

impl Surface<'_> {
    fn paint_rows(&self, underlay: &Underlay, features: &IndexedLayer, rows: &[usize]) {
        let ink = colour(underlay.color(self.palette, self.is_over_photo))
            .gamma_multiply(underlay.appearance.strength());
        let screen = |&position: &LonLat| self.rect.min + self.viewport.pixel(position).into();
        for part in rows.iter().flat_map(|&row| features.layer.parts(row)) {
            let mut line: Vec<Pos2> = part.iter().map(screen).collect();
            if features.layer.shapes.kind == ShapeKind::Point {
                self.painter.extend(
                    line.into_iter().map(|at| {
                        egui::Shape::circle_filled(at, REFERENCE_DOT_WIDTH / 2.0 * self.scale, ink)
                    }),
                );
            } else {
                line.dedup_by(|next, kept| next.distance_sq(*kept) < 0.25);
                self.painter.line(line, Stroke::new(REFERENCE_LINE_WIDTH * self.scale, ink));
            }
        }
    }
}

struct Texture {
    features: Arc<IndexedLayer>,
    bulk: Bulk<(Style, Appearance)>,
}

/// The textures of the layers that the open project shows.
#[derive(Default)]
pub struct Underlays {
    tiles: Vec<Tiles>,
    textures: Vec<Texture>,
}

impl Underlays {
    fn tiles_of(&mut self, imagery: &Arc<Imagery>) -> &mut Tiles {
        let known = self.tiles.iter().position(|own| Arc::ptr_eq(&own.imagery, imagery));
        self.tiles.extend(known.is_none().then(|| Tiles::new(imagery.clone())));
        let last = self.tiles.len() - 1;
        &mut self.tiles[known.unwrap_or(last)]
    }

    fn texture_of(&mut self, features: &Arc<IndexedLayer>) -> &mut Texture {
        let known = self.textures.iter().position(|own| Arc::ptr_eq(&own.features, features));
        self.textures
            .extend(known.is_none().then(|| Texture { features: features.clone(), bulk: Bulk::default() }));
        let last = self.textures.len() - 1;
        &mut self.textures[known.unwrap_or(last)]
    }

    /// Paints one layer. Returns false for a reference layer that has too much in view, which it leaves out.
    pub fn paint(&mut self, surface: &Surface, underlay: &Underlay) -> bool {
        match &underlay.contents {
            Contents::Imagery(imagery) => self.tiles_of(imagery).paint(
                surface.painter,
                surface.rect,
                surface.viewport,
                underlay.appearance.strength(),
            ),
            Contents::Features(features) => match few_rows_in(features, &surface.viewport.bounds()) {
                Some(rows) => surface.paint_rows(underlay, features, &rows),
                None => return false,
            },
        }
        true
    }

    /// Paints all the layers beneath the map's own.
    pub(super) fn paint_map(&mut self, ui: &Ui, canvas: &Canvas) {
        let Style { palette, scale, is_over_photo, .. } = canvas.style;
        let surface = Surface {
            painter: &canvas.painter,
            rect: canvas.rect,
            viewport: &canvas.viewport,
            palette,
            scale,
            is_over_photo,
        };
        for underlay in &canvas.scene.underlays {
            let is_painted = self.paint(&surface, underlay);
            let Contents::Features(features) = &underlay.contents else { continue };
            let bulk = &mut self.texture_of(features).bulk;
            if is_painted {
                bulk.rest();
                continue;
            }
            let own = underlay.clone();
            bulk.ui(
                ui,
                canvas,
                (canvas.style, own.appearance.clone()),
                egui::Color32::WHITE,
                move |pixmap, viewport, style, progress| own.draw(pixmap, viewport, style, progress).is_ok(),
            );
        }
    }

    /// Returns why some of an imagery layer's tiles in view are missing.
    pub fn failure_of(&self, imagery: &Arc<Imagery>) -> Option<&Error> {
        self.tiles.iter().find(|own| Arc::ptr_eq(&own.imagery, imagery))?.failure.as_ref()
    }

    pub fn is_loading(&self) -> bool {
        self.tiles.iter().any(Tiles::is_loading) || self.textures.iter().any(|own| own.bulk.is_drawing())
    }

    /// Starts the work that this frame has asked for, and drops the textures of the layers that are not `shown`.
    pub fn end_frame(&mut self, ctx: &Context, shown: &[Underlay]) {
        let contents = || shown.iter().map(|underlay| &underlay.contents);
        self.tiles.retain(|own| {
            contents().any(
                |shown| matches!(shown, Contents::Imagery(imagery) if Arc::ptr_eq(imagery, &own.imagery)),
            )
        });
        self.textures.retain(|own| {
            contents().any(
                |shown| matches!(shown, Contents::Features(features) if Arc::ptr_eq(features, &own.features)),
            )
        });
        for tiles in &mut self.tiles {
            tiles.end_frame(ctx);
        }
    }
}
