//! Describes what edits do to each field. Every tool and fix uses this one description.
//!
//! A role says what a field means to the checks. A behavior says what must happen to its value when the feature is
//! reversed, split, reshaped or renamed. `engine::inference::behaviors` infers behaviors, and `engine::record`
//! applies them.

use serde::{Deserialize, Serialize};

use super::measure::{Coordinate, Measure};
use super::recipe::Recipe;
use super::{Role, Roles};
use crate::data::address::words::same_word;
use crate::data::address::{Numbering, Parity, Side};

/// An end of a centerline, or of a range along it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LineEnd {
    Start,
    End,
}

impl LineEnd {
    pub const BOTH: [Self; 2] = [Self::Start, Self::End];

    pub fn opposite(self) -> Self {
        Self::BOTH[1 - self as usize]
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Behavior {
    /// Kept as it is, and copied to both parts of a split.
    #[default]
    Plain,
    /// One of a left and right pair. A pair such as the parities, or TIGER's ZIP codes, describes the side's range and
    /// goes wherever that goes. Any other pair describes the ground on that side.
    Sided {
        side: Side,
        twin: usize,
        goes_with_range: bool,
    },
    /// One of a pair for the even and the odd numbers.
    ByParity {
        parity: Parity,
        twin: usize,
    },
    SideCode(SideCode),
    /// One of the four fields of a range set.
    Range(RangeSet),
    RangeLimit(RangeLimit),
    /// One of a pair for the start and the end of the line.
    AtEnd {
        end: LineEnd,
        twin: usize,
        holds: EndValue,
    },
    /// One of a pair for travel along the line and against it. A cost grows with the length, and a speed does not.
    ByDirection {
        is_forward: bool,
        twin: usize,
        is_cost: bool,
    },
    OneWay(OneWayCodes),
    Measure(Measure),
    Composed(Recipe),
    OfNumber(OfNumber),
    /// A code that all the features of one street share.
    StreetCode,
    OwnId,
    /// An id that another system gives out, such as a parcel number.
    ForeignId,
    /// A field that some edits seem to affect, though its values do not show how.
    Unclear(Unclear),
}

/// A point field that is derived from the house number, such as its parity or hundred block.
#[derive(Clone, Debug, PartialEq)]
pub struct OfNumber {
    /// The field with the house number.
    pub field: usize,
    pub says: NumberTrait,
}

#[derive(Clone, Debug, PartialEq)]
pub enum NumberTrait {
    Parity {
        even: String,
        odd: String,
    },
    /// The hundred block, such as 200 for 212.
    Block,
}

impl OfNumber {
    pub fn value_for(&self, number: u32) -> String {
        match &self.says {
            NumberTrait::Parity { odd, .. } if number % 2 == 1 => odd.clone(),
            NumberTrait::Parity { even, .. } => even.clone(),
            NumberTrait::Block => (number / 100 * 100).to_string(),
        }
    }
}

/// Two values that trade places, such as FT and TF.
pub type Opposites = [String; 2];

/// Returns the other value of the pair in `opposites` that contains `value`, such as TF for FT.
pub fn opposite_of<'a>(opposites: &'a [Opposites], value: &str) -> Option<&'a str> {
    for pair in opposites {
        if let Some(place) = pair.iter().position(|own| own.eq_ignore_ascii_case(value.trim())) {
            return Some(&pair[1 - place]);
        }
    }
    None
}

/// A field that names one side, such as L where the odd numbers are on the left.
#[derive(Clone, Debug, PartialEq)]
pub struct SideCode {
    pub opposites: Vec<Opposites>,
    /// The value that says that the odd numbers are on the left. It is `None` for a code that is not about the numbers,
    /// such as the side that has a sidewalk.
    pub when_left_is_odd: Option<String>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct OneWayCodes {
    pub opposites: Vec<Opposites>,
    /// The values that do not depend on which way the line is drawn, such as B or “No restriction”.
    pub unaffected: Vec<String>,
    /// A value in `opposites` that is only assumed: no row holds it, and the office may spell it differently.
    pub presumed: Option<String>,
    /// The values that are known to mean travel along the line, and those known to mean travel against it.
    pub forward: Vec<String>,
    pub backward: Vec<String>,
    /// The values that say one-way, but not which way.
    pub undirected: Vec<String>,
}

impl OneWayCodes {
    /// Returns whether a value restricts the traffic to one direction.
    pub fn is_one_way(&self, value: &str) -> bool {
        opposite_of(&self.opposites, value).is_some() || self.lacks_opposite(value)
    }

