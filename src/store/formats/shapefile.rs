//! Reads and patches a shapefile, pairing the shapes in the .shp with the rows in the .dbf.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::{Path, PathBuf};

use super::{
    AssignedByStore, Dataset, InPlace, Save, Store, changed_outside, dbf, has_extension, limits, shp,
    sibling, with_siblings,
};
use crate::data::layer::{Field, Layer, ShapeKind, Shapes};
use crate::store::ShapeChange;
use crate::store::atomic_save::Staging;
use crate::support::error::{Context, Result, bail};
use crate::support::progress::Progress;
use crate::support::wording::count;

#[derive(Debug)]
pub struct Format;

impl Store for Format {
    fn recognises(&self, path: &Path, _: bool) -> Result<bool> {
        Ok(has_extension(path, &["shp"]))
    }

    fn read(&self, dataset: &Dataset, most_rows: usize, progress: &Progress) -> Result<Layer> {
        read(&dataset.path, most_rows, progress)
    }

    fn reads_samples(&self) -> bool {
        true
    }

    fn files(&self, dataset: &Dataset) -> Vec<PathBuf> {
        with_siblings(&dataset.path, &["shx", "dbf", "prj", "cpg"])
    }

    fn in_place(&self) -> InPlace {
        InPlace::Always
    }

    fn new_field(&self, _: &Dataset, layer: &Layer, wanted: Field) -> Result<Field> {
        dbf::new_field(layer, wanted)
    }

    fn apply(&self, save: &Save, staging: &mut Staging) -> Result<Vec<AssignedByStore>> {
        stage(save, staging).map(|()| Vec::new())
    }
}

struct Geometry {
    shp: Vec<u8>,
    shx: Option<(PathBuf, Vec<u8>)>,
    starts: Vec<usize>,
}

impl Geometry {
    fn read(path: &Path) -> Result<Self> {
        let shp = limits::read_whole(path)?;
        shp::declared_kind(&shp)?;
        let shx = sibling(path, "shx")
            .map(|shx| limits::read_whole(&shx).in_file(&shx).map(|bytes| (shx, bytes)))
            .transpose()?;
        let starts = shp::record_starts(&shp, shx.as_ref().map(|(_, bytes)| bytes.as_slice()))?;
        limits::check_table(starts.len(), 0)?;
        Ok(Self { shp, shx, starts })
    }

    fn shapes(&self, records: impl Iterator<Item = usize>, progress: &Progress) -> Result<Shapes> {
        let mut shapes = Shapes::of_kind(shp::declared_kind(&self.shp)?);
        // A vertex takes 16 bytes, and a record at least 12 besides.
        shapes.reserve(self.starts.len(), self.shp.len().saturating_sub(12 * self.starts.len()) / 16);
        for (row, record) in records.enumerate() {
            shp::push_shape(&self.shp, self.starts[record], &mut shapes).at_row(row)?;
            progress.tick(row)?;
        }
        Ok(shapes)
    }
}

fn read(path: &Path, most_rows: usize, progress: &Progress) -> Result<Layer> {
    let (table, geometry) = rayon::join(
        || sibling(path, "dbf").map(|dbf| dbf::read(&dbf, most_rows, progress).in_file(&dbf)).transpose(),
        || {
            // Read the shapes in parallel with the table. They are read again in the rare case of deleted records.
            let geometry = Geometry::read(path)?;
            let shapes = geometry.shapes(0..geometry.starts.len().min(most_rows), progress);
            Ok::<_, crate::support::error::Error>((geometry, shapes))
        },
    );
    let (geometry, shapes) = geometry?;
    let mut deleted = Vec::new();
    let mut layer = match table? {
        Some(table) if table.records == geometry.starts.len() => {
            deleted = table.deleted;
            table.layer
        }
        Some(table) => bail!(
            "it has {} but its .dbf has {}, so they cannot be paired safely; export the layer again",
            count(geometry.starts.len(), "shape"),
            count(table.records, "row")
        ),
        None => {
            let mut layer = Layer::table(Vec::new(), Vec::new(), geometry.starts.len().min(most_rows));
            layer.warnings.push("its .dbf is missing, so it has no attributes".into());
            super::adopt_prj(&mut layer, path)?;
            layer
        }
    };
    let live =
        (0..geometry.starts.len().min(most_rows)).filter(|record| deleted.binary_search(record).is_err());
    let shapes = if deleted.is_empty() { shapes? } else { geometry.shapes(live, progress)? };
    if geometry.shx.is_none() {
        layer.warnings.push("its .shx is missing, so the shapes were read in the order of the file".into());
    }
    Ok(layer.with_shapes(shapes))
}

