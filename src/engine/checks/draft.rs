//! A draft is a fix as a check proposes it, before it is tried and ranked.

use std::sync::Arc;

use super::{Action, Finding, FixKind, Outcome};
use crate::data::address::tidy;
use crate::engine::edit::{Edit, Edits};
use crate::engine::exceptions::Exceptions;
use crate::engine::exceptions::Note;
use crate::engine::fishbone::{Bone, Directory};
use crate::engine::index::{GroupId, Model};
use crate::engine::record::Finished;
use crate::engine::side_effects::SideEffects;
use crate::support::error::Result;
use crate::support::wording::count;

/// A function that proposes fixes for the open findings of one cause. There is always at least one finding. It returns
/// no drafts for a cause that it does not handle.
pub type Remedy = fn(&Evidence, &[Finding]) -> Vec<Draft>;

/// What a remedy may read: the layers, the results of the checks, and the exceptions.
#[derive(Clone, Copy)]
pub struct Evidence<'a> {
    pub model: &'a Model,
    pub outcomes: &'a [Arc<Outcome>],
    pub exceptions: &'a Exceptions,
    pub patterns: &'a super::patterns::Patterns,
}

impl<'a> Evidence<'a> {
    pub fn outcome(&self, group: GroupId) -> &'a Outcome {
        &self.outcomes[group.number()]
    }

    /// Returns the index of a group's rows by house number and position, which is built on first use.
    pub fn directory(&self, group: GroupId) -> &'a Directory {
        let make = || Box::new(Directory::new(self.model, self.model.index.members(group)));
        self.outcome(group).directory.get_or_init(make)
    }

    pub fn bones_of(&self, point: usize) -> &'a [Bone] {
        self.outcome(self.model.index.point_street(point)).bones_of(point)
    }
}

/// Whether a fix may be applied without a person looking at it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Safety {
    /// The fix cannot change what an address means.
    Safe,
    /// A person should see the fix on the map first.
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

/// Which way the evidence in the data points for a fix. The variants run from the best supported to the worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Support {
    /// The evidence favors the fix, as when the order of the points agrees with it.
    For,
    /// The evidence is weak or balanced, or the remedy weighs none.
    Unknown,
    /// The evidence speaks against the fix, so it is never offered first.
    Against,
}

/// A proposed fix that has not been tried yet.
#[derive(Clone)]
pub struct Draft {
    pub kind: FixKind,
    pub title: String,
    pub remark: String,
    pub support: Support,
    pub safety: Safety,
    /// How strongly the data favor this draft. It decides between drafts that correct the same number of errors.
    pub weight: f64,
    pub edits: Vec<Edit>,
    /// The reason why the draft cannot be applied, if there is one. It then has no edits.
    pub refusal: Option<String>,
    /// Why the draft may be wrong, in sentences. It is empty if there is no doubt.
    pub doubt: String,
    /// Whether anything but the cause's own address points speaks for the draft, such as the neighboring segments.
    pub is_corroborated: bool,
    pub side_effects: SideEffects,
}

impl Draft {
    pub const LEAVES_A_STUB: &str = "It leaves a stub, with numbers of its own.";

    /// Makes a draft from the edits that `build` gathers, or returns `None` if nothing would change. If a value would
    /// not fit its field, the draft has a `refusal` instead of edits.
    pub fn new(
        model: &Model,
        action: Action,
        title: impl Into<String>,
        weight: f64,
        build: impl FnOnce(&mut Edits) -> Result<()>,
    ) -> Option<Self> {
        let mut edits = Edits::new(model);
        let (Finished { edits, side_effects }, refusal) = match build(&mut edits) {
            Ok(()) => (edits.finish(), None),
            Err(error) => (Finished::default(), Some(format!("It cannot be made: {error}."))),
        };
        if edits.is_empty() && refusal.is_none() {
            return None;
        }
        Some(Self {
            kind: FixKind::OneStep(action),
            title: title.into(),
            remark: String::new(),
            support: Support::Unknown,
            safety: Safety::Review,
            weight,
            edits,
            refusal,
            doubt: String::new(),
            is_corroborated: false,
            side_effects,
        })
    }

    /// Returns the draft that marks findings as exceptions, with `why` as their note.
    pub fn excepting(
        &Evidence { model, exceptions, .. }: &Evidence,
        findings: &[Finding],
        why: &str,
    ) -> Option<Self> {
        let title = format!("Mark {} as correct", count(findings.len(), "finding"));
        let draft = Self::new(model, Action::MarkException, title, 0.0, |edits| {
            edits.list = super::finding_notes::edits(exceptions, model, findings, Some(&Note::today(why)));
            Ok(())
        });
        draft.map(|draft| draft.remarking(why))
    }

    /// Returns whether the evidence speaks against the draft.
    pub fn is_opposed(&self) -> bool {
        self.support == Support::Against
    }

    /// Records which way the evidence points. The remark should tell the user why.
    pub fn with_support(self, support: Support) -> Self {
        Self { support, ..self }
    }

    /// Adds a sentence to the remark.
    pub fn remarking(self, remark: impl AsRef<str>) -> Self {
        Self { remark: tidy([&self.remark, remark.as_ref()]), ..self }
    }

    /// Marks the draft as a guess that must be reviewed by itself, never in a batch, and says `why`.
    pub fn doubting(self, why: &str) -> Self {
        Self { doubt: tidy([&self.doubt, why]), ..self }
    }

    pub fn doubting_if(self, is_in_doubt: bool, why: &str) -> Self {
        if is_in_doubt { self.doubting(why) } else { self }
    }

    pub fn corroborated_if(self, is_corroborated: bool) -> Self {
        Self { is_corroborated, ..self }
    }

    pub fn safe_if(self, safe: bool) -> Self {
        Self { safety: if safe { Safety::Safe } else { Safety::Review }, ..self }
    }
}

/// Returns the draft that sets each finding's cell to what `value` returns for it. A cell for which it returns `None`
/// is left alone.
pub fn set_each_cell(
    model: &Model,
    findings: &[Finding],
    action: Action,
    title: String,
    value: impl Fn(&Finding) -> Option<String>,
) -> Option<Draft> {
    Draft::new(model, action, title, 0.0, |edits| {
        for finding in findings {
            if let (Some(field), Some(value)) = (finding.field(), value(finding)) {
                edits.set(finding.feature, field, &value)?;
            }
        }
        Ok(())
    })
}
