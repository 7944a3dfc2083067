//! Describes a field's behavior in words, for the Fields screen and for `inspect`.

use super::{Behavior, EndValue, LineEnd, Opposites, Quantity, RangeValues, Table};
use crate::data::address::Parity;
use crate::support::wording::list;

fn opposites_in_words(opposites: &[Opposites]) -> String {
    opposites.first().map_or(String::new(), |[a, b]| format!("“{a}” and “{b}”"))
}

impl Table {
    /// Returns the other fields that a field's behavior involves: its twin, the rest of its range set or its parts.
    pub fn fields_with(&self, field: usize) -> Vec<usize> {
        match self.behaviors.of(field) {
            Behavior::Range(set) => {
                set.fields.into_iter().flatten().filter(|&other| other != field).collect()
            }
            Behavior::Composed(recipe) => recipe.fields().collect(),
            Behavior::OfNumber(of_number) => vec![of_number.field],
            behavior => Vec::from_iter(behavior.twin()),
        }
    }

    /// Says what edits do to a field.
    pub fn behavior_in_words(&self, field: usize) -> String {
        let others = list(self.fields_with(field).into_iter().map(|other| self.field_name(other)));
        match self.behaviors.of(field) {
            Behavior::Plain if self.layer.fields[field].is_computed => "The file works it out.".into(),
            Behavior::Plain => "Kept as it is, and copied by a split.".into(),
            Behavior::Sided { goes_with_range: true, .. } => {
                format!("Swaps with {others} when the ranges change sides.")
            }
            Behavior::Sided { .. } => format!("Swaps with {others} when the line is reversed."),
            Behavior::ByParity { .. } => format!("Pairs with {others}, and stays when the line is reversed."),
            Behavior::SideCode(code) => {
                let when = if code.when_left_is_odd.is_some() {
                    "the ranges change sides"
                } else {
                    "the line is reversed"
                };
                format!("Flips between {} when {when}.", opposites_in_words(&code.opposites))
            }
            Behavior::Range(set) if set.holds == RangeValues::Remarks => {
                format!("Moves with the range ends, as do {others}.")
            }
            Behavior::Range(_) => format!("Is turned and divided with {others}."),
            Behavior::RangeLimit(limit) => {
                let which = match (limit.end, limit.is_sorted) {
                    (LineEnd::Start, true) => "lowest",
                    (LineEnd::End, true) => "highest",
                    (LineEnd::Start, false) => "first",
                    (LineEnd::End, false) => "last",
                };
                let parity = if limit.parity == Parity::Both {
                    String::new()
                } else {
                    format!("{} ", limit.parity.word())
                };
                format!("Follows the {which} {parity}number of the ranges.")
            }
            Behavior::AtEnd { holds, .. } => {
                let what = match holds {
                    EndValue::CrossStreet => "A cross street",
                    EndValue::Node => "A node",
                    EndValue::Level => "A level",
                    EndValue::Milepost { .. } => "A milepost or height",
                    EndValue::Coordinate(_) => "A coordinate",
                    EndValue::Other => "A value of one end",
                };
                format!("{what}. Swaps with {others} when the line is reversed.")
            }
            Behavior::ByDirection { is_cost, .. } => {
                format!(
                    "Swaps with {others} when the line is reversed, and is {} by a split.",
                    if *is_cost { "divided" } else { "copied" }
                )
            }
            Behavior::OneWay(codes) => {
                let values = Vec::from_iter(
                    self.layer.columns[field].filled().filter(|value| codes.lacks_opposite(value)).take(3),
                );
                match values[..] {
                    [] => format!(
                        "Flips between {} when the line is reversed.",
                        opposites_in_words(&codes.opposites)
                    ),
                    _ => format!(
                        "No opposite is known for {}, so reversing such a line warns.",
                        list(values.iter().map(|value| format!("“{value}”")))
                    ),
                }
            }
            Behavior::Measure(measure) => match (measure.quantity, measure.scale) {
                (Quantity::Coordinate(_), _) => "A coordinate. Follows the shape.".into(),
                (_, None) => "Grows and shrinks with the shape.".into(),
                (Quantity::Length(_), _) => "A length. Is measured again.".into(),
                (Quantity::Area(_), _) => "An area. Is measured again.".into(),
            },
            Behavior::Composed(_) | Behavior::OfNumber(_) => format!("Is rebuilt from {others}."),
            Behavior::StreetCode => "Follows the street name.".into(),
            Behavior::OwnId => "A new feature gets one that was never used.".into(),
            Behavior::ForeignId => "Is never invented, so a new feature has none.".into(),
            Behavior::Unclear(unclear) => {
                let edits = [(unclear.when_reversed, "reversing"), (unclear.when_reshaped, "reshaping")];
                let edits = edits.into_iter().filter(|&(applies, _)| applies).map(|(_, edit)| edit);
                format!("Is left as it is by {}, with a warning.", list(edits))
            }
        }
    }
}
