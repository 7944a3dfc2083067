//! Plants faults in clean streets for a learner to find, and scores what the learner made of them.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use strum::IntoEnumIterator;

use super::checks::Check;
use super::edit::{Edit, Edits};
use super::exceptions::Exceptions;
use super::findings::Analysis;
use super::fishbone::{Bone, Status};
use super::index::{GroupId, Member, Model, Settings, SideId, Tables};
use super::tools::set_range;
use crate::data::address::{HouseNumber, Side, fold};
use crate::data::schema::{Feature, LayerId, Role};
use crate::support::error::{Result, bail};
use crate::support::progress::Progress;
use crate::support::wording::list;

/// The checks that a practice set is about. The others would find faults in a layer that has lost its faulty streets.
const CHECKS: [Check; 7] = [
    Check::NotReflected,
    Check::Multiple,
    Check::Misordered,
    Check::RangeOverlap,
    Check::RangeHighToLow,
    Check::RangeParity,
    Check::RangeIncomplete,
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, strum::EnumIter)]
pub enum FaultKind {
    Reversed,
    SwappedSides,
    HighToLow,
    ShortRange,
    Overlap,
    Misspelled,
}

impl FaultKind {
    pub fn title(self) -> &'static str {
        match self {
            Self::Reversed => "Line drawn backward",
            Self::SwappedSides => "Left and right ranges swapped",
            Self::HighToLow => "Range from high to low",
            Self::ShortRange => "Range that stops short",
            Self::Overlap => "Overlapping ranges",
            Self::Misspelled => "Misspelled street on a point",
        }
    }
}

/// What to plant. One recipe gives the same faults in the same layers, on any computer.
#[derive(Clone, Debug, PartialEq)]
pub struct Recipe {
    pub faults: usize,
    pub kinds: BTreeSet<FaultKind>,
    pub seed: u64,
}

impl Recipe {
    pub fn of_all_kinds(faults: usize, seed: u64) -> Self {
        Self { faults, kinds: FaultKind::iter().collect(), seed }
    }
}

#[derive(Clone)]
pub struct Fault {
    pub kind: FaultKind,
    pub feature: Feature,
    street: GroupId,
    /// The edits that planted it.
    pub edits: Vec<Edit>,
}

impl Fault {
    /// Says what undoes the fault.
    fn answer(&self, clean: &Model) -> String {
        if self.kind == FaultKind::SwappedSides {
            return "Swap the two ranges back".into();
        }
        let mut steps = Vec::new();
        for edit in &self.edits {
            match edit {
                Edit::Reverse { .. } => return "Reverse the line".into(),
                Edit::Cell { feature, field, old, .. }
                    if clean.tables[feature.layer].roles.role_of(*field).is_some() =>
                {
                    let name = clean.tables[feature.layer].field_name(*field);
                    steps.push(format!("{name} was {}", old.as_deref().unwrap_or("blank")));
                }
                _ => {}
            }
        }
        list(steps)
    }
}

/// Returns settings that run only the checks of a practice set.
pub fn settings_for_practice(settings: &Settings) -> Settings {
    let others = Check::ALL.iter().filter(|check| !CHECKS.contains(check));
    Settings {
        switched_off: others.map(|check| check.code().into()).collect(),
        submission: Default::default(),
        ..settings.clone()
    }
}

fn analysis_of(tables: Tables, settings: &Settings, progress: &Progress) -> Result<Analysis> {
    Analysis::new(Model::new(tables, settings.clone().into(), progress)?, Exceptions::default(), progress)
}

fn street_of(model: &Model, feature: Feature) -> GroupId {
    match feature.layer {
        LayerId::Points => model.index.point_street(feature.row()),
        _ => model.index.side_street(SideId::new(feature.row(), Side::Left)),
    }
}

/// Returns the points and the centerlines without the streets that have a finding.
pub fn clean_streets(all: &Tables, settings: &Settings, progress: &Progress) -> Result<Tables> {
    let mut tables = Tables::from_iter([LayerId::Points, LayerId::Roads].map(|id| all[id].clone()));
    let settings = settings_for_practice(settings);
    // A centerline may belong to two streets, so taking one street out can leave a finding on another.
    loop {
        let analysis = analysis_of(tables.clone(), &settings, progress)?;
        let mut faulty = BTreeSet::from_iter(analysis.findings().map(|finding| finding.feature));
        if faulty.is_empty() {
            return Ok(tables);
        }
        let streets = BTreeSet::from_iter(faulty.iter().map(|&feature| street_of(&analysis.model, feature)));
        faulty.extend(streets.into_iter().flat_map(|street| analysis.model.index.members(street).features()));
        for feature in faulty {
            tables[feature.layer].layer.delete(feature.row());
        }
    }
}

