//! Keeps a feature class's extent true. It is stored twice: in the table's field descriptions, and in its definition in
//! `GDB_Items`.

use roxmltree::Document;

use super::items::{self, text};
use super::record::Writer;
use super::schema::Grid;
use super::space::TableFile;
use super::{number_of, patch, read_table};
use crate::data::geometry::Bounds;
use crate::store::atomic_save::Staging;
use crate::store::formats::{Dataset, Save};
use crate::store::{CellChange, Patch};
use crate::support::error::Result;
use crate::support::progress::Progress;

/// One edge of an extent.
pub struct Limit {
    /// Its name in a definition, such as `XMin`.
    name: &'static str,
    value: f64,
}

/// Widens the extent in the field descriptions, which start at `start`, and returns it. Like ArcGIS, a save never
/// narrows it.
pub fn widen(table: &mut TableFile, start: u64, grid: &Grid, writer: &Writer) -> Result<Vec<Limit>> {
    let Bounds { min, max } = writer.extent;
    let mut edges = vec![("XMin", min[0]), ("YMin", min[1]), ("XMax", max[0]), ("YMax", max[1])];
    if grid.has_z {
        edges.extend(writer.heights.iter().copied().reduce(f64::min).map(|least| ("ZMin", least)));
        edges.extend(writer.heights.iter().copied().reduce(f64::max).map(|most| ("ZMax", most)));
    }
    let mut limits = Vec::new();
    for ((name, new), at) in edges.into_iter().zip((start + grid.extent_at as u64..).step_by(8)) {
        // An empty table's extent is NaN, which `min` and `max` ignore.
        let old = f64::from_le_bytes(table.read_at(at)?);
        let value = if name.ends_with("Min") { old.min(new) } else { old.max(new) };
        table.write_at(at, &value.to_le_bytes())?;
        limits.push(Limit { name, value });
    }
    Ok(limits)
}

/// Returns a feature class's definition with another extent. One that records no extent stays as it is.
fn with_extent(definition: &str, limits: &[Limit]) -> String {
    let mut new = definition.to_owned();
    let Ok(document) = Document::parse(definition) else { return new };
    let Some(extent) = document.root_element().children().find(|node| node.has_tag_name("Extent")) else {
        return new;
    };
    for edge in extent.children().rev() {
        if let Some(limit) = limits.iter().find(|limit| edge.has_tag_name(limit.name))
            && let Some(old) = edge.first_child()
            && text(extent, limit.name).parse() != Ok(limit.value)
        {
            new.replace_range(old.range(), &limit.value.to_string());
        }
    }
    new
}

/// Writes an extent into a feature class's definition, if it differs. `GDB_Items` reads as before until its row index is
/// replaced, so a save that is cut off here leaves only the old extent.
pub fn record_in_definition(dataset: &Dataset, limits: &[Limit]) -> Result<()> {
    let items = Dataset { name: items::TABLE.into(), ..dataset.clone() };
    let progress = Progress::default();
    let mut staging = Staging::new(&progress);
    // A save of another layer may be changing its own definition.
    staging.lock(&items.first_file())?;
    let mut layer = read_table(&items.path, number_of(&items.path, items::TABLE)?, usize::MAX, &progress)?;
    let (Some(names), Some(field)) = (layer.field_named("Name"), layer.field_named("Definition")) else {
        return Ok(());
    };
    let mut changes = Patch::default();
    for row in
        (0..layer.rows).filter(|&row| layer.columns[names].text(row).eq_ignore_ascii_case(&dataset.name))
    {
        let old = layer.columns[field].text(row);
        let new = with_extent(old, limits);
        if new != old {
            changes.cells.push(CellChange { row, field, old: Some(old.into()), new: Some(new) });
        }
    }
    if changes.is_empty() {
        return Ok(());
    }
    for change in &changes.cells {
        layer.set(change.row, field, change.new.as_deref());
    }
    patch::stage(
        &Save { dataset: &items, layer: &layer, patch: &changes, back_up: &|| Ok(()) },
        &mut staging,
    )?;
    let tidying = std::mem::take(&mut staging.tidying);
    staging.finish_synced()?;
    tidying.into_iter().try_for_each(|step| (step.run)())
}
