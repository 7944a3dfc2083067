//! What a user has decided about the submission: its schema, where its values come from, and its agencies.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::data::address::fold;
use crate::data::nena::{DomainAdditions, FieldRule, Schema, Term, Theme, Version};
use crate::support::error::{Result, bail};

/// The parts of a street name, in the order of `Element::NAME_PARTS`.
pub type NameParts = [String; 8];

/// What NENA asks about an agency that answers calls.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Agency {
    /// The name that call takers see. Zones whose agencies have one display name become one polygon.
    pub display_name: String,
    pub id: String,
    pub uri: String,
    pub vcard_uri: String,
}

/// The field of a zone layer that names each zone's agency.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct AgencyField {
    pub layer: String,
    pub field: String,
}

/// The outcome of reading a template.
#[derive(Clone)]
pub struct Template(pub Arc<Result<Schema>>);

impl PartialEq for Template {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl std::fmt::Debug for Template {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Template")
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct SubmissionSettings {
    /// The schema, unless there is a template.
    #[serde(rename = "schema")]
    pub version: Version,
    #[serde(rename = "template")]
    pub template_path: Option<PathBuf>,
    /// What `template_path` holds, once it has been read.
    #[serde(skip)]
    pub template: Option<Template>,
    /// The office's domain name, which ends each new NGUID.
    pub agency: String,
    /// The value for the rows that have none, by the name of the schema's field.
    pub values: BTreeMap<String, String>,
    /// The office's field for a field of the schema, where the user chose it. A blank stands for no field.
    pub sources: BTreeMap<Theme, BTreeMap<String, String>>,
    /// What to write in place of the office's values, by `FieldRule::key` and by the value in capitals.
    pub translations: BTreeMap<String, BTreeMap<String, String>>,
    /// The chosen parts of street names, by the whole name in capitals.
    pub readings: BTreeMap<String, NameParts>,
    pub agency_fields: BTreeMap<Theme, AgencyField>,
    /// The agencies of each service, by the name that the office's layer has for them.
    pub agencies: BTreeMap<Theme, BTreeMap<String, Agency>>,
    /// The ServiceURN of the PSAP polygons, in place of the schema's default.
    pub psap_urn: Option<String>,
    pub domains: DomainAdditions,
    /// Where the submission is written.
    pub output: Option<PathBuf>,
    /// The submission whose NGUIDs the next one keeps.
    pub previous: Option<PathBuf>,
}

impl SubmissionSettings {
    /// Returns the chosen schema, with the user's additions. It fails if that is a template which could not be read.
    pub fn schema(&self) -> Result<Schema> {
        let schema = match (&self.template_path, &self.template) {
            (None, _) => self.version.schema().clone(),
            (Some(_), Some(Template(read))) => Result::clone(read)?,
            (Some(path), None) => bail!("{}: the template has not been read", path.display()),
        };
        Ok(self.adjusted(schema))
    }

    /// Returns a schema with the user's own values in its domains, and the user's URN for PSAPs.
    pub fn adjusted(&self, schema: Schema) -> Schema {
        let mut schema = schema.with_additions(&self.domains);
        if let Some(urn) = &self.psap_urn {
            schema.set_psap_urn(urn);
        }
        schema
    }

    /// Returns whether the user has set a conversion up. Until then, layers with NENA's names are taken to be sent as
    /// they are.
    pub fn converts(&self) -> bool {
        !self.agency.is_empty() || self.template_path.is_some()
    }

    /// Returns the user's value for a field. One that is given for A1 or State serves A1_L and A1_R too.
    pub fn value_for(&self, rule: &FieldRule) -> Option<&str> {
        Some(self.typed_value(rule).trim()).filter(|value| !value.is_empty())
    }

    /// Returns the user's value for a field just as it was typed, or a blank.
    pub fn typed_value(&self, rule: &FieldRule) -> &str {
        let given = |is_meant: &dyn Fn(&str) -> bool| self.values.iter().find(|(name, _)| is_meant(name));
        let is_own = |name: &str| {
            name.eq_ignore_ascii_case(rule.name())
                || (rule.term.is_some() && Term::of_nena_name(name) == rule.term)
        };
        given(&is_own)
            .or_else(|| given(&|name| rule.is_named_without_side(name)))
            .map_or("", |(_, value)| value)
    }

    /// Sets the value for the rows that have none, in place of one that was given under another of the field's names.
    pub fn set_value(&mut self, name: &str, value: &str) {
        let term = Term::of_nena_name(name);
        self.values.retain(|own, _| {
            !own.eq_ignore_ascii_case(name) && (term.is_none() || Term::of_nena_name(own) != term)
        });
        if !value.is_empty() {
            self.values.insert(name.into(), value.into());
        }
    }

    pub fn translate(&mut self, rule: &FieldRule, old: &str, new: &str) {
        self.translations.entry(rule.key().into()).or_default().insert(fold(old), new.into());
    }

    /// Returns what the user wants written in a field in place of a value.
    pub fn translation(&self, rule: &FieldRule, value: &str) -> Option<&str> {
        self.translations.get(rule.key())?.get(&fold(value)).map(String::as_str)
    }

    /// Returns the paths that the settings hold, which a project file stores relative to itself.
    pub fn paths_mut(&mut self) -> impl Iterator<Item = &mut PathBuf> {
        [&mut self.template_path, &mut self.output, &mut self.previous].into_iter().flatten()
    }

    pub fn is_default(&self) -> bool {
        *self == Self::default()
    }
}
