//! Writes a submission's layers in the format that its name asks for.

use std::fs::File;
use std::path::{Path, PathBuf};

use crate::data::layer::Layer;
use crate::engine::index::SubmissionSettings;
use crate::project::submission::template_datasets;
use crate::store::atomic_save::Staging;
use crate::store::formats::{Dataset, dbf, gpkg, shapefile};
use crate::support::error::{Result, bail};
use crate::support::paths::{entries_of, extension, name_of, stem_of};
use crate::support::progress::Progress;

enum Format {
    GeoPackage,
    Shapefiles,
    /// A filled copy of the container that has this layer.
    Template(Dataset),
}

pub struct Packaging {
    format: Format,
    is_zipped: bool,
}

impl Packaging {
    /// Chooses the format from the ending of the output's name.
    pub fn of(output: &Path, settings: &SubmissionSettings, progress: &Progress) -> Result<Self> {
        let template =
            settings.template_path.as_ref().map(|path| template_datasets(path, progress)).transpose()?;
        let template = template.and_then(|datasets| datasets.into_iter().next());
        let is_zipped = extension(output) == "zip";
        let inner = if is_zipped { extension(Path::new(&stem_of(output))) } else { extension(output) };
        let format = match (inner.as_str(), template) {
            ("gpkg", Some(template)) if !template.path.is_dir() => Format::Template(template),
            ("gpkg", _) => Format::GeoPackage,
            ("gdb", Some(template)) if template.path.is_dir() => Format::Template(template),
            ("gdb", _) => bail!(
                "{}: a geodatabase is made by filling one, so it needs a geodatabase as the template",
                output.display()
            ),
            (_, Some(template)) if is_zipped => Format::Template(template),
            (_, None) if is_zipped => Format::Shapefiles,
            _ => bail!(
                "{}: end the name in .gpkg, in .zip or, with a geodatabase as the template, in .gdb",
                output.display()
            ),
        };
        Ok(Self { format, is_zipped })
    }

    /// Returns what the format cannot hold, in a sentence.
    pub(super) fn note(&self) -> Option<&'static str> {
        matches!(self.format, Format::Shapefiles)
            .then_some("A shapefile keeps the day of each date, in UTC, and not its time.")
    }

    /// Writes the layers in the folder `scratch`, and returns the file or folder that is to become `output`.
    pub(super) fn write(
        &self,
        layers: &[Layer],
        output: &Path,
        scratch: &Path,
        progress: &Progress,
    ) -> Result<PathBuf> {
        let contents = scratch.join("contents");
        std::fs::create_dir(&contents)?;
        let named = |ending: &str| {
            let stem = stem_of(output);
            let stem = if extension(Path::new(&stem)) == ending { stem_of(Path::new(&stem)) } else { stem };
            contents.join(format!("{stem}.{ending}"))
        };
        progress.begin(format!("Writing {}", name_of(output)), 0);
        match &self.format {
            Format::GeoPackage => gpkg::create(&named("gpkg"), &Vec::from_iter(layers))?,
            Format::Template(template) => {
                let ending = if template.path.is_dir() { "gdb" } else { "gpkg" };
                crate::store::template::fill(template, layers, &named(ending), progress)?;
            }
            Format::Shapefiles => {
                let mut staging = Staging::new(progress);
                for layer in layers {
                    dbf::refuse_what_would_be_cut(layer)?;
                    shapefile::write(&contents.join(format!("{}.shp", layer.name)), layer, &mut staging)?;
                }
                staging.finish()?;
            }
        }
        if !self.is_zipped {
            return Ok(entries_of(&contents).into_iter().next().unwrap_or(contents));
        }
        let path = scratch.join("zipped");
        let mut zip = zip::ZipWriter::new(File::create(&path)?);
        add_folder(&mut zip, &contents, "", progress)?;
        zip.finish()?;
        Ok(path)
    }
}

fn add_folder(
    zip: &mut zip::ZipWriter<File>,
    folder: &Path,
    prefix: &str,
    progress: &Progress,
) -> Result<()> {
    let mut entries = entries_of(folder);
    entries.sort();
    for entry in entries {
        progress.advance(0)?;
        let name = format!("{prefix}{}", name_of(&entry));
        if entry.is_dir() {
            add_folder(zip, &entry, &format!("{name}/"), progress)?;
        } else {
            let is_large = entry.metadata()?.len() >= u64::from(u32::MAX);
            zip.start_file(name, zip::write::SimpleFileOptions::default().large_file(is_large))?;
            std::io::copy(&mut File::open(&entry)?, zip)?;
        }
    }
    Ok(())
}
