//! Says how a layer is drawn on the map.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Appearance {
    pub is_hidden: bool,
    /// From 0 for clear to 1 for solid.
    pub opacity: f32,
    /// Red, green and blue, in place of the map's own color for such a layer.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub color: Option<[u8; 3]>,
    /// The field that labels the features, in place of the map's own labels for such a layer.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub label_field: Option<String>,
}

impl Default for Appearance {
    fn default() -> Self {
        Self { is_hidden: false, opacity: 1.0, color: None, label_field: None }
    }
}

impl Appearance {
    pub fn is_default(&self) -> bool {
        *self == Self::default()
    }

    /// Returns the opacity to draw with, which is 0 for a hidden layer.
    pub fn strength(&self) -> f32 {
        if self.is_hidden { 0.0 } else { self.opacity.clamp(0.0, 1.0) }
    }
}
