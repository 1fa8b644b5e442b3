//! The `plan` module.

pub(crate) mod internals {}
