//! Rebuilds the .spx spatial index, which lists for each grid cell the features whose bounding boxes touch it.

use std::ops::RangeInclusive;

use rayon::slice::ParallelSliceMut;

use super::tree::{self, KeyKind};
use crate::data::geometry::Bounds;

/// The number of the first-level cell that contains coordinate 0.
const ORIGIN_CELL: f64 = (1 << 29) as f64;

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
    /// A box that touches more cells than this moves to the next level, if there is one.
    const MOST_CELLS: u64 = 4;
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
        let level = (0..levels).find(fits).or(levels.checked_sub(1))?;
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

/// Returns a cell size that fits the largest shape, or about one point per cell, and keeps every shape in the grid.
fn suitable_size(boxes: &[(u32, Bounds)]) -> f64 {
    let breadth = |bounds: &Bounds| (bounds.max[0] - bounds.min[0]).max(bounds.max[1] - bounds.min[1]);
    let all = boxes.iter().fold(Bounds::default(), |all, (_, bounds)| all.union(*bounds));
    let furthest = all.min.into_iter().chain(all.max).map(f64::abs).fold(1.0, f64::max);
    let least = (breadth(&all) / (boxes.len() as f64).sqrt()).max(4.0 * furthest / ORIGIN_CELL);
    boxes.iter().map(|(_, bounds)| breadth(bounds)).fold(least, f64::max)
}

/// Returns the bytes of the index and the cell sizes used. These are `sizes`, unless those are unusable.
pub fn write(boxes: &[(u32, Bounds)], sizes: &[f64]) -> (Vec<u8>, Vec<f64>) {
    let mut sizes = sizes.to_vec();
    let mut entries = entries(boxes, &sizes).unwrap_or_else(|| {
        sizes = (0..sizes.len()).map(|level| if level == 0 { suitable_size(boxes) } else { 0.0 }).collect();
        entries(boxes, &sizes).unwrap_or_default()
    });
    entries.par_sort_unstable();
    let ids: Vec<u32> = entries.iter().map(|&(_, id)| id).collect();
    (
        tree::write(&ids, KeyKind::Integer, 8, |place, bytes| bytes.extend(entries[place].0.to_le_bytes())),
        sizes,
    )
}
