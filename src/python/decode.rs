//! Decoding: one sample, a batch, a bool array where it lies, or ranges of items for a cluster.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use numpy::PyReadonlyArray2;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use super::matrix::Held;
use super::pool::{run, run_borrowing};
use super::samples::parse;
use crate::decode::{Decoder, Survivors};
use crate::eliminate::dense::Dense;
use crate::error::{Error, Result};
use crate::internals::json::VerdictJson;
use crate::kernel::Kernel;
use crate::limits::{check_errors, check_shape};
use crate::matrix::Matrix;
use crate::progress::Progress;
use crate::search::{Algorithm, most_survivors};
use crate::verdict::Verdict;
use crate::workers::on_each_thread;

/// A sample's name and text.
type Sample = (String, String);

/// How to decode. Its methods return verdicts as JSON.
#[pyclass(frozen, module = "poolsift._native")]
#[derive(Clone, Copy)]
pub struct Settings {
    /// `None` for the matrix's own, and infinity for no bound.
    d: Option<f64>,
    algorithm: Algorithm,
    errors: u32,
    time_limit: Duration,
    threads: Option<usize>,
}

impl Settings {
    fn decoder<'a>(&self, matrix: &'a Matrix, progress: &Progress) -> Decoder<'a> {
        let bound = self.d.map(|d| d.is_finite().then_some(d as u64));
        Decoder::new(matrix)
            .max_defectives(bound.unwrap_or(matrix.max_defectives()))
            .algorithm(self.algorithm)
            .errors(self.errors)
            .time_limit(self.time_limit)
            .progress(progress)
    }

    /// Runs `work` with a decoder of `matrix`.
    fn run<T: Send + 'static>(
        self,
        py: Python<'_>,
        matrix: &Held,
        work: impl FnOnce(&Decoder<'_>, &Matrix) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let matrix = matrix.intact()?;
        run(py, self.threads, move |progress| {
            let result = work(&self.decoder(&matrix, progress), &matrix)?;
            // Names are read from the file after the decoder has had its last look at it.
            if matrix.item_name(0).is_some() {
                matrix.check_intact()?;
            }
            Ok(result)
        })
    }
}

fn json(matrix: &Matrix, sample: &str, verdict: &Verdict) -> String {
    VerdictJson {
        matrix,
        sample,
        verdict,
        base: 0,
        wrong_tests: true,
    }
    .to_string()
}

#[pymethods]
impl Settings {
    #[new]
    fn new(
        d: Option<f64>,
        algorithm: &str,
        errors: u32,
        time_limit: f64,
        threads: Option<usize>,
    ) -> PyResult<Self> {
        check_errors(errors)?;
        if time_limit.is_nan() || time_limit < 0.0 {
            let problem = format!("expected a time limit of 0 seconds or more, found {time_limit}");
            return Err(Error::argument(problem)
                .mend("give None for no limit")
                .into());
        }
        let time_limit = Duration::try_from_secs_f64(time_limit).unwrap_or(Duration::MAX);
        Ok(Self {
            d,
            algorithm: algorithm.parse()?,
            errors,
            time_limit,
            threads,
        })
    }

    /// Refuses a sample of the wrong length.
    #[staticmethod]
    fn check(matrix: &Held, text: &str) -> PyResult<()> {
        Ok(Decoder::new(matrix.outline()).check(&parse(text)?)?)
    }

    fn decode(&self, py: Python<'_>, matrix: &Held, sample: Sample) -> PyResult<String> {
        self.run(py, matrix, move |decoder, matrix| {
            Ok(json(
                matrix,
                &sample.0,
                &decoder.decode(&parse(&sample.1)?)?,
            ))
        })
    }

    fn decode_batch(
        &self,
        py: Python<'_>,
        matrix: &Held,
        samples: Vec<Sample>,
    ) -> PyResult<Vec<String>> {
        self.run(py, matrix, move |decoder, matrix| {
            let mut verdicts = Vec::with_capacity(samples.len());
            let samples = samples.iter().map(|(name, text)| (name, parse(text)));
            decoder.decode_batch(samples, |name, verdict| {
                verdict.map(|verdict| verdicts.push(json(matrix, name, &verdict)))
            })?;
            Ok(verdicts)
        })
    }

