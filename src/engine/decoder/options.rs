//! The decoder's options.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use super::shortlist::Shortlist;
use crate::base::cpu::Kernel;
use crate::base::progress::Progress;
use crate::engine::search::{Algorithm, Detail, Settings};
use crate::matrix::Matrix;
use crate::model::rates::Model;

/// Finds the defectives of a matrix from outcomes.
///
/// It works in the current [rayon](https://docs.rs/rayon) thread pool: call it inside
/// `ThreadPool::install` to choose the number of threads.
///
/// ```
/// use poolsift::{Decoder, Design, Planner, Status};
///
/// let matrix = Planner::new(1_000_000, 3).plan(Design::ConstantWeight)?.matrix(7)?;
/// let outcomes = matrix.encode(&[17, 40_000, 999_999])?;
/// let verdict = Decoder::new(&matrix).decode(&outcomes)?;
/// assert_eq!(verdict.status, Status::Unique);
/// assert_eq!(verdict.defectives, Some(vec![17, 40_000, 999_999]));
/// # Ok::<(), poolsift::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Decoder<'a> {
    pub(crate) matrix: &'a Matrix,
    pub(crate) settings: Settings,
    /// Which fields of a verdict are wanted.
    pub(super) detail: Detail,
    /// The first test of each block, then the number of tests. Empty if there are no blocks.
    pub(crate) blocks: Vec<usize>,
    /// Whether the caller chose the algorithm explicitly.
    chosen: bool,
    /// The rates and priors, if any were given.
    pub(crate) model: Option<Model>,
    /// Computed from `model` on first use.
    pub(super) shortlist: OnceLock<Arc<Shortlist>>,
}

impl<'a> Decoder<'a> {
    /// Creates a decoder with the defaults: the matrix's own d, no wrong tests, the exact search, a
    /// time limit of 60 seconds per sample and the fastest kernel.
    pub fn new(matrix: &'a Matrix) -> Self {
        let blocks = matrix.recipe().and_then(|recipe| recipe.blocks());
        let settings = Settings {
            algorithm: Algorithm::default(),
            max_defectives: matrix.max_defectives(),
            errors: 0,
            time_limit: Duration::from_secs(60),
            kernel: Kernel::default(),
            progress: Progress::new(),
        };
        Self {
            matrix,
            settings,
            detail: Detail::Lists,
            blocks: blocks.map_or(Vec::new(), |blocks| blocks.starts()),
            chosen: false,
            model: None,
            shortlist: OnceLock::new(),
        }
    }

    /// Sets d, the maximum number of defectives in a fitting set. `None` means no limit.
    #[must_use]
    pub fn max_defectives(mut self, max_defectives: Option<u64>) -> Self {
        self.settings.max_defectives = max_defectives;
        self.shortlist.take();
        self
    }

    /// Allows up to this many wrong tests in a sample.
    #[must_use]
    pub fn errors(mut self, errors: u32) -> Self {
        self.settings.errors = errors;
        self
    }

    /// Chooses how the survivors are searched.
    #[must_use]
    pub fn algorithm(mut self, algorithm: Algorithm) -> Self {
        (self.settings.algorithm, self.chosen) = (algorithm, true);
        self
    }

    /// Sets the probability that a test that contains a defective reads positive; by default 1.
    ///
    /// This method and the next three select [`Algorithm::Posterior`]. Decoding fails if another
    /// algorithm, or a number of [`errors`](Self::errors), is also set.
    ///
    /// ```
    /// use poolsift::{Decoder, Design, Planner};
    ///
    /// let matrix = Planner::new(1000, 10).plan(Design::ConstantWeight)?.matrix(1)?;
    /// let outcomes = matrix.encode(&[17, 400])?.with_noise(0.95, 0.99, 1)?;
    /// let decoder = Decoder::new(&matrix).sensitivity(0.95).specificity(0.99);
    /// let verdict = decoder.prevalence(0.002).decode(&outcomes)?;
    /// assert_eq!(verdict.defectives, Some(vec![17, 400]));
    /// assert!(matches!(verdict.probabilities[..], [(17, 0.99..), (400, 0.99..)]));
    /// # Ok::<(), poolsift::Error>(())
    /// ```
    #[must_use]
    pub fn sensitivity(self, sensitivity: f64) -> Self {
        self.with_model(|model| model.set_sensitivity(sensitivity))
    }

    /// Sets the probability that a test that contains no defective reads negative; by default 1.
    #[must_use]
    pub fn specificity(self, specificity: f64) -> Self {
        self.with_model(|model| model.set_specificity(specificity))
    }

    /// Sets the probability that an item is defective. The default is d/n, but at most 0.5. If d is
    /// not set, the prevalence is estimated from each sample.
    #[must_use]
    pub fn prevalence(self, prevalence: f64) -> Self {
        self.with_model(|model| model.prevalence = Some(prevalence))
    }

    /// Sets the prior probability of individual items, each at least 0 and less than 1. Other items
    /// use the [`prevalence`](Self::prevalence). [`read_priors`](crate::read_priors) reads priors
    /// from a file.
    #[must_use]
    pub fn priors(self, priors: impl IntoIterator<Item = (u64, f64)>) -> Self {
        self.with_model(|model| model.set_priors(priors))
    }

    fn with_model(mut self, change: impl FnOnce(&mut Model)) -> Self {
        change(self.model.get_or_insert(Model::new(self.matrix.items())));
        if !self.chosen {
            self.settings.algorithm = Algorithm::Posterior;
        }
        self.shortlist.take();
        self
    }

    /// Limits the search time for each sample. `Duration::MAX` means no limit. A scan of the items
    /// always runs to the end and is not counted, but the walk of a [`tree`](crate::Design::Tree)
    /// counts against the limit.
    #[must_use]
    pub fn time_limit(mut self, time_limit: Duration) -> Self {
        self.settings.time_limit = time_limit;
        self
    }

    /// Chooses the instruction set. This affects the speed, but never changes a complete verdict.
    #[must_use]
    pub fn kernel(mut self, kernel: Kernel) -> Self {
        self.settings.kernel = kernel;
        self
    }

    /// Lets another thread watch or cancel the work.
    #[must_use]
    pub fn progress(mut self, progress: &Progress) -> Self {
        self.settings.progress = progress.clone();
        self
    }

    /// Sets whether only the `status` and `defectives` of each verdict are needed. The other fields
    /// may then be empty or incomplete, which makes decoding small samples several times faster.
    #[must_use]
    pub fn answers_only(mut self, answers_only: bool) -> Self {
        self.detail = if answers_only {
            Detail::Answer
        } else {
            Detail::Lists
        };
        self
    }
}
