//! Converting the cells of a sample to results. Cells are words, 0 and 1, or measurements.

use std::fmt::{self, Display};

use crate::io::prelude::*;
use crate::model::counts::CountTable;

#[derive(Clone, Copy, PartialEq)]
pub enum Threshold {
    None,
    Below(f64),
    Above(f64),
}

/// For each cell, whether it is positive.
type Calls = Vec<Option<bool>>;

#[derive(Clone, Copy)]
pub struct Rule {
    pub threshold: Threshold,
    pub blank: Option<Blank>,
    decimal: Option<Decimal>,
    /// Whether the file is from an instrument that writes no cycle number where nothing amplified.
    pub omits_negatives: bool,
    /// Whether a heading says that the numbers are counts, even if none is above 1.
    pub are_counts: bool,
}

impl Rule {
    pub(super) fn of(options: &OutcomeOptions) -> Result<Self> {
        let (below, above) = (options.positive_below, options.positive_above);
        let threshold = match (below, above, options.positive_list) {
            (None, None, false) if options.counts => Threshold::Above(0.0),
            _ if options.counts => refuse!(argument:
    "`counts` uses the counts themselves, so it takes no threshold and no list of positive tests"; "keep one"),
            (None, None, _) => Threshold::None,
            (Some(it), None, false) if it > 0.0 && it.is_finite() => Threshold::Below(it),
            (None, Some(it), false) if it.is_finite() => Threshold::Above(it),
            (Some(it), None, false) => refuse!(argument:
    "expected `positive_below` to be a number above 0, found {it}"),
            (None, Some(it), false) => refuse!(argument:
    "expected `positive_above` to be a number, found {it}"),
            _ => refuse!(argument:
    "`positive_below`, `positive_above` and `positive_list` exclude each other"; "keep one"),
        };
        Ok(Self {
            threshold,
            blank: options.blank,
            decimal: options.decimal,
            omits_negatives: false,
            are_counts: false,
        })
    }

    pub fn is_binary(self) -> bool {
        self.threshold == Threshold::None
    }

    /// Converts a number to a result. NaN is missing, unless the user says otherwise.
    pub fn number(self, value: f64) -> Result<Option<bool>> {
        Ok(Some(match self.threshold {
            _ if value.is_nan() && self.blank != Some(Blank::Negative) => return Ok(None),
            _ if value.is_nan() => false,
            Threshold::None => bit_of(value).ok_or_else(|| needs_threshold(value))?,
            Threshold::Below(_) if value < 0.0 => refuse!("expected a cycle number, found {value}";
    "write 0 for no signal, or ? for no result"),
            Threshold::Below(limit) => value != 0.0 && value < limit,
            Threshold::Above(limit) => value > limit,
        }))
    }

    /// Returns whether a file of only 0 and 1 would suggest that the threshold is wrong.
    pub fn expects_counts_above_one(self) -> bool {
        matches!(self.threshold, Threshold::Above(1.0..)) && !self.are_counts
    }

    /// Fails if a threshold for counts would make every result in a file negative. Pass all of the
    /// file's numbers, because a single row of counts may well have only zeros and ones.
    pub fn check_counts(self, mut values: impl Iterator<Item = f64> + Clone) -> Result<()> {
        if let (Threshold::Above(limit), true) = (self.threshold, self.expects_counts_above_one())
            && !values.clone().any(is_non_binary)
            && values.any(|value| value == 1.0)
        {
            refuse!("every result is 0 or 1, so none would be above {limit}";
                "leave out `positive_above`; if these are the counts of one sample, head their column \"count\"");
        }
        Ok(())
    }

    /// Returns whether a count is a negative integer, which counters use as an error code.
    fn may_be_code(self, cell: &[u8]) -> bool {
        matches!(self.threshold, Threshold::Above(0.0..))
            && cell
                .strip_prefix(b"-")
                .is_some_and(|it| it.iter().all(u8::is_ascii_digit) && whole(it) > Some(0))
    }

