//! Checks for features of one layer that have the same unique id.

use crate::data::schema::Role;
use crate::engine::checks::Severity::Error;
use crate::engine::checks::Stage;
use crate::engine::checks::{
    Definition, Dependency, Detail, Finding, Group, Origin, Outcome, Reason, Scope, Within, at_the_feature,
    meaning,
};
use crate::engine::index::Model;
use crate::support::wording::{Units, count};

pub const CHECK: Definition = Definition {
    code: "duplicate-id",
    title: "Duplicate ID",
    explanation: "Two features of one layer have the same NGUID or other unique ID. Systems that load the data keep only \
        one of them, or reject both.",
    reasons: &[meaning(Reason::SameId, "same-id", Error, "Duplicate ID", "Another feature has the same ID.")],
    scope: Scope::street(Within::OwnRow).and(Dependency::SameId),
    stage: Stage::Points,
    lacks: |model| {
        (!model.points().roles.has(Role::Id) && !model.roads().roles.has(Role::Id))
            .then_some("it needs an ID field")
    },
    run,
    message,
    spot: at_the_feature,
    fixes: &[],
};

fn run(group: &Group, outcome: &mut Outcome) {
    if !group.model.flaws.may_have_twins() {
        return;
    }
    for feature in group.members.features() {
        let table = &group.model.tables[feature.layer];
        if let Some(field) = table.roles.field(Role::Id)
            && group.model.flaws.has_twin(table, feature.row())
        {
            let origin = Origin::SameId(feature.layer, table.layer.columns[field].id(feature.row()));
            outcome.add(Reason::SameId, feature, origin, Detail::Field(field as u16));
        }
    }
}

fn message(model: &Model, finding: &Finding, _: Units) -> String {
    let table = &model.tables[finding.feature.layer];
    let rows = count(model.flaws.rows_with_id(table, finding.feature.row()), table.id.noun());
    format!(
        "{rows} have the {} “{}”.",
        finding.field().map_or("id", |field| table.field_name(field)),
        model.id(finding.feature)
    )
}
