//! Compares every sweep with a naive count of each item's negative tests.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::*;
use crate::base::bits;
use crate::base::cpu::Kernel;
use crate::base::progress::Progress;
use crate::matrix::design::tests::recipes;
use crate::matrix::design::{GROUP, Recipe};
use crate::matrix::{GtmOptions, Matrix};

/// The survivors of `items`, from the plain definition of the design.
fn naive(recipe: &Recipe, outcomes: &Outcomes, errors: u8, items: Range<u64>) -> Vec<u64> {
    let results: Vec<_> = outcomes.iter().collect();
    let survives = |&item: &u64| {
        let mut column = vec![0; recipe.tests.div_ceil(64)];
        recipe.column_into(item, &mut column);
        bits::ones(&column)
            .filter(|&test| results[test] == Some(false))
            .count()
            <= errors.into()
    };
    items.filter(survives).collect()
}

/// The outcomes of a few defectives from `items`, with some results missing or wrong.
fn sample(rng: &mut Pcg64, matrix: &Matrix, items: &Range<u64>, most: u64) -> Outcomes {
    let count = if items.is_empty() {
        0
    } else {
        rng.random_range(0..=most)
    };
    let defectives: Vec<_> = (0..count)
        .map(|_| rng.random_range(items.clone()))
        .collect();
    let spoil = |result: Option<bool>| match rng.random_range(0..40) {
        0 => None,
        1 => result.map(|positive| !positive),
        _ => result,
    };
    matrix
        .encode(&defectives)
        .unwrap()
        .iter()
        .map(spoil)
        .collect()
}

/// The matrix as a seed, as a mapped file and as a file that is not mapped.
fn forms(recipe: Recipe) -> [Matrix; 3] {
    let seeded = Matrix::from_recipe(recipe, None).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("m.gtm");
    seeded.write_gtm(&path, &GtmOptions::default()).unwrap();
    let open = |map| Matrix::open_gtm(std::fs::File::open(&path).unwrap(), "m.gtm", map).unwrap();
    [open(true), open(false), seeded]
}

fn in_pool<R: Send>(threads: usize, work: impl FnOnce() -> R + Send) -> R {
    rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .build()
        .unwrap()
        .install(work)
}

