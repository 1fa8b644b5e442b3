//! The exact verdict for survivors that form families of *near-twins*, as those of a `tree` do.
//!
//! Near-twins are in the same tests up to some block, and a search that picks single survivors
//! repeats the same work to rule out each of them. So [`domains`] first finds the survivors that
//! are in some smallest cover. There are few of those, and the usual search ranks them. If that
//! cover has fewer than d members, any survivor can be added to it, and only its own members need a
//! further search each.

mod domains;
#[cfg(test)]
mod tests;

use std::time::Instant;

use self::domains::{Domains, MAX_PICKS, Question};
use super::clock::{Clock, Stopped};
use super::exact;
use super::findings::MAX_POSSIBLE;
use super::problem::{Detail, Problem, Settings, Tuning};
use super::sample::Sample;
use crate::base::bits;
use crate::base::error::Result;
use crate::model::algorithm::Algorithm;
use crate::model::verdict::{Status, Verdict};

/// Up to this d the survivors of a sample with no wrong tests are searched by families.
const MAX_DEFECTIVES: u64 = 32;
/// With fewer survivors than this in a family, on average, the usual search is quicker.
const MIN_MEAN_FAMILY_SIZE: usize = 3;
const _: () = assert!(MAX_DEFECTIVES <= MAX_PICKS as u64);

/// Returns how many of the first `blocks` define a family. The search is fast with few families.
pub(crate) fn telling_blocks(blocks: usize) -> usize {
    blocks.div_ceil(3).min(8)
}

/// Returns the same verdict as [`solve`](super::solve), but faster if items with a similar `path`
/// have similar columns.
pub(crate) fn solve(
    problem: Problem<'_>,
    path: impl Fn(u64) -> u64,
    settings: &Settings,
) -> Result<Verdict> {
    let start = Instant::now();
    let is_suited = settings.algorithm == Algorithm::Exact
        && settings.errors == 0
        && !problem.blocks.is_empty()
        && problem.survivors == problem.items.len() as u64
        && (settings.max_defectives)
            .is_some_and(|d| d <= MAX_DEFECTIVES && problem.survivors > 2 * d + 16);
    let mut clock = Clock::start(settings.time_limit, &settings.progress);
    if is_suited
        && let sample = Sample::new(problem, settings)
        && sample.unexplained.is_empty()
        && let order = in_order(problem.items, path)
        && MIN_MEAN_FAMILY_SIZE * families(&sample, &order) <= order.len()
        && let Ok(verdict) = decide(&sample, problem.items, &order, settings, &mut clock)
    {
        return settings.progress.check().map(|()| verdict);
    }
    let settings = Settings {
        time_limit: settings.time_limit.saturating_sub(start.elapsed()),
        ..settings.clone()
    };
    super::solve(problem, &settings)
}

/// Returns the survivors sorted by path.
fn in_order(items: &[u64], path: impl Fn(u64) -> u64) -> Vec<u32> {
    let mut paths: Vec<(u64, u32)> = items.iter().map(|&item| path(item)).zip(0..).collect();
    paths.sort_unstable_by_key(|&(path, _)| path);
    paths.into_iter().map(|(_, survivor)| survivor).collect()
}

/// How many runs of `order` agree in the [`telling_blocks`].
fn families(sample: &Sample<'_>, order: &[u32]) -> usize {
    let tests = sample.blocks()[telling_blocks(sample.blocks().len() - 1)];
    let agree = |&a: &u32, &b: &u32| {
        let words = sample.column(a).iter().zip(sample.column(b));
        (words.zip((0..tests).step_by(64)))
            .all(|((a, b), first)| (a ^ b) << (first + 64).saturating_sub(tests) == 0)
    };
    order.chunk_by(agree).count()
}

