//! Opening, making and saving matrices.

use std::borrow::Cow;
use std::path::PathBuf;
use std::sync::Arc;

use numpy::{PyArray1, PyReadonlyArray1, PyReadonlyArray2, PyReadonlyArray3, PyReadwriteArray2};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use pythonize::pythonize;

use super::arrays::{self, Compressed};
use super::options::{matrix_reader, outcome_reader};
use super::pool::{run, run_borrowing};

use crate::{
    Grid, Lookup, Matrix, MatrixWriter, Result, read_items, read_plate_grid, read_priors,
    read_truth,
};

/// A matrix owned by Python. It is shared, because work abandoned after Ctrl-C may still use it.
#[pyclass(frozen, name = "Matrix", module = "poolsift._native")]
pub struct SharedMatrix(Arc<Matrix>);

impl From<Matrix> for SharedMatrix {
    fn from(matrix: Matrix) -> Self {
        Self(Arc::new(matrix))
    }
}

impl SharedMatrix {
    /// Returns the matrix, or fails if its file has been truncated. The mapping's signal handler
    /// would catch that too, but Python code such as `faulthandler.enable` can replace the handler.
    pub fn intact(&self) -> Result<Arc<Matrix>> {
        self.0.check_intact().map(|()| self.0.clone())
    }

    /// Returns the matrix without that check, for code that does not read its entries or names.
    pub fn outline(&self) -> &Matrix {
        &self.0
    }
}

/// The names of the items and those of the tests.
type BothNames = (Option<Vec<String>>, Option<Vec<String>>);

#[derive(FromPyObject)]
enum Axis {
    Range(String),
    Pools(Vec<String>),
}

/// Finds the items or the tests of a matrix by name.
#[pyclass(frozen, module = "poolsift._native")]
pub struct Names(Lookup);

#[pymethods]
impl Names {
    fn find(&self, word: &str) -> Option<u64> {
        self.0.find(word).ok()
    }
}

#[pymethods]
impl SharedMatrix {
    /// Returns the matrix and the notes. The number of `tests`, or a file of `outcomes` with the
    /// options for reading it, helps to determine the layout.
    #[staticmethod]
    fn open(
        py: Python<'_>,
        path: PathBuf,
        options: &Bound<'_, PyDict>,
        tests: Option<usize>,
        outcomes: Option<(PathBuf, Bound<'_, PyDict>)>,
    ) -> PyResult<(Self, Vec<String>)> {
        let reader = matrix_reader(options)?.tests(tests);
        let outcomes = outcomes
            .map(|(path, options)| outcome_reader(&options).map(|how| (path, how)))
            .transpose()?;
        run(py, Some(1), move |progress| {
            let reader = reader.progress(progress);
            let (matrix, notes) = match outcomes {
                None => reader.read(path)?,
                Some((outcomes, how)) => {
                    let (matrix, notes, _) = reader.read_for(path, outcomes, &how)?;
                    (matrix, notes)
                }
            };
            Ok((matrix.into(), notes))
        })
    }

    #[staticmethod]
    fn from_dense(
        py: Python<'_>,
        array: PyReadonlyArray3<'_, u8>,
        dtype: &str,
        names: BothNames,
        threads: Option<usize>,
    ) -> PyResult<Self> {
        let (array, element) = (array.as_array(), arrays::element(dtype)?);
        run_borrowing(py, threads, |progress| {
            arrays::from_dense(array, element, progress)?
                .with_names(names.0, names.1)
                .map(Self::from)
        })
    }

    #[staticmethod]
    fn from_sparse(
        py: Python<'_>,
        shape: [usize; 2],
        by_columns: bool,
        starts: PyReadonlyArray1<'_, i64>,
        indices: PyReadonlyArray1<'_, i64>,
        values: PyReadonlyArray2<'_, u8>,
        dtype: &str,
    ) -> PyResult<Self> {
        let element = arrays::element(dtype)?;
        let sparse = Compressed {
            shape,
            major: by_columns.into(),
            starts: starts.as_slice()?,
            indices: indices.as_slice()?,
            values: values.as_array(),
        };
        run_borrowing(py, Some(1), |progress| {
            arrays::from_sparse(&sparse, element, progress).map(Self::from)
        })
    }

    #[staticmethod]
    fn from_bytes(file: &[u8], names: Option<BothNames>) -> PyResult<Self> {
        let matrix = Matrix::from_bytes(file)?;
        Ok(match names {
            Some((items, tests)) => matrix.with_names(items, tests)?,
            None => matrix,
        }
        .into())
    }

    /// Returns the grid made of the plates in a file, if any, and further `axes`, with the notes.
    #[staticmethod]
    fn grid(
        plates: Option<(PathBuf, usize)>,
        axes: Vec<Axis>,
        d: Option<u64>,
    ) -> PyResult<(Self, Vec<String>)> {
        let read = plates
            .map(|(path, wells)| read_plate_grid(path, wells))
            .transpose()?;
        let (mut grid, notes) = read.unwrap_or((Grid::new(), Vec::new()));
        for axis in axes {
            grid = grid.axis(match axis {
                Axis::Range(text) => Grid::parse_axis(&text)?,
                Axis::Pools(names) => names,
            });
        }
        Ok((grid.max_defectives(d).matrix()?.into(), notes))
    }

    fn item_lookup(&self) -> PyResult<Names> {
        Ok(Names(self.intact()?.item_lookup(0)))
    }

    fn test_lookup(&self) -> PyResult<Names> {
        Ok(Names(self.intact()?.test_lookup(0)))
    }

    fn slow_scan_warning(&self) -> Option<String> {
        self.0.slow_scan_warning()
    }

    /// The bytes of its seed-only file.
    fn seed_only(&self) -> PyResult<Vec<u8>> {
        Ok(self.0.to_seed_only_bytes()?)
    }

    fn info<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        Ok(pythonize(py, &self.0.info())?)
    }

