//! Implements `fishbone download`, which copies a layer of an ArcGIS server into a GeoPackage.

use std::path::PathBuf;

use super::{print, warn};
use crate::store::formats::gpkg::download_record;
use crate::store::web::{self, Address, Client, give_token};
use crate::support::error::{Kind, Result, bail};
use crate::support::progress::Progress;
use crate::support::wording::count;

const TOKEN_VARIABLE: &str = "FISHBONE_TOKEN";

/// Download a layer of an ArcGIS FeatureServer or MapServer into a GeoPackage, or refresh such a file
#[derive(clap::Args)]
pub struct Download {
    /// The layer's address. Without it, the file is refreshed from where it came
    url: Option<String>,
    /// The GeoPackage
    #[arg(long, value_name = "FILE.gpkg")]
    out: PathBuf,
    /// A token for the server, in place of the environment variable FISHBONE_TOKEN
    #[arg(long)]
    token: Option<String>,
    /// Refresh the file even if it has edits that the script has not applied. They stay in a backup
    #[arg(long)]
    discard_edits: bool,
    /// How long to wait for each reply
    #[arg(long, value_name = "SECONDS", default_value_t = 60, value_parser = clap::value_parser!(u64).range(1..=3600))]
    timeout: u64,
}

impl Download {
    pub fn run(self) -> Result<()> {
        let server = self.url.clone().or_else(|| Some(download_record(&self.out).ok()??.address));
        let token = self.token.or_else(|| std::env::var(TOKEN_VARIABLE).ok());
        give_token(&server.unwrap_or_default(), &token.unwrap_or_default());
        let download = web::download::Download {
            address: self.url.as_deref().map(Address::parse).transpose()?,
            path: self.out,
            discards_edits: self.discard_edits,
        };
        let client = Client::with_patience(std::time::Duration::from_secs(self.timeout));
        let downloaded = match download.run(&client, &Progress::default()) {
            Err(error) if error.kind == Kind::NeedsToken => {
                bail!("{error}; give it with --token or in {TOKEN_VARIABLE}")
            }
            outcome => outcome?,
        };
        for warning in &downloaded.warnings {
            warn(format_args!("{}: {warning}", download.path.display()));
        }
        print(format!(
            "Downloaded {} of {} to {}.",
            count(downloaded.rows, "feature"),
            downloaded.layer_name,
            download.path.display()
        ))
    }
}
