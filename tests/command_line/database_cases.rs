//! Tests what an edit does to the rest of a geodatabase or GeoPackage: related rows, headers, indexes and locks.

use std::time::{Duration, SystemTime};

use crate::support::Folder;

const TABLE: &str = "town.gdb/a00000009.gdbtable";

fn case(name: &str) -> Folder {
    Folder::of_case(&format!("saving/{name}"))
}

#[test]
fn a_key_that_related_rows_point_at_stays_unless_another_row_has_it() {
    let folder = case("gdb-related-key");
    let roads = "edit|town.gdb|--in-place|--layer|Roads";
    for edit in ["--set|NGUID=RCL9", "--set|NGUID=", "--delete"] {
        folder.refuse(&format!("{roads}|--row|1|{edit}"), "rows of Aliases depend on it");
    }
    folder.succeed(&format!("{roads}|--row|1|--set|St_Name=Aspen"));
    folder.succeed(&format!("{roads}|--add|--geometry|LINESTRING(-104 34,-104 34.001)|--set|NGUID=RCL1"));
    let ran = folder.succeed(&format!("{roads}|--row|2|--set|NGUID=RCL2"));
    assert!((ran.printed + &ran.errors).contains("now belong to the other row"));
    folder.succeed(&format!("{roads}|--row|2|--delete"));
}

#[test]
fn a_feature_is_not_moved_away_from_those_that_it_owns() {
    let folder = case("gdb-composite-move");
    let moved = "--in-place|--row|1|--geometry|POINT(-104.31 34.71)";
    folder.refuse(&format!("edit|town.gdb|--layer|Addresses|{moved}"), "Entrances");
    folder.succeed(&format!("edit|town.gdb|--layer|Entrances|{moved}"));
}

#[test]
fn a_new_row_gets_the_default_in_the_tables_definition() {
    let folder = case("gdb-changed-default");
    folder.succeed("edit|town.gdb|--in-place|--add|--geometry|POINT(-104.31 34.71)");
    assert_eq!(folder.layer("town.gdb")["sample"][1]["Status"], 22);
}

#[test]
fn the_header_counts_the_bytes_in_holes() {
    let folder = case("gdb-free-bytes");
    for edit in ["--row|1|--delete", "--add|--geometry|POINT(-104 35)", "--row|1|--set|St_Name=Much Longer"] {
        folder.succeed(&format!("edit|town.gdb|--in-place|{edit}"));
        let table = folder.bytes(TABLE);
        let (mut at, mut in_holes) = (40, 0);
        while at < table.len() {
            let size = i32::from_le_bytes(table[at..at + 4].try_into().unwrap());
            let length = 4 + size.unsigned_abs() as usize;
            in_holes += if size < 0 { length as u64 } else { 0 };
            at += length;
        }
        assert_eq!(table[16..24], in_holes.to_le_bytes(), "{edit}");
    }
}

#[test]
fn the_grid_is_worked_out_again_when_the_first_row_was_no_guide() {
    let folder = case("gdb-first-row-sets-grid");
    for line in ["-104.3 34.7,-104.2998 34.7", "-104.2 34.7,-104.15 34.75"] {
        folder.succeed(&format!("edit|town.gdb|--in-place|--add|--geometry|LINESTRING({line})"));
    }
    let index = folder.bytes("town.gdb/a00000009.spx");
    let entries = u32::from_le_bytes(index[index.len() - 12..][..4].try_into().unwrap());
    assert!((2..775).contains(&entries), "{entries}");
}

#[test]
#[ignore = "needs GDAL"]
fn gdal_finds_text_through_an_index_that_has_line_breaks() {
    let folder = case("gdb-index-line-break");
    folder.succeed("edit|town.gdb|--in-place|--row|205|--set|Name=Pine");
    assert_eq!(folder.gdal("ogrinfo|-q|town.gdb|Streets|-where|Name='Elm'").matches("OGRFeature").count(), 3);
}

#[test]
#[ignore = "needs GDAL"]
fn the_definitions_extent_grows_with_the_tables() {
    let folder = case("gdb-items-extent");
    for point in ["-104 35", "-105 34.8"] {
        folder.succeed(&format!("edit|town.gdb|--in-place|--add|--geometry|POINT({point})"));
    }
    let definition = folder.gdal("ogrinfo|-q|town.gdb|-sql|GetLayerDefinition Points");
    for (edge, expected) in [("<XMin>", -105.0), ("<YMin>", 34.7), ("<XMax>", -104.0), ("<YMax>", 35.0)] {
        let written = definition.split(edge).nth(1).unwrap().split('<').next().unwrap();
        assert!((written.parse::<f64>().unwrap() - expected).abs() < 1e-6, "{edge}{written}");
    }
}

