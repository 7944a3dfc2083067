//! Fixes that give each cell of a cause the one value that follows from it.

use super::Draft;
use crate::data::address::{Parity, fold, tidy, words};
use crate::data::legacy::names;
use crate::data::schema::{Feature, LayerKind, Role};
use crate::engine::checks::boundary_attribute::polygon_value;
use crate::engine::checks::{Finding, Origin};
use crate::engine::index::{Member, Model, SideId};
use crate::support::wording::{count, quoted};

/// Sets each finding's field to `value`, where that gives one.
fn each_cell(
    model: &Model,
    findings: &[Finding],
    title: String,
    value: impl Fn(&Finding) -> Option<String>,
) -> Option<Draft> {
    Draft::new(model, title, 0.0, |edits| {
        let mut cells =
            findings.iter().filter_map(|finding| Some((finding.feature, finding.field()?, value(finding)?)));
        cells.try_for_each(|(feature, field, value)| edits.set(feature, field, &value))
    })
}

pub(super) fn draft(model: &Model, findings: &[Finding]) -> Option<Draft> {
    let first = findings.first()?;
    let (field, value) = first.cell(model);
    let cells = count(findings.len(), "cell");
    match first.origin {
        Origin::Spaces(..) => each_cell(
            model,
            findings,
            format!("Remove the stray spaces from {field} in {cells}"),
            |finding| Some(tidy([finding.cell(model).1])),
        )
        .map(|draft| draft.safe_if(true)),
        Origin::Value(_) => {
            let word = model.flaws.domain(first.feature.layer, first.field()?)?.spelt_out(value)?;
            let word = if model.tables[first.feature.layer]
                .text(Role::Name, first.feature.row())
                .contains(char::is_lowercase)
            {
                word
            } else {
                word.to_uppercase()
            };
            let draft = each_cell(
                model,
                findings,
                format!("Spell “{}” out as “{word}” in {cells}", value.trim()),
                |_| Some(word.clone()),
            )?;
            Some(draft.safe_if(findings.iter().all(|finding| has_one_meaning(model, finding))))
        }
        Origin::Blanks(LayerKind::Roads, field)
            if model.roads().roles.role_of(field.into()) == Some(Role::Parity) =>
        {
            each_cell(model, findings, format!("Fill in the parity from the range in {cells}"), |finding| {
                let side = SideId::both(finding.feature.row()).into_iter().find(|side| {
                    model.roads().roles.field(Role::Parity.on(side.side())) == Some(field.into())
                })?;
                Some(
                    model
                        .range(side)
                        .span_either_way()
                        .map_or(Parity::Zero, |span| span.parity)
                        .letter()
                        .into(),
                )
            })
        }
        Origin::Polygon(..) => each_cell(
            model,
            findings,
            format!("Take the polygon's value, {}, in {cells}", quoted(polygon_value(model, first))),
            |finding| Some(polygon_value(model, finding).into()),
        ),
        Origin::Prefix(_) => {
            // The point's prefix is part of its house number, which no fix changes.
            let prefix = model.index.text(model.index.numbers(Member::Point, first.feature.row()).prefix);
            let sides: std::collections::BTreeSet<SideId> =
                findings.iter().filter_map(Finding::side).collect();
            Draft::new(
                model,
                format!("Set the centerline's number prefix to {}", quoted(prefix)),
                0.0,
                |edits| {
                    sides.iter().try_for_each(|side| {
                        edits.reword(Feature::road(side.road()), Role::NumberPrefix.on(side.side()), prefix)
                    })
                },
            )
        }
        Origin::Spelling(..) => {
            let msag = &model.tables[LayerKind::Msag];
            let verdict = names::verdict(msag, first.feature.row(), model.settings.analyzer());
            Draft::new(
                model,
                format!("Correct the name to {}", tidy([&verdict.vector, &verdict.street])),
                0.0,
                |edits| {
                    findings.iter().try_for_each(|finding| {
                        edits.rename_record(finding.feature.row(), &verdict.vector, &verdict.street)
                    })
                },
            )
        }
        _ => None,
    }
}

/// Before a name, ST may be Saint and DR Doctor; and beside the name AVENUE, an N may be the name.
fn has_one_meaning(model: &Model, finding: &Finding) -> bool {
    let (table, row) = (&model.tables[finding.feature.layer], finding.feature.row());
    match finding.field().and_then(|field| table.roles.role_of(field)) {
        Some(Role::PostType) => true,
        Some(Role::PreDirection | Role::PostDirection) => {
            !table.text(Role::PostType, row).trim().is_empty()
                || words::street_type(&fold(table.text(Role::Name, row))).is_none()
        }
        _ => false,
    }
}
