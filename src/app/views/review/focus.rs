//! Works out which features the inspector shows for the selection, and which the map zooms to and highlights.

use super::entries::State;
use super::queue::Queue;
use crate::app::map::Highlight;
use crate::data::geometry::{Bounds, Ground};
use crate::data::schema::{Feature, LayerId};
use crate::engine::checks::{Check, Detail, Finding, Reason};
use crate::engine::findings::{Analysis, causes};
use crate::engine::index::SideId;

const MOST_HIGHLIGHTED: usize = 1500;

#[derive(Default)]
pub struct Focus {
    pub feature: Option<Feature>,
    pub finding: Option<Finding>,
    pub resolved: bool,
    /// How many findings the selected row stands for.
    pub cause_size: usize,
    /// The row of the feature's centerline, or of the feature itself if it is a centerline.
    pub road: Option<usize>,
    pub side: Option<SideId>,
    pub highlight: Highlight,
}

/// Returns the centerline side that a finding is about, or else the side that a point's fishbone leads to.
fn side_of(analysis: &Analysis, feature: Feature, finding: Option<&Finding>) -> Option<SideId> {
    let of_bone = || {
        (feature.layer == LayerId::Points)
            .then(|| analysis.bones_of(feature.row()).first().map(|bone| bone.side))?
    };
    finding.and_then(Finding::side).or_else(of_bone)
}

pub fn road_of(analysis: &Analysis, feature: Feature, finding: Option<&Finding>) -> Option<usize> {
    if feature.layer == LayerId::Roads {
        Some(feature.row())
    } else {
        side_of(analysis, feature, finding).map(SideId::road)
    }
}

/// Narrows the highlight's bounds to the spots where geometry errors are, so that the map does not zoom out to a whole
/// long centerline or large polygon. The bounds stay as they are if any finding has no such spot.
fn zoom_to_geometry_errors(
    highlight: &mut Highlight,
    analysis: &Analysis,
    findings: impl Iterator<Item = Finding>,
) {
    const MARGIN_M: f64 = 12.0;
    let mut places = Bounds::default();
    highlight.pieces.clear();
    for finding in findings {
        let has_a_place = (finding.at().is_some() && finding.check() != Check::RangeContinuity)
            || matches!(finding.reason, Reason::InvalidPolygon | Reason::SelfTouching);
        if !has_a_place {
            return;
        }
        let Some(spot) = finding.spot(&analysis.model) else { return };
        let rings = finding.coverage_error(&analysis.model).map(|piece| piece.rings.clone());
        places = places.with(spot).union(Bounds::of(rings.iter().flatten().flatten().copied()));
        highlight.pieces.extend(rings);
        if let Detail::Border(_, layer) = finding.detail
            && let Some(boundary) = analysis.model.boundary(layer)
        {
            let near = Bounds::of([spot]).grown_m(&Ground::at(spot[1]), 1.0);
            let crossed =
                boundary.rows_in(&near).filter(|&row| boundary.region(row).edges_in(&near).next().is_some());
            highlight.polygons.extend(crossed.map(|row| Feature::new(layer, row)));
        }
    }
    if !places.is_empty() {
        highlight.bounds = places.grown_m(&Ground::at(places.centre()[1]), MARGIN_M);
    }
}

impl Focus {
    /// Focuses on one feature and its most serious finding, and also highlights `others`.
    pub fn of_features(analysis: &Analysis, feature: Feature, others: &[Feature]) -> Self {
        /// The labels of more features than this would hide the map, so a larger selection has only its marks.
        const MOST_LABELED: usize = 12;
        let mut focus = Self::new(
            analysis,
            feature,
            analysis.findings_on(feature).into_iter().min_by_key(causes::precedence),
        );
        let bounds = focus.highlight.bounds;
        if others.len() > MOST_LABELED {
            focus.highlight = Highlight::default();
        } else {
            for &other in others {
                focus.highlight.add(analysis, other);
            }
        }
        focus.highlight.bounds = bounds;
        focus
    }

    pub fn new(analysis: &Analysis, feature: Feature, finding: Option<Finding>) -> Self {
        let mut highlight = Highlight {
            point: (feature.layer == LayerId::Points).then(|| feature.row()),
            spot: finding
                .and_then(|finding| finding.spot(&analysis.model))
                .filter(|&spot| Some(spot) != analysis.model.position(feature)),
            ..Highlight::default()
        };
        for feature in std::iter::once(feature).chain(finding.iter().flat_map(Finding::others)) {
            highlight.add(analysis, feature);
        }
        if let Some(finding) = &finding {
            zoom_to_geometry_errors(&mut highlight, analysis, std::iter::once(*finding));
        }
        let (road, side) =
            (road_of(analysis, feature, finding.as_ref()), side_of(analysis, feature, finding.as_ref()));
        Self { feature: Some(feature), finding, resolved: false, cause_size: 1, road, side, highlight }
    }

    pub fn of_queue(analysis: &Analysis, queue: &Queue) -> Self {
        let Some(row) = queue.current() else { return Self::default() };
        let lead = queue.lead(row);
        let mut focus = Self {
            resolved: lead.state == State::Resolved,
            cause_size: queue.size(row),
            ..Self::new(analysis, lead.finding.feature, Some(lead.finding))
        };
        // A pattern or a flaw in a whole field occurs all over the map, so only its first finding is highlighted.
        if !lead.finding.origin.is_layer_wide() && !lead.finding.origin.is_pattern() {
            for finding in queue.entries(row).take(MOST_HIGHLIGHTED).map(|entry| entry.finding) {
                for feature in std::iter::once(finding.feature).chain(finding.others()) {
                    focus.highlight.add(analysis, feature);
                }
            }
            zoom_to_geometry_errors(
                &mut focus.highlight,
                analysis,
                queue.entries(row).take(MOST_HIGHLIGHTED).map(|entry| entry.finding),
            );
        }
        // The other selected rows are marked too, and the map still zooms to the current one.
        let bounds = focus.highlight.bounds;
        for entry in queue.marked.iter().flat_map(|&row| queue.entries(row)).take(MOST_HIGHLIGHTED) {
            focus.highlight.add(analysis, entry.finding.feature);
        }
        focus.highlight.bounds = bounds;
        focus
    }
}
