//! The header and the names of `.gtm` files.
#![no_main]

poolsift_fuzz::target!(|file| poolsift_fuzz::matrix(file, &[b"\x89GTM\r\n\x1a\n"]));
