//! Detects whether a file has changed since it was read, by its size, modification time and checksum.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use serde::{Deserialize, Serialize};

/// Two writes this close together may get the same modification time: FAT has a resolution of two seconds, and a file
/// server's clock may be off.
const TIME_IS_UNSURE_FOR: Duration = Duration::from_secs(5);

/// The size and CRC-32 of a file's bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Digest {
    bytes: u64,
    crc: u32,
}

impl Digest {
    /// Computes a file's digest. Returns `None` if the file does not exist.
    pub fn of(path: &Path) -> std::io::Result<Option<Self>> {
        let mut file = match File::open(path) {
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => return Ok(None),
            opened => opened?,
        };
        let mut hasher = crc32fast::Hasher::new();
        let mut buffer = vec![0; 1 << 18];
        let mut bytes = 0;
        while let length @ 1.. = file.read(&mut buffer)? {
            hasher.update(&buffer[..length]);
            bytes += length as u64;
        }
        Ok(Some(Self { bytes, crc: hasher.finalize() }))
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FileStamp {
    pub path: PathBuf,
    bytes: u64,
    modified: Option<SystemTime>,
    /// The digest of a file modified so recently that another write might not change its modification time.
    digest: Option<Digest>,
}

impl FileStamp {
    /// Returns the stamp that `path` has, or will have once `content` is renamed to it.
    pub fn new(path: &Path, content: &Path, digest: Option<Digest>) -> Option<Self> {
        let metadata = content.metadata().ok()?;
        Some(Self { path: path.into(), bytes: metadata.len(), modified: metadata.modified().ok(), digest })
    }

    fn is_recent(&self) -> bool {
        self.modified.and_then(|time| time.elapsed().ok()).is_none_or(|age| age < TIME_IS_UNSURE_FOR)
    }

    fn has_size_and_time_of(&self, other: &Self) -> bool {
        self.path == other.path && self.bytes == other.bytes && self.modified == other.modified
    }
}

/// The state of a dataset's files.
#[derive(Clone, Debug, Default)]
pub struct Stamp(Vec<FileStamp>);

impl Stamp {
    /// Stamps files by size and modification time alone, without opening them.
    pub fn of(files: &[PathBuf]) -> Self {
        Self(files.iter().filter_map(|file| FileStamp::new(file, file, None)).collect())
    }

    /// Adds the digests of the files whose times cannot be trusted yet.
    pub fn with_digests(mut self) -> Self {
        for stamp in self.0.iter_mut().filter(|stamp| stamp.is_recent()) {
            stamp.digest = Digest::of(&stamp.path).ok().flatten();
        }
        self
    }

    pub fn has_sizes_and_times_of(&self, other: &Self) -> bool {
        self.0.len() == other.0.len() && self.0.iter().zip(&other.0).all(|(a, b)| a.has_size_and_time_of(b))
    }

    /// Returns whether the files still match this stamp. Times are checked last, to catch a write during the hashing.
    pub fn is_true_of(&self, files: &[PathBuf]) -> bool {
        let has_its_bytes = |stamp: &FileStamp| {
            stamp.digest.is_none() || Digest::of(&stamp.path).ok().flatten() == stamp.digest
        };
        self.0.iter().all(has_its_bytes) && self.has_sizes_and_times_of(&Self::of(files))
    }

    /// Returns this stamp updated for the files that a save wrote. It does not look at the disk, so a later change by
    /// another program is still detected.
    pub fn after(&self, written: &[FileStamp]) -> Self {
        let now = |old: &FileStamp| written.iter().find(|new| new.path == old.path).unwrap_or(old).clone();
        Self(self.0.iter().map(now).collect())
    }
}
