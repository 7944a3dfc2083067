//! Lists what is wrong with a submission, or had to be assumed. Like problems share one line.

use foldhash::HashMap;

use crate::data::nena::{FieldRule, Theme, Violation};
use crate::data::schema::{Feature, LayerId};
use crate::support::wording::count;

/// The kinds of problem, the gravest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum ProblemKind {
    /// A layer that is sent as it is lacks a required field.
    FieldMissing,
    Breaks(Violation),
    RepeatedNguid,
    /// The office's layer has the NGUID of a feature that an earlier submission deleted.
    ReturnedNguid,
    /// A value could not be understood, or has no place in the schema.
    NotConverted,
    BadShape,
    NoAgency,
    OutsideProvisioning,
    /// A point matches a centerline in the office's layers, and would not in the submission.
    LostMatch,
    /// A street name can be split or spelled out in several ways.
    TwoReadings,
    /// A value was given the likelier of two meanings.
    Assumed,
}

impl ProblemKind {
    /// Returns the name used in output files.
    pub fn code(self) -> &'static str {
        match self {
            Self::FieldMissing => "field-missing",
            Self::Breaks(Violation::Empty) => "required-value-empty",
            Self::Breaks(Violation::WrongType) => "wrong-type",
            Self::Breaks(Violation::TooLong) => "too-long",
            Self::Breaks(Violation::OutsideDomain) => "outside-domain",
            Self::Breaks(Violation::Malformed) => "malformed",
            Self::RepeatedNguid => "repeated-nguid",
            Self::ReturnedNguid => "returned-nguid",
            Self::NotConverted => "not-converted",
            Self::BadShape => "bad-shape",
            Self::NoAgency => "no-agency",
            Self::OutsideProvisioning => "outside-provisioning",
            Self::LostMatch => "lost-match",
            Self::TwoReadings => "two-readings",
            Self::Assumed => "assumed",
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Problem {
    pub theme: Theme,
    pub kind: ProblemKind,
    /// The schema's field. It is blank for a problem of a whole feature.
    pub field: String,
    /// The value that all the features have. It is blank if theirs differ.
    pub value: String,
    /// What was written for `value`, if that was assumed.
    pub assumed: Option<String>,
    pub message: String,
    /// The features of the office's layers that have the problem.
    pub features: Vec<Feature>,
}

impl Problem {
    pub fn new(theme: Theme, kind: ProblemKind, field: &str, message: impl Into<String>) -> Self {
        Self {
            theme,
            kind,
            field: field.into(),
            value: String::new(),
            assumed: None,
            message: message.into(),
            features: Vec::new(),
        }
    }

    /// Returns the problem as one that only features with this very value share.
    pub fn with_value(self, value: &str) -> Self {
        Self { value: value.into(), ..self }
    }

    /// Says that a value was taken to mean `assumed`.
    pub fn assuming(theme: Theme, field: &str, value: &str, assumed: &str, message: String) -> Self {
        Self {
            assumed: Some(assumed.into()),
            ..Self::new(theme, ProblemKind::Assumed, field, message).with_value(value)
        }
    }

    /// Returns the problem as one line, with its layer and how many features have it.
    pub fn in_words(&self) -> String {
        let has = |layer: LayerId| self.features.iter().any(|feature| feature.layer == layer);
        let is_of_both = self.theme == Theme::Roads && has(LayerId::Points) && has(LayerId::Roads);
        let layers = if is_of_both { "Centerlines and points" } else { self.theme.title() };
        format!("{layers}, {}: {}", count(self.features.len(), "feature"), self.message)
    }

    /// Describes a value that breaks a rule. `outcome` says what became of it, in a sentence, or is blank.
    pub fn of_violation(
        theme: Theme,
        rule: &FieldRule,
        violation: Violation,
        value: &str,
        outcome: &str,
    ) -> Self {
        let (name, wanted) = (rule.name(), rule.expectation(violation));
        // Each code is decided by itself. Other values would be a line each for one decision.
        let is_of_one_value = violation == Violation::OutsideDomain && !rule.codes().is_empty();
        let message = match violation {
            Violation::Empty => format!("{name} is required, and is empty. {outcome}"),
            _ if is_of_one_value => {
                let guess = rule.codes_abbreviated_by(value);
                let guess = if guess.is_empty() {
                    String::new()
                } else {
                    format!(" It may stand for {}.", guess.join(" or "))
                };
                format!("{name} is “{value}”, and must be {wanted}.{guess} {outcome}")
            }
            _ => format!("{name} must be {wanted}, and has values such as “{value}”. {outcome}"),
        };
        let problem = Self::new(theme, ProblemKind::Breaks(violation), name, message.trim_end());
        if is_of_one_value { problem.with_value(value) } else { problem }
    }
}

/// The place of a problem among `Problems`.
#[derive(Clone, Copy)]
pub struct Line(usize);

#[derive(Clone, Default)]
pub struct Problems {
    list: Vec<Problem>,
    lines: HashMap<(Theme, ProblemKind, String, String), Line>,
}

impl Problems {
    /// Returns the line of a problem, which it shares with any earlier one of the same layer, kind, field and value.
    pub fn line(&mut self, problem: Problem) -> Line {
        let key = (problem.theme, problem.kind, problem.field.clone(), problem.value.to_uppercase());
        *self.lines.entry(key).or_insert_with(|| {
            self.list.push(problem);
            Line(self.list.len() - 1)
        })
    }

    pub fn add_to(&mut self, Line(place): Line, feature: Feature) {
        self.list[place].features.push(feature);
    }

    pub fn add_all_to(&mut self, Line(place): Line, features: &[Feature]) {
        self.list[place].features.extend_from_slice(features);
    }

    pub fn add(&mut self, problem: Problem, features: impl IntoIterator<Item = Feature>) {
        let Line(place) = self.line(problem);
        self.list[place].features.extend(features);
    }

    /// Returns the problems that any feature has: the gravest kind first, and within it by layer and by size.
    pub fn into_sorted(self) -> Vec<Problem> {
        let mut list = self.list;
        list.retain(|problem| !problem.features.is_empty());
        for problem in &mut list {
            problem.features.sort_unstable();
            problem.features.dedup();
        }
        list.sort_by_key(|problem| (problem.kind, problem.theme, std::cmp::Reverse(problem.features.len())));
        list
    }
}
