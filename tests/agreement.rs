//! Random cases against brute force, across designs, kernels, thread counts, stored and seed-only
//! matrices, and single samples, batches, tables and ranges.
//! `POOLSIFT_CASES` sets how many.

// Python's extension cannot be linked into a test, so this plain part of it is tested here.
mod counts;
#[path = "../src/python/dense.rs"]
mod dense;
mod oracle;
mod posterior;

use oracle::{Case, Expected};
use poolsift::{
    Decoder, Design, ErrorKind, Kernel, Matrix, MatrixReader, MatrixWriter, OutcomeTable, Outcomes,
    Planner, Planter, Progress, Survivors, Verdict,
};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

/// Brute force over more survivors than this takes too long.
const MAX_SURVIVORS: usize = 24;
/// Enough for a batch to share a pass.
const SAMPLES: usize = 80;

fn pick<T: Copy>(rng: &mut Pcg64, choices: &[T]) -> T {
    choices[rng.random_range(0..choices.len())]
}

/// The same matrix as a seed, mapped and loaded.
fn forms(seeded: Matrix) -> [Matrix; 3] {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("m.gtm");
    MatrixWriter::new().write(&seeded, &path).unwrap();
    let open = |map| MatrixReader::new().mmap(map).read(&path).unwrap().0;
    [seeded, open(true), open(false)]
}

/// Outcomes of up to d + 1 defectives, with missing results and up to E + 1 wrong ones.
fn sample(rng: &mut Pcg64, matrix: &Matrix, d: u64, errors: u32) -> Outcomes {
    let mut planter = Planter::new(rng.random(), 0);
    let planted = planter.subset(rng.random_range(0..=d + 1), matrix.items());
    let wrong = rng.random_range(0..=errors) + u32::from(rng.random_ratio(1, 8));
    let wrong = planter.subset(wrong.into(), matrix.tests() as u64);
    let missing = pick(rng, &[0.0, 0.0, 0.1]);
    let mut outcomes = matrix.encode(&planted).unwrap();
    wrong.iter().for_each(|&test| outcomes.flip(test as usize));
    outcomes
        .iter()
        .map(|result| result.filter(|_| !rng.random_bool(missing)))
        .collect()
}

fn in_batch(decoder: &Decoder<'_>, samples: &[Outcomes], _: u64) -> Vec<Verdict> {
    let (samples, mut verdicts) = (samples.iter().map(|s| ((), Ok(s.clone()))), Vec::new());
    let emit = |(), verdict: poolsift::Result<_>| verdict.map(|verdict| verdicts.push(verdict));
    decoder.decode_batch(samples, emit).unwrap();
    verdicts
}

fn in_table(decoder: &Decoder<'_>, samples: &[Outcomes], _: u64) -> Vec<Verdict> {
    // The second copy of each sample is answered from the memo, where there is one.
    let mut table = OutcomeTable::new(samples.first().map_or(1, Outcomes::tests));
    for sample in samples.iter().chain(samples) {
        table.push(sample).unwrap();
    }
    if samples.is_empty() {
        return Vec::new();
    }
    let full = decoder.decode_table(&table).unwrap();
    let brief = decoder
        .clone()
        .answers_only(true)
        .decode_table(&table)
        .unwrap();
    assert_eq!(
        (&brief.status, &brief.has_defectives),
        (&full.status, &full.has_defectives)
    );
    assert_eq!(brief.defectives, full.defectives);
    let verdict = |row| {
        let [first, second] = [row, samples.len() + row].map(|row| full.get(row).unwrap());
        assert_eq!(Expected::from(&first), Expected::from(&second));
        second
    };
    (0..samples.len()).map(verdict).collect()
}

fn singly(decoder: &Decoder<'_>, samples: &[Outcomes], _: u64) -> Vec<Verdict> {
    samples
        .iter()
        .map(|sample| decoder.decode(sample).unwrap())
        .collect()
}

fn in_ranges(decoder: &Decoder<'_>, samples: &[Outcomes], items: u64) -> Vec<Verdict> {
    let later = decoder.eliminate_batch(samples, items / 7..items).unwrap();
    let conclude = |(sample, later): (&Outcomes, Survivors)| {
        let sent = decoder.eliminate(sample, 0..items / 7).unwrap().to_bytes();
        decoder
            .conclude(sample, [later, Survivors::from_bytes(&sent).unwrap()])
            .unwrap()
    };
    samples.iter().zip(later).map(conclude).collect()
}

