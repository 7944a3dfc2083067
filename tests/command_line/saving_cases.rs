//! Tests saves that could lose or corrupt data.

use crate::support::Folder;

fn case(name: &str) -> Folder {
    Folder::of_case(&format!("saving/{name}"))
}

#[test]
fn a_file_that_another_program_marks_as_being_edited_is_refused() {
    let folder = case("dbf-edit-lock");
    folder.refuse("edit|msag.dbf|--row|1|--set|St_Name=Oak", "ArcGIS");
    for (case_name, file, mark, program) in [
        ("shapefile-symlinks", "pts.shp", "PTS.SHP.HOST.12.ed.lock", "ArcGIS"),
        ("shapefile-symlinks", "pts.shp", ".~lock.pts.dbf#", "LibreOffice"),
        ("domains", "a.gpkg", "a.gpkg.HOST.12.wr.lock", "ArcGIS"),
    ] {
        let folder = case(case_name);
        folder.write(mark, "");
        folder.refuse(&format!("edit|{file}|--row|1|--set|St_Name=Oak"), program);
    }
}

#[test]
fn a_value_outside_a_domain_is_refused_and_a_copy_keeps_the_domain() {
    let folder = case("domains");
    for file in ["a.gpkg", "a.gdb"] {
        folder.refuse(&format!("edit|{file}|--row|1|--set|St_PosTyp=Bogus"), "Street and Avenue");
        folder.succeed(&format!("edit|{file}|--row|1|--set|St_PosTyp=Avenue"));
    }
    folder.refuse("edit|a-pts.gpkg|--row|1|--set|St_PosTyp=Bogus", "Street and Avenue");
    let alias = "SELECT name FROM gpkg_data_columns WHERE column_name = 'St_PosTyp'";
    assert_eq!(folder.query("a-pts.gpkg", alias), ["Street Name Post Type"]);
    assert_eq!(
        folder.query("a-pts.gpkg", "SELECT name FROM pragma_table_info('pts') WHERE \"notnull\" AND NOT pk"),
        ["St_PosTyp"]
    );
}

#[test]
#[ignore = "needs GDAL"]
fn a_copy_has_every_stored_shape_and_the_coordinate_system() {
    let folder = case("gdb-copy-drops-shape");
    for (name, system) in [("a", "WGS 84"), ("all-misfit", "NAD83")] {
        folder.succeed(&format!("edit|{name}.gdb|--row|1|--set|St_PosTyp=Avenue"));
        let shapes = |file: String| {
            folder.gdal(&format!("ogr2ogr|-f|CSV|/vsistdout/|{file}|-lco|GEOMETRY=AS_WKT|-select|St_Name"))
        };
        assert_eq!(shapes(format!("{name}-pts.gpkg")), shapes(format!("{name}.gdb")));
        assert!(folder.gdal(&format!("ogrinfo|-so|-al|{name}-pts.gpkg")).contains(system));
    }
}

#[test]
fn an_edit_changes_one_row_whatever_the_tables_key() {
    let folder = case("gpkg-composite-key");
    let highs = || folder.query("pk.gpkg", "SELECT High FROM msag ORDER BY rowid");
    let mut expected = highs();
    expected[0] = "97".into();
    folder.succeed("edit|pk.gpkg|--layer|msag|--row|1|--set|High=97");
    assert_eq!(highs(), expected);
    assert!(folder.succeed("inspect|pk.gpkg").printed.contains("\"ESN\": 101"));

    folder.execute(
        "pk.gpkg",
        "CREATE TABLE keyless (Street TEXT, Low INTEGER, High INTEGER, PRIMARY KEY (Street, Low)) WITHOUT ROWID;
        INSERT INTO keyless VALUES ('ELM ST', 1, 9), ('ELM ST', 11, 19);
        INSERT INTO gpkg_contents (table_name, data_type) VALUES ('keyless', 'attributes')",
    );
    assert!(
        folder.succeed("edit|pk.gpkg|--layer|keyless|--row|2|--set|High=17").printed.contains("corrected")
    );
    assert_eq!(folder.query("pk.gpkg", "SELECT High FROM keyless"), ["9", "19"]);
}

