//! Draws whole layers into an image on the CPU. The window's map uses this when zoomed far out, and so does the
//! report's map.

mod palette;
mod viewport;

use std::sync::Arc;

pub use palette::{Colouring, Palette, Rgb};
use tiny_skia::{FillRule, Paint, PathBuilder, Pixmap, PremultipliedColorU8, Stroke, Transform};
pub use viewport::{Viewport, world_from_lonlat};

use crate::data::geometry::{Bounds, BoxTree, Xy};
use crate::data::layer::Layer;
use crate::data::schema::LayerUse;
use crate::data::schema::Purpose;
use crate::engine::checks::Outcome;
use crate::engine::findings::Analysis;
use crate::engine::fishbone::{Shown, Status};
use crate::engine::index::{Boundary, CoverageError, CoverageErrorKind, Tables};

/// The opacity, out of 255, of the fill of a gap or an overlap.
const COVERAGE_ERROR_ALPHA: u8 = 60;
/// The opacity, out of 255, of a polygon's outline.
const OUTLINE_ALPHA: u8 = 200;
/// Lines and dots have their full width up to this many meters per point, and get thinner as the map zooms out.
const FULL_WIDTH_M_PER_POINT: f32 = 3.0;

// These widths are in points.
const THINNEST_WIDTH: f32 = 0.6;
const ROAD_WIDTH: f32 = 2.0;
const FISHBONE_WIDTH: f32 = 1.0;
const SMALL_DOT_WIDTH: f32 = 2.6;
const LARGE_DOT_WIDTH: f32 = 4.5;
const REFERENCE_DOT_WIDTH: f32 = 2.0;
const REFERENCE_LINE_WIDTH: f32 = 0.5;

/// A layer that is drawn under the centerlines and the points.
#[derive(Clone)]
pub struct Backdrop {
    pub layer: Layer,
    pub style: BackdropStyle,
}

#[derive(Clone, Copy)]
pub enum BackdropStyle {
    /// The polygons are outlined, and filled with this opacity out of 255.
    Boundary { fill_alpha: u8 },
    /// The features are drawn as thin lines or small dots, so that they stay in the background.
    Reference,
}

/// Returns the reference layers and then the boundaries, in the order in which they are drawn.
fn backdrops_of(tables: &Tables) -> Vec<Backdrop> {
    /// The boundaries share this opacity, so that many layers are no darker than one.
    const FILL_ALPHA: usize = 14;
    let mut backdrops = Vec::new();
    for (layer_use, table) in tables.others() {
        if *layer_use == LayerUse::Reference {
            backdrops.push(Backdrop { layer: table.layer.geometry_only(), style: BackdropStyle::Reference });
        }
    }
    for table in tables.boundaries() {
        let fill_alpha = (FILL_ALPHA / tables.boundaries().count()).max(1) as u8;
        backdrops.push(Backdrop {
            layer: table.layer.geometry_only(),
            style: BackdropStyle::Boundary { fill_alpha },
        });
    }
    backdrops
}

/// Everything that the map draws. A scene shares the analysis's geometry and holds none of its attributes.
#[derive(Clone)]
pub struct Scene {
    pub points: Layer,
    pub roads: Layer,
    pub backdrops: Vec<Backdrop>,
    /// The boundary layers, with their gaps and overlaps.
    pub surveys: Arc<[Boundary]>,
    pub road_tree: Arc<BoxTree>,
    pub outcomes: Arc<Vec<Arc<Outcome>>>,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Style {
    pub palette: &'static Palette,
    pub colouring: Colouring,
    /// The number of pixels for each point of line width.
    pub scale: f32,
    pub shown: Shown,
}

impl Scene {
    pub fn of(analysis: &Analysis) -> Self {
        let model = &analysis.model;
        Self {
            points: model.points().layer.geometry_only(),
            roads: model.roads().layer.geometry_only(),
            backdrops: backdrops_of(&model.tables),
            surveys: model.boundaries.clone(),
            road_tree: model.road_tree.clone(),
            outcomes: analysis.outcomes().clone(),
        }
    }

