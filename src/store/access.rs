//! Giving a new file the owner, group and access rules of the one that it stands in for.

use std::path::Path;

use crate::support::error::Result;

/// Gives `new` the access that `original` has. Only an administrator can keep another user as the owner.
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
    // Access lists are among these. Some, such as a security label, are the system's to set.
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

/// Gives `new` the access list that `original` has.
#[cfg(windows)]
pub fn copy_access(original: &Path, new: &Path) -> Result<()> {
    use std::os::windows::ffi::OsStrExt;

    use windows_sys::Win32::Security::{DACL_SECURITY_INFORMATION, GetFileSecurityW, SetFileSecurityW};
    /// No security descriptor is larger.
    const MOST_BYTES: u32 = 128 << 10;
    let wide = |path: &Path| path.as_os_str().encode_wide().chain([0]).collect::<Vec<u16>>();
    let mut descriptor = vec![0_u64; MOST_BYTES as usize / 8];
    let mut needed = 0;
    // SAFETY: both paths end in a NUL, and the buffer is aligned and as long as it is said to be.
    let is_set = unsafe {
        let buffer = descriptor.as_mut_ptr().cast();
        // A drive with no access lists, such as a memory stick, has none to keep.
        GetFileSecurityW(wide(original).as_ptr(), DACL_SECURITY_INFORMATION, buffer, MOST_BYTES, &mut needed)
            == 0
            || SetFileSecurityW(wide(new).as_ptr(), DACL_SECURITY_INFORMATION, buffer) != 0
    };
    // A share may forbid setting one. The file then has the folder's, as any new file there does.
    if !is_set {
        log::warn!("{} keeps only its folder's access rules", original.display());
    }
    Ok(())
}

/// Makes a folder that those who may write in its parent may write in too.
pub fn create_shared_folder(folder: &Path) -> Result<()> {
    match std::fs::create_dir(folder) {
        // Windows hands a folder's rules down by itself.
        Ok(()) if cfg!(unix) => {
            let _ = copy_access(crate::support::paths::folder_of(folder), folder);
            Ok(())
        }
        Err(error) if !folder.is_dir() => Err(error.into()),
        _ => Ok(()),
    }
}

/// Takes a read-only mark off a file of our own.
pub fn let_owner_write(file: &Path) -> Result<()> {
    #[cfg(unix)]
    {
        use std::os::unix::fs::PermissionsExt;
        let mode = file.metadata()?.permissions().mode();
        if mode & 0o200 == 0 {
            std::fs::set_permissions(file, PermissionsExt::from_mode(mode | 0o200))?;
        }
    }
    // Elsewhere `copy_access` carries no such mark over.
    #[cfg(not(unix))]
    let _ = file;
    Ok(())
}
