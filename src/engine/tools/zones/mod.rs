//! Draws, cuts, merges, reshapes and deletes the polygons of a boundary layer. Their neighbors follow, so that no edit
//! opens a gap or makes an overlap.

mod annex;
mod noding;
mod redrawing;
mod sketch;

use std::collections::BTreeMap;

pub use annex::{Annexation, Annexed, FieldValue, annex, values_to_annex};
use geo::{Contains, Coord, LineString, LinesIter, MultiPolygon, OpType};
use redrawing::{Redrawing, add_piece};
pub use sketch::snap_to_polygons;

use super::merge::{Difference, note_difference};
use super::new_row::{add_feature, fill_with_constants, own_position};
use crate::data::geometry::areas::{Remainder, bounds_of};
use crate::data::geometry::tolerance::SNAPPED_M;
use crate::data::geometry::{Bounds, LayerXy, LonLat, Region, Track};
use crate::data::layer::{Row, Shape};
use crate::data::schema::{Behavior, Feature, LayerId};
use crate::engine::edit::Edits;
use crate::engine::index::Model;
use crate::support::error::{Result, bail};

/// The layer that a new polygon goes into and, where that has several services, which of them it is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ZoneLayer {
    pub layer: LayerId,
    pub service: usize,
}

impl ZoneLayer {
    pub fn of(model: &Model, polygon: Feature) -> Self {
        let service = model
            .boundary(polygon.layer)
            .map_or(0, |boundary| boundary.services.of_row(polygon.row()).number);
        Self { layer: polygon.layer, service }
    }

    pub fn all(model: &Model) -> impl Iterator<Item = Self> {
        model.boundaries.iter().flat_map(|boundary| {
            boundary.services.numbers().map(|service| Self { layer: boundary.id, service })
        })
    }

    pub fn title(self, model: &Model) -> String {
        let name = &model.tables[self.layer].layer.name;
        match model.boundary(self.layer).and_then(|boundary| boundary.services.name(self.service)) {
            Some(service) => format!("{name} ({service})"),
            None => name.clone(),
        }
    }
}

