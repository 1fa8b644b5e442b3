//! Measures the accuracy and the speed of probabilities under noise, on planted defectives.
//!
//! `cargo bench --bench posterior -- [exact|quality|misstated|scale] [SEED]` prints the tables of
//! `docs/probabilities.md`, and fails if an answer is worse than that page promises. `race` prints
//! samples, answers and times for `scripts/race_baseline.py` instead.

#[path = "../tests/posterior/brute.rs"]
mod brute;

use std::time::Instant;

use poolsift::{Decoder, Design, Error, Matrix, MatrixWriter, Outcomes, Planner, Planter, Verdict};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use serde_json::json;

/// Sensitivity and specificity.
type Rates = (f64, f64);

const ASSAY: Rates = (0.95, 0.99);
/// The items, prevalence, tests and number of samples. The slow baseline gets 1/5 of the samples.
const SETTINGS: [(u64, f64, usize, usize); 5] = [
    (384, 0.01, 48, 8000),
    (1000, 0.02, 250, 2000),
    (1500, 0.02, 375, 1500),
    (10_000, 0.01, 1500, 300),
    (100_000, 0.0005, 1500, 30),
];

struct Sample {
    truth: Vec<u64>,
    outcomes: Outcomes,
}

fn constant_weight(items: u64, d: u64, tests: usize) -> Matrix {
    let planner = Planner::new(items, d).tests(Some(tests));
    let plan = planner.plan(Design::ConstantWeight).unwrap();
    plan.matrix(1).unwrap()
}

impl Sample {
    fn new(matrix: &Matrix, truth: Vec<u64>, rates: Rates, random: &mut Pcg64) -> Self {
        let exact = matrix.encode(&truth).unwrap();
        let outcomes = exact.with_noise(rates.0, rates.1, random.random()).unwrap();
        Self { truth, outcomes }
    }
}

/// A matrix, and samples in which each item is defective independently.
fn setting(at: usize, seed: u64) -> (Matrix, f64, Vec<Sample>) {
    let (items, prevalence, tests, count) = SETTINGS[at];
    let matrix = constant_weight(items, (items as f64 * prevalence).round() as u64, tests);
    let random = &mut Pcg64::seed_from_u64(seed);
    let sample = |_| {
        let truth = (0..items)
            .filter(|_| random.random_bool(prevalence))
            .collect();
        Sample::new(&matrix, truth, ASSAY, random)
    };
    let samples = (0..count).map(sample).collect();
    (matrix, prevalence, samples)
}

/// Returns the verdicts of a batch and the time that it took, in seconds.
fn decode(decoder: Decoder<'_>, rates: Rates, samples: &[Sample]) -> (Vec<Verdict>, f64) {
    let decoder = decoder.sensitivity(rates.0).specificity(rates.1);
    let stream = samples.iter().map(|one| ((), Ok(one.outcomes.clone())));
    let (mut verdicts, start) = (Vec::new(), Instant::now());
    let keep = |(), verdict: Result<Verdict, Error>| verdict.map(|one| verdicts.push(one));
    decoder.decode_batch(stream, keep).unwrap();
    (verdicts, start.elapsed().as_secs_f64())
}

/// Sums over the samples.
#[derive(Default)]
struct Score {
    samples: f64,
    exact_sets: f64,
    /// The squared errors of all the items' probabilities.
    brier: f64,
    /// The number of probabilities above 0.99, and how many of those items are defective.
    sure: f64,
    sure_right: f64,
    converged: f64,
    left_out: f64,
    seconds: f64,
}

impl Score {
    fn of(decoder: Decoder<'_>, rates: Rates, samples: &[Sample]) -> Self {
        let (mut score, verdicts) = (Self::default(), decode(decoder, rates, samples));
        for (sample, verdict) in samples.iter().zip(&verdicts.0) {
            score.count(&sample.truth, verdict);
        }
        score.seconds = verdicts.1;
        score
    }

    fn count(&mut self, truth: &[u64], verdict: &Verdict) {
        self.samples += 1.0;
        self.exact_sets += f64::from(verdict.defectives.as_deref() == Some(truth));
        self.converged += f64::from(verdict.converged == Some(true));
        self.left_out += verdict.left_out.unwrap_or(1.0);
        // Start as if every probability were 0, then correct the error of each listed item.
        self.brier += truth.len() as f64;
        for &(item, chance) in &verdict.probabilities {
            let defective = f64::from(truth.binary_search(&item).is_ok());
            self.brier += chance * (chance - 2.0 * defective);
            if chance > 0.99 {
                self.sure += 1.0;
                self.sure_right += defective;
            }
        }
    }

    fn print(self, label: &str) -> Self {
        println!(
            "| {label} | {} | {:.1}% | {:.3} | {:.2}% of {} | {:.1}% | {:.2} ms |",
            self.samples,
            100.0 * self.exact_sets / self.samples,
            self.brier / self.samples,
            100.0 * self.sure_right / self.sure,
            self.sure,
            100.0 * self.converged / self.samples,
            1e3 * self.seconds / self.samples,
        );
        self
    }
}

fn heading(first: &str) {
    println!(
        "\n| {first} | samples | exact sets | Brier | calls above 0.99 right | converged | a sample |"
    );
    println!("|---|---|---|---|---|---|---|");
}

fn exact(seed: u64) {
    let (random, cases) = (&mut Pcg64::seed_from_u64(seed), 100);
    let errors = (0..cases).map(|case| brute::Case::random(18 + case % 5, random).error());
    let worst = errors.max_by(f64::total_cmp).unwrap();
    println!("\n{cases} arbitrary cases of 18 to 22 items: within {worst:.4} of brute force");
    assert!(worst <= 0.01, "not exact");
}

