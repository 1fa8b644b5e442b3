//! Decoding: one sample, a batch, a bool array where it lies, or ranges of items for a cluster.

use std::ffi::CString;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use numpy::PyReadonlyArray2;
use pyo3::exceptions::PyRuntimeWarning;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use super::dense::Dense;
use super::matrix::Held;
use super::pool::{run_borrowing, run_watched};
use super::samples::parse;
use crate::{
    Algorithm, Counts, Decoder, Error, ErrorKind, Journal, Matrix, Outcomes, Progress, Record,
    Result, SampleKey, Survivors, Verdict,
};

/// A sample's name and text.
type Sample = (String, String);

/// How to decode. Its methods return verdicts as JSON.
#[pyclass(frozen, module = "poolsift._native")]
pub struct Settings(Arc<Method>);

struct Method {
    /// `None` for the matrix's own, and infinity for no bound.
    d: Option<f64>,
    algorithm: Option<Algorithm>,
    errors: u32,
    time_limit: Duration,
    threads: Option<usize>,
    /// The sensitivity, the specificity and the prevalence.
    rates: [Option<f64>; 3],
    priors: Option<Vec<(u64, f64)>>,
}

impl Method {
    fn decoder<'a>(&self, matrix: &'a Matrix, progress: &Progress) -> Decoder<'a> {
        let bound = self.d.map(|d| d.is_finite().then_some(d as u64));
        let mut decoder = Decoder::new(matrix)
            .max_defectives(bound.unwrap_or(matrix.max_defectives()))
            .errors(self.errors)
            .time_limit(self.time_limit)
            .progress(progress);
        decoder = self.algorithm.into_iter().fold(decoder, Decoder::algorithm);
        let setters = [
            Decoder::sensitivity,
            Decoder::specificity,
            Decoder::prevalence,
        ];
        for (rate, set) in self.rates.into_iter().zip(setters) {
            decoder = rate.into_iter().fold(decoder, set);
        }
        self.priors
            .clone()
            .into_iter()
            .fold(decoder, Decoder::priors)
    }

    /// What a resumed call must have in common with the first.
    fn by_name(&self, samples: &[Sample]) -> [(&'static str, String); 7] {
        fn checksum(value: impl std::fmt::Debug) -> String {
            format!(
                "checksum {:08x}",
                crc32fast::hash(format!("{value:?}").as_bytes())
            )
        }
        [
            ("d", format!("{:?}", self.d)),
            ("algorithm", format!("{:?}", self.algorithm)),
            ("errors", self.errors.to_string()),
            ("time_limit", format!("{:?}", self.time_limit)),
            ("a rate", format!("{:?}", self.rates)),
            ("priors", checksum(&self.priors)),
            ("the input", checksum(samples)),
        ]
    }
}

impl Settings {
    /// Runs `work` with a decoder of `matrix`.
    fn run<T: Send + 'static>(
        &self,
        py: Python<'_>,
        matrix: &Held,
        work: impl FnOnce(&Decoder<'_>, &Matrix) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let (matrix, method) = (matrix.intact()?, self.0.clone());
        let work = move |progress: &Progress| {
            let result = work(&method.decoder(&matrix, progress), &matrix)?;
            // Names are read from the file after the decoder has had its last look at it.
            if matrix.item_name(0).is_some() {
                matrix.check_intact()?;
            }
            Ok(result)
        };
        let mut has_warned = false;
        run_watched(py, self.0.threads, work, |progress| {
            match progress.time_left() {
                Some(left) if left.as_secs() >= 60 && !std::mem::replace(&mut has_warned, true) => {
                    let warning = format!(
                        "scanning the items will take about {} min, whatever time_limit says; a seed-only matrix of design=\"tree\" needs no scan",
                        left.as_secs() / 60
                    );
                    PyErr::warn(
                        py,
                        &py.get_type::<PyRuntimeWarning>(),
                        &CString::new(warning)?,
                        2,
                    )
                }
                _ => Ok(()),
            }
        })
    }
}

fn json(matrix: &Matrix, sample: &str, read: Counts, verdict: &Verdict) -> String {
    Record::new(matrix, sample, verdict)
        .read(Some(read))
        .to_string()
}

#[pymethods]
impl Settings {
    #[new]
    fn new(
        d: Option<f64>,
        algorithm: Option<&str>,
        errors: u32,
        time_limit: f64,
        threads: Option<usize>,
        rates: [Option<f64>; 3],
        priors: Option<Vec<(u64, f64)>>,
    ) -> PyResult<Self> {
        if time_limit.is_nan() || time_limit < 0.0 {
            let problem = format!("expected a time limit of 0 seconds or more, found {time_limit}");
            return Err(Error::new(ErrorKind::Argument, problem)
                .mend("give None for no limit")
                .into());
        }
        let time_limit = Duration::try_from_secs_f64(time_limit).unwrap_or(Duration::MAX);
        let algorithm = algorithm.map(str::parse).transpose()?;
        Ok(Self(Arc::new(Method {
            d,
            algorithm,
            errors,
            time_limit,
            threads,
            rates,
            priors,
        })))
    }