#[test]
fn a_lock_file_blocks_a_save_only_while_it_is_new_or_held() {
    for (name, edit, lock) in [
        ("gdb-free-bytes", "town.gdb|--set|St_Name=Aspen", "town.gdb/_gdb.OLDPC.4120.5532.sr.lock"),
        ("xlsx-totals-row", "msag.xlsx|--set|Low=3", "~$msag.xlsx"),
    ] {
        let folder = case(name);
        let edit = format!("edit|--in-place|--row|1|{edit}");
        let file = std::fs::File::create(folder.path(lock)).unwrap();
        file.set_modified(SystemTime::now() - Duration::from_secs(3 * 3600)).unwrap();
        folder.refuse(&edit, "made 3 hours ago");
        file.set_modified(SystemTime::now() - Duration::from_secs(400 * 24 * 3600)).unwrap();
        file.lock().unwrap();
        folder.refuse(&edit, "made 400 days ago");
        drop(file);
        folder.succeed(&edit);
    }
}

#[test]
fn a_geopackage_row_that_others_depend_on_is_not_deleted() {
    let mapping = "CREATE TABLE gpkgext_relations (base_table_name, base_primary_column, related_table_name,
            related_primary_column, mapping_table_name);
        INSERT INTO gpkgext_relations VALUES ('roads', 'fid', 'photos', 'id', 'aliases');
        CREATE TABLE aliases (base_id INTEGER, related_id INTEGER); INSERT INTO aliases VALUES (1, 5)";
    let linked = |how: &str| {
        format!("CREATE TABLE aliases (road INTEGER REFERENCES {how}); INSERT INTO aliases VALUES (1)")
    };
    let trigger = "CREATE TABLE aliases (road INTEGER); INSERT INTO aliases VALUES (1);
        CREATE TRIGGER tidy AFTER DELETE ON roads BEGIN DELETE FROM aliases WHERE road = old.fid; END";
    for aliases in [
        &linked("roads(fid) ON DELETE CASCADE"),
        &linked("ROADS ON DELETE SET NULL"),
        &linked("roads"),
        mapping,
        trigger,
    ] {
        let folder = case("gpkg-cascade-delete");
        folder.execute("town.gpkg", &format!("DROP TABLE aliases; {aliases}"));
        folder.refuse("edit|town.gpkg|--layer|roads|--row|1|--delete", "aliases");
        folder.succeed("edit|town.gpkg|--layer|roads|--row|2|--delete");
        assert_eq!(folder.query("town.gpkg", "SELECT St_Name FROM roads, aliases"), ["Alder"], "{aliases}");
    }
}

#[test]
fn a_geopackage_key_that_others_follow_is_not_changed_and_an_audit_trail_is_named() {
    let folder = case("gpkg-cascade-delete");
    folder.execute(
        "town.gpkg",
        "CREATE UNIQUE INDEX names ON roads (St_Name); CREATE TABLE audit (name TEXT);
        CREATE TABLE signs (name TEXT REFERENCES roads (St_Name) ON UPDATE CASCADE); INSERT INTO signs VALUES ('Alder');
        CREATE TRIGGER audited AFTER UPDATE ON roads BEGIN INSERT INTO audit VALUES (old.St_Name); END",
    );
    folder.refuse("edit|town.gpkg|--layer|roads|--row|1|--set|St_Name=Aspen", "rows of signs");
    let ran = folder.succeed("edit|town.gpkg|--layer|roads|--row|2|--set|St_Name=Aspen");
    assert!((ran.printed + &ran.errors).contains("rows in audit"));
    let shout = "CREATE TRIGGER shout AFTER UPDATE ON roads BEGIN UPDATE roads SET St_Name = upper(St_Name) WHERE fid = new.fid; END";
    folder.execute("town.gpkg", &format!("DROP TRIGGER audited; {shout}"));
    assert!(
        folder
            .succeed("edit|town.gpkg|--layer|roads|--row|2|--set|St_Name=Oak")
            .errors
            .contains("also set St_Name")
    );
}

#[test]
fn a_shape_of_several_parts_is_refused_where_the_type_has_one() {
    let folder = case("gpkg-wrong-geometry-type");
    let outer = "(-104.3 34.7,-104.2 34.7,-104.2 34.8,-104.3 34.7)";
    let two =
        format!("--geometry|MULTIPOLYGON(({outer}),((-104.5 34.7,-104.4 34.7,-104.4 34.8,-104.5 34.7)))");
    folder.refuse(&format!("edit|town.gpkg|--row|1|{two}"), "several");
    folder.refuse(&format!("edit|town.gpkg|--add|{two}"), "several");
    folder.succeed(&format!("edit|town.gpkg|--row|1|--geometry|MULTIPOLYGON(({outer},(-104.22 34.71,-104.21 34.71,-104.21 34.72,-104.22 34.71)))"));
    let lines = "--geometry|MULTILINESTRING((-104 34,-104 34.1),(-105 34,-105 34.1))";
    case("gpkg-cascade-delete").refuse(&format!("edit|town.gpkg|--layer|roads|--row|1|{lines}"), "several");
}
