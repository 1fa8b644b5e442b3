//! Matrices in text: tables, lists, pairs, brackets, JSON, Matrix Market, and gzip around them.
#![no_main]

poolsift_fuzz::target!(|file| poolsift_fuzz::matrix(file, &[b""]));
