//! What the checks of gaps, overlaps and coverage share.

use super::{Detail, Finding, Group, Origin, Outcome, Reason};
use crate::data::schema::Feature;
use crate::engine::index::{Misfit, Model, Piece};
use crate::support::wording::Units;

pub fn of_reason(reason: Reason) -> Option<Misfit> {
    match reason {
        Reason::GapSliver | Reason::Hole => Some(Misfit::Gap),
        Reason::OverlapSliver | Reason::Overlap => Some(Misfit::Overlap),
        Reason::Uncovered => Some(Misfit::Uncovered),
        Reason::Overhang => Some(Misfit::Overhang),
        _ => None,
    }
}

/// The two polygons that a piece has most to do with, the lower row first. They are one along an outer edge.
pub fn rows(piece: &Piece) -> [usize; 2] {
    let second = piece.neighbours.get(1).filter(|_| matches!(piece.misfit, Misfit::Gap | Misfit::Overlap));
    let [a, b] = [piece.neighbours[0].0, second.unwrap_or(&piece.neighbours[0]).0];
    [a.min(b), a.max(b)]
}

/// Adds a finding for each of a layer's pieces of one kind that is wanted. The reasons are a sliver's, then another's.
pub fn add(
    group: &Group,
    outcome: &mut Outcome,
    misfit: Misfit,
    reasons: [Reason; 2],
    is_wanted: impl Fn(&Piece, bool) -> bool,
) {
    let Some(boundary) = group.boundary() else { return };
    for piece in boundary.mosaic.pieces().filter(|piece| piece.misfit == misfit) {
        let is_sliver = piece.width_m < group.model.settings.tolerances.sliver_m;
        let [row, other] = rows(piece);
        let polygon = Feature::new(boundary.id, row);
        let origin =
            if is_sliver { Origin::Edge(polygon, other as u32) } else { Origin::Spot(polygon, piece.at) };
        if is_wanted(piece, is_sliver) {
            outcome.add(
                reasons[usize::from(!is_sliver)],
                polygon,
                origin,
                Detail::Spot(piece.at, other as u32),
            );
        }
    }
}

pub fn message(model: &Model, finding: &Finding, units: Units) -> String {
    let Some(piece) = finding.piece(model) else { return String::new() };
    let [first, second] = rows(piece).map(|row| model.label(Feature::new(finding.feature.layer, row)));
    let layer = &model.tables[finding.feature.layer].layer.name;
    let size = format!("{}, about {} across", units.area(piece.area_m2), units.fine_distance(piece.width_m));
    match piece.misfit {
        Misfit::Gap if rows(piece)[0] == rows(piece)[1] => {
            format!("No polygon of {layer} covers {size}, within {first}.")
        }
        Misfit::Gap => format!("No polygon of {layer} covers {size}, between {first} and {second}."),
        Misfit::Overlap => format!("{first} and {second} of {layer} both cover {size}."),
        Misfit::Uncovered => {
            format!("{layer} leaves {size}, of the provisioning boundary uncovered, beside {first}.")
        }
        Misfit::Overhang => format!("{first} of {layer} has {size}, outside the provisioning boundary."),
    }
}
