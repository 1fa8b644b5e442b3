//! What is learned from a table of counts.

use serde::Serialize;

use crate::base::units::Count;
use crate::matrix::Matrix;

/// The most items in one row's set.
pub(super) const MAX_SET_SIZE: usize = 64;
/// A test below this depth has failed: no reads in it say nothing.
pub(super) const FAILED_DEPTH: f64 = 0.02;
/// A test below this depth is reported as shallow.
const SHALLOW_DEPTH: f64 = 0.1;

/// How read counts come about, as [`CountDecoder::learn`](crate::CountDecoder::learn) found it.
///
/// The count of a test is negative binomial. Its mean is the test's depth times the summed abundance
/// of the sample's items in the test. A test that contains none of them has only stray reads.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct CountModel {
    /// False if the table had too few rows with items, so that most of the fields are defaults.
    pub is_learned: bool,
    /// How many rows the fields were fitted on.
    pub rows: usize,
    /// Each test's depth. Their mean is 1, and a test without any reads has nearly 0.
    pub depths: Vec<f64>,
    /// The tests whose count is missing in every row that was looked at.
    pub missing_tests: Vec<usize>,
    /// The standard deviation of the logarithm of a count, beyond depth, abundance and Poisson noise.
    pub noise: f64,
    /// The median of an item's reads in a test of depth 1.
    pub abundance: f64,
    /// The scale of the logarithm of that: nearly its standard deviation.
    pub abundance_spread: f64,
    /// The stray reads in a test of depth 1, as a share of the row's summed abundance.
    pub stray_share: f64,
    /// The stray reads in such a test beyond that share.
    pub stray_floor: f64,
    /// The squared coefficient of variation of stray reads. It is large if they come in bursts.
    pub stray_dispersion: f64,
    /// The probability that a test without any of the row's items has a count of any size.
    pub contamination: f64,
    /// The probability that a test with an item has only stray reads.
    pub dropout: f64,
    /// The share of rows with 0, 1, 2, ... items.
    pub set_sizes: Vec<f64>,
    /// The tests that have counts, all of which are 0.
    #[serde(skip)]
    pub(super) silent_tests: Vec<usize>,
    /// For rows without an item: the share whose total reads have 0, 1, 2, ... binary digits.
    #[serde(skip)]
    pub(super) empty_totals: Vec<f64>,
    /// For those rows: how evenly the reads spread over the tests, as a Dirichlet concentration.
    #[serde(skip)]
    pub(super) empty_concentration: f64,
}

impl CountModel {
    /// The defaults for a table with too few rows, and the point from which learning starts.
    pub(super) fn new(tests: usize, abundance: f64) -> Self {
        Self {
            is_learned: false,
            rows: 0,
            depths: vec![1.0; tests],
            missing_tests: Vec::new(),
            silent_tests: Vec::new(),
            noise: 0.7,
            abundance,
            abundance_spread: 1.2,
            stray_share: 0.003,
            stray_floor: 0.02,
            stray_dispersion: 5.0,
            contamination: 0.002,
            dropout: 0.01,
            set_sizes: shares(&[0.0; MAX_SET_SIZE + 1]),
            empty_totals: shares(&[0.0; 65]),
            empty_concentration: 20.0,
        }
    }

    /// What was learned, and which tests are failed or shallow, in sentences for the user. Tests
    /// without names are numbered from `first`.
    pub fn notes(&self, matrix: &Matrix, first: u64) -> Vec<String> {
        let learned = format!(
            "a typical item has {:.0} reads in a pool of average depth (spread {:.2} in the logarithm), \
             a count has noise {:.2}, stray reads are {:.2}% of a row's abundance in each pool, \
             and {:.0}% of the rows are empty",
            self.abundance,
            self.abundance_spread,
            self.noise,
            100.0 * self.stray_share,
            100.0 * self.set_sizes[0]
        );
        let working = || {
            self.depths
                .iter()
                .copied()
                .filter(|&depth| depth >= FAILED_DEPTH)
        };
        let mut notes = vec![match self.is_learned {
            true => format!(
                "learned from {} rows: pool depths range from {:.2} to {:.2} of the average, {learned}",
                Count(self.rows),
                working().fold(f64::INFINITY, f64::min),
                working().fold(0.0, f64::max)
            ),
            false => format!(
                "too few rows show an item to learn from, so these defaults are used: all pools are equally deep, {learned}"
            ),
        }];
        let kinds = [
            "no counts, so they say nothing",
            "almost no reads, so they have failed",
            "under a tenth of the average depth",
            "no reads, so they may have failed",
        ];
        let kind_of = |test: usize| match self.depths[test] {
            _ if self.missing_tests.contains(&test) => Some(0),
            ..FAILED_DEPTH => Some(1),
            _ if self.silent_tests.contains(&test) => Some(3),
            depth => (depth < SHALLOW_DEPTH).then_some(2),
        };
        for (kind, what) in kinds.into_iter().enumerate() {
            let name = |test: usize| {
                matrix
                    .test_name(test)
                    .map_or((test as u64 + first).to_string(), String::from)
            };
            let names = Vec::from_iter(
                (0..self.depths.len())
                    .filter(|&test| kind_of(test) == Some(kind))
                    .map(name),
            );
            notes.extend(
                (!names.is_empty())
                    .then(|| format!("these pools have {what}: {}", names.join(", "))),
            );
        }
        notes
    }
}

/// Counts as shares. A geometric series of imaginary counts keeps each above 0.
pub(super) fn shares(counts: &[f64]) -> Vec<f64> {
    let smoothed = || {
        counts
            .iter()
            .zip(0..)
            .map(|(count, at)| count + 0.6_f64.powi(at))
    };
    let total: f64 = smoothed().sum();
    smoothed().map(|count| count / total).collect()
}
