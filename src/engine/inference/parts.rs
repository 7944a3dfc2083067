//! Works out which fields hold the parts of a street name, such as its directions and type, around a base name field.

use super::layer_sample::{LayerSample, best_of, share_of};
use super::profile::{has_type, is_direction, is_post_modifier, is_pre_modifier, is_pre_type, is_type};
use super::spelling::{Name, Speller, Spelling};
use crate::data::nena::is_separator;
use crate::data::schema::aliases::{Fit, Rank, names_something_else};
use crate::data::schema::{LayerKind, NAME_PARTS, Role, Slot};

/// A field that could be one part of the name.
#[derive(Clone, Copy)]
struct Part {
    role: Role,
    field: usize,
    /// How well the field's name matches the role, if at all.
    rank: Option<Rank>,
}

impl Part {
    fn is_plainly_named(&self) -> bool {
        self.rank.is_some_and(|rank| rank.fit != Fit::Maybe)
    }
}

/// The name parts that a layer has already been assigned, and the fields that could hold the others.
pub struct Parts {
    settled: Vec<(Role, usize)>,
    candidates: Vec<Part>,
}

/// Returns the share of a field's values that look like the given name part.
fn share_fitting(sample: &LayerSample, role: Role, field: usize) -> f64 {
    let profile = &sample.profiles[field];
    match role {
        Role::PreDirection | Role::PostDirection => profile.share(is_direction),
        Role::PostType => profile.share(is_type),
        Role::PreType => profile.share(is_pre_type),
        Role::PreModifier => profile.share(is_pre_modifier),
        Role::PostModifier => profile.share(is_post_modifier),
        _ => profile.share(is_separator),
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

    /// Returns whether enough of a field's values suit a part. A plainly named field needs fewer.
    fn could_be(sample: &LayerSample, part: &Part) -> bool {
        const LEAST_FOR_NAMED_TYPE: f64 = 0.2;
        const LEAST_FOR_TYPE: f64 = 0.5;
        const LEAST_FOR_NAMED_DIRECTION: f64 = 0.5;
        const LEAST_FOR_OTHERS: f64 = 0.8;
        let profile = &sample.profiles[part.field];
        if profile.is_empty() {
            // A telephone table's empty field is still where a corrected part goes.
            let is_wanted = match sample.kind {
                LayerKind::Ali => true,
                LayerKind::Msag => part.role == Role::PreDirection,
                LayerKind::Points | LayerKind::Roads | LayerKind::Boundary | LayerKind::Other => false,
            };
            return (is_wanted || sample.layer.rows == 0) && part.is_plainly_named();
        }
        let needed = match part.role {
            _ if profile.is_flag() => return false,
            // Local abbreviations of street types are not in the standard tables.
            Role::PostType if part.is_plainly_named() => LEAST_FOR_NAMED_TYPE,
            Role::PostType => LEAST_FOR_TYPE,
            Role::PreDirection | Role::PostDirection if part.is_plainly_named() => LEAST_FOR_NAMED_DIRECTION,
            _ if part.is_plainly_named() => 0.0,
            _ => LEAST_FOR_OTHERS,
        };
        share_fitting(sample, part.role, part.field) >= needed
    }

    /// Returns whether a field is clearly a part such as a type or a direction, and so cannot be the name itself.
    pub fn claims(&self, sample: &LayerSample, field: usize) -> bool {
        const LEAST_SHARE: f64 = 0.9;
        self.candidates.iter().any(|part| {
            part.field == field
                && (part.is_plainly_named() || share_fitting(sample, part.role, field) >= LEAST_SHARE)
        })
    }

    /// Returns the spelling that field names and values suggest around the name field `core`.
    pub fn assemble(&self, sample: &LayerSample, speller: &Speller, core: usize) -> Spelling {
        const LEAST_TYPES_IN_FULL_NAMES: f64 = 0.5;
        /// A part that the name field repeats this often is already in the name.
        const MOST_REPEATED: f64 = 0.5;
        let mut spelling = Spelling::of(Role::Name, core);
        for &(role, field) in &self.settled {
            spelling = spelling.with(role, Some(field));
        }
        let is_whole = sample.profiles[core].share(has_type) >= LEAST_TYPES_IN_FULL_NAMES;
        let usable: Vec<Part> = self
            .candidates
            .iter()
            .copied()
            .filter(|part| part.field != core && speller.repeats(core, part.role, part.field) < MOST_REPEATED)
            .collect();
        let is_unused = |spelling: &Spelling, part: &Part| {
            spelling.field(part.role).is_none()
                && spelling.parts().iter().all(|&(_, field)| field != part.field)
        };
        let mut named: Vec<&Part> = usable.iter().filter(|part| part.rank.is_some()).collect();
        named.sort_by_key(|part| (part.rank, Self::is_out_of_order(part, core)));
        for part in named {
            // Next to full names, a field called TYPE is the road class, and rare parts are probably in the name.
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
            match best_of(open, 0.0, |part| Self::score_by_values(sample, speller, &spelling, part)) {
                Some(part) => spelling = spelling.with(part.role, Some(part.field)),
                None => break,
            }
        }
        spelling
    }

    /// Returns whether a field is mostly filled on rows whose name has a type already, as a road's class is.
    fn follows_a_type(sample: &LayerSample, core: usize, field: usize) -> bool {
        const LEAST_SHARE: f64 = 0.5;
        let filled = sample.rows.iter().filter(|&&row| !sample.text(field, row).is_empty());
        share_of(filled, |&row| has_type(&crate::data::address::fold(sample.text(core, row)))) >= LEAST_SHARE
    }

    /// Returns whether a part's column is on the unexpected side of the name column, such as a post type before it.
    fn is_out_of_order(part: &Part, core: usize) -> bool {
        let belongs_before =
            matches!(part.role, Role::PreModifier | Role::PreDirection | Role::PreType | Role::Separator);
        belongs_before != (part.field < core)
    }

    /// Returns how well a field suits a part by its values alone. The score is negative if the field should not be
    /// used without confirmation from another column or layer.
    fn score_by_values(sample: &LayerSample, speller: &Speller, spelling: &Spelling, part: &Part) -> f64 {
        const COPY_SHARE: f64 = 0.8;
        const POST_TYPE_LEAST_FILLED: f64 = 0.3;
        const PRE_TYPE_MOST_FILLED: f64 = 0.3;
        const PRE_TYPE_MOST_WITH_POST_TYPE: f64 = 0.5;
        const OTHERS_MOST_FILLED: f64 = 0.2;
        const POST_TYPE_BONUS: f64 = 2.0;
        const ENOUGH_TYPES: usize = 12;
        const SAME_CASE_BONUS: f64 = 0.5;
        const FILLED_WEIGHT: f64 = 0.2;
        const IN_ORDER_BONUS: f64 = 0.05;
        let profile = &sample.profiles[part.field];
        let own = speller.names(&Spelling::of(Role::Name, part.field));
        let is_copy = spelling.parts().iter().any(|&(_, field)| {
            let pairs = own.iter().zip(speller.names(&Spelling::of(Role::Name, field)));
            share_of(pairs.filter(|(own, _)| own.loose != 0), |(own, other)| own.loose == other.loose)
                > COPY_SHARE
        });
        let has_type_too = || {
            let Some(post_type) = spelling.field(Role::PostType) else { return 0.0 };
            let filled = sample.rows.iter().filter(|&&row| !sample.text(part.field, row).is_empty());
            share_of(filled, |&row| !sample.text(post_type, row).is_empty())
        };
        let is_plausible = match part.role {
            Role::PostType => profile.filled >= POST_TYPE_LEAST_FILLED,
            Role::PreDirection | Role::PostDirection => !profile.is_constant(),
            Role::PreType => {
                profile.filled < PRE_TYPE_MOST_FILLED && has_type_too() < PRE_TYPE_MOST_WITH_POST_TYPE
            }
            _ => profile.filled < OTHERS_MOST_FILLED,
        };
        if !is_plausible || is_copy || names_something_else(sample.name(part.field)) {
            return -1.0;
        }
        let same_case = profile.has_small_letters == sample.profiles[spelling.core()].has_small_letters;
        // A road class field also holds words like street types, but only a few different ones.
        let breadth = if part.role == Role::PostType {
            POST_TYPE_BONUS + profile.distinct().min(ENOUGH_TYPES) as f64 / ENOUGH_TYPES as f64
        } else {
            0.0
        };
        let is_in_order = !Self::is_out_of_order(part, spelling.core());
        share_fitting(sample, part.role, part.field)
            + breadth
            + SAME_CASE_BONUS * f64::from(same_case)
            + FILLED_WEIGHT * profile.filled
            + IN_ORDER_BONUS * f64::from(is_in_order)
    }

    /// Changes one part at a time for as long as that raises the score, and returns the best score and spelling. A
    /// plainly named part is never dropped, since the other layer's lack of it is an error to report.
    pub fn improve(
        &self,
        speller: &Speller,
        start: &Spelling,
        score: impl Fn(&[Name]) -> f64,
    ) -> (f64, Spelling) {
        const LEAST_GAIN: f64 = 1e-9;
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
                    if score > best.0 + LEAST_GAIN {
                        best = (score, changed);
                    }
                }
            }
            if best.1 == current {
                return best;
            }
        }
    }

    /// Returns the spellings one step from this one: a part set, a part dropped, or the two directions swapped.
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

    /// Returns the parts of a spelling whose field names do not suggest their roles.
    pub fn unnamed(&self, spelling: &Spelling) -> Vec<(Slot, usize)> {
        let unnamed = self
            .candidates
            .iter()
            .filter(|part| part.rank.is_none() && spelling.field(part.role) == Some(part.field));
        unnamed.map(|part| (part.role.into(), part.field)).collect()
    }
}
