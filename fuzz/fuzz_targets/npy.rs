//! `.npy` arrays, and `.npz` archives of them.
#![no_main]

poolsift_fuzz::target!(|file| poolsift_fuzz::matrix(file, &[b"\x93NUMPY", b"PK\x03\x04"]));
