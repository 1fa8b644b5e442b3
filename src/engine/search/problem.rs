//! What a search is given: one sample's survivors with their columns, and the settings.
//!
//! The search never sees the matrix, so any design and any way of eliminating can feed it.

use std::time::Duration;

use super::clock::WORK_PER_TIME_CHECK;
use crate::base::cpu::Kernel;
use crate::base::progress::Progress;
use crate::model::algorithm::Algorithm;
use crate::model::outcomes::Outcomes;

/// The result of elimination for one sample.
#[derive(Clone, Copy)]
pub(crate) struct Problem<'a> {
    pub outcomes: &'a Outcomes,
    /// The survivors, ascending: all of them, or the first [`most_survivors`].
    pub items: &'a [u64],
    /// The column of each of `items` in turn, `tests.div_ceil(64)` words each.
    pub columns: &'a [u64],
    /// How many survivors there are in all.
    pub survivors: u64,
    /// For `constant-weight` and `tree`, the first test of each block, followed by the number of
    /// tests. Every item is in exactly one test of each block. Empty for any other matrix.
    pub blocks: &'a [usize],
}

/// How to search.
#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub algorithm: Algorithm,
    /// d, if there is a bound.
    pub max_defectives: Option<u64>,
    pub errors: u32,
    /// `Duration::MAX` for no limit.
    pub time_limit: Duration,
    pub kernel: Kernel,
    /// Only for cancelling.
    pub progress: Progress,
}

/// How much of an exact verdict the caller needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Detail {
    /// Only `status`, `defectives`, `survivors` and the lists of tests. The search may leave
    /// `solutions`, `certain` and `possible` incomplete, and `complete` is then false.
    Answer,
    /// Every field.
    Lists,
}

/// The maximum number of survivors that the search accepts: 128 MiB of columns. It rises to at most
/// 1 GiB if a matrix with this many tests is probably meant for more defectives than that.
pub(crate) fn most_survivors(tests: usize) -> usize {
    let within = |bytes: usize| bytes / (tests.div_ceil(64).max(1) * 8);
    (tests / 16)
        .clamp(within(128 << 20), within(1 << 30))
        .min(1 << 22)
}

/// Thresholds at which the search changes its method. They never affect a complete verdict.
#[derive(Clone, Copy)]
pub(super) struct Tuning {
    /// The work, in word operations, before the first check of the time.
    pub first_look: usize,
    /// The work that a search does on one thread before it uses others.
    pub serial_work: usize,
    /// The work that a traversal does in one submatrix before it bounds nodes in lockstep, measured
    /// in lockstep iterations.
    pub ramp: usize,
    /// How many covers a traversal lists before the search switches to single questions. At least
    /// 2.
    pub most_covers: usize,
    /// How many nodes of the search for small samples may fail, with up to 64 survivors, before the
    /// general search takes over. `None` skips that search.
    pub dead_ends: Option<usize>,
}

impl Tuning {
    pub const USUAL: Self = Self {
        first_look: WORK_PER_TIME_CHECK,
        serial_work: 1 << 20,
        ramp: 30,
        most_covers: 256,
        dead_ends: Some(4096),
    };
}
