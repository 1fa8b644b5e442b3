//! `poolsift._native`, the extension module behind the Python package.
//!
//! The package in `python/poolsift` works out the type of each argument, and this module passes it
//! to the library. They exchange results as arrays of small codes, and records as dicts with the
//! keys of the command's JSON. `_native.pyi` has the signatures.

mod arrays;
mod batch;
mod decode;
mod dense;
mod encode;
mod matrix;
mod method;
mod options;
mod plan;
mod pool;
mod samples;
mod simulate;
mod verdicts;

use std::error::Error as _;
use std::io;

use pyo3::exceptions::{PyOSError, PyValueError};
use pyo3::prelude::*;

use crate::{Error, ErrorKind, Spelling};

#[pymodule(name = "_native")]
fn native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<method::Settings>()?;
    module.add_class::<matrix::SharedMatrix>()?;
    module.add_class::<samples::Reader>()?;
    module.add_class::<verdicts::Verdicts>()?;
    module.add_class::<matrix::Names>()?;
    batch::register(module)?;
    module.add_function(wrap_pyfunction!(parse_rate, module)?)?;
    module.add_function(wrap_pyfunction!(spell, module)?)?;
    encode::register(module)?;
    plan::register(module)?;
    simulate::register(module)
}

#[pyfunction]
fn parse_rate(name: &str, text: &str) -> PyResult<f64> {
    Ok(crate::parse_rate(text).map_err(|error| error.at(name))?)
}

/// Rewrites the options in a note from the library as Python keyword arguments.
#[pyfunction]
fn spell(note: &str) -> String {
    Spelling::Python.apply(note).into()
}

/// I/O errors and damaged files raise `OSError` or a subclass. Other errors raise `ValueError`.
impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        let cause = error.source().and_then(|cause| cause.downcast_ref());
        match (cause.map(io::Error::kind), error.kind()) {
            (Some(kind), _) => io::Error::new(kind, error.spelled(Spelling::Python)).into(),
            (_, ErrorKind::Io | ErrorKind::Damaged) => {
                PyOSError::new_err(error.spelled(Spelling::Python))
            }
            _ => PyValueError::new_err(error.spelled(Spelling::Python)),
        }
    }
}