#[test]
fn a_geopackage_gets_times_in_the_standards_spelling() {
    let folder = case("gpkg-datetime");
    for (typed, stored) in [
        ("2026-01-31t14:30:00z", "2026-01-31T14:30:00.000Z"),
        ("2026-01-31 14:31:00Z", "2026-01-31T14:31:00.000Z"),
        ("2026-01-31T14:32:00-07:00", "2026-01-31T21:32:00.000Z"),
    ] {
        folder.succeed(&format!("edit|pts.gpkg|--row|1|--set|DateUpdate={typed}"));
        assert_eq!(folder.query("pts.gpkg", "SELECT DateUpdate FROM pts LIMIT 1"), [stored]);
    }
    folder.succeed("edit|a.gdb|--row|1|--set|St_Name=Oak");
    let times = folder.query("a-pts.gpkg", "SELECT DateUpdate FROM pts WHERE DateUpdate NOTNULL");
    assert!(!times.is_empty() && times.iter().all(|time| time.ends_with(".000Z")), "{times:?}");
}

#[test]
fn a_line_is_reversed_under_geometry_triggers_and_a_views_goes_to_a_copy() {
    let fix = "fix|--points|pts.gpkg|--roads|roads.gpkg|--accept|1|--apply";
    let folder = case("gpkg-geometry-triggers");
    assert!(folder.succeed(fix).printed.contains("Saved 1 edit to roads.gpkg"));
    let folder = case("gpkg-view-no-way-out");
    folder.succeed(&format!("{fix}|--roads-layer|active_roads"));
    let checked =
        folder.succeed("check|--points|pts.gpkg|--roads|roads-corrected.gpkg|--out|out|--fail-under|100");
    assert!(checked.printed.contains("100"));
}

#[test]
fn a_letter_that_latin_1_lacks_is_refused() {
    let folder = case("latin1-apostrophe");
    folder.refuse("edit|pts.shp|--row|1|--set|St_Name=O’Brien", "cannot hold");
    folder.succeed("edit|pts.shp|--row|1|--set|St_Name=Peña");
    folder.write("pts.cpg", "1252");
    folder.succeed("edit|pts.shp|--row|1|--set|St_Name=O’Brien");
}

#[test]
#[cfg(unix)]
fn a_saved_file_its_backup_and_the_log_have_its_access() {
    use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
    let folder = case("owner-and-backup-mode");
    let access =
        |file: &str| folder.path(file).metadata().map(|file| (file.mode() & 0o777, file.gid())).unwrap();
    std::fs::set_permissions(folder.path(""), PermissionsExt::from_mode(0o770)).unwrap();
    for (file, edit) in [("msag.csv", "High=97"), ("pts.gpkg", "St_Name=Oak")] {
        std::fs::set_permissions(folder.path(file), PermissionsExt::from_mode(0o660)).unwrap();
        // Only an administrator may choose any group, and not every disk has attributes.
        let _ = chown(folder.path(file), None, Some(4321));
        let _ = xattr::set(folder.path(file), "user.office", b"county");
        let before = (access(file), xattr::get(folder.path(file), "user.office").ok());
        folder.succeed(&format!("edit|{file}|--row|1|--set|{edit}"));
        assert_eq!((access(file), xattr::get(folder.path(file), "user.office").ok()), before);
        let backup =
            folder.names("fishbone-backups").into_iter().find(|name| name.starts_with(file)).unwrap();
        assert_eq!(access(&format!("fishbone-backups/{backup}")), before.0);
        assert_eq!(access("fishbone-changes.csv"), before.0);
    }
    assert_eq!(access("fishbone-backups").0, 0o770);
}

#[test]
fn a_cut_off_save_is_finished_only_onto_the_file_that_it_was_staged_from() {
    let folder = case("recovery-overwrites-newer");
    let [newer, staged] = ["msag.csv", "msag.csv.fishbone-new"].map(|file| folder.text(file));
    assert!(folder.succeed("inspect|msag.csv").errors.contains("changed since"));
    assert_eq!(folder.text("msag.csv"), newer);
    assert_eq!(folder.text(&format!("fishbone-backups/{}", folder.names("fishbone-backups")[0])), staged);

    let folder = case("recovery-overwrites-newer");
    std::fs::create_dir(folder.path("fishbone-backups")).unwrap();
    folder.write("fishbone-backups/msag.csv.20260101T000000000Z.bak", &newer);
    assert!(folder.succeed("inspect|msag.csv").errors.contains("has now been finished"));
    assert_eq!(folder.text("msag.csv"), staged);
    assert_eq!(folder.names(""), [".home", "fishbone-backups", "msag.csv"]);
}