/// Checks the samples of one random matrix, and returns their verdicts.
fn check_a_matrix(seed: u64, pools: &[rayon::ThreadPool]) -> Vec<Expected> {
    let rng = &mut Pcg64::seed_from_u64(seed);
    let items = pick(rng, &[2, 9, 17, 33, 64, 128, 1024, 4096, 5120]) + rng.random_range(0..3) - 1;
    let (d, errors) = (rng.random_range(1..=4), pick(rng, &[0, 0, 1, 2]));
    let tests = (items as f64).log2().max(1.0) * (d + 1) as f64 * rng.random_range(0.7..3.0);
    let planner = Planner::new(items, d).tests(Some(tests as usize + 8 * errors as usize));
    let matrices = forms(
        planner
            .plan(pick(rng, Design::ALL))
            .unwrap()
            .matrix(seed)
            .unwrap(),
    );

    let mut matrix = vec![Vec::new(); matrices[0].tests()];
    for item in 0..items {
        for (row, entry) in matrix
            .iter_mut()
            .zip(matrices[0].encode(&[item]).unwrap().iter())
        {
            row.push(entry == Some(true));
        }
    }
    let max_defectives = Some(d).filter(|_| items > 10 || rng.random());
    let mut case = Case {
        matrix,
        outcomes: Vec::new(),
        max_defectives,
        errors,
    };
    let (mut samples, mut expected) = (Vec::new(), Vec::new());
    for _ in 0..2 * SAMPLES {
        let mut sample = sample(rng, &matrices[0], d, errors);
        case.matrix.truncate(sample.tests());
        case.outcomes = sample.iter().collect();
        let survivors = case.survivors();
        if samples.len() < SAMPLES && survivors.len() <= MAX_SURVIVORS {
            // For the oracle, a retest is a row of the identity under the matrix.
            for _ in 0..pick(rng, &[0, 0, 0, 0, 1, 3]) {
                let other = rng.random_range(0..items);
                let (item, is_positive) = (
                    pick(rng, &[&survivors[..], &[other]].concat()),
                    rng.random(),
                );
                sample.add_retest(item, is_positive);
                case.matrix.push((0..items).map(|it| it == item).collect());
                case.outcomes.push(Some(is_positive));
            }
            samples.push(sample);
            expected.push(case.decode());
        }
    }

    for matrix in &matrices {
        for way in [singly, in_batch, in_table, in_ranges] {
            let kernel = pick(rng, &Kernel::available());
            let decoder = Decoder::new(matrix)
                .max_defectives(max_defectives)
                .errors(errors)
                .kernel(kernel);
            let pool = &pools[rng.random_range(0..pools.len())];
            let verdicts = pool.install(|| way(&decoder, &samples, items));
            assert!(
                verdicts.iter().all(|verdict| verdict.complete),
                "seed {seed}"
            );
            let found: Vec<_> = verdicts.iter().map(Expected::from).collect();
            assert_eq!(found, expected, "seed {seed}, {matrix:?}, {kernel}");
        }
    }
    expected
}

#[test]
fn random_cases_agree_with_brute_force() {
    let cases = std::env::var("POOLSIFT_CASES").map_or(1500, |cases| cases.parse().unwrap());
    let pool = |threads| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
    };
    let pools = [1, 2, 3, 8].map(pool);
    let verdicts = (0..).flat_map(|seed| check_a_matrix(seed, &pools));
    let statuses: std::collections::HashSet<_> = verdicts.take(cases).map(|v| v.status).collect();
    assert_eq!(statuses.len(), 5, "{statuses:?}");
}

#[test]
fn survivors_that_do_not_belong_together_are_refused() {
    let plan = Planner::new(1000, 2).plan(Design::default()).unwrap();
    let [matrix, other] = [1, 2].map(|seed| plan.matrix(seed).unwrap());
    let (decoder, sample) = (Decoder::new(&matrix), matrix.encode(&[5, 700]).unwrap());
    let first = decoder.eliminate(&sample, 0..500).unwrap();
    for (second, problem) in [
        (
            decoder.eliminate(&sample, 501..1000),
            "start at item 500, found 501",
        ),
        (
            decoder.eliminate(&sample, 499..1000),
            "start at item 500, found 499",
        ),
        (decoder.eliminate(&sample, 500..999), "start at item 999"),
        (
            Decoder::new(&other).eliminate(&sample, 500..1000),
            "another matrix",
        ),
        (
            decoder.clone().errors(1).eliminate(&sample, 500..1000),
            "other outcomes or errors",
        ),
        (
            decoder.eliminate(&matrix.encode(&[5]).unwrap(), 500..1000),
            "other outcomes",
        ),
    ] {
        let error = decoder
            .conclude(&sample, [first.clone(), second.unwrap()])
            .unwrap_err();
        assert!(error.to_string().contains(problem), "{error}");
    }
    assert!(decoder.eliminate(&sample, 0..1001).is_err());

    let bytes = first.to_bytes();
    for at in 0..bytes.len() {
        let mut flipped = bytes.clone();
        flipped[at] ^= 4;
        for damaged in [&flipped, &bytes[..at]] {
            assert_eq!(
                Survivors::from_bytes(damaged).unwrap_err().kind(),
                ErrorKind::Damaged
            );
        }
    }
}
