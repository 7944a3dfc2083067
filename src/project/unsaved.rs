//! Describes unsaved edits in a form that does not depend on row numbers alone. It is used for the crash journal, and
//! for reapplying edits to a file that another program has changed.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::Project;
use super::pending::Pending;
use crate::data::geometry::Xy;
use crate::data::layer::{Field, FieldKind, NewFieldKind, Shape, Width};
use crate::data::schema::{Feature, LayerId, Role, Table};
use crate::engine::edit::Edit;
use crate::engine::exceptions::{CheckCode, Note};
use crate::engine::index::Allowance;
use crate::engine::index::Allowances;

/// Fewer entries than this are made on the calling thread, so that an edit never waits for busy workers.
pub(super) const ENTRIES_PER_TASK: usize = 4096;

/// Identifies a row by its state on disk, so that it can be found again after the file changes.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Anchor {
    /// The row's index in the file. For a new row, it is any number that differs from those of the other new rows.
    pub row: usize,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_new: bool,
    pub id: String,
    pub at: Option<Xy>,
    /// A CRC-32 of the row's cells, leaving out withheld fields.
    pub digest: u32,
}

/// The state that a cell, shape, row or setting should have. Applying it twice has the same effect as applying it once.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum JournalChange {
    Cell {
        field: String,
        old: Option<String>,
        new: Option<String>,
    },
    Shape {
        old: Shape,
        new: Shape,
    },
    /// Whether a row of the file is deleted. `rows` is the file's row count, including that row.
    Deleted {
        is_deleted: bool,
        rows: usize,
    },
    /// The contents of a new row, or `None` if it was deleted again.
    New(Option<NewRow>),
    /// A centerline's first two vertices, which give its direction. Only version 1 journals have this.
    Direction([Xy; 2]),
    /// A point's new position. Only version 1 journals have this.
    Position(Xy),
    Exception {
        check: String,
        note: Option<Note>,
    },
    /// The names, kinds and lengths of the fields that the layer has and its file lacks. It is about no row.
    AddedFields(Vec<AddedField>),
    /// Whether the project forgives a difference. It is about no row, so its anchor is blank.
    Allowance {
        allowance: Allowance,
        is_in_force: bool,
    },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Unsaved {
    #[serde(flatten)]
    pub anchor: Anchor,
    pub wanted: JournalChange,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct NewRow {
    /// The attribute values, by field name.
    pub values: std::collections::BTreeMap<String, String>,
    pub shape: Shape,
    /// The primary key of a row that is being restored.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub former_key: Option<i64>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct AddedField {
    pub name: String,
    pub kind: NewFieldKind,
    pub length: Option<usize>,
}

/// The part of a row that an entry is about.
#[derive(Clone, Copy)]
enum Aspect {
    Cell(usize),
    Shape,
    Presence,
    Exception(CheckCode),
}

/// A view of a layer as it is on disk, without its unsaved edits.
pub struct OnDisk<'a> {
    project: &'a Project,
    pub table: &'a Table,
    pub pending: &'a Pending,
    not_stored: Vec<usize>,
}

impl<'a> OnDisk<'a> {
    pub fn of(project: &'a Project, layer: LayerId) -> Self {
        let table = &project.model().tables[layer];
        let pending = &project.pending[&layer];
        Self { project, table, pending, not_stored: pending.not_stored(&table.layer) }
    }

    /// Returns the number of rows in the file.
    pub fn count(&self) -> usize {
        self.table.layer.rows - self.not_stored.len()
    }

    /// Returns the layer's rows that are in the file, in file order.
    pub fn rows(&self) -> impl Iterator<Item = usize> {
        (0..self.table.layer.rows).filter(|row| self.not_stored.binary_search(row).is_err())
    }

    /// Converts a row's index in the file to its row in the layer.
    pub fn row_at(&self, place: usize) -> Option<usize> {
        let row = self.not_stored.iter().fold(place, |row, &absent| row + usize::from(absent <= row));
        (row < self.table.layer.rows).then_some(row)
    }

    pub fn anchor(&self, row: usize) -> Anchor {
        let layer = &self.table.layer;
        let Err(absent_before) = self.not_stored.binary_search(&row) else {
            return Anchor { row, is_new: true, ..Anchor::default() };
        };
        let cell = |field| self.pending.cell_on_disk(layer, row, field).unwrap_or_default();
        let mut digest = crc32fast::Hasher::new();
        for field in
            (0..layer.fields.len() - self.pending.fields.added).filter(|&field| !layer.is_withheld(field))
        {
            digest.update(cell(field).as_bytes());
            digest.update(&[0]);
        }
        Anchor {
            row: row - absent_before,
            is_new: false,
            id: self.table.roles.field(Role::Id).map_or("", cell).trim().into(),
            at: self.pending.centre_on_disk(layer, row),
            digest: digest.finalize(),
        }
    }

    fn new_row(&self, row: usize) -> NewRow {
        let layer = &self.table.layer;
        let values = layer.fields.iter().zip(&layer.columns);
        let values =
            values.filter_map(|(field, column)| Some((field.name.clone(), column.value(row)?.into())));
        NewRow { values: values.collect(), shape: layer.shape(row), former_key: layer.key(row) }
    }

