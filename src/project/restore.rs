//! Going back to a backup. It is done by edits, so it can be seen first, undone, and saved as any other change.

use foldhash::HashMap;

use super::Project;
use crate::data::layer::{Layer, Row, ShapeKind};
use crate::data::schema::{Feature, LayerId, Role};
use crate::engine::edit::{Edit, Edits};
use crate::store::backup::Backup;
use crate::store::formats::{Extent, wkt};
use crate::support::error::{Context, Error, Result};
use crate::support::progress::Progress;
use crate::support::wording::quoted;

/// What would make a layer as a backup has it.
#[derive(Default)]
pub struct Restoration {
    pub edits: Vec<Edit>,
    /// Each edit in words, and each difference that no edit can make.
    pub lines: Vec<String>,
}

/// The rows of a backup, paired with those of the open layer.
struct Pairing<'a> {
    now: &'a Layer,
    then: &'a Layer,
    /// The backup's field for each open one that can be edited.
    fields: Vec<Option<usize>>,
    /// By the backup's row.
    partners: Vec<Option<usize>>,
    is_taken: Vec<bool>,
}

impl Pairing<'_> {
    /// Pairs the rows that are still single and have one key, in their order. A blank key pairs none.
    fn pair_by(&mut self, key_now: impl Fn(usize) -> String, key_then: impl Fn(usize) -> String) {
        let mut single = HashMap::<String, Vec<usize>>::default();
        for row in (0..self.now.rows).rev().filter(|&row| !self.is_taken[row]) {
            single.entry(key_now(row)).or_default().push(row);
        }
        single.remove("");
        for (row, partner) in self.partners.iter_mut().enumerate().filter(|(_, partner)| partner.is_none()) {
            *partner = single.get_mut(&key_then(row)).and_then(Vec::pop);
            if let Some(taken) = *partner {
                self.is_taken[taken] = true;
            }
        }
    }

    /// Pairs a single row with the one that follows its predecessor's partner, if that is single too.
    fn pair_by_order(&mut self) {
        let mut next = 0;
        for partner in &mut self.partners {
            next = (next..self.now.rows).find(|&row| !self.now.is_deleted(row)).unwrap_or(self.now.rows);
            if partner.is_none() && self.is_taken.get(next) == Some(&false) {
                *partner = Some(next);
                self.is_taken[next] = true;
            }
            next = partner.map_or(next, |row| row + 1);
        }
    }

    fn pair(&mut self, id_field: Option<usize>) {
        let Self { now, then, .. } = *self;
        let key = |layer: &Layer, row| layer.key(row).map_or(String::new(), |key| key.to_string());
        self.pair_by(|row| key(now, row), |row| key(then, row));
        if !then.keys.is_empty() {
            return;
        }
        let shared =
            Vec::from_iter(self.fields.iter().enumerate().filter_map(|(own, &other)| Some([own, other?])));
        let cells = |side: usize, row| {
            String::from_iter(
                shared.iter().flat_map(|fields| [[now, then][side].columns[fields[side]].text(row), "\0"]),
            )
        };
        let shape = |layer: &Layer, row| match now.coordinate_fields {
            Some(_) => String::new(),
            None => wkt::write(ShapeKind::Line, &layer.shape(row)),
        };
        self.pair_by(|row| cells(0, row) + &shape(now, row), |row| cells(1, row) + &shape(then, row));
        if let Some([own, other]) = shared.iter().copied().find(|fields| Some(fields[0]) == id_field) {
            self.pair_by(|row| now.columns[own].text(row).into(), |row| then.columns[other].text(row).into());
        }
        self.pair_by(|row| shape(now, row), |row| shape(then, row));
        self.pair_by_order();
    }
}

impl Project {
    /// Finds what would make an open layer, unsaved edits and all, as a backup has it.
    pub fn restoration(&self, id: LayerId, backup: &Backup, progress: &Progress) -> Result<Restoration> {
        let source = self.source(id).ok_or_else(|| Error::new("the layer is not open"))?;
        let then =
            backup.unpack(&source.dataset).in_file(&source.dataset.path)?.read(Extent::Whole, progress)?;
        let model = self.model();
        let now = &model.tables[id].layer;
        let field_then =
            |field: usize| then.field_named(&now.fields[field].name).filter(|_| !now.is_withheld(field));
        let mut pairing = Pairing {
            now,
            then: &then,
            fields: (0..now.fields.len())
                .map(|field| field_then(field).filter(|_| now.fields[field].is_editable()))
                .collect(),
            partners: vec![None; then.rows],
            is_taken: (0..now.rows).map(|row| now.is_deleted(row)).collect(),
        };
        pairing.pair(model.tables[id].roles.field(Role::Id));

        let mut edits = Edits::new(model);
        let mut lines = Vec::new();
        let name = |row: usize| format!("Row {}, {}", now.row_label(row), model.label(Feature::new(id, row)));
        let mut note = |what: String, outcome: Result<()>| match outcome {
            Ok(()) => lines.push(what),
            Err(error) => lines.push(format!("{what}. That cannot be done: {error}")),
        };
        for (old_row, &partner) in pairing.partners.iter().enumerate() {
            progress.tick(old_row)?;
            let Some(row) = partner else {
                let cell = |field| then.columns[field_then(field)?].value(old_row).map(Box::from);
                let values =
                    Row { cells: (0..now.fields.len()).map(cell).collect(), shape: then.shape(old_row) };
                note(
                    format!("Row {} of the backup comes back", old_row + 1),
                    edits.insert(id, values).map(drop),
                );
                continue;
            };
            let feature = Feature::new(id, row);
            for (field, other) in
                pairing.fields.iter().enumerate().filter_map(|(field, &other)| Some((field, other?)))
            {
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
            if now.coordinate_fields.is_none() && !now.shape(row).is_like(&then.shape(old_row)) {
                note(
                    format!("{}: its shape is put back", name(row)),
                    edits.reshape(feature, then.shape(old_row)),
                );
            }
        }
        for row in (0..now.rows).filter(|&row| !pairing.is_taken[row]) {
            note(format!("{} is deleted", name(row)), edits.delete(Feature::new(id, row)));
        }
        Ok(Restoration { edits: edits.list, lines })
    }
}
