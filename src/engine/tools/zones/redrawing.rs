//! Moves ground between the neighboring polygons of one layer, so that what one gains another loses.
//!
//! An overlay rounds its vertices to a grid of its own. Each result is therefore put back onto the vertices that are
//! known, and a new vertex becomes known to all later overlays.

use std::collections::{BTreeMap, BTreeSet};

use geo::{Area, BooleanOps, CoordsIter, LineString, MultiPolygon, OpType, Polygon, unary_union};
use i_overlay::core::fill_rule::FillRule;
use i_overlay::float::slice::FloatSlice;
use rstar::RTree;
use rstar::primitives::GeomWithData;

use super::noding::Nodes;
use crate::data::geometry::areas::{Plane, Remainder, bounds_of};
use crate::data::geometry::{Bounds, Ground, LayerXy, LonLat, Region};
use crate::data::layer::{Layer, Shape};
use crate::data::schema::{Feature, LayerId, Purpose};
use crate::engine::edit::Edits;
use crate::engine::index::{Boundary, CoveragePolygon, Model};
use crate::engine::tools::new_row::add_copy;
use crate::engine::tools::polygon::{KnownVertices, restored, set_polygon, without_noise};
use crate::support::error::{Error, Result, bail};

/// An overlay of a county moves a vertex by less than this.
const ROUNDING_M: f64 = 0.001;

pub struct Redrawing<'a> {
    pub model: &'a Model,
    pub boundary: &'a Boundary,
    service: usize,
    pub plane: Plane,
    /// The ground of the polygons near the edit, by row.
    pub grounds: BTreeMap<usize, MultiPolygon>,
    changed: BTreeSet<usize>,
    known: KnownVertices,
    /// The vertices that the edit has made.
    new_vertices: Vec<LayerXy>,
}

fn is_sound(shape: &Shape) -> bool {
    let rings =
        Vec::from_iter(shape.parts.iter().map(|ring| Vec::from_iter(ring.iter().map(|vertex| vertex.xy))));
    let region = Region::new(rings.iter().map(Vec::as_slice));
    region.self_crossing().is_none() && region.self_touch().is_none()
}

/// Adds a feature for a piece of a polygon, with its values and with new ids.
pub fn add_piece(edits: &mut Edits, polygon: Feature) -> Result<Feature> {
    let piece = add_copy(edits, polygon.layer, edits.row(polygon))?;
    edits.note_split(polygon, piece);
    Ok(piece)
}

impl<'a> Redrawing<'a> {
    /// Starts on the polygons of one service that lie in an area of longitude and latitude.
    pub fn new(model: &'a Model, id: LayerId, service: usize, area: Bounds) -> Result<Self> {
        /// An edge that is straight in the layer bends by less than this in longitude and latitude.
        const MARGIN_M: f64 = 200.0;
        let layer = &model.tables[id].layer;
        let Some(boundary) = model.boundary(id) else {
            bail!("{} is not a boundary layer that is checked", layer.name)
        };
        let plane = layer
            .crs
            .as_ref()
            .filter(|_| !area.is_empty())
            .and_then(|crs| crs.plane_at(crs.project(area.centre())?));
        let plane = plane
            .ok_or_else(|| Error::new(format!("that is outside the coordinate system of {}", layer.name)))?;
        let near = area.grown_m(&Ground::at(area.centre()[1]), MARGIN_M);
        let rows = boundary.rows_in(&near).filter(|&row| boundary.services.of_row(row).number == service);
        let grounds: BTreeMap<_, _> =
            rows.map(|row| (row, CoveragePolygon::alone(layer, row).solid)).collect();
        let vertices = grounds.values().flat_map(CoordsIter::coords_iter).map(LayerXy::from);
        let known = RTree::bulk_load(vertices.map(|xy| GeomWithData::new(xy, xy.into())).collect());
        Ok(Self {
            model,
            boundary,
            service,
            plane,
            grounds,
            changed: BTreeSet::new(),
            known,
            new_vertices: Vec::new(),
        })
    }

    /// Starts on a polygon, its neighbors, and whatever lies at `also`.
    pub fn around(model: &'a Model, polygon: Feature, also: &[LonLat]) -> Result<Self> {
        let own = model.tables[polygon.layer].layer.row_bounds(polygon.row());
        if own.is_empty() {
            bail!("{} has no shape", model.label(polygon));
        }
        let service = super::ZoneLayer::of(model, polygon).service;
        Self::new(model, polygon.layer, service, own.union(Bounds::of(also.iter().copied())))
    }

