//! From many files of outcomes to records.

pub(crate) mod compare;
pub(crate) mod journal;
pub(crate) mod record;
