//! Draws whole layers into an image on the CPU. The window's map uses this when zoomed far out, and so does the
//! report's map.

mod palette;
mod underlay;
mod viewport;

use std::sync::Arc;

pub use palette::{Colouring, Palette, Rgb};
use tiny_skia::{ColorU8, FillRule, Paint, PathBuilder, Pixmap, Stroke, Transform};
pub use underlay::{REFERENCE_DOT_WIDTH, REFERENCE_LINE_WIDTH, Underlay};
pub use viewport::Viewport;

use crate::data::geometry::{Bounds, BoxTree, Xy};
use crate::data::layer::Layer;
use crate::data::schema::{Appearance, Purpose};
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
/// Over a photo, a white edge this wide sets each line and dot off from the ground.
pub const CASING_WIDTH: f32 = 1.0;
const CASING: Rgb = [255; 3];

fn alpha(opacity: f32) -> u8 {
    (opacity * 255.0).round() as u8
}

/// A boundary layer, which is drawn under the centerlines and the points.
#[derive(Clone)]
pub struct Backdrop {
    pub layer: Layer,
    pub appearance: Appearance,
}

fn backdrops_of(tables: &Tables) -> Vec<Backdrop> {
    tables
        .boundaries()
        .map(|table| Backdrop { layer: table.layer.geometry_only(), appearance: table.appearance.clone() })
        .collect()
}

/// Everything that the map draws. A scene shares the analysis's geometry and holds none of its attributes.
#[derive(Clone)]
pub struct Scene {
    pub points: Layer,
    pub roads: Layer,
    pub points_appearance: Appearance,
    pub roads_appearance: Appearance,
    pub backdrops: Vec<Backdrop>,
    pub underlays: Vec<Underlay>,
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
    pub is_over_photo: bool,
}

