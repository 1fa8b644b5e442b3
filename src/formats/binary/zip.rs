//! Zip archives, which `.npz` and `.xlsx` files are.

use std::io::{self, Cursor, Read};

use zip::ZipArchive;

use super::damaged;
use crate::error::Result;
use crate::formats::limits::check_unpacked;
use crate::formats::source::{Watched, bad_compression};
use crate::progress::Progress;

pub struct Archive {
    pub zip: ZipArchive<Cursor<Vec<u8>>>,
    /// The name of each member.
    pub names: Vec<String>,
    /// What the members claim to unpack to. None is read beyond its claim.
    #[cfg_attr(not(feature = "xlsx"), allow(dead_code))]
    pub unpacked: u64,
    pub progress: Progress,
}

impl Archive {
    pub fn open((bytes, progress): (Vec<u8>, Progress)) -> Result<Self> {
        let bad = |error| damaged(format!("the zip archive is cut short or unsound ({error})"));
        let packed = bytes.len() as u64;
        let mut zip = ZipArchive::new(Cursor::new(bytes)).map_err(bad)?;
        let (mut names, mut unpacked) = (Vec::new(), 0_u64);
        for index in 0..zip.len() {
            let member = zip.by_index_raw(index).map_err(bad)?;
            unpacked = unpacked.saturating_add(member.size());
            names.push(String::from_utf8_lossy(member.name_raw()).into_owned());
        }
        check_unpacked(unpacked, packed)?;
        Ok(Self {
            zip,
            names,
            unpacked,
            progress,
        })
    }

    pub fn find(&self, name: &str) -> Option<usize> {
        self.names.iter().position(|own| own == name)
    }

    /// A member's bytes, and how many it claims to have.
    pub fn member(&mut self, index: usize) -> Result<(impl Read + use<'_>, u64)> {
        let bad = |error| damaged(error).at(&self.names[index]);
        let member = self.zip.by_index(index).map_err(bad)?;
        let (left, member) = (member.size(), Watched(member, self.progress.clone()));
        Ok((Bounded { member, left }, left))
    }
}

struct Bounded<R> {
    member: R,
    left: u64,
}

impl<R: Read> Read for Bounded<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.member.read(buffer).map_err(bad_compression)?;
        let surplus =
            || io::Error::other(damaged("a member of the archive is larger than it claims"));
        self.left = self.left.checked_sub(count as u64).ok_or_else(surplus)?;
        Ok(count)
    }
}