/// Calls `check` with an eliminator for each matrix on each kernel.
fn on_each(matrices: &[Matrix], errors: u8, keep: usize, check: impl Fn(Eliminator<'_>, &str)) {
    for matrix in matrices {
        for kernel in Kernel::available() {
            let eliminator = Eliminator {
                walk_limit: std::time::Duration::MAX,
                matrix,
                kernel,
                errors,
                keep,
                progress: &Progress::new(),
            };
            check(
                eliminator,
                &format!(
                    "{matrix:?}, seed-only {}, {kernel}, E = {errors}",
                    matrix.is_seed_only()
                ),
            );
        }
    }
}

#[track_caller]
fn assert_same(found: &Remaining, expected: &[u64], keep: usize, what: &str) {
    assert_eq!(found.count, expected.len() as u64, "{what}");
    assert!(
        found.items == expected[..keep.min(expected.len())],
        "{what}"
    );
}

#[test]
fn sweeps_agree_around_vector_line_slab_and_page_edges() {
    let mut rng = Pcg64::seed_from_u64(1);
    let sizes = [1, 16, 32, 64, 128, 2048, 4096, 8192]
        .into_iter()
        .flat_map(|edge| [edge - 1, edge, edge + 1]);
    for items in sizes.filter(|&items| items > 0) {
        let (tests, d) = (
            [1, 7, 8, 9, 40, 65, 90][rng.random_range(0..7)],
            [2, 4, 40][rng.random_range(0..3)],
        );
        for recipe in recipes(items, tests, d, rng.random()) {
            let matrices = forms(recipe);
            let cut = [rng.random_range(0..=items), rng.random_range(0..=items)];
            for (range, errors) in [
                (0..items, 0),
                (0..items, 1),
                (
                    cut[0].min(cut[1])..cut[0].max(cut[1]),
                    [0, 1, 2, 3, 4, 7, 8, 15][rng.random_range(0..8)],
                ),
            ] {
                let samples: Vec<_> = (0..2)
                    .map(|_| sample(&mut rng, &matrices[2], &range, d))
                    .collect();
                let expected: Vec<_> = samples
                    .iter()
                    .map(|s| naive(&recipe, s, errors, range.clone()))
                    .collect();
                on_each(&matrices, errors, usize::MAX, |eliminator, what| {
                    let shared =
                        many::eliminate(&eliminator, &[&samples[0], &samples[1]], range.clone())
                            .unwrap();
                    for ((outcomes, expected), shared) in samples.iter().zip(&expected).zip(shared)
                    {
                        assert_same(
                            &eliminator.one(outcomes, range.clone()).unwrap(),
                            expected,
                            usize::MAX,
                            what,
                        );
                        match shared {
                            Some(shared) => assert_same(&shared, expected, usize::MAX, what),
                            None => assert!(expected.len() >= many::MAX_LISTED, "{what}"),
                        }
                    }
                });
            }
        }
    }
}

#[test]
fn parallel_tiles_agree_and_keep_the_first_survivors() {
    let mut rng = Pcg64::seed_from_u64(2);
    let items = 3 * GROUP + 1;
    for recipe in &recipes(items, 100, 6, 2)[..2] {
        let matrices = forms(*recipe);
        let nearly_all_positive = (0..100).map(|test| test % 8 != 0).collect();
        for (outcomes, errors) in [
            (sample(&mut rng, &matrices[2], &(0..items), 9), 1),
            (nearly_all_positive, 0),
        ] {
            let expected = naive(recipe, &outcomes, errors, 0..items);
            for (threads, keep) in [(1, usize::MAX), (3, usize::MAX), (4, 3000)] {
                in_pool(threads, || {
                    on_each(&matrices, errors, keep, |eliminator, what| {
                        assert_same(
                            &eliminator.one(&outcomes, 0..items).unwrap(),
                            &expected,
                            keep,
                            what,
                        );
                    });
                });
            }
        }
    }
}

#[test]
fn threads_split_the_chunks_of_a_short_tall_matrix() {
    let mut rng = Pcg64::seed_from_u64(3);
    let recipe = recipes(8000, 24_000, 600, 3)[1];
    let matrices = forms(recipe);
    let defectives: Vec<_> = (0..1200).map(|_| rng.random_range(0..8000)).collect();
    let outcomes = matrices[2].encode(&defectives).unwrap();
    let expected = naive(&recipe, &outcomes, 0, 5..7999);
    let lines_read = |threads| {
        in_pool(threads, || {
            let eliminator = Eliminator {
                walk_limit: std::time::Duration::MAX,
                matrix: &matrices[0],
                kernel: Kernel::default(),
                errors: 0,
                keep: 9999,
                progress: &Progress::new(),
            };
            on_each(&matrices, 0, 9999, |eliminator, what| {
                assert_same(
                    &eliminator.one(&outcomes, 5..7999).unwrap(),
                    &expected,
                    9999,
                    what,
                );
            });
            eliminator.one(&outcomes, 5..7999).unwrap().lines_read
        })
    };
    // This is enough work for the chunks to be split between threads.
    assert!(lines_read(1) > 1 << 18 && lines_read(3) > 1 << 18);
}

#[test]
fn a_full_pass_serves_every_sample_and_lets_a_crowded_one_go() {
    let mut rng = Pcg64::seed_from_u64(4);
    let (items, recipe) = (10_000, recipes(10_000, 150, 5, 4)[0]);
    let matrices = forms(recipe);
    let mut samples: Vec<_> = (0..MAX_SAMPLES)
        .map(|_| sample(&mut rng, &matrices[2], &(0..items), 5))
        .collect();
    samples[300] = (0..150).map(|_| true).collect();
    for errors in [0, 2] {
        on_each(&matrices[..1], errors, usize::MAX, |eliminator, what| {
            let shared = eliminator
                .many(&samples.iter().collect::<Vec<_>>(), 0..items)
                .unwrap();
            for (index, (outcomes, shared)) in samples.iter().zip(shared).enumerate() {
                assert_eq!(shared.is_none(), index == 300, "{what}");
                if let Some(shared) = shared {
                    assert_same(
                        &shared,
                        &eliminator.one(outcomes, 0..items).unwrap().items,
                        usize::MAX,
                        what,
                    );
                }
            }
        });
    }
}

#[test]
fn seeds_reach_items_beyond_32_bits() {
    let mut rng = Pcg64::seed_from_u64(5);
    for (items, range) in [
        (1 << 33, (1 << 32) - 5000..(1 << 32) + 5000),
        (1 << 48, (1 << 48) - 3000..1 << 48),
    ] {
        for recipe in recipes(items, 60, 4, 5) {
            let matrices = [Matrix::from_recipe(recipe, None).unwrap()];
            let outcomes = sample(&mut rng, &matrices[0], &range, 8);
            let expected = naive(&recipe, &outcomes, 1, range.clone());
            on_each(&matrices, 1, usize::MAX, |eliminator, what| {
                assert_same(
                    &eliminator.one(&outcomes, range.clone()).unwrap(),
                    &expected,
                    usize::MAX,
                    what,
                );
                let shared = many::eliminate(&eliminator, &[&outcomes], range.clone()).unwrap();
                assert_same(shared[0].as_ref().unwrap(), &expected, usize::MAX, what);
            });
        }
    }
}

#[test]
fn a_cancelled_sweep_fails_and_gives_no_survivors() {
    let matrices = forms(recipes(5000, 60, 4, 8)[0]);
    let outcomes = matrices[2].encode(&[7]).unwrap();
    on_each(&matrices, 0, usize::MAX, |eliminator, what| {
        eliminator.progress.cancel();
        let alone = eliminator.one(&outcomes, 0..5000).map(drop);
        let shared = many::eliminate(&eliminator, &[&outcomes], 0..5000).map(drop);
        for result in [alone, shared] {
            assert_eq!(
                result.unwrap_err().kind(),
                crate::ErrorKind::Cancelled,
                "{what}"
            );
        }
        assert_eq!(eliminator.matrix.columns_until(&[7], || true), [0]);
    });
}

#[test]
fn hits_do_not_wrap_round() {
    // Items in tens of thousands of negative tests must not overflow the 8-bit and 15-bit counters.
    let recipe = recipes(70, 140_000, 2, 6)[0];
    let outcomes = (0..140_000).map(|_| false).collect();
    on_each(&forms(recipe), 250, usize::MAX, |eliminator, what| {
        assert_same(
            &eliminator.one(&outcomes, 0..70).unwrap(),
            &[],
            usize::MAX,
            what,
        );
    });
}

#[test]
fn a_large_file_gives_the_same_cold_warm_and_unmapped() {
    let items = (1 << 21) + 4097;
    let recipe = recipes(items, 136, 6, 7)[1];
    let seeded = Matrix::from_recipe(recipe, None).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("m.gtm");
    seeded.write_gtm(&path, &GtmOptions::default()).unwrap();
    let outcomes = seeded
        .encode(&[0, 524_288, 999_999, 1 << 21, items - 1, 77, 78, 79])
        .unwrap();
    let progress = Progress::new();
    let sweep = |matrix: &Matrix, shared: bool| {
        let eliminator = Eliminator {
            walk_limit: std::time::Duration::MAX,
            matrix,
            kernel: Kernel::default(),
            errors: 0,
            keep: 9999,
            progress: &progress,
        };
        let remaining = match shared {
            true => many::eliminate(&eliminator, &[&outcomes], 0..items)
                .unwrap()
                .remove(0)
                .unwrap(),
            false => eliminator.one(&outcomes, 0..items).unwrap(),
        };
        (matrix.columns(&remaining.items), remaining.items)
    };
    let expected = sweep(&seeded, false);
    assert!(expected.1.len() >= 8);
    for (map, shared) in [(true, false), (true, true), (false, false), (false, true)] {
        let file = std::fs::File::open(&path).unwrap();
        #[cfg(target_os = "linux")]
        rustix::fs::fadvise(&file, 0, None, rustix::fs::Advice::DontNeed).unwrap();
        let matrix = Matrix::open_gtm(file, "m.gtm", map).unwrap();
        assert_eq!(matrix.chunk_in_place(0).is_some(), map);
        assert_eq!(
            [sweep(&matrix, shared), sweep(&matrix, shared)],
            [expected.clone(), expected.clone()]
        );
        matrix.verify(&progress).unwrap();
    }
}
