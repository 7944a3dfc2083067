//! A boundary layer, prepared for finding the polygons at a position and the faults among them.

use std::sync::Arc;

use rayon::prelude::*;
use smallvec::SmallVec;

use super::Model;
use super::coverage::Coverage;
use crate::data::geometry::{Bounds, BoxTree, Region, Xy, edges_of};
use crate::data::schema::{Feature, LayerId, Purpose, Table};

#[derive(Clone)]
pub struct Boundary {
    pub id: LayerId,
    pub purpose: Purpose,
    tree: BoxTree,
    /// By row.
    regions: Vec<Arc<Region>>,
    /// It is empty until it is surveyed.
    pub coverage: Arc<Coverage>,
    /// The rows whose shapes the mosaic has not taken in.
    unsurveyed: Vec<usize>,
}

impl Boundary {
    pub(super) fn new(table: &Table) -> Self {
        let rows = 0..table.layer.rows;
        Self {
            id: table.id,
            purpose: table.purpose,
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

    /// Takes in a row's new shape. Returns the box around the ground that it gains or loses.
    pub(super) fn update(&mut self, table: &Table, row: usize, old_rings: &[Vec<Xy>]) -> Bounds {
        let region = Arc::new(Region::new(table.layer.parts(row)));
        self.regions.resize(self.regions.len().max(row + 1), region.clone());
        self.regions[row] = region;
        self.tree.replace(
            row as u32,
            Bounds::of(old_rings.iter().flatten().copied()),
            table.layer.row_bounds(row),
        );
        self.unsurveyed.push(row);
        let mut edges: Vec<[Xy; 2]> =
            edges_of(old_rings.iter().map(Vec::as_slice)).chain(edges_of(table.layer.parts(row))).collect();
        edges.sort_unstable_by_key(|edge| edge.map(|end| end.map(f64::to_bits)));
        Bounds::of(edges.chunk_by(|a, b| a == b).filter(|same| same.len() % 2 == 1).flat_map(|same| same[0]))
    }

    pub fn region(&self, row: usize) -> &Region {
        &self.regions[row]
    }

    /// The rows whose boxes touch an area.
    pub fn rows_in(&self, area: &Bounds) -> impl Iterator<Item = usize> + use<'_> {
        self.tree.within(area).map(|(row, _)| row as usize)
    }

    /// The edges of any polygon whose boxes touch an area.
    pub fn edges_in(&self, area: Bounds) -> impl Iterator<Item = [Xy; 2]> {
        self.rows_in(&area).flat_map(move |row| self.regions[row].edges_in(&area))
    }

    /// The polygons that enclose a position, in order.
    pub fn polygons_at(&self, position: Xy) -> SmallVec<[Feature; 2]> {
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

    /// The provisioning boundary that the services are held against: the first, if there are several.
    pub fn provisioning(&self) -> Option<&Table> {
        self.tables
            .boundaries()
            .find(|table| table.purpose == Purpose::Provisioning && table.layer.live_count() > 0)
    }

    /// Brings the mosaics up to date, and returns the layers whose faults may have changed.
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
            Arc::make_mut(&mut boundary.coverage).take_in(&self.tables[boundary.id].layer, &rows);
        });
        let provisioning = self.provisioning().and_then(|table| {
            Some((
                boundaries.iter().find(|boundary| boundary.id == table.id)?.coverage.clone(),
                table.layer.crs.as_ref()?,
            ))
        });
        boundaries.par_iter_mut().filter(|boundary| stale.contains(&boundary.id)).for_each(|boundary| {
            let Some(crs) = &self.tables[boundary.id].layer.crs else { return };
            let frame = provisioning
                .as_ref()
                .filter(|_| boundary.purpose.is_of_a_service())
                .and_then(|(coverage, own)| coverage.ground_in(own, crs));
            Arc::make_mut(&mut boundary.coverage).fit_into(frame, crs);
        });
        self.boundaries = boundaries.into();
        stale
    }
}

impl Boundary {
    /// Returns the polygon at a position, or the smallest of several.
    pub fn smallest_at(&self, position: Xy) -> Option<Feature> {
        let breadth = |polygon: &Feature| {
            let bounds = self.region(polygon.row()).bounds;
            bounds.max[0] - bounds.min[0]
        };
        self.polygons_at(position).into_iter().min_by(|a, b| breadth(a).total_cmp(&breadth(b)))
    }
}
