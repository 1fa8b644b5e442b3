//! Outcomes in an `.npy` file: a vector, or a table of samples.

use std::io::{BufReader, Read};

use super::positives::{outcomes_of, test_of};
use super::{Findings, Found, Job, wrong_count};
use crate::error::{Error, Result};
use crate::formats::binary::npy::Header;
use crate::formats::options::SamplesIn;
use crate::formats::source::Source;
use crate::outcomes::Outcomes;

pub fn read(job: Job, mut source: Source, notes: &mut Vec<String>) -> Result<Findings> {
    let header = Header::read(&mut source.stream, source.length)?;
    if job.options.positive_list {
        let outcomes = positive_list(&job, &header, source.stream);
        return Ok(Box::new([Found::new(None, outcomes)].into_iter()));
    }
    let tests = job.tests.count;
    let may_be = |direction| {
        job.options
            .samples_in
            .is_none_or(|given| given == direction)
    };
    let is_tests = |length: u64| length == tests as u64;
    let (samples, by_rows) = match header.shape[..] {
        [length] if is_tests(length) => (1, true),
        [length] => return Err(wrong_count(tests, length)),
        [rows, columns] if rows > 0 && is_tests(columns) && may_be(SamplesIn::Rows) => (rows, true),
        [rows, columns] if columns > 0 && is_tests(rows) && may_be(SamplesIn::Columns) => {
            (columns, false)
        }
        _ => {
            return Err(wrong_count(
                tests,
                format!("an array of shape {:?}", header.shape),
            ));
        }
    };
    if is_tests(samples) && tests > 1 && job.options.samples_in.is_none() {
        return Err(super::square_table());
    }
    if samples > 1 {
        notes.push(format!(
            "each {} of the array is a sample",
            if by_rows { "row" } else { "column" }
        ));
    }
    let found = move |sample: u64, outcomes| {
        let line = if by_rows { "row" } else { "column" };
        Found::new(
            (samples > 1).then(|| format!("{line} {}", sample + 1)),
            outcomes,
        )
    };
    if by_rows != header.fortran_order || samples == 1 {
        let lines = header.lines(BufReader::with_capacity(1 << 14, source.stream), tests)?;
        return Ok(Box::new(lines.zip(0..).map(move |(line, sample)| {
            found(
                sample,
                line.and_then(|line| results(&job, |test| line.value(test))),
            )
        })));
    }
    // No sample is whole before the end of the file.
    let array = header.load(source.stream)?;
    Ok(Box::new((0..samples).map(move |sample| {
        found(
            sample,
            results(&job, |test| {
                array.value(test * samples as usize + sample as usize)
            }),
        )
    })))
}

fn results(job: &Job, value: impl Fn(usize) -> Option<f64>) -> Result<Outcomes> {
    let result = |test: usize| {
        let place = |error: Error| {
            error.at(format!(
                "test {}",
                test + usize::from(job.options.one_based)
            ))
        };
        job.rule
            .number(value(test).unwrap_or(f64::NAN))
            .map_err(place)
    };
    (0..job.tests.count).map(result).collect()
}

fn positive_list(job: &Job, header: &Header, stream: impl Read) -> Result<Outcomes> {
    if header.shape.iter().filter(|&&length| length > 1).count() > 1 {
        return Err(Error::format(format!(
            "expected one list of positive tests, found an array of shape {:?}",
            header.shape
        ))
        .mend("leave out --positive-list if it holds every result"));
    }
    let array = header.load(stream)?;
    let values = (0..array.len()).filter_map(|index| array.value(index));
    outcomes_of(
        job,
        values.map(|value| test_of(job, value.to_string().as_bytes())),
    )
}
