//! Tests reading files that other programs write in ways that are easy to misread.

use serde_json::json;

use crate::support::Folder;

fn case(name: &str) -> Folder {
    Folder::of_case(&format!("reading/{name}"))
}

#[test]
fn an_ali_extract_with_no_fields_is_an_error() {
    case("ali-without-fields")
        .refuse("check|--roads|roads.geojson|--ali|ali.geojson|--out|out", "it has no fields");
}

#[test]
fn a_header_is_told_from_a_remark_and_from_a_record() {
    let folder = case("csv-header-guesses");
    folder.write("remark.csv", "# Exported, 2026\nStreet,Low,High\nELM ST,1,9\n");
    folder.write("commas.csv", "Address\n101 Elm St, Apt 2\n103 Elm St, Apt 3\n");
    folder.write("phones.csv", "505-555-0100,821 ELM ST,TAOS\n505-555-0101,823 ELM ST,QUESTA\n");
    folder.write("year.csv", "Street,Low,High,Side,Town,Note,2026\nELM ST,1,9,B,TAOS,x,y\n");
    for (file, count, first_field) in [
        ("hash2.csv", 2, "# of Units"),
        ("remark.csv", 1, "Street"),
        ("onecol.csv", 3, "Address"),
        ("commas.csv", 2, "Address"),
        ("nohead.csv", 2, "Column 1"),
        ("phones.csv", 2, "Column 1"),
        ("year.csv", 1, "Street"),
    ] {
        let layer = folder.layer(file);
        assert_eq!((&layer["count"], &layer["fields"][0]), (&json!(count), &json!(first_field)), "{file}");
    }
    assert!(folder.succeed("inspect|year.csv").errors.contains("holds a number"));
}

#[test]
fn a_comma_means_one_thing_in_both_coordinate_columns() {
    let folder = case("csv-thousands");
    folder.succeed("check|--points|thousands.csv|--points-crs|EPSG:2249|--roads|roads.geojson|--out|out");
    assert!(!folder.text("out/summary.json").contains("probably wrong"));
    folder.write("decimal.csv", "lon;lat;number;street\n-71,115;42,3701;1;Elm St\n");
    assert_eq!(folder.layer("decimal.csv")["bounds"], json!([-71.115, 42.3701, -71.115, 42.3701]));
}

#[test]
fn a_geodatabase_that_miscounts_its_rows_is_read_with_a_warning() {
    let ran = case("gdb-row-count").succeed("inspect|town.gdb");
    assert!(
        ran.errors.contains("its index lists") && ran.printed.contains("\"refused\": []"),
        "{}",
        ran.errors
    );
}

#[test]
fn geojson_from_gdal_has_its_positions_and_identifiers() {
    let folder = case("geojson-from-gdal");
    // PROJ puts (760000, 2960000) of EPSG:2249 at longitude -71.1153.
    for file in ["pts.geojson", "esri.geojson"] {
        assert!((folder.layer(file)["bounds"][0].as_f64().unwrap() + 71.115).abs() < 1e-3, "{file}");
    }
    assert_eq!(folder.layer("rs.geojsonl")["count"], folder.text("rs.geojsonl").matches('\x1e').count());
    assert_eq!(folder.layer("ids.geojson")["sample"][1]["id"], "SSAP-2");
    let before = folder.text("ids.geojson");
    folder.succeed("edit|ids.geojson|--row|2|--set|id=SSAP-9");
    assert_eq!(folder.text("ids.geojson"), before.replace("SSAP-2", "SSAP-9"));
}

#[test]
fn a_generated_column_is_shown_and_cannot_be_typed_into() {
    let folder = case("gpkg-unseen");
    assert_eq!(
        folder.layer("gen.gpkg")["sample"][0]["FullName"],
        folder.query("gen.gpkg", "SELECT FullName FROM pts")[0]
    );
    folder.refuse("edit|gen.gpkg|--row|1|--set|FullName=x", "worked out by the file");
}

#[test]
fn a_mapinfo_layer_is_named_as_one() {
    let folder = case("mapinfo-tab");
    folder.refuse("inspect|pts.tab", "MapInfo");
    folder.refuse("edit|pts.tab|--row|1|--set|!table=x", "MapInfo");
}

#[test]
fn a_county_system_on_nad83_gives_no_warning_about_its_datum() {
    assert!(!case("minnesota-county-datum").succeed("inspect|pts.shp").errors.contains("datum"));
}
