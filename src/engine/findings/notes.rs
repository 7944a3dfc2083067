//! Writes the notes that accompany the counts in every summary: which rows were left out, which differences were
//! forgiven, why few points match, and what the topology checks assumed.

use strum::IntoEnumIterator;

use super::Analysis;
use crate::data::schema::{LayerId, LeftOut};
use crate::engine::checks::Check;
use crate::engine::checks::{Rate, Reason};
use crate::engine::fishbone::Status;
use crate::engine::index::{Allowance, Member, Model};
use crate::support::wording::{count, list};

/// Returns how many rows are left out of the checks, by layer and reason. Counts of zero are omitted.
pub fn left_out_counts(analysis: &Analysis) -> Vec<(LayerId, LeftOut, usize)> {
    let points = LeftOut::iter().map(|why| (LayerId::Points, why, analysis.tally.points_left_out(why)));
    let others = [Member::Left, Member::Msag, Member::Ali].into_iter().flat_map(|member| {
        LeftOut::iter().map(move |why| {
            let members = analysis.model.index.left_out_for(why);
            (member.layer(), why, members.map_or(0, |members| members.rows(member).len()))
        })
    });
    points.chain(others).filter(|&(.., rows)| rows > 0).collect()
}

/// Returns a sentence about the rows that are left out of the checks, if there are any.
pub fn left_out(analysis: &Analysis) -> Option<String> {
    let counts = left_out_counts(analysis);
    let worded =
        counts.iter().map(|&(layer, why, rows)| format!("{} {}", count(rows, layer.noun()), why.phrase()));
    (!counts.is_empty()).then(|| format!("Left out: {}.", worded.collect::<Vec<_>>().join("; ")))
}

/// Returns a sentence that names the settings in force that a state's validator may not share, if there are any.
pub fn allowances(model: &Model) -> Option<String> {
    const MOST_NAMED: usize = 12;
    let all = &model.settings.allowances.0;
    let mut titles: Vec<String> = all.iter().take(MOST_NAMED).map(Allowance::title).collect();
    if all.len() > MOST_NAMED {
        titles.push(format!("and {} more", all.len() - MOST_NAMED));
    }
    (!titles.is_empty()).then(|| {
        format!(
            "Differences that are forgiven here, which your state's validator may still report: {}.",
            titles.join("; ")
        )
    })
}

/// Explains the likeliest reason for a match rate under 50%. Returns `None` for any other rate.
pub fn why_few_match(analysis: &Analysis) -> Option<String> {
    const FEW_PERCENT: f64 = 50.0;
    let tally = &analysis.tally;
    let percent =
        tally.share(Rate::Points).map(|share| share.percent).filter(|&percent| percent < FEW_PERCENT)?;
    if Check::NotReflected.why_not_run(&analysis.model).is_some() {
        return Some(format!(
            "Only {percent:.2}% of the points match. The check not-reflected would say why."
        ));
    }
    let several = tally.with_status(Status::Multiple);
    let model = &analysis.model;
    let [points, roads] = [model.points(), model.roads()].map(|table| {
        let fields =
            model.index.comparison.name_roles(table).iter().filter_map(|&role| table.roles.field(role));
        list(fields.map(|field| table.field_name(field)))
    });
    let (rows, reason) = match tally.commonest_miss().filter(|&(_, missed)| missed >= several) {
        None => (several, "matching several centerlines. The centerlines may be there twice, or one name may be used in towns that no compared field tells apart".into()),
        Some((reason, missed)) => (missed, match reason {
            Reason::WrongSide => "on the wrong side. The left and right ranges may be swapped".into(),
            Reason::WrongParity => "of the wrong parity. The left and right ranges or parities may be mixed up".into(),
            Reason::HighToLow => "in ranges that run from high to low. A setting lets those match".into(),
            Reason::OutOfRange => "outside every range near them. The ranges may be unfilled, or the wrong fields may be read as the number or the ranges".into(),
            Reason::NameMismatch => format!("on a street that the centerlines spell differently. Names are read from {points}, and from {roads}"),
            Reason::PlaceMismatch => "in another place than their centerline. The layers may name one place differently".into(),
            Reason::PrefixMismatch => "with another number prefix than their centerline".into(),
            Reason::Incomplete => "without a number, a street name or a position".into(),
            _ => format!("with no centerline of their name near them. The layers may cover different areas, or the wrong fields may be read as the names: {points} in the points, and {roads} in the centerlines"),
        }),
    };
    Some(format!(
        "Only {percent:.2}% of the points match. The likeliest reason is {} {reason}.",
        count(rows, "point")
    ))
}

/// Returns sentences that state what the topology checks assumed: each boundary layer's purpose, and which fields hold
/// the centerlines' levels.
pub fn topology(model: &Model) -> Vec<String> {
    let purposes = model
        .tables
        .boundaries()
        .map(|table| format!("{} as {}", table.layer.name, table.purpose.in_sentence()));
    let purposes = model.tables.boundaries().next().map(|_| format!("Boundaries read: {}.", list(purposes)));
    let levels = model.grade_separation.levels.map(|fields| {
        let names = std::collections::BTreeSet::from(fields.map(|field| model.roads().field_name(field)));
        format!("Centerlines that differ in {} are taken to pass over or under each other.", list(names))
    });
    purposes.into_iter().chain(levels).collect()
}
