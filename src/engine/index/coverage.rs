//! Finds the gaps and overlaps among a boundary layer's polygons, and where they fail to match the provisioning
//! boundary.
//!
//! All the work is done in the layer's own coordinate system, because an edge that is straight there bends in any
//! other.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use geo::indexed::IntervalTreeMultiPolygon;
use geo::{Area, BooleanOps, Contains, Coord, LinesIter, MapCoords, MultiPolygon, Polygon, unary_union};
use rayon::prelude::*;

use super::services::{Service, Services};
use super::{Boundary, Model, open_slivers};
use crate::data::geometry::areas::{self, Remainder, bounds_of};
use crate::data::geometry::{At, Bounds, BoxTree, LayerXy, LonLat, NOISE_M, Region};
use crate::data::layer::{Crs, Layer, Shape};

/// An outline is twisted if repairing it changes its area by more than this fraction.
const TWISTED_AREA_SHARE: f64 = 0.01;

/// The polygons of one row, in the layer's coordinates.
pub struct CoveragePolygon {
    region: Region,
    /// The area that the row covers, repaired into valid polygons.
    pub solid: MultiPolygon,
    /// A position where the outline is invalid, such as a self-crossing or an unclosed ring.
    pub fault: Option<LonLat>,
    /// A position where an outline that has no other fault touches itself.
    pub self_touch: Option<LonLat>,
    pub service: Service,
}

impl CoveragePolygon {
    /// Returns a row's polygons by themselves, for use whether or not the boundary checks have run.
    pub fn alone(layer: &Layer, row: usize) -> Self {
        Self::of_row(layer, row, Service::default())
    }

    fn of_row(layer: &Layer, row: usize, service: Service) -> Self {
        let shape = if layer.vertices(row).is_empty() { Shape::default() } else { layer.shape(row) };
        Self::new(layer, &shape, service)
    }

