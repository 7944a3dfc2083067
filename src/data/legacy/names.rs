//! Runs the name analyzer over a table, analyzing identical names only once.

use foldhash::HashMap;
use rayon::prelude::*;

use super::{Analyzer, Record, Verdict};
use crate::data::address::KnownParts;
use crate::data::address::words::direction;
use crate::data::address::{Numbering, Side, fold, tidy};
use crate::data::legacy;
use crate::data::schema::{Role, Table};

const WITHOUT_VECTOR: [Role; 3] = [Role::Street, Role::PostType, Role::PostDirection];

/// All that the analyzer's verdict on a row depends on.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Spelling {
    pub name: String,
    pub vector: String,
    uses_vector: bool,
    /// Whether an intersection has a range. It is false for every other name.
    has_range: bool,
    known: KnownParts,
}

/// A table, with everything needed to analyze its names.
#[derive(Clone, Copy)]
pub struct Judge<'a> {
    pub table: &'a Table,
    pub analyzer: Analyzer<'a>,
    /// What is known of the parts of a row's name.
    pub known: &'a (dyn Fn(usize) -> KnownParts + Sync),
}

impl Spelling {
    fn of(Judge { table, analyzer, known }: Judge, row: usize) -> Self {
        let (name, vector) = match table.name_roles() {
            roles if table.kind().is_telephone() && roles.len() > 1 => {
                (table.spell(&WITHOUT_VECTOR, row), table.text(Role::PreDirection, row))
            }
            roles => (table.spell(roles, row), ""),
        };
        let is_number = |role: Role| {
            Numbering::Plain
                .parse(table.text(role.on(Side::Left), row))
                .is_some_and(|parsed| parsed.number.0 > 0)
        };
        Self {
            has_range: name.contains('&') && [Role::From, Role::To].into_iter().any(is_number),
            name: name.to_uppercase(),
            known: known(row),
            vector: fold(vector),
            uses_vector: analyzer.uses_vector(legacy::community(table, Some(Side::Left), row)),
        }
    }
}

pub fn verdict(judge: Judge, row: usize) -> Verdict {
    let spelling = Spelling::of(judge, row);
    judge.analyzer.analyze(Record {
        name: &spelling.name,
        vector: &spelling.vector,
        community: legacy::community(judge.table, Some(Side::Left), row),
        has_range: spelling.has_range,
        known: spelling.known,
        routes: Some(&judge.table.route_habits),
    })
}

/// The rows that share one spelling.
#[derive(Clone)]
pub struct Name {
    pub spelling: Spelling,
    pub verdict: Verdict,
    pub rows: Vec<usize>,
}

/// Analyzes each distinct spelling among `rows`, in the order of first appearance.
pub fn analyze(judge: Judge, rows: impl Iterator<Item = usize>) -> Vec<Name> {
    let (mut places, mut groups) =
        (HashMap::<Spelling, usize>::default(), Vec::<(Spelling, Vec<usize>)>::new());
    for row in rows {
        let place = *places.entry(Spelling::of(judge, row)).or_insert_with_key(|spelling| {
            groups.push((spelling.clone(), Vec::new()));
            groups.len() - 1
        });
        groups[place].1.push(row);
    }
    groups
        .into_par_iter()
        .with_min_len(64)
        .map(|(spelling, rows)| Name { verdict: verdict(judge, rows[0]), spelling, rows })
        .collect()
}

/// Returns the cells that make an MSAG or ALI row read as `vector` and `street`. A table with no direction field keeps the
/// direction in its name.
pub fn cells(table: &Table, row: usize, vector: &str, street: &str) -> Vec<(Role, String)> {
    if !table.roles.has(Role::Street) {
        return table.respell(&[Role::Address], row, &tidy([vector, street]));
    }
    let has_vector = table.roles.has(Role::PreDirection);
    let whole = if has_vector { street.to_owned() } else { tidy([vector, street]) };
    let mut cells = table.respell(&WITHOUT_VECTOR, row, &whole);
    if has_vector {
        cells.push((Role::PreDirection, vector.into()));
    }
    cells
}

/// Returns whether a name breaks a rule. An abbreviated pre-directional in the name is accepted if the table has no
/// direction field.
pub fn is_faulty(table: &Table, name: &Name) -> bool {
    let has_nowhere_to_go = |rule: char| rule == '4' && !table.roles.has(Role::PreDirection);
    let first = name.spelling.name.split(' ').next().unwrap_or_default();
    let abbreviated = direction(first).is_some_and(|direction| direction.short == first);
    name.verdict.failures.iter().any(|failure| !(has_nowhere_to_go(failure.rule) && abbreviated))
}
