//! One row's list of likely sets, and the verdict that follows from it.

use super::fit::Member;
use crate::model::verdict::{Status, Verdict};

/// The search has converged unless sets whose neighbours it never weighed hold more than this share
/// of the probability.
const MAX_UNEXPLORED_SHARE: f64 = 0.5;
/// The search drops unlikely sets, so it cannot support a higher probability than this.
const MAX_PROBABILITY: f64 = 0.9999;

pub(super) struct WeighedSets {
    /// The items of all sets, ascending.
    pub items: Vec<u64>,
    /// Each set's weight and size.
    sets: Vec<(f32, u32)>,
    /// The members of each set in turn: a place in `items`, and the log abundance.
    members: Vec<(u32, f32)>,
    candidates: u64,
    converged: bool,
}

impl WeighedSets {
    /// `unexplored` is the weight of the sets whose neighbours were never weighed.
    pub fn new<'a>(
        sets: impl Iterator<Item = (f64, &'a [Member])> + Clone,
        candidates: &[u64],
        unexplored: f64,
    ) -> Self {
        let members = sets.clone().flat_map(|it| it.1);
        let mut used = Vec::from_iter(members.clone().map(|it| it.candidate));
        used.sort_unstable();
        used.dedup();
        let place = |member: &Member| used.partition_point(|&it| it < member.candidate) as u32;
        let sets = Vec::from_iter(sets.map(|(weight, set)| (weight as f32, set.len() as u32)));
        Self {
            members: members
                .map(|it| (place(it), it.ln_abundance as f32))
                .collect(),
            items: used.iter().map(|&it| candidates[it as usize]).collect(),
            converged: unexplored
                <= MAX_UNEXPLORED_SHARE * sets.iter().map(|it| f64::from(it.0)).sum::<f64>(),
            candidates: candidates.len() as u64,
            sets,
        }
    }

    /// The sets, with the prior of each item multiplied by its entry in `factors`, if there are any.
    fn weighed<'a>(&'a self, factors: &'a [f64]) -> impl Iterator<Item = (f64, &'a [(u32, f32)])> {
        let mut rest = &self.members[..];
        self.sets.iter().map(move |&(weight, size)| {
            let set;
            (set, rest) = rest.split_at(size as usize);
            let factors = set.iter().filter_map(|it| factors.get(it.0 as usize));
            (f64::from(weight) * factors.product::<f64>(), set)
        })
    }

    /// The probability of each of `items`.
    pub fn probabilities(&self, factors: &[f64]) -> Vec<f64> {
        let (mut sums, mut total) = (vec![0.0; self.items.len()], 0.0);
        for (weight, set) in self.weighed(factors) {
            total += weight;
            set.iter().for_each(|it| sums[it.0 as usize] += weight);
        }
        sums.iter_mut()
            .for_each(|sum| *sum = (*sum / total).min(MAX_PROBABILITY));
        sums
    }

    pub fn verdict(&self, factors: &[f64]) -> Verdict {
        let mut verdict = Verdict::new(Status::Estimate, self.candidates);
        (verdict.complete, verdict.converged) = (false, Some(self.converged));
        let probabilities = self
            .probabilities(factors)
            .into_iter()
            .map(|it| (it * 1e6).round() / 1e6);
        verdict.set_probabilities(self.items.iter().copied().zip(probabilities));
        let (mut sums, mut best) = (vec![[0.0; 2]; self.items.len()], (0.0, &[][..]));
        for (weight, set) in self.weighed(factors) {
            for &(at, ln_abundance) in set {
                sums[at as usize][0] += weight * f64::from(ln_abundance);
                sums[at as usize][1] += weight;
            }
            if weight > best.0 {
                best = (weight, set);
            }
        }
        let mut likeliest = Vec::from_iter(best.1.iter().map(|it| self.items[it.0 as usize]));
        likeliest.sort_unstable();
        for (&item, [sum, weight]) in self.items.iter().zip(sums) {
            if likeliest.contains(&item) || verdict.probability(item).is_some() {
                verdict
                    .abundance
                    .push((item, ((sum / weight).exp() * 100.0).round() / 100.0));
            }
        }
        verdict.likeliest = Some(likeliest);
        verdict
    }
}
