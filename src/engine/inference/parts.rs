//! Putting a street name together from a name field and the fields that hold its other parts.

use super::layer_sample::{LayerSample, best_of, share_of};
use super::profile::{has_type, is_direction, is_post_modifier, is_pre_modifier, is_pre_type, is_type};
use super::spelling::{Name, Speller, Spelling};
use crate::data::address::nena::Domain;
use crate::data::schema::aliases::{Fit, Rank, names_something_else};
use crate::data::schema::{LayerKind, NAME_PARTS, Role, Slot};

/// A field that could be one part of the name.
#[derive(Clone, Copy)]
struct Part {
    role: Role,
    field: usize,
    /// How its name proposes the role, if it does.
    rank: Option<Rank>,
}

impl Part {
    fn is_plainly_named(&self) -> bool {
        self.rank.is_some_and(|rank| rank.fit != Fit::Maybe)
    }
}

/// The parts that a layer has settled, and the fields that could be the others.
pub struct Parts {
    settled: Vec<(Role, usize)>,
    candidates: Vec<Part>,
}

/// The share of a field's values that look like the part.
fn fitting(sample: &LayerSample, role: Role, field: usize) -> f64 {
    let profile = &sample.profiles[field];
    match role {
        Role::PreDirection | Role::PostDirection => profile.share(is_direction),
        Role::PostType => profile.share(is_type),
        Role::PreType => profile.share(is_pre_type),
        Role::PreModifier => profile.share(is_pre_modifier),
        Role::PostModifier => profile.share(is_post_modifier),
        _ => profile.share(|value| Domain::Separator.allows(value)),
    }
}

impl Parts {
    pub fn of(sample: &LayerSample) -> Self {
        let mut parts = Self { settled: Vec::new(), candidates: Vec::new() };
        for role in NAME_PARTS.into_iter().filter(|&role| role != Role::Name) {
            parts.settled.extend(sample.field(role).map(|field| (role, field)));
            if !sample.is_open(role) {
                continue;
            }
            for (field, rank) in sample.ranks(role).into_iter().enumerate() {
                let part = Part { role, field, rank };
                if sample.is_free(field) && Self::could_be(sample, &part) {
                    parts.candidates.push(part);
                }
            }
        }
        parts
    }

    fn could_be(sample: &LayerSample, part: &Part) -> bool {
        let profile = &sample.profiles[part.field];
        if profile.is_empty() {
            // A telephone table's empty field is still where a corrected part goes.
            let is_wanted = match sample.kind {
                LayerKind::Ali => true,
                LayerKind::Msag => part.role == Role::PreDirection,
                LayerKind::Points | LayerKind::Roads | LayerKind::Boundary => false,
            };
            return (is_wanted || sample.layer.rows == 0) && part.is_plainly_named();
        }
        let needed = match part.role {
            _ if profile.is_flag() => return false,
            // An office's own abbreviations are in no table.
            Role::PostType if part.is_plainly_named() => 0.2,
            Role::PostType => 0.5,
            Role::PreDirection | Role::PostDirection if part.is_plainly_named() => 0.5,
            _ if part.is_plainly_named() => 0.0,
            _ => 0.8,
        };
        fitting(sample, part.role, part.field) >= needed
    }

    /// Whether a field could be a type or a direction, and so is no name.
    pub fn claims(&self, sample: &LayerSample, field: usize) -> bool {
        self.candidates.iter().any(|part| {
            part.field == field && (part.is_plainly_named() || fitting(sample, part.role, field) >= 0.9)
        })
    }

    /// The spelling that the fields' names and values suggest around a name field.
    pub fn assemble(&self, sample: &LayerSample, speller: &Speller, core: usize) -> Spelling {
        let mut spelling = Spelling::of(Role::Name, core);
        for &(role, field) in &self.settled {
            spelling = spelling.with(role, Some(field));
        }
        let is_whole = sample.profiles[core].share(has_type) >= 0.5;
        let usable: Vec<Part> = self
            .candidates
            .iter()
            .copied()
            .filter(|part| part.field != core && speller.repeats(core, part.role, part.field) < 0.5)
            .collect();
        let is_unused = |spelling: &Spelling, part: &Part| {
            spelling.field(part.role).is_none()
                && spelling.parts().iter().all(|&(_, field)| field != part.field)
        };
        let mut named: Vec<&Part> = usable.iter().filter(|part| part.rank.is_some()).collect();
        named.sort_by_key(|part| (part.rank, Self::is_out_of_order(part, core)));
        for part in named {
            // Beside whole names, a field called TYPE is the class of the road, and a rare part is most likely in them.
            let is_wanted = match part.role {
                _ if !is_whole => true,
                Role::PostType => part.is_plainly_named() && !Self::follows_a_type(sample, core, part.field),
                Role::PreDirection | Role::PostDirection => {
                    sample.profiles[part.field].filled > 0.0 || sample.kind.is_telephone()
                }
                _ => false,
            };
            if is_wanted && is_unused(&spelling, part) {
                spelling = spelling.with(part.role, Some(part.field));
            }
        }
        if is_whole || sample.is_nena {
            return spelling;
        }
        for _ in 0..NAME_PARTS.len() {
            let open = usable.iter().filter(|part| is_unused(&spelling, part));
            match best_of(open, 0.0, |part| Self::worth_unnamed(sample, speller, &spelling, part)) {
                Some(part) => spelling = spelling.with(part.role, Some(part.field)),
                None => break,
            }
        }
        spelling
    }

