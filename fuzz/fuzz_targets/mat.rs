//! MATLAB's `.mat` files.
#![no_main]

poolsift_fuzz::target!(|file| poolsift_fuzz::matrix(file, &[b"MATLAB 5.0 MAT"]));
