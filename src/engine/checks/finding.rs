//! Findings, and the origins that group them into causes. A finding is a small record, whose message is worded only
//! when it is shown.

use super::patterns::Pattern;
use super::{Check, Reason};
use crate::data::address::Side;
use crate::data::geometry::At;
use crate::data::layer::ValueId;
use crate::data::nena::FieldRule;
use crate::data::schema::{Feature, LayerId};
use crate::engine::index::{GroupId, Model, SideId};
use crate::engine::msag::compare::Gap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Severity {
    Error,
    Warning,
    Notice,
}

impl Severity {
    pub fn code(self) -> &'static str {
        match self {
            Severity::Error => "error",
            Severity::Warning => "warning",
            Severity::Notice => "notice",
        }
    }
}

/// Where a fault comes from. The findings of one origin are one cause, decided once.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Origin {
    /// A centerline's direction, or the sides, order and parity of its ranges.
    Road(u32),
    /// A range that stops short.
    Range(SideId),
    /// A centerline whose ranges fit its structures badly.
    Fit(u32),
    /// A centerline whose number prefix differs from its points'.
    Prefix(u32),
    /// Two centerlines that share numbers, the lower row first.
    Pair(u32, u32),
    /// A centerline whose range covers those of several others.
    Wide(u32),
    /// Several centerlines with the very same range, known by the first.
    SameRange(u32),
    /// The street that some points name, and the street that their centerlines name.
    Streets(GroupId, GroupId),
    /// A street that another layer lacks.
    Street(GroupId),
    /// A structure that stands out of sequence.
    Stray(u32),
    /// A single feature.
    Row(Feature),
    /// The points of a street that repeat one address, which is identified by a hash.
    SameAddress(GroupId, u32),
    /// Rows of a layer that repeat one id.
    SameId(LayerId, ValueId),
    /// The stray spaces in one field of a layer.
    Spaces(LayerId, u16),
    /// The empty cells in one required field of a layer.
    Blanks(LayerId, u16),
    /// The values in one field of a layer that do not fit its type, width, range or form.
    Misfits(LayerId, u16),
    /// A value outside its domain, in any layer. It is identified by a hash of its role and text.
    Value(u32),
    /// A street that lies outside some boundary layers.
    Outside(GroupId),
    /// One place on a centerline or a polygon.
    Spot(Feature, At),
    /// The edge between a polygon and a later row of its layer. If the row is the polygon's own, it is the outer edge.
    Edge(Feature, u32),
    /// A polygon, and the street whose attributes disagree with it.
    Polygon(Feature, GroupId),
    /// An MSAG name: its legacy group and a hash of its spelling.
    Spelling(GroupId, u32),
    /// What MSAG, ALI and GIS disagree on for one legacy name: the group, and the kind of gap.
    Gap(GroupId, Gap),
    /// ALI records of one legacy name that map to several places.
    Ambiguous(GroupId),
    /// A composed field that disagrees with its parts on one street.
    Composed(GroupId, LayerId, u16),
    /// One difference that runs through many streets.
    Pattern(Pattern),
}

/// Which groups hold the findings of an origin.
pub enum Home {
    /// The groups of the feature that the origin names, or of the first of a pair.
    Feature(Feature),
    Group(GroupId),
    Anywhere,
}

impl Origin {
    pub fn road(row: usize) -> Self {
        Self::Road(row as u32)
    }

    /// Returns which groups hold the origin's findings.
    pub fn home(self) -> Home {
        match self {
            Self::Road(row)
            | Self::Fit(row)
            | Self::Prefix(row)
            | Self::Pair(row, _)
            | Self::Wide(row)
            | Self::SameRange(row) => Home::Feature(Feature::road(row as usize)),
            Self::Range(side) => Home::Feature(Feature::road(side.road())),
            Self::Stray(row) => Home::Feature(Feature::point(row as usize)),
            Self::Row(feature) | Self::Spot(feature, _) | Self::Edge(feature, _) => Home::Feature(feature),
            Self::Streets(group, _)
            | Self::Street(group)
            | Self::SameAddress(group, _)
            | Self::Outside(group)
            | Self::Polygon(_, group)
            | Self::Spelling(group, _)
            | Self::Gap(group, _)
            | Self::Composed(group, ..)
            | Self::Ambiguous(group) => Home::Group(group),
            Self::SameId(..)
            | Self::Spaces(..)
            | Self::Blanks(..)
            | Self::Misfits(..)
            | Self::Value(_)
            | Self::Pattern(_) => Home::Anywhere,
        }
    }

    /// Returns whether the origin is a flaw of a whole field, with findings on any street.
    pub fn is_layer_wide(self) -> bool {
        matches!(self, Self::Spaces(..) | Self::Blanks(..) | Self::Misfits(..) | Self::Value(_))
    }

    pub fn is_pattern(self) -> bool {
        matches!(self, Self::Pattern(_))
    }

    /// Returns the origin for two centerlines that share numbers, which may be the same centerline.
    pub fn pair(a: usize, b: usize) -> Self {
        if a == b { Self::road(a) } else { Self::Pair(a.min(b) as u32, a.max(b) as u32) }
    }
}

/// What a finding is about besides its own feature.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Detail {
    None,
    Side(SideId),
    /// The finding's own side, and another.
    Sides(SideId, SideId),
    /// Another row of the same layer.
    Row(u32),
    Field(u16),
    /// A field, and the polygon that it disagrees with.
    Polygon(u16, Feature),
    /// A boundary layer.
    Layer(LayerId),
    /// A position, and the other row of the same layer that is involved there. With no other row, it is the finding's
    /// own.
    Spot(At, u32),
    /// A place where a centerline crosses an edge of a boundary layer.
    Border(At, LayerId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Finding {
    pub origin: Origin,
    pub reason: Reason,
    pub feature: Feature,
    pub detail: Detail,
    pub excepted: bool,
}

/// The key that identifies a finding before and after an edit, even if its reason changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Identity {
    check: Check,
    pub feature: Feature,
    aspect: Aspect,
}

