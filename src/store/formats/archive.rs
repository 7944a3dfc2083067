//! Unpacks a zip into a temporary folder, within the limits in `limits`.

use std::fs::File;
use std::io::{Read, Write};
use std::path::Path;

use zip::ZipArchive;

use super::limits;
use crate::support::error::{Error, Result, bail};
use crate::support::progress::Progress;
use crate::support::wording::thousands;

/// Refuses an archive that declares too much content.
pub fn check_expansion(archive: &mut ZipArchive<File>, path: &Path, most_bytes: u64) -> Result<()> {
    if archive.len() > limits::ZIP_ENTRIES {
        bail!("it holds more than {} files, which is the limit", thousands(limits::ZIP_ENTRIES));
    }
    let mut declared: u64 = 0;
    for index in 0..archive.len() {
        declared = declared.saturating_add(archive.by_index_raw(index)?.size());
    }
    let allowed = most_bytes.min(limits::ZIP_FREE_BYTES.max(path.metadata()?.len() * limits::ZIP_RATIO));
    if declared > allowed {
        let [declared, allowed] = [declared, allowed].map(|bytes| thousands((bytes >> 20) as usize));
        bail!(
            "it would unpack to {declared} MiB, and the limit for a file of its size is {allowed} MiB; if you trust it, unpack it yourself"
        );
    }
    Ok(())
}

/// Unpacks a zip into the folder `into`. `budget` is the number of bytes that may still be unpacked, and is shared
/// with nested zips.
pub fn unpack(path: &Path, into: &Path, budget: &mut u64, progress: &Progress) -> Result<()> {
    let mut archive = ZipArchive::new(File::open(path)?)
        .map_err(|error| Error::new(format!("it cannot be read as a zip ({error})")))?;
    check_expansion(&mut archive, path, *budget)?;
    let mut buffer = vec![0; 1 << 20];
    for index in 0..archive.len() {
        let mut entry = archive.by_index(index)?;
        let Some(name) = entry.enclosed_name() else {
            bail!("a file in it has a path that leads outside the zip")
        };
        if !entry.is_file() {
            continue;
        }
        let target = into.join(name.to_string_lossy().replace('\\', "/"));
        if target.components().any(|part| part == std::path::Component::ParentDir)
            || !target.starts_with(into)
        {
            bail!("a file in it has a path that leads outside the zip");
        }
        std::fs::create_dir_all(crate::support::paths::folder_of(&target))?;
        let (mut out, mut left) = (File::create(&target)?, entry.size());
        *budget -= left;
        while let length @ 1.. = entry.read(&mut buffer)? {
            let Some(less) = left.checked_sub(length as u64) else {
                bail!("{} is larger than the zip says; the zip is damaged", name.display())
            };
            left = less;
            out.write_all(&buffer[..length])?;
            progress.advance(0)?;
        }
    }
    Ok(())
}
