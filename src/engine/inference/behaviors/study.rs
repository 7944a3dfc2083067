//! Holds a layer's state during behavior inference: a sample of its rows, and the fields claimed so far.

use std::cell::OnceCell;
use std::collections::BTreeMap;

use foldhash::HashMap;

use crate::data::address::{Side, fold};
use crate::data::geometry::LonLat;
use crate::data::layer::{FieldKind, ValueId};
use crate::data::schema::aliases::plain;
use crate::data::schema::paired_names::words_in;
use crate::data::schema::{Behavior, Behaviors, LineEnd, RangeSet, Role, Table, parse_day, range_in};
use crate::engine::inference::layer_sample::share_of;

const SAMPLE_ROWS: usize = 1500;

/// A layer whose field behaviors are being inferred.
pub struct Study<'a> {
    pub table: &'a Table,
    pub rows: Vec<usize>,
    claimed: Vec<Option<Behavior>>,
    joints: OnceCell<Vec<Joint>>,
}

/// An end of a sampled line, and an end of another line at the same spot.
#[derive(Clone, Copy)]
pub struct Joint {
    pub row: usize,
    pub end: LineEnd,
    pub other_row: usize,
    pub other_end: LineEnd,
    pub is_of_one_street: bool,
}

/// One of the few values of a field, with the number of rows that hold it.
pub struct Code {
    pub value: String,
    /// What the field's domain says that it stands for.
    pub description: String,
    pub rows: usize,
}

impl<'a> Study<'a> {
    pub fn new(table: &'a Table) -> Self {
        let rows = table.layer.sample(SAMPLE_ROWS);
        Self { table, rows, claimed: vec![None; table.layer.fields.len()], joints: OnceCell::new() }
    }

    /// Returns the behaviors. Unclaimed fields get the default one.
    pub fn finish(self) -> Behaviors {
        Vec::from_iter(self.claimed.into_iter().map(Option::unwrap_or_default)).into()
    }

    pub fn claim(&mut self, field: usize, behavior: Behavior) {
        self.claimed[field] = Some(behavior);
    }

    pub fn behavior(&self, field: usize) -> Option<&Behavior> {
        self.claimed[field].as_ref()
    }

    /// Returns whether a field has no behavior yet, and could be given one.
    pub fn is_open(&self, field: usize) -> bool {
        let layer = &self.table.layer;
        self.claimed[field].is_none() && layer.fields[field].is_editable() && !layer.is_withheld(field)
    }

    /// Returns whether a field is open and has no role either.
    pub fn is_free(&self, field: usize) -> bool {
        self.is_open(field) && self.role(field).is_none()
    }

    pub fn open_fields(&self) -> Vec<usize> {
        (0..self.claimed.len()).filter(|&field| self.is_open(field)).collect()
    }

    pub fn free_fields(&self) -> Vec<usize> {
        (0..self.claimed.len()).filter(|&field| self.is_free(field)).collect()
    }

    pub fn role(&self, field: usize) -> Option<Role> {
        self.table.roles.role_of(field)
    }

