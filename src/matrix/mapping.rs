//! Mapping a `.gtm` file into memory, and advising the operating system on how it will be read.
#![allow(unsafe_code)]

#[cfg(unix)]
mod guard;

use std::fs::File;
use std::io;
use std::ops::Deref;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use memmap2::{Mmap, MmapMut, MmapOptions};

use crate::base::error::{Error, Result};
use crate::base::units::Bytes;

/// A file no larger than this is cheap to read whole, so the system's own readahead is left alone.
const MAX_SMALL_FILE_BYTES: usize = 8 << 20;
#[cfg(target_os = "linux")]
const HUGE_PAGE_BYTES: usize = 2 << 20;

/// A file's bytes: mapped from it, or loaded into anonymous memory. Either way they start on a
/// page.
pub(crate) struct Mapping {
    // Declared first so that it is dropped before the addresses that it watches are unmapped.
    #[cfg(unix)]
    guard: Option<guard::Guard>,
    map: Mmap,
    file: Option<File>,
    scattered: AtomicBool,
    /// Whether most of the file has been seen in the page cache.
    warm: AtomicBool,
    /// How many more scattered reads may use a system call. See [`Self::rather_read`].
    reads_left: AtomicUsize,
}

impl Mapping {
    /// Maps the first `length` bytes of `file`.
    pub(super) fn of_file(file: &File, length: u64) -> io::Result<Self> {
        // SAFETY: a mapping is unsound if another process changes the file, and no portable call
        // prevents that. poolsift never changes a file in place. If something else does, no
        // reader relies on a byte staying as it was: entries may have any value, an index is
        // checked as it is used, and names are copied before they are validated. `guard` turns
        // the fault from a shortened file into an error.
        let map = unsafe { MmapOptions::new().len(addressable(length)).map(file) }?;
        let file = Some(file.try_clone()?);
        Ok(Self {
            #[cfg(unix)]
            guard: Some(guard::Guard::watch(&map).ok_or(io::ErrorKind::OutOfMemory)?),
            // Linux maps 64 KiB per fault, so this many calls cost less than mapping the file
            // would.
            reads_left: AtomicUsize::new(map.len() >> 17),
            map,
            file,
            scattered: AtomicBool::new(false),
            warm: AtomicBool::new(false),
        })
    }

    /// Lets `fill` write `length` bytes of fresh memory.
    pub fn in_memory(length: u64, fill: impl FnOnce(&mut [u8]) -> Result<()>) -> Result<Self> {
        let mut map = MmapMut::map_anon(addressable(length)).map_err(|_| {
            Error::limit(format!(
                "the header gives a size of {}, which does not fit in memory",
                Bytes(length)
            ))
            .with_fix("give the matrix as a regular file, which need not be loaded")
        })?;
        #[cfg(target_os = "linux")]
        let _ = map.advise(memmap2::Advice::HugePage);
        fill(&mut map)?;
        Ok(Self {
            #[cfg(unix)]
            guard: None,
            map: map.make_read_only()?,
            file: None,
            scattered: AtomicBool::new(false),
            warm: AtomicBool::new(true),
            reads_left: AtomicUsize::new(0),
        })
    }

    pub(super) fn file(&self) -> Option<&File> {
        self.file.as_ref()
    }

    /// Whether its pages may have to come from a disk, and there are enough of them to matter.
    pub(super) fn is_large_file(&self) -> bool {
        self.file.is_some() && self.len() > MAX_SMALL_FILE_BYTES
    }

    /// Whether pages that could not be read have been replaced with zeros.
    pub(super) fn faulted(&self) -> bool {
        #[cfg(unix)]
        return self.guard.as_ref().is_some_and(guard::Guard::faulted);
        #[cfg(not(unix))]
        false
    }

    /// Turns readahead off for scattered reads, or back on. With it on, touching one byte of each
    /// chunk can read megabytes around each.
    pub(super) fn expect_scattered(&self, scattered: bool) {
        if self.is_large_file() && self.scattered.load(Relaxed) != scattered {
            self.scattered.store(scattered, Relaxed);
            #[cfg(unix)]
            let _ = self.map.advise(if scattered {
                memmap2::Advice::Random
            } else {
                memmap2::Advice::Normal
            });
        }
    }

    /// Whether to make `count` scattered reads by system calls. A call costs a tenth of mapping and
    /// unmapping the small pages around the data, but ten times a read from a page that is already
    /// mapped. So calls suit a process that decodes once, and a process that keeps decoding uses up
    /// its budget of calls. Huge pages are always cheaper to map.
    pub(super) fn rather_read(&self, count: usize) -> bool {
        let spend = |left: usize| left.checked_sub(count);
        self.is_large_file()
            && self
                .reads_left
                .fetch_update(Relaxed, Relaxed, spend)
                .is_ok()
    }