fn quality(seed: u64) {
    heading("n, prevalence, tests");
    for at in 0..SETTINGS.len() {
        let (matrix, prevalence, samples) = setting(at, seed);
        let label = format!("{}, {prevalence}, {}", matrix.items(), matrix.tests());
        let decoder = Decoder::new(&matrix).prevalence(prevalence);
        let score = Score::of(decoder, ASSAY, &samples).print(&label);
        assert!(score.sure_right >= 0.99 * score.sure, "overconfident");
    }
}

/// Decodes the same samples with error rates or a prevalence of half or twice the true value.
fn misstated(seed: u64) {
    for at in 0..2 {
        let (matrix, prevalence, samples) = setting(at, seed);
        heading(&format!("stated, at n = {}", matrix.items()));
        let decoder = |factor: f64| Decoder::new(&matrix).prevalence(prevalence * factor);
        let errors = |factor: f64| {
            (
                1.0 - (1.0 - ASSAY.0) * factor,
                1.0 - (1.0 - ASSAY.1) * factor,
            )
        };
        for (label, decoder, rates) in [
            ("the truth", decoder(1.0), ASSAY),
            ("half the errors", decoder(1.0), errors(0.5)),
            ("twice the errors", decoder(1.0), errors(2.0)),
            ("half the prevalence", decoder(0.5), ASSAY),
            ("twice the prevalence", decoder(2.0), ASSAY),
            (
                "no prevalence",
                Decoder::new(&matrix).max_defectives(None),
                ASSAY,
            ),
        ] {
            Score::of(decoder, rates, &samples[..samples.len() / 2]).print(label);
        }
    }
}

/// A stored matrix of 2.5 GB in the temporary folder, with 2% of the outcomes flipped.
fn scale(seed: u64) {
    let (items, d, rates) = (1 << 25, 10, (0.98, 0.98));
    let folder = tempfile::tempdir().unwrap();
    let (path, seeded) = (
        folder.path().join("scale.gtm"),
        constant_weight(items, d, 600),
    );
    MatrixWriter::new().write(&seeded, &path).unwrap();
    let matrix = Matrix::open(&path).unwrap();
    let (mut planter, random) = (Planter::new(seed, 0), &mut Pcg64::seed_from_u64(seed));
    let sample = |_| Sample::new(&seeded, planter.subset(d, items), rates, random);
    let samples: Vec<_> = (0..200).map(sample).collect();
    heading("n, d, tests");
    let score = Score::of(Decoder::new(&matrix), rates, &samples).print("2^25, 10, 600");
    let verdict = decode(Decoder::new(&matrix), rates, &samples[..1])
        .0
        .remove(0);
    println!(
        "\n{:.0e} left out on average; one sample alone: {} listed in {:.0?}, weighed in {:.1?}",
        score.left_out / score.samples,
        verdict.survivors,
        verdict.eliminate_time,
        verdict.search_time,
    );
    assert!(score.exact_sets >= 0.95 * score.samples, "too few sets");
}

/// Prints a line of JSON for each setting.
fn race(seed: u64) {
    let one_thread = rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .build()
        .unwrap();
    for at in 0..SETTINGS.len() {
        let (matrix, prevalence, mut samples) = setting(at, seed);
        let (all, count) = (samples.len() as f64, samples.len() / 5);
        let run = || {
            let (mut verdicts, seconds) = decode(
                Decoder::new(&matrix).prevalence(prevalence),
                ASSAY,
                &samples,
            );
            let lists = verdicts.drain(..count).map(|verdict| verdict.probabilities);
            (lists.collect::<Vec<_>>(), seconds * count as f64 / all)
        };
        let (together, alone) = (run(), one_thread.install(run));
        assert!(together.0 == alone.0, "the threads changed an answer");
        samples.truncate(count);
        let column = |item| {
            let outcomes = matrix.encode(&[item]).unwrap();
            let held = (0..).zip(outcomes.iter()).filter(|one| one.1 == Some(true));
            held.map(|(test, _)| test).collect::<Vec<u32>>()
        };
        let line = json!({
            "tests": matrix.tests(),
            "columns": (0..matrix.items()).map(column).collect::<Vec<_>>(),
            "prevalence": prevalence,
            "sensitivity": ASSAY.0,
            "specificity": ASSAY.1,
            "truths": samples.iter().map(|one| &one.truth).collect::<Vec<_>>(),
            "outcomes": samples.iter().map(|one| one.outcomes.to_string()).collect::<Vec<_>>(),
            "probabilities": together.0,
            "threads": rayon::current_num_threads(),
            "seconds": together.1,
            "seconds_on_one_thread": alone.1,
        });
        println!("{line}");
    }
}

fn main() {
    let words: Vec<String> = std::env::args().skip(1).collect();
    let seed = words.iter().find_map(|word| word.parse().ok());
    let seed = seed.unwrap_or_else(Planter::fresh_seed);
    println!("seed {seed}, {} threads", rayon::current_num_threads());
    let named = |name: &str| words.iter().any(|word| word == name);
    if named("race") {
        return race(seed);
    }
    let tables = [
        ("exact", exact as fn(u64)),
        ("quality", quality),
        ("misstated", misstated),
        ("scale", scale),
    ];
    let all = !tables.iter().any(|(name, _)| named(name));
    for (name, table) in tables {
        if all || named(name) {
            table(seed);
        }
    }
}