impl Redrawing<'_> {
    /// Returns each edge of some ground with the row of the polygon beyond it, if there is one other than `own`.
    fn edges_with_neighbors(&self, ground: &MultiPolygon, own: usize) -> Vec<(geo::Line, Option<usize>)> {
        let rings_of = |other: &MultiPolygon| -> Vec<Vec<LayerXy>> {
            let rings = other
                .iter()
                .flat_map(|polygon| std::iter::once(polygon.exterior()).chain(polygon.interiors()));
            rings.map(|ring| ring.coords().map(|&at| at.into()).collect()).collect()
        };
        let others = self.grounds.iter().filter(|&(&row, _)| row != own);
        let regions = Vec::from_iter(
            others.map(|(&row, other)| (row, Region::new(rings_of(other).iter().map(Vec::as_slice)))),
        );
        let reach = self.plane.units(SNAPPED_M);
        let beyond = |edge: geo::Line| {
            let middle = ((edge.start + edge.end) / 2.0).into();
            regions.iter().find(|(_, region)| region.has_edge_within(middle, reach)).map(|&(row, _)| row)
        };
        ground.lines_iter().map(|edge| (edge, beyond(edge))).collect()
    }

    /// Returns the polygons that border some ground, the one with the longest shared edge first.
    fn neighbors_of(&self, ground: &MultiPolygon, own: usize) -> Vec<usize> {
        let mut shared_m = BTreeMap::<usize, f64>::new();
        for (edge, neighbor) in self.edges_with_neighbors(&self.with_the_neighbors_vertices(ground), own) {
            if let Some(row) = neighbor {
                *shared_m.entry(row).or_default() += self.plane.length_m(edge);
            }
        }
        let mut rows = Vec::from_iter(shared_m.keys().copied());
        rows.sort_by(|a, b| shared_m[b].total_cmp(&shared_m[a]));
        rows
    }

    /// Divides ground that a polygon gives up. Where two of its neighbors meet, their edge runs on to the new outline.
    fn divided_among_neighbors(
        &mut self,
        lost: MultiPolygon,
        own: usize,
        new_outline: &LineString,
    ) -> Vec<MultiPolygon> {
        let edges = self.edges_with_neighbors(&self.with_the_neighbors_vertices(&lost), own);
        let following = edges.iter().cycle().skip(1);
        let junctions = edges
            .iter()
            .zip(following)
            .filter(|((_, before), (_, after))| before.is_some() && after.is_some() && before != after);
        let mut pieces = vec![lost];
        for junction in junctions.map(|((edge, _), _)| edge.end) {
            let Some((foot, _)) = sketch::nearest_on(new_outline.lines(), junction, &self.plane) else {
                continue;
            };
            let line = [
                self.past(foot.into(), junction.into()),
                junction.into(),
                foot.into(),
                self.past(junction.into(), foot.into()),
            ];
            for piece in std::mem::take(&mut pieces) {
                let (staying, cut_off) = self.cut_off(&piece, &line);
                pieces.extend([staying].into_iter().chain(cut_off));
            }
        }
        pieces
    }

    /// Fails if giving ground to no polygon would leave a gap, or leave some of the provisioning boundary uncovered.
    fn refuse_to_open_a_gap(&mut self, ground: &MultiPolygon) -> Result<()> {
        if !self.must_fill_the_ground() {
            return Ok(());
        }
        if let Some(frame) = self.boundary.coverage.frame.clone()
            && !self.overlay(ground, OpType::Intersection, &frame).0.is_empty()
        {
            bail!(
                "no neighbor borders the ground that it gives up, so part of the provisioning boundary would be in no polygon"
            );
        }
        let outside = self.remainder(bounds_of(ground)).outside;
        if self.overlay(&outside, OpType::Union, ground).0.len() > outside.0.len() {
            bail!(
                "no neighbor borders the ground that it gives up, so there would be a gap; close the gap beside it first"
            );
        }
        Ok(())
    }

    /// Adds a polygon with no values but its ids, its service and those that all the layer's rows have.
    fn add_polygon(&self, edits: &mut Edits, service: usize) -> Result<Feature> {
        let (layer, services) = (self.layer(), &self.boundary.services);
        let polygon = add_feature(edits, self.boundary.id, Shape::default())?;
        fill_with_constants(edits, polygon)?;
        if let Some(field) = services.field()
            && let Some(like) = layer.live_rows().find(|&row| services.of_row(row).number == service)
        {
            edits.set(polygon, field, layer.columns[field].text(like))?;
        }
        Ok(polygon)
    }
}

/// Draws a polygon, which takes its ground from those that it covers. Returns it, and the polygons that lose ground.
pub fn draw_polygon(
    edits: &mut Edits,
    zones: ZoneLayer,
    outline: &[LonLat],
) -> Result<(Feature, Vec<Feature>)> {
    let mut redrawing =
        Redrawing::new(edits.model, zones.layer, zones.service, Bounds::of(outline.iter().copied()))?;
    let area = redrawing.drawn_area(outline)?;
    let area = redrawing.fitted(&area);
    if area.0.is_empty() {
        bail!("the outline lies outside the provisioning boundary");
    }
    let losers = redrawing.clear(&area, None).into_iter().map(|row| redrawing.feature(row)).collect();
    let polygon = redrawing.add_polygon(edits, zones.service)?;
    redrawing.finish(edits, &[(polygon, area)])?;
    Ok((polygon, losers))
}

/// Makes a polygon of the hole at a position, which the layer's polygons enclose and none covers.
pub fn fill_hole(edits: &mut Edits, zones: ZoneLayer, position: LonLat) -> Result<Feature> {
    let layer = &edits.model.tables[zones.layer].layer;
    let mut redrawing =
        Redrawing::new(edits.model, zones.layer, zones.service, layer.bounds().with(position))?;
    let spot = own_position(layer, position)?;
    let Remainder { enclosed, .. } = redrawing.remainder(Bounds::of([spot]));
    let Some(hole) = enclosed.into_iter().find(|hole| hole.contains(&Coord::from(spot))) else {
        bail!("there is no hole in {} at that spot", layer.name)
    };
    let polygon = redrawing.add_polygon(edits, zones.service)?;
    redrawing.finish(edits, &[(polygon, hole.into())])?;
    Ok(polygon)
}

