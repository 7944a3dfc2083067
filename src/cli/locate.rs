//! Implements `fishbone locate`, which shows where an address or an ALI screen would be mapped.

use std::path::PathBuf;

use serde_json::json;

use super::layers::{self, Layers};
use super::print;
use crate::data::schema::LayerId;
use crate::engine::locate::layout::Layout;
use crate::engine::locate::screen::Screen;
use crate::engine::locate::{Query, list, locate};
use crate::project::read_list;
use crate::support::error::{Context, Result, bail};
use crate::support::progress::Progress;

/// Show where a call would land, as JSON
#[derive(clap::Args)]
pub struct Locate {
    /// An address, such as "250 Cabresto Rd, Questa", or an intersection
    #[arg(required_unless_present_any = ["ali", "list"], conflicts_with_all = ["ali", "list"])]
    address: Option<String>,
    /// A file with the text of an ALI screen
    #[arg(long, value_name = "FILE")]
    ali: Option<PathBuf>,
    /// A table of addresses. It is printed as CSV, with where each lands
    #[arg(long, value_name = "FILE", conflicts_with = "ali")]
    list: Option<PathBuf>,
    /// The screen's layout: 30w, or a layout file
    #[arg(long, default_value = "30w")]
    layout: PathBuf,
    #[command(flatten)]
    layers: Layers,
}

impl Locate {
    pub fn run(self) -> Result<()> {
        let query = match &self.ali {
            Some(path) => {
                Screen::read(&crate::store::formats::read_text(path)?, &Layout::named(&self.layout)?)
                    .query
                    .in_file(path)?
            }
            None => Query::typed(&self.address.unwrap_or_default()),
        };
        let mut project = self.layers.project([])?;
        project.layers.retain(|id, _| id.is_points_or_roads());
        if !project.layers.contains_key(&LayerId::Roads) {
            bail!("a call is mapped on centerlines; name them with --roads");
        }
        let project = layers::open(project)?;
        if let Some(note) = crate::engine::findings::notes::allowances(project.model()) {
            super::warn(note);
        }
        if let Some(path) = &self.list {
            let located =
                list::locate_all(project.model(), &read_list(path, &Progress::default())?).in_file(path)?;
            located.notes.iter().for_each(super::tell);
            return print(crate::store::formats::delimited::report(&located.table));
        }
        let location = locate(project.model(), &query, crate::support::wording::Units::Metres);
        let rounded = |number: f64, scale: f64| (number * scale).round() / scale;
        let candidates = location.candidates.iter().map(|candidate| {
            let [lon, lat] = candidate.position.map(|degrees| rounded(degrees, 1e7));
            json!({"road_row": candidate.side.road() + 1, "side": candidate.side.side().letter(), "fraction": rounded(candidate.fraction, 1e4), "lon": lon, "lat": lat})
        });
        let steps: Vec<String> =
            location.steps.iter().map(|step| format!("{}: {}", step.title, step.text)).collect();
        let point_rows: Vec<usize> = location.structures.iter().map(|row| row + 1).collect();
        print(serde_json::to_vec_pretty(
            &json!({"status": location.status(), "candidates": candidates.collect::<Vec<_>>(), "steps": steps, "point_rows": point_rows}),
        )?)
    }
}
