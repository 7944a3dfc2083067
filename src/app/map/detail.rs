//! Draws centerlines, fishbones and address points as individual shapes. Each match status has its own marker and dash
//! pattern as well as its own color.

use egui::{Color32, Painter, Pos2, Shape, Stroke, vec2};

use super::{Canvas, Drag, Highlight};
use crate::app::theme::colour;
use crate::data::geometry::{Bounds, LonLat};
use crate::engine::fishbone::{Bone, Shown, Status};
use crate::output::render::{CASING_WIDTH, Scene};

const DIMMED_OPACITY: f32 = 0.36;
const DIMMED_OPACITY_OVER_PHOTO: f32 = 0.7;
/// With more points or centerlines than these in view, drawing each as a shape would take longer than a frame.
const MOST_POINTS: usize = 2500;
const MOST_ROADS: usize = 3000;
/// A centerline gets a direction arrow if it is longer than this, in screen points.
const MIN_ARROW_LINE: f64 = 90.0;
const MIN_HIGHLIGHTED_ARROW_LINE: f64 = 24.0;
/// The direction arrow sits at this fraction of a centerline's length.
const ARROW_FRACTION: f64 = 0.76;

/// An address point as the map shows it. A point with several fishbones has one mark for each.
#[derive(Clone, Copy)]
pub struct Mark {
    pub row: usize,
    pub position: LonLat,
    pub status: Status,
    pub bone: Option<Bone>,
}

/// Lists the points in an area, and those whose fishbones reach into it.
pub fn points_in<'a>(scene: &'a Scene, area: &'a Bounds, shown: Shown) -> impl Iterator<Item = Mark> {
    let all = scene.outcomes_in(area).flat_map(|outcome| {
        let with_bones = outcome.bones.iter().map(|bone| (bone.point(), bone.status, Some(*bone)));
        let boneless = outcome.boneless.iter().map(|&row| (row as usize, Status::NotReflected, None));
        let left_out = outcome.left_out.iter().map(|&(row, _)| (row as usize, Status::LeftOut, None));
        with_bones.chain(boneless).chain(left_out)
    });
    all.filter(move |&(_, status, _)| shown[status as usize]).filter_map(|(row, status, bone)| {
        let position = scene.points.point(row)?;
        let reach = Bounds::of(bone.map(|bone| bone.foot)).with(position);
        reach.intersects(area).then_some(Mark { row, position, status, bone })
    })
}

/// The features to draw or label in this frame.
pub struct Visible {
    /// Whether everything in view is drawn as shapes. If not, `points` has only the highlighted ones.
    pub is_complete: bool,
    /// The rows of the centerlines in view. The list is empty when there are too many to label.
    pub roads: Vec<usize>,
    pub points: Vec<Mark>,
}

impl Visible {
    pub fn of(canvas: &Canvas) -> Self {
        let (area, scene) = (canvas.viewport.bounds(), &canvas.scene);
        let mut roads: Vec<usize> =
            scene.road_tree.within(&area).map(|(row, _)| row as usize).take(MOST_ROADS + 1).collect();
        let is_close = roads.len() <= MOST_ROADS && canvas.is_close();
        let mut points: Vec<_> = points_in(scene, &area, canvas.style.shown)
            .take(if is_close { MOST_POINTS + 1 } else { 0 })
            .collect();
        let is_complete = is_close && points.len() <= MOST_POINTS;
        points.retain(|mark| is_complete && !canvas.is_lit_point(mark.row));
        // Worse statuses are drawn later, so that they lie on top. Highlighted points come last of all.
        points.sort_by_key(|mark| (std::cmp::Reverse(mark.status), mark.row));
        for &row in canvas.highlight().into_iter().flat_map(|highlight| &highlight.points) {
            let Some(position) = scene.points.point(row) else { continue };
            let mark = Mark { row, position, status: canvas.analysis.status_of(row), bone: None };
            match canvas.analysis.bones_of(row) {
                [] => points.push(mark),
                bones => points.extend(bones.iter().map(|&bone| Mark { bone: Some(bone), ..mark })),
            }
        }
        roads.truncate(if roads.len() > MOST_ROADS || scene.roads_appearance.is_hidden {
            0
        } else {
            MOST_ROADS
        });
        roads.sort_unstable();
        Self { is_complete, roads, points }
    }
}

