//! Turns the first fix of a finding into a lesson's task: its controls, its solution and the values that it refuses.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::Attempt;
use crate::data::address::Side;
use crate::data::schema::{Feature, LayerId, Role, Slot};
use crate::engine::checks::Finding;
use crate::engine::edit::{Edit, Edits};
use crate::engine::findings::Analysis;
use crate::engine::fixes;
use crate::engine::index::{Model, SideId};
use crate::support::progress::Progress;

/// A range may end a twentieth of its width to either side of where the fix ends it, if the checks accept that too.
const LEEWAYS_IN_A_RANGE: u32 = 20;
const LEAST_LEEWAY: u32 = 6;

/// A fix, with its edits made for the rows of a lesson's scene.
pub struct SceneFix {
    pub title: String,
    pub edits: Vec<Edit>,
}

/// Returns the slots that have these roles on each side, the left ones first.
fn on_both_sides<const N: usize>(roles: [Role; N]) -> impl Iterator<Item = Slot> {
    [Side::Left, Side::Right].into_iter().flat_map(move |side| roles.map(|role| role.on(side)))
}

/// Returns the edits that turn and renumber the scene's centerlines as some `edits` do to their `roads` in the whole.
fn range_edits(whole: &Analysis, edits: &[Edit], roads: &[usize], scene: &Model) -> Option<Vec<Edit>> {
    let (mut fixed, mut in_the_scene) = (whole.clone(), Edits::new(scene));
    fixed.apply(edits);
    for (place, &road) in roads.iter().enumerate() {
        if edits.iter().any(|edit| matches!(edit, Edit::Reverse { row } if *row == road)) {
            in_the_scene.reverse(place).ok()?;
        }
        for slot in on_both_sides([Role::From, Role::To, Role::Parity]) {
            let [old, new] = [whole, &fixed].map(|analysis| analysis.model.roads().text(slot, road).trim());
            if old != new {
                in_the_scene.set_role(Feature::road(place), slot, new).ok()?;
            }
        }
    }
    Some(in_the_scene.finish().edits)
}

/// Returns the fix that comes first in the whole layers, which hold more evidence than the scene does, as edits of the
/// scene. `roads` has the row in the whole of each of the scene's centerlines.
pub fn fix_in_the_scene(
    whole: &Analysis,
    finding: &Finding,
    roads: &[usize],
    scene: &mut Analysis,
    in_the_scene: &[Finding],
) -> Option<SceneFix> {
    let progress = Progress::default();
    let real = fixes::first(&mut whole.clone(), &whole.findings_from(finding.origin), &progress)
        .filter(|fix| !fix.is_doubtful() && !fix.is_exception() && fix.setting().is_none())?;
    if real.edits.iter().all(|edit| matches!(edit, Edit::Cell { .. } | Edit::Reverse { .. })) {
        let edits = range_edits(whole, &real.edits, roads, &scene.model)?;
        if !edits.is_empty() {
            // The real title may name the street.
            return Some(SceneFix { title: title_of(&scene.model, &edits), edits });
        }
    }
    let offered = fixes::for_cause(scene, in_the_scene, &progress);
    let alike = offered.into_iter().find(|fix| fix.is_available() && fix.kind == real.kind)?;
    Some(SceneFix { title: alike.title, edits: alike.edits })
}

fn slot_of(model: &Model, feature: Feature, field: usize) -> Option<Slot> {
    let table = &model.tables[feature.layer];
    Some(table.roles.iter(table.kind()).find(|&(_, own)| own == field)?.0)
}

fn title_of(model: &Model, edits: &[Edit]) -> String {
    let mut steps = Vec::new();
    for edit in edits {
        match edit {
            Edit::Reverse { .. } => steps.push("Reverse the line".to_owned()),
            Edit::Cell { feature, field, new, .. } => steps.extend(
                slot_of(model, *feature, *field)
                    .map(|slot| format!("{} becomes {}", slot.title(), new.as_deref().unwrap_or("blank"))),
            ),
            _ => {}
        }
    }
    steps.dedup();
    steps.join(". ")
}

/// Returns the part of a control, a step or a mistake that names its feature and role.
fn target(feature: Feature, slot: Option<Slot>) -> Value {
    let layer = if feature.layer == LayerId::Points { "point" } else { "road" };
    let mut target = json!({layer: feature.row() + 1});
    if let Some(slot) = slot {
        target["set"] = slot.code().into();
    }
    target
}

