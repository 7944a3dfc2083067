//! Tests reading each file format against results recorded from GDAL and PROJ, and tests reading damaged files.

use std::path::Path;

use serde_json::Value;

use super::support::*;
use crate::data::layer::{Crs, Layer};
use crate::store::formats::{Extent, discover};
use crate::support::error::Result;
use crate::support::progress::Progress;

fn read_all(path: &Path) -> Result<Vec<(String, Result<Layer>)>> {
    let found = discover(path, &Progress::default())?;
    Ok(found
        .datasets
        .iter()
        .map(|dataset| (dataset.name.clone(), dataset.read(Extent::Whole, &Progress::default())))
        .collect())
}

fn differences(layer: &Layer, expected: &Value) -> Vec<String> {
    let mut found = Vec::new();
    // The GDAL that made the list cannot read the rows of the newest geodatabases.
    if expected["count"] != layer.rows && expected["count"] != 0 {
        found.push(format!("{} rows, not {}", layer.rows, expected["count"]));
    }
    for (row, feature) in expected["first"].as_array().into_iter().flatten().enumerate().take(layer.rows) {
        for (name, value) in feature["attrs"].as_object().into_iter().flatten() {
            let kind = expected["fields"]
                .as_array()
                .and_then(|fields| fields.iter().find(|field| field[0] == *name))
                .and_then(|field| field[1].as_str());
            let ours = layer.field_named(name).map(|field| layer.columns[field].text(row));
            let digits = |text: &str| text.chars().filter(char::is_ascii_digit).take(14).collect::<String>();
            let same = ours.is_some_and(|ours| match value {
                _ if kind == Some("Binary") => true,
                Value::Null => ours.is_empty(),
                Value::Number(number) => ours
                    .parse::<f64>()
                    .is_ok_and(|ours| (ours - number.as_f64().unwrap()).abs() <= ours.abs() * 1e-6),
                Value::String(text) if matches!(kind, Some("Date" | "DateTime")) => {
                    digits(ours) == digits(text)
                        || ours.rsplit_once('/').is_some_and(|(day, year)| *text == format!("{year}/{day}"))
                }
                Value::String(text) => ours.trim() == text.trim(),
                other => [other.to_string(), u8::from(*other == true).to_string()].contains(&ours.into()),
            });
            if !same {
                found.push(format!("row {row}, {name}: {ours:?}, not {value}"));
            }
        }
        let wkt = feature["wkt"].as_str().and_then(|wkt| {
            wkt.split('(').find(|part| part.starts_with(|c: char| c == '-' || c.is_ascii_digit()))
        });
        let first: Vec<f64> = wkt
            .into_iter()
            .flat_map(|wkt| wkt.split([' ', ',', ')']).take(2))
            .filter_map(|number| number.parse().ok())
            .collect();
        if let (&[x, y], bounds) = (first.as_slice(), layer.native_bounds()) {
            let outside = x < bounds.min[0] - 1e-3
                || x > bounds.max[0] + 1e-3
                || y < bounds.min[1] - 1e-3
                || y > bounds.max[1] + 1e-3;
            if outside {
                found.push(format!("row {row}: {x} {y} is outside {bounds:?}"));
            }
        }
    }
    found
}

#[test]
#[ignore = "needs ../shared/data"]
fn files_read_as_gdal_reads_them_in_shared_data() {
    let root = shared("data/formats");
    let (mut problems, mut compared) = (Vec::new(), 0);
    for folder in ["gdal", "generated", "pyshp", "nena-templates"].map(|name| root.join(name)) {
        let expected: Value =
            serde_json::from_slice(&std::fs::read(folder.join("expected.json")).unwrap()).unwrap();
        for (file, layers) in expected.as_object().unwrap() {
            let ours = read_all(&folder.join(file.split_inclusive(".zip").next().unwrap()));
            for (name, expected) in
                layers.as_object().unwrap().iter().filter(|(_, layer)| layer["count"].is_number())
            {
                compared += 1;
                match ours.iter().flatten().find(|(ours, _)| ours == name) {
                    Some((_, Ok(layer))) => problems.extend(
                        differences(layer, expected)
                            .iter()
                            .map(|problem| format!("{file} {name}: {problem}")),
                    ),
                    Some((_, Err(error))) if error.to_string().contains("multipatch") => {}
                    Some((_, Err(error))) => problems.push(error.to_string()),
                    None => problems.push(format!("{file} {name}: not listed {:?}", ours.as_ref().err())),
                }
            }
        }
    }
    assert!(problems.is_empty() && compared > 100, "{compared} layers: {problems:#?}");
}

#[test]
#[ignore = "needs ../shared/data"]
fn control_points_project_as_proj_projects_them_in_shared_data() {
    let folder = shared("data/formats/prj");
    for row in read_csv(&folder.join("control_points.csv")) {
        let number = |column: &str| row[column].parse::<f64>().unwrap();
        let wkt = std::fs::read_to_string(folder.join(format!("{}.prj", row["epsg"]))).unwrap();
        for crs in [Crs::parse(&wkt).unwrap(), Crs::from_epsg(row["epsg"].parse().unwrap()).unwrap()] {
            let [lon, lat] = crs.to_lonlat([number("x"), number("y")]).unwrap();
            let off = (lon - number("lon_same_datum")).hypot(lat - number("lat_same_datum"));
            // NAD27 is shifted to WGS 84, by up to about 100 m, and says so.
            let is_nad27 = row["name"].starts_with("NAD27");
            assert!(
                off < if is_nad27 { 1.5e-3 } else { 1e-6 } && crs.warning.is_some() == is_nad27,
                "{}: {off}",
                row["name"]
            );
        }
    }
}

