//! Decoding in parts: eliminating over ranges of items, possibly on several machines, and combining
//! the survivors of all ranges into one verdict.

use std::ops::Range;
use std::time::Duration;

use rayon::prelude::*;

use super::one::Sifted;
use super::options::Decoder;
use crate::base::error::{Error, Result};
use crate::engine::eliminate::MAX_SAMPLES;
use crate::engine::search::most_survivors;
use crate::model::outcomes::Outcomes;
use crate::model::verdict::Verdict;

/// The first word of the serialized form. Its last byte is the format version.
const TAG: u64 = u64::from_le_bytes(*b"survive\x02");

/// One sample's survivors within a range of items, with their columns.
///
/// ```
/// use poolsift::{Decoder, Design, Planner, Survivors};
///
/// let matrix = Planner::new(1000, 2).plan(Design::ConstantWeight)?.matrix(1)?;
/// let (decoder, outcomes) = (Decoder::new(&matrix), matrix.encode(&[5, 700])?);
/// let here = decoder.eliminate(&outcomes, 0..500)?;
/// let sent = decoder.eliminate(&outcomes, 500..1000)?.to_bytes();
/// let verdict = decoder.conclude(&outcomes, [here, Survivors::from_bytes(&sent)?])?;
/// assert_eq!(verdict.defectives, Some(vec![5, 700]));
/// # Ok::<(), poolsift::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Survivors {
    /// Two checksums: of the matrix, and of the outcomes with the number of wrong tests allowed.
    origin: [u64; 2],
    range: Range<u64>,
    sifted: Sifted,
}

impl Survivors {
    /// Serializes the survivors for another process that runs the same release. The format is not
    /// meant for storage.
    pub fn to_bytes(&self) -> Vec<u8> {
        let Sifted {
            count,
            given_up,
            items,
            columns,
            time,
            ..
        } = &self.sifted;
        let (listed, nanos) = (items.len() as u64, time.as_nanos() as u64);
        let head = [
            TAG,
            self.origin[0],
            self.origin[1],
            self.range.start,
            self.range.end,
            *count,
            listed,
            nanos,
            u64::from(*given_up),
        ];
        let words = head.iter().chain(items).chain(columns);
        let mut bytes: Vec<u8> = words.flat_map(|word| word.to_le_bytes()).collect();
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        bytes
    }

    /// Returns the number of survivors in the range, including those that are not listed.
    pub fn count(&self) -> u64 {
        self.sifted.count
    }

    /// Keeps only the first `room` survivors in the list, to shorten the serialized form. A verdict
    /// needs only the first [`Decoder::most_survivors`] of all ranges together.
    pub fn truncate(&mut self, room: usize) {
        let Sifted { items, columns, .. } = &mut self.sifted;
        if items.len() > room {
            columns.truncate(columns.len() / items.len() * room);
            items.truncate(room);
        }
    }

    /// Deserializes the output of [`to_bytes`](Self::to_bytes).
    ///
    /// # Errors
    ///
    /// Fails if the bytes are damaged, or come from another release.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let parse = || {
            let (body, checksum) = bytes.split_last_chunk()?;
            let words: Vec<u64> = body
                .as_chunks()
                .0
                .iter()
                .map(|&word| u64::from_le_bytes(word))
                .collect();
            let (
                &[
                    tag,
                    matrix,
                    sample,
                    start,
                    end,
                    count,
                    listed,
                    nanos,
                    given_up,
                ],
                rest,
            ) = words.split_first_chunk()?;
            let (items, columns) = rest.split_at_checked(listed.try_into().ok()?)?;
            let last = if end == u64::MAX {
                end
            } else {
                end.saturating_sub(1)
            };
            let is_valid = tag == TAG
                && start <= end
                && crc32fast::hash(body) == u32::from_le_bytes(*checksum)
                && (listed..=last.saturating_sub(start).saturating_add(1)).contains(&count)
                && items.is_sorted_by(|a, b| a < b)
                && items.iter().all(|item| (start..=last).contains(item));
            let sifted = Sifted {
                count,
                given_up: given_up != 0,
                items: items.into(),
                columns: columns.into(),
                time: Duration::from_nanos(nanos),
                has_valid_blocks: false,
            };
            is_valid.then_some(Self {
                origin: [matrix, sample],
                range: start..end,
                sifted,
            })
        };
        parse().ok_or_else(|| {
            Error::damaged("these bytes are not survivors from this release of poolsift")
                .with_fix("run the same release on every machine")
        })
    }
}

