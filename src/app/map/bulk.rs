//! Renders whole layers into one texture, off the UI thread, when too much is in view to draw feature by feature. The
//! previous texture is stretched into place until the next one is ready.

use egui::{Color32, ColorImage, Rect, TextureHandle, TextureOptions, Ui, pos2};

use super::Canvas;
use crate::app::worker::LatestJob;
use crate::output::render::{Style, Viewport};

#[derive(Default)]
pub struct Bulk {
    shown: Option<(Viewport, TextureHandle)>,
    /// The viewport, style and revision that the latest job was started for.
    asked: Option<(Viewport, Style, u64)>,
    job: LatestJob<Option<(Viewport, ColorImage)>>,
}

impl Bulk {
    #[cfg(any(test, feature = "benchmarks"))]
    pub fn is_drawing(&self) -> bool {
        self.job.is_running()
    }

    /// Cancels rendering, for when the map is zoomed in far enough to need no texture.
    pub fn rest(&mut self) {
        self.job.cancel();
        self.asked = None;
    }

    /// Paints the latest texture, and starts rendering a new one if the view or the data have changed.
    pub fn ui(&mut self, ui: &Ui, canvas: &Canvas, revision: u64) {
        /// The texture extends this many screen points beyond each edge, so that a short pan shows no gap.
        const MARGIN: f32 = 96.0;
        if let Some(Ok(Some((viewport, image)))) = self.job.finished() {
            self.shown = Some((viewport, ui.ctx().load_texture("map", image, TextureOptions::LINEAR)));
        }
        let wanted = (canvas.viewport, canvas.style, revision);
        if self.asked != Some(wanted) && !self.job.is_running() {
            self.asked = Some(wanted);
            let size = canvas.viewport.size.map(|side| side + 2.0 * MARGIN);
            let density = ui
                .pixels_per_point()
                .min(ui.input(|input| input.max_texture_side) as f32 / size[0].max(size[1]));
            let viewport = Viewport::new(
                canvas.viewport.centre(),
                canvas.viewport.zoom() + f64::from(density).log2(),
                size.map(|side| (side * density).floor()),
            );
            let (scene, style) =
                (canvas.scene.clone(), Style { scale: canvas.style.scale * density, ..canvas.style });
            self.job.start(ui.ctx(), move |_| {
                let pixmap = scene.draw(&viewport, &style, None)?;
                Some((
                    viewport,
                    ColorImage::from_rgba_premultiplied(
                        [pixmap.width() as usize, pixmap.height() as usize],
                        pixmap.data(),
                    ),
                ))
            });
        }
        if let Some((viewport, texture)) = &self.shown {
            let [low, high] = [[0.0; 2], viewport.size].map(|corner| canvas.screen(viewport.lonlat(corner)));
            canvas.painter.image(
                texture.id(),
                Rect::from_two_pos(low, high),
                Rect::from_min_max(pos2(0.0, 0.0), pos2(1.0, 1.0)),
                canvas.faded(Color32::WHITE, false),
            );
        }
    }
}
