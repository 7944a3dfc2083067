//! Reads Esri JSON: the feature sets that ArcGIS servers send, and that ArcGIS's Features To JSON tool writes.

mod fields;
mod geometry;

use std::path::Path;

use foldhash::{HashMap, HashSet};
use serde_json::Value;

use super::text::{TextFile, head_of};
use super::{Dataset, Store, adopt_crs, has_extension, limits};
use crate::data::layer::{ColumnBuilder, Field, Layer, ShapeKind, Shapes};
use crate::support::error::{Context, Error, Result, bail};
use crate::support::progress::Progress;

#[derive(Debug)]
pub struct Format;

impl Store for Format {
    fn recognises(&self, path: &Path, _: bool) -> Result<bool> {
        const ESRIS_NAMES: [&str; 5] =
            ["geometryType", "displayFieldName", "objectIdFieldName", "fieldAliases", "attributes"];
        if !has_extension(path, &["json", "esrijson", "geojson"]) {
            return Ok(false);
        }
        let head = head_of(path)?;
        let has = |name: &str| head.contains(&format!("\"{name}\""));
        Ok(ESRIS_NAMES.into_iter().any(has)
            && !["Feature", "FeatureCollection", "properties"].into_iter().any(has))
    }

    fn read(&self, dataset: &Dataset, _: usize, _: &Progress) -> Result<Layer> {
        let set = parse(&TextFile::read(&dataset.path)?.text)
            .map_err(|error| Error::new(format!("it is not valid JSON: {error}")))?;
        if !set["features"].is_array() {
            bail!("it is Esri JSON with no features, such as a layer's description");
        }
        let mut reader = FeatureReader::new(&set);
        reader.add(&set)?;
        let mut layer = reader.finish();
        if set["exceededTransferLimit"] == true {
            layer.warnings.push("it is only the first page of a server's reply, so features are missing; download the layer from its address instead".into());
        }
        Ok(layer)
    }
}

/// Parses JSON, in which some servers write NaN for a missing number.
pub fn parse(text: &str) -> serde_json::Result<Value> {
    serde_json::from_str(text).or_else(|error| {
        let (mut mended, mut in_text, mut is_escaped) = (text.as_bytes().to_vec(), false, false);
        let mut missing = Vec::new();
        for (at, &byte) in mended.iter().enumerate() {
            in_text ^= byte == b'"' && !is_escaped;
            is_escaped = byte == b'\\' && !is_escaped;
            if !in_text && mended[at..].starts_with(b"NaN") {
                missing.push(at);
            }
        }
        for &at in missing.iter().rev() {
            mended.splice(at..at + 3, *b"null");
        }
        if missing.is_empty() { Err(error) } else { serde_json::from_slice(&mended) }
    })
}

/// Returns a spatial reference as `Crs::parse` takes it.
pub fn crs_name(reference: &Value) -> Option<String> {
    let codes = ["latestWkid", "wkid"].map(|name| reference[name].as_u64().map(|code| code.to_string()));
    let names =
        Vec::from_iter(codes.into_iter().flatten().chain(reference["wkt"].as_str().map(String::from)));
    names.iter().find(|name| crate::data::layer::Crs::parse(name).is_ok()).or(names.first()).cloned()
}

/// Returns a number that has no fraction, which some servers write as 12.0.
pub fn whole_number(value: &Value) -> Option<i64> {
    value.as_i64().or_else(|| {
        value
            .as_f64()
            .filter(|number| number.fract() == 0.0 && number.abs() < 1e15)
            .map(|number| number as i64)
    })
}

/// Returns a feature's value, whatever the letter case of the field's name.
pub fn attribute<'a>(feature: &'a Value, name: &str) -> Option<&'a Value> {
    let attributes = feature["attributes"].as_object()?;
    attributes
        .get(name)
        .or_else(|| attributes.iter().find(|(own, _)| own.eq_ignore_ascii_case(name)).map(|(_, value)| value))
}

/// Builds a layer from one feature set or from many.
pub struct FeatureReader {
    id_field: Option<String>,
    fields: Vec<Field>,
    /// The place of each field, by its name in lowercase.
    places: HashMap<String, usize>,
    columns: Vec<ColumnBuilder>,
    keys: Vec<Option<i64>>,
    shapes: Shapes,
    /// The coordinate system of the layer's extent.
    described_crs: Option<String>,
    /// The coordinate system that came with the features.
    sent_crs: Option<String>,
    warnings: Vec<String>,
    rows_with_straightened_curves: Vec<usize>,
    rows_with_lost_shapes: Vec<usize>,
}

