//! Saves the map as a picture with a legend and a scale bar: drawn again at the size of a slide or a page, or cropped from a
//! screenshot of the window.

use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::{Duration, Instant};

use egui::{ColorImage, Rect, Ui};
use tiny_skia::Pixmap;

use super::{Canvas, MapView, controls, detail, earlier, labels, legend, polygons, software};
use crate::app::theme;
use crate::output::render::{Style, Viewport};
use crate::support::error::{Error, Result};
use crate::support::progress::Progress;
use crate::support::wording::Units;

const FRAMES: u8 = 3;
const IMAGERY_PATIENCE: Duration = Duration::from_secs(20);

#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::EnumIter)]
pub enum PictureSize {
    Slide,
    Print,
    Screen,
}

impl PictureSize {
    pub fn title(self) -> &'static str {
        match self {
            Self::Slide => "A slide: 1920 × 1080 pixels",
            Self::Print => "A letter-size page at 300 dpi: 3300 × 2550 pixels",
            Self::Screen => "As on the screen, with the basemap",
        }
    }

    /// Returns the size in egui's points and the pixels in each, unless the picture is a screenshot.
    fn sheet(self) -> Option<([f32; 2], f32)> {
        match self {
            Self::Slide => Some(([960.0, 540.0], 2.0)),
            Self::Print => Some(([1100.0, 850.0], 3.0)),
            Self::Screen => None,
        }
    }
}

/// The slow part of making a picture, which a worker does.
type Painting = Box<dyn FnOnce(&Progress) -> Result<Pixmap> + Send>;

pub struct Request {
    size: PictureSize,
    /// The screenshot is delayed by this many frames, so that the dialog that asked for it has left the screen.
    frames_to_wait: u8,
    /// The screenshot waits for imagery until this time.
    patient_until: Instant,
    /// It is `None` once the screenshot has been asked for.
    sender: Option<Sender<Painting>>,
}

pub struct Picture {
    size: PictureSize,
    painting: Receiver<Painting>,
}

impl MapView {
    pub fn take_picture(&mut self, size: PictureSize) -> Picture {
        let (sender, receiver) = channel();
        self.picture = Some(Request {
            size,
            frames_to_wait: FRAMES,
            patient_until: Instant::now() + IMAGERY_PATIENCE,
            sender: Some(sender),
        });
        Picture { size, painting: receiver }
    }
}

fn too_small() -> Error {
    Error::new("the map is too small to take a picture of")
}

fn of_screenshot(image: &ColorImage) -> Result<Pixmap> {
    let size =
        tiny_skia::IntSize::from_wh(image.width() as u32, image.height() as u32).ok_or_else(too_small)?;
    Pixmap::from_vec(image.pixels.iter().flat_map(|pixel| pixel.to_opaque().to_array()).collect(), size)
        .ok_or_else(too_small)
}

