//! Making samples from given or random defectives.

use crate::base::error::{Error, Result};
use crate::matrix::Matrix;
use crate::model::outcomes::{Outcomes, Planter};

/// The most defectives that one sample is to draw.
const MOST_RANDOM: u64 = 1 << 24;

/// A sample whose defectives are known. The lists ascend.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Planted {
    /// The true defectives.
    pub items: Vec<u64>,
    /// What the tests read.
    pub outcomes: Outcomes,
    /// The tests that read wrongly.
    pub wrong_tests: Vec<usize>,
}

/// Makes samples, as `poolsift encode` does. The same seed and options give the same samples, and
/// the same defectives however the tests err.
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
    /// Unrelated draws, for the defectives and for the noise.
    planter: Planter,
    spoiler: Planter,
}

#[derive(Clone, Debug)]
enum Defectives {
    Given(Vec<u64>),
    Random(u64),
    /// A prevalence, and priors that ascend by item.
    Independent(Option<f64>, Vec<(u64, f64)>),
}

#[derive(Clone, Debug)]
enum Noise {
    Given(Vec<usize>),
    Random(u64),
    Rates(f64, f64),
}

impl<'a> Encoder<'a> {
    /// An encoder of no defectives and no wrong tests. Of the methods that choose the defectives the
    /// last one called counts, and so of those that choose the wrong tests.
    pub fn new(matrix: &'a Matrix, seed: u64) -> Self {
        Self {
            matrix,
            defectives: Defectives::Random(0),
            noise: Noise::Random(0),
            planter: Planter::new(seed, 0),
            spoiler: Planter::new(seed, 1),
        }
    }

    /// Gives every sample these defectives.
    pub fn items(self, items: impl IntoIterator<Item = u64>) -> Self {
        Self {
            defectives: Defectives::Given(ascending(items)),
            ..self
        }
    }

    /// Draws this many defectives for each sample.
    pub fn random(self, count: u64) -> Self {
        Self {
            defectives: Defectives::Random(count),
            ..self
        }
    }

    /// Makes each item defective on its own: by its chance in `priors`, or else by `prevalence`,
    /// which is by default the matrix's d/n, but at most a half.
    pub fn chances(
        self,
        prevalence: Option<f64>,
        priors: impl IntoIterator<Item = (u64, f64)>,
    ) -> Self {
        let mut priors: Vec<_> = priors.into_iter().collect();
        priors.sort_by_key(|&(item, _)| item);
        Self {
            defectives: Defectives::Independent(prevalence, priors),
            ..self
        }
    }

    /// Turns the results of these tests round.
    pub fn flip(self, tests: impl IntoIterator<Item = usize>) -> Self {
        Self {
            noise: Noise::Given(ascending(tests)),
            ..self
        }
    }

    /// Turns the results of this many random tests round in each sample.
    pub fn errors(self, count: u64) -> Self {
        Self {
            noise: Noise::Random(count),
            ..self
        }
    }

    /// Has each test err on its own, as by [`Outcomes::with_noise`].
    pub fn rates(self, sensitivity: f64, specificity: f64) -> Self {
        Self {
            noise: Noise::Rates(sensitivity, specificity),
            ..self
        }
    }

    /// Makes the next sample.
    ///
    /// # Errors
    ///
    /// If an option asks for an item, a test or a number of them that the matrix lacks, a chance
    /// makes no sense, more than 2^24 defectives are to be drawn, or the matrix cannot be read.
    pub fn sample(&mut self) -> Result<Planted> {
        let items = self.defectives()?;
        let mut outcomes = self.matrix.encode(&items)?;
        let wrong_tests = self.spoil(&mut outcomes)?;
        Ok(Planted {
            items,
            outcomes,
            wrong_tests,
        })
    }

    fn defectives(&mut self) -> Result<Vec<u64>> {
        let items = self.matrix.item_count();
        let (prevalence, priors) = match &self.defectives {
            Defectives::Given(items) => return Ok(items.clone()),
            &Defectives::Random(count) => {
                at_most("--random", count, items.min(MOST_RANDOM.into()) as u64)?;
                return Ok(self.planter.subset(count, items));
            }
            Defectives::Independent(prevalence, priors) => (*prevalence, priors),
        };
        let usual = self
            .matrix
            .max_defectives()
            .map(|d| (d as f64 / items as f64).min(0.5));
        let unneeded = (priors.len() as u128 == items).then_some(0.0);
        let prevalence = prevalence.or(unneeded).or(usual).ok_or_else(|| {
            Error::argument(
                "some items have no prior, and the matrix has no d to take their chance from",
            )
            .mend("add --prevalence")
        })?;
        check_chances(prevalence, priors, items)?;

        let count = self.planter.successes(items, prevalence);
        let mut drawn = self.planter.subset(count, items);
        drawn.retain(|item| priors.binary_search_by_key(item, |prior| prior.0).is_err());
        let own = priors
            .iter()
            .filter(|&&(_, chance)| self.planter.uniform() < chance);
        Ok(ascending(own.map(|&(item, _)| item).chain(drawn)))
    }

    fn spoil(&mut self, outcomes: &mut Outcomes) -> Result<Vec<usize>> {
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
                at_most("--errors", count, tests as u64)?;
                Ok(self.spoiler.flip(outcomes, count))
            }
            Noise::Rates(sensitivity, specificity) => {
                let read = outcomes.with_noise(sensitivity, specificity, self.spoiler.word())?;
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

fn ascending<T: Ord>(numbers: impl IntoIterator<Item = T>) -> Vec<T> {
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

fn check_chances(prevalence: f64, priors: &[(u64, f64)], items: u128) -> Result<()> {
    let mut chances = priors.iter().map(|&(_, chance)| chance).chain([prevalence]);
    if let Some(chance) = chances.find(|chance| !(0.0..=1.0).contains(chance)) {
        return Err(Error::argument(format!(
            "expected a chance from 0 to 1, found {chance}"
        )));
    }
    if let Some((item, _)) = priors
        .last()
        .filter(|&&(item, _)| u128::from(item) >= items)
    {
        return Err(Error::argument(format!(
            "expected priors of items from 0 to {}, found {item}",
            items - 1
        )));
    }
    let expected = prevalence * items as f64;
    if expected > MOST_RANDOM as f64 {
        let problem = format!(
            "this prevalence gives {expected:.1e} defectives a sample, past the limit of {MOST_RANDOM}"
        );
        return Err(Error::limit(problem).mend("lower it"));
    }
    Ok(())
}