    /// Whether most of the file is in the page cache, judging by the first bytes of `probes`, which
    /// are slices of this mapping. Once this is true, it is assumed to stay true.
    pub fn is_warm<'a>(&self, probes: impl Iterator<Item = &'a [u8]>) -> bool {
        if self.warm.load(Relaxed) {
            return true;
        }
        let score = |probe| if self.is_cached(probe) { 1 } else { -3 };
        if probes.map(score).sum::<i32>() < 0 {
            return false;
        }
        #[cfg(target_os = "linux")]
        {
            // Any missing data is then loaded with one read per huge page instead of 512.
            let _ = self.map.advise(memmap2::Advice::HugePage);
            if self.is_large_file() && self.has_huge_pages() {
                self.reads_left.store(0, Relaxed);
            }
        }
        self.warm.store(true, Relaxed);
        true
    }

    /// Whether one fault maps a whole huge page, judging by the middle of a large file.
    #[cfg(target_os = "linux")]
    fn has_huge_pages(&self) -> bool {
        let faults_after = |at: usize| {
            std::hint::black_box(self[self.len() / 2 / HUGE_PAGE_BYTES * HUGE_PAGE_BYTES + at]);
            // SAFETY: all zeros are a valid `rusage`, and the call writes nothing else.
            unsafe {
                let mut usage: libc::rusage = std::mem::zeroed();
                libc::getrusage(libc::RUSAGE_THREAD, &raw mut usage);
                usage.ru_minflt
            }
        };
        faults_after(0) == faults_after(HUGE_PAGE_BYTES / 2)
    }

    fn offset_of(&self, part: &[u8]) -> usize {
        part.as_ptr() as usize - self.as_ptr() as usize
    }

    /// Starts reading `part`, a slice of this mapping, from the disk.
    pub fn fetch(&self, part: &[u8]) {
        #[cfg(target_os = "linux")]
        if part.len() >= HUGE_PAGE_BYTES / 2 {
            let _ = self.load_huge_pages(part);
        }
        // Linux limits each request to the device's readahead, which is 128 KiB by default.
        #[cfg(unix)]
        for piece in part.chunks(128 << 10) {
            let _ = self.map.advise_range(
                memmap2::Advice::WillNeed,
                self.offset_of(piece),
                piece.len(),
            );
        }
        #[cfg(not(unix))]
        let _ = self.offset_of(part);
    }

    /// Reads the huge pages that contain `part`. A fetch alone would cache it in small pages, which
    /// take longer to read, and to map in every later process.
    #[cfg(target_os = "linux")]
    fn load_huge_pages(&self, part: &[u8]) -> io::Result<()> {
        use memmap2::Advice::{HugePage, PopulateRead, Random};
        let Some(file) = &self.file else {
            return Ok(());
        };
        let (from, to) = (self.offset_of(part), self.offset_of(part) + part.len());
        let start = from - from % HUGE_PAGE_BYTES;
        // Advice applies to a mapping permanently. On the main mapping, it would make every
        // scattered read fetch a huge page.
        // SAFETY: no byte of the window is ever touched.
        let window = unsafe {
            MmapOptions::new()
                .offset(start as u64)
                .len(to - start)
                .map(file)
        }?;
        window.advise(HugePage)?;
        window.advise(Random)?;
        // One fault reads a whole huge page, or on a kernel without them just one small page.
        (0..window.len())
            .step_by(HUGE_PAGE_BYTES)
            .try_for_each(|at| window.advise_range(PopulateRead, at, 1))
    }

    fn is_cached(&self, part: &[u8]) -> bool {
        // `mincore` reports every page as cached if the user may not write the file. So it is only
        // the fallback for file systems without `RWF_NOWAIT`, such as tmpfs and overlays.
        #[cfg(target_os = "linux")]
        if let Some(file) = &self.file {
            use rustix::io::{Errno, ReadWriteFlags, preadv2};
            let (mut byte, offset) = ([0], self.offset_of(part) as u64);
            let buffer = &mut [io::IoSliceMut::new(&mut byte)];
            match preadv2(file, buffer, offset, ReadWriteFlags::NOWAIT) {
                Ok(_) => return true,
                Err(Errno::AGAIN) => return false,
                Err(_) => {}
            }
        }
        #[cfg(unix)]
        // SAFETY: the call reads no memory, and writes one byte for the one page that it is given.
        unsafe {
            let page = libc::sysconf(libc::_SC_PAGESIZE) as usize;
            let (start, mut state) = (part.as_ptr().map_addr(|at| at - at % page), 0_u8);
            libc::mincore(start as _, 1, (&raw mut state).cast()) != 0 || state & 1 == 1
        }
        #[cfg(not(unix))]
        !part.is_empty()
    }
}

/// Unmapping small pages takes as long as scanning them, and `munmap` uses one core. So if the work
/// turns out to be slow, other threads help. They are not rayon's threads, because a forked child
/// would wait for those for ever.
#[cfg(target_os = "linux")]
impl Drop for Mapping {
    fn drop(&mut self) {
        use std::thread;
        const PIECE_BYTES: usize = 32 << 20;
        if self.file.is_none() || self.len() < 4 * PIECE_BYTES {
            return;
        }
        let tickets = crate::base::workers::Tickets::new(self.len().div_ceil(PIECE_BYTES) as u64);
        let unmap_a_piece = || {
            let start = tickets.take()? as usize * PIECE_BYTES;
            let (advice, length) = (
                memmap2::UncheckedAdvice::DontNeed,
                PIECE_BYTES.min(self.len() - start),
            );
            // SAFETY: nothing is borrowed any more, and discarding a file's pages loses no data.
            unsafe { self.map.unchecked_advise_range(advice, start, length) }.ok()
        };
        let start = std::time::Instant::now();
        while start.elapsed().as_micros() < 1000 {
            if unmap_a_piece().is_none() {
                return;
            }
        }
        let unmap_the_rest = || while unmap_a_piece().is_some() {};
        thread::scope(|scope| {
            for _ in 1..thread::available_parallelism().map_or(1, |cores| cores.get().min(8)) {
                let _ = thread::Builder::new().spawn_scoped(scope, unmap_the_rest);
            }
            unmap_the_rest();
        });
    }
}

/// Converts a length to `usize`. If it is too large, the result is a length that cannot be mapped.
fn addressable(length: u64) -> usize {
    usize::try_from(length).unwrap_or(usize::MAX)
}

impl Deref for Mapping {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        &self.map
    }
}
