//! The benchmark of `posterior`.

fn main() {}
