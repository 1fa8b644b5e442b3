//! Sending a file to the disk while it is written, so that the final sync has little to wait for.

use std::fs::File;
use std::io;
use std::thread::{self, JoinHandle};

/// The bytes that are written between two steps.
const STEP_BYTES: u64 = 2 << 20;

#[derive(Default)]
pub(super) struct Writeback {
    written: u64,
    /// The write-back has been started for everything before this offset.
    started: u64,
    /// A disk may keep what it gets in a cache of its own, which only a sync empties.
    sync: Option<JoinHandle<io::Result<()>>>,
}

impl Writeback {
    /// Counts bytes that were appended to `file`. Fails if an earlier sync has failed.
    pub fn advance(&mut self, file: &File, bytes: usize) -> io::Result<()> {
        self.written += bytes as u64;
        if self.written - self.started < STEP_BYTES {
            return Ok(());
        }
        #[cfg(target_os = "linux")]
        start_range(file, self.started, self.written - self.started);
        self.started = self.written;
        if self.sync.as_ref().is_none_or(JoinHandle::is_finished) {
            self.wait()?;
            // Without a descriptor or a thread, all is left to the final sync.
            let spawn = |file: File| thread::Builder::new().spawn(move || file.sync_data());
            self.sync = file.try_clone().and_then(spawn).ok();
        }
        Ok(())
    }

    /// Waits for the latest sync. The system reports a write error only once, so it must not be lost.
    pub fn wait(&mut self) -> io::Result<()> {
        let synced = self.sync.take().map(JoinHandle::join);
        synced.map_or(Ok(()), |it| {
            it.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })
    }
}

/// This blocks while the disk's queue is full, so a sync never falls far behind.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
fn start_range(file: &File, offset: u64, length: u64) {
    use std::os::fd::AsRawFd;
    let (descriptor, flags) = (file.as_raw_fd(), libc::SYNC_FILE_RANGE_WRITE);
    // SAFETY: the call takes no pointers. Its failure is harmless: a sync reports any write error.
    unsafe { libc::sync_file_range(descriptor, offset as _, length as _, flags) };
}
