//! Renders whole layers into one texture, off the UI thread, when too much is in view to draw feature by feature. The
//! previous texture is stretched into place until the next one is ready.

use egui::{Color32, ColorImage, Rect, TextureHandle, TextureOptions, Ui, pos2};
use tiny_skia::Pixmap;

use super::Canvas;
use crate::app::worker::LatestJob;
use crate::output::render::{Style, Viewport};
use crate::support::progress::Progress;

/// `Key` is all that the picture depends on besides the view.
pub struct Bulk<Key> {
    shown: Option<(Viewport, TextureHandle)>,
    /// What the latest job was started for.
    asked: Option<(Viewport, Key)>,
    job: LatestJob<Option<(Viewport, ColorImage)>>,
}

impl<Key> Default for Bulk<Key> {
    fn default() -> Self {
        Self { shown: None, asked: None, job: LatestJob::default() }
    }
}

impl<Key: PartialEq> Bulk<Key> {
    pub fn is_drawing(&self) -> bool {
        self.job.is_running()
    }

    /// Cancels rendering, for when the map is zoomed in far enough to need no texture.
    pub fn rest(&mut self) {
        self.job.cancel();
        self.asked = None;
    }

    /// Paints the latest texture, and starts a new one if the view or the key has changed. `draw` returns whether it
    /// finished.
    pub fn ui(
        &mut self,
        ui: &Ui,
        canvas: &Canvas,
        key: Key,
        tint: Color32,
        draw: impl FnOnce(&mut Pixmap, &Viewport, &Style, &Progress) -> bool + Send + 'static,
    ) {
        /// The texture extends this many screen points beyond each edge, so that a short pan shows no gap.
        const MARGIN: f32 = 96.0;
        if let Some(Ok(Some((viewport, image)))) = self.job.finished() {
            self.shown = Some((viewport, ui.ctx().load_texture("map", image, TextureOptions::LINEAR)));
        }
        let wanted = Some((canvas.viewport, key));
        if self.asked != wanted && !self.job.is_running() {
            self.asked = wanted;
            let size = canvas.viewport.size.map(|side| side + 2.0 * MARGIN);
            let density = ui
                .pixels_per_point()
                .min(ui.input(|input| input.max_texture_side) as f32 / size[0].max(size[1]));
            let viewport = Viewport::new(
                canvas.viewport.centre(),
                canvas.viewport.zoom() + f64::from(density).log2(),
                size.map(|side| (side * density).floor()),
            );
            let style = Style { scale: canvas.style.scale * density, ..canvas.style };
            self.job.start(ui.ctx(), move |progress| {
                let mut pixmap = Pixmap::new(viewport.size[0] as u32, viewport.size[1] as u32)?;
                let size = [pixmap.width() as usize, pixmap.height() as usize];
                draw(&mut pixmap, &viewport, &style, progress)
                    .then(|| (viewport, ColorImage::from_rgba_premultiplied(size, pixmap.data())))
            });
        }
        if let Some((viewport, texture)) = &self.shown {
            let [low, high] = [[0.0; 2], viewport.size].map(|corner| canvas.screen(viewport.lonlat(corner)));
            canvas.painter.image(
                texture.id(),
                Rect::from_two_pos(low, high),
                Rect::from_min_max(pos2(0.0, 0.0), pos2(1.0, 1.0)),
                tint,
            );
        }
    }
}
