//! Copies a file's owner, group and permissions to the new file that replaces it.

use std::path::Path;

#[cfg(windows)]
pub use super::windows_files::copy_access;
use crate::support::error::Result;

/// Gives `new` the owner, group, permissions and extended attributes of `original`. Only an administrator can keep
/// another user as the owner.
#[cfg(unix)]
pub fn copy_access(original: &Path, new: &Path) -> Result<()> {
    use std::os::unix::fs::{MetadataExt, chown};
    let wanted = original.metadata()?;
    let has_group = chown(new, Some(wanted.uid()), Some(wanted.gid())).is_ok()
        || chown(new, None, Some(wanted.gid())).is_ok()
        || new.metadata()?.gid() == wanted.gid();
    let group_matters = (wanted.mode() >> 3 ^ wanted.mode()) & 0o6 != 0;
    if !has_group && group_matters {
        crate::support::error::bail!(
            "it belongs to a group that you are not in, which would lose its access"
        );
    }
    // Access control lists are extended attributes. Errors are ignored, since only the system may set some
    // attributes, such as a security label.
    for name in xattr::list_deref(original).into_iter().flatten() {
        if let Ok(Some(value)) = xattr::get_deref(original, &name) {
            let _ = xattr::set(new, &name, &value);
        }
    }
    if new.metadata()?.mode() != wanted.mode() {
        std::fs::set_permissions(new, wanted.permissions())?;
    }
    Ok(())
}

/// Does as `copy_access` for a file that is still empty and not open. On Windows it also gives the file the original's
/// encryption, compression and named streams, so that no byte of an encrypted file is ever written in the clear.
pub fn copy_access_to_empty(original: &Path, new: &Path) -> Result<()> {
    #[cfg(windows)]
    super::windows_files::copy_properties(original, new)?;
    copy_access(original, new)
}

/// Creates a folder with its parent's permissions, so that the same users can write to it.
pub fn create_shared_folder(folder: &Path) -> Result<()> {
    match std::fs::create_dir(folder) {
        // On Windows a new folder inherits its parent's permissions anyway.
        Ok(()) if cfg!(unix) => {
            let _ = copy_access(crate::support::paths::folder_of(folder), folder);
            Ok(())
        }
        Err(error) if !folder.is_dir() => Err(error.into()),
        _ => Ok(()),
    }
}

/// Makes a file that Fishbone created writable by its owner.
pub fn let_owner_write(file: &Path) -> Result<()> {
    #[cfg(unix)]
    {
        use std::os::unix::fs::PermissionsExt;
        let mode = file.metadata()?.permissions().mode();
        if mode & 0o200 == 0 {
            std::fs::set_permissions(file, PermissionsExt::from_mode(mode | 0o200))?;
        }
    }
    // On other systems `copy_access` does not copy the read-only flag.
    #[cfg(not(unix))]
    let _ = file;
    Ok(())
}
