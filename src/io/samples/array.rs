//! Outcomes in an array: a vector, or a table of samples.

use std::io::BufReader;

use super::block::Block;
use super::job::{Findings, Job, square_table};
use super::positives::outcomes_of;
use super::rule::is_non_binary;
use crate::io::binary::array::Array;
use crate::io::binary::npy::Header;
use crate::io::binary::variables::{Variables, narrow};
use crate::io::prelude::*;

/// Returns the number of samples in an array, and whether they are its rows.
fn layout(job: &Job, shape: &[u64], account: &mut Account) -> Result<(usize, bool)> {
    let (tests, given) = (job.tests.count as u64, job.options.samples_in);
    let may_be = |direction| given.is_none_or(|given| given == direction);
    let (samples, by_rows) = match *shape {
        [] | [_] | [1, _] | [_, 0 | 1] | [0, _] if job.options.positive_list => (1, true),
        _ if job.options.positive_list => {
            refuse!("expected one list of positive tests, found an array of shape {shape:?}";
    "leave out `positive_list` if it holds every result")
        }
        [length] if length == tests => (1, true),
        [length] => return Err(job.wrong_count(length)),
        [(2..), _] if shape == [tests; 2] && given.is_none() => return Err(square_table()),
        [rows @ (1..), columns] if columns == tests && may_be(SamplesIn::Rows) => (rows, true),
        [rows, count @ (1..)] if rows == tests && may_be(SamplesIn::Columns) => (count, false),
        _ => return Err(job.wrong_count(format!("an array of shape {shape:?}"))),
    };
    let line = LINES[usize::from(by_rows)];
    (samples > 1).then(|| account.note(format!("each {line} of the array is a sample")));
    Ok((samples as usize, by_rows))
}

const LINES: [&str; 2] = ["column", "row"];

fn label((samples, by_rows): (usize, bool), sample: usize) -> String {
    match samples {
        1 => String::new(),
        _ => format!("{} {}", LINES[usize::from(by_rows)], sample + 1),
    }
}

fn values(array: &Array) -> impl Iterator<Item = f64> + Clone {
    (0..array.len()).map(|at| array.value(at).unwrap_or(f64::NAN))
}

/// Turns the numbers of an array into samples.
struct Reading {
    job: Job,
    /// As [`Job::places`].
    places: Option<Vec<usize>>,
}

impl Reading {
    fn new(job: &Job) -> Result<Self> {
        let places = if job.options.positive_list {
            None
        } else {
            job.places()?
        };
        let job = job.clone();
        Ok(Self { job, places })
    }

    /// Adds the sample whose numbers start at index `first` and are `step` apart.
    fn push(&self, block: &mut Block, label: &str, array: &Array, [first, step]: [usize; 2]) {
        let Self { job, places } = self;
        if job.options.positive_list {
            let cells = values(array).map(|value| value.to_string().into_bytes());
            return block.push(label, outcomes_of(job, &Vec::from_iter(cells)));
        }
        let places = (0..job.tests.count).map(|test| places.as_ref().map_or(test, |it| it[test]));
        let value = |at| array.value(first + at * step).unwrap_or(f64::NAN);
        let base = usize::from(job.options.one_based);
        let placed = |at| move |error: Error| error.at(format!("test {}", at + base));
        if job.options.counts {
            let reads = places.map(|at| job.rule.count(value(at)).map_err(placed(at)));
            block.push_reads(label, reads.collect());
        } else {
            let results = places.map(|at| job.rule.number(value(at)).map_err(placed(at)));
            block.push(label, results.collect());
        }
    }
}

fn held(job: Job, layout: (usize, bool), (array, by_columns): (Array, bool)) -> Result<Findings> {
    job.rule.check_counts(values(&array))?;
    let (reading, is_together) = (Reading::new(&job)?, layout.1 != by_columns);
    let [apart, step] = [[1, layout.0], [job.tests.count, 1]][usize::from(is_together)];
    job.blocks(0..layout.0, move |block, at| {
        reading.push(block, &label(layout, at), &array, [at * apart, step]);
    })
}

pub fn read_npy(job: Job, mut source: Source, account: &mut Account) -> Result<Findings> {
    let header = Header::read(&mut source.stream, source.length)?;
    let layout = layout(&job, &header.shape, account)?;
    if layout.0 == 1 || layout.1 == header.fortran_order {
        // No sample is complete before the end of the file, so load all of it.
        let array = header.load(source.stream)?;
        return held(job, layout, (array, header.fortran_order));
    }
    let stream = Box::new(BufReader::with_capacity(1 << 14, source.stream));
    let (mut lines, mut first) = (header.lines(stream, job.tests.count)?, Vec::new());
    // Buffer rows until one has a number other than 0 or 1, which shows that they are counts.
    let is_bits =
        |line: &Result<Array>| line.as_ref().is_ok_and(|it| !values(it).any(is_non_binary));
    while job.rule.expects_counts_above_one() && first.last().is_none_or(is_bits) {
        let Some(line) = lines.next() else {
            job.rule
                .check_counts(first.iter().flatten().flat_map(values))?;
            break;
        };
        limits::push(&mut first, line)?;
    }
    let reading = Reading::new(&job)?;
    job.blocks(
        first.into_iter().chain(lines).enumerate(),
        move |block, (at, line)| match line {
            Ok(line) => reading.push(block, &label(layout, at), &line, [0, 1]),
            Err(error) => block.push(&label(layout, at), Err(error)),
        },
    )
}

/// Reads the variable that the user chose, or else the only one that has the shape of outcomes and
/// not that of the matrix.
pub fn read_variable(
    job: Job,
    file: &mut dyn Variables,
    account: &mut Account,
) -> Result<Findings> {
    const FLAG: &str = "`outcome_sheet`";
    let (mut list, wanted) = (file.list()?, job.options.sheet.as_deref());
    narrow(&mut list, wanted, FLAG)?;
    let offer = |it @ (name, shape): &(String, Vec<u64>)| {
        let size = shape.iter().copied().fold(1, u64::saturating_mul);
        let tests = job.tests.count as u64;
        let is_matrix = shape.len() == 2 && size == job.items.saturating_mul(tests);
        let fits = !shape.is_empty() && layout(&job, shape, &mut Account::default()).is_ok();
        let choice = candidate(size == tests, quoted(name), option(FLAG, name), it.clone());
        (fits && !is_matrix || wanted.is_some()).then_some(choice)
    };
    let Some((name, shape)) = choose(list.iter().filter_map(offer), |_, _| false)? else {
        let all = format!("the variables [{}]", some_of(list.iter().map(|it| &it.0)));
        let fix = format!("the matrix comes first, then the outcomes; {FLAG} chooses a variable");
        return Err(job.wrong_count(all).with_fix(fix));
    };
    let note = format!("read the variable \"{name}\"; {FLAG} chooses another");
    account.note(note);
    let layout = layout(&job, &shape, account)?;
    held(job, layout, file.array(&name)?)
}
