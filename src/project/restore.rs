//! Restores a layer from a backup. The restore is a list of edits, so it can be previewed, undone and saved like
//! any other change.

use std::collections::BTreeMap;

use super::Project;
use crate::data::layer::{Layer, Row, ShapeKind};
use crate::data::schema::{Feature, LayerId, Role};
use crate::engine::edit::{Edit, Edits};
use crate::engine::row_matcher::{Clue, RowMatcher};
use crate::store::backup::Backup;
use crate::store::formats::{Extent, wkt};
use crate::support::error::{Context, Error, Result};
use crate::support::progress::Progress;
use crate::support::wording::quoted;

/// How many of its values name a row that comes back.
const VALUES_NAMED: usize = 6;

/// The edits that would make a layer match a backup.
#[derive(Default)]
pub struct Restoration {
    pub edits: Vec<Edit>,
    /// A description of each edit, and of each difference that cannot be restored.
    pub lines: Vec<String>,
}

/// The open layer or its backup, with the fields by which their rows are compared.
struct Version<'a> {
    layer: &'a Layer,
    /// The editable fields that both versions have, in the same order for both.
    fields: Vec<usize>,
    id_field: Option<usize>,
    /// Whether shapes are stored as shapes, and not as columns of coordinates.
    has_shapes: bool,
}

impl Version<'_> {
    fn value_of(&self, clue: Clue, row: usize) -> String {
        let cell = |field: usize| self.layer.columns[field].text(row);
        match clue {
            Clue::Key => self.layer.key(row).map_or(String::new(), |key| key.to_string()),
            Clue::Id => self.id_field.map_or("", cell).into(),
            Clue::Contents => {
                String::from_iter(self.fields.iter().flat_map(|&field| [cell(field), "\0"]))
                    + &self.value_of(Clue::Shape, row)
            }
            Clue::Shape if self.has_shapes => wkt::write(ShapeKind::Line, &self.layer.shape(row)),
            Clue::Shape | Clue::Address => String::new(),
        }
    }
}

impl Project {
    /// Returns the edits that would make an open layer, including its unsaved edits, match a backup.
    pub fn restoration(&self, id: LayerId, backup: &Backup, progress: &Progress) -> Result<Restoration> {
        let source = self.source(id).ok_or_else(|| Error::new("the layer is not open"))?;
        if self.inputs[&id].is_joined() {
            return Err(Error::new(
                "the layer is joined from several files; open the one file by itself to restore it",
            ));
        }
        let then =
            backup.unpack(&source.dataset).in_file(&source.dataset.path)?.read(Extent::Whole, progress)?;
        let model = self.model();
        let now = &model.tables[id].layer;
        let field_then = |field: usize| {
            if now.is_withheld(field) { None } else { then.field_named(&now.fields[field].name) }
        };
        let has_shapes = now.coordinate_fields.is_none() && !now.is_of_outlines();
        let [mut open, mut backed_up] =
            [now, &then].map(|layer| Version { layer, fields: Vec::new(), id_field: None, has_shapes });
        let is_typed =
            |field: usize| now.fields[field].is_editable() && !now.is_formula(now.next_row(), field);
        for field in (0..now.fields.len()).filter(|&field| is_typed(field)) {
            let Some(other) = field_then(field) else { continue };
            open.fields.push(field);
            backed_up.fields.push(other);
            if model.tables[id].roles.field(Role::Id) == Some(field) {
                (open.id_field, backed_up.id_field) = (Some(field), Some(other));
            }
        }
        // A backup preserves its file's keys, so rows are matched by key alone if there are keys.
        let clues: &[Clue] =
            if then.keys.is_empty() { &[Clue::Contents, Clue::Id, Clue::Shape] } else { &[Clue::Key] };
        let matcher = RowMatcher::new(now.live_rows(), |clue, row| open.value_of(clue, row));
        let mut partners = matcher.pair(then.rows, clues, |clue, row| backed_up.value_of(clue, row));
        if then.keys.is_empty() {
            matcher.pair_rest_by_order(&mut partners);
        }

        let deleted_by_key: BTreeMap<i64, usize> =
            now.deleted_rows().iter().filter_map(|&row| Some((now.key(row)?, row))).collect();
        let mut edits = Edits::new(model);
        let mut lines = Vec::new();
        let name = |row: usize| format!("Row {}, {}", now.row_label(row), model.label(Feature::new(id, row)));
        let mut note = |what: String, outcome: Result<()>| match outcome {
            Ok(()) => lines.push(what),
            Err(error) => lines.push(format!("{what}. That cannot be done: {error}")),
        };
        for (old_row, &partner) in partners.iter().enumerate() {
            progress.tick(old_row)?;
            let Some(row) = partner else {
                let cell = |field| then.columns[field_then(field)?].value(old_row).map(Box::from);
                let values = Row {
                    cells: (0..now.fields.len()).map(cell).collect(),
                    shape: then.shape(old_row),
                    former_key: then.key(old_row),
                };
                let outcome = match then.key(old_row).and_then(|key| deleted_by_key.get(&key)) {
                    Some(&row) => edits.bring_back(Feature::new(id, row), values),
                    None => edits.insert(id, values).map(drop),
                };
                let first_values = backed_up
                    .fields
                    .iter()
                    .filter_map(|&field| then.columns[field].value(old_row))
                    .take(VALUES_NAMED);
                note(
                    format!(
                        "Row {} of the backup comes back: {}",
                        old_row + 1,
                        Vec::from_iter(first_values).join(", ")
                    ),
                    outcome,
                );
                continue;
            };
            let feature = Feature::new(id, row);
            for (field, other) in open.fields.iter().copied().zip(backed_up.fields.iter().copied()) {
                let [held, wanted] = [now.columns[field].text(row), then.columns[other].text(old_row)];
                if !now.fields[field].holds_alike(held, wanted) {
                    let what = format!(
                        "{}: {} from {} to {}",
                        name(row),
                        now.fields[field].name,
                        quoted(held),
                        quoted(wanted)
                    );
                    note(what, edits.set(feature, field, wanted));
                }
            }
            if has_shapes && !now.has_shape(row, &then.shape(old_row)) {
                note(
                    format!("{}: its shape is put back", name(row)),
                    edits.reshape(feature, then.shape(old_row)),
                );
            }
        }
        for row in matcher.unpaired(&partners) {
            note(format!("{} is deleted", name(row)), edits.delete(Feature::new(id, row)));
        }
        Ok(Restoration { edits: edits.list, lines })
    }
}
