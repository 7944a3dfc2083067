//! The list of checks, and the machinery that runs them. The checks themselves are in `rules`.

mod borders;
mod coverage_errors;
mod diagnosis;
mod draft;
mod finding;
pub mod finding_notes;
mod fix_kind;
pub mod msag_comparison;
pub mod nearest_road;
pub mod numbering;
mod overlaps;
pub mod patterns;
mod remedies;
mod rules;
mod runner;
mod scope;
mod tally;
mod topology;

pub use coverage_errors::of_polygons;
use draft::set_each_cell;
pub use draft::{Draft, Evidence, Remedy, Safety, Support};
pub use finding::{Detail, Finding, Home, Identity, Origin, Severity};
pub use fix_kind::{Action, FixKind};
pub use runner::{Group, Outcome, active, run, run_on_single_rows};
pub use scope::{Dependency, GroupKind, Scope, Within};
pub use tally::{Rate, Share, Tally};

use crate::data::geometry::LonLat;
use crate::data::schema::LayerId;
use crate::engine::index::{CoverageError, Model};
use crate::support::wording::Units;

/// Everything that defines one check. Each file in `rules` has one, named `CHECK`.
pub struct Definition {
    pub code: &'static str,
    pub title: &'static str,
    /// The description of the check in the inspector and the manual.
    pub explanation: &'static str,
    /// The check's reasons, in the same order as on its line of the `checks!` table.
    pub reasons: &'static [Meaning],
    pub scope: Scope,
    pub stage: Stage,
    /// Returns what the open layers lack for the check to run, such as "it needs an MSAG".
    lacks: fn(&Model) -> Option<&'static str>,
    run: fn(&Group, &mut Outcome),
    message: fn(&Model, &Finding, Units) -> String,
    /// Returns where a finding is on the map.
    spot: fn(&Model, &Finding) -> Option<LonLat>,
    fixes: &'static [Remedy],
}

/// The stages of a review, in the order of work. Fixes in one stage change what the later stages find.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::EnumIter)]
pub enum Stage {
    Boundaries,
    RoadTopology,
    Ranges,
    Points,
    Msag,
}

/// The code, severity and wording of one `Reason`.
pub struct Meaning {
    pub reason: Reason,
    pub code: &'static str,
    pub severity: Severity,
    pub title: &'static str,
    pub explanation: &'static str,
}

const fn meaning(
    reason: Reason,
    code: &'static str,
    severity: Severity,
    title: &'static str,
    explanation: &'static str,
) -> Meaning {
    Meaning { reason, code, severity, title, explanation }
}

/// Returns whether a check explains exactly these reasons, in this order. `Reason::meaning` relies on that.
const fn lists_in_order(check: &Definition, reasons: &[Reason]) -> bool {
    let mut at = 0;
    while at < reasons.len()
        && at < check.reasons.len()
        && check.reasons[at].reason as usize == reasons[at] as usize
    {
        at += 1;
    }
    at == reasons.len() && at == check.reasons.len()
}

macro_rules! checks {
    ($($check:ident in $group:ident::$file:ident: $($reason:ident),+;)*) => {
        $(const _: () = assert!(lists_in_order(&rules::$group::$file::CHECK, &[$(Reason::$reason),+]), stringify!($check));)*

        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Check { $($check,)* }

        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Reason { $($($reason,)+)* }

        impl Check {
            pub const ALL: &[Self] = &[$(Self::$check,)*];

            #[inline]
            pub fn definition(self) -> &'static Definition {
                match self { $(Self::$check => &rules::$group::$file::CHECK,)* }
            }
        }

        impl Reason {
            pub const ALL: &[Self] = &[$($(Self::$reason,)+)*];

            pub fn check(self) -> Check {
                match self { $($(Self::$reason)|+ => Check::$check,)* }
            }
        }
    };
}

