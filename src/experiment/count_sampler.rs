//! Making read counts for known items, to try a design before paying for sequencing.

use rand::RngExt;
use rand_distr::{Gamma, Poisson, StandardNormal};

use crate::base::error::{Error, Result};
use crate::matrix::Matrix;
use crate::model::counts::CountTable;
use crate::model::outcomes::Planter;

/// The shape of the gamma distribution of stray reads. Below 1 they come in bursts.
const STRAY_SHAPE: f64 = 0.1;
/// The total number of stray reads, over all tests, in a sample without items.
const READS_IN_EMPTY_SAMPLE: f64 = 2.0;

/// Draws the read counts of samples, as `poolsift encode --counts` does. The defaults imitate a
/// pooled transposon library. [`CountDecoder`](crate::CountDecoder) has an example.
///
/// Depths, abundances and noise are log-normal, and the counts are Poisson. A seed gives the same
/// counts within one version of poolsift.
#[derive(Clone, Debug)]
#[must_use]
pub struct CountSampler<'a> {
    matrix: &'a Matrix,
    planter: Planter,
    /// For each test, a standard normal number that sets its depth.
    deviates: Vec<f64>,
    reads: f64,
    abundance_spread: f64,
    depth_spread: f64,
    noise: f64,
    stray_share: f64,
}

impl<'a> CountSampler<'a> {
    /// The seed also fixes the depth of each test.
    pub fn new(matrix: &'a Matrix, seed: u64) -> Self {
        let mut planter = Planter::new(seed, 2);
        let deviates = (0..matrix.tests())
            .map(|_| planter.generator().sample(StandardNormal))
            .collect();
        Self {
            matrix,
            planter,
            deviates,
            reads: 45.0,
            abundance_spread: 1.0,
            depth_spread: 0.8,
            noise: 0.45,
            stray_share: 0.001,
        }
    }

    /// The median of an item's reads in a test of typical depth; by default 45.
    pub fn reads(self, reads: f64) -> Self {
        Self { reads, ..self }
    }

    /// The standard deviation of the logarithm of an item's abundance; by default 1.
    pub fn abundance_spread(self, abundance_spread: f64) -> Self {
        Self {
            abundance_spread,
            ..self
        }
    }

    /// The standard deviation of the logarithm of a test's depth; by default 0.8.
    pub fn depth_spread(self, depth_spread: f64) -> Self {
        Self {
            depth_spread,
            ..self
        }
    }

    /// The standard deviation of the logarithm of an item's share in one test; by default 0.45.
    pub fn noise(self, noise: f64) -> Self {
        Self { noise, ..self }
    }

    /// The stray reads in each test, as a share of the sample's summed abundance; by default 0.001.
    pub fn stray_share(self, stray_share: f64) -> Self {
        Self {
            stray_share,
            ..self
        }
    }

    /// The counts of a sample that contains these items.
    ///
    /// # Errors
    ///
    /// If an option is out of range, or the matrix lacks an item or cannot be read.
    pub fn sample(&mut self, items: &[u64]) -> Result<Vec<u32>> {
        for (name, value, most) in [
            ("number of reads", self.reads, 1e7),
            ("spread of abundances", self.abundance_spread, 5.0),
            ("spread of depths", self.depth_spread, 5.0),
            ("noise", self.noise, 5.0),
            ("share of stray reads", self.stray_share, 1.0),
        ] {
            if !(0.0..=most).contains(&value) {
                return Err(Error::argument(format!(
                    "expected a {name} from 0 to {most}, found {value}"
                )));
            }
        }
        let (random, tests) = (self.planter.generator(), self.matrix.tests());
        let (mut means, mut total) = (vec![0.0; tests], 0.0);
        for &item in items {
            let abundance = self.reads
                * (self.abundance_spread * random.sample::<f64, _>(StandardNormal)).exp();
            total += abundance;
            for test in self.matrix.tests_of(item)? {
                let deviate: f64 = random.sample(StandardNormal);
                means[test] += abundance * (self.noise * (deviate - self.noise / 2.0)).exp();
            }
        }
        let strays = if items.is_empty() {
            READS_IN_EMPTY_SAMPLE / tests as f64
        } else {
            self.stray_share * total
        };
        let bursts = Gamma::new(STRAY_SHAPE, 1.0 / STRAY_SHAPE).map_err(Error::argument)?;
        let count = |(mean, deviate): (f64, &f64)| {
            let mean =
                (self.depth_spread * deviate).exp() * (mean + strays * random.sample(bursts));
            // There is no Poisson distribution of mean 0.
            let count = Poisson::new(mean.min(1e12)).map_or(0.0, |counts| random.sample(counts));
            (count as u32).min(CountTable::MISSING - 1)
        };
        Ok(means.into_iter().zip(&self.deviates).map(count).collect())
    }
}
