//! Runs the legacy name analyzer on a project's street names. Where the centerlines have an MSAG name split into
//! parts, that split is used for the MSAG record too.

use crate::data::address::KnownParts;
use crate::data::legacy::names::{self, Judge, Name};
use crate::data::legacy::{self, Verdict};
use crate::data::schema::LayerId;
use crate::engine::index::{Member, Model};

fn known_parts(model: &Model, layer: LayerId, row: usize) -> KnownParts {
    if layer != LayerId::Msag {
        return legacy::known_parts(&model.tables[layer], row);
    }
    let members = model.index.members(model.index.legacy_name(Member::Msag, row));
    let Some(road) = members.rows(Member::Left).next() else { return KnownParts::default() };
    legacy::known_parts(model.roads(), road)
}

pub fn verdict(model: &Model, layer: LayerId, row: usize) -> Verdict {
    let known = &|row| known_parts(model, layer, row);
    names::verdict(Judge { table: &model.tables[layer], analyzer: model.settings.analyzer(), known }, row)
}

/// Analyzes each distinct spelling among `rows`, in the order of first appearance.
pub fn analyze(model: &Model, layer: LayerId, rows: impl Iterator<Item = usize>) -> Vec<Name> {
    let known = &|row| known_parts(model, layer, row);
    names::analyze(Judge { table: &model.tables[layer], analyzer: model.settings.analyzer(), known }, rows)
}