    /// Decodes against the bytes of a bool array by packing only the columns that matter. `None`
    /// if the array has to be packed whole after all.
    fn decode_unpacked(
        &self,
        py: Python<'_>,
        array: PyReadonlyArray2<'_, u8>,
        sample: Sample,
    ) -> PyResult<Option<String>> {
        let (array, outcomes) = (array.as_array(), parse(&sample.1)?);
        let (tests, items) = array.dim();
        check_shape(items as u64, tests as u64)?;
        let by_items = !array.is_standard_layout();
        let cells = if by_items {
            array.reversed_axes()
        } else {
            array
        }
        .to_slice();
        let Some(cells) = cells.filter(|_| outcomes.tests() == tests) else {
            return Ok(None);
        };
        let dense = Dense {
            cells,
            tests,
            items,
            by_items,
        };
        run_borrowing(py, self.threads, |progress| {
            let start = Instant::now();
            let found =
                dense.survivors(Kernel::default(), &outcomes, self.errors as u8, progress)?;
            let Some(mut kept) = found else {
                return Ok(None);
            };
            // A matrix needs an item. The decoder eliminates this one again.
            kept.resize(kept.len().max(1), 0);
            let holds = |test, at: u64| dense.holds(test, kept[at as usize]);
            let matrix = Matrix::from_fn(tests, kept.len() as u64, holds)?;
            let spent = start.elapsed();

            // The columns keep their order, so the verdict needs only the items' own numbers.
            let mut verdict = self.decoder(&matrix, progress).decode(&outcomes)?;
            let lists = verdict.defectives.iter_mut().chain(&mut verdict.solutions);
            for item in lists
                .chain([&mut verdict.certain, &mut verdict.possible])
                .flatten()
            {
                *item = kept[*item as usize] as u64;
            }
            verdict.eliminate_time += spent;
            Ok(Some(json(&matrix, &sample.0, &verdict)))
        })
    }

    /// How many survivors of a sample the search takes.
    #[staticmethod]
    fn most_survivors(tests: usize) -> usize {
        most_survivors(tests)
    }

    /// For each sample, how many of the items from `start` to `stop` survive, and the first `room`
    /// of them as bytes.
    fn eliminate(
        &self,
        py: Python<'_>,
        matrix: &Held,
        texts: Vec<String>,
        start: u64,
        stop: u64,
        room: usize,
    ) -> PyResult<Vec<(u64, Vec<u8>)>> {
        self.run(py, matrix, move |decoder, _| {
            let samples = texts
                .iter()
                .map(|text| parse(text))
                .collect::<Result<Vec<_>>>()?;
            let parts = decoder.eliminate_batch(&samples, start..stop)?.into_iter();
            Ok(parts
                .map(|mut part| (part.cut(room), part.to_bytes()))
                .collect())
        })
    }

    /// Each sample's verdict from what `eliminate` gave for it over all ranges.
    fn conclude(
        &self,
        py: Python<'_>,
        matrix: &Held,
        samples: Vec<(Sample, Vec<PyBackedBytes>)>,
    ) -> PyResult<Vec<String>> {
        self.run(py, matrix, move |decoder, matrix| {
            let conclude = |((name, text), parts): &(Sample, Vec<PyBackedBytes>)| {
                let parts: Result<Vec<_>> = parts
                    .iter()
                    .map(|part| Survivors::from_bytes(part))
                    .collect();
                Ok(json(
                    matrix,
                    name,
                    &decoder.conclude(&parse(text)?, parts?)?,
                ))
            };
            // As in a batch, a thread takes a sample at a time: with a parallel iterator, it could
            // pick up other samples in the middle of a search whose clock is running.
            let queue = Mutex::new(samples.iter().enumerate());
            let done = on_each_thread(samples.len() as u64, || {
                let next = std::iter::from_fn(|| queue.lock().ok()?.next());
                next.map(|(at, sample)| (at, conclude(sample)))
                    .collect::<Vec<_>>()
            });
            let mut verdicts: Vec<_> = done.into_iter().flatten().collect();
            verdicts.sort_by_key(|&(at, _)| at);
            verdicts.into_iter().map(|(_, verdict)| verdict).collect()
        })
    }
}
