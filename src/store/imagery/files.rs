//! Finds pictures on disk, and opens some as one mosaic. Only their headers are read until a tile is drawn.

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::geo_keys::DeclaredCrs;
use super::raster::{BlockSource, Level, Placement, Raster};
use super::sidecars::{Aux, aux_file_of, prj_of, world_file_of, world_placement};
use super::{Imagery, geotiff, picture};
use crate::data::geometry::Bounds;
use crate::data::layer::Crs;
use crate::store::formats::limits;
use crate::support::error::{Context, Error, Kind, Result, bail};
use crate::support::paths::{entries_of, extension, name_of, stem_of};
use crate::support::progress::Progress;
use crate::support::wording::count;

const TIFFS: [&str; 2] = ["tif", "tiff"];
const PLAIN_PICTURES: [&str; 3] = ["jpg", "jpeg", "png"];
/// The formats that are refused, each with its name.
const REFUSED: [(&str, &str); 3] = [("sid", "MrSID"), ("ecw", "ECW"), ("jp2", "JPEG 2000")];
/// Imagery with more pixels than this in its coarsest levels is slow to draw when zoomed out.
const MOST_PIXELS_WITHOUT_OVERVIEWS: u64 = 1 << 30;

#[derive(Clone, Copy)]
pub struct LevelShape {
    pub size: [u64; 2],
    pub block_size: [u64; 2],
}

/// What a picture's own file says of it.
pub struct Header {
    /// The levels, the finest first.
    pub levels: Vec<LevelShape>,
    pub placement: Option<Placement>,
    pub crs: Option<Result<DeclaredCrs>>,
    pub source: Box<dyn BlockSource>,
}

/// What the open layers suggest for a picture that names no coordinate system.
#[derive(Clone, Default)]
pub struct Surroundings {
    pub systems: Vec<Crs>,
    /// The layers' extent, in longitude and latitude.
    pub bounds: Bounds,
}

/// Returns whether a file's name is that of a picture, even of a kind that is refused.
pub fn is_picture(path: &Path) -> bool {
    let own = extension(path);
    TIFFS
        .iter()
        .chain(&PLAIN_PICTURES)
        .chain(REFUSED.iter().map(|(ending, _)| ending))
        .any(|ending| *ending == own)
        && !path.is_dir()
}

/// Returns a folder's pictures. A JPEG or PNG with nothing beside it that places it is a snapshot, and no imagery.
fn pictures_in(folder: &Path) -> Vec<PathBuf> {
    let is_snapshot = |path: &Path| {
        PLAIN_PICTURES.contains(&extension(path).as_str())
            && world_file_of(path).or(aux_file_of(path)).is_none()
    };
    let mut pictures = entries_of(folder);
    pictures.retain(|path| is_picture(path) && !name_of(path).starts_with('.') && !is_snapshot(path));
    pictures.sort();
    pictures
}

/// Returns the folders at and below a path that hold imagery. Each is one mosaic.
pub fn find_mosaics(folder: &Path) -> Vec<PathBuf> {
    let (mut mosaics, mut folders) = (Vec::new(), vec![folder.to_owned()]);
    for _ in 0..=limits::FOLDER_DEPTH {
        mosaics.extend(folders.iter().filter(|folder| !pictures_in(folder).is_empty()).cloned());
        folders = folders.iter().flat_map(|folder| entries_of(folder)).collect();
        folders.retain(|path| {
            path.is_dir() && extension(path) != "gdb" && !name_of(path).starts_with(['.', '~'])
        });
    }
    mosaics.sort();
    mosaics
}

/// A picture that has been placed.
struct Opened {
    raster: Raster,
    /// Whether its coordinate system is that of the open layers, for want of its own.
    is_guessed: bool,
}

