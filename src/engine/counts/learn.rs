//! Learning a model from a table, by stochastic expectation-maximisation.
//!
//! ```text
//! start from broad defaults, with depths and abundance guessed from the large counts
//! in each round:
//!     for each row: draw a set and its abundances from their posterior
//!     for each parameter: take the value under which those draws are likeliest
//! ```
//!
//! Drawing, in place of taking the best fit, keeps the noise from being underrated. The seeds are
//! fixed, so a table always gives the same model.

use rand::RngExt;
use rand_distr::StandardNormal;
use rand_pcg::Pcg64Mcg;
use rayon::prelude::*;

use super::candidates::Finder;
use super::guess::{MAX_STRAY_SHARE, first_guess, thin};
use super::likelihood::{Likelihood, NegativeBinomial, Strays, ln_add};
use super::model::{CountModel, FAILED_DEPTH, MAX_SET_SIZE, shares};
use super::search::RowSearch;
use crate::base::bits::{self, mix};
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::model::counts::CountTable;

/// A longer table is thinned to every second row, again and again, until it has at most so many.
pub(crate) const MAX_LEARNING_ROWS: usize = 1 << 16;
/// For each round, the most rows with reads in enough tests. The first rounds need only be rough.
const ROWS_IN_ROUND: [usize; 7] = [500, 500, 500, 1000, 1000, 1500, 4000];
/// The effort of a search while learning. It suffices for sets of one or two items.
const EFFORT: usize = 40;
/// Learning needs so many rows that show an item, and so many counts from items for each test.
const MIN_ROWS: usize = 50;
const MIN_COUNTS_IN_TEST: usize = 3;
/// With less noise, the likely sets of a row are so far apart that the search can miss the best one,
/// and be sure of another.
const MIN_NOISE: f64 = 0.15;
/// A parameter that is the same for all tests is fitted on at most so many counts.
const MAX_COUNTS_FITTED: usize = 8000;
/// Of the stray counts that are 0, one in so many stands for all.
const ZEROS_THINNED_BY: usize = 16;

/// A count with what explains it.
struct Observation {
    test: usize,
    count: f64,
    /// The summed abundance of the items in the test, or for stray reads, of those in the row.
    abundance: f64,
    /// ln of the probability of the count as stray reads.
    stray: f64,
}

/// What was drawn for one row.
#[derive(Default)]
struct Draw {
    ln_abundances: Vec<f64>,
    signals: Vec<Observation>,
    strays: Vec<Observation>,
}

pub(super) struct Learner<'a> {
    pub finder: &'a Finder<'a>,
    pub items: u64,
    pub largest_set: u64,
    pub progress: &'a Progress,
}

impl Learner<'_> {
    pub fn learn(&self, table: &CountTable) -> Result<CountModel> {
        let step = table.len().div_ceil(MAX_LEARNING_ROWS).next_power_of_two();
        let rows = Vec::from_iter(
            (0..table.len())
                .step_by(step)
                .filter_map(|row| table.get(row)),
        );
        let start = first_guess(&rows, table.tests(), self.finder.mean_weight)?;
        let lit = |row: &&&[u32]| {
            self.finder
                .is_enough(row.iter().filter(|&&count| count > 0).count())
        };
        let (promising, mut model) = (rows.iter().filter(lit).count(), start.clone());
        for (round, most) in ROWS_IN_ROUND.into_iter().enumerate() {
            // A hash picks the rows, since their order may follow a pattern.
            let is_picked = |at: &usize| {
                (mix((round << 32 | at) as u64) % promising.max(1) as u64) < most as u64
            };
            let picked = Vec::from_iter((0..rows.len()).filter(is_picked).map(|at| rows[at]));
            let likelihood = Likelihood::new(
                &model,
                self.items,
                self.finder.mean_weight,
                self.largest_set,
            );
            let draws = self.draw_all(&picked, &likelihood, round)?;
            let signals: usize = draws.iter().map(|it| it.signals.len()).sum();
            let with_items = draws
                .iter()
                .filter(|it| !it.ln_abundances.is_empty())
                .count();
            if with_items >= MIN_ROWS
                && (signals >= MIN_COUNTS_IN_TEST * table.tests() || promising > most)
            {
                model = maximise(&picked, &draws, &likelihood);
            }
        }
        Ok(if model.is_learned {
            model
        } else {
            CountModel {
                depths: vec![1.0; table.tests()],
                ..start
            }
        })
    }

    fn draw_all(
        &self,
        rows: &[&[u32]],
        likelihood: &Likelihood<'_>,
        round: usize,
    ) -> Result<Vec<Draw>> {
        let draw = |search: &mut RowSearch<'_>, (at, counts): (usize, &&[u32])| {
            self.progress.check()?;
            let seed = mix((round << 32 | at) as u64);
            Ok(match search.run(counts)? {
                true => draw(
                    search,
                    likelihood,
                    &mut Pcg64Mcg::new(u128::from(seed) << 64 | u128::from(mix(seed))),
                ),
                false => Draw::default(),
            })
        };
        rows.par_iter()
            .enumerate()
            .map_init(|| RowSearch::new(self.finder, likelihood, EFFORT), draw)
            .collect()
    }
}