impl Canvas<'_> {
    pub fn highlight(&self) -> Option<&Highlight> {
        self.overlay.highlight.filter(|highlight| !highlight.is_empty())
    }

    pub fn ringed_point(&self) -> Option<usize> {
        self.overlay.highlight?.point
    }

    /// Returns whether an address point is highlighted.
    pub fn is_lit_point(&self, row: usize) -> bool {
        self.highlight().is_some_and(|highlight| highlight.points.contains(&row))
    }

    /// Returns whether a centerline is highlighted.
    pub fn is_lit_road(&self, row: usize) -> bool {
        self.highlight().is_some_and(|highlight| highlight.roads.contains(&row))
    }

    /// Returns the color for a feature, dimmed if there is a highlight and the feature is not in it (`lit` is false).
    pub fn faded(&self, colour: Color32, lit: bool) -> Color32 {
        let opacity = if self.style.is_over_photo { DIMMED_OPACITY_OVER_PHOTO } else { DIMMED_OPACITY };
        if lit || self.highlight().is_none() { colour } else { colour.gamma_multiply(opacity) }
    }

    pub fn polyline(&self, vertices: &[LonLat], stroke: Stroke) {
        let mut line: Vec<Pos2> = vertices.iter().map(|&vertex| self.screen(vertex)).collect();
        line.dedup_by(|next, kept| next.distance_sq(*kept) < 0.25);
        self.painter.line(line, stroke);
    }

    /// Returns the white edge that sets a stroke off from a photo, if there is one beneath.
    fn casing(&self, stroke: Stroke) -> Option<Stroke> {
        let white = Color32::from_white_alpha(stroke.color.a());
        self.style
            .is_over_photo
            .then_some(Stroke::new(stroke.width + 2.0 * CASING_WIDTH * self.style.scale, white))
    }

    pub fn cased_polyline(&self, vertices: &[LonLat], stroke: Stroke) {
        for stroke in self.casing(stroke).into_iter().chain([stroke]) {
            self.polyline(vertices, stroke);
        }
    }

    /// Draws a dashed line. Only the part near the screen is drawn, since a line miles long would have a million
    /// dashes.
    pub(super) fn dashed(&self, ends: [Pos2; 2], stroke: Stroke, dash: f32, gap: f32) {
        let (along, reach) = (ends[1] - ends[0], self.rect.size().length());
        let nearest = (self.rect.center() - ends[0]).dot(along.normalized());
        let [from, to] = [nearest - reach, nearest + reach]
            .map(|distance| ends[0] + along.normalized() * distance.clamp(0.0, along.length()));
        self.painter.extend(Shape::dashed_line(
            &[from, to],
            stroke,
            dash * self.style.scale,
            gap * self.style.scale,
        ));
    }

    /// Draws a centerline, with its end nodes and a direction arrow if it is long enough on the screen.
    fn road(&self, row: usize) {
        let (lit, scale, palette) = (self.is_lit_road(row), self.style.scale, self.tokens.map);
        let appearance = &self.scene.roads_appearance;
        let plain = colour(appearance.color.unwrap_or(palette.road))
            .lerp_to_gamma(colour(palette.ground), if self.highlight().is_some() { 0.4 } else { 0.0 })
            .gamma_multiply(appearance.strength());
        let stroke = if lit {
            Stroke::new(3.0 * scale, colour(palette.label))
        } else {
            Stroke::new(2.5 * scale, plain)
        };
        for part in self.scene.roads.parts(row) {
            self.cased_polyline(part, stroke);
        }
        let Some(track) = self.scene.roads.track(row).filter(|track| {
            track.length_m / self.viewport.metres_per_pixel()
                > if lit { MIN_HIGHLIGHTED_ARROW_LINE } else { MIN_ARROW_LINE }
        }) else {
            return;
        };
        self.painter.extend(
            track.ends().map(|end| Shape::circle_filled(self.screen(end), stroke.width * 1.1, stroke.color)),
        );
        // The arrow shows the digitized direction, which decides which side is left.
        let step = 2.0 * self.viewport.metres_per_pixel() / track.length_m;
        let (tip, ahead) = (
            self.screen(track.at(ARROW_FRACTION)),
            (self.screen(track.at(ARROW_FRACTION + step)) - self.screen(track.at(ARROW_FRACTION - step)))
                .normalized()
                * stroke.width
                * 2.0,
        );
        self.painter.add(Shape::convex_polygon(
            vec![tip + ahead * 1.3, tip - ahead * 0.7 - ahead.rot90(), tip - ahead * 0.7 + ahead.rot90()],
            stroke.color,
            Stroke::NONE,
        ));
    }

    fn colour_of(&self, mark: &Mark) -> Color32 {
        let palette = self.tokens.map;
        let ink = match &mark.bone {
            Some(bone) => palette.bone(bone, self.style.colouring),
            None if self.scene.roads.rows == 0 && mark.status != Status::LeftOut => palette.label,
            None => palette.status(mark.status),
        };
        let is_lit = self.is_lit_point(mark.row);
        self.faded(
            colour(ink).gamma_multiply(if is_lit { 1.0 } else { self.scene.points_appearance.strength() }),
            is_lit,
        )
    }
}

