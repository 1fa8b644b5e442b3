//! Zip archives, the container format of `.npz` and `.xlsx` files.

use std::io::{Cursor, Read};

use zip::{ZipArchive, result::ZipError};

use super::damaged;
use crate::base::progress::Progress;
use crate::io::prelude::*;

pub struct Archive {
    pub zip: ZipArchive<Cursor<Vec<u8>>>,
    /// The name of each member.
    pub names: Vec<String>,
    pub progress: Progress,
}

fn bad(error: ZipError) -> Error {
    damaged(format!("the zip archive is cut short or invalid ({error})"))
}

impl Archive {
    pub fn open((bytes, progress): (Vec<u8>, Progress)) -> Result<Self> {
        let packed = bytes.len() as u64;
        let mut zip = ZipArchive::new(Cursor::new(bytes)).map_err(bad)?;
        let names = (0..zip.len())
            .map(|at| Ok(String::from_utf8_lossy(zip.by_index_raw(at)?.name_raw()).into()));
        let names = names.collect::<Result<_, _>>().map_err(bad)?;
        let mut archive = Self {
            zip,
            names,
            progress,
        };
        limits::check_unpacked(archive.unpacked()?, packed).map(|()| archive)
    }

    /// Returns the total declared size of the members. No member is read beyond its declared size.
    pub fn unpacked(&mut self) -> Result<u64> {
        let add = |sum: u64, at| Ok(sum.saturating_add(self.zip.by_index_raw(at)?.size()));
        (0..self.names.len()).try_fold(0, add).map_err(bad)
    }

    pub fn find(&self, name: &str) -> Option<usize> {
        self.names.iter().position(|own| own == name)
    }

    /// Returns a reader of a member's bytes, and its declared size.
    pub fn member(&mut self, index: usize) -> Result<(impl Read + use<'_>, u64)> {
        let bad = |error| damaged(error).at(&self.names[index]);
        let member = self.zip.by_index(index).map_err(bad)?;
        let size = member.size();
        Ok((Unpacked::new(member, size, &self.progress), size))
    }
}
