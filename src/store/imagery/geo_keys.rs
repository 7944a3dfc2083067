//! Reads a GeoTIFF's coordinate system from its keys.

use std::collections::BTreeMap;

use crate::data::layer::Crs;
use crate::support::error::{Result, bail};

const MODEL_TYPE: u16 = 1024;
const RASTER_TYPE: u16 = 1025;
const GEOGRAPHIC_SYSTEM: u16 = 2048;
const DATUM: u16 = 2050;
const ELLIPSOID: u16 = 2056;
const SEMI_MAJOR_AXIS: u16 = 2057;
const INVERSE_FLATTENING: u16 = 2059;
const PROJECTED_SYSTEM: u16 = 3072;
const PROJECTION: u16 = 3074;
const METHOD: u16 = 3075;
const LINEAR_UNIT: u16 = 3076;
const LINEAR_UNIT_SIZE: u16 = 3077;
const FIRST_PARALLEL: u16 = 3078;
const SECOND_PARALLEL: u16 = 3079;
const AZIMUTH: u16 = 3094;
const GRID_ANGLE: u16 = 3096;
/// Each of these parameters has several keys, for the natural origin, the false origin and the center.
const LONGITUDE: [u16; 3] = [3080, 3084, 3088];
const LATITUDE: [u16; 3] = [3081, 3085, 3089];
const EASTING: [u16; 3] = [3082, 3086, 3090];
const NORTHING: [u16; 3] = [3083, 3087, 3091];
const SCALE: [u16; 2] = [3092, 3093];

const USER_DEFINED: u32 = 32767;

/// A file's coordinate system.
#[derive(Clone)]
pub struct DeclaredCrs {
    pub crs: Crs,
    /// How many of the system's units make one of the file's. A file in feet may name a system in meters.
    pub unit_factor: f64,
}

impl From<Crs> for DeclaredCrs {
    fn from(crs: Crs) -> Self {
        Self { crs, unit_factor: 1.0 }
    }
}

pub struct GeoKeys {
    numbers: BTreeMap<u16, f64>,
    citations: String,
}

impl GeoKeys {
    pub fn new(directory: &[u16], doubles: &[f64], citations: String) -> Self {
        const IN_DOUBLES: u16 = 34736;
        let mut numbers = BTreeMap::new();
        for entry in directory.chunks_exact(4).skip(1) {
            let value = match entry[1] {
                0 => Some(f64::from(entry[3])),
                IN_DOUBLES => doubles.get(usize::from(entry[3])).copied(),
                _ => None,
            };
            numbers.extend(value.map(|value| (entry[0], value)));
        }
        Self { numbers, citations }
    }

    fn code(&self, key: u16) -> Option<u32> {
        self.numbers.get(&key).map(|&code| code as u32).filter(|&code| code != 0 && code != USER_DEFINED)
    }

    fn number(&self, keys: &[u16]) -> Option<f64> {
        keys.iter().find_map(|key| self.numbers.get(key).copied())
    }

    pub fn names_pixel_centers(&self) -> bool {
        const PIXEL_IS_POINT: u32 = 2;
        self.code(RASTER_TYPE) == Some(PIXEL_IS_POINT)
    }

    fn meters_per_unit(&self) -> Option<f64> {
        match self.code(LINEAR_UNIT) {
            Some(9001) => Some(1.0),
            Some(9002) => Some(0.3048),
            Some(9003) => Some(1200.0 / 3937.0),
            _ => self.number(&[LINEAR_UNIT_SIZE]),
        }
    }

    /// Returns the datum in PROJ's words.
    fn datum(&self) -> String {
        let codes = [GEOGRAPHIC_SYSTEM, DATUM, ELLIPSOID].map(|key| self.code(key));
        match (self.number(&[SEMI_MAJOR_AXIS]), self.number(&[INVERSE_FLATTENING])) {
            _ if matches!(codes, [Some(4267), ..] | [_, Some(6267), _] | [.., Some(7008)]) => {
                "+datum=NAD27".into()
            }
            (Some(axis), Some(flattening)) if flattening > 0.0 => format!("+a={axis} +rf={flattening}"),
            _ => "+ellps=GRS80".into(),
        }
    }