impl Decoder<'_> {
    /// Returns the maximum number of survivors that the search uses. Further ones are only counted.
    pub fn most_survivors(&self) -> usize {
        most_survivors(self.matrix.tests())
    }

    /// Returns the survivors of one sample among `items`. See [`Survivors`] for an example.
    ///
    /// A range that ends at [`Matrix::items`](crate::Matrix::items) includes the last item, even if
    /// there are 2^64 items. A seed-only `tree` is walked in full for any range, so splitting it
    /// into ranges saves no time.
    ///
    /// # Errors
    ///
    /// Fails if the outcomes or the range do not fit the matrix, the matrix cannot be read, or the
    /// work is cancelled.
    pub fn eliminate(&self, outcomes: &Outcomes, items: Range<u64>) -> Result<Survivors> {
        self.check(outcomes)?;
        self.check_range(&items)?;
        Ok(self.label(outcomes, &items, self.sift(outcomes, items.clone(), None)?))
    }

    /// Like [`eliminate`](Self::eliminate), but for several samples. They share passes over the
    /// matrix where that is faster.
    ///
    /// # Errors
    ///
    /// Fails in the same cases as [`eliminate`](Self::eliminate).
    pub fn eliminate_batch(
        &self,
        samples: &[Outcomes],
        items: Range<u64>,
    ) -> Result<Vec<Survivors>> {
        samples
            .iter()
            .try_for_each(|outcomes| self.check(outcomes))?;
        self.check_range(&items)?;
        let mut all = Vec::with_capacity(samples.len());
        for group in samples.chunks(MAX_SAMPLES) {
            let heads = self.share_a_pass(&group.iter().collect::<Vec<_>>(), items.clone())?;
            let parts = group.par_iter().zip(heads).map(|(outcomes, head)| {
                Ok(self.label(outcomes, &items, self.sift(outcomes, items.clone(), head)?))
            });
            all.extend(parts.collect::<Result<Vec<_>>>()?);
        }
        Ok(all)
    }

    /// Combines the survivors of several ranges into a verdict. The ranges may be in any order, and
    /// must cover every item exactly once. The result equals that of [`decode`](Self::decode), and
    /// its elimination time is the sum over the ranges.
    ///
    /// # Errors
    ///
    /// Fails if the ranges overlap or leave a gap, if some survivors come from another matrix,
    /// other outcomes or another number of wrong tests, or if the work is cancelled.
    pub fn conclude(
        &self,
        outcomes: &Outcomes,
        parts: impl IntoIterator<Item = Survivors>,
    ) -> Result<Verdict> {
        self.check(outcomes)?;
        let mut parts: Vec<Survivors> = parts.into_iter().collect();
        parts.sort_by_key(|part| (part.range.start, part.range.end));
        let (origin, words) = (self.origin(outcomes), self.matrix.tests().div_ceil(64));
        let keep = self.most_survivors();
        let uncovered = |expected: u64, found: u64| {
            Error::argument(format!(
                "expected the next range to start at item {expected}, found {found}"
            ))
            .with_fix("give ranges that cover every item exactly once")
        };

        let (mut all, mut covered) = (Sifted::default(), 0);
        for Survivors {
            origin: theirs,
            range,
            sifted,
        } in parts
        {
            if theirs != origin || sifted.columns.len() != sifted.items.len() * words {
                let other = if theirs[0] != origin[0] {
                    "another matrix"
                } else {
                    "other outcomes or errors"
                };
                return Err(Error::argument(format!(
                    "the survivors of items {range:?} come from {other}"
                ))
                .with_fix("give every worker the same matrix, outcomes and errors"));
            }
            if range.start != covered && !range.is_empty() {
                return Err(uncovered(covered, range.start));
            }
            // The list must be a prefix of the survivors, so it ends at the first truncated part.
            if all.items.len() as u64 == all.count {
                let taken = sifted.items.len().min(keep - all.items.len());
                all.items.extend(&sifted.items[..taken]);
                all.columns.extend(&sifted.columns[..taken * words]);
            }
            all.count += sifted.count;
            all.given_up |= sifted.given_up;
            all.time += sifted.time;
            covered += range.end - range.start;
        }
        if covered != self.matrix.items() {
            return Err(uncovered(covered, self.matrix.items()));
        }
        self.search(outcomes, &all)
    }

    /// Runs elimination for this sample in the current thread pool, and returns how many bytes of
    /// the stored matrix it read. Returns 0 for a seed-only matrix.
    ///
    /// ```
    /// let matrix = poolsift::Matrix::from_fn(64, 4096, |test, item| item % 8 == test as u64)?;
    /// let (decoder, outcomes) = (poolsift::Decoder::new(&matrix), matrix.encode(&[])?);
    /// // The first 8 tests, a byte for each item, rule every item out.
    /// assert_eq!(decoder.bytes_needed(&outcomes)?, 4096);
    /// assert!(decoder.bytes_read(&outcomes)? >= 4096);
    /// # Ok::<(), poolsift::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Fails in the same cases as [`decode`](Self::decode).
    pub fn bytes_read(&self, outcomes: &Outcomes) -> Result<u64> {
        self.check(outcomes)?;
        Ok(self
            .eliminator()?
            .one(outcomes, self.everything())?
            .lines_read
            * 64)
    }

    /// Returns the unavoidable part of [`bytes_read`](Self::bytes_read): the cache lines that still
    /// contain a survivor at the time when they are read.
    ///
    /// # Errors
    ///
    /// Fails in the same cases as [`decode`](Self::decode).
    pub fn bytes_needed(&self, outcomes: &Outcomes) -> Result<u64> {
        self.check(outcomes)?;
        if self.matrix.is_seed_only() {
            return Ok(0);
        }
        Ok(self
            .eliminator()?
            .one_frugally(outcomes, self.everything())?
            .lines_read
            * 64)
    }

    fn check_range(&self, items: &Range<u64>) -> Result<()> {
        if items.start > items.end || items.end > self.matrix.items() {
            return Err(Error::argument(format!(
                "expected a range within {:?}, found {items:?}",
                self.everything()
            )));
        }
        Ok(())
    }

    fn origin(&self, outcomes: &Outcomes) -> [u64; 2] {
        let words = outcomes.positives().iter().chain(outcomes.negatives());
        let sample = words.fold(self.negatives_allowed().into(), |hash, word| {
            crate::base::bits::mix(hash) ^ word
        });
        [self.matrix.fingerprint().into(), sample]
    }

    fn label(&self, outcomes: &Outcomes, range: &Range<u64>, sifted: Sifted) -> Survivors {
        Survivors {
            origin: self.origin(outcomes),
            range: range.clone(),
            sifted,
        }
    }
}
