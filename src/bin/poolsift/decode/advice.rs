//! Why a sample has no answer or an incomplete one, and what to do about it.

use std::borrow::Cow;
use std::time::Duration;

use poolsift::display::Count;
use poolsift::{Counts, Status, Verdict};

use super::context::{Context, Decoded};

pub fn timed_out(context: Context<'_>, verdict: &Verdict) -> bool {
    let walk = if context.is_walked() {
        verdict.eliminate_time
    } else {
        Duration::ZERO
    };
    walk + verdict.search_time >= context.method.time_limit
}

/// What is wrong with the sample as a whole, if its counts show that.
pub fn cause(context: Context<'_>, sample: Decoded<'_>) -> Option<String> {
    let (
        Context { matrix, method, .. },
        Counts {
            positive,
            negative,
            missing,
            ..
        },
    ) = (context, sample.counts);
    if positive + negative == 0 {
        return Some("no test has a result".into());
    }
    if negative == 0 && sample.verdict.status != Status::Unique {
        return Some(
            "no test is negative, so no item is ruled out; check the threshold and the controls"
                .into(),
        );
    }
    if sample.verdict.defectives.is_some() {
        return None;
    }
    // An item is in one test of each block, so it makes no more than that many positive.
    let true_positives = positive.saturating_sub(method.errors.unwrap_or(0) as usize);
    let fewest = matrix
        .info()
        .blocks
        .map_or(0, |blocks| true_positives.div_ceil(blocks));
    let share = format!(
        "{} of {} tests are positive",
        Count(positive),
        Count(positive + negative)
    );
    let is_undecided = sample.verdict.status == Status::Undecided;
    Some(match method.max_defectives(matrix) {
        Some(d) if fewest as u64 > d && !context.has_probabilities() => {
            format!(
                "{share}, which takes at least {} defectives, and perhaps far more",
                Count(fewest)
            )
        }
        _ if sample.verdict.status == Status::Inconsistent && sample.verdict.survivors == 0 => {
            format!(
                "{share}, yet every item is ruled out, as by wrong or random results, or those of another matrix"
            )
        }
        // The designs make about half of the tests positive.
        _ if is_undecided && positive > 3 * negative => {
            format!("{share}, which points to more defectives than this matrix can tell apart")
        }
        _ if is_undecided && missing > negative => {
            format!("{} tests have no result", Count(missing))
        }
        _ => return None,
    })
}

pub fn advice(
    context: Context<'_>,
    Decoded { verdict, .. }: Decoded<'_>,
) -> Option<Cow<'static, str>> {
    let more_errors = context.method.errors.unwrap_or(0) + 1;
    let noisy = || {
        format!(
            "if tests can be wrong, try --errors {more_errors}, or give --sensitivity and --specificity"
        )
    };
    Some(match (verdict.status, timed_out(context, verdict)) {
        (Status::Inconsistent, _) if context.has_probabilities() => {
            "under these rates that cannot happen; check that the outcomes belong to this matrix, or lower --specificity".into()
        }
        (Status::Inconsistent, _) => format!("check that the outcomes belong to this matrix; {}", noisy()).into(),
        (Status::TooMany, _) => format!("for more defectives, raise -d, which may need more tests; {}", noisy()).into(),
        (Status::Undecided, true) => "an item that is not listed may still be defective; raise --time-limit, or add tests".into(),
        (Status::Undecided, false) => "an item that is not listed may still be defective; these outcomes need more tests".into(),
        (_, true) if verdict.converged == Some(false) => "did not converge in time, so the chances may be far off; raise --time-limit".into(),
        _ if verdict.converged == Some(false) => "did not converge, so the chances may be far off; check the rates, and retest".into(),
        (Status::Estimate, _) => return None,
        _ if verdict.complete => return None,
        (_, true) => "more items may need a retest: the time limit cut the lists short".into(),
        (_, false) => "more items may need a retest: there are too many fitting sets to list them all".into(),
    })
}
