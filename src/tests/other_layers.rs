//! Tests the layers that a project holds but does not check, such as reference layers.

use serde_json::{Value, json};

use super::support::*;
use crate::data::schema::{Feature, LayerId, LayerUse};
use crate::engine::edit::Edits;
use crate::project::Destination;
use crate::project::file::ProjectSpec;
use crate::support::progress::Progress;

#[test]
fn other_layers_are_read_and_kept_but_never_checked_or_edited() {
    let folder = Sketch::default()
        .point(5, [50.0, 20.0], "")
        .road([1, 9, 2, 8], &[[0.0, 0.0], [100.0, 0.0]], "")
        .write();
    let neighbor = Sketch::default().road([9, 1, 8, 2], &[[0.0, 0.0], [100.0, 0.0]], "").write();
    std::fs::copy(neighbor.path().join("roads.geojson"), folder.path().join("neighbor.geojson")).unwrap();
    let path = folder.path().join("project.fishbone");
    let others = json!([
        {"use": "reference", "path": "neighbor.geojson", "roles": {}},
        {"use": "reference", "path": "gone/roads.shp", "roles": {}},
    ]);
    let layers = json!({"points": {"path": "points.geojson"}, "roads": {"path": "roads.geojson"}});
    let file = json!({"format": "fishbone-project", "version": 3, "layers": layers, "other_layers": others});
    std::fs::write(&path, file.to_string()).unwrap();

    let mut project = open_project(ProjectSpec::read(&path).unwrap());
    let (model, reference) = (project.model(), LayerId::Other(0));
    assert_eq!(
        (model.tables.use_of(reference), model.tables[reference].layer.rows),
        (LayerUse::Reference, 1)
    );
    assert_eq!(project.analysis.findings().count(), open_sketch(&folder).analysis.findings().count());
    assert!(project.layer_warnings().iter().any(|warning| warning.contains("roads.shp")));

    let (mut edits, feature) = (Edits::new(model), Feature::new(reference, 0));
    let row = edits.row(feature);
    for outcome in [
        edits.set(feature, 0, "3"),
        edits.reshape(feature, row.shape.reversed()),
        edits.delete(feature),
        edits.insert(reference, row).map(drop),
    ] {
        assert!(outcome.unwrap_err().to_string().contains("neighbor is read-only"));
    }

    project.save(&Destination::default(), &Progress::default()).unwrap();
    let saved: Value = serde_json::from_slice(&std::fs::read(&path).unwrap()).unwrap();
    assert_eq!(saved["other_layers"], others);
}
