//! Names as a `.gtm` file stores them: the end offset of each as a `u64`, then all their UTF-8.
//! One name can be read without the others, so names do not slow down a decode.

use std::borrow::Cow;
use std::ops::Range;

use super::source::Source;
use crate::base::error::{Error, Result};
use crate::base::limits::MAX_NAME_BYTES;

pub(super) struct Names {
    count: u64,
    home: Home,
}

enum Home {
    Memory(Vec<u8>),
    File(Range<usize>),
}

impl Names {
    pub fn pack(names: &[String], count: u64, what: &str) -> Result<Self> {
        if names.len() as u64 != count {
            return Err(Error::argument(format!(
                "expected {count} {what} names, found {}",
                names.len()
            )));
        }
        let mut packed = Vec::with_capacity(names.iter().map(|name| 8 + name.len()).sum());
        let mut end = 0;
        for (index, name) in names.iter().enumerate() {
            if name.len() > MAX_NAME_BYTES {
                let problem = format!(
                    "a name of {} bytes is past the limit of {MAX_NAME_BYTES}",
                    name.len()
                );
                return Err(Error::limit(problem)
                    .at(format!("{what} {index}"))
                    .with_fix("shorten it"));
            }
            end += name.len() as u64;
            packed.extend(end.to_le_bytes());
        }
        names.iter().for_each(|name| packed.extend(name.bytes()));
        Ok(Self {
            count,
            home: Home::Memory(packed),
        })
    }

    /// The names in `range` of a file, or `None` if the range is empty. It must have room for
    /// `count` offsets.
    pub fn in_file(source: &Source, range: Range<u64>, count: u64) -> Result<Option<Self>> {
        if range.is_empty() {
            return Ok(None);
        }
        let length = usize::try_from(range.end - range.start).unwrap_or(usize::MAX);
        let home = if source.mapping().is_some() {
            Home::File(range.start as usize..range.end as usize)
        } else {
            let mut packed = Vec::new();
            packed.try_reserve_exact(length).map_err(|_| {
                Error::limit(format!("{length} bytes of names do not fit in memory"))
                    .with_fix("let the file be mapped")
            })?;
            source.slice(range, &mut packed);
            Home::Memory(packed)
        };
        Ok(Some(Self { count, home }))
    }

    pub fn packed<'a>(&'a self, file: &'a [u8]) -> &'a [u8] {
        match &self.home {
            Home::Memory(packed) => packed,
            Home::File(range) => &file[range.clone()],
        }
    }

    /// `None` if there is no such name, or its offsets are damaged.
    #[inline]
    pub fn bytes<'a>(&'a self, file: &'a [u8], index: u64) -> Option<&'a [u8]> {
        if index >= self.count {
            return None;
        }
        let (ends, text) = self.packed(file).split_at(self.count as usize * 8);
        let end_of = |index: u64| u64::from_le_bytes(ends.as_chunks().0[index as usize]) as usize;
        let name = text.get(index.checked_sub(1).map_or(0, end_of)..end_of(index));
        name.filter(|name| name.len() <= MAX_NAME_BYTES)
    }

    /// A damaged name, in a file that was not verified, shows as replacement characters.
    pub fn get<'a>(&'a self, file: &'a [u8], index: u64) -> Option<Cow<'a, str>> {
        (index < self.count).then(|| match (self.bytes(file, index), &self.home) {
            (None, _) => Cow::Borrowed("\u{fffd}"),
            (Some(name), Home::Memory(_)) => String::from_utf8_lossy(name),
            // A mapped file can change at any time, so the name is copied before it is validated as
            // UTF-8.
            (Some(name), Home::File(_)) => String::from_utf8(name.to_vec())
                .unwrap_or_else(|damaged| String::from_utf8_lossy(damaged.as_bytes()).into_owned())
                .into(),
        })
    }
}
