//! Making samples, and scoring answers against their true defectives.

use pyo3::prelude::*;

use super::matrix::SharedMatrix;
use super::pool::run;

use crate::{CountSampler, Encoder, Planter, Score};

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(fresh_seed, module)?)?;
    module.add_function(wrap_pyfunction!(plant, module)?)?;
    module.add_function(wrap_pyfunction!(encode_counts, module)?)?;
    module.add_function(wrap_pyfunction!(score, module)?)
}

#[pyfunction]
fn fresh_seed() -> u64 {
    Planter::fresh_seed()
}

#[derive(FromPyObject)]
enum Defectives {
    Random(u64),
    Given(Vec<u64>),
    Probabilities(Option<f64>, Vec<(u64, f64)>),
}

#[derive(FromPyObject)]
enum Noise {
    Random(u64),
    Given(Vec<usize>),
    Rates(f64, f64),
}

/// Each sample's defectives, every sample's results as bytes of 0 and 1, and each one's wrong
/// tests.
type Samples = (Vec<Vec<u64>>, Vec<u8>, Vec<Vec<usize>>);

#[pyfunction]
fn plant(
    py: Python<'_>,
    matrix: &SharedMatrix,
    count: u64,
    defectives: Defectives,
    noise: Noise,
    seed: u64,
) -> PyResult<Samples> {
    let matrix = matrix.intact()?;
    run(py, Some(1), move |progress| {
        let encoder = Encoder::new(&matrix, seed);
        let encoder = match defectives {
            Defectives::Random(count) => encoder.random(count),
            Defectives::Given(items) => encoder.items(items),
            Defectives::Probabilities(prevalence, priors) => encoder.chances(prevalence, priors),
        };
        let mut encoder = match noise {
            Noise::Random(count) => encoder.errors(count),
            Noise::Given(tests) => encoder.flip(tests),
            Noise::Rates(sensitivity, specificity) => encoder.rates(sensitivity, specificity),
        };
        let (mut items, mut results, mut wrong_tests) = Samples::default();
        for _ in 0..count {
            progress.check()?;
            let sample = encoder.sample()?;
            results.extend(
                sample
                    .outcomes
                    .iter()
                    .map(|result| u8::from(result == Some(true))),
            );
            items.push(sample.items);
            wrong_tests.push(sample.wrong_tests);
        }
        Ok((items, results, wrong_tests))
    })
}

/// Returns the read counts of samples that contain these sets, row after row. `model` has the
/// arguments of [`CountSampler`] in the order of its methods.
#[pyfunction]
fn encode_counts<'py>(
    py: Python<'py>,
    matrix: &SharedMatrix,
    sets: Vec<Vec<u64>>,
    model: [f64; 5],
    seed: u64,
) -> PyResult<Bound<'py, numpy::PyArray1<u32>>> {
    let (matrix, [reads, abundance_spread, depth_spread, noise, stray_share]) =
        (matrix.intact()?, model);
    let counts = run(py, Some(1), move |progress| {
        let mut sampler = CountSampler::new(&matrix, seed)
            .reads(reads)
            .abundance_spread(abundance_spread)
            .depth_spread(depth_spread)
            .noise(noise)
            .stray_share(stray_share);
        sets.iter()
            .map(|items| progress.check().and_then(|()| sampler.sample(items)))
            .collect::<crate::Result<Vec<_>>>()
    })?;
    Ok(numpy::PyArray1::from_vec(py, counts.concat()))
}

/// Whether a sample's answer is exact, its false positives and its false negatives.
type Compared = (bool, Vec<u64>, Vec<u64>);

/// The totals as a dict, and how each answer compares with its truth.
#[pyfunction]
fn score(
    py: Python<'_>,
    samples: Vec<(Option<Vec<u64>>, Vec<u64>)>,
) -> PyResult<(Bound<'_, PyAny>, Vec<Compared>)> {
    let mut score = Score::new();
    let compare = |(answer, truth): (Option<Vec<u64>>, Vec<u64>)| {
        let it = score.add(answer.as_deref(), &truth);
        (it.exact, it.false_positives, it.false_negatives)
    };
    let each = samples.into_iter().map(compare).collect();
    Ok((pythonize::pythonize(py, &score)?, each))
}
