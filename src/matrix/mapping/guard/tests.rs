//! Tests the handler together with a host program's own handler. Each case runs in its own process.

use std::os::unix::process::ExitStatusExt;
use std::process::Command;

use memmap2::Mmap;

use super::*;

static HOSTS_FAULT: AtomicUsize = AtomicUsize::new(0);

/// A mapping whose file has been truncated to zero bytes.
fn shortened() -> Mmap {
    let file = tempfile::tempfile().unwrap();
    file.set_len(1).unwrap();
    // SAFETY: the one byte is only read by `touch`.
    let map = unsafe { Mmap::map(&file) }.unwrap();
    file.set_len(0).unwrap();
    map
}

fn touch(map: &Mmap) -> u8 {
    // SAFETY: the byte is mapped, and its fault is what is tested.
    unsafe { map.as_ptr().read_volatile() }
}

extern "C" fn repair(_: c_int, info: *mut libc::siginfo_t, _: *mut c_void) {
    let flags = libc::MAP_FIXED | libc::MAP_PRIVATE | libc::MAP_ANON;
    // SAFETY: the fault is at the start of one of the test's mappings.
    unsafe {
        HOSTS_FAULT.store((*info).si_addr() as usize, SeqCst);
        libc::mmap((*info).si_addr(), 1, libc::PROT_READ, flags, -1, 0);
    }
}

fn play(case: &str) {
    let repair = repair as Handler as usize;
    let host = match case {
        "repairs" => Some((repair, libc::SA_SIGINFO)),
        "repairs once" => Some((repair, libc::SA_SIGINFO | libc::SA_RESETHAND)),
        "default" | "default, sent" => Some((libc::SIG_DFL, 0)),
        "ignores" | "ignores, sent" => Some((libc::SIG_IGN, 0)),
        _ => None,
    };
    // SAFETY: all zeros is a valid `sigaction` and limit, and `repair` suits `SA_SIGINFO`.
    unsafe {
        libc::setrlimit(libc::RLIMIT_CORE, &mem::zeroed());
        libc::alarm(60);
        if let Some(host) = host {
            let mut action: libc::sigaction = mem::zeroed();
            (action.sa_sigaction, action.sa_flags) = host;
            libc::sigaction(libc::SIGBUS, &action, ptr::null_mut());
        }
    }
    let ours = shortened();
    let guard = Guard::watch(&ours).unwrap();
    for theirs in [shortened(), shortened()] {
        if case.ends_with("sent") {
            // SAFETY: the call takes no pointers.
            unsafe { libc::raise(libc::SIGBUS) };
        } else {
            touch(&theirs);
            assert_eq!(HOSTS_FAULT.load(SeqCst), theirs.as_ptr() as usize);
        }
    }
    assert!(!guard.faulted());
    assert_eq!(touch(&ours), 0);
    assert!(guard.faulted());
}

#[test]
fn other_faults_reach_the_host_and_the_guard_stays() {
    if let Ok(case) = std::env::var("POOLSIFT_HOST") {
        return play(&case);
    }
    for (case, lives) in [
        ("repairs", true),
        ("repairs once", false),
        ("default", false),
        ("default, sent", false),
        ("ignores", false),
        ("ignores, sent", true),
        ("Rust's", false),
        ("Rust's, sent", true),
    ] {
        let child = Command::new(std::env::current_exe().unwrap())
            .arg("other_faults_reach_the_host")
            .env("POOLSIFT_HOST", case)
            .output()
            .unwrap();
        let expected = if lives {
            (Some(0), None)
        } else {
            (None, Some(libc::SIGBUS))
        };
        assert_eq!(
            (child.status.code(), child.status.signal()),
            expected,
            "{case}: {child:?}"
        );
    }
}
