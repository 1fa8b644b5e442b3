//! The arguments that determine a verdict, and running work with a decoder that has them.

use std::ffi::CString;
use std::sync::Arc;
use std::time::Duration;

use pyo3::exceptions::PyRuntimeWarning;
use pyo3::prelude::*;

use super::matrix::SharedMatrix;
use super::pool::run_watched;
use crate::{Algorithm, Decoder, Matrix, Progress, Result};

/// How to decode. Its methods are in `decode`.
#[pyclass(frozen, module = "poolsift._native")]
pub struct Settings(pub Arc<Method>);

pub struct Method {
    /// `None` for the matrix's own, and infinity for no bound.
    pub d: Option<f64>,
    pub algorithm: Option<Algorithm>,
    pub errors: u32,
    pub time_limit: Duration,
    pub threads: Option<usize>,
    /// The sensitivity, the specificity and the prevalence.
    pub rates: [Option<f64>; 3],
    pub priors: Option<Vec<(u64, f64)>>,
}

impl Method {
    pub fn decoder<'a>(&self, matrix: &'a Matrix, progress: &Progress) -> Decoder<'a> {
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

    /// Returns the named values that must match for a call to resume an earlier one.
    pub fn by_name(&self, samples: &[(&str, String)]) -> [(&'static str, String); 7] {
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
    pub fn run<T: Send + 'static>(
        &self,
        py: Python<'_>,
        matrix: &SharedMatrix,
        work: impl FnOnce(&Decoder<'_>, &Matrix, &Progress) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let (matrix, method) = (matrix.intact()?, self.0.clone());
        let work = move |progress: &Progress| {
            let result = work(&method.decoder(&matrix, progress), &matrix, progress)?;
            // Names are read from the file after the decoder's last check of it, so check again.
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
