//! Tests that no subscriber's name or number reaches a message, a report or the log, whatever form the ALI extract has.

use crate::support::Folder;

const SECRETS: [&str; 6] = ["QUIXOTE", "ZEBUL", "5550100", "555-0100", "5550101", "555-0101"];
const HEADER: [&str; 5] = ["TN", "Subscriber", "HouseNumber", "Street", "Community"];
const RECORDS: [[&str; 5]; 2] = [
    ["5055550100", "ZEBULÓN QUIXOTE", "215", "ELM ST", "JUNIPER"],
    ["505-555-0101", "QUIXOTE ZEBULÓN", "821", "NOWHERE LN", "JUNIPER"],
];

fn windows_1252(text: &str) -> Vec<u8> {
    encoding_rs::WINDOWS_1252.encode(text).0.into()
}

fn text_tables() -> Vec<(&'static str, Vec<u8>)> {
    let lines = |delimiter: &str| RECORDS.map(|record| record.join(delimiter) + "\r\n").concat();
    let csv = format!("{}\r\n{}", HEADER.join(","), lines(","));
    let fixed = RECORDS.map(|[_, name, number, street, town]| {
        format!("I5055550100{number:16}{street:66}{town:32}NM{:60}{name:325}\n", "")
    });
    let features = RECORDS.map(|record| {
        let properties: serde_json::Map<_, _> =
            HEADER.iter().zip(record).map(|(name, value)| (name.to_string(), value.into())).collect();
        serde_json::json!({"type": "Feature", "geometry": null, "properties": properties}).to_string()
    });
    vec![
        ("csv", csv.clone().into()),
        ("csv", windows_1252(&csv)),
        ("csv", [0xfeff].into_iter().chain(csv.encode_utf16()).flat_map(u16::to_le_bytes).collect()),
        ("csv", [csv.as_bytes(), &windows_1252(&lines(","))].concat()),
        ("csv", format!("Extract for ZEBULÓN QUIXOTE 5055550100\n\n{csv}").into()),
        ("csv", format!("{csv}5055550100,ZEBULÓN QUIXOTE\n").into()),
        ("csv", format!("{csv}5055550100,QUIXOTE, ZEBULÓN,215,ELM ST,JUNIPER\n").into()),
        ("csv", format!("{csv}5055550100,\"QUIXOTE,215,ELM ST,JUNIPER\n{}", lines(",")).into()),
        ("csv", lines(",").into()),
        ("csv", "Name,Number,Street\nZEBULÓN QUIXOTE,215,ELM ST\nZEBULÓN QUIXOTE JR,217,ELM ST\n".into()),
        (
            "csv",
            "ZEBULÓN QUIXOTE,215 ELM ST,JUNIPER,NM,RESD,A\nANNE QUIXOTE,9 OAK ST,TAOS,CO,BUSN,B\n".into(),
        ),
        ("txt", windows_1252(&lines("\t"))),
        ("txt", csv.clone().into()),
        ("txt", lines("  ").into()),
        ("txt", windows_1252(&fixed.concat())),
        ("txt", format!("{}I5055550100 QUIXOTE\n", fixed.concat()).into()),
        ("geojson", format!("[{}]", features.join(",")).into()),
        ("geojson", windows_1252(&features.join("\n"))),
        ("geojson", format!(r#"[{},{{"properties":"ZEBULON QUIXOTE"}}]"#, features[0]).into()),
        ("geojson", r#"["ZEBULON QUIXOTE 5055550100"]"#.into()),
    ]
}

fn workbook(rows: &[&[&str]]) -> Vec<u8> {
    let mut book = rust_xlsxwriter::Workbook::new();
    book.add_worksheet().write_row_matrix(0, 0, rows.iter().map(|row| row.iter().copied())).unwrap();
    book.save_to_buffer().unwrap()
}

/// Runs every subcommand that takes an extract, and searches all that they print and write.
/// Returns whether the extract could be checked.
fn assert_nothing_leaks(folder: &Folder, file: &str) -> bool {
    let layers = format!("--roads|road_centerlines.geojson|--msag|msag.csv|--ali|{file}");
    let mut everything = String::new();
    let mut is_checked = false;
    // A list keeps its own columns, unless something shows that they are subscribers'.
    let is_a_plain_list = file.ends_with(".csv") && folder.bytes(file).starts_with(b"Name,");
    let locating =
        (!is_a_plain_list).then(|| format!("locate|--roads|road_centerlines.geojson|--list|{file}"));
    for arguments in locating.into_iter().chain([
        format!("check|{layers}|--fixes|--out|out|--format|html,geojson,gpkg,shp"),
        format!("fix|{layers}"),
        format!("check|--roads|road_centerlines.geojson|--msag|{file}|--out|out"),
        format!("inspect|{file}"),
        format!("msag|{file}"),
        format!("msag|{file}|--near-duplicates"),
        format!("rename|{layers}|--from|Elm St|--to|Linden St"),
        format!("names|{layers}|Elm Ct"),
        format!("edit|{file}|--row|1|--set|Unknown=1"),
        format!("edit|{file}|--row|1|--set|HouseNumber=217|--out|copy"),
    ]) {
        let ran = folder.run(&arguments);
        assert!(matches!(ran.code, Some(0 | 2)), "{arguments}: {}", ran.errors);
        is_checked |= arguments.contains("--fixes") && ran.code == Some(0);
        everything += &(ran.printed + &ran.errors);
    }
    for inside in ["out", ".home", "copy", "."] {
        let is_ours = |name: &String| ["out", ".home"].contains(&inside) || name.ends_with("changes.csv");
        for name in folder.names(inside).into_iter().filter(is_ours) {
            everything += &folder.text(&format!("{inside}/{name}"));
        }
    }
    assert!(everything.contains("INFO Fishbone"), "the log was not searched");
    for line in everything.lines() {
        assert!(!SECRETS.iter().any(|secret| line.contains(secret)), "{file}: {line}");
    }
    is_checked
}

/// The town's first few centerlines and its MSAG, so that each run is quick.
fn small_town() -> Folder {
    let folder = Folder::copy_of("sample_data/town");
    let mut roads: serde_json::Value =
        serde_json::from_slice(&folder.bytes("road_centerlines.geojson")).unwrap();
    roads["features"].as_array_mut().unwrap().truncate(20);
    folder.write("road_centerlines.geojson", roads.to_string());
    folder
}

#[test]
fn text_files_and_workbooks_name_no_subscriber() {
    let mut extracts = text_tables();
    extracts.push(("xlsx", workbook(&[&["For ZEBULÓN QUIXOTE"], &HEADER, &RECORDS[0], &RECORDS[1]])));
    extracts.push(("xlsx", workbook(&[&RECORDS[0], &RECORDS[1]])));
    let mut checked = 0;
    for (ending, bytes) in extracts {
        let (folder, file) = (small_town(), format!("extract.{ending}"));
        folder.write(&file, bytes);
        checked += usize::from(assert_nothing_leaks(&folder, &file));
    }
    assert!(checked >= 10, "{checked}");
}

#[test]
#[ignore = "needs GDAL"]
fn databases_name_no_subscriber() {
    for (file, format) in
        [("extract.dbf", "ESRI Shapefile"), ("extract.gpkg", "GPKG"), ("extract.gdb", "OpenFileGDB")]
    {
        let folder = small_town();
        folder.write(
            "source.csv",
            String::from_utf8(text_tables().remove(0).1).unwrap().replace("HouseNumber", "HouseNum"),
        );
        folder.gdal(&format!("ogr2ogr|-f|{format}|{file}|source.csv"));
        std::fs::write(folder.path("source.csv"), "").unwrap();
        assert!(assert_nothing_leaks(&folder, file));
    }
}

#[test]
fn only_the_address_can_be_edited() {
    let folder = Folder::of_case("saving/ali-in-report");
    folder.refuse("edit|ali.csv|--row|1|--set|Subscriber=X", "only the address");
}
