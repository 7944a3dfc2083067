//! Reapplies unsaved edits to a layer whose file may have changed since they were made.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::Project;
use super::unsaved::{Anchor, JournalChange, NewRow, OnDisk, Unsaved};
use crate::data::geometry::Xy;
use crate::data::layer::{Row, Shape, Vertex};
use crate::data::schema::{Feature, LayerId};
use crate::engine::checks::Check;
use crate::engine::edit::{Edit, Edits};
use crate::engine::index::{Allowance, Allowances};
use crate::engine::row_matcher::{Clue, RowMatcher};
use crate::support::error::{Error, Result, bail};
use crate::support::wording::quoted;

/// The thing that a journal entry changes. A later entry for the same row and target replaces an earlier one. A
/// row's entries are applied in the order of these variants.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum JournalTarget {
    Fields,
    NewRow,
    Cell(String),
    Shape,
    Exception(String),
    Deletion,
    Allowance(Allowance),
}

impl JournalChange {
    fn target(&self) -> JournalTarget {
        match self {
            Self::AddedFields(_) => JournalTarget::Fields,
            Self::New(_) => JournalTarget::NewRow,
            Self::Cell { field, .. } => JournalTarget::Cell(field.clone()),
            Self::Shape { .. } | Self::Direction(_) | Self::Position(_) => JournalTarget::Shape,
            Self::Exception { check, .. } => JournalTarget::Exception(check.clone()),
            Self::Deleted { .. } => JournalTarget::Deletion,
            Self::Allowance { allowance, .. } => JournalTarget::Allowance(allowance.clone()),
        }
    }

    fn in_words(&self) -> String {
        match self {
            Self::Cell { field, new, .. } => {
                format!("{field} was to be {}", quoted(new.as_deref().unwrap_or_default()))
            }
            Self::Shape { .. } => "its shape was to change".into(),
            Self::Deleted { .. } => "it was to be deleted".into(),
            Self::New(_) | Self::AddedFields(_) => "it was to be added".into(),
            Self::Direction(_) => "the line was to be reversed".into(),
            Self::Position([x, y]) => format!("the point was to move to {x}, {y}"),
            Self::Exception { check, .. } => format!("an exception from {check} was to change"),
            Self::Allowance { allowance, .. } => format!("the setting “{}” was to change", allowance.title()),
        }
    }

    /// Returns whether this entry only undoes an earlier one.
    fn is_undoing(&self) -> bool {
        match self {
            Self::Cell { old, new, .. } => old == new,
            Self::Shape { old, new } => old == new,
            Self::Deleted { is_deleted, .. } => !is_deleted,
            Self::New(row) => row.is_none(),
            Self::AddedFields(fields) => fields.is_empty(),
            Self::Direction(_) | Self::Position(_) | Self::Exception { .. } | Self::Allowance { .. } => false,
        }
    }
}

impl Project {
    /// Returns the edits that restore `unsaved`, and a description of each entry that no longer fits the layer.
    pub fn edits_to_restore(&self, layer: LayerId, unsaved: Vec<Unsaved>) -> (Vec<Edit>, Vec<String>) {
        let key = |entry: &Unsaved| (entry.anchor.is_new, entry.anchor.row, entry.wanted.target());
        let mut latest: BTreeMap<_, Unsaved> =
            unsaved.into_iter().map(|entry| (key(&entry), entry)).collect();
        let Some(JournalChange::AddedFields(fields)) =
            latest.remove(&(false, 0, JournalTarget::Fields)).map(|entry| entry.wanted)
        else {
            return self.edits_of_rows(layer, latest.values());
        };
        // The rows' entries are tried on a copy that has the fields.
        let mut widened = Self { journal: None, ..self.clone() };
        let (mut edits, mut conflicts) = (Vec::new(), Vec::new());
        for field in
            fields.iter().filter(|field| self.model().tables[layer].layer.field_named(&field.name).is_none())
        {
            match widened.adding_field(layer, field.kind.field(&field.name, field.length)) {
                Ok(edit) => {
                    widened.make(std::slice::from_ref(&edit));
                    edits.push(edit);
                }
                Err(error) => conflicts.push(format!(
                    "{}: the field {} was to be added, but {error}",
                    layer.kind().title(),
                    field.name
                )),
            }
        }
        let (of_rows, unfit) = widened.edits_of_rows(layer, latest.values());
        ([edits, of_rows].concat(), [conflicts, unfit].concat())
    }

    fn edits_of_rows<'a>(
        &self,
        layer: LayerId,
        entries: impl Iterator<Item = &'a Unsaved>,
    ) -> (Vec<Edit>, Vec<String>) {
        let on_disk = OnDisk::of(self, layer);
        let mut restorer = Restorer {
            project: self,
            on_disk: &on_disk,
            edits: Edits::new(self.model()),
            new_rows: HashMap::default(),
            allowances: self.model().settings.allowances.clone(),
            matcher: RowMatcher::new(on_disk.rows(), |clue, row| on_disk.anchor(row).value_of(clue)),
        };
        let mut conflicts = Vec::new();
        for entry in entries.filter(|entry| !entry.wanted.is_undoing()) {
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
        if restorer.allowances != self.model().settings.allowances {
            restorer.edits.list.push(Edit::allowing(self.model(), restorer.allowances));
        }
        (restorer.edits.list, conflicts)
    }
}