/// Draws one of the sets that the search has found, with its abundances.
fn draw(search: &mut RowSearch<'_>, likelihood: &Likelihood<'_>, random: &mut Pcg64Mcg) -> Draw {
    let mut left = random.random::<f64>() * search.sets().map(|it| it.0).sum::<f64>();
    let chosen = search.sets().find(|it| {
        left -= it.0;
        left <= 0.0
    });
    let mut set = chosen.map_or(Vec::new(), |it| it.1.to_vec());
    if set.is_empty() {
        return Draw::default();
    }
    let RowSearch {
        fitter,
        list,
        cells,
        total,
        ..
    } = search;
    fitter.fit(&mut set, &list.columns, cells, likelihood);
    fitter.draw(&mut set, || random.sample(StandardNormal));
    let observe = |test: usize, abundance| Observation {
        test,
        count: cells[test].count,
        abundance,
        stray: cells[test].stray,
    };
    let signal = |&(test, holders): &(usize, u64)| {
        observe(
            test,
            bits::ones_in(holders)
                .map(|at| set[at].ln_abundance.exp())
                .sum(),
        )
    };
    let is_stray = |&test: &usize| {
        let is_kept = cells[test].count > 0.0 || random.random_range(0..ZEROS_THINNED_BY) == 0;
        cells[test].depth > 0.0 && is_kept && fitter.covered.iter().all(|it| it.0 != test)
    };
    Draw {
        signals: fitter.covered.iter().map(signal).collect(),
        strays: (0..cells.len())
            .filter(is_stray)
            .map(|test| observe(test, *total))
            .collect(),
        ln_abundances: set.iter().map(|it| it.ln_abundance).collect(),
    }
}

/// The model under which the draws are likeliest.
fn maximise(rows: &[&[u32]], draws: &[Draw], old: &Likelihood<'_>) -> CountModel {
    let mut model = CountModel {
        is_learned: true,
        rows: rows.len(),
        ..old.model.clone()
    };
    let mut sizes = [0.0; MAX_SET_SIZE + 1];
    draws
        .iter()
        .for_each(|draw| sizes[draw.ln_abundances.len()] += 1.0);
    model.set_sizes = shares(&sizes);

    let empty = rows
        .iter()
        .zip(draws)
        .filter(|it| it.1.ln_abundances.is_empty())
        .map(|it| *it.0);
    let mut totals = [0.0; 65];
    empty
        .clone()
        .for_each(|row| totals[old.digits_of_total(row)] += 1.0);
    model.empty_totals = shares(&totals);
    let empty = thin(
        Vec::from_iter(empty.filter(|row| old.digits_of_total(row) > 1)),
        1000,
    );
    if empty.len() >= MIN_ROWS {
        model.empty_concentration = argmax([2.0, 1e4], |it| {
            empty.iter().map(|row| old.allocation(row, it)).sum()
        });
    }

    // A quick search gets large sets wrong, so only rows of about the usual size are trusted.
    let mut nonempty = Vec::from_iter(draws.iter().filter(|it| !it.ln_abundances.is_empty()));
    nonempty.sort_by_key(|it| it.ln_abundances.len());
    let most = nonempty[nonempty.len() / 2].ln_abundances.len() + 1;
    nonempty.retain(|it| it.ln_abundances.len() <= most);
    let abundances = || {
        nonempty
            .iter()
            .flat_map(|it| &it.ln_abundances)
            .map(|&it| (it, old.abundance_precision(it)))
    };
    let weight: f64 = abundances().map(|it| it.1).sum();
    let mean = abundances()
        .map(|(value, weight)| value * weight)
        .sum::<f64>()
        / weight;
    let variance = abundances()
        .map(|(value, weight)| (value - mean).powi(2) * weight)
        .sum::<f64>()
        / weight;
    (model.abundance, model.abundance_spread) = (mean.exp(), variance.sqrt().max(0.1));

    let signals = Vec::from_iter(nonempty.iter().flat_map(|it| &it.signals));
    fit_depths(&mut model, &signals, old);
    let mut of_strays = model.clone();
    rayon::join(
        || fit_noise(&mut model, &thin(signals, MAX_COUNTS_FITTED)),
        || {
            fit_strays(
                &mut of_strays,
                &thin(
                    nonempty.iter().flat_map(|it| &it.strays).collect(),
                    MAX_COUNTS_FITTED,
                ),
            )
        },
    );
    let mut model = CountModel {
        noise: model.noise,
        dropout: model.dropout,
        ..of_strays
    };
    let working = Vec::from_iter(
        model
            .depths
            .iter()
            .copied()
            .filter(|&it| it >= FAILED_DEPTH),
    );
    let scale = (working.iter().sum::<f64>() / working.len().max(1) as f64).max(FAILED_DEPTH);
    model.depths.iter_mut().for_each(|depth| *depth /= scale);
    model.abundance *= scale;
    model
}

