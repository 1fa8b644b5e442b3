//! Making samples from given or random defectives, and comparing an answer with those defectives.

use rand::Rng;

use crate::base::error::{Error, Result};
use crate::matrix::Matrix;
use crate::model::outcomes::{Outcomes, Planter};
use crate::model::rates::Model;

/// The most defectives that are drawn for one sample.
const MAX_RANDOM_DEFECTIVES: u64 = 1 << 24;

/// A sample whose defectives are known. The lists are in ascending order.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Planted {
    /// The true defectives.
    pub items: Vec<u64>,
    /// The observed results, including any wrong ones.
    pub outcomes: Outcomes,
    /// The tests whose results are wrong.
    pub wrong_tests: Vec<usize>,
}

/// How one sample's answer differs from its true defectives. The lists are in ascending order.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Comparison {
    /// Whether there is an answer, and it is the true set.
    pub exact: bool,
    /// The items in the answer that are not defective.
    pub false_positives: Vec<u64>,
    /// The defectives that the answer lacks; all of them if there is no answer.
    pub false_negatives: Vec<u64>,
}

impl Comparison {
    /// Compares a verdict's `defectives` with the `truth`. Order and repeats do not matter.
    pub(crate) fn new(answer: Option<&[u64]>, truth: &[u64]) -> Self {
        let [called, truth] = [answer.unwrap_or_default(), truth].map(|it| ascending(it.to_vec()));
        let difference = |items: &[u64], others: &[u64]| {
            let items = items.iter().copied();
            Vec::from_iter(items.filter(|item| others.binary_search(item).is_err()))
        };
        Self {
            exact: answer.is_some() && called == truth,
            false_positives: difference(&called, &truth),
            false_negatives: difference(&truth, &called),
        }
    }
}

/// Makes samples, as `poolsift encode` does. The same seed and options give the same samples, and
/// the same defectives whatever the noise.
///
/// ```
/// use poolsift::{Design, Encoder, Planner};
///
/// let matrix = Planner::new(1000, 3).plan(Design::ConstantWeight)?.matrix(1)?;
/// let mut encoder = Encoder::new(&matrix, 7).random(3).errors(2);
/// let sample = encoder.sample()?;
/// assert_eq!((sample.items.len(), sample.wrong_tests.len()), (3, 2));
/// assert_ne!(encoder.sample()?, sample);
/// # Ok::<(), poolsift::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Encoder<'a> {
    matrix: &'a Matrix,
    defectives: Defectives,
    noise: Noise,
    model: Model,
    /// Independent random sequences for the defectives and for the noise.
    planter: Planter,
    noise_planter: Planter,
}

#[derive(Clone, Debug)]
enum Defectives {
    Given(Vec<u64>),
    Random(u64),
    ByModel,
}

#[derive(Clone, Debug)]
enum Noise {
    Given(Vec<usize>),
    Random(u64),
    ByModel,
}

impl<'a> Encoder<'a> {
    /// Creates an encoder with no defectives and no wrong tests. If several methods choose the
    /// defectives, or the wrong tests, the last one called applies.
    pub fn new(matrix: &'a Matrix, seed: u64) -> Self {
        Self {
            matrix,
            defectives: Defectives::Random(0),
            noise: Noise::Random(0),
            model: Model::wide(matrix.item_count()),
            planter: Planter::new(seed, 0),
            noise_planter: Planter::new(seed, 1),
        }
    }

    /// Gives every sample these defectives.
    pub fn items(mut self, items: impl IntoIterator<Item = u64>) -> Self {
        self.defectives = Defectives::Given(ascending(items));
        self
    }

    /// Draws this many defectives for each sample.
    pub fn random(mut self, count: u64) -> Self {
        self.defectives = Defectives::Random(count);
        self
    }

    /// Makes each item defective independently: with its probability in `priors`, or else with the
    /// `prevalence`, which is by default the matrix's d/n, but at most a half.
    pub fn chances(
        mut self,
        prevalence: Option<f64>,
        priors: impl IntoIterator<Item = (u64, f64)>,
    ) -> Self {
        self.model.set_priors(priors);
        (self.model.prevalence, self.defectives) = (prevalence, Defectives::ByModel);
        self
    }

    /// Inverts the results of these tests.
    pub fn flip(mut self, tests: impl IntoIterator<Item = usize>) -> Self {
        self.noise = Noise::Given(ascending(tests));
        self
    }

