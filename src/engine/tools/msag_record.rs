//! Adds, divides and merges MSAG records.

use super::new_row::{add_copy, add_feature, fill_with_constants};
use crate::data::address::{Coverage, HouseNumber, Parity, Span};
use crate::data::layer::Shape;
use crate::data::legacy::{esn_key, exact_key, names};
use crate::data::schema::{Feature, LayerId, Role, Table};
use crate::engine::edit::Edits;
use crate::engine::index::{Member, SideId};
use crate::engine::msag::compare::{self, Shared};
use crate::engine::msag::fitting::Piece;
use crate::engine::msag::generate;
use crate::support::error::{Context, Result, bail};

/// Returns the one value that all the filled cells of a role have.
fn only_value(table: &Table, role: Role) -> Option<&str> {
    let mut values = table.layer.columns[table.roles.field(role)?].filled();
    let first = values.next()?;
    values.all(|value| value == first).then_some(first)
}

/// Adds a record for each run of the sides' numbers that the MSAG does not have in their community.
pub fn add_msag_records(edits: &mut Edits, sides: &[SideId]) -> Result<()> {
    let (model, index) = (edits.model, &edits.model.index);
    let (msag, shared) =
        (&model.tables[LayerId::Msag], Shared::between(model, [LayerId::Msag, LayerId::Roads]));
    for street in generate::streets(model, sides.iter().copied()) {
        let (member, road) = (Member::of_side(street.side.side()), street.side.road());
        let is_beside = |&row: &usize| {
            let is_in_community =
                shared.same_community(model, [index.zone(Member::Msag, row), index.zone(member, road)]);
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
            let record = add_blank_record(edits)?;
            // A street that is already in the MSAG keeps its spelling there.
            let mut values = match records.first() {
                Some(&row) => {
                    msag.name_roles().iter().map(|&role| (role, msag.text(role, row).to_owned())).collect()
                }
                None => names::cells(msag, record.row(), &street.direction, &street.name),
            };
            let beside = records.iter().copied().find(is_beside);
            let community =
                beside.map_or(street.community.as_str(), |row| msag.text(Role::MsagCommunity, row));
            // Where the centerlines are silent, the record keeps what all the others share.
            if !community.is_empty() {
                values.push((Role::MsagCommunity, community.into()));
            } else if let Some(community) = only_value(msag, Role::MsagCommunity) {
                values.push((Role::MsagCommunity, community.into()));
            }
            set_record_range(edits, record, &street.prefix, run)?;
            let esn = if street.esn.is_empty() {
                only_value(msag, Role::Esn).unwrap_or_default()
            } else {
                &street.esn
            };
            set_record_esn(edits, record, esn)?;
            for (role, value) in values.into_iter().filter(|(role, _)| msag.roles.has(*role)) {
                edits.set_role(record, role, &value)?;
            }
        }
    }
    Ok(())
}

/// Writes a record's low and high numbers, and its odd/even value in the table's own form.
fn set_record_range(edits: &mut Edits, record: Feature, prefix: &str, span: Span) -> Result<()> {
    let msag = &edits.model.tables[LayerId::Msag];
    edits.set_role(record, Role::From, &format!("{prefix}{}", span.low))?;
    edits.set_role(record, Role::To, &format!("{prefix}{}", span.high))?;
    let Some(field) = msag.roles.field(Role::Parity) else { return Ok(()) };
    let in_use = msag.layer.columns[field].filled().find(|value| Parity::parse(value) == Some(span.parity));
    let is_in_words = msag.layer.columns[field].filled().next().is_some_and(|value| value.trim().len() > 1);
    let parity = match (in_use, span.parity) {
        (Some(value), _) => value.to_owned(),
        (None, Parity::Both) if is_in_words => "BOTH".to_owned(),
        (None, parity) if is_in_words => parity.word().to_uppercase(),
        (None, parity) => parity.letter().to_owned(),
    };
    edits.set(record, field, &parity)
}

/// Sets the ESN of an MSAG or ALI record, with the leading zeros that its table writes.
pub fn set_record_esn(edits: &mut Edits, record: Feature, esn: &str) -> Result<()> {
    let table = &edits.model.tables[record.layer];
    let Some(field) = table.roles.field(Role::Esn) else { return Ok(()) };
    let width = table.layer.columns[field].filled().find(|value| value.starts_with('0')).map_or(0, str::len);
    let esn = esn_key(esn);
    edits.set(record, field, &if esn.is_empty() { esn } else { format!("{esn:0>width$}") })
}

/// Adds a record with the values of another.
pub fn copy_record(edits: &mut Edits, record: Feature) -> Result<Feature> {
    add_copy(edits, LayerId::Msag, edits.row(record))
}

