//! Simulating success rates.

use std::time::Duration;

use pyo3::prelude::*;

use super::pool::run;
use crate::{Algorithm, Design, Result, Simulation};

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(simulate, module)?)
}

/// The points as dicts, and the notes.
#[pyfunction]
#[allow(clippy::too_many_arguments)]
fn simulate<'py>(
    py: Python<'py>,
    n: u128,
    d: Vec<u64>,
    designs: Vec<String>,
    algorithms: Vec<String>,
    tests: Vec<usize>,
    trials: u64,
    seed: u64,
    delta: f64,
    errors: u32,
    density: Option<f64>,
    max_pool_size: Option<u64>,
    max_pools_per_item: Option<usize>,
    sensitivity: Option<f64>,
    specificity: Option<f64>,
    prevalence: Option<f64>,
    priors: Vec<(u64, f64)>,
    time_limit: f64,
    times: bool,
    real_matrices: bool,
    threads: Option<usize>,
) -> PyResult<Bound<'py, PyAny>> {
    let (best, named): (Vec<_>, Vec<_>) = designs.iter().partition(|name| *name == "best");
    let designs: Result<Vec<Design>> = named.iter().map(|name| name.parse()).collect();
    let algorithms: Result<Vec<Algorithm>> = algorithms.iter().map(|name| name.parse()).collect();
    let mut simulation = Simulation::new(n)
        .defectives(&d)
        .designs(&designs?)
        .best(!best.is_empty())
        .max_pool_size(max_pool_size)
        .max_pools_per_item(max_pools_per_item)
        .algorithms(&algorithms?)
        .tests(&tests)
        .trials(trials)
        .seed(seed)
        .delta(delta)
        .errors(errors)
        .density(density)
        .priors(priors)
        .time_limit(Duration::try_from_secs_f64(time_limit).unwrap_or(Duration::MAX))
        .keep_times(times)
        .real_matrices(real_matrices);
    if let Some(sensitivity) = sensitivity {
        simulation = simulation.sensitivity(sensitivity);
    }
    if let Some(specificity) = specificity {
        simulation = simulation.specificity(specificity);
    }
    if let Some(prevalence) = prevalence {
        simulation = simulation.prevalence(prevalence);
    }
    let notes = simulation.notes();
    let points = run(py, threads, move |progress| {
        simulation.progress(progress).run()
    })?;
    Ok(pythonize::pythonize(py, &(points, notes))?)
}
