//! Saves a patch into a GeoPackage, in one transaction.

use std::collections::{BTreeMap, BTreeSet};

use rusqlite::types::Value;
use rusqlite::{
    Connection, OpenFlags, OptionalExtension, Params, TransactionBehavior, params, params_from_iter,
};

use super::read::text_of;
use super::related::{Link, TriggerWatch, links_to};
use super::{GeometryColumn, Schema, functions, header, header_bytes, quoted, shape_in, stored};
use crate::data::geometry::LayerXy;
use crate::data::layer::{CurveSpelling, Layer, Shape, ShapeKind};
use crate::store::atomic_save::Staging;
use crate::store::formats::wkb::{self, Style};
use crate::store::formats::{AssignedByStore, Save, changed_outside};
use crate::store::{CellChange, Deletion, ShapeChange};
use crate::support::error::{Context, Result, bail};
use crate::support::wording::list;

const OWN_TRIGGERS: &str =
    "SELECT 1 FROM sqlite_master WHERE type = 'trigger' AND tbl_name = ? COLLATE NOCASE
    AND name NOT LIKE 'rtree%' AND name NOT LIKE 'trigger%feature_count%'";

/// Writes to one table within a transaction. `table` and `key` are already quoted for SQL.
struct Writer<'a> {
    connection: &'a Connection,
    layer: &'a Layer,
    table: String,
    key: String,
    geometry: Option<GeometryColumn>,
    links: Vec<Link>,
    triggers: TriggerWatch,
    /// Whether the table has triggers besides those that keep its spatial index and its row count.
    has_own_triggers: bool,
}

pub fn apply(save: &Save, staging: &mut Staging) -> Result<Vec<AssignedByStore>> {
    let progress = staging.progress;
    let Save { dataset, layer, patch, .. } = *save;
    if dataset.path.metadata()?.permissions().readonly() {
        bail!("it is read-only");
    }
    let mut connection = Connection::open_with_flags(&dataset.path, OpenFlags::SQLITE_OPEN_READ_WRITE)?;
    connection.busy_timeout(std::time::Duration::from_secs(2))?;
    functions::register(&connection)?;
    let triggers = TriggerWatch::start(&mut connection, &dataset.name)?;
    let transaction = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
    (save.back_up)()?;
    let Schema { key: Some(key), geometry, .. } = Schema::of(&transaction, &dataset.name)? else {
        bail!("{} is a view, which cannot be edited", dataset.name);
    };
    for name in &patch.fields.dropped {
        transaction
            .execute(&format!("ALTER TABLE {} DROP COLUMN {}", quoted(&dataset.name), quoted(name)), [])?;
    }
    for field in patch.fields.added_to(layer) {
        transaction.execute(
            &format!("ALTER TABLE {} ADD COLUMN {}", quoted(&dataset.name), super::write::declared(field)),
            [],
        )?;
    }
    let geometry = if layer.coordinate_fields.is_none() { geometry } else { None };
    let writer = Writer {
        connection: &transaction,
        layer,
        table: quoted(&dataset.name),
        key,
        geometry,
        links: links_to(&transaction, &dataset.name)?,
        triggers,
        has_own_triggers: transaction.prepare(OWN_TRIGGERS)?.exists([&dataset.name])?,
    };
    progress.step("changing cells")?;
    for deletion in &patch.deleted {
        writer.delete(deletion).at_row(deletion.row)?;
    }
    for change in &patch.cells {
        writer.set_cell(change).at_row(change.row)?;
    }
    progress.step("changing shapes")?;
    for change in &patch.shapes {
        writer.reshape(change).at_row(change.row)?;
    }
    let mut assigned = Vec::new();
    for &row in &patch.inserted {
        assigned.push(AssignedByStore::Key { row, key: writer.insert(row).at_row(row)? });
    }
    let mut set_by_triggers = BTreeSet::new();
    let edited =
        patch.cells.iter().map(|change| change.row).chain(patch.shapes.iter().map(|change| change.row));
    let mut rows: BTreeMap<usize, i64> = edited.filter_map(|row| Some((row, layer.key(row)?))).collect();
    for given in &assigned {
        if let AssignedByStore::Key { row, key } = *given {
            rows.insert(row, key);
        }
    }
    for (row, key) in rows {
        for (field, value) in writer.values_set_by_triggers(row, key)? {
            set_by_triggers.insert(&layer.fields[field].name);
            assigned.push(AssignedByStore::Cell { row, field, value });
        }
    }
    if patch.changes_bounds() && writer.geometry.is_some() {
        let bounds = layer.native_bounds();
        let extent =
            "UPDATE gpkg_contents SET min_x = ?, min_y = ?, max_x = ?, max_y = ? WHERE table_name = ?";
        let [west, south, east, north] = [bounds.min[0], bounds.min[1], bounds.max[0], bounds.max[1]]
            .map(|edge| Some(edge).filter(|edge| edge.is_finite()));
        transaction.execute(extent, params![west, south, east, north, dataset.name])?;
    }
    transaction.execute(
        "UPDATE gpkg_contents SET last_change = strftime('%Y-%m-%dT%H:%M:%fZ', 'now') WHERE table_name = ?",
        [&dataset.name],
    )?;
    // From here on the file itself is written to, and SQLite's journal covers a crash.
    transaction.cache_flush()?;
    progress.step("committing")?;
    let mut warnings = writer.triggers.warnings();
    if !set_by_triggers.is_empty() {
        warnings.push(format!(
            "A trigger in the GeoPackage also set {} in the edited rows, which the change log does not show.",
            list(set_by_triggers)
        ));
    }
    transaction.commit()?;
    staging.warnings.extend(warnings);
    Ok(assigned)
}

