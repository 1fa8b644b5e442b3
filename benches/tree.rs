//! The benchmark of `tree`.

fn main() {}
