//! Success rates against the number of tests, measured on random trials.
//!
//! A `simulation` is a `sweep` of points, and each point runs `trials`. A trial draws the `truth`
//! (defectives and wrong tests), gets a `sample` of survivors or a real matrix, decodes it, and
//! adds the verdict to a `tally`.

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
