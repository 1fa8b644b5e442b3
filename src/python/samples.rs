//! From numbers, words and files to samples, by the rules of the library's reader.

use std::path::PathBuf;

use numpy::PyReadonlyArray2;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};

use super::matrix::Held;
use super::options::outcome_reader;
use super::pool::{run, run_borrowing};
use crate::{OutcomeReader, Outcomes, Result, Sample};

/// A sample as text, or the exception that says why it could not be read.
pub struct Text(Result<String>);

impl Text {
    fn of(outcomes: Result<Outcomes>) -> Self {
        Self(outcomes.map(|outcomes| outcomes.to_string()))
    }
}

impl<'py> IntoPyObject<'py> for Text {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        Ok(match self.0 {
            Ok(text) => PyString::new(py, &text).into_any(),
            Err(error) => PyErr::from(error).into_value(py).into_bound(py).into_any(),
        })
    }
}

/// A sample's name and text.
type Named = (String, Text);

/// The outcomes of `text`, which is `0`, `1` and `?`.
pub fn parse(text: &str) -> Result<Outcomes> {
    Outcomes::from_plain(text.as_bytes()).map_or_else(|| text.parse(), Ok)
}

/// The outcomes of a result for each test.
fn collect(results: impl Iterator<Item = Result<Option<bool>>>) -> Text {
    let placed = |(test, result): (usize, Result<_>)| {
        result.map_err(|error| error.at(format!("test {test}")))
    };
    Text::of(results.enumerate().map(placed).collect())
}

#[pyclass(frozen, module = "poolsift._native")]
pub struct Reader(OutcomeReader);

#[pymethods]
impl Reader {
    #[new]
    fn new(options: &Bound<'_, PyDict>) -> PyResult<Self> {
        let reader = outcome_reader(options)?;
        reader.rule()?;
        Ok(Self(reader))
    }

    /// Checks that `text` is `0`, `1` and `?`.
    #[staticmethod]
    fn text(text: &str) -> Text {
        Text::of(parse(text))
    }

    /// A sample from each row.
    fn numbers(&self, py: Python<'_>, table: PyReadonlyArray2<'_, f64>) -> PyResult<Vec<Text>> {
        let (rule, table) = (self.0.rule()?, table.as_array());
        let sample = |row| collect(table.row(row).iter().map(|&value| rule.number(value)));
        // Handing a small table to another thread would take longer than reading it.
        if table.len() < 1 << 16 {
            return Ok((0..table.nrows()).map(sample).collect());
        }
        run_borrowing(py, Some(1), |progress| {
            (0..table.nrows())
                .map(|row| progress.check().map(|()| sample(row)))
                .collect()
        })
    }

    /// A sample from what a file's cells would say.
    fn words(&self, cells: Vec<String>) -> PyResult<Text> {
        let cells = Vec::from_iter(cells.iter().map(|cell| cell.trim().as_bytes()));
        let place = |test| format!("test {test}");
        let results = self
            .0
            .rule()?
            .cells(&cells, &place, &mut Default::default());
        Ok(Text::of(results.map(Outcomes::from_iter)))
    }

    /// The samples of each file, and the notes on what was assumed.
    fn files(
        &self,
        py: Python<'_>,
        paths: Vec<PathBuf>,
        matrix: &Held,
    ) -> PyResult<(Vec<Vec<Named>>, Vec<String>)> {
        let (reader, matrix) = (self.0.clone(), matrix.intact()?);
        run(py, Some(1), move |progress| {
            let (mut notes, reader) = (Vec::new(), reader.progress(progress));
            let mut take = |mut sample: Sample| {
                notes.append(&mut sample.notes);
                progress
                    .check()
                    .map(|()| (sample.name, Text::of(sample.outcomes)))
            };
            let read = |path| reader.read(path, &matrix).map(&mut take).collect();
            let files = paths.iter().map(read).collect::<Result<_>>()?;
            Ok((files, notes))
        })
    }
}
