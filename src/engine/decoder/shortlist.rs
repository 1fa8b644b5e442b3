//! Chooses the items whose probabilities are computed: either all items, or a shortlist of those in
//! few negative tests, which elimination finds.

use crate::base::bits;
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::engine::posterior::{self, Candidates, Cutoff, Limits, MAX_ENTRIES};
use crate::engine::search::Settings;
use crate::matrix::Matrix;
use crate::model::outcomes::Outcomes;
use crate::model::rates::Model;
use crate::model::verdict::{Status, Verdict};

/// A shortlist fetches its columns again for each sample. So it saves no time with at most this
/// many items (the first value), or if it would keep more than this share of them (the second).
const SHORTLIST_LIMITS: (u64, f64) = (1 << 15, 1.0 / 32.0);
/// A *suspect* is listed regardless of its tests. These are the minimum prior of a suspect and the
/// maximum number of suspects.
const SUSPECT_LIMITS: (f64, usize) = (0.01, 1 << 12);
/// How many words of columns are fetched at once.
const WORDS_PER_FETCH: usize = 1 << 18;

/// The state that all samples of a decoder share.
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
        // Estimate the column weight from a few runs of consecutive items. In a stored matrix, a
        // run needs no more reads than one item.
        let run = |part: u64| (items / 4 * part..items).take(16);
        let columns = matrix.columns(&(0..4).flat_map(run).collect::<Vec<_>>());
        let columns = columns.chunks(tests.div_ceil(64));
        let weights: Vec<usize> = columns.map(bits::count).collect();
        let weight = (weights.iter().sum::<usize>() as f64 / weights.len() as f64).max(1.0);
        let defectives = match model.prevalence {
            Some(prevalence) => model.defectives(prevalence),
            // With more defectives than this, most tests would contain one.
            None => tests as f64 / weight,
        };
        let cutoff = Cutoff::new(model.rates, defectives, &weights);

        // With a sensitivity of 1, elimination loses no defective and leaves few survivors.
        let is_pointless = model.rates.sensitivity < 1.0
            && (items <= SHORTLIST_LIMITS.0 || cutoff.share_listed() > SHORTLIST_LIMITS.1);
        let all = match is_pointless && items as f64 * weight <= MAX_ENTRIES as f64 {
            true => everything(matrix, &model, progress)?,
            false => None,
        };
        let mut suspects = model.priors.to_vec();
        suspects.retain(|it| {
            it.1 >= SUSPECT_LIMITS.0 && all.is_none() && model.rates.sensitivity < 1.0
        });
        suspects.sort_by(|a, b| b.1.total_cmp(&a.1));
        let mut suspects = Vec::from_iter(suspects.iter().take(SUSPECT_LIMITS.1).map(|it| it.0));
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

    /// Returns the survivors and the suspects as candidates, or `None` if there are too many.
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

    /// Returns the verdict with probabilities. If `candidates` is `None`, there were too many
    /// `survivors`, and the verdict is undecided.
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

/// Returns every item as a candidate, or `None` if their columns have too many ones.
fn everything(matrix: &Matrix, model: &Model, progress: &Progress) -> Result<Option<Candidates>> {
    let mut all = Candidates::new(matrix.tests());
    let step = WORDS_PER_FETCH.div_ceil(matrix.tests().div_ceil(64));
    for first in (0..matrix.items()).step_by(step) {
        progress.check()?;
        let items: Vec<u64> = (first..matrix.items()).take(step).collect();
        if !all.extend(&items, &matrix.columns(&items), model) {
            return Ok(None);
        }
    }
    Ok(Some(all))
}
