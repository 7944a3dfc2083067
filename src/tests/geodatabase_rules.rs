//! Tests the values that a geodatabase fills in itself, and the refusal of edits that only ArcGIS may make.

use std::path::PathBuf;

use tempfile::TempDir;

use super::saving::save;
use super::support::*;
use crate::data::layer::Shape;
use crate::data::schema::Feature;
use crate::data::schema::LayerId::Points;
use crate::engine::edit::Edits;
use crate::engine::tools;
use crate::project::{Destination, Project};
use crate::store::formats::{Dataset, discover};
use crate::support::error::Kind;
use crate::support::progress::Progress;

struct Geodatabase {
    folder: TempDir,
    points: Dataset,
    /// A text field that has no domain.
    field: String,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Change {
    Value,
    Move,
    Insert,
    Delete,
}
use Change::*;

impl Geodatabase {
    fn new() -> Self {
        Self::of_case("domains", "a.gdb")
    }

    fn of_case(case: &str, file: &str) -> Self {
        let folder = TempDir::new().unwrap();
        copy_folder(&in_repository(&format!("tests/fixtures/saving/{case}")), folder.path());
        let points = discover(&folder.path().join(file), &Progress::default()).unwrap().datasets.remove(0);
        let layer = points.read(crate::store::formats::Extent::Whole, &Progress::default()).unwrap();
        let is_free_text = |field: &&crate::data::layer::Field| {
            field.kind == crate::data::layer::FieldKind::Text && field.allowed.is_none()
        };
        let field = layer.fields.iter().find(is_free_text).unwrap().name.clone();
        Self { folder, points, field }
    }

    /// Puts XML at the start of the points' definition, or adds it as an item of its own. POINTS and FIELD stand for their names.
    fn with(self, xml: &str) -> Self {
        let xml = xml.replace("POINTS", &self.points.name).replace("FIELD", &self.field);
        let (mut items, id) =
            open_for_editing(&Dataset { name: "GDB_Items".into(), ..self.points.clone() }).unwrap();
        let layer = &items.model().tables[id].layer;
        let definition = layer.field_named("Definition").unwrap();
        let own = layer.live_rows().find(|&row| cell(&items, id, row, "Name") == self.points.name).unwrap();
        let mut edits = Edits::new(items.model());
        if xml.starts_with("<DE") {
            let item = tools::add_feature(&mut edits, id, Shape::default()).unwrap();
            edits.set(item, definition, &xml).unwrap();
        } else {
            let old = layer.columns[definition].text(own);
            edits
                .set(
                    Feature::new(id, own),
                    definition,
                    &old.replacen("<CatalogPath>", &format!("{xml}<CatalogPath>"), 1),
                )
                .unwrap();
        }
        items.perform("Edit", edits.list);
        save(&mut items).unwrap();
        self
    }

    fn changed(&self, change: Change) -> Project {
        let mut project = open_for_editing(&self.points).unwrap().0;
        let mut edits = Edits::new(project.model());
        match change {
            Value => edits.set(
                Feature::point(0),
                project.model().points().layer.field_named(&self.field).unwrap(),
                "Z",
            ),
            Move => edits.move_point(0, [-71.2, 42.3]),
            Insert => tools::add_point(&mut edits, [-71.2, 42.3], None).map(drop),
            Delete => edits.delete(Feature::point(0)),
        }
        .unwrap();
        project.perform("Edit", edits.list);
        project
    }

