//! Tables of read counts.
