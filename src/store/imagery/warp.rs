//! Draws a raster into a tile of the map: finds the pixels under the tile, reads them, and resamples them.

use std::ops::Range;

use super::block::{Bands, Block, Rgba};
use super::cache::{self, Key};
use super::raster::{BlockReader, Level, Raster};
use crate::data::geometry::mercator::{MapTile, TILE_PIXELS};
use crate::data::geometry::{Bounds, LayerXy, Xy, between};
use crate::support::error::Result;
use crate::support::progress::Progress;

/// Positions are projected exactly at most this many pixels apart, and interpolated between.
const MESH_PIXELS: usize = 16;
/// A level is fine enough if its pixels are at most this many times as large as the tile's.
const MOST_MAGNIFIED: f64 = 1.2;
/// A server's deepest levels may cover only its towns, so this many coarser ones are tried where a block is missing.
const FALLBACK_LEVELS: usize = 4;
/// Servers round their tile grids. A pixel that a tile overlaps by less than this is not worth another request.
const SLIVER_PIXELS: f64 = 0.25;
/// The most pixels that are gathered for one tile. More are needed only where a projection is far out of its zone.
const MOST_GATHERED: usize = 1 << 22;

/// The raster's coordinates at the nodes of a grid over the part of a tile that it covers.
struct Mesh {
    /// The tile's columns and rows that the mesh spans.
    spans: [Range<usize>; 2],
    cells: [usize; 2],
    nodes: Vec<LayerXy>,
}

impl Mesh {
    fn new(raster: &Raster, tile: MapTile) -> Option<Self> {
        let covered = Bounds::of([raster.bounds.min, raster.bounds.max].map(|corner| tile.pixel(corner)));
        let spans = [0, 1]
            .map(|axis| covered.min[axis] as usize..(covered.max[axis].ceil() as usize).min(TILE_PIXELS));
        if spans.iter().any(Range::is_empty) {
            return None;
        }
        let cells = [0, 1].map(|axis| spans[axis].len().div_ceil(MESH_PIXELS));
        let at = |axis: usize, node: usize| {
            spans[axis].start as f64 + (spans[axis].len() * node) as f64 / cells[axis] as f64
        };
        let mut nodes = Vec::new();
        for row in 0..=cells[1] {
            for column in 0..=cells[0] {
                nodes.push(raster.crs.project(tile.lonlat([at(0, column), at(1, row)]))?);
            }
        }
        Some(Self { spans, cells, nodes })
    }

    /// Returns the raster's coordinates at the center of one of the tile's pixels.
    fn xy(&self, pixel: [usize; 2]) -> LayerXy {
        let [x, y] = [0, 1].map(|axis| {
            let span = &self.spans[axis];
            ((pixel[axis] - span.start) as f64 + 0.5) * self.cells[axis] as f64 / span.len() as f64
        });
        let along = |row: usize| {
            let first = row * (self.cells[0] + 1) + x as usize;
            between(self.nodes[first], self.nodes[first + 1], x.fract())
        };
        between(along(y as usize), along(y as usize + 1), y.fract())
    }

    /// Returns the side of one of the tile's pixels, in the raster's units.
    fn pixel_size(&self) -> f64 {
        let [west, east] = [self.nodes[0], self.nodes[self.cells[0]]];
        (east[0] - west[0]).hypot(east[1] - west[1]) / self.spans[0].len() as f64
    }
}

/// A level with only one pixel for every `step` of its own, across and down.
struct Reduced<'a> {
    level: &'a Level,
    step: u64,
}