/// Turns the entries of one layer's journal into edits.
struct Restorer<'a> {
    project: &'a Project,
    on_disk: &'a OnDisk<'a>,
    edits: Edits<'a>,
    /// Maps the journal's number for each new row to the row's number in the layer.
    new_rows: HashMap<usize, usize>,
    /// The project's allowances, updated by the journal entries applied so far.
    allowances: Allowances,
    matcher: RowMatcher<'a>,
}

impl Anchor {
    fn value_of(&self, clue: Clue) -> String {
        match clue {
            Clue::Id => self.id.clone(),
            _ => self.digest.to_string(),
        }
    }
}

fn first_two(shape: &Shape) -> Vec<Xy> {
    shape.vertices().take(2).map(|vertex| vertex.xy).collect()
}

impl Restorer<'_> {
    /// Finds the row that an anchor describes. Returns `None` if there is any doubt, because editing the wrong row
    /// is worse than reporting a lost edit.
    fn find(&self, wanted: &Anchor) -> Option<usize> {
        if wanted.is_new {
            return self.new_rows.get(&wanted.row).copied();
        }
        let here = self.on_disk.row_at(wanted.row).map(|row| (row, self.on_disk.anchor(row)));
        if let Some((row, _)) = here.as_ref().filter(|(_, anchor)| anchor == wanted) {
            return Some(*row);
        }
        let is_in_its_place = |row: usize| self.on_disk.anchor(row).at == wanted.at;
        let by_place = here.filter(|(_, here)| {
            here.at.is_some() && here.at == wanted.at && (here.id == wanted.id || wanted.id.is_empty())
        });
        self.matcher
            .only_row_with(Clue::Id, &wanted.id, |_| true)
            .or_else(|| {
                self.matcher.only_row_with(Clue::Contents, &wanted.value_of(Clue::Contents), is_in_its_place)
            })
            .or(by_place.map(|(row, _)| row))
    }

    /// Returns whether a row already has the wanted state, as it does after a crash at the very end of a save.
    fn has(&self, row: usize, wanted: &JournalChange) -> bool {
        let layer = &self.on_disk.table.layer;
        let holds = |field: &str, value: &str| {
            layer
                .field_named(field)
                .is_some_and(|place| layer.fields[place].holds_alike(layer.columns[place].text(row), value))
        };
        match wanted {
            JournalChange::Cell { field, new, .. } => holds(field, new.as_deref().unwrap_or_default()),
            JournalChange::Shape { new, .. } => layer.has_shape(row, new),
            JournalChange::New(Some(new)) => {
                let is_computed =
                    |name: &str| layer.field_named(name).is_some_and(|field| layer.fields[field].is_computed);
                new.values.iter().all(|(field, value)| holds(field, value) || is_computed(field))
                    && layer.has_shape(row, &new.shape)
            }
            JournalChange::Direction(start) => first_two(&layer.shape(row)) == start,
            JournalChange::Position(position) => layer.native_point(row) == Some(*position),
            JournalChange::Deleted { .. } => layer.is_deleted(row),
            JournalChange::New(None)
            | JournalChange::AddedFields(_)
            | JournalChange::Exception { .. }
            | JournalChange::Allowance { .. } => false,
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
        let former_key = new.former_key.filter(|key| !layer.keys.contains(key));
        Ok(self.edits.insert(table.id, Row { cells, shape: new.shape.clone(), former_key })?.row())
    }

    fn restore(&mut self, entry: &Unsaved) -> Result<()> {
        if let JournalChange::New(Some(new)) = &entry.wanted {
            let row = self.add(entry, new)?;
            self.new_rows.insert(entry.anchor.row, row);
            return Ok(());
        }
        if let JournalChange::Allowance { allowance, is_in_force } = &entry.wanted {
            if *is_in_force {
                self.allowances.0.insert(allowance.clone());
            } else {
                self.allowances.0.remove(allowance);
            }
            return Ok(());
        }
        let found = self.find(&entry.anchor);
        let likeliest =
            if entry.anchor.is_new { found } else { found.or(self.on_disk.row_at(entry.anchor.row)) };
        if likeliest.is_some_and(|row| self.has(row, &entry.wanted)) {
            return Ok(());
        }
        match (found, &entry.wanted) {
            (Some(row), _) => self.make(Feature::new(self.on_disk.table.id, row), entry),
            (None, JournalChange::Deleted { rows, .. }) if *rows > self.on_disk.count() => Ok(()),
            (None, _) if entry.anchor.is_new => Ok(()),
            (None, _) => bail!("the row is gone or has changed too much to be recognized"),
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
            // The journal does not store curves, so reverse the existing shape to keep them.
            JournalChange::Shape { new, .. } if shape.reversed().parts == new.parts => {
                self.edits.reshape(feature, shape.reversed())
            }
            JournalChange::Shape { old, new } if layer.has_shape(row, old) => {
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
            JournalChange::New(_) | JournalChange::AddedFields(_) | JournalChange::Allowance { .. } => Ok(()),
        }
    }
}
