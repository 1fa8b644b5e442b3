//! Estimating the number of defectives in a sample from its fraction of negative tests.
//!
//! A test of density p is negative under k defectives with probability q = (1 - p)^k, so
//! k = ln q / ln(1 - p). This needs no search, and works far beyond the d of the matrix.

use libm::{log, log1p};

use super::planner::Planner;
use super::survival::{density, variance_of_negative};
use super::task::Task;
use super::{effort, tree};
use crate::matrix::Matrix;
use crate::matrix::design::Recipe;
use crate::model::outcomes::Counts;

/// The 97.5th percentile of the normal distribution.
const Z_95: f64 = 1.96;
/// A plan's search takes about 10 ms. With up to this many times its false survivors, most searches
/// still end within the default time limit.
const MAX_SURVIVOR_RATIO: f64 = 4.0;

/// An estimate of the number of defectives (or of keys in a sketch) behind a sample.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct DefectiveEstimate {
    /// The most likely number.
    pub count: u64,
    /// The lower end of an approximate 95% interval.
    pub low: u64,
    /// The upper end; `None` if the outcomes give none, as when too few tests are negative.
    pub high: Option<u64>,
    /// Whether a decode with d raised to `count` is likely to finish within a minute.
    pub is_decodable: bool,
}

impl Matrix {
    /// Estimates the number of defectives from how many tests are positive and negative. `None` if
    /// no test has a result, or the matrix is not of a design in
    /// [`Design::DRAWN`](crate::Design::DRAWN).
    ///
    /// ```
    /// use poolsift::{Design, Planner, Planter};
    ///
    /// let matrix = Planner::wide(1 << 64, 10).plan(Design::Tree)?.matrix(1)?;
    /// let sketch = matrix.encode(&Planter::new(1, 0).subset(40, 1_u128 << 64))?;
    /// let estimate = matrix.estimate_defectives(sketch.counts()).unwrap();
    /// assert!(estimate.low <= 40 && Some(40) <= estimate.high && !estimate.is_decodable);
    /// # Ok::<(), poolsift::Error>(())
    /// ```
    pub fn estimate_defectives(&self, counts: Counts) -> Option<DefectiveEstimate> {
        let recipe = self.recipe()?;
        let density = density(recipe.rule, recipe.items, recipe.tests);
        let results = (counts.positive + counts.negative) as f64;
        if results == 0.0 || density >= 1.0 {
            return None;
        }
        let count_at = |negative: f64| log(negative.min(1.0)) / log1p(-density);
        let negative = (counts.negative as f64).max(0.5) / results;
        let count = count_at(negative).round() as u64;
        let variance = variance_of_negative(count, recipe.rule, density);
        // Wilson's interval, which stays valid when few tests are negative.
        let width = Z_95 * Z_95 * variance / (negative * (1.0 - negative)).max(1e-9) / results;
        let middle = (negative + width / 2.0) / (1.0 + width);
        let reach =
            (width * negative * (1.0 - negative) + width * width / 4.0).sqrt() / (1.0 + width);
        let high = (counts.negative > 0).then(|| count_at(middle - reach).ceil() as u64);
        Some(DefectiveEstimate {
            count,
            low: count_at(middle + reach) as u64,
            high,
            is_decodable: high.is_some() && is_decodable(recipe, count) == Some(true),
        })
    }
}

fn is_decodable(recipe: &Recipe, defectives: u64) -> Option<bool> {
    let planner = Planner::wide(u128::from(recipe.last_item()) + 1, defectives.max(1));
    let task = Task::new(&planner, recipe.design).ok()?;
    Some(match recipe.tree() {
        Some(shape) => tree::is_decodable(&task, shape, recipe.tests),
        None => effort::excess(&task, recipe.tests, recipe.rule) <= log(MAX_SURVIVOR_RATIO),
    })
}
