//! Tests one file on a shared drive while several Fishbone processes edit and read it, some of them are killed, and
//! another program writes to it.

use std::io::{Read, Seek, SeekFrom, Write};
use std::process::Stdio;
use std::time::{Duration, Instant};

use crate::support::Folder;

const WRITERS: usize = 3;
const EDITS_EACH: usize = 10;
const ROWS: usize = WRITERS * EDITS_EACH;

/// Each row has a cell for Fishbone to set, and one for the other program.
fn table() -> String {
    let rows = (0..ROWS).map(|row| format!("{row}.5,34,ELM ST,{row},oursOld{row:02},theirsOld{row:02}\n"));
    format!("X,Y,Street,Number,Ours,Theirs\n{}", String::from_iter(rows))
}

/// Changes one row's cell as another program would. Says whether that surely came before any save's last look.
fn write_from_outside(folder: &Folder, file: &str, row: usize) -> bool {
    let [old, new] = ["Old", "New"].map(|age| format!("theirs{age}{row:02}"));
    if file.ends_with("gpkg") {
        let connection = rusqlite::Connection::open(folder.path(file)).unwrap();
        connection.execute("UPDATE layer SET Theirs = ? WHERE Theirs = ?", [new, old]).is_ok()
    } else {
        let Ok(mut handle) = std::fs::OpenOptions::new().read(true).write(true).open(folder.path(file))
        else {
            return false;
        };
        let mut bytes = Vec::new();
        handle.read_to_end(&mut bytes).unwrap();
        let at = memchr::memmem::rfind(&bytes, old.as_bytes()).unwrap();
        handle.seek(SeekFrom::Start(at as u64)).unwrap();
        handle.write_all(new.as_bytes()).unwrap();
        let is_save_near_its_end = folder.names("").iter().any(|name| name.ends_with(".fishbone-save"));
        let written = same_file::Handle::from_file(handle).unwrap();
        !is_save_near_its_end
            && same_file::Handle::from_path(folder.path(file)).is_ok_and(|now| now == written)
    }
}

/// Edits some rows, one process each, and kills some of those. Returns the rows that were reported as saved.
fn edit_rows(folder: &Folder, main: &str, writer: usize, usual: Duration) -> Vec<usize> {
    let mut random = fastrand::Rng::with_seed(writer as u64);
    let mut saved = Vec::new();
    for row in (writer..ROWS).step_by(WRITERS) {
        let edit = format!("edit|{main}|--row|{}|--set|Ours=oursNew{row:02}", row + 1);
        let is_killed = random.u8(..3) == 0;
        for _ in 0..if is_killed { 1 } else { 6 } {
            let mut child =
                folder.command(&edit).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
            if is_killed {
                std::thread::sleep(usual.mul_f64(2.0 * random.f64()));
                child.kill().unwrap();
            }
            let output = child.wait_with_output().unwrap();
            let errors = String::from_utf8_lossy(&output.stderr);
            if output.stdout.starts_with(b"Saved") {
                saved.push(row);
                break;
            }
            assert!(is_killed || errors.contains("another "), "{errors}");
        }
    }
    saved
}

/// `main` is what Fishbone opens, and `cells` the file that the cells are in.
fn assert_nothing_is_lost(folder: &Folder, main: &str, cells: &str) {
    let start = Instant::now();
    folder.succeed(&format!("edit|{main}|--row|1|--set|Street=OAK ST"));
    let usual = start.elapsed();
    let (saved, written) = std::thread::scope(|scope| {
        let writers: Vec<_> =
            (0..WRITERS).map(|writer| scope.spawn(move || edit_rows(folder, main, writer, usual))).collect();
        let mut written = Vec::new();
        for row in 0..ROWS {
            assert_eq!(folder.layer(main)["count"], ROWS);
            std::thread::sleep(usual);
            if write_from_outside(folder, cells, row) {
                written.push(row);
            }
        }
        (writers.into_iter().flat_map(|writer| writer.join().unwrap()).collect::<Vec<_>>(), written)
    });
    assert_eq!(folder.layer(main)["count"], ROWS);
    let held = if cells.ends_with("gpkg") {
        folder.query(cells, "SELECT Ours || Theirs FROM layer").concat()
    } else {
        folder.text(cells)
    };
    let log = folder.text("fishbone-changes.csv");
    assert!(!saved.is_empty() && !written.is_empty(), "{main}: {saved:?} {written:?}");
    for edit in saved.into_iter().map(|row| format!("oursNew{row:02}")) {
        assert!(held.contains(&edit) && log.contains(&edit), "{main}: {edit} is lost");
    }
    for row in written {
        assert!(
            held.contains(&format!("theirsNew{row:02}")),
            "{main}: the other program's row {row} is lost"
        );
    }
    assert!(!folder.names("").iter().any(|name| name.contains(".fishbone-")), "{:?}", folder.names(""));
}

#[test]
fn text_files_lose_nothing() {
    let text = table();
    let features = text.lines().skip(1).map(|line| {
        let cells: Vec<&str> = line.split(',').collect();
        let properties = serde_json::json!({"Street": cells[2], "Number": cells[3], "Ours": cells[4], "Theirs": cells[5]});
        serde_json::json!({"type": "Feature", "properties": properties, "geometry": {"type": "Point", "coordinates": [1, 2]}})
    });
    let collection = serde_json::json!({"type": "FeatureCollection", "features": Vec::from_iter(features)});
    for (file, text) in [("layer.csv", table()), ("layer.geojson", collection.to_string())] {
        let folder = Folder::empty();
        folder.write(file, text);
        assert_nothing_is_lost(&folder, file, file);
    }
}

#[test]
#[ignore = "needs GDAL"]
fn shapefiles_tables_and_geopackages_lose_nothing() {
    let points = "|-oo|X_POSSIBLE_NAMES=X|-oo|Y_POSSIBLE_NAMES=Y|-a_srs|EPSG:4326";
    for (main, cells, options) in [
        ("layer.shp", "layer.dbf", points.to_owned()),
        ("layer.dbf", "layer.dbf", "|-f|ESRI Shapefile".into()),
        ("layer.gpkg", "layer.gpkg", format!("{points}|-nln|layer|-lco|SPATIAL_INDEX=NO")),
    ] {
        let folder = Folder::empty();
        folder.write("source.csv", table());
        folder.gdal(&format!("ogr2ogr|{main}|source.csv{options}"));
        assert_nothing_is_lost(&folder, main, cells);
        assert!(folder.gdal(&format!("ogrinfo|-so|-al|{main}")).contains(&format!("Feature Count: {ROWS}")));
    }
}