fn decide(
    sample: &Sample<'_>,
    items: &[u64],
    order: &[u32],
    settings: &Settings,
    clock: &mut Clock<'_>,
) -> Result<Verdict, Stopped> {
    let domains = Domains::new(sample, order, settings.kernel);
    let members: Vec<u32> = sample.all().collect();

    // Try sizes in increasing order: a search is much faster with too few picks than with too many.
    for picks in 0..=sample.picks {
        let question = Question {
            tests: sample.positives,
            members: &members,
            picks,
        };
        let mut useful = None;
        domains.visit(&question, clock, &mut |picks| {
            let useful = useful.get_or_insert_with(|| vec![0; order.len().div_ceil(64)]);
            for &member in picks.iter().flat_map(|pick| &pick.members) {
                bits::insert(useful, order[member as usize] as usize);
            }
            false
        })?;
        if let Some(useful) = useful {
            let mut verdict = rank(sample, &useful, picks, settings, clock)?;
            if picks < sample.picks {
                pad(&mut verdict, sample, items, (&domains, order), clock)?;
            }
            return Ok(verdict);
        }
    }
    Ok(sample.verdict(Status::TooMany))
}

/// The verdict for at most `picks` defectives, whose fitting sets all lie within `useful`.
fn rank(
    sample: &Sample<'_>,
    useful: &[u64],
    picks: usize,
    settings: &Settings,
    clock: &mut Clock<'_>,
) -> Result<Verdict, Stopped> {
    let useful = || bits::ones(useful).map(|survivor| survivor as u32);
    let items = sample.items(useful());
    let columns = useful().flat_map(|survivor| sample.column(survivor));
    let problem = Problem {
        outcomes: sample.outcomes(),
        items: &items,
        columns: &columns.copied().collect::<Vec<_>>(),
        survivors: items.len() as u64,
        blocks: sample.blocks(),
    };
    let settings = Settings {
        max_defectives: Some(picks as u64),
        ..settings.clone()
    };
    let few = Sample::new(problem, &settings);
    let mut verdict = exact::solve(&few, settings.kernel, Detail::Lists, Tuning::USUAL, clock)?;
    verdict.survivors = sample.len() as u64;
    Ok(verdict)
}

/// Converts the verdict for the smallest size into the one for d, which is larger. A member of the
/// best set is certain unless some cover omits it.
fn pad(
    verdict: &mut Verdict,
    sample: &Sample<'_>,
    items: &[u64],
    (domains, order): (&Domains<'_>, &[u32]),
    clock: &mut Clock<'_>,
) -> Result<(), Stopped> {
    let best = verdict.solutions.first().ok_or(Stopped)?;
    let place = |item: &u64| items.partition_point(|other| other < item) as u32;
    let best: Vec<u32> = best.iter().map(place).collect();
    let (mut certain, mut unsettled) = (Vec::new(), Vec::new());
    for &survivor in &best {
        let members = sample.all().filter(|&at| order[at as usize] != survivor);
        let members: Vec<u32> = members.collect();
        let mut has_cover_with = |kept: &[u32]| {
            let explained = sample.union(kept);
            let open = sample.positives.iter().zip(explained);
            let question = Question {
                tests: &open.map(|(all, some)| all & !some).collect::<Vec<_>>(),
                members: &members,
                picks: sample.picks - kept.len(),
            };
            domains.visit(&question, clock, &mut |_| true)
        };
        // Repairing the best set is a small search, and usually enough.
        let mut others = best.clone();
        others.retain(|&other| other != survivor);
        let has_cover =
            has_cover_with(&others).and_then(|repaired| Ok(repaired || has_cover_with(&certain)?));
        match has_cover {
            Ok(true) => {}
            Ok(false) => certain.push(survivor),
            Err(Stopped) => unsettled.push(survivor),
        }
    }
    let is_possible = |survivor: &u32| !certain.contains(survivor) && !unsettled.contains(survivor);
    verdict.possible = sample.items(sample.all().filter(is_possible).take(MAX_POSSIBLE));
    verdict.complete &= unsettled.is_empty() && sample.len() - certain.len() <= MAX_POSSIBLE;
    verdict.certain = sample.items(certain);
    if verdict.status == Status::Unique {
        verdict.status = Status::Smallest;
    }
    Ok(())
}
