//! Finds the records within an MSAG that are nearly the same: one street under two names, or overlapping ranges.

use std::collections::BTreeMap;

use super::compare;
use crate::data::address::routes::Route;
use crate::data::address::{Anatomy, SpanIndex, in_digits};
use crate::data::legacy;
use crate::data::schema::{Behavior, Feature, LayerId, Role, Table};
use crate::engine::index::{Member, Model, Symbol};

/// Returns the fields in which two records differ, apart from their ranges, their ids and their dates.
pub fn differing_fields(msag: &Table, [a, b]: [usize; 2]) -> Vec<usize> {
    let is_telling = |field: usize| {
        let name = msag.field_name(field).to_lowercase();
        !matches!(msag.roles.role_of(field), Some(Role::From | Role::To | Role::Parity))
            && !matches!(msag.behaviors.of(field), Behavior::OwnId | Behavior::ForeignId)
            && !["date", "count_", "_count"].iter().any(|word| name.contains(word))
    };
    let differs =
        |field: usize| msag.layer.columns[field].text(a).trim() != msag.layer.columns[field].text(b).trim();
    (0..msag.layer.fields.len()).filter(|&field| differs(field) && is_telling(field)).collect()
}

/// A name without what tends to be left out of it: its kind of route, the endings of ordinals, and its spaces.
struct Bare {
    name: String,
    /// The street type, which is blank if the name has none.
    post_type: String,
}

impl Bare {
    fn of(comparable: &str) -> Self {
        let mut words: Vec<&str> = comparable.split(' ').collect();
        if let Some(route) = Route::in_name(&words) {
            words.drain(route.words);
        }
        let anatomy = Anatomy::of(&words);
        let post_type = if anatomy.post_type { words.remove(anatomy.core.end) } else { "" };
        let mut name = String::new();
        for word in in_digits(&words) {
            let number = ["ST", "ND", "RD", "TH"]
                .iter()
                .find_map(|ending| word.strip_suffix(ending)?.parse::<u32>().ok());
            name.extend(
                number
                    .map_or(word.clone(), |number| number.to_string())
                    .chars()
                    .filter(|letter| letter.is_alphanumeric()),
            );
        }
        Self { name, post_type: post_type.into() }
    }
}

/// Returns the pairs of records in one community that share numbers, under two names that may be one street's, such as 3
/// DR and COUNTY RD 3 DR. They are in the order of their rows.
pub fn near_duplicates(model: &Model) -> Vec<[usize; 2]> {
    let msag = &model.tables[LayerId::Msag];
    let mut alike = BTreeMap::<(String, Symbol), Vec<(usize, String, String)>>::new();
    for row in msag.layer.live_rows().filter(|&row| model.index.counts(Feature::new(LayerId::Msag, row))) {
        let name = model.settings.analyzer().comparable(&legacy::as_written(msag, row));
        let bare = Bare::of(&name);
        alike.entry((bare.name, model.index.zone(Member::Msag, row).community)).or_default().push((
            row,
            name,
            bare.post_type,
        ));
    }
    let mut pairs = Vec::new();
    for records in alike.values().filter(|records| records.iter().any(|(_, name, _)| *name != records[0].1)) {
        let with_spans = || {
            records
                .iter()
                .enumerate()
                .filter_map(|(at, &(row, ..))| Some((compare::span(model, Member::Msag, row)?, at)))
        };
        let spans = SpanIndex::new(with_spans());
        for (span, at) in with_spans() {
            let (row, name, post_type) = &records[at];
            for (other_row, other_name, other_type) in spans.sharing(span).map(|(_, other)| &records[other]) {
                if row < other_row
                    && name != other_name
                    && (post_type == other_type || post_type.is_empty() || other_type.is_empty())
                {
                    pairs.push([*row, *other_row]);
                }
            }
        }
    }
    pairs.sort_unstable();
    pairs
}
