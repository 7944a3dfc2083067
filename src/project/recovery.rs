//! Making unsaved edits again, on a file that may have changed since.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use foldhash::HashMap;

use super::Project;
use super::unsaved::{Anchor, JournalChange, NewRow, OnDisk, Unsaved};
use crate::data::geometry::Xy;
use crate::data::layer::{Row, Shape, Vertex};
use crate::data::schema::{Feature, LayerId};
use crate::engine::checks::Check;
use crate::engine::edit::{Edit, Edits};
use crate::support::error::{Error, Result, bail};
use crate::support::wording::quoted;

/// What an entry is about. A later word on the same thing replaces an earlier one, and they are made in this order.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum JournalTarget {
    NewRow,
    Cell(String),
    Shape,
    Exception(String),
    Deletion,
}

impl JournalChange {
    fn subject(&self) -> JournalTarget {
        match self {
            Self::New(_) => JournalTarget::NewRow,
            Self::Cell { field, .. } => JournalTarget::Cell(field.clone()),
            Self::Shape { .. } | Self::Direction(_) | Self::Position(_) => JournalTarget::Shape,
            Self::Exception { check, .. } => JournalTarget::Exception(check.clone()),
            Self::Deleted { .. } => JournalTarget::Deletion,
        }
    }

    fn in_words(&self) -> String {
        match self {
            Self::Cell { field, new, .. } => {
                format!("{field} was to be {}", quoted(new.as_deref().unwrap_or_default()))
            }
            Self::Shape { .. } => "its shape was to change".into(),
            Self::Deleted { .. } => "it was to be deleted".into(),
            Self::New(_) => "it was to be added".into(),
            Self::Direction(_) => "the line was to be reversed".into(),
            Self::Position([x, y]) => format!("the point was to move to {x}, {y}"),
            Self::Exception { check, .. } => format!("an exception from {check} was to change"),
        }
    }

    /// Whether it only takes an earlier entry back.
    fn is_undoing(&self) -> bool {
        match self {
            Self::Cell { old, new, .. } => old == new,
            Self::Shape { old, new } => old == new,
            Self::Deleted { is_deleted, .. } => !is_deleted,
            Self::New(row) => row.is_none(),
            Self::Direction(_) | Self::Position(_) | Self::Exception { .. } => false,
        }
    }
}

impl Project {
    /// The edits that bring back `unsaved`, and in words each one that no longer fits the layer.
    pub fn edits_to_restore(&self, layer: LayerId, unsaved: Vec<Unsaved>) -> (Vec<Edit>, Vec<String>) {
        let key = |entry: &Unsaved| (entry.anchor.is_new, entry.anchor.row, entry.wanted.subject());
        let latest: BTreeMap<_, Unsaved> = unsaved.into_iter().map(|entry| (key(&entry), entry)).collect();
        let mut restorer = Restorer {
            project: self,
            on_disk: OnDisk::of(self, layer),
            edits: Edits::new(self.model()),
            new_rows: HashMap::default(),
            lookup: OnceLock::new(),
        };
        let mut conflicts = Vec::new();
        for entry in latest.values().filter(|entry| !entry.wanted.is_undoing()) {
            if let Err(error) = restorer.restore(entry) {
                let row = if entry.anchor.is_new {
                    "a new row".into()
                } else {
                    format!("former row {}", entry.anchor.row + 1)
                };
                conflicts.push(format!(
                    "{}, {row}: {}, but {error}",
                    layer.kind().title(),
                    entry.wanted.in_words()
                ));
            }
        }
        (restorer.edits.list, conflicts)
    }
}

#[derive(Default)]
struct Lookup {
    by_id: HashMap<String, Vec<usize>>,
    by_digest: HashMap<u32, Vec<usize>>,
}

struct Restorer<'a> {
    project: &'a Project,
    on_disk: OnDisk<'a>,
    edits: Edits<'a>,
    /// The row that each new one has become.
    new_rows: HashMap<usize, usize>,
    lookup: OnceLock<Lookup>,
}

fn only(mut rows: impl Iterator<Item = usize>) -> Option<usize> {
    rows.next().filter(|_| rows.next().is_none())
}

fn first_two(shape: &Shape) -> Vec<Xy> {
    shape.vertices().take(2).map(|vertex| vertex.xy).collect()
}