    /// Refuses a sample of the wrong length.
    #[staticmethod]
    fn check(matrix: &Held, text: &str) -> PyResult<()> {
        Decoder::new(matrix.outline()).eliminate(&parse(text)?, 0..0)?;
        Ok(())
    }

    fn decode(&self, py: Python<'_>, matrix: &Held, sample: Sample) -> PyResult<String> {
        self.run(py, matrix, move |decoder, matrix| {
            let outcomes = parse(&sample.1)?;
            Ok(json(
                matrix,
                &sample.0,
                outcomes.counts(),
                &decoder.decode(&outcomes)?,
            ))
        })
    }

    fn decode_batch(
        &self,
        py: Python<'_>,
        matrix: &Held,
        samples: Vec<Sample>,
        resume: Option<PathBuf>,
    ) -> PyResult<Vec<String>> {
        let resume = resume.map(|path| (path, self.0.by_name(&samples)));
        self.run(py, matrix, move |decoder, matrix| {
            let mut records = Vec::with_capacity(samples.len());
            // The input's checksum covers the results.
            let key = |name: &str| SampleKey::new(name, None);
            let open = |(path, settings): (PathBuf, [_; 7])| {
                let keys = samples.iter().map(|(name, _)| key(name));
                Journal::open(path, matrix, &settings, keys, |record| {
                    records.push(record.to_owned());
                    Ok(())
                })
            };
            let mut journal = resume.map(open).transpose()?;
            let rest = samples[records.len()..].iter().map(|(name, text)| {
                let outcomes = parse(text);
                (
                    (
                        name,
                        outcomes.as_ref().map(Outcomes::counts).unwrap_or_default(),
                    ),
                    outcomes,
                )
            });
            decoder.decode_runs(rest, |run| {
                for ((name, read), verdict) in run {
                    let record = json(matrix, name, read, &verdict?);
                    journal
                        .iter_mut()
                        .for_each(|journal| journal.push(key(name), &record));
                    records.push(record);
                }
                journal.as_mut().map_or(Ok(()), Journal::flush)
            })?;
            journal.map_or(Ok(()), Journal::finish).map(|()| records)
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
        let by_items = !array.is_standard_layout();
        let cells = if by_items {
            array.reversed_axes()
        } else {
            array
        }
        .to_slice();
        let Some(cells) = cells.filter(|cells| !cells.is_empty() && outcomes.tests() == tests)
        else {
            return Ok(None);
        };
        let dense = Dense {
            cells,
            tests,
            items,
            by_items,
        };
        run_borrowing(py, self.0.threads, |progress| {
            let start = Instant::now();
            let errors = self.0.errors.try_into().unwrap_or(u8::MAX);
            let Some(mut kept) = dense.survivors(&outcomes, errors, progress) else {
                return Ok(None);
            };
            // A matrix needs an item. The decoder eliminates this one again.
            kept.resize(kept.len().max(1), 0);
            let holds = |test, at: u64| dense.holds(test, kept[at as usize]);
            let matrix = Matrix::from_fn(tests, kept.len() as u64, holds)?;
            let spent = start.elapsed();

            // The columns keep their order, so the verdict needs only the items' own numbers.
            let mut verdict = self.0.decoder(&matrix, progress).decode(&outcomes)?;
            let lists = verdict.defectives.iter_mut().chain(&mut verdict.solutions);
            for item in lists
                .chain([&mut verdict.certain, &mut verdict.possible])
                .flatten()
            {
                *item = kept[*item as usize] as u64;
            }
            verdict.eliminate_time += spent;
            Ok(Some(json(&matrix, &sample.0, outcomes.counts(), &verdict)))
        })
    }

    /// How many survivors of a sample the search takes.
    #[staticmethod]
    fn most_survivors(matrix: &Held) -> usize {
        Decoder::new(matrix.outline()).most_survivors()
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
                .map(|mut part| {
                    part.truncate(room);
                    (part.count(), part.to_bytes())
                })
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
                let outcomes = parse(text)?;
                Ok(json(
                    matrix,
                    name,
                    outcomes.counts(),
                    &decoder.conclude(&outcomes, parts?)?,
                ))
            };
            // As in a batch, a thread takes a sample at a time: with a parallel iterator, it could
            // pick up other samples in the middle of a search whose clock is running.
            let queue = Mutex::new(samples.iter().enumerate());
            let done = rayon::broadcast(|_| {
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
