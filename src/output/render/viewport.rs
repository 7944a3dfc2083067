//! Converts between longitude and latitude and the pixels of a Web Mercator view, in double precision. Only drawing
//! uses this projection.

use std::f64::consts::{PI, TAU};

use crate::data::geometry::{Bounds, Ground, LonLat, Xy};

const TILE_PIXELS: f64 = 256.0;

/// Projects a position to Web Mercator world coordinates, which run from 0 to 1 eastward and southward.
pub fn world_from_lonlat([lon, lat]: LonLat) -> Xy {
    let sin = lat.clamp(-85.0, 85.0).to_radians().sin();
    [lon / 360.0 + 0.5, 0.5 - ((1.0 + sin) / (1.0 - sin)).ln() / (2.0 * TAU)]
}

fn lonlat_from_world([x, y]: Xy) -> LonLat {
    [(x - 0.5) * 360.0, (PI - TAU * y).sinh().atan().to_degrees()]
}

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

    pub fn metres_per_pixel(&self) -> f64 {
        Ground::at(self.centre()[1]).east_m * 360.0 / self.pixels_per_world
    }
}
