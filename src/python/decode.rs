//! Decoding samples, a table, an unpacked bool array, or ranges of items for a cluster.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use numpy::PyReadonlyArray2;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pythonize::pythonize;

use super::dense::Dense;
use super::matrix::SharedMatrix;
use super::method::{Method, Settings};
use super::pool::run_borrowing;
use super::samples::{Codes, push_codes, samples_of};
use super::verdicts::{Decoded, Verdicts};
use crate::{
    CountDecoder, CountTable, Decoder, Error, ErrorKind, Journal, Matrix, OutcomeTable, Outcomes,
    Result, SampleKey, Status, Survivors,
};

/// A row, an item, and whether its retest was positive.
type Retests = Vec<(usize, u64, bool)>;

/// The names of samples, their results and their retests.
#[derive(FromPyObject)]
struct Samples<'py>(Vec<String>, Codes<'py>, Retests);

impl Samples<'_> {
    fn read(self) -> PyResult<Vec<(String, Outcomes)>> {
        let mut all = Vec::from_iter(self.0.into_iter().zip(samples_of(&self.1)?));
        for (row, item, is_positive) in self.2 {
            all[row].1.add_retest(item, is_positive);
        }
        Ok(all)
    }
}

fn records<'py>(
    py: Python<'py>,
    matrix: &SharedMatrix,
    decoded: &[Decoded],
) -> PyResult<Vec<Bound<'py, PyAny>>> {
    let matrix = matrix.intact()?;
    decoded
        .iter()
        .map(|it| Ok(pythonize(py, &it.record(&matrix))?))
        .collect()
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
                .with_fix("give None for no limit")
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

    /// Fails if the options are invalid.
    fn check(&self, py: Python<'_>, matrix: &SharedMatrix) -> PyResult<()> {
        self.run(py, matrix, |decoder, _, _| decoder.check_options())
    }

    /// Returns the records that an earlier call left in `resume` as JSON, and the others as dicts.
    fn decode<'py>(
        &self,
        py: Python<'py>,
        matrix: &SharedMatrix,
        samples: Samples<'py>,
        resume: Option<PathBuf>,
    ) -> PyResult<(Vec<String>, Vec<Bound<'py, PyAny>>)> {
        let (mut samples, method) = (samples.read()?, self.0.clone());
        let (kept, decoded) = self.run(py, matrix, move |decoder, matrix, _| {
            let (mut kept, mut decoded) = (Vec::new(), Vec::with_capacity(samples.len()));
            // A single sample does not need separate threads for reading and writing.
            if let ([(name, outcomes)], None) = (&samples[..], &resume) {
                return Ok((
                    kept,
                    vec![Decoded::new(
                        decoder,
                        name.clone(),
                        outcomes.counts(),
                        decoder.decode(outcomes)?,
                    )],
                ));
            }
            // The checksum of the input covers the results.
            let key = |name: &str| SampleKey::new(name, None);
            let open = |path: PathBuf| {
                let retests = |it: &Outcomes| {
                    String::from_iter(it.retests().iter().map(|it| format!("{it:?}")))
                };
                let input = Vec::from_iter(
                    samples
                        .iter()
                        .map(|(name, it)| (&**name, it.to_string() + &retests(it))),
                );
                Journal::open(
                    path,
                    matrix,
                    &method.by_name(&input),
                    samples.iter().map(|it| key(&it.0)),
                    |record| {
                        kept.push(record.to_owned());
                        Ok(())
                    },
                )
            };
            let mut journal = resume.map(open).transpose()?;
            let rest = samples
                .drain(kept.len()..)
                .map(|(name, it)| ((name, it.counts()), Ok(it)));
            decoder.decode_runs(rest, |run| {
                for ((name, read), verdict) in run {
                    let one = Decoded::new(decoder, name, read, verdict?);
                    journal
                        .iter_mut()
                        .for_each(|it| it.push(key(&one.name), one.record(matrix)));
                    decoded.push(one);
                }
                journal.as_mut().map_or(Ok(()), Journal::flush)
            })?;
            journal
                .map_or(Ok(()), Journal::finish)
                .map(|()| (kept, decoded))
        })?;
        Ok((kept, records(py, matrix, &decoded)?))
    }

    /// Decodes all rows except the `unreadable` ones. Both these and `retests` are sorted by row.
    fn decode_table(
        &self,
        py: Python<'_>,
        matrix: &SharedMatrix,
        codes: Codes<'_>,
        unreadable: Vec<usize>,
        retests: Retests,
        answers_only: bool,
    ) -> PyResult<Verdicts> {
        let (tests, codes) = (codes.as_array().ncols(), codes.as_slice()?);
        let table = py.detach(|| {
            let (mut table, mut sets) = (OutcomeTable::new(tests), Default::default());
            let (mut unreadable, mut retests) = (
                unreadable.iter().peekable(),
                retests.chunk_by(|a, b| a.0 == b.0).peekable(),
            );
            for (row, start) in (0..codes.len()).step_by(tests).enumerate() {
                let codes = &codes[start..];
                match (
                    unreadable.next_if_eq(&&row),
                    retests.next_if(|it| it[0].0 == row),
                ) {
                    (Some(_), _) => table.push_unreadable(),
                    (None, None) => push_codes(&mut table, codes, &mut sets)?,
                    (None, Some(retests)) => {
                        let mut outcomes = super::samples::outcomes_of(&codes[..tests]);
                        retests
                            .iter()
                            .for_each(|it| outcomes.add_retest(it.1, it.2));
                        table.push(&outcomes)?;
                    }
                }
            }
            Ok::<_, Error>(table)
        })?;
        let (verdicts, table) = self.run(py, matrix, move |decoder, _, _| {
            Ok((
                decoder
                    .clone()
                    .answers_only(answers_only)
                    .decode_table(&table)?,
                table,
            ))
        })?;
        Ok(Verdicts::new(
            verdicts,
            matrix.intact()?,
            Some((self.0.clone(), table)),
        ))
    }

    /// Returns the verdicts, the learned model as a dict, and notes on the model.
    fn decode_counts<'py>(
        &self,
        py: Python<'py>,
        matrix: &SharedMatrix,
        counts: PyReadonlyArray2<'py, u32>,
        exclusive: bool,
    ) -> PyResult<(Verdicts, Bound<'py, PyAny>, Vec<String>)> {
        let (mut table, d) = (CountTable::new(counts.as_array().ncols()), self.0.d);
        counts
            .as_slice()?
            .chunks(table.tests())
            .try_for_each(|row| table.push(row))?;
        let (verdicts, model) = self.run(py, matrix, move |_, matrix, progress| {
            let most = d.map_or(matrix.max_defectives(), |d| {
                d.is_finite().then_some(d as u64)
            });
            let decoder = CountDecoder::new(matrix)
                .exclusive(exclusive)
                .max_defectives(most)
                .progress(progress);
            let model = decoder.learn(&table)?;
            Ok((decoder.decode(&model, &table)?, model))
        })?;
        let matrix = matrix.intact()?;
        let notes = model.notes(&matrix, 0);
        Ok((
            Verdicts::new(verdicts, matrix, None),
            pythonize(py, &model)?,
            notes,
        ))
    }

    /// Decodes one sample against the bytes of a bool array, packing only the columns that matter.
    /// Returns `None` if the array has to be packed whole after all.
    fn decode_unpacked<'py>(
        &self,
        py: Python<'py>,
        array: PyReadonlyArray2<'py, u8>,
        sample: Samples<'py>,
    ) -> PyResult<Option<Bound<'py, PyAny>>> {
        let (array, (name, outcomes)) = (array.as_array(), sample.read()?.remove(0));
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
        let decoded = run_borrowing(py, self.0.threads, |progress| {
            let start = Instant::now();
            let errors = self.0.errors.try_into().unwrap_or(u8::MAX);
            let Some(mut kept) = dense.survivors(&outcomes, errors, progress) else {
                return Ok(None);
            };
            // A matrix needs at least one item. If none survived, add item 0, which the decoder
            // eliminates again.
            kept.resize(kept.len().max(1), 0);
            let contains = |test, at: u64| dense.contains(test, kept[at as usize]);
            let matrix = Matrix::from_fn(tests, kept.len() as u64, contains)?;
            let (spent, decoder) = (start.elapsed(), self.0.decoder(&matrix, progress));

            // The columns keep their order, so the verdict only needs its items renumbered.
            let mut verdict = decoder.decode(&outcomes)?;
            let lists = verdict.defectives.iter_mut().chain(&mut verdict.solutions);
            for item in lists
                .chain([
                    &mut verdict.certain,
                    &mut verdict.possible,
                    &mut verdict.retest,
                ])
                .flatten()
            {
                *item = kept[*item as usize] as u64;
            }
            verdict.eliminate_time += spent;
            // What to retest in an inconsistent sample depends on the items that were eliminated.
            let decoded = (verdict.status != Status::Inconsistent)
                .then(|| Decoded::new(&decoder, name, outcomes.counts(), verdict));
            drop(decoder);
            Ok(decoded.map(|it| (it, matrix)))
        })?;
        decoded
            .map(|(it, matrix)| Ok(pythonize(py, &it.record(&matrix))?))
            .transpose()
    }

    /// Returns the maximum number of survivors of a sample that the search uses.
    #[staticmethod]
    fn most_survivors(matrix: &SharedMatrix) -> usize {
        Decoder::new(matrix.outline()).most_survivors()
    }

    /// For each sample, how many of the items from `start` to `stop` survive, and the first `room`
    /// of them as bytes.
    fn eliminate(
        &self,
        py: Python<'_>,
        matrix: &SharedMatrix,
        codes: Codes<'_>,
        start: u64,
        stop: u64,
        room: usize,
    ) -> PyResult<Vec<(u64, Vec<u8>)>> {
        let samples = samples_of(&codes)?;
        self.run(py, matrix, move |decoder, _, _| {
            let shorten = |mut part: Survivors| {
                part.truncate(room);
                (part.count(), part.to_bytes())
            };
            Ok(decoder
                .eliminate_batch(&samples, start..stop)?
                .into_iter()
                .map(shorten)
                .collect())
        })
    }

    /// Each sample's record, from the `parts` that `eliminate` gave for it over all ranges.
    fn conclude<'py>(
        &self,
        py: Python<'py>,
        matrix: &SharedMatrix,
        samples: Samples<'py>,
        parts: Vec<Vec<PyBackedBytes>>,
    ) -> PyResult<Vec<Bound<'py, PyAny>>> {
        let samples = samples.read()?;
        let decoded = self.run(py, matrix, move |decoder, _, _| {
            let conclude =
                |((name, outcomes), parts): ((String, Outcomes), &Vec<PyBackedBytes>)| {
                    let parts: Result<Vec<_>> = parts
                        .iter()
                        .map(|part| Survivors::from_bytes(part))
                        .collect();
                    Ok(Decoded::new(
                        decoder,
                        name,
                        outcomes.counts(),
                        decoder.conclude(&outcomes, parts?)?,
                    ))
                };
            // As in a batch, a thread takes a sample at a time: with a parallel iterator, it could
            // pick up other samples in the middle of a search whose clock is running.
            let queue = Mutex::new(samples.into_iter().zip(&parts).enumerate());
            let done = rayon::broadcast(|_| {
                let next = std::iter::from_fn(|| queue.lock().ok()?.next());
                next.map(|(at, sample)| (at, conclude(sample)))
                    .collect::<Vec<_>>()
            });
            let mut verdicts: Vec<_> = done.into_iter().flatten().collect();
            verdicts.sort_by_key(|&(at, _)| at);
            verdicts
                .into_iter()
                .map(|(_, verdict)| verdict)
                .collect::<Result<Vec<_>>>()
        })?;
        records(py, matrix, &decoded)
    }
}
