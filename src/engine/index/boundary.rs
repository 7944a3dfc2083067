//! Indexes a boundary layer for point-in-polygon lookups and for finding its gaps and overlaps.

use std::collections::BTreeSet;
use std::sync::Arc;

use rayon::prelude::*;
use smallvec::SmallVec;

use super::Model;
use super::coverage::{Coverage, CoverageErrorKind};
use super::services::Services;
use crate::data::geometry::{Bounds, BoxTree, Ground, LonLat, Region, edges_of};
use crate::data::schema::{Feature, LayerId, Purpose, Table};

#[derive(Clone)]
pub struct Boundary {
    pub id: LayerId,
    pub purpose: Purpose,
    pub services: Services,
    tree: BoxTree,
    /// The polygons of each row.
    regions: Vec<Arc<Region>>,
    /// The layer's gaps and overlaps. It is empty until `Model::survey_boundaries` runs.
    pub coverage: Arc<Coverage>,
    /// The rows whose shapes have changed since `coverage` was computed.
    unsurveyed: Vec<usize>,
}

impl Boundary {
    pub(super) fn new(table: &Table) -> Self {
        let rows = 0..table.layer.rows;
        Self {
            id: table.id,
            purpose: table.purpose,
            services: Services::of(table),
            tree: BoxTree::new(rows.clone().map(|row| table.layer.row_bounds(row))),
            regions: rows
                .clone()
                .into_par_iter()
                .map(|row| Arc::new(Region::new(table.layer.parts(row))))
                .collect(),
            coverage: Arc::default(),
            unsurveyed: rows.collect(),
        }
    }

    /// Re-indexes a row whose shape changed. Returns the bounding box of the area that it gains or loses.
    pub(super) fn update(&mut self, table: &Table, row: usize, old_rings: &[Vec<LonLat>]) -> Bounds {
        let region = Arc::new(Region::new(table.layer.parts(row)));
        self.regions.resize(self.regions.len().max(row + 1), region.clone());
        self.regions[row] = region;
        self.tree.replace(
            row as u32,
            Bounds::of(old_rings.iter().flatten().copied()),
            table.layer.row_bounds(row),
        );
        self.services.update(table, row);
        self.unsurveyed.push(row);
        let mut edges: Vec<[LonLat; 2]> =
            edges_of(old_rings.iter().map(Vec::as_slice)).chain(edges_of(table.layer.parts(row))).collect();
        edges.sort_unstable_by_key(|edge| edge.map(|end| end.map(f64::to_bits)));
        Bounds::of(edges.chunk_by(|a, b| a == b).filter(|same| same.len() % 2 == 1).flat_map(|same| same[0]))
    }

    pub fn region(&self, row: usize) -> &Region {
        &self.regions[row]
    }

    /// Returns the rows whose bounding boxes intersect `area`.
    pub fn rows_in(&self, area: &Bounds) -> impl Iterator<Item = usize> + use<'_> {
        self.tree.within(area).map(|(row, _)| row as usize)
    }

    /// Returns the polygon edges whose bounding boxes intersect `area`.
    pub fn edges_in(&self, area: Bounds) -> impl Iterator<Item = [LonLat; 2]> {
        self.rows_in(&area).flat_map(move |row| self.regions[row].edges_in(&area))
    }

    /// Returns the polygons that contain a position, in row order.
    pub fn polygons_at(&self, position: LonLat) -> SmallVec<[Feature; 2]> {
        let enclosing =
            self.rows_in(&Bounds::of([position])).filter(|&row| self.regions[row].encloses(position));
        let mut polygons: SmallVec<_> = enclosing.map(|row| Feature::new(self.id, row)).collect();
        polygons.sort_unstable();
        polygons
    }
}

impl Model {
    pub fn boundary(&self, layer: LayerId) -> Option<&Boundary> {
        self.boundaries.iter().find(|boundary| boundary.id == layer)
    }

