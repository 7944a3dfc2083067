//! Locks files so that only one save runs at a time, and detects other programs that are editing them.
//!
//! The operating system releases a lock when its holder dies, so a leftover lock file blocks nobody.

use std::fs::{File, OpenOptions, TryLockError};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use same_file::Handle;

use crate::support::error::{Context, Result, bail};
use crate::support::paths::{entries_of, folder_of, followed, name_of, stem_of};
use crate::support::wording::count;

/// How long to wait for another save. A statewide layer takes a few seconds on a slow drive.
const LOCK_TIMEOUT: Duration = Duration::from_secs(30);
const PAUSE: Duration = Duration::from_millis(15);
const DAY: Duration = Duration::from_secs(24 * 60 * 60);
/// How long to wait for a program that has a file open only briefly. On Windows that is any virus scanner or sync
/// client, and one can take seconds over a large file.
const BRIEF_USE: Duration = Duration::from_millis(if cfg!(windows) { 5000 } else { 300 });

/// The error code by which Windows says that another program has a file open.
const SHARING_VIOLATION: i32 = 32;

#[derive(Debug)]
pub struct Lock {
    path: PathBuf,
    _file: File,
}

/// Returns the path of the lock file for `file`. Files with the same stem, such as a shapefile's, share one.
pub fn lock_file_of(file: &Path) -> PathBuf {
    let real = followed(file);
    folder_of(&real).join(format!(".{}.fishbone-lock", stem_of(&real).to_lowercase()))
}

impl Lock {
    /// Takes the lock at `path`, or returns `None` if another save holds it.
    pub fn try_at(path: &Path) -> std::io::Result<Option<Self>> {
        let opened = OpenOptions::new().read(true).write(true).create(true).truncate(false).open(path);
        // Another user's lock file may be read-only to us, but can still be locked.
        let file = match opened.or_else(|error| File::open(path).map_err(|_| error)) {
            Ok(file) => file,
            // Windows refuses a file that is being removed.
            Err(error) if error.kind() == ErrorKind::PermissionDenied && path.exists() => return Ok(None),
            Err(error) => return Err(error),
        };
        match file.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => return Ok(None),
            // Some network drives have no locks. There, the check for outside changes before the renames is the
            // guard.
            Err(TryLockError::Error(error)) => log::warn!("{} cannot be locked: {error}", path.display()),
        }
        // Its last holder may have removed it between the opening and the locking.
        let is_still_there = Handle::from_path(path).ok() == Some(Handle::from_file(file.try_clone()?)?);
        Ok(is_still_there.then(|| Self { path: path.into(), _file: file }))
    }

    /// Takes a lock, waiting for whoever holds it.
    pub fn at(path: &Path) -> Result<Self> {
        let start = Instant::now();
        loop {
            match Self::try_at(path).in_file(folder_of(path))? {
                Some(lock) => return Ok(lock),
                None if start.elapsed() > LOCK_TIMEOUT => bail!("another Fishbone is saving it; try again"),
                None => std::thread::sleep(PAUSE),
            }
        }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        let _ = std::fs::remove_file(&self.path);
    }
}

/// Fails while another program marks a file as being edited: ArcGIS with `roads.shp.HOST.123.ed.lock` and the like,
/// Excel with `~$msag.xlsx`, LibreOffice with `.~lock.msag.csv#`.
pub fn refuse_if_marked(file: &Path) -> Result<()> {
    for place in [file.to_owned(), followed(file)] {
        let own = name_of(&place).to_lowercase();
        for entry in entries_of(folder_of(&place)) {
            let name = name_of(&entry).to_lowercase();
            let is_edit_lock = name.ends_with(".ed.lock") || name.ends_with(".wr.lock");
            if is_edit_lock && name.starts_with(&format!("{own}.")) {
                refuse_unless_left_over(&entry, "ArcGIS", "delete that file")?;
            } else if name == format!("~${own}") {
                refuse_unless_left_over(&entry, "Excel", "delete that file")?;
            } else if name == format!(".~lock.{own}#") {
                // LibreOffice does not keep its lock file open, so one that is in use looks like one that is left over.
                return refuse_for(&entry, "LibreOffice", "delete that file");
            }
        }
    }
    Ok(())
}

fn age_of(file: &Path) -> Duration {
    let modified = file.metadata().and_then(|metadata| metadata.modified());
    modified.ok().and_then(|time| time.elapsed().ok()).unwrap_or_default()
}

