//! Verdicts for Python: as records, and as the columns of a table.

use std::sync::Arc;

use numpy::{Element, PyArray1};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyKeyError;
use pyo3::prelude::*;
use pythonize::pythonize;

use super::method::Method;
use crate::{
    Counts, Decoder, Diagnosis, Lists, Matrix, OutcomeTable, Progress, Record, Spelling, Status,
    Verdict, VerdictTable,
};

/// The data needed to build the record of one sample.
pub struct Decoded {
    pub name: String,
    read: Counts,
    verdict: Verdict,
    diagnosis: Diagnosis,
}

impl Decoded {
    pub fn new(decoder: &Decoder<'_>, name: String, read: Counts, verdict: Verdict) -> Self {
        let diagnosis = decoder.diagnose(&verdict, read).spelled(Spelling::Python);
        Self {
            name,
            read,
            verdict,
            diagnosis,
        }
    }

    pub fn record<'a>(&'a self, matrix: &'a Matrix) -> Record<'a> {
        Record::new(matrix, &self.name, &self.verdict)
            .read(Some(self.read))
            .diagnosis(Some(&self.diagnosis))
    }
}

/// A table of verdicts. Its columns become arrays when they are asked for.
#[pyclass(frozen, module = "poolsift._native")]
pub struct Verdicts {
    table: VerdictTable,
    matrix: Arc<Matrix>,
    /// The inputs needed for a diagnosis. `None` for read counts, which are not diagnosed.
    origin: Option<(Arc<Method>, OutcomeTable)>,
}

impl Verdicts {
    pub fn new(
        table: VerdictTable,
        matrix: Arc<Matrix>,
        origin: Option<(Arc<Method>, OutcomeTable)>,
    ) -> Self {
        Self {
            table,
            matrix,
            origin,
        }
    }

    /// The offsets and the values.
    fn lists<T: Clone, V: Element>(
        &self,
        py: Python<'_>,
        lists: &Lists<T>,
        value: fn(T) -> V,
    ) -> PyResult<Py<PyAny>> {
        let (offsets, values) = lists.clone().into_parts(self.table.len());
        (
            array(py, offsets.into_iter().map(|it| it as i64)),
            array(py, values.into_iter().map(value)),
        )
            .into_py_any(py)
    }
}

fn array<T: Element>(
    py: Python<'_>,
    values: impl IntoIterator<Item = T>,
) -> Bound<'_, PyArray1<T>> {
    PyArray1::from_iter(py, values)
}

#[pymethods]
impl Verdicts {
    /// Returns the status names. The column `status` contains indices into this list.
    #[staticmethod]
    fn statuses() -> Vec<&'static str> {
        Status::ALL
            .iter()
            .map(|it| it.name())
            .chain(["unreadable"])
            .collect()
    }

    /// Returns a column as an array, or as offsets and values if each row is a list.
    fn column(&self, py: Python<'_>, name: &str) -> PyResult<Py<PyAny>> {
        let table = &self.table;
        let index = |status: &Option<Status>| {
            Status::ALL
                .iter()
                .position(|it| Some(*it) == *status)
                .unwrap_or(Status::ALL.len()) as u8
        };
        match name {
            "status" => array(py, table.status.iter().map(index)).into_py_any(py),
            "answered" => PyArray1::from_slice(py, &table.has_defectives).into_py_any(py),
            "complete" => PyArray1::from_slice(py, &table.complete).into_py_any(py),
            "survivors" => PyArray1::from_slice(py, &table.survivors).into_py_any(py),
            "converged" => {
                array(py, table.converged.iter().map(|it| *it == Some(true))).into_py_any(py)
            }
            "defectives" => self.lists(py, &table.defectives, |it| it),
            "certain" => self.lists(py, &table.certain, |it| it),
            "possible" => self.lists(py, &table.possible, |it| it),
            "retest" => self.lists(py, &table.retest, |it| it),
            "contradicted" => self.lists(py, &table.contradicted, |it| it),
            "likeliest" => self.lists(py, &table.likeliest, |it| it),
            "wrong_tests" => self.lists(py, &table.wrong_tests, |it| it as u64),
            "unexplained_tests" => self.lists(py, &table.unexplained_tests, |it| it as u64),
            "probabilities" => self.lists(py, &table.probabilities, |it| it.1),
            "probabilities_items" => self.lists(py, &table.probabilities, |it| it.0),
            "abundance" => self.lists(py, &table.abundance, |it| it.1),
            "abundance_items" => self.lists(py, &table.abundance, |it| it.0),
            _ => Err(PyKeyError::new_err(name.to_owned())),
        }
    }

    /// One sample's record; `None` if it is unreadable.
    fn record<'py>(
        &self,
        py: Python<'py>,
        row: usize,
        name: String,
    ) -> PyResult<Option<Bound<'py, PyAny>>> {
        let Some(verdict) = self.table.get(row) else {
            return Ok(None);
        };
        self.matrix.check_intact()?;
        Ok(Some(match &self.origin {
            None => pythonize(py, &Record::new(&self.matrix, &name, &verdict))?,
            Some((method, outcomes)) => {
                let decoder = method.decoder(&self.matrix, &Progress::new());
                pythonize(
                    py,
                    &Decoded::new(
                        &decoder,
                        name,
                        outcomes.counts(row).unwrap_or_default(),
                        verdict,
                    )
                    .record(&self.matrix),
                )?
            }
        }))
    }

    /// Returns the item, row, certainty (0 means certain), probability and abundance of each call.
    fn by_item(&self, py: Python<'_>) -> PyResult<Py<PyAny>> {
        let calls = py.detach(|| self.table.by_item());
        (
            array(py, calls.iter().map(|it| it.1.item)),
            array(py, calls.iter().map(|it| it.0 as i64)),
            array(py, calls.iter().map(|it| it.1.certainty as u8)),
            array(
                py,
                calls.iter().map(|it| it.1.probability.unwrap_or(f64::NAN)),
            ),
            array(
                py,
                calls.iter().map(|it| it.1.abundance.unwrap_or(f64::NAN)),
            ),
        )
            .into_py_any(py)
    }
}
