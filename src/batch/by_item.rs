//! The answers of a batch, sorted by item.

use std::fmt::Write as _;
use std::io::{self, Write};

use crate::io::csv_field;
use crate::matrix::Matrix;
use crate::model::verdict::Verdict;

/// In a matrix of up to this many items, an item that is in no sample gets a row too.
const MAX_ITEMS_LISTED: u64 = 1 << 24;

/// The calls of some samples, in the order of the samples.
#[derive(Debug, Default)]
pub(super) struct ByItem {
    /// For each call, a line with the columns from `sample` on.
    lines: String,
    /// Each call's item, and where its line starts.
    calls: Vec<(u64, usize)>,
}

impl ByItem {
    pub fn add(&mut self, sample: &str, verdict: &Verdict) {
        for call in verdict.calls() {
            self.calls.push((call.item, self.lines.len()));
            self.lines
                .extend([&csv_field(sample), ",", call.certainty.name()]);
            for value in [call.probability, call.abundance] {
                self.lines.push(',');
                // Writing to a string cannot fail.
                let _ = value.map(|value| write!(self.lines, "{value}"));
            }
            self.lines.push('\n');
        }
    }

    /// Appends the calls of later samples.
    pub fn append(&mut self, other: &Self) {
        self.calls.extend(
            other
                .calls
                .iter()
                .map(|&(item, start)| (item, self.lines.len() + start)),
        );
        self.lines += &other.lines;
    }

    pub fn sort(&mut self) {
        self.calls.sort_unstable();
    }

    /// Writes the table, once it is sorted. Items are numbered from `first`.
    pub fn write(&self, matrix: &Matrix, first: u64, out: &mut impl Write) -> io::Result<()> {
        writeln!(out, "item,name,sample,call,probability,abundance")?;
        let mut row = |item: u64, rest: &str| {
            let (number, name) = (
                u128::from(item) + u128::from(first),
                matrix.item_name(item).unwrap_or_default(),
            );
            writeln!(out, "{number},{},{rest}", csv_field(&name))
        };
        let mut items = (0..Some(matrix.items())
            .filter(|&it| it <= MAX_ITEMS_LISTED)
            .unwrap_or(0))
            .peekable();
        for &(item, start) in &self.calls {
            while let Some(other) = items.next_if(|&other| other <= item) {
                if other < item {
                    row(other, ",,,")?;
                }
            }
            row(item, self.lines[start..].lines().next().unwrap_or_default())?;
        }
        items.try_for_each(|item| row(item, ",,,"))
    }
}
