//! The titles and explanations of patterns.

use super::{Pattern, Respelling};
use crate::data::schema::LayerId;
use crate::engine::checks::Finding;
use crate::engine::index::Model;
use crate::engine::msag::counterparts::Relation;
use crate::support::wording::{capitalised, quoted};

fn layer_name(layer: LayerId) -> &'static str {
    if layer == LayerId::Points { "points" } else { "centerlines" }
}

impl Pattern {
    /// Returns a short title for the pattern. `case` is any one of its findings.
    pub fn title(self, model: &Model, case: &Finding) -> String {
        match self {
            Self::Abbreviating(layer) => format!("The {} abbreviate types and directions", layer_name(layer)),
            Self::Word { .. } => {
                match Respelling::all_in(model, case).into_iter().find(|word| word.pattern() == self) {
                    Some(word) => format!("{} vs. {}", word.points, word.roads),
                    // The finding has just been resolved.
                    None => "Two spellings of a word".into(),
                }
            }
            Self::LackingPart(layer) => format!("The {} lack types or directions", layer_name(layer)),
            Self::WordsMoved => "The same words in another order".into(),
            Self::Place { role, points, roads } => {
                let [points, roads] = [points, roads].map(|value| quoted(model.index.text(value)));
                format!("{} {points} vs. {roads}", role.title())
            }
            Self::Descending => "Descending ranges".into(),
            Self::DescendingOneWay => "Descending ranges on one-way roads".into(),
            Self::SharedEnds => "Segments share their end numbers".into(),
            Self::SidesSwapped => "Left and right swapped throughout".into(),
            Self::Placeholders(lacks) => format!("Points with {}", lacks.in_words("no number")),
            Self::Uncovered => "Points beyond the centerlines".into(),
            Self::Community { telephone, gis, .. } => {
                let [telephone, gis] = [telephone, gis].map(|value| quoted(model.index.text(value)));
                format!("MSAG community {telephone} vs. {gis}")
            }
            Self::OtherNames(Relation::Alias) => "Telephone records with old names or aliases".into(),
            Self::OtherNames(Relation::Highway { telephone, gis }) if telephone == gis => {
                format!("Two forms of {}", gis.title())
            }
            Self::OtherNames(Relation::Highway { telephone, gis }) => {
                format!("{} vs. {}", capitalised(telephone.title()), gis.title())
            }
            Self::WideRecords => "MSAG records wider than the centerlines".into(),
            Self::Capitals(layer) => format!("The {} are in capitals", layer_name(layer)),
        }
    }

    /// Returns the explanation of the pattern that the inspector shows.
    pub fn explanation(self) -> &'static str {
        match self {
            Self::Abbreviating(_) | Self::Word { .. } | Self::LackingPart(_) | Self::WordsMoved => {
                "The two layers write their street names differently, in the same way on many streets."
            }
            Self::Place { .. } => {
                "The points and their centerlines differ in the same way on several streets."
            }
            Self::Descending | Self::DescendingOneWay => {
                "Ranges run from high to low too often to be typing errors. The lines were drawn without regard to their numbers."
            }
            Self::SharedEnds => {
                "Many segments start with the number that the one before ends with, as 1-21 and 21-41 do."
            }
            Self::Community { is_a_spelling: true, .. } => {
                "The telephone records and the GIS spell one community in two ways."
            }
            Self::Community { .. } => {
                "The telephone records have one community where the GIS has another, as when they go by postal towns."
            }
            Self::OtherNames(_) => {
                "The telephone records and the centerlines have different names for these streets."
            }
            Self::WideRecords => {
                "These records run past the centerlines' numbers, as a whole-street range or one across a gap does."
            }
            Self::Capitals(_) => {
                "NENA's domains have North and Street where this layer has NORTH and STREET."
            }
            Self::SidesSwapped => "Most points stand across the road from their range.",
            Self::Placeholders(_) => "These points are placeholders, with no address yet.",
            Self::Uncovered => {
                "No centerline of any name comes near these points. Open centerlines that cover them, or mark them as exceptions."
            }
        }
    }
}
