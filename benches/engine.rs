//! Criterion benchmarks of generation, elimination and batches: `cargo bench --bench engine`.

use criterion::{BatchSize, Criterion, Throughput, criterion_group, criterion_main};
use poolsift::Planter;
use poolsift::internals::measure;
use poolsift::{Decoder, Design, Kernel, Matrix, MatrixWriter, Outcomes, Planner};

const ITEMS: u64 = 1 << 23;
const DEFECTIVES: u64 = 10;

fn seeded(design: Design) -> Matrix {
    Planner::new(ITEMS, DEFECTIVES)
        .plan(design)
        .unwrap()
        .matrix(1)
        .unwrap()
}

fn stored(seeded: &Matrix, folder: &tempfile::TempDir) -> Matrix {
    let path = folder.path().join("matrix.gtm");
    MatrixWriter::new()
        .overwrite(true)
        .write(seeded, &path)
        .unwrap();
    Matrix::open(path).unwrap()
}

fn plant(matrix: &Matrix) -> (Vec<u64>, Outcomes) {
    let planted = Planter::new(Planter::fresh_seed(), 0).subset(DEFECTIVES, ITEMS);
    let outcomes = matrix.encode(&planted).unwrap();
    (planted, outcomes)
}

fn eliminate(criterion: &mut Criterion) {
    let folder = tempfile::tempdir().unwrap();
    for design in [Design::ConstantWeight, Design::SemiDisjunct, Design::Rrsd] {
        let seeded = seeded(design);
        let mut group = criterion.benchmark_group(format!("eliminate/{design}"));
        group
            .throughput(Throughput::Elements(ITEMS))
            .sample_size(20);
        for (form, matrix) in [
            ("stored", &stored(&seeded, &folder)),
            ("seed-only", &seeded),
        ] {
            for (kernel, errors) in Kernel::available()
                .into_iter()
                .flat_map(|kernel| [(kernel, 0), (kernel, 1)])
            {
                let decoder = Decoder::new(matrix).kernel(kernel).errors(errors);
                let run = |(planted, outcomes): (Vec<u64>, Outcomes)| {
                    let survivors = measure::sweep(&decoder, &outcomes, false)
                        .unwrap()
                        .survivors;
                    assert!(
                        planted
                            .iter()
                            .all(|item| survivors.binary_search(item).is_ok())
                    );
                };
                group.bench_function(format!("{form}/{kernel}/errors={errors}"), |bencher| {
                    bencher.iter_batched(|| plant(matrix), run, BatchSize::SmallInput);
                });
            }
        }
    }
}

fn batch(criterion: &mut Criterion) {
    let folder = tempfile::tempdir().unwrap();
    let matrix = stored(&seeded(Design::SemiDisjunct), &folder);
    let mut group = criterion.benchmark_group("batch");
    for count in [16, 64, 512] {
        let run = |samples: Vec<(Vec<u64>, Outcomes)>| {
            let samples = samples
                .into_iter()
                .map(|(planted, outcomes)| (planted, Ok(outcomes)));
            let check = |planted, verdict: poolsift::Result<poolsift::Verdict>| {
                verdict.map(|verdict| assert_eq!(verdict.defectives, Some(planted)))
            };
            Decoder::new(&matrix).decode_batch(samples, check).unwrap();
        };
        group
            .throughput(Throughput::Elements(count))
            .sample_size(10);
        group.bench_function(count.to_string(), |bencher| {
            bencher.iter_batched(
                || (0..count).map(|_| plant(&matrix)).collect(),
                run,
                BatchSize::SmallInput,
            );
        });
    }
}

fn generate(criterion: &mut Criterion) {
    let folder = tempfile::tempdir().unwrap();
    let mut group = criterion.benchmark_group("generate");
    for design in [Design::ConstantWeight, Design::SemiDisjunct] {
        let seeded = seeded(design);
        group
            .throughput(Throughput::Bytes(ITEMS * seeded.tests().div_ceil(8) as u64))
            .sample_size(10);
        group.bench_function(design.name(), |bencher| {
            bencher.iter(|| stored(&seeded, &folder))
        });
    }
}

criterion_group!(benches, eliminate, batch, generate);
criterion_main!(benches);
