//! The probabilities of counts under a model. All are natural logarithms.

use libm::lgamma;
use wide::f32x8;

use super::model::{CountModel, FAILED_DEPTH};
use crate::model::counts::CountTable;

/// The degrees of freedom of the Student distribution of log abundances. Its tails are a little
/// heavier than normal, so that one very abundant item does not need some other explanation.
const DEGREES: f64 = 10.0;
/// Counts below this have their binomial coefficients in a table.
const TABULATED: u32 = 512;

/// ln(e^a + e^b).
#[inline]
pub(super) fn ln_add(a: f64, b: f64) -> f64 {
    let (low, high) = if a < b { (a, b) } else { (b, a) };
    if low < high - 12.0 {
        high
    } else {
        high + (1.0 + (low - high).exp()).ln()
    }
}

/// The negative binomial distributions of one shape.
pub(super) struct NegativeBinomial {
    pub shape: f64,
    coefficients: Vec<f64>,
}

impl NegativeBinomial {
    /// `dispersion` is the squared coefficient of variation of the Poisson mean.
    pub fn new(dispersion: f64) -> Self {
        let (shape, mut coefficients) = (1.0 / dispersion, vec![0.0]);
        for count in 1..TABULATED as usize {
            coefficients
                .push(coefficients[count - 1] + ((count as f64 - 1.0 + shape) / count as f64).ln());
        }
        Self {
            shape,
            coefficients,
        }
    }

    /// The one whose mean varies as much as a log-normal of this deviation.
    pub fn of_noise(noise: f64) -> Self {
        Self::new((noise * noise).exp_m1())
    }

    /// The part of [`ln`](Self::ln) that does not depend on the mean.
    #[inline]
    pub fn coefficient(&self, count: f64) -> f64 {
        let computed = || lgamma(count + self.shape) - lgamma(self.shape) - lgamma(count + 1.0);
        self.coefficients
            .get(count as usize)
            .copied()
            .unwrap_or_else(computed)
    }

    #[inline]
    pub fn ln(&self, count: f64, mean: f64) -> f64 {
        let failure = self.shape / (self.shape + mean);
        let successes = if count > 0.0 {
            count * (failure * mean / self.shape).ln()
        } else {
            0.0
        };
        self.coefficient(count) + (self.shape * failure.ln() + successes)
    }
}

/// The counts of a test that contains none of the row's items.
pub(super) struct Strays {
    bursts: NegativeBinomial,
    share: f64,
    floor: f64,
    /// ln of the probability of no contamination, and of contamination.
    weights: [f64; 2],
    abundance: f64,
}

impl Strays {
    pub fn new(model: &CountModel) -> Self {
        Self {
            bursts: NegativeBinomial::new(model.stray_dispersion),
            share: model.stray_share,
            floor: model.stray_floor,
            weights: [(-model.contamination).ln_1p(), model.contamination.ln()],
            abundance: model.abundance,
        }
    }

    /// `total` is the row's summed abundance.
    pub fn mean(&self, depth: f64, total: f64) -> f64 {
        depth * (self.share * total + self.floor)
    }

    pub fn ln(&self, count: f64, depth: f64, total: f64) -> f64 {
        let usual = self.weights[0] + self.bursts.ln(count, self.mean(depth, total));
        if count == 0.0 {
            return usual;
        }
        // A contaminated count exceeds c with probability scale / (scale + c), which is a heavy tail.
        let scale = (depth * self.abundance / 4.0).max(1.0);
        ln_add(
            usual,
            self.weights[1] + (scale / ((count + scale) * (count + scale - 1.0))).ln(),
        )
    }
}

/// What one row says about one test.
#[derive(Clone, Copy, Default)]
pub(super) struct Cell {
    pub count: f64,
    /// 0 if the count is missing.
    pub depth: f64,
    /// The probability of the count as stray reads.
    pub stray: f64,
    /// The terms that do not depend on the abundance, of [`Likelihood::added_gains`] and of
    /// [`Likelihood::gains`].
    lane_offset: f64,
    offset: f64,
}

