//! Judges whether the data are ready to submit, from what would be sent, the open errors, the match rates, and the checks
//! that did not run.

use strum::IntoEnumIterator;

use crate::data::nena::Theme;
use crate::engine::checks::{Check, Rate, Share, Stage};
use crate::engine::findings::Analysis;
use crate::engine::submission::{Draft, Problem, as_is};
use crate::support::wording::{count, list};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    NotReady,
    /// Nothing is known to be wrong, but not everything was checked.
    NotAllChecked,
    Ready,
}

pub struct RequiredLayer {
    pub theme: Theme,
    pub is_present: bool,
}

/// The open errors of one stage of the work, and its checks that did not run.
pub struct StageProgress {
    pub stage: Stage,
    pub errors: usize,
    pub not_run: Vec<Check>,
}

pub struct Readiness {
    pub layers: Vec<RequiredLayer>,
    /// The stages, in the order of work.
    pub stages: Vec<StageProgress>,
    pub rates: Vec<Share>,
    /// What is wrong with the values that would be sent.
    pub problems: Vec<Problem>,
    /// Says which layers `problems` are of, in a sentence.
    pub basis: String,
    /// Whether `problems` are those of a conversion, and not of the layers as they stand.
    pub is_converted: bool,
    /// Whether the layers cannot be converted at all. `basis` then says why.
    has_failed: bool,
    /// Whether there are settings or exceptions that a state's validator will not know of.
    forgives_some: bool,
}

impl Stage {
    pub fn title(self) -> &'static str {
        match self {
            Self::Boundaries => "Boundaries",
            Self::RoadTopology => "Road topology",
            Self::Ranges => "Ranges",
            Self::Points => "Points and values",
            Self::Msag => "MSAG and ALI",
        }
    }

    pub fn checks(self) -> impl Iterator<Item = Check> {
        Check::ALL.iter().copied().filter(move |check| check.definition().stage == self)
    }
}

impl StageProgress {
    pub fn in_words(&self) -> String {
        let not_run = format!("{} not run", count(self.not_run.len(), "check"));
        match (self.errors, self.not_run.len()) {
            (0, 0) => "No errors".into(),
            (0, all) if all == self.stage.checks().count() => "Not checked".into(),
            (0, _) => format!("No errors so far; {not_run}"),
            (errors, 0) => count(errors, "open error"),
            (errors, _) => format!("{}; {not_run}", count(errors, "open error")),
        }
    }
}

impl Readiness {
    /// Judges what would be sent: layers with NENA's field names as they stand, unless a conversion is set up, and any
    /// others as they would be converted.
    pub fn of(analysis: &Analysis) -> Self {
        let model = &analysis.model;
        let is_nena = model.tables.iter().all(|table| !table.id.is_points_or_roads() || table.is_nena());
        if is_nena && !model.settings.submission.converts() {
            let (themes, problems) = as_is::judge(model);
            let basis = "The layers are checked as they are, against NENA's required fields, types, widths, domains and NGUIDs.";
            return Self { is_converted: false, ..Self::with(analysis, &themes, problems, basis.into()) };
        }
        match Draft::of(analysis) {
            Ok(draft) => {
                let basis = format!(
                    "The layers are checked as they would be once converted to {}.",
                    draft.schema.title
                );
                Self::with(analysis, &draft.themes(), draft.problems(), basis)
            }
            Err(error) => {
                let basis = format!("The layers cannot be converted: {error}.");
                Self { has_failed: true, ..Self::with(analysis, &[], Vec::new(), basis) }
            }
        }
    }

    /// Judges a submission that has these themes and problems.
    pub fn with(
        Analysis { model, tally, .. }: &Analysis,
        themes: &[Theme],
        problems: Vec<Problem>,
        basis: String,
    ) -> Self {
        let is_needless = |check: Check| {
            let is_covered = match check {
                // The problems cover these, and having no composed field does not make the layers less ready.
                Check::MissingValue | Check::Domain | Check::DuplicateId | Check::ComposedField => true,
                // What is made from the zones cannot disagree with them.
                Check::BoundaryCoverage | Check::BoundaryAttribute => {
                    themes.contains(&Theme::Provisioning) && model.provisioning().is_none()
                }
                _ => false,
            };
            is_covered && check.lacks(model).is_some()
        };
        let progress_of = |stage: Stage| StageProgress {
            stage,
            errors: stage.checks().map(|check| tally.open_errors(check)).sum(),
            not_run: stage
                .checks()
                .filter(|&check| check.why_not_run(model).is_some() && !is_needless(check))
                .collect(),
        };
        Self {
            layers: Theme::REQUIRED
                .map(|theme| RequiredLayer { theme, is_present: themes.contains(&theme) })
                .into(),
            problems,
            basis,
            is_converted: true,
            has_failed: false,
            stages: Stage::iter().map(progress_of).collect(),
            rates: tally.rates().collect(),
            forgives_some: !model.settings.allowances.0.is_empty() || tally.has_exceptions(),
        }
    }

    /// Returns a phrase for each thing that keeps the data from being ready, such as "2 required layers missing".
    fn obstacles(&self) -> Vec<String> {
        let counts = [
            (self.layers.iter().filter(|layer| !layer.is_present).count(), "required layer", "missing"),
            (self.problems.len(), "problem", "in what would be sent"),
            (self.stages.iter().map(|stage| stage.errors).sum(), "error", "open"),
            (
                self.rates.iter().filter(|share| share.percent < Rate::TARGET_PERCENT).count(),
                "match rate",
                "too low",
            ),
        ];
        counts
            .into_iter()
            .filter(|&(number, ..)| number > 0)
            .map(|(number, noun, state)| format!("{} {state}", count(number, noun)))
            .collect()
    }

    fn checks_not_run(&self) -> usize {
        self.stages.iter().map(|stage| stage.not_run.len()).sum()
    }

    pub fn verdict(&self) -> Verdict {
        match (self.obstacles().len(), self.checks_not_run()) {
            (0, 0) => Verdict::Ready,
            (0, _) => Verdict::NotAllChecked,
            _ => Verdict::NotReady,
        }
    }

    pub fn in_words(&self) -> String {
        let first = self
            .stages
            .iter()
            .find(|stage| stage.errors > 0)
            .map(|first| format!(" Start with: {}.", first.stage.title()));
        let forgiven = " A state's validator will not know of your exceptions and settings.";
        let verdict = match self.verdict() {
            Verdict::NotReady if self.has_failed => return format!("Not yet. {}", self.basis),
            Verdict::NotReady => {
                return format!("Not yet: {}.{}", list(self.obstacles()), first.unwrap_or_default());
            }
            Verdict::NotAllChecked => format!(
                "Not sure yet: there are no open errors, but {} did not run.",
                count(self.checks_not_run(), "check")
            ),
            Verdict::Ready => {
                "Yes: every check ran, there are no open errors, and the data fits the schema.".into()
            }
        };
        if self.forgives_some { verdict + forgiven } else { verdict }
    }
}
