//! The `tree` design on fresh samples: its tests, times and memory, with every answer checked.
//!
//! `cargo bench --bench tree [-- PART...]`, where a part is `sizes`, `fewer`, `neighbours`,
//! `noisy`, `scan` or `bad`.

use std::time::{Duration, Instant};

use poolsift::{Decoder, Design, Matrix, Outcomes, Planner, Planter, Status};

const KEYS: u128 = 1 << 64;

/// Returns the peak memory use of the process, if the system reports it.
fn peak_memory() -> String {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
    let kilobytes = line.and_then(|line| line.split_whitespace().next()?.parse::<u64>().ok());
    kilobytes.map_or("unknown".into(), |size| {
        format!("{} MB", size * 1024 / 1_000_000)
    })
}

fn tree(planner: Planner) -> Matrix {
    let plan = planner.plan(Design::Tree).unwrap();
    plan.matrix(Planter::fresh_seed()).unwrap()
}

/// Decodes samples made by `draw`, prints a row, and returns the median time.
fn row(
    label: &str,
    decoder: &Decoder<'_>,
    samples: usize,
    mut draw: impl FnMut(&mut Planter) -> (Vec<u64>, Outcomes),
) -> Duration {
    let mut planter = Planter::new(Planter::fresh_seed(), 0);
    let (mut times, mut exact, mut tests) = (Vec::new(), 0, 0);
    for _ in 0..samples {
        let (truth, outcomes) = draw(&mut planter);
        let start = Instant::now();
        let verdict = decoder.decode(&outcomes).unwrap();
        times.push(start.elapsed());
        assert!(verdict.certain.iter().all(|item| truth.contains(item)));
        exact += usize::from(verdict.defectives == Some(truth));
        tests = outcomes.tests();
    }
    times.sort();
    let [median, slow] = [50, 99].map(|percent| times[samples * percent / 100]);
    println!(
        "{label:<28} {tests:>6} tests  {exact:>4} of {samples:>4} exact  median {median:>8.2?}  \
         99th percentile {slow:>8.2?}  peak so far {}",
        peak_memory()
    );
    median
}

fn random(label: &str, matrix: &Matrix, samples: usize) -> Duration {
    // With too few tests some searches take minutes. The limit does not apply to a scan.
    let decoder = Decoder::new(matrix).time_limit(Duration::from_secs(3));
    row(label, &decoder, samples, |planter| {
        let truth = planter.subset(matrix.max_defectives().unwrap(), matrix.item_count());
        let outcomes = matrix.encode(&truth).unwrap();
        (truth, outcomes)
    })
}

fn sizes() {
    for (label, items, d, samples) in [
        ("n = 1e6, d = 10", 1_000_000, 10, 5000),
        ("n = 1e10, d = 10", 10_000_000_000, 10, 2000),
        ("n = 2^40, d = 10", 1 << 40, 10, 2000),
        ("n = 2^32, d = 64", 1 << 32, 64, 2000),
        ("n = 2^64, d = 10", KEYS, 10, 2000),
        ("n = 1e12, d = 1,000", 1_000_000_000_000, 1000, 200),
    ] {
        random(label, &tree(Planner::wide(items, d)), samples);
    }
}

/// Measures the time with more and with fewer tests than planned.
fn fewer() {
    for (tests, samples) in [(850, 1000), (780, 500), (740, 100)] {
        let matrix = tree(Planner::wide(KEYS, 10).tests(Some(tests)));
        random("n = 2^64, d = 10", &matrix, samples);
    }
}

fn neighbours() {
    let matrix = tree(Planner::wide(KEYS, 10));
    for stride in [1, 4096] {
        let label = format!("n = 2^64, 10 keys {stride} apart");
        row(&label, &Decoder::new(&matrix), 500, |planter| {
            let first = planter.subset(1, u64::MAX - 9 * stride)[0];
            let truth: Vec<u64> = (0..10).map(|step| first + step * stride).collect();
            let outcomes = matrix.encode(&truth).unwrap();
            (truth, outcomes)
        });
    }
}

fn noisy() {
    let matrix = tree(
        Planner::wide(1 << 40, 10)
            .sensitivity(0.99)
            .specificity(0.99),
    );
    let decoder = Decoder::new(&matrix).sensitivity(0.99).specificity(0.99);
    row("n = 2^40, d = 10, 1% flipped", &decoder, 300, |planter| {
        let truth = planter.subset(10, matrix.item_count());
        let outcomes = matrix.encode(&truth).unwrap();
        let noisy = outcomes.with_noise(0.99, 0.99, Planter::fresh_seed());
        (truth, noisy.unwrap())
    });
}

/// Compares the walk with the fastest scan, that of a seed-only `constant-weight` matrix.
fn scan() {
    let planner = Planner::new(10_000_000_000, 10);
    let scanned = planner
        .plan(Design::ConstantWeight)
        .unwrap()
        .matrix(1)
        .unwrap();
    let scan = random("n = 1e10, scanned", &scanned, 1);
    let walk = random("n = 1e10, walked", &tree(planner), 500);
    println!(
        "the walk is {:.0} times as fast",
        scan.div_duration_f64(walk)
    );
}

fn bad() {
    let matrix = tree(Planner::wide(KEYS, 10));
    let mut planter = Planter::new(Planter::fresh_seed(), 0);
    let tests = matrix.tests() as u64;
    let mut coins: Outcomes = (0..tests).map(|_| false).collect();
    planter.flip(&mut coins, tests / 2);
    let mut planted = |count| matrix.encode(&planter.subset(count, KEYS)).unwrap();
    for (label, outcomes) in [
        ("random bits", coins),
        ("all positive", (0..tests).map(|_| true).collect()),
        ("100 defectives", planted(100)),
        ("11 defectives", planted(11)),
        ("12 defectives", planted(12)),
        ("14 defectives", planted(14)),
    ] {
        let start = Instant::now();
        let status = Decoder::new(&matrix).decode(&outcomes).unwrap().status;
        assert!(matches!(
            status,
            Status::TooMany | Status::Inconsistent | Status::Undecided
        ));
        let (time, peak) = (start.elapsed(), peak_memory());
        println!("{label:<28} {status:<12}  {time:>8.2?}  peak so far {peak}");
    }
}

fn main() {
    let chosen: Vec<String> = std::env::args()
        .skip(1)
        .filter(|word| !word.starts_with('-'))
        .collect();
    let parts: [(&str, fn()); 6] = [
        ("sizes", sizes),
        ("neighbours", neighbours),
        ("noisy", noisy),
        ("scan", scan),
        ("fewer", fewer),
        ("bad", bad),
    ];
    for (name, part) in parts {
        if chosen.is_empty() || chosen.iter().any(|word| word == name) {
            part();
        }
    }
}
