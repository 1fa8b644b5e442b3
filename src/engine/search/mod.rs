//! Finds the verdict from the survivors' columns, by branch and bound.
//!
//! A set fits if its columns cover the positive tests, so this is a set cover with a limit on the
//! size, of which all solutions matter. `docs/search.md` gives the method in prose.
//!
//! | word | meaning |
//! |---|---|
//! | class | survivors that are equal on the tests left; the search sees one of each |
//! | node | a partial set, with the classes that may still join it |
//! | candidate | a class that may still join a node's set |
//! | open test | a positive test that a node's set has yet to explain |
//! | picks, errors | how many more classes a node may take, and how many more tests may be wrong |
//! | conflict | a negative test that contains a candidate: picking the candidate makes it wrong |
//! | bound | a proof that no fitting set is below a node (*pruning* it), or contains a candidate |
//! | multiplier | the weight of an open test in the Lagrangian bound |
//! | cover | a leaf of the tree: a set that fits |
//! | incumbent | the best cover so far |
//! | worker | a thread with a part of the tree |
//!
//! ```text
//! small (few open tests and no wrong ones), or else:
//! sample -> presolve -> exact -> depth_first -> node (bounds, branching) on a submatrix
//!                         |           '-> parallel
//!                         '-> findings -> verdict
//! ```

mod blocks;
mod clock;
mod conflicts;
mod depth_first;
mod enumerate;
mod estimates;
mod exact;
mod findings;
mod forced;
mod lines;
mod node;
mod parallel;
mod presolve;
mod problem;
mod sample;
mod sets;
mod small;
mod submatrix;
#[cfg(test)]
mod tests;
pub(crate) mod twins;

use crate::base::error::Result;
pub(crate) use crate::model::algorithm::Algorithm;
use crate::model::verdict::{Status, Verdict};
use clock::{Clock, Stopped};
pub(crate) use forced::Forced;
use problem::Tuning;
pub(crate) use problem::{Detail, Problem, Settings, most_survivors};
use sample::Sample;

/// Returns the verdict, without its timings. Fails only when cancelled.
pub(crate) fn solve(problem: Problem<'_>, settings: &Settings) -> Result<Verdict> {
    solve_for(problem, settings, Detail::Lists)
}

/// Like [`solve`], but skips the work for fields that `detail` does not ask for.
pub(crate) fn solve_for(
    problem: Problem<'_>,
    settings: &Settings,
    detail: Detail,
) -> Result<Verdict> {
    solve_tuned(problem, settings, detail, Tuning::USUAL)
}

fn solve_tuned(
    problem: Problem<'_>,
    settings: &Settings,
    detail: Detail,
    tuning: Tuning,
) -> Result<Verdict> {
    let mut clock =
        Clock::start(settings.time_limit, &settings.progress).first_look(tuning.first_look);
    if let Some(verdict) = small::solve(problem, settings, detail, tuning, &mut clock) {
        return settings.progress.check().map(|()| verdict);
    }
    let sample = Sample::new(problem, settings);
    let verdict = decide(&sample, settings, detail, tuning, &mut clock);
    settings.progress.check()?;
    Ok(verdict.unwrap_or_else(|Stopped| sample.undecided()))
}

fn decide(
    sample: &Sample<'_>,
    settings: &Settings,
    detail: Detail,
    tuning: Tuning,
    clock: &mut Clock<'_>,
) -> Result<Verdict, Stopped> {
    let consistent = sample.unexplained.len() <= sample.errors;
    if !consistent && !sample.is_truncated() {
        return Ok(sample.verdict(Status::Inconsistent));
    }
    match settings.algorithm {
        Algorithm::Exact | Algorithm::Enumerate
            if consistent && sample.is_truncated() && sample.has_too_many_positives() =>
        {
            Ok(sample.verdict(Status::TooMany))
        }
        Algorithm::Exact if sample.is_truncated() => {
            let mut verdict = sample.undecided();
            verdict
                .solutions
                .extend(estimates::greedy_fit(sample, clock));
            Ok(verdict)
        }
        _ if sample.is_truncated() => Ok(sample.undecided()),
        Algorithm::Exact => exact::solve(sample, settings.kernel, detail, tuning, clock),
        Algorithm::Enumerate => enumerate::solve(sample, tuning, clock),
        Algorithm::Comp => Ok(estimates::comp(sample)),
        Algorithm::Dd => Ok(estimates::dd(sample)),
        _ => estimates::scomp(sample, clock),
    }
}
