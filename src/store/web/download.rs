//! Downloads an ArcGIS layer into a GeoPackage that remembers its source, and refreshes such a file.

use std::path::{Path, PathBuf};

use super::{Address, Client, Offer, arcgis, features};
use crate::store::atomic_save::Staging;
use crate::store::backup::Backup;
use crate::store::change_log::{self, applied_file_of, change_list_of};
use crate::store::formats::gpkg::{self, DownloadRecord};
use crate::store::formats::{BACKUP_FOLDER, Dataset, Store};
use crate::store::lock::{refuse_if_marked, rename_patiently};
use crate::support::error::{Context, Result, bail};
use crate::support::paths::{extension, folder_of, name_of};
use crate::support::progress::Progress;
use crate::support::wording::count;

/// What to download, and where to.
#[derive(Clone, Debug)]
pub struct Download {
    /// The layer's address. Without one, the file is refreshed from where it came.
    pub address: Option<Address>,
    pub path: PathBuf,
    /// Whether to refresh the file even if it has edits that the server may lack.
    pub discards_edits: bool,
}

pub struct Downloaded {
    pub layer_name: String,
    pub rows: usize,
    pub warnings: Vec<String>,
}

/// Returns a name that every GIS accepts for a table or a file.
pub fn table_name(title: &str) -> String {
    let words = title.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty());
    let name = Vec::from_iter(words).join("_");
    let is_reserved = ["gpkg_", "rtree_", "sqlite_", "fishbone_"]
        .iter()
        .any(|start| name.to_lowercase().starts_with(start));
    if name.starts_with(char::is_alphabetic) && !is_reserved { name } else { format!("layer_{name}") }
}

/// Describes the edits of a download that its server may lack, if there are any.
pub fn edits_at_stake(download: &Path) -> Result<Option<String>> {
    let (ids, applied) = change_log::listed_changes(download)?;
    Ok(match std::collections::BTreeSet::from_iter(ids.iter().skip(applied)).len() {
        0 if ids.is_empty() && gpkg::is_download_edited(download)? => {
            Some("edits that are in no change list beside it".into())
        }
        0 => None,
        features => Some(format!("edits of {} that the script has not applied", count(features, "feature"))),
    })
}

/// Returns the address of the one layer that an address stands for.
fn layer_at(address: &Address, client: &Client) -> Result<Address> {
    if !address.is_of_arcgis() {
        bail!(
            "{address} is no ArcGIS layer, whose address ends in something like /FeatureServer/0 or /MapServer/0"
        );
    }
    if let (service, Some(id)) = address.service_and_layer() {
        return Ok(service.joined(id));
    }
    let mut listed = Vec::new();
    for offer in arcgis::offers(address, client)? {
        match offer {
            Offer::Features { title, address } | Offer::More { title, address } => {
                listed.push((title, address))
            }
            Offer::Imagery(_) => {}
        }
    }
    match &listed[..] {
        [] => bail!("{address} has only imagery, which the window shows and does not download"),
        [(_, only)] => layer_at(only, client),
        _ => {
            let lines: String =
                listed.iter().map(|(title, address)| format!("\n  {address}  {title}")).collect();
            bail!("{address} has several layers; give the address of one:{lines}")
        }
    }
}

impl Download {
    /// Returns the download that is at the path already, if there is one. Fails if the file may not be replaced.
    fn earlier(&self) -> Result<Option<(Dataset, DownloadRecord)>> {
        if extension(&self.path) != "gpkg" {
            bail!("a download is a GeoPackage, so its name must end in .gpkg");
        }
        if !self.path.exists() {
            return Ok(None);
        }
        let Ok(Some(record)) = gpkg::download_record(&self.path) else {
            bail!("it exists and is no download, so it is not overwritten; choose another name")
        };
        let [name] = &gpkg::Format.layer_names(&self.path)?[..] else {
            bail!(
                "it has other layers besides the download, which a refresh would lose; download to another name"
            )
        };
        refuse_if_marked(&self.path)?;
        let dataset =
            Dataset { store: &gpkg::Format, path: self.path.clone(), name: name.clone(), unpacked: None };
        if dataset.store.stamped_files(&dataset).len() > 1 {
            bail!("another program has it open; close it there and try again");
        }
        if let Some(edits) = edits_at_stake(&self.path)?.filter(|_| !self.discards_edits) {
            bail!(
                "it has {edits}, which a refresh would undo; get them to the server first, or refresh with --discard-edits"
            );
        }
        Ok(Some((dataset, record)))
    }

    /// Downloads the layer. Nothing on disk changes unless every feature has arrived. A file that is refreshed is
    /// backed up first, with its change list.
    pub fn run(&self, client: &Client, progress: &Progress) -> Result<Downloaded> {
        let source = self
            .earlier()
            .in_file(&self.path)?
            .map(|(_, record)| Address::parse(&record.address))
            .transpose()?;
        let address = match (&self.address, &source) {
            (Some(given), _) => layer_at(given, client)?,
            (None, Some(source)) => source.clone(),
            (None, None) => {
                bail!("{}: there is no download to refresh; give the layer's address", self.path.display())
            }
        };
        if let Some(source) = source.filter(|source| *source != address) {
            bail!(
                "{}: it is a download of another layer, {source}; choose another name",
                self.path.display()
            );
        }
        let description = arcgis::describe(&address, client)?;
        let mut layer = features::fetch(&address, &description, client, progress)
            .in_file(Path::new(&address.to_string()))?;
        progress.begin("Writing the GeoPackage", 0);
        layer.place(progress)?;

        let folder = folder_of(&self.path);
        std::fs::create_dir_all(folder).in_file(folder)?;
        let mut staging = Staging::new(progress);
        staging.lock(&self.path)?;
        // The file may have been edited while the download ran.
        let earlier = self.earlier().in_file(&self.path)?.map(|(dataset, _)| dataset);
        layer.name = earlier.as_ref().map_or_else(
            || table_name(description["name"].as_str().unwrap_or_default()),
            |own| own.name.clone(),
        );
        let record = DownloadRecord {
            address: address.to_string(),
            time: chrono::Utc::now().to_rfc3339_opts(chrono::SecondsFormat::Secs, true),
        };
        gpkg::create_download(&staging.reserve(&self.path)?, &layer, &record).in_file(&self.path)?;
        progress.advance(0)?;
        if let Some(dataset) = &earlier {
            Backup::make(dataset, &[])?;
        }
        staging.finish()?;
        set_change_list_aside(&self.path)?;
        change_log::start_change_list(&self.path)?;
        Ok(Downloaded { rows: layer.rows, layer_name: layer.name, warnings: layer.warnings })
    }
}

/// Moves the change list of an earlier download among the backups, since its ids are those of that download.
fn set_change_list_aside(download: &Path) -> Result<()> {
    let (backups, time) =
        (folder_of(download).join(BACKUP_FOLDER), chrono::Utc::now().format("%Y%m%dT%H%M%S%3f"));
    for file in [change_list_of(download), applied_file_of(download)].iter().filter(|file| file.exists()) {
        std::fs::create_dir_all(&backups).in_file(&backups)?;
        rename_patiently(file, &backups.join(format!("{time}-{}", name_of(file)))).in_file(file)?;
    }
    Ok(())
}
