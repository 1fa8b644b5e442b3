//! The exact verdict of a sample without wrong tests that leaves few tests open.
//!
//! The general search spends microseconds on preparing its bounds, which is far more than most such
//! samples need. This one keeps the open tests in one integer and each set of survivors in an
//! array. It declines a sample that is too large or too hard for it, and the general search takes
//! over.

mod covers;
mod word;

use self::covers::{Covers, Set, count_to_two};
use self::word::Tests;
use super::clock::{Clock, Stopped};
use super::findings::MAX_SOLUTIONS;
use super::problem::{Detail, Problem, Settings, Tuning};
use super::sets::{add, fill_array, intersect, remove, subtract};
use crate::base::bits;
use crate::base::cpu::Kernel;
use crate::model::algorithm::Algorithm;
use crate::model::verdict::{Status, Verdict};

/// The most words in a column. Wider samples seldom leave few tests open.
const MAX_WORDS: usize = 8;
/// More than 64 open tests are accepted only if a survivor is in at most this many tests, as in a
/// grid. On a random design of that size, the general search is faster.
const MAX_AXES: usize = 8;
/// Up to this many smallest covers are listed. If there are more, single questions are quicker.
const MAX_LISTED: usize = 40;

/// The verdict, or `None` if the general search has to find it.
pub(super) fn solve(
    problem: Problem<'_>,
    settings: &Settings,
    detail: Detail,
    tuning: Tuning,
    clock: &mut Clock<'_>,
) -> Option<Verdict> {
    let dead_ends = tuning.dead_ends?;
    let is_suited = settings.algorithm == Algorithm::Exact
        && settings.errors == 0
        && problem.survivors == problem.items.len() as u64
        && problem.outcomes.positives().len() <= MAX_WORDS;
    let solve = match problem.items.len().div_ceil(64) {
        _ if !is_suited => return None,
        1 => solve_in::<1>,
        2..=4 => solve_in::<4>,
        5..=16 => solve_in::<16>,
        17..=64 => solve_in::<64>,
        65..=256 => solve_in::<256>,
        _ => return None,
    };
    solve(problem, settings, detail, dead_ends, clock)
}

/// The same, for at most `64 * N` survivors.
fn solve_in<const N: usize>(
    problem: Problem<'_>,
    settings: &Settings,
    detail: Detail,
    dead_ends: usize,
    clock: &mut Clock<'_>,
) -> Option<Verdict> {
    let forced = find_forced::<N>(problem)?;
    let most = (settings.max_defectives).map_or(problem.survivors, |d| d.min(problem.survivors));
    let Some(picks) = (most as usize).checked_sub(bits::count(&forced)) else {
        return Some(Verdict::new(Status::TooMany, problem.survivors));
    };
    let words = problem.outcomes.positives().len();
    let open = &mut [0; MAX_WORDS][..words];
    open.copy_from_slice(problem.outcomes.positives());
    for survivor in bits::ones(&forced) {
        subtract(open, &problem.columns[survivor * words..]);
    }
    let decide = match bits::count(open) {
        ..=64 => decide::<u64, N>,
        65..=128 if bits::count(&problem.columns[..words]) <= MAX_AXES => decide::<u128, N>,
        _ => return None,
    };
    let rest = Rest {
        forced,
        open,
        picks,
        dead_ends,
    };
    decide(problem, &rest, settings.kernel, detail, clock)
}

/// What is left to search once the forced survivors are in the set.
struct Rest<'a, const N: usize> {
    forced: Set<N>,
    /// The positive tests that contain no forced survivor.
    open: &'a [u64],
    /// How many more survivors a fitting set may contain.
    picks: usize,
    /// As [`Tuning::dead_ends`].
    dead_ends: usize,
}

