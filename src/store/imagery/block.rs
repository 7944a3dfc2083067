//! Holds the decoded pixels of one piece of a picture.

use std::io::{BufRead, Seek};

use image::DynamicImage;

use crate::support::error::{Error, Result};

/// The most memory that one block may take. A JPEG or PNG file is one block.
pub const MOST_BLOCK_BYTES: u64 = 1 << 30;

/// Red, green, blue and alpha, with the colors multiplied by the alpha.
pub type Rgba = [u8; 4];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bands {
    Gray = 1,
    Color = 3,
    /// Each pixel is an `Rgba`.
    ColorAndAlpha = 4,
}

pub struct Block {
    pub size: [usize; 2],
    pub bands: Bands,
    /// The samples of each pixel in turn, row by row.
    pub samples: Vec<u8>,
}

impl Block {
    /// Returns a pixel, which is transparent beyond the block's edge.
    pub fn pixel(&self, column: usize, row: usize) -> Rgba {
        if column >= self.size[0] || row >= self.size[1] {
            return [0; 4];
        }
        let own = &self.samples[(row * self.size[0] + column) * self.bands as usize..];
        match self.bands {
            Bands::Gray => [own[0], own[0], own[0], u8::MAX],
            Bands::Color => [own[0], own[1], own[2], u8::MAX],
            Bands::ColorAndAlpha => [own[0], own[1], own[2], own[3]],
        }
    }

    /// Returns the block at another size. A server's tiles for sharp screens have twice the pixels.
    pub fn resized(self, size: [usize; 2]) -> Self {
        if size == self.size {
            return self;
        }
        let own = |axis: usize, at: usize| at * self.size[axis] / size[axis];
        let pixels =
            (0..size[1]).flat_map(|row| (0..size[0]).map(move |column| [own(0, column), own(1, row)]));
        Self {
            size,
            bands: Bands::ColorAndAlpha,
            samples: pixels.flat_map(|[column, row]| self.pixel(column, row)).collect(),
        }
    }

    /// Decodes a JPEG or a PNG.
    pub fn decode(bytes: impl BufRead + Seek) -> Result<Self> {
        let mut reader = image::ImageReader::new(bytes).with_guessed_format()?;
        let mut limits = image::Limits::no_limits();
        limits.max_alloc = Some(MOST_BLOCK_BYTES);
        reader.limits(limits);
        let picture =
            reader.decode().map_err(|error| Error::new(format!("the picture cannot be read ({error})")))?;
        let size = [picture.width() as usize, picture.height() as usize];
        let (bands, samples) = match picture {
            DynamicImage::ImageLuma8(gray) => (Bands::Gray, gray.into_raw()),
            _ if !picture.has_alpha() => (Bands::Color, picture.into_rgb8().into_raw()),
            _ => {
                let mut samples = picture.into_rgba8().into_raw();
                for pixel in samples.chunks_exact_mut(4).filter(|pixel| pixel[3] < u8::MAX) {
                    for band in 0..3 {
                        pixel[band] = (u16::from(pixel[band]) * u16::from(pixel[3]) / 255) as u8;
                    }
                }
                (Bands::ColorAndAlpha, samples)
            }
        };
        Ok(Self { size, bands, samples })
    }
}
