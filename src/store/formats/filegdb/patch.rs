//! Saves a patch into one table of a geodatabase.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Write;
use std::path::{Path, PathBuf};

use super::attribute_index::{self, Builder};
use super::free_list::{FreeList, Hole};
use super::items::Items;
use super::record::{Values, Writer};
use super::rows::{self, Entry, Rows};
use super::schema::Schema;
use super::space::{Leftovers, TableFile, true_holes};
use super::{extent, geometry, number_of, relationships, rules, spatial_index, table_file, values};
use crate::store::atomic_save::{Staging, Tidying};
use crate::store::formats::bytes::Cursor;
use crate::store::formats::{AssignedByStore, Save, changed_outside};
use crate::support::error::{Context, Result};

/// The records that a patch writes and removes.
#[derive(Default)]
struct Records {
    /// The new bytes of each record by object id, or `None` for a deleted record.
    new: BTreeMap<i64, Option<Vec<u8>>>,
    /// The byte ranges of the replaced and deleted records.
    old: Vec<Hole>,
    /// The columns in which some row gains, loses or changes a value.
    changed_columns: BTreeSet<usize>,
}

impl Records {
    fn of(save: &Save, rows: &mut Rows, schema: &Schema, writer: &mut Writer) -> Result<Self> {
        let mut records = Self::default();
        let blank: Values = vec![None; schema.columns.len()];
        save.patch.expect_records(save.layer.rows, rows.entries.len())?;
        for at in save.patch.by_place().values() {
            let rows_named = [
                at.cells.first().map(|cell| cell.row),
                at.shape.map(|shape| shape.row),
                at.deletion.map(|gone| gone.row),
            ];
            let Some(row) = rows_named.into_iter().flatten().next() else { continue };
            let place = save.layer.key(row).and_then(|id| rows.place_of(id)).ok_or_else(changed_outside)?;
            let Entry { object_id, offset } = rows.entries[place];
            let record = rows.record(place).at_row(row)?;
            records.old.push(Hole { size: record.len() as u32 + 4, offset });
            let old: Values =
                values::split(record, schema)?.into_iter().map(|value| value.map(Vec::from)).collect();
            if let Some(deletion) = at.deletion {
                writer.expect_cells(&old, &deletion.cells)?;
                records.note(&old, &blank);
                records.new.insert(object_id, None);
            } else {
                let mut new = old.clone();
                writer.change(&mut new, row, at)?;
                records.note(&old, &new);
                records.new.insert(object_id, Some(values::join(&new, schema).at_row(row)?));
            }
        }
        for &row in &save.patch.inserted {
            // A row restored by undo gets its old object id back.
            let own =
                save.layer.key(row).filter(|&id| id <= rows.layout.highest_id && rows.place_of(id).is_none());
            rows.layout.highest_id += i64::from(own.is_none());
            let key = own.unwrap_or(rows.layout.highest_id);
            let new = writer.new_row(row).at_row(row)?;
            records.note(&blank, &new);
            records.new.insert(key, Some(values::join(&new, schema).at_row(row)?));
            writer.given.push(AssignedByStore::Key { row, key });
        }
        Ok(records)
    }

    /// Adds the columns that differ between `old` and `new` to `changed_columns`.
    fn note(&mut self, old: &Values, new: &Values) {
        self.changed_columns.extend((0..old.len()).filter(|&column| old[column] != new[column]));
    }

    /// Writes the new records, and returns all the table's entries.
    fn write(&self, table: &mut TableFile, old: &[Entry]) -> Result<Vec<Entry>> {
        let mut entries: Vec<Entry> =
            old.iter().copied().filter(|entry| !self.new.contains_key(&entry.object_id)).collect();
        for (&object_id, record) in &self.new {
            if let Some(record) = record {
                entries.push(Entry { object_id, offset: table.add(record)? });
            }
        }
        entries.sort_by_key(|entry| entry.object_id);
        table.write_header(entries.len())?;
        Ok(entries)
    }
}

/// The files of one table.
struct Files<'a> {
    folder: &'a Path,
    number: i64,
}

impl Files<'_> {
    fn with(&self, extension: &str) -> Option<PathBuf> {
        table_file(self.folder, self.number, extension)
    }
}

