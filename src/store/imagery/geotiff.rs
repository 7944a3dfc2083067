//! Reads a TIFF or BigTIFF, with its overviews, a tile or a strip at a time.

use std::fs::File;
use std::io::BufReader;
use std::path::{Path, PathBuf};

use tiff::ColorType;
use tiff::decoder::{ChunkType, DecodingResult, Limits};
use tiff::tags::{CompressionMethod, Tag};

use super::block::{Bands, Block, MOST_BLOCK_BYTES};
use super::files::{Header, LevelShape};
use super::geo_keys::GeoKeys;
use super::raster::{BlockReader, BlockSource, Placement};
use crate::support::error::{Context, Error, Result, bail};
use crate::support::paths::with_suffix;

type Decoder = tiff::decoder::Decoder<BufReader<File>>;

const ADVICE: &str = "export it from your GIS as an 8-bit RGB GeoTIFF with JPEG, deflate or LZW compression";

impl From<tiff::TiffError> for Error {
    fn from(error: tiff::TiffError) -> Self {
        match error {
            tiff::TiffError::IoError(error) => error.into(),
            tiff::TiffError::UnsupportedError(error) => {
                Self::new(format!("this kind of TIFF is not read ({error}); {ADVICE}"))
            }
            _ => Self::new(format!("the TIFF is damaged ({error})")),
        }
    }
}

fn decoder_of(path: &Path) -> Result<Decoder> {
    let mut limits = Limits::default();
    (limits.decoding_buffer_size, limits.intermediate_buffer_size) =
        (MOST_BLOCK_BYTES as usize, MOST_BLOCK_BYTES as usize);
    Ok(Decoder::new(BufReader::new(File::open(path)?))?.with_limits(limits))
}

/// One of the images of a TIFF.
struct Image {
    path: PathBuf,
    number: usize,
    shape: LevelShape,
}

/// Says how a file's samples become colors.
#[derive(Clone, Copy)]
struct Coloring {
    /// The value that stands for no picture where every color band has it.
    no_data: Option<u8>,
    /// The 16-bit value that is shown as the brightest.
    brightest: u16,
}

struct Tiff {
    images: Vec<Image>,
    coloring: Coloring,
}

/// Reads the blocks of one image.
struct Reader {
    decoder: Decoder,
    shape: LevelShape,
    color_type: ColorType,
    has_bands_apart: bool,
    /// The stored size of each block. It is 0 for one that a sparse file leaves out.
    stored_bytes: Vec<u64>,
    coloring: Coloring,
}

fn to_rgb(pixel: &mut [u8]) {
    let [luma, blue, red] = [f32::from(pixel[0]), f32::from(pixel[1]) - 128.0, f32::from(pixel[2]) - 128.0];
    let rgb = [luma + 1.402 * red, luma - 0.344_136 * blue - 0.714_136 * red, luma + 1.772 * blue];
    pixel.copy_from_slice(&rgb.map(|band| (band + 0.5) as u8));
}

impl Reader {
    fn new(image: &Image, coloring: Coloring) -> Result<Self> {
        const BANDS_APART: u16 = 2;
        let mut decoder = decoder_of(&image.path)?;
        decoder.seek_to_image(image.number)?;
        let color_type = decoder.colortype()?;
        let is_known = matches!(
            color_type,
            ColorType::Gray(_)
                | ColorType::RGB(_)
                | ColorType::RGBA(_)
                | ColorType::YCbCr(_)
                | ColorType::Multiband { .. }
        );
        if !is_known || ![8, 16].contains(&color_type.bit_depth()) {
            bail!("it is no photograph of 8 or 16 bits in gray or in color; {ADVICE}");
        }
        let sizes = if decoder.get_chunk_type() == ChunkType::Tile {
            Tag::TileByteCounts
        } else {
            Tag::StripByteCounts
        };
        Ok(Self {
            shape: image.shape,
            color_type,
            has_bands_apart: decoder.find_tag_unsigned(Tag::PlanarConfiguration)? == Some(BANDS_APART),
            stored_bytes: decoder.get_tag_u64_vec(sizes)?,
            decoder,
            coloring,
        })
    }

