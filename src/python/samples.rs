//! Converting numbers, words and files to results, by the rules of the library's reader.
//!
//! A table of results is an array of bytes with a row for each sample: 0 is negative, 1 positive,
//! and anything else missing.

use std::path::PathBuf;

use numpy::ndarray::{ArrayView2, s};
use numpy::{PyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use rayon::prelude::*;
use wide::u8x16;

use super::matrix::SharedMatrix;
use super::options::outcome_reader;
use super::pool::{run, run_borrowing};
use crate::{CountTable, Error, OutcomeReader, OutcomeTable, Outcomes, Progress, Result};

const MISSING: u8 = 2;
/// The cells that a thread converts at a time. As floats they stay in the cache.
const CELLS_IN_JOB: usize = 1 << 14;

pub type Codes<'py> = PyReadonlyArray2<'py, u8>;
/// The rows that could not be read, each with the exception that says why.
type Failures = Vec<(usize, Py<PyAny>)>;

fn code(result: Option<bool>) -> u8 {
    result.map_or(MISSING, u8::from)
}

pub fn outcomes_of(codes: &[u8]) -> Outcomes {
    codes
        .iter()
        .map(|&code| (code < MISSING).then_some(code == 1))
        .collect()
}

/// The samples of an array in C order.
pub fn samples_of(codes: &Codes<'_>) -> PyResult<Vec<Outcomes>> {
    let ((rows, tests), codes) = (codes.as_array().dim(), codes.as_slice()?);
    Ok((0..rows)
        .map(|row| outcomes_of(&codes[row * tests..][..tests]))
        .collect())
}

/// Appends the sample at the start of `codes` to a table, sixteen tests at a time. Other codes may
/// follow, which saves copying its last few. `sets` is a scratch buffer for its two sets of tests.
#[inline]
pub fn push_codes(table: &mut OutcomeTable, codes: &[u8], sets: &mut [Vec<u64>; 2]) -> Result<()> {
    let tests = table.tests();
    sets.iter_mut().for_each(Vec::clear);
    for start in (0..tests).step_by(64) {
        let (length, mut words) = ((tests - start).min(64), [0; 2]);
        for shift in (0..length).step_by(16) {
            let rest = &codes[start + shift..];
            let padded = || std::array::from_fn(|at| rest.get(at).copied().unwrap_or(MISSING));
            let sixteen = u8x16::from(rest.first_chunk().copied().unwrap_or_else(padded));
            for (word, code) in words.iter_mut().zip([1, 0]) {
                *word |= u64::from(sixteen.simd_eq(u8x16::splat(code)).to_bitmask()) << shift;
            }
        }
        (sets.iter_mut().zip(words))
            .for_each(|(set, word)| set.push(word & u64::MAX >> (64 - length)));
    }
    table.push_packed(&sets[0], &sets[1])
}

/// Some columns of a table of numbers, borrowed from NumPy without copying.
#[derive(FromPyObject)]
pub enum Columns<'py> {
    F64(PyReadonlyArray2<'py, f64>),
    I64(PyReadonlyArray2<'py, i64>),
    F32(PyReadonlyArray2<'py, f32>),
    I32(PyReadonlyArray2<'py, i32>),
    U8(PyReadonlyArray2<'py, u8>),
}

/// Copies rows as floats. The arguments are the first row, the output, and the width of an output
/// row. It returns the number of columns that it copied.
type Copier<'a> = Box<dyn Fn(usize, &mut [f64], usize) -> usize + Send + Sync + 'a>;

impl Columns<'_> {
    fn copier(&self) -> Copier<'_> {
        fn of<'a, T: Copy + Sync>(
            array: ArrayView2<'a, T>,
            float: impl Fn(T) -> f64 + Send + Sync + 'a,
        ) -> Copier<'a> {
            Box::new(move |first, floats, width| {
                let part = array.slice(s![first..first + floats.len().div_ceil(width), ..]);
                // Read the array in memory order.
                if part.ncols() > 1 && part.strides()[1] == 1 {
                    for (row, floats) in part.rows().into_iter().zip(floats.chunks_mut(width)) {
                        floats
                            .iter_mut()
                            .zip(row.to_slice().unwrap_or_default())
                            .for_each(|(to, &from)| *to = float(from));
                    }
                } else {
                    for (at, column) in part.columns().into_iter().enumerate() {
                        column.iter().fold(at, |at, &from| {
                            floats[at] = float(from);
                            at + width
                        });
                    }
                }
                part.ncols()
            })
        }
        match self {
            Self::F64(array) => of(array.as_array(), |it| it),
            Self::I64(array) => of(array.as_array(), |it| it as f64),
            Self::F32(array) => of(array.as_array(), f64::from),
            Self::I32(array) => of(array.as_array(), f64::from),
            Self::U8(array) => of(array.as_array(), f64::from),
        }
    }
}

/// Fills `cells`, which has a row of `width` for each row of the `columns`. `read` converts a batch
/// of floats to as many cells, and returns the rows of the batch that it could not read.
fn convert<T: Send>(
    py: Python<'_>,
    (columns, threads): (&[Columns<'_>], Option<usize>),
    (cells, width): (&mut [T], usize),
    read: impl Fn(&[f64], &mut [T]) -> Vec<(usize, Error)> + Sync,
) -> PyResult<Failures> {
    let (copiers, rows) = (
        Vec::from_iter(columns.iter().map(Columns::copier)),
        CELLS_IN_JOB.div_ceil(width.max(1)),
    );
    let job = |floats: &mut Vec<f64>, (index, cells): (usize, &mut [T])| {
        floats.resize(cells.len(), 0.0);
        copiers.iter().fold(0, |left, copy| {
            left + copy(index * rows, &mut floats[left..], width)
        });
        Vec::from_iter(
            read(floats, cells)
                .into_iter()
                .map(|(row, error)| (index * rows + row, error)),
        )
    };
    let failures = match cells.len() {
        0 => Vec::new(),
        // Handing a small table to another thread would take longer than reading it.
        size if size <= rows * width => job(&mut Vec::new(), (0, cells)),
        _ => {
            let (job, jobs) = (&job, cells.par_chunks_mut(rows * width).enumerate());
            let all = |progress: &Progress| {
                jobs.map_init(Vec::new, |floats, it| {
                    progress.check().map(|()| job(floats, it))
                })
                .collect::<Result<Vec<_>>>()
            };
            run_borrowing(py, threads, all)?
                .into_iter()
                .flatten()
                .collect()
        }
    };
    Ok(failures
        .into_iter()
        .map(|(row, error)| (row, exception(py, error)))
        .collect())
}

fn exception(py: Python<'_>, error: Error) -> Py<PyAny> {
    PyErr::from(error).into_value(py).into_any()
}

/// The samples of one file.
#[derive(Default, IntoPyObject)]
pub struct FileSamples {
    names: Vec<String>,
    /// Row after row.
    codes: Vec<u8>,
    /// The read counts as bytes, if they were asked for.
    counts: Vec<u8>,
    kept: Vec<String>,
    failures: Failures,
    notes: Vec<String>,
}

#[pyclass(frozen, module = "poolsift._native")]
pub struct Reader(pub OutcomeReader);

#[pymethods]
impl Reader {
    #[new]
    fn new(options: &Bound<'_, PyDict>) -> PyResult<Self> {
        let reader = outcome_reader(options)?;
        reader.check_options()?;
        Ok(Self(reader))
    }

    /// Parses a string of `0`, `1` and `?`.
    #[staticmethod]
    fn text(text: &str) -> PyResult<Vec<u8>> {
        Ok(text.parse::<Outcomes>()?.iter().map(code).collect())
    }

    /// Parses strings as if they were the cells of a file.
    fn words(&self, cells: Vec<String>) -> PyResult<Vec<u8>> {
        Ok(self.0.read_cells(&cells)?.iter().map(code).collect())
    }

    /// The results of a table of this shape, row after row.
    fn numbers<'py>(
        &self,
        py: Python<'py>,
        columns: Vec<Columns<'py>>,
        shape: [usize; 2],
        threads: Option<usize>,
    ) -> PyResult<(Bound<'py, PyArray1<u8>>, Failures)> {
        let (width, mut results) = (shape[1], vec![0; shape[0] * shape[1]]);
        let read = |floats: &[f64], codes: &mut [u8]| {
            let (mut results, mut failures) = (vec![None; floats.len()], Vec::new());
            if self.0.read_numbers(floats, &mut results).is_err() {
                let rows = floats
                    .chunks(width)
                    .zip(results.chunks_mut(width))
                    .enumerate();
                failures.extend(rows.filter_map(|(row, (floats, results))| {
                    Some((row, self.0.read_numbers(floats, results).err()?))
                }));
            }
            codes
                .iter_mut()
                .zip(results)
                .for_each(|(to, from)| *to = code(from));
            failures
        };
        let failures = convert(py, (&columns, threads), (&mut results, width), read)?;
        Ok((PyArray1::from_vec(py, results), failures))
    }

    /// Like `numbers`, for read counts.
    fn counts<'py>(
        &self,
        py: Python<'py>,
        columns: Vec<Columns<'py>>,
        shape: [usize; 2],
        threads: Option<usize>,
    ) -> PyResult<(Bound<'py, PyArray1<u32>>, Failures)> {
        let (width, mut counts) = (shape[1], vec![CountTable::MISSING; shape[0] * shape[1]]);
        let read = |floats: &[f64], counts: &mut [u32]| {
            let rows = floats
                .chunks(width)
                .zip(counts.chunks_mut(width))
                .enumerate();
            rows.filter_map(|(row, (floats, counts))| {
                Some((
                    row,
                    self.0
                        .read_counts(floats)
                        .map(|it| counts.copy_from_slice(&it))
                        .err()?,
                ))
            })
            .collect()
        };
        let failures = convert(py, (&columns, threads), (&mut counts, width), read)?;
        Ok((PyArray1::from_vec(py, counts), failures))
    }

    /// The test of each heading, if it has one.
    fn tests_of(
        &self,
        headings: Vec<String>,
        matrix: &SharedMatrix,
    ) -> PyResult<Vec<Option<usize>>> {
        Ok(self.0.tests_of_headings(&headings, &*matrix.intact()?)?)
    }

    fn files(
        &self,
        py: Python<'_>,
        paths: Vec<PathBuf>,
        matrix: &SharedMatrix,
    ) -> PyResult<Vec<FileSamples>> {
        let (reader, matrix) = (self.0.clone(), matrix.intact()?);
        let files = run(py, Some(1), move |progress| {
            let reader = reader.progress(progress);
            let read = |path| {
                let (mut file, mut errors) = (FileSamples::default(), Vec::new());
                for sample in reader.read(path, &matrix) {
                    progress.check()?;
                    let row = file.names.len();
                    match sample.outcomes {
                        Ok(outcomes) => file.codes.extend(outcomes.iter().map(code)),
                        Err(error) => errors.push((row, error)),
                    }
                    file.codes.resize((row + 1) * matrix.tests(), MISSING);
                    file.counts
                        .extend(bytemuck::cast_slice(&sample.reads.unwrap_or_default()));
                    file.names.push(sample.name);
                    file.kept.extend(sample.kept);
                    file.notes.extend(sample.notes);
                }
                Ok((file, errors))
            };
            paths.iter().map(read).collect::<Result<Vec<_>>>()
        })?;
        let finish = |(file, errors): (FileSamples, Vec<(usize, Error)>)| FileSamples {
            failures: errors
                .into_iter()
                .map(|(row, error)| (row, exception(py, error)))
                .collect(),
            ..file
        };
        Ok(files.into_iter().map(finish).collect())
    }

    /// Each retest's sample, item, result and place; and the notes.
    #[allow(clippy::type_complexity)]
    fn retests(
        &self,
        path: PathBuf,
        matrix: &SharedMatrix,
    ) -> PyResult<(Vec<(Option<String>, u64, bool, String)>, Vec<String>)> {
        let (retests, notes) = self.0.read_retests(path, &*matrix.intact()?)?;
        Ok((
            retests
                .into_iter()
                .map(|it| (it.sample, it.item, it.is_positive, it.place))
                .collect(),
            notes,
        ))
    }
}