/// Adds the edits of one fault near a fishbone, and returns the feature that has it. Not every fishbone suits every kind.
fn spoil(edits: &mut Edits, kind: FaultKind, bone: &Bone, of_street: &[Bone]) -> Option<Feature> {
    let (model, road, side) = (edits.model, Feature::road(bone.side.road()), bone.side.side());
    let ends = |side: SideId| {
        model.range(side).span().map(|span| [span.low, span.high]).filter(|[low, high]| low < high)
    };
    let [from, to] = ends(bone.side)?;
    let on_its_side = BTreeSet::from_iter(
        of_street.iter().filter(|other| other.side == bone.side).map(|other| other.number),
    );
    match kind {
        // Only the order of several houses tells these two faults apart.
        FaultKind::Reversed | FaultKind::SwappedSides if on_its_side.len() < 3 => return None,
        FaultKind::Reversed => edits.reverse(road.row()).ok()?,
        FaultKind::SwappedSides => {
            for role in [Role::From, Role::To, Role::Parity] {
                if let [Some(left), Some(right)] =
                    [Side::Left, Side::Right].map(|side| model.roads().roles.field(role.on(side)))
                {
                    edits.swap(road, [left, right]).ok()?;
                }
            }
        }
        FaultKind::HighToLow => {
            let fields = [Role::From, Role::To].map(|role| model.roads().roles.field(role.on(side)));
            edits.swap(road, [fields[0]?, fields[1]?]).ok()?;
        }
        FaultKind::ShortRange => {
            set_range(edits, road, side, Some([from, *on_its_side.iter().rev().nth(1)?])).ok()?
        }
        FaultKind::Overlap => {
            let is_next = |other: &&Bone| {
                other.side.road() != road.row() && other.number > to && other.number.0 % 2 == to.0 % 2
            };
            let next = of_street.iter().filter(is_next).min_by_key(|other| other.number)?;
            ends(next.side).filter(|[low, _]| low.0 <= to.0 + 100)?;
            set_range(edits, road, side, Some([from, HouseNumber(next.number.0)])).ok()?;
        }
        FaultKind::Misspelled => {
            let (point, role) = (
                Feature::point(bone.point()),
                [Role::Name, Role::Street].into_iter().find(|&role| model.points().roles.has(role))?,
            );
            let name = model.points().text(role, point.row());
            let word =
                name.split(' ').rev().max_by_key(|word| word.len()).filter(|word| {
                    word.len() > 4 && word.bytes().all(|letter| letter.is_ascii_alphabetic())
                })?;
            edits.set_role(point, role, &name.replacen(word, &[&word[..2], &word[3..]].concat(), 1)).ok()?;
            return Some(point);
        }
    }
    Some(road)
}

/// Plants each fault on a street of its own, and returns the faults with the faulty layers.
pub fn plant(clean: &Analysis, recipe: &Recipe, progress: &Progress) -> Result<(Vec<Fault>, Tables)> {
    let (model, mut random) = (&clean.model, Rng::with_seed(recipe.seed));
    let mut streets = Vec::from_iter(model.index.groups().map(|(group, _)| group));
    streets.retain(|&street| {
        clean.outcome(street).bones.len() >= 3 && clean.outcome(street).findings.is_empty()
    });
    // Groups are numbered as threads come to them, and rows are the same everywhere.
    streets.sort_by_key(|&street| model.index.members(street).rows(Member::Point).min());
    random.shuffle(&mut streets);
    let (mut kinds, mut faulty, mut faults) =
        (Vec::from_iter(recipe.kinds.iter().copied()), clean.clone(), Vec::new());
    random.shuffle(&mut kinds);
    while faults.len() < recipe.faults && !kinds.is_empty() {
        progress.advance(0)?;
        let kind = kinds.remove(0);
        let try_on = |(place, &street): (usize, &GroupId)| {
            let mut bones = clean.outcome(street).bones.to_vec();
            bones.sort_by_key(Bone::point);
            let (mut edits, bone) = (Edits::new(model), bones[random.usize(..bones.len())]);
            let feature = spoil(&mut edits, kind, &bone, &bones)?;
            let (edits, mut tried) = (edits.finish().edits, faulty.clone());
            let (_, found) = tried.apply(&edits).differences();
            let is_its_own = |feature: Feature| street_of(model, feature) == street;
            let stays_on_it = found
                .iter()
                .map(|finding| finding.feature)
                .chain(edits.iter().filter_map(Edit::data_feature))
                .all(is_its_own);
            (!found.is_empty() && stays_on_it).then_some((
                place,
                Fault { kind, feature, street, edits },
                tried,
            ))
        };
        if let Some((place, fault, tried)) = streets.iter().enumerate().find_map(try_on) {
            streets.remove(place);
            faults.push(fault);
            kinds.push(kind);
            faulty = tried;
        }
    }
    if faults.len() < recipe.faults {
        bail!(
            "these layers have clean streets for only {} faults of those kinds; ask for fewer, or for other kinds",
            faults.len()
        );
    }
    Ok((faults, faulty.model.tables))
}

