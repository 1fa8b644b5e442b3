//! What every way of eliminating is given, and what it gives back.

use std::time::Duration;

use crate::base::cpu::Kernel;
use crate::base::progress::Progress;
use crate::matrix::Matrix;

/// What is the same for every sample. Outcomes must have a result for each test, and ranges must
/// lie within the items.
#[derive(Clone, Copy)]
pub(crate) struct Eliminator<'a> {
    pub matrix: &'a Matrix,
    pub kernel: Kernel,
    /// An item survives this many negative tests.
    pub errors: u8,
    /// Survivors beyond this many are counted but not listed.
    pub keep: usize,
    /// A long walk gives up after this time. A sweep always finishes.
    pub walk_limit: Duration,
    pub progress: &'a Progress,
}

/// What elimination leaves of a range of items.
#[derive(Clone, Debug, Default)]
pub(crate) struct Remaining {
    /// The first survivors, ascending, up to [`Eliminator::keep`].
    pub items: Vec<u64>,
    /// All the survivors.
    pub count: u64,
    /// Whether a walk gave up. `count` is then what it had found, and none is listed.
    pub given_up: bool,
    /// The cache lines of a stored matrix that were read.
    pub lines_read: u64,
}
