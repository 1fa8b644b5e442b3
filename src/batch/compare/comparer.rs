//! Running every algorithm on every instance of a corpus.
//!
//! Workers take instances from one queue. Instances that share a matrix are adjacent in it and
//! share ownership of the matrix, so it is read once and freed after its last instance.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use super::manifest::{self, Inputs, Instance};
use super::report::{CorpusReport, CorpusRow};
use crate::base::cpu::Kernel;
use crate::base::error::{Error, Result};
use crate::base::progress::Progress;
use crate::base::workers::{on_each_thread, thread_pool, threads};
use crate::engine::decoder::Decoder;
use crate::io::{MatrixReader, OutcomeReader, read_truth};
use crate::matrix::Matrix;
use crate::model::algorithm::Algorithm;

/// Decodes a corpus of instances with several algorithms, and scores and times each.
///
/// The manifest is a table (text or a workbook) with the columns `matrix`, `outcomes` and,
/// optionally, `truth` and `d`. Its paths are relative to its own folder. Instances run in
/// parallel, on as many threads as the current [rayon](https://docs.rs/rayon) pool has.
///
/// ```
/// use poolsift::{Algorithm, Comparer};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = |name: &str| folder.path().join(name);
/// std::fs::write(path("m.csv"), "1,0,1,0\n0,1,1,0\n0,0,0,1\n")?;
/// std::fs::write(path("y.txt"), "110\n")?;
/// std::fs::write(path("x.txt"), "2\n")?;
/// std::fs::write(path("corpus.csv"), "matrix,outcomes,truth,d\nm.csv,y.txt,x.txt,1\n")?;
///
/// let comparer = Comparer::new().algorithms([Algorithm::Exact, Algorithm::Comp]);
/// let report = comparer.run(path("corpus.csv"))?;
/// assert_eq!(report.summaries[0].exact, 1);
/// assert_eq!(report.summaries[1].false_positives, 2);
/// # Ok::<(), poolsift::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Comparer {
    algorithms: Vec<Algorithm>,
    /// `None` if it was not set, and `Some(None)` for no bound.
    max_defectives: Option<Option<u64>>,
    errors: u32,
    sensitivity: Option<f64>,
    specificity: Option<f64>,
    prevalence: Option<f64>,
    time_limit: Option<Duration>,
    kernel: Kernel,
    one_based: bool,
    matrix_reader: MatrixReader,
    outcome_reader: OutcomeReader,
    progress: Progress,
}

/// A matrix file, which is read when the first of its instances needs it.
struct SharedMatrix {
    /// The outcomes of one of those instances, which may determine the layout of the file.
    outcomes: Option<PathBuf>,
    loaded: OnceLock<Result<Matrix>>,
}

impl Comparer {
    /// A comparer with the defaults of [`Decoder::new`] and of the readers.
    pub fn new() -> Self {
        Self::default()
    }

    /// The algorithms to compare. By default they are `exact`, `comp`, `dd` and `scomp`, and
    /// `posterior` too if a rate is set.
    pub fn algorithms(self, algorithms: impl IntoIterator<Item = Algorithm>) -> Self {
        let algorithms = algorithms.into_iter().collect();
        Self { algorithms, ..self }
    }

    /// Sets d for the instances that have none in the manifest, in place of their matrix's own;
    /// `None` for no bound.
    pub fn max_defectives(mut self, max_defectives: Option<u64>) -> Self {
        self.max_defectives = Some(max_defectives);
        self
    }

    /// Like [`Decoder::errors`], for every algorithm but [`Algorithm::Posterior`].
    pub fn errors(self, errors: u32) -> Self {
        Self { errors, ..self }
    }

    /// Like [`Decoder::sensitivity`], for [`Algorithm::Posterior`] alone.
    pub fn sensitivity(mut self, sensitivity: Option<f64>) -> Self {
        self.sensitivity = sensitivity;
        self
    }

    /// Like [`Decoder::specificity`], for [`Algorithm::Posterior`] alone.
    pub fn specificity(mut self, specificity: Option<f64>) -> Self {
        self.specificity = specificity;
        self
    }

    /// Like [`Decoder::prevalence`], for [`Algorithm::Posterior`] alone.
    pub fn prevalence(self, prevalence: Option<f64>) -> Self {
        Self { prevalence, ..self }
    }

    /// Like [`Decoder::time_limit`], for each sample and algorithm.
    pub fn time_limit(mut self, time_limit: Duration) -> Self {
        self.time_limit = Some(time_limit);
        self
    }

    /// Like [`Decoder::kernel`].
    pub fn kernel(self, kernel: Kernel) -> Self {
        Self { kernel, ..self }
    }

    /// Whether items count from 1 in the truth files and in the report.
    pub fn one_based(self, one_based: bool) -> Self {
        Self { one_based, ..self }
    }

