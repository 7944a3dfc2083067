//! Chooses and draws the basemap. There is none until the user picks one, so no request leaves the computer unasked.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::Duration;

use egui::{Context, Response, Ui};
use serde::{Deserialize, Serialize};
use walkers::sources::{Attribution, TileSource};
use walkers::{HeaderValue, HttpOptions, HttpTiles, MapMemory, PmTiles, TileId, Tiles};

use crate::data::geometry::mercator::world_from_lonlat;
use crate::output::render::Viewport;
use crate::store::web::{USER_AGENT, prepare_https};
use crate::support::error::{Context as _, Result, bail};

/// The user is warned once the center of the map has had no tile for this long.
const PATIENCE_SECONDS: f64 = 3.0;
/// Tiles are faint enough for the data to stay readable over imagery.
const TILE_OPACITY: f32 = 0.7;

/// The source of basemap tiles that the user has chosen.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum BasemapChoice {
    #[default]
    None,
    OpenStreetMap,
    UsgsImagery,
    Xyz {
        address: String,
        credit: String,
    },
    PmTiles(PathBuf),
}

impl BasemapChoice {
    pub fn title(&self) -> &'static str {
        match self {
            Self::None => "No basemap",
            Self::OpenStreetMap => "OpenStreetMap",
            Self::UsgsImagery => "USGS imagery",
            Self::Xyz { .. } => "Your XYZ address",
            Self::PmTiles(_) => "Your PMTiles file",
        }
    }

    /// Returns the choice of an XYZ tile server, such as `https://example.org/tiles/{z}/{x}/{y}.png`.
    pub fn of_address(address: &str, credit: &str) -> Result<Self> {
        let address = address.trim();
        if !(address.starts_with("http://") || address.starts_with("https://"))
            || ["{z}", "{x}", "{y}"].iter().any(|part| !address.contains(part))
        {
            bail!("the address must start with http:// or https://, and have {{z}}, {{x}} and {{y}} in it");
        }
        Ok(Self::Xyz { address: address.into(), credit: credit.trim().into() })
    }

    /// Returns the choice of a PMTiles file. Fails unless the file is of version 3, or if it holds vector tiles.
    pub fn of_file(path: &Path) -> Result<Self> {
        const TILE_TYPE_AT: usize = 99;
        const VECTOR: u8 = 1;
        let mut header = [0; 127];
        std::fs::File::open(path).and_then(|mut file| file.read_exact(&mut header)).in_file(path)?;
        match header[TILE_TYPE_AT] {
            _ if !header.starts_with(b"PMTiles\x03") => {
                bail!("{}: it is not a PMTiles file of version 3", path.display())
            }
            VECTOR => bail!("{}: it holds vector tiles, and only picture tiles can be shown", path.display()),
            _ => Ok(Self::PmTiles(std::path::absolute(path)?)),
        }
    }

    fn server(&self) -> Option<Server> {
        let (address, max_zoom) = match self {
            Self::OpenStreetMap => ("https://tile.openstreetmap.org/{z}/{x}/{y}.png", 19),
            Self::UsgsImagery => (
                "https://basemap.nationalmap.gov/arcgis/rest/services/USGSImageryOnly/MapServer/tile/{z}/{y}/{x}",
                16,
            ),
            Self::Xyz { address, .. } => (address.as_str(), 19),
            Self::None | Self::PmTiles(_) => return None,
        };
        Some(Server { address: address.into(), max_zoom })
    }
}

struct Server {
    address: String,
    max_zoom: u8,
}

impl TileSource for Server {
    fn tile_url(&self, tile: TileId) -> String {
        self.address
            .replace("{z}", &tile.zoom.to_string())
            .replace("{x}", &tile.x.to_string())
            .replace("{y}", &tile.y.to_string())
    }

    /// Returns an empty attribution. walkers does not draw it, so the map shows `Basemap::credit` instead.
    fn attribution(&self) -> Attribution {
        Attribution { text: "", url: "", logo_light: None, logo_dark: None }
    }

    fn max_zoom(&self) -> u8 {
        self.max_zoom
    }
}

#[derive(Default)]
pub struct Basemap {
    choice: BasemapChoice,
    tiles: Option<Box<dyn Tiles>>,
    /// The time, in egui's seconds, since which the center of the map has had no tile.
    blank_since: Option<f64>,
    is_unreachable: bool,
}

impl Basemap {
    /// Switches to a basemap. Choosing the current one again retries it if it was unreachable.
    pub fn choose(&mut self, choice: &BasemapChoice, home: Option<&Path>, ctx: &Context) {
        if *choice == self.choice && !self.is_unreachable {
            return;
        }
        prepare_https();
        let options = HttpOptions {
            cache: home.map(|home| home.join("tiles")),
            user_agent: Some(HeaderValue::from_static(USER_AGENT)),
            ..HttpOptions::default()
        };
        let tiles: Option<Box<dyn Tiles>> = match choice {
            BasemapChoice::PmTiles(path) => {
                Some(Box::new(PmTiles::with_style_and_tile_size(path, Default::default(), 256, ctx.clone())))
            }
            _ => choice
                .server()
                .map(|server| Box::new(HttpTiles::with_options(server, options, ctx.clone())) as _),
        };
        *self = Self { choice: choice.clone(), tiles, ..Self::default() };
    }

    pub fn is_showing(&self) -> bool {
        self.tiles.is_some() && !self.is_unreachable
    }

    pub fn is_a_photo(&self) -> bool {
        self.is_showing() && self.choice == BasemapChoice::UsgsImagery
    }

    pub fn credit(&self) -> Option<&str> {
        match &self.choice {
            BasemapChoice::OpenStreetMap => Some("© OpenStreetMap contributors"),
            BasemapChoice::UsgsImagery => Some("Imagery: USDA, USGS The National Map"),
            BasemapChoice::Xyz { credit, .. } if !credit.is_empty() => Some(credit),
            _ => None,
        }
    }

    pub fn problem(&self) -> Option<&'static str> {
        self.is_unreachable.then_some(match self.choice {
            BasemapChoice::PmTiles(_) => "The basemap file has no tiles here, or cannot be read.",
            _ => "The basemap cannot be reached. Choose it again to retry.",
        })
    }

    /// Draws the tiles in the remaining space. The caller handles panning and zooming.
    pub fn ui(&mut self, ui: &mut Ui, memory: &mut MapMemory, viewport: &Viewport, hidden: bool) -> Response {
        let [lon, lat] = viewport.centre();
        memory.center_at(walkers::lon_lat(lon, lat));
        let _ = memory.set_zoom(viewport.zoom());
        let mut map = walkers::Map::new(None, memory, walkers::lon_lat(lon, lat))
            .zoom_gesture(false)
            .panning(false)
            .drag_pan_buttons(egui::DragPanButtons::empty());
        if !hidden && let Some(tiles) = self.tiles.as_deref_mut() {
            let zoom = viewport.zoom().round() as u8;
            let [x, y] = world_from_lonlat([lon, lat]).map(|share| (share * f64::from(1 << zoom)) as u32);
            let now = ui.input(|input| input.time);
            self.blank_since =
                tiles.at(TileId { x, y, zoom }).is_none().then(|| self.blank_since.unwrap_or(now));
            self.is_unreachable = self.blank_since.is_some_and(|since| now - since > PATIENCE_SECONDS);
            if self.blank_since.is_some() && !self.is_unreachable {
                ui.ctx().request_repaint_after(Duration::from_millis(500));
            }
            map = map.with_layer(tiles, TILE_OPACITY);
        }
        ui.add(map)
    }
}
