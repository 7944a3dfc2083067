//! Unsaved edits in a form that outlives the rows they were made on: for the crash journal, and
//! for making them again on a file that another program has changed.

use std::collections::BTreeMap;

use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use super::Project;
use super::pending::Pending;
use crate::data::geometry::Xy;
use crate::data::layer::Layer;
use crate::data::schema::{Feature, LayerId, Role, Table};
use crate::engine::checks::Check;
use crate::engine::edit::{Edit, Edits};
use crate::engine::exceptions::Note;
use crate::support::error::{Error, Result, bail};
use crate::support::wording::quoted;

/// A row as it is on disk.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Anchor {
    row: usize,
    id: String,
    at: Option<Xy>,
    /// A CRC-32 of its cells.
    digest: u32,
}

/// The state that something should have. Making it twice is the same as making it once.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Wanted {
    Cell {
        field: String,
        old: Option<String>,
        new: Option<String>,
    },
    /// A centerline's first two vertices.
    Direction([Xy; 2]),
    Position(Xy),
    Exception {
        check: String,
        note: Option<Note>,
    },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Unsaved {
    #[serde(flatten)]
    anchor: Anchor,
    wanted: Wanted,
}

fn anchor(table: &Table, pending: &Pending, row: usize) -> Anchor {
    let cell = |field| pending.cell_on_disk(&table.layer, row, field).unwrap_or_default();
    let mut digest = crc32fast::Hasher::new();
    for field in (0..table.layer.fields.len()).filter(|&field| !table.is_private(field)) {
        digest.update(cell(field).as_bytes());
        digest.update(&[0]);
    }
    Anchor {
        row,
        id: table.roles.field(Role::Id).map_or("", cell).trim().into(),
        at: pending.centre_on_disk(&table.layer, row),
        digest: digest.finalize(),
    }
}

/// The first two vertices, or with `from_end` the last two backwards.
fn leading(layer: &Layer, row: usize, from_end: bool) -> Option<[Xy; 2]> {
    let vertices = Some(layer.shapes.vertices(row)).filter(|vertices| vertices.len() >= 2)?;
    Some(
        if from_end { [vertices.end - 1, vertices.end - 2] } else { [vertices.start, vertices.start + 1] }
            .map(|vertex| layer.shapes.vertex(vertex).xy),
    )
}

impl Project {
    /// The present state of what an edit touched.
    pub(super) fn unsaved_state(&self, edit: &Edit) -> Option<(LayerId, Unsaved)> {
        let feature = edit.feature()?;
        let (table, pending, row) =
            (&self.model().tables[feature.layer], &self.pending[&feature.layer], feature.row());
        let wanted = match *edit {
            Edit::Cell { field, .. } => Wanted::Cell {
                field: table.field_name(field).into(),
                old: pending.cell_on_disk(&table.layer, row, field).map(String::from),
                new: table.layer.columns[field].value(row).map(String::from),
            },
            Edit::Reverse { .. } => Wanted::Direction(leading(&table.layer, row, false)?),
            Edit::Move { .. } => Wanted::Position(table.layer.native_point(row)?),
            Edit::Exception { check, .. } => Wanted::Exception {
                check: check.into(),
                note: self.analysis.exceptions.get(check, feature).map(|note| Note::clone(note)),
            },
            Edit::Unplaced { .. } | Edit::Allow { .. } => return None,
        };
        Some((feature.layer, Unsaved { anchor: anchor(table, pending, row), wanted }))
    }

    /// Everything of one layer that a save would write, its exceptions included.
    pub fn unsaved(&self, layer: LayerId) -> Vec<Unsaved> {
        let patch = self.patch(layer);
        let cells = patch.cells.iter().map(|change| Edit::Cell {
            feature: Feature::new(layer, change.row),
            field: change.field,
            old: None,
            new: None,
        });
        let reversed = patch.reversed.iter().map(|&row| Edit::Reverse { row });
        let moved =
            patch.moved.iter().map(|moved| Edit::Move { row: moved.row, old: moved.old, new: moved.new });
        let exceptions = self.unsaved_exceptions.iter().filter(|((_, feature), _)| feature.layer == layer);
        let exceptions =
            exceptions.map(|(&(check, feature), _)| Edit::Exception { check, feature, old: None, new: None });
        cells
            .chain(reversed)
            .chain(moved)
            .chain(exceptions)
            .filter_map(|edit| Some(self.unsaved_state(&edit)?.1))
            .collect()
    }

    /// The edits that bring back `unsaved`, and in words each one that no longer fits the layer.
    pub fn edits_to_restore(&self, layer: LayerId, unsaved: Vec<Unsaved>) -> (Vec<Edit>, Vec<String>) {
        // A later word on the same thing replaces an earlier one.
        let subject = |wanted: &Wanted| match wanted {
            Wanted::Cell { field, .. } => (0, field.clone()),
            Wanted::Direction(_) | Wanted::Position(_) => (1, String::new()),
            Wanted::Exception { check, .. } => (2, check.clone()),
        };
        let latest: BTreeMap<_, Unsaved> =
            unsaved.into_iter().map(|entry| ((entry.anchor.row, subject(&entry.wanted)), entry)).collect();
        let mut restorer = Restorer {
            project: self,
            table: &self.model().tables[layer],
            edits: Edits::new(self.model()),
            rows: None,
        };
        let conflicts = latest.values().filter_map(|entry| {
            let error = restorer.restore(entry).err()?;
            let what = match &entry.wanted {
                Wanted::Cell { field, new, .. } => {
                    format!("{field} was to be {}", quoted(new.as_deref().unwrap_or_default()))
                }
                Wanted::Direction(_) => "the line was to be reversed".into(),
                Wanted::Position([x, y]) => format!("the point was to move to {x}, {y}"),
                Wanted::Exception { check, .. } => format!("an exception from {check} was to change"),
            };
            Some(format!(
                "{}, former row {}: {what}, but {error}",
                layer.kind().title(),
                entry.anchor.row + 1
            ))
        });
        let conflicts = conflicts.collect();
        (restorer.edits.list, conflicts)
    }
}