fn open_file(path: &Path, given: Option<&Crs>, around: &Surroundings) -> Result<Opened> {
    if let Some((_, format)) = REFUSED.iter().find(|(ending, _)| *ending == extension(path)) {
        bail!(
            "Fishbone has no decoder for {format}; export it as a GeoTIFF with ArcGIS's Copy Raster tool, or ask for the GeoTIFF tiles that it was made from"
        );
    }
    let header = if TIFFS.contains(&extension(path).as_str()) {
        geotiff::header(path)?
    } else {
        picture::header(path)?
    };
    let aux = Aux::of(path)?;
    let placement = match aux.placement.or(header.placement) {
        None => world_placement(path)?,
        own => own,
    };
    let Some(placement) = placement.filter(Placement::is_usable) else {
        bail!("nothing says where it lies; it needs a world file beside it, such as a .tfw, .jgw or .pgw")
    };
    let levels_at = |placement: Placement| {
        let level = |shape: &LevelShape| Level {
            placement: placement
                .coarsened([0, 1].map(|axis| header.levels[0].size[axis] as f64 / shape.size[axis] as f64)),
            size: shape.size,
            block_size: shape.block_size,
        };
        Vec::from_iter(header.levels.iter().map(level))
    };
    let parsed = |text: String| Crs::parse(&text).map(DeclaredCrs::from);
    let named = [
        given.cloned().map(|crs| Ok(crs.into())),
        aux.crs.map(parsed),
        header.crs,
        prj_of(path)?.map(parsed),
    ];
    let (mut understood, mut misunderstood) = (None, None);
    for outcome in named.into_iter().flatten() {
        match outcome {
            Ok(declared) => understood = understood.or(Some(declared)),
            Err(error) => misunderstood = misunderstood.or(Some(error.to_string())),
        }
    }
    let is_guessed = understood.is_none();
    let lands_on_layers = |crs: &&Crs| levels_at(placement)[0].bounds_in(crs).intersects(&around.bounds);
    let guess = || around.systems.iter().find(lands_on_layers).cloned().map(DeclaredCrs::from);
    let Some(DeclaredCrs { crs, unit_factor }) = understood.or_else(guess) else {
        let why = misunderstood.unwrap_or("it names no coordinate system".into());
        return Err(Error::of_kind(
            Kind::NeedsCrs,
            format!("{why}; type its EPSG code in the layers panel, or put a .prj file beside it"),
        ));
    };
    let levels = levels_at(placement.in_units(unit_factor));
    let bounds = levels[0].bounds_in(&crs);
    if bounds.is_empty() {
        return Err(Error::of_kind(
            Kind::NeedsCrs,
            format!("its coordinates are nowhere on Earth in {}", crs.name),
        ));
    }
    Ok(Opened { raster: Raster::new(crs, levels, bounds, header.source), is_guessed })
}

fn warnings_about(name: &str, opened: &[Opened], around: &Surroundings, bounds: &Bounds) -> Vec<String> {
    let mut warnings = Vec::new();
    if let Some(own) = opened.iter().find(|own| own.is_guessed) {
        warnings.push(format!(
            "it names no coordinate system that is understood, so it is taken to be in the layers' own, {}",
            own.raster.crs.name
        ));
    }
    warnings.extend(opened.iter().find_map(|own| own.raster.crs.warning).map(String::from));
    if !around.bounds.is_empty() && !bounds.intersects(&around.bounds) {
        warnings.push("it covers none of the ground of the open layers".into());
    }
    let coarsest = opened.iter().filter_map(|own| own.raster.levels.last());
    if coarsest.map(|level| level.size[0] * level.size[1]).sum::<u64>() > MOST_PIXELS_WITHOUT_OVERVIEWS {
        warnings.push("it has no overviews, so it is slow to appear when zoomed out; ArcGIS's Build Pyramids tool adds them".into());
    }
    warnings.into_iter().map(|warning| format!("{name}: {warning}")).collect()
}

impl Imagery {
    /// Opens pictures, and those in folders, as one mosaic. `crs` overrules the files' own. It fails only if none of
    /// them can be shown.
    pub fn of_files(
        paths: &[PathBuf],
        crs: Option<&str>,
        around: &Surroundings,
        progress: &Progress,
    ) -> Result<Self> {
        let Some(first) = paths.first() else { bail!("the imagery names no file") };
        let given = crs.map(Crs::parse).transpose().in_file(first)?;
        let files = Vec::from_iter(
            paths.iter().flat_map(|path| if path.is_dir() { pictures_in(path) } else { vec![path.clone()] }),
        );
        progress.begin("Reading the imagery", files.len());
        let open = |path: &PathBuf| {
            progress.advance(1).and_then(|()| open_file(path, given.as_ref(), around).in_file(path))
        };
        let (mut opened, mut failures) = (Vec::new(), Vec::new());
        for outcome in files.par_iter().map(open).collect::<Vec<_>>() {
            match outcome {
                Ok(own) => opened.push(own),
                Err(error) => failures.push(error),
            }
        }
        progress.advance(0)?;
        if opened.is_empty() {
            return Err(failures.into_iter().next().unwrap_or(Error::new("it holds no imagery")))
                .in_file(first);
        }
        let name = match paths.len() {
            1 => stem_of(first),
            all => format!("{} and {} more", stem_of(first), all - 1),
        };
        let bounds = opened.iter().map(|own| own.raster.bounds).fold(Bounds::default(), Bounds::union);
        let mut warnings = warnings_about(&first.display().to_string(), &opened, around, &bounds);
        if let Some(failure) = failures.first() {
            warnings.push(format!(
                "{name} lacks {} that cannot be shown, such as {failure}",
                count(failures.len(), "file")
            ));
        }
        let mut rasters = Vec::from_iter(opened.into_iter().map(|own| own.raster));
        // Where pictures overlap the first is seen, so the sharpest goes first.
        let ground_per_pixel =
            |own: &Raster| (own.bounds.max[1] - own.bounds.min[1]) / own.levels[0].size[1] as f64;
        rasters.sort_by_key(|own| ground_per_pixel(own).log2().round() as i32);
        Ok(Self { name, credit: String::new(), bounds, warnings, is_on_a_server: false, rasters })
    }
}