    /// Returns the bounds of the data, leaving out a few outliers such as a point at 0, 0.
    pub fn bounds(&self) -> Bounds {
        const ROWS_SAMPLED: usize = 20_000;
        /// One position in this many is ignored at each end of an axis when judging how far the data spreads.
        const TRIMMED_ONE_IN: usize = 50;
        let sample = |layer: &Layer| {
            (0..layer.rows)
                .step_by(layer.rows / ROWS_SAMPLED + 1)
                .flat_map(|row| layer.vertices(row))
                .copied()
                .collect::<Vec<Xy>>()
        };
        let mut positions = [sample(&self.points), sample(&self.roads)].concat();
        if positions.is_empty() {
            return self
                .backdrops
                .iter()
                .map(|backdrop| backdrop.layer.bounds())
                .fold(Bounds::default(), Bounds::union);
        }
        let trimmed = positions.len() / TRIMMED_ONE_IN;
        let [x, y] = [0, 1].map(|axis| {
            positions.sort_unstable_by(|a, b| a[axis].total_cmp(&b[axis]));
            let (low, high) = (positions[trimmed][axis], positions[positions.len() - 1 - trimmed][axis]);
            low - (high - low)..=high + (high - low)
        });
        Bounds::of(
            positions.into_iter().filter(|position| x.contains(&position[0]) && y.contains(&position[1])),
        )
    }

    /// Returns the gaps and overlaps in an area.
    pub fn coverage_errors_in<'a>(&'a self, area: &'a Bounds) -> impl Iterator<Item = &'a CoverageError> {
        let errors = self.surveys.iter().flat_map(|boundary| {
            let may_have_holes = matches!(boundary.purpose, Purpose::Municipality | Purpose::Provisioning);
            boundary
                .coverage
                .errors()
                .filter(move |error| !(may_have_holes && error.kind == CoverageErrorKind::Gap))
        });
        errors.filter(|error| Bounds::of(error.rings[0].iter().copied()).intersects(area))
    }

    pub fn outcomes_in<'a>(&'a self, area: &'a Bounds) -> impl Iterator<Item = &'a Outcome> {
        self.outcomes.iter().map(Arc::as_ref).filter(|outcome| outcome.bounds.intersects(area))
    }

    /// Draws the scene into a new image. Returns `None` if the viewport has no area.
    pub fn draw(&self, viewport: &Viewport, style: &Style, background: Option<Rgb>) -> Option<Pixmap> {
        let mut canvas =
            Canvas { pixmap: Pixmap::new(viewport.size[0] as u32, viewport.size[1] as u32)?, viewport };
        if let Some([red, green, blue]) = background {
            canvas.pixmap.fill(tiny_skia::Color::from_rgba8(red, green, blue, 255));
        }
        let (area, palette) = (viewport.bounds(), style.palette);
        for Backdrop { layer, style: backdrop_style } in &self.backdrops {
            for row in (0..layer.rows).filter(|&row| layer.row_bounds(row).intersects(&area)) {
                match (*backdrop_style, layer.point(row)) {
                    (BackdropStyle::Boundary { fill_alpha }, _) => {
                        canvas.polygon(layer.parts(row), palette.boundary, fill_alpha, style.scale)
                    }
                    (BackdropStyle::Reference, point @ Some(_)) if layer.vertices(row).len() == 1 => {
                        canvas.dot(point, palette.road, REFERENCE_DOT_WIDTH * style.scale)
                    }
                    (BackdropStyle::Reference, _) => {
                        canvas.lines(layer.parts(row), palette.road, REFERENCE_LINE_WIDTH * style.scale)
                    }
                }
            }
        }
        for error in self.coverage_errors_in(&area) {
            canvas.polygon(
                error.rings.iter().map(Vec::as_slice),
                palette.status(Status::NotReflected),
                COVERAGE_ERROR_ALPHA,
                style.scale,
            );
        }
        let metres_per_point = viewport.metres_per_pixel() * f64::from(style.scale);
        let width = |near: f32| {
            style.scale
                * (near * (FULL_WIDTH_M_PER_POINT / metres_per_point as f32).sqrt())
                    .clamp(THINNEST_WIDTH, near)
        };
        canvas.lines(
            self.road_tree.within(&area).flat_map(|(road, _)| self.roads.parts(road as usize)),
            palette.road,
            width(ROAD_WIDTH),
        );

        let outcomes = Vec::from_iter(self.outcomes_in(&area));
        // More serious statuses are drawn later and larger, so that they stand out.
        for status in Status::ALL.into_iter().rev().filter(|&status| style.shown[status as usize]) {
            let with_bones =
                if matches!(status, Status::NotReflected | Status::LeftOut) { &[] } else { &outcomes[..] };
            let bones =
                || with_bones.iter().flat_map(|outcome| &outcome.bones).filter(|bone| bone.status == status);
            let visible = bones().filter(|bone| f64::from(bone.length_m) > 2.0 * metres_per_point);
            let mut by_colour = std::collections::BTreeMap::<Rgb, Vec<[Xy; 2]>>::new();
            for (bone, position) in visible.filter_map(|bone| Some((bone, self.points.point(bone.point())?)))
            {
                by_colour.entry(palette.bone(bone, style.colouring)).or_default().push([position, bone.foot]);
            }
            for (&colour, lines) in by_colour.iter() {
                canvas.lines(lines.iter().map(|line| &line[..]), colour, width(FISHBONE_WIDTH))
            }
            let size = if status >= Status::Misordered {
                width(SMALL_DOT_WIDTH).round().max(1.0)
            } else {
                width(LARGE_DOT_WIDTH).round().max(2.0)
            };
            for bone in bones() {
                canvas.dot(self.points.point(bone.point()), palette.bone(bone, style.colouring), size)
            }
            if status == Status::LeftOut {
                for &(row, _) in outcomes.iter().flat_map(|outcome| &outcome.left_out) {
                    canvas.dot(self.points.point(row as usize), palette.status(status), size);
                }
            }
            if status == Status::NotReflected {
                let colour = if self.roads.rows == 0 { palette.label } else { palette.status(status) };
                for &row in outcomes.iter().flat_map(|outcome| &outcome.boneless) {
                    canvas.dot(self.points.point(row as usize), colour, size);
                }
            }
        }
        Some(canvas.pixmap)
    }
}

struct Canvas<'a> {
    pixmap: Pixmap,
    viewport: &'a Viewport,
}

