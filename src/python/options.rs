//! The keyword arguments that say how files are read. They are named after the command's options.

use std::str::FromStr;

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList, PyTuple};

use crate::{Error, MatrixReader, OutcomeReader};

pub fn matrix_reader(options: &Bound<'_, PyDict>) -> PyResult<MatrixReader> {
    apply(options, MatrixReader::new(), |reader, name, value| {
        Ok(Some(match name {
            "layout" => reader.layout(choice(value)?),
            "numbering" => reader.numbering(choice(value)?),
            "line_names" => reader.line_names(value.extract()?),
            "test_column" => reader.test_column(text(value)?.as_deref()),
            "item_column" => reader.item_column(text(value)?.as_deref()),
            "sheet" => reader.sheet(text(value)?.as_deref()),
            "variable" => reader.variable(text(value)?.as_deref()),
            "encoding" => reader.encoding(text(value)?.as_deref()),
            "lists_in" => reader.lists_in(choice(value)?),
            "explain" => reader.explain(value.extract()?),
            "mmap" => reader.mmap(value.extract()?),
            _ => return Ok(None),
        }))
    })
}

pub fn outcome_reader(options: &Bound<'_, PyDict>) -> PyResult<OutcomeReader> {
    apply(options, OutcomeReader::new(), |reader, name, value| {
        Ok(Some(match name {
            "positive_below" => reader.positive_below(value.extract()?),
            "positive_above" => reader.positive_above(value.extract()?),
            "positive_list" => reader.positive_list(value.extract()?),
            "one_based" => reader.one_based(value.extract()?),
            "target" => reader.target(text(value)?.as_deref()),
            "replicates" => reader.replicates(choice(value)?),
            "blank" => reader.blank(choice(value)?),
            "decimal" => reader.decimal(choice(value)?),
            "test_order" => reader.test_order(choice(value)?),
            "run_column" => reader.run_column(text(value)?.as_deref()),
            "explain" => reader.explain(value.extract()?),
            "samples_in" => reader.samples_in(choice(value)?),
            "name_column" => reader.name_column(text(value)?.as_deref()),
            "result_column" => reader.result_columns(texts(value)?),
            "cells" => reader.cells(text(value)?.as_deref()),
            "counts" => reader.counts(value.extract()?),
            "keep" => reader.keep(texts(value)?),
            "outcome_sheet" => reader.sheet(text(value)?.as_deref()),
            "outcome_encoding" => reader.encoding(text(value)?.as_deref()),
            _ => return Ok(None),
        }))
    })
}

/// Sets each option in turn. `set` returns `None` for a name that it does not know.
fn apply<R>(
    options: &Bound<'_, PyDict>,
    reader: R,
    set: impl Fn(R, &str, &Bound<'_, PyAny>) -> PyResult<Option<R>>,
) -> PyResult<R> {
    options.iter().try_fold(reader, |reader, (name, value)| {
        let name: String = name.extract()?;
        let py = value.py();
        let named = |error: PyErr| match error.is_instance_of::<PyTypeError>(py) {
            true => PyTypeError::new_err(format!("argument '{name}': {}", error.value(py))),
            false => error,
        };
        set(reader, &name, &value).map_err(named)?.ok_or_else(|| {
            PyTypeError::new_err(format!("got an unexpected keyword argument '{name}'"))
        })
    })
}

/// A name or a number, as it would be typed.
fn text(value: &Bound<'_, PyAny>) -> PyResult<Option<String>> {
    (!value.is_none())
        .then(|| value.str()?.extract())
        .transpose()
}

/// One name or number, or a list of them.
fn texts(value: &Bound<'_, PyAny>) -> PyResult<Vec<String>> {
    if value.is_instance_of::<PyList>() || value.is_instance_of::<PyTuple>() {
        return value.try_iter()?.map(|one| one?.str()?.extract()).collect();
    }
    Ok(Vec::from_iter(text(value)?))
}

fn choice<T: FromStr<Err = Error>>(value: &Bound<'_, PyAny>) -> PyResult<Option<T>> {
    Ok(text(value)?.map(|name| name.parse()).transpose()?)
}