    /// How the matrices and the outcomes are read.
    pub fn readers(mut self, matrices: MatrixReader, outcomes: OutcomeReader) -> Self {
        (self.matrix_reader, self.outcome_reader) = (matrices, outcomes);
        self
    }

    /// Lets another thread watch or cancel the work. It counts finished instances.
    pub fn progress(mut self, progress: &Progress) -> Self {
        self.progress = progress.clone();
        self
    }

    /// Runs the instances that `manifest` lists. One that cannot be read or decoded gets rows with
    /// an [`error`](CorpusRow::error), and the others go on.
    ///
    /// # Errors
    ///
    /// If an option is out of range or applies to none of the algorithms, if the manifest cannot be
    /// read or lacks a column, and if the work is cancelled.
    pub fn run(&self, manifest: impl AsRef<Path>) -> Result<CorpusReport> {
        let worker = self.for_workers()?;
        let (instances, mut notes) = manifest::read(manifest.as_ref())?;
        let inputs = instances.iter().flat_map(|instance| &instance.inputs);
        let files = inputs.flat_map(Inputs::files).cloned().collect();
        let workers = threads().min(instances.len() as u64);
        let threads_each = (threads() / workers) as usize;
        self.progress.begin(instances.len() as u64);
        let queue = Mutex::new(group_by_matrix(instances).into_iter());
        let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
        let work = || {
            let mut finished = Vec::new();
            while let Some((instance, matrix)) = next() {
                finished.push((instance.number, worker.instance(&instance, &matrix)));
                self.progress.advance(1)?;
            }
            Ok(finished)
        };
        // Each worker has a pool of its own. In a shared pool, a thread that waits inside one
        // decode would steal work from other instances, whose time would then count as that
        // decode's.
        let results = on_each_thread(workers, || -> Result<Vec<_>> {
            let pool = thread_pool(Some(threads_each)).build();
            pool.map_err(std::io::Error::other)?.install(work)
        });
        let mut finished = Vec::new();
        for result in results {
            finished.extend(result?);
        }
        finished.sort_by_key(|&(number, _)| number);
        let mut rows = Vec::new();
        for (_, (own_rows, own_notes)) in finished {
            rows.extend(own_rows);
            notes.extend(own_notes);
        }
        Ok(CorpusReport::new(rows, &worker.algorithms, &notes, files))
    }

    /// Returns a copy with its algorithms resolved and its options checked. Its steps can be
    /// cancelled, but do not move the progress bar.
    fn for_workers(&self) -> Result<Self> {
        use Algorithm::{Comp, Dd, Exact, Posterior, Scomp};
        let has_rates = (self.sensitivity.or(self.specificity).or(self.prevalence)).is_some();
        let mut algorithms = Vec::new();
        for algorithm in &self.algorithms {
            if !algorithms.contains(algorithm) {
                algorithms.push(*algorithm);
            }
        }
        if algorithms.is_empty() {
            algorithms = vec![Exact, Comp, Dd, Scomp];
            algorithms.extend(has_rates.then_some(Posterior));
        }
        if has_rates && !algorithms.contains(&Posterior) {
            return Err(Error::argument(
                "only the posterior algorithm takes a sensitivity, specificity or prevalence",
            )
            .with_fix("add posterior to `algorithm`, or leave them out"));
        }
        if self.errors > 0 && algorithms == [Posterior] {
            return Err(Error::argument(
                "the posterior algorithm cannot be combined with a number of wrong tests",
            )
            .with_fix("give `sensitivity` and `specificity` instead of `errors`"));
        }
        let progress = self.progress.unwatched();
        let worker = Self {
            algorithms,
            matrix_reader: self.matrix_reader.clone().progress(&progress),
            outcome_reader: self.outcome_reader.clone().progress(&progress),
            progress,
            ..self.clone()
        };
        // A bad option would otherwise be reported once for every instance.
        let matrix = Matrix::from_fn(1, 1, |_, _| true)?;
        for &algorithm in &worker.algorithms {
            (worker.decoder(&matrix, algorithm, None)).decode(&matrix.encode(&[])?)?;
        }
        Ok(worker)
    }

