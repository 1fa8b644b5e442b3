//! Making tables of read counts whose answers are known.
