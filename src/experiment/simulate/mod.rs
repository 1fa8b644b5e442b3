//! Success rates against the number of tests, measured on random trials.
//!
//! A `simulation` is a `sweep` of points. Each runs `trials`: plant defectives and wrong tests after a
//! `truth`, take a `sample` of the survivors or a real matrix, decode, and `tally` the verdict.

mod point;
mod range;
mod sample;
mod simulation;
mod sweep;
mod tally;
#[cfg(test)]
mod tests;
mod trials;
mod truth;

pub use point::{Point, SearchTimes};
pub use simulation::Simulation;