/// What a learner did about one fault, from the worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Handling {
    MadeWorse,
    Missed,
    /// The street was edited or marked as to be checked, but is not right yet.
    Found,
    Fixed,
}

impl Handling {
    pub fn title(self) -> &'static str {
        match self {
            Self::MadeWorse => "Made worse",
            Self::Missed => "Missed",
            Self::Found => "Found, not fixed",
            Self::Fixed => "Fixed",
        }
    }
}

/// A planted fault, and what the learner did about it.
pub struct ScoredFault {
    pub kind: FaultKind,
    pub place: String,
    /// What undoes the fault.
    pub answer: String,
    pub handling: Handling,
}

pub struct Score {
    pub faults: Vec<ScoredFault>,
    /// The names of the correct streets that were changed.
    pub spoiled_streets: Vec<String>,
}

impl Score {
    pub fn count(&self, handling: Handling) -> usize {
        self.faults.iter().filter(|fault| fault.handling == handling).count()
    }

    pub fn made_worse(&self) -> usize {
        self.count(Handling::MadeWorse) + self.spoiled_streets.len()
    }

    /// A fixed fault earns its whole share, and one that was only found a quarter. Each street made worse costs half a share.
    pub fn percent(&self) -> u32 {
        let quarters = (4 * self.count(Handling::Fixed) + self.count(Handling::Found))
            .saturating_sub(2 * self.made_worse());
        (25 * quarters / self.faults.len().max(1)) as u32
    }

    /// Scores the layers as a learner left them. `planted` is how the learner got them, with the rows of `clean`.
    pub fn of(
        clean: &Analysis,
        faults: &[Fault],
        planted: &Analysis,
        learners: &Analysis,
        progress: &Progress,
    ) -> Result<Self> {
        // Exceptions and forgiven differences fix nothing, so the layers are checked again without them.
        let now = analysis_of(learners.model.tables.clone(), &clean.model.settings, progress)?;
        let name = |model: &Model, feature: Feature| fold(&model.street_name(feature));
        let mut touched = BTreeMap::<String, Feature>::new();
        for id in [LayerId::Points, LayerId::Roads] {
            let [then, now_layer] = [planted, &now].map(|analysis| &analysis.model.tables[id].layer);
            for feature in (0..now_layer.rows).map(|row| Feature::new(id, row)) {
                let row = feature.row();
                if row >= then.rows {
                    touched
                        .extend((!now_layer.is_deleted(row)).then(|| (name(&now.model, feature), feature)));
                } else if now_layer.vertices(row) != then.vertices(row)
                    || then
                        .columns
                        .iter()
                        .zip(&now_layer.columns)
                        .any(|(old, new)| old.text(row) != new.text(row))
                {
                    touched.insert(name(&clean.model, feature), feature);
                }
            }
        }
        let flagged =
            learners.exceptions.iter().filter(|(_, _, note)| note.to_check).map(|(_, feature, _)| feature);
        let flagged = BTreeSet::from_iter(
            flagged
                .filter(|own| own.row() < clean.model.tables[own.layer].layer.rows)
                .map(|own| name(&clean.model, own)),
        );
        let handling = |fault: &Fault| {
            let (members, street) =
                (clean.model.index.members(fault.street), name(&clean.model, fault.feature));
            let is_intact = |row: usize| {
                let [was, is] = [clean, &now].map(|analysis| analysis.model.points());
                (was.layer.point(row), was.number_text(row)) == (is.layer.point(row), is.number_text(row))
            };
            let is_right = |analysis: &Analysis, row: usize| {
                let sides =
                    |analysis: &Analysis| Vec::from_iter(analysis.bones_of(row).iter().map(|bone| bone.side));
                let has_its_name =
                    name(&analysis.model, Feature::point(row)) == name(&clean.model, Feature::point(row));
                has_its_name
                    && sides(analysis) == sides(clean)
                    && analysis.status_of(row) != Status::Misordered
            };
            let wrong_in = |analysis: &Analysis| {
                members.rows(Member::Point).filter(|&row| !is_right(analysis, row)).count()
            };
            if !members.rows(Member::Point).all(is_intact) || wrong_in(&now) > wrong_in(planted) {
                Handling::MadeWorse
            } else if wrong_in(&now) == 0
                && members.features().all(|feature| now.findings_on(feature).is_empty())
            {
                Handling::Fixed
            } else if touched.contains_key(&street) || flagged.contains(&street) {
                Handling::Found
            } else {
                Handling::Missed
            }
        };
        let scored = faults
            .iter()
            .map(|fault| ScoredFault {
                kind: fault.kind,
                place: clean.model.label(fault.feature),
                answer: fault.answer(&clean.model),
                handling: handling(fault),
            })
            .collect();
        touched.retain(|street, _| faults.iter().all(|fault| name(&clean.model, fault.feature) != *street));
        Ok(Self { faults: scored, spoiled_streets: touched.into_keys().collect() })
    }
}
