//! The bytes of a `.gtm` file in the address space, and what the operating system is told of them.
#![allow(unsafe_code)]

#[cfg(unix)]
mod guard;

use std::fs::File;
use std::ops::Deref;

use memmap2::{Mmap, MmapMut, MmapOptions};

use crate::error::{Error, Result};
use crate::units::Bytes;

/// A file's bytes: mapped from it, or loaded into anonymous memory. Either way they start on a page.
pub(crate) struct Mapping {
    // Declared first so that it is dropped before the addresses that it watches are given back.
    #[cfg(unix)]
    guard: Option<guard::Guard>,
    map: Mmap,
    file: Option<File>,
    name: String,
}

impl Mapping {
    /// Maps the first `length` bytes of `file`.
    pub(super) fn of_file(file: File, length: u64, name: &str) -> Result<Self> {
        // SAFETY: a mapping is unsound if another process changes the file, and no portable call
        // prevents that. poolsift never changes a file in place. If something else does, every
        // byte value is valid here and none is used as an index unchecked, and `guard` turns the
        // fault from a shortened file into an error.
        let map = unsafe { MmapOptions::new().len(addressable(length)).map(&file) }.map_err(|error| {
            Error::from(error).at(format!("mapping {}", Bytes(length))).mend(
                "raise the address-space limit (ulimit -v); where files cannot be mapped, use --no-mmap",
            )
        })?;
        Ok(Self {
            #[cfg(unix)]
            guard: guard::Guard::watch(&map),
            map,
            file: Some(file),
            name: name.into(),
        })
    }

    /// Lets `fill` write `length` bytes of fresh memory.
    pub(super) fn in_memory(
        length: u64,
        name: &str,
        fill: impl FnOnce(&mut [u8]) -> Result<()>,
    ) -> Result<Self> {
        let mut map = MmapMut::map_anon(addressable(length)).map_err(|_| {
            Error::limit(format!(
                "the header gives a size of {}, which does not fit in memory",
                Bytes(length)
            ))
            .mend("keep the matrix in a regular file and leave out --no-mmap, so that it is mapped")
        })?;
        #[cfg(target_os = "linux")]
        let _ = map.advise(memmap2::Advice::HugePage);
        fill(&mut map)?;
        Ok(Self {
            #[cfg(unix)]
            guard: None,
            map: map.make_read_only()?,
            file: None,
            name: name.into(),
        })
    }

    pub(super) fn name(&self) -> &str {
        &self.name
    }

    pub(super) fn is_file(&self) -> bool {
        self.file.is_some()
    }

    /// Fails if any byte read so far may not have been the file's.
    pub(super) fn check_intact(&self) -> Result<()> {
        let Some(file) = &self.file else {
            return Ok(());
        };
        // The page in which a shortened file now ends reads as zeros without a fault.
        let (expected, found) = (self.len() as u64, file.metadata()?.len());
        #[cfg(unix)]
        let faulted = self.guard.as_ref().is_some_and(guard::Guard::faulted);
        #[cfg(not(unix))]
        let faulted = false;
        let problem = if found < expected {
            format!("the file was shortened while in use: expected {expected} bytes, found {found}")
        } else if faulted {
            "the file was shortened while in use, or its disk could not be read".into()
        } else {
            return Ok(());
        };
        Err(Error::damaged(problem)
            .in_file(&self.name)
            .mend("restore it and try again; --no-mmap works on a copy in memory"))
    }
}

/// A length beyond the address space becomes one that mapping refuses.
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
