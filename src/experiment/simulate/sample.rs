//! Draws one trial's survivors without making a matrix, with exactly the distribution that a real
//! matrix gives.
//!
//! Columns are independent. So draw the defectives' columns, which fix the outcomes. Every other
//! item then survives with the same probability, and the gaps between survivors are geometric. A
//! survivor's column is drawn on the condition that it is in at most E negative tests.

use libm::{exp, log};
use rand::RngExt;
use rand_pcg::Pcg64Mcg;

use crate::base::bits;
use crate::engine::search::most_survivors;
use crate::matrix::design::Blocks;
use crate::model::outcomes::{Outcomes, Planter};
use crate::plan::{ln_add, ln_binomial_up_to};

/// The distribution of a column.
#[derive(Clone, Copy, Debug)]
pub(super) enum Columns {
    Independent { density: f64 },
    OnePerBlock(Blocks),
}

/// What elimination would leave of one sample.
pub(super) struct Sample {
    pub outcomes: Outcomes,
    /// Ascending.
    pub items: Vec<u64>,
    pub columns: Vec<u64>,
}

/// Draws the survivors among `items`, or `None` if there are more than the search can handle.
pub(super) fn draw(
    random: &mut Pcg64Mcg,
    (items, tests): (u64, usize),
    kind: Columns,
    truth: &[u64],
    errors: u32,
) -> Option<Sample> {
    let room = most_survivors(tests).checked_sub(truth.len())?;
    let words = tests.div_ceil(64);
    let mut true_columns = vec![0; truth.len() * words];
    let mut positives = vec![0; words];
    for column in true_columns.chunks_mut(words) {
        match kind {
            Columns::Independent { density } => {
                Planter::draw_successes(random, tests as u64, density)
                    .for_each(|test| bits::insert(column, test as usize))
            }
            Columns::OnePerBlock(blocks) => (0..blocks.count)
                .for_each(|block| bits::insert(column, random.random_range(blocks.tests(block)))),
        }
        for (positives, word) in positives.iter_mut().zip(column) {
            *positives |= *word;
        }
    }
    let mut outcomes = Outcomes::from_positives(tests, positives);
    Planter::draw_flips(random, &mut outcomes, errors.into());
    let survivor = Survivor::new(kind, &outcomes, errors as usize);

    let chance = exp(survivor.ln_chance()).min(1.0);
    // With a mean this far past the limit, no draw would be within it.
    if items as f64 * chance > 2.0 * room as f64 + 1000.0 {
        return None;
    }
    let mut survivors: Vec<u64> = Planter::draw_successes(random, items, chance)
        .filter(|item| truth.binary_search(item).is_err())
        .take(room + 1)
        .collect();
    if survivors.len() > room {
        return None;
    }
    survivors.extend(truth);
    survivors.sort();

    let mut columns = vec![0; survivors.len() * words];
    for (item, column) in survivors.iter().zip(columns.chunks_mut(words)) {
        match truth.binary_search(item) {
            Ok(at) => column.copy_from_slice(&true_columns[at * words..][..words]),
            Err(_) => survivor.draw(random, column),
        }
    }
    Some(Sample {
        outcomes,
        items: survivors,
        columns,
    })
}

/// A set of tests, split by outcome.
struct Split {
    positive: Vec<usize>,
    negative: Vec<usize>,
}

impl Split {
    fn new(tests: impl Iterator<Item = usize>, outcomes: &Outcomes) -> Self {
        let (positive, negative) = tests.partition(|&t| bits::contains(outcomes.positives(), t));
        Self { positive, negative }
    }

    /// ln of the share of these tests that `side` makes up.
    fn ln_share(&self, side: &[usize]) -> f64 {
        log(side.len() as f64 / (self.positive.len() + self.negative.len()) as f64)
    }
}

/// The column of an item that survives without being defective.
enum Survivor {
    Independent {
        tests: Split,
        density: f64,
        /// For each e up to E, ln of the probability that a column is in at most e negative tests.
        ln_within: Vec<f64>,
    },
    OnePerBlock {
        blocks: Vec<Split>,
        /// By block, then by how many more negative tests the column may be in: the probability
        /// that its test in this block is negative.
        spends: Vec<Vec<f64>>,
        ln_chance: f64,
    },
}

impl Survivor {
    fn new(kind: Columns, outcomes: &Outcomes, errors: usize) -> Self {
        match kind {
            Columns::Independent { density } => {
                let tests = Split::new(0..outcomes.tests(), outcomes);
                let within = |most| ln_binomial_up_to(most, tests.negative.len(), density);
                Self::Independent {
                    ln_within: (0..=errors).map(within).collect(),
                    density,
                    tests,
                }
            }
            Columns::OnePerBlock(blocks) => {
                let split = |block| Split::new(blocks.tests(block), outcomes);
                let blocks: Vec<Split> = (0..blocks.count).map(split).collect();
                // Going from the last block to the first: ln of the probability of at most e
                // negative tests from here on.
                let mut ln_within = vec![0.0; errors + 1];
                let mut spends = vec![vec![0.0; errors + 1]; blocks.len()];
                for (block, spends) in blocks.iter().zip(&mut spends).rev() {
                    let ln_positive = block.ln_share(&block.positive);
                    let ln_negative = block.ln_share(&block.negative);
                    for left in (1..=errors).rev() {
                        let spent = ln_negative + ln_within[left - 1];
                        ln_within[left] = ln_add(ln_positive + ln_within[left], spent);
                        spends[left] = exp(spent - ln_within[left]);
                    }
                    ln_within[0] += ln_positive;
                }
                Self::OnePerBlock {
                    blocks,
                    spends,
                    ln_chance: ln_within[errors],
                }
            }
        }
    }

    fn ln_chance(&self) -> f64 {
        match self {
            Self::Independent { ln_within, .. } => ln_within[ln_within.len() - 1],
            Self::OnePerBlock { ln_chance, .. } => *ln_chance,
        }
    }

    fn draw(&self, random: &mut Pcg64Mcg, column: &mut [u64]) {
        match self {
            Self::Independent {
                tests,
                density,
                ln_within,
            } => {
                for at in Planter::draw_successes(random, tests.positive.len() as u64, *density) {
                    bits::insert(column, tests.positive[at as usize]);
                }
                let ln_draw = self.ln_chance() + log(random.random::<f64>());
                let hits = ln_within.partition_point(|&within| within < ln_draw);
                for at in Planter::draw_subset(random, hits as u64, tests.negative.len() as u128) {
                    bits::insert(column, tests.negative[at as usize]);
                }
            }
            Self::OnePerBlock { blocks, spends, .. } => {
                let mut left = spends[0].len() - 1;
                for (block, spends) in blocks.iter().zip(spends) {
                    let side = if left > 0 && random.random::<f64>() < spends[left] {
                        left -= 1;
                        &block.negative
                    } else {
                        &block.positive
                    };
                    bits::insert(column, side[random.random_range(0..side.len())]);
                }
            }
        }
    }
}
