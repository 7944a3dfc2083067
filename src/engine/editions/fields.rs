//! Pairs the fields of two editions of a layer, and tells whether two of their cells hold the same value.

use crate::data::address::fold;
use crate::data::address::words::same_word;
use crate::data::layer::{Field, FieldKind, Width};
use crate::data::schema::aliases::plain;
use crate::data::schema::{Behavior, Role, Table};

/// A field of the earlier edition, and the one that holds the same thing in the newer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FieldPair {
    pub before: usize,
    pub after: usize,
}

/// How an earlier edition writes its values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spelling {
    Own,
    /// It is a submission, which spells words out and fills in blanks.
    Converted,
}

/// Two fields hold the same thing if they agree in this share of the rows.
const LEAST_AGREEMENT: f64 = 0.8;

/// Returns whether a field only repeats the shape or the row's place in its file, so that an export may rewrite it.
fn is_bookkeeping(table: &Table, field: usize) -> bool {
    let (layer, name) = (&table.layer, plain(table.field_name(field)).to_lowercase());
    ["objectid", "shapele", "shapear", "shapest"].iter().any(|start| name.starts_with(start))
        || ["fid", "ogcfid", "oid"].contains(&name.as_str())
        || matches!(table.behaviors.of(field), Behavior::Measure(_))
        || matches!(table.roles.role_of(field), Some(Role::Longitude | Role::Latitude))
        || layer.shape_field == Some(field)
        || layer.fields[field].is_computed
        || layer.is_withheld(field)
}

/// The fields of two editions.
pub struct FieldPairing<'a> {
    before: &'a Table,
    after: &'a Table,
    pub pairs: Vec<FieldPair>,
}

impl<'a> FieldPairing<'a> {
    /// Pairs the fields that have one name, then those that have one role, and then the names that a shapefile cut short.
    pub fn new(before: &'a Table, after: &'a Table) -> Self {
        const SHAPEFILE_LETTERS: usize = 10;
        let mut pairing = Self { before, after, pairs: Vec::new() };
        let names = |pair: FieldPair| {
            [before.field_name(pair.before), after.field_name(pair.after)].map(str::to_lowercase)
        };
        pairing.pair_where(|pair| matches!(names(pair), [old, new] if old == new));
        pairing.pair_where(|pair| {
            after
                .roles
                .iter(after.kind())
                .any(|(slot, field)| field == pair.after && before.roles.assigned(slot) == Some(pair.before))
        });
        pairing.pair_where(|pair| {
            let [old, new] = names(pair);
            old.len().min(new.len()) == SHAPEFILE_LETTERS && (old.starts_with(&new) || new.starts_with(&old))
        });
        pairing
    }

    /// Returns the fields of the earlier edition, and those of the newer, that have no partner.
    pub fn single(&self) -> [Vec<usize>; 2] {
        let of = |table: &Table, side: fn(&FieldPair) -> usize| {
            let fields = 0..table.layer.fields.len();
            fields
                .filter(|&field| {
                    !is_bookkeeping(table, field) && self.pairs.iter().all(|pair| side(pair) != field)
                })
                .collect()
        };
        [of(self.before, |pair| pair.before), of(self.after, |pair| pair.after)]
    }

    /// Pairs the single fields that pass a test with each other and with no third.
    fn pair_where(&mut self, are_alike: impl Fn(FieldPair) -> bool) {
        let [olds, news] = self.single();
        let all = olds.iter().flat_map(|&before| news.iter().map(move |&after| FieldPair { before, after }));
        let alike = Vec::from_iter(all.filter(|&pair| are_alike(pair)));
        let has_no_rival = |pair: &&FieldPair| {
            alike.iter().filter(|other| other.before == pair.before || other.after == pair.after).count() == 1
        };
        self.pairs.extend(alike.iter().filter(has_no_rival));
        self.pairs.sort_by_key(|pair| pair.after);
    }

    /// Pairs the renamed fields, which are known by holding the same values in some pairs of rows.
    pub fn pair_by_values(&mut self, rows: &[[usize; 2]]) {
        let (before, after) = (self.before, self.after);
        self.pair_where(|pair| {
            let filled = rows.iter().filter(|[old, new]| {
                !before.layer.columns[pair.before].text(*old).trim().is_empty()
                    || !after.layer.columns[pair.after].text(*new).trim().is_empty()
            });
            let agreeing = filled.clone().filter(|&&rows| pair.agrees([before, after], rows)).count();
            agreeing > 0 && agreeing as f64 >= LEAST_AGREEMENT * filled.count() as f64
        });
    }

