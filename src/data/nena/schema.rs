//! Defines the one type that holds a schema, whether it is built in or read from a template.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::{Element, FieldRule, Term, Version};
use crate::data::layer::{Crs, ShapeKind};
use crate::data::schema::{LayerKind, Purpose};

/// The values that a user has added to domains, by the name of the domain.
pub type DomainAdditions = BTreeMap<String, BTreeSet<String>>;

/// What a layer of a submission holds.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, strum::EnumIter,
)]
#[serde(rename_all = "lowercase")]
pub enum Theme {
    Roads,
    Points,
    Psap,
    Police,
    Fire,
    Ems,
    Provisioning,
    County,
    Municipality,
    /// The polygons of several services, told apart by their ServiceURN.
    Services,
}

impl Theme {
    /// The layers that NENA requires of every submission.
    pub const REQUIRED: [Self; 7] =
        [Self::Roads, Self::Points, Self::Psap, Self::Police, Self::Fire, Self::Ems, Self::Provisioning];

    /// The layers whose polygons each belong to an agency.
    pub const OF_AGENCIES: [Self; 4] = [Self::Psap, Self::Police, Self::Fire, Self::Ems];

    /// Returns the name that NENA recommends for the layer.
    pub fn nena_name(self) -> &'static str {
        match self {
            Self::Roads => "RoadCenterLine",
            Self::Points => "SiteStructureAddressPoint",
            Self::Psap => "PsapPolygon",
            Self::Police => "PolicePolygon",
            Self::Fire => "FirePolygon",
            Self::Ems => "EmsPolygon",
            Self::Provisioning => "ProvisioningPolygon",
            Self::County => "A2Polygon",
            Self::Municipality => "A3Polygon",
            Self::Services => "ServiceBoundaryPolygon",
        }
    }

    /// Returns the layer indicator of its NGUIDs. It is blank for a layer of several services.
    pub fn indicator(self) -> &'static str {
        match self {
            Self::Roads => "RCL",
            Self::Points => "SSAP",
            Self::Psap => "Psap",
            Self::Police => "Pol",
            Self::Fire => "Fire",
            Self::Ems => "Ems",
            Self::Provisioning => "Provisioning",
            Self::County => "A2",
            Self::Municipality => "A3",
            Self::Services => "",
        }
    }

    /// Returns the purpose of a boundary layer that holds this theme.
    pub fn purpose(self) -> Option<Purpose> {
        Some(match self {
            Self::Psap => Purpose::Psap,
            Self::Police => Purpose::Police,
            Self::Fire => Purpose::Fire,
            Self::Ems => Purpose::Ems,
            Self::Provisioning => Purpose::Provisioning,
            Self::County => Purpose::County,
            Self::Municipality => Purpose::Municipality,
            Self::Roads | Self::Points | Self::Services => return None,
        })
    }

    pub fn of_purpose(purpose: Purpose) -> Option<Self> {
        <Self as strum::IntoEnumIterator>::iter().find(|theme| theme.purpose() == Some(purpose))
    }

    pub fn kind(self) -> LayerKind {
        match self {
            Self::Roads => LayerKind::Roads,
            Self::Points => LayerKind::Points,
            _ => LayerKind::Boundary,
        }
    }

    pub fn shape(self) -> ShapeKind {
        match self {
            Self::Roads => ShapeKind::Line,
            Self::Points => ShapeKind::Point,
            _ => ShapeKind::Polygon,
        }
    }

    pub fn title(self) -> &'static str {
        match self {
            Self::Roads | Self::Points => self.kind().title(),
            _ => self.purpose().map_or("Service boundaries", Purpose::title),
        }
    }

    /// Returns the name used on the command line and in files.
    pub fn code(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

/// One layer of a schema.
#[derive(Clone)]
pub struct SchemaLayer {
    pub name: String,
    /// What the layer holds, if it is something that Fishbone can fill.
    pub theme: Option<Theme>,
    pub shape: ShapeKind,
    pub has_z: bool,
    pub crs: Crs,
    pub fields: Vec<FieldRule>,
}

impl SchemaLayer {
    /// Returns the index of the field that holds a term.
    pub fn place_of(&self, term: impl Into<Term>) -> Option<usize> {
        let term = Some(term.into());
        self.fields.iter().position(|rule| rule.term == term)
    }

    pub fn rule_of(&self, term: impl Into<Term>) -> Option<&FieldRule> {
        self.place_of(term).map(|place| &self.fields[place])
    }

    /// Returns the rule for a field of a layer that uses this schema's names, or NENA's names of another version.
    pub fn rule_named(&self, name: &str) -> Option<&FieldRule> {
        // A GeoPackage that ArcGIS wrote has Row_ for Row, which is a word of SQL.
        let is_it = |rule: &&FieldRule| {
            rule.name().trim_end_matches('_').eq_ignore_ascii_case(name.trim_end_matches('_'))
        };
        self.fields.iter().find(is_it).or_else(|| self.rule_of(Term::of_nena_name(name)?))
    }
}

/// The layers, fields and domains that a submission must have.
#[derive(Clone)]
pub struct Schema {
    /// The schema's name for use in a sentence, such as "NENA version 3".
    pub title: String,
    /// The version of NENA's model that the schema is, or is nearest to.
    pub version: Version,
    pub layers: Vec<SchemaLayer>,
}

impl Schema {
    pub fn layer(&self, theme: Theme) -> Option<&SchemaLayer> {
        self.layers.iter().find(|layer| layer.theme == Some(theme))
    }

    /// Returns the name of the layer that a theme's features go into.
    pub fn name_of(&self, theme: Theme) -> &str {
        let shared = self.layer(Theme::Services).filter(|_| Theme::OF_AGENCIES.contains(&theme));
        self.layer(theme).or(shared).map_or(theme.nena_name(), |layer| &layer.name)
    }

    /// Returns the schema with a user's own values in its domains.
    pub fn with_additions(mut self, additions: &DomainAdditions) -> Self {
        for rule in self.layers.iter_mut().flat_map(|layer| &mut layer.fields) {
            if let Some(values) = rule.domain_name().and_then(|name| additions.get(name)) {
                rule.allow(values.iter().map(String::as_str));
            }
        }
        self
    }

    /// Makes `urn` the ServiceURN of the PSAP polygons, and lets their domain have it.
    pub fn set_psap_urn(&mut self, urn: &str) {
        for layer in self.layers.iter_mut().filter(|layer| layer.theme == Some(Theme::Psap)) {
            if let Some(place) = layer.place_of(Element::ServiceUrn) {
                layer.fields[place].field.default = Some(urn.into());
                layer.fields[place].allow([urn]);
            }
        }
    }
}
