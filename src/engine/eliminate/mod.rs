//! Elimination: finding the items that are in no negative test, or in at most E of them.
//!
//! A *sweep* goes over all items, in tiles that the threads take in order. There are three:
//!
//! - [`stored`] reads the chunks that eliminate most first, and skips lines without survivors;
//! - [`seeded`] computes an entry only while its item is alive;
//! - [`many`] serves up to 1,024 samples with one pass.
//!
//! A seed-only [`tree`] needs no sweep: a walk over its prefixes replaces it. A small matrix with
//! many samples uses [`resident`] instead.

mod cold;
mod eliminator;
mod many;
mod mask;
mod order;
mod resident;
mod seeded;
mod sets;
mod stored;
mod strip;
#[cfg(test)]
mod tests;
mod tiles;
mod tree;

use std::ops::Range;

pub(crate) use eliminator::{Eliminator, Remaining};
pub(crate) use many::MAX_SAMPLES;
pub(crate) use resident::{Resident, SurvivorList};

use crate::base::error::Result;
use crate::model::outcomes::Outcomes;

impl Eliminator<'_> {
    /// The survivors of one sample among `items`.
    pub fn one(&self, outcomes: &Outcomes, items: Range<u64>) -> Result<Remaining> {
        match self.matrix.seeded() {
            Some(recipe) => match recipe.tree() {
                Some(tree) => tree::eliminate(self, recipe, tree, outcomes, items),
                None => seeded::eliminate(self, recipe, outcomes, items),
            },
            None => stored::eliminate(self, outcomes, items, stored::Pace::Fastest),
        }
    }

    /// Like [`one`](Self::one) on a stored matrix, but reads one chunk per pass, so that no line is
    /// read after all its items are eliminated. Benchmarks use its count of lines as the minimum.
    pub fn one_frugally(&self, outcomes: &Outcomes, items: Range<u64>) -> Result<Remaining> {
        stored::eliminate(self, outcomes, items, stored::Pace::Frugal)
    }

    /// The survivors of up to [`MAX_SAMPLES`] samples from one pass. A sample gets `None` if
    /// [`one`](Self::one) would be quicker, as it is for all of them when they are few.
    pub fn many(&self, samples: &[&Outcomes], items: Range<u64>) -> Result<Vec<Option<Remaining>>> {
        if self.matrix.is_scanned() && many::pays(self, samples.len(), items.end - items.start) {
            many::eliminate(self, samples, items)
        } else {
            Ok(vec![None; samples.len()])
        }
    }
}
