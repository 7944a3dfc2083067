//! Converts between longitude and latitude and Web Mercator, and names the tiles of a web map. Only drawing uses this
//! projection.

use std::f64::consts::{PI, TAU};

use super::{Bounds, LonLat, Xy};

/// The side of a tile, in pixels.
pub const TILE_PIXELS: usize = 256;

/// Projects a position to Web Mercator world coordinates, which run from 0 to 1 eastward and southward.
pub fn world_from_lonlat([lon, lat]: LonLat) -> Xy {
    let sin = lat.clamp(-85.0, 85.0).to_radians().sin();
    [lon / 360.0 + 0.5, 0.5 - ((1.0 + sin) / (1.0 - sin)).ln() / (2.0 * TAU)]
}

pub fn lonlat_from_world([x, y]: Xy) -> LonLat {
    [(x - 0.5) * 360.0, (PI - TAU * y).sinh().atan().to_degrees()]
}

/// One square of the world, which has `2^zoom` of them across.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct MapTile {
    pub zoom: u8,
    pub x: u32,
    pub y: u32,
}

impl MapTile {
    /// Returns the tiles that cover an area, row by row.
    pub fn covering(area: &Bounds, zoom: u8) -> Vec<Self> {
        let across = 1_u32 << zoom;
        let index = |corner: LonLat| {
            world_from_lonlat(corner).map(|share| ((share * f64::from(across)) as u32).min(across - 1))
        };
        let ([west, south], [east, north]) = (index(area.min), index(area.max));
        (north..=south).flat_map(|y| (west..=east).map(move |x| Self { zoom, x, y })).collect()
    }

    /// Returns the position of a spot, given in pixels from the tile's top left corner.
    pub fn lonlat(self, [across, down]: Xy) -> LonLat {
        let world = |tile: u32, pixel: f64| {
            (f64::from(tile) + pixel / TILE_PIXELS as f64) / f64::from(1_u32 << self.zoom)
        };
        lonlat_from_world([world(self.x, across), world(self.y, down)])
    }

    /// Returns a position in pixels from the tile's top left corner.
    pub fn pixel(self, position: LonLat) -> Xy {
        let [x, y] = world_from_lonlat(position).map(|share| share * f64::from(1_u32 << self.zoom));
        [x - f64::from(self.x), y - f64::from(self.y)].map(|share| share * TILE_PIXELS as f64)
    }

    pub fn bounds(self) -> Bounds {
        Bounds::of([self.lonlat([0.0; 2]), self.lonlat([TILE_PIXELS as f64; 2])])
    }

    /// Returns the tile of the next lower zoom level that holds this one.
    pub fn parent(self) -> Option<Self> {
        Some(Self { zoom: self.zoom.checked_sub(1)?, x: self.x / 2, y: self.y / 2 })
    }
}
