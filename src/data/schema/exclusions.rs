//! Decides which rows are left out of the checks, such as retired, proposed and expired rows and mileposts.

use std::collections::BTreeMap;

use chrono::NaiveDate;
use rayon::prelude::*;

use super::{Role, Table};
use crate::data::address::fold;
use crate::data::address::shell_records::{is_shell_class, is_shell_name};
use crate::data::layer::ValueId;

/// The reason that a row is left out of the checks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, strum::EnumCount, strum::EnumIter)]
pub enum LeftOut {
    Retired,
    Proposed,
    Expired,
    NotYetEffective,
    NotSubmitted,
    Milepost,
    Placeholder,
    NotARoad,
    /// An MSAG or ALI record that only routes wireless, VoIP, foreign-exchange or default calls.
    NoAddress,
}

/// The roles whose values can leave a row out of every check.
const EXCLUDING_ROLES: [Role; 5] = [Role::Status, Role::Expire, Role::Effective, Role::Submit, Role::IsRoad];

const EXCLUDING_TELEPHONE_ROLES: [Role; 4] =
    [Role::ClassOfService, Role::Street, Role::Address, Role::MsagCommunity];

impl LeftOut {
    /// Returns the name used in output files.
    pub fn code(self) -> &'static str {
        match self {
            Self::Retired => "retired",
            Self::Proposed => "proposed",
            Self::Expired => "expired",
            Self::NotYetEffective => "not-yet-effective",
            Self::NotSubmitted => "not-submitted",
            Self::Milepost => "milepost",
            Self::Placeholder => "no-number",
            Self::NotARoad => "not-a-road",
            Self::NoAddress => "no-address",
        }
    }

    /// Returns the words that complete “the point is” or “3 points that are”.
    pub fn phrase(self) -> &'static str {
        match self {
            Self::Retired => "retired",
            Self::Proposed => "proposed or pending",
            Self::Expired => "expired",
            Self::NotYetEffective => "not yet effective",
            Self::NotSubmitted => "not to be submitted",
            Self::Milepost => "at a milepost, with no number",
            Self::Placeholder => "without a number",
            Self::NotARoad => "marked as no road",
            Self::NoAddress => "for wireless, VoIP, foreign-exchange or default routing",
        }
    }

    /// Returns the reason that an uppercase status value clearly states, such as RETIRED. Ambiguous codes give
    /// `None`.
    pub fn of_status(status: &str) -> Option<Self> {
        const FEATURE_WORDS: [&str; 6] = ["ADDRESS", "POINT", "ROAD", "STREET", "SEGMENT", "CONSTRUCTION"];
        // "2 - Retired" and "Proposed road" are clear. "Pending review" and "Not retired" are not.
        let mut words = status
            .split(|letter: char| !letter.is_alphabetic())
            .filter(|word| word.len() > 1 && !FEATURE_WORDS.contains(word));
        let (Some(word), None) = (words.next(), words.next()) else { return None };
        match word {
            "RETIRED" | "INACTIVE" | "OBSOLETE" | "DELETED" | "DECOMMISSIONED" | "VACATED" => {
                Some(Self::Retired)
            }
            "PROPOSED" | "PENDING" | "PLANNED" | "FUTURE" => Some(Self::Proposed),
            "EXPIRED" => Some(Self::Expired),
            _ => None,
        }
    }
}

/// Parses the day from a date or a timestamp. Dates up to 1970-01-01 give `None`, since databases store them in place
/// of a blank.
pub fn parse_day(text: &str) -> Option<NaiveDate> {
    let day = text.trim().split([' ', 'T']).next()?;
    let formats = ["%Y-%m-%d", "%Y/%m/%d", "%m/%d/%Y", "%Y%m%d"];
    let date = formats.iter().find_map(|format| NaiveDate::parse_from_str(day, format).ok())?;
    Some(date).filter(|&date| Some(date) > NaiveDate::from_ymd_opt(1970, 1, 1))
}

/// Returns whether a flag is N, NO or FALSE, in any letter case.
pub fn says_no(flag: &str) -> bool {
    ["N", "NO", "FALSE"].iter().any(|no| no.eq_ignore_ascii_case(flag.trim()))
}

/// Returns why a value of one of the excluding roles leaves its row out of every check on the given day, if it does.
fn verdict(role: Role, value: &str, today: NaiveDate) -> Option<LeftOut> {
    match role {
        Role::Status => LeftOut::of_status(&fold(value)),
        Role::Expire => parse_day(value).filter(|&expiry| expiry < today).map(|_| LeftOut::Expired),
        Role::Effective => parse_day(value).filter(|&start| start > today).map(|_| LeftOut::NotYetEffective),
        Role::IsRoad => says_no(value).then_some(LeftOut::NotARoad),
        Role::ClassOfService => is_shell_class(&fold(value)).then_some(LeftOut::NoAddress),
        Role::Street | Role::Address | Role::MsagCommunity => {
            is_shell_name(&fold(value)).then_some(LeftOut::NoAddress)
        }
        _ => says_no(value).then_some(LeftOut::NotSubmitted),
    }
}

impl Table {
    fn excluding_roles(&self) -> &'static [Role] {
        if self.kind().is_telephone() { &EXCLUDING_TELEPHONE_ROLES } else { &EXCLUDING_ROLES }
    }

    /// Returns whether a role's value is the whole of what it names. WIRELESS is a street's name if its type follows in
    /// another field.
    fn stands_alone(&self, role: Role, row: usize) -> bool {
        role != Role::Street || self.text(Role::PostType, row).trim().is_empty()
    }

    /// Returns why a row is left out of every check on the given day, if it is.
    pub fn left_out(&self, row: usize, today: NaiveDate) -> Option<LeftOut> {
        let roles = self.excluding_roles().iter().filter(|&&role| self.stands_alone(role, row));
        roles.into_iter().find_map(|&role| verdict(role, self.text(role, row), today))
    }

    /// Returns the rows that are left out of every check on the given day, in row order, each with its reason.
    pub fn left_out_rows(&self, today: NaiveDate) -> Vec<(usize, LeftOut)> {
        let mut rows = BTreeMap::new();
        for &role in self.excluding_roles() {
            let Some(column) = self.roles.field(role).map(|field| &self.layer.columns[field]) else {
                continue;
            };
            let ids = (0..column.dictionary().len() as ValueId).into_par_iter();
            let verdicts: Vec<_> = ids.map(|id| verdict(role, column.dictionary().get(id), today)).collect();
            if verdicts.iter().any(Option::is_some) {
                for row in 0..self.layer.rows {
                    if let Some(why) = verdicts[column.id(row) as usize]
                        && self.stands_alone(role, row)
                    {
                        rows.entry(row).or_insert(why);
                    }
                }
            }
        }
        rows.into_iter().collect()
    }

    pub fn has_milepost(&self, row: usize) -> bool {
        // A numeric field has 0 for blank.
        let milepost = self.text(Role::Milepost, row).trim();
        !milepost.is_empty() && milepost.parse() != Ok(0.0)
    }
}
