//! One node of the search tree: its state, the bounds that prune it, and its branches.
//!
//! A bound only drops a candidate that is in no fitting set below the node, or that explains no
//! open test. So for every fitting set the tree has one leaf, a *cover*: a subset of it that leaves
//! the same positive tests unexplained, and that fits too. `tests` checks this for each bound.

mod branch;
mod counting;
mod iterate;
mod lagrangian;
mod lockstep;
mod pending;
mod primal_dual;
mod propagate;
mod scratch;
mod sparse;
mod state;
#[cfg(test)]
mod tests;

pub(super) use pending::Pending;
pub(super) use propagate::Fate;
pub(super) use scratch::Scratch;
pub(super) use state::Node;