/// Rebuilds the indexes of the changed columns from the staged table. Returns the spatial index's cell sizes if that
/// was rebuilt, and otherwise an empty list.
fn stage_indexes(
    files: &Files,
    staged: &mut Rows,
    schema: &Schema,
    changed: &BTreeSet<usize>,
    staging: &mut Staging,
) -> Result<Vec<f64>> {
    let list = files.with("gdbindexes");
    let list_bytes = list.as_ref().map(std::fs::read).transpose()?;
    let listed =
        list_bytes.as_ref().map_or(Ok(Vec::new()), |bytes| attribute_index::listed(bytes, schema))?;
    let mut builders = Vec::new();
    for index in listed.iter().filter(|index| index.columns.iter().any(|column| changed.contains(column))) {
        if let Some(file) = files.with(&format!("{}.atx", index.name)) {
            builders.push((file, Builder::new(index, schema)?));
        }
    }
    let spatial = schema.shapes().filter(|(column, _)| changed.contains(column)).zip(files.with("spx"));
    if builders.is_empty() && spatial.is_none() {
        return Ok(Vec::new());
    }

    let mut boxes = Vec::new();
    for place in 0..staged.entries.len() {
        let id = staged.entries[place].object_id as u32;
        let record = values::split(staged.record(place)?, schema).at_row(place)?;
        for (_, builder) in &mut builders {
            builder.add(id, &record).at_row(place)?;
        }
        if let Some(((column, grid), _)) = spatial
            && let Some(stored) = record[column]
        {
            let bounds = geometry::bounds(values::sized(&mut Cursor::new(stored))?, grid).at_row(place)?;
            boxes.extend((!bounds.is_empty()).then_some((id, bounds)));
        }
    }

    // Each index is removed or unlisted before the table changes, so that no reader ever sees a stale one.
    let mut cell_sizes = Vec::new();
    if let Some(((_, grid), file)) = spatial {
        let bytes;
        (bytes, cell_sizes) = spatial_index::write(&boxes, &grid.cell_sizes);
        staging.remove(file.clone());
        staging.create(&file)?.write_all(&bytes)?;
    }
    if let Some((list, bytes)) = list.zip(list_bytes)
        && !builders.is_empty()
    {
        staging.remove(list.clone());
        for (file, builder) in builders {
            staging.create(&file)?.write_all(&builder.finish())?;
        }
        staging.create(&list)?.write_all(&bytes)?;
    }
    Ok(cell_sizes)
}

/// Stages the patched table with its row index, free list and indexes. Returns the assigned keys and computed values.
pub fn stage(save: &Save, staging: &mut Staging) -> Result<Vec<AssignedByStore>> {
    let folder = &save.dataset.path;
    let files = Files { folder, number: number_of(folder, &save.dataset.name)? };
    let (table_path, index_path) =
        files.with("gdbtable").zip(files.with("gdbtablx")).ok_or_else(changed_outside)?;
    let items = Items::read(folder)?;
    rules::refuse_what_only_arcgis_can_do(&items, save)?;
    staging.warnings.extend(relationships::check(&items, save)?);

    let mut rows = Rows::open(&table_path, &index_path)?;
    rows.layout.highest_id = rows.layout.highest_id.max(rows.entries.last().map_or(0, |last| last.object_id));
    let schema = Schema::parse(&rows.field_descriptions()?)?;
    let definition = items.table(&save.dataset.name);
    let mut writer =
        Writer::new(&schema, save.layer, definition.as_ref().map(|definition| definition.root_element()))?;
    let records = Records::of(save, &mut rows, &schema, &mut writer)?;

    // Files are replaced in the order they are staged. The free list goes first, so it never lists a filled hole.
    let offset_bytes = rows.layout.offset_bytes;
    let (mut free, mut staged_list) = (FreeList::default(), None);
    if let Some(list) = files.with("freelist") {
        free =
            true_holes(FreeList::parse(&std::fs::read(&list)?, offset_bytes).unwrap_or_default(), &mut rows)?;
        staged_list = Some(staging.create(&list)?);
    }
    let staged_table = staging.reserve(&table_path)?;
    std::io::copy(
        &mut std::fs::File::open(&table_path)?,
        &mut std::fs::File::options().write(true).open(&staged_table)?,
    )?;
    let mut table = TableFile::open(&staged_table, free)?;
    let entries = records.write(&mut table, &rows.entries)?;
    let staged_index = staging.reserve(&index_path)?;
    std::fs::File::options()
        .write(true)
        .open(&staged_index)?
        .write_all(&rows::index_of(&entries, rows.layout)?)?;
    if let Some(mut list) = staged_list {
        list.write_all(&table.free.to_bytes(offset_bytes))?;
    }

    let mut staged_rows = Rows::open(&staged_table, &staged_index)?;
    table.write_free_bytes(&mut staged_rows)?;
    let cell_sizes = stage_indexes(&files, &mut staged_rows, &schema, &records.changed_columns, staging)?;
    if let Some((_, grid)) = schema.shapes() {
        let start = rows.descriptions_at + 4;
        table.write_at(
            start + grid.cell_sizes_at as u64,
            &Vec::from_iter(cell_sizes.into_iter().flat_map(f64::to_le_bytes)),
        )?;
        if !writer.extent.is_empty() {
            let limits = extent::widen(&mut table, start, grid, &writer)?;
            let dataset = save.dataset.clone();
            staging.tidying.push(Tidying {
                run: Box::new(move || extent::record_in_definition(&dataset, &limits)),
                if_it_fails: "ArcGIS may show the layer's old extent until you run Recalculate Feature Class Extent",
            });
        }
    }
    if !records.old.is_empty() {
        let free_list = files.with("freelist").unwrap_or(table_path.with_extension("freelist"));
        let leftovers = Leftovers {
            table: table_path,
            free_list,
            free: table.free,
            old_records: records.old,
            offset_bytes,
        };
        staging.tidying.push(Tidying {
            run: Box::new(|| leftovers.free()),
            if_it_fails: "the room of the old rows was not marked as free",
        });
    }
    Ok(writer.given)
}
