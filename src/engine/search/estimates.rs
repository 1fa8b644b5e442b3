//! The textbook decoders COMP, DD and SCOMP. None of them looks at d.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::clock::{Clock, Stopped};
use super::sample::Sample;
use super::sets::{add, common, subtract};
use crate::model::verdict::Verdict;

pub(super) fn comp(sample: &Sample<'_>) -> Verdict {
    sample.estimate(&sample.all().collect::<Vec<_>>())
}

pub(super) fn dd(sample: &Sample<'_>) -> Verdict {
    let definite = sample.definite();
    with_certain(sample, &definite, &definite)
}

pub(super) fn scomp(sample: &Sample<'_>, clock: &mut Clock<'_>) -> Result<Verdict, Stopped> {
    let definite = sample.definite();
    let set = grow(sample, definite.clone(), usize::MAX, clock)?;
    Ok(with_certain(sample, &set, &definite))
}

/// The items of SCOMP's set, if it fits and is found in time.
pub(super) fn greedy_fit(sample: &Sample<'_>, clock: &mut Clock<'_>) -> Option<Vec<u64>> {
    let set = grow(sample, sample.definite(), sample.picks, clock).ok()?;
    let fits = sample.count_wrong(&sample.union(&set)) <= sample.errors;
    (fits && set.len() <= sample.picks).then(|| sample.items(set))
}

fn with_certain(sample: &Sample<'_>, set: &[u32], definite: &[u32]) -> Verdict {
    let mut verdict = sample.estimate(set);
    // If more than d items are definite, that proves only that no set fits.
    if definite.len() <= sample.picks {
        verdict.certain = sample.items(definite.iter().copied());
    }
    verdict
}

/// Repeatedly adds the survivor that explains the most positive tests (the lowest one in a tie),
/// until the set fits, has `most` members, or cannot be improved. Each negative test that a
/// survivor is in counts against it.
fn grow(
    sample: &Sample<'_>,
    mut set: Vec<u32>,
    most: usize,
    clock: &mut Clock<'_>,
) -> Result<Vec<u32>, Stopped> {
    let mut union = sample.union(&set);
    let mut open = sample.positives.to_vec();
    subtract(&mut open, &union);
    let gain = |survivor: u32, open: &[u64]| {
        let column = sample.column(survivor);
        common(column, open).saturating_sub(common(column, sample.negatives)) as u32
    };
    // Gains only decrease, so a stale gain is an upper bound and only the largest needs updating.
    let mut gains = Vec::with_capacity(sample.len());
    for survivor in sample.all() {
        clock.tick(4 * sample.words())?;
        gains.push((gain(survivor, &open), Reverse(survivor)));
    }
    let mut gains = BinaryHeap::from(gains);
    let mut wrong = sample.count_wrong(&union);
    while wrong > sample.errors && set.len() < most {
        clock.tick(4 * sample.words() + 64)?;
        let Some((stale @ 1.., Reverse(survivor))) = gains.pop() else {
            break;
        };
        let fresh = gain(survivor, &open);
        if fresh < stale {
            gains.push((fresh, Reverse(survivor)));
            continue;
        }
        set.push(survivor);
        subtract(&mut open, sample.column(survivor));
        add(&mut union, sample.column(survivor));
        wrong = sample.count_wrong(&union);
    }
    Ok(set)
}
