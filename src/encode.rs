//! Making samples from given or random defectives.
