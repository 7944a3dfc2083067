//! Joins files with the same fields into one layer, and divides that layer's edits among them again.

use std::collections::BTreeSet;
use std::sync::Arc;

use crate::data::geometry::{Ground, LonLat};
use crate::data::layer::{ColumnBuilder, Field, FieldKind, Layer, Row, ShapeKind, Shapes, Width};
use crate::data::schema::{Choice, Role, Roles, Table};
use crate::store::{CellChange, Deletion, Patch, ShapeChange, Source};
use crate::support::error::{Context, Result, bail};
use crate::support::paths::name_of;
use crate::support::wording::{list, thousands};

/// The most positions of one file that are held against the others.
const POSITIONS_SAMPLED: usize = 500;

/// One file's share of a joined layer.
#[derive(Clone)]
pub struct Part {
    /// The layer as the file has it.
    layer: Layer,
    /// The joined layer's row for each of the file's.
    rows: Arc<Vec<usize>>,
    /// The file's field for each of the joined layer's.
    fields: Vec<usize>,
}

/// What one file gets of a joined layer's edits.
pub struct Share {
    /// The file's layer with the edits made.
    pub table: Table,
    pub patch: Patch,
    /// The joined layer's rows that the patch is about.
    pub saved_rows: BTreeSet<usize>,
    rows: Vec<usize>,
}

/// Returns why two layers cannot be one, if they cannot.
pub fn why_not_joinable(first: &Layer, other: &Layer) -> Option<String> {
    let lacking = |has: &Layer, lacks: &Layer| {
        let names = Vec::from_iter(
            has.fields
                .iter()
                .map(|field| field.name.clone())
                .filter(|name| lacks.field_named(name).is_none()),
        );
        (!names.is_empty())
            .then(|| format!("{} lacks the fields {} of {}", lacks.name, list(names), has.name))
    };
    // One system has many names, so the two are compared by where they put a position.
    let anywhere = first.native_point(0).unwrap_or_default();
    let [own, its] = [first, other].map(|layer| layer.crs.as_ref().and_then(|crs| crs.to_lonlat(anywhere)));
    let is_same_system = match (own, its) {
        (Some(own), Some(its)) => crate::data::geometry::distance_m(own, its) < 0.01,
        _ => first.crs.is_some() == other.crs.is_some(),
    };
    if first.sheet_rules.is_some() || other.sheet_rules.is_some() {
        Some("the sheets of workbooks are not joined".into())
    } else if first.shapes.kind != other.shapes.kind {
        Some(format!("{} and {} have different kinds of shape", first.name, other.name))
    } else if !is_same_system {
        Some(format!("{} and {} are in different coordinate systems", first.name, other.name))
    } else {
        lacking(first, other).or_else(|| lacking(other, first))
    }
}

/// Returns the field that holds the values of two, and takes only those that fit both where that can be said.
fn joined_field(own: Field, other: &Field) -> Field {
    let most = |field: &Field| match field.width {
        Width::Unlimited => usize::MAX,
        Width::Characters(most) | Width::Padded { bytes: most, .. } => most,
    };
    match (own.kind, other.kind) {
        (a, b) if a == b => {
            Field { width: if most(other) < most(&own) { other.width } else { own.width }, ..own }
        }
        _ if own.is_numeric() && other.is_numeric() => Field::new(own.name, FieldKind::Real),
        _ => Field::new(own.name, FieldKind::Text),
    }
}

