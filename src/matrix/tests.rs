//! Tests that a `.gtm` file reads back as it was written, and that damage is detected.

use std::fs::{self, File};

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::*;
use crate::base::bits;
use crate::base::cpu::Kernel;
use crate::base::error::ErrorKind;
use crate::base::progress::Progress;
use crate::matrix::design::tests::recipes;

fn bytes_of(matrix: &Matrix, options: &GtmOptions) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    matrix
        .write_gtm(&folder.path().join("m.gtm"), options)
        .unwrap();
    fs::read(folder.path().join("m.gtm")).unwrap()
}

fn named() -> Matrix {
    let names = |prefix: &str, count| {
        Some(
            (0..count)
                .map(|at| format!("{prefix}{}", "é".repeat(at % 3)))
                .collect(),
        )
    };
    let matrix = Matrix::from_fn(11, 70, |test, item| {
        (test as u64 * 7 + item * item).is_multiple_of(5)
    })
    .unwrap();
    matrix
        .with_names(names("", 70), names("well ", 11))
        .unwrap()
}

fn read(bytes: &[u8]) -> Result<Matrix> {
    Matrix::read_gtm(bytes, "m.gtm")
}

#[test]
fn the_body_is_packbits_with_padded_chunks() {
    for (items, tests, unit) in [(1, 1, 64), (65, 9, 64), (300_001, 61, 4096)] {
        let recipe = recipes(items, tests, 3, 1)[0];
        let seeded = Matrix::from_recipe(recipe, Some(3)).unwrap();
        let bytes = bytes_of(&seeded, &GtmOptions::default());
        assert_eq!(bytes.len() as u64, stored_file_bytes(items, tests));
        let stored = read(&bytes).unwrap();
        assert_eq!(
            (stored.recipe(), stored.max_defectives()),
            (Some(&recipe), Some(3))
        );
        let (offset, stride) = stored
            .info()
            .data_offset
            .zip(stored.info().chunk_stride)
            .unwrap();
        assert_eq!((offset % unit, stride), (0, items.next_multiple_of(unit)));
        for item in (0..stride).step_by(if items > 99 { 97 } else { 1 }) {
            let column = if item < items {
                seeded.columns(&[item])
            } else {
                vec![0]
            };
            for test in 0..tests.next_multiple_of(8) {
                let byte = bytes[(offset + test as u64 / 8 * stride + item) as usize];
                assert_eq!(byte >> (test % 8) & 1 == 1, bits::contains(&column, test));
            }
        }
        stored.verify(&Progress::new()).unwrap();
    }
}

#[test]
fn the_bytes_do_not_depend_on_threads_or_kernel() {
    for recipe in recipes(300_000, 60, 5, 2) {
        let seeded = Matrix::from_recipe(recipe, None).unwrap();
        let mut files = Kernel::available()
            .into_iter()
            .zip([1, 2, 5])
            .map(|(kernel, threads)| {
                let pool = rayon::ThreadPoolBuilder::new()
                    .num_threads(threads)
                    .build()
                    .unwrap();
                pool.install(|| {
                    bytes_of(
                        &seeded,
                        &GtmOptions {
                            kernel,
                            ..GtmOptions::default()
                        },
                    )
                })
            });
        let expected = bytes_of(&seeded, &GtmOptions::default());
        assert!(files.all(|file| file == expected), "{recipe:?}");
    }
}

#[test]
fn names_come_back_and_a_copy_is_identical() {
    let bytes = bytes_of(&named(), &GtmOptions::default());
    let matrix = read(&bytes).unwrap();
    assert_eq!(
        [0, 2, 69].map(|item| matrix.item_name(item).unwrap()),
        ["", "éé", ""]
    );
    assert_eq!(
        (matrix.test_name(10).unwrap().as_ref(), matrix.test_name(11)),
        ("well é", None)
    );
    assert_eq!(bytes_of(&matrix, &GtmOptions::default()), bytes);
}

#[cfg(unix)]
#[test]
fn a_name_does_not_change_with_its_mapped_file() {
    use std::os::unix::fs::FileExt;
    let (file, bytes) = (
        tempfile::tempfile().unwrap(),
        bytes_of(&named(), &GtmOptions::default()),
    );
    file.write_all_at(&bytes, 0).unwrap();
    let matrix = Matrix::open_gtm(file.try_clone().unwrap(), "m.gtm", true).unwrap();
    let names = [matrix.item_name(2).unwrap(), matrix.test_name(1).unwrap()];
    file.write_all_at(&vec![0xff; bytes.len()], 0).unwrap();
    assert_eq!(names, ["éé", "well é"]);
    assert_eq!(matrix.item_name(2).unwrap(), "\u{fffd}");
}

