//! Copies what Windows keeps with a file besides its bytes: the access list, encryption, compression, and named streams
//! such as the mark of a downloaded file.

use std::ffi::{OsStr, OsString};
use std::fs::{File, OpenOptions};
use std::io;
use std::os::windows::ffi::{OsStrExt, OsStringExt};
use std::os::windows::fs::MetadataExt;
use std::os::windows::io::AsRawHandle;
use std::path::{Path, PathBuf};
use std::ptr::null_mut;

use windows_sys::Win32::Foundation::INVALID_HANDLE_VALUE;
use windows_sys::Win32::Security::{DACL_SECURITY_INFORMATION, GetFileSecurityW, SetFileSecurityW};
use windows_sys::Win32::Storage::FileSystem::{
    COMPRESSION_FORMAT_DEFAULT, EncryptFileW, FILE_ATTRIBUTE_COMPRESSED, FILE_ATTRIBUTE_ENCRYPTED, FindClose,
    FindFirstStreamW, FindNextStreamW, FindStreamInfoStandard, WIN32_FIND_STREAM_DATA,
};
use windows_sys::Win32::System::IO::DeviceIoControl;
use windows_sys::Win32::System::Ioctl::FSCTL_SET_COMPRESSION;

use crate::support::error::{Result, bail};

/// The stream by which Office knows that a file came from the internet, and blocks its macros.
const DOWNLOAD_MARK: &str = ":Zone.Identifier:$DATA";

/// Returns an existing file's path for the Windows API, in the `\\?\` form that may be longer than 260 characters.
fn wide(path: &Path) -> Vec<u16> {
    let long = path.canonicalize().unwrap_or_else(|_| path.into());
    long.as_os_str().encode_wide().chain([0]).collect()
}

/// Gives `new` the access control list of `original`.
pub fn copy_access(original: &Path, new: &Path) -> Result<()> {
    /// An upper bound on the size of a security descriptor.
    const MOST_BYTES: u32 = 128 << 10;
    let mut descriptor = vec![0_u64; MOST_BYTES as usize / 8];
    let mut needed = 0;
    let [from, to] = [original, new].map(wide);
    // SAFETY: both paths end in a NUL, and the buffer is aligned and as long as it is said to be.
    let is_copied = unsafe {
        let buffer = descriptor.as_mut_ptr().cast();
        GetFileSecurityW(from.as_ptr(), DACL_SECURITY_INFORMATION, buffer, MOST_BYTES, &mut needed) != 0
            && SetFileSecurityW(to.as_ptr(), DACL_SECURITY_INFORMATION, buffer) != 0
    };
    // A memory stick has no lists, and a share may forbid setting one. The file then is like any new file there.
    if !is_copied {
        log::warn!(
            "{} keeps only its folder's access rules: {}",
            original.display(),
            io::Error::last_os_error()
        );
    }
    Ok(())
}

/// Gives the empty file `new` the encryption, compression and named streams of `original`. It fails if the encryption
/// cannot be kept.
pub fn copy_properties(original: &Path, new: &Path) -> Result<()> {
    let lacking = original.metadata()?.file_attributes() & !new.metadata()?.file_attributes();
    if lacking & FILE_ATTRIBUTE_ENCRYPTED != 0 {
        let path = wide(new);
        // SAFETY: the path ends in a NUL.
        if unsafe { EncryptFileW(path.as_ptr()) } == 0 {
            bail!("it is encrypted, and {} cannot be ({})", new.display(), io::Error::last_os_error());
        }
    }
    if lacking & FILE_ATTRIBUTE_COMPRESSED != 0
        && let Err(error) = compress(new)
    {
        log::warn!("{} is no longer compressed: {error}", original.display());
    }
    for stream in named_streams(original) {
        let Ok(mut from) = File::open(stream_path(original, &stream)) else { continue };
        if let Err(error) =
            File::create(stream_path(new, &stream)).and_then(|mut to| io::copy(&mut from, &mut to))
        {
            log::warn!("{} lost its stream {}: {error}", original.display(), stream.display());
        }
    }
    Ok(())
}

fn compress(path: &Path) -> io::Result<()> {
    let file = OpenOptions::new().read(true).write(true).open(path)?;
    let format = COMPRESSION_FORMAT_DEFAULT;
    let mut returned = 0;
    // SAFETY: the handle is open, and the input is the two bytes that this control code takes.
    let is_done = unsafe {
        let input = (&raw const format).cast();
        DeviceIoControl(
            file.as_raw_handle(),
            FSCTL_SET_COMPRESSION,
            input,
            2,
            null_mut(),
            0,
            &mut returned,
            null_mut(),
        )
    };
    if is_done == 0 { Err(io::Error::last_os_error()) } else { Ok(()) }
}

fn stream_path(file: &Path, stream: &OsStr) -> PathBuf {
    let mut path = file.as_os_str().to_owned();
    path.push(stream);
    path.into()
}

/// Returns the names of a file's streams other than its contents, each as `:name:$DATA`. Some shares keep streams but
/// cannot list them, so the download mark is always among the names.
fn named_streams(file: &Path) -> Vec<OsString> {
    let mut names = vec![OsString::from(DOWNLOAD_MARK)];
    let path = wide(file);
    let mut found = WIN32_FIND_STREAM_DATA::default();
    // SAFETY: the path ends in a NUL, and `found` is the structure that this information level fills.
    let search =
        unsafe { FindFirstStreamW(path.as_ptr(), FindStreamInfoStandard, (&raw mut found).cast(), 0) };
    if search == INVALID_HANDLE_VALUE {
        return names;
    }
    loop {
        let name =
            OsString::from_wide(found.cStreamName.split(|&letter| letter == 0).next().unwrap_or_default());
        if name != "::$DATA" && !names.contains(&name) {
            names.push(name);
        }
        // SAFETY: `search` is open, and `found` is as above.
        if unsafe { FindNextStreamW(search, (&raw mut found).cast()) } == 0 {
            break;
        }
    }
    // SAFETY: `search` is open, and is not used again.
    unsafe { FindClose(search) };
    names
}