    fn added_fields(&self) -> Unsaved {
        let describe = |field: &Field| AddedField {
            name: field.name.clone(),
            kind: match field.kind {
                FieldKind::Integer { .. } => NewFieldKind::Integer,
                FieldKind::Real => NewFieldKind::Real,
                _ => NewFieldKind::Text,
            },
            length: match field.width {
                Width::Characters(length) | Width::Padded { bytes: length, .. } => Some(length),
                Width::Unlimited => None,
            },
        };
        let added = self.pending.fields.added_to(&self.table.layer).iter().map(describe).collect();
        Unsaved { anchor: Anchor::default(), wanted: JournalChange::AddedFields(added) }
    }

    /// Returns a journal entry with the current state of one part of a row.
    fn state(&self, row: usize, aspect: Aspect) -> Unsaved {
        let layer = &self.table.layer;
        let anchor = self.anchor(row);
        let wanted = match aspect {
            Aspect::Exception(check) => {
                let note = self.project.analysis.exceptions.get(check, Feature::new(self.table.id, row));
                JournalChange::Exception { check: check.into(), note: note.map(|note| Note::clone(note)) }
            }
            _ if anchor.is_new => JournalChange::New((!layer.is_deleted(row)).then(|| self.new_row(row))),
            Aspect::Cell(field) => JournalChange::Cell {
                field: self.table.field_name(field).into(),
                old: self.pending.cell_on_disk(layer, row, field).map(String::from),
                new: layer.columns[field].value(row).map(String::from),
            },
            Aspect::Shape if !layer.is_deleted(row) => {
                JournalChange::Shape { old: self.pending.shape_on_disk(layer, row), new: layer.shape(row) }
            }
            Aspect::Shape | Aspect::Presence => {
                JournalChange::Deleted { is_deleted: layer.is_deleted(row), rows: self.count() }
            }
        };
        Unsaved { anchor, wanted }
    }
}

impl Project {
    /// Returns the present state of each forgiven difference that is in only one of two sets.
    fn allowance_states(&self, old: &Allowances, new: &Allowances) -> Vec<Unsaved> {
        let mut states = Vec::new();
        for allowance in old.0.symmetric_difference(&new.0) {
            let is_in_force = self.model().settings.allowances.has(allowance);
            let wanted = JournalChange::Allowance { allowance: allowance.clone(), is_in_force };
            states.push(Unsaved { anchor: Anchor::default(), wanted });
        }
        states
    }

    /// Returns journal entries with the current state of everything that some edits of one layer touched.
    pub(super) fn unsaved_states(&self, layer: LayerId, edits: &[&Edit]) -> Vec<Unsaved> {
        let on_disk = OnDisk::of(self, layer);
        let (mut states, mut aspects) = (Vec::new(), Vec::new());
        for edit in edits {
            let aspect = match **edit {
                Edit::Cell { field, .. } => Aspect::Cell(field),
                Edit::Reverse { .. } | Edit::Shape { .. } => Aspect::Shape,
                Edit::Insert { .. } | Edit::Delete { .. } => Aspect::Presence,
                Edit::Exception { check, .. } => Aspect::Exception(check),
                Edit::Allow { ref old, ref new } => {
                    states.extend(self.allowance_states(old, new));
                    continue;
                }
                Edit::Field { .. } => {
                    states.push(on_disk.added_fields());
                    continue;
                }
                Edit::Unplaced { .. } => continue,
            };
            aspects.extend(edit.feature().map(|feature| (feature.row(), aspect)));
        }
        states.par_extend(
            aspects
                .into_par_iter()
                .with_min_len(ENTRIES_PER_TASK)
                .map(|(row, aspect)| on_disk.state(row, aspect)),
        );
        states
    }

    /// Returns journal entries for all of a layer's unsaved changes, including its exceptions.
    pub fn unsaved(&self, layer: LayerId) -> Vec<Unsaved> {
        let patch = self.patch(layer);
        let mut aspects =
            Vec::from_iter(patch.cells.iter().map(|change| (change.row, Aspect::Cell(change.field))));
        aspects.extend(patch.shapes.iter().map(|change| (change.row, Aspect::Shape)));
        aspects.extend(patch.deleted.iter().map(|deletion| (deletion.row, Aspect::Presence)));
        aspects.extend(patch.inserted.iter().map(|&row| (row, Aspect::Presence)));
        for &(check, feature) in self.unsaved_exceptions.keys().filter(|(_, feature)| feature.layer == layer)
        {
            aspects.push((feature.row(), Aspect::Exception(check)));
        }
        let on_disk = OnDisk::of(self, layer);
        let mut states = Vec::from_iter(aspects.into_iter().map(|(row, aspect)| on_disk.state(row, aspect)));
        if patch.fields.added > 0 {
            states.push(on_disk.added_fields());
        }
        if self.layer_for_settings() == Some(layer) {
            states.extend(self.allowance_states(&self.saved_allowances, &self.model().settings.allowances));
        }
        states
    }
}
