//! How many tests a design needs, and the matrix that has them.
//!
//! ```text
//! Planner --> Task --+--> drawn: bounds and estimates --+--> Size --> choice --> Plan
//!                    +--> built: proofs and trials -----+
//! ```
//!
//! A *drawn* design is random, and a *built* design is constructed. A plan *meets delta* if its
//! failure bound is at most delta. A *rival* is another set that fits the outcomes as well as the
//! true set.
//!
//! A plan is the same on every platform and on any number of threads: nothing here reads a clock.
//! Golden tests pin the plans of the drawn designs, which are the same in every release too.

mod advice;
mod blocks;
mod built;
mod choice;
mod crowding;
mod drawn;
mod effort;
mod evidence;
mod independent;
mod noise;
mod numbers;
mod occupancy;
mod paper;
mod planned;
mod planner;
mod regular;
mod rivals;
mod size;
mod sizing;
mod survival;
mod task;
#[cfg(test)]
mod tests;
mod tree;
mod trials;
mod union;

pub use crowding::DefectiveEstimate;
pub use evidence::Basis;
pub(crate) use numbers::{ln_add, ln_binomial_up_to};
pub use planned::Plan;
pub use planner::Planner;
pub(crate) use survival::density;
