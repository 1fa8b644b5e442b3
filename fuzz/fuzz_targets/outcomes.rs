//! Outcomes in text and in `.npy` files.
#![no_main]

poolsift_fuzz::target!(poolsift_fuzz::outcomes);