    /// Returns the projection in PROJ's words, if the keys spell it out.
    fn projection(&self) -> Option<String> {
        const UTM_NORTH: u32 = 16000;
        let [longitude, latitude] = [LONGITUDE, LATITUDE].map(|keys| self.number(&keys).unwrap_or(0.0));
        let [x, y] = [EASTING, NORTHING]
            .map(|keys| self.number(&keys).unwrap_or(0.0) * self.meters_per_unit().unwrap_or(1.0));
        let scale = self.number(&SCALE).unwrap_or(1.0);
        let parallels = || {
            Some(format!(
                "+lat_1={} +lat_2={}",
                self.number(&[FIRST_PARALLEL])?,
                self.number(&[SECOND_PARALLEL])?
            ))
        };
        let oblique = || {
            let azimuth = self.number(&[AZIMUTH])?;
            Some(format!(
                "omerc +lonc={longitude} +alpha={azimuth} +gamma={} +k={scale}",
                self.number(&[GRID_ANGLE]).unwrap_or(azimuth)
            ))
        };
        let method = match (self.code(METHOD), self.code(PROJECTION)) {
            (Some(1), _) => format!("tmerc +k={scale}"),
            (Some(3), _) => oblique()? + " +no_uoff",
            (Some(9815), _) => oblique()?,
            (Some(8), _) => format!("lcc {}", parallels()?),
            (Some(9), _) => format!("lcc +lat_1={latitude} +k_0={scale}"),
            (Some(10), _) => "laea".into(),
            (Some(11), _) => format!("aea {}", parallels()?),
            (None, Some(code @ 16001..=16060)) => {
                return Some(format!("+proj=utm +zone={}", code - UTM_NORTH));
            }
            _ => return None,
        };
        Some(format!("+proj={method} +lat_0={latitude} +lon_0={longitude} +x_0={x} +y_0={y}"))
    }

    fn projected(&self) -> Result<DeclaredCrs> {
        let coded = self.code(PROJECTED_SYSTEM).map(|code| Crs::parse(&code.to_string()));
        if let Some(Ok(crs)) = coded {
            let unit_factor = self.meters_per_unit().map_or(1.0, |meters| meters / crs.meters_per_unit());
            return Ok(DeclaredCrs { crs, unit_factor });
        }
        // ArcGIS and GDAL put the whole definition into a citation where the keys cannot hold it.
        if let Some(Ok(crs)) = self.citations.split_once("ESRI PE String = ").map(|(_, wkt)| Crs::parse(wkt))
        {
            return Ok(crs.into());
        }
        let name = self.citations.split('|').next().unwrap_or_default();
        let Some(projection) = self.projection() else {
            bail!("its coordinate system “{name}” is not understood")
        };
        let definition =
            format!("{projection} {} +to_meter={}", self.datum(), self.meters_per_unit().unwrap_or(1.0));
        Crs::from_definition(name, &definition).map(Into::into)
    }

    /// Returns the coordinate system, or why it is not understood. Returns `None` if the file names none.
    pub fn crs(&self) -> Option<Result<DeclaredCrs>> {
        const GEOGRAPHIC: u32 = 2;
        if self.code(MODEL_TYPE) == Some(GEOGRAPHIC) {
            let unnamed =
                || Crs::from_definition("longitude and latitude", &format!("+proj=longlat {}", self.datum()));
            return Some(self.code(GEOGRAPHIC_SYSTEM).map_or_else(unnamed, Crs::from_epsg).map(Into::into));
        }
        let is_named =
            self.numbers.contains_key(&PROJECTED_SYSTEM) || self.citations.contains("ESRI PE String");
        is_named.then(|| self.projected())
    }
}
