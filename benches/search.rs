//! Criterion benchmarks of the search alone, on one thread: `cargo bench --bench search`.
//!
//! An iteration searches a set of samples. A few hard ones take most of the time, so each case
//! keeps the same set from run to run.

use std::time::Duration;

use criterion::measurement::WallTime;
use criterion::{BenchmarkGroup, Criterion, Throughput, criterion_group, criterion_main};
use poolsift::{Algorithm, Decoder, Design, Kernel, Planner, Planter, Simulation};
use rayon::ThreadPoolBuilder;

const SAMPLES: u64 = 100;

/// Measures `pass`, which returns the number of samples recovered and their total search time.
fn measure(
    group: &mut BenchmarkGroup<'_, WallTime>,
    name: String,
    pass: impl Fn() -> (u64, Duration) + Sync,
) {
    let pool = ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    let checked = |_| {
        let (recovered, time) = pass();
        assert!(
            recovered >= SAMPLES * 95 / 100,
            "only {recovered} recovered"
        );
        time
    };
    group
        .throughput(Throughput::Elements(SAMPLES))
        .sample_size(10)
        .warm_up_time(Duration::from_millis(200))
        .measurement_time(Duration::from_secs(1))
        .bench_function(name, |bencher| {
            bencher.iter_custom(|passes| pool.install(|| (0..passes).map(checked).sum()));
        });
}

fn simulate(simulation: &Simulation) -> (u64, Duration) {
    let simulation = simulation.clone().trials(SAMPLES).keep_times(true);
    let point = simulation
        .time_limit(Duration::MAX)
        .run()
        .unwrap()
        .remove(0);
    let seconds = point.seconds.unwrap().mean * point.trials as f64;
    (point.recovered, Duration::from_secs_f64(seconds))
}

fn sizes(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("exact");
    // n as a power of 10, d, tests, wrong tests.
    for (power, d, tests, errors) in [
        (4, 3, 58, 0),
        (6, 10, 229, 0),
        (6, 50, 1177, 0),
        (6, 100, 2300, 0),
        (6, 1000, 23_000, 0),
        (8, 10, 320, 0),
        (8, 10, 305, 0),
        (8, 10, 292, 0),
        (9, 5, 190, 0),
        (9, 5, 162, 0),
        (6, 10, 260, 1),
        (8, 10, 335, 1),
    ] {
        let simulation = Simulation::new(10_u128.pow(power))
            .defectives(&[d])
            .tests(&[tests]);
        let simulation = simulation.errors(errors);
        let name = format!("n=1e{power},d={d},m={tests},E={errors}");
        measure(&mut group, name, || simulate(&simulation));
    }
}

fn kernels(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("exact/n=1e8,d=10,m=298");
    for kernel in Kernel::available() {
        let simulation = Simulation::new(100_000_000)
            .defectives(&[10])
            .tests(&[298])
            .kernel(kernel);
        measure(&mut group, kernel.to_string(), || simulate(&simulation));
    }
}

fn semi_disjunct(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("semi-disjunct/n=1e6,d=10");
    let searches = Algorithm::ALL
        .iter()
        .filter(|&&it| it != Algorithm::Posterior);
    for &algorithm in searches {
        let simulation = Simulation::new(1_000_000)
            .defectives(&[10])
            .designs(&[Design::SemiDisjunct])
            .tests(&[806])
            .algorithms(&[algorithm]);
        measure(&mut group, algorithm.to_string(), || simulate(&simulation));
    }
}

fn unbounded(criterion: &mut Criterion) {
    let (items, d) = (1_000_000, 10);
    let plan = Planner::new(items, d).plan(Design::ConstantWeight).unwrap();
    let matrix = plan.matrix(1).unwrap();
    let decoder = Decoder::new(&matrix).max_defectives(None);
    let pass = || {
        let (mut planter, mut recovered, mut time) = (Planter::new(1, 0), 0, Duration::ZERO);
        for _ in 0..SAMPLES {
            let planted = planter.subset(d, items);
            let verdict = decoder.decode(&matrix.encode(&planted).unwrap()).unwrap();
            recovered += u64::from(verdict.defectives == Some(planted));
            time += verdict.search_time;
        }
        (recovered, time)
    };
    let mut group = criterion.benchmark_group("exact");
    measure(&mut group, "n=1e6,10 defectives,no bound".into(), pass);
}

criterion_group!(benches, sizes, kernels, semi_disjunct, unbounded);
criterion_main!(benches);