checks! {
    NotReflected in points::not_reflected: WrongSide, WrongParity, HighToLow, OutOfRange, NameMismatch, PlaceMismatch, PrefixMismatch, StreetNotFound, Incomplete;
    Multiple in points::multiple: OverlappingRanges, DuplicateSegment, DuplicateStreetName;
    Misordered in points::misordered: OutOfOrder, RangeFit;
    FarFromStructure in points::far_from_structure: RangeTooWide, IrregularInterval;
    RangeOverlap in ranges::range_overlap: SharedNumbers;
    RangeHighToLow in ranges::range_high_to_low: FromAboveTo;
    RangeParity in ranges::range_parity: EndsAgainstParity, OneParityOnBothSides;
    RangeIncomplete in ranges::range_incomplete: EndMissing;
    DuplicateAddress in points::duplicate_address: SameAddress;
    DuplicateId in points::duplicate_id: SameId;
    MissingValue in points::missing_value: RequiredValueEmpty;
    Domain in points::domain: OutsideDomain, WrongType, TooLong, Malformed;
    StraySpace in points::stray_space: ExtraSpace;
    BadGeometry in topology::bad_geometry: NullShape, ZeroLength, DisconnectedParts, InvalidPolygon, SelfTouching;
    OutsideBoundary in boundaries::outside_boundary: OutsideEveryPolygon;
    BoundaryAttribute in boundaries::boundary_attribute: EsnAgainstPolygon, MunicipalityAgainstPolygon;
    MsagName in msag::msag_name: BreaksConvention;
    MsagRange in msag::msag_range: LowAboveHigh, RecordAgainstParity, RecordsOverlap, RecordWithoutRange;
    MsagNotInGis in msag::msag_not_in_gis: MsagStreet, MsagCommunity, MsagEsn, MsagNumbers;
    GisNotInMsag in msag::gis_not_in_msag: GisStreet, GisCommunity, GisEsn, GisNumbers;
    AliNotInGis in msag::ali_not_in_gis: AliGisStreet, AliGisCommunity, AliGisEsn, AliGisNumber, AliAmbiguous;
    AliNotInMsag in msag::ali_not_in_msag: AliMsagStreet, AliMsagCommunity, AliMsagEsn, AliMsagNumber;
    BoundaryGap in boundaries::boundary_gap: GapSliver, Hole;
    BoundaryOverlap in boundaries::boundary_overlap: OverlapSliver, Overlap;
    BoundaryCoverage in boundaries::boundary_coverage: Uncovered, Overhang;
    RoadGap in topology::road_gap: Undershoot, Overshoot, EndsApart;
    RoadNotSplit in topology::road_not_split: AtIntersection, OverOrUnder, AtBoundary;
    RoadOverlap in topology::road_overlap: Stacked;
    RoadShape in topology::road_shape: Cutback, SelfCrossing, TooShort;
    RangeContinuity in ranges::range_continuity: ParitySwitch, DirectionFlip;
    ComposedField in points::composed_field: AgainstParts;
    RoadNetwork in topology::road_network: LevelBreak, NoWayThrough, Island;
    RangeRunaway in ranges::range_runaway: Runaway;
}

impl Check {
    pub const COUNT: usize = Self::ALL.len();

    pub fn code(self) -> &'static str {
        self.definition().code
    }

    pub fn title(self) -> &'static str {
        self.definition().title
    }

    pub fn with_code(code: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|check| check.code() == code)
    }

    /// Returns the worst severity among the check's reasons.
    pub fn severity(self) -> Severity {
        self.definition().reasons.iter().map(|meaning| meaning.severity).min().unwrap_or(Severity::Notice)
    }

    /// Returns what the open layers lack for the check to run, if anything.
    pub fn lacks(self, model: &Model) -> Option<&'static str> {
        (self.definition().lacks)(model)
    }

    /// Returns why the check does not run, or `None` if it does. A check that does not run is never shown as passed.
    pub fn why_not_run(self, model: &Model) -> Option<&'static str> {
        let is_off = model.settings.switched_off.contains(self.code());
        self.lacks(model).or(is_off.then_some("it is switched off"))
    }

    /// Returns whether the check's findings are addresses whose calls cannot be routed to one place.
    pub fn loses_calls(self) -> bool {
        matches!(self, Self::NotReflected | Self::Multiple)
    }
}

