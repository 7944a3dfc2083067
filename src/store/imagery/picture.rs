//! Reads a JPEG or PNG file, which has one level of one block.

use std::fs::File;
use std::io::BufReader;
use std::path::{Path, PathBuf};

use super::block::{Block, MOST_BLOCK_BYTES};
use super::files::{Header, LevelShape};
use super::raster::{BlockReader, BlockSource};
use crate::support::error::{Context, Error, Result, bail};

struct Picture(PathBuf);

impl BlockSource for Picture {
    fn open(&self, _level: usize) -> Result<BlockReader<'_>> {
        let read = || Block::decode(BufReader::new(File::open(&self.0)?));
        Ok(Box::new(move |_| read().in_file(&self.0).map(Some)))
    }
}

pub fn header(path: &Path) -> Result<Header> {
    let reader = image::ImageReader::open(path)?.with_guessed_format()?;
    let (width, height) = reader
        .into_dimensions()
        .map_err(|error| Error::new(format!("the picture cannot be read ({error})")))?;
    let size = [width, height].map(u64::from);
    if 4 * size[0] * size[1] > MOST_BLOCK_BYTES {
        bail!("it is too large to hold in memory; export it from your GIS as a tiled GeoTIFF");
    }
    Ok(Header {
        levels: vec![LevelShape { size, block_size: size }],
        placement: None,
        crs: None,
        source: Box::new(Picture(path.into())),
    })
}