/// Returns whether any program that this computer can see has a file open or locked.
fn is_held(file: &Path) -> bool {
    let is_locked = match File::open(file) {
        Ok(opened) => matches!(opened.try_lock(), Err(TryLockError::WouldBlock)),
        Err(error) => error.kind() != ErrorKind::NotFound,
    };
    is_locked || writer_of(&Vec::from_iter(file.canonicalize())).is_some()
}

/// Fails for another program's lock file, unless a crash left it behind. A program on another computer cannot always
/// be seen to hold its lock, so the file must also be over a day old.
pub fn refuse_unless_left_over(lock: &Path, program: &str, how_to_clear: &str) -> Result<()> {
    if age_of(lock) > DAY && !is_held(lock) {
        log::info!("{} is old and no program holds it, so it was passed over", lock.display());
        return Ok(());
    }
    refuse_for(lock, program, how_to_clear)
}

fn refuse_for(lock: &Path, program: &str, how_to_clear: &str) -> Result<()> {
    let age = age_of(lock);
    let age = match age.as_secs() as usize / 60 {
        minutes @ ..120 => count(minutes, "minute"),
        minutes if age < 2 * DAY => count(minutes / 60, "hour"),
        minutes => count(minutes / (24 * 60), "day"),
    };
    bail!(
        "{program} has it locked ({}, made {age} ago); close it there, on every computer, and try again. \
         If nobody has it open, {how_to_clear}",
        name_of(lock)
    )
}

/// Fails if a file is read-only or held by another program. Renaming over it would not notice.
pub fn refuse_unless_writable(file: &Path) -> Result<()> {
    if file.metadata()?.permissions().readonly() {
        bail!("it is read-only");
    }
    match OpenOptions::new().read(true).write(true).open(file)?.try_lock() {
        Err(TryLockError::WouldBlock) => bail!("another program has it locked; close it there and try again"),
        _ => Ok(()),
    }
}

/// Fails if another program keeps one of the files open for writing: it would go on writing into the replaced file.
/// macOS does not tell.
pub fn refuse_if_open_for_writing(files: &[PathBuf]) -> Result<()> {
    let real: Vec<PathBuf> = files.iter().filter_map(|file| file.canonicalize().ok()).collect();
    let start = Instant::now();
    while let Some(obstacle) = writer_of(&real) {
        if start.elapsed() > BRIEF_USE {
            bail!("{obstacle}; close it there and try again");
        }
        std::thread::sleep(PAUSE);
    }
    Ok(())
}

/// Renames a file. On Windows it waits for a program that has either file open briefly.
pub fn rename_patiently(from: &Path, to: &Path) -> std::io::Result<()> {
    const ACCESS_DENIED: i32 = 5;
    let start = Instant::now();
    loop {
        let outcome = std::fs::rename(from, to);
        let code = outcome.as_ref().err().and_then(std::io::Error::raw_os_error);
        let is_in_use = cfg!(windows) && matches!(code, Some(ACCESS_DENIED | SHARING_VIOLATION));
        if !is_in_use || start.elapsed() > BRIEF_USE {
            return outcome;
        }
        std::thread::sleep(PAUSE);
    }
}

/// Returns a message if any program has one of the files open, even for reading. An open file could make the second
/// of two renames fail.
#[cfg(windows)]
fn writer_of(files: &[PathBuf]) -> Option<String> {
    use std::os::windows::fs::OpenOptionsExt;
    const SHARE_NOTHING: u32 = 0;
    let is_held = |file: &PathBuf| {
        let opened = OpenOptions::new().read(true).share_mode(SHARE_NOTHING).open(file);
        opened.is_err_and(|error| error.raw_os_error() == Some(SHARING_VIOLATION))
    };
    files.iter().any(is_held).then(|| "another program has it open".into())
}

/// Returns a message naming a program of this user's that has one of the files open for writing. It reads /proc, so
/// it works only on Linux.
#[cfg(not(windows))]
fn writer_of(files: &[PathBuf]) -> Option<String> {
    if !cfg!(target_os = "linux") {
        return None;
    }
    let is_process = |entry: &PathBuf| name_of(entry).parse::<u32>().is_ok();
    for process in entries_of(Path::new("/proc")).into_iter().filter(is_process) {
        for handle in entries_of(&process.join("fd")) {
            // A handle's link has the permissions that it was opened with.
            if handle.read_link().is_ok_and(|target| files.contains(&target))
                && handle.symlink_metadata().is_ok_and(|link| !link.permissions().readonly())
            {
                let name = std::fs::read_to_string(process.join("comm")).unwrap_or_default();
                return Some(format!("another program ({}) has it open for writing", name.trim()));
            }
        }
    }
    None
}
