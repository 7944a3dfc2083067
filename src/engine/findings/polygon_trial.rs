//! Tries a fix of a few polygons in a large layer on those polygons and their neighbors alone, so that the time does
//! not grow with the layer.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::{Analysis, Change};
use crate::data::geometry::distance_m;
use crate::data::geometry::tolerance::MEETING_M;
use crate::data::layer::Shape;
use crate::data::schema::{Feature, LayerId, Purpose};
use crate::engine::checks::{self, Dependency, Finding, Origin, Outcome};
use crate::engine::edit::Edit;
use crate::engine::index::{Boundary, GroupId};

impl Analysis {
    /// Returns what edits of one layer's polygons would change, or `None` if the whole layer must be tried.
    pub(super) fn try_polygons(&mut self, edits: &[Edit]) -> Option<Change> {
        let layer = edits.first()?.data_feature()?.layer;
        let (boundary, group) = (self.model.boundary(layer)?, self.model.index.polygons_group(layer)?);
        if self.model.tables[layer].layer.rows <= self.most_rows_tried_whole
            || boundary.purpose == Purpose::Provisioning
        {
            return None;
        }
        let nothing = Shape::default();
        let mut reshaped: Vec<(usize, &Shape)> = Vec::new();
        for edit in edits {
            match edit {
                Edit::Shape { feature, new, .. } if feature.layer == layer => {
                    reshaped.push((feature.row(), new))
                }
                Edit::Delete { feature, .. } if feature.layer == layer => {
                    reshaped.push((feature.row(), &nothing))
                }
                _ => return None,
            }
        }
        let edited: BTreeSet<usize> = reshaped.iter().map(|&(row, _)| row).collect();
        let rows = boundary.rows_around(&self.model, &edited)?;
        let outcomes = [&[][..], &reshaped]
            .map(|reshaped| Arc::new(self.check_polygons(boundary, group, &rows, reshaped)));

        let mut all = vec![outcomes];
        if self.model.tables.has(LayerId::Points) || self.model.tables.has(LayerId::Roads) {
            let boundaries = self.model.boundaries.clone();
            let mut streets = self.make_in_the_layers(edits, &[Dependency::Boundaries]);
            streets.sort_unstable();
            streets.dedup();
            streets.retain(|&street| street != group);
            all.extend_from_slice(self.recheck(streets).outcomes());
            self.make_unchecked(&Vec::from_iter(edits.iter().rev().map(Edit::inverse)));
            self.model.boundaries = boundaries;
        }
        Some(Change::of_everything(all))
    }

    /// Returns the findings among some rows of a layer, with some of their shapes replaced.
    fn check_polygons(
        &self,
        boundary: &Boundary,
        group: GroupId,
        rows: &[usize],
        reshaped: &[(usize, &Shape)],
    ) -> Outcome {
        let excerpt = boundary.coverage.excerpt(&self.model, boundary, rows, reshaped);
        let mut findings = checks::of_polygons(&self.model, boundary, &excerpt);
        findings.retain(|finding| self.checks.contains(&finding.check()));
        // An overlay rounds to a grid that depends on its extent, so a spot here is not exactly where the whole layer has it.
        let stored = &self.outcome(group).findings;
        for finding in &mut findings {
            let of_its_polygon = |origin: Origin| match finding.origin {
                Origin::Spot(..) => matches!(origin, Origin::Spot(feature, _) if feature == finding.feature),
                own => origin == own,
            };
            let start = match finding.origin {
                Origin::Spot(own, _) => stored.partition_point(|other| match other.origin {
                    Origin::Spot(feature, _) => feature < own,
                    origin => origin < finding.origin,
                }),
                own => stored.partition_point(|other| other.origin < own),
            };
            let apart_m = |other: &Finding| {
                other.at().zip(finding.at()).map_or(0.0, |(a, b)| distance_m(a.position(), b.position()))
            };
            let alike = stored[start..].iter().take_while(|other| of_its_polygon(other.origin));
            let nearest = alike
                .filter(|other| other.reason == finding.reason)
                .min_by(|a, b| apart_m(a).total_cmp(&apart_m(b)));
            if let Some(&twin) =
                nearest.filter(|twin| apart_m(twin) <= MEETING_M || self.is_an_old_sliver(twin, reshaped))
            {
                *finding = twin;
            }
        }
        findings.sort();
        findings.dedup();
        let mut outcome = Outcome::default();
        outcome.findings = findings;
        outcome
    }

    /// Returns whether a finding is a sliver of polygons that are as they were. Its spot may be anywhere along it.
    fn is_an_old_sliver(&self, finding: &Finding, reshaped: &[(usize, &Shape)]) -> bool {
        let is_reshaped = |feature: Feature| reshaped.iter().any(|&(row, _)| row == feature.row());
        matches!(finding.origin, Origin::Edge(..))
            && !is_reshaped(finding.feature)
            && !finding.others().any(is_reshaped)
    }
}