impl Cell {
    /// Whether stray reads alone could well give the count.
    #[inline]
    pub fn may_be_stray(&self) -> bool {
        self.stray > -6.0
    }
}

/// A model, prepared for use on many rows.
pub(super) struct Likelihood<'a> {
    pub model: &'a CountModel,
    pub signal: NegativeBinomial,
    pub strays: Strays,
    ln_dropout: f64,
    ln_no_dropout: f64,
    ln_depths: Vec<f64>,
    ln_shape: f64,
    pub ln_abundance: f64,
    /// The normalising constant of [`abundance_prior`](Self::abundance_prior).
    ln_density: f64,
    /// For each size from 0, the prior of one set of that size.
    pub set_priors: Vec<f64>,
    /// The tests of an average item.
    weight: f64,
}

impl<'a> Likelihood<'a> {
    /// For a matrix of so many `items`, of which a set has at most `largest`.
    pub fn new(model: &'a CountModel, items: u64, weight: f64, largest: u64) -> Self {
        let mut ln_sets = 0.0;
        let prior = |(size, share): (u64, &f64)| {
            let prior = share.ln() - ln_sets;
            ln_sets += ((items - size) as f64 / (size + 1) as f64).ln();
            prior
        };
        let width = model.abundance_spread * (DEGREES * std::f64::consts::PI).sqrt();
        let signal = NegativeBinomial::of_noise(model.noise);
        Self {
            model,
            ln_shape: signal.shape.ln(),
            signal,
            strays: Strays::new(model),
            ln_dropout: model.dropout.ln(),
            ln_no_dropout: (-model.dropout).ln_1p(),
            ln_depths: model.depths.iter().map(|it| it.ln()).collect(),
            ln_abundance: model.abundance.ln(),
            ln_density: lgamma((DEGREES + 1.0) / 2.0) - lgamma(DEGREES / 2.0) - width.ln(),
            set_priors: (0..=largest.min(items))
                .zip(&model.set_sizes)
                .map(prior)
                .collect(),
            weight,
        }
    }