impl Scene {
    pub fn of(analysis: &Analysis) -> Self {
        let model = &analysis.model;
        Self {
            points: model.points().layer.geometry_only(),
            roads: model.roads().layer.geometry_only(),
            points_appearance: model.points().appearance.clone(),
            roads_appearance: model.roads().appearance.clone(),
            backdrops: backdrops_of(&model.tables),
            underlays: Underlay::all_of(&model.tables),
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
            let beneath = self.underlays.iter().map(|underlay| underlay.contents.bounds());
            let of_backdrops =
                self.backdrops.iter().map(|backdrop| backdrop.layer.bounds()).reduce(Bounds::union);
            return of_backdrops.unwrap_or_else(|| beneath.fold(Bounds::default(), Bounds::union));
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

    /// Returns how the checked layers are drawn.
    pub fn appearances(&self) -> Vec<Appearance> {
        let of_backdrops = self.backdrops.iter().map(|backdrop| &backdrop.appearance);
        [&self.points_appearance, &self.roads_appearance].into_iter().chain(of_backdrops).cloned().collect()
    }

    /// Returns the boundary layers that are not hidden, each with its appearance.
    pub fn shown_surveys(&self) -> impl Iterator<Item = (&Boundary, &Appearance)> {
        self.surveys
            .iter()
            .zip(self.backdrops.iter().map(|backdrop| &backdrop.appearance))
            .filter(|(_, own)| !own.is_hidden)
    }

    /// Returns the gaps and overlaps in an area.
    pub fn coverage_errors_in<'a>(&'a self, area: &'a Bounds) -> impl Iterator<Item = &'a CoverageError> {
        let errors = self.shown_surveys().flat_map(|(boundary, _)| {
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

    /// Draws the checked layers onto an image of the viewport's size.
    pub fn draw(&self, pixmap: &mut Pixmap, viewport: &Viewport, style: &Style) {
        /// The boundaries share this opacity, out of 255, so that many layers are no darker than one.
        const FILL_ALPHA: usize = 14;
        let mut canvas = Canvas { pixmap, viewport };
        let (area, palette) = (viewport.bounds(), style.palette);
        let fill_alpha =
            if style.is_over_photo { 0 } else { (FILL_ALPHA / self.backdrops.len().max(1)).max(1) as u8 };
        for Backdrop { layer, appearance } in self.backdrops.iter().filter(|own| !own.appearance.is_hidden) {
            let alphas =
                [fill_alpha, OUTLINE_ALPHA].map(|full| (f32::from(full) * appearance.strength()) as u8);
            for row in (0..layer.rows).filter(|&row| layer.row_bounds(row).intersects(&area)) {
                canvas.polygon(
                    layer.parts(row),
                    appearance.color.unwrap_or(palette.boundary),
                    alphas,
                    style.scale,
                );
            }
        }
        for error in self.coverage_errors_in(&area) {
            canvas.polygon(
                error.rings.iter().map(Vec::as_slice),
                palette.status(Status::NotReflected),
                [COVERAGE_ERROR_ALPHA, OUTLINE_ALPHA],
                style.scale,
            );
        }
        let metres_per_point = viewport.metres_per_pixel() * f64::from(style.scale);
        let width = |near: f32| {
            style.scale
                * (near * (FULL_WIDTH_M_PER_POINT / metres_per_point as f32).sqrt())
                    .clamp(THINNEST_WIDTH, near)
        };
        let [roads_alpha, points_alpha] =
            [&self.roads_appearance, &self.points_appearance].map(|own| alpha(own.strength()));
        let casing = (style.is_over_photo && metres_per_point as f32 <= FULL_WIDTH_M_PER_POINT)
            .then_some(2.0 * CASING_WIDTH * style.scale);
        let roads = || self.road_tree.within(&area).flat_map(|(road, _)| self.roads.parts(road as usize));
        if let Some(casing) = casing {
            canvas.lines(roads(), CASING, roads_alpha, width(ROAD_WIDTH) + casing);
        }
        canvas.lines(
            roads(),
            self.roads_appearance.color.unwrap_or(palette.road),
            roads_alpha,
            width(ROAD_WIDTH),
        );

        let outcomes = Vec::from_iter(self.outcomes_in(&area).filter(|_| points_alpha > 0));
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
                if let Some(casing) = casing {
                    canvas.lines(
                        lines.iter().map(|line| &line[..]),
                        CASING,
                        points_alpha,
                        width(FISHBONE_WIDTH) + casing,
                    );
                }
                canvas.lines(lines.iter().map(|line| &line[..]), colour, points_alpha, width(FISHBONE_WIDTH))
            }
            let size = if status >= Status::Misordered {
                width(SMALL_DOT_WIDTH).round().max(1.0)
            } else {
                width(LARGE_DOT_WIDTH).round().max(2.0)
            };
            let mut dot = |row: usize, colour: Rgb| {
                if let Some(casing) = casing {
                    canvas.dot(self.points.point(row), CASING, points_alpha, size + casing);
                }
                canvas.dot(self.points.point(row), colour, points_alpha, size);
            };
            for bone in bones() {
                dot(bone.point(), palette.bone(bone, style.colouring));
            }
            if status == Status::LeftOut {
                for &(row, _) in outcomes.iter().flat_map(|outcome| &outcome.left_out) {
                    dot(row as usize, palette.status(status));
                }
            }
            if status == Status::NotReflected {
                let colour = if self.roads.rows == 0 { palette.label } else { palette.status(status) };
                for &row in outcomes.iter().flat_map(|outcome| &outcome.boneless) {
                    dot(row as usize, colour);
                }
            }
        }
    }
}

struct Canvas<'a> {
    pixmap: &'a mut Pixmap,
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

    fn lines<'a>(&mut self, mut parts: impl Iterator<Item = &'a [Xy]>, colour: Rgb, alpha: u8, width: f32) {
        // Stroking is slow on one huge path.
        const PARTS_PER_PATH: usize = 64;
        while let Some(first) = parts.next().filter(|_| alpha > 0) {
            if let Some(path) = self.path(std::iter::once(first).chain(parts.by_ref().take(PARTS_PER_PATH))) {
                self.pixmap.stroke_path(
                    &path,
                    &paint(colour, alpha),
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
        [fill_alpha, outline_alpha]: [u8; 2],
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
            &paint(colour, outline_alpha),
            &Stroke { width, ..Stroke::default() },
            Transform::identity(),
            None,
        );
    }

    /// Draws a square dot by setting its pixels directly, because a million paths would take seconds.
    fn dot(&mut self, position: Option<Xy>, [red, green, blue]: Rgb, alpha: u8, size: f32) {
        let (Some(position), colour) = (position, ColorU8::from_rgba(red, green, blue, alpha).premultiply())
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
