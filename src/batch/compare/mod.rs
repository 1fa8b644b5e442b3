//! Comparing algorithms on a corpus of instances.
