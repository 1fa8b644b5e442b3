//! Keeping track of the candidates that would make a negative test wrong.

use super::Node;
use crate::bits;
use crate::search::costs::Costs;
use crate::search::sample::{remove, subtract};

impl Node {
    /// The tests that picking `class` would make wrong.
    #[inline(always)]
    pub(super) fn price<'a>(
        &'a self,
        class: u32,
        costs: &'a Costs,
    ) -> impl Iterator<Item = &'a u32> + Clone {
        (costs.of(class).iter()).filter(|test| !self.spoiled.contains(test))
    }

    /// Brings `costly` up to date, and drops the candidates that would make too many tests wrong.
    pub(super) fn reprice(&mut self, costs: &Costs) {
        for at in 0..self.costly.len() {
            for bit in bits::ones_in(self.alive[at] & self.costly[at]) {
                let price = self.price(self.frame.classes[at * 64 + bit], costs).count();
                self.costly[at] &= !(u64::from(price == 0) << bit);
                self.alive[at] &= !(u64::from(price > self.errors) << bit);
            }
        }
        if self.errors == 0 {
            self.costly.clear();
        }
    }

    /// Unmarks the candidates that cost nothing now that the tests of `spoiled[from..]` are wrong.
    pub(super) fn free_the_paid_for(&mut self, from: usize, costs: &Costs) {
        for &test in &self.spoiled[from..] {
            for class in costs.classes_in(test) {
                if self.price(*class, costs).next().is_none()
                    && let Ok(candidate) = self.frame.classes.binary_search(class)
                {
                    remove(&mut self.costly, candidate);
                }
            }
        }
    }

    /// Counts more tests as wrong, and drops the candidates that can no longer be afforded.
    #[inline(always)]
    pub(super) fn spend(&mut self, errors: usize, costs: &Costs) {
        self.errors -= errors;
        if self.errors > 0 {
            return self.reprice(costs);
        }
        subtract(&mut self.alive, &self.costly);
        self.costly.clear();
    }
}
