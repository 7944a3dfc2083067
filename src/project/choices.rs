//! The roles and behaviors that a person chose for a layer, remembered for the next layer with the same set of columns.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::Input;
use crate::data::schema::{BehaviorChoice, Choice, LayerKind};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Remembered {
    layer: LayerKind,
    fields: BTreeSet<String>,
    /// Each chosen role with its field's name, or a blank for none.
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

/// The latest first.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct FieldChoices(Vec<Remembered>);

impl FieldChoices {
    /// Keeps a layer's choices in place of any earlier ones for its columns.
    pub fn remember(&mut self, input: &Input) {
        const MOST_KEPT: usize = 50;
        let latest = Remembered::of(input);
        self.0.retain(|earlier| !earlier.is_for_same_columns(&latest));
        if !latest.roles.is_empty() || !latest.behaviors.is_empty() {
            self.0.insert(0, latest);
            self.0.truncate(MOST_KEPT);
        }
    }

    /// Makes the remembered choices for a layer that has none of its own. Says whether there were any.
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
            // Only a role of a newer Fishbone can fail, and the evidence then decides.
            if let Ok(choice) = Choice::named(own.layer, &input.table.layer, role, field) {
                input.choose(choice);
            }
        }
        true
    }
}
