//! The kinds of fix, by which fixes are grouped into batches for review.

use crate::data::schema::LayerId;
use crate::support::wording::{capitalised, list};

/// What a fix does, apart from the features and values that it does it to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum FixKind {
    OneStep(Action),
    /// The first action uncovers a second fault, which the second action corrects.
    TwoSteps(Action, Action),
}

impl FixKind {
    /// Returns the kind of a two-step fix made of this one-step fix and the `next`.
    pub fn followed_by(self, next: Self) -> Self {
        let (Self::OneStep(first) | Self::TwoSteps(first, _)) = self;
        let (Self::OneStep(second) | Self::TwoSteps(_, second)) = next;
        Self::TwoSteps(first, second)
    }

    /// Returns whether the fix changes a centerline's ranges or direction.
    pub fn changes_numbering(self) -> bool {
        let (Self::OneStep(action) | Self::TwoSteps(_, action)) = self;
        use Action::*;
        matches!(
            action,
            Reorient(_)
                | ReverseRun
                | SwapRangesOfRun
                | ExtendRange
                | FillInRange
                | SetParity
                | CorrectRangeParity
        )
    }

    /// Returns the kind's name in the list of batches, such as "Reverse the line, then extend the range".
    pub fn title(self) -> String {
        match self {
            Self::OneStep(action) => action.title(),
            Self::TwoSteps(first, second) => {
                let second = second.title();
                format!("{}, then {}{}", first.title(), second[..1].to_lowercase(), &second[1..])
            }
        }
    }
}

/// One step of a fix. A variant's `LayerId` is the layer that it edits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Action {
    // Address ranges.
    Reorient(Reorientation),
    ReverseRun,
    SwapRangesOfRun,
    MoveRangesOfRun,
    ExtendRange,
    FillInRange,
    FitRanges,
    TrimRanges,
    DivideRange,
    ClearMedianSides,
    SetParity,
    CorrectRangeParity,
    FillInParity,
    FillInEmptyRange,
    SetNumberPrefix,

    // Names, places and other values.
    Rename(LayerId),
    RenameToNeighbor(LayerId),
    NameUnnamedCenterline,
    ChangeWord(LayerId),
    SpellOutTypes(LayerId),
    AbbreviateTypes(LayerId),
    SetPlace(LayerId),
    ChangePlace(LayerId),
    TakePolygonValue,
    SpellOutValue,
    TakeCaseOfDomain,
    RemoveStraySpaces,
    RebuildComposedField,

    // Points and centerlines as shapes.
    DeleteDuplicates(LayerId),
    DeleteStackedLine,
    TrimStackedLine,
    SnapEnd,
    TrimEnd,
    JoinNodes,
    MoveBreak,
    SplitAtIntersection,
    SplitAtBoundary,
    SplitAtBoundaryWithValues,
    SplitForOtherStreet,
    RemoveVertex,
    RemoveLoop,
    JoinAcrossShortLine,
    DeleteShortLine,
    OrderParts,

    // Polygons.
    UntangleOutline,
    DeletePolygon,
    GiveGap,
    TakeOverlap,
    ExtendPolygon,
    ClipPolygons,
    AlignEdge,

    // The MSAG.
    CorrectMsagName,
    AddMsagRecords,
    DeleteMsagRecords,
    RenameRecords,
    FillInLegacyNames,
    ChangeRecordsCommunity,
    ChangeRecordsEsn,
    TrimRecords,
    SplitRecords,
    SwapLowAndHigh,

    // Changes to the project rather than to a layer.
    MarkException,
    ChangeSetting,
}

