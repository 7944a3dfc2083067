//! Writing a point or line layer as new GeoJSON.

use serde_json::{Map, Value, json};

use crate::data::layer::{Layer, ShapeKind};
use crate::support::error::Result;

pub fn collection(layer: &Layer) -> Result<Vec<u8>> {
    let mut out = format!("{{\"type\":\"FeatureCollection\",\"name\":{},\"features\":[", json!(layer.name))
        .into_bytes();
    for row in 0..layer.rows {
        let properties = layer.fields.iter().zip(&layer.columns).map(|(field, column)| {
            let number = column.value(row).filter(|_| field.is_numeric()).and_then(|text| text.parse().ok());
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
