//! Compares each primitive of each kernel with its byte-by-byte definition.

use rand::{Rng, RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::*;
use crate::base::cpu::{Kernel, dispatch};

fn sparse_line(rng: &mut Pcg64) -> Line {
    std::array::from_fn(|_| rng.random::<u8>() & rng.random::<u8>() & rng.random::<u8>())
}

#[test]
fn misses_and_tally_match_their_definitions() {
    let mut rng = Pcg64::seed_from_u64(1);
    for _ in 0..500 {
        let lines = [(); 3].map(|()| sparse_line(&mut rng));
        let masks: [u8; 3] = rng.random();
        let mut before = [0; 64];
        rng.fill_bytes(&mut before);
        let most: u8 = rng.random();

        let hits = |i: usize| {
            (0..3)
                .map(|k| (lines[k][i] & masks[k]).count_ones() as u8)
                .sum::<u8>()
        };
        let after: Line = std::array::from_fn(|i| before[i].saturating_add(hits(i)));
        let word =
            |set: &dyn Fn(usize) -> bool| (0..64).map(|i| u64::from(set(i)) << i).sum::<u64>();

        for kernel in Kernel::available() {
            let misses = dispatch!(kernel, simd => simd.misses(lines.each_ref(), masks));
            assert_eq!(misses, word(&|i| hits(i) == 0), "{kernel}");
            let mut counts = before;
            let within =
                dispatch!(kernel, simd => simd.tally(&mut counts, lines.each_ref(), masks, most));
            assert_eq!(
                (counts, within),
                (after, word(&|i| after[i] <= most)),
                "{kernel}"
            );
        }
    }
}

#[test]
fn sets_match_their_definitions() {
    fn on<S: Simd>(simd: S, a: [u64; 8], b: [u64; 8]) -> ([[u64; 8]; 3], bool) {
        use bytemuck::cast;
        let (sums, carries) = simd.half_add(cast(a), cast(b));
        (
            [simd.or(cast(a), cast(b)), sums, carries].map(cast),
            simd.is_full(cast(a)),
        )
    }
    let mut rng = Pcg64::seed_from_u64(3);
    for clear in 0..=512 {
        let a = std::array::from_fn(|word| !(u64::from(clear / 64 == word) << (clear % 64)));
        let b: [u64; 8] = rng.random();
        let each = |op: fn(u64, u64) -> u64| std::array::from_fn(|word| op(a[word], b[word]));
        let expected = [each(|a, b| a | b), each(|a, b| a ^ b), each(|a, b| a & b)];
        for kernel in Kernel::available() {
            let found = dispatch!(kernel, simd => on(simd, a, b));
            assert_eq!(found, (expected, clear == 512), "{kernel}");
        }
    }
}

#[test]
fn retain_below_keeps_the_order() {
    let mut rng = Pcg64::seed_from_u64(2);
    for round in 0..200 {
        let entries: Vec<u32> = (0..round % 7 * LANES)
            .map(|_| rng.random_range(0..100))
            .collect();
        let limit = rng.random_range(0..=100);
        let expected: Vec<u32> = entries.iter().copied().filter(|&e| e < limit).collect();
        for kernel in Kernel::available() {
            let mut packed = entries.clone();
            let mut beside: Vec<u32> = entries.iter().map(|entry| !entry).collect();
            let kept =
                dispatch!(kernel, simd => simd.retain_below(&mut packed, limit, [&mut beside]));
            assert!(
                beside.iter().zip(&expected).all(|(a, b)| *a == !b),
                "{kernel}"
            );
            assert_eq!(packed[..kept], expected, "{kernel}");
        }
    }
}

#[test]
fn an_unknown_kernel_lists_the_choices() {
    let error = "neon".parse::<Kernel>().unwrap_err().to_string();
    assert!(error.contains("auto, portable, avx2, avx512"), "{error}");
}
