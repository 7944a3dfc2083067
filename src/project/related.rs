//! Reads the data related to a layer: the tables that refer to its rows, and the former ids in its change log.

use std::collections::BTreeMap;

use crate::data::layer::{Layer, ShapeKind};
use crate::data::schema::aliases::plain;
use crate::data::schema::{Behavior, LayerId, Related, RelatedTable, Table};
use crate::store::change_log;
use crate::store::formats::{Dataset, Extent, discover};
use crate::support::paths::{entries_of, folder_of, stem_of};
use crate::support::progress::Progress;

/// Returns the related tables and former ids of a layer whose behaviors are already inferred. Anything that cannot
/// be read is logged and left out.
pub fn read(dataset: &Dataset, table: &Table) -> Related {
    let mut related = Related { tables: Vec::new(), former_ids: former_ids(dataset, table) };
    if table.id != LayerId::Roads {
        return related;
    }
    for other in neighbors(dataset) {
        match referring(&other, table) {
            Ok(found) => related.tables.extend(found),
            Err(error) => error.log(),
        }
    }
    related
}

fn former_ids(dataset: &Dataset, table: &Table) -> BTreeMap<usize, Vec<String>> {
    let own_ids = table.behaviors.iter().filter(|(_, behavior)| **behavior == Behavior::OwnId);
    let by_name: BTreeMap<&str, usize> = own_ids.map(|(field, _)| (table.field_name(field), field)).collect();
    let mut ids = BTreeMap::<usize, Vec<String>>::new();
    if by_name.is_empty() {
        return ids;
    }
    let logged = change_log::read(dataset).inspect_err(|error| error.log()).unwrap_or_default();
    for [_, _, _, name, old, _] in logged {
        if let Some(&field) = by_name.get(name.as_str())
            && !old.is_empty()
        {
            ids.entry(field).or_default().push(old);
        }
    }
    ids
}

/// Returns the other layers of a dataset's file, and the files beside it that are named as alias tables.
fn neighbors(dataset: &Dataset) -> Vec<Dataset> {
    let mut paths = entries_of(folder_of(&dataset.path));
    paths.retain(|path| path.is_file() && plain(&stem_of(path)).contains("alias"));
    if dataset.store.is_container() {
        paths.push(dataset.path.clone());
    }
    let mut found: Vec<Dataset> = Vec::new();
    for other in paths
        .iter()
        .filter_map(|path| discover(path, &Progress::default()).ok())
        .flat_map(|found| found.datasets)
    {
        if !other.is_same_layer(dataset) && !found.iter().any(|known| known.is_same_layer(&other)) {
            found.push(other);
        }
    }
    found
}

/// Finds a field of another layer that holds centerline ids. Returns that field and the centerlines' id field,
/// which is `None` if the ids are the file's own keys, such as ObjectIDs.
fn link(other: &Layer, roads: &Table) -> Option<(usize, Option<usize>)> {
    const VALUES_JUDGED: usize = 300;
    let ids = roads
        .behaviors
        .iter()
        .filter(|(_, behavior)| matches!(behavior, Behavior::OwnId | Behavior::ForeignId));
    let keys = ids.map(|(field, _)| Some(field)).chain((!roads.layer.keys.is_empty()).then_some(None));
    for key_field in keys {
        for (field, column) in other.columns.iter().enumerate() {
            let name = plain(&other.fields[field].name);
            let values: Vec<&str> =
                column.filled().filter(|&value| value != "0").take(VALUES_JUDGED).collect();
            // Any two tables have small numbers in common, so a numeric field must also be named like a road id.
            let names_a_road = ["rcl", "road", "seg", "cline", "centerline", "street", "tlid"]
                .iter()
                .any(|word| name.contains(word))
                && ["id", "key", "num"].iter().any(|word| name.contains(word));
            let are_text_ids =
                key_field.is_some() && values.iter().all(|value| value.parse::<u32>().is_err());
            let is_an_id = |value: &&&str| match key_field {
                Some(key_field) => roads.layer.columns[key_field].dictionary().find(value).is_some(),
                None => value.parse().is_ok_and(|key| roads.layer.keys.binary_search(&key).is_ok()),
            };
            let is_of_keys = key_field.is_some()
                || name.ends_with("fid")
                || name.ends_with("oid")
                || name.ends_with("objectid");
            if (names_a_road || are_text_ids)
                && is_of_keys
                && !values.is_empty()
                && 2 * values.iter().filter(is_an_id).count() > values.len()
            {
                return Some((field, key_field));
            }
        }
    }
    None
}

fn referring(other: &Dataset, roads: &Table) -> crate::support::error::Result<Option<RelatedTable>> {
    let mut layer = other.read(Extent::Sample, &Progress::default())?;
    // Another layer of lines with the same ids is an edition of the centerlines.
    if layer.shapes.kind == ShapeKind::Line {
        return Ok(None);
    }
    let Some((field, key_field)) = link(&layer, roads) else { return Ok(None) };
    let mut is_whole = layer.rows < Extent::SAMPLE_ROWS || !other.store.reads_samples();
    if !is_whole && layer.shapes.kind == ShapeKind::None {
        layer = other.read(Extent::Whole, &Progress::default())?;
        is_whole = true;
    }
    Ok(Some(RelatedTable {
        name: other.name.clone(),
        field: layer.fields[field].name.clone(),
        key_field,
        keys: is_whole.then(|| layer.columns[field].filled().map(String::from).collect()),
    }))
}