    /// Fails if the blocks are compressed in a way that is not read, or reach beyond the end of the file.
    fn check_storage(&mut self, file_bytes: u64) -> Result<()> {
        use CompressionMethod::{Deflate, LZW, ModernJPEG, OldDeflate, PackBits};
        let compression = CompressionMethod::from_u16_exhaustive(
            self.decoder.find_tag_unsigned(Tag::Compression)?.unwrap_or(1),
        );
        if !matches!(
            compression,
            CompressionMethod::None | LZW | ModernJPEG | Deflate | OldDeflate | PackBits
        ) {
            bail!("its compression, {compression:?}, is not read; {ADVICE}");
        }
        let starts = if self.decoder.get_chunk_type() == ChunkType::Tile {
            Tag::TileOffsets
        } else {
            Tag::StripOffsets
        };
        if self
            .decoder
            .get_tag_u64_vec(starts)?
            .iter()
            .zip(&self.stored_bytes)
            .any(|(start, &bytes)| start.saturating_add(bytes) > file_bytes)
        {
            bail!("the file ends too early; it may be cut short");
        }
        Ok(())
    }

    fn samples(&mut self, chunk: u64) -> Result<Vec<u8>> {
        let brightest = u32::from(self.coloring.brightest);
        match self.decoder.read_chunk(chunk as u32)? {
            DecodingResult::U8(samples) => Ok(samples),
            DecodingResult::U16(samples) => Ok(samples
                .into_iter()
                .map(|own| (u32::from(own) * 255).div_ceil(brightest).min(255) as u8)
                .collect()),
            _ => bail!("its values are not the brightnesses of a photograph; {ADVICE}"),
        }
    }

    fn block(&mut self, [column, row]: [u64; 2]) -> Result<Option<Block>> {
        let [across, down] = [0, 1].map(|axis| self.shape.size[axis].div_ceil(self.shape.block_size[axis]));
        let chunk = row * across + column;
        if self.stored_bytes.get(chunk as usize).is_none_or(|&bytes| bytes == 0) {
            return Ok(None);
        }
        let (width, height) = self.decoder.chunk_data_dimensions(chunk as u32);
        let (pixels, bands) = (width as usize * height as usize, usize::from(self.color_type.num_samples()));
        let mut samples = self.samples(chunk)?;
        if self.has_bands_apart {
            let mut planes = vec![samples];
            for band in 1..bands as u64 {
                planes.push(self.samples(band * across * down + chunk)?);
            }
            samples = (0..pixels)
                .flat_map(|pixel| planes.iter().filter_map(move |plane| plane.get(pixel).copied()))
                .collect();
        }
        if samples.len() < pixels * bands {
            bail!("the TIFF is damaged: a block has too few pixels");
        }
        if let ColorType::YCbCr(_) = self.color_type {
            samples.chunks_exact_mut(3).for_each(to_rgb);
        }
        Ok(Some(self.colored([width as usize, height as usize], samples)))
    }

    fn colored(&self, size: [usize; 2], samples: Vec<u8>) -> Block {
        let (bands, no_data) = (usize::from(self.color_type.num_samples()), self.coloring.no_data);
        match (bands, no_data) {
            (1, None) => return Block { size, bands: Bands::Gray, samples },
            (3, None) => return Block { size, bands: Bands::Color, samples },
            _ => {}
        }
        // The infrared band of an aerial photo is often marked as alpha, so only its 0 makes a pixel clear.
        let has_alpha = matches!(self.color_type, ColorType::RGBA(_)) || bands == 2;
        let mut rgba = Vec::with_capacity(4 * size[0] * size[1]);
        for pixel in samples.chunks_exact(bands) {
            let [red, green, blue] = if bands < 3 { [pixel[0]; 3] } else { [pixel[0], pixel[1], pixel[2]] };
            let is_clear = (has_alpha && pixel[bands - 1] == 0)
                || no_data.is_some_and(|own| [red, green, blue] == [own; 3]);
            rgba.extend(if is_clear { [0; 4] } else { [red, green, blue, u8::MAX] });
        }
        Block { size, bands: Bands::ColorAndAlpha, samples: rgba }
    }
}

impl BlockSource for Tiff {
    fn open(&self, level: usize) -> Result<BlockReader<'_>> {
        let image = &self.images[level];
        let mut reader = Reader::new(image, self.coloring).in_file(&image.path)?;
        Ok(Box::new(move |at| reader.block(at).in_file(&image.path)))
    }
}

