//! Writes fixes.json, which lists the proposed fixes for each cause with their edits.

use std::collections::BTreeMap;

use serde::{Serialize, Serializer};
use serde_json::{Value, json};

use crate::data::layer::Shape;
use crate::data::layer::{Field, ShapeKind, Vertex};
use crate::data::schema::Feature;
use crate::engine::checks::Check;
use crate::engine::edit::Edit;
use crate::engine::fixes::Fix;
use crate::engine::index::Model;
use crate::support::error::Result;

#[derive(Serialize)]
struct Record<'a, E> {
    cause: usize,
    title: &'a str,
    safety: &'a str,
    resolves: usize,
    introduces: usize,
    edits: E,
    remark: String,
    confidence: &'a str,
    /// The findings that the fix causes, by check. These and `uncovers` add up to `introduces`.
    harms: BTreeMap<&'static str, usize>,
    /// The faults that were there already, and that the fix brings into view, by check.
    uncovers: BTreeMap<&'static str, usize>,
    /// The command-line option that applies the fix, if it changes a setting instead of a file.
    #[serde(skip_serializing_if = "Option::is_none")]
    setting: Option<String>,
    /// Whether the fix cannot be applied. The remark says why.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    unavailable: bool,
    /// Whether the fix marks the findings as exceptions (correct on the ground) instead of changing a file.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    exception: bool,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Written<'a> {
    Cell { layer: std::borrow::Cow<'static, str>, row: usize, field: &'a str, old: Typed<'a>, new: Typed<'a> },
    Other(Value),
}

/// A cell's JSON value, which is a number if the field is numeric.
#[derive(Serialize)]
#[serde(untagged)]
enum Typed<'a> {
    Number(serde_json::Number),
    Text(Option<&'a str>),
}

/// Serializes an iterator as a JSON array without collecting it, since a fix may have a million edits.
struct OneByOne<I>(I);

impl<I: Iterator<Item: Serialize> + Clone> Serialize for OneByOne<I> {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.clone())
    }
}

fn written<'a>(model: &'a Model, edit: &'a Edit) -> Option<Written<'a>> {
    let feature = edit.data_feature()?;
    let (layer, row) = (feature.layer.code(), feature.row() + 1);
    let fields = &model.tables[feature.layer].layer.fields;
    Some(Written::Other(match edit {
        Edit::Cell { field, old, new, .. } => {
            let field = &fields[*field];
            return Some(Written::Cell {
                layer,
                row,
                field: &field.name,
                old: typed(field, old),
                new: typed(field, new),
            });
        }
        Edit::Reverse { .. } => json!({"layer": layer, "row": row, "reverse": true}),
        Edit::Shape { new, .. } => {
            json!({"layer": layer, "row": row, "geometry": geometry(model, feature, new)})
        }
        Edit::Insert { values, .. } => {
            let cells: serde_json::Map<_, _> = fields
                .iter()
                .zip(&values.cells)
                .map(|(field, value)| (field.name.clone(), json!(typed(field, value))))
                .collect();
            json!({"layer": layer, "insert": {"geometry": geometry(model, feature, &values.shape), "values": cells}})
        }
        Edit::Delete { .. } => json!({"layer": layer, "row": row, "delete": true}),
        Edit::Field { .. } | Edit::Exception { .. } | Edit::Unplaced { .. } | Edit::Allow { .. } => {
            return None;
        }
    }))
}

/// Returns the bytes of fixes.json. `fixes` holds one list per cause, in the order of the causes.
pub fn fixes_json(model: &Model, fixes: &[Vec<Fix>]) -> Result<Vec<u8>> {
    let mut out = b"[".to_vec();
    for (cause, fix) in (1..).zip(fixes).flat_map(|(cause, fixes)| fixes.iter().map(move |fix| (cause, fix)))
    {
        out.extend(if out.len() > 1 { ",\n" } else { "\n" }.bytes());
        let record = Record {
            cause,
            title: &fix.title,
            safety: fix.safety.code(),
            resolves: fix.effect.resolves,
            introduces: fix.effect.introduces,
            edits: OneByOne(fix.edits.iter().filter_map(|edit| written(model, edit))),
            remark: fix.full_remark(),
            confidence: fix.confidence.code(),
            harms: by_code(fix.aftermath.harm.by_check()),
            uncovers: by_code(fix.aftermath.uncovered.by_check()),
            setting: fix.setting(),
            unavailable: !fix.is_available(),
            exception: fix.is_exception(),
        };
        serde_json::to_writer(&mut out, &record)?;
    }
    out.extend(b"\n]\n");
    Ok(out)
}

fn by_code(counts: BTreeMap<Check, usize>) -> BTreeMap<&'static str, usize> {
    counts.into_iter().map(|(check, count)| (check.code(), count)).collect()
}

fn typed<'a>(field: &Field, value: &'a Option<Box<str>>) -> Typed<'a> {
    let number = if field.is_numeric() { value.as_deref().and_then(|text| text.parse().ok()) } else { None };
    number.map_or(Typed::Text(value.as_deref()), Typed::Number)
}

/// Returns a feature's new shape as GeoJSON in WGS 84.
fn geometry(model: &Model, feature: Feature, shape: &Shape) -> Value {
    let layer = &model.tables[feature.layer].layer;
    let Some(crs) = layer.crs.as_ref() else { return Value::Null };
    if shape.is_empty() {
        return Value::Null;
    }
    let run = |part: &[Vertex]| Value::from_iter(part.iter().map(|vertex| json!(crs.to_lonlat(vertex.xy))));
    let (kind, mut members): (&str, Vec<Value>) = match layer.shapes.kind {
        ShapeKind::Point => {
            ("Point", shape.vertices().map(|vertex| json!(crs.to_lonlat(vertex.xy))).collect())
        }
        ShapeKind::Polygon => (
            "Polygon",
            shape.polygons().into_iter().map(|rings| rings.into_iter().map(run).collect()).collect(),
        ),
        _ => ("LineString", shape.parts.iter().map(|part| run(part)).collect()),
    };
    match members.len() {
        1 => json!({"type": kind, "coordinates": members.pop()}),
        _ => json!({"type": format!("Multi{kind}"), "coordinates": members}),
    }
}
