//! Places the map's labels: street names, address ranges, house numbers and polygon names. The most important are
//! placed first, and none overlaps another.

use std::f32::consts::{FRAC_PI_2, PI};
use std::sync::Arc;

use egui::epaint::{RectShape, TextShape};
use egui::{Color32, FontId, Galley, Pos2, Rect, Vec2, vec2};
use foldhash::HashMap;

use super::Canvas;
use super::detail::{Visible, points_in};
use super::label_grid::{LabelGrid, Square};
use super::underlays::few_rows_in;
use crate::app::theme::{self, colour};
use crate::data::address::Side;
use crate::data::geometry::{Region, Track};
use crate::data::layer::ShapeKind;
use crate::data::schema::{Feature, Role, Table};
use crate::engine::fishbone::{Bone, Status};
use crate::engine::index::{Member, SideId};

const MOST_ROADS_TRIED: usize = 300;
const MOST_REFERENCES_TRIED: usize = 600;
const MOST_NUMBERS: usize = 350;
/// With more address points than this in view, labels do not try to avoid them, since little space is left between.
const MOST_POINTS_AVOIDED: usize = 60_000;
/// Labels avoid a sample of at most about this many matched or excluded points.
const MATCHED_POINTS_SAMPLED: usize = 10_000;
/// A street name is not repeated within this distance, in screen points.
const NAME_SPACING: f32 = 300.0;
/// When zoomed out, the map shows one street name for each area of this size, in square screen points.
const AREA_FOR_A_FAR_NAME: f32 = 250.0 * 250.0;
/// House numbers are shown at scales finer than this, in meters per screen point.
const HOUSE_NUMBER_SCALE: f64 = 0.7;
/// A centerline is labeled only if it is longer than this, in screen points.
const MIN_LABELED_LENGTH: f64 = 30.0;
/// A centerline shows its ranges only if it is longer than this, in screen points.
const MIN_RANGE_LENGTH: f32 = 110.0;
/// This replaces `MIN_RANGE_LENGTH` for highlighted centerlines and in lessons.
const MIN_HIGHLIGHTED_RANGE_LENGTH: f32 = 40.0;

struct Labeller<'a> {
    canvas: &'a Canvas<'a>,
    grid: LabelGrid,
    size: f32,
    /// The screen positions at which each street name has been placed.
    names: HashMap<String, Vec<Pos2>>,
}

