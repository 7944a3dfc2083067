//! Adds the MSAG records that are missing for some centerline sides.

use super::new_row::{add_feature, fill_with_constants};
use crate::data::address::{Coverage, Parity, Span};
use crate::data::layer::Shape;
use crate::data::legacy::names;
use crate::data::schema::{LayerId, Role};
use crate::engine::edit::Edits;
use crate::engine::index::{Member, SideId};
use crate::engine::msag::compare::{self, Shared};
use crate::engine::msag::generate;
use crate::support::error::Result;

/// Adds a record for each run of the sides' numbers that the MSAG does not have in their community.
pub fn add_msag_records(edits: &mut Edits, sides: &[SideId]) -> Result<()> {
    let (model, index) = (edits.model, &edits.model.index);
    let (msag, shared) =
        (&model.tables[LayerId::Msag], Shared::between(model, [LayerId::Msag, LayerId::Roads]));
    for street in generate::streets(model, sides.iter().copied()) {
        let (member, road) = (Member::of_side(street.side.side()), street.side.road());
        let is_beside = |&row: &usize| {
            let is_in_community = !shared.community
                || index.zone(Member::Msag, row).community == index.zone(member, road).community;
            is_in_community && compare::prefix(model, Member::Msag, row) == street.prefix
        };
        let records: Vec<usize> = index.members(index.legacy_name(member, road)).rows(Member::Msag).collect();
        let spans: Vec<Span> = records
            .iter()
            .copied()
            .filter(is_beside)
            .filter_map(|row| compare::span(model, Member::Msag, row))
            .collect();
        let covered = Coverage::of(&spans);
        let missing: Vec<Span> = street.spans.iter().flat_map(|&span| covered.missing(span)).collect();
        for run in Coverage::of(&missing).runs() {
            let record = add_feature(edits, LayerId::Msag, Shape::default())?;
            fill_with_constants(edits, record)?;
            // A street that is already in the MSAG keeps its spelling there.
            let mut values = match records.first() {
                Some(&row) => {
                    msag.name_roles().iter().map(|&role| (role, msag.text(role, row).to_owned())).collect()
                }
                None => names::cells(msag, record.row(), &street.direction, &street.name),
            };
            let is_in_words = msag.text(Role::Parity, 0).trim().len() > 1;
            let parity = match run.parity {
                Parity::Both if is_in_words => "BOTH".to_owned(),
                parity if is_in_words => parity.word().to_uppercase(),
                parity => parity.letter().to_owned(),
            };
            values.extend([
                (Role::From, format!("{}{}", street.prefix, run.low)),
                (Role::To, format!("{}{}", street.prefix, run.high)),
                (Role::Parity, parity),
                (Role::MsagCommunity, street.community.clone()),
                (Role::Esn, street.esn.clone()),
            ]);
            for (role, value) in values.into_iter().filter(|(role, _)| msag.roles.has(*role)) {
                edits.set_role(record, role, &value)?;
            }
        }
    }
    Ok(())
}
