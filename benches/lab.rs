//! The benchmark of `lab`.

fn main() {}
