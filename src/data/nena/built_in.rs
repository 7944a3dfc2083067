//! Reads versions 2 and 3 of NENA's model from the tables in assets/schemas.

use std::collections::BTreeMap;
use std::sync::{Arc, LazyLock};

use serde::{Deserialize, Serialize};
use strum::IntoEnumIterator;

use super::{FieldRule, Schema, SchemaLayer, Term, Theme};
use crate::data::layer::{Allowed, Crs, Field, FieldKind, ShapeKind, Width, Zone};

/// A version of NENA-STA-006.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
pub enum Version {
    #[default]
    #[serde(rename = "nena-3")]
    #[value(name = "nena-3")]
    Three,
    #[serde(rename = "nena-2")]
    #[value(name = "nena-2")]
    Two,
}

static THREE: LazyLock<Schema> =
    LazyLock::new(|| read(Version::Three, include_str!("../../../assets/schemas/nena-3.toml")));
static TWO: LazyLock<Schema> =
    LazyLock::new(|| read(Version::Two, include_str!("../../../assets/schemas/nena-2.toml")));

impl Version {
    pub fn title(self) -> &'static str {
        match self {
            Self::Three => "NENA version 3",
            Self::Two => "NENA version 2",
        }
    }

    pub fn schema(self) -> &'static Schema {
        match self {
            Self::Three => &THREE,
            Self::Two => &TWO,
        }
    }

    /// Returns the version whose names for places some fields have, or `None` if they have neither's.
    pub fn of_fields(fields: &[Field]) -> Option<Self> {
        let has_any = |names: &[&str]| {
            fields.iter().any(|field| names.iter().any(|name| name.eq_ignore_ascii_case(&field.name)))
        };
        if has_any(&["A1", "A1_L", "A2", "A2_L", "A3", "A3_L"]) {
            Some(Self::Three)
        } else if has_any(&["State", "State_L", "County", "County_L", "Inc_Muni", "IncMuni_L"]) {
            Some(Self::Two)
        } else {
            None
        }
    }
}

#[derive(Deserialize)]
struct File {
    layers: Vec<LayerEntry>,
    codes: BTreeMap<String, Vec<String>>,
    ranges: BTreeMap<String, [f64; 2]>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct LayerEntry {
    name: String,
    shape: Option<ShapeEntry>,
    #[serde(default)]
    has_z: bool,
    fields: Vec<FieldEntry>,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum ShapeEntry {
    Point,
    Line,
    Polygon,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct FieldEntry {
    name: String,
    #[serde(rename = "type")]
    kind: Option<TypeEntry>,
    width: Option<usize>,
    #[serde(default)]
    required: bool,
    domain: Option<String>,
    default: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum TypeEntry {
    Short,
    Integer,
    Real,
    Time,
}

fn field_of(entry: FieldEntry, domains: &BTreeMap<String, Arc<Allowed>>) -> Field {
    let kind = match entry.kind {
        None => FieldKind::Text,
        Some(TypeEntry::Short) => FieldKind::Integer { bits: 16 },
        Some(TypeEntry::Integer) => FieldKind::Integer { bits: 32 },
        Some(TypeEntry::Real) => FieldKind::Real,
        Some(TypeEntry::Time) => FieldKind::DateTime(Zone::Utc),
    };
    Field {
        width: entry.width.map_or(Width::Unlimited, Width::Characters),
        nullable: !entry.required,
        allowed: entry.domain.map(|name| domains[&name].clone()),
        default: entry.default,
        ..Field::new(entry.name, kind)
    }
}

fn read(version: Version, text: &str) -> Schema {
    let file: File = toml::from_str(text).expect("the built-in schemas are valid");
    let mut domains = BTreeMap::new();
    for (name, codes) in file.codes {
        let codes = codes.into_iter().map(|code| (code.clone(), code)).collect();
        domains.insert(name.clone(), Arc::new(Allowed::Codes { name, codes }));
    }
    for (name, [least, most]) in file.ranges {
        domains.insert(name.clone(), Arc::new(Allowed::Range { name, least, most }));
    }
    let mut layers = Vec::new();
    for entry in file.layers {
        let theme = Theme::iter().find(|theme| theme.nena_name() == entry.name);
        let rule = |entry: FieldEntry| FieldRule {
            term: Term::of_nena_name(&entry.name),
            indicator: theme.map_or("", Theme::indicator),
            field: field_of(entry, &domains),
        };
        layers.push(SchemaLayer {
            name: entry.name,
            theme,
            shape: match entry.shape {
                None => ShapeKind::None,
                Some(ShapeEntry::Point) => ShapeKind::Point,
                Some(ShapeEntry::Line) => ShapeKind::Line,
                Some(ShapeEntry::Polygon) => ShapeKind::Polygon,
            },
            has_z: entry.has_z,
            crs: Crs::wgs84(),
            fields: entry.fields.into_iter().map(rule).collect(),
        });
    }
    Schema { title: version.title().into(), version, layers }
}