/// Adds a record that has only the values that all the others share.
pub fn add_blank_record(edits: &mut Edits) -> Result<Feature> {
    let record = add_feature(edits, LayerId::Msag, Shape::default())?;
    fill_with_constants(edits, record)?;
    Ok(record)
}

/// Replaces a record with one for each piece. It keeps the first piece itself.
pub fn divide_record(edits: &mut Edits, record: Feature, pieces: &[Piece]) -> Result<()> {
    let model = edits.model;
    let prefix = compare::prefix(model, Member::Msag, record.row());
    let mut records = vec![record];
    for _ in 1..pieces.len() {
        records.push(copy_record(edits, record)?);
    }
    for (record, piece) in records.into_iter().zip(pieces) {
        set_record_range(edits, record, &prefix, piece.span)?;
        if let Some(side) = piece.esn_of {
            set_record_esn(edits, record, model.roads().text(Role::Esn.on(side.side()), side.road()))?;
        }
    }
    Ok(())
}

/// Splits a record in two, so that the new one starts at `number`.
pub fn split_record(edits: &mut Edits, record: Feature, number: HouseNumber) -> Result<()> {
    let Some(span) = compare::span(edits.model, Member::Msag, record.row()) else {
        bail!("the record has no range")
    };
    let halves = [Span { high: number.plus(-1), ..span }, Span { low: number, ..span }];
    match halves.map(|half| if span.parity == Parity::Both { Some(half) } else { half.only(span.parity) }) {
        [Some(first), Some(second)] if span.low < number && number <= span.high => {
            divide_record(edits, record, &[first, second].map(|span| Piece { span, esn_of: None }))
        }
        _ => bail!("{number} does not leave numbers of {span} on both sides"),
    }
}

/// Merges records of one street into the first, which keeps its other values. Returns the numbers that the merged
/// record has and that none had before.
pub fn merge_records(edits: &mut Edits, rows: &[usize]) -> Result<Vec<Span>> {
    let (model, msag) = (edits.model, &edits.model.tables[LayerId::Msag]);
    let [first, others @ ..] = rows else { return Ok(Vec::new()) };
    let mut spans = Vec::new();
    for &row in rows {
        let [own, of_first] = [row, *first].map(|row| model.index.zone(Member::Msag, row));
        let differences = [
            ("community", own.community != of_first.community),
            ("ESN", own.esn != of_first.esn),
            (
                "number prefix",
                compare::prefix(model, Member::Msag, row) != compare::prefix(model, Member::Msag, *first),
            ),
        ];
        if let Some((difference, _)) = differences.iter().find(|(_, differs)| *differs) {
            bail!(
                "row {} has another {difference} than row {}; make them alike first",
                msag.layer.row_label(row),
                msag.layer.row_label(*first)
            );
        }
        let Some(span) = compare::span(model, Member::Msag, row) else {
            bail!("row {} has no range", msag.layer.row_label(row))
        };
        spans.push(span);
    }
    let hull = |a: Span, b: &Span| Span {
        low: a.low.min(b.low),
        high: a.high.max(b.high),
        parity: if a.parity == b.parity { a.parity } else { Parity::Both },
    };
    let merged = spans.iter().fold(spans[0], hull);
    set_record_range(
        edits,
        Feature::new(LayerId::Msag, *first),
        &compare::prefix(model, Member::Msag, *first),
        merged,
    )?;
    for &row in others {
        edits.delete(Feature::new(LayerId::Msag, row))?;
    }
    Ok(Coverage::of(&spans).missing(merged))
}

/// Renames MSAG records of one spelling, and the ALI records that would then have no MSAG record spelled as they are.
pub fn rename_records(edits: &mut Edits, rows: &[usize], vector: &str, street: &str) -> Result<()> {
    let model = edits.model;
    let Some(&first) = rows.first() else { return Ok(()) };
    let spelling = |layer: LayerId, row: usize| exact_key(&model.tables[layer], row);
    let (members, old) =
        (model.index.members(model.index.legacy_name(Member::Msag, first)), spelling(LayerId::Msag, first));
    let is_kept_in = |community| {
        members.rows(Member::Msag).any(|row| {
            !rows.contains(&row)
                && spelling(LayerId::Msag, row) == old
                && model.index.zone(Member::Msag, row).community == community
        })
    };
    let telephones = members.rows(Member::Ali).filter(|&row| {
        !old.is_empty()
            && spelling(LayerId::Ali, row) == old
            && !is_kept_in(model.index.zone(Member::Ali, row).community)
    });
    let records = rows.iter().map(|&row| Feature::new(LayerId::Msag, row));
    for record in records.chain(telephones.map(|row| Feature::new(LayerId::Ali, row))) {
        edits.rename_record(record, vector, street).at_row(record.row())?;
    }
    Ok(())
}
