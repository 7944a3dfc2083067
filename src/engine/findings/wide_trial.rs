//! Tries the fixes that apply to a whole layer, such as respelling a street type or forgiving a difference. Most
//! streets keep their fishbones under such a fix, so they are not fully re-checked.

use std::sync::Arc;

use foldhash::HashSet;
use rayon::prelude::*;

use super::{Analysis, Change, NO_OUTCOME};
use crate::data::schema::{Behavior, Feature, LayerId, NAME_PARTS, Role};
use crate::engine::checks;
use crate::engine::edit::Edit;
use crate::engine::index::{Allowance, Allowances, GroupId, Key, Member, Model, Settings};
use crate::support::progress::Progress;

/// The edits of one fix, divided into those that were tried quickly and those that still need a full trial.
pub(super) struct Respelling {
    /// The effect of the edits that leave their streets with the same rows and house numbers.
    pub change: Change,
    pub other_edits: Vec<Edit>,
}

impl Analysis {
    /// Returns the edited point or centerline if the edit changes only a street name or a parity.
    fn respelled_feature(&self, edit: &Edit) -> Option<Feature> {
        let Edit::Cell { feature, field, .. } = *edit else { return None };
        let table = &self.model.tables[feature.layer];
        let is_of_the_name = match table.roles.role_of(field) {
            Some(role) if NAME_PARTS.contains(&role) || role == Role::Parity => true,
            // A composed field or a street code only repeats what the name says.
            None | Some(Role::Street) => {
                matches!(table.behaviors.of(field), Behavior::Composed(_) | Behavior::StreetCode)
            }
            Some(_) => false,
        };
        (is_of_the_name && matches!(feature.layer, LayerId::Points | LayerId::Roads)).then_some(feature)
    }

    /// Tries edits of street names and parities, or returns `None` if any edit is of another kind.
    ///
    /// No fishbone changes on a street whose rows all get the same new name, or whose sides get the parity that they
    /// were already assumed to have. On such streets only the single-row checks are run.
    pub(super) fn try_respelling(&self, edits: &[Edit]) -> Option<Respelling> {
        let mut features: Vec<Feature> =
            edits.iter().map(|edit| self.respelled_feature(edit)).collect::<Option<_>>()?;
        features.par_sort_unstable();
        features.dedup();
        let mut after = self.model.clone();
        for edit in edits {
            if let Edit::Cell { feature, field, new, .. } = edit {
                after.tables[feature.layer].layer.set(feature.row(), *field, new.as_deref());
            }
        }
        let intact = after.keep_streets(&features);
        let outcomes = intact
            .par_iter()
            .map(|&group| [&self.model, &after].map(|model| Arc::new(self.check_rows_alone(model, group))))
            .collect();
        let intact = HashSet::from_iter(intact);
        let is_other = |edit: &&Edit| {
            let street = edit.feature().and_then(|feature| self.model.index.groups_of(feature).next());
            street.is_none_or(|street| !intact.contains(&street))
        };
        Some(Respelling {
            change: Change::of_everything(outcomes),
            other_edits: edits.iter().filter(is_other).cloned().collect(),
        })
    }

    fn check_rows_alone(&self, model: &Model, group: GroupId) -> checks::Outcome {
        let is_excepted = |finding: &_| {
            checks::finding_notes::on(&self.exceptions, model, finding).is_some_and(|note| !note.to_check)
        };
        checks::run_on_single_rows(model, group, &self.checks, is_excepted)
    }

    /// Returns what a different set of allowances would do to the findings. Where possible, only the groups that gain
    /// or lose rows are checked.
    pub(super) fn try_allowances(&self, allowances: &Allowances) -> Change {
        let mut differing = allowances.0.symmetric_difference(&self.model.settings.allowances.0);
        let is_of_telephones = differing.clone().any(Allowance::is_of_telephones);
        if differing.any(|one| matches!(one, Allowance::DescendingRanges | Allowance::CountLeftOut)) {
            return self.afresh(allowances).1;
        }
        let settings = Settings { allowances: allowances.clone(), ..Settings::clone(&self.model.settings) };
        let mut after = self.clone();
        after.model = (self.model.regrouped(Arc::new(settings), &Progress::default()))
            .expect("only cancelling fails, and nobody else holds this progress");
        let groups = Vec::from_iter(after.model.index.groups().map(|(group, _)| group));
        let twin_of = |&group: &GroupId| match after.model.index.key(group) {
            Key::Legacy(_) if is_of_telephones => None,
            _ => self.equivalent_group(&after.model, group),
        };
        let twins: Vec<_> = groups.par_iter().map(twin_of).collect();
        let unchanged: HashSet<GroupId> = twins.iter().flatten().copied().collect();
        let old = self.model.index.groups().filter(|(group, _)| !unchanged.contains(group));
        let mut outcomes =
            Vec::from_iter(old.map(|(group, _)| [self.outcome(group).clone(), NO_OUTCOME.clone()]));
        let new = groups.into_par_iter().zip(twins).filter(|(_, twin)| twin.is_none());
        outcomes.par_extend(new.map(|(group, _)| [NO_OUTCOME.clone(), Arc::new(after.check(group))]));
        Change::of_everything(outcomes)
    }

    /// Returns the group of this analysis that has the same findings as `group` has in the `other` model, apart from
    /// their reasons.
    fn equivalent_group(&self, other: &Model, group: GroupId) -> Option<GroupId> {
        let (index, members) = (&self.model.index, other.index.members(group));
        let (member, row) =
            Member::ALL.into_iter().find_map(|member| Some((member, members.rows(member).next()?)))?;
        let twin = index.groups_of(Feature::new(member.layer(), row)).find(|&own| {
            std::mem::discriminant(&index.key(own)) == std::mem::discriminant(&other.index.key(group))
                && index.members(own) == members
        })?;
        let outcome = self.outcome(twin);
        let mut unplaced = outcome.boneless.iter().chain(outcome.left_out.iter().map(|(point, _)| point));
        let is_judged_alike = |&point: &u32| {
            index.numbers(Member::Point, point as usize).house().is_some_and(|number| number.0 > 0)
                || self.model.left_out_unnumbered(point as usize) == other.left_out_unnumbered(point as usize)
        };
        let has_contacts = members.sides().any(|side| !other.network.contacts_of(side.road()).is_empty());
        (unplaced.all(is_judged_alike) && !has_contacts).then_some(twin)
    }
}
