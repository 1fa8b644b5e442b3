//! Decoding read counts.
