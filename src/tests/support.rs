//! Provides helpers that the tests use to make files, open projects and run outside tools such as GDAL.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::data::geometry::{Ground, Xy};
use crate::data::schema::{Feature, LayerId, Table};
use crate::engine::checks::{Finding, Rate};
use crate::engine::edit::{Edit, Edits};
use crate::engine::findings::{Analysis, causes};
use crate::engine::fixes::{self, Fix};
use crate::project::file::ProjectSpec;
use crate::project::{Project, Request, read_inputs};
use crate::support::progress::Progress;

pub fn in_repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn ogr2ogr(target: &Path, source: &Path, options: &str) -> String {
    let output =
        Command::new("ogr2ogr").args(options.split_whitespace()).args([target, source]).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

pub type Record = BTreeMap<String, String>;

pub fn records(text: &str) -> Vec<Record> {
    csv::Reader::from_reader(text.as_bytes()).deserialize().map(Result::unwrap).collect()
}

pub fn read_csv(path: &Path) -> Vec<Record> {
    records(&std::fs::read_to_string(path).unwrap())
}

/// Every cell and geometry of a file's first layer, as GDAL reads them.
pub fn read_with_gdal(path: &Path) -> Vec<Record> {
    records(&ogr2ogr(
        Path::new("/vsistdout/"),
        path,
        "-f CSV -lco GEOMETRY=AS_WKT --config OGR_XLSX_HEADERS FORCE",
    ))
}

pub fn copy_folder(from: &Path, to: &Path) {
    std::fs::create_dir_all(to).unwrap();
    for entry in std::fs::read_dir(from).unwrap().map(Result::unwrap) {
        let target = to.join(entry.file_name());
        if entry.path().is_dir() {
            copy_folder(&entry.path(), &target)
        } else {
            std::fs::write(target, std::fs::read(entry.path()).unwrap()).unwrap()
        }
    }
}

pub fn project_of(layers: &[(LayerId, &Path)]) -> ProjectSpec {
    let layers =
        layers.iter().map(|&(kind, path)| (kind, Request { path: path.into(), ..Request::default() }));
    ProjectSpec { layers: layers.collect(), ..ProjectSpec::default() }
}

pub fn open_project(project: ProjectSpec) -> Project {
    let (inputs, errors) = read_inputs(&project, &Progress::default());
    assert!(errors.is_empty(), "{errors:?}");
    Project::new(inputs, project, &Progress::default()).unwrap()
}

pub fn open(layers: &[(LayerId, &Path)]) -> Project {
    open_project(project_of(layers))
}

pub fn open_pair(points: &Path, roads: &Path) -> Project {
    open(&[(LayerId::Points, points), (LayerId::Roads, roads)])
}

pub fn cambridge() -> Project {
    open_pair(&shared("data/cambridge/points.csv"), &shared("data/cambridge/roads.geojson"))
}

pub fn guelph() -> Project {
    open_pair(&shared("data/guelph/street_address.csv"), &shared("data/guelph/Streets.shp"))
}

pub fn copy_of_town() -> TempDir {
    let folder = TempDir::new().unwrap();
    copy_folder(&in_repository("sample_data/town"), folder.path());
    folder
}

pub fn open_town(folder: &Path) -> Project {
    use LayerId::*;
    let mut spec = project_of(&[Points, Roads, Msag, Ali].map(|kind| (kind, folder)));
    let boundaries = crate::project::boundaries_at(folder, &Progress::default()).unwrap().0;
    spec.layers.extend((0..).map(Boundary).zip(boundaries));
    open_project(spec)
}

pub fn town() -> Project {
    open_town(&in_repository("sample_data/town"))
}

pub fn cell<'a>(project: &'a Project, layer: LayerId, row: usize, field: &str) -> &'a str {
    let layer = &project.model().tables[layer].layer;
    layer.columns[layer.field_named(field).unwrap()].text(row)
}

pub fn edit_of(project: &Project, layer: LayerId, row: usize, field: &str, value: &str) -> Vec<Edit> {
    let mut edits = Edits::new(project.model());
    edits
        .set(Feature::new(layer, row), project.model().tables[layer].layer.field_named(field).unwrap(), value)
        .unwrap();
    edits.list
}

pub fn set(project: &mut Project, layer: LayerId, row: usize, field: &str, value: &str) {
    project.perform("Edit", edit_of(project, layer, row, field, value));
}

/// The analysis of the same tables, from nothing.
pub fn full_run(analysis: &Analysis) -> Analysis {
    let mut tables = analysis.model.tables.clone();
    for table in analysis.model.tables.iter().filter(|table| table.layer.deleted_rows().is_empty()) {
        // The columns are made again too, so that they hold no trace of the edits.
        for column in &mut tables[table.id].layer.columns {
            let mut fresh = crate::data::layer::ColumnBuilder::default();
            for row in 0..table.layer.rows {
                fresh.push(column.value(row));
            }
            *column = fresh.finish();
        }
    }
    let model =
        crate::engine::index::Model::new(tables, analysis.model.settings.clone(), &Progress::default());
    Analysis::new(model.unwrap(), analysis.exceptions.clone(), &Progress::default()).unwrap()
}

pub fn reasons_on(analysis: &Analysis, feature: Feature) -> Vec<&'static str> {
    analysis.findings_on(feature).iter().map(|finding: &Finding| finding.reason.meaning().code).collect()
}

/// A few points and centerlines in metres, written as GeoJSON. It lies at 60° north, where a degree
/// east is half a degree north, so that measuring in degrees gives wrong answers.
#[derive(Default)]
pub struct Sketch {
    points: Vec<Value>,
    roads: Vec<Value>,
}

