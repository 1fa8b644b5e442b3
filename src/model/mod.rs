//! The values of the problem, without matrices or files: outcomes, verdicts, error rates and
//! priors.

pub(crate) mod algorithm;
pub(crate) mod counts;
pub(crate) mod names;
pub(crate) mod outcome_table;
pub(crate) mod outcomes;
pub(crate) mod rates;
pub(crate) mod verdict;
pub(crate) mod verdict_table;
