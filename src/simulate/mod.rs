//! The `simulate` module.

pub(crate) mod internals {}
