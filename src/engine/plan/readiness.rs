//! Judges whether the data are ready to submit, from the layers that NENA requires, the open errors, the match rates,
//! and the checks that did not run.

use strum::IntoEnumIterator;

use crate::data::schema::{LayerId, Purpose};
use crate::engine::checks::{Check, Rate, Share, Stage};
use crate::engine::findings::Analysis;
use crate::support::wording::{count, list};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    NotReady,
    /// Nothing is known to be wrong, but not everything was checked.
    NotAllChecked,
    Ready,
}

pub struct RequiredLayer {
    pub title: &'static str,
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
    pub fn of(Analysis { model, tally, .. }: &Analysis) -> Self {
        let own = [LayerId::Roads, LayerId::Points].map(|id| RequiredLayer {
            title: id.kind().title(),
            is_present: model.tables[id].layer.live_count() > 0,
        });
        let boundaries = [Purpose::Psap, Purpose::Police, Purpose::Fire, Purpose::Ems, Purpose::Provisioning]
            .map(|purpose| RequiredLayer {
                title: purpose.title(),
                is_present: model
                    .tables
                    .boundaries()
                    .any(|table| table.purpose == purpose && table.layer.live_count() > 0),
            });
        let progress_of = |stage: Stage| StageProgress {
            stage,
            errors: stage.checks().map(|check| tally.open_errors(check)).sum(),
            // Having no composed field to check does not make the layers less ready.
            not_run: stage
                .checks()
                .filter(|&check| {
                    check.why_not_run(model).is_some()
                        && !(check == Check::ComposedField && check.lacks(model).is_some())
                })
                .collect(),
        };
        Self {
            layers: own.into_iter().chain(boundaries).collect(),
            stages: Stage::iter().map(progress_of).collect(),
            rates: tally.rates().collect(),
            forgives_some: !model.settings.allowances.0.is_empty() || tally.has_exceptions(),
        }
    }

    /// Returns a phrase for each thing that keeps the data from being ready, such as "2 required layers missing".
    fn obstacles(&self) -> Vec<String> {
        let counts = [
            (self.layers.iter().filter(|layer| !layer.is_present).count(), "required layer", "missing"),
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
            Verdict::NotReady => {
                return format!("Not yet: {}.{}", list(self.obstacles()), first.unwrap_or_default());
            }
            Verdict::NotAllChecked => format!(
                "Not known: no error is open, but {} did not run.",
                count(self.checks_not_run(), "check")
            ),
            Verdict::Ready => "Yes: every check ran, and no error is open.".into(),
        };
        if self.forgives_some { verdict + forgiven } else { verdict }
    }
}