    /// Returns whether a value depends on the line's direction but has no known opposite, so that reversing the line
    /// would reverse its traffic.
    pub fn lacks_opposite(&self, value: &str) -> bool {
        let is_unaffected = value.trim().is_empty()
            || self.unaffected.iter().any(|own| own.eq_ignore_ascii_case(value.trim()));
        !is_unaffected && opposite_of(&self.opposites, value).is_none()
    }
}

/// Four fields, one for each end of each side.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RangeSet {
    /// The left side's from and to, then the right side's.
    pub fields: [[usize; 2]; 2],
    pub holds: RangeValues,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RangeValues {
    /// The ranges that addresses are matched with.
    Matched,
    /// The same numbers as the matched ranges.
    Copy,
    /// Other ranges, such as the potential ones beside the actual ones.
    Other,
    /// Other ranges that always give the low number first.
    LowAndHigh,
    /// A remark on each end of the matched ranges, such as TIGER's mark on a number that is imputed.
    Remarks,
}

impl RangeSet {
    /// Returns the set that plays the roles from and to, if a layer has all four.
    pub fn matched(roles: &Roles) -> Option<Self> {
        let ends = |side| Some([roles.assigned(Role::From.on(side))?, roles.assigned(Role::To.on(side))?]);
        Some(Self { fields: [ends(Side::Left)?, ends(Side::Right)?], holds: RangeValues::Matched })
    }

    /// Returns a side's from and to fields.
    pub fn ends(&self, side: Side) -> [usize; 2] {
        self.fields[side as usize]
    }
}

/// Returns the house number in a cell, if it has one above 0.
pub fn house_number_in(cell: &str) -> Option<u32> {
    Numbering::Plain.parse(cell).map(|parsed| parsed.number.0).filter(|&number| number > 0)
}

/// Returns the from and to in a side's two cells, if they hold a range.
pub fn range_in(cells: [&str; 2]) -> Option<[u32; 2]> {
    let [from, to] = cells.map(|cell| Numbering::Plain.parse(cell).map(|parsed| parsed.number.0));
    Some([from?, to?]).filter(|ends| *ends != [0, 0])
}

/// Returns the side that has the odd numbers, given the left and the right range.
pub fn odd_side(ranges: [Option<[u32; 2]>; 2]) -> Option<Side> {
    let is_odd = |range: Option<[u32; 2]>| {
        range.filter(|[from, to]| from % 2 == to % 2).map(|[from, _]| from % 2 == 1)
    };
    match ranges.map(is_odd) {
        [Some(true), Some(false) | None] | [None, Some(false)] => Some(Side::Left),
        [Some(false) | None, Some(true)] | [Some(false), None] => Some(Side::Right),
        _ => None,
    }
}

/// A field that repeats one end of the ranges, such as the lowest number of the block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RangeLimit {
    pub end: LineEnd,
    /// Whether the start is always the low number, whichever way the numbers run.
    pub is_sorted: bool,
    /// Which numbers the limit applies to: odd, even or both.
    pub parity: Parity,
}

impl RangeLimit {
    /// Returns the limit of two ranges, each given as its from and to.
    pub fn of(self, ranges: [Option<[u32; 2]>; 2]) -> Option<u32> {
        let mut own: Vec<[u32; 2]> = ranges.into_iter().flatten().collect();
        if self.parity != Parity::Both {
            own.retain(|[_, to]| (to % 2 == 1) == (self.parity == Parity::Odd));
        }
        let descends = own.iter().any(|[from, to]| from > to) && own.iter().all(|[from, to]| from >= to);
        let numbers = own.into_iter().flatten();
        let wants_lowest = (self.end == LineEnd::Start) == (self.is_sorted || !descends);
        if wants_lowest { numbers.min() } else { numbers.max() }
    }
}

/// What a start and end pair holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum EndValue {
    /// The name of the street that meets that end.
    CrossStreet,
    /// An id that the lines which meet there share.
    Node,
    /// Whether that end is on the ground, a bridge or the like.
    Level,
    /// A number that changes steadily along the line, such as a milepost or a height.
    Milepost {
        decimals: usize,
    },
    Coordinate(Coordinate),
    Other,
}

/// Returns whether a cell in capitals names a street, with or without its type and directions.
pub fn names_street(cell: &str, street: &str) -> bool {
    let has_word = |text: &str, word: &str| text.split(' ').any(|own| same_word(own, word));
    !street.is_empty()
        && (street.split(' ').all(|word| has_word(cell, word))
            || cell.split(' ').all(|word| has_word(street, word)))
}

/// The edits that may make an unclear field wrong.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Unclear {
    pub when_reversed: bool,
    /// Whether reshaping affects the field. Splitting and moving count as reshaping.
    pub when_reshaped: bool,
    /// A field that may be its pair. If the two hold the same value, reversing needs no warning.
    pub twin: Option<usize>,
}

/// A behavior without its details, as users choose it and as files name it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum BehaviorKind {
    Plain,
    Left,
    Right,
    Even,
    Odd,
    SideCode,
    Range,
    Start,
    End,
    Forward,
    Backward,
    OneWay,
    Measure,
    Composed,
    StreetCode,
    OwnId,
    ForeignId,
    Unclear,
}

