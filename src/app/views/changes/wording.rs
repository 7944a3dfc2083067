//! Puts changes and impacts into the words of the Changes view.

use super::Compared;
use crate::data::schema::Feature;
use crate::engine::editions::{ChangeId, Effect, FeatureChange, FieldPair, Impact};
use crate::support::wording::{Units, capitalised, quoted};

/// Returns the address or name of a changed feature, as it is now or else as it was.
pub fn label(compared: &Compared, id: ChangeId, change: &FeatureChange) -> String {
    match (change.row, change.row_before) {
        (Some(row), _) => compared.after.model.label(Feature::new(id.layer, row)),
        (None, Some(row)) => compared.comparison.before.model.label(Feature::new(id.layer, row)),
        (None, None) => String::new(),
    }
}

/// Says what was done, as in "Reversed centerline".
pub fn deed(id: ChangeId, change: &FeatureChange) -> String {
    format!("{} {}", capitalised(change.kind.into()), id.layer.noun())
}

/// Returns the name, the earlier value and the newer value of each field that a change altered.
pub fn values<'a>(compared: &'a Compared, id: ChangeId, change: &FeatureChange) -> Vec<[&'a str; 3]> {
    let [before, after] =
        [&compared.comparison.before, &compared.after].map(|analysis| &analysis.model.tables[id.layer]);
    let Some([old, new]) = change.rows() else { return Vec::new() };
    let of_field = |pair: &FieldPair| {
        [
            after.field_name(pair.after),
            before.layer.columns[pair.before].text(old),
            after.layer.columns[pair.after].text(new),
        ]
    };
    change.fields.iter().map(of_field).collect()
}

pub fn details(compared: &Compared, id: ChangeId, change: &FeatureChange, units: Units) -> String {
    let guess = change.is_a_guess.then(|| "A guess".to_owned());
    let moved = change.moved_m.map(|moved_m| format!("By {}", units.fine_distance(moved_m)));
    let values = values(compared, id, change)
        .into_iter()
        .map(|[field, old, new]| format!("{field} {} → {}", quoted(old), quoted(new)));
    Vec::from_iter(guess.into_iter().chain(moved).chain(values)).join("; ")
}

/// Returns what a caller got before and gets now.
pub fn outcomes(impact: &Impact) -> [String; 2] {
    [&impact.before, &impact.after].map(|text| match impact.effect {
        Effect::Responder(_) if text.is_empty() => "Nobody".into(),
        Effect::Responder(_) | Effect::CallMoved => text.clone(),
        _ => capitalised(&text.replace('-', " ")),
    })
}
