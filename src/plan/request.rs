//! A planner's arguments as they were given, and their checks.

use serde::Serialize;

use super::goal::Goal;
use super::task::{Counts, Task};
use crate::base::error::{Error, Result};
use crate::base::limits::check_errors;
use crate::base::progress::Progress;
use crate::matrix::design::Design;
use crate::model::rates::Rates;

/// The largest d that is planned for.
const MAX_DEFECTIVES: u64 = 10_000;

/// It serialises as the fields of a plan that only repeat the arguments.
#[derive(Clone, Debug, Default, Serialize)]
pub(super) struct Request {
    #[serde(skip)]
    pub items: u128,
    /// Unused if there is a prevalence.
    #[serde(skip)]
    pub max_defectives: u64,
    pub delta: f64,
    pub errors: u32,
    pub prevalence: Option<f64>,
    pub sensitivity: Option<f64>,
    pub specificity: Option<f64>,
    pub max_pool_size: Option<u64>,
    pub max_pools_per_item: Option<usize>,
    #[serde(skip)]
    pub tests: Option<usize>,
    #[serde(skip)]
    pub progress: Progress,
}

impl Request {
    /// Checks the arguments, and the shape against the limits of `design`.
    pub fn task(&self, design: Design) -> Result<Task> {
        design.check_shape(self.items, self.tests.unwrap_or(1) as u64)?;
        check_errors(self.errors)?;
        let rates = Rates {
            sensitivity: self.sensitivity.unwrap_or(1.0),
            specificity: self.specificity.unwrap_or(1.0),
        };
        rates.check()?;
        self.check(rates != Rates::PERFECT)?;

        let items = self.items.try_into().unwrap_or(u64::MAX);
        let too_many = |found: &str| {
            Error::limit(format!(
                "{found} past the planner's limit of {MAX_DEFECTIVES}"
            ))
            .mend("split the items into groups with fewer defectives, or test each item alone")
        };
        let counts = match self.prevalence {
            Some(prevalence) => Counts::binomial(items, prevalence, self.delta, MAX_DEFECTIVES)
                .ok_or_else(|| too_many("at this prevalence the defectives are"))?,
            None => match self.max_defectives.min(items) {
                d @ ..=MAX_DEFECTIVES => Counts::just(d),
                d => return Err(too_many(&format!("{d} defectives are"))),
            },
        };
        let share = (counts.most as f64 / items as f64).min(0.5);
        Ok(Task {
            goal: Goal {
                items,
                defectives: counts.most,
                delta: self.delta - counts.beyond,
                errors: self.errors,
                rates,
                prevalence: self.prevalence.unwrap_or(share),
            },
            last_item: (self.items - 1) as u64,
            counts,
            max_pool_size: self.max_pool_size.filter(|&most| most < items),
            max_pools_per_item: self.max_pools_per_item,
            tests: self.tests,
            with_trials: true,
            progress: self.progress.clone(),
        })
    }

    fn check(&self, is_noisy: bool) -> Result<()> {
        let refuse = |problem: &str, mend: &str| Err(Error::argument(problem).mend(mend));
        match self.prevalence {
            None if self.max_defectives == 0 => refuse(
                "expected a d of 1 or more, found 0",
                "d is the most defectives to allow for; fewer are found too",
            ),
            Some(found) if !(found > 0.0 && found < 1.0) => refuse(
                &format!("expected a prevalence above 0 and below 1, found {found}"),
                "give the share of items that are defective, like 0.01",
            ),
            _ if !(0.0..1.0).contains(&self.delta) => refuse(
                &format!("expected a delta from 0 to below 1, found {}", self.delta),
                "delta is the chance of failure to allow, such as 0.01",
            ),
            Some(_) if self.delta == 0.0 => refuse(
                "at a prevalence any number of items can be defective, so a delta of 0 cannot be met",
                "give the most defectives with -d, or allow a --delta such as 0.001",
            ),
            _ if is_noisy && self.delta == 0.0 => refuse(
                "tests that err at a rate can all be wrong, so a delta of 0 cannot be met",
                "allow a --delta such as 0.001, or give --errors in place of the rates",
            ),
            _ if is_noisy && self.errors > 0 => refuse(
                "wrong tests are given both as a count and as rates",
                "keep --errors, or else --sensitivity and --specificity",
            ),
            _ if self.max_pool_size == Some(0) => refuse(
                "expected a pool size of 1 or more, found 0",
                "--max-pool-size is the most items that one test may hold",
            ),
            _ if self.max_pools_per_item == Some(0) => refuse(
                "expected 1 or more pools an item, found 0",
                "--max-pools-per-item is the most tests that one item may join",
            ),
            _ => Ok(()),
        }
    }
}
