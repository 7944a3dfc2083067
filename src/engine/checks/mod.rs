//! The checks: one file each, with its explanation, its test and its message. One table lists them all.

mod ali_not_in_gis;
mod ali_not_in_msag;
mod bad_geometry;
pub mod boundary_attribute;
mod domain;
mod duplicate_address;
mod duplicate_id;
mod far_from_structure;
mod finding;
mod gis_not_in_msag;
mod misordered;
mod missing_value;
pub mod msag_comparison;
mod msag_name;
mod msag_not_in_gis;
mod msag_range;
pub mod multiple;
mod not_reflected;
mod outside_boundary;
pub mod patterns;
mod range_high_to_low;
mod range_incomplete;
mod range_overlap;
mod range_parity;
mod runner;
mod stray_space;

pub use finding::{Detail, Finding, Identity, Origin, Severity};
pub use runner::{Group, Outcome, Rate, Tally, active, run};

use crate::data::schema::LayerKind;
use crate::engine::index::Model;
use crate::support::wording::Units;

/// Which group a check runs on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scope {
    Street,
    LegacyName,
}

pub struct Definition {
    pub code: &'static str,
    pub title: &'static str,
    /// For the inspector and the manual.
    pub explanation: &'static str,
    pub reasons: &'static [Meaning],
    scope: Scope,
    /// What the open layers lack for the check to run.
    lacks: fn(&Model) -> Option<&'static str>,
    run: fn(&Group, &mut Outcome),
    message: fn(&Model, &Finding, Units) -> String,
}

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

macro_rules! checks {
    ($($check:ident in $file:ident: $($reason:ident),+;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Check { $($check,)* }

        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Reason { $($($reason,)+)* }

        impl Check {
            pub const ALL: &[Self] = &[$(Self::$check,)*];

            #[inline]
            pub fn definition(self) -> &'static Definition {
                match self { $(Self::$check => &$file::CHECK,)* }
            }
        }

        impl Reason {
            #[cfg(test)]
            pub const ALL: &[Self] = &[$($(Self::$reason,)+)*];

            pub fn check(self) -> Check {
                match self { $($(Self::$reason)|+ => Check::$check,)* }
            }
        }
    };
}

checks! {
    NotReflected in not_reflected: WrongSide, WrongParity, HighToLow, OutOfRange, NameMismatch, PlaceMismatch, PrefixMismatch, StreetNotFound, Incomplete;
    Multiple in multiple: OverlappingRanges, DuplicateSegment, DuplicateStreetName;
    Misordered in misordered: OutOfOrder, RangeFit;
    FarFromStructure in far_from_structure: RangeTooWide, IrregularInterval;
    RangeOverlap in range_overlap: SharedNumbers;
    RangeHighToLow in range_high_to_low: FromAboveTo;
    RangeParity in range_parity: EndsAgainstParity, OneParityOnBothSides;
    RangeIncomplete in range_incomplete: EndMissing;
    DuplicateAddress in duplicate_address: SameAddress;
    DuplicateId in duplicate_id: SameId;
    MissingValue in missing_value: RequiredValueEmpty;
    Domain in domain: OutsideDomain;
    StraySpace in stray_space: ExtraSpace;
    BadGeometry in bad_geometry: NullShape, ZeroLength, DisconnectedParts;
    OutsideBoundary in outside_boundary: OutsideEveryPolygon;
    BoundaryAttribute in boundary_attribute: EsnAgainstPolygon, MunicipalityAgainstPolygon;
    MsagName in msag_name: BreaksConvention;
    MsagRange in msag_range: LowAboveHigh, RecordAgainstParity, RecordsOverlap, RecordWithoutRange;
    MsagNotInGis in msag_not_in_gis: MsagStreet, MsagCommunity, MsagEsn, MsagNumbers;
    GisNotInMsag in gis_not_in_msag: GisStreet, GisCommunity, GisEsn, GisNumbers;
    AliNotInGis in ali_not_in_gis: AliGisStreet, AliGisCommunity, AliGisEsn, AliGisNumber, AliAmbiguous;
    AliNotInMsag in ali_not_in_msag: AliMsagStreet, AliMsagCommunity, AliMsagEsn, AliMsagNumber;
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

    /// The gravest severity of its reasons.
    pub fn severity(self) -> Severity {
        self.definition().reasons.iter().map(|meaning| meaning.severity).min().unwrap_or(Severity::Notice)
    }

    /// What the open layers lack for the check to run.
    pub fn lacks(self, model: &Model) -> Option<&'static str> {
        (self.definition().lacks)(model)
    }

    /// Why the check does not run. Such a check is never shown as passed.
    pub fn why_not_run(self, model: &Model) -> Option<&'static str> {
        self.lacks(model).or(model
            .settings
            .switched_off
            .contains(self.code())
            .then_some("it is switched off"))
    }

    /// Whether its findings are calls that cannot be routed to one place.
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
}

impl Finding {
    /// The finding in plain words, with the values as they are now.
    pub fn message(&self, model: &Model, units: Units) -> String {
        (self.check().definition().message)(model, self, units)
    }
}

/// The first of these layers that is not open, as a reason for not running. Nothing passes for being empty:
/// the first, whose rows are the ones checked, must have some.
fn needs(model: &Model, layers: &[LayerKind]) -> Option<&'static str> {
    let missing = layers.iter().find(|&&layer| {
        !model.tables.has(layer) || (layer == layers[0] && model.tables[layer].layer.rows == 0)
    })?;
    Some(
        [
            "it needs address points",
            "it needs road centerlines",
            "it needs an MSAG",
            "it needs an ALI extract",
            "it needs a polygon layer",
        ][*missing as usize],
    )
}

fn needs_roads(model: &Model) -> Option<&'static str> {
    needs(model, &[LayerKind::Roads])
}

fn needs_fishbones(model: &Model) -> Option<&'static str> {
    needs(model, &[LayerKind::Points, LayerKind::Roads])
}

fn needs_gis(model: &Model) -> Option<&'static str> {
    needs_roads(model)
        .and(needs(model, &[LayerKind::Points]))
        .map(|_| "it needs address points or road centerlines")
}

fn needs_nena(model: &Model) -> Option<&'static str> {
    (!model.points().is_nena() && !model.roads().is_nena())
        .then_some("it needs a layer with NENA's field names")
}
