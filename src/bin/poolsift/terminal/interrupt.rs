//! Ctrl-C: ask the work to stop, and end the process if it does not.

use std::path::PathBuf;
use std::sync::{Mutex, PoisonError, mpsc};
use std::time::Duration;
use std::{fs, io, thread};

use poolsift::{AtomicFile, Progress};

/// The status that shells give a process ended by Ctrl-C.
pub const STATUS: u8 = 130;

/// How long the work has to unwind by itself, and then a reader to take the rest of a line.
const GRACE: Duration = Duration::from_millis(250);

static FOLDERS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

pub fn remove_on_exit(folder: PathBuf) {
    FOLDERS
        .lock()
        .unwrap_or_else(PoisonError::into_inner)
        .push(folder);
}

/// Has Ctrl-C cancel `progress`. Work that waits on a pipe or a disk cannot heed that.
pub fn watch(progress: Progress) {
    // Without a handler the signal still ends the process, only less tidily.
    let _ = ctrlc::set_handler(move || {
        progress.cancel();
        thread::sleep(GRACE);
        for folder in FOLDERS
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .iter()
        {
            let _ = fs::remove_dir_all(folder);
        }
        // Standard output is locked while a line is written, which is for ever if nobody reads.
        let (locked, between_lines) = mpsc::channel();
        let _ = thread::Builder::new().spawn(move || {
            std::mem::forget(io::stdout().lock());
            locked.send(())
        });
        let _ = between_lines.recv_timeout(GRACE);
        AtomicFile::discard_all_and_exit(STATUS.into());
    });
}