/// Joins layers that were just read, in their order.
pub fn join(files: &[(Source, Layer)]) -> Result<(Layer, Vec<Part>)> {
    let [(_, first), ..] = files else { bail!("there is no file to join") };
    let (mut parts, mut shapes, mut rows) = (Vec::new(), Shapes::of_kind(first.shapes.kind), 0);
    let (mut fields, mut warnings, mut spans) = (first.fields.to_vec(), Vec::new(), Vec::new());
    let mut columns = Vec::from_iter(fields.iter().map(|_| ColumnBuilder::default()));
    for (source, layer) in files {
        if let Some(why) = why_not_joinable(first, layer) {
            bail!(
                "{}: it cannot be one layer with the others, since {why}",
                source.dataset.origin().display()
            );
        }
        let own_fields =
            Vec::from_iter(first.fields.iter().filter_map(|field| layer.field_named(&field.name)));
        for ((field, column), &own) in fields.iter_mut().zip(&mut columns).zip(&own_fields) {
            *field = joined_field(field.clone(), &layer.fields[own]);
            (0..layer.rows).for_each(|row| column.push(layer.columns[own].value(row)));
        }
        shapes.append(&layer.shapes);
        warnings.extend(layer.warnings.iter().map(|warning| format!("in {}, {warning}", layer.name)));
        spans.push(format!("{} from row {}", file_name(source), thousands(rows + 1)));
        parts.push(Part {
            layer: layer.clone(),
            rows: Arc::new((rows..rows + layer.rows).collect()),
            fields: own_fields,
        });
        rows += layer.rows;
    }
    warnings.insert(
        0,
        format!(
            "{} files with the same fields are one layer, and each row is saved to its own; as opened, it has {}",
            files.len(),
            list(spans)
        ),
    );
    let mut joined = Layer::table(fields, columns, rows);
    joined.name = format!("{} and {} more", first.name, files.len() - 1);
    (joined.shapes, joined.warnings) = (Arc::new(shapes), warnings);
    (joined.crs, joined.encoding, joined.shape_field) =
        (first.crs.clone(), first.encoding, first.shape_field);
    (joined.identifier_field, joined.subtype_defaults) =
        (first.identifier_field, first.subtype_defaults.clone());
    joined.is_single_part = files.iter().any(|(_, layer)| layer.is_single_part);
    Ok((joined, parts))
}

/// Returns the name of a source's file, with that of its layer if the two differ.
pub fn file_name(source: &Source) -> String {
    let (file, layer) = (name_of(source.dataset.origin()), &source.dataset.name);
    if file.starts_with(layer) { file } else { format!("{layer} in {file}") }
}

/// Returns whether most features of one group have their nearest neighbor in another. That is so for two editions of a
/// layer, and for its retired rows, but not for the sheets of a map or for neighboring towns.
pub fn are_mingled(groups: &[Vec<LonLat>]) -> bool {
    use rstar::primitives::GeomWithData;
    let numbered = groups
        .iter()
        .enumerate()
        .flat_map(|(group, positions)| positions.iter().map(move |&at| GeomWithData::new(at, group)));
    let tree = rstar::RTree::bulk_load(numbered.collect());
    groups.iter().enumerate().any(|(group, positions)| {
        let sample = Vec::from_iter(positions.iter().step_by(positions.len() / POSITIONS_SAMPLED + 1));
        // The nearest is the feature itself, or its twin in the other edition.
        let is_among_others =
            |at: &&&LonLat| tree.nearest_neighbor_iter(***at).take(2).any(|near| near.data != group);
        sample.len() > 1 && 2 * sample.iter().filter(is_among_others).count() > sample.len()
    })
}

/// Returns a position for each of some rows that has one.
pub fn positions_of(layer: &Layer, rows: impl Iterator<Item = usize>) -> Vec<LonLat> {
    rows.map(|row| layer.row_bounds(row))
        .filter(|bounds| !bounds.is_empty())
        .map(|bounds| bounds.centre())
        .collect()
}

/// Returns which part has a row. A new row belongs to the part that has the nearest feature.
pub fn part_of(parts: &[Part], joined: &Layer, row: usize) -> usize {
    if let Some(own) = parts.iter().position(|part| part.own_row(row).is_some()) {
        return own;
    }
    let (Some(position), mut nearest) = (joined.point(row), (f64::INFINITY, 0)) else { return 0 };
    let ground = Ground::at(position[1]);
    for (number, part) in parts.iter().enumerate() {
        for &vertex in part.rows.iter().flat_map(|&other| joined.vertices(other)) {
            let apart_m = ground.distance_m(position, vertex);
            if apart_m < nearest.0 {
                nearest = (apart_m, number);
            }
        }
    }
    nearest.1
}

impl Part {
    pub fn positions_in(&self, joined: &Layer) -> Vec<LonLat> {
        positions_of(joined, self.rows.iter().copied())
    }

