//! Ctrl-C: cancel the work, remove unfinished files, and then terminate by the signal.
//!
//! A shell stops its loop only if the command was killed by `SIGINT`. It takes an exit status of
//! 130 to mean that the command handled the signal, and carries on.

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Mutex, PoisonError, mpsc};
use std::time::Duration;
use std::{fs, io, process, thread};

use poolsift::{AtomicFile, Progress};

/// The status that shells report for a process killed by `SIGINT`. Windows has no such signal, so
/// there it is the exit status.
const INTERRUPTED_STATUS: i32 = 130;

/// How long to wait for the work to stop, and then again for the current line to be written.
const GRACE_PERIOD: Duration = Duration::from_millis(250);

static PRESSED: AtomicBool = AtomicBool::new(false);

/// Temporary folders to remove.
static FOLDERS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

pub fn remove_on_exit(folder: PathBuf) {
    FOLDERS
        .lock()
        .unwrap_or_else(PoisonError::into_inner)
        .push(folder);
}

/// Makes Ctrl-C cancel `progress`. Work that is blocked on a pipe or a disk does not notice that,
/// so the handler ends the process itself after a short wait.
pub fn watch(progress: Progress) {
    if is_ignored() {
        return;
    }
    // Without a handler the signal still ends the process, only less tidily.
    let _ = ctrlc::set_handler(move || {
        PRESSED.store(true, SeqCst);
        progress.cancel();
        thread::sleep(GRACE_PERIOD);
        for folder in FOLDERS
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .iter()
        {
            let _ = fs::remove_dir_all(folder);
        }
        // Standard output is locked while a line is written, and stays locked if nobody reads it.
        let (locked, between_lines) = mpsc::channel();
        let _ = thread::Builder::new().spawn(move || {
            std::mem::forget(io::stdout().lock());
            locked.send(())
        });
        let _ = between_lines.recv_timeout(GRACE_PERIOD);
        die();
    });
}

pub fn was_pressed() -> bool {
    PRESSED.load(SeqCst)
}

/// Removes unfinished files, and ends the process as if it had no handler.
#[allow(unsafe_code)]
pub fn die() -> ! {
    AtomicFile::discard_all_and(|| {
        // SAFETY: neither call takes a pointer, and the default action runs none of our code.
        #[cfg(unix)]
        unsafe {
            libc::signal(libc::SIGINT, libc::SIG_DFL);
            libc::raise(libc::SIGINT);
        }
        process::exit(INTERRUPTED_STATUS)
    })
}

/// Whether the parent process made us ignore `SIGINT`, as a script does for a background job.
#[cfg(unix)]
#[allow(unsafe_code)]
fn is_ignored() -> bool {
    // SAFETY: all zeros is a valid `sigaction`, and without a new action the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(libc::SIGINT, std::ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}

#[cfg(not(unix))]
fn is_ignored() -> bool {
    false
}
