//! Which items have their probabilities worked out: all of them, or only those in few negative
//! tests, which elimination finds.

use crate::base::bits;
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::engine::posterior::{self, Candidates, Cutoff, Limits, MAX_ENTRIES};
use crate::engine::search::Settings;
use crate::matrix::Matrix;
use crate::model::outcomes::Outcomes;
use crate::model::rates::Model;
use crate::model::verdict::{Status, Verdict};

/// Up to so many items, or if it would keep more than this share of them, a shortlist saves no time:
/// it fetches its columns anew for each sample.
const SHORTLIST_LIMITS: (u64, f64) = (1 << 15, 1.0 / 32.0);
/// The least prior of an item that is listed whatever its tests say, and how many such there may be.
const SUSPECTS: (f64, usize) = (0.01, 1 << 12);
/// The words of columns that are fetched at once.
const SLAB: usize = 1 << 18;

/// What is the same for every sample of a decoder.
#[derive(Debug)]
pub(super) struct Shortlist {
    pub model: Model,
    pub rule: Rule,
    /// The items whose priors can outweigh more negative tests than the cutoff allows, ascending.
    pub suspects: Vec<u64>,
    suspect_columns: Vec<u64>,
}

#[derive(Debug)]
pub(super) enum Rule {
    Everything(Candidates),
    Within(Cutoff),
}

impl Shortlist {
    pub fn new(matrix: &Matrix, model: Model, progress: &Progress) -> Result<Self> {
        let (items, tests) = (matrix.items(), matrix.tests());
        // A few runs of items, since a run costs a stored matrix no more reads than one item.
        let run = |part: u64| (items / 4 * part..items).take(16);
        let columns = matrix.columns(&(0..4).flat_map(run).collect::<Vec<_>>());
        let columns = columns.chunks(tests.div_ceil(64));
        let weights: Vec<usize> = columns.map(bits::count).collect();
        let weight = (weights.iter().sum::<usize>() as f64 / weights.len() as f64).max(1.0);
        let defectives = match model.prevalence {
            Some(prevalence) => model.defectives(prevalence),
            // With more than this, most tests would hold one.
            None => tests as f64 / weight,
        };
        let cutoff = Cutoff::new(model.rates, defectives, &weights);

        // Under a sensitivity of 1, elimination loses nothing and leaves few.
        let is_pointless = model.rates.sensitivity < 1.0
            && (items <= SHORTLIST_LIMITS.0 || cutoff.share_listed() > SHORTLIST_LIMITS.1);
        let all = match is_pointless && items as f64 * weight <= MAX_ENTRIES as f64 {
            true => everything(matrix, &model, progress)?,
            false => None,
        };
        let mut suspects = model.priors.to_vec();
        suspects.retain(|it| it.1 >= SUSPECTS.0 && all.is_none() && model.rates.sensitivity < 1.0);
        suspects.sort_by(|a, b| b.1.total_cmp(&a.1));
        let mut suspects = Vec::from_iter(suspects.iter().take(SUSPECTS.1).map(|it| it.0));
        suspects.sort_unstable();
        let suspect_columns = matrix.columns(&suspects);
        matrix.check_intact()?;
        let rule = all.map_or(Rule::Within(cutoff), Rule::Everything);
        Ok(Self {
            model,
            rule,
            suspects,
            suspect_columns,
        })
    }

    /// The survivors and the suspects as candidates, unless they are too many.
    pub fn candidates(&self, tests: usize, items: &[u64], columns: &[u64]) -> Option<Candidates> {
        let (mut listed, words, mut done) = (Candidates::new(tests), tests.div_ceil(64), 0);
        let mut add = |items: &[u64], columns: &[u64]| {
            listed.extend(items, columns, &self.model).then_some(())
        };
        for (&suspect, column) in self.suspects.iter().zip(self.suspect_columns.chunks(words)) {
            if let Err(end) = items.binary_search(&suspect) {
                add(&items[done..end], &columns[done * words..end * words])?;
                add(&[suspect], column)?;
                done = end;
            }
        }
        add(&items[done..], &columns[done * words..]).map(|()| listed)
    }

    /// The verdict with probabilities, or without `candidates` that of too many `survivors`.
    pub fn solve(
        &self,
        outcomes: &Outcomes,
        candidates: Option<&Candidates>,
        survivors: u64,
        settings: &Settings,
    ) -> Result<Verdict> {
        let Some(candidates) = candidates else {
            let mut verdict = Verdict::new(Status::Undecided, survivors);
            (verdict.complete, verdict.converged) = (false, Some(false));
            return Ok(verdict);
        };
        let limits = Limits::start(settings.time_limit, settings.kernel, &settings.progress);
        posterior::solve(outcomes, candidates, self.cutoff(), &self.model, &limits)
    }

    /// `None` if every item is listed.
    pub fn cutoff(&self) -> Option<Cutoff> {
        match self.rule {
            Rule::Everything(_) => None,
            Rule::Within(cutoff) => Some(cutoff),
        }
    }
}

/// Every item as a candidate, unless that is too much.
fn everything(matrix: &Matrix, model: &Model, progress: &Progress) -> Result<Option<Candidates>> {
    let mut all = Candidates::new(matrix.tests());
    let step = SLAB.div_ceil(matrix.tests().div_ceil(64));
    for first in (0..matrix.items()).step_by(step) {
        progress.check()?;
        let items: Vec<u64> = (first..matrix.items()).take(step).collect();
        if !all.extend(&items, &matrix.columns(&items), model) {
            return Ok(None);
        }
    }
    Ok(Some(all))
}
