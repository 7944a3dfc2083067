//! Suggests what to do about a cause that loses calls, when no fix follows from the data.

use crate::data::schema::Feature;
use crate::engine::checks::{Finding, Reason, nearest_road};
use crate::engine::index::{Member, Model};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NextStep {
    /// Draw the centerline that the points lack.
    Draw,
    /// Move the centerline's vertices onto the road.
    Reshape,
    /// Someone else must say what is true. The cause can be marked to be checked.
    Ask { who: Who, question: &'static str },
}

/// Who can answer a question: the addressing authority, or someone who visits the site.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Who {
    AddressingAuthority,
    Visit,
}

/// A point further than this from its street is taken to stand on a stretch that has not been drawn.
const OFF_THE_ROAD_M: f64 = 50.0;
/// A point nearer than this to a centerline may be on the wrong side only because the line is inaccurate.
const ON_THE_ROAD_M: f64 = 3.0;

impl NextStep {
    /// Returns the step for a cause's lead finding, or `None` if the cause loses no calls.
    pub fn of(model: &Model, lead: &Finding) -> Option<Self> {
        let authority = |question| Self::Ask { who: Who::AddressingAuthority, question };
        let visit = |question| Self::Ask { who: Who::Visit, question };
        let spot =
            || Some(model.roads().layer.track(lead.side()?.road())?.spot(model.position(lead.feature)?));
        let is_placed = || model.position(Feature::point(lead.feature.row())).is_some();
        let is_left_out = || nearest_road::left_out_namesake(model, lead.feature.row()).is_some();
        Some(match lead.reason {
            Reason::StreetNotFound | Reason::OutOfRange if is_left_out() => authority(
                "Is the road in use? Its centerline is drawn, but is left out by its status or its dates.",
            ),
            Reason::StreetNotFound if nearest_road::holder(model, lead.feature.row()).is_some() => authority(
                "Which name is the official one? The centerline beside the points holds their numbers.",
            ),
            Reason::StreetNotFound => Self::Draw,
            Reason::OutOfRange if spot().is_some_and(|spot| spot.distance_m > OFF_THE_ROAD_M) => Self::Draw,
            Reason::OutOfRange => {
                authority("Is the number right? It does not fit the block that it stands on.")
            }
            Reason::WrongSide if spot().is_some_and(|spot| spot.distance_m < ON_THE_ROAD_M) => Self::Reshape,
            Reason::WrongSide => visit("Which side of the road is the structure on?"),
            Reason::WrongParity => {
                authority("May odd and even numbers share this side, or is the number to change?")
            }
            Reason::HighToLow => visit("Which way do the numbers run on this side?"),
            Reason::NameMismatch => authority("Which name is the official one?"),
            Reason::PlaceMismatch => authority("Which place is the address in?"),
            Reason::PrefixMismatch => authority("Which number prefix is the official one?"),
            Reason::Incomplete if !is_placed() => visit("Where does the structure stand?"),
            Reason::Incomplete
                if model
                    .index
                    .numbers(Member::Point, lead.feature.row())
                    .house()
                    .is_some_and(|number| number.0 > 0) =>
            {
                authority("Which street is the address on?")
            }
            Reason::Incomplete => authority("Which number has the structure been given?"),
            Reason::OverlappingRanges | Reason::DuplicateSegment => {
                authority("Which centerline do these numbers belong to?")
            }
            Reason::DuplicateStreetName => {
                authority("Which of the two streets is to be renamed or renumbered?")
            }
            Reason::MsagStreet | Reason::AliGisStreet => {
                authority("Is there such a road? If there is, draw it. If not, which street is meant?")
            }
            Reason::MsagNumbers | Reason::AliGisNumber => {
                authority("Are these numbers in use? If they are, the centerlines lack them.")
            }
            Reason::MsagCommunity | Reason::GisCommunity | Reason::AliGisCommunity => {
                authority("Which community are these numbers in?")
            }
            Reason::MsagEsn | Reason::GisEsn | Reason::AliGisEsn => {
                authority("Which emergency service zone are these numbers in?")
            }
            _ => return None,
        })
    }

    pub fn in_words(self) -> String {
        match self {
            Self::Draw => "No centerline runs where these points need one. Draw it.".into(),
            Self::Reshape => {
                "The line runs almost through the point. Reshape it, or move the point onto its building."
                    .into()
            }
            Self::Ask { who: Who::AddressingAuthority, question } => {
                format!("The addressing authority must decide. {question}")
            }
            Self::Ask { who: Who::Visit, question } => {
                format!("This needs a site visit or a good photo. {question}")
            }
        }
    }
}