/// Returns the polygon that a line is meant to cut or reshape: the selected one if the line reaches it, or else the one that
/// holds the most of the line.
pub fn polygon_along(
    model: &Model,
    zones: ZoneLayer,
    selected: Option<Feature>,
    line: &[LonLat],
) -> Result<Feature> {
    const SAMPLES: u32 = 200;
    let mut holding = BTreeMap::<Feature, usize>::new();
    if let (Some(boundary), Some(track)) = (model.boundary(zones.layer), Track::new(std::iter::once(line))) {
        for polygon in (0..=SAMPLES)
            .flat_map(|step| boundary.polygons_at(track.at(f64::from(step) / f64::from(SAMPLES))))
        {
            *holding.entry(polygon).or_default() += 1;
        }
        let ends = track.ends().map(|end| Bounds::of([end]).grown_m(&track.ground, SNAPPED_M));
        for polygon in ends.iter().flat_map(|end| {
            boundary.rows_in(end).filter(|&row| boundary.region(row).edges_in(end).next().is_some())
        }) {
            holding.entry(Feature::new(zones.layer, polygon)).or_default();
        }
    }
    holding.retain(|&polygon, _| ZoneLayer::of(model, polygon) == zones);
    let with_most = holding.iter().max_by_key(|&(_, samples)| samples).map(|(&polygon, _)| polygon);
    match selected.filter(|polygon| holding.contains_key(polygon)).or(with_most) {
        Some(polygon) => Ok(polygon),
        None => {
            bail!("the line reaches no polygon of {}; choose another layer above the map", zones.title(model))
        }
    }
}

/// Cuts a polygon along a line. The largest piece keeps the id, and the others are returned.
pub fn cut_polygon(edits: &mut Edits, polygon: Feature, line: &[LonLat]) -> Result<Vec<Feature>> {
    let mut redrawing = Redrawing::around(edits.model, polygon, line)?;
    let line = redrawing.cutting_line(line)?;
    let (staying, cut_off) = redrawing.cut_off(&redrawing.ground_of(polygon.row()), &line);
    if cut_off.is_empty() {
        bail!("the line must cross {} from one edge to another", edits.model.label(polygon));
    }
    redrawing.set(polygon.row(), staying);
    let mut added = Vec::new();
    for ground in cut_off {
        added.push((add_piece(edits, polygon)?, ground));
    }
    redrawing.finish(edits, &added)?;
    Ok(added.into_iter().map(|(piece, _)| piece).collect())
}

/// Replaces a stretch of a polygon's outline with a line that starts and ends on it or across it. Returns the neighbors
/// that gain or lose ground.
pub fn reshape_polygon(edits: &mut Edits, polygon: Feature, line: &[LonLat]) -> Result<Vec<Feature>> {
    let (mut redrawing, row) = (Redrawing::around(edits.model, polygon, line)?, polygon.row());
    let (line, ground) = (redrawing.cutting_line(line)?, redrawing.ground_of(row));
    // The backdrop is so large that the piece of it which stays is the one around everything.
    let Bounds { min, max } = bounds_of(&ground).union(Bounds::of(line.iter().copied()));
    let margin = (max[0] - min[0]).max(max[1] - min[1]) / 2.0;
    let backdrop = geo::Rect::new(min.map(|axis| axis - margin), max.map(|axis| axis + margin)).to_polygon();
    let around = redrawing.overlay(&backdrop.into(), OpType::Difference, &ground);
    let (_, gained) = redrawing.cut_off(&around, &line);
    let (staying, lost) = redrawing.cut_off(&ground, &line);
    if gained.is_empty() && lost.is_empty() {
        bail!("the line must cross or touch the outline of {} twice", edits.model.label(polygon));
    }
    redrawing.set(row, staying);
    let mut neighbors = Vec::new();
    for lost in lost {
        let lost = redrawing.uncovered(&lost, Some(row));
        for part in lost {
            for piece in redrawing.divided_among_neighbors(part.into(), row, &LineString::from(line.clone()))
            {
                match redrawing.neighbors_of(&piece, row).first() {
                    Some(&neighbor) => {
                        redrawing.give(&piece, neighbor);
                        neighbors.push(neighbor);
                    }
                    None => redrawing.refuse_to_open_a_gap(&piece)?,
                }
            }
        }
    }
    for area in gained {
        let area = redrawing.fitted(&area);
        neighbors.extend(redrawing.clear(&area, Some(row)));
        redrawing.give(&area, row);
    }
    neighbors.sort_unstable();
    neighbors.dedup();
    redrawing.finish(edits, &[])?;
    Ok(neighbors.into_iter().map(|row| Feature::new(polygon.layer, row)).collect())
}