/// Lays out what the map shows on a sheet of another size, in a context of its own.
fn on_a_sheet(shown: &Canvas, size: [f32; 2], pixels_per_point: f32, units: Units) -> Painting {
    let (ctx, rect, tokens) =
        (egui::Context::default(), Rect::from_min_size(egui::Pos2::ZERO, size.into()), theme::over_basemap());
    theme::install(&ctx);
    let viewport = Viewport::fitting(&shown.viewport.bounds(), size, 0.0, *super::ZOOMS.end());
    let (style, mut is_complete) = (Style { palette: tokens.map, ..shown.style }, false);
    let mut input = egui::RawInput { screen_rect: Some(rect), ..Default::default() };
    input.viewports.entry(input.viewport_id).or_default().native_pixels_per_point = Some(pixels_per_point);
    let mut output = ctx.run_ui(input, |ui| {
        let canvas = Canvas {
            painter: ui.painter_at(rect),
            rect,
            viewport,
            scene: shown.scene.clone(),
            tokens,
            style,
            ..*shown
        };
        let visible = detail::Visible::of(&canvas);
        is_complete = visible.is_complete;
        polygons::draw(&canvas, is_complete);
        detail::draw(&canvas, &visible, None);
        earlier::draw(&canvas);
        labels::draw(&canvas, &visible);
        controls::scale_bar(&canvas, units);
        controls::credit_on_a_sheet(&canvas);
        legend::draw(&canvas, units);
    });
    output.textures_delta.clear();
    let (meshes, atlas, scene) = (
        ctx.tessellate(output.shapes, pixels_per_point),
        ctx.fonts(|fonts| fonts.image()),
        shown.scene.clone(),
    );
    let pixels = size.map(|side| side * pixels_per_point);
    let viewport =
        Viewport::new(viewport.centre(), viewport.zoom() + f64::from(pixels_per_point.log2()), pixels);
    let style = Style { scale: style.scale * pixels_per_point, ..style };
    let [red, green, blue] = style.palette.ground;
    Box::new(move |progress| {
        let mut pixmap = Pixmap::new(pixels[0] as u32, pixels[1] as u32).ok_or_else(too_small)?;
        pixmap.fill(tiny_skia::Color::from_rgba8(red, green, blue, u8::MAX));
        for underlay in &scene.underlays {
            underlay.draw(&mut pixmap, &viewport, &style, progress)?;
        }
        if !is_complete {
            scene.draw(&mut pixmap, &viewport, &style);
        }
        software::paint(&mut pixmap, &meshes, pixels_per_point, &atlas);
        Ok(pixmap)
    })
}

/// Takes a pending request one frame further. A screenshot is taken when its count of frames reaches zero.
pub(super) fn advance(
    request: &mut Option<Request>,
    ui: &Ui,
    canvas: &Canvas,
    units: Units,
    is_loading: bool,
) {
    let Some(waiting) = request else { return };
    ui.ctx().request_repaint();
    if let (Some((size, pixels_per_point)), Some(sender)) = (waiting.size.sheet(), &waiting.sender) {
        drop(sender.send(on_a_sheet(canvas, size, pixels_per_point, units)));
        return *request = None;
    }
    legend::draw(canvas, units);
    waiting.frames_to_wait -= u8::from(!is_loading || Instant::now() > waiting.patient_until);
    if waiting.frames_to_wait > 0 {
        return;
    }
    // The screenshot is of a later frame, so the map's buttons must stay away for that too.
    waiting.frames_to_wait = FRAMES;
    let Some(sender) = waiting.sender.take() else { return *request = None };
    let (density, rect) = (ui.pixels_per_point(), canvas.rect);
    ui.ctx().request_screenshot(move |window| {
        let image = window.region(&rect.shrink(1.0), Some(density));
        drop(sender.send(Box::new(move |_| of_screenshot(&image))))
    });
}

impl Picture {
    /// Waits for the picture, and returns it encoded as PNG.
    pub fn png(self, progress: &Progress) -> Result<Vec<u8>> {
        let patience = IMAGERY_PATIENCE + Duration::from_secs(10);
        let painting = self
            .painting
            .recv_timeout(patience)
            .map_err(|_| Error::new("there is no map on the screen to take a picture of"))?;
        encode(&painting(progress)?, self.size).map_err(|error| Error::new(error.to_string()))
    }
}

/// Encodes an opaque picture. One for print says how large it is on paper.
fn encode(pixmap: &Pixmap, size: PictureSize) -> std::result::Result<Vec<u8>, png::EncodingError> {
    const PER_METER_AT_300_DPI: u32 = 11_811;
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, pixmap.width(), pixmap.height());
    encoder.set_color(png::ColorType::Rgba);
    encoder.set_pixel_dims((size == PictureSize::Print).then_some(png::PixelDimensions {
        xppu: PER_METER_AT_300_DPI,
        yppu: PER_METER_AT_300_DPI,
        unit: png::Unit::Meter,
    }));
    let mut writer = encoder.write_header()?;
    writer.write_image_data(pixmap.data())?;
    writer.finish()?;
    Ok(bytes)
}
