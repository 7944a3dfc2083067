//! Reads and patches GeoJSON. Values are parsed as slices of the file's text, so a save changes only the edited ones.

mod patch;
mod write;

use std::borrow::Cow;
use std::path::Path;

use foldhash::HashMap;
use serde::Deserialize;
use serde::de::{MapAccess, Visitor};
use serde_json::value::RawValue;
pub use write::{collection, geometry};

use super::text::TextFile;
use super::{AssignedByStore, Dataset, InPlace, Save, Store, has_extension, limits};
use crate::data::layer::{ColumnBuilder, Field, FieldKind, Layer, ShapeKind, Shapes, Vertex};
use crate::store::atomic_save::Staging;
use crate::support::error::{Context, Error, Result, bail};
use crate::support::progress::Progress;

#[derive(Debug)]
pub struct Format;

impl Store for Format {
    fn recognises(&self, path: &Path, _: bool) -> Result<bool> {
        Ok(has_extension(path, &["geojson", "json", "geojsonl", "geojsons"]))
    }

    fn read(&self, dataset: &Dataset, _: usize, progress: &Progress) -> Result<Layer> {
        read(&dataset.path, progress)
    }

    fn in_place(&self) -> InPlace {
        InPlace::Always
    }

    fn new_field(&self, _: &Dataset, _: &Layer, wanted: Field) -> Result<Field> {
        Ok(Field::new(wanted.name, wanted.kind))
    }

    fn apply(&self, save: &Save, staging: &mut Staging) -> Result<Vec<AssignedByStore>> {
        patch::stage(save, staging).map(|()| Vec::new())
    }
}

/// A JSON object's members in the order of the file, their values still unparsed.
#[derive(Default)]
struct Object<'a>(Vec<(Cow<'a, str>, &'a RawValue)>);

impl<'de> Deserialize<'de> for Object<'de> {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        #[derive(Deserialize)]
        struct Key<'a>(#[serde(borrow)] Cow<'a, str>);
        struct Members;
        impl<'de> Visitor<'de> for Members {
            type Value = Object<'de>;

            fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
                f.write_str("a GeoJSON object")
            }

            fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> std::result::Result<Object<'de>, A::Error> {
                let mut members = Vec::new();
                while let Some((Key(key), value)) = map.next_entry()? {
                    members.push((key, value));
                }
                Ok(Object(members))
            }
        }
        deserializer.deserialize_map(Members)
    }
}

fn parse<'a, T: Deserialize<'a>>(raw: &'a RawValue) -> Result<T> {
    // serde's own message would quote the value, which may be a subscriber's name.
    serde_json::from_str(raw.get()).map_err(|_| {
        Error::new("a value is of another kind than GeoJSON has there: an object, a list or a text")
    })
}

impl<'a> Object<'a> {
    /// Returns the member called `name`. If the name is repeated, the last one wins, as in other readers.
    fn member(&self, name: &str) -> Option<&'a RawValue> {
        self.0.iter().rfind(|(key, _)| key == name).map(|&(_, value)| value)
    }

    /// Parses the member called `name`. Returns `None` if it is missing or null.
    fn get<T: Deserialize<'a>>(&self, name: &str) -> Result<Option<T>> {
        self.member(name).map_or(Ok(None), parse)
    }
}

struct Document<'a> {
    collection: Object<'a>,
    features: Vec<&'a RawValue>,
    /// The JSON arrays that contain the features. A newline-delimited file has none.
    lists: Vec<&'a RawValue>,
}

impl<'a> Document<'a> {
    /// Parses a feature collection, an array of features, or a sequence of features.
    fn parse(text: &'a str) -> Result<Self> {
        let mut document = Self { collection: Object::default(), features: Vec::new(), lists: Vec::new() };
        if text.trim().is_empty() {
            bail!("it is empty");
        }
        // RFC 8142 puts a record separator before each feature.
        let records = text.trim_end_matches(['\0', '\x1a']).split('\x1e');
        for value in
            records.flat_map(|record| serde_json::Deserializer::from_str(record).into_iter::<&RawValue>())
        {
            let value = value.map_err(|error| Error::new(format!("it is not valid JSON: {error}")))?;
            if value.get().starts_with('[') {
                document.features.extend(parse::<Vec<&RawValue>>(value)?);
                document.lists.push(value);
                continue;
            }
            let object: Object = parse(value)?;
            if object.member("geometryType").is_some() {
                bail!("it mixes Esri JSON with GeoJSON; export it again as one of them");
            } else if let Some(features) = object.get::<Vec<&RawValue>>("features")? {
                document.features.extend(features);
                document.lists.extend(object.member("features"));
                document.collection = object;
            } else {
                document.features.push(value);
            }
        }
        Ok(document)
    }