impl Restorer<'_> {
    fn lookup(&self) -> &Lookup {
        self.lookup.get_or_init(|| {
            let mut lookup = Lookup::default();
            for row in self.on_disk.rows() {
                let anchor = self.on_disk.anchor(row);
                lookup.by_id.entry(anchor.id).or_default().push(row);
                lookup.by_digest.entry(anchor.digest).or_default().push(row);
            }
            lookup
        })
    }

    /// The row that an anchor describes. Where there is any doubt, none: a wrong row is worse than a lost edit that is named.
    fn find(&self, wanted: &Anchor) -> Option<usize> {
        if wanted.is_new {
            return self.new_rows.get(&wanted.row).copied();
        }
        let here = self.on_disk.row_at(wanted.row).map(|row| (row, self.on_disk.anchor(row)));
        if let Some((row, _)) = here.as_ref().filter(|(_, anchor)| anchor == wanted) {
            return Some(*row);
        }
        let with_id = self.lookup().by_id.get(&wanted.id).filter(|_| !wanted.id.is_empty());
        let with_cells = self.lookup().by_digest.get(&wanted.digest).into_iter().flatten().copied();
        let by_place = here.filter(|(_, here)| {
            here.at.is_some() && here.at == wanted.at && (here.id == wanted.id || wanted.id.is_empty())
        });
        only(with_id.into_iter().flatten().copied())
            .or_else(|| only(with_cells.filter(|&row| self.on_disk.anchor(row).at == wanted.at)))
            .or(by_place.map(|(row, _)| row))
    }

    /// Whether a row has the state already, as after a crash at the very end of a save.
    fn has(&self, row: usize, wanted: &JournalChange) -> bool {
        let layer = &self.on_disk.table.layer;
        let holds = |field: &str, value: &str| {
            layer
                .field_named(field)
                .is_some_and(|place| layer.fields[place].holds_alike(layer.columns[place].text(row), value))
        };
        match wanted {
            JournalChange::Cell { field, new, .. } => holds(field, new.as_deref().unwrap_or_default()),
            JournalChange::Shape { new, .. } => layer.shape(row).is_like(new),
            JournalChange::New(Some(new)) => {
                let is_computed =
                    |name: &str| layer.field_named(name).is_some_and(|field| layer.fields[field].is_computed);
                new.values.iter().all(|(field, value)| holds(field, value) || is_computed(field))
                    && layer.shape(row).is_like(&new.shape)
            }
            JournalChange::Direction(start) => first_two(&layer.shape(row)) == start,
            JournalChange::Position(position) => layer.native_point(row) == Some(*position),
            JournalChange::Deleted { .. } => layer.is_deleted(row),
            JournalChange::New(None) | JournalChange::Exception { .. } => false,
        }
    }

    fn add(&mut self, entry: &Unsaved, new: &NewRow) -> Result<usize> {
        let table = self.on_disk.table;
        let layer = &table.layer;
        if let Some(row) = layer.live_rows().find(|&row| self.has(row, &entry.wanted)) {
            return Ok(row);
        }
        let mut cells = vec![None; layer.fields.len()];
        for (name, value) in &new.values {
            let field =
                layer.field_named(name).ok_or_else(|| Error::new(format!("the field {name} is gone")))?;
            if layer.fields[field].is_editable() {
                layer.fields[field].accept(value, layer.encoding)?;
            }
            cells[field] = Some(value.as_str().into());
        }
        Ok(self.edits.insert(table.id, Row { cells, shape: new.shape.clone() })?.row())
    }

    fn restore(&mut self, entry: &Unsaved) -> Result<()> {
        if let JournalChange::New(Some(new)) = &entry.wanted {
            let row = self.add(entry, new)?;
            self.new_rows.insert(entry.anchor.row, row);
            return Ok(());
        }
        let found = self.find(&entry.anchor);
        let likeliest = found.or(self.on_disk.row_at(entry.anchor.row).filter(|_| !entry.anchor.is_new));
        if likeliest.is_some_and(|row| self.has(row, &entry.wanted)) {
            return Ok(());
        }
        match (found, &entry.wanted) {
            (Some(row), _) => self.make(Feature::new(self.on_disk.table.id, row), entry),
            (None, JournalChange::Deleted { rows, .. }) if *rows > self.on_disk.count() => Ok(()),
            (None, _) if entry.anchor.is_new => Ok(()),
            (None, _) => bail!("the row is gone or has changed too much to be recognised"),
        }
    }

    fn make(&mut self, feature: Feature, entry: &Unsaved) -> Result<()> {
        let layer = &self.on_disk.table.layer;
        let row = feature.row();
        let shape = layer.shape(row);
        match &entry.wanted {
            JournalChange::Cell { field, old, new } => {
                let field = layer.field_named(field).ok_or_else(|| Error::new("the field is gone"))?;
                if layer.columns[field].text(row) != old.as_deref().unwrap_or_default() {
                    bail!("it has since been changed to {}", quoted(layer.columns[field].text(row)));
                }
                self.edits.set(feature, field, new.as_deref().unwrap_or_default())
            }
            // The journal has no curves, and a line that was only reversed keeps its own.
            JournalChange::Shape { new, .. } if shape.reversed().parts == new.parts => {
                self.edits.reshape(feature, shape.reversed())
            }
            JournalChange::Shape { old, new } if shape.is_like(old) => {
                self.edits.reshape(feature, new.clone())
            }
            JournalChange::Direction(start) if first_two(&shape.reversed()) == start => {
                self.edits.reshape(feature, shape.reversed())
            }
            JournalChange::Position(xy)
                if shape.only_position().is_some_and(|old| Some(old) == entry.anchor.at) =>
            {
                self.edits.reshape(feature, Shape::new(vec![vec![Vertex { xy: *xy, ..shape.parts[0][0] }]]))
            }
            JournalChange::Shape { .. } | JournalChange::Direction(_) | JournalChange::Position(_) => {
                bail!("its shape has since been changed")
            }
            JournalChange::Deleted { rows, .. } => {
                let found = self.on_disk.anchor(row);
                if (found.digest, found.at) != (entry.anchor.digest, entry.anchor.at) {
                    bail!("it has since been changed");
                }
                if *rows > self.on_disk.count() && found.id.is_empty() {
                    bail!("rows have been deleted since, and the one that is left may be its twin");
                }
                self.edits.delete(feature)
            }
            JournalChange::Exception { check, note } => {
                let check =
                    Check::with_code(check).ok_or_else(|| Error::new("there is no such check"))?.code();
                let old = self.project.analysis.exceptions.get(check, feature).cloned();
                let new = note.clone().map(Into::into);
                if old != new {
                    self.edits.list.push(Edit::Exception { check, feature, old, new });
                }
                Ok(())
            }
            JournalChange::New(_) => Ok(()),
        }
    }
}