/// Newton steps on the logarithm of each depth, with a weak pull towards its old value.
fn fit_depths(model: &mut CountModel, signals: &[&Observation], old: &Likelihood<'_>) {
    let shape = old.signal.shape;
    for _ in 0..3 {
        let pull = |(new, old): (&f64, &f64)| [(old / new).ln(), 1.0];
        let mut sums = Vec::from_iter(model.depths.iter().zip(&old.model.depths).map(pull));
        for it in signals {
            let mean = model.depths[it.test] * it.abundance;
            let odds_of_dropout = model.dropout / (1.0 - model.dropout)
                * (it.stray - old.signal.ln(it.count, mean)).exp();
            let weight = shape / (shape + mean) / (1.0 + odds_of_dropout);
            sums[it.test][0] += weight * (it.count - mean);
            sums[it.test][1] += weight * mean * (it.count + shape) / (shape + mean);
        }
        for (depth, [slope, bend]) in model.depths.iter_mut().zip(sums) {
            *depth = (*depth * (slope / bend).clamp(-1.0, 1.0).exp()).max(FAILED_DEPTH / 20.0);
        }
    }
}

fn fit_noise(model: &mut CountModel, signals: &[&Observation]) {
    let depths = model.depths.clone();
    let as_signal = |noise: f64| {
        let counts = NegativeBinomial::of_noise(noise);
        Vec::from_iter(
            signals
                .iter()
                .map(|it| counts.ln(it.count, depths[it.test] * it.abundance)),
        )
    };
    let total = |as_signal: &[f64], dropout: f64| {
        let weights = [(-dropout).ln_1p(), dropout.ln()];
        as_signal
            .iter()
            .zip(signals)
            .map(|(signal, it)| ln_add(weights[0] + signal, weights[1] + it.stray))
            .sum()
    };
    model.noise = argmax([MIN_NOISE, 1.5], |noise| {
        total(&as_signal(noise), model.dropout)
    });
    let as_signal = as_signal(model.noise);
    // A few imaginary dropouts keep a short table from ruling them out.
    model.dropout = argmax([1e-4, 0.2], |dropout| {
        total(&as_signal, dropout) + 2.0 * dropout.ln()
    });
}

fn fit_strays(model: &mut CountModel, strays: &[&Observation]) {
    type Parameter = fn(&mut CountModel) -> &mut f64;
    let parameters: [(Parameter, [f64; 2]); 4] = [
        (|it| &mut it.stray_share, [1e-6, MAX_STRAY_SHARE]),
        (
            |it| &mut it.stray_floor,
            [1e-3, (model.abundance / 4.0).max(0.1)],
        ),
        (|it| &mut it.stray_dispersion, [0.02, 100.0]),
        (|it| &mut it.contamination, [1e-5, 0.02]),
    ];
    for (parameter, range) in parameters {
        *parameter(model) = argmax(range, |value| {
            *parameter(model) = value;
            let distribution = Strays::new(model);
            let weight = |it: &Observation| {
                if it.count == 0.0 {
                    ZEROS_THINNED_BY as f64
                } else {
                    1.0
                }
            };
            strays
                .iter()
                .map(|it| {
                    weight(it) * distribution.ln(it.count, model.depths[it.test], it.abundance)
                })
                .sum()
        });
    }
}

/// Where in a positive range a function is highest, by golden-section search on the logarithm.
fn argmax(range: [f64; 2], mut function: impl FnMut(f64) -> f64) -> f64 {
    const GOLDEN: f64 = 0.618_033_988_749_895;
    let [mut near, mut far] = range.map(f64::ln);
    let mut best = near + GOLDEN * (far - near);
    let mut highest = function(best.exp());
    while (far - near).abs() > 0.04 {
        let other = near + far - best;
        let value = function(other.exp());
        if value > highest {
            (far, best, highest) = (best, other, value);
        } else {
            (near, far) = (far, other);
        }
    }
    best.exp()
}
