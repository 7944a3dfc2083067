//! Reads the fields of an Esri layer with their domains, and turns their values into cells.

use std::sync::Arc;

use serde_json::Value;

use super::whole_number;
use crate::data::layer::{Allowed, Field, FieldKind, Width, Zone};
use crate::support::wording::list;

pub struct Described {
    pub id_field: Option<String>,
    /// The fields other than the OBJECTID and the shape.
    pub fields: Vec<Field>,
    pub warnings: Vec<String>,
}

fn items(value: &Value) -> impl Iterator<Item = &Value> {
    value.as_array().into_iter().flatten()
}

fn plain_text(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        _ => whole_number(value).map_or_else(|| value.to_string(), |number| number.to_string()),
    }
}

fn domain(described: &Value) -> Option<Allowed> {
    let name = described["name"].as_str()?.to_owned();
    match described["type"].as_str()? {
        "codedValue" => {
            let codes = items(&described["codedValues"])
                .map(|own| (plain_text(&own["code"]), plain_text(&own["name"])));
            Some(Allowed::Codes { name, codes: codes.collect() })
        }
        "range" => Some(Allowed::Range {
            name,
            least: described["range"][0].as_f64()?,
            most: described["range"][1].as_f64()?,
        }),
        _ => None,
    }
}

fn field(described: &Value) -> Option<Field> {
    let (name, kind) = (described["name"].as_str()?, described["type"].as_str().unwrap_or_default());
    let kind = match kind.trim_start_matches("esriFieldType") {
        "Geometry" | "Raster" => return None,
        "SmallInteger" => FieldKind::Integer { bits: 16 },
        "Integer" | "OID" => FieldKind::Integer { bits: 32 },
        "BigInteger" => FieldKind::Integer { bits: 64 },
        "Single" | "Double" => FieldKind::Real,
        "Date" | "TimestampOffset" => FieldKind::DateTime(Zone::Utc),
        "DateOnly" => FieldKind::Date,
        _ => FieldKind::Text,
    };
    let width =
        described["length"].as_u64().filter(|&most| kind == FieldKind::Text && (1..1 << 30).contains(&most));
    let is_a_time = matches!(kind, FieldKind::Date | FieldKind::DateTime(_));
    Some(Field {
        alias: described["alias"]
            .as_str()
            .filter(|alias| !alias.is_empty() && *alias != name)
            .map(String::from),
        width: width.map_or(Width::Unlimited, |most| Width::Characters(most as usize)),
        // The server fills what cannot be edited, so a new row has no value there yet.
        nullable: described["nullable"] != false || described["editable"] == false,
        allowed: domain(&described["domain"]).filter(|_| !is_a_time).map(Arc::new),
        default: Some(&described["defaultValue"])
            .filter(|value| !value.is_null() && !is_a_time)
            .map(plain_text),
        ..Field::new(name, kind)
    })
}

/// Gives the subtype field its codes, and takes its domain from each field whose domain depends on the subtype.
/// Returns the names of those.
fn apply_subtypes(description: &Value, fields: &mut [Field]) -> Vec<String> {
    let mut varying = Vec::new();
    for field in fields {
        let subtypes = || items(&description["subtypes"]).chain(items(&description["types"]));
        let mut domains = subtypes().filter_map(|subtype| domain(&subtype["domains"][&field.name]));
        if domains.any(|own| Some(&own) != field.allowed.as_deref()) {
            field.allowed = None;
            varying.push(field.name.clone());
        }
        if description["subtypeField"].as_str().is_some_and(|name| name.eq_ignore_ascii_case(&field.name)) {
            let codes = items(&description["subtypes"])
                .map(|own| (plain_text(&own["code"]), plain_text(&own["name"])));
            field.allowed = Some(Arc::new(Allowed::Codes {
                name: format!("{} subtypes", field.name),
                codes: codes.collect(),
            }));
        }
    }
    varying
}

pub fn read(description: &Value) -> Described {
    let named = ["objectIdField", "objectIdFieldName"]
        .iter()
        .find_map(|&key| description[key].as_str().filter(|name| !name.is_empty()));
    let typed =
        || items(&description["fields"]).find(|own| own["type"] == "esriFieldTypeOID")?["name"].as_str();
    let id_field = named.or_else(typed);
    let mut fields: Vec<Field> = Vec::new();
    for field in items(&description["fields"]).filter_map(field) {
        let mut taken = fields.iter().map(|own| own.name.as_str()).chain(id_field);
        if !taken.any(|name| name.eq_ignore_ascii_case(&field.name)) {
            fields.push(field);
        }
    }
    let varying = apply_subtypes(description, &mut fields);
    let warning = (!varying.is_empty())
        .then(|| format!("the domains of {} depend on the subtype, and are not kept", list(varying)));
    Described { id_field: id_field.map(String::from), fields, warnings: Vec::from_iter(warning) }
}

/// Returns the field for a value that the description does not mention.
pub fn undeclared(name: &str, value: &Value) -> Field {
    Field::new(name, if value.is_number() { FieldKind::Real } else { FieldKind::Text })
}

/// Returns a value as a cell's text. A field that cannot hold the value becomes one of text, so that nothing is lost.
pub fn cell(value: &Value, field: &mut Field) -> String {
    let time = || chrono::DateTime::from_timestamp_millis(whole_number(value)?);
    let typed = match field.kind {
        FieldKind::Integer { .. } => whole_number(value).map(|number| number.to_string()),
        FieldKind::Real => value.as_f64().map(|number| number.to_string()),
        FieldKind::DateTime(zone) => time()
            .map(|time| time.to_rfc3339())
            .or(value.as_str().map(String::from))
            .and_then(|text| zone.spell(&text)),
        FieldKind::Date => time()
            .map(|time| time.date_naive())
            .or_else(|| value.as_str()?.parse().ok())
            .map(|day| day.to_string()),
        _ => None,
    };
    typed.unwrap_or_else(|| {
        field.kind = FieldKind::Text;
        plain_text(value)
    })
}
