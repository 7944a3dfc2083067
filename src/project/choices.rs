//! Remembers the roles and behaviors that the user chose for a layer, and applies them to the next layer that has
//! the same fields.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::Input;
use crate::data::schema::{BehaviorChoice, Choice, LayerKind};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Remembered {
    layer: LayerKind,
    fields: BTreeSet<String>,
    /// The field name for each chosen role. A blank name means that the role is unused.
    roles: BTreeMap<String, String>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    behaviors: BTreeMap<String, BehaviorChoice>,
}

impl Remembered {
    fn of(input: &Input) -> Self {
        let table = &input.table;
        let named = |choice: &Choice| {
            (choice.slot.code(), choice.field.map_or("", |field| table.field_name(field)).to_owned())
        };
        Self {
            layer: table.kind(),
            fields: table.layer.fields.iter().map(|field| field.name.clone()).collect(),
            roles: input.chosen().iter().map(named).collect(),
            behaviors: input.behaviors.clone(),
        }
    }

    fn is_for_same_columns(&self, other: &Self) -> bool {
        self.layer == other.layer && self.fields == other.fields
    }
}

/// The remembered choices for each set of fields, most recent first.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct FieldChoices(Vec<Remembered>);

impl FieldChoices {
    /// Remembers a layer's choices, replacing any earlier ones for the same set of fields.
    pub fn remember(&mut self, input: &Input) {
        const MOST_KEPT: usize = 50;
        let latest = Remembered::of(input);
        self.0.retain(|earlier| !earlier.is_for_same_columns(&latest));
        if !latest.roles.is_empty() || !latest.behaviors.is_empty() {
            self.0.insert(0, latest);
            self.0.truncate(MOST_KEPT);
        }
    }

    /// Applies the remembered choices to a layer that has no chosen roles. Returns whether any were found.
    pub fn recall(&self, input: &mut Input) -> bool {
        let own = Remembered::of(input);
        let Some(known) = self.0.iter().find(|known| known.is_for_same_columns(&own) && own.roles.is_empty())
        else {
            return false;
        };
        if input.behaviors.is_empty() {
            input.behaviors.clone_from(&known.behaviors);
        }
        for (role, field) in &known.roles {
            // This fails only for a role saved by a newer Fishbone, and that choice is left to inference.
            if let Ok(choice) = Choice::named(own.layer, &input.table.layer, role, field) {
                input.choose(choice);
            }
        }
        true
    }
}