    /// Returns the pairs of fields that disagree in too many of some rows for edits to be the cause.
    pub fn respelled(&self, rows: &[[usize; 2]]) -> Vec<FieldPair> {
        let is_respelled = |pair: &FieldPair| {
            let verdicts =
                rows.iter().filter_map(|&rows| pair.agrees_once_converted([self.before, self.after], rows));
            (verdicts.clone().filter(|&agrees| agrees).count() as f64)
                < LEAST_AGREEMENT * verdicts.count() as f64
        };
        self.pairs.iter().copied().filter(is_respelled).collect()
    }
}

impl FieldPair {
    /// Returns whether a submitted value is the newer one as a submission would write it, or `None` if either is blank.
    pub fn agrees_once_converted(
        self,
        tables @ [before, after]: [&Table; 2],
        rows: [usize; 2],
    ) -> Option<bool> {
        let old = before.layer.columns[self.before].text(rows[0]).trim();
        let new = after.layer.columns[self.after].text(rows[1]).trim();
        // A submission spells words out, and may move one to another part of the name.
        let has_the_words_of = |whole: &str, part: &str| {
            fold(part).split(' ').all(|word| fold(whole).split(' ').any(|its| same_word(word, its)))
        };
        (!old.is_empty() && !new.is_empty())
            .then(|| self.agrees(tables, rows) || has_the_words_of(new, old) || has_the_words_of(old, new))
    }

    /// Returns whether an earlier and a newer row hold the same value, apart from how their formats write it.
    #[inline]
    pub fn agrees(self, [before, after]: [&Table; 2], [old, new]: [usize; 2]) -> bool {
        let cells = [before.layer.columns[self.before].text(old), after.layer.columns[self.after].text(new)];
        // Most cells are blank, and glibc is slow to compare no bytes at all.
        (cells[0].len() == cells[1].len() && (cells[0].is_empty() || cells[0] == cells[1]))
            || are_written_otherwise(
                [&before.layer.fields[self.before], &after.layer.fields[self.after]],
                cells,
            )
    }
}

/// Returns whether two different texts are one value, as it is after being exported to another format.
fn are_written_otherwise(fields: [&Field; 2], cells: [&str; 2]) -> bool {
    const LONGEST_IN_A_SHAPEFILE: usize = 254;
    let either = |test: fn(&Field) -> bool| fields.into_iter().any(test);
    // Between two shapefiles, no difference is the format's doing.
    let is_padded = fields.iter().filter(|field| matches!(field.width, Width::Padded { .. })).count() == 1;
    let [a, b] = cells.map(str::trim);
    let digits = |text: &str| String::from_iter(text.chars().filter(char::is_ascii_digit));
    let is_a_day = |text: &str| {
        text.len() >= 10
            && digits(text.get(..10).unwrap_or_default()).len() == 8
            && text[4..].starts_with(['-', '/'])
    };
    if a == b {
        // A shapefile cannot keep spaces at either end, and an empty cell is often saved as one space.
        return is_padded || a.is_empty();
    }
    if either(Field::is_numeric) || either(|field| field.kind == FieldKind::Boolean) {
        let number = |text: &str| match text {
            "true" => Some(1.0),
            "false" => Some(0.0),
            "" => is_padded.then_some(0.0),
            _ => text.parse::<f64>().ok(),
        };
        let is_real = either(|field| field.kind == FieldKind::Real);
        return number(a).zip(number(b)).is_some_and(|(a, b)| {
            a == b
                || (is_real
                    && (a.fract() != 0.0 || b.fract() != 0.0)
                    && (a - b).abs() <= 1e-6 * a.abs().clamp(1.0, 1e3))
        });
    }
    if a.is_ascii() && b.is_ascii() && is_a_day(a) && is_a_day(b) {
        // A shapefile keeps only the day, and formats write the fraction and the time zone in their own ways.
        let [a, b] = [a, b].map(digits);
        let shared = a.len().min(b.len()).min(14);
        return a[..shared] == b[..shared];
    }
    let (short, long) = if a.len() < b.len() { (a, b) } else { (b, a) };
    is_padded && short.len() + 3 >= LONGEST_IN_A_SHAPEFILE && long.starts_with(short)
}
