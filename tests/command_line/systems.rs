//! Tests behavior that differs between Windows, macOS and Linux.

use crate::support::Folder;

/// A folder with the shapefile `pts`.
fn with_a_shapefile() -> Folder {
    Folder::of_case("saving/shapefile-symlinks")
}

#[test]
fn a_path_may_have_spaces_and_accents() {
    let (folder, place) = (with_a_shapefile(), "Comté de Doña Ana/données 9-1-1");
    std::fs::create_dir_all(folder.path(place)).unwrap();
    for ending in ["shp", "shx", "dbf", "prj"] {
        folder.write(&format!("{place}/adresses révisées.{ending}"), folder.bytes(&format!("pts.{ending}")));
    }
    folder.succeed(&format!("edit|{place}/adresses révisées.shp|--row|1|--set|St_Name=Quill"));
    assert!(folder.text(&format!("{place}/adresses révisées.dbf")).contains("Quill"));
    folder.succeed(&format!("check|--points|{place}|--out|{place}/résultats|--format|gpkg"));
    assert!(folder.path(&format!("{place}/résultats/results.gpkg")).exists());
}

#[test]
fn a_shapefile_in_capitals_is_one_layer_and_keeps_its_names() {
    let folder = with_a_shapefile();
    std::fs::create_dir(folder.path("old")).unwrap();
    let names = ["ROADS.DBF", "ROADS.PRJ", "ROADS.SHP", "ROADS.SHX"];
    for name in names {
        folder.write(&format!("old/{name}"), folder.bytes(&name.to_lowercase().replace("roads", "pts")));
    }
    assert_eq!(folder.json("inspect|old")["layers"].as_array().unwrap().len(), 1);
    // Where the disk ignores case, so may the user.
    let typed = if folder.path("old/roads.shp").exists() { "roads.shp" } else { "ROADS.SHP" };
    folder.succeed(&format!("edit|old/{typed}|--row|1|--set|St_Name=Quill"));
    folder.succeed(&format!("edit|old/{typed}|--row|2|--delete"));
    assert!(folder.text("old/ROADS.DBF").contains("Quill"));
    assert_eq!(folder.names("old")[..4], names);
}

#[test]
#[cfg(windows)]
fn a_file_that_another_program_will_not_share_is_left_whole() {
    use std::os::windows::fs::OpenOptionsExt;
    // As the C library opens a file.
    const SHARE_READ_AND_WRITE: u32 = 0b11;
    let folder = with_a_shapefile();
    let before = ["pts.shp", "pts.shx", "pts.dbf"].map(|file| folder.bytes(file));
    for file in ["pts.shp", "pts.shx", "pts.dbf"] {
        let _held = std::fs::OpenOptions::new()
            .read(true)
            .share_mode(SHARE_READ_AND_WRITE)
            .open(folder.path(file))
            .unwrap();
        folder.refuse("edit|pts.shp|--row|1|--delete", "another program");
    }
    folder.succeed("inspect|pts.shp");
    assert_eq!(["pts.shp", "pts.shx", "pts.dbf"].map(|file| folder.bytes(file)), before);
    folder.succeed("edit|pts.shp|--row|1|--delete");
}

#[test]
fn the_console_program_passes_on_the_output_and_the_exit_status() {
    let run = |argument| {
        std::process::Command::new(env!("CARGO_BIN_EXE_fishbone-cli")).arg(argument).output().unwrap()
    };
    let (good, bad) = (run("--version"), run("--no-such-option"));
    assert_eq!(String::from_utf8_lossy(&good.stdout).trim(), concat!("fishbone ", env!("CARGO_PKG_VERSION")));
    assert_eq!([good.status.code(), bad.status.code()], [Some(0), Some(2)]);
    assert!(String::from_utf8_lossy(&bad.stderr).contains("--no-such-option"));
}