    fn new(layer: &Layer, shape: &Shape, service: Service) -> Self {
        let rings: Vec<Vec<LayerXy>> =
            shape.parts.iter().map(|part| part.iter().map(|vertex| vertex.xy).collect()).collect();
        let region = Region::new(rings.iter().filter(|ring| ring.len() >= 3).map(Vec::as_slice));
        let resolved = region.polygons.union(&MultiPolygon::empty());
        // An outline may also cross itself just at a vertex. Its area then comes out wrong.
        let (stated, covered) = (region.polygons.unsigned_area(), resolved.unsigned_area());
        let is_twisted = || (stated - covered).abs() > TWISTED_AREA_SHARE * covered || covered == 0.0;
        let open_ring = rings.iter().find(|ring| ring.len() < 4 || ring.first() != ring.last());
        let twisted_ring = if is_twisted() { rings.first() } else { None };
        let fault = region.self_crossing().or(open_ring.or(twisted_ring).map(|ring| ring[0]));
        let solid = if fault.is_some() { resolved } else { region.polygons.clone() };
        let self_touch = if fault.is_some() { None } else { region.self_touch() };
        let [fault, self_touch] = [fault, self_touch].map(|own| layer.crs.as_ref()?.to_lonlat(own?));
        Self { region, solid, fault, self_touch, service }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CoverageErrorKind {
    Gap,
    Overlap,
    Uncovered,
    Overhang,
}

/// An area that lies in too few or too many of a layer's polygons.
#[derive(Clone)]
pub struct CoverageError {
    pub kind: CoverageErrorKind,
    pub shape: Polygon,
    /// The rings of `shape` in longitude and latitude.
    pub rings: Vec<Vec<LonLat>>,
    pub at: At,
    pub area_m2: f64,
    pub width_m: f64,
    /// Whether it is a gap that opens to the outside.
    pub is_open: bool,
    /// The rows involved, each with the length in meters of the edge that it shares, longest first. It is never
    /// empty.
    pub neighbours: Vec<(usize, f64)>,
}

#[derive(Clone, Default)]
pub struct Coverage {
    /// The polygons of each row.
    pub polygons: Vec<Arc<CoveragePolygon>>,
    /// The union of each service's polygons.
    grounds: Arc<Vec<MultiPolygon>>,
    /// The provisioning boundary in this layer's coordinates, if the layer is to fill it.
    pub frame: Option<Arc<MultiPolygon>>,
    overlaps: BTreeMap<[usize; 2], Vec<Arc<CoverageError>>>,
    others: Vec<Arc<CoverageError>>,
    /// All the errors, sorted by their spots.
    by_spot: Vec<Arc<CoverageError>>,
    /// For each row, the errors other than overlaps that it has an edge on.
    by_row: BTreeMap<usize, Vec<Arc<CoverageError>>>,
}

/// Some of a layer's polygons, checked as if they were all of it.
pub struct Excerpt {
    /// The layer's row for each polygon.
    pub rows: Vec<usize>,
    pub polygons: Vec<Arc<CoveragePolygon>>,
    /// The errors, whose neighbors are rows of the layer.
    pub errors: Vec<CoverageError>,
}

impl Coverage {
    pub fn errors(&self) -> impl Iterator<Item = &CoverageError> {
        self.overlaps.values().flatten().chain(&self.others).map(Arc::as_ref)
    }

    pub fn errors_at(&self, at: At) -> impl Iterator<Item = &CoverageError> {
        let from_it = &self.by_spot[self.by_spot.partition_point(|error| error.at < at)..];
        from_it.iter().take_while(move |error| error.at == at).map(Arc::as_ref)
    }

    /// Returns the gaps, uncovered areas and overhangs that a row has an edge on.
    pub(super) fn errors_along(&self, row: usize) -> impl Iterator<Item = &CoverageError> {
        self.by_row.get(&row).into_iter().flatten().map(Arc::as_ref)
    }

    /// Finds the gaps and overlaps among some of the layer's `rows`, with some of their shapes replaced.
    pub fn excerpt(
        &self,
        model: &Model,
        boundary: &Boundary,
        rows: &[usize],
        reshaped: &[(usize, &Shape)],
    ) -> Excerpt {
        let layer = &model.tables[boundary.id].layer;
        let polygon = |&row: &usize| match reshaped.iter().rfind(|&&(own, _)| own == row) {
            Some((_, shape)) => Arc::new(CoveragePolygon::new(layer, shape, self.polygons[row].service)),
            None => self.polygons[row].clone(),
        };
        let mut local = Self { polygons: rows.iter().map(polygon).collect(), ..Self::default() };
        if let Some(crs) = &layer.crs {
            local.find_overlaps(&Vec::from_iter(0..rows.len()), boundary.services.numbers(), crs);
            local.fit_into(
                None,
                crs,
                if self.frame.is_some() { 0.0 } else { model.settings.tolerances.sliver_m },
            );
        }
        let mut errors: Vec<CoverageError> = local.errors().cloned().collect();
        for (row, _) in errors.iter_mut().flat_map(|error| &mut error.neighbours) {
            *row = rows[*row];
        }
        Excerpt { rows: rows.into(), polygons: local.polygons, errors }
    }

    fn tree(&self) -> BoxTree {
        BoxTree::new(self.polygons.iter().map(|polygon| bounds_of(&polygon.solid)))
    }

    /// Returns the rows of one service that have an edge through a point.
    fn rows_along(&self, tree: &BoxTree, at: LayerXy, service: usize, plane: &areas::Plane) -> Vec<usize> {
        let reach = plane.units(NOISE_M / 2.0);
        let near =
            tree.within(&Bounds { min: at.map(|axis| axis - reach), max: at.map(|axis| axis + reach) });
        let is_along = |polygon: &CoveragePolygon| {
            polygon.service.number == service && polygon.region.has_edge_within(at, reach)
        };
        near.map(|(row, _)| row as usize).filter(|&row| is_along(&self.polygons[row])).collect()
    }

    /// Returns the rows that share an edge with `shape`, each with the shared length in meters, longest first.
    fn neighbours(
        &self,
        tree: &BoxTree,
        shape: &Polygon,
        service: usize,
        plane: &areas::Plane,
    ) -> Vec<(usize, f64)> {
        let mut shared = BTreeMap::<usize, f64>::new();
        for edge in shape.lines_iter() {
            for row in self.rows_along(tree, ((edge.start + edge.end) / 2.0).into(), service, plane) {
                *shared.entry(row).or_default() += plane.length_m(edge);
            }
        }
        let mut neighbours = Vec::from_iter(shared);
        neighbours.sort_by_key(|&(row, length_m)| (-(length_m / NOISE_M).round() as i64, row));
        neighbours
    }

    /// Builds the coverage error for `shape`, or returns `None` if it is too thin to be more than rounding noise.
    /// `rows` lists the rows involved, if they are known.
    fn error(
        &self,
        kind: CoverageErrorKind,
        shape: Polygon,
        rows: &[usize],
        service: usize,
        tree: &BoxTree,
        crs: &Crs,
    ) -> Option<CoverageError> {
        let plane = crs.plane_at(bounds_of(&shape).centre())?;
        let at = At::of(crs.to_lonlat(plane.spot_in(&shape)?)?);
        let mut neighbours = self.neighbours(tree, &shape, service, &plane);
        if !rows.is_empty() {
            let shared_m =
                |row: usize| neighbours.iter().find(|other| other.0 == row).map_or(0.0, |other| other.1);
            neighbours = rows.iter().map(|&row| (row, shared_m(row))).collect();
            neighbours.sort_by_key(|&(_, length_m)| -(length_m / NOISE_M).round() as i64);
        } else if neighbours.is_empty() {
            neighbours.push((
                self.polygons
                    .iter()
                    .position(|polygon| !polygon.solid.0.is_empty() && polygon.service.number == service)?,
                0.0,
            ));
        }
        let rings = std::iter::once(shape.exterior()).chain(shape.interiors());
        let rings =
            rings.map(|ring| ring.coords().filter_map(|&own| crs.to_lonlat(own.into())).collect()).collect();
        let (area_m2, width_m) = (plane.area_m2(&shape), plane.width_m(&shape));
        Some(CoverageError { kind, rings, at, area_m2, width_m, is_open: false, neighbours, shape })
    }

    /// Reloads the shapes of `rows`, which must be sorted, and finds their overlaps.
    pub(super) fn take_in(&mut self, layer: &Layer, rows: &[usize], services: &Services) {
        if rows.is_empty() {
            return;
        }
        let Some(crs) = layer.crs.as_ref() else { return };
        let of_row = |row: usize| Arc::new(CoveragePolygon::of_row(layer, row, services.of_row(row)));
        let polygons: Vec<Arc<CoveragePolygon>> = rows.par_iter().map(|&row| of_row(row)).collect();
        self.polygons.resize_with(layer.rows, || of_row(layer.rows));
        for (&row, polygon) in rows.iter().zip(polygons) {
            self.polygons[row] = polygon;
        }
        self.find_overlaps(rows, services.numbers(), crs);
    }

    /// Finds the overlaps of `rows`, which must be sorted, and the ground that each service covers.
    fn find_overlaps(&mut self, rows: &[usize], services: Range<usize>, crs: &Crs) {
        let tree = self.tree();
        self.overlaps.retain(|pair, _| pair.iter().all(|row| rows.binary_search(row).is_err()));
        let mut pairs = Vec::new();
        for &row in rows {
            let others = tree.within(&bounds_of(&self.polygons[row].solid)).map(|(other, _)| other as usize);
            pairs.extend(others.filter(|&other| other != row).map(|other| [row.min(other), row.max(other)]));
        }
        pairs.retain(|&[a, b]| self.polygons[a].service.number == self.polygons[b].service.number);
        pairs.sort_unstable();
        pairs.dedup();
        let overlaps_of = |pair: [usize; 2]| {
            let [a, b] = pair.map(|row| &self.polygons[row]);
            let error =
                |shape| self.error(CoverageErrorKind::Overlap, shape, &pair, a.service.number, &tree, crs);
            (pair, Vec::from_iter(a.solid.intersection(&b.solid).into_iter().filter_map(error).map(Arc::new)))
        };
        let ground_of = |service: usize| {
            let own = self.polygons.iter().filter(|polygon| polygon.service.number == service);
            unary_union(own.map(|polygon| &polygon.solid))
        };
        let (overlaps, grounds): (Vec<_>, _) = rayon::join(
            || pairs.into_par_iter().map(overlaps_of).filter(|(_, errors)| !errors.is_empty()).collect(),
            || services.map(ground_of).collect(),
        );
        self.overlaps.extend(overlaps);
        self.grounds = Arc::new(grounds);
    }

    /// Returns the union of a provisioning boundary's polygons, reprojected from `own` to `other`.
    pub(super) fn ground_in(&self, own: &Crs, other: &Crs) -> Option<MultiPolygon> {
        let ground = self.grounds.first().filter(|ground| !ground.0.is_empty())?;
        let moved = |at: LayerXy| other.project(own.to_lonlat(at)?);
        let Bounds { min, max } = bounds_of(ground);
        let least = other.plane_at(moved(min)?)?.units(NOISE_M / 10.0);
        let stays = |at: LayerXy| moved(at).is_some_and(|new| (new[0] - at[0]).hypot(new[1] - at[1]) < least);
        if stays(min) && stays(max) {
            Some(ground.clone())
        } else {
            ground.try_map_coords(|at| moved(at.into()).map(Into::into).ok_or(())).ok()
        }
    }

    /// Finds, for each service, the gaps between its polygons, the parts of `frame` that they leave uncovered, and where
    /// they overhang it. With no frame, gaps narrower than `sliver_m` count even if they open to the outside.
    pub(super) fn fit_into(&mut self, frame: Option<MultiPolygon>, crs: &Crs, sliver_m: f64) {
        let tree = self.tree();
        let mut others = Vec::new();
        for (service, ground) in self.grounds.iter().enumerate().filter(|(_, ground)| !ground.0.is_empty()) {
            others.extend(self.misfits(service, ground, frame.as_ref(), &tree, crs));
            if frame.is_none() && sliver_m > 0.0 {
                others.extend(self.open_slivers(service, ground, sliver_m, &tree, crs));
            }
        }
        self.others = others.into_iter().map(Arc::new).collect();
        self.frame = frame.map(Arc::new);
        self.by_spot = self.overlaps.values().flatten().chain(&self.others).cloned().collect();
        self.by_spot.sort_by_key(|error| error.at);
        self.by_row.clear();
        for error in &self.others {
            for &(row, _) in &error.neighbours {
                self.by_row.entry(row).or_default().push(error.clone());
            }
        }
    }

    fn open_slivers(
        &self,
        service: usize,
        ground: &MultiPolygon,
        sliver_m: f64,
        tree: &BoxTree,
        crs: &Crs,
    ) -> Vec<CoverageError> {
        /// A notch in the outer edge is a sliver only if it is this many times as long as it is wide, and this long.
        const LEAST_ELONGATION: f64 = 20.0;
        const LEAST_LENGTH_M: f64 = 5.0;
        let Some(plane) = crs.plane_at(bounds_of(ground).centre()) else { return Vec::new() };
        let outline = ground.iter().flat_map(|polygon| polygon.exterior().lines()).collect();
        let row_along = |at: LayerXy| self.rows_along(tree, at, service, &plane).into_iter().min();
        let pairs = open_slivers::facing_pairs(outline, &plane, sliver_m, row_along);
        let of_pair = |(pair, area): ([usize; 2], Bounds)| {
            let near = tree.within(&area).map(|(row, _)| row as usize).filter(|row| !pair.contains(row));
            let others = near.map(|row| &self.polygons[row]).filter(|other| other.service.number == service);
            let solids = pair.map(|row| &self.polygons[row].solid);
            let pieces =
                open_slivers::between(solids, others.map(|other| &other.solid), area, &plane, sliver_m);
            let errors = pieces
                .into_iter()
                .filter_map(|piece| self.error(CoverageErrorKind::Gap, piece, &pair, service, tree, crs));
            let is_a_sliver = |error: &CoverageError| {
                let least_m = LEAST_LENGTH_M.max(LEAST_ELONGATION * error.width_m);
                error.neighbours.iter().all(|&(_, shared_m)| shared_m >= least_m)
            };
            Vec::from_iter(errors.filter(is_a_sliver).map(|error| CoverageError { is_open: true, ..error }))
        };
        let mut slivers: Vec<CoverageError> = pairs.into_par_iter().flat_map_iter(of_pair).collect();
        // A gap that is closed off only by touching corners has been found already.
        if !slivers.is_empty() {
            let outside = IntervalTreeMultiPolygon::new(&Remainder::of(ground, bounds_of(ground)).outside);
            slivers.retain(|sliver| {
                areas::spot_inside(&sliver.shape).is_some_and(|spot| outside.contains(&Coord::from(spot)))
            });
        }
        slivers
    }

    fn misfits(
        &self,
        service: usize,
        ground: &MultiPolygon,
        frame: Option<&MultiPolygon>,
        tree: &BoxTree,
        crs: &Crs,
    ) -> Vec<CoverageError> {
        let Remainder { outside, enclosed: mut gaps } =
            Remainder::of(ground, bounds_of(frame.unwrap_or(ground)));
        let mut shapes = Vec::new();
        if let Some(frame) = frame {
            let (uncovered, overhang) =
                rayon::join(|| frame.intersection(&outside), || ground.difference(frame));
            shapes.extend(uncovered.into_iter().map(|shape| (CoverageErrorKind::Uncovered, shape)));
            shapes.extend(overhang.into_iter().map(|shape| (CoverageErrorKind::Overhang, shape)));
            // An enclave that the provisioning boundary leaves out too is someone else's to fill.
            if frame.iter().any(|polygon| !polygon.interiors().is_empty()) {
                gaps = MultiPolygon::new(gaps).intersection(frame).0;
            }
        }
        shapes.extend(gaps.into_iter().map(|shape| (CoverageErrorKind::Gap, shape)));
        shapes
            .into_par_iter()
            .filter_map(|(kind, shape)| self.error(kind, shape, &[], service, tree, crs))
            .collect()
    }
}
