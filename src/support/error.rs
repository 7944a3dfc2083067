//! Defines the program's one error type: a cause in plain words, with the file and row that it concerns.

use std::fmt;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

pub type Result<T> = std::result::Result<T, Error>;

/// The kinds of error that the window or the command line handle differently.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Failed,
    Cancelled,
    ChangedOutside,
    /// A server could not be reached, or was too slow.
    Unanswered,
    NeedsToken,
    /// Imagery could be shown if the user named its coordinate system.
    NeedsCrs,
}

#[derive(Clone, Debug)]
pub struct Error {
    pub kind: Kind,
    file: Option<PathBuf>,
    row: Option<usize>,
    cause: String,
    raised_at: &'static std::panic::Location<'static>,
}

impl Error {
    #[track_caller]
    pub fn new(cause: impl Into<String>) -> Self {
        Self::of_kind(Kind::Failed, cause)
    }

    #[track_caller]
    pub fn of_kind(kind: Kind, cause: impl Into<String>) -> Self {
        Self { kind, file: None, row: None, cause: cause.into(), raised_at: std::panic::Location::caller() }
    }

    /// Logs where the error happened. The cause is left out, because it may quote a cell.
    pub fn log(&self) {
        log::error!(
            "{:?} in {:?}, row {:?}, from {}",
            self.kind,
            self.file,
            self.row.map(|row| row + 1),
            self.raised_at
        );
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.file, self.row) {
            (Some(file), Some(row)) => write!(f, "{}, row {}: ", file.display(), row + 1)?,
            (Some(file), None) => write!(f, "{}: ", file.display())?,
            (None, Some(row)) => write!(f, "row {}: ", row + 1)?,
            (None, None) => {}
        }
        f.write_str(&self.cause)
    }
}

impl std::error::Error for Error {}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        const WINDOWS_SHARING_VIOLATIONS: [i32; 2] = [32, 33];
        let in_use = cfg!(windows)
            && error.raw_os_error().is_some_and(|code| WINDOWS_SHARING_VIOLATIONS.contains(&code));
        Self::new(match error.kind() {
            _ if in_use => "another program has it open; close it there and try again".into(),
            ErrorKind::NotFound => "there is no such file or folder".into(),
            ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem => {
                "permission was denied: it or its folder is read-only, or another program has it locked"
                    .into()
            }
            ErrorKind::StorageFull | ErrorKind::QuotaExceeded => "the disk is full".into(),
            ErrorKind::UnexpectedEof => "the file ends too early; it may be cut short".into(),
            _ => error.to_string(),
        })
    }
}

impl From<rusqlite::Error> for Error {
    fn from(error: rusqlite::Error) -> Self {
        use rusqlite::ErrorCode::{DatabaseBusy, DatabaseLocked, DiskFull, NotADatabase};
        Self::new(match error.sqlite_error_code() {
            Some(DatabaseBusy | DatabaseLocked) => {
                "another program has it locked; close it there and try again".into()
            }
            Some(DiskFull) => "the disk is full".into(),
            Some(NotADatabase) => "this is not a GeoPackage".into(),
            _ => error.to_string(),
        })
    }
}

macro_rules! from_display {
    ($($source:ty),*) => {$(
        impl From<$source> for Error {
            fn from(error: $source) -> Self {
                Self::new(error.to_string())
            }
        }
    )*};
}
from_display!(
    calamine::Error,
    csv::Error,
    minijinja::Error,
    rust_xlsxwriter::XlsxError,
    serde_json::Error,
    shapefile::Error,
    toml::de::Error,
    zip::result::ZipError
);

/// Adds a file or row to an error as it propagates. The first one added is kept.
pub trait Context<T> {
    fn in_file(self, file: &Path) -> Result<T>;
    /// Adds the row, which counts from 0 here and from 1 in the message.
    fn at_row(self, row: usize) -> Result<T>;
}

impl<T, E: Into<Error>> Context<T> for std::result::Result<T, E> {
    fn in_file(self, file: &Path) -> Result<T> {
        self.map_err(|error| {
            let error = error.into();
            Error { file: error.file.or_else(|| Some(file.to_owned())), ..error }
        })
    }

    fn at_row(self, row: usize) -> Result<T> {
        self.map_err(|error| {
            let error = error.into();
            Error { row: error.row.or(Some(row)), ..error }
        })
    }
}

macro_rules! bail {
    ($($message:tt)*) => {
        return Err($crate::support::error::Error::new(format!($($message)*)))
    };
}
pub(crate) use bail;
