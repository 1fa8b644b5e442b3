//! Which items have their probabilities worked out: all of a small matrix, else those in few
//! negative tests, which elimination finds.

use crate::bits;
use crate::error::Result;
use crate::matrix::Matrix;
use crate::posterior::{Candidates, Cutoff, Model};

/// Up to so many items, and words in their columns, a shortlist would save no time: it would keep
/// about a third of them, and fetch their columns anew for each sample.
const SMALL: (u64, u64) = (1 << 15, 1 << 21);

/// What is the same for every sample of a decoder.
#[derive(Debug)]
pub(super) struct Shortlist {
    pub model: Model,
    pub rule: Rule,
}

#[derive(Debug)]
pub(super) enum Rule {
    Everything(Candidates),
    Within(Cutoff),
}

impl Shortlist {
    pub fn new(matrix: &Matrix, model: Model) -> Result<Self> {
        let (items, tests) = (matrix.items(), matrix.tests());
        let words = tests.div_ceil(64);
        let is_small = items <= SMALL.0 && items * words as u64 <= SMALL.1;
        // Under a sensitivity of 1, elimination loses nothing.
        let rule = if is_small && model.rates.sensitivity < 1.0 {
            let all: Vec<u64> = (0..items).collect();
            Rule::Everything(Candidates::new(tests, &all, &matrix.columns(&all), &model))
        } else {
            // A few runs of items, since a run costs a stored matrix no more reads than one item.
            let run = |part: u64| (items / 4 * part..items).take(16);
            let columns = matrix.columns(&(0..4).flat_map(run).collect::<Vec<_>>());
            let weights: Vec<usize> = columns.chunks(words).map(bits::count).collect();
            // With more defectives than this, most tests would hold one.
            let most = (tests * weights.len()) as f64 / weights.iter().sum::<usize>().max(1) as f64;
            let defectives = model
                .prevalence
                .map_or(most, |share| model.defectives(share));
            Rule::Within(Cutoff::new(model.rates, defectives, &weights))
        };
        matrix.check_intact()?;
        Ok(Self { model, rule })
    }

    /// `None` if every item is listed.
    pub fn cutoff(&self) -> Option<Cutoff> {
        match self.rule {
            Rule::Everything(_) => None,
            Rule::Within(cutoff) => Some(cutoff),
        }
    }
}
