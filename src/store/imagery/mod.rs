//! Reads imagery from files and from servers, and draws it as the tiles of a web map.
//!
//! Every source is a `Raster`: levels of blocks in its own coordinate system. One warp serves them all.

mod block;
mod cache;
mod files;
mod geo_keys;
mod geotiff;
mod picture;
mod raster;
mod service;
mod sidecars;
mod warp;

pub use files::{Surroundings, find_mosaics, is_picture};
use raster::Raster;
pub use service::{ImageService, TileMatrix, Tiling};
pub use sidecars::is_sidecar_of;

use crate::data::geometry::Bounds;
use crate::data::geometry::mercator::{MapTile, TILE_PIXELS};
use crate::support::error::{Error, Result};
use crate::support::progress::Progress;

/// One picture, a mosaic of many, or a layer of a server.
pub struct Imagery {
    pub name: String,
    /// Whom the pictures must be credited to. It may be blank.
    pub credit: String,
    /// The extent, in longitude and latitude.
    pub bounds: Bounds,
    /// What was assumed or could not be read, each naming its file.
    pub warnings: Vec<String>,
    pub is_on_a_server: bool,
    rasters: Vec<Raster>,
}

/// The pixels of one tile, as far as they could be read.
#[derive(Default)]
pub struct DrawnTile {
    /// Red, green, blue and alpha, premultiplied, row by row. It is empty if the imagery has nothing there.
    pub rgba: Vec<u8>,
    pub failure: Option<Error>,
}

impl Imagery {
    /// Draws a tile. It blocks while files are read or a server answers, and fails only if it is cancelled.
    pub fn tile(&self, tile: MapTile, progress: &Progress) -> Result<DrawnTile> {
        let (area, mut failure) = (tile.bounds(), None);
        let mut canvas = vec![[0; 4]; TILE_PIXELS * TILE_PIXELS];
        for raster in self.rasters.iter().filter(|raster| raster.bounds.intersects(&area)) {
            // One damaged file of a mosaic must not hide the others.
            failure = warp::paint(raster, tile, &mut canvas, progress).err().or(failure);
            progress.advance(0)?;
        }
        let is_blank = canvas.iter().all(|pixel| pixel[3] == 0);
        Ok(DrawnTile { rgba: if is_blank { Vec::new() } else { canvas.into_flattened() }, failure })
    }
}
