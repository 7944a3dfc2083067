//! A small map of one fix's surroundings. It is built on a worker thread and painted on the UI thread.

use std::collections::BTreeSet;

use egui::{Color32, Rect, Stroke, Ui};

use crate::app::map::{Surface, Underlays, legend_mark};
use crate::app::theme::{colour, over_basemap, tokens};
use crate::data::geometry::{Bounds, LonLat};
use crate::data::schema::{Feature, LayerId};
use crate::engine::findings::Analysis;
use crate::engine::fishbone::Status;
use crate::output::render::{CASING_WIDTH, Underlay, Viewport};

struct Road {
    vertices: Vec<LonLat>,
    is_involved: bool,
}

struct Point {
    position: LonLat,
    feet: Vec<LonLat>,
    status: Status,
}

pub struct Thumbnail {
    bounds: Bounds,
    roads: Vec<Road>,
    points: Vec<Point>,
    /// The edges of the boundary that the fix is about.
    edges: Vec<[LonLat; 2]>,
    /// The outline of a gap or an overlap, which may be too thin to see by itself.
    marked: Vec<Vec<LonLat>>,
    underlays: Vec<Underlay>,
}

impl Thumbnail {
    /// Captures the involved features as they are in an analysis, together with the surrounding centerlines and
    /// the edges of a `boundary` layer.
    pub fn new(
        analysis: &Analysis,
        involved: &BTreeSet<Feature>,
        bounds: Bounds,
        boundary: Option<LayerId>,
    ) -> Self {
        const MOST_ROADS: usize = 400;
        const MOST_EDGES: usize = 5000;
        let (model, layer) = (&analysis.model, &analysis.model.roads().layer);
        let around = Viewport::fitting(&bounds, [300.0, 300.0], 80.0, 18.0).bounds();
        let mut roads = Vec::new();
        for (road, _) in model.road_tree.within(&around).take(MOST_ROADS) {
            let is_involved = involved.contains(&Feature::road(road as usize));
            roads
                .extend(layer.parts(road as usize).map(|part| Road { vertices: part.to_vec(), is_involved }));
        }
        roads.sort_by_key(|road| road.is_involved);
        let point = |row: usize| {
            let position = model.points().layer.point(row)?;
            Some(Point {
                position,
                feet: analysis.bones_of(row).iter().map(|bone| bone.foot).collect(),
                status: analysis.status_of(row),
            })
        };
        let points = involved
            .iter()
            .filter(|feature| feature.layer == LayerId::Points)
            .filter_map(|feature| point(feature.row()))
            .collect();
        let boundary = boundary.and_then(|layer| model.boundary(layer));
        let edges =
            boundary.into_iter().flat_map(|boundary| boundary.edges_in(around)).take(MOST_EDGES).collect();
        Self { bounds, roads, points, edges, marked: Vec::new(), underlays: Underlay::all_of(&model.tables) }
    }

    pub fn marking(self, rings: &[Vec<LonLat>]) -> Self {
        Self { marked: rings.into(), ..self }
    }

    pub fn paint(&self, ui: &Ui, rect: Rect, textures: &mut Underlays) {
        let viewport = Viewport::fitting(&self.bounds, rect.size().into(), 10.0, 20.0);
        let is_over_photo =
            !self.bounds.is_empty() && Underlay::has_photo_in(&self.underlays, &viewport.bounds());
        let (painter, palette) =
            (ui.painter_at(rect), if is_over_photo { over_basemap().map } else { tokens(ui).map });
        painter.rect_filled(rect, 4.0, colour(palette.ground));
        if self.bounds.is_empty() || !ui.is_rect_visible(rect) {
            return;
        }
        let surface =
            Surface { painter: &painter, rect, viewport: &viewport, palette, scale: 0.8, is_over_photo };
        for underlay in &self.underlays {
            textures.paint(&surface, underlay);
        }
        let cased = |line: Vec<egui::Pos2>, width: f32, ink: Color32| {
            if is_over_photo {
                painter.line(line.clone(), Stroke::new(width + 2.0 * CASING_WIDTH, Color32::WHITE));
            }
            painter.line(line, Stroke::new(width, ink));
        };
        let screen = |lonlat: LonLat| rect.min + viewport.pixel(lonlat).into();
        for edge in &self.edges {
            painter.line_segment(edge.map(screen), Stroke::new(1.5, tokens(ui).warning));
        }
        for ring in &self.marked {
            painter.line(ring.iter().copied().map(screen).collect(), Stroke::new(3.0, tokens(ui).error));
        }
        for road in &self.roads {
            let line: Vec<_> = road.vertices.iter().map(|&vertex| screen(vertex)).collect();
            let ink = colour(if road.is_involved { palette.label } else { palette.road });
            if let ([.., before, end], true) = (&line[..], road.is_involved) {
                let back = (*before - *end).normalized() * 7.0;
                painter.line(
                    vec![*end + back + back.rot90() * 0.5, *end, *end + back - back.rot90() * 0.5],
                    Stroke::new(1.5, ink),
                );
            }
            cased(line, if road.is_involved { 2.0 } else { 1.2 }, ink);
        }
        for Point { position, feet, status } in &self.points {
            let ink = colour(palette.status(*status));
            for &foot in feet {
                cased(vec![screen(*position), screen(foot)], 1.0, ink);
            }
            match status {
                Status::NotReflected => legend_mark(&painter, screen(*position), *status, ink),
                _ => drop(painter.circle_filled(screen(*position), 2.0, ink)),
            }
        }
    }
}