fn stage(save: &Save, staging: &mut Staging) -> Result<()> {
    let Save { dataset, layer, patch, .. } = *save;
    let path = &dataset.path;
    let table = sibling(path, "dbf");
    if let Some(table) = &table
        && (!patch.cells.is_empty() || patch.changes_row_count() || !patch.fields.is_empty())
    {
        dbf::stage(table, layer, patch, staging)?;
    }
    if !patch.changes_shapes() {
        return Ok(());
    }
    let mut geometry = Geometry::read(path)?;
    let live = table.map_or(Ok(vec![true; geometry.starts.len()]), |table| dbf::live_records(&table))?;
    let records: Vec<usize> = (0..live.len()).filter(|&record| live[record]).collect();
    patch.expect_records(layer.rows, records.len())?;
    if live.len() != geometry.starts.len() {
        return Err(changed_outside());
    }
    let shx_before = geometry.shx.clone();
    let mut encoded = BTreeMap::new();
    for change in &patch.shapes {
        let record = records[patch.place_of(change.row)];
        if let Some(content) = geometry.reshape(record, change).at_row(change.row)? {
            encoded.insert(record, content);
        }
    }
    if patch.changes_row_count() || !encoded.is_empty() {
        geometry.pack(save, &records, encoded)?;
    }
    if patch.changes_bounds() {
        let bounds = layer.native_bounds();
        shp::set_bounds(&mut geometry.shp, bounds);
        if let Some((_, shx)) = &mut geometry.shx {
            shp::set_bounds(shx, bounds);
        }
        for extension in ["sbn", "sbx", "qix", "fbn", "fbx"] {
            if let Some(index) = sibling(path, extension) {
                staging.remove(index);
            }
        }
    }
    staging.create(path)?.write_all(&geometry.shp)?;
    if let Some((shx_path, shx)) = &geometry.shx
        && geometry.shx != shx_before
    {
        staging.create(shx_path)?.write_all(shx)?;
    }
    Ok(())
}

impl Geometry {
    /// Applies a reversal or a point move directly to the record's bytes. For any other change, returns the record's
    /// new content.
    fn reshape(&mut self, record: usize, change: &ShapeChange) -> Result<Option<Vec<u8>>> {
        let start = self.starts[record];
        let mut found = Shapes::default();
        shp::push_shape(&self.shp, start, &mut found)?;
        change.expect_old(&found.stored(0).1)?;
        if change.is_reversal() && found.stored(0).0 == ShapeKind::Line {
            shp::reverse(&mut self.shp, start)?;
        } else if let Some(to) = change.as_move() {
            shp::move_point(&mut self.shp, start, to)?;
        } else {
            return shp::encode(shp::declared_type(&self.shp)?, &change.new).map(Some);
        }
        Ok(None)
    }

    /// Rewrites the records back to back, adding the inserted ones and dropping the deleted ones.
    /// `records` maps each place to its record number, and `encoded` holds the new content of reshaped records.
    fn pack(&mut self, save: &Save, records: &[usize], encoded: BTreeMap<usize, Vec<u8>>) -> Result<()> {
        let shape_type = shp::declared_type(&self.shp)?;
        let mut writer = shp::Writer::with_header(&self.shp[..shp::HEADER_BYTES]);
        let record_at = |place: usize| records.get(place).copied().unwrap_or(self.starts.len());
        let mut changes: BTreeMap<_, _> =
            save.patch.by_place().into_iter().map(|(place, changes)| (record_at(place), changes)).collect();
        for record in 0..=self.starts.len() {
            let changes = changes.remove(&record).unwrap_or_default();
            for &row in &changes.inserted_before {
                writer.push(&shp::encode(shape_type, &save.layer.shape(row)).at_row(row)?);
            }
            match (encoded.get(&record), self.starts.get(record)) {
                (Some(content), _) => writer.push(content),
                (None, Some(&start)) if changes.deletion.is_none() => {
                    writer.push(&self.shp[shp::content(&self.shp, start)?])
                }
                (None, _) => {}
            }
        }
        let new_shapes = save.patch.inserted.iter().chain(save.patch.shapes.iter().map(|change| &change.row));
        for &row in new_shapes {
            writer.take_in_heights(&save.layer.shape(row));
        }
        let [shp, shx] = writer.finish()?;
        self.shp = shp;
        if let Some((_, old)) = &mut self.shx {
            *old = shx;
        }
        Ok(())
    }
}

/// Stages a layer as a new shapefile.
pub fn write(path: &Path, layer: &Layer, staging: &mut Staging) -> Result<()> {
    let [shp, shx] = shp::files(layer)?;
    let wkt = layer.crs.as_ref().and_then(|crs| crs.wkt.clone()).unwrap_or_default();
    for (extension, bytes) in [
        ("shp", shp),
        ("shx", shx),
        ("dbf", dbf::table(layer)?),
        ("prj", wkt.into()),
        ("cpg", "UTF-8".into()),
    ] {
        staging.create(&path.with_extension(extension))?.write_all(&bytes)?;
    }
    Ok(())
}