impl Reason {
    #[inline]
    pub fn meaning(self) -> &'static Meaning {
        let reasons = self.check().definition().reasons;
        &reasons[self as usize - reasons[0].reason as usize]
    }

    pub fn severity(self) -> Severity {
        self.meaning().severity
    }

    /// Returns the check's title, followed by the reason's if that differs, as in "Not reflected: Wrong side".
    pub fn full_title(self) -> String {
        let (check, own) = (self.check().title(), self.meaning().title);
        if check == own { check.into() } else { format!("{check}: {own}") }
    }
}

impl Finding {
    /// Describes the finding in plain words, using the current values.
    pub fn message(&self, model: &Model, units: Units) -> String {
        (self.check().definition().message)(model, self, units)
    }

    /// Returns the gap or overlap that the finding is about, if it is about one.
    pub fn coverage_error<'a>(&self, model: &'a Model) -> Option<&'a CoverageError> {
        let kind = coverage_errors::of_reason(self.reason)?;
        let mut errors = model.boundary(self.feature.layer)?.coverage.errors_at(self.at()?);
        errors.find(|error| {
            error.kind == kind
                && Detail::Spot(error.at, coverage_errors::rows(error)[1] as u32) == self.detail
        })
    }

    /// Returns where the finding is on the map. An MSAG or ALI record has no position.
    pub fn spot(&self, model: &Model) -> Option<LonLat> {
        (self.check().definition().spot)(model, self)
    }
}

/// Returns the drafts that the checks propose for the open findings of one cause. Each remedy is asked once.
pub fn drafts(evidence: &Evidence, findings: &[Finding]) -> Vec<Draft> {
    if let Some(&Finding { origin: Origin::Pattern(pattern), .. }) = findings.first() {
        return remedies::patterns::drafts(evidence, pattern, findings);
    }
    let mut remedies: Vec<Remedy> = Vec::new();
    for of_one_check in findings.chunk_by(|a, b| a.check() == b.check()) {
        for &remedy in of_one_check[0].check().definition().fixes {
            if !remedies.iter().any(|&known| std::ptr::fn_addr_eq(known, remedy)) {
                remedies.push(remedy);
            }
        }
    }
    remedies.into_iter().flat_map(|remedy| remedy(evidence, findings)).collect()
}

/// Locates a finding at its feature: a point's position, or a centerline's middle.
fn at_the_feature(model: &Model, finding: &Finding) -> Option<LonLat> {
    model.position(finding.feature)
}

/// Locates a finding that records a position of its own, such as a gap between two lines.
fn at_its_place(_: &Model, finding: &Finding) -> Option<LonLat> {
    finding.at().map(|at| at.position())
}

/// Returns the reason why a check cannot run if one of `layers` is not open. The first layer is the one being checked,
/// and must also have rows, so that an empty layer does not pass.
fn needs(model: &Model, layers: &[LayerId]) -> Option<&'static str> {
    let is_missing = |&&layer: &&LayerId| {
        !model.tables.has(layer) || (layer == layers[0] && model.tables[layer].layer.live_count() == 0)
    };
    Some(match layers.iter().find(is_missing)? {
        LayerId::Points => "it needs address points",
        LayerId::Roads => "it needs road centerlines",
        LayerId::Msag => "it needs an MSAG",
        LayerId::Ali => "it needs an ALI extract",
        LayerId::Boundary(_) => NEEDS_POLYGONS,
        LayerId::Other(_) => "it needs another layer",
    })
}

const NEEDS_POLYGONS: &str = "it needs a polygon layer";

fn needs_boundary(model: &Model) -> Option<&'static str> {
    model.tables.boundaries().all(|table| table.layer.live_count() == 0).then_some(NEEDS_POLYGONS)
}

fn needs_roads(model: &Model) -> Option<&'static str> {
    needs(model, &[LayerId::Roads])
}

fn needs_fishbones(model: &Model) -> Option<&'static str> {
    needs(model, &[LayerId::Points, LayerId::Roads])
}

fn needs_gis(model: &Model) -> Option<&'static str> {
    let has_neither = model.points().layer.live_count() == 0 && model.roads().layer.live_count() == 0;
    has_neither.then_some("it needs address points or road centerlines")
}

fn needs_nena(model: &Model) -> Option<&'static str> {
    let has_none = !model.points().is_nena() && !model.roads().is_nena();
    has_none.then_some("it needs a layer with NENA's field names")
}