fn marker(painter: &Painter, at: Pos2, status: Status, colour: Color32, radius: f32) {
    let polygon = |corners: &[(f32, f32)]| {
        Shape::convex_polygon(
            corners.iter().map(|&(x, y)| at + vec2(x, y) * radius).collect(),
            colour,
            Stroke::NONE,
        )
    };
    match status {
        Status::Matched => painter.add(Shape::circle_filled(at, radius * 0.85, colour)),
        Status::Misordered => painter.add(polygon(&[(0.0, -1.3), (1.2, 0.9), (-1.2, 0.9)])),
        Status::Multiple => painter.add(polygon(&[(0.0, -1.4), (1.4, 0.0), (0.0, 1.4), (-1.4, 0.0)])),
        Status::LeftOut => painter.add(Shape::circle_stroke(at, radius * 0.75, (radius * 0.35, colour))),
        Status::NotReflected => {
            painter.line_segment(
                [at + vec2(-radius, radius), at + vec2(radius, -radius)],
                (radius * 0.6, colour),
            );
            painter
                .line_segment([at - vec2(radius, radius), at + vec2(radius, radius)], (radius * 0.6, colour))
        }
    };
}

/// Draws the marker of a match status at the size that legends use.
pub fn legend_mark(painter: &Painter, at: Pos2, status: Status, colour: Color32) {
    marker(painter, at, status, colour, 4.2);
}

pub fn draw(canvas: &Canvas, visible: &Visible, drag: Option<Drag>) {
    let (painter, scale, tokens) = (&canvas.painter, canvas.style.scale, canvas.tokens);
    if visible.is_complete {
        for &row in visible.roads.iter().filter(|&&row| !canvas.is_lit_road(row)) {
            canvas.road(row);
        }
    }
    for &row in canvas.highlight().iter().flat_map(|highlight| &highlight.roads) {
        canvas.road(row);
    }

    let radius = scale * (3.0 / canvas.viewport.metres_per_pixel().sqrt() as f32).clamp(2.0, 4.0);
    for mark in &visible.points {
        let Some(bone) = mark.bone else { continue };
        let stroke = Stroke::new(
            scale * if canvas.is_lit_point(mark.row) { 2.0 } else { 1.2 },
            canvas.colour_of(mark),
        );
        let ends = [canvas.screen(mark.position), canvas.screen(bone.foot)];
        painter.extend(canvas.casing(stroke).map(|casing| Shape::line_segment(ends, casing)));
        match bone.status {
            Status::Multiple => canvas.dashed(ends, stroke, 3.0, 3.0),
            Status::Misordered => canvas.dashed(ends, stroke, 8.0, 3.0),
            _ => painter.extend([Shape::line_segment(ends, stroke)]),
        }
    }
    for bone in canvas.overlay.preview {
        let Some(position) = canvas.scene.points.point(bone.point()) else { continue };
        canvas.cased_polyline(&[position, bone.foot], Stroke::new(1.6 * scale, tokens.good));
        painter.circle_filled(canvas.screen(bone.foot), 2.5 * scale, tokens.good);
    }
    for mark in &visible.points {
        // Without centerlines there is nothing to match against, so no point is drawn as a failure.
        let is_lone = canvas.scene.roads.rows == 0 && mark.status != Status::LeftOut;
        let (at, ink) = (canvas.screen(mark.position), canvas.colour_of(mark));
        let radius = if canvas.is_lit_point(mark.row) { 4.2 * scale } else { radius };
        if canvas.style.is_over_photo {
            let reach = if mark.status == Status::Matched { 0.85 } else { 1.4 };
            painter.circle_filled(
                at,
                radius * reach + CASING_WIDTH * scale,
                Color32::from_white_alpha(ink.a()),
            );
        }
        marker(painter, at, if is_lone { Status::Matched } else { mark.status }, ink, radius);
    }
    if let Some(at) = canvas
        .ringed_point()
        .and_then(|row| canvas.scene.points.point(row))
        .map(|position| canvas.screen(position))
    {
        painter.circle_stroke(at, 9.5 * scale, (2.0 * scale, tokens.accent));
        if let Some(to) = drag.map(|drag| canvas.screen(drag.to)) {
            canvas.dashed([at, to], Stroke::new(1.5, tokens.accent), 4.0, 3.0);
            painter.circle_filled(to, 5.0 * scale, tokens.accent);
        }
    }
    if let Some(spot) = canvas.overlay.highlight.and_then(|highlight| highlight.spot) {
        painter.circle_stroke(canvas.screen(spot), 11.0 * scale, (2.5 * scale, tokens.error));
    }
    for (position, _) in &canvas.overlay.pins {
        painter.circle(canvas.screen(*position), 6.5 * scale, tokens.good, (2.0 * scale, tokens.surface));
    }
}
