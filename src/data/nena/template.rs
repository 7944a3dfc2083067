//! Reads a schema from the empty layers of a template, which may have a state's own names for layers and fields.

use strum::IntoEnumIterator;

use super::{Element, FieldRule, Schema, SchemaLayer, Term, Theme, Version};
use crate::data::layer::{Crs, Field, Layer, ShapeKind};
use crate::data::schema::{Purpose, Roles};
use crate::support::error::{Result, bail};

/// Returns the terms that a theme's layer has in either version of NENA's model.
fn terms_of(theme: Theme) -> Vec<Term> {
    let mut terms = Vec::new();
    for layer in
        [Version::Three, Version::Two].into_iter().filter_map(|version| version.schema().layer(theme))
    {
        for term in layer.fields.iter().filter_map(|rule| rule.term) {
            if !terms.contains(&term) {
                terms.push(term);
            }
        }
    }
    terms
}

impl Theme {
    /// Returns what each field of a layer of this theme holds, judged by its name or else by its alias.
    pub fn terms_in(self, fields: &[Field]) -> Vec<Option<Term>> {
        /// An alias counts after every name.
        const FIRST_OF_ALIASES: usize = 1000;
        let mut fits = Vec::new();
        for term in terms_of(self) {
            for (place, field) in fields.iter().enumerate() {
                let by_alias =
                    || Some(FIRST_OF_ALIASES + term.rank_of_name(self.kind(), field.alias.as_ref()?)?);
                if let Some(rank) = term.rank_of_name(self.kind(), &field.name).or_else(by_alias) {
                    fits.push((rank, place, term));
                }
            }
        }
        fits.sort_unstable();
        let mut terms = vec![None; fields.len()];
        for (_, place, term) in fits {
            if terms[place].is_none() && !terms.contains(&Some(term)) {
                terms[place] = Some(term);
            }
        }
        terms
    }

    /// Returns which of a submission's or a template's layers holds this theme: the one with NENA's name, or else the one
    /// whose fields or name fit best.
    pub fn find_in(self, layers: &[Layer]) -> Option<usize> {
        let has_nena_name = |layer: &Layer, theme: Self| layer.name.eq_ignore_ascii_case(theme.nena_name());
        if let Some(place) = layers.iter().position(|layer| has_nena_name(layer, self)) {
            return Some(place);
        }
        let mut best: Option<(usize, usize)> = None;
        for (place, layer) in layers.iter().enumerate() {
            if layer.shapes.kind != self.shape() || Self::iter().any(|other| has_nena_name(layer, other)) {
                continue;
            }
            let terms: Vec<Term> = self.terms_in(&layer.fields).into_iter().flatten().collect();
            let has = |element: Element| terms.iter().any(|term| term.element == element);
            let purpose = Purpose::of(layer, &Roles::default());
            let fits = match self {
                Self::Roads => has(Element::From) && has(Element::Name),
                Self::Points => has(Element::Number) && has(Element::Name),
                Self::Services => has(Element::ServiceUrn) && purpose == Purpose::Other,
                _ => Some(purpose) == self.purpose(),
            };
            if fits && best.is_none_or(|(_, most)| terms.len() > most) {
                best = Some((place, terms.len()));
            }
        }
        best.map(|(place, _)| place)
    }
}

fn layer_of(layer: &Layer, theme: Option<Theme>) -> SchemaLayer {
    let terms = theme.map_or_else(|| vec![None; layer.fields.len()], |theme| theme.terms_in(&layer.fields));
    let mut fields = Vec::new();
    for (field, term) in layer.fields.iter().zip(terms) {
        // NENA's geodatabase has ArcGIS set DateUpdate at each edit, but a submission brings its own dates.
        if field.is_editable() || Term::of_nena_name(&field.name) == Some(Element::DateUpdate.into()) {
            let field = Field { is_computed: false, ..field.clone() };
            fields.push(FieldRule { field, term, indicator: theme.map_or("", Theme::indicator) });
        }
    }
    SchemaLayer {
        name: layer.name.clone(),
        theme,
        shape: layer.shapes.kind,
        has_z: layer.declares_z,
        crs: layer.crs.clone().unwrap_or_else(Crs::wgs84),
        fields,
    }
}

impl Schema {
    /// Reads the schema of a template's layers. The layers that Fishbone would fill must be empty.
    pub fn of_template(title: String, layers: &[Layer]) -> Result<Self> {
        let mut themes = vec![None; layers.len()];
        for theme in Theme::iter() {
            if let Some(place) = theme.find_in(layers) {
                themes[place] = Some(theme);
            }
        }
        let Some(main) = themes.iter().position(|theme| matches!(theme, Some(Theme::Roads | Theme::Points)))
        else {
            bail!(
                "it is no template: none of its layers has the fields of road centerlines or of address points"
            )
        };
        for (layer, _) in layers.iter().zip(&themes).filter(|(_, theme)| theme.is_some()) {
            if layer.rows > 0 {
                bail!("it is no empty template: its layer {} has rows", layer.name);
            }
            if let (None, Some(warning)) = (&layer.crs, layer.warnings.first()) {
                bail!("its layer {} cannot be filled: {warning}", layer.name);
            }
        }
        let mut schema = Self {
            title,
            version: Version::of_fields(&layers[main].fields).unwrap_or_default(),
            layers: layers.iter().zip(themes).map(|(layer, theme)| layer_of(layer, theme)).collect(),
        };
        schema.layers.retain(|layer| layer.shape != ShapeKind::Mixed);
        schema.borrow_domains();
        Ok(schema)
    }

    /// Gives NENA's domains to the fields with NENA's names, if the template has none at all. NENA's own GeoPackage is
    /// such a template.
    fn borrow_domains(&mut self) {
        if self.layers.iter().flat_map(|layer| &layer.fields).any(|rule| rule.field.allowed.is_some()) {
            return;
        }
        for layer in &mut self.layers {
            let Some(nena) = layer.theme.and_then(|theme| self.version.schema().layer(theme)) else {
                continue;
            };
            for rule in &mut layer.fields {
                if let Some(own) = nena
                    .rule_named(rule.name())
                    .filter(|own| own.width() <= rule.width() || rule.width().is_none())
                {
                    rule.field.allowed.clone_from(&own.field.allowed);
                }
            }
        }
    }
}
