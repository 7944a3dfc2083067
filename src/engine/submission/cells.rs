//! Builds the columns of a converted layer, converting each distinct value only once.

use std::collections::BTreeMap;

use super::problems::{Line, Problem, Problems};
use crate::data::layer::{Column, ColumnBuilder, Distinct, ValueId};
use crate::data::nena::{Term, Theme};
use crate::data::schema::{Feature, Table};

/// The values that were worked out for a layer's terms, before they are fitted to the schema's fields.
pub type Cells = BTreeMap<Term, Column>;

/// The rows of an office's layer that are sent, in the order that they are written.
#[derive(Clone, Copy)]
pub struct Rows<'a> {
    pub theme: Theme,
    pub table: &'a Table,
    pub features: &'a [Feature],
}

/// The values that some cells convert to, and what went wrong with them.
pub struct Converted<const N: usize> {
    pub values: [String; N],
    pub problems: Vec<Problem>,
}

impl<const N: usize> From<[String; N]> for Converted<N> {
    fn from(values: [String; N]) -> Self {
        Self { values, problems: Vec::new() }
    }
}

pub fn column_of<T: AsRef<str>>(values: impl IntoIterator<Item = T>) -> Column {
    let mut column = ColumnBuilder::default();
    for value in values {
        column.push(Some(value.as_ref()).filter(|value| !value.is_empty()));
    }
    column.finish()
}

/// Returns a column of this many rows that all have one value.
pub fn constant(value: &str, rows: usize) -> Column {
    let mut column = ColumnBuilder::default();
    if rows > 0 {
        column.push(Some(value).filter(|value| !value.is_empty()));
        column.repeat(rows - 1);
    }
    column.finish()
}

/// What the rows of one group have become.
struct Known<const N: usize> {
    ids: [ValueId; N],
    lines: Vec<Line>,
}

impl Rows<'_> {
    pub fn len(&self) -> usize {
        self.features.len()
    }

    /// Builds columns from `convert`, which is given the place of the first row of each group that `group_of` numbers.
    pub fn by_group<const N: usize>(
        &self,
        group_of: impl Fn(usize) -> usize,
        problems: &mut Problems,
        mut convert: impl FnMut(usize) -> Converted<N>,
    ) -> [Column; N] {
        let mut columns: [ColumnBuilder; N] = std::array::from_fn(|_| ColumnBuilder::expecting(self.len()));
        let mut groups: Vec<Option<Known<N>>> = Vec::new();
        for (place, &feature) in self.features.iter().enumerate() {
            let group = group_of(place);
            if group >= groups.len() {
                groups.resize_with(group + 1, || None);
            }
            if let Some(known) = &groups[group] {
                for (column, id) in columns.iter_mut().zip(known.ids) {
                    column.push_id(id);
                }
            }
            let known = groups[group].get_or_insert_with(|| {
                let converted = convert(place);
                for (column, value) in columns.iter_mut().zip(&converted.values) {
                    column.push(Some(value.as_str()).filter(|value| !value.is_empty()));
                }
                Known {
                    ids: columns.each_ref().map(ColumnBuilder::last),
                    lines: converted.problems.into_iter().map(|problem| problems.line(problem)).collect(),
                }
            });
            for &line in &known.lines {
                problems.add_to(line, feature);
            }
        }
        columns.map(ColumnBuilder::finish)
    }

    /// Builds columns from `convert`, which is given a row of the office's layer and may read only `fields` of it.
    pub fn by_fields<const N: usize>(
        &self,
        fields: &[usize],
        problems: &mut Problems,
        mut convert: impl FnMut(usize) -> Converted<N>,
    ) -> [Column; N] {
        let mut count = 0..;
        let groups = Distinct::of(&self.table.layer, fields).derive(|_| count.next().unwrap_or_default());
        let row_at = |place: usize| self.features[place].row();
        self.by_group(|place| groups[row_at(place)], problems, |place| convert(row_at(place)))
    }

    /// Converts each value of a column that has a value for each of these rows.
    pub fn mapped(
        &self,
        column: &Column,
        problems: &mut Problems,
        mut convert: impl FnMut(&str) -> Converted<1>,
    ) -> Column {
        let [column] =
            self.by_group(|place| column.id(place) as usize, problems, |place| convert(column.text(place)));
        column
    }
}
