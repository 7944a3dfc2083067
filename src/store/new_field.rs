//! Decides whether a field can be added to a dataset, and describes it as the file will read it back.

use super::Source;
use super::change_log::change_list_of;
use crate::data::layer::{Field, Layer};
use crate::support::error::{Result, bail};

/// The longest name that a geodatabase takes, so that the layer can go back into one.
const MOST_NAME_CHARACTERS: usize = 64;

impl Source {
    /// Returns the field to add to this source's layer, for one with the wanted name, kind and length.
    pub fn new_field(&self, layer: &Layer, wanted: Field) -> Result<Field> {
        let name = wanted.name.as_str();
        let is_a_word = name.starts_with(|letter: char| letter.is_ascii_alphabetic())
            && name.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_');
        if !is_a_word || name.len() > MOST_NAME_CHARACTERS {
            bail!(
                "a field's name starts with a letter, and has up to {MOST_NAME_CHARACTERS} letters, digits and underscores"
            );
        }
        let names = layer.fields.iter().map(|field| &field.name).chain(&layer.key_name);
        if let Some(taken) = names.into_iter().find(|own| own.eq_ignore_ascii_case(name)) {
            bail!("{} already has the field {taken}", layer.name);
        }
        if self.is_read_only() || change_list_of(&self.dataset.path).exists() {
            bail!("{} stands for a layer that is kept elsewhere; add the field there", layer.name);
        }
        self.dataset.store.new_field(&self.dataset, layer, wanted)
    }
}