impl Labeller<'_> {
    /// Marks the address points in view on the grid, so that labels avoid them and never hide one with an error.
    fn avoid_points(&mut self) {
        let (canvas, area) = (self.canvas, self.canvas.viewport.bounds());
        let counts =
            canvas.scene.outcomes_in(&area).map(|outcome| outcome.bones.len() + outcome.boneless.len());
        let count: usize = counts.sum();
        if count > MOST_POINTS_AVOIDED {
            return;
        }
        let mut lines_left = MOST_NUMBERS;
        // Many points lie close together, so a sample of the matched ones is enough.
        let every = count / MATCHED_POINTS_SAMPLED + 1;
        for (place, mark) in points_in(&canvas.scene, &area, canvas.style.shown).enumerate() {
            if matches!(mark.status, Status::Matched | Status::LeftOut) {
                if place % every == 0 {
                    self.grid.mark(canvas.screen(mark.position), Square::Crossed);
                }
                continue;
            }
            let at = canvas.screen(mark.position);
            self.grid.mark(at, Square::Taken);
            if lines_left > 0
                && let Some(bone) = mark.bone
            {
                lines_left -= 1;
                self.grid.cross(at, canvas.screen(bone.foot));
            }
        }
    }

    fn layout(&self, text: &str, font: FontId) -> Arc<Galley> {
        self.canvas.painter.layout_no_wrap(text.replace(char::is_control, " "), font, Color32::PLACEHOLDER)
    }

    fn paint(&self, galley: &Arc<Galley>, ink: Color32, centre: Pos2, angle: f32) {
        let corner = centre - egui::emath::Rot2::from_angle(angle) * (galley.size() / 2.0);
        if self.canvas.style.is_over_photo {
            // A halo is not enough on a busy photo.
            let plate = Rect::from_center_size(centre, galley.size() + vec2(4.0, -2.0));
            let fill = colour(self.canvas.tokens.map.ground).gamma_multiply(0.88);
            self.canvas.painter.add(RectShape::filled(plate, 3.0, fill).with_angle(angle));
            self.canvas.painter.add(TextShape::new(corner, galley.clone(), ink).with_angle(angle));
            return;
        }
        let halo = [vec2(1.0, 1.0), vec2(-1.0, 1.0), vec2(1.0, -1.0), vec2(-1.0, -1.0)]
            .map(|offset| (offset, colour(self.canvas.tokens.map.ground)));
        for (offset, ink) in halo.into_iter().chain([(Vec2::ZERO, ink)]) {
            self.canvas.painter.add(TextShape::new(corner + offset, galley.clone(), ink).with_angle(angle));
        }
    }

    /// Draws a label at the first candidate that is free, and returns its center. `spots` takes the label's size and
    /// gives the candidates, each a center and an angle. With `may_cross`, a label that fits nowhere else may cover
    /// fishbones and points.
    fn place<I: IntoIterator<Item = (Pos2, f32)>>(
        &mut self,
        text: String,
        font: FontId,
        ink: Color32,
        may_cross: bool,
        spots: impl FnOnce(Vec2) -> I,
    ) -> Option<Pos2> {
        let galley = self.layout(&text, font);
        let size = galley.size() + vec2(2.0, -5.0);
        let spots = Vec::from_iter(spots(size));
        let first_up_to = |worst: Square| {
            spots
                .iter()
                .copied()
                .find(|&(centre, angle)| self.grid.fits(centre, size, Vec2::angled(angle), worst))
        };
        let spot = first_up_to(Square::Free).or_else(|| may_cross.then(|| first_up_to(Square::Crossed))?);
        if text.is_empty() {
            return None;
        }
        let (centre, angle) = spot?;
        self.grid.reserve(centre, size, Vec2::angled(angle));
        self.paint(&galley, ink, centre, angle);
        Some(centre)
    }

    /// Draws a label beside a marker. It tries the direction `away` first, then the other three sides.
    fn beside(&mut self, text: String, font: FontId, ink: Color32, at: Pos2, away: Vec2, gap: f32) {
        let gap = gap * self.canvas.style.scale;
        self.place(text, font, ink, true, |size| {
            [away, away.rot90(), -away.rot90(), -away]
                .map(|way| (at + way * (gap + way.abs().dot(size) / 2.0), 0.0))
        });
    }

    fn ink(&self, lit: bool) -> Color32 {
        let (tokens, dimmed) = (self.canvas.tokens, self.canvas.highlight().is_some());
        if lit {
            tokens.text
        } else {
            colour(tokens.map.label).lerp_to_gamma(colour(tokens.map.ground), if dimmed { 0.3 } else { 0.0 })
        }
    }

    /// Returns the screen position at a fraction of a centerline's length, and the line's direction there.
    fn heading(&self, track: &Track, share: f64) -> (Pos2, Vec2) {
        let step = 12.0 * self.canvas.viewport.metres_per_pixel() / track.length_m;
        let [behind, here, ahead] =
            [share - step, share, share + step].map(|share| self.canvas.screen(track.at(share)));
        (here, (ahead - behind).normalized())
    }

    fn house_number(&mut self, (row, at, foot): (usize, Pos2, Option<Pos2>)) {
        let (points, lit) = (self.canvas.analysis.model.points(), self.canvas.is_lit_point(row));
        let number = [
            points.text(Role::NumberPrefix, row),
            points.number_text(row),
            points.text(Role::NumberSuffix, row),
        ];
        let text = points.chosen_label(row).unwrap_or_else(|| crate::data::address::tidy(number));
        let away = foot.filter(|&foot| foot != at).map_or(-Vec2::Y, |foot| (at - foot).normalized());
        let font = if lit { theme::bold(self.size) } else { theme::font(self.size - 1.0) };
        self.beside(
            text,
            font,
            self.ink(lit),
            at,
            away,
            if self.canvas.ringed_point() == Some(row) { 14.0 } else { 9.0 },
        );
    }

    /// Labels both ends of each side with its range, if the centerline is longer than `least_length` screen points.
    fn range_numbers(&mut self, (road, track): &(usize, Track), least_length: f32) {
        let canvas = self.canvas;
        let (length, strong) = (
            (track.length_m / canvas.viewport.metres_per_pixel()) as f32,
            canvas.is_lit_road(*road) || canvas.overlay.is_diagram,
        );
        let is_long_enough = length > least_length;
        if !is_long_enough {
            return;
        }
        for side in SideId::both(*road) {
            let range = canvas.analysis.model.range(side);
            let has_range = range.from.max(range.to).is_some_and(|end| end.0 > 0);
            if !has_range {
                continue;
            }
            let ends = [(range.from, true), (range.to, false)].into_iter();
            for (text, is_start) in
                ends.filter_map(|(number, is_start)| Some((number?.to_string(), is_start)))
            {
                // On the screen y runs down, so this turn is to the left.
                let offset = canvas.style.scale * if side.side() == Side::Left { 11.0 } else { -11.0 };
                let spots = [8.0, 20.0, 34.0].map(|inset: f32| {
                    let share = f64::from(((inset + 0.3 * self.size * text.len() as f32) / length).min(0.4));
                    let (here, heading) = self.heading(track, if is_start { share } else { 1.0 - share });
                    (here + heading.rot90() * offset, upright(heading))
                });
                let (font, ink) = if strong {
                    (theme::bold(self.size - 0.5), canvas.tokens.accent)
                } else {
                    (theme::font(self.size - 1.5), canvas.faded(canvas.tokens.accent, false))
                };
                self.place(text, font, ink, true, |_| spots);
            }
        }
    }

    fn polygon_names(&mut self) {
        const LEAST_WIDTH: f32 = 70.0;
        let (canvas, area) = (self.canvas, self.canvas.viewport.bounds());
        for (boundary, _) in canvas.scene.shown_surveys() {
            let table = &canvas.analysis.model.tables[boundary.id];
            for row in boundary.rows_in(&area).take(MOST_ROADS_TRIED) {
                let is_lit = canvas
                    .highlight()
                    .is_some_and(|highlight| highlight.polygons.contains(&Feature::new(boundary.id, row)));
                let region = boundary.region(row);
                let on_screen =
                    Rect::from_two_pos(canvas.screen(region.bounds.min), canvas.screen(region.bounds.max));
                if (is_lit || canvas.highlight().is_none()) && on_screen.width() > LEAST_WIDTH {
                    let name = table.chosen_label(row).unwrap_or_else(|| table.polygon_name(row));
                    self.polygon_name(&name, region, on_screen, is_lit);
                }
            }
        }
    }

    /// Labels a polygon at the free position nearest to its middle. Only a highlighted polygon is labeled when its
    /// middle is off the screen, or when the label would have to cover fishbones or points.
    fn polygon_name(&mut self, name: &str, region: &Region, on_screen: Rect, is_lit: bool) {
        const SPOTS_ACROSS: u8 = 11;
        let canvas = self.canvas;
        let middle = region.middle().map(|middle| canvas.screen(middle));
        let Some(middle) =
            middle.filter(|&middle| !name.is_empty() && (is_lit || canvas.rect.contains(middle)))
        else {
            return;
        };
        let searched =
            if canvas.rect.contains(middle) { on_screen } else { on_screen.intersect(canvas.rect) };
        let shares = || (1..=SPOTS_ACROSS).map(|step| f32::from(step) / f32::from(SPOTS_ACROSS + 1));
        let mut spots = vec![middle];
        spots.extend(shares().flat_map(|x| shares().map(move |y| searched.lerp_inside(vec2(x, y)))));
        spots.sort_by(|a, b| a.distance_sq(middle).total_cmp(&b.distance_sq(middle)));

        let galley = self.layout(name, theme::bold(self.size));
        let size = galley.size() + vec2(10.0, 4.0);
        let first_up_to = |worst: Square| {
            spots.iter().copied().find(|&spot| {
                self.grid.fits(spot, size, Vec2::X, worst) && region.encloses(canvas.lonlat(spot))
            })
        };
        if let Some(spot) =
            first_up_to(Square::Free).or_else(|| is_lit.then(|| first_up_to(Square::Crossed))?)
        {
            self.grid.reserve(spot, size, Vec2::X);
            self.paint(&galley, colour(canvas.tokens.map.boundary), spot, 0.0);
        }
    }

    /// Labels a feature of a reference layer, if it is large enough on the screen.
    fn reference_label(&mut self, table: &Table, row: usize, ink: Color32) {
        const LEAST_SIZE: f32 = 28.0;
        let (canvas, layer, font) = (self.canvas, &table.layer, theme::font(self.size - 1.0));
        let bounds = layer.row_bounds(row);
        let is_large =
            Rect::from_two_pos(canvas.screen(bounds.min), canvas.screen(bounds.max)).size().max_elem()
                >= LEAST_SIZE;
        let Some(text) = table.chosen_label(row).filter(|text| !text.is_empty()) else { return };
        match layer.shapes.kind {
            ShapeKind::Point => self.beside(text, font, ink, canvas.screen(bounds.centre()), -Vec2::Y, 5.0),
            ShapeKind::Line if is_large => {
                let (lift, headings) = (
                    self.size * 0.5 + 2.0,
                    layer.track(row).map(|track| [0.5, 0.3, 0.7].map(|share| self.heading(&track, share))),
                );
                let spots = headings
                    .into_iter()
                    .flatten()
                    .map(|(here, way)| (here + Vec2::angled(upright(way)).rot90() * lift, upright(way)));
                self.place(text, font, ink, true, |_| spots);
            }
            ShapeKind::Polygon if is_large => {
                // The address point is often in the very middle.
                let (middle, step) = (layer.position_inside(row).map(|at| canvas.screen(at)), self.size);
                let spots = middle
                    .into_iter()
                    .flat_map(|at| [0.0, step, -step].map(|down| (at + vec2(0.0, down), 0.0)));
                self.place(text, font, ink, true, |_| spots);
            }
            _ => {}
        }
    }

    fn reference_labels(&mut self) {
        let canvas = self.canvas;
        for (table, features) in canvas
            .analysis
            .model
            .tables
            .shown_references()
            .rev()
            .filter(|(table, _)| table.appearance.label_field.is_some())
        {
            let ink = table
                .appearance
                .color
                .map_or(self.ink(false), colour)
                .lerp_to_gamma(canvas.tokens.text, 0.45);
            for row in few_rows_in(features, &canvas.viewport.bounds())
                .into_iter()
                .flatten()
                .take(MOST_REFERENCES_TRIED)
            {
                self.reference_label(table, row, ink);
            }
        }
    }

    fn street_name(&mut self, (road, track): &(usize, Track), may_cross: bool) {
        let (canvas, lit) = (self.canvas, self.canvas.is_lit_road(*road));
        let model = &canvas.analysis.model;
        let name = if canvas.overlay.is_diagram {
            crate::app::lessons::road_label(model, *road)
        } else {
            model.roads().chosen_label(*road).unwrap_or_else(|| model.street_name(Feature::road(*road)))
        };
        // A long road may have its middle off the screen.
        let middle = (track.spot(canvas.viewport.centre()).along_m / track.length_m).clamp(0.2, 0.8);
        let is_apart = |here: Pos2| {
            canvas.overlay.is_diagram
                || self
                    .names
                    .get(&name)
                    .is_none_or(|earlier| earlier.iter().all(|other| other.distance(here) > NAME_SPACING))
        };
        let spots: Vec<_> = [0.5, middle, 0.35, 0.62, 0.25]
            .into_iter()
            .map(|share| self.heading(track, share))
            .filter(|&(here, _)| canvas.rect.contains(here) && is_apart(here))
            .collect();
        // The name goes on whichever side is free, so that the line does not run through it.
        let lift = self.size * 0.5 + 4.0 * canvas.style.scale;
        // When zoomed out, the points lie close to the line, and a name may have to go beyond them.
        let behind = lift + 8.0;
        let lifts: &[f32] = if canvas.is_close() { &[lift, -lift] } else { &[lift, -lift, behind, -behind] };
        let spots: Vec<_> = spots
            .into_iter()
            .flat_map(|(here, heading)| {
                lifts.iter().map(move |&lift| {
                    (here + Vec2::angled(upright(heading)).rot90() * lift, upright(heading))
                })
            })
            .collect();
        if !spots.is_empty() {
            let at = self.place(
                name.clone(),
                if lit { theme::bold(self.size + 1.0) } else { theme::font(self.size) },
                self.ink(lit),
                may_cross,
                |_| spots,
            );
            self.names.entry(name).or_default().extend(at);
        }
    }
}