    fn inspect<'py>(&self, py: Python<'py>, threads: Option<usize>) -> PyResult<Bound<'py, PyAny>> {
        let matrix = self.intact()?;
        Ok(pythonize(
            py,
            &run(py, threads, move |_| matrix.inspect(None))?,
        )?)
    }

    fn fingerprint(&self, py: Python<'_>) -> PyResult<u32> {
        let matrix = self.intact()?;
        Ok(py.detach(|| matrix.fingerprint()))
    }

    fn item_names(&self) -> PyResult<Option<Vec<Cow<'_, str>>>> {
        self.names((0..self.0.items()).map(|item| self.0.item_name(item)))
    }

    fn test_names(&self) -> PyResult<Option<Vec<Cow<'_, str>>>> {
        self.names((0..self.0.tests()).map(|test| self.0.test_name(test)))
    }

    fn verify(&self, py: Python<'_>, threads: Option<usize>) -> PyResult<()> {
        let matrix = self.intact()?;
        run(py, threads, move |progress| matrix.verify(progress))
    }

    fn unpack(&self, py: Python<'_>, mut array: PyReadwriteArray2<'_, bool>) -> PyResult<()> {
        let (matrix, cells) = (self.intact()?, array.as_slice_mut()?);
        run_borrowing(py, None, |progress| {
            arrays::unpack(&matrix, cells, progress)
        })
    }

    fn save(
        &self,
        py: Python<'_>,
        path: PathBuf,
        layout: Option<&str>,
        flags: [bool; 4],
        threads: Option<usize>,
    ) -> PyResult<()> {
        let [seed_only, one_based, force, bom] = flags;
        let writer = MatrixWriter::new()
            .layout(layout.map(str::parse).transpose()?)
            .one_based(one_based)
            .bom(bom);
        let (writer, matrix) = (writer.seed_only(seed_only).overwrite(force), self.intact()?);
        run(py, threads, move |progress| {
            writer.progress(progress).write(&matrix, path)
        })
    }

    fn tests_of(&self, item: u64) -> PyResult<Vec<usize>> {
        Ok(self.intact()?.tests_of(item)?)
    }

    fn items_in<'py>(&self, py: Python<'py>, test: usize) -> PyResult<Bound<'py, PyArray1<u64>>> {
        let matrix = self.intact()?;
        let items = run(py, None, move |progress| matrix.items_in(test, progress))?;
        Ok(PyArray1::from_vec(py, items))
    }

    fn read_items(&self, py: Python<'_>, path: PathBuf) -> PyResult<(Vec<u64>, Vec<String>)> {
        let matrix = self.intact()?;
        run(py, Some(1), move |_| read_items(path, &matrix, 0))
    }

    fn read_truth(
        &self,
        py: Python<'_>,
        path: PathBuf,
        first: u64,
    ) -> PyResult<(Vec<Vec<u64>>, Vec<String>)> {
        let matrix = self.intact()?;
        run(py, Some(1), move |_| read_truth(path, &matrix, first))
    }

    fn read_priors(&self, py: Python<'_>, path: PathBuf) -> PyResult<Vec<(u64, f64)>> {
        let matrix = self.intact()?;
        run(py, Some(1), move |_| read_priors(path, &matrix, 0))
    }
}

impl SharedMatrix {
    fn names<'a>(
        &self,
        names: impl Iterator<Item = Option<Cow<'a, str>>>,
    ) -> PyResult<Option<Vec<Cow<'a, str>>>> {
        self.0.check_intact()?;
        let names = names.collect();
        self.0.check_intact()?;
        Ok(names)
    }
}