#[test]
fn every_cut_and_every_flipped_bit_is_caught() {
    let seeded = Matrix::from_recipe(recipes(1 << 40, 99, 3, 3)[1], Some(3)).unwrap();
    let seed_only = bytes_of(
        &seeded,
        &GtmOptions {
            seed_only: true,
            ..GtmOptions::default()
        },
    );
    for bytes in [bytes_of(&named(), &GtmOptions::default()), seed_only] {
        for length in 0..bytes.len() {
            assert_eq!(
                read(&bytes[..length]).unwrap_err().kind(),
                ErrorKind::Damaged,
                "cut at {length}"
            );
        }
        assert!(read(&[&bytes[..], &[0]].concat()).is_err());
        for bit in 0..bytes.len() * 8 {
            let mut flipped = bytes.clone();
            flipped[bit / 8] ^= 1 << (bit % 8);
            let opened = read(&flipped);
            assert_eq!(opened.is_err(), bit / 8 < header::HEADER_BYTES, "bit {bit}");
            if let Ok(matrix) = opened {
                (0..70).for_each(|item| drop(matrix.item_name(item)));
                assert_eq!(
                    matrix.verify(&Progress::new()).unwrap_err().kind(),
                    ErrorKind::Damaged,
                    "bit {bit}"
                );
            }
        }
    }
}

#[test]
fn a_header_with_a_right_checksum_and_absurd_fields_never_panics() {
    let mut rng = Pcg64::seed_from_u64(4);
    let seeded = Matrix::from_recipe(recipes(100, 20, 3, 3)[2], Some(3)).unwrap();
    let files = [false, true].map(|seed_only| {
        bytes_of(
            &seeded,
            &GtmOptions {
                seed_only,
                ..GtmOptions::default()
            },
        )
    });
    let mut refused = 0;
    for round in 0..4000 {
        let mut bytes = files[round % 2].clone();
        for _ in 0..rng.random_range(1..3) {
            let value = [
                0,
                1,
                6,
                64,
                1 << 32,
                1 << 48,
                1 << 63,
                u64::MAX,
                rng.random_range(0..200),
            ][rng.random_range(0..9)];
            bytes[8 * rng.random_range(2..12)..][..8].copy_from_slice(&value.to_le_bytes());
        }
        let checksum = crc32fast::hash(&bytes[..124]);
        bytes[124..128].copy_from_slice(&checksum.to_le_bytes());
        match read(&bytes) {
            Ok(matrix) => assert_eq!(
                matrix.encode(&[matrix.items() - 1]).unwrap().tests(),
                matrix.tests()
            ),
            Err(_) => refused += 1,
        }
    }
    assert!((1000..3900).contains(&refused), "{refused}");
}

#[test]
fn damage_is_not_copied_under_fresh_checksums() {
    let mut bytes = bytes_of(&named(), &GtmOptions::default());
    bytes[130] ^= 1;
    let folder = tempfile::tempdir().unwrap();
    let error = read(&bytes)
        .unwrap()
        .write_gtm(&folder.path().join("copy.gtm"), &GtmOptions::default());
    assert_eq!(error.unwrap_err().kind(), ErrorKind::Damaged);
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
}

#[cfg(unix)]
#[test]
fn a_mapped_file_that_shrinks_gives_an_error_even_if_it_grows_back() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("m.gtm");
    let seeded = Matrix::from_recipe(recipes(100_000, 40, 3, 5)[0], None).unwrap();
    seeded.write_gtm(&path, &GtmOptions::default()).unwrap();
    let matrix = Matrix::open_gtm(File::open(&path).unwrap(), "m.gtm", true).unwrap();
    let (file, length) = (
        File::options().write(true).open(&path).unwrap(),
        fs::metadata(&path).unwrap().len(),
    );
    file.set_len(5000).unwrap();
    let message = matrix.encode(&[99_999]).unwrap_err().to_string();
    assert!(
        message.contains(&format!("expected {length} bytes, found 5000")),
        "{message}"
    );
    file.set_len(length).unwrap();
    assert_eq!(matrix.encode(&[0]).unwrap_err().kind(), ErrorKind::Damaged);
}

#[test]
fn fingerprints_tell_matrices_apart_but_not_forms() {
    let seeded = |seed| Matrix::from_recipe(recipes(100, 20, 3, seed)[0], None).unwrap();
    let stored = |matrix: &Matrix| read(&bytes_of(matrix, &GtmOptions::default())).unwrap();
    assert_eq!(seeded(1).fingerprint(), stored(&seeded(1)).fingerprint());
    assert_ne!(seeded(1).fingerprint(), seeded(2).fingerprint());
    let plain = |one| Matrix::from_fn(3, 9, |_, item| item == one).unwrap();
    assert_ne!(plain(1).fingerprint(), plain(2).fingerprint());
    assert_ne!(
        stored(&plain(1)).fingerprint(),
        stored(&plain(2)).fingerprint()
    );
}