    fn crs_name(&self) -> Result<Option<String>> {
        let Some(crs) = self.collection.get::<serde_json::Value>("crs")? else { return Ok(None) };
        let named = [&crs["properties"]["name"], &crs["properties"]["code"]]
            .into_iter()
            .find(|name| !name.is_null())
            .unwrap_or(&crs);
        Ok(Some(named.as_str().map_or_else(|| named.to_string(), String::from)))
    }
}

/// Returns a property's text and the field kind that it suggests, or `None` for a null.
fn cell(raw: &RawValue) -> Result<Option<(Cow<'_, str>, FieldKind)>> {
    let text = raw.get();
    Ok(Some(match text.as_bytes()[0] {
        b'n' => return Ok(None),
        b'"' if text.contains('\\') => (parse::<String>(raw)?.into(), FieldKind::Text),
        b'"' => (text[1..text.len() - 1].into(), FieldKind::Text),
        b't' | b'f' => (text.into(), FieldKind::Boolean),
        b'{' | b'[' => (text.into(), FieldKind::Opaque),
        _ if text.parse::<i64>().is_ok() => (text.into(), FieldKind::Integer { bits: 64 }),
        _ => (text.into(), FieldKind::Real),
    }))
}

/// Returns a field kind that can hold values of both kinds.
fn widened(known: FieldKind, seen: FieldKind) -> FieldKind {
    use FieldKind::{Integer, Opaque, Real, Text};
    match (known, seen) {
        _ if known == seen => known,
        (Opaque, _) | (_, Opaque) => Opaque,
        (Integer { .. } | Real, Integer { .. } | Real) => Real,
        _ => Text,
    }
}

fn read(path: &Path, progress: &Progress) -> Result<Layer> {
    let file = TextFile::read(path)?;
    let document = Document::parse(&file.text)?;
    let mut numbers = HashMap::<Cow<str>, usize>::default();
    let (mut names, mut kinds, mut columns) =
        (Vec::new(), Vec::<Option<FieldKind>>::new(), Vec::<ColumnBuilder>::new());
    let mut shapes = Shapes::default();
    let mut repeated = Vec::new();
    let mut identifiers = ColumnBuilder::default();
    let mut has_text_identifier = false;
    let mut read_feature = |row: usize, feature| -> Result<()> {
        let feature: Object = parse(feature)?;
        if feature.member("geometry").is_none() && feature.member("properties").is_none() {
            bail!("it is JSON, but this is not a GeoJSON feature");
        }
        let identifier = feature.member("id").map(cell).transpose()?.flatten();
        has_text_identifier |= matches!(identifier, Some((_, FieldKind::Text)));
        identifiers.push(identifier.as_ref().map(|(text, _)| text.as_ref()));
        let properties = feature.get::<Object>("properties")?.unwrap_or_default();
        for (name, _) in &properties.0 {
            numbers.entry(name.clone()).or_insert_with(|| {
                names.push(name.to_string());
                names.len() - 1
            });
        }
        limits::check_table(document.features.len(), names.len())?;
        kinds.resize(names.len(), None);
        columns.resize_with(names.len(), Default::default);
        for (name, raw) in properties.0.iter().rev() {
            let (field, value) = (numbers[name], cell(raw)?);
            if columns[field].rows() > row {
                repeated.push(row);
                continue;
            }
            columns[field].pad_to(row);
            columns[field].push(value.as_ref().map(|(text, _)| text.as_ref()));
            kinds[field] = kinds[field].into_iter().chain(value.map(|(_, kind)| kind)).reduce(widened);
        }
        let kind = feature
            .get("geometry")?
            .map_or(Ok(ShapeKind::None), |geometry| push_geometry(&geometry, &mut shapes, 0))?;
        shapes.end_row(kind);
        progress.tick(row)
    };
    for (row, &feature) in document.features.iter().enumerate() {
        read_feature(row, feature).at_row(row)?;
    }
    // A numeric feature id is only a row counter, so only text ids become a field.
    let identifier_field = (has_text_identifier && !numbers.contains_key("id")).then_some(names.len());
    if identifier_field.is_some() {
        names.push("id".into());
        kinds.push(None);
        columns.push(identifiers);
    }
    let fields =
        names.into_iter().zip(kinds).map(|(name, kind)| Field::new(name, kind.unwrap_or(FieldKind::Text)));
    let mut layer = Layer::table(fields.collect(), columns, document.features.len()).with_shapes(shapes);
    layer.warn_of_rows(&repeated, "a property is given twice, and its last value was used");
    layer.identifier_field = identifier_field;
    file.describe(&mut layer);
    super::adopt_crs(&mut layer, document.crs_name()?.as_deref().unwrap_or("CRS84"));
    Ok(layer)
}

