//! Describes the row and columns of each field on an ALI screen. Layouts are stored as TOML.

use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::support::error::{Context, Result, bail};

const VERSION: u32 = 1;
/// An upper limit for positions in a layout, far beyond the size of any real screen.
const MOST_ROWS_OR_COLUMNS: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ScreenField {
    Phone,
    ClassOfService,
    Number,
    Suffix,
    Direction,
    Street,
    Esn,
    State,
    Community,
}

impl ScreenField {
    pub fn title(self) -> &'static str {
        match self {
            ScreenField::Phone => "phone number",
            ScreenField::ClassOfService => "class of service",
            ScreenField::Number => "house number",
            ScreenField::Suffix => "number suffix",
            ScreenField::Direction => "direction",
            ScreenField::Street => "street",
            ScreenField::Esn => "ESN",
            ScreenField::State => "state",
            ScreenField::Community => "community",
        }
    }
}

/// The position of one field. Rows and columns count from 1, and the columns `first` and `last` are both included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Place {
    pub field: ScreenField,
    pub row: usize,
    pub first: usize,
    pub last: usize,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Layout {
    version: u32,
    pub name: String,
    pub fields: Vec<Place>,
}

impl Default for Layout {
    fn default() -> Self {
        toml::from_str(include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/assets/ali_layouts/30w.toml")))
            .expect("the built-in layout is valid")
    }
}

impl Layout {
    /// Returns the built-in layout if `name` is its name, and otherwise reads the file at that path.
    pub fn named(name: &Path) -> Result<Self> {
        if name == Path::new(&Self::default().name) {
            return Ok(Self::default());
        }
        let layout: Self = toml::from_str(&crate::store::formats::read_text(name)?).in_file(name)?;
        layout.check().in_file(name)?;
        Ok(layout)
    }

    pub fn to_toml(&self) -> Result<String> {
        toml::to_string(self).map_err(|error| crate::support::error::Error::new(error.to_string()))
    }

    pub fn place(&self, field: ScreenField) -> Option<Place> {
        self.fields.iter().copied().find(|place| place.field == field)
    }

    /// Fails if the layout is too new, lacks a required field, or has an impossible position.
    pub fn check(&self) -> Result<()> {
        if self.version > VERSION {
            bail!("this layout is of version {}, which needs a newer Fishbone", self.version);
        }
        if let Some(field) = [ScreenField::Phone, ScreenField::Number, ScreenField::Street]
            .into_iter()
            .find(|&field| self.place(field).is_none())
        {
            bail!("the layout does not say where the {} is", field.title());
        }
        let fits = |place: &&Place| {
            place.row > 0
                && (1..=place.last).contains(&place.first)
                && place.row.max(place.last) <= MOST_ROWS_OR_COLUMNS
        };
        match self.fields.iter().find(|place| !fits(place)) {
            Some(place) => bail!(
                "in the layout, the {} needs a row from 1, and a first column no later than its last",
                place.field.title()
            ),
            None => Ok(()),
        }
    }
}