impl Reduced<'_> {
    /// Returns the column or row of the block that has the center of a reduced pixel.
    fn block_of(&self, axis: usize, pixel: u64) -> u64 {
        (pixel * self.step + self.step / 2).min(self.level.size[axis] - 1) / self.level.block_size[axis]
    }

    /// Returns the reduced columns or rows whose centers are in a block.
    fn pixels_of(&self, axis: usize, block: u64) -> Range<u64> {
        let start = block * self.level.block_size[axis];
        let end = (start + self.level.block_size[axis]).min(self.level.size[axis]);
        let [first, last] = [start / self.step, (end - 1) / self.step];
        let is_elsewhere = |pixel: u64| u64::from(self.block_of(axis, pixel) != block);
        first + is_elsewhere(first)..last + 1 - is_elsewhere(last)
    }

    /// Returns the blocks that have some reduced columns or rows.
    fn blocks_of(&self, axis: usize, pixels: Range<u64>) -> Vec<u64> {
        let mut blocks = Vec::from_iter(pixels.map(|pixel| self.block_of(axis, pixel)));
        blocks.dedup();
        blocks
    }

    /// Returns a block's reduced pixels, each the mean of a few of those that it stands for.
    fn reduce(&self, whole: Block, at: [u64; 2]) -> Block {
        const SAMPLES_ALONG: u64 = 3;
        if self.step == 1 {
            return whole;
        }
        let [columns, rows] = [0, 1].map(|axis| {
            let start = at[axis] * self.level.block_size[axis];
            let under = |pixel: u64| {
                let end = (((pixel + 1) * self.step - start) as usize).min(whole.size[axis]);
                ((pixel * self.step).saturating_sub(start) as usize..end)
                    .step_by(self.step.div_ceil(SAMPLES_ALONG) as usize)
            };
            Vec::from_iter(self.pixels_of(axis, at[axis]).map(under))
        });
        let mut samples = Vec::with_capacity(4 * columns.len() * rows.len());
        for own_rows in &rows {
            for own_columns in &columns {
                let mut sums = [0; 4];
                for row in own_rows.clone() {
                    for pixel in own_columns.clone().map(|column| whole.pixel(column, row)) {
                        sums = [0, 1, 2, 3].map(|band| sums[band] + usize::from(pixel[band]));
                    }
                }
                samples.extend(sums.map(|sum| (sum / (own_rows.len() * own_columns.len()).max(1)) as u8));
            }
        }
        Block { size: [columns.len(), rows.len()], bands: Bands::ColorAndAlpha, samples }
    }
}

/// The reduced pixels that lie under a tile.
struct Window {
    spans: [Range<u64>; 2],
    size: [usize; 2],
    pixels: Vec<Rgba>,
}

impl Window {
    fn under(mesh: &Mesh, reduced: &Reduced) -> Option<Self> {
        let (level, step) = (reduced.level, reduced.step as f64);
        let under = Bounds::of(mesh.nodes.iter().map(|&xy| level.placement.pixel(xy).map(|own| own / step)));
        // A magnified pixel is blended with its neighbors, or else the tiles' edges would show.
        let margin = if level.placement.pixel_size() > MOST_MAGNIFIED * mesh.pixel_size() {
            0.5
        } else {
            -SLIVER_PIXELS
        };
        let spans = [0, 1].map(|axis| {
            let end = ((under.max[axis] + margin).ceil() as u64).min(level.size[axis].div_ceil(reduced.step));
            (under.min[axis] - margin) as u64..end
        });
        let size = [0, 1].map(|axis| spans[axis].end.saturating_sub(spans[axis].start) as usize);
        let count = size[0].checked_mul(size[1]).filter(|count| (1..=MOST_GATHERED).contains(count))?;
        Some(Self { spans, size, pixels: vec![[0; 4]; count] })
    }

    /// Copies in a block that has these reduced columns and rows.
    fn take(&mut self, block: &Block, own: [Range<u64>; 2]) {
        let [columns, rows] = [0, 1]
            .map(|axis| own[axis].start.max(self.spans[axis].start)..own[axis].end.min(self.spans[axis].end));
        for row in rows {
            let first = (row - self.spans[1].start) as usize * self.size[0];
            for column in columns.clone() {
                self.pixels[first + (column - self.spans[0].start) as usize] =
                    block.pixel((column - own[0].start) as usize, (row - own[1].start) as usize);
            }
        }
    }

