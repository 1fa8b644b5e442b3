//! The `formats` module.

pub(crate) mod internals {}