    /// Saves the edits as a copy, and returns its list of changes.
    fn keep(&self, project: &mut Project) -> PathBuf {
        let destination = Destination {
            folder: Some(self.folder.path().into()),
            copies_only: true,
            ..Destination::default()
        };
        project.save(&destination, &Progress::default()).unwrap();
        project.source(Points).unwrap().dataset.path.with_extension("changes.csv")
    }
}

fn attribute_rule(more: &str) -> String {
    format!("<AttributeRules><AttributeRule><Name>Own</Name>{more}</AttributeRule></AttributeRules>")
}

#[test]
fn a_rule_refuses_the_edits_that_it_concerns_and_they_can_be_kept() {
    let on = |event| format!("<TriggeringEvents><String>esriARTE{event}</String></TriggeringEvents>");
    let key = |role| {
        format!(
            "<RelationshipClassKey><ObjectKeyName>FIELD</ObjectKeyName><KeyRole>esriRelKeyRoleOrigin{role}</KeyRole></RelationshipClassKey>"
        )
    };
    let relationship = format!(
        "<DERelationshipClassInfo><Name>Own</Name><OriginClassNames><Name>POINTS</Name></OriginClassNames>\
         <DestinationClassNames><Name>POINTS</Name></DestinationClassNames>{}{}</DERelationshipClassInfo>",
        key("Primary"),
        key("Foreign")
    );
    let member = "<ControllerMemberships><ControllerMembership><TopologyName>Own</TopologyName></ControllerMembership></ControllerMemberships>";
    let network = "<DENetworkDataset><Name>Own</Name><Source><Name>POINTS</Name></Source><Expression>[FIELD]</Expression></DENetworkDataset>";
    let cases: [(&str, &[Change], &str); 10] = [
        (member, &[Move, Insert, Delete], "topology or network Own"),
        (
            "<DETopology><Name>Own</Name><FeatureClassNames><Name>POINTS</Name></FeatureClassNames></DETopology>",
            &[Move, Insert, Delete],
            "Own",
        ),
        (
            "<DETopology><Name>Own</Name><FeatureClassNames><Name>Other</Name></FeatureClassNames></DETopology>",
            &[],
            "",
        ),
        (network, &[Value, Move, Insert, Delete], "Own"),
        (&attribute_rule(&on("Insert")), &[Insert], "attribute rule “Own”"),
        (&attribute_rule(&on("Update")), &[Value, Move], "attribute rule"),
        (&attribute_rule(&(on("Delete") + "<IsEnabled>false</IsEnabled>")), &[], ""),
        ("<ReplicaTracked>true</ReplicaTracked>", &[Value, Move, Insert, Delete], "replica"),
        ("<IsArchived>true</IsArchived>", &[Value, Move, Insert, Delete], "archived"),
        (&relationship, &[Delete], "row 1"),
    ];
    for (xml, refused, cause) in cases {
        for change in [Value, Move, Insert, Delete] {
            let geodatabase = Geodatabase::new().with(xml);
            let mut project = geodatabase.changed(change);
            let outcome = save(&mut project);
            assert_eq!(outcome.is_err(), refused.contains(&change), "{xml} {change:?} {outcome:?}");
            if let Err(error) = outcome {
                assert!(error.to_string().contains(cause) && error.to_string().contains("a.gdb"), "{error}");
                assert!(!read_csv(&geodatabase.keep(&mut project)).is_empty());
            }
        }
    }
}

#[test]
fn a_lock_or_an_outside_change_refuses_a_save() {
    let geodatabase = Geodatabase::new();
    let [mut first, mut second] = [Value, Move].map(|change| geodatabase.changed(change));
    let lock = geodatabase.points.path.join("_gdb.GIS-PC.4120.7788.sr.lock");
    std::fs::write(&lock, "").unwrap();
    assert!(save(&mut first).unwrap_err().to_string().contains("GIS-PC"));
    std::fs::remove_file(lock).unwrap();
    save(&mut first).unwrap();
    assert_eq!(save(&mut second).unwrap_err().kind, Kind::ChangedOutside);
    save(&mut second.reloaded(&Progress::default()).unwrap().0).unwrap();
    let both = open_for_editing(&geodatabase.points).unwrap().0;
    assert_eq!(cell(&both, Points, 0, &geodatabase.field), "Z");
    assert!(
        crate::data::geometry::distance_m(both.model().points().layer.point(0).unwrap(), [-71.2, 42.3])
            < 0.01
    );
}

#[test]
fn the_editor_of_a_changed_row_is_tracked() {
    let geodatabase = Geodatabase::new()
        .with("<EditorTrackingEnabled>true</EditorTrackingEnabled><EditorFieldName>FIELD</EditorFieldName>");
    let mut project = geodatabase.changed(Move);
    let before = [0, 1].map(|row| cell(&project, Points, row, &geodatabase.field).to_owned());
    save(&mut project).unwrap();
    let user = std::env::var("USERNAME").or(std::env::var("USER")).unwrap_or("Fishbone".into());
    for project in [project, open_for_editing(&geodatabase.points).unwrap().0] {
        assert_eq!([0, 1].map(|row| cell(&project, Points, row, &geodatabase.field)), [&user, &before[1]]);
    }
}

#[test]
fn the_room_of_old_records_is_used_again() {
    let geodatabase = Geodatabase::new();
    let mut project = open_for_editing(&geodatabase.points).unwrap().0;
    let sizes = ["A", "B", "C", "D", "E"].map(|value| {
        set(&mut project, Points, 0, &geodatabase.field, value);
        save(&mut project).unwrap();
        geodatabase.points.files()[0].metadata().unwrap().len()
    });
    assert_eq!(sizes[1], sizes[4]);
}

#[test]
fn a_new_row_has_its_subtypes_defaults_but_for_what_was_typed() {
    let subtype = |code: u8, default: &str| {
        format!(
            "<Subtype><SubtypeCode>{code}</SubtypeCode><FieldInfos><SubtypeFieldInfo><FieldName>St_Name</FieldName>\
             <DefaultValue>{default}</DefaultValue></SubtypeFieldInfo></FieldInfos></Subtype>"
        )
    };
    let geodatabase = Geodatabase::of_case("gdb-changed-default", "town.gdb").with(&format!(
        "<SubtypeFieldName>Status</SubtypeFieldName><DefaultSubtypeCode>1</DefaultSubtypeCode><Subtypes>{}{}</Subtypes>",
        subtype(1, "Public"),
        subtype(2, "Private")
    ));
    let project = open_for_editing(&geodatabase.points).unwrap().0;
    let [name, status] = [0, 1];
    let cases: [(&[(usize, &str)], _); 3] = [
        (&[], ["Public", "1"]),
        (&[(status, "2")], ["Private", "2"]),
        (&[(name, "Public"), (status, "2")], ["Public", "2"]),
    ];
    for (typed, expected) in cases {
        let mut edits = Edits::new(project.model());
        let added = tools::add_feature(&mut edits, Points, Shape::default()).unwrap();
        for &(field, value) in typed {
            edits.set(added, field, value).unwrap();
        }
        assert_eq!([name, status].map(|field| edits.cell(added, field)), expected);
    }
}

#[test]
#[ignore = "needs GDAL"]
fn a_value_that_linked_annotation_shows_is_left_to_arcgis() {
    let mut geodatabase = Geodatabase::of_case("gdb-composite-move", "town.gdb");
    for sql in [
        "ALTER TABLE Entrances ADD COLUMN TextString VARCHAR",
        "UPDATE Entrances SET TextString = 'N ALDER ST'",
    ] {
        let dialect = if sql.starts_with("UPDATE") { "SQLite" } else { "OGRSQL" };
        let mut command = std::process::Command::new("ogrinfo");
        assert!(
            command
                .arg(&geodatabase.points.path)
                .args(["-dialect", dialect, "-sql", sql])
                .output()
                .unwrap()
                .status
                .success()
        );
    }
    geodatabase.points.name = "Entrances".into();
    geodatabase = geodatabase.with("<FeatureType>esriFTAnnotation</FeatureType>");
    let addresses = Dataset { name: "Addresses".into(), ..geodatabase.points.clone() };
    let saved = |field: &str, value: &str| {
        let mut project = open_for_editing(&addresses).unwrap().0;
        set(&mut project, Points, 0, field, value);
        save(&mut project)
    };
    assert!(saved("St_Name", "Aspen").unwrap_err().to_string().contains("St_Name, which they show"));
    assert!(saved("Add_Number", "14").unwrap()[1].contains("annotation in Entrances was not updated"));
}

#[test]
fn a_row_restored_from_a_backup_keeps_its_object_id() {
    for (case, file) in
        [("gdb-free-bytes", "town.gdb"), ("gpkg-composite-key", "pk.gpkg"), ("domains", "a.gpkg")]
    {
        for is_reopened in [false, true] {
            let dataset = Geodatabase::of_case(case, file);
            let (mut project, id) = open_for_editing(&dataset.points).unwrap();
            let rows = |project: &Project| {
                let layer = &project.model().tables[id].layer;
                Vec::from_iter(
                    layer.live_rows().map(|row| (layer.key(row), layer.columns[0].text(row).to_owned())),
                )
            };
            let before = rows(&project);
            let mut edits = Edits::new(project.model());
            edits.delete(Feature::new(id, 0)).unwrap();
            project.perform("Delete", edits.list);
            save(&mut project).unwrap();
            if is_reopened {
                project = open_for_editing(&dataset.points).unwrap().0;
            }
            let backup = crate::store::backup::list(&dataset.points).remove(0);
            project.perform("Restore", project.restoration(id, &backup, &Progress::default()).unwrap().edits);
            save(&mut project).unwrap();
            assert_eq!(rows(&open_for_editing(&dataset.points).unwrap().0), before, "{file}");
        }
    }
}
