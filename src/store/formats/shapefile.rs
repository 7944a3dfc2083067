//! A shapefile: the .shp's shapes joined to the .dbf's rows.

use std::io::Write;
use std::path::{Path, PathBuf};

use super::{Moved, Patch, changed_outside, dbf, limits, shp, sibling};
use crate::data::layer::{Layer, Shapes};
use crate::store::atomic_save::Staging;
use crate::support::error::{Context, Result, bail};
use crate::support::progress::Progress;
use crate::support::wording::count;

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

pub(super) fn read(path: &Path, most_rows: usize, progress: &Progress) -> Result<Layer> {
    let (table, geometry) = rayon::join(
        || sibling(path, "dbf").map(|dbf| dbf::read(&dbf, most_rows, progress).in_file(&dbf)).transpose(),
        || {
            // Reading the shapes need not wait for the table, which seldom has deleted records.
            let geometry = Geometry::read(path)?;
            let shapes = geometry.shapes(0..geometry.starts.len().min(most_rows), progress);
            Ok::<_, crate::support::error::Error>((geometry, shapes))
        },
    );
    let (geometry, shapes) = geometry?;
    let mut layer = match table? {
        Some(table) if table.records == geometry.starts.len() => table.layer,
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
    let shapes = match layer.rows == geometry.starts.len().min(most_rows) {
        true => shapes?,
        false => geometry.shapes((0..layer.rows).map(|row| dbf::record_of(&layer, row)), progress)?,
    };
    if geometry.shx.is_none() {
        layer.warnings.push("its .shx is missing, so the shapes were read in the order of the file".into());
    }
    Ok(layer.with_shapes(shapes))
}

pub(super) fn stage(path: &Path, layer: &Layer, patch: &Patch, staging: &mut Staging) -> Result<()> {
    refuse_if_being_edited(path)?;
    if !patch.cells.is_empty() {
        dbf::stage(&sibling(path, "dbf").ok_or_else(changed_outside)?, layer, patch, staging)?;
    }
    if patch.reversed.is_empty() && patch.moved.is_empty() {
        return Ok(());
    }
    let Geometry { shp: mut bytes, shx, starts } = Geometry::read(path)?;
    let start_of = |row| starts.get(dbf::record_of(layer, row)).copied().ok_or_else(changed_outside);
    for &row in &patch.reversed {
        shp::reverse(&mut bytes, start_of(row)?).at_row(row)?;
    }
    for &Moved { row, new: to, .. } in &patch.moved {
        shp::move_point(&mut bytes, start_of(row)?, to).at_row(row)?;
    }
    // A reversed line keeps its box, so only a move touches the bounds and spatial indexes.
    if !patch.moved.is_empty() {
        shp::set_bounds(&mut bytes, layer.native_bounds());
        if let Some((shx_path, mut shx)) = shx {
            shp::set_bounds(&mut shx, layer.native_bounds());
            staging.create(&shx_path)?.write_all(&shx)?;
        }
        let indexes =
            ["sbn", "sbx", "qix", "fbn", "fbx"].into_iter().filter_map(|extension| sibling(path, extension));
        indexes.for_each(|index| staging.remove(index));
    }
    Ok(staging.create(path)?.write_all(&bytes)?)
}

/// ArcGIS marks an edit session with a file such as `roads.shp.HOST.123.ed.lock`.
fn refuse_if_being_edited(path: &Path) -> Result<()> {
    let own = format!("{}.", path.file_name().unwrap_or_default().to_string_lossy());
    for entry in std::fs::read_dir(crate::support::paths::folder_of(path))? {
        let name = entry?.file_name().to_string_lossy().into_owned();
        if name.starts_with(&own) && (name.ends_with(".ed.lock") || name.ends_with(".wr.lock")) {
            bail!("ArcGIS has it locked for editing ({name}); close it there and try again");
        }
    }
    Ok(())
}

/// Stages a flat point or line layer as a new shapefile.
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
