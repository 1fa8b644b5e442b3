//! Applying the reader's rules to results that are already in memory.

use super::key::{self, Evidence};
use super::reader::OutcomeReader;
use super::rule::Threshold;
use crate::io::prelude::*;
use crate::matrix::Matrix;
use crate::model::outcomes::Outcomes;

fn place(test: usize) -> String {
    format!("test {test}")
}

impl OutcomeReader {
    /// Checks the options. Reading also checks them.
    ///
    /// # Errors
    ///
    /// If a threshold is out of range, or options conflict.
    pub fn check_options(&self) -> Result<()> {
        self.rule().map(drop)
    }

    /// Writes the result of each of a sample's numbers, as they would be read from an `.npy` file.
    /// NaN is missing, unless [`blank`](Self::blank) says otherwise.
    ///
    /// ```
    /// let (reader, mut results) = (poolsift::OutcomeReader::new().positive_below(Some(38.0)), [None; 3]);
    /// reader.read_numbers(&[24.5, 0.0, f64::NAN], &mut results)?;
    /// assert_eq!(results, [Some(true), Some(false), None]);
    /// assert_eq!(reader.read_cells(&["24.5", "Undetermined", "?"])?.to_string(), "10?");
    /// # Ok::<(), poolsift::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If a number is not a valid result under the reader's options.
    pub fn read_numbers(&self, numbers: &[f64], results: &mut [Option<bool>]) -> Result<()> {
        /// This has no branches, so it is vectorised. `is` returns (is positive, is valid).
        fn quickly(
            numbers: &[f64],
            results: &mut [Option<bool>],
            is: impl Fn(f64) -> (bool, bool),
        ) -> bool {
            let write = |all, (result, &number): (&mut Option<bool>, &f64)| {
                let (is_positive, is_valid) = is(number);
                *result = Some(is_positive);
                all & is_valid
            };
            results.iter_mut().zip(numbers).fold(true, write)
        }
        let rule = self.rule()?;
        let is_done = match rule.threshold {
            Threshold::None => quickly(numbers, results, |it| {
                (it == 1.0, (it == 0.0) | (it == 1.0))
            }),
            Threshold::Above(limit) => quickly(numbers, results, |it| (it > limit, !it.is_nan())),
            Threshold::Below(limit) => quickly(numbers, results, |it| {
                ((it > 0.0) & (it < limit), it >= 0.0)
            }),
        };
        for (test, (result, &number)) in results
            .iter_mut()
            .zip(numbers)
            .enumerate()
            .take_while(|_| !is_done)
        {
            *result = rule.number(number).map_err(|it| it.at(place(test)))?;
        }
        Ok(())
    }

    /// Reads a sample from strings, as if they were the cells of a text file.
    ///
    /// # Errors
    ///
    /// If a cell is not a valid result under the reader's options.
    pub fn read_cells(&self, cells: &[impl AsRef<str>]) -> Result<Outcomes> {
        let (mut rule, cells) = (
            self.rule()?,
            Vec::from_iter(cells.iter().map(|it| it.as_ref().trim().as_bytes())),
        );
        // One sample of only 0 and 1 does not show that its table has no counts.
        rule.are_counts = true;
        Ok(rule
            .cells(&cells, &place, &mut Account::default())?
            .into_iter()
            .collect())
    }

    /// Converts a sample's numbers to read counts for
    /// [`CountTable::push`](crate::CountTable::push).
    ///
    /// # Errors
    ///
    /// If a number is negative, is a fraction or is too large.
    pub fn read_counts(&self, numbers: &[f64]) -> Result<Vec<u32>> {
        let rule = self.rule()?;
        numbers
            .iter()
            .enumerate()
            .map(|(test, &it)| rule.count(it).map_err(|it| it.at(place(test))))
            .collect()
    }

    /// Returns the test that each heading names or numbers, if any, as for a file's header.
    ///
    /// # Errors
    ///
    /// If the headings do not name or number the tests, and cannot be matched to them by order.
    pub fn tests_of_headings(
        &self,
        headings: &[impl AsRef<str>],
        matrix: &Matrix,
    ) -> Result<Vec<Option<usize>>> {
        let job = self.job(self.index_of(matrix), matrix.items())?;
        let labels = Vec::from_iter(headings.iter().map(|it| it.as_ref().trim().as_bytes()));
        let numbered = || {
            key::by_number(&job, &labels, Topic::Unknown)
                .filter(|it| it.1.is_ok() || it.0 == Evidence::TestNumbers)
        };
        let (_, matches) = key::by_name(&job, &labels)
            .or_else(numbered)
            .unwrap_or_else(|| key::in_order(&job, &labels, false));
        Ok(matches?.0)
    }
}
