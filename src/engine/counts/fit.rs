//! Weighing one set of items: the probability of a row's counts, whatever the items' abundances.
//!
//! Gauss-Newton steps find the most probable log abundances, and Laplace's approximation turns the
//! height and the curvature there into an integral.

use super::likelihood::{Cell, Likelihood, ln_add};
use crate::base::bits;

const MAX_ITERATIONS: usize = 12;
/// The most that one step changes a log abundance.
const MAX_STEP: f64 = 1.5;
/// After a step this small, the quadratic approximation is as good as a further step. With little
/// noise the likelihood is narrow, so the step must also be within a share of the noise.
const CONVERGED_STEP: f64 = 0.25;
const CONVERGED_SHARE_OF_NOISE: f64 = 0.6;

/// An item of a set.
#[derive(Clone, Copy)]
pub(super) struct Member {
    /// Its place among the row's candidates.
    pub candidate: u32,
    pub ln_abundance: f64,
}

/// Memory that serves for set after set.
#[derive(Default)]
pub(super) struct Fitter {
    /// The tests that the set covers, each with a bit for every member in it.
    pub covered: Vec<(usize, u64)>,
    /// The same bits by test. It is all zeros between calls.
    holders: Vec<u64>,
    abundances: Vec<f64>,
    gradient: Vec<f64>,
    step: Vec<f64>,
    /// The lower triangle of the curvature, and then of its Cholesky factor.
    curvature: Vec<f64>,
}

impl Fitter {
    /// Lists the tests that have a count and contain a member.
    pub fn cover(&mut self, members: &[Member], columns: &[u64], cells: &[Cell]) {
        let words = cells.len().div_ceil(64);
        self.holders.resize(cells.len(), 0);
        self.covered.clear();
        for (at, member) in members.iter().enumerate() {
            for (word, &tests) in columns[member.candidate as usize * words..][..words]
                .iter()
                .enumerate()
            {
                for test in bits::ones_in(tests).map(|bit| word * 64 + bit) {
                    if self.holders[test] == 0 {
                        self.covered.push((test, 0));
                    }
                    self.holders[test] |= 1 << at;
                }
            }
        }
        for (test, holders) in &mut self.covered {
            *holders = std::mem::take(&mut self.holders[*test]);
        }
        self.covered.retain(|it| cells[it.0].depth > 0.0);
    }

    /// Improves the members' abundances. Returns ln of the probability of the counts and the set,
    /// divided by that of the counts as stray reads.
    pub fn fit(
        &mut self,
        members: &mut [Member],
        columns: &[u64],
        cells: &[Cell],
        likelihood: &Likelihood<'_>,
    ) -> f64 {
        self.cover(members, columns, cells);
        let size = members.len();
        let small_step = CONVERGED_STEP.min(CONVERGED_SHARE_OF_NOISE * likelihood.model.noise);
        for iteration in 1.. {
            self.differentiate(members, cells, likelihood);
            self.solve(size);
            let largest = self
                .step
                .iter()
                .fold(0.0, |most, step| step.abs().max(most));
            if largest < small_step || iteration == MAX_ITERATIONS {
                break;
            }
            let damping = (MAX_STEP / largest).min(1.0);
            (members.iter_mut().zip(&self.step))
                .for_each(|(member, step)| member.ln_abundance += damping * step);
        }
        let mut score = likelihood.set_priors[size];
        for &(test, holders) in &self.covered {
            let (sum, ln_sum) = summed(&self.abundances, members, holders);
            let [signal, dropout] = likelihood.gains(&cells[test], sum, ln_sum);
            score += ln_add(signal, dropout);
        }
        let mut width = 1.0;
        for (at, member) in members.iter_mut().enumerate() {
            let step = self.step[at].clamp(-small_step, small_step);
            score +=
                likelihood.abundance_prior(member.ln_abundance) + 0.5 * self.gradient[at] * step;
            width *= std::f64::consts::TAU.sqrt() / self.curvature[at * size + at];
            member.ln_abundance += step;
        }
        score + width.ln()
    }

