//! Seeded mutants of every fixture: a quick slice of what the fuzzers in `fuzz/` do.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use crate::exercise::{mutate, outcome_matrices, read_matrix, read_outcomes};
use crate::{fixture, fixtures};

fn change(bytes: &mut Vec<u8>, random: &mut Pcg64) {
    let words: Vec<_> = "0|1|7|,|;|\t| |\n|\r|\"|:|[|]|#|%|-|?|é|test|99999999999|\0"
        .split('|')
        .collect();
    for _ in 0..random.random_range(1..4) {
        let start = random.random_range(0..=bytes.len());
        let end = bytes.len().min(start + (1 << random.random_range(0..6)));
        match random.random_range(0..6) {
            0 => bytes.truncate(start),
            1 => drop(bytes.drain(start..end)),
            2 => drop(bytes.splice(start..start, bytes[start..end].to_vec())),
            3 => drop(bytes.splice(start..start, words.choose(random).unwrap().bytes())),
            4 => bytes[start..end].fill(*[0, 0x7f, 0xff].choose(random).unwrap()),
            _ => bytes[start..]
                .iter_mut()
                .take(1)
                .for_each(|byte| *byte ^= 1 << random.random_range(0..8)),
        }
    }
}

/// `read` must never panic, and must accept some mutants and refuse others.
fn survive(
    files: Vec<(String, Vec<u8>)>,
    read: impl Fn(&[u8]) -> bool + std::panic::RefUnwindSafe,
) {
    const MUTANTS: usize = 200;
    let (mut random, mut accepted) = (Pcg64::seed_from_u64(6), 0);
    for (name, file) in &files {
        for choice in 0..MUTANTS {
            let mutant = mutate(file, choice, |bytes| change(bytes, &mut random));
            let result = std::panic::catch_unwind(|| read(&mutant));
            accepted +=
                usize::from(result.unwrap_or_else(|_| panic!("{name}: {}", mutant.escape_ascii())));
        }
    }
    assert!(
        (files.len()..files.len() * MUTANTS).contains(&accepted),
        "{accepted}"
    );
}

#[test]
fn mutants_of_matrices() {
    let generated = ["seed-only.gtm", "stored.gtm"].map(|name| (name.into(), fixture(name)));
    survive(
        [fixtures("matrices"), generated.into()].concat(),
        read_matrix,
    );
}

#[test]
fn mutants_of_outcomes() {
    let matrices = std::panic::AssertUnwindSafe(outcome_matrices());
    survive(fixtures("outcomes"), |file| read_outcomes(file, &matrices));
}
