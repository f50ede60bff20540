//! What the file system has free, and giving it back parts of a temporary file.

use std::fs::File;
use std::path::Path;

pub(crate) const DISK_BLOCK: u64 = 4096;

/// Frees a range of a file that will not be read again. Where the system cannot do that, the
/// range is freed with the file.
pub(crate) fn release(file: &File, offset: u64, length: u64) {
    #[cfg(target_os = "linux")]
    {
        use rustix::fs::{FallocateFlags, fallocate};
        let _ =
            fallocate(file, FallocateFlags::PUNCH_HOLE | FallocateFlags::KEEP_SIZE, offset, length);
    }
    let _ = (file, offset, length);
}

fn free_bytes(folder: &Path) -> Option<u64> {
    #[cfg(any(target_os = "linux", target_os = "macos"))]
    if let Ok(disk) = rustix::fs::statvfs(folder) {
        return Some(disk.f_bavail.saturating_mul(disk.f_frsize));
    }
    let _ = folder;
    None
}

/// Warns if the disk of `folder` has less than `bytes` free, and says whether it did. `what`
/// names the work that needs them. It is only a warning because such a need is an estimate.
pub fn warn_if_disk_is_short(folder: &Path, bytes: u64, what: &str) -> bool {
    let Some(free) = free_bytes(folder).filter(|&free| free < bytes) else { return false };
    tracing::warn!(
        "the disk will probably fill up: {what} needs about {} MB in {}, which has {} MB free",
        bytes.div_ceil(1_000_000),
        folder.display(),
        free / 1_000_000
    );
    true
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn only_a_need_beyond_the_free_space_is_warned_of() {
        let folder = std::env::temp_dir();
        assert!(warn_if_disk_is_short(&folder, u64::MAX, "the test"));
        assert!(!warn_if_disk_is_short(&folder, 1, "the test"));
    }
}