    /// Inverts the results of this many random tests in each sample.
    pub fn errors(mut self, count: u64) -> Self {
        self.noise = Noise::Random(count);
        self
    }

    /// Makes each test wrong independently, as [`Outcomes::with_noise`] does.
    pub fn rates(mut self, sensitivity: f64, specificity: f64) -> Self {
        self.model.set_sensitivity(sensitivity);
        self.model.set_specificity(specificity);
        self.noise = Noise::ByModel;
        self
    }

    /// Makes the next sample.
    ///
    /// # Errors
    ///
    /// If an item, a test, a count or a probability is out of range, more than 2^24 defectives
    /// would be drawn, or the matrix cannot be read.
    pub fn sample(&mut self) -> Result<Planted> {
        let items = self.defectives()?;
        let mut outcomes = self.matrix.encode(&items)?;
        let wrong_tests = self.add_noise(&mut outcomes)?;
        Ok(Planted {
            items,
            outcomes,
            wrong_tests,
        })
    }

    fn defectives(&mut self) -> Result<Vec<u64>> {
        let items = self.matrix.item_count();
        match &self.defectives {
            Defectives::Given(items) => return Ok(items.clone()),
            &Defectives::Random(count) => {
                at_most(
                    "`random`",
                    count,
                    items.min(MAX_RANDOM_DEFECTIVES.into()) as u64,
                )?;
                return Ok(self.planter.subset(count, items));
            }
            Defectives::ByModel => self.model.check_chances()?,
        }
        let (prevalence, random) = (self.prevalence()?, self.planter.generator());
        let count = Planter::draw_successes(random, self.matrix.items(), prevalence).count();
        let mut drawn = Planter::draw_subset(random, count as u64, items);
        drawn.retain(|&item| self.model.prior(item).is_none());
        drawn.extend(self.model.draw_by_priors(random));
        Ok(ascending(drawn))
    }

    /// The probability that an item without a prior is defective.
    fn prevalence(&self) -> Result<f64> {
        let model = &self.model;
        let not_needed = (model.ordinary_items() == 0.0).then_some(0.0);
        let default = || model.expecting(self.matrix.max_defectives()).prevalence;
        let prevalence = model
            .prevalence
            .or(not_needed)
            .or_else(default)
            .ok_or_else(|| {
                Error::argument(
                    "some items have no prior, and the matrix has no d to take their probability from",
                )
                .with_fix("add `prevalence`")
            })?;
        let expected = prevalence * model.items as f64;
        if expected > MAX_RANDOM_DEFECTIVES as f64 {
            return Err(Error::limit(format!(
                "this prevalence gives {expected:.1e} defectives a sample, past the limit of {MAX_RANDOM_DEFECTIVES}"
            ))
            .with_fix("lower it"));
        }
        Ok(prevalence)
    }

    fn add_noise(&mut self, outcomes: &mut Outcomes) -> Result<Vec<usize>> {
        let tests = self.matrix.tests();
        match self.noise {
            Noise::Given(ref wrong) => {
                if let Some(test) = wrong.last().filter(|&&test| test >= tests) {
                    return Err(Error::argument(format!(
                        "expected a test from 0 to {}, found {test}",
                        tests - 1
                    )));
                }
                wrong.iter().for_each(|&test| outcomes.flip(test));
                Ok(wrong.clone())
            }
            Noise::Random(count) => {
                at_most("`errors`", count, tests as u64)?;
                Ok(self.noise_planter.flip(outcomes, count))
            }
            Noise::ByModel => {
                let (rates, seed) = (self.model.rates, self.noise_planter.generator().next_u64());
                let read = outcomes.with_noise(rates.sensitivity, rates.specificity, seed)?;
                let pairs = outcomes.iter().zip(read.iter()).enumerate();
                let wrong = pairs
                    .filter(|(_, (true_, read))| true_ != read)
                    .map(|(test, _)| test)
                    .collect();
                *outcomes = read;
                Ok(wrong)
            }
        }
    }
}

/// The numbers in ascending order, without repeats.
pub(crate) fn ascending<T: Ord>(numbers: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut numbers: Vec<T> = numbers.into_iter().collect();
    numbers.sort_unstable();
    numbers.dedup();
    numbers
}

fn at_most(option: &str, found: u64, most: u64) -> Result<()> {
    if found > most {
        return Err(Error::argument(format!(
            "expected at most {most} for this matrix, found {found}"
        ))
        .at(option));
    }
    Ok(())
}
