//! Surviving a mapped file that shrinks, or a disk that fails.
//!
//! Touching such a page raises `SIGBUS`, which would kill the process. The handler here puts zeros
//! in place of the whole mapping and sets a flag; the work runs on, and its result is thrown away
//! for an error. A fault anywhere else goes to whatever handled `SIGBUS` before.

use std::ffi::{c_int, c_void};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::{mem, ptr};

/// A signal handler can take no lock, so the mappings stand in a fixed table.
static SLOTS: [Slot; 1024] = [const { Slot::free() }; 1024];
static PREVIOUS: OnceLock<libc::sigaction> = OnceLock::new();

struct Slot {
    /// 0 if the slot is free.
    start: AtomicUsize,
    length: AtomicUsize,
    faulted: AtomicBool,
}

impl Slot {
    const fn free() -> Self {
        Self {
            start: AtomicUsize::new(0),
            length: AtomicUsize::new(0),
            faulted: AtomicBool::new(false),
        }
    }
}

/// Watches one mapping, and must be dropped before it.
pub(super) struct Guard(&'static Slot);

impl Guard {
    /// `None` if the table is full.
    pub fn watch(map: &[u8]) -> Option<Self> {
        PREVIOUS.get_or_init(install);
        let claim = |slot: &&Slot| {
            slot.start
                .compare_exchange(0, map.as_ptr() as usize, SeqCst, SeqCst)
                .is_ok()
        };
        let slot = SLOTS.iter().find(claim)?;
        slot.faulted.store(false, SeqCst);
        slot.length.store(map.len(), SeqCst);
        Some(Self(slot))
    }

    pub fn faulted(&self) -> bool {
        self.0.faulted.load(SeqCst)
    }
}

impl Drop for Guard {
    fn drop(&mut self) {
        self.0.length.store(0, SeqCst);
        self.0.start.store(0, SeqCst);
    }
}

/// Installs the handler and returns the one before.
fn install() -> libc::sigaction {
    // SAFETY: all zeros is a valid `sigaction` (the default action), both pointers are to live
    // locals, and `on_fault` has the signature that `SA_SIGINFO` asks for.
    unsafe {
        let (mut action, mut previous): (libc::sigaction, libc::sigaction) = mem::zeroed();
        action.sa_sigaction = on_fault as *const () as usize;
        action.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK;
        libc::sigaction(libc::SIGBUS, &action, &mut previous);
        previous
    }
}

extern "C" fn on_fault(signal: c_int, info: *mut libc::siginfo_t, _: *mut c_void) {
    // SAFETY: the kernel passes a valid `siginfo_t` to a handler installed with `SA_SIGINFO`.
    let address = unsafe { (*info).si_addr() } as usize;
    for slot in &SLOTS {
        let (start, length) = (slot.start.load(SeqCst), slot.length.load(SeqCst));
        // Reading `start` again rules out a slot that changed hands between the two loads.
        if address.wrapping_sub(start) < length && slot.start.load(SeqCst) == start {
            slot.faulted.store(true, SeqCst);
            let flags = libc::MAP_FIXED | libc::MAP_PRIVATE | libc::MAP_ANON;
            // SAFETY: the range is our own mapping, which the faulting thread has borrowed, so it
            // is still there. POSIX does not list `mmap` as safe in a handler, but it is a bare
            // system call on Linux, macOS and the BSDs.
            let zeros =
                unsafe { libc::mmap(start as *mut c_void, length, libc::PROT_READ, flags, -1, 0) };
            if zeros != libc::MAP_FAILED {
                return;
            }
        }
    }
    // Not ours: step aside and raise it again, for the previous handler to take once this returns.
    // SAFETY: both calls are safe in a handler, and all zeros is the default action.
    unsafe {
        let previous = PREVIOUS.get().copied().unwrap_or(mem::zeroed());
        libc::sigaction(signal, &previous, ptr::null_mut());
        libc::raise(signal);
    }
}