/// Returns the angle for text along a direction, turned by 180 degrees if it would be upside down.
fn upright(heading: Vec2) -> f32 {
    (heading.angle() + FRAC_PI_2 + 0.01).rem_euclid(PI) - FRAC_PI_2 - 0.01
}

/// Returns the centerlines to label, in order. Streets with many segments come first, since people navigate by them.
fn roads_to_label(canvas: &Canvas, roads: impl Iterator<Item = usize>) -> Vec<(usize, Track)> {
    let index = &canvas.analysis.model.index;
    let segments = |road: usize| {
        index.members(index.side_street(SideId::new(road, Side::Left))).rows(Member::Left).len()
    };
    let mut roads: Vec<usize> = roads.collect();
    roads.sort_by_cached_key(|&road| (std::cmp::Reverse(segments(road).ilog2()), road.reverse_bits()));
    let long_enough = |(_, track): &(usize, Track)| {
        track.length_m / canvas.viewport.metres_per_pixel() > MIN_LABELED_LENGTH
    };
    roads
        .into_iter()
        .filter_map(|road| Some((road, canvas.scene.roads.track(road)?)))
        .filter(long_enough)
        .take(MOST_ROADS_TRIED)
        .collect()
}

/// Returns the screen position where a point's fishbone meets the centerline. A point without a fishbone uses the one
/// that the previewed fix would give it.
fn foot_of(canvas: &Canvas, row: usize, bone: Option<Bone>) -> Option<Pos2> {
    let previewed =
        || canvas.overlay.preview.iter().take(MOST_NUMBERS).find(|bone| bone.point() == row).copied();
    bone.or_else(previewed).map(|bone| canvas.screen(bone.foot))
}

