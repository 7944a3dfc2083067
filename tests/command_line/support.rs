//! Provides helpers that run the program in a folder of its own.

use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

pub struct Folder(TempDir);

pub struct Ran {
    pub code: Option<i32>,
    pub printed: String,
    pub errors: String,
}

fn copy_folder(from: &Path, to: &Path) {
    std::fs::create_dir_all(to).unwrap();
    for entry in std::fs::read_dir(from).unwrap().map(Result::unwrap) {
        if entry.path().is_dir() {
            copy_folder(&entry.path(), &to.join(entry.file_name()));
        } else {
            std::fs::write(to.join(entry.file_name()), std::fs::read(entry.path()).unwrap()).unwrap();
        }
    }
}

impl Folder {
    pub fn empty() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// A copy of a folder of the repository.
    pub fn copy_of(path: &str) -> Self {
        let folder = Self::empty();
        copy_folder(&Path::new(env!("CARGO_MANIFEST_DIR")).join(path), folder.0.path());
        folder
    }

    pub fn of_case(case: &str) -> Self {
        Self::copy_of(&format!("tests/fixtures/{case}"))
    }

    pub fn path(&self, file: &str) -> PathBuf {
        self.0.path().join(file)
    }

    pub fn bytes(&self, file: &str) -> Vec<u8> {
        std::fs::read(self.path(file)).unwrap()
    }

    pub fn text(&self, file: &str) -> String {
        String::from_utf8_lossy(&self.bytes(file)).into()
    }

    pub fn write(&self, file: &str, bytes: impl AsRef<[u8]>) {
        std::fs::write(self.path(file), bytes).unwrap();
    }

    /// The names in a folder within this one, in order.
    pub fn names(&self, folder: &str) -> Vec<String> {
        let entries = std::fs::read_dir(self.path(folder)).into_iter().flatten().flatten();
        let mut names: Vec<String> = entries.map(|entry| entry.file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// Arguments are separated by `|`, so that they may hold spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_fishbone"));
        command.args(arguments.split('|')).current_dir(&self.0).env("FISHBONE_HOME", self.path(".home"));
        command
    }

    pub fn run(&self, arguments: &str) -> Ran {
        let output = self.command(arguments).output().unwrap();
        let [printed, errors] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into());
        Ran { code: output.status.code(), printed, errors }
    }

    #[track_caller]
    pub fn succeed(&self, arguments: &str) -> Ran {
        let ran = self.run(arguments);
        assert_eq!(ran.code, Some(0), "{arguments}: {}", ran.errors);
        ran
    }

    #[track_caller]
    pub fn refuse(&self, arguments: &str, cause: &str) {
        let ran = self.run(arguments);
        assert!(
            ran.code == Some(2) && ran.errors.contains(cause),
            "{arguments}: {}{}",
            ran.printed,
            ran.errors
        );
    }

    #[track_caller]
    pub fn json(&self, arguments: &str) -> Value {
        serde_json::from_str(&self.succeed(arguments).printed).unwrap()
    }

    /// The first layer of a file, as `inspect` describes it.
    #[track_caller]
    pub fn layer(&self, file: &str) -> Value {
        self.json(&format!("inspect|{file}"))["layers"][0].take()
    }

    /// What one of GDAL's programs prints. It must give no warning.
    #[track_caller]
    pub fn gdal(&self, arguments: &str) -> String {
        let mut arguments = arguments.split('|');
        let output =
            Command::new(arguments.next().unwrap()).args(arguments).current_dir(&self.0).output().unwrap();
        assert!(
            output.status.success() && output.stderr.is_empty(),
            "{}",
            String::from_utf8_lossy(&output.stderr)
        );
        String::from_utf8(output.stdout).unwrap()
    }

    /// The first column of a query's rows, as text.
    pub fn query(&self, file: &str, sql: &str) -> Vec<String> {
        let connection = rusqlite::Connection::open(self.path(file)).unwrap();
        let mut query = connection
            .prepare(&format!("WITH rows(value) AS ({sql}) SELECT CAST(value AS TEXT) FROM rows"))
            .unwrap();
        query.query_map([], |row| row.get(0)).unwrap().map(Result::unwrap).collect()
    }

    pub fn execute(&self, file: &str, sql: &str) {
        rusqlite::Connection::open(self.path(file)).unwrap().execute_batch(sql).unwrap();
    }
}
