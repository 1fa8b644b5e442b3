//! Planning.

use pyo3::prelude::*;

use super::matrix::Held;
use super::pool::run;
use crate::internals::plan_json;
use crate::{Plan, Planner};

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Planned>()
}

#[pyclass(frozen, name = "Plan", module = "poolsift._native")]
pub struct Planned(Plan);

#[pymethods]
impl Planned {
    #[new]
    fn new(
        py: Python<'_>,
        n: u64,
        d: u64,
        delta: f64,
        design: &str,
        errors: u32,
        tests: Option<usize>,
    ) -> PyResult<Self> {
        let (planner, design) = (Planner::new(n, d).delta(delta), design.parse()?);
        run(py, Some(1), move |_| {
            planner.errors(errors).tests(tests).plan(design).map(Self)
        })
    }

    fn json(&self) -> String {
        plan_json(&self.0).to_string()
    }

    fn matrix(&self, seed: u64) -> PyResult<Held> {
        Ok(self.0.matrix(seed)?.into())
    }
}
