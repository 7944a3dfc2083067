//! Describes how to ask a server for imagery, and asks it for blocks.

use serde::{Deserialize, Serialize};

use super::Imagery;
use super::block::Block;
use super::raster::{BlockReader, BlockSource, Level, Placement, Raster, bounds_on_earth};
use crate::data::geometry::mercator::TILE_PIXELS;
use crate::data::geometry::{Bounds, LayerXy, LonLat};
use crate::data::layer::Crs;
use crate::store::web::Client;
use crate::support::error::{Result, bail};

/// Half the width of the world in Web Mercator, in meters.
const HALF_WORLD_M: f64 = 20_037_508.342_789_244;
/// The deepest zoom level that is asked for. Its pixels are about 3 cm.
const DEEPEST_ZOOM: i32 = 22;
/// The side of each picture that is asked of a server that draws any box.
const BOX_PIXELS: u32 = 512;
/// A server's levels have no known size. They are taken to be this many pixels across, and cut to its extent.
const UNBOUNDED_PIXELS: u64 = 1 << 40;

/// One level of a server's ready-made tiles.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TileMatrix {
    /// What the server calls the level.
    pub name: String,
    pub top_left: LayerXy,
    pub pixel_size: f64,
    pub tile_pixels: [u32; 2],
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Tiling {
    /// The usual tiles of a web map.
    Xyz,
    Matrices {
        crs: String,
        matrices: Vec<TileMatrix>,
    },
    /// The server draws any box that it is asked for.
    AnyBox {
        crs: String,
        has_latitude_first: bool,
    },
}

/// One layer of imagery on a server, as a project keeps it. It never holds a token.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ImageService {
    pub title: String,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub credit: String,
    /// The address of one picture, with `{z}`, `{x}` and `{y}`, or with `{bbox}` and `{size}`.
    pub template: String,
    pub tiling: Tiling,
    /// The southwest and northeast corners, if the server gives them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub extent: Option<[LonLat; 2]>,
}

impl ImageService {
    /// Returns the corners for `extent` of a box in a server's own coordinate system.
    pub fn extent_of(crs: &Crs, [west, south, east, north]: [f64; 4]) -> Option<[LonLat; 2]> {
        let bounds = bounds_on_earth(crs, |[x, y]| [west + x * (east - west), south + y * (north - south)]);
        (!bounds.is_empty()).then_some([bounds.min, bounds.max])
    }

    fn crs(&self) -> Result<Crs> {
        match &self.tiling {
            Tiling::Xyz => Crs::from_epsg(3857),
            Tiling::Matrices { crs, .. } | Tiling::AnyBox { crs, .. } => Crs::parse(crs),
        }
    }

    /// Returns the levels, the finest first.
    fn matrices(&self, crs: &Crs) -> Vec<TileMatrix> {
        let pyramid = |half_world: f64, corner: f64, side: u32| {
            let matrix = |zoom: i32| TileMatrix {
                name: zoom.to_string(),
                top_left: [-corner, corner],
                pixel_size: 2.0 * half_world / TILE_PIXELS as f64 / 2_f64.powi(zoom),
                tile_pixels: [side; 2],
            };
            Vec::from_iter((0..=DEEPEST_ZOOM).map(matrix))
        };
        let mut matrices = match &self.tiling {
            Tiling::Xyz => pyramid(HALF_WORLD_M, HALF_WORLD_M, TILE_PIXELS as u32),
            Tiling::Matrices { matrices, .. } => matrices.clone(),
            Tiling::AnyBox { .. } if crs.is_geographic() => pyramid(180.0, 180.0, BOX_PIXELS),
            // Some State Plane coordinates in feet are larger than any of Web Mercator's.
            Tiling::AnyBox { .. } => pyramid(HALF_WORLD_M, 3.0 * HALF_WORLD_M, BOX_PIXELS),
        };
        matrices.retain(|own| {
            own.pixel_size.is_normal() && own.pixel_size > 0.0 && !own.tile_pixels.contains(&0)
        });
        matrices.sort_by(|a, b| a.pixel_size.total_cmp(&b.pixel_size));
        matrices
    }
}

impl TileMatrix {
    fn level(&self) -> Level {
        Level {
            placement: Placement::north_up(self.top_left, [self.pixel_size; 2]),
            size: [UNBOUNDED_PIXELS; 2],
            block_size: self.tile_pixels.map(u64::from),
        }
    }
}

struct Server {
    service: ImageService,
    matrices: Vec<TileMatrix>,
    client: Client,
}

impl Server {
    fn address(&self, matrix: &TileMatrix, [column, row]: [u64; 2]) -> String {
        let Level { placement, block_size, .. } = matrix.level();
        let corner = |column: u64, row: u64| {
            let [x, y] = placement.xy([(column * block_size[0]) as f64, (row * block_size[1]) as f64]);
            match self.service.tiling {
                Tiling::AnyBox { has_latitude_first: true, .. } => format!("{y},{x}"),
                _ => format!("{x},{y}"),
            }
        };
        let values = [
            ("{z}", matrix.name.clone()),
            ("{x}", column.to_string()),
            ("{y}", row.to_string()),
            ("{bbox}", format!("{},{}", corner(column, row + 1), corner(column + 1, row))),
            ("{size}", block_size[0].to_string()),
        ];
        values
            .iter()
            .fold(self.service.template.clone(), |address, (name, value)| address.replace(name, value))
    }

    fn block(&self, matrix: &TileMatrix, at: [u64; 2]) -> Result<Option<Block>> {
        let reply = self.client.get(&self.address(matrix, at))?;
        if reply.is_missing_tile() && !matches!(self.service.tiling, Tiling::AnyBox { .. }) {
            return Ok(None);
        }
        let block = Block::decode(std::io::Cursor::new(reply.picture()?))?;
        Ok(Some(block.resized(matrix.tile_pixels.map(|side| side as usize))))
    }
}

impl BlockSource for Server {
    fn open(&self, level: usize) -> Result<BlockReader<'_>> {
        Ok(Box::new(move |at| self.block(&self.matrices[level], at)))
    }

    /// Returns few, so that zooming out beyond a server's coarsest level does not ask for all its tiles.
    fn most_blocks_for_a_tile(&self) -> usize {
        25
    }
}

impl Imagery {
    /// Opens a server's layer. Nothing is asked of the server until a tile is drawn.
    pub fn of_service(service: &ImageService, client: Client) -> Result<Self> {
        const WORLD: [LonLat; 2] = [[-180.0, -85.0], [180.0, 85.0]];
        let crs = service.crs()?;
        let (matrices, bounds) = (service.matrices(&crs), Bounds::of(service.extent.unwrap_or(WORLD)));
        if matrices.is_empty() {
            bail!("{} has no levels of tiles", service.title);
        }
        let levels = matrices.iter().map(TileMatrix::level).collect();
        let server = Server { service: service.clone(), matrices, client };
        Ok(Self {
            name: service.title.clone(),
            credit: service.credit.clone(),
            bounds,
            warnings: Vec::new(),
            is_on_a_server: true,
            rasters: vec![Raster::new(crs, levels, bounds, Box::new(server))],
        })
    }
}