/// Adds a file's images that are smaller than the last one, leaving out masks and further pages.
fn add_images(path: &Path, decoder: &mut Decoder, images: &mut Vec<Image>) -> Result<()> {
    const OVERVIEW: u32 = 1;
    const MOST_IMAGES: usize = 64;
    for number in 0..MOST_IMAGES {
        let (size, block_size) =
            (<[u32; 2]>::from(decoder.dimensions()?), <[u32; 2]>::from(decoder.chunk_dimensions()));
        let size = size.map(u64::from);
        let block_size = block_size.map(u64::from);
        let is_picture = number == 0 || decoder.find_tag_unsigned(Tag::NewSubfileType)? == Some(OVERVIEW);
        if is_picture && images.last().is_none_or(|last| size[0] < last.shape.size[0]) {
            images.push(Image { path: path.into(), number, shape: LevelShape { size, block_size } });
        }
        if !decoder.more_images() || decoder.next_image().is_err() {
            break;
        }
    }
    Ok(())
}

fn placement_of(decoder: &mut Decoder) -> Option<Placement> {
    let mut numbers = |tag: Tag| decoder.get_tag_f64_vec(tag).unwrap_or_default();
    let [scale, ties, matrix] =
        [Tag::ModelPixelScaleTag, Tag::ModelTiepointTag, Tag::ModelTransformationTag].map(&mut numbers);
    match (&scale[..], &ties[..], &matrix[..]) {
        (&[width, height, ..], &[column, row, _, x, y, ..], _) if width != 0.0 => {
            Some(Placement::north_up([x, y], [width, height]).shifted([-column, -row]))
        }
        (_, _, &[a, b, _, x, d, e, _, y, ..]) => {
            Some(Placement { corner: [x, y], across: [a, d], down: [b, e] })
        }
        _ => None,
    }
}

/// Returns the brightest value that a 16-bit picture can have, going by the bits that its middle block uses.
fn brightest_in(reader: &mut Reader) -> Result<u16> {
    let blocks = reader.stored_bytes.len()
        / if reader.has_bands_apart { reader.color_type.num_samples().into() } else { 1 };
    let Some(middle) = (blocks / 2..blocks).chain(0..blocks).find(|&block| reader.stored_bytes[block] > 0)
    else {
        return Ok(u16::MAX);
    };
    let DecodingResult::U16(mut samples) = reader.decoder.read_chunk(middle as u32)? else {
        return Ok(u16::MAX);
    };
    samples.retain(|&sample| sample < u16::MAX);
    Ok(u16::MAX >> samples.into_iter().max().unwrap_or(0).max(255).leading_zeros())
}

pub fn header(path: &Path) -> Result<Header> {
    let mut decoder = decoder_of(path)?;
    let keys = GeoKeys::new(
        &decoder.get_tag_u16_vec(Tag::GeoKeyDirectoryTag).unwrap_or_default(),
        &decoder.get_tag_f64_vec(Tag::GeoDoubleParamsTag).unwrap_or_default(),
        decoder.get_tag_ascii_string(Tag::GeoAsciiParamsTag).unwrap_or_default(),
    );
    let placement = placement_of(&mut decoder)
        .map(|own| if keys.names_pixel_centers() { own.shifted([-0.5; 2]) } else { own });
    let no_data =
        decoder.get_tag_ascii_string(Tag::GdalNodata).ok().and_then(|text| text.trim().parse::<u16>().ok());
    let mut images = Vec::new();
    add_images(path, &mut decoder, &mut images)?;
    // ArcGIS keeps a picture's pyramids in a TIFF beside it.
    let pyramids = with_suffix(path, ".ovr");
    if images.len() == 1 && pyramids.is_file() {
        decoder_of(&pyramids)
            .and_then(|mut own| add_images(&pyramids, &mut own, &mut images))
            .in_file(&pyramids)?;
    }
    let mut coloring = Coloring { no_data: no_data.map(|own| own.min(255) as u8), brightest: u16::MAX };
    let mut reader = Reader::new(&images[0], coloring)?;
    reader.check_storage(path.metadata()?.len())?;
    if reader.color_type.bit_depth() == 16 {
        coloring.brightest = brightest_in(&mut reader)?;
    }
    Ok(Header {
        levels: images.iter().map(|image| image.shape).collect(),
        placement,
        crs: keys.crs(),
        source: Box::new(Tiff { images, coloring }),
    })
}
