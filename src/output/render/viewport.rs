//! Converts between longitude and latitude and the pixels of a Web Mercator view, in double precision.

use crate::data::geometry::mercator::{self, MapTile, lonlat_from_world, world_from_lonlat};
use crate::data::geometry::{Bounds, Ground, LonLat, Xy};

const TILE_PIXELS: f64 = mercator::TILE_PIXELS as f64;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Viewport {
    centre_world: Xy,
    pixels_per_world: f64,
    pub size: [f32; 2],
}

impl Viewport {
    pub fn new(centre: LonLat, zoom: f64, size: [f32; 2]) -> Self {
        Self { centre_world: world_from_lonlat(centre), pixels_per_world: TILE_PIXELS * zoom.exp2(), size }
    }

    /// Returns the closest view, up to `most_zoom`, that shows all of `bounds` with a margin in pixels.
    pub fn fitting(bounds: &Bounds, size: [f32; 2], margin: f32, most_zoom: f64) -> Self {
        let [low, high] = [bounds.min, bounds.max].map(world_from_lonlat);
        let room = [0, 1].map(|axis| {
            f64::from((size[axis] - 2.0 * margin).max(size[axis] / 2.0)) / (high[axis] - low[axis]).abs()
        });
        Self {
            centre_world: crate::data::geometry::between(low, high, 0.5),
            pixels_per_world: room[0].min(room[1]).min(TILE_PIXELS * most_zoom.exp2()),
            size,
        }
    }

    pub fn centre(&self) -> LonLat {
        lonlat_from_world(self.centre_world)
    }

    pub fn zoom(&self) -> f64 {
        (self.pixels_per_world / TILE_PIXELS).log2()
    }

    /// Returns a position's pixel coordinates, measured from the top left corner.
    pub fn pixel(&self, lonlat: LonLat) -> [f32; 2] {
        let world = world_from_lonlat(lonlat);
        [0, 1].map(|axis| {
            ((world[axis] - self.centre_world[axis]) * self.pixels_per_world
                + f64::from(self.size[axis]) / 2.0) as f32
        })
    }

    pub fn lonlat(&self, pixel: [f32; 2]) -> LonLat {
        lonlat_from_world([0, 1].map(|axis| {
            self.centre_world[axis] + f64::from(pixel[axis] - self.size[axis] / 2.0) / self.pixels_per_world
        }))
    }

    pub fn bounds(&self) -> Bounds {
        Bounds::of([self.lonlat([0.0; 2]), self.lonlat(self.size)])
    }

    /// Returns the tiles that cover the view, fine enough for a screen with `density` pixels to each of the view's.
    pub fn tiles(&self, density: f32) -> Vec<MapTile> {
        const DEEPEST_ZOOM: f64 = 23.0;
        /// A tile is magnified by up to this many zoom levels before the next level is used.
        const SLACK: f64 = 0.25;
        let zoom = (self.zoom() + f64::from(density).log2() - SLACK).ceil().clamp(0.0, DEEPEST_ZOOM);
        MapTile::covering(&self.bounds(), zoom as u8)
    }

    pub fn metres_per_pixel(&self) -> f64 {
        Ground::at(self.centre()[1]).east_m * 360.0 / self.pixels_per_world
    }
}