/// The rows with each id, and with each digest.
type Lookup = (HashMap<String, Vec<usize>>, HashMap<u32, Vec<usize>>);

struct Restorer<'a> {
    project: &'a Project,
    table: &'a Table,
    edits: Edits<'a>,
    rows: Option<Lookup>,
}

impl Restorer<'_> {
    fn anchor_at(&self, row: usize) -> Anchor {
        anchor(self.table, &self.project.pending[&self.table.id], row)
    }

    /// The row that an anchor describes. Where there is any doubt, none: a wrong row is worse than a lost edit that is named.
    fn find(&mut self, wanted: &Anchor) -> Option<usize> {
        let here = (wanted.row < self.table.layer.rows).then(|| self.anchor_at(wanted.row));
        if here.as_ref() == Some(wanted) {
            return Some(wanted.row);
        }
        let lookup = self.rows.take().unwrap_or_else(|| {
            let mut lookup = Lookup::default();
            for anchor in (0..self.table.layer.rows).map(|row| self.anchor_at(row)) {
                lookup.0.entry(anchor.id).or_default().push(anchor.row);
                lookup.1.entry(anchor.digest).or_default().push(anchor.row);
            }
            lookup
        });
        let only = |rows: Vec<usize>| rows.first().copied().filter(|_| rows.len() == 1);
        let by_id = lookup.0.get(&wanted.id).filter(|_| !wanted.id.is_empty()).cloned().and_then(only);
        let by_cells = || {
            only(
                lookup
                    .1
                    .get(&wanted.digest)?
                    .iter()
                    .copied()
                    .filter(|&row| self.anchor_at(row).at == wanted.at)
                    .collect(),
            )
        };
        let by_place = here
            .filter(|here| here.at.is_some() && here.at == wanted.at && here.id == wanted.id)
            .map(|here| here.row);
        let found = by_id.or_else(by_cells).or(by_place);
        self.rows = Some(lookup);
        found
    }

    /// Whether a row has the state already, as after a crash at the very end of a save.
    fn has(&self, row: usize, wanted: &Wanted) -> bool {
        let layer = &self.table.layer;
        let same = |a: &str, b: &str| a == b || a.parse::<f64>().is_ok_and(|a| b.parse() == Ok(a));
        row < layer.rows
            && match wanted {
                Wanted::Cell { field, new, .. } => layer.field_named(field).is_some_and(|field| {
                    let (held, new) = (layer.columns[field].text(row), new.as_deref().unwrap_or_default());
                    if layer.fields[field].is_numeric() { same(held, new) } else { held == new }
                }),
                Wanted::Direction(start) => leading(layer, row, false) == Some(*start),
                Wanted::Position(position) => layer.native_point(row) == Some(*position),
                Wanted::Exception { .. } => false,
            }
    }

    fn restore(&mut self, entry: &Unsaved) -> Result<()> {
        if matches!(&entry.wanted, Wanted::Cell { old, new, .. } if old == new) {
            return Ok(());
        }
        let found = self.find(&entry.anchor);
        if self.has(found.unwrap_or(entry.anchor.row), &entry.wanted) {
            return Ok(());
        }
        let row =
            found.ok_or_else(|| Error::new("the row is gone or has changed too much to be recognised"))?;
        let (layer, feature) = (&self.table.layer, Feature::new(self.table.id, row));
        let edit = match &entry.wanted {
            Wanted::Cell { field, old, new } => {
                let field = layer.field_named(field).ok_or_else(|| Error::new("the field is gone"))?;
                if layer.columns[field].text(row) != old.as_deref().unwrap_or_default() {
                    bail!("it has since been changed to {}", quoted(layer.columns[field].text(row)));
                }
                return self.edits.set(feature, field, new.as_deref().unwrap_or_default());
            }
            Wanted::Direction(start) if leading(layer, row, true) == Some(*start) => Edit::Reverse { row },
            Wanted::Position(new) => {
                match layer.native_point(row).filter(|&old| Some(old) == entry.anchor.at) {
                    Some(old) => Edit::Move { row, old, new: *new },
                    None => bail!("it has since been moved"),
                }
            }
            Wanted::Direction(_) => bail!("its shape has since been changed"),
            Wanted::Exception { check, note } => {
                let check =
                    Check::with_code(check).ok_or_else(|| Error::new("there is no such check"))?.code();
                Edit::Exception {
                    check,
                    feature,
                    old: self.project.analysis.exceptions.get(check, feature).cloned(),
                    new: note.clone().map(Into::into),
                }
            }
        };
        self.edits
            .list
            .extend((edit != edit.inverse() || matches!(edit, Edit::Reverse { .. })).then_some(edit));
        Ok(())
    }
}
