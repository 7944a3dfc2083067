//! Rebuilds the .spx spatial index, which lists for each grid cell the features whose bounding boxes touch it.

use std::ops::RangeInclusive;

use rayon::slice::ParallelSliceMut;

use super::tree::{self, KeyKind};
use crate::data::geometry::Bounds;

/// The number of the first-level cell that contains coordinate 0.
const ORIGIN_CELL: f64 = (1 << 29) as f64;

/// The most cells that one box may touch. ArcGIS keeps a box of hundreds of cells at the first level, so only a box with
/// more goes to the next. No index of its that was examined has a box with this many.
const MOST_CELLS: u64 = 1000;

/// Returns the range of cells that a box touches on each axis at one level, or `None` if it is outside the grid.
fn cells(bounds: &Bounds, sizes: &[f64], level: usize) -> Option<[RangeInclusive<u64>; 2]> {
    let cell = |value: f64| {
        let cell = ((value / sizes[0] + ORIGIN_CELL) / (sizes[level] / sizes[0])).floor();
        (0.0..2.0 * ORIGIN_CELL).contains(&cell).then_some(cell as u64)
    };
    Some([cell(bounds.min[0])?..=cell(bounds.max[0])?, cell(bounds.min[1])?..=cell(bounds.max[1])?])
}

/// Returns a (cell key, object id) pair for each cell that each box touches. Returns `None` if the cell sizes are not
/// set or are far too small for these boxes.
fn entries(boxes: &[(u32, Bounds)], sizes: &[f64]) -> Option<Vec<(i64, u32)>> {
    /// The cells are too small if the index needs more entries than this per box, plus `SPARE_ENTRIES`.
    const MOST_ENTRIES_PER_BOX: u64 = 50;
    const SPARE_ENTRIES: u64 = 100_000;
    let levels = sizes.iter().take(3).take_while(|&&size| size > 0.0).count();
    let count = |axes: &[RangeInclusive<u64>; 2]| {
        axes.iter().map(|axis| axis.end() - axis.start() + 1).product::<u64>()
    };
    let mut entries = Vec::with_capacity(boxes.len());
    for (id, bounds) in boxes {
        let fits =
            |&level: &usize| cells(bounds, sizes, level).is_some_and(|axes| count(&axes) <= MOST_CELLS);
        let level = (0..levels).find(fits)?;
        let axes = cells(bounds, sizes, level)?;
        if entries.len() as u64 + count(&axes) > MOST_ENTRIES_PER_BOX * boxes.len() as u64 + SPARE_ENTRIES {
            return None;
        }
        for x in axes[0].clone() {
            entries.extend(axes[1].clone().map(|y| (((level as u64) << 62 | x << 31 | y) as i64, *id)));
        }
    }
    Some(entries)
}

/// Returns the smallest cell size that keeps every box within the grid, with room to spare.
fn finest_size(all: &Bounds) -> f64 {
    4.0 * all.min.into_iter().chain(all.max).map(f64::abs).fold(1.0, f64::max) / ORIGIN_CELL
}

/// Returns a cell size of three times the average box, as Esri advises, or of about one point to a cell. The largest
/// box takes well under `MOST_CELLS`.
fn suitable_size(boxes: &[(u32, Bounds)], all: &Bounds) -> f64 {
    const CELLS_ACROSS_THE_LARGEST: f64 = 16.0;
    let breadth = |bounds: &Bounds| (bounds.max[0] - bounds.min[0]).max(bounds.max[1] - bounds.min[1]);
    let breadths = || boxes.iter().map(|(_, bounds)| breadth(bounds));
    let count = boxes.len() as f64;
    let sizes = [
        3.0 * breadths().sum::<f64>() / count,
        breadth(all) / count.sqrt(),
        breadths().fold(0.0, f64::max) / CELLS_ACROSS_THE_LARGEST,
    ];
    sizes.into_iter().fold(finest_size(all), f64::max)
}

/// Returns the bytes of the index and the cell sizes used. These are `sizes`, unless those do not suit the boxes.
pub fn write(boxes: &[(u32, Bounds)], sizes: &[f64]) -> (Vec<u8>, Vec<f64>) {
    let all = boxes.iter().fold(Bounds::default(), |all, (_, bounds)| all.union(*bounds));
    let suitable = if boxes.is_empty() { 0.0 } else { suitable_size(boxes, &all) };
    // A layer's first point has no extent to size the cells by, and got the finest.
    let was_set_by_one_point =
        sizes.first().is_some_and(|&size| size < 2.0 * finest_size(&all) && 2.0 * size < suitable);
    let mut sizes = sizes.to_vec();
    let kept = if was_set_by_one_point { None } else { entries(boxes, &sizes) };
    let mut entries = kept.unwrap_or_else(|| {
        sizes = (0..sizes.len()).map(|level| if level == 0 { suitable } else { 0.0 }).collect();
        entries(boxes, &sizes).unwrap_or_default()
    });
    entries.par_sort_unstable();
    let ids: Vec<u32> = entries.iter().map(|&(_, id)| id).collect();
    (
        tree::write(&ids, KeyKind::Integer, 8, |place, bytes| bytes.extend(entries[place].0.to_le_bytes())),
        sizes,
    )
}
