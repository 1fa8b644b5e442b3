//! Workbooks.
#![no_main]

poolsift_fuzz::target!(|file| poolsift_fuzz::matrix(file, &[b"PK\x03\x04"]));