fn decide<T: Tests, const N: usize>(
    problem: Problem<'_>,
    rest: &Rest<'_, N>,
    kernel: Kernel,
    detail: Detail,
    clock: &mut Clock<'_>,
) -> Option<Verdict> {
    let (forced, picks) = (&rest.forced, rest.picks);
    let (columns, open) = open_columns::<T>(problem, rest.open);
    let mut free = fill_array(problem.items.len());
    subtract(&mut free, forced);

    // A node costs time proportional to N, and each candidate may need one failed search of its
    // own.
    let dead_ends = rest.dead_ends / N + problem.items.len() / 4;
    let mut covers = Covers::new(&columns, open, dead_ends, kernel, clock);
    let listed = match detail {
        Detail::Answer => 2,
        Detail::Lists => MAX_LISTED,
    };
    let mut size = covers.least_size(open);
    while size <= picks && !covers.list(&free, open, size, listed).ok()? {
        size += 1;
    }
    if size > picks {
        return Some(Verdict::new(Status::TooMany, problem.survivors));
    }

    let items = |set: &Set<N>| -> Vec<u64> {
        let mut items = Vec::with_capacity(bits::count(set));
        for (&word, some) in set.iter().zip(problem.items.chunks(64)) {
            bits::ones_in(word).for_each(|bit| items.push(some[bit]));
        }
        items
    };
    let items_with_forced = |mut set: Set<N>| {
        add(&mut set, forced);
        items(&set)
    };
    let status = match covers.found.len() {
        1 if size == picks => Status::Unique,
        // Any other survivor can join the cover.
        1 => Status::Smallest,
        _ => Status::Ambiguous,
    };
    let mut verdict = Verdict::new(status, problem.survivors);
    if let [cover] = covers.found[..] {
        verdict.defectives = Some(items_with_forced(cover));
    }
    verdict.complete = detail == Detail::Lists;
    if detail == Detail::Lists {
        let lists = Lists::new(&mut covers, &free, open, size, picks).ok()?;
        verdict.solutions = lists.first.into_iter().map(items_with_forced).collect();
        verdict.certain = items_with_forced(lists.certain);
        verdict.possible = items(&lists.possible);
    }
    Some(verdict)
}

/// One word of each survivor's column.
fn words_at<'a>(problem: Problem<'a>, at: usize) -> impl Iterator<Item = u64> + 'a {
    let words = problem.outcomes.positives().len();
    (0..problem.items.len()).map(move |survivor| problem.columns[survivor * words + at])
}

/// The survivors that are alone in a positive test. `None` if a positive test has no survivor.
fn find_forced<const N: usize>(problem: Problem<'_>) -> Option<Set<N>> {
    let mut forced = [0; N];
    for (at, &positives) in problem.outcomes.positives().iter().enumerate() {
        let (once, twice) = count_to_two(words_at(problem, at));
        if positives & !once != 0 {
            return None;
        }
        let lone = positives & !twice;
        if lone != 0 {
            for (survivor, word) in words_at(problem, at).enumerate() {
                forced[survivor / 64] |= u64::from(word & lone != 0) << (survivor % 64);
            }
        }
    }
    Some(forced)
}

/// Returns each survivor's open tests, and the set of all open tests. The tests are renumbered
/// unless a column is one word.
fn open_columns<T: Tests>(problem: Problem<'_>, open: &[u64]) -> (Vec<T>, T) {
    if let [open] = *open {
        let columns = problem
            .columns
            .iter()
            .map(|column| T::from_word(column & open));
        return (columns.collect(), T::from_word(open));
    }
    let (mut columns, mut all) = (vec![T::NONE; problem.items.len()], T::NONE);
    for (at, &open) in open.iter().enumerate().filter(|(_, open)| **open != 0) {
        let mut renumbered = [T::NONE; 64];
        for bit in bits::ones_in(open) {
            renumbered[bit] = T::only(all.end());
            all |= renumbered[bit];
        }
        for (column, word) in columns.iter_mut().zip(words_at(problem, at)) {
            bits::ones_in(word & open).for_each(|bit| *column |= renumbered[bit]);
        }
    }
    (columns, all)
}

/// The lists of a verdict, without the forced survivors.
struct Lists<const N: usize> {
    first: Vec<Set<N>>,
    certain: Set<N>,
    possible: Set<N>,
}

impl<const N: usize> Lists<N> {
    /// `covers` has just listed the smallest covers, which have `size` members of the `picks`
    /// allowed.
    fn new<T: Tests>(
        covers: &mut Covers<'_, '_, T, N>,
        free: &Set<N>,
        open: T,
        size: usize,
        picks: usize,
    ) -> Result<Self, Stopped> {
        let mut first = std::mem::take(&mut covers.found);
        let are_all_listed = first.len() < MAX_LISTED;
        let (mut certain, mut possible) = (*free, [0; N]);
        for cover in &first {
            intersect(&mut certain, cover);
            add(&mut possible, cover);
        }
        if size < picks {
            possible = *free;
        } else if !are_all_listed {
            covers.find_members(free, open, size, &mut possible)?;
        }
        if size < picks || !are_all_listed {
            for candidate in bits::ones(&{ certain }) {
                let mut others = *free;
                remove(&mut others, candidate);
                if bits::contains(&certain, candidate) && covers.list(&others, open, picks, 1)? {
                    intersect(&mut certain, &covers.found[0]);
                }
            }
        }
        subtract(&mut possible, &certain);
        if are_all_listed {
            // Of two sets of equal size, the earlier one contains the lowest member that is not in
            // both.
            first.sort_unstable_by_key(|set| set.map(|word| !word.reverse_bits()));
            first.truncate(MAX_SOLUTIONS);
        } else {
            first.clear();
            covers.list_first(free, open, size, &mut first)?;
        }
        Ok(Self {
            first,
            certain,
            possible,
        })
    }
}