    /// Converts a number to a read count. NaN is missing, unless the user says otherwise.
    pub fn count(self, value: f64) -> Result<u32> {
        Ok(match value {
            _ if value.is_nan() && self.blank == Some(Blank::Negative) => 0,
            _ if value.is_nan() => CountTable::MISSING,
            ..0.0 => refuse!("expected a count of reads, found the negative number {value}";
                "give the raw counts, and write ? for a missing one"),
            _ if value.fract() != 0.0 => refuse!("expected a whole count of reads, found {value}";
                "give the raw counts, not normalised ones: the depths of the pools are learned from them"),
            _ if value >= f64::from(CountTable::MISSING) => refuse!(limit:
                "the count {value} is past the limit of {}", CountTable::MISSING - 1; "check the column"),
            _ => value as u32,
        })
    }

    /// The read counts of one sample's cells.
    pub fn counts(self, cells: &[&[u8]], place: Place) -> Result<Vec<u32>> {
        let has_zero = cells.iter().any(|it| number(it) == Some(0.0));
        let read = |cell: &[u8]| match (Value::of(cell), self.decimal) {
            (Value::Missing, _) => Ok(CountTable::MISSING),
            // A pivot table leaves a cell empty where it counted nothing.
            (Value::Blank | Value::Nd, _) if self.blank.is_none() && !has_zero => refuse!(
    "{} may mean no reads or no result, and no count of this sample is 0", quoted(cell);
    "add `blank = negative` or `blank = missing`"),
            (Value::Blank | Value::Nd, _) => self.count(f64::NAN),
            (Value::Number(number), _) => self.count(number),
            (Value::Grouped(number, mark), Some(it)) => {
                match (it == Decimal::Point) == (mark == b'.') {
                    true => self.count(number),
                    false => self.count((number * 1e3).round()),
                }
            }
            (Value::Grouped(number, _), None) => refuse!(
    "{} reads as {number} or as {:.0}, if the mark separates thousands", quoted(cell), number * 1e3;
    "add `decimal = point` or `decimal = comma`"),
            _ => refuse!("expected a count of reads, found {}", quoted(cell);
                "correct it, or write ? for a missing count"),
        };
        let each = |at| read(cells[at]).map_err(|it: Error| it.at(place(at)));
        (0..cells.len()).map(each).collect()
    }