pub fn draw(canvas: &Canvas, visible: &Visible) {
    let (rect, is_diagram): (Rect, bool) = (canvas.rect, canvas.overlay.is_diagram);
    let mut labeller = Labeller {
        canvas,
        grid: LabelGrid::new(rect),
        size: if is_diagram { 14.0 } else { 11.5 },
        names: HashMap::default(),
    };
    for area in super::controls::areas(canvas) {
        labeller.grid.reserve(area.center(), area.size(), Vec2::X);
    }
    let numbers_show =
        is_diagram || (visible.is_complete && canvas.viewport.metres_per_pixel() < HOUSE_NUMBER_SCALE);
    if !numbers_show {
        labeller.avoid_points();
    }
    let points = visible.points.iter().rev().filter(|mark| numbers_show || canvas.is_lit_point(mark.row));
    let mut points: Vec<_> = points
        .map(|mark| (mark.row, canvas.screen(mark.position), foot_of(canvas, mark.row, mark.bone)))
        .filter(|(_, at, _)| rect.contains(*at))
        .collect();
    points.dedup_by_key(|(row, ..)| *row);
    points.sort_by_key(|(row, ..)| Some(*row) != canvas.ringed_point());
    points.truncate(MOST_NUMBERS);
    let (first_points, other_points): (Vec<_>, Vec<_>) =
        points.into_iter().partition(|&(row, ..)| canvas.is_lit_point(row) || is_diagram);
    let (marker, pins) = (
        Vec2::splat(5.0 * canvas.style.scale),
        canvas.overlay.pins.iter().map(|(position, text)| (canvas.screen(*position), text)),
    );
    for &super::detail::Mark { row, position, bone, .. } in visible
        .points
        .iter()
        .rev()
        .filter(|mark| is_diagram || canvas.is_lit_point(mark.row))
        .take(MOST_NUMBERS)
    {
        if let Some(foot) = foot_of(canvas, row, bone) {
            labeller.grid.cross(canvas.screen(position), foot);
        }
    }
    for (at, _) in pins.clone() {
        labeller.grid.reserve(at, marker * 2.4, Vec2::X);
    }
    let lit = roads_to_label(
        canvas,
        canvas.highlight().into_iter().flat_map(|highlight| highlight.roads.iter().copied()),
    );
    let others =
        roads_to_label(canvas, visible.roads.iter().copied().filter(|&road| !canvas.is_lit_road(road)));

    for road in &lit {
        labeller.range_numbers(road, MIN_HIGHLIGHTED_RANGE_LENGTH);
    }
    if is_diagram {
        for road in &others {
            labeller.range_numbers(road, MIN_HIGHLIGHTED_RANGE_LENGTH);
        }
    }
    for &(_, at, _) in first_points.iter() {
        labeller.grid.reserve(at, marker, Vec2::X);
    }
    for (at, text) in pins {
        labeller.beside(text.clone(), theme::bold(labeller.size + 1.0), canvas.tokens.good, at, Vec2::Y, 22.0)
    }
    for point in first_points {
        labeller.house_number(point);
    }
    labeller.polygon_names();
    for road in &lit {
        labeller.street_name(road, true);
    }
    // When zoomed out, names would hide the points, so only a few are placed, starting with those that cover nothing.
    let most = if canvas.is_close() { usize::MAX } else { (rect.area() / AREA_FOR_A_FAR_NAME) as usize };
    let passes: &[bool] = if canvas.is_close() { &[true] } else { &[false, true] };
    for &may_cross in passes {
        for road in &others {
            if labeller.names.values().map(Vec::len).sum::<usize>() < most {
                labeller.street_name(road, may_cross);
            }
        }
    }
    if numbers_show && !is_diagram {
        for &(_, at, _) in other_points.iter() {
            labeller.grid.reserve(at, marker, Vec2::X);
        }
        for road in others.iter() {
            labeller.range_numbers(road, MIN_RANGE_LENGTH);
        }
        for point in other_points {
            labeller.house_number(point);
        }
    }
    labeller.reference_labels();
}
