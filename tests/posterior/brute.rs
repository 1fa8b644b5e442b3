//! Bayes's rule over every set of a small matrix, and random cases to try it on.

use poolsift::{Decoder, Matrix, Outcomes};
use rand::RngExt;
use rand_pcg::Pcg64;

/// Outcomes that are arbitrary, and partly missing, under arbitrary rates and priors.
#[derive(Debug)]
pub struct Case {
    /// A bit for each test.
    columns: Vec<u32>,
    results: Vec<Option<bool>>,
    priors: Vec<f64>,
    sensitivity: f64,
    specificity: f64,
}

impl Case {
    pub fn random(items: usize, random: &mut Pcg64) -> Self {
        let tests = random.random_range(1..=24);
        let (density, positive) = (random.random_range(0.1..0.6), random.random());
        let mut column = || {
            (0..tests).fold(0, |all, _| {
                all << 1 | u32::from(random.random_bool(density))
            })
        };
        let columns = (0..items).map(|_| column()).collect();
        let mut result = || {
            random
                .random_bool(0.9)
                .then(|| random.random_bool(positive))
        };
        let results = (0..tests).map(|_| result()).collect();
        let mut pick = |choices: &[f64]| choices[random.random_range(0..choices.len())];
        let rates = [0.6, 0.9, 0.99, 0.999_999, 1.0];
        let usual = pick(&[1e-6, 0.01, 0.1, 0.4]);
        let priors = [usual, usual, usual, usual, usual, 0.0, 0.2, 0.99];
        Self {
            columns,
            results,
            priors: (0..items).map(|_| pick(&priors)).collect(),
            sensitivity: pick(&rates),
            specificity: pick(&rates),
        }
    }

    /// The most by which any probability of the decoder's is off. 1 if it is wrong about whether the
    /// outcomes are possible, or has not converged.
    pub fn error(&self) -> f64 {
        let (tests, items) = (self.results.len(), self.columns.len() as u64);
        let entry = |test, item| self.columns[item as usize] >> test & 1 == 1;
        let matrix = Matrix::from_fn(tests, items, entry).unwrap();
        let decoder = Decoder::new(&matrix)
            .sensitivity(self.sensitivity)
            .specificity(self.specificity)
            .priors((0..).zip(self.priors.iter().copied()));
        let outcomes: Outcomes = self.results.iter().copied().collect();
        let verdict = decoder.decode(&outcomes).unwrap();

        let mut gaps = vec![0.0; self.columns.len()];
        let total = self.mass(0, 0, 1.0, &mut gaps);
        if (total > 0.0) != verdict.defectives.is_some() || verdict.converged != Some(true) {
            return 1.0;
        }
        (gaps.iter_mut()).for_each(|mass| *mass /= total.max(f64::MIN_POSITIVE));
        for (item, chance) in verdict.probabilities {
            gaps[item as usize] -= chance;
        }
        let gaps = gaps.into_iter().map(f64::abs);
        gaps.max_by(f64::total_cmp).unwrap()
    }

    /// The probability of the results together with the choices made for the items before `item`.
    fn mass(&self, item: usize, covered: u32, prior: f64, masses: &mut [f64]) -> f64 {
        let Some(&own) = self.priors.get(item) else {
            let chance =
                |(test, result): (usize, &Option<bool>)| match (covered >> test & 1, result) {
                    (_, None) => 1.0,
                    (1, Some(true)) => self.sensitivity,
                    (1, Some(false)) => 1.0 - self.sensitivity,
                    (_, Some(true)) => 1.0 - self.specificity,
                    (_, Some(false)) => self.specificity,
                };
            return prior * self.results.iter().enumerate().map(chance).product::<f64>();
        };
        let with = self.mass(item + 1, covered | self.columns[item], prior * own, masses);
        masses[item] += with;
        with + self.mass(item + 1, covered, prior * (1.0 - own), masses)
    }
}
