//! Jobs on files: a batch from files to a file, and a corpus of instances.

use std::path::PathBuf;

use pyo3::prelude::*;
use pythonize::pythonize;

use super::matrix::SharedMatrix;
use super::method::Settings;
use super::pool::run;
use super::samples::Reader;
use crate::{
    Algorithm, AtomicFile, Batch, Comparer, Event, Field, Format, Inputs, MatrixReader, Result,
    Spelling,
};

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(list_inputs, module)?)?;
    module.add_function(wrap_pyfunction!(decode_files, module)?)?;
    module.add_function(wrap_pyfunction!(compare, module)?)
}

/// Lists the files at a path, which may be a folder, except for the `others`.
#[pyfunction]
fn list_inputs(path: PathBuf, others: Vec<PathBuf>) -> Vec<PathBuf> {
    Inputs::list(&[path], &others)
        .paths()
        .map(PathBuf::from)
        .collect()
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Files {
    inputs: Vec<PathBuf>,
    output: PathBuf,
    is_json: bool,
    fields: Vec<String>,
    truth: Option<PathBuf>,
    retests: Vec<PathBuf>,
    exclusive: bool,
    by_item: Option<PathBuf>,
    retest_template: Option<PathBuf>,
    force: bool,
}

/// The number of samples with each status, the score and the notes.
type Summary<'py> = (Vec<(&'static str, u64)>, Bound<'py, PyAny>, Vec<String>);

#[pyfunction]
fn decode_files<'py>(
    py: Python<'py>,
    settings: &Settings,
    matrix: &SharedMatrix,
    reader: &Reader,
    job: Files,
) -> PyResult<Summary<'py>> {
    let (reader, fields) = (
        reader.0.clone(),
        job.fields
            .iter()
            .map(|it| it.parse())
            .collect::<Result<Vec<Field>>>()?,
    );
    let (summary, notes) = settings.run(py, matrix, move |decoder, matrix, progress| {
        let create = |path: &PathBuf| AtomicFile::create(path, job.force);
        let mut out = create(&job.output)?;
        let (mut by_item, mut template) = (
            job.by_item.as_ref().map(create).transpose()?,
            job.retest_template.as_ref().map(create).transpose()?,
        );
        let batch = Batch::new(decoder.clone(), reader.progress(progress))
            .format(if job.is_json {
                Format::Json
            } else {
                Format::Csv
            })
            .fields(fields)
            .truth(job.truth)
            .retests(job.retests)
            .exclusive(job.exclusive)
            .by_item(by_item.is_some())
            .retest_template(template.is_some())
            .spelling(Spelling::Python);
        let mut notes = Vec::new();
        let summary = batch.run(Inputs::list(&job.inputs, &[]), &mut out, |event| {
            if let Event::Note(text) | Event::Error(text) = event {
                notes.push(text.to_owned());
            }
        })?;
        by_item
            .iter_mut()
            .try_for_each(|file| summary.write_by_item(matrix, file))?;
        template
            .iter_mut()
            .try_for_each(|file| summary.write_retest_template(file))?;
        [out]
            .into_iter()
            .chain(by_item)
            .chain(template)
            .try_for_each(AtomicFile::commit)?;
        Ok((summary, notes))
    })?;
    let statuses = summary
        .statuses
        .iter()
        .map(|&(status, count)| (status.map_or("unreadable", |it| it.name()), count));
    Ok((statuses.collect(), pythonize(py, &summary.score)?, notes))
}

/// The summaries and the rows as dicts, and the notes.
#[pyfunction]
fn compare<'py>(
    py: Python<'py>,
    manifest: PathBuf,
    algorithms: Option<Vec<String>>,
    settings: &Settings,
    reader: &Reader,
    one_based: bool,
) -> PyResult<Bound<'py, PyAny>> {
    let (method, [sensitivity, specificity, prevalence]) = (&settings.0, settings.0.rates);
    let mut comparer = Comparer::new()
        .errors(method.errors)
        .sensitivity(sensitivity)
        .specificity(specificity)
        .prevalence(prevalence)
        .time_limit(method.time_limit)
        .one_based(one_based)
        .readers(MatrixReader::new(), reader.0.clone());
    if let Some(d) = method.d {
        comparer = comparer.max_defectives(d.is_finite().then_some(d as u64));
    }
    if let Some(names) = algorithms {
        comparer = comparer.algorithms(
            names
                .iter()
                .map(|it| it.parse())
                .collect::<Result<Vec<Algorithm>>>()?,
        );
    }
    let report = run(py, method.threads, move |progress| {
        comparer.progress(progress).run(manifest)
    })?;
    Ok(pythonize(
        py,
        &(report.summaries, report.rows, report.notes),
    )?)
}
