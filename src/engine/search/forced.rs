//! The exact verdict of a sample that needs no search, found without allocating.
//!
//! Without wrong tests, a survivor that is alone in a positive test is in every fitting set. In
//! most samples these *forced* survivors already cover all positive tests.

use super::problem::Detail;
use crate::model::verdict::{Status, Verdict};

/// One thread's buffers, reused for each sample.
pub(crate) struct Forced {
    /// The positive tests that contain exactly one survivor.
    lone: Vec<u64>,
    /// The positive tests that contain no forced survivor.
    open: Vec<u64>,
    verdict: Verdict,
}

impl Forced {
    pub fn new(tests: usize) -> Self {
        let mut verdict = Verdict::new(Status::Unique, 0);
        verdict.solutions.push(Vec::new());
        let lone = vec![0; tests.div_ceil(64)];
        Self {
            open: lone.clone(),
            lone,
            verdict,
        }
    }

    /// The verdict, if the forced survivors are a fitting set. `items` are all the survivors.
    #[inline]
    pub fn settle(
        &mut self,
        positives: &[u64],
        items: &[u64],
        columns: &[u64],
        max_defectives: Option<u64>,
        detail: Detail,
    ) -> Option<&mut Verdict> {
        let are_enough = match positives {
            // With a constant width, the loops over words disappear.
            [positives] => self.find(&[*positives], items, columns),
            _ => self.find(positives, items, columns),
        };
        let verdict = &mut self.verdict;
        let forced = verdict.defectives.as_deref().filter(|_| are_enough)?;
        let spare = max_defectives
            .unwrap_or(u64::MAX)
            .checked_sub(forced.len() as u64)?;
        // With an unused pick, any other survivor can join the set.
        let has_others = spare > 0 && forced.len() < items.len();
        if has_others && items.len() > super::findings::MAX_POSSIBLE {
            return None;
        }
        verdict.status = if has_others {
            Status::Smallest
        } else {
            Status::Unique
        };
        verdict.survivors = items.len() as u64;
        verdict.complete = detail == Detail::Lists;
        if detail == Detail::Lists {
            forced.clone_into(&mut verdict.certain);
            forced.clone_into(&mut verdict.solutions[0]);
            verdict.possible.clear();
            if has_others {
                let mut forced = forced.iter().peekable();
                verdict.possible.extend(
                    items
                        .iter()
                        .filter(|item| forced.next_if_eq(item).is_none()),
                );
            }
            verdict.retest.clone_from(&verdict.possible);
        }
        Some(verdict)
    }

    /// Lists the forced survivors as the defectives. Returns whether they cover the positive tests.
    #[inline(always)]
    fn find(&mut self, positives: &[u64], items: &[u64], columns: &[u64]) -> bool {
        let words = positives.len();
        let (lone, open) = (&mut self.lone[..words], &mut self.open[..words]);
        for at in 0..words {
            let (mut once, mut twice) = (0, 0);
            for column in columns.chunks_exact(words) {
                (once, twice) = (once | column[at], twice | once & column[at]);
            }
            (lone[at], open[at]) = (positives[at] & !twice, positives[at]);
        }
        let forced = self.verdict.defectives.get_or_insert_default();
        forced.clear();
        for (&item, column) in items.iter().zip(columns.chunks_exact(words)) {
            if (0..words).any(|at| column[at] & lone[at] != 0) {
                forced.push(item);
                (0..words).for_each(|at| open[at] &= !column[at]);
            }
        }
        open.iter().all(|&word| word == 0)
    }
}