/// Merges polygons of one layer into the first, which keeps its id. Returns the fields in which they differ.
pub fn merge_polygons(edits: &mut Edits, first: Feature, others: &[Feature]) -> Result<Vec<Difference>> {
    let table = &edits.model.tables[first.layer];
    let corners = Vec::from_iter(
        others
            .iter()
            .map(|other| table.layer.row_bounds(other.row()))
            .flat_map(|bounds| [bounds.min, bounds.max]),
    );
    if others.is_empty()
        || others.contains(&first)
        || others.iter().any(|other| table.layer.vertices(other.row()).is_empty())
    {
        bail!("merging takes two different polygons");
    }
    let (mut redrawing, mut differences) = (Redrawing::around(edits.model, first, &corners)?, Vec::new());
    for other in others {
        if !redrawing.grounds.contains_key(&other.row()) {
            bail!("the polygons are of different services");
        }
        redrawing.give(&redrawing.ground_of(other.row()), first.row());
        redrawing.set(other.row(), MultiPolygon::empty());
        let Row { cells, .. } = edits.row(*other);
        for (field, value) in cells.iter().enumerate() {
            let keeps_its_id =
                *table.behaviors.of(field) == Behavior::OwnId && !edits.cell(first, field).is_empty();
            if !keeps_its_id && !matches!(table.behaviors.of(field), Behavior::Measure(_)) {
                note_difference(edits, first, field, value.as_deref().unwrap_or_default(), &mut differences);
            }
        }
    }
    if redrawing.ground_of(first.row()).0.len() > 1 && !table.layer.takes_several_parts() {
        bail!("{} holds one polygon in each feature, and these share no edge", table.layer.name);
    }
    redrawing.finish(edits, &[])?;
    Ok(differences)
}

/// Who can take the ground of a polygon that is to be deleted.
pub struct Heirs {
    /// The polygons that border it, the one with the longest shared edge first.
    pub neighbors: Vec<Feature>,
    /// Whether the ground may be left to no polygon.
    pub may_be_none: bool,
}

pub fn heirs_of(model: &Model, polygon: Feature) -> Heirs {
    let Ok(mut redrawing) = Redrawing::around(model, polygon, &[]) else {
        return Heirs { neighbors: Vec::new(), may_be_none: true };
    };
    let own = redrawing.uncovered(&redrawing.ground_of(polygon.row()), Some(polygon.row()));
    let neighbors = Vec::from_iter(
        redrawing.neighbors_of(&own, polygon.row()).into_iter().map(|row| redrawing.feature(row)),
    );
    Heirs { may_be_none: neighbors.is_empty() || redrawing.refuse_to_open_a_gap(&own).is_ok(), neighbors }
}

/// Deletes a polygon, and gives the ground that no other covers to `heir`.
pub fn delete_polygon(edits: &mut Edits, polygon: Feature, heir: Option<Feature>) -> Result<()> {
    let Some(heir) = heir else { return edits.delete(polygon) };
    let mut redrawing = Redrawing::around(edits.model, polygon, &[])?;
    let own = redrawing.uncovered(&redrawing.ground_of(polygon.row()), Some(polygon.row()));
    redrawing.give(&own, heir.row());
    redrawing.set(polygon.row(), MultiPolygon::empty());
    redrawing.finish(edits, &[])
}
