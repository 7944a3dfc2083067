//! Finds, reads and writes a table column that holds geometry as GeoJSON or well-known text, as open-data portals
//! export it. A table with such a column becomes a layer of shapes.

use super::{geojson, wkt};
use crate::data::layer::{Crs, Layer, Shape, ShapeKind, Shapes};
use crate::support::error::Result;

fn is_geojson(text: &str) -> bool {
    text.trim_start().starts_with('{')
}

pub fn read(text: &str) -> Result<(ShapeKind, Shape)> {
    if is_geojson(text) { geojson::read_geometry(text) } else { wkt::read(text) }
}

/// Returns a shape as text, in the same format as `like`, another cell of the column.
pub fn write(kind: ShapeKind, shape: &Shape, like: &str) -> String {
    if shape.is_empty() {
        String::new()
    } else if is_geojson(like) {
        geojson::geometry(kind, shape, like.contains("\"Multi")).to_string()
    } else {
        wkt::write(kind, shape)
    }
}

/// Finds the first column in which most values are shapes.
fn find(layer: &Layer) -> Option<usize> {
    const VALUES_JUDGED: usize = 20;
    let has_latitude = layer.fields.iter().any(|field| field.name.to_lowercase().starts_with("lat"));
    (0..layer.fields.len()).find(|&field| {
        let values: Vec<&str> = layer.columns[field].filled().take(VALUES_JUDGED).collect();
        let shapes =
            values.iter().filter(|value| value.ends_with([')', '}'])).filter_map(|value| read(value).ok());
        // Prefer latitude and longitude columns to projected points in an unknown coordinate system.
        let is_usable = |(kind, shape): &(ShapeKind, Shape)| {
            let is_in_degrees =
                shape.vertices().all(|vertex| vertex.xy[0].abs() <= 180.0 && vertex.xy[1].abs() <= 90.0);
            !shape.is_empty() && (is_in_degrees || *kind != ShapeKind::Point || !has_latitude)
        };
        2 * shapes.filter(is_usable).count() > values.len()
    })
}

/// Gives a table the shapes in its shape column, if it has one. The column stays, and only saving changes it.
pub fn adopt(mut layer: Layer) -> Layer {
    let Some(field) = find(&layer) else { return layer };
    let (mut shapes, mut unreadable) = (Shapes::default(), Vec::new());
    for row in 0..layer.rows {
        let text = layer.columns[field].text(row);
        let (kind, shape) = read(text).unwrap_or_else(|_| {
            unreadable.extend((!text.trim().is_empty()).then_some(row));
            (ShapeKind::None, Shape::default())
        });
        for part in shape.parts {
            part.into_iter().for_each(|vertex| shapes.push_vertex(vertex));
            shapes.end_part();
        }
        shapes.end_row(kind);
    }
    let problem =
        format!("{} is not a shape that can be read, so the row has none", layer.fields[field].name);
    layer.warn_of_rows(&unreadable, &problem);
    if layer.columns[field].filled().next().is_some_and(is_geojson) {
        layer.crs = Some(Crs::wgs84());
    }
    std::sync::Arc::make_mut(&mut layer.fields)[field].is_computed = true;
    layer.shape_field = Some(field);
    layer.with_shapes(shapes)
}
