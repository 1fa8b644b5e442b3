//! Compares the search with brute force, without a matrix and under every tuning.

pub(super) mod cases;
mod estimates;
mod exact;
mod limits;
mod search;
mod small;

mod oracle {
    use crate as poolsift;
    include!("../../../../tests/oracle/mod.rs");
}
