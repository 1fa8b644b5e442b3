//! Searching the survivors of a `tree` matrix: prefixes before items.
//!
//! Such survivors come in families of near-twins, which share their tests up to some block. A search
//! of the items would refute every member of a family anew. So the first blocks are searched alone,
//! with one candidate for each family. A set that fits all blocks also fits the first ones, so a
//! family in no fitting set there can go. That is repeated with more blocks until few are left.

use std::time::Instant;

use crate::algorithm::Algorithm;
use crate::bits;
use crate::error::Result;
use crate::outcomes::Outcomes;
use crate::search::{self, Problem, Settings};
use crate::verdict::{Status, Verdict};

fn env(name: &str, default: usize) -> usize {
    std::env::var(name).map_or(default, |v| v.parse().unwrap())
}

/// The verdict of [`search::solve`], sooner.
pub(super) fn solve(problem: Problem<'_>, settings: &Settings) -> Result<Verdict> {
    let d = settings.max_defectives.map_or(usize::MAX, |d| d as usize);
    let few = d.saturating_mul(2).saturating_add(env("FEW", 40));
    let is_whole = problem.survivors == problem.items.len() as u64;
    if settings.algorithm != Algorithm::Exact
        || !is_whole
        || problem.blocks.is_empty()
        || problem.items.len() <= few
    {
        return search::solve(problem, settings);
    }
    let start = Instant::now();
    let in_time_left = || Settings {
        time_limit: settings.time_limit.saturating_sub(start.elapsed()),
        ..settings.clone()
    };
    let words = problem.outcomes.tests().div_ceil(64);
    let column = |survivor: usize| &problem.columns[survivor * words..][..words];
    let mut unexplained = problem.outcomes.positives().to_vec();
    for column in problem.columns.chunks(words) {
        unexplained
            .iter_mut()
            .zip(column)
            .for_each(|(tests, held)| *tests &= !held);
    }
    if bits::count(&unexplained) > settings.errors as usize {
        return search::solve(problem, settings);
    }

    // In this order the members of a family stand together, at whichever block it is cut.
    let mut left: Vec<usize> = (0..problem.items.len()).collect();
    let parting = |a: usize, b: usize| {
        let mut pairs = column(a).iter().zip(column(b)).enumerate();
        pairs
            .find(|(_, (a, b))| a != b)
            .map(|(at, (a, b))| at * 64 + (a ^ b).trailing_zeros() as usize)
    };
    left.sort_unstable_by(|&a, &b| match parting(a, b) {
        Some(test) => bits::contains(column(b), test).cmp(&bits::contains(column(a), test)),
        None => a.cmp(&b),
    });

    let (count, mut depth) = (problem.blocks.len() - 1, env("FIRST", 6));
    while left.len() > few {
        // The deepest cut that leaves few families, but some way past the last one.
        let mut partings: Vec<usize> = left
            .windows(2)
            .map(|pair| parting(pair[0], pair[1]).unwrap_or(usize::MAX))
            .collect();
        let rank = (2 * d + env("FAM", 40)).min(partings.len() - 1);
        let crowded = *partings.select_nth_unstable(rank).1;
        depth = (problem.blocks.partition_point(|&start| start <= crowded) - 1)
            .max(depth + env("STEP", 6));
        if depth >= count {
            break;
        }
        let (blocks, tests) = (&problem.blocks[..=depth], problem.blocks[depth]);
        let families: Vec<&[usize]> = left
            .chunk_by(|&a, &b| parting(a, b).is_none_or(|test| test >= tests))
            .collect();
        let mut columns = Vec::new();
        for family in &families {
            columns.extend(&column(family[0])[..tests.div_ceil(64)]);
            if let Some(last) = columns.last_mut() {
                *last &= u64::MAX >> (tests.wrapping_neg() % 64);
            }
        }
        let t0 = Instant::now();
        let stage = search::solve(
            Problem {
                outcomes: &problem.outcomes.iter().take(tests).collect::<Outcomes>(),
                items: &(0..families.len() as u64).collect::<Vec<_>>(),
                columns: &columns,
                survivors: families.len() as u64,
                blocks,
            },
            &in_time_left(),
        )?;
        if env("TRACE", 0) > 0 {
            eprintln!(
                "  depth {depth} left {} families {} -> {} {}+{} {:?}",
                left.len(),
                families.len(),
                stage.status,
                stage.certain.len(),
                stage.possible.len(),
                t0.elapsed()
            );
        }
        if !stage.complete {
            break;
        }
        let mut fitting = [stage.certain, stage.possible].concat();
        fitting.sort_unstable();
        left = fitting
            .iter()
            .flat_map(|&family| families[family as usize])
            .copied()
            .collect();
    }

    left.sort_unstable();
    let mut verdict = search::solve(
        Problem {
            items: &left
                .iter()
                .map(|&survivor| problem.items[survivor])
                .collect::<Vec<_>>(),
            columns: &left
                .iter()
                .flat_map(|&survivor| column(survivor))
                .copied()
                .collect::<Vec<_>>(),
            survivors: left.len() as u64,
            ..problem
        },
        &in_time_left(),
    )?;
    // These three speak of all the survivors, not of those that were left.
    if verdict.status == Status::Inconsistent {
        verdict.status = Status::TooMany;
    }
    verdict.survivors = problem.survivors;
    verdict.unexplained_tests = bits::ones(&unexplained).collect();
    Ok(verdict)
}
