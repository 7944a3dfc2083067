//! A fix as a check proposes it, before it is tried and ranked.

use std::sync::Arc;

use super::{Finding, Outcome};
use crate::engine::edit::{Edit, Edits};
use crate::engine::fishbone::{Bone, Directory};
use crate::engine::index::{GroupId, Model};
use crate::support::error::Result;

/// Proposes fixes for the open findings of one cause, of which there is at least one. It returns none for a cause
/// that is not of its kind.
pub type Remedy = fn(&Evidence, &[Finding]) -> Vec<Draft>;

/// What a remedy may look at: the layers, and what the checks made of them.
#[derive(Clone, Copy)]
pub struct Evidence<'a> {
    pub model: &'a Model,
    pub outcomes: &'a [Arc<Outcome>],
}

impl<'a> Evidence<'a> {
    pub fn outcome(&self, group: GroupId) -> &'a Outcome {
        &self.outcomes[group.number()]
    }

    /// A group's rows by number and by place. It is made when first asked for.
    pub fn directory(&self, group: GroupId) -> &'a Directory {
        let make = || Box::new(Directory::new(self.model, self.model.index.members(group)));
        self.outcome(group).directory.get_or_init(make)
    }

    pub fn bones_of(&self, point: usize) -> &'a [Bone] {
        self.outcome(self.model.index.point_street(point)).bones_of(point)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Safety {
    /// Cannot change what an address means.
    Safe,
    /// A person should see it on the map first.
    Review,
}

impl Safety {
    pub fn code(self) -> &'static str {
        match self {
            Safety::Safe => "safe",
            Safety::Review => "review",
        }
    }
}

/// A fix before it is tried.
pub struct Draft {
    pub title: String,
    pub remark: String,
    pub safety: Safety,
    /// How strongly the data say that this is what was meant. It decides between drafts that mend as many errors.
    pub weight: f64,
    pub edits: Vec<Edit>,
}

impl Draft {
    /// Makes a draft from the edits that `build` gathers. `None` if a value would not fit its field, or nothing would change.
    pub fn new(
        model: &Model,
        title: impl Into<String>,
        weight: f64,
        build: impl FnOnce(&mut Edits) -> Result<()>,
    ) -> Option<Self> {
        let mut edits = Edits::new(model);
        build(&mut edits).ok()?;
        (!edits.list.is_empty()).then(|| Self {
            title: title.into(),
            remark: String::new(),
            safety: Safety::Review,
            weight,
            edits: edits.list,
        })
    }

    /// As `new`, but a value that would not fit gives a draft with no edits, which says why.
    pub fn or_refusal(
        model: &Model,
        title: String,
        build: impl FnOnce(&mut Edits) -> Result<()>,
    ) -> Option<Self> {
        let mut edits = Edits::new(model);
        let (edits, remark) = match build(&mut edits) {
            Ok(()) if edits.list.is_empty() => return None,
            Ok(()) => (edits.list, String::new()),
            Err(error) => (Vec::new(), format!("It cannot be made: {error}.")),
        };
        Some(Self { title, remark, safety: Safety::Review, weight: 0.0, edits })
    }

    pub fn is_refused(&self) -> bool {
        self.edits.is_empty()
    }

    pub fn remarking(self, remark: impl Into<String>) -> Self {
        if self.is_refused() { self } else { Self { remark: remark.into(), ..self } }
    }

    pub fn safe_if(self, safe: bool) -> Self {
        Self { safety: if safe { Safety::Safe } else { Safety::Review }, ..self }
    }
}

/// The draft that sets the cell of each finding to what `value` gives for it. One that it gives nothing for stays.
pub fn set_each_cell(
    model: &Model,
    findings: &[Finding],
    title: String,
    value: impl Fn(&Finding) -> Option<String>,
) -> Option<Draft> {
    Draft::new(model, title, 0.0, |edits| {
        for finding in findings {
            if let (Some(field), Some(value)) = (finding.field(), value(finding)) {
                edits.set(finding.feature, field, &value)?;
            }
        }
        Ok(())
    })
}
