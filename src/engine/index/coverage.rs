//! Finds the gaps and overlaps among a boundary layer's polygons, and where they fail to match the provisioning
//! boundary.
//!
//! All the work is done in the layer's own coordinate system, because an edge that is straight there bends in any
//! other.

use std::collections::BTreeMap;
use std::sync::Arc;

use geo::{Area, BooleanOps, LinesIter, MapCoords, MultiPolygon, Polygon, unary_union};
use rayon::prelude::*;

use crate::data::geometry::areas::{self, Remainder, bounds_of};
use crate::data::geometry::{At, Bounds, BoxTree, LayerXy, LonLat, NOISE_M, Region};
use crate::data::layer::{Crs, Layer};

/// An outline is twisted if repairing it changes its area by more than this fraction.
const TWISTED_AREA_SHARE: f64 = 0.01;

/// The polygons of one row, in the layer's coordinates.
pub struct CoveragePolygon {
    region: Region,
    /// The area that the row covers, repaired into valid polygons.
    pub solid: MultiPolygon,
    /// A position where the outline is invalid, such as a self-crossing or an unclosed ring.
    pub fault: Option<LonLat>,
}

impl CoveragePolygon {
    fn new(layer: &Layer, row: usize) -> Self {
        let parts = if layer.vertices(row).is_empty() { Vec::new() } else { layer.shape(row).parts };
        let rings: Vec<Vec<LayerXy>> =
            parts.iter().map(|part| part.iter().map(|vertex| vertex.xy).collect()).collect();
        let region = Region::new(rings.iter().filter(|ring| ring.len() >= 3).map(Vec::as_slice));
        let resolved = region.polygons.union(&MultiPolygon::empty());
        // An outline may also cross itself just at a vertex. Its area then comes out wrong.
        let (stated, covered) = (region.polygons.unsigned_area(), resolved.unsigned_area());
        let is_twisted = || (stated - covered).abs() > TWISTED_AREA_SHARE * covered || covered == 0.0;
        let open_ring = rings.iter().find(|ring| ring.len() < 4 || ring.first() != ring.last());
        let twisted_ring = if is_twisted() { rings.first() } else { None };
        let fault = region.self_crossing().or(open_ring.or(twisted_ring).map(|ring| ring[0]));
        let solid = if fault.is_some() { resolved } else { region.polygons.clone() };
        Self { region, solid, fault: fault.and_then(|own| layer.crs.as_ref()?.to_lonlat(own)) }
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
pub struct CoverageError {
    pub kind: CoverageErrorKind,
    pub shape: Polygon,
    /// The rings of `shape` in longitude and latitude.
    pub rings: Vec<Vec<LonLat>>,
    pub at: At,
    pub area_m2: f64,
    pub width_m: f64,
    /// The rows involved, each with the length in meters of the edge that it shares, longest first. It is never
    /// empty.
    pub neighbours: Vec<(usize, f64)>,
}

#[derive(Clone, Default)]
pub struct Coverage {
    /// The polygons of each row.
    pub polygons: Vec<Arc<CoveragePolygon>>,
    /// The union of all the polygons.
    ground: Arc<Option<MultiPolygon>>,
    /// The provisioning boundary in this layer's coordinates, if the layer is to fill it.
    pub frame: Option<Arc<MultiPolygon>>,
    overlaps: BTreeMap<[usize; 2], Vec<Arc<CoverageError>>>,
    others: Vec<Arc<CoverageError>>,
}

impl Coverage {
    pub fn errors(&self) -> impl Iterator<Item = &CoverageError> {
        self.overlaps.values().flatten().chain(&self.others).map(Arc::as_ref)
    }

    fn tree(&self) -> BoxTree {
        BoxTree::new(self.polygons.iter().map(|polygon| bounds_of(&polygon.solid)))
    }

    /// Returns the rows that share an edge with `shape`, each with the shared length in meters, longest first.
    fn neighbours(&self, tree: &BoxTree, shape: &Polygon, plane: &areas::Plane) -> Vec<(usize, f64)> {
        let mut shared = BTreeMap::<usize, f64>::new();
        let reach = plane.units(NOISE_M / 2.0);
        for edge in shape.lines_iter() {
            let middle: LayerXy = ((edge.start + edge.end) / 2.0).into();
            for (row, _) in tree.within(&Bounds {
                min: middle.map(|axis| axis - reach),
                max: middle.map(|axis| axis + reach),
            }) {
                if self.polygons[row as usize].region.has_edge_within(middle, reach) {
                    *shared.entry(row as usize).or_default() += plane.length_m(edge);
                }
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
        tree: &BoxTree,
        crs: &Crs,
    ) -> Option<Arc<CoverageError>> {
        let plane = crs.plane_at(bounds_of(&shape).centre())?;
        let at = At::of(crs.to_lonlat(plane.spot_in(&shape)?)?);
        let mut neighbours = self.neighbours(tree, &shape, &plane);
        if !rows.is_empty() {
            let shared_m =
                |row: usize| neighbours.iter().find(|other| other.0 == row).map_or(0.0, |other| other.1);
            neighbours = rows.iter().map(|&row| (row, shared_m(row))).collect();
            neighbours.sort_by_key(|&(_, length_m)| -(length_m / NOISE_M).round() as i64);
        } else if neighbours.is_empty() {
            neighbours.push((self.polygons.iter().position(|polygon| !polygon.solid.0.is_empty())?, 0.0));
        }
        let rings = std::iter::once(shape.exterior()).chain(shape.interiors());
        let rings =
            rings.map(|ring| ring.coords().filter_map(|&own| crs.to_lonlat(own.into())).collect()).collect();
        Some(Arc::new(CoverageError {
            kind,
            rings,
            at,
            area_m2: plane.area_m2(&shape),
            width_m: plane.width_m(&shape),
            neighbours,
            shape,
        }))
    }

    /// Reloads the shapes of `rows`, which must be sorted, and finds their overlaps.
    pub(super) fn take_in(&mut self, layer: &Layer, rows: &[usize]) {
        if rows.is_empty() {
            return;
        }
        let Some(crs) = layer.crs.as_ref() else { return };
        let polygons: Vec<Arc<CoveragePolygon>> =
            rows.par_iter().map(|&row| Arc::new(CoveragePolygon::new(layer, row))).collect();
        self.polygons.resize_with(layer.rows, || Arc::new(CoveragePolygon::new(layer, layer.rows)));
        for (&row, polygon) in rows.iter().zip(polygons) {
            self.polygons[row] = polygon;
        }
        let tree = self.tree();
        self.overlaps.retain(|pair, _| pair.iter().all(|row| rows.binary_search(row).is_err()));
        let mut pairs = Vec::new();
        for &row in rows {
            let others = tree.within(&bounds_of(&self.polygons[row].solid)).map(|(other, _)| other as usize);
            pairs.extend(others.filter(|&other| other != row).map(|other| [row.min(other), row.max(other)]));
        }
        pairs.sort_unstable();
        pairs.dedup();
        let overlaps_of =
            |pair: [usize; 2]| {
                let shared = self.polygons[pair[0]].solid.intersection(&self.polygons[pair[1]].solid);
                (
                    pair,
                    Vec::from_iter(shared.into_iter().filter_map(|shape| {
                        self.error(CoverageErrorKind::Overlap, shape, &pair, &tree, crs)
                    })),
                )
            };
        let (overlaps, ground): (Vec<_>, _) = rayon::join(
            || pairs.into_par_iter().map(overlaps_of).filter(|(_, errors)| !errors.is_empty()).collect(),
            || unary_union(self.polygons.iter().map(|polygon| &polygon.solid)),
        );
        self.overlaps.extend(overlaps);
        self.ground = Arc::new(Some(ground));
    }

    /// Returns the union of the polygons, reprojected from `own` to `other`.
    pub(super) fn ground_in(&self, own: &Crs, other: &Crs) -> Option<MultiPolygon> {
        let ground = Option::as_ref(&self.ground).filter(|ground| !ground.0.is_empty())?;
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

    /// Finds the gaps between the polygons, the parts of `frame` that they leave uncovered, and where they overhang
    /// it.
    pub(super) fn fit_into(&mut self, frame: Option<MultiPolygon>, crs: &Crs) {
        let Some(ground) = Option::as_ref(&self.ground).filter(|ground| !ground.0.is_empty()) else {
            return self.others.clear();
        };
        let Remainder { outside, enclosed: mut gaps } =
            Remainder::of(ground, bounds_of(frame.as_ref().unwrap_or(ground)));
        let mut shapes = Vec::new();
        if let Some(frame) = &frame {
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
        let tree = self.tree();
        self.others = shapes
            .into_par_iter()
            .filter_map(|(kind, shape)| self.error(kind, shape, &[], &tree, crs))
            .collect();
        self.frame = frame.map(Arc::new);
    }
}
