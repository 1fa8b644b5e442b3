//! What the fuzz targets share. `run.sh` runs them.

#[path = "../../tests/formats/exercise.rs"]
mod exercise;

use std::sync::LazyLock;

use libfuzzer_sys::{Corpus, fuzzer_mutate};
use poolsift::Matrix;

/// Reads a matrix, if the file has one of these starts and so stays with the target's parser.
pub fn matrix(file: &[u8], starts: &[&[u8]]) -> Corpus {
    if !starts.iter().any(|start| file.starts_with(start)) {
        return Corpus::Reject;
    }
    exercise::read_matrix(file);
    Corpus::Keep
}

pub fn outcomes(file: &[u8]) -> Corpus {
    static MATRICES: LazyLock<Vec<Matrix>> = LazyLock::new(exercise::outcome_matrices);
    exercise::read_outcomes(file, &MATRICES);
    Corpus::Keep
}

/// libFuzzer's own mutations, applied behind the file's checksums.
pub fn mutate(buffer: &mut [u8], size: usize, most: usize, seed: u32) -> usize {
    let mutant = exercise::mutate(&buffer[..size], seed as usize, |bytes| {
        let size = bytes.len();
        bytes.resize(size + 64, 0);
        let size = fuzzer_mutate(bytes, size, size + 64);
        bytes.truncate(size);
    });
    let size = mutant.len().min(most);
    buffer[..size].copy_from_slice(&mutant[..size]);
    size
}

#[macro_export]
macro_rules! target {
    ($check:expr) => {
        libfuzzer_sys::fuzz_target!(|file: &[u8]| -> libfuzzer_sys::Corpus { $check(file) });
        libfuzzer_sys::fuzz_mutator!(|buffer: &mut [u8], size: usize, most: usize, seed: u32| {
            $crate::mutate(buffer, size, most, seed)
        });
    };
}