    /// Reads one sample's cells. What a blank or `1.234` means depends on the other cells.
    pub fn cells(self, cells: &[&[u8]], place: Place, account: &mut Account) -> Result<Calls> {
        use {Threshold::*, Value::*};
        // Some cyclers write -1 where there is no cycle number.
        let value = |cell: &&[u8]| match (Value::of(cell), self.threshold) {
            (Number(-1.0), Below(_)) => Blank,
            (Number(_), Above(_)) if self.blank.is_some() && self.may_be_code(cell) => Blank,
            (value, _) => value,
        };
        let values = Vec::from_iter(cells.iter().map(value));
        let count = |is: &dyn Fn(Value) -> bool| values.iter().filter(|it| is(**it)).count();
        let number = |value: &Value| match *value {
            Number(number) | Grouped(number, _) => number,
            Saturated | Over(_) | Under(_) => f64::INFINITY,
            _ => f64::NAN,
        };
        self.check_counts(values.iter().map(number))?;
        // If a file marks negatives in some other way, a blank does not mean negative.
        let blanks = count(&|value| matches!(value, Blank | Nd));
        let low = count(&|value| matches!(self.number(number(&value)), Ok(Some(false))));
        let noes = [Word(false), Letter(false), Number(0.0), Value::UNDETERMINED];
        let outweighs = low > blanks * usize::from(matches!(self.threshold, Below(_)));
        let has_negatives = outweighs || count(&|value| noes.contains(&value)) > 0;
        let has_digits = self.is_binary() && count(&|it| matches!(it, Number(_))) > 0;
        let is_decimal = [b'.', b','].map(|mark| {
            let mut all = cells.iter().zip(&values);
            all.any(|(cell, value)| matches!(value, Number(..1e3)) && cell.contains(&mark))
        });
        let mut read = |cell: &[u8], value| match (value, self.threshold) {
            (Missing, _) => Ok(Option::None),
            (Word(positive), _) => Ok(Some(positive)),
            (Letter(positive), _) if !has_digits => Ok(Some(positive)),
            (Blank | Nd, _) if self.blank.is_some() => self.number(f64::NAN),
            (Blank | Nd, _) if has_negatives && !self.omits_negatives => Ok(Option::None),
            (Blank, Above(_)) => Ok(Option::None),
            (Blank, None) if blanks < 2 || blanks == cells.len() => Ok(Option::None),
            (Blank, _) if !self.omits_negatives => refuse!(
    "{} may mean no signal or no result, and nothing else here is marked as negative", quoted(cell);
    "add `blank = negative` or `blank = missing`"),
            (Blank | Nd, _) => {
                let other = "`blank = missing` takes it as no result";
                account.note(format!("{} is taken as no signal; {other}", quoted(cell)));
                Ok(Some(false))
            }
            (Number(0.0 | 1.0), None) => self.number(number(&value)),
            (Text, _) if is_fault(cell) => Err(not_calculated("a result", cell)),
            (Text, _) if cell.contains(&b'|') => {
                refuse!("expected one result, found {}", quoted(cell);
    "if | separates the cells, add the line sep=| at the top of the file")
            }
            (Text | Letter(_), None) => {
                refuse!("expected 0, 1, ? or a word such as pos or neg, found {}", quoted(cell);
    "correct it, or write ? for a missing result")
            }
            (Grouped(1.0, _), None) => Ok(Some(true)),
            (_, None) => Err(needs_threshold(quoted(cell))),
            (Number(_), _) if self.may_be_code(cell) => refuse!(
 "{} is below zero, so it may be a code for a well that was not counted", quoted(cell);
 "add `blank = missing` if it is, or `blank = negative` if a background was subtracted"),
            (Number(number), _) => self.number(number),
            (Grouped(number, mark), _) => {
                let [small, large] = [self.number(number)?, self.number((number * 1e3).round())?];
                let is_small = small == large || matches!(self.threshold, Below(..100.0));
                match self.decimal {
                    Some(it) if (it == Decimal::Point) == (mark == b'.') => Ok(small),
                    Some(_) => Ok(large),
                    _ if is_small || is_decimal[usize::from(mark == b',')] => Ok(small),
                    _ => {
                        refuse!("{} reads as {number} or as {:.0}, if the mark separates thousands",
    quoted(cell), number * 1e3; "add `decimal = point` or `decimal = comma`")
                    }
                }
            }
            (Over(bound), Below(limit)) if bound >= limit => Ok(Some(false)),
            (Under(bound), Below(limit)) if bound <= limit => Ok(Some(true)),
            (Under(bound), Above(limit)) if bound <= limit => Ok(Some(false)),
            (Over(bound), Above(limit)) if bound >= limit && bound.is_finite() => Ok(Some(true)),
            (Saturated, Above(_)) => Ok(Some(true)),
            _ => refuse!("expected a measurement that is {self} or not, found {}", quoted(cell);
                "correct it, or write ? for a missing result"),
        };
        let each = |at| read(cells[at], values[at]).map_err(|it: Error| it.at(place(at)));
        (0..cells.len()).map(each).collect()
    }
}

impl Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.threshold {
            Threshold::None => f.write_str("1 or a word for it"),
            Threshold::Below(limit) => write!(f, "below {limit}"),
            Threshold::Above(limit) => write!(f, "above {limit}"),
        }
    }
}

/// Whether a number is something other than 0, 1 or NaN.
pub fn is_non_binary(value: f64) -> bool {
    !value.is_nan() && bit_of(value).is_none()
}

fn needs_threshold(found: impl Display) -> Error {
    fault!("expected 0, 1 or ?, found {found}";
        "measurements need a threshold: `positive_below = X` for qPCR cycles, or `positive_above = X` for counts; `counts` decodes sequencing reads without one")
}
