//! Success rates against the number of tests, measured on random trials.

mod point;
mod sample;
mod simulation;
#[cfg(test)]
mod tests;
mod trials;

pub(crate) use sample::subset;

pub(crate) mod internals {
    pub use super::point::Point;
    pub use super::simulation::{Simulation, round_step};
}