/// Returns a feature's label. Of centerlines that have the same one, it says where this one lies.
fn owner(model: &Model, feature: Feature) -> String {
    let (label, roads) = (model.label(feature), &model.roads().layer);
    let twin =
        (0..roads.rows).map(Feature::road).find(|&other| other != feature && model.label(other) == label);
    let Some(twin) = twin.filter(|_| feature.layer == LayerId::Roads) else { return label };
    let [own, other] = [feature, twin].map(|road| roads.row_bounds(road.row()).centre());
    let [east, north] = [own[0] - other[0], own[1] - other[1]];
    let way = match (east.abs() > north.abs(), east > 0.0, north > 0.0) {
        (true, true, _) => "east",
        (true, false, _) => "west",
        (false, _, true) => "north",
        (false, _, false) => "south",
    };
    format!("{label} ({way})")
}

/// Returns the mistake of leaving a control at any value but the fix's `new` one, or the one that it has.
fn mistake(model: &Model, feature: Feature, slot: Slot, new: Option<&str>) -> Value {
    let table = &model.tables[feature.layer];
    let mut mistake = target(feature, Some(slot));
    let Some(new) = new else {
        mistake["is_not"] = json!([table.text(slot, feature.row())]);
        mistake["why"] = "That value was right as it was.".into();
        return mistake;
    };
    let is_of_a_range = feature.layer == LayerId::Roads && matches!(slot.role, Role::From | Role::To);
    let is_swapped =
        || on_both_sides([Role::From, Role::To]).any(|other| table.text(other, feature.row()) == new);
    match new.parse::<u32>() {
        Ok(end) if is_of_a_range && end > 0 && !is_swapped() => {
            let span =
                slot.side.and_then(|side| model.range(SideId::new(feature.row(), side)).span_either_way());
            let leeway =
                span.map_or(0, |span| (span.high.0 - span.low.0) / LEEWAYS_IN_A_RANGE).max(LEAST_LEEWAY);
            let near =
                (end.saturating_sub(leeway).max(1)..=end + leeway).filter(|number| number % 2 == end % 2);
            mistake["is_not"] = near.map(|number| number.to_string()).collect();
            mistake["why"] =
                "The range does not end there. Keep the parity of its side, and look at its houses.".into();
        }
        _ => {
            mistake["is_not"] = json!([new]);
            mistake["why"] = "That is not the right value.".into();
        }
    }
    mistake
}

/// Adds the controls and the solution that make a fix's edits, beside controls that are not needed.
pub fn add_task(lesson: &mut Value, attempt: &Attempt, edits: &[Edit]) {
    let model = &attempt.analysis.model;
    let (mut solution, mut new_values) = (Vec::new(), BTreeMap::new());
    let mut cells = Vec::new();
    let road = edits.iter().filter_map(Edit::feature).find(|own| own.layer == LayerId::Roads);
    let road = road.unwrap_or(Feature::road(0));
    cells.extend(on_both_sides([Role::From, Role::To]).map(|slot| (road, slot)));
    let mut turned = vec![road];
    for edit in edits {
        match edit {
            Edit::Reverse { row } => {
                solution.push(target(Feature::road(*row), None));
                turned.extend((*row != road.row()).then_some(Feature::road(*row)));
            }
            Edit::Cell { feature, field, new, .. } => {
                let Some(slot) = slot_of(model, *feature, *field) else { continue };
                let (mut step, new) = (target(*feature, Some(slot)), new.as_deref().unwrap_or_default());
                step["value"] = new.into();
                solution.push(step);
                new_values.insert((*feature, slot.code()), new);
                if !cells.contains(&(*feature, slot)) {
                    cells.push((*feature, slot));
                }
            }
            _ => {
                lesson["controls"] = json!([{"label": "Apply Fishbone's fix", "fix": true}]);
                lesson["solution"] = json!([{"fix": true}]);
                return;
            }
        }
    }
    let has_several = model.roads().layer.rows > 1;
    let control = |feature: Feature, slot: Option<Slot>| {
        let mut control = target(feature, slot);
        let needs_its_owner = feature.layer == LayerId::Points || has_several || slot.is_none();
        let label = needs_its_owner.then(|| owner(model, feature)).into_iter().chain(slot.map(Slot::title));
        control["label"] = Vec::from_iter(label).join(": ").into();
        control
    };
    let reversals = turned.into_iter().map(|road| control(road, None));
    lesson["controls"] =
        reversals.chain(cells.iter().map(|&(feature, slot)| control(feature, Some(slot)))).collect();
    lesson["mistakes"] = cells
        .iter()
        .map(|&(feature, slot)| {
            mistake(model, feature, slot, new_values.get(&(feature, slot.code())).copied())
        })
        .collect();
    lesson["solution"] = solution.into();
}