#[test]
fn what_a_killed_save_left_is_cleared() {
    let folder = case("shapefile-symlinks");
    let before = folder.names("");
    std::fs::create_dir(folder.path("fishbone-backups")).unwrap();
    for left in [
        "pts.dbf.fishbone-new",
        ".pts.fishbone-lock",
        "fishbone-backups/pts.dbf.20260101T000000000Z.bak.part",
    ] {
        folder.write(left, "");
    }
    folder.succeed("inspect|pts.shp");
    assert_eq!(folder.names("")[2..], before);
    assert_eq!(folder.names("fishbone-backups"), [""; 0]);
}

#[test]
#[cfg(any(target_os = "linux", windows))]
fn a_file_that_another_program_has_open_for_writing_is_refused() {
    let folder = case("shapefile-open-in-gdal");
    let edit = "edit|pts.shp|--row|1|--set|St_Name=Oak";
    let held = std::fs::OpenOptions::new().read(true).write(true).open(folder.path("pts.dbf")).unwrap();
    folder.refuse(edit, "has it open");
    assert_eq!(folder.names("fishbone-backups"), [""; 0]);
    drop(held);
    #[cfg(target_os = "linux")]
    let _reading = std::fs::File::open(folder.path("pts.dbf")).unwrap();
    folder.succeed(edit);
}

#[test]
#[cfg(unix)]
fn each_link_is_followed_by_itself() {
    for linked in [&["shp", "shx", "prj"][..], &["dbf"]] {
        let folder = case("shapefile-symlinks");
        let original = folder.bytes("pts.dbf");
        std::fs::create_dir(folder.path("links")).unwrap();
        for ending in ["shp", "shx", "prj", "dbf"] {
            let (file, link) = (format!("pts.{ending}"), format!("links/pts.{ending}"));
            if linked.contains(&ending) {
                std::os::unix::fs::symlink(format!("../{file}"), folder.path(&link)).unwrap();
            } else {
                folder.write(&link, folder.bytes(&file));
            }
        }
        folder.succeed("edit|links/pts.shp|--row|1|--set|St_Name=Quill");
        assert!(folder.text("links/pts.dbf").contains("Quill"));
        let is_linked = linked.contains(&"dbf");
        assert_eq!(
            (folder.path("links/pts.dbf").is_symlink(), folder.bytes("pts.dbf") != original),
            (is_linked, is_linked)
        );
        assert_eq!(
            folder.bytes(&format!("links/fishbone-backups/{}", folder.names("links/fishbone-backups")[0])),
            original
        );
    }
}

#[test]
fn a_save_that_could_not_be_logged_is_not_made() {
    let folder = case("two-saves-at-once");
    let before = folder.text("msag.csv");
    std::fs::create_dir(folder.path("fishbone-changes.csv")).unwrap();
    folder.refuse("edit|msag.csv|--row|1|--set|High=97", "fishbone-changes.csv");
    assert_eq!(folder.text("msag.csv"), before);
}

#[test]
fn a_workbooks_copy_keeps_its_sheets_dates_and_leading_zeros() {
    use calamine::{Data, Reader};
    let folder = case("xlsx-copy");
    let sample = folder.layer("msag.xlsx")["sample"][0].take();
    assert_eq!([&sample["ESN"], &sample["Zip"], &sample["Time"]], ["007", "02139", "14:30:00"]);
    folder.refuse("edit|msag.xlsx|--layer|MSAG|--row|1|--set|Calc=5", "formula");
    folder.succeed("edit|msag.xlsx|--layer|MSAG|--row|1|--set|High=97|ESN=008|Street==ELM <&> ST");
    let sheets = |file| calamine::open_workbook_auto(folder.path(file)).unwrap().worksheets();
    let mut expected = sheets("msag.xlsx");
    for (column, value) in
        [(2, Data::Float(97.0)), (5, Data::Float(8.0)), (0, Data::String("=ELM <&> ST".into()))]
    {
        expected[0].1.set_value((1, column), value);
    }
    assert_eq!(sheets("msag-corrected.xlsx"), expected);
}

#[test]
fn a_geodatabase_is_written_into_only_when_asked() {
    let folder = case("domains");
    let first_point = |file: &str| folder.layer(file)["bounds"][0].as_f64().unwrap();
    folder.succeed("edit|a.gdb|--row|1|--geometry|POINT(-100 42)");
    assert!(first_point("a.gdb") > -99.0 && folder.names(".").iter().any(|name| name.ends_with(".apply.py")));
    folder.succeed("edit|a.gdb|--row|1|--geometry|POINT(-100 42)|--in-place");
    assert!((first_point("a.gdb") + 100.0).abs() < 1e-6 && !folder.names("fishbone-backups").is_empty());
}
