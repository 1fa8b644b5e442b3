//! The tables of a sheet, independent of the file format, and writing one as CSV.

use std::borrow::Cow;
use std::io::{self, Write};
use std::str::FromStr;

use super::bench::{Bench, Side};
use crate::base::error::{Error, Result, parse_choice};
use crate::io::csv_field;

/// The table that a CSV sheet holds. A workbook has them all.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum SheetTable {
    /// A row for each transfer, with volumes in µL. For a robot, see
    /// [`SheetWriter::robot`](crate::SheetWriter::robot).
    #[default]
    Picklist,
    /// For each sample its plate, well and pools.
    Samples,
    /// For each pool its plate, well and samples.
    Pools,
}

impl FromStr for SheetTable {
    type Err = Error;

    /// Accepts `picklist`, `samples` or `pools`.
    fn from_str(text: &str) -> Result<Self> {
        let tables = [
            ("picklist", Self::Picklist),
            ("samples", Self::Samples),
            ("pools", Self::Pools),
        ];
        parse_choice("table", text, &tables, |table| table.0).map(|table| table.1)
    }
}

pub(super) enum Cell<'a> {
    /// Text that must not be interpreted as a number, a formula or markup.
    Text(Cow<'a, str>),
    Number(f64),
}

/// A table whose rows are made as they are written. A row may have fewer cells than there are
/// headings.
pub(super) struct Rows<'a> {
    pub headings: Vec<String>,
    pub rows: Box<dyn Iterator<Item = Vec<Cell<'a>>> + 'a>,
}

impl Side {
    pub fn name_cell(&self, at: usize) -> Cell<'_> {
        Cell::Text(self.names[at].as_str().into())
    }

    fn plate_cell(&self, at: usize) -> Cell<'_> {
        Cell::Number(self.wells[at].plate as f64)
    }

    pub fn well_cell(&self, at: usize) -> Cell<'_> {
        Cell::Text(self.wells[at].name(false).into())
    }
}

impl<'a> Rows<'a> {
    pub fn of(bench: &'a Bench, table: SheetTable) -> Self {
        let (samples, pools) = (&bench.samples, &bench.pools);
        match table {
            SheetTable::Picklist => Self::picklist(bench),
            SheetTable::Samples => Self::listing(bench, samples, "Pool", |pool| {
                Cell::Text(pools.address(pool).into())
            }),
            SheetTable::Pools => {
                Self::listing(bench, pools, "Sample", |sample| samples.name_cell(sample))
            }
        }
    }

    /// A row for each sample or pool. Each partner has its own cell, so that a name with a comma
    /// cannot be read as two.
    fn listing(
        bench: &'a Bench,
        side: &'a Side,
        partner: &str,
        cell: impl Fn(usize) -> Cell<'a> + 'a,
    ) -> Self {
        let headings = [side.noun, "Plate", "Well", "Volume (uL)"].map(String::from);
        let numbered = (1..=side.max_partners()).map(|number| format!("{partner} {number}"));
        let row = move |(at, partners): (usize, &Vec<usize>)| {
            let mut row = vec![side.name_cell(at), side.plate_cell(at), side.well_cell(at)];
            row.push(Cell::Number(bench.volume_of(partners.len())));
            row.extend(partners.iter().map(|&partner| cell(partner)));
            row
        };
        Self {
            headings: headings.into_iter().chain(numbered).collect(),
            rows: Box::new(side.partners.iter().enumerate().map(row)),
        }
    }

    /// A row for each transfer, which `row` makes from the sample and the pool.
    pub fn of_transfers(
        bench: &'a Bench,
        headings: &[&str],
        row: impl Fn(usize, usize) -> Vec<Cell<'a>> + 'a,
    ) -> Self {
        Self {
            headings: headings.iter().map(|&heading| heading.into()).collect(),
            rows: Box::new((bench.transfers()).map(move |(sample, pool)| row(sample, pool))),
        }
    }

    fn picklist(bench: &'a Bench) -> Self {
        let (samples, pools) = (&bench.samples, &bench.pools);
        let headings = [
            "Source Plate",
            "Source Well",
            "Destination Plate",
            "Destination Well",
            "Transfer Volume",
            "Sample",
            "Pool",
        ];
        Self::of_transfers(bench, &headings, |sample, pool| {
            vec![
                samples.plate_cell(sample),
                samples.well_cell(sample),
                pools.plate_cell(pool),
                pools.well_cell(pool),
                Cell::Number(bench.volume),
                samples.name_cell(sample),
                pools.name_cell(pool),
            ]
        })
    }

    /// A row for each pool, named as the matrix names it, with its result left to fill in.
    pub fn template(bench: &'a Bench) -> Self {
        let pools = &bench.pools;
        let skipped = usize::from(pools.named_by_well);
        let row = move |at| match pools.named_by_well {
            true => vec![pools.name_cell(at)],
            false => vec![pools.name_cell(at), Cell::Text(pools.address(at).into())],
        };
        Self {
            headings: ["pool", "well", "result"].map(String::from)[skipped..].into(),
            rows: Box::new((0..pools.names.len()).map(row)),
        }
    }

    pub fn write_csv(self, out: &mut impl Write) -> io::Result<()> {
        writeln!(out, "{}", self.headings.join(","))?;
        for row in self.rows {
            for column in 0..self.headings.len() {
                let comma = if column > 0 { "," } else { "" };
                match row.get(column) {
                    Some(Cell::Text(text)) => write!(out, "{comma}{}", csv_field(text))?,
                    Some(Cell::Number(number)) => write!(out, "{comma}{number}")?,
                    None => write!(out, "{comma}")?,
                }
            }
            writeln!(out)?;
        }
        Ok(())
    }
}
