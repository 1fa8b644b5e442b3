//! Decoding consecutive rows of a table against a small matrix, on one thread.
//!
//! ```text
//! for each row, the first of these that applies:
//!     d = 1, and the outcomes are one item's column:  that item
//!     the memo has these outcomes:                    its verdict
//!     eliminate; the sample is easy:                  its one smallest set, or why none fits
//!     search
//! ```

use std::mem::swap;
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::column_index::ColumnIndex;
use super::memo::Memo;
use super::one::Sifted;
use super::options::Decoder;
use super::rounds::{RowSink, weight_of};
use crate::base::error::Result;
use crate::engine::eliminate::{Resident, SurvivorList};
use crate::engine::search::{Algorithm, Detail, Forced};
use crate::model::outcome_table::OutcomeTable;
use crate::model::outcomes::Outcomes;
use crate::model::verdict::{Status, Verdict};

/// With more survivors than this, even an easy sample's verdict is worth remembering.
const MAX_SURVIVORS_NOT_REMEMBERED: usize = 48;
/// Once so many rows in a row were not in the memo, a job stops looking there before it eliminates.
/// Each look misses the cache, which costs as much as an easy sample.
const MAX_MEMO_MISSES: usize = 24;
/// With more survivors than this a search may take long, so the verdicts before it are sent first.
const MAX_SURVIVORS_OF_QUICK_SEARCH: usize = 256;

/// What all threads share.
pub(super) struct SmallMatrix {
    resident: Resident,
    memo: Memo,
    has_valid_blocks: bool,
    /// Only if d = 1.
    by_column: Option<ColumnIndex>,
}

impl SmallMatrix {
    /// `rows` is the length of the first table.
    pub fn new(decoder: &Decoder<'_>, rows: usize) -> Result<Self> {
        let resident = Resident::new(decoder.matrix, decoder.settings.kernel)?;
        let is_lookup = is_exact(decoder) && decoder.settings.max_defectives == Some(1);
        Ok(Self {
            memo: Memo::new(rows),
            has_valid_blocks: decoder.blocks_are_valid(&resident.columns),
            by_column: is_lookup
                .then(|| ColumnIndex::new(&resident.columns, decoder.matrix.tests())),
            resident,
        })
    }

    /// Sends the verdicts of `rows` to `sink`, and gives their weight; `None` if the sink has closed.
    pub fn decode<S: RowSink>(
        &self,
        decoder: &Decoder<'_>,
        table: &OutcomeTable,
        rows: Range<usize>,
        sink: &S,
    ) -> Result<Option<usize>> {
        let (settings, tests) = (&decoder.settings, table.tests());
        let (mut run, mut start, mut weight) = (S::Run::default(), rows.start, 0);
        let (mut list, mut forced) = (SurvivorList::default(), Forced::new(tests));
        let (mut outcomes, mut single) = (Outcomes::default(), Verdict::new(Status::Unique, 1));
        single.defectives = Some(vec![0]);
        match decoder.detail {
            Detail::Lists => (single.certain, single.solutions) = (vec![0], vec![vec![0]]),
            Detail::Answer => single.complete = false,
        }
        let mut sifted = Sifted {
            has_valid_blocks: self.has_valid_blocks,
            ..Sifted::default()
        };
        let mut misses = 0;
        for row in rows.clone() {
            let Some(key @ (positive, negative)) = table.row(row) else {
                sink.add(&mut run, row, None);
                continue;
            };
            let is_plain = table.retests(row).is_empty();
            let index = self
                .by_column
                .as_ref()
                .filter(|_| is_plain && is_whole(key, tests));
            if let Some((item, survivors)) =
                index.and_then(|index| index.find(&self.resident.columns, positive))
            {
                single.defectives.iter_mut().for_each(|set| set[0] = item);
                if decoder.detail == Detail::Lists {
                    if survivors.load(Relaxed) == 0 {
                        self.resident.list(negative, 0, &mut list.items);
                        survivors.store(list.items.len() as u32, Relaxed);
                    }
                    single.survivors = survivors.load(Relaxed).into();
                    (single.solutions[0][0], single.certain[0]) = (item, item);
                }
                sink.add(&mut run, row, Some(&single));
                continue;
            }
            let looks_first = is_plain && misses < MAX_MEMO_MISSES;
            if let Some(verdict) = looks_first.then(|| self.memo.get(key)).flatten() {
                misses = 0;
                weight += weight_of(verdict.survivors as usize, tests);
                sink.add(&mut run, row, Some(verdict));
                continue;
            }
            misses += 1;
            let clock = (decoder.detail == Detail::Lists).then(Instant::now);
            self.resident
                .eliminate(negative, settings.errors as u8, &mut list);
            let survivors = list.items.len();
            weight += weight_of(survivors, tests);
            let settled = match is_plain && is_exact(decoder) {
                true => forced.settle(
                    positive,
                    &list.items,
                    &list.columns,
                    settings.max_defectives,
                    decoder.detail,
                ),
                false => None,
            };
            let time = clock.map_or(Duration::ZERO, |start| start.elapsed());
            if let Some(verdict) = settled {
                verdict.eliminate_time = time;
                if looks_first && survivors > MAX_SURVIVORS_NOT_REMEMBERED {
                    self.memo.insert(key, verdict);
                }
                sink.add(&mut run, row, Some(verdict));
                continue;
            }
            if let Some(verdict) = self.memo.get(key).filter(|_| is_plain) {
                misses = 0;
                sink.add(&mut run, row, Some(verdict));
                continue;
            }
            if survivors > MAX_SURVIVORS_OF_QUICK_SEARCH && start < row {
                if !sink.send(start..row, std::mem::take(&mut run)) {
                    return Ok(None);
                }
                start = row;
            }
            table.copy_row(row, &mut outcomes);
            swap(&mut sifted.items, &mut list.items);
            swap(&mut sifted.columns, &mut list.columns);
            (sifted.count, sifted.time) = (survivors as u64, time);
            let verdict = decoder.search(&outcomes, &sifted)?;
            if is_plain {
                self.memo.insert(key, &verdict);
            }
            sink.add(&mut run, row, Some(&verdict));
        }
        Ok(sink.send(start..rows.end, run).then_some(weight))
    }
}

/// Whether the decoder searches exactly, and allows no wrong test.
fn is_exact(decoder: &Decoder<'_>) -> bool {
    decoder.settings.algorithm == Algorithm::Exact && decoder.settings.errors == 0
}

/// Whether every test has a result.
#[inline]
fn is_whole((positive, negative): (&[u64], &[u64]), tests: usize) -> bool {
    let words = positive.iter().zip(negative);
    words
        .map(|(a, b)| (a | b).trailing_ones() as usize)
        .sum::<usize>()
        == tests
}
