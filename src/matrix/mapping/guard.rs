//! Recovering when a mapped file shrinks or its disk fails.
//!
//! Touching an affected page raises `SIGBUS`, which would kill the process. The handler here
//! replaces the whole mapping with zeros and sets a flag. The work continues, and its result is
//! then replaced by an error. A fault at any other address is forwarded, with its signal
//! information, to the previous `SIGBUS` handler, and this handler stays installed.

use std::ffi::{c_int, c_void};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Once, OnceLock};
use std::{mem, ptr};

/// A signal handler cannot take a lock, so the mappings are registered in a fixed table.
static SLOTS: [Slot; 1024] = [const { Slot::free() }; 1024];
static PREVIOUS: OnceLock<libc::sigaction> = OnceLock::new();
/// Whether the previous handler has been called. It may have asked to be called only once.
static CALLED: AtomicBool = AtomicBool::new(false);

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
        static INSTALL: Once = Once::new();
        INSTALL.call_once(install);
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

fn install() {
    // SAFETY: all zeros is a valid `sigaction`, the pointers are null or to live values, and
    // `on_fault` has the signature that `SA_SIGINFO` asks for.
    unsafe {
        let mut action = *PREVIOUS.get_or_init(|| {
            let mut previous = mem::zeroed();
            libc::sigaction(libc::SIGBUS, ptr::null(), &mut previous);
            previous
        });
        // The previous handler runs inside ours, which therefore blocks the same signals.
        action.sa_sigaction = on_fault as *const () as usize;
        action.sa_flags &= libc::SA_NODEFER | libc::SA_RESTART;
        action.sa_flags |= libc::SA_SIGINFO | libc::SA_ONSTACK;
        libc::sigaction(libc::SIGBUS, &action, ptr::null_mut());
    }
}

extern "C" fn on_fault(signal: c_int, info: *mut libc::siginfo_t, context: *mut c_void) {
    // SAFETY: the kernel passes a valid `siginfo_t` to a handler installed with `SA_SIGINFO`.
    let (code, address) = unsafe { ((*info).si_code, (*info).si_addr() as usize) };
    // Other codes mean that a process sent the signal: it has no address, and will not repeat.
    let is_fault = (1..=4).contains(&code);
    if is_fault && replace_with_zeros(address) {
        return;
    }
    let Some(previous) = PREVIOUS.get() else {
        return;
    };
    let spent = CALLED.swap(true, SeqCst) && previous.sa_flags & libc::SA_RESETHAND != 0;
    let handler = if spent {
        libc::SIG_DFL
    } else {
        previous.sa_sigaction
    };
    // SAFETY: `signal`, `raise` and `sigaction` are safe in a handler. Any value other than the two
    // constants is a function, and the `SA_SIGINFO` flag determines its signature.
    unsafe {
        match handler {
            libc::SIG_IGN if !is_fault => {}
            // The process ends. A fault repeats on return, and so keeps its address for a debugger.
            libc::SIG_DFL | libc::SIG_IGN => {
                libc::signal(signal, libc::SIG_DFL);
                if !is_fault {
                    libc::raise(signal);
                }
            }
            _ => {
                let mut installed = mem::zeroed();
                libc::sigaction(signal, ptr::null(), &mut installed);
                if previous.sa_flags & libc::SA_SIGINFO != 0 {
                    mem::transmute::<usize, Handler>(handler)(signal, info, context);
                } else {
                    mem::transmute::<usize, extern "C" fn(c_int)>(handler)(signal);
                }
                // Some handlers, including Rust's own, restore the default action and expect the
                // fault to repeat. If no signal will follow, the process survives and still needs
                // our handler.
                if !is_fault && !is_pending(signal) {
                    libc::sigaction(signal, &installed, ptr::null_mut());
                }
            }
        }
    }
}

type Handler = extern "C" fn(c_int, *mut libc::siginfo_t, *mut c_void);

fn is_pending(signal: c_int) -> bool {
    // SAFETY: both calls are safe in a handler, and all zeros is a valid set.
    unsafe {
        let mut pending = mem::zeroed();
        libc::sigpending(&mut pending) == 0 && libc::sigismember(&pending, signal) == 1
    }
}

/// If `address` is in a watched mapping, replaces that mapping with zeros and returns true.
fn replace_with_zeros(address: usize) -> bool {
    SLOTS.iter().any(|slot| {
        let (start, length) = (slot.start.load(SeqCst), slot.length.load(SeqCst));
        // Reading `start` again rules out a slot that was reused between the two loads.
        if address.wrapping_sub(start) >= length || slot.start.load(SeqCst) != start {
            return false;
        }
        slot.faulted.store(true, SeqCst);
        let flags = libc::MAP_FIXED | libc::MAP_PRIVATE | libc::MAP_ANON;
        // SAFETY: the range is our own mapping, which the faulting thread has borrowed, so it is
        // still there. POSIX does not list `mmap` as safe in a handler, but it is a bare system
        // call on Linux, macOS and the BSDs.
        libc::MAP_FAILED
            != unsafe { libc::mmap(start as *mut c_void, length, libc::PROT_READ, flags, -1, 0) }
    })
}

#[cfg(all(test, target_os = "linux"))]
mod tests;
