//! Tests that the source folders import from each other in one direction only, as docs/architecture.md describes.

use std::path::Path;

use super::support::in_repository;

const FOLDERS: [&str; 8] = ["support", "data", "store", "engine", "project", "output", "app", "cli"];
const IN_DATA: [&str; 6] = ["geometry", "layer", "address", "schema", "legacy", "nena"];
const IN_ENGINE: [&str; 25] = [
    "row_matcher",
    "index",
    "msag",
    "fishbone",
    "bookmark",
    "exceptions",
    "side_effects",
    "edit",
    "record",
    "tools",
    "checks",
    "findings",
    "fixes",
    "submission",
    "plan",
    "inference",
    "locate",
    "sql",
    "selecting",
    "calculator",
    "search",
    "editions",
    "error_list",
    "exception_codes",
    "practice",
];

/// The shipped source of a module, which is a file or a folder.
fn source(module: &Path) -> String {
    if module.is_dir() {
        let entries = std::fs::read_dir(module).unwrap().map(|entry| entry.unwrap().path());
        return entries
            .filter(|path| path.file_stem().unwrap() != "tests")
            .map(|path| source(&path))
            .collect();
    }
    let text = std::fs::read_to_string(module.with_extension("rs")).unwrap();
    text.split("#[cfg(test)]\nmod tests {").next().unwrap().to_owned()
}

/// Asserts that `order` lists every module of a folder, and that none names a later one.
fn assert_one_way(folder: &str, prefix: &str, order: &[&str]) {
    for entry in std::fs::read_dir(in_repository(folder)).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        if ["bin", "lib", "main", "mod", "tests"].contains(&name) {
            continue;
        }
        let place =
            order.iter().position(|&listed| listed == name).unwrap_or_else(|| panic!("{name} is not listed"));
        let text = source(&path);
        assert!(!text.contains(&format!("{prefix}{{")), "{name} hides its imports in braces");
        for later in order[place + 1..].iter().chain(&["tests"]) {
            for ending in ["::", ";"] {
                let is_sibling = !path.is_dir() && text.contains(&format!("super::{later}{ending}"));
                assert!(
                    !is_sibling && !text.contains(&format!("{prefix}{later}{ending}")),
                    "{name} imports {later}"
                );
            }
        }
    }
}

#[test]
fn imports_run_one_way() {
    assert_one_way("src", "crate::", &FOLDERS);
    assert_one_way("src/data", "crate::data::", &IN_DATA);
    assert_one_way("src/engine", "crate::engine::", &IN_ENGINE);
}

#[test]
fn only_the_window_knows_egui() {
    for folder in FOLDERS.into_iter().filter(|&folder| folder != "app") {
        assert!(!source(&in_repository("src").join(folder)).contains("egui::"), "{folder}");
    }
}