impl BehaviorKind {
    pub fn title(self) -> &'static str {
        match self {
            Self::Plain => "Plain value",
            Self::Left => "Left of a pair",
            Self::Right => "Right of a pair",
            Self::Even => "Even of a pair",
            Self::Odd => "Odd of a pair",
            Self::SideCode => "Side code",
            Self::Range => "Range set",
            Self::Start => "Start of a pair",
            Self::End => "End of a pair",
            Self::Forward => "Forward of a pair",
            Self::Backward => "Backward of a pair",
            Self::OneWay => "One-way code",
            Self::Measure => "Measure",
            Self::Composed => "Composed",
            Self::StreetCode => "Street code",
            Self::OwnId => "Own ID",
            Self::ForeignId => "Someone else's ID",
            Self::Unclear => "Unclear",
        }
    }

    /// Returns the kind of the other field, if this is one of a pair.
    pub fn twin(self) -> Option<Self> {
        const PAIRS: [[BehaviorKind; 2]; 4] = [
            [BehaviorKind::Left, BehaviorKind::Right],
            [BehaviorKind::Even, BehaviorKind::Odd],
            [BehaviorKind::Start, BehaviorKind::End],
            [BehaviorKind::Forward, BehaviorKind::Backward],
        ];
        let pair = PAIRS.into_iter().find(|pair| pair.contains(&self))?;
        pair.into_iter().find(|&other| other != self)
    }

    /// Returns whether this behavior applies only to centerline fields.
    pub fn needs_a_line(self) -> bool {
        self.twin().is_some() || matches!(self, Self::SideCode | Self::Range | Self::OneWay)
    }
}

/// A behavior that a person has chosen for a field, as a project stores it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct BehaviorChoice {
    pub behavior: BehaviorKind,
    /// The other field of a pair, the other three of a range set, or a code's two opposite values.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub with: Vec<String>,
}

impl Behavior {
    pub fn kind(&self) -> BehaviorKind {
        match self {
            Self::Plain => BehaviorKind::Plain,
            Self::Sided { side: Side::Left, .. } => BehaviorKind::Left,
            Self::Sided { side: Side::Right, .. } => BehaviorKind::Right,
            Self::ByParity { parity: Parity::Odd, .. } => BehaviorKind::Odd,
            Self::ByParity { .. } => BehaviorKind::Even,
            Self::SideCode(_) => BehaviorKind::SideCode,
            Self::Range(_) | Self::RangeLimit(_) => BehaviorKind::Range,
            Self::AtEnd { end: LineEnd::Start, .. } => BehaviorKind::Start,
            Self::AtEnd { end: LineEnd::End, .. } => BehaviorKind::End,
            Self::ByDirection { is_forward: true, .. } => BehaviorKind::Forward,
            Self::ByDirection { is_forward: false, .. } => BehaviorKind::Backward,
            Self::OneWay(_) => BehaviorKind::OneWay,
            Self::Measure(_) => BehaviorKind::Measure,
            Self::Composed(_) | Self::OfNumber(_) => BehaviorKind::Composed,
            Self::StreetCode => BehaviorKind::StreetCode,
            Self::OwnId => BehaviorKind::OwnId,
            Self::ForeignId => BehaviorKind::ForeignId,
            Self::Unclear(_) => BehaviorKind::Unclear,
        }
    }

    /// Returns the other field, if this is one of a pair.
    pub fn twin(&self) -> Option<usize> {
        match *self {
            Self::Sided { twin, .. }
            | Self::ByParity { twin, .. }
            | Self::AtEnd { twin, .. }
            | Self::ByDirection { twin, .. } => Some(twin),
            _ => None,
        }
    }
}

/// A left field and its right twin.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SidePair {
    pub fields: [usize; 2],
    pub goes_with_range: bool,
}

/// The behavior of each field of a layer.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Behaviors(Vec<Behavior>);

impl From<Vec<Behavior>> for Behaviors {
    fn from(behaviors: Vec<Behavior>) -> Self {
        Self(behaviors)
    }
}

impl Behaviors {
    pub fn of(&self, field: usize) -> &Behavior {
        self.0.get(field).unwrap_or(&Behavior::Plain)
    }

    /// Returns each field with its behavior.
    pub fn iter(&self) -> impl Iterator<Item = (usize, &Behavior)> {
        self.0.iter().enumerate()
    }

    pub fn side_pairs(&self) -> impl Iterator<Item = SidePair> {
        self.iter().filter_map(|(field, behavior)| match *behavior {
            Behavior::Sided { side: Side::Left, twin, goes_with_range } => {
                Some(SidePair { fields: [field, twin], goes_with_range })
            }
            _ => None,
        })
    }

    pub fn range_sets(&self) -> impl Iterator<Item = RangeSet> {
        self.iter().filter_map(|(field, behavior)| match *behavior {
            Behavior::Range(set) if set.fields[0][0] == field => Some(set),
            _ => None,
        })
    }

    /// Returns each composed field with its recipe.
    pub fn recipes(&self) -> impl Iterator<Item = (usize, &Recipe)> {
        self.iter().filter_map(|(field, behavior)| match behavior {
            Behavior::Composed(recipe) => Some((field, recipe)),
            _ => None,
        })
    }
}
