//! The options that say how matrices and outcomes are read.