    fn differentiate(&mut self, members: &[Member], cells: &[Cell], likelihood: &Likelihood<'_>) {
        let (size, shape) = (members.len(), likelihood.signal.shape);
        self.abundances.clear();
        self.gradient.clear();
        self.curvature.clear();
        self.curvature.resize(size * size, 0.0);
        for (at, member) in members.iter().enumerate() {
            let precision = likelihood.abundance_precision(member.ln_abundance);
            self.abundances.push(member.ln_abundance.exp());
            self.gradient
                .push(precision * (likelihood.ln_abundance - member.ln_abundance));
            self.curvature[at * size + at] = precision;
        }
        for &(test, holders) in &self.covered {
            let (cell, abundances) = (&cells[test], &self.abundances);
            let (sum, ln_sum) = summed(abundances, members, holders);
            let (mean, mut share_of_signal) = (cell.depth * sum, 1.0);
            if cell.may_be_stray() {
                let [signal, dropout] = likelihood.gains(cell, sum, ln_sum);
                share_of_signal = 1.0 / (1.0 + (dropout - signal).exp());
            }
            // The first two derivatives by the logarithm of the mean.
            let inverse = 1.0 / (shape + mean);
            let slope = share_of_signal * shape * inverse * (cell.count - mean);
            let bend = share_of_signal * shape * inverse * inverse * mean * (cell.count + shape);
            if holders.is_power_of_two() {
                let only = holders.trailing_zeros() as usize;
                self.gradient[only] += slope;
                self.curvature[only * size + only] += bend;
                continue;
            }
            let per_abundance = 1.0 / sum;
            for row in bits::ones_in(holders) {
                let part = abundances[row] * per_abundance;
                self.gradient[row] += slope * part;
                for column in bits::ones_in(holders).take_while(|&column| column <= row) {
                    self.curvature[row * size + column] +=
                        bend * part * abundances[column] * per_abundance;
                }
            }
        }
    }

    /// Factors the curvature, and finds the Newton step.
    fn solve(&mut self, size: usize) {
        let factor = &mut self.curvature;
        self.step.clone_from(&self.gradient);
        for row in 0..size {
            for column in 0..=row {
                let known: f64 = (0..column)
                    .map(|at| factor[row * size + at] * factor[column * size + at])
                    .sum();
                let rest = factor[row * size + column] - known;
                factor[row * size + column] = if column == row {
                    rest.max(1e-9).sqrt()
                } else {
                    rest / factor[column * size + column]
                };
            }
            let known: f64 = (0..row)
                .map(|at| factor[row * size + at] * self.step[at])
                .sum();
            self.step[row] = (self.step[row] - known) / factor[row * size + row];
        }
        substitute_back(factor, &mut self.step);
    }

    /// Replaces the abundances that [`fit`](Self::fit) has just found by a draw from their posterior.
    pub fn draw(&mut self, members: &mut [Member], normal: impl FnMut() -> f64) {
        self.step.fill_with(normal);
        substitute_back(&self.curvature, &mut self.step);
        (members.iter_mut().zip(&self.step)).for_each(|(member, step)| member.ln_abundance += step);
    }
}

/// The summed abundance of the members in a test, and a function that gives its logarithm. Most
/// tests have one member, whose logarithm is known.
#[inline(always)]
fn summed(
    abundances: &[f64],
    members: &[Member],
    holders: u64,
) -> (f64, impl FnOnce() -> f64 + use<>) {
    let first = holders.trailing_zeros() as usize;
    let (others, ln_first) = (holders & (holders - 1), members[first].ln_abundance);
    let sum = bits::ones_in(others).fold(abundances[first], |sum, at| sum + abundances[at]);
    (sum, move || if others == 0 { ln_first } else { sum.ln() })
}

/// Divides a vector by the transpose of a lower triangular matrix.
fn substitute_back(factor: &[f64], vector: &mut [f64]) {
    let size = vector.len();
    for row in (0..size).rev() {
        let known: f64 = (row + 1..size)
            .map(|at| factor[at * size + row] * vector[at])
            .sum();
        vector[row] = (vector[row] - known) / factor[row * size + row];
    }
}
