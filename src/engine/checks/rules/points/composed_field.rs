//! Checks that a composed field, such as a whole address, agrees with the fields that it is made from.

use crate::data::schema::{Behavior, Feature, LayerId, Recipe};
use crate::engine::checks::Action;
use crate::engine::checks::Severity::Warning;
use crate::engine::checks::Stage;
use crate::engine::checks::{
    Definition, Detail, Draft, Evidence, Finding, Group, Origin, Outcome, Reason, Scope, Within,
    at_the_feature, meaning, needs_gis, set_each_cell,
};
use crate::engine::index::{Member, Model};
use crate::support::wording::{Units, count, list, quoted};

pub const CHECK: Definition = Definition {
    code: "composed-field",
    title: "Composed field",
    explanation: "A field that the layer puts together from others, such as a whole address or a label, says something else \
        than its parts do. One of them was probably edited without the other. Letter case, punctuation and abbreviations do \
        not count, and neither does a blank.",
    reasons: &[meaning(
        Reason::AgainstParts,
        "disagrees-with-parts",
        Warning,
        "Disagrees with its parts",
        "Maps and other systems that read this field show another address.",
    )],
    scope: Scope::street(Within::OwnRow),
    stage: Stage::Points,
    lacks,
    run,
    message,
    spot: at_the_feature,
    fixes: &[rebuild_from_the_parts],
};

fn lacks(model: &Model) -> Option<&'static str> {
    let has_none = [LayerId::Points, LayerId::Roads]
        .iter()
        .all(|&layer| model.tables[layer].behaviors.recipes().next().is_none());
    needs_gis(model)
        .or(has_none.then_some("it needs a field that is composed of others, such as a whole address"))
}

fn run(group: &Group, outcome: &mut Outcome) {
    for member in [Member::Point, Member::Left] {
        let table = &group.model.tables[member.layer()];
        for (field, recipe) in table.behaviors.recipes() {
            for row in group.members.rows(member) {
                let cell = |field: usize| table.layer.columns[field].text(row);
                let text = cell(field).trim();
                if !text.is_empty() && !recipe.agrees(text, cell) && recipe.has_parts(cell) {
                    let origin = Origin::Composed(group.id, table.id, field as u16);
                    outcome.add(
                        Reason::AgainstParts,
                        Feature::new(table.id, row),
                        origin,
                        Detail::Field(field as u16),
                    );
                }
            }
        }
    }
}

fn recipe_of<'a>(model: &'a Model, finding: &Finding) -> Option<&'a Recipe> {
    match model.tables[finding.feature.layer].behaviors.of(finding.field()?) {
        Behavior::Composed(recipe) => Some(recipe),
        _ => None,
    }
}

/// Returns the value that the finding's field would have if it were rebuilt from its parts.
fn composed(model: &Model, finding: &Finding) -> Option<String> {
    let columns = &model.tables[finding.feature.layer].layer.columns;
    Some(recipe_of(model, finding)?.compose(|field| columns[field].text(finding.feature.row())))
}

fn message(model: &Model, finding: &Finding, _: Units) -> String {
    let table = &model.tables[finding.feature.layer];
    let mut parts: Vec<usize> = recipe_of(model, finding).iter().flat_map(|recipe| recipe.fields()).collect();
    parts.retain(|&part| !table.layer.columns[part].text(finding.feature.row()).trim().is_empty());
    let verb = if parts.len() == 1 { "says" } else { "say" };
    let (name, value) = finding.cell(model);
    let names = list(parts.into_iter().map(|part| table.field_name(part)));
    format!(
        "{name} is {}, but {names} {verb} {}.",
        quoted(value),
        quoted(&composed(model, finding).unwrap_or_default())
    )
}

fn rebuild_from_the_parts(evidence: &Evidence, findings: &[Finding]) -> Vec<Draft> {
    let model = evidence.model;
    // Text that follows the parts is in no other field, and would be lost.
    if recipe_of(model, &findings[0]).is_none_or(|recipe| recipe.has_tail) {
        return Vec::new();
    }
    let title =
        format!("Rebuild {} from its parts in {}", findings[0].cell(model).0, count(findings.len(), "row"));
    let draft = set_each_cell(model, findings, Action::RebuildComposedField, title, |finding| {
        composed(model, finding)
    });
    Vec::from_iter(draft.map(|draft| draft.doubting("Make sure that the parts are the ones that are right.")))
}