    fn own_row(&self, row: usize) -> Option<usize> {
        // The rows that were read are one run. Those that were added since follow it in any order.
        let in_run = row.checked_sub(*self.rows.first()?).filter(|&own| self.rows.get(own) == Some(&row));
        let as_read = self.layer.shapes.rows().min(self.rows.len());
        in_run.or_else(|| Some(as_read + self.rows[as_read..].iter().position(|&other| other == row)?))
    }

    /// Returns the joined layer's row and field for one of the file's cells.
    pub fn joined_cell(&self, row: usize, field: usize) -> Option<(usize, usize)> {
        Some((self.rows[row], self.fields.iter().position(|&own| own == field)?))
    }

    /// Returns a value as the file's own field holds it.
    fn fitted(&self, field: usize, value: Option<&str>) -> Result<Option<String>> {
        match (&self.layer.fields[self.fields[field]], value) {
            (own, Some(value)) if own.is_editable() && !value.is_empty() => {
                own.accept(value, self.layer.encoding)
            }
            _ => Ok(value.map(String::from)),
        }
    }

    /// Returns the edits of a joined layer's patch that are in the rows that `is_own` accepts.
    pub fn share(&self, joined: &Table, patch: &Patch, is_own: impl Fn(usize) -> bool) -> Result<Share> {
        let (mut layer, mut rows) = (self.layer.clone(), self.rows.to_vec());
        let mut own = Patch { not_stored: layer.deleted_rows().to_vec(), ..Patch::default() };
        let mut saved_rows = BTreeSet::new();
        let mut claim = |row: usize| {
            let own = self.own_row(row)?;
            saved_rows.insert(row);
            Some(own)
        };
        let on_disk = |row: usize, field: usize| self.layer.columns[field].value(row).map(String::from);
        for change in &patch.cells {
            let Some(row) = claim(change.row) else { continue };
            let (field, new) =
                (self.fields[change.field], self.fitted(change.field, change.new.as_deref()).at_row(row)?);
            layer.set(row, field, new.as_deref());
            own.cells.push(CellChange { row, field, old: on_disk(row, field), new });
        }
        for change in &patch.shapes {
            let Some(row) = claim(change.row) else { continue };
            layer.set_shape(row, change.new.clone());
            own.shapes.push(ShapeChange { row, ..change.clone() });
        }
        for deletion in &patch.deleted {
            let Some(row) = claim(deletion.row) else { continue };
            let cells = (0..layer.fields.len()).map(|field| CellChange {
                row,
                field,
                old: on_disk(row, field),
                new: None,
            });
            own.deleted.push(Deletion { row, cells: cells.collect(), shape: self.layer.shape(row) });
            layer.delete(row);
        }
        for &added in patch.inserted.iter().filter(|&&row| is_own(row)) {
            let row = self.own_row(added).unwrap_or(layer.rows);
            if row == layer.rows {
                layer.grow();
                rows.push(added);
                own.not_stored.push(row);
            }
            let mut values = Row { cells: vec![None; layer.fields.len()], ..Row::default() };
            for (field, column) in joined.layer.columns.iter().enumerate() {
                values.cells[self.fields[field]] =
                    self.fitted(field, column.value(added)).at_row(row)?.map(Box::from);
            }
            if layer.shapes.kind != ShapeKind::None {
                values.shape = joined.layer.shape(added);
            }
            layer.insert(row, &values);
            own.inserted.push(row);
            saved_rows.insert(added);
        }
        own.cells.sort_by_key(|change| (change.row, change.field));
        own.shapes.sort_by_key(|change| change.row);
        own.deleted.sort_by_key(|deletion| deletion.row);
        own.inserted.sort_unstable();
        // The change log names each feature by its id.
        let mut roles = Roles::default();
        roles.choose(Choice::new(Role::Id, joined.roles.field(Role::Id).map(|field| self.fields[field])));
        Ok(Share { table: Table::new(joined.id, layer, roles), patch: own, saved_rows, rows })
    }

    /// Notes that the file now has a share.
    pub fn adopt(&mut self, share: &Share) {
        (self.layer, self.rows) = (share.table.layer.clone(), Arc::new(share.rows.clone()));
    }
}
