//! The input and the output that all elimination methods have in common.

use std::time::Duration;

use crate::base::cpu::Kernel;
use crate::base::progress::Progress;
use crate::matrix::Matrix;

/// The settings that all samples share. Outcomes must have a result for each test, and ranges must
/// lie within the items.
#[derive(Clone, Copy)]
pub(crate) struct Eliminator<'a> {
    pub matrix: &'a Matrix,
    pub kernel: Kernel,
    /// An item survives if it is in at most this many negative tests.
    pub errors: u8,
    /// Survivors beyond this many are counted but not listed.
    pub keep: usize,
    /// A long walk gives up after this time. A sweep always finishes.
    pub walk_limit: Duration,
    pub progress: &'a Progress,
}

/// The result of elimination over a range of items.
#[derive(Clone, Debug, Default)]
pub(crate) struct Remaining {
    /// The first survivors, ascending, up to [`Eliminator::keep`].
    pub items: Vec<u64>,
    /// The total number of survivors.
    pub count: u64,
    /// Whether a walk gave up. If so, `count` is the number found so far, and `items` is empty.
    pub given_up: bool,
    /// The number of cache lines of a stored matrix that were read.
    pub lines_read: u64,
}
