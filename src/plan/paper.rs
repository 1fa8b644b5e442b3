//! The designs of Bshouty, Diab, Kawar and Shahla, with the test counts of their paper.
//!
//! At d = 1 a density of 1/d would put every item in every test. There the density is 1/2, and
//! log2(n / delta) tests give the defective a column of its own.

use std::f64::consts::LN_2;

use libm::{exp, expm1, log, log1p};

use super::numbers::{least, ln_binomial_up_to};
use super::task::Task;
use crate::base::limits::MAX_TESTS;
use crate::matrix::design::{Design, Rule};

/// The reciprocal of the density.
fn sparsity(design: Design, d: u64) -> u64 {
    match design {
        Design::Disjunct => d + 1,
        _ => d.max(2),
    }
}

pub(super) fn rule(design: Design, task: &Task) -> Rule {
    let sparsity = sparsity(design, task.defectives);
    let share_of = |whole: u64| (whole + sparsity / 2) / sparsity;
    match design {
        Design::Rrsd => Rule::Rows {
            size: share_of(task.items).max(1),
        },
        _ => Rule::Independent {
            threshold: share_of(1 << 32) as u32,
        },
    }
}

/// The probability that a test is a *witness*, which the design's proof relies on: it contains a
/// given item, and none of the defectives (for `separable`, none of the other defectives).
fn witness(design: Design, d: u64) -> f64 {
    let density = 1.0 / sparsity(design, d) as f64;
    let absent = match design {
        Design::Disjunct => d,
        _ if d == 1 => 0,
        Design::Separable => d - 1,
        _ => d,
    };
    density * exp(absent as f64 * log1p(-density))
}

/// ln of the failure bound that the paper proves for `disjunct`: every item needs enough witnesses.
pub(super) fn ln_disjunct_bound(task: &Task, tests: usize) -> f64 {
    let witness = witness(Design::Disjunct, task.defectives);
    log(task.items as f64) + ln_binomial_up_to(2 * task.errors as usize, tests, witness)
}

/// The coefficient of ln n in the number of tests.
pub(super) fn coefficient(design: Design, d: u64) -> f64 {
    let share = match design {
        Design::SemiDisjunct | Design::Rrsd if d > 1 => 1.0 - 1.0 / d as f64,
        _ => 1.0,
    };
    share / -log1p(-witness(design, d))
}

/// The paper's number of tests. The paper assumes no wrong tests. To allow for E of them, tests are
/// added until 2E + 1 witnesses are as likely as one witness was.
pub(super) fn tests(design: Design, task: &Task) -> Option<usize> {
    let (d, ln_items) = (task.defectives as f64, log(task.items as f64));
    let witness = witness(design, task.defectives);
    let (rate, ln_odds) = (-log1p(-witness), -log(task.delta));
    let overhead = ln_odds + d * LN_2 + 2.0 * log(d);
    let tests = match design {
        _ if design == Design::Disjunct || task.defectives == 1 => (ln_items + ln_odds) / rate,
        Design::Separable => {
            let ln_absent = log1p(-1.0 / d);
            let sharing = |w: u64| {
                let (w, rest) = (w as f64, d - w as f64);
                let some = -expm1(rest * ln_absent);
                let differs = some * (2.0 * exp(d * ln_absent)).min(exp(w * ln_absent));
                (rest * ln_items + overhead) / -log1p(-differs)
            };
            (0..task.defectives).map(sharing).fold(0.0, f64::max)
        }
        _ => ((1.0 - 1.0 / d) * ln_items + overhead) / rate,
    };
    let tests = (tests.ceil() as usize).max(1);
    if tests > MAX_TESTS || task.errors == 0 {
        return (tests <= MAX_TESTS).then_some(tests);
    }
    least((tests, MAX_TESTS), tests, |more| {
        ln_binomial_up_to(2 * task.errors as usize, more, witness) <= -rate * tests as f64
    })
}
