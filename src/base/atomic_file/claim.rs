//! Detects that two unfinished outputs are the same file, in which case one would be lost.

use std::fs::Metadata;
use std::io;
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::{self, ThreadId};

/// What distinguishes one output file from another.
#[derive(Clone, PartialEq, Eq)]
enum Identity {
    /// The device and inode of a file that exists, which its hard links share.
    #[cfg(unix)]
    Inode(u64, u64),
    Path(PathBuf),
}

/// Only the outputs of one thread are compared. Separate threads do separate jobs, and may replace
/// each other's files just as separate processes may.
type Key = (ThreadId, Identity);

fn claims() -> MutexGuard<'static, Vec<Key>> {
    static CLAIMS: Mutex<Vec<Key>> = Mutex::new(Vec::new());
    CLAIMS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Reserves an output until it is dropped.
pub(super) struct Claim(Key);

impl Claim {
    /// Reserves `target`, an absolute path. `old` describes the file that it will replace.
    pub fn new(target: PathBuf, old: Option<&Metadata>) -> io::Result<Self> {
        #[cfg(unix)]
        use std::os::unix::fs::MetadataExt;
        let identity = match old {
            #[cfg(unix)]
            Some(old) => Identity::Inode(old.dev(), old.ino()),
            _ => Identity::Path(target),
        };
        let (key, mut claims) = ((thread::current().id(), identity), claims());
        if claims.contains(&key) {
            let error = crate::base::error::Error::argument("two outputs are the same file");
            return Err(io::Error::other(error.with_fix("give each its own file")));
        }
        claims.push(key.clone());
        Ok(Self(key))
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        claims().retain(|key| *key != self.0);
    }
}