    /// Returns the provisioning boundary that service boundaries must fill. If there are several, the first is used.
    pub fn provisioning(&self) -> Option<&Table> {
        self.tables
            .boundaries()
            .find(|table| table.purpose == Purpose::Provisioning && table.layer.live_count() > 0)
    }

    /// Brings each boundary's coverage up to date, and returns the layers whose coverage errors may have changed.
    pub fn survey_boundaries(&mut self) -> Vec<LayerId> {
        let changed = self.boundaries.iter().filter(|boundary| !boundary.unsurveyed.is_empty());
        let has_new_frame = changed.clone().any(|boundary| boundary.purpose == Purpose::Provisioning);
        let is_stale = |boundary: &&Boundary| {
            !boundary.unsurveyed.is_empty() || (has_new_frame && boundary.purpose.is_of_a_service())
        };
        let stale: Vec<LayerId> =
            self.boundaries.iter().filter(is_stale).map(|boundary| boundary.id).collect();
        if stale.is_empty() {
            return stale;
        }
        let mut boundaries = self.boundaries.to_vec();
        boundaries.par_iter_mut().filter(|boundary| !boundary.unsurveyed.is_empty()).for_each(|boundary| {
            let mut rows = std::mem::take(&mut boundary.unsurveyed);
            rows.sort_unstable();
            rows.dedup();
            Arc::make_mut(&mut boundary.coverage).take_in(
                &self.tables[boundary.id].layer,
                &rows,
                &boundary.services,
            );
        });
        let provisioning = self.provisioning().and_then(|table| {
            Some((
                boundaries.iter().find(|boundary| boundary.id == table.id)?.coverage.clone(),
                table.layer.crs.as_ref()?,
            ))
        });
        boundaries.par_iter_mut().filter(|boundary| stale.contains(&boundary.id)).for_each(|boundary| {
            let Some(crs) = &self.tables[boundary.id].layer.crs else { return };
            let frame = if boundary.purpose.is_of_a_service() {
                provisioning.as_ref().and_then(|(coverage, own)| coverage.ground_in(own, crs))
            } else {
                None
            };
            Arc::make_mut(&mut boundary.coverage).fit_into(frame, crs, self.settings.tolerances.sliver_m);
        });
        self.boundaries = boundaries.into();
        stale
    }
}

impl Boundary {
    /// Returns the rows that decide the gaps and overlaps of the `edited` ones, however those are refitted: their
    /// neighbors, and all that border their gaps. Returns `None` if the provisioning boundary decides too.
    pub fn rows_around(&self, model: &Model, edited: &BTreeSet<usize>) -> Option<Vec<usize>> {
        let layer = &model.tables[self.id].layer;
        let mut rows = BTreeSet::new();
        for &row in edited {
            let mut area = layer.row_bounds(row);
            for error in self.coverage.errors_along(row) {
                if error.kind != CoverageErrorKind::Gap {
                    return None;
                }
                area = area.union(Bounds::of(error.rings.iter().flatten().copied()));
            }
            rows.extend(
                self.rows_in(
                    &area.grown_m(&Ground::at(area.centre()[1]), model.settings.tolerances.sliver_m),
                ),
            );
        }
        Some(rows.union(edited).copied().collect())
    }

    /// Returns the polygon at a position, or the smallest of several.
    pub fn smallest_at(&self, position: LonLat) -> Option<Feature> {
        self.smallest_of(self.polygons_at(position).into_iter())
    }

    /// Returns one service's polygon at a position, or the smallest of several.
    pub fn of_service_at(&self, service: usize, position: LonLat) -> Option<Feature> {
        let polygons = self.polygons_at(position).into_iter();
        self.smallest_of(polygons.filter(|polygon| self.services.of_row(polygon.row()).number == service))
    }

    fn smallest_of(&self, polygons: impl Iterator<Item = Feature>) -> Option<Feature> {
        let breadth = |polygon: &Feature| {
            let bounds = self.region(polygon.row()).bounds;
            bounds.max[0] - bounds.min[0]
        };
        polygons.min_by(|a, b| breadth(a).total_cmp(&breadth(b)))
    }
}
