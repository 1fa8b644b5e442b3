//! The exact verdict of an easy sample, found without allocating.
//!
//! Without wrong tests, a survivor that is alone in a positive test is in every fitting set. In
//! most samples these *forced* survivors already cover all positive tests. In most of the others,
//! a few steps show that there is only one way to cover the rest.

use super::problem::Detail;
use crate::base::bits;
use crate::model::verdict::{Status, Verdict};

/// The most nodes that are tried before a sample is left to the search.
const MAX_NODES: u32 = 64;

/// One thread's buffers, reused for each sample.
pub(crate) struct Forced {
    /// The positive tests that contain exactly one survivor.
    lone: Vec<u64>,
    /// The positive tests that contain no forced survivor.
    open: Vec<u64>,
    /// Whether some positive test contains no survivor.
    is_inconsistent: bool,
    verdict: Verdict,
    /// The verdict of a sample that no set fits, if only the answer is needed.
    refutation: Verdict,
}

impl Forced {
    pub fn new(tests: usize) -> Self {
        let mut verdict = Verdict::new(Status::Unique, 0);
        verdict.solutions.push(Vec::new());
        let lone = vec![0; tests.div_ceil(64)];
        Self {
            open: lone.clone(),
            lone,
            is_inconsistent: false,
            verdict,
            refutation: Verdict {
                complete: false,
                ..Verdict::new(Status::Inconsistent, 0)
            },
        }
    }

    /// The verdict, if the sample is easy. `items` are all the survivors.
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
        let most = max_defectives.unwrap_or(u64::MAX);
        if self.is_inconsistent || self.verdict.defectives.as_ref()?.len() as u64 > most {
            self.refutation.survivors = items.len() as u64;
            self.refutation.status = match self.is_inconsistent {
                true => Status::Inconsistent,
                false => Status::TooMany,
            };
            return (detail == Detail::Answer).then_some(&mut self.refutation);
        } else if !are_enough {
            self.complete(
                items,
                columns,
                max_defectives.filter(|_| positives.len() == 1)?,
            )?;
        }
        let verdict = &mut self.verdict;
        let forced = verdict.defectives.as_deref()?;
        let spare = most - forced.len() as u64;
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
        self.is_inconsistent = false;
        for at in 0..words {
            let (mut once, mut twice) = (0, 0);
            for column in columns.chunks_exact(words) {
                (once, twice) = (once | column[at], twice | once & column[at]);
            }
            (lone[at], open[at]) = (positives[at] & !twice, positives[at]);
            self.is_inconsistent |= positives[at] & !once != 0;
        }
        let forced = self.verdict.defectives.get_or_insert_default();
        forced.clear();
        for (&item, column) in items.iter().zip(columns.chunks_exact(words)) {
            let is_forced = (0..words).any(|at| column[at] & lone[at] != 0);
            // Adding every survivor and taking some back needs no branch.
            forced.push(item);
            forced.truncate(forced.len() - usize::from(!is_forced));
            (0..words).for_each(|at| open[at] &= !(column[at] * u64::from(is_forced)));
        }
        open.iter().all(|&word| word == 0)
    }

    /// Adds the survivors that cover the open tests to the defectives, if only one set of at most
    /// `most` items fits. A column must be one word.
    fn complete(&mut self, items: &[u64], columns: &[u64], most: u64) -> Option<()> {
        let forced = self.verdict.defectives.as_mut()?;
        let picks = most.checked_sub(forced.len() as u64)?;
        let alive = u64::MAX.checked_shr(64_u32.checked_sub(items.len() as u32)?)?;
        let mut search = OnlyCover {
            columns,
            found: None,
            nodes_left: MAX_NODES,
        };
        search.descend(alive, self.open[0], 0, picks)?;
        forced.extend(bits::ones_in(search.found?).map(|at| items[at]));
        forced.sort_unstable();
        Some(())
    }
}

/// A search among at most 64 survivors and 64 tests. Its sets of both are single words.
struct OnlyCover<'a> {
    columns: &'a [u64],
    found: Option<u64>,
    nodes_left: u32,
}

impl OnlyCover<'_> {
    /// Extends `chosen` by `picks` of the `alive` survivors to cover `open`. Gives up with `None` at
    /// a second cover, at one that leaves a pick unused, or after too many nodes.
    fn descend(&mut self, mut alive: u64, open: u64, chosen: u64, picks: u64) -> Option<()> {
        if open == 0 {
            return (picks == 0 && self.found.replace(chosen).is_none()).then_some(());
        }
        self.nodes_left = self.nodes_left.checked_sub(1)?;
        // The last pick must be in all open tests, and an earlier one in the chosen test.
        let needed = match picks {
            0 => return Some(()),
            1 => open,
            _ => 1 << self.scarce_tests(open).trailing_zeros(),
        };
        let has_needed = |set, column: &u64| 2 * set + u64::from(column & needed == needed);
        for at in bits::ones_in(alive & self.columns.iter().rfold(0, has_needed)) {
            alive ^= 1 << at;
            self.descend(alive, open & !self.columns[at], chosen | 1 << at, picks - 1)?;
        }
        Some(())
    }

    /// Those of the `open` tests that have at most two survivors, or else three, or else all.
    fn scarce_tests(&self, open: u64) -> u64 {
        // Entry k is the tests that have more than k survivors.
        let add = |[a, b, c, d]: [u64; 4], it: &u64| [a | it, b | a & it, c | b & it, d | c & it];
        let above = self.columns.iter().fold([0; 4], add);
        let choices = [open & !above[2], open & !above[3]];
        choices.into_iter().find(|&it| it != 0).unwrap_or(open)
    }
}