impl Writer<'_> {
    fn key_of(&self, row: usize) -> Result<i64> {
        self.layer.key(row).ok_or_else(changed_outside)
    }

    fn select(&self, row: usize, column: &str) -> Result<Value> {
        let query = format!("SELECT {} FROM {} WHERE {} = ?", quoted(column), self.table, self.key);
        let mut query = self.connection.prepare_cached(&query)?;
        query.query_row([self.key_of(row)?], |row| row.get(0)).optional()?.ok_or_else(changed_outside)
    }

    /// Returns the fields in which a saved row differs from the layer's, with the values that the file now holds.
    fn values_set_by_triggers(&self, row: usize, key: i64) -> Result<Vec<(usize, String)>> {
        let mut differing = Vec::new();
        for (place, field) in self
            .layer
            .fields
            .iter()
            .enumerate()
            .filter(|(_, field)| self.has_own_triggers && field.is_editable())
        {
            let query = format!("SELECT {} FROM {} WHERE {} = ?", quoted(&field.name), self.table, self.key);
            let found: Value = self.connection.prepare_cached(&query)?.query_row([key], |row| row.get(0))?;
            let text = text_of((&found).into(), field.kind).unwrap_or_default();
            let wanted = self.layer.columns[place].value(row);
            if found != stored(wanted, field.kind)
                && !field.holds_alike(&text, wanted.unwrap_or_default())
                && !self.layer.is_withheld(place)
            {
                differing.push((place, text.into_owned()));
            }
        }
        Ok(differing)
    }

    fn change_one_row(&self, key: i64, statement: &str, values: impl Params) -> Result<()> {
        match self.connection.prepare_cached(statement)?.execute(values)? {
            1 => self.triggers.refuse_other_changes(key),
            rows => bail!("the edit would change {rows} rows and not one, so nothing was saved"),
        }
    }

    fn update(&self, row: usize, column: &str, value: Value) -> Result<()> {
        let statement = format!("UPDATE {} SET {} = ? WHERE {} = ?", self.table, quoted(column), self.key);
        let key = self.key_of(row)?;
        self.change_one_row(key, &statement, params![value, key])
    }

    fn expect_old(&self, change: &CellChange) -> Result<()> {
        let field = &self.layer.fields[change.field];
        let found = self.select(change.row, &field.name)?;
        if found == stored(change.old.as_deref(), field.kind) || field.is_computed {
            return Ok(());
        }
        change.expect_old(text_of((&found).into(), field.kind).as_deref())
    }

    fn set_cell(&self, change: &CellChange) -> Result<()> {
        self.expect_old(change)?;
        let field = &self.layer.fields[change.field];
        for link in self.links.iter().filter(|link| link.uses(&field.name)) {
            let edit = format!("changing its {}", field.name);
            link.refuse_if_used(self.connection, &self.table, &self.key, self.key_of(change.row)?, &edit)?;
        }
        self.update(change.row, &field.name, stored(change.new.as_deref(), field.kind))
    }

    fn stored_shape(&self, row: usize, column: &GeometryColumn) -> Result<Option<Vec<u8>>> {
        Ok(match self.select(row, &column.name)? {
            Value::Blob(blob) if !blob.is_empty() => Some(blob),
            _ => None,
        })
    }

    fn reshape(&self, change: &ShapeChange) -> Result<()> {
        let column = self.geometry.as_ref().ok_or_else(changed_outside)?;
        let old = self.stored_shape(change.row, column)?;
        change.expect_old(&shape_in(old.as_deref())?)?;
        let blob = match (old, change.as_move()) {
            (Some(mut blob), _) if change.is_reversal() && self.layer.shapes.kind == ShapeKind::Line => {
                let start = header_bytes(&blob)?;
                wkb::reverse(&mut blob[start..])?;
                Some(blob)
            }
            (Some(mut blob), Some(to)) => {
                move_point(&mut blob, to)?;
                Some(blob)
            }
            _ => self.encode(&change.new, column)?,
        };
        self.update(change.row, &column.name, blob.into())
    }

    fn encode(&self, shape: &Shape, column: &GeometryColumn) -> Result<Option<Vec<u8>>> {
        if shape.is_empty() {
            return Ok(None);
        }
        let mut blob = header(shape, column.srs_id as i32);
        if let Some(curves) = shape.curves_in(CurveSpelling::WellKnownBinary) {
            let start = blob.len();
            blob.extend(curves.bytes.iter());
            if curves.is_reversed {
                wkb::reverse(&mut blob[start..])?;
            }
        } else {
            let has = |rule: i64, is_there: bool| rule == 1 || (rule == 2 && is_there);
            let is_multi = column.declared.starts_with("MULTI");
            let style =
                Style { is_multi, has_z: has(column.z, shape.has_z()), has_m: has(column.m, shape.has_m()) };
            style.write(self.layer.shapes.kind, shape, &mut blob);
        }
        Ok(Some(blob))
    }

    fn delete(&self, deletion: &Deletion) -> Result<()> {
        let row = deletion.row;
        for cell in deletion.cells.iter() {
            self.expect_old(cell)?;
        }
        if let Some(column) = &self.geometry {
            let gone = ShapeChange { row, old: deletion.shape.clone(), new: Shape::default() };
            gone.expect_old(&shape_in(self.stored_shape(row, column)?.as_deref())?)?;
        }
        let key = self.key_of(row)?;
        for link in &self.links {
            link.refuse_if_used(self.connection, &self.table, &self.key, key, "deleting it")?;
        }
        self.change_one_row(key, &format!("DELETE FROM {} WHERE {} = ?", self.table, self.key), [key])
    }

    /// Inserts a row, and returns its key. A row restored by undo gets its old key. A new row never gets the key of a
    /// deleted row, which may yet be restored.
    fn insert(&self, row: usize) -> Result<i64> {
        let layer = self.layer;
        let highest = format!("SELECT coalesce(max({}), 0) FROM {}", self.key, self.table);
        let mut highest: i64 = self.connection.query_row(&highest, [], |row| row.get(0))?;
        let ever = "SELECT seq FROM sqlite_sequence WHERE name = ?";
        highest = highest.max(self.connection.query_row(ever, [&layer.name], |row| row.get(0)).unwrap_or(0));
        let key = layer.key(row).unwrap_or_else(|| layer.keys.iter().copied().fold(highest, i64::max) + 1);
        let mut columns = vec![self.key.clone()];
        let mut values = vec![Value::Integer(key)];
        if let Some(column) = &self.geometry {
            columns.push(quoted(&column.name));
            values.push(self.encode(&layer.shape(row), column)?.into());
        }
        for (field, column) in layer.fields.iter().zip(&layer.columns).filter(|(field, _)| !field.is_computed)
        {
            columns.push(quoted(&field.name));
            values.push(stored(column.value(row), field.kind));
        }
        let placeholders = vec!["?"; values.len()].join(", ");
        let statement =
            format!("INSERT INTO {} ({}) VALUES ({placeholders})", self.table, columns.join(", "));
        self.change_one_row(key, &statement, params_from_iter(values))?;
        Ok(key)
    }
}

fn move_point(blob: &mut [u8], to: LayerXy) -> Result<()> {
    let (header, geometry) = blob.split_at_mut(header_bytes(blob)?);
    let spell = if header[3] & 1 == 1 { f64::to_le_bytes } else { f64::to_be_bytes };
    if let Some(envelope) = header.get_mut(8..40) {
        envelope.copy_from_slice([to[0], to[0], to[1], to[1]].map(spell).as_flattened());
    }
    wkb::move_point(geometry, to)
}
