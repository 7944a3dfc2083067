//! Reads the shapes of Esri JSON. Circular arcs are kept as the curves of well-known binary.

use serde_json::Value;

use crate::data::geometry::{Xy, nest_rings};
use crate::data::layer::{CurveSpelling, ShapeKind, Shapes, Vertex};
use crate::store::formats::curves::Curve;
use crate::store::formats::limits;
use crate::store::formats::wkb::{self, Run, Style};
use crate::support::error::Result;

/// How much of a shape was kept.
pub enum Kept {
    Exactly,
    /// It has a curve that well-known binary cannot hold, which became straight edges.
    Straightened,
    Nothing,
}

fn xy(position: &Value) -> Option<Xy> {
    Some([position[0].as_f64()?, position[1].as_f64()?])
}

/// Reads the parts of one shape.
struct Reader {
    style: Style,
    is_straightened: bool,
}

impl Reader {
    fn vertex(&self, position: &Value) -> Option<Vertex> {
        let Style { has_z, has_m, .. } = self.style;
        Some(Vertex {
            xy: xy(position)?,
            z: position[2].as_f64().filter(|_| has_z),
            m: position[2 + usize::from(has_z)].as_f64().filter(|_| has_m),
        })
    }

    /// Returns a curve and the vertex that it ends at.
    fn curve(&self, from: Vertex, segment: &Value) -> Option<(Curve, Vertex)> {
        let (letter, values) = segment.as_object()?.iter().next()?;
        let to = self.vertex(&values[0])?;
        let curve = match (letter.as_str(), values[6].as_f64()) {
            ("c", _) => Curve::Through { point: xy(&values[1])?, anticlockwise_if_closed: false },
            ("b", _) => Curve::Bezier([xy(&values[1])?, xy(&values[2])?]),
            ("a", None | Some(1.0)) => {
                Curve::Around { centre: xy(&values[1])?, anticlockwise: values[3].as_f64()? == 0.0 }
            }
            ("a", Some(ratio)) => Curve::Ellipse {
                centre: xy(&values[1])?,
                rotation: values[4].as_f64()?,
                semi_major: values[5].as_f64()?,
                ratio,
                minor: values[2].as_f64()? != 0.0,
                complete: from.xy == to.xy,
            },
            _ => return None,
        };
        Some((curve, to))
    }

    fn run_of_curve(&mut self, from: Vertex, curve: Curve, to: Vertex) -> Run {
        let inner = curve.vertices_between(from, to);
        let is_arc = matches!(curve, Curve::Through { .. } | Curve::Around { .. }) && !inner.is_empty();
        self.is_straightened |= !is_arc && !inner.is_empty();
        let share = |quarters: usize| inner[inner.len() * quarters / 4];
        let between = match curve {
            _ if !is_arc => inner.clone(),
            // One arc that ends where it starts has no direction, so a circle is two.
            _ if from.xy == to.xy => vec![share(1), share(2), share(3)],
            Curve::Through { point, .. } => vec![Vertex { xy: point, ..share(2) }],
            _ => vec![share(2)],
        };
        Run { is_arc, vertices: [vec![from], between, vec![to]].concat() }
    }

    /// Reads a path or a ring as runs of straight edges and of arcs. Each starts where the one before it ends.
    fn runs(&mut self, part: &Value) -> Option<Vec<Run>> {
        let mut runs: Vec<Run> = Vec::new();
        for segment in part.as_array()? {
            let from = runs.last().and_then(|run| run.vertices.last()).copied();
            match runs.last_mut() {
                _ if segment.is_object() => {
                    let (curve, to) = self.curve(from?, segment)?;
                    runs.retain(|run| run.vertices.len() > 1);
                    runs.push(self.run_of_curve(from?, curve, to));
                }
                Some(run) if !run.is_arc => run.vertices.push(self.vertex(segment)?),
                _ => runs.push(Run {
                    is_arc: false,
                    vertices: from.into_iter().chain([self.vertex(segment)?]).collect(),
                }),
            }
        }
        Some(runs)
    }
}

fn push_curved(kind: ShapeKind, parts: &[Vec<Run>], style: Style, shapes: &mut Shapes) -> Result<()> {
    let mut bytes = Vec::new();
    style.write_curves(parts, &mut bytes);
    if kind == ShapeKind::Polygon {
        // The rings are nested as they lie once their arcs are drawn.
        let mut drawn = Shapes::default();
        wkb::push_parts(&bytes, &mut drawn)?;
        drawn.end_row(ShapeKind::Line);
        let rings = Vec::from_iter(
            drawn.stored(0).1.parts.iter().map(|ring| ring.iter().map(|vertex| vertex.xy).collect()),
        );
        bytes.clear();
        style.write_curved_polygons(parts, &nest_rings(&rings), &mut bytes);
    }
    wkb::push_parts(&bytes, shapes)?;
    shapes.end_row_from(kind, &bytes, CurveSpelling::WellKnownBinary);
    Ok(())
}

/// Appends a geometry to `shapes` as one row. `set` is the feature set that it came in.
pub fn push_row(geometry: &Value, set: &Value, shapes: &mut Shapes) -> Result<Kept> {
    let [has_z, has_m] = ["hasZ", "hasM"].map(|name| geometry[name] == true || set[name] == true);
    let mut reader = Reader { style: Style { is_multi: true, has_z, has_m }, is_straightened: false };
    let named = |names: [&str; 2]| names.iter().find_map(|&name| geometry[name].as_array());
    let mut read =
        |parts: &Vec<Value>| parts.iter().map(|part| reader.runs(part)).collect::<Option<Vec<_>>>();
    let lone = |vertex: Vertex| vec![Run { is_arc: false, vertices: vec![vertex] }];
    let (kind, parts) = if let Some(paths) = named(["curvePaths", "paths"]) {
        (ShapeKind::Line, read(paths))
    } else if let Some(rings) = named(["curveRings", "rings"]) {
        (ShapeKind::Polygon, read(rings))
    } else if let Some(points) = geometry["points"].as_array() {
        (ShapeKind::Point, points.iter().map(|point| reader.vertex(point).map(lone)).collect())
    } else {
        // An empty point has null or "NaN" for its x.
        let [x, y, z, m] = ["x", "y", "z", "m"].map(|axis| geometry[axis].as_f64());
        (ShapeKind::Point, Some(Vec::from_iter(x.zip(y).map(|(x, y)| lone(Vertex { xy: [x, y], z, m })))))
    };
    let Some(mut parts) = parts else {
        shapes.end_row(ShapeKind::None);
        return Ok(Kept::Nothing);
    };
    parts.retain(|runs| !runs.is_empty());
    if parts.iter().flatten().any(|run| run.is_arc) {
        push_curved(kind, &parts, reader.style, shapes)?;
    } else {
        for runs in parts {
            for (place, run) in runs.into_iter().enumerate() {
                run.vertices.into_iter().skip(place.min(1)).for_each(|vertex| shapes.push_vertex(vertex));
            }
            shapes.end_part();
        }
        shapes.end_row(kind);
    }
    limits::check_vertices(shapes.vertex_count())?;
    Ok(if reader.is_straightened { Kept::Straightened } else { Kept::Exactly })
}
