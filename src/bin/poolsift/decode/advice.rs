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

/// What the chances as a whole show that the lists do not.
fn about_chances(
    context: Context<'_>,
    Decoded {
        verdict, counts, ..
    }: Decoded<'_>,
) -> Option<String> {
    let rates = [context.method.sensitivity, context.method.specificity];
    let [missed, false_alarms] = rates.map(|rate| 1.0 / rate.unwrap_or(1.0) - 1.0);
    let usual = counts.positive as f64 * missed + counts.negative as f64 * false_alarms;
    let wrong = verdict.wrong_tests.len();
    let unnamed = verdict
        .probabilities
        .iter()
        .map(|it| it.1)
        .filter(|&it| it <= 0.5)
        .sum::<f64>();
    if wrong as f64 > usual + 4.0 * usual.sqrt() + 3.0 {
        return Some(format!(
            "{wrong} tests would be wrong, where these rates make about {usual:.0}; check the rates, and that the outcomes belong to this matrix"
        ));
    }
    (unnamed >= 0.9).then(|| format!("the other chances add up to {unnamed:.1}, so there are likely more defectives than are named"))
}

pub fn advice(context: Context<'_>, sample: Decoded<'_>) -> Option<Cow<'static, str>> {
    let (Context { matrix, method, .. }, verdict) = (context, sample.verdict);
    let more_errors = method.errors.unwrap_or(0) + 1;
    let shape = "a tree bears only the d, errors and rates that generate was given";
    let noisy = || {
        let tree = if context.is_walked() {
            format!("; {shape}")
        } else {
            String::new()
        };
        format!(
            "if tests can be wrong, try --errors {more_errors}, or give --sensitivity and --specificity{tree}"
        )
    };
    let is_strained = context.has_probabilities()
        || more_errors > 1
        || method.max_defectives(matrix) > matrix.max_defectives();
    let open = "an item that is not listed may still be defective";
    Some(match (verdict.status, timed_out(context, verdict)) {
        (Status::Inconsistent, _) if context.has_probabilities() => {
            "under these rates and priors that cannot happen; check that the outcomes belong to this matrix, or give a --sensitivity and a --specificity below 1".into()
        }
        (Status::Inconsistent, _) => format!("check that the outcomes belong to this matrix; {}", noisy()).into(),
        (Status::TooMany, _) => format!("for more defectives, raise -d, which may need more tests; {}", noisy()).into(),
        (Status::Undecided, _) if context.is_walked() && is_strained => format!("{open}; {shape}, so compare the options").into(),
        (Status::Undecided, true) => format!("{open}; raise --time-limit, or add tests").into(),
        (Status::Undecided, false) if context.has_probabilities() => format!("{open}; check the rates and the prevalence, or add tests").into(),
        (Status::Undecided, false) => format!("{open}; these outcomes need more tests").into(),
        _ if verdict.left_out > Some(0.05) => "did not converge: some positive tests point to a defective beyond the shortlist; if the sensitivity is lower than stated, say so".into(),
        (_, true) if verdict.converged == Some(false) => "did not converge in time, so the chances may be far off; raise --time-limit".into(),
        _ if verdict.converged == Some(false) => "did not converge, so the chances may be far off; check the rates, and retest".into(),
        (Status::Estimate, _) if context.has_probabilities() => about_chances(context, sample)?.into(),
        (Status::Estimate, _) => return None,
        _ if verdict.complete => return None,
        (_, true) => "more items may need a retest: the time limit cut the lists short".into(),
        (_, false) => "more items may need a retest: there are too many fitting sets to list them all".into(),
    })
}
