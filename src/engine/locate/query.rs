//! An address to look for.

use crate::data::address::nena::Domain;
use crate::data::address::{Side, fold, split_address, tidy};
use crate::data::legacy;
use crate::data::schema::{Role, Slot, Table};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Query {
    pub number: String,
    pub street: String,
    pub community: String,
    /// A person may name a municipality; a screen names only the MSAG community.
    pub is_typed: bool,
    /// Whether the community is the last text of a screen that may have been cut off in it.
    pub community_may_be_cut: bool,
    /// Why the address must not be mapped at all.
    pub refusal: Option<String>,
}

fn is_unit(word: &str) -> bool {
    word.starts_with('#')
        || ["APT", "UNIT", "STE", "SUITE"].contains(&fold(word.trim_end_matches('.')).as_str())
}

impl Query {
    /// Reads `250 Cabresto Rd, Questa`. A unit, a state and a postal code are left aside.
    pub fn typed(text: &str) -> Self {
        let mut parts = text.split(',').map(|part| tidy([part]));
        let first = parts.next().unwrap_or_default();
        let (number, street) = split_address(&first);
        let words: Vec<&str> = street.split(' ').collect();
        let unit_at = words.iter().skip(1).position(|word| is_unit(word)).map_or(words.len(), |at| at + 1);
        let community = parts.find(|part| !part.split(' ').next().is_some_and(is_unit)).unwrap_or_default();
        let mut community: Vec<&str> = community.split(' ').collect();
        community.pop_if(|word| {
            word.len() >= 5 && word.bytes().all(|digit| digit.is_ascii_digit() || digit == b'-')
        });
        community.pop_if(|word| word.len() == 2 && Domain::State.allows(word));
        Self {
            number: number.into(),
            street: words[..unit_at].join(" "),
            community: community.join(" "),
            is_typed: true,
            ..Self::default()
        }
    }

    pub(super) fn names_community_of(&self, table: &Table, side: Option<Side>, row: usize) -> bool {
        let wanted = fold(&self.community);
        let is_it = |name: &str| {
            if self.community_may_be_cut { fold(name).starts_with(&wanted) } else { fold(name) == wanted }
        };
        is_it(legacy::community(table, side, row))
            || (self.is_typed
                && [Role::Municipality, Role::Community]
                    .into_iter()
                    .any(|role| is_it(table.text(Slot { role, side }, row))))
    }
}
