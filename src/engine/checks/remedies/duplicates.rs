//! Fixes that delete duplicate centerlines or points, keeping the copy with the most fields filled in.

use crate::data::geometry::distance_m;
use crate::data::schema::{Behavior, Feature, Role};
use crate::engine::checks::Action;
use crate::engine::checks::{Draft, Evidence, Finding, Origin};
use crate::engine::index::{Model, SideId};
use crate::engine::tools::date_field;
use crate::support::wording::{count, list, quoted};

/// Two points with one address that are further apart than this may be two structures.
const SAME_STRUCTURE_M: f64 = 2.0;

/// Sorts copies so that the one with the most fields filled in comes first. In a tie, the earlier row does.
fn fullest_first(model: &Model, mut copies: Vec<Feature>) -> Vec<Feature> {
    let filled = |copy: &Feature| {
        let cells =
            model.tables[copy.layer].layer.columns.iter().map(|column| column.text(copy.row()).trim());
        cells.filter(|text| !["", "0", "-1"].contains(text)).count()
    };
    copies.sort_by_key(|copy| (std::cmp::Reverse(filled(copy)), *copy));
    copies.dedup();
    copies
}

/// Describes each field in which `copy` has a value that `kept` lacks. Fields that differ in any two rows, such as ids
/// and edit dates, are skipped.
fn differences(model: &Model, kept: Feature, copy: Feature) -> Vec<String> {
    let table = &model.tables[kept.layer];
    let mut differences = Vec::new();
    for field in 0..table.layer.fields.len() {
        let [kept, copy] = [kept, copy].map(|feature| table.layer.columns[field].text(feature.row()).trim());
        let always_differs = matches!(table.behaviors.of(field), Behavior::OwnId | Behavior::Measure(_))
            || table.layer.fields[field].is_computed
            || date_field(&table.layer) == Some(field)
            || matches!(table.roles.role_of(field), Some(Role::Longitude | Role::Latitude));
        if !copy.is_empty() && copy != kept && !always_differs {
            differences.push(format!(
                "{} ({} is kept, {} is lost)",
                table.field_name(field),
                quoted(kept),
                quoted(copy)
            ));
        }
    }
    differences
}

/// Returns the draft that keeps the first copy and deletes the others.
fn deleting(model: &Model, copies: &[Feature]) -> Option<Draft> {
    const MOST_NAMED: usize = 4;
    let (&kept, others) = copies.split_first()?;
    let title = format!(
        "Delete {}, and keep row {}",
        count(others.len(), &format!("duplicate {}", kept.layer.noun())),
        model.row_label(kept)
    );
    let draft = Draft::new(model, Action::DeleteDuplicates(kept.layer), title, 0.0, |edits| {
        others.iter().try_for_each(|&copy| edits.delete(copy))
    })?;
    let mut lost: Vec<String> = others.iter().flat_map(|&copy| differences(model, kept, copy)).collect();
    if lost.len() > MOST_NAMED {
        let more = count(lost.len() - MOST_NAMED, "more value");
        lost.splice(MOST_NAMED.., [more]);
    }
    Some(match lost.len() {
        0 => draft.remarking("The row that is kept has every value of the other."),
        _ => draft.doubting(&format!("The rows differ in {}.", list(lost))),
    })
}

/// Returns the draft that keeps the fullest of some copies of a feature, and deletes the others.
pub(super) fn of_copies(model: &Model, copies: Vec<Feature>) -> Option<Draft> {
    deleting(model, &fullest_first(model, copies))
}

/// Proposes deleting one of two centerlines that follow the same course, if no house number is lost by it.
pub fn of_centerlines(evidence: &Evidence, findings: &[Finding]) -> Vec<Draft> {
    let Origin::Pair(first, second) = findings[0].origin else { return Vec::new() };
    Vec::from_iter(of_stacked(evidence, [first as usize, second as usize]))
}

fn of_stacked(evidence: &Evidence, roads: [usize; 2]) -> Option<Draft> {
    let model = evidence.model;
    if !model.roads().layer.track(roads[0])?.is_same_line(&model.roads().layer.track(roads[1])?) {
        return None;
    }
    let copies = fullest_first(model, roads.map(Feature::road).into());
    let loses_nothing =
        |copy: Feature| super::loss(evidence, &SideId::both(copy.row()).map(|side| (side, None))).is_none();
    let order = [[copies[0], copies[1]], [copies[1], copies[0]]]
        .into_iter()
        .find(|&[_, copy]| loses_nothing(copy))?;
    deleting(model, &order)
}

/// Proposes deleting the points that repeat an address at the same spot.
pub fn of_points(evidence: &Evidence, findings: &[Finding]) -> Vec<Draft> {
    let model = evidence.model;
    let mut copies = fullest_first(model, findings.iter().map(|finding| finding.feature).collect());
    let Some(kept) = model.position(copies[0]) else { return Vec::new() };
    copies.retain(|&copy| {
        model.position(copy).is_some_and(|position| distance_m(kept, position) <= SAME_STRUCTURE_M)
    });
    Vec::from_iter(deleting(model, &copies))
}
