//! Reads the files beside a picture that say where it lies: a world file, a .prj and an .aux.xml.

use std::path::{Path, PathBuf};

use super::raster::Placement;
use crate::store::formats::{read_text, sibling};
use crate::support::error::{Context, Error, Result, bail};
use crate::support::paths::{extension, name_of, stem_of, with_suffix};

pub fn world_file_of(picture: &Path) -> Option<PathBuf> {
    let own = extension(picture);
    let short = format!("{}{}w", own.chars().next()?, own.chars().next_back()?);
    [short, format!("{own}w"), "wld".into()].iter().find_map(|ending| sibling(picture, ending))
}

pub fn aux_file_of(picture: &Path) -> Option<PathBuf> {
    Some(with_suffix(picture, ".aux.xml")).filter(|path| path.is_file())
}

/// Returns whether a file is one of those that belong to a picture, such as its world file or its pyramids.
pub fn is_sidecar_of(picture: &Path, file: &Path) -> bool {
    let ending = extension(file);
    let is_of_its_kind =
        ["prj", "wld", "xml", "ovr", "aux", "rrd", "met"].contains(&ending.as_str()) || ending.ends_with('w');
    is_of_its_kind
        && file.parent() == picture.parent()
        && name_of(file).starts_with(&format!("{}.", stem_of(picture)))
}

fn six_numbers<'a>(texts: impl Iterator<Item = &'a str>) -> Option<[f64; 6]> {
    let numbers: Option<Vec<f64>> =
        texts.take(6).map(|text| text.trim().replace(',', ".").parse().ok()).collect();
    numbers?.try_into().ok()
}

/// Returns the placement in a picture's world file, if it has one.
pub fn world_placement(picture: &Path) -> Result<Option<Placement>> {
    let Some(path) = world_file_of(picture) else { return Ok(None) };
    let Some([a, d, b, e, x, y]) = six_numbers(read_text(&path)?.split_whitespace()) else {
        bail!("{}: a world file must have six numbers, one on each line", path.display())
    };
    // A world file names the center of the first pixel.
    Ok(Some(Placement { corner: [x, y], across: [a, d], down: [b, e] }.shifted([-0.5; 2])))
}

/// What ArcGIS or GDAL has noted about a picture. Both let it overrule the picture's own.
#[derive(Default)]
pub struct Aux {
    pub crs: Option<String>,
    pub placement: Option<Placement>,
}

impl Aux {
    pub fn of(picture: &Path) -> Result<Self> {
        let Some(path) = aux_file_of(picture) else { return Ok(Self::default()) };
        let text = read_text(&path)?;
        let document = roxmltree::Document::parse(&text)
            .map_err(|error| Error::new(format!("it is not valid XML: {error}")))
            .in_file(&path)?;
        let named = |name: &str| document.descendants().find(|node| node.has_tag_name(name));
        if named("GCPList").or(named("SourceGCPs")).is_some() && named("GeoTransform").is_none() {
            bail!(
                "it is placed by control points, which Fishbone does not read; export it from your GIS as a new GeoTIFF"
            );
        }
        let text_of = |name: &str| named(name)?.text().filter(|text| !text.trim().is_empty());
        let numbers = text_of("GeoTransform").and_then(|text| six_numbers(text.split(',')));
        Ok(Self {
            crs: text_of("SRS").or(text_of("WKT")).map(String::from),
            placement: numbers.map(|[x, a, b, y, d, e]| Placement {
                corner: [x, y],
                across: [a, d],
                down: [b, e],
            }),
        })
    }
}

/// Returns the text of a picture's .prj file, if it has one.
pub fn prj_of(picture: &Path) -> Result<Option<String>> {
    sibling(picture, "prj").map(|path| read_text(&path)).transpose()
}
