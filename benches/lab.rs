//! Measures how many tests `Planner::best` needs, how long it takes to find the plan, and how often
//! the decoder then recovers sets that the planner never saw.
//!
//!     cargo bench --bench lab [-- targets|sizes|noise]

use std::process::ExitCode;
use std::time::{Duration, Instant};

use poolsift::{Decoder, Design, Plan, Planner, Planter};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use rayon::prelude::*;

/// n, d, and the target number of tests for each of: no limit, pools of 48, pools of 32, delta 0.
const TARGETS: [(u64, u64, [Option<usize>; 4]); 6] = [
    (96, 1, [Some(7), Some(7), Some(8), Some(7)]),
    (96, 2, [Some(19), Some(19), Some(19), Some(25)]),
    (384, 4, [Some(48), Some(48), Some(60), Some(72)]),
    (1000, 2, [Some(27), Some(66), Some(96), Some(49)]),
    (1000, 5, [Some(70), Some(105), Some(125), Some(121)]),
    (10_000, 3, [Some(55), None, None, Some(110)]),
];
const COLUMNS: [(Option<u64>, f64); 4] = [
    (None, 0.01),
    (Some(48), 0.01),
    (Some(32), 0.01),
    (None, 0.0),
];
/// n, d and the pool size.
const SIZES: [(u64, u64, Option<u64>); 8] = [
    (50, 3, Some(10)),
    (200, 10, None),
    (768, 3, Some(64)),
    (2000, 20, Some(48)),
    (5000, 8, None),
    (10_000, 5, Some(32)),
    (10_000, 100, None),
    (100_000, 10, None),
];
/// n, d, the pool size, the sensitivity and the specificity.
const NOISE: [(u64, u64, Option<u64>, f64, f64); 6] = [
    (96, 2, None, 0.98, 0.99),
    (384, 4, Some(48), 0.95, 0.99),
    (1000, 20, None, 0.95, 0.99),
    (10_000, 10, None, 0.9, 0.9),
    (100_000, 50, None, 0.95, 0.95),
    (1_000_000, 10, None, 0.95, 0.95),
];
const TIME: Duration = Duration::from_secs(10);

#[derive(Clone, Copy)]
struct Case {
    items: u64,
    d: u64,
    pool_size: Option<u64>,
    delta: f64,
    rates: Option<(f64, f64)>,
    target: Option<usize>,
}

impl Case {
    fn new(items: u64, d: u64, pool_size: Option<u64>) -> Self {
        Self {
            items,
            d,
            pool_size,
            delta: 0.01,
            rates: None,
            target: None,
        }
    }

    /// Prints a row, and returns whether the plan passes its checks.
    fn run(self) -> poolsift::Result<bool> {
        let mut planner = Planner::new(self.items, self.d).delta(self.delta);
        if let Some((sensitivity, specificity)) = self.rates {
            planner = planner.sensitivity(sensitivity).specificity(specificity);
        }
        let start = Instant::now();
        let plan = planner.max_pool_size(self.pool_size).best()?;
        let time = start.elapsed();

        let trials = match self.rates {
            None => (100_000_000 / self.items).min(50_000),
            Some(_) => (5_000_000 / self.items).clamp(500, 5000),
        };
        let (failures, largest) = self.check(&plan, trials)?;
        // A failure rate of exactly delta would pass this check in 999 of 1,000 runs.
        let expected = self.delta * trials as f64;
        let is_good = failures as f64 <= expected + 3.1 * expected.sqrt()
            && largest <= self.pool_size.or(largest)
            && plan.tests <= self.target.unwrap_or(usize::MAX)
            && time <= TIME;
        let mut all = plan.runners_up.iter().chain([&plan]);
        let code = all.find(|plan| plan.design == Design::ReedSolomon);
        let shown = |number: Option<usize>| number.map_or("-".into(), |n| n.to_string());
        println!(
            "{:>8} {:>4} {:>5} {:>5} {:>6} {:>6} {:>6}  {:<15} {:<12} {:>7.2} {:>7.2}% of {trials}{}",
            self.items,
            self.d,
            shown(self.pool_size.map(|size| size as usize)),
            self.delta,
            shown(self.target),
            plan.tests,
            shown(code.map(|code| code.tests)),
            plan.design,
            format!("{:?}", plan.basis),
            time.as_secs_f64(),
            100.0 - 100.0 * failures as f64 / trials as f64,
            if is_good { "" } else { "  MISSED" },
        );
        Ok(is_good)
    }

    /// Returns the number of decoding failures on a new seed and new sets, and the largest pool.
    fn check(self, plan: &Plan, trials: u64) -> poolsift::Result<(u64, Option<u64>)> {
        let seed = Planter::fresh_seed();
        let matrix = plan.matrix(seed)?;
        let (sensitivity, specificity) = self.rates.unwrap_or((1.0, 1.0));
        let mut decoder = Decoder::new(&matrix);
        if self.rates.is_some() {
            decoder = decoder.sensitivity(sensitivity).specificity(specificity);
        }
        let fails = |trial| -> poolsift::Result<u64> {
            let mut random = Pcg64::seed_from_u64(seed.wrapping_add(trial));
            let mut truth = std::collections::BTreeSet::new();
            while truth.len() < self.d as usize {
                truth.insert(random.random_range(0..self.items));
            }
            let truth = Vec::from_iter(truth);
            let read =
                (matrix.encode(&truth)?).with_noise(sensitivity, specificity, random.random())?;
            Ok(u64::from(decoder.decode(&read)?.defectives != Some(truth)))
        };
        let failures = (0..trials).into_par_iter().map(fails);
        let failures = failures.sum::<poolsift::Result<u64>>()?;
        Ok((failures, matrix.pooling()?.map(|(largest, _)| largest)))
    }
}

fn main() -> poolsift::Result<ExitCode> {
    let targets = TARGETS.iter().flat_map(|&(items, d, targets)| {
        let case = move |((pool_size, delta), target)| Case {
            delta,
            target,
            ..Case::new(items, d, pool_size)
        };
        COLUMNS.into_iter().zip(targets).map(case)
    });
    let sizes = SIZES.map(|(items, d, pool_size)| Case::new(items, d, pool_size));
    let noise = NOISE.map(|(items, d, pool_size, sensitivity, specificity)| Case {
        rates: Some((sensitivity, specificity)),
        ..Case::new(items, d, pool_size)
    });
    let wanted = std::env::args().skip(1).find(|word| !word.starts_with('-'));
    let mut is_good = true;
    for (name, cases) in [
        ("targets", targets.collect()),
        ("sizes", sizes.to_vec()),
        ("noise", noise.to_vec()),
    ] {
        if wanted.as_ref().is_none_or(|wanted| wanted == name) {
            println!(
                "{name}:\n       n    d  pool delta target  tests   code  design          basis        seconds recovered"
            );
            for case in cases {
                is_good &= Case::run(case)?;
            }
        }
    }
    Ok(ExitCode::from(u8::from(!is_good)))
}
