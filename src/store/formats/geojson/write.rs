//! Writes a layer as a new GeoJSON file, and single shapes as GeoJSON geometries.

use serde_json::{Map, Value, json};

use crate::data::layer::{Layer, Shape, ShapeKind, Vertex};
use crate::support::error::Result;

pub fn collection(layer: &Layer) -> Result<Vec<u8>> {
    let mut out = format!("{{\"type\":\"FeatureCollection\",\"name\":{},\"features\":[", json!(layer.name))
        .into_bytes();
    for row in 0..layer.rows {
        let properties = layer.fields.iter().zip(&layer.columns).map(|(field, column)| {
            let number =
                if field.is_numeric() { column.value(row).and_then(|text| text.parse().ok()) } else { None };
            (field.name.clone(), number.map_or_else(|| json!(column.value(row)), Value::Number))
        });
        let geometry = match (layer.shapes.kind, layer.vertices(row)) {
            (_, []) => Value::Null,
            (ShapeKind::Line, vertices) => json!({"type": "LineString", "coordinates": vertices}),
            (_, vertices) => json!({"type": "Point", "coordinates": vertices[0]}),
        };
        out.extend(if row == 0 { "\n" } else { ",\n" }.bytes());
        serde_json::to_writer(
            &mut out,
            &json!({"type": "Feature", "properties": properties.collect::<Map<_, _>>(), "geometry": geometry}),
        )?;
    }
    out.extend(b"\n]}\n");
    Ok(out)
}

/// Returns a shape as a GeoJSON geometry. With `is_multi`, even a single-part shape gets a Multi type.
pub fn geometry(kind: ShapeKind, shape: &Shape, is_multi: bool) -> Value {
    let position = |vertex: &Vertex| {
        json!(Vec::from_iter(vertex.xy.into_iter().chain(vertex.z).chain(vertex.z.and(vertex.m))))
    };
    let run = |vertices: &[Vertex]| Value::from_iter(vertices.iter().map(position));
    let (name, mut members): (&str, Vec<Value>) = match kind {
        ShapeKind::Point => ("Point", shape.vertices().map(position).collect()),
        ShapeKind::Polygon => (
            "Polygon",
            shape.polygons().into_iter().map(|rings| rings.into_iter().map(run).collect()).collect(),
        ),
        ShapeKind::Line | ShapeKind::Mixed | ShapeKind::None => {
            ("LineString", shape.parts.iter().map(|part| run(part)).collect())
        }
    };
    match members.len() {
        0 => Value::Null,
        1 if !is_multi => json!({"type": name, "coordinates": members.remove(0)}),
        _ => json!({"type": format!("Multi{name}"), "coordinates": members}),
    }
}