    /// Returns the color at a spot, blended from the four nearest pixels.
    fn color_at(&self, spot: Xy) -> [f32; 4] {
        let [x, y] = [0, 1].map(|axis| {
            (spot[axis] - 0.5 - self.spans[axis].start as f64).clamp(0.0, self.size[axis] as f64 - 1.0)
        });
        let blend = |a: [f32; 4], b: [f32; 4], share: f64| {
            [0, 1, 2, 3].map(|band| a[band] + (b[band] - a[band]) * share as f32)
        };
        let along = |row: f64| {
            let at = |column: f64| self.pixels[row as usize * self.size[0] + column as usize].map(f32::from);
            blend(at(x), at(x.ceil()), x.fract())
        };
        blend(along(y), along(y.ceil()), y.fract())
    }
}

/// Draws one level beneath what the canvas has. Returns whether the source had every block.
fn paint_level(
    raster: &Raster,
    number: usize,
    mesh: &Mesh,
    canvas: &mut [Rgba],
    progress: &Progress,
) -> Result<bool> {
    let level = &raster.levels[number];
    let reduced = Reduced {
        level,
        step: 1 << ((mesh.pixel_size() / level.placement.pixel_size()) as u32).max(1).ilog2(),
    };
    let Some(mut window) = Window::under(mesh, &reduced) else { return Ok(true) };
    let [columns, rows] = [0, 1].map(|axis| reduced.blocks_of(axis, window.spans[axis].clone()));
    if columns.len() * rows.len() > raster.source.most_blocks_for_a_tile() {
        return Ok(true);
    }
    let (mut reader, mut is_whole) = (None::<BlockReader>, true);
    for at in rows.iter().flat_map(|&row| columns.iter().map(move |&column| [column, row])) {
        progress.advance(0)?;
        let read = || {
            let reader = match &mut reader {
                Some(reader) => reader,
                None => reader.insert(raster.source.open(number)?),
            };
            Ok(reader(at)?.map(|whole| reduced.reduce(whole, at)))
        };
        match cache::block(Key { raster: raster.id, level: number, block: at, step: reduced.step }, read)? {
            Some(block) => window.take(&block, [0, 1].map(|axis| reduced.pixels_of(axis, at[axis]))),
            None => is_whole = false,
        }
    }
    for row in mesh.spans[1].clone() {
        for column in mesh.spans[0].clone() {
            let (above, spot) =
                (&mut canvas[row * TILE_PIXELS + column], level.placement.pixel(mesh.xy([column, row])));
            if above[3] < u8::MAX && (0..2).all(|axis| (0.0..level.size[axis] as f64).contains(&spot[axis])) {
                let (color, through) = (
                    window.color_at(spot.map(|own| own / reduced.step as f64)),
                    1.0 - f32::from(above[3]) / 255.0,
                );
                *above =
                    [0, 1, 2, 3].map(|band| (f32::from(above[band]) + color[band] * through).round() as u8);
            }
        }
    }
    Ok(is_whole)
}

/// Draws a raster into a tile's pixels, beneath what they have.
pub fn paint(raster: &Raster, tile: MapTile, canvas: &mut [Rgba], progress: &Progress) -> Result<()> {
    let Some(mesh) = Mesh::new(raster, tile) else { return Ok(()) };
    let is_fine_enough = |level: &Level| level.placement.pixel_size() <= MOST_MAGNIFIED * mesh.pixel_size();
    let best = raster.levels.iter().rposition(is_fine_enough).unwrap_or(0);
    for number in (best..raster.levels.len()).take(1 + FALLBACK_LEVELS) {
        if paint_level(raster, number, &mesh, canvas, progress)? {
            break;
        }
    }
    Ok(())
}
