//! Measuring how well designs and algorithms do, on samples whose defectives are known.

pub(crate) mod count_sampler;
pub(crate) mod score;
pub(crate) mod simulate;