    pub fn layer(&self) -> &'a Layer {
        &self.model.tables[self.boundary.id].layer
    }

    pub fn feature(&self, row: usize) -> Feature {
        Feature::new(self.boundary.id, row)
    }

    pub fn ground_of(&self, row: usize) -> MultiPolygon {
        self.grounds.get(&row).cloned().unwrap_or_else(MultiPolygon::empty)
    }

    /// Returns whether the layer's polygons must leave no ground between them, as a town's limits need not.
    pub fn must_fill_the_ground(&self) -> bool {
        self.boundary.purpose != Purpose::Municipality
    }

    /// Makes vertices known, so that later results come back onto them.
    pub fn learn(&mut self, vertices: impl Iterator<Item = LayerXy>) {
        for xy in vertices {
            if self.known.nearest_neighbor(xy).is_none_or(|near| *near.geom() != xy) {
                self.known.insert(GeomWithData::new(xy, xy.into()));
                self.new_vertices.push(xy);
            }
        }
    }

    fn settled(&mut self, ground: &MultiPolygon) -> MultiPolygon {
        let ground = without_noise(&restored(ground, &self.known, self.plane.units(ROUNDING_M)), &self.plane);
        self.learn(ground.coords_iter().map(LayerXy::from));
        ground
    }

    fn nodes(&self, vertices: impl Iterator<Item = LayerXy>) -> Nodes {
        Nodes::new(vertices, self.plane.units(ROUNDING_M))
    }

    /// Returns some ground with a vertex wherever its edges pass one of the polygons'.
    pub fn with_the_neighbors_vertices(&self, ground: &MultiPolygon) -> MultiPolygon {
        self.nodes(self.grounds.values().flat_map(CoordsIter::coords_iter).map(LayerXy::from))
            .added_to(ground)
    }

    pub fn overlay(&mut self, a: &MultiPolygon, operation: OpType, b: &MultiPolygon) -> MultiPolygon {
        let [a, b] = [[a, b], [b, a]]
            .map(|[own, other]| self.nodes(other.coords_iter().map(LayerXy::from)).added_to(own));
        self.settled(&a.boolean_op(&b, operation))
    }

    /// Cuts each polygon of some ground along a line. Returns what stays, which is the largest piece of each, and the
    /// pieces that are cut off.
    pub fn cut_off(&mut self, ground: &MultiPolygon, line: &[LayerXy]) -> (MultiPolygon, Vec<MultiPolygon>) {
        let (mut staying, mut cut_off) = (Vec::new(), Vec::new());
        for polygon in ground {
            let rings = std::iter::once(polygon.exterior()).chain(polygon.interiors());
            let rings: Vec<Vec<LayerXy>> =
                rings.map(|ring| ring.coords().skip(1).map(|&at| at.into()).collect()).collect();
            let mut pieces = Vec::new();
            for rings in rings.slice_by(&line.to_vec(), FillRule::EvenOdd) {
                let mut rings = rings.into_iter().map(LineString::from);
                let Some(outer) = rings.next() else { continue };
                let piece = self.settled(&Polygon::new(outer, rings.collect()).into());
                // The overlay parts rings that touch, as the OGC's rules require and the cut does not.
                pieces.push(self.overlay(&piece, OpType::Union, &MultiPolygon::empty()));
            }
            pieces.retain(|piece| !piece.0.is_empty());
            pieces.sort_by(|a, b| a.unsigned_area().total_cmp(&b.unsigned_area()));
            staying.extend(pieces.pop().into_iter().flatten());
            cut_off.extend(pieces);
        }
        (MultiPolygon::new(staying), cut_off)
    }

    pub fn set(&mut self, row: usize, ground: MultiPolygon) {
        self.grounds.insert(row, ground);
        self.changed.insert(row);
    }

    /// Returns what the polygons other than `except` leave of an area.
    pub fn uncovered(&mut self, area: &MultiPolygon, except: Option<usize>) -> MultiPolygon {
        let mut left = area.clone();
        for row in self.rows_meeting(area).into_iter().filter(|&row| Some(row) != except) {
            left = self.overlay(&left, OpType::Difference, &self.ground_of(row));
        }
        left
    }

    fn rows_meeting(&self, area: &MultiPolygon) -> Vec<usize> {
        let bounds = bounds_of(area);
        self.grounds
            .iter()
            .filter(|(_, ground)| bounds_of(*ground).intersects(&bounds))
            .map(|(&row, _)| row)
            .collect()
    }

    /// Returns what all the polygons of the service leave uncovered.
    pub fn remainder(&mut self, wanted: Bounds) -> Remainder {
        let rows =
            self.layer().live_rows().filter(|&row| self.boundary.services.of_row(row).number == self.service);
        let solids = Vec::from_iter(rows.map(|row| CoveragePolygon::alone(self.layer(), row).solid));
        for xy in solids.iter().flat_map(CoordsIter::coords_iter).map(LayerXy::from) {
            self.known.insert(GeomWithData::new(xy, xy.into()));
        }
        let Remainder { outside, enclosed } = Remainder::of(&unary_union(&solids), wanted);
        Remainder { outside: self.settled(&outside), enclosed: self.settled(&MultiPolygon::new(enclosed)).0 }
    }

    /// Returns the area that a polygon is to take. Beyond the other polygons, it stops at the provisioning boundary, and
    /// has any ground that it would close in.
    pub fn fitted(&mut self, area: &MultiPolygon) -> MultiPolygon {
        let beyond = self.uncovered(area, None);
        if beyond.0.is_empty() || !self.must_fill_the_ground() {
            return area.clone();
        }
        let outside = self.remainder(bounds_of(area)).outside;
        let backdrop = bounds_of(&outside);
        let mut closed_in = self.overlay(&outside, OpType::Difference, area);
        closed_in.0.retain(|piece| bounds_of(piece) != backdrop);
        let mut fitted = self.overlay(area, OpType::Union, &closed_in);
        if let Some(frame) = self.boundary.coverage.frame.clone() {
            let beyond = self.uncovered(&fitted, None);
            let overhang = self.overlay(&beyond, OpType::Difference, &frame);
            fitted = self.overlay(&fitted, OpType::Difference, &overhang);
        }
        fitted
    }

    /// Takes an area from every polygon but `except`. Returns the rows that lose some of it.
    pub fn clear(&mut self, area: &MultiPolygon, except: Option<usize>) -> Vec<usize> {
        let mut losers = Vec::new();
        for row in self.rows_meeting(area).into_iter().filter(|&row| Some(row) != except) {
            let ground = self.ground_of(row);
            if !self.overlay(&ground, OpType::Intersection, area).0.is_empty() {
                let left = self.overlay(&ground, OpType::Difference, area);
                self.set(row, left);
                losers.push(row);
            }
        }
        losers
    }

    pub fn give(&mut self, area: &MultiPolygon, taker: usize) {
        let grown = self.overlay(&self.ground_of(taker), OpType::Union, area);
        self.set(taker, grown);
    }

    /// Makes the edits. A polygon that is left with no ground is deleted. `added` are new polygons with their ground.
    pub fn finish(self, edits: &mut Edits, added: &[(Feature, MultiPolygon)]) -> Result<()> {
        let changed = self.changed.iter().map(|&row| (self.feature(row), &self.grounds[&row]));
        let mut redrawn = Vec::new();
        for (polygon, ground) in changed.chain(added.iter().map(|(polygon, ground)| (*polygon, ground))) {
            if ground.0.is_empty() {
                edits.delete(polygon)?;
                continue;
            }
            let mut pieces = vec![ground.clone()];
            // Where the file holds one polygon in each feature, the smaller parts become features with the same values.
            if !self.layer().takes_several_parts() {
                pieces = ground.iter().map(|part| part.clone().into()).collect();
                pieces.sort_by(|a, b| b.unsigned_area().total_cmp(&a.unsigned_area()));
            }
            for (place, piece) in pieces.iter().enumerate() {
                let owner = if place == 0 { polygon } else { add_piece(edits, polygon)? };
                set_polygon(edits, owner, piece, piece.coords_iter().map(LayerXy::from))?;
                redrawn.push(owner);
            }
        }
        let mut in_use = Vec::new();
        for &polygon in &redrawn {
            in_use.extend(edits.shape(polygon).vertices().map(|vertex| vertex.xy));
        }
        let is_new = |xy: &LayerXy| self.new_vertices.contains(xy);
        let new_nodes = self.nodes(in_use.iter().copied().filter(is_new));
        // An overlay also drops the vertices that bend nothing, though a neighbor may still have them.
        let neighbors = self.grounds.values().flat_map(CoordsIter::coords_iter).map(LayerXy::from);
        let all_nodes = self.nodes(neighbors.chain(in_use));
        let unchanged =
            self.grounds.keys().filter(|row| !self.changed.contains(row)).map(|&row| self.feature(row));
        for polygon in unchanged.chain(redrawn.iter().copied()) {
            let (shape, is_redrawn) = (edits.shape(polygon), redrawn.contains(&polygon));
            let noded = if is_redrawn { &all_nodes } else { &new_nodes }.added_to_shape(&shape);
            if noded.parts != shape.parts && shape.curves.is_none() && is_sound(&noded) {
                edits.reshape(polygon, noded)?;
            } else if is_redrawn && !is_sound(&shape) {
                bail!(
                    "an outline would cross or touch itself; draw a little farther from the edge that is there"
                );
            }
        }
        Ok(())
    }
}