    pub fn name(&self, field: usize) -> &'a str {
        self.table.field_name(field)
    }

    /// Returns whether a field's name contains any of `texts`, ignoring case and punctuation.
    pub fn name_has(&self, field: usize, texts: &[&str]) -> bool {
        let name = plain(self.name(field));
        texts.iter().any(|text| name.contains(text))
    }

    /// Returns whether any of `words` is a whole word of a field's name.
    pub fn name_has_word(&self, field: usize, words: &[&str]) -> bool {
        words_in(self.name(field)).iter().any(|word| words.contains(&word.as_str()))
    }

    pub fn text(&self, field: usize, row: usize) -> &'a str {
        self.table.layer.columns[field].text(row).trim()
    }

    pub fn number(&self, field: usize, row: usize) -> Option<f64> {
        self.table.layer.comma.parse(self.text(field, row))
    }

    /// Returns whether a cell is blank, or the 0 that a field of numbers has for a blank.
    pub fn is_blank(&self, field: usize, row: usize) -> bool {
        crate::data::layer::is_blank(self.text(field, row))
    }

    /// Returns up to `count` rows in which a field is filled. Searches the whole layer if the sample has few.
    pub fn filled_rows(&self, field: usize, count: usize) -> Vec<usize> {
        const FEW: usize = 10;
        let layer = &self.table.layer;
        let rows: Vec<usize> =
            self.rows.iter().copied().filter(|&row| !self.is_blank(field, row)).take(count).collect();
        if rows.len() >= FEW.min(count)
            || self.rows.len() == layer.live_count()
            || layer.columns[field].is_constant()
        {
            return rows;
        }
        let column = &layer.columns[field];
        layer.sample_where(count, |row| !matches!(column.text(row).trim(), "" | "0"))
    }

    /// Returns the share of a field's filled cells that pass a test.
    pub fn share(&self, field: usize, test: impl Fn(&str) -> bool) -> f64 {
        const JUDGED: usize = 300;
        share_of(self.filled_rows(field, JUDGED), |row| test(self.text(field, row)))
    }

    pub fn holds_dates(&self, field: usize) -> bool {
        const LEAST_DATES: f64 = 0.5;
        matches!(self.table.layer.fields[field].kind, FieldKind::Date | FieldKind::DateTime(_))
            || (self.name_has(field, &["date", "year", "time"]) && !self.name_has(field, &["trav", "driv"]))
            || self.share(field, |value| value.contains(['-', '/']) && parse_day(value).is_some())
                > LEAST_DATES
    }

    /// Returns the share of sampled rows in which two fields are equal, ignoring case and rows where both are blank.
    pub fn sameness(&self, [a, b]: [usize; 2]) -> f64 {
        let filled = self.rows.iter().filter(|&&row| !self.is_blank(a, row) || !self.is_blank(b, row));
        share_of(filled, |&row| self.text(a, row).eq_ignore_ascii_case(self.text(b, row)))
    }

    /// Returns a field's values, including blank, and those of its domain, commonest first. Returns `None` if the
    /// field has too many values to be a code.
    pub fn codes(&self, field: usize) -> Option<Vec<Code>> {
        const MOST_CODES: usize = 16;
        let layer = &self.table.layer;
        let column = &layer.columns[field];
        if column.dictionary().len() > MOST_CODES {
            return None;
        }
        let mut counts = vec![0; column.dictionary().len()];
        for row in layer.live_rows() {
            counts[column.id(row) as usize] += 1;
        }
        let mut held: Vec<(usize, &str)> = (0..)
            .zip(counts)
            .map(|(id, rows): (ValueId, _)| (rows, column.dictionary().get(id).trim()))
            .collect();
        held.sort_unstable_by(|a, b| b.cmp(a));
        let mut codes = BTreeMap::<String, Code>::new();
        let blank = |value: &str| Code { value: value.into(), description: String::new(), rows: 0 };
        for (rows, value) in held.into_iter().filter(|&(rows, _)| rows > 0) {
            codes.entry(fold(value)).or_insert_with(|| blank(value)).rows += rows;
        }
        if let Some(crate::data::layer::Allowed::Codes { codes: listed, .. }) =
            layer.fields[field].allowed.as_deref()
        {
            for (value, description) in listed {
                codes.entry(fold(value)).or_insert_with(|| blank(value)).description.clone_from(description);
            }
        }
        let mut codes: Vec<Code> = codes.into_values().collect();
        codes.sort_by_key(|code| std::cmp::Reverse(code.rows));
        Some(codes)
    }

    /// Returns a side's from and to in a range set, if it has a range there.
    pub fn range(&self, set: RangeSet, side: Side, row: usize) -> Option<[u32; 2]> {
        range_in(set.ends(side).map(|field| self.text(field, row)))
    }

    /// Returns both sides' ranges in the set that addresses are matched with.
    pub fn matched_ranges(&self, row: usize) -> [Option<[u32; 2]>; 2] {
        Side::BOTH.map(|side| self.range(RangeSet::matched(&self.table.roles)?, side, row))
    }

    pub fn street_name(&self, row: usize) -> String {
        fold(&self.table.spell(self.table.name_roles(), row))
    }

    /// Returns where the sampled lines meet other lines end to end.
    pub fn joints(&self) -> &[Joint] {
        /// About a meter.
        const CELL_DEGREES: f64 = 0.000_01;
        let layer = &self.table.layer;
        let cell = |position: LonLat| position.map(|degrees| (degrees / CELL_DEGREES).round() as i64);
        let ends_of = |row: usize| match *layer.vertices(row) {
            [first, .., last] => vec![(LineEnd::Start, cell(first)), (LineEnd::End, cell(last))],
            _ => Vec::new(),
        };
        self.joints.get_or_init(|| {
            let mut sampled = HashMap::<[i64; 2], Vec<(usize, LineEnd)>>::default();
            for &row in &self.rows {
                for (end, cell) in ends_of(row) {
                    sampled.entry(cell).or_default().push((row, end));
                }
            }
            let mut joints = Vec::new();
            for other_row in layer.live_rows() {
                for (other_end, cell) in ends_of(other_row) {
                    for &(row, end) in
                        sampled.get(&cell).into_iter().flatten().filter(|own| own.0 != other_row)
                    {
                        let is_of_one_street = self.street_name(row) == self.street_name(other_row);
                        joints.push(Joint { row, end, other_row, other_end, is_of_one_street });
                    }
                }
            }
            joints
        })
    }
}