fn paint([red, green, blue]: Rgb, alpha: u8) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, alpha);
    paint
}

impl Canvas<'_> {
    fn path<'a>(&self, parts: impl Iterator<Item = &'a [Xy]>) -> Option<tiny_skia::Path> {
        let mut path = PathBuilder::new();
        for part in parts {
            let mut vertices = part.iter().map(|&vertex| self.viewport.pixel(vertex));
            if let Some([x, y]) = vertices.next() {
                path.move_to(x, y);
            }
            for [x, y] in vertices {
                path.line_to(x, y);
            }
        }
        path.finish()
    }

    fn lines<'a>(&mut self, mut parts: impl Iterator<Item = &'a [Xy]>, colour: Rgb, width: f32) {
        // Stroking is slow on one huge path.
        const PARTS_PER_PATH: usize = 64;
        while let Some(first) = parts.next() {
            if let Some(path) = self.path(std::iter::once(first).chain(parts.by_ref().take(PARTS_PER_PATH))) {
                self.pixmap.stroke_path(
                    &path,
                    &paint(colour, 255),
                    &Stroke { width, ..Stroke::default() },
                    Transform::identity(),
                    None,
                );
            }
        }
    }

    fn polygon<'a>(
        &mut self,
        rings: impl Iterator<Item = &'a [Xy]>,
        colour: Rgb,
        fill_alpha: u8,
        width: f32,
    ) {
        let Some(path) = self.path(rings) else { return };
        self.pixmap.fill_path(
            &path,
            &paint(colour, fill_alpha),
            FillRule::EvenOdd,
            Transform::identity(),
            None,
        );
        self.pixmap.stroke_path(
            &path,
            &paint(colour, OUTLINE_ALPHA),
            &Stroke { width, ..Stroke::default() },
            Transform::identity(),
            None,
        );
    }

    /// Draws a square dot by setting its pixels directly, because a million paths would take seconds.
    fn dot(&mut self, position: Option<Xy>, [red, green, blue]: Rgb, size: f32) {
        let (Some(position), Some(colour)) =
            (position, PremultipliedColorU8::from_rgba(red, green, blue, 255))
        else {
            return;
        };
        let ([x, y], width, height) =
            (self.viewport.pixel(position), self.pixmap.width() as usize, self.pixmap.height() as usize);
        let span = |centre: f32, limit: usize| {
            ((centre - size / 2.0).round() as usize).min(limit)
                ..((centre + size / 2.0).round() as usize).min(limit)
        };
        let (columns, pixels) = (span(x, width), self.pixmap.pixels_mut());
        for row in span(y, height) {
            pixels[row * width..][columns.clone()].fill(colour);
        }
    }
}
