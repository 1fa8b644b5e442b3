//! Compares elimination with its baselines, interleaved on new outcomes, and checks the answers.
//!
//! `cargo bench --bench ratios -- MATRIX.gtm [ROWS.bin]` prints the median seconds of each method
//! as JSON. With `ROWS.bin`, which is written if it is absent, it also times the SIMD OR of all
//! negative rows of that row-major copy. `scripts/figures.py` calls it.
#![allow(unsafe_code)]

use std::collections::BTreeMap;
use std::fs::File;
use std::hint::black_box;
use std::io::Write;
use std::path::Path;
use std::time::Instant;

use memmap2::Mmap;
use poolsift::Planter;
use poolsift::internals::measure;
use poolsift::{Decoder, Kernel, Matrix, Outcomes, thread_pool};
use rayon::prelude::*;

const RUNS: usize = 11;

fn chunks(matrix: &Matrix) -> Vec<&[u8]> {
    let chunk = |chunk| measure::chunk(matrix, chunk).expect("a stored matrix");
    (0..matrix.tests().div_ceil(8)).map(chunk).collect()
}

/// Maps `numpy.packbits(M, axis=1, bitorder="little")`. It is written in rows of whole huge pages
/// where n allows, as a `.gtm` file is, so that neither is cheaper to map.
fn row_major(matrix: &Matrix, path: &Path) -> Mmap {
    assert!(
        matrix.items().is_multiple_of(64),
        "the row-major baseline needs whole words"
    );
    if !path.exists() {
        let (mut file, chunks) = (File::create(path).unwrap(), chunks(matrix));
        for test in 0..matrix.tests() {
            let gather = |eight: &[u8; 8]| {
                let ones = u64::from_le_bytes(*eight) >> (test % 8) & 0x0101_0101_0101_0101;
                (ones.wrapping_mul(0x0102_0408_1020_4080) >> 56) as u8
            };
            let items = chunks[test / 8][..matrix.items() as usize].as_chunks().0;
            file.write_all(&items.par_iter().map(gather).collect::<Vec<u8>>())
                .unwrap();
        }
        file.sync_all().unwrap();
    }
    // SAFETY: nothing else writes the benchmark's own file.
    unsafe { Mmap::map(&File::open(path).unwrap()) }.unwrap()
}

/// The fastest form of the baseline: tiles that stay in the cache, and four rows per pass.
fn or_of_rows(rows: &[u8], outcomes: &Outcomes) -> Vec<u64> {
    let rows = bytemuck::cast_slice::<u8, u64>(rows).chunks(rows.len() / 8 / outcomes.tests());
    let words = rows.clone().next().map_or(0, <[u64]>::len);
    let negative: Vec<_> = rows
        .zip(outcomes.iter())
        .filter(|(_, result)| *result == Some(false))
        .map(|(row, _)| row)
        .collect();
    let kernel = Kernel::default();
    let tile = |start: usize| {
        let mut gone = vec![0_u64; 16_384.min(words - start)];
        for four in negative.chunks(4) {
            let [a, b, c, d] = [0, 1, 2, 3].map(|k| &four[k % four.len()][start..][..gone.len()]);
            measure::vectorize(
                kernel,
                #[inline(always)]
                || {
                    for (at, word) in gone.iter_mut().enumerate() {
                        *word |= a[at] | b[at] | c[at] | d[at];
                    }
                },
            );
        }
        let open = gone
            .into_iter()
            .zip(start..)
            .filter(|&(word, _)| word != u64::MAX);
        open.flat_map(|(word, at)| {
            (0..64)
                .filter(move |bit| word >> bit & 1 == 0)
                .map(move |bit| at as u64 * 64 + bit)
        })
    };
    (0..words)
        .into_par_iter()
        .step_by(16_384)
        .flat_map_iter(tile)
        .collect()
}

fn main() {
    let paths: Vec<_> = std::env::args()
        .skip(1)
        .filter(|argument| !argument.starts_with("--"))
        .collect();
    let Some(path) = paths.first() else {
        return eprintln!(
            "ratios needs a matrix: cargo bench --bench ratios -- MATRIX.gtm [ROWS.bin]"
        );
    };
    let matrix = Matrix::open(path).unwrap();
    let rows = paths.get(1).map(|path| row_major(&matrix, Path::new(path)));
    let [one, two] = [1, 2].map(|threads| thread_pool(Some(threads)).build().unwrap());
    let mut planter = Planter::new(Planter::fresh_seed(), 0);
    let mut figures: BTreeMap<String, Vec<f64>> = BTreeMap::new();

    for _ in 0..RUNS {
        let planted = planter.subset(
            matrix.max_defectives().expect("a generated matrix"),
            matrix.items(),
        );
        let outcomes = matrix.encode(&planted).unwrap();
        let decoder = Decoder::new(&matrix);
        let frugal = measure::sweep(&decoder, &outcomes, true).unwrap();
        assert!(planted.iter().all(|item| frugal.survivors.contains(item)));
        let mut record =
            |name: &str, value: f64| figures.entry(name.into()).or_default().push(value);
        record("bytes_needed", frugal.bytes_read as f64);
        record(
            "bytes_read",
            measure::sweep(&decoder, &outcomes, false)
                .unwrap()
                .bytes_read as f64,
        );

        let (body, sweep) = (chunks(&matrix), |decoder: Decoder<'_>| {
            measure::sweep(&decoder, &outcomes, false)
                .unwrap()
                .survivors
        });
        let mut time =
            |name: &str, pool: &rayon::ThreadPool, work: &(dyn Fn() -> Vec<u64> + Sync)| {
                // First evict whatever the previous method left in the processor's caches.
                pool.install(|| {
                    black_box(measure::stream(
                        Kernel::default(),
                        &body[body.len() * 3 / 4..],
                    ))
                });
                let start = Instant::now();
                let survivors = pool.install(work);
                record(name, start.elapsed().as_secs_f64());
                survivors
            };
        for kernel in Kernel::available() {
            assert_eq!(
                time(kernel.name(), &two, &|| sweep(
                    decoder.clone().kernel(kernel)
                )),
                frugal.survivors
            );
        }
        assert_eq!(
            time("eliminate", &two, &|| sweep(decoder.clone())),
            frugal.survivors
        );
        assert_eq!(
            time("one_thread", &one, &|| sweep(decoder.clone())),
            frugal.survivors
        );
        let tolerant = time("one_error", &two, &|| sweep(decoder.clone().errors(1)));
        assert!(
            frugal
                .survivors
                .iter()
                .all(|item| tolerant.binary_search(item).is_ok())
        );
        if let Some(rows) = &rows {
            assert_eq!(
                time("or_of_rows", &two, &|| or_of_rows(rows, &outcomes)),
                frugal.survivors
            );
        }
        black_box(time("stream", &two, &|| {
            vec![measure::stream(Kernel::default(), &body)]
        }));
        record(
            "body_bytes",
            body.iter().map(|chunk| chunk.len() as f64).sum(),
        );
    }
    let median = |(name, mut values): (String, Vec<f64>)| {
        values.sort_by(f64::total_cmp);
        (name, values[RUNS / 2].into())
    };
    println!(
        "{}",
        serde_json::Value::Object(figures.into_iter().map(median).collect())
    );
}
