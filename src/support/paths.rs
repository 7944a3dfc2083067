//! Takes file paths apart, compares them, and lists folders.

use std::path::{Path, PathBuf};

/// Returns the folder that contains `path`, or `.` for a bare file name.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Appends text to the file name: `a.gpkg` with `-wal` gives `a.gpkg-wal`.
pub fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// Returns the extension in lower case, or an empty string.
pub fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// Returns the file name as text.
pub fn name_of(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into()
}

/// Returns the file name without its extension.
pub fn stem_of(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into()
}

/// Returns the target of a symbolic link, or the path itself if it is not a link or cannot be resolved.
pub fn followed(path: &Path) -> PathBuf {
    if path.is_symlink() { dunce::canonicalize(path).unwrap_or_else(|_| path.into()) } else { path.into() }
}

/// Returns whether two paths lead to one file. A file that is missing or cannot be opened is the same as no other.
pub fn is_same_file(one: &Path, other: &Path) -> bool {
    same_file::is_same_file(one, other).unwrap_or(false)
}

/// Returns a folder's entries, sorted. The list is empty if the folder cannot be read.
pub fn entries_of(folder: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    let mut paths: Vec<PathBuf> = entries.map(|entry| entry.path()).collect();
    paths.sort();
    paths
}
