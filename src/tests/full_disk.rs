//! Saves onto a small disk with every amount of free room, from none to enough.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

use super::saving::save;
use super::support::*;
use crate::data::layer::Shape;
use crate::data::schema::LayerId;
use crate::engine::edit::Edits;
use crate::engine::tools::add_feature;
use crate::project::Project;
use crate::store::formats::{Dataset, discover};
use crate::support::paths::entries_of;
use crate::support::progress::Progress;

/// The variable that names the small disk, in the process that has it mounted.
const DISK: &str = "FISHBONE_SMALL_DISK";
const PAGE_BYTES: u64 = 4096;

fn contents(dataset: &Dataset) -> BTreeMap<PathBuf, Vec<u8>> {
    let files = if dataset.path.is_dir() { entries_of(&dataset.path) } else { dataset.files() };
    files.into_iter().map(|file| (file.clone(), std::fs::read(file).unwrap())).collect()
}

/// Fills the disk but for some pages, and returns the file that fills it.
fn fill(disk: &Path, free_pages: u64) -> PathBuf {
    let path = disk.join("filler");
    let mut file = std::fs::File::create(&path).unwrap();
    std::io::copy(&mut std::io::repeat(1), &mut file).unwrap_err();
    file.set_len(file.metadata().unwrap().len() - free_pages * PAGE_BYTES).unwrap();
    path
}

/// Changes the first row's `field`, and adds a row outside the layer's extent.
fn edited(dataset: &Dataset, field: &str) -> (Project, LayerId) {
    let (mut project, id) = open_for_editing(dataset).unwrap();
    set(&mut project, id, 0, field, "Changed");
    let mut edits = Edits::new(project.model());
    let shape =
        if id == LayerId::Points { Shape::new(vec![vec![[-104.0, 35.0].into()]]) } else { Shape::default() };
    let added = add_feature(&mut edits, id, shape).unwrap();
    edits.set(added, project.model().tables[id].layer.field_named(field).unwrap(), "Added").unwrap();
    project.perform("Add", edits.list);
    (project, id)
}

fn save_with_ever_more_room(disk: &Path, case: &str, file: &str, field: &str) {
    let mut refusals = 0;
    for free_pages in 0.. {
        let folder = TempDir::new_in(disk).unwrap();
        copy_folder(&in_repository(&format!("tests/fixtures/saving/{case}")), folder.path());
        let dataset = discover(&folder.path().join(file), &Progress::default()).unwrap().datasets.remove(0);
        let before = contents(&dataset);
        let (mut project, id) = edited(&dataset, field);
        let filler = fill(disk, free_pages);
        let outcome = save(&mut project);
        std::fs::remove_file(filler).unwrap();
        if let Err(error) = &outcome {
            refusals += 1;
            assert!(
                error.to_string().contains(file) || error.to_string().contains("fishbone-changes"),
                "{error}"
            );
            assert!(contents(&dataset) == before, "{free_pages} pages: {error}");
            assert_eq!(project.unsaved_in(id), 2);
            save(&mut project).unwrap();
        }
        let reopened = open_for_editing(&dataset).unwrap().0;
        let last = reopened.model().tables[id].layer.rows - 1;
        assert_eq!(
            [0, last].map(|row| cell(&reopened, id, row, field)),
            ["Changed", "Added"],
            "{free_pages} pages"
        );
        assert_eq!(last + 1, project.model().tables[id].layer.rows);
        if outcome.is_ok_and(|said| said.len() == 1) {
            break;
        }
    }
    assert!(refusals > 2);
}

#[test]
#[ignore = "needs leave to mount a disk in a user namespace"]
fn a_full_disk_leaves_the_old_data_whole_and_the_edits_in_hand() {
    if let Some(disk) = std::env::var_os(DISK) {
        save_with_ever_more_room(Path::new(&disk), "gdb-items-extent", "town.gdb", "St_Name");
        return save_with_ever_more_room(Path::new(&disk), "xlsx-totals-row", "msag.xlsx", "Street");
    }
    let disk = TempDir::new().unwrap();
    let run_again =
        format!("mount -t tmpfs -o size=1m tmpfs \"${DISK}\" && exec \"$0\" --ignored tests::full_disk::");
    let output = Command::new("unshare")
        .args(["--map-root-user", "--mount", "sh", "-c", &run_again])
        .arg(std::env::current_exe().unwrap())
        .env(DISK, disk.path())
        .output()
        .unwrap();
    let printed = String::from_utf8_lossy(&output.stdout) + String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && printed.contains("1 passed"), "{printed}");
}
