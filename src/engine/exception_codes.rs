//! Writes an office's own codes for its exceptions into a field, where a state's or a vendor's checks look for them.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::edit::{Edit, Edits};
use super::exceptions::{CheckCode, Exceptions, Note};
use super::index::Model;
use crate::data::schema::{Feature, LayerId};
use crate::support::error::Result;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct ExceptionCodes {
    /// The name of the field that holds the codes, for each layer that has one.
    pub fields: BTreeMap<LayerId, String>,
    /// The office's code for each check, by the check's own code.
    pub codes: BTreeMap<String, String>,
}

fn is_an_exception(note: &Note) -> bool {
    note.all().any(|note| !note.to_check)
}

/// Returns a cell's list of codes with one added or taken out. The others stay as they were typed.
fn with_code(cell: &str, code: &str, is_wanted: bool) -> String {
    let separator = if cell.contains(';') { ";" } else { "," };
    let mut codes = Vec::from_iter(cell.split(separator).filter(|own| !own.trim().is_empty()));
    match (codes.iter().position(|own| own.trim().eq_ignore_ascii_case(code)), is_wanted) {
        (None, true) => codes.push(code),
        (Some(place), false) => drop(codes.remove(place)),
        _ => return cell.into(),
    }
    codes.join(separator).trim().into()
}

impl ExceptionCodes {
    pub fn is_empty(&self) -> bool {
        self.fields.is_empty() && self.codes.is_empty()
    }

    pub fn field_in(&self, model: &Model, layer: LayerId) -> Option<usize> {
        model.tables[layer].layer.field_named(self.fields.get(&layer)?)
    }

    fn code_of(&self, check: CheckCode) -> Option<&str> {
        self.codes.get(check).map(|code| code.trim()).filter(|code| !code.is_empty())
    }

    /// Adds a code to those of a feature, if its layer has a field for them.
    pub fn add(&self, edits: &mut Edits, feature: Feature, code: &str) -> Result<()> {
        match self.field_in(edits.model, feature.layer) {
            Some(field) => edits.set(feature, field, &with_code(edits.cell(feature, field), code, true)),
            None => Ok(()),
        }
    }

    /// Writes the code of every exception that lacks it.
    pub fn write_all(&self, edits: &mut Edits, exceptions: &Exceptions) -> Result<()> {
        for (check, feature, note) in exceptions.iter() {
            if let Some(code) = self.code_of(check).filter(|_| is_an_exception(note)) {
                self.add(edits, feature, code)?;
            }
        }
        Ok(())
    }

    /// Adds the codes of the exceptions that `marking` makes, and takes out the codes of those that it removes.
    pub fn follow(&self, edits: &mut Edits, exceptions: &Exceptions, marking: &[Edit]) {
        let mut marked = BTreeMap::<Feature, BTreeMap<CheckCode, bool>>::new();
        for edit in marking {
            if let Edit::Exception { check, feature, old, new } = edit {
                let [was, is] = [old, new].map(|note| note.as_deref().is_some_and(is_an_exception));
                if was || is {
                    marked.entry(*feature).or_default().insert(check, is);
                }
            }
        }
        for (feature, checks) in marked {
            let Some(field) = self.field_in(edits.model, feature.layer) else { continue };
            let is_excepted = |check: CheckCode| {
                checks.get(check).copied().unwrap_or_else(|| {
                    exceptions.get(check, feature).is_some_and(|note| is_an_exception(note))
                })
            };
            for code in checks.keys().filter_map(|check| self.code_of(check)) {
                // Several checks may share a code.
                let mut sharing = super::checks::Check::ALL.iter().map(|check| check.code());
                let is_wanted = sharing.any(|check| self.code_of(check) == Some(code) && is_excepted(check));
                edits.follow_with(feature, field, &with_code(edits.cell(feature, field), code, is_wanted));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::with_code;

    #[test]
    fn a_code_joins_and_leaves_a_list_without_disturbing_the_others() {
        assert_eq!(with_code("", "402", true), "402");
        assert_eq!(with_code("103, 4020", "402", true), "103, 4020,402");
        assert_eq!(with_code("103; 402", "402", true), "103; 402");
        assert_eq!(with_code("402; 103", "402", false), "103");
    }
}
