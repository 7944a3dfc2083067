//! Defines the types that identify a layer's kind and use, a layer within a project, and a feature within a layer.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

/// The part that a layer plays. It decides which roles its fields can have.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum LayerKind {
    #[default]
    Points,
    Roads,
    Msag,
    Ali,
    Boundary,
    /// A layer that is not checked, such as parcels. Its `LayerUse` says what it is for.
    Other,
}

impl LayerKind {
    /// The kinds that are checked.
    pub const ALL: [Self; 5] = [Self::Points, Self::Roads, Self::Msag, Self::Ali, Self::Boundary];

    /// Returns the name used on the command line.
    pub fn code(self) -> &'static str {
        match self {
            Self::Points => "points",
            Self::Roads => "roads",
            Self::Msag => "msag",
            Self::Ali => "ali",
            Self::Boundary => "boundary",
            Self::Other => "other",
        }
    }

    pub fn title(self) -> &'static str {
        match self {
            Self::Points => "Address points",
            Self::Roads => "Road centerlines",
            Self::Msag => "MSAG",
            Self::Ali => "ALI extract",
            Self::Boundary => "Boundary",
            Self::Other => "Other layer",
        }
    }

    /// Returns the title as it is written in the middle of a sentence.
    pub fn in_sentence(self) -> &'static str {
        match self {
            Self::Points => "address points",
            Self::Roads => "road centerlines",
            Self::Msag | Self::Ali => self.title(),
            Self::Other => "other layer",
            Self::Boundary => "boundary",
        }
    }

    /// Returns whether layers of this kind come from the telephone company. Such layers have no geometry.
    pub fn is_telephone(self) -> bool {
        matches!(self, Self::Msag | Self::Ali)
    }
}

/// The purpose that a layer serves in a project. Only a checked layer can be edited.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum LayerUse {
    Checked,
    /// A layer that is only drawn under the checked layers, such as parcels or a neighboring county's roads.
    Reference,
    Imagery,
    /// A table of the centerlines' other names.
    Aliases,
}

impl LayerUse {
    /// Returns whether the map draws such a layer beneath the checked ones.
    pub fn is_drawn_beneath(self) -> bool {
        matches!(self, Self::Reference | Self::Imagery)
    }

    pub fn title(self) -> &'static str {
        match self {
            Self::Checked => "Checked layer",
            Self::Reference => "Reference",
            Self::Imagery => "Imagery",
            Self::Aliases => "Alias table",
        }
    }
}

/// One of a project's layers. There are any number of boundaries and other layers, and at most one of each other kind.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub enum LayerId {
    #[default]
    Points,
    Roads,
    Msag,
    Ali,
    /// A boundary layer, numbered from 0.
    Boundary(u8),
    /// A layer that is not checked, numbered from 0.
    Other(u16),
}

/// Converts a kind to the id of the first layer of that kind.
impl From<LayerKind> for LayerId {
    fn from(kind: LayerKind) -> Self {
        match kind {
            LayerKind::Points => Self::Points,
            LayerKind::Roads => Self::Roads,
            LayerKind::Msag => Self::Msag,
            LayerKind::Ali => Self::Ali,
            LayerKind::Boundary => Self::Boundary(0),
            LayerKind::Other => Self::Other(0),
        }
    }
}

impl LayerId {
    pub fn kind(self) -> LayerKind {
        match self {
            Self::Points => LayerKind::Points,
            Self::Roads => LayerKind::Roads,
            Self::Msag => LayerKind::Msag,
            Self::Ali => LayerKind::Ali,
            Self::Boundary(_) => LayerKind::Boundary,
            Self::Other(_) => LayerKind::Other,
        }
    }

    /// Returns the layer's index in a list that has one item for each layer.
    pub fn number(self) -> usize {
        match self {
            Self::Boundary(earlier) => LayerKind::Boundary as usize + usize::from(earlier),
            Self::Other(earlier) => Self::Boundary(u8::MAX).number() + 1 + usize::from(earlier),
            _ => self.kind() as usize,
        }
    }

    /// Returns the name used in outputs and project files. The first layer of a kind has the kind's code, such as
    /// `boundary`, and later ones have `boundary2` and so on.
    pub fn code(self) -> Cow<'static, str> {
        match self {
            Self::Boundary(earlier @ 1..) => format!("boundary{}", usize::from(earlier) + 1).into(),
            Self::Other(earlier @ 1..) => format!("other{}", usize::from(earlier) + 1).into(),
            _ => self.kind().code().into(),
        }
    }

    /// Returns the noun for one row of the layer, such as "centerline".
    pub fn noun(self) -> &'static str {
        match self {
            Self::Points => "point",
            Self::Roads => "centerline",
            Self::Msag => "MSAG record",
            Self::Ali => "ALI record",
            Self::Boundary(_) => "polygon",
            Self::Other(_) => "feature",
        }
    }

    pub fn is_telephone(self) -> bool {
        self.kind().is_telephone()
    }

    /// Returns whether this is one of the two layers that fishbones join.
    pub fn is_points_or_roads(self) -> bool {
        matches!(self, Self::Points | Self::Roads)
    }

    /// Returns every id that a checked layer can have, in the order of their numbers.
    pub fn all() -> impl Iterator<Item = Self> {
        [Self::Points, Self::Roads, Self::Msag, Self::Ali]
            .into_iter()
            .chain((0..=u8::MAX).map(Self::Boundary))
    }
}

impl From<LayerId> for String {
    fn from(layer: LayerId) -> Self {
        layer.code().into()
    }
}

/// Only the codes of checked layers are read, since no file refers to another layer by its id.
impl TryFrom<String> for LayerId {
    type Error = String;

    fn try_from(code: String) -> Result<Self, String> {
        Self::all().find(|layer| layer.code() == code).ok_or_else(|| format!("“{code}” is not a layer"))
    }
}

/// One row of one layer. A row is never renumbered while its layer is open.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Feature {
    pub layer: LayerId,
    row: u32,
}

impl Feature {
    pub fn new(layer: LayerId, row: usize) -> Self {
        Self { layer, row: row as u32 }
    }

    pub fn point(row: usize) -> Self {
        Self::new(LayerId::Points, row)
    }

    pub fn road(row: usize) -> Self {
        Self::new(LayerId::Roads, row)
    }

    /// Returns the row's index, counting from 0. Users are shown rows counting from 1.
    pub fn row(self) -> usize {
        self.row as usize
    }
}