impl FeatureReader {
    /// Starts a layer that has the fields of a layer's description, or of a feature set.
    pub fn new(description: &Value) -> Self {
        let fields::Described { id_field, fields, warnings } = fields::read(description);
        let kind =
            match description["geometryType"].as_str().unwrap_or_default().trim_start_matches("esriGeometry")
            {
                "Point" | "Multipoint" => ShapeKind::Point,
                "Polyline" => ShapeKind::Line,
                "Polygon" => ShapeKind::Polygon,
                _ => ShapeKind::None,
            };
        Self {
            id_field,
            places: fields
                .iter()
                .enumerate()
                .map(|(place, field)| (field.name.to_lowercase(), place))
                .collect(),
            columns: fields.iter().map(|_| ColumnBuilder::default()).collect(),
            fields,
            keys: Vec::new(),
            shapes: Shapes::of_kind(kind),
            described_crs: crs_name(&description["extent"]["spatialReference"]),
            sent_crs: None,
            warnings,
            rows_with_straightened_curves: Vec::new(),
            rows_with_lost_shapes: Vec::new(),
        }
    }

    /// Returns the name of the field that holds the OBJECTID. It becomes the layer's key, and is none of its fields.
    pub fn id_field(&self) -> Option<&str> {
        self.id_field.as_deref()
    }

    /// Adds the features of a feature set.
    pub fn add(&mut self, set: &Value) -> Result<()> {
        let features = set["features"].as_array().map_or(&[][..], Vec::as_slice);
        let of_shapes =
            || features.iter().find_map(|feature| crs_name(&feature["geometry"]["spatialReference"]));
        if let Some(crs) = crs_name(&set["spatialReference"]).or_else(of_shapes)
            && *self.sent_crs.get_or_insert(crs.clone()) != crs
        {
            bail!("its features come in more than one coordinate system");
        }
        for feature in features {
            let row = self.keys.len();
            self.add_values(feature, row).at_row(row)?;
            match geometry::push_row(&feature["geometry"], set, &mut self.shapes).at_row(row)? {
                geometry::Kept::Exactly => {}
                geometry::Kept::Straightened => self.rows_with_straightened_curves.push(row),
                geometry::Kept::Nothing => self.rows_with_lost_shapes.push(row),
            }
            self.keys.push(self.id_field().and_then(|name| whole_number(attribute(feature, name)?)));
        }
        limits::check_table(self.keys.len(), self.fields.len())
    }

    fn add_values(&mut self, feature: &Value, row: usize) -> Result<()> {
        if !feature.is_object() {
            bail!("it is no feature");
        }
        for (name, value) in feature["attributes"].as_object().into_iter().flatten() {
            if value.is_null() || self.id_field().is_some_and(|own| own.eq_ignore_ascii_case(name)) {
                continue;
            }
            let place = *self.places.entry(name.to_lowercase()).or_insert_with(|| {
                self.fields.push(fields::undeclared(name, value));
                self.columns.push(ColumnBuilder::default());
                self.fields.len() - 1
            });
            let column = &mut self.columns[place];
            if column.rows() > row {
                bail!("it has the field {name} twice");
            }
            column.pad_to(row);
            column.push(Some(&fields::cell(value, &mut self.fields[place])));
        }
        Ok(())
    }

    pub fn finish(mut self) -> Layer {
        let rows = self.keys.len();
        let keys: Option<Vec<i64>> = self.keys.iter().copied().collect();
        let keys = keys.filter(|keys| HashSet::from_iter(keys).len() == rows);
        // Ids that are missing or repeated cannot be keys, and are kept as values.
        if let Some(name) = self.id_field.take_if(|_| keys.is_none()) {
            let mut column = ColumnBuilder::default();
            self.keys.iter().for_each(|key| column.push(key.map(|key| key.to_string()).as_deref()));
            self.fields.push(Field::new(name, crate::data::layer::FieldKind::Integer { bits: 64 }));
            self.columns.push(column);
        }
        let mut layer = Layer::table(self.fields, self.columns, rows).with_shapes(self.shapes);
        (layer.keys, layer.key_name) = (keys.unwrap_or_default().into(), self.id_field);
        layer.warnings.extend(self.warnings);
        layer.warn_of_rows(
            &self.rows_with_straightened_curves,
            "a Bézier or elliptic curve is kept as short straight edges",
        );
        layer.warn_of_rows(
            &self.rows_with_lost_shapes,
            "the shape has coordinates that are no numbers, and is left out",
        );
        if let Some(crs) =
            self.sent_crs.or(self.described_crs).filter(|_| layer.shapes.kind != ShapeKind::None)
        {
            adopt_crs(&mut layer, &crs);
        }
        layer
    }
}