/// A panic fails the test. An error must name the file.
#[test]
#[ignore = "needs GDAL"]
fn damaged_files_give_errors() {
    let (town, mut random) = (in_repository("sample_data/town"), fastrand::Rng::with_seed(3));
    for (ending, options) in [
        ("shp", ""),
        ("gpkg", ""),
        ("geojson", ""),
        ("csv", ""),
        ("xlsx", ""),
        ("shp.zip", ""),
        ("gdb", "-f OpenFileGDB"),
        ("txt", "a fixed-width ALI extract"),
    ] {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join(format!("roads.{ending}"));
        match ending {
            "txt" => std::fs::write(&path, &std::fs::read(town.join("ali.txt")).unwrap()[..513 * 6]).unwrap(),
            _ => {
                _ = ogr2ogr(
                    &path,
                    &town.join("road_centerlines.geojson"),
                    &format!("-limit 6 -nlt MULTILINESTRING {options}"),
                )
            }
        }
        let mut files: Vec<_> = std::fs::read_dir(if path.is_dir() { &path } else { folder.path() })
            .unwrap()
            .map(|entry| entry.unwrap().path())
            .collect();
        files.sort();
        let mut refused = 0;
        for _ in 0..250 {
            let file = random.choice(&files).unwrap();
            let whole = std::fs::read(file).unwrap();
            let mut bytes = whole.clone();
            if random.bool() {
                bytes.truncate(random.usize(..whole.len()))
            } else {
                for _ in 0..4 {
                    bytes[random.usize(..whole.len().min(2000))] =
                        [0, 0x7f, 0xff, random.u8(..)][random.usize(..4)]
                }
            }
            std::fs::write(file, bytes).unwrap();
            let errors = read_all(&path).map_or_else(
                |error| vec![error],
                |layers| layers.into_iter().filter_map(|(_, layer)| layer.err()).collect(),
            );
            for error in errors {
                assert!(error.to_string().contains("roads."), "{error}");
                refused += 1;
            }
            std::fs::write(file, whole).unwrap();
        }
        assert!(refused > 0, "{ending}");
    }
}

#[test]
fn a_lying_header_and_a_zip_bomb_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    let [dbf, bomb] = ["lying.dbf", "bomb.zip"].map(|name| folder.path().join(name));
    let mut bytes = [0; 70];
    bytes[..12].copy_from_slice(&[3, 0, 0, 0, 0x00, 0x00, 0x00, 0x02, 65, 0, 5, 0]);
    (bytes[32], bytes[43], bytes[48], bytes[64]) = (b'A', b'C', 4, b'\r');
    std::fs::write(&dbf, bytes).unwrap();
    let mut zip = zip::ZipWriter::new(std::fs::File::create(&bomb).unwrap());
    zip.start_file("zeros.csv", zip::write::SimpleFileOptions::default()).unwrap();
    std::io::copy(&mut std::io::Read::take(std::io::repeat(b'0'), 70 << 20), &mut zip).unwrap();
    zip.finish().unwrap();
    for (path, cause) in [(dbf, "33,554,432"), (bomb, "unpack")] {
        let error = read_all(&path).and_then(|mut layers| layers.remove(0).1).err().unwrap().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn points_that_a_wrong_coordinate_system_puts_nowhere_come_back_with_the_right_one() {
    use crate::data::layer::{Field, FieldKind, LayerBuilder, ShapeKind};
    let mut builder = LayerBuilder::new("points", vec![Field::new("F", FieldKind::Text)], ShapeKind::Point);
    for xy in [[10.0, 10.0], [20.0, 20.0], [30.0, 5000.0]] {
        builder.push_shape(["x"], &[xy]);
    }
    let mut layer = builder.finish();
    layer.place(&Progress::default()).unwrap();
    assert_eq!((layer.point(2), layer.shape(2).only_position()), (None, Some([30.0, 5000.0])));
    layer.crs = Some(Crs::from_epsg(3857).unwrap());
    layer.place(&Progress::default()).unwrap();
    // In Web Mercator a metre at the equator is 1 / 111,319.49 of a degree.
    assert!((layer.point(2).unwrap()[1] - 5000.0 / 111_319.49).abs() < 1e-6);
}

#[test]
#[ignore = "needs the shared data and GDAL"]
fn the_servers_replies_in_the_shared_data_are_read_as_gdal_reads_them() {
    for page in ["carson/page.json", "columbia/page.json", "cook/count-only.json"] {
        let (path, progress) = (shared(&format!("data/services/{page}")), Progress::default());
        let layer = discover(&path, &progress).unwrap().datasets[0].read(Extent::Whole, &progress).unwrap();
        let records = read_with_gdal(&path);
        assert!(layer.rows > 0 && layer.crs.is_some() && layer.rows == records.len(), "{page}");
        for (row, record) in records.iter().enumerate() {
            for (field, column) in layer.fields.iter().zip(&layer.columns) {
                let (ours, theirs) = (column.text(row), &record[&field.name]);
                let is_near = |a: f64| theirs.parse().is_ok_and(|b: f64| (a - b).abs() <= 1e-12 * a.abs());
                let is_same_day = ours.len() > 10 && ours.get(..10) == theirs.replace('/', "-").get(..10);
                let is_a_time = matches!(field.kind, crate::data::layer::FieldKind::DateTime(_));
                assert!(
                    ours == theirs || ours.parse().is_ok_and(is_near) || (is_a_time && is_same_day),
                    "{page}: {ours:?} and {theirs:?}"
                );
            }
            let shape = super::tools_saved::shape_in(record);
            assert!(layer.shape(row).is_like(&shape), "{page}, row {row}");
        }
    }
}