/// What tells apart one check's findings on one feature.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Aspect {
    Whole,
    Side(Side),
    Field(u16),
    Against(LayerId),
    FieldAgainst(u16, LayerId),
    At(At),
    Beside(u32),
}

impl Finding {
    pub fn new(reason: Reason, feature: Feature, origin: Origin, detail: Detail) -> Self {
        Self { origin, reason, feature, detail, excepted: false }
    }

    pub fn check(&self) -> Check {
        self.reason.check()
    }

    pub fn field(&self) -> Option<usize> {
        match self.detail {
            Detail::Field(field) | Detail::Polygon(field, _) => Some(field.into()),
            _ => None,
        }
    }

    /// Returns the name and the value of the field that the finding is about, or two empty strings.
    pub fn cell<'a>(&self, model: &'a Model) -> (&'a str, &'a str) {
        let table = &model.tables[self.feature.layer];
        self.field().map_or(("", ""), |field| {
            (table.field_name(field), table.layer.columns[field].text(self.feature.row()))
        })
    }

    /// Returns the schema's rule for the field that the finding is about, if it has one.
    pub fn rule<'a>(&self, model: &'a Model) -> Option<&'a FieldRule> {
        model.flaws.rule(self.feature.layer, self.field()?)
    }

    pub fn side(&self) -> Option<SideId> {
        match self.detail {
            Detail::Side(side) | Detail::Sides(side, _) => Some(side),
            _ => None,
        }
    }

    /// Returns the finding's own position, if it records one.
    pub fn at(&self) -> Option<At> {
        match self.detail {
            Detail::Spot(at, _) | Detail::Border(at, _) => Some(at),
            _ => None,
        }
    }

    /// Returns the key by which a fix's effect is counted: the check and the feature. A finding with a position is
    /// keyed by that instead, because a split may move it to another feature.
    pub fn counted_as(&self) -> Identity {
        // Rounding alone moves the spot of a sliver.
        if let Origin::Edge(feature, other) = self.origin {
            return Identity { check: self.check(), feature, aspect: Aspect::Beside(other) };
        }
        match self.at() {
            Some(at) => Identity {
                check: self.check(),
                feature: Feature::new(self.feature.layer, 0),
                aspect: Aspect::At(at),
            },
            None => Identity { check: self.check(), feature: self.feature, aspect: Aspect::Whole },
        }
    }

    /// Returns `identity`, except that a finding with a position is keyed by that, whichever feature it is on.
    pub fn lasting_identity(&self) -> Identity {
        if self.at().is_some() { self.counted_as() } else { self.identity() }
    }

    /// Returns the other features that are involved in the finding.
    pub fn others(&self) -> impl Iterator<Item = Feature> + use<> {
        let (own, road) = (self.feature, |side: SideId| Some(Feature::road(side.road())));
        let others = match self.detail {
            Detail::Side(side) => [road(side), None],
            Detail::Sides(first, second) => [road(first), road(second)],
            Detail::Row(row) | Detail::Spot(_, row) => [Some(Feature::new(own.layer, row as usize)), None],
            Detail::None | Detail::Field(_) | Detail::Polygon(..) | Detail::Layer(_) | Detail::Border(..) => {
                [None, None]
            }
        };
        others.into_iter().flatten().filter(move |&other| other != own)
    }

    /// Returns a key for caching messages, which may be slow to word. Findings with the same reason, layer and key have
    /// the same message.
    pub fn message_key(&self, model: &Model) -> Option<(usize, ValueId)> {
        match (self.origin, self.detail) {
            _ if super::msag_comparison::gap_of(self.reason) == Some(Gap::Street) => {
                let group =
                    model.index.legacy_name(super::msag_comparison::member_of(self), self.feature.row());
                let name =
                    crate::data::legacy::as_written(&model.tables[self.feature.layer], self.feature.row());
                Some((group.number(), fingerprint(name)))
            }
            // Its message quotes other cells too.
            (Origin::Composed(..), _) => None,
            (_, Detail::Field(field)) => Some((
                field.into(),
                model.tables[self.feature.layer].layer.columns[usize::from(field)].id(self.feature.row()),
            )),
            _ => None,
        }
    }

    pub fn identity(&self) -> Identity {
        let aspect = match self.detail {
            Detail::Field(field) => Aspect::Field(field),
            Detail::Polygon(field, polygon) => Aspect::FieldAgainst(field, polygon.layer),
            Detail::Layer(layer) => Aspect::Against(layer),
            Detail::Spot(at, _) | Detail::Border(at, _) => Aspect::At(at),
            Detail::Side(side) | Detail::Sides(side, _) if self.feature.layer == LayerId::Roads => {
                Aspect::Side(side.side())
            }
            Detail::Side(_) | Detail::Sides(..) | Detail::Row(_) | Detail::None => Aspect::Whole,
        };
        Identity { check: self.check(), feature: self.feature, aspect }
    }
}

/// Returns a hash for use in an `Origin`. It is the same in every run of the program.
pub fn fingerprint(value: impl std::hash::Hash) -> u32 {
    std::hash::BuildHasher::hash_one(&foldhash::quality::FixedState::default(), value) as u32
}
