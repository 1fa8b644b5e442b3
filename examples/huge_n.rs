//! Finds ten keys among 2^64 from about 800 bits, in milliseconds.
//!
//! Two machines each collect some keys in a sketch. The sketches are merged, and then decoded.
//!
//! ```sh
//! cargo run --release --example huge_n
//! ```

use poolsift::{Decoder, Design, Planner};

fn main() -> poolsift::Result<()> {
    // A tree matrix is computed from its seed, so it takes no memory at any size.
    let matrix = Planner::wide(1 << 64, 10).plan(Design::Tree)?.matrix(1)?;

    let mut keys = Vec::from_iter((1..=10_u64).map(|at| at.wrapping_mul(0x9e37_79b9_7f4a_7c15)));
    let east = matrix.encode(&keys[..6])?;
    let mut west = matrix.encode(&[])?;
    for &key in &keys[6..] {
        matrix.insert(&mut west, key)?;
    }

    let verdict = Decoder::new(&matrix).decode(&east.or(&west)?)?;
    let time = verdict.eliminate_time + verdict.search_time;
    println!("{} tests: {} in {time:.1?}", matrix.tests(), verdict.status);
    for key in verdict.defectives.iter().flatten() {
        println!("{key:#018x}");
    }
    keys.sort_unstable();
    assert_eq!(verdict.defectives, Some(keys));
    Ok(())
}