    fn decoder<'a>(
        &self,
        matrix: &'a Matrix,
        algorithm: Algorithm,
        own_d: Option<Option<u64>>,
    ) -> Decoder<'a> {
        let d = own_d.or(self.max_defectives);
        let decoder = Decoder::new(matrix)
            .algorithm(algorithm)
            .max_defectives(d.unwrap_or(matrix.max_defectives()))
            .kernel(self.kernel)
            .progress(&self.progress);
        let decoder = (self.time_limit.into_iter()).fold(decoder, Decoder::time_limit);
        if algorithm != Algorithm::Posterior {
            return decoder.errors(self.errors);
        }
        let decoder = (self.sensitivity.into_iter()).fold(decoder, Decoder::sensitivity);
        let decoder = (self.specificity.into_iter()).fold(decoder, Decoder::specificity);
        (self.prevalence.into_iter()).fold(decoder, Decoder::prevalence)
    }

    /// The rows of one instance, and the notes on its files.
    fn instance(
        &self,
        instance: &Instance,
        shared: &SharedMatrix,
    ) -> (Vec<CorpusRow>, Vec<String>) {
        let failed = |error: &Error| {
            let row = |&algorithm| CorpusRow::new(instance, 1, algorithm).failed(error);
            self.algorithms.iter().map(row).collect()
        };
        let inputs = match &instance.inputs {
            Ok(inputs) => inputs,
            Err(error) => return (failed(error), Vec::new()),
        };
        let mut notes = Vec::new();
        let matrix = shared.loaded.get_or_init(|| {
            let matrix;
            (matrix, notes) = self.read_matrix(&inputs.matrix, shared.outcomes.as_deref())?;
            Ok(matrix)
        });
        let rows = matrix.as_ref().map_or_else(failed, |matrix| {
            let rows = self.decode(instance, inputs, matrix, &mut notes);
            rows.unwrap_or_else(|error| failed(&error))
        });
        (rows, notes)
    }

    fn read_matrix(&self, path: &Path, outcomes: Option<&Path>) -> Result<(Matrix, Vec<String>)> {
        let Some(outcomes) = outcomes else {
            return self.matrix_reader.read(path);
        };
        let read = (self.matrix_reader).read_for(path, outcomes, &self.outcome_reader);
        read.map(|(matrix, notes, _)| (matrix, notes))
    }

    fn decode(
        &self,
        instance: &Instance,
        inputs: &Inputs,
        matrix: &Matrix,
        notes: &mut Vec<String>,
    ) -> Result<Vec<CorpusRow>> {
        let mut samples = Vec::new();
        for sample in self.outcome_reader.read(&inputs.outcomes, matrix) {
            notes.extend(sample.notes);
            samples.push(sample.outcomes);
        }
        // A file that cannot be read at all gives one error, whatever the length of its truth.
        if let [Err(_)] = samples[..] {
            return samples.remove(0).map(|_| Vec::new());
        }
        let mut truth = Vec::new();
        if let Some(path) = &inputs.truth {
            let own;
            (truth, own) = read_truth(path, matrix, self.one_based.into())?;
            notes.extend(own);
            if truth.len() != samples.len() {
                let (expected, found) = (samples.len(), truth.len());
                let problem =
                    format!("expected a line for each sample, {expected} in all, found {found}");
                return Err(Error::format(problem).in_file(path.display()).with_fix(
                    "list a sample's defectives on one line, which is blank if it has none",
                ));
            }
        }
        let decoder = |&algorithm| self.decoder(matrix, algorithm, inputs.max_defectives);
        let decoders = Vec::from_iter(self.algorithms.iter().map(decoder));
        let mut rows = Vec::new();
        for (at, outcomes) in samples.iter().enumerate() {
            self.progress.check()?;
            let truth = truth.get(at).map(Vec::as_slice);
            for (&algorithm, decoder) in self.algorithms.iter().zip(&decoders) {
                let (row, start) = (CorpusRow::new(instance, at + 1, algorithm), Instant::now());
                let verdict = outcomes.as_ref().map(|outcomes| decoder.decode(outcomes));
                let seconds = start.elapsed().as_nanos() as f64 / 1e9;
                rows.push(match &verdict {
                    Ok(Ok(verdict)) => row.decoded(verdict, seconds, truth, self.one_based),
                    Ok(Err(error)) => row.failed(error),
                    Err(error) => row.failed(error),
                });
            }
        }
        Ok(rows)
    }
}

/// Orders the instances so that those with the same matrix file are adjacent and share it.
fn group_by_matrix(instances: Vec<Instance>) -> Vec<(Instance, Arc<SharedMatrix>)> {
    let (mut tasks, mut groups, mut group_of) = (Vec::new(), Vec::new(), HashMap::new());
    for instance in instances {
        // The bad rows of the manifest form one group, whose matrix is never read.
        let path = instance.inputs.as_ref().ok().map(|inputs| &inputs.matrix);
        let file = path.map(|path| path.canonicalize().unwrap_or_else(|_| path.clone()));
        let group = *group_of.entry(file).or_insert_with(|| {
            groups.push(Vec::new());
            groups.len() - 1
        });
        groups[group].push(instance);
    }
    for group in groups {
        let inputs = group.iter().flat_map(|instance| &instance.inputs);
        let shared = Arc::new(SharedMatrix {
            // A pipe could be read only once.
            outcomes: (inputs.map(|it| &it.outcomes).find(|path| path.is_file())).cloned(),
            loaded: OnceLock::new(),
        });
        tasks.extend(group.into_iter().map(|it| (it, shared.clone())));
    }
    tasks
}
