//! The French street types and separators that Canadian offices use. NENA's standard allows them, but its templates'
//! domains have only a few.

use super::{Element, FieldRule, Theme, Version};
use crate::data::address::fold;

const SEPARATORS: [&str; 13] =
    ["de los", "du", "à", "à la", "au", "aux", "d'", "d’", "de l'", "de l’", "la", "le", "les"];
const STREET_TYPES: &str = "Allée Autoroute Carré Carrefour Cercle Côte Cour Croissant Échangeur Île Impasse Montée Parc \
    Quai Rang Rond-point Ruelle Sentier Terrasse Voie";

impl FieldRule {
    /// Returns the rule with the French words in its domain, if it is a street type or a separator.
    pub fn with_french_words(mut self) -> Self {
        match self.element() {
            Some(Element::Separator) => self.allow(SEPARATORS),
            Some(Element::PreType | Element::PostType) => self.allow(STREET_TYPES.split_whitespace()),
            _ => {}
        }
        self
    }
}

/// Returns whether a text is a separator such as "of the" or "du", in any letter case.
pub fn is_separator(text: &str) -> bool {
    let nena =
        Version::Three.schema().layer(Theme::Roads).and_then(|layer| layer.rule_of(Element::Separator));
    nena.is_some_and(|rule| rule.code_like(text).is_some())
        || SEPARATORS.iter().any(|own| fold(own) == fold(text))
}