impl Sketch {
    pub fn lonlat([east, north]: Xy) -> Xy {
        let [across, up] = [[1e-3, 0.0], [0.0, 1e-3]]
            .map(|[lon, lat]| Ground::at(60.0).distance_m([0.0, 60.0], [lon, 60.0 + lat]) * 1e3);
        [-135.0 + east / across, 60.0 + north / up]
    }

    /// `fields` reads `Name=value;Name=value`, and a later value replaces an earlier one.
    fn feature(kind: &str, coordinates: Value, fields: &str) -> Value {
        let fields = fields.split(';').filter_map(|pair| pair.split_once('='));
        let properties: serde_json::Map<_, _> =
            fields.map(|(name, value)| (name.into(), value.into())).collect();
        json!({"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}})
    }

    /// Adds a point with these fields and no others.
    pub fn bare_point(mut self, at: Xy, fields: &str) -> Self {
        self.points.push(Self::feature("Point", json!(Self::lonlat(at)), fields));
        self
    }

    /// Adds a centerline with these fields and no others.
    pub fn bare_road(mut self, line: &[Xy], fields: &str) -> Self {
        let vertices = line.iter().map(|&xy| json!(Self::lonlat(xy))).collect();
        self.roads.push(Self::feature("LineString", vertices, fields));
        self
    }

    /// Adds a point on Elm Street, with NENA's fields.
    pub fn point(self, number: impl std::fmt::Display, at: Xy, fields: &str) -> Self {
        self.bare_point(at, &format!("Add_Number={number};St_Name=Elm;St_PosTyp=Street;{fields}"))
    }

    /// Adds a block of Elm Street, with NENA's fields.
    pub fn road(self, [a, b, c, d]: [i64; 4], line: &[Xy], fields: &str) -> Self {
        let ranges = format!("FromAddr_L={a};ToAddr_L={b};FromAddr_R={c};ToAddr_R={d}");
        self.bare_road(line, &format!("{ranges};St_Name=Elm;St_PosTyp=Street;{fields}"))
    }

    /// Writes points.geojson and roads.geojson into a new folder.
    pub fn write(self) -> TempDir {
        let folder = TempDir::new().unwrap();
        for (name, features) in [("points.geojson", self.points), ("roads.geojson", self.roads)] {
            let collection = json!({"type": "FeatureCollection", "features": features});
            std::fs::write(folder.path().join(name), collection.to_string()).unwrap();
        }
        folder
    }

    pub fn open(self) -> Project {
        open_sketch(&self.write())
    }
}

pub fn open_sketch(folder: &TempDir) -> Project {
    open_pair(&folder.path().join("points.geojson"), &folder.path().join("roads.geojson"))
}

/// The name of the field that plays a role, such as `from_left`, or a blank.
pub fn field_of<'a>(table: &'a Table, role: &str) -> &'a str {
    let mut roles = table.roles.iter(table.kind());
    roles.find(|(slot, _)| slot.code() == role).map_or("", |(_, field)| table.field_name(field))
}

pub fn percent_matched(project: &Project) -> f64 {
    project.analysis.tally.share(Rate::Points).unwrap().percent
}

/// The fixes of the cause at this place in the table, counting from 0.
pub fn fixes_of_cause(project: &Project, place: usize) -> Vec<Fix> {
    let findings: Vec<Finding> = causes::all(&project.analysis)[place].findings().copied().collect();
    fixes::for_cause(&mut project.analysis.clone(), &findings, &Progress::default())
}

/// What each cause is about, in the order of the table.
pub fn subjects(project: &Project) -> Vec<String> {
    causes::all(&project.analysis).iter().map(|cause| causes::subject(project.model(), &cause.lead)).collect()
}

/// A file of the shared data, for a test that is ignored unless it is asked for.
pub fn shared(path: &str) -> PathBuf {
    let file = in_repository("../shared").join(path);
    assert!(file.exists(), "{} is absent", file.display());
    file
}

/// Runs a script of `tests/judges` in the Python that has GDAL and openpyxl, and returns what it prints.
pub fn judge(script: &str, arguments: &[&Path]) -> String {
    let python = std::env::var_os("FISHBONE_PYTHON").unwrap_or("/usr/bin/python3".into());
    let output = Command::new(python)
        .arg(in_repository("tests/judges").join(script))
        .args(arguments)
        .output()
        .unwrap();
    assert!(output.status.success(), "{script} {arguments:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// One layer as a project with no checks, to be saved into its own file.
pub fn open_for_editing(
    dataset: &crate::store::formats::Dataset,
) -> crate::support::error::Result<(Project, LayerId)> {
    use crate::data::layer::ShapeKind;
    let progress = Progress::default();
    let id = match dataset.read(crate::store::formats::Extent::Sample, &progress)?.shapes.kind {
        ShapeKind::Point => LayerId::Points,
        ShapeKind::Line => LayerId::Roads,
        ShapeKind::Polygon => LayerId::Boundary(0),
        ShapeKind::None | ShapeKind::Mixed => LayerId::Msag,
    };
    let mut input = crate::project::Input::read(id, dataset.clone(), &progress)?;
    input.prepare(&progress)?;
    let mut spec = ProjectSpec::default();
    spec.settings
        .switched_off
        .extend(crate::engine::checks::Check::ALL.iter().map(|check| check.code().to_owned()));
    let mut project = Project::new(vec![input.interpreted_alone()], spec, &progress)?;
    project.choose_to_save_into(&dataset.path);
    Ok((project, id))
}
