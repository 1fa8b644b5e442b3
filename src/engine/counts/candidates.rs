//! The items that a row could hold: those with reads in nearly all of their tests.

use std::time::Duration;

use super::likelihood::Likelihood;
use super::model::FAILED_DEPTH;
use crate::base::bits;
use crate::base::cpu::Kernel;
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::engine::eliminate::{Eliminator, Resident, SurvivorList};
use crate::matrix::Matrix;
use crate::model::outcomes::Outcomes;

/// A row with more candidates than this is undecided.
const MAX_CANDIDATES: usize = 1 << 20;
/// A test is *dark* if it has at most this many times the expected stray reads.
const MAX_STRAYS_IN_DARK: f64 = 3.0;

pub(super) struct Finder<'a> {
    eliminator: Eliminator<'a>,
    resident: Option<Resident>,
    /// The tests of an average item, and the fewest of any.
    pub mean_weight: f64,
    least_weight: usize,
}

impl<'a> Finder<'a> {
    pub fn new(matrix: &'a Matrix, kernel: Kernel, progress: &'a Progress) -> Result<Self> {
        let (items, words) = (matrix.items(), matrix.tests().div_ceil(64));
        let is_small = Resident::pays(matrix, 0, usize::MAX);
        let resident = is_small
            .then(|| Resident::new(matrix, kernel))
            .transpose()?;
        let some = || {
            matrix.columns(&Vec::from_iter(
                (0..4).flat_map(|part| (items / 4 * part..items).take(64)),
            ))
        };
        let weights = |columns: &[u64]| Vec::from_iter(columns.chunks(words).map(bits::count));
        let weights = resident
            .as_ref()
            .map_or_else(|| weights(&some()), |it| weights(&it.columns));
        let mean_weight = (weights.iter().sum::<usize>() as f64 / weights.len() as f64).max(1.0);
        // A candidate may have one dark test, and one more for every ten tests that it is in.
        let errors = (1.0 + mean_weight / 10.0).min(mean_weight - 0.5).min(7.0) as u8;
        Ok(Self {
            eliminator: Eliminator {
                matrix,
                kernel,
                errors,
                keep: MAX_CANDIDATES,
                walk_limit: Duration::from_secs(10),
                progress,
            },
            least_weight: weights.into_iter().min().filter(|_| is_small).unwrap_or(0),
            resident,
            mean_weight,
        })
    }

    pub fn kernel(&self) -> Kernel {
        self.eliminator.kernel
    }

    /// Whether so many tests with reads could show an item.
    pub fn is_enough(&self, lit: usize) -> bool {
        lit > 0 && lit + usize::from(self.eliminator.errors) >= self.least_weight
    }

    /// Lists a row's candidates. Returns false if they are too many.
    pub fn find(
        &self,
        counts: &[u32],
        total: f64,
        likelihood: &Likelihood<'_>,
        list: &mut SurvivorList,
    ) -> Result<bool> {
        let mut dark = vec![0; counts.len().div_ceil(64)];
        for (test, count, depth) in likelihood.present(counts) {
            let is_dark = depth >= FAILED_DEPTH
                && count <= MAX_STRAYS_IN_DARK * likelihood.strays.mean(depth, total);
            dark[test / 64] |= u64::from(is_dark) << (test % 64);
        }
        if total == 0.0 || !self.is_enough(counts.len() - bits::count(&dark)) {
            list.items.clear();
        } else if let Some(resident) = &self.resident {
            resident.eliminate(&dark, self.eliminator.errors, list);
        } else {
            let (matrix, results) = (
                self.eliminator.matrix,
                (0..counts.len()).map(|test| !bits::contains(&dark, test)),
            );
            let found = self
                .eliminator
                .one(&Outcomes::from_iter(results), 0..matrix.items())?;
            if found.given_up || found.count > MAX_CANDIDATES as u64 {
                return Ok(false);
            }
            (list.columns, list.items) = (matrix.columns(&found.items), found.items);
            matrix.check_intact()?;
        }
        Ok(true)
    }
}
