//! `poolsift._native`, the extension module behind the Python package.
//!
//! The package in `python/poolsift` sorts out what kind of thing each argument is; this module
//! hands it to the library. A sample crosses between them as text of `0`, `1` and `?`, and a
//! verdict or a plan as the command line's JSON. `_native.pyi` has the signatures.

mod arrays;
mod decode;
mod dense;
mod encode;
mod matrix;
mod options;
mod plan;
mod pool;
mod samples;
mod simulate;

use std::error::Error as _;
use std::io;

use pyo3::exceptions::{PyOSError, PyValueError};
use pyo3::prelude::*;

use crate::{Error, ErrorKind};

#[pymodule(name = "_native")]
fn native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<decode::Settings>()?;
    module.add_class::<matrix::Held>()?;
    module.add_class::<samples::Reader>()?;
    module.add_function(wrap_pyfunction!(parse_rate, module)?)?;
    encode::register(module)?;
    plan::register(module)?;
    simulate::register(module)
}

#[pyfunction]
fn parse_rate(name: &str, text: &str) -> PyResult<f64> {
    Ok(crate::parse_rate(text).map_err(|error| error.at(name))?)
}

/// `OSError`, or the subclass that fits, if the fault is a disk's or a damaged file's; else
/// `ValueError`.
impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        let cause = error.source().and_then(|cause| cause.downcast_ref());
        match (cause.map(io::Error::kind), error.kind()) {
            (Some(kind), _) => io::Error::new(kind, error.to_string()).into(),
            (_, ErrorKind::Io | ErrorKind::Damaged) => PyOSError::new_err(error.to_string()),
            _ => PyValueError::new_err(error.to_string()),
        }
    }
}