    /// Returns whether a field is mostly filled on rows whose name has a type already, as a road's class is.
    fn follows_a_type(sample: &LayerSample, core: usize, field: usize) -> bool {
        let filled = sample.rows.iter().filter(|&&row| !sample.text(field, row).is_empty());
        share_of(filled, |&row| has_type(&crate::data::address::fold(sample.text(core, row)))) >= 0.5
    }

    /// Whether a part's field stands on the other side of the name field than its role would.
    fn is_out_of_order(part: &Part, core: usize) -> bool {
        (part.role < Role::Name) != (part.field < core)
    }

    /// How well a field suits a part by its values alone. Negative if it should not be taken unwitnessed.
    fn worth_unnamed(sample: &LayerSample, speller: &Speller, spelling: &Spelling, part: &Part) -> f64 {
        let profile = &sample.profiles[part.field];
        let own = speller.names(&Spelling::of(Role::Name, part.field));
        let is_copy = spelling.parts().iter().any(|&(_, field)| {
            let pairs = own.iter().zip(speller.names(&Spelling::of(Role::Name, field)));
            share_of(pairs.filter(|(own, _)| own.loose != 0), |(own, other)| own.loose == other.loose) > 0.8
        });
        let has_type_too = || {
            let Some(post_type) = spelling.field(Role::PostType) else { return 0.0 };
            let filled = sample.rows.iter().filter(|&&row| !sample.text(part.field, row).is_empty());
            share_of(filled, |&row| !sample.text(post_type, row).is_empty())
        };
        let is_plausible = match part.role {
            Role::PostType => profile.filled >= 0.3,
            Role::PreDirection | Role::PostDirection => !profile.is_constant(),
            Role::PreType => profile.filled < 0.3 && has_type_too() < 0.5,
            _ => profile.filled < 0.2,
        };
        if !is_plausible || is_copy || names_something_else(sample.name(part.field)) {
            return -1.0;
        }
        let same_case = profile.has_small_letters == sample.profiles[spelling.core()].has_small_letters;
        // A road class has few of the types, and one street may be of several classes.
        let breadth =
            if part.role == Role::PostType { 2.0 + profile.distinct().min(12) as f64 / 12.0 } else { 0.0 };
        let is_in_order = !Self::is_out_of_order(part, spelling.core());
        fitting(sample, part.role, part.field)
            + breadth
            + 0.5 * f64::from(same_case)
            + 0.2 * profile.filled
            + 0.05 * f64::from(is_in_order)
    }

    /// Changes one part at a time for as long as that raises the score. A plainly named part is never dropped,
    /// since a layer that lacks it has a fault.
    pub fn improve(
        &self,
        speller: &Speller,
        start: &Spelling,
        score: impl Fn(&[Name]) -> f64,
    ) -> (f64, Spelling) {
        let mut best = (score(&speller.names(start)), start.clone());
        if start.is_address() {
            return best;
        }
        let is_kept = |role: Role, field: usize| {
            self.settled.contains(&(role, field))
                || self
                    .candidates
                    .iter()
                    .any(|part| (part.role, part.field) == (role, field) && part.is_plainly_named())
        };
        loop {
            let current = best.1.clone();
            for changed in self.changes(&current) {
                let keeps_all = current
                    .parts()
                    .iter()
                    .all(|&(role, field)| !is_kept(role, field) || changed.field(role) == Some(field));
                if keeps_all && changed != current {
                    let score = score(&speller.names(&changed));
                    if score > best.0 + 1e-9 {
                        best = (score, changed);
                    }
                }
            }
            if best.1 == current {
                return best;
            }
        }
    }

    /// The spellings that are one step from this one.
    fn changes(&self, spelling: &Spelling) -> Vec<Spelling> {
        let mut changes = Vec::new();
        for part in self.candidates.iter().filter(|part| part.field != spelling.core()) {
            changes.push(spelling.with(part.role, Some(part.field)));
        }
        for &(role, _) in spelling.parts().iter().filter(|(role, _)| *role != Role::Name) {
            changes.push(spelling.with(role, None));
        }
        if let (Some(pre), Some(post)) =
            (spelling.field(Role::PreDirection), spelling.field(Role::PostDirection))
        {
            changes.push(spelling.with(Role::PreDirection, Some(post)).with(Role::PostDirection, Some(pre)));
        }
        changes
    }

    /// The parts of a spelling that no name proposes.
    pub fn unnamed(&self, spelling: &Spelling) -> Vec<(Slot, usize)> {
        let unnamed = self
            .candidates
            .iter()
            .filter(|part| part.rank.is_none() && spelling.field(part.role) == Some(part.field));
        unnamed.map(|part| (part.role.into(), part.field)).collect()
    }
}
