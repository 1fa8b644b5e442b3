//! Planning designs, and writing pipetting sheets.

use std::path::PathBuf;

use pyo3::prelude::*;
use pythonize::pythonize;

use super::matrix::SharedMatrix;
use super::pool::run;
use crate::{Plan, Planner, Plate, SheetWriter, Spelling};

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(read_names, module)?)?;
    module.add_function(wrap_pyfunction!(sheet, module)?)?;
    module.add_class::<Planned>()
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct PlanArguments {
    n: u128,
    d: u64,
    prevalence: Option<f64>,
    delta: f64,
    errors: u32,
    tests: Option<usize>,
    max_pool_size: Option<u64>,
    max_pools_per_item: Option<usize>,
    sensitivity: Option<f64>,
    specificity: Option<f64>,
}

#[pyclass(frozen, name = "Plan", module = "poolsift._native")]
pub struct Planned(Plan);

#[pymethods]
impl Planned {
    #[new]
    fn new(
        py: Python<'_>,
        given: PlanArguments,
        design: Option<&str>,
        threads: Option<usize>,
    ) -> PyResult<Self> {
        let planner = match given.prevalence {
            Some(prevalence) => Planner::for_prevalence(given.n, prevalence),
            None => Planner::wide(given.n, given.d),
        };
        let planner = (given.sensitivity.into_iter()).fold(planner, Planner::sensitivity);
        let planner = (given.specificity.into_iter()).fold(planner, Planner::specificity);
        let planner = planner
            .delta(given.delta)
            .errors(given.errors)
            .tests(given.tests)
            .max_pool_size(given.max_pool_size)
            .max_pools_per_item(given.max_pools_per_item);
        let design = match design {
            Some("best") => None,
            Some(name) => Some(name.parse()?),
            None => planner.default_design(),
        };
        run(py, threads, move |progress| {
            planner
                .progress(progress)
                .plan_or_best(design)
                .map(|plan| Self(plan.spelled(Spelling::Python)))
        })
    }

    fn fields<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        Ok(pythonize(py, &self.0)?)
    }

    fn matrix(
        &self,
        py: Python<'_>,
        seed: u64,
        names: Option<Vec<String>>,
        plate: Option<&str>,
    ) -> PyResult<SharedMatrix> {
        let plate: Option<Plate> = plate.map(str::parse).transpose()?;
        let matrix = py.detach(|| self.0.matrix(seed))?;
        if matrix.is_seed_only() && names.is_none() && plate.is_none() {
            return Ok(matrix.into());
        }
        Ok(plate.unwrap_or_default().label(matrix, names)?.into())
    }
}

/// Returns the names and the notes.
#[pyfunction]
fn read_names(py: Python<'_>, path: PathBuf) -> PyResult<(Vec<String>, Vec<String>)> {
    run(py, Some(1), move |_| crate::read_names(path))
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct SheetArguments {
    outputs: Vec<PathBuf>,
    results_template: Option<PathBuf>,
    plate: Option<String>,
    by_column: bool,
    volume: f64,
    table: String,
    robot: Option<String>,
    labware: Option<(String, String)>,
    bom: bool,
    one_based: bool,
    force: bool,
}

/// Returns the summary as a dict, and the notes.
#[pyfunction]
fn sheet<'py>(
    py: Python<'py>,
    matrix: &SharedMatrix,
    layout: SheetArguments,
) -> PyResult<(Bound<'py, PyAny>, Vec<String>)> {
    let writer = SheetWriter::new()
        .plate(layout.plate.as_deref().map(str::parse).transpose()?)
        .by_column(layout.by_column)
        .volume(layout.volume)
        .table(layout.table.parse()?)
        .one_based(layout.one_based)
        .robot(layout.robot.as_deref().map(str::parse).transpose()?)
        .bom(layout.bom)
        .overwrite(layout.force);
    let writer = layout
        .labware
        .iter()
        .fold(writer, |writer, (samples, pools)| {
            writer.labware(samples, pools)
        });
    let writer = layout.outputs.iter().fold(writer, SheetWriter::output);
    let writer = (layout.results_template.iter()).fold(writer, SheetWriter::results_template);
    let matrix = matrix.intact()?;
    let summary = run(py, None, move |progress| {
        writer.progress(progress).write(&matrix)
    })?;
    Ok((pythonize(py, &summary)?, summary.notes))
}
