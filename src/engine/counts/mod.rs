//! From read counts to probabilities. `docs/counts.md` describes the model for users.
//!
//! ```text
//! learn:     the table -> a model of depths, noise, stray reads and abundances
//! each row:  candidates -> search: a list of likely sets, each weighed by `fit`
//! exclusive: the rows' lists inform each other
//! ```
//!
//! A row's work depends on nothing but its counts and the model, so no result depends on the threads.

mod candidates;
mod decoder;
mod exclusive;
mod filter;
mod fit;
mod guess;
mod learn;
mod likelihood;
mod model;
mod search;
mod sets;
#[cfg(test)]
mod tests;

pub use decoder::CountDecoder;
pub(crate) use learn::MAX_LEARNING_ROWS;
pub use model::CountModel;
