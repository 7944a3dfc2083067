//! Describes a picture on the ground: where its pixels lie, and how they are divided into levels and blocks.

use std::sync::atomic::{AtomicU64, Ordering};

use super::block::Block;
use crate::data::geometry::{Bounds, LayerXy, Xy, between};
use crate::data::layer::Crs;
use crate::support::error::Result;

/// Says where pixels lie in a coordinate system. Pixels count from the top left corner of the first one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Placement {
    pub corner: LayerXy,
    /// The step to the next pixel of a row.
    pub across: Xy,
    /// The step to the next row.
    pub down: Xy,
}

impl Placement {
    pub fn north_up(corner: LayerXy, [width, height]: Xy) -> Self {
        Self { corner, across: [width, 0.0], down: [0.0, -height] }
    }

    pub fn xy(&self, [column, row]: Xy) -> LayerXy {
        [0, 1].map(|axis| self.corner[axis] + column * self.across[axis] + row * self.down[axis])
    }

    fn determinant(&self) -> f64 {
        self.across[0] * self.down[1] - self.across[1] * self.down[0]
    }

    pub fn pixel(&self, xy: LayerXy) -> Xy {
        let [x, y] = [xy[0] - self.corner[0], xy[1] - self.corner[1]];
        [x * self.down[1] - y * self.down[0], y * self.across[0] - x * self.across[1]]
            .map(|own| own / self.determinant())
    }

    /// Returns the side of a pixel, in the coordinate system's units.
    pub fn pixel_size(&self) -> f64 {
        self.determinant().abs().sqrt()
    }

    pub fn is_usable(&self) -> bool {
        self.pixel_size().is_normal() && self.corner.iter().all(|axis| axis.is_finite())
    }

    /// Returns the placement with the corner moved by some pixels.
    pub fn shifted(self, pixels: Xy) -> Self {
        Self { corner: self.xy(pixels), ..self }
    }

    /// Returns the placement of a picture of the same ground whose pixels are so many times as wide and as high.
    pub fn coarsened(self, [wider, higher]: Xy) -> Self {
        Self { across: self.across.map(|own| own * wider), down: self.down.map(|own| own * higher), ..self }
    }

    /// Returns the placement in other units, of which `factor` make one of the present ones.
    pub fn in_units(self, factor: f64) -> Self {
        Self { corner: self.corner.map(|own| own * factor), ..self.coarsened([factor; 2]) }
    }
}

/// Returns the longitudes and latitudes that a box covers, given a function from shares of its sides to coordinates.
pub fn bounds_on_earth(crs: &Crs, at: impl Fn(Xy) -> LayerXy) -> Bounds {
    // The sides are curved in longitude and latitude.
    const STEPS: u8 = 8;
    let corners = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0], [0.0, 0.0]];
    let spots = corners.windows(2).flat_map(|side| {
        (0..STEPS).map(|step| between(side[0], side[1], f64::from(step) / f64::from(STEPS)))
    });
    Bounds::of(spots.filter_map(|spot| crs.to_lonlat(at(spot))))
}

/// The picture at one resolution.
#[derive(Clone, Copy, Debug)]
pub struct Level {
    pub placement: Placement,
    /// The width and the height, in pixels.
    pub size: [u64; 2],
    /// The width and the height of the pieces in which it is read.
    pub block_size: [u64; 2],
}

impl Level {
    pub fn bounds_in(&self, crs: &Crs) -> Bounds {
        bounds_on_earth(crs, |[x, y]| self.placement.xy([x * self.size[0] as f64, y * self.size[1] as f64]))
    }
}

/// Reads the block at a column and a row of one level. It returns `None` for a block that the source lacks.
pub type BlockReader<'a> = Box<dyn FnMut([u64; 2]) -> Result<Option<Block>> + 'a>;

pub trait BlockSource: Send + Sync {
    fn open(&self, level: usize) -> Result<BlockReader<'_>>;

    /// Returns how many blocks one tile of the map may take.
    fn most_blocks_for_a_tile(&self) -> usize {
        usize::MAX
    }
}

pub struct Raster {
    /// Tells this raster's blocks from all others in the cache.
    pub id: u64,
    pub crs: Crs,
    /// The levels, the finest first.
    pub levels: Vec<Level>,
    /// The extent, in longitude and latitude.
    pub bounds: Bounds,
    pub source: Box<dyn BlockSource>,
}

impl Raster {
    pub fn new(crs: Crs, levels: Vec<Level>, bounds: Bounds, source: Box<dyn BlockSource>) -> Self {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        Self { id: NEXT_ID.fetch_add(1, Ordering::Relaxed), crs, levels, bounds, source }
    }
}
