//! A registry of unfinished files, so that a process that is about to exit can remove them.

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tempfile::TempPath;

/// Dropping a `TempPath` removes its file.
static UNFINISHED: Mutex<BTreeMap<PathBuf, TempPath>> = Mutex::new(BTreeMap::new());

fn unfinished() -> MutexGuard<'static, BTreeMap<PathBuf, TempPath>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes every unfinished file, and calls `end` with the lock held, so that no more can be made.
// Rust 1.89 warns that the empty match is unreachable.
#[allow(unreachable_code)]
pub(super) fn remove_all_and(end: impl FnOnce() -> Infallible) -> ! {
    let mut unfinished = unfinished();
    unfinished.clear();
    match end() {}
}

/// The name of a hidden file, which is removed when this is dropped.
pub(super) struct Temporary(PathBuf);

impl Temporary {
    /// Calls `make` to create a file under an unused name in `folder`.
    pub fn make<T>(
        folder: &Path,
        make: impl FnMut(&Path) -> io::Result<T>,
    ) -> io::Result<(T, Self)> {
        let mut unfinished = unfinished();
        let made = tempfile::Builder::new()
            .prefix(".poolsift-")
            .make_in(folder, make)?;
        let (file, name) = made.into_parts();
        let path = name.to_path_buf();
        unfinished.insert(path.clone(), name);
        Ok((file, Self(path)))
    }

    pub fn rename(self, target: &Path, overwrite: bool) -> io::Result<()> {
        let mut unfinished = unfinished();
        let name = unfinished.remove(&self.0).ok_or(io::ErrorKind::NotFound)?;
        Ok(match overwrite {
            true => name.persist(target),
            false => name.persist_noclobber(target),
        }?)
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        unfinished().remove(&self.0);
    }
}

#[cfg(test)]
mod tests {
    use std::fs::{self, File};
    use std::process::Command;

    use super::*;

    #[test]
    fn exiting_removes_what_is_unfinished() {
        if let Some(folder) = std::env::var_os("POOLSIFT_UNFINISHED") {
            let folder = Path::new(&folder);
            let make = || {
                Temporary::make(folder, |path| File::create_new(path))
                    .unwrap()
                    .1
            };
            make().rename(&folder.join("finished"), false).unwrap();
            let _unfinished = make();
            let files = folder.read_dir().unwrap().count() as i32;
            remove_all_and(|| std::process::exit(files));
        }
        let folder = tempfile::tempdir().unwrap();
        let mut child = Command::new(std::env::current_exe().unwrap());
        child
            .arg("exiting_removes_what")
            .env("POOLSIFT_UNFINISHED", folder.path());
        assert_eq!(child.output().unwrap().status.code(), Some(2));
        let left = fs::read_dir(&folder)
            .unwrap()
            .map(|entry| entry.unwrap().file_name());
        assert_eq!(left.collect::<Vec<_>>(), ["finished"]);
    }
}