impl Action {
    /// Returns the action in plain words, with no names, values or counts.
    pub fn title(self) -> String {
        let title = match self {
            Self::Reorient(reorientation) => return capitalised(&list(reorientation.steps())),
            Self::ReverseRun => "Reverse a run of centerlines",
            Self::SwapRangesOfRun => "Swap the left and right ranges of a run of centerlines",
            Self::MoveRangesOfRun => "Move the ranges of a run of centerlines",
            Self::ExtendRange => "Extend the range",
            Self::FillInRange => "Fill in the range",
            Self::FitRanges => "Fit the ranges to the points",
            Self::TrimRanges => "Trim overlapping ranges",
            Self::DivideRange => "Divide a range among its segments",
            Self::ClearMedianSides => "Clear the median sides of a divided road",
            Self::SetParity => "Set the parity",
            Self::CorrectRangeParity => "Correct the parity of the range",
            Self::FillInParity => "Fill in the parity from the range",
            Self::SetNumberPrefix => "Set the centerline's number prefix",
            Self::Rename(layer) => return format!("Rename {}s", layer.noun()),
            Self::RenameToNeighbor(layer) => return format!("Give {}s the name beside each", layer.noun()),
            Self::NameUnnamedCenterline => "Name the unnamed centerline",
            Self::ChangeWord(layer) => return format!("Change a word in the names of {}s", layer.noun()),
            Self::SpellOutTypes(layer) => {
                return format!("Spell out the types and directions of {}s", layer.noun());
            }
            Self::AbbreviateTypes(layer) => {
                return format!("Abbreviate the types and directions of {}s", layer.noun());
            }
            Self::SetPlace(layer) => return format!("Set the place on {}s", layer.noun()),
            Self::ChangePlace(layer) => return format!("Change the place on {}s", layer.noun()),
            Self::TakePolygonValue => "Take the polygon's value",
            Self::SpellOutValue => "Spell a value out",
            Self::TakeCaseOfDomain => "Write a value in its domain's letter case",
            Self::FillInEmptyRange => "Write 0 for a side with no range",
            Self::RemoveStraySpaces => "Remove the stray spaces",
            Self::RebuildComposedField => "Rebuild a field from its parts",
            Self::DeleteDuplicates(layer) => return format!("Delete duplicate {}s", layer.noun()),
            Self::DeleteStackedLine => "Delete a line that lies wholly on another",
            Self::TrimStackedLine => "Trim the part of a line that lies on another",
            Self::SnapEnd => "Snap the end to another line",
            Self::JoinNodes => "Make two nodes one",
            Self::MoveBreak => "Move the break between two segments onto the boundary",
            Self::TrimEnd => "Trim the end to another line",
            Self::SplitAtIntersection => "Split at the intersection",
            Self::SplitAtBoundary => "Split at the boundary",
            Self::SplitAtBoundaryWithValues => {
                "Split at the boundary, and give each part its polygon's values"
            }
            Self::SplitForOtherStreet => "Split the centerline, and give a part to another street",
            Self::RemoveVertex => "Remove the vertex",
            Self::RemoveLoop => "Remove the loop",
            Self::JoinAcrossShortLine => "Join the lines on both sides, and delete this one",
            Self::DeleteShortLine => "Delete the line, which is too short to be a road",
            Self::OrderParts => "Put the parts in the order in which they join",
            Self::UntangleOutline => "Untangle the outline",
            Self::DeletePolygon => "Delete a polygon",
            Self::GiveGap => "Give the gap to a polygon",
            Self::TakeOverlap => "Take the overlap from a polygon",
            Self::ExtendPolygon => "Extend a polygon to the provisioning boundary",
            Self::ClipPolygons => "Clip polygons to the provisioning boundary",
            Self::AlignEdge => "Align the edge of a polygon",
            Self::CorrectMsagName => "Correct the name in the MSAG",
            Self::AddMsagRecords => "Add the missing numbers to the MSAG",
            Self::DeleteMsagRecords => "Delete MSAG records",
            Self::RenameRecords => "Rename telephone records",
            Self::FillInLegacyNames => "Put the MSAG's name in the legacy fields",
            Self::ChangeRecordsCommunity => "Change the community of telephone records",
            Self::ChangeRecordsEsn => "Change the ESN of telephone records",
            Self::TrimRecords => "Trim MSAG records to the centerlines",
            Self::SplitRecords => "Split MSAG records by ESN",
            Self::SwapLowAndHigh => "Swap low and high",
            Self::MarkException => "Mark findings as correct",
            Self::ChangeSetting => "Change a setting of the project",
        };
        title.into()
    }
}

/// A combination of the three ways to turn a centerline or its ranges around.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Reorientation {
    pub reverses_line: bool,
    pub swaps_sides: Option<SideFields>,
    pub swaps_from_and_to: bool,
}

/// The left and right fields that a reorientation swaps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum SideFields {
    Ranges,
    All,
}

impl Reorientation {
    /// Returns a phrase for each step that is taken, such as "reverse the line".
    pub fn steps(self) -> Vec<&'static str> {
        let steps = [
            self.reverses_line.then_some("reverse the line"),
            self.swaps_sides.map(|fields| match fields {
                SideFields::Ranges => "swap the left and right ranges",
                SideFields::All => "swap all left and right fields",
            }),
            self.swaps_from_and_to.then_some("swap from and to"),
        ];
        steps.into_iter().flatten().collect()
    }
}