/// Returns a geometry's kind, and how many levels of arrays enclose its positions.
fn kind_and_depth(geometry: &Object) -> Result<(ShapeKind, usize)> {
    let name = geometry.get::<String>("type")?.unwrap_or_default();
    Ok(match name.trim().to_lowercase().as_str() {
        "point" => (ShapeKind::Point, 0),
        "multipoint" => (ShapeKind::Point, 1),
        "linestring" => (ShapeKind::Line, 1),
        "multilinestring" => (ShapeKind::Line, 2),
        "polygon" => (ShapeKind::Polygon, 2),
        "multipolygon" => (ShapeKind::Polygon, 3),
        _ => bail!("“{name}” is not a GeoJSON geometry type"),
    })
}

/// Parses a bare GeoJSON geometry, outside any feature.
pub(super) fn read_geometry(text: &str) -> Result<(ShapeKind, crate::data::layer::Shape)> {
    let mut shapes = Shapes::default();
    let kind = push_geometry(&serde_json::from_str(text)?, &mut shapes, 0)?;
    shapes.end_row(kind);
    Ok(shapes.stored(0))
}

fn push_geometry(geometry: &Object, shapes: &mut Shapes, nesting: usize) -> Result<ShapeKind> {
    if let Some(members) = geometry.get::<Vec<Object>>("geometries")? {
        if nesting >= limits::GEOMETRY_NESTING {
            bail!("the shape is nested more than {} deep, which is the limit", limits::GEOMETRY_NESTING);
        }
        return members.iter().try_fold(ShapeKind::None, |kind, member| {
            Ok(kind.joined(push_geometry(member, shapes, nesting + 1)?))
        });
    }
    let (kind, depth) = kind_and_depth(geometry)?;
    for part in
        geometry.get("coordinates")?.map_or(Ok(Vec::new()), |coordinates| parts(coordinates, depth))?
    {
        for position in part {
            let numbers =
                parse::<Vec<&RawValue>>(position)?.into_iter().map(number).collect::<Result<Vec<f64>>>()?;
            match numbers[..] {
                [] => {}
                [_] => bail!("a position needs two numbers"),
                [x, y, ..] => shapes.push_vertex(Vertex {
                    xy: [x, y],
                    z: numbers.get(2).copied(),
                    m: numbers.get(3).copied(),
                }),
            }
        }
        shapes.end_part();
    }
    Ok(kind)
}

/// Returns the positions of each part or ring.
fn parts(coordinates: &RawValue, depth: usize) -> Result<Vec<Vec<&RawValue>>> {
    Ok(match depth {
        0 => vec![vec![coordinates]],
        1 => vec![parse(coordinates)?],
        2 => parse(coordinates)?,
        _ => parse::<Vec<Vec<Vec<&RawValue>>>>(coordinates)?.concat(),
    })
}

fn number(raw: &RawValue) -> Result<f64> {
    crate::data::layer::parse_coordinate(raw.get().trim_matches('"'))
        .ok_or_else(|| Error::new("a coordinate is not a number"))
}
