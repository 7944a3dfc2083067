//! Holds a vendor's or a state's error list, and follows what is done about each of its rows.

mod reading;

pub use reading::OtherIds;
use serde::{Deserialize, Serialize};

use super::bookmark::{Bookmark, Finder};
use super::checks::{Finding, Severity};
use super::findings::Analysis;
use super::findings::causes::precedence;
use super::index::Model;
use crate::data::geometry::LonLat;
use crate::data::schema::Feature;

/// One row of an error list.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct ListedError {
    /// The row's values in the list's `columns`.
    pub cells: Vec<String>,
    /// What the list says is wrong.
    pub description: String,
    /// The id, the address and the position that the list gives.
    pub id: String,
    pub address: String,
    pub position: Option<LonLat>,
    #[serde(skip)]
    pub feature: Option<Feature>,
    /// The feature as it was last seen. It outlasts the feature's deletion.
    #[serde(rename = "feature")]
    bookmark: Option<Bookmark>,
    /// The title of the finding that Fishbone had on the feature when the row was placed, if any.
    pub first_finding: String,
    /// The code of that finding's check.
    check: String,
    /// The titles of the undo steps that edited the feature or resolved its finding.
    pub edits: Vec<String>,
    /// What the user has to say about a row that no edit or exception settles.
    pub answer: String,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct ErrorList {
    pub name: String,
    /// The names of the list's columns, without those that may name subscribers.
    pub columns: Vec<String>,
    pub errors: Vec<ListedError>,
    /// How the rows were placed, in words.
    pub note: String,
}

/// How far the work on a row has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Standing {
    Open,
    ToBeChecked,
    NotReproduced,
    NotPlaced,
    Fixed,
    /// The feature was edited, though Fishbone had found nothing wrong with it.
    Edited,
    Deleted,
    Exception,
    Answered,
}

impl Standing {
    pub fn title(self) -> &'static str {
        match self {
            Self::Open => "Open",
            Self::ToBeChecked => "To be checked",
            Self::NotReproduced => "Not reproduced",
            Self::NotPlaced => "Not placed",
            Self::Fixed => "Fixed",
            Self::Edited => "Edited",
            Self::Deleted => "Deleted",
            Self::Exception => "Exception",
            Self::Answered => "Answered",
        }
    }

    pub fn is_done(self) -> bool {
        self >= Self::Fixed
    }
}

impl ListedError {
    /// Ties the row to a feature.
    pub fn place_on(&mut self, analysis: &Analysis, feature: Feature) {
        (self.feature, self.bookmark) = (Some(feature), Some(Bookmark::of(&analysis.model, feature)));
        let description = self.description.to_lowercase();
        let is_named =
            |finding: &Finding| finding.check().code().split('-').all(|word| description.contains(word));
        let finding = analysis
            .findings_on(feature)
            .into_iter()
            .min_by_key(|finding| (!is_named(finding), precedence(finding)));
        self.first_finding = finding.map_or(String::new(), |finding| finding.reason.full_title());
        self.check = finding.map_or("", |finding| finding.check().code()).into();
    }

    /// Returns the row's feature, unless it has been deleted.
    pub fn live_feature(&self, model: &Model) -> Option<Feature> {
        self.feature.filter(|feature| !model.tables[feature.layer].layer.is_deleted(feature.row()))
    }

    /// Returns the finding that the row is taken to be about: that of the check which it had at first, or else any error
    /// that is left on its feature.
    pub fn finding(&self, analysis: &Analysis) -> Option<Finding> {
        let is_its_own = |finding: &Finding| finding.check().code() == self.check;
        let mut findings = analysis.findings_on(self.live_feature(&analysis.model)?);
        findings.retain(|finding| is_its_own(finding) || finding.reason.severity() == Severity::Error);
        findings.into_iter().min_by_key(|finding| (!is_its_own(finding), precedence(finding)))
    }

    pub fn standing(&self, analysis: &Analysis) -> Standing {
        match self.finding(analysis) {
            Some(finding) if finding.excepted => Standing::Exception,
            Some(finding) if analysis.to_check(&finding).is_some() => Standing::ToBeChecked,
            _ if !self.answer.is_empty() => Standing::Answered,
            Some(_) => Standing::Open,
            None if self.bookmark.is_none() => Standing::NotPlaced,
            None if self.live_feature(&analysis.model).is_none() => Standing::Deleted,
            None if !self.first_finding.is_empty() => Standing::Fixed,
            None if !self.edits.is_empty() => Standing::Edited,
            None => Standing::NotReproduced,
        }
    }

    /// Returns what was done about the row: the edits, and then the note of an exception or the user's answer.
    pub fn done_in_words(&self, analysis: &Analysis) -> String {
        let finding = self.finding(analysis);
        let note = finding.as_ref().and_then(|own| analysis.note(own).or(analysis.to_check(own)));
        let said = self.edits.iter().chain(note.map(|note| &note.text)).chain([&self.answer]);
        Vec::from_iter(said.map(String::as_str).filter(|text| !text.is_empty())).join("; ")
    }
}

impl ErrorList {
    /// Returns whether nothing but a plain number says which feature each row is about.
    pub fn rests_on_numbers(&self) -> bool {
        let placed = || self.errors.iter().filter(|error| error.feature.is_some());
        placed().next().is_some()
            && placed().all(|error| {
                error.id.parse::<f64>().is_ok() && error.address.is_empty() && error.position.is_none()
            })
    }

    fn reproduced(&self) -> usize {
        self.errors.iter().filter(|error| !error.first_finding.is_empty()).count()
    }

    /// Chooses between this reading of a list's numbers and one that takes them for an earlier export's OBJECTIDs. The right
    /// reading lands on features that have findings. If neither clearly does, no row is placed.
    pub fn or_numbered_as_before(mut self, mut earlier: Self) -> Self {
        let clearly_beats = |own: &Self, other: &Self| {
            2 * own.reproduced() >= own.errors.len() && own.reproduced() > 2 * other.reproduced()
        };
        if self.errors.iter().zip(&earlier.errors).all(|(own, its)| own.feature == its.feature) {
            return self;
        }
        if clearly_beats(&earlier, &self) {
            earlier.note +=
                "; the numbers were taken as the earlier export's OBJECTIDs, which fit better than today's";
            return earlier;
        }
        if clearly_beats(&self, &earlier) {
            self.note +=
                "; the numbers were taken as today's OBJECTIDs, which fit better than the earlier export's";
            return self;
        }
        for error in &mut self.errors {
            (error.feature, error.bookmark, error.first_finding, error.check) = Default::default();
        }
        self.note = "no row was placed, since the list has only numbers, and the newer export gave those to other features; ask for a list with addresses or lasting IDs".into();
        self
    }

    /// Returns the list as a project stores it, with each feature named as it is now.
    pub fn sealed(&self, model: &Model) -> Self {
        let mut list = self.clone();
        for error in &mut list.errors {
            if let Some(feature) = error.live_feature(model) {
                error.bookmark = Some(Bookmark::of(model, feature));
            }
        }
        list
    }

    /// Finds the features of a stored list in the open layers.
    pub fn find_features(&mut self, model: &Model) {
        let mut finder = Finder::new(model);
        for error in &mut self.errors {
            error.feature =
                error.bookmark.as_ref().and_then(|bookmark| finder.features(bookmark).first().copied());
        }
    }
}