    /// The tests that have a count, each with the count and the depth.
    pub fn present<'b>(
        &'b self,
        counts: &'b [u32],
    ) -> impl Iterator<Item = (usize, f64, f64)> + Clone + 'b {
        let tests = counts.iter().zip(&self.model.depths).enumerate();
        tests
            .filter(|it| *it.1.0 != CountTable::MISSING)
            .map(|(test, (&count, &depth))| (test, count.into(), depth))
    }

    /// An estimate of the summed abundance of a row's items that needs no set.
    pub fn total(&self, counts: &[u32]) -> f64 {
        let reads = self.present(counts).filter(|it| it.1 > 0.0);
        reads
            .map(|(_, count, depth)| count / (depth + FAILED_DEPTH))
            .sum::<f64>()
            / self.weight
    }

    /// Works out a row's cells.
    pub fn fill(&self, counts: &[u32], total: f64, cells: &mut Vec<Cell>) {
        cells.clear();
        cells.resize(counts.len(), Cell::default());
        for (test, count, depth) in self.present(counts) {
            let stray = self.strays.ln(count, depth, total);
            let lane_offset = self.ln_no_dropout + self.signal.coefficient(count) - stray;
            let by_depth = if count > 0.0 {
                count * self.ln_depths[test]
            } else {
                0.0
            };
            cells[test] = Cell {
                count,
                depth,
                stray,
                lane_offset,
                offset: lane_offset + self.signal.shape * self.ln_shape + by_depth,
            };
        }
    }

    /// The likelihood ratio of a count that comes from items of this summed abundance, against
    /// stray reads, and the same for a dropout. The caller often knows the abundance's logarithm.
    #[inline]
    pub fn gains(
        &self,
        cell: &Cell,
        abundance: f64,
        ln_abundance: impl FnOnce() -> f64,
    ) -> [f64; 2] {
        let (shape, count) = (self.signal.shape, cell.count);
        let reads = if count > 0.0 {
            count * ln_abundance()
        } else {
            0.0
        };
        let spread = (shape + count) * (shape + cell.depth * abundance).ln();
        [cell.offset + reads - spread, self.ln_dropout]
    }

    /// A test's gain from one more item, beside items whose abundance is `present`. In each lane the
    /// item has the best abundance from `least` to `most`. The gain is approximate: it uses single
    /// precision, and the likelier of signal and dropout.
    #[inline]
    pub fn added_gains(&self, cell: &Cell, present: f64, [least, most]: [f32x8; 2]) -> f32x8 {
        if cell.depth == 0.0 {
            return f32x8::ZERO;
        }
        let before = match present > 0.0 {
            true => self.gains(cell, present, || present.ln())[0].max(self.ln_dropout),
            false => 0.0,
        };
        let ideal = f32x8::splat((cell.count / cell.depth - present) as f32);
        let added = ideal.fast_max(least).fast_min(most);
        let ratio = (added + present as f32) * (cell.depth / self.signal.shape) as f32;
        let mut loss = (ratio + 1.0).ln() * self.signal.shape as f32;
        if cell.count > 0.0 {
            // ln(1 + x) loses its digits for a small x, which a large count would magnify.
            let x = 1.0 / ratio;
            loss += x.simd_lt(f32x8::splat(1e-3)).select(x, (x + 1.0).ln()) * cell.count as f32;
        }
        // Of two tests that fit badly, the one with many reads is preferred, since an item that is
        // added later may explain the rest of them.
        let preference = if cell.may_be_stray() { 0.0 } else { 0.1 };
        ((cell.lane_offset - before) as f32 - loss)
            .fast_max(f32x8::splat((self.ln_dropout + preference - before) as f32))
    }

    /// The prior density of a log abundance.
    #[inline]
    pub fn abundance_prior(&self, ln_abundance: f64) -> f64 {
        let deviations = (ln_abundance - self.ln_abundance) / self.model.abundance_spread;
        self.ln_density - (DEGREES + 1.0) / 2.0 * (1.0 + deviations * deviations / DEGREES).ln()
    }

    /// The precision of the normal distribution that has the same slope at this log abundance.
    #[inline]
    pub fn abundance_precision(&self, ln_abundance: f64) -> f64 {
        let (spread, distance) = (
            self.model.abundance_spread,
            ln_abundance - self.ln_abundance,
        );
        (DEGREES + 1.0) / (DEGREES * spread * spread + distance * distance)
    }

    /// The probability of a row that has no item: that of its total, times that of the way in which
    /// the reads fall into the tests.
    pub fn empty(&self, counts: &[u32]) -> f64 {
        let digits = self.digits_of_total(counts);
        let total = self.model.empty_totals[digits].ln()
            - digits.saturating_sub(1) as f64 * std::f64::consts::LN_2;
        total + self.allocation(counts, self.model.empty_concentration)
    }

    pub fn digits_of_total(&self, counts: &[u32]) -> usize {
        let total: f64 = self.present(counts).map(|it| it.1).sum();
        (u64::BITS - (total as u64).leading_zeros()) as usize
    }

    /// The Dirichlet-multinomial probability of the counts, given their total.
    pub fn allocation(&self, counts: &[u32], concentration: f64) -> f64 {
        let [total, depths] = self
            .present(counts)
            .fold([0.0; 2], |sums, it| [sums[0] + it.1, sums[1] + it.2]);
        let ways = |count: f64, weight: f64| match count {
            1.0 => weight.ln(),
            _ => lgamma(count + weight) - lgamma(weight) - lgamma(count + 1.0),
        };
        let reads = self.present(counts).filter(|it| it.1 > 0.0);
        reads
            .map(|(_, count, depth)| ways(count, concentration * depth / depths))
            .sum::<f64>()
            - ways(total, concentration)
    }
}
