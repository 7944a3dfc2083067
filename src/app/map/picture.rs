//! Saves the map as a picture, by taking a screenshot of the window and cropping it to the map.

use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::{Duration, Instant};

use egui::{ColorImage, Rect, Ui};

use super::MapView;
use crate::support::error::{Error, Result};

const FRAMES: u8 = 3;
const IMAGERY_PATIENCE: Duration = Duration::from_secs(20);

pub struct Request {
    /// The screenshot is delayed by this many frames, so that the dialog that asked for it has left the screen.
    frames_to_wait: u8,
    /// The screenshot waits for imagery until this time.
    patient_until: Instant,
    /// It is `None` once the screenshot has been asked for.
    sender: Option<Sender<ColorImage>>,
}

pub struct Picture(Receiver<ColorImage>);

impl MapView {
    pub fn take_picture(&mut self) -> Picture {
        let (sender, receiver) = channel();
        self.picture = Some(Request {
            frames_to_wait: FRAMES,
            patient_until: Instant::now() + IMAGERY_PATIENCE,
            sender: Some(sender),
        });
        Picture(receiver)
    }
}

/// Counts down one frame of a pending request, and takes the screenshot when the count reaches zero.
pub fn advance(request: &mut Option<Request>, ui: &Ui, rect: Rect, is_loading: bool) {
    let Some(waiting) = request else { return };
    waiting.frames_to_wait -= u8::from(!is_loading || Instant::now() > waiting.patient_until);
    ui.ctx().request_repaint();
    if waiting.frames_to_wait > 0 {
        return;
    }
    // The screenshot is of a later frame, so the map's buttons must stay away for that too.
    waiting.frames_to_wait = FRAMES;
    if waiting.sender.is_none() {
        *request = None;
    } else if let Some(sender) = waiting.sender.take() {
        let density = ui.pixels_per_point();
        ui.ctx().request_screenshot(move |window| {
            drop(sender.send(window.region(&rect.shrink(1.0), Some(density))))
        });
    }
}

impl Picture {
    /// Waits for the screenshot, and returns it encoded as PNG.
    pub fn png(self) -> Result<Vec<u8>> {
        let image = self
            .0
            .recv_timeout(IMAGERY_PATIENCE + Duration::from_secs(10))
            .map_err(|_| Error::new("there is no map on the screen to take a picture of"))?;
        let size = tiny_skia::IntSize::from_wh(image.width() as u32, image.height() as u32);
        let pixmap = size.and_then(|size| {
            tiny_skia::Pixmap::from_vec(
                image.pixels.iter().flat_map(|pixel| pixel.to_opaque().to_array()).collect(),
                size,
            )
        });
        pixmap
            .and_then(|pixmap| pixmap.encode_png().ok())
            .ok_or_else(|| Error::new("the map is too small to take a picture of"))
    }
}
