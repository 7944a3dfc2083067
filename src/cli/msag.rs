//! Implements `fishbone msag`, which analyzes an MSAG's street names or generates an MSAG from centerlines.

use std::path::PathBuf;

use super::layers::{self, Layers, Named};
use super::{print, warn};
use crate::data::address::Parity;
use crate::data::layer::{Layer, ShapeKind};
use crate::data::legacy::{
    self,
    names::{self, Judge},
};
use crate::data::schema::LayerId;
use crate::data::schema::LayerKind;
use crate::engine::checks::Reason;
use crate::engine::findings::notes;
use crate::engine::index::SideId;
use crate::engine::inference::{best_kind, may_list_subscribers};
use crate::engine::msag::naming;
use crate::project::Input;
use crate::store::formats::delimited;
use crate::support::error::{Result, bail};
use crate::support::progress::Progress;

/// Analyze an MSAG's names, or generate an MSAG from centerlines, as CSV on stdout
#[derive(clap::Args)]
#[command(mut_args = |argument: clap::Arg| { let hidden = argument.get_id().as_str().starts_with("points"); argument.hide(hidden) })]
pub struct Msag {
    /// An MSAG, or centerlines whose own names are to be analyzed
    #[arg(required_unless_present = "from_roads", conflicts_with = "from_roads")]
    path: Option<PathBuf>,
    /// The layer or sheet, in a file that has several
    #[arg(long, visible_alias = "msag-layer", value_name = "NAME")]
    layer: Option<String>,
    /// Generate an MSAG from these centerlines
    #[arg(long, value_name = "PATH")]
    from_roads: Option<PathBuf>,
    /// List the records that may be one street under two names, in place of the analysis
    #[arg(long, conflicts_with = "from_roads")]
    near_duplicates: bool,
    #[command(flatten)]
    layers: Layers,
}

fn is_of_subscribers(layer: &Layer) -> bool {
    best_kind(layer).map_or_else(|| may_list_subscribers(layer), |kind| kind == LayerKind::Ali)
}

impl Msag {
    pub fn run(self) -> Result<()> {
        if self.from_roads.is_some() {
            let mut project =
                self.layers.project([Named(LayerId::Roads, self.from_roads, self.layer, None)])?;
            project.layers.retain(|&kind, _| kind == LayerId::Roads);
            let project = layers::open(project)?;
            let unusable = project
                .analysis
                .findings()
                .filter(|finding| matches!(finding.reason, Reason::FromAboveTo | Reason::EndMissing))
                .count();
            if unusable > 0 {
                warn(format_args!(
                    "left out for a high-to-low or incomplete range: {}; `fishbone check` lists them",
                    crate::support::wording::count(unusable, "side")
                ));
            }
            let model = project.model();
            let sides = (0..model.roads().layer.rows).flat_map(SideId::both);
            let without_parity = sides
                .filter(|&side| model.range(side).span().is_some_and(|span| span.parity == Parity::Unknown));
            if let found @ 1.. = without_parity.count() {
                warn(format_args!(
                    "left out for a parity that is none of O, E, B, M and Z: {}",
                    crate::support::wording::count(found, "side")
                ));
            }
            for note in notes::left_out(&project.analysis).into_iter().chain(notes::allowances(model)) {
                warn(note);
            }
            return print(delimited::report(&crate::engine::msag::generate::from_roads(project.model())));
        }
        let mut project = self.layers.project([Named(LayerId::Msag, self.path, self.layer, None)])?;
        let request = project.layers.remove(&LayerId::Msag).unwrap_or_default();
        let open = |kind| Input::open(kind, &request, &Progress::default()).map(Input::interpreted_alone);
        let input = match open(LayerId::Msag) {
            Ok(input) if input.table.layer.shapes.kind == ShapeKind::Line => open(LayerId::Roads)?,
            // Reopen it as an ALI extract, so that subscriber details are withheld.
            Ok(input) if is_of_subscribers(&input.table.layer) => open(LayerId::Ali)?,
            Ok(input) => input,
            Err(error) => open(LayerId::Roads).map_err(|_| error)?,
        };
        if input.table.missing().contains(&crate::data::schema::Role::Street.into()) {
            layers::refuse_obstacle(&input)?;
        }
        if self.near_duplicates {
            if input.table.id != LayerId::Msag {
                bail!("{}: --near-duplicates needs an MSAG, and this is not one", input.origin().display());
            }
            project.layers.insert(LayerId::Msag, request);
            let project = layers::open(project)?;
            return print(delimited::report(&crate::output::report::msag::near_duplicates(project.model())));
        }
        for warning in input.table.layer.warnings.iter() {
            warn(format_args!("{}: {warning}", input.origin().display()));
        }
        let names = match project.layers.remove(&LayerId::Roads) {
            Some(roads) if input.table.id == LayerId::Msag => {
                project.layers = [(LayerId::Roads, roads), (LayerId::Msag, request)].into();
                let project = layers::open(project)?;
                naming::analyze(project.model(), LayerId::Msag, input.table.layer.live_rows())
            }
            _ => {
                let (table, analyzer) = (&input.table, project.settings.analyzer());
                let known = &|row| legacy::known_parts(table, row);
                names::analyze(Judge { table, analyzer, known }, table.layer.live_rows())
            }
        };
        if let doubtful @ 1.. = names.iter().filter(|name| name.verdict.doubt.is_some()).count() {
            warn(format_args!(
                "read the Doubt column before using streetOut: {}",
                crate::support::wording::count(doubtful, "doubtful correction")
            ));
        }
        print(delimited::report(&crate::output::report::msag::analyzed(&input.table, names)))
    }
}
