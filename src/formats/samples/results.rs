//! What a cell says about a test: a word, 0 or 1, or a measurement.

use super::Options;
use crate::error::{Error, Result};
use crate::formats::text::quoted;
use crate::formats::text::values::{bit, bit_of, is_missing, is_one_of, number};

const POSITIVE: &[&str] = &[
    "+", "pos", "positive", "true", "yes", "detected", "reactive",
];
const NEGATIVE: &[&str] = &[
    "-",
    "\u{2212}",
    "\u{2013}",
    "neg",
    "negative",
    "false",
    "no",
    "not detected",
    "not_detected",
    "not-detected",
    "notdetected",
    "undetected",
    "nonreactive",
    "non-reactive",
];
/// How qPCR instruments say that nothing amplified.
const NO_SIGNAL: &[&str] = &["undetermined", "undet", "undet.", "no ct", "no cq"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Value {
    Missing,
    Word(bool),
    /// Nothing amplified in so many cycles: `>40`, or without end for `Undetermined`.
    NoSignal(f64),
    Number(f64),
}

impl Value {
    pub fn of(cell: &[u8]) -> Option<Self> {
        Some(match cell {
            b"0" => Self::Number(0.0),
            b"1" => Self::Number(1.0),
            [b'\'', sign @ ..] if sign == b"+" || sign == b"-" => Self::Word(sign == b"+"),
            [b'>', cycles @ ..] => Self::NoSignal(number(cycles.trim_ascii())?),
            _ => match number(cell) {
                Some(number) => Self::Number(number),
                None if is_missing(cell) => Self::Missing,
                None if is_one_of(cell, POSITIVE) => Self::Word(true),
                None if is_one_of(cell, NEGATIVE) => Self::Word(false),
                None if is_one_of(cell, NO_SIGNAL) => Self::NoSignal(f64::INFINITY),
                None => return Self::respaced(cell),
            },
        })
    }

    /// `Not  detected`, or the same with a no-break space.
    fn respaced(cell: &[u8]) -> Option<Self> {
        let words: Vec<_> = str::from_utf8(cell)
            .ok()
            .filter(|_| cell.len() < 24)?
            .split_whitespace()
            .collect();
        let single = words.join(" ");
        (single.len() < cell.len() && words.len() == 2).then(|| Self::of(single.as_bytes()))?
    }
}

/// Whether a cell holds something that could be a result.
pub fn is_result(cell: &[u8]) -> bool {
    !cell.is_empty() && Value::of(cell).is_some()
}

/// Whether a cell needs a threshold.
pub fn is_measurement(cell: &[u8]) -> bool {
    matches!(Value::of(cell), Some(Value::Number(_) | Value::NoSignal(_))) && bit(cell).is_none()
}

/// How numbers become results.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rule {
    Binary,
    Below(f64),
    Above(f64),
}

impl Rule {
    pub fn of(options: &Options) -> Result<Self> {
        match (options.below, options.above, options.positive_list) {
            (None, None, _) => Ok(Self::Binary),
            (Some(limit), None, false) if limit > 0.0 && limit.is_finite() => {
                Ok(Self::Below(limit))
            }
            (Some(limit), None, false) => Err(Error::argument(format!(
                "expected --positive-below to be a number above 0, found {limit}"
            ))),
            (None, Some(limit), false) if limit.is_finite() => Ok(Self::Above(limit)),
            (None, Some(limit), false) => Err(Error::argument(format!(
                "expected --positive-above to be a number, found {limit}"
            ))),
            _ => Err(Error::argument(
                "--positive-below, --positive-above and --positive-list exclude each other",
            )
            .mend("keep one")),
        }
    }

    /// The result of a number. NaN is missing.
    pub fn number(self, value: f64) -> Result<Option<bool>> {
        if value.is_nan() {
            return Ok(None);
        }
        Ok(Some(match self {
            Self::Binary => bit_of(value).ok_or_else(|| needs_threshold(&value.to_string()))?,
            Self::Below(_) if value < 0.0 => {
                return Err(
                    Error::format(format!("expected a cycle number, found {value}"))
                        .mend("write 0 for no signal, or NA for no result"),
                );
            }
            Self::Below(limit) => value != 0.0 && value < limit,
            Self::Above(limit) => value > limit,
        }))
    }

    pub fn cell(self, cell: &[u8]) -> Result<Option<bool>> {
        match (Value::of(cell), self) {
            (Some(Value::Missing), _) => Ok(None),
            (Some(Value::Word(positive)), _) => Ok(Some(positive)),
            (Some(Value::NoSignal(cycles)), Self::Below(limit)) if cycles >= limit => {
                Ok(Some(false))
            }
            (Some(Value::NoSignal(_)), Self::Binary) => Err(needs_threshold(&quoted(cell))),
            (Some(Value::Number(value)), Self::Above(limit))
                if may_be_thousands(cell) && (value > limit) != (value * 1e3 > limit) =>
            {
                Err(Error::format(format!(
                    "{} reads as {value} or as {:.0}, which lie on either side of {limit}",
                    quoted(cell),
                    value * 1e3
                ))
                .mend("write it with a decimal point, or without the thousands separator"))
            }
            (Some(Value::Number(_)), Self::Binary) => bit(cell)
                .map(Some)
                .ok_or_else(|| needs_threshold(&quoted(cell))),
            (Some(Value::Number(value)), _) => self.number(value),
            (_, Self::Binary) => Err(Error::format(format!(
                "expected 0, 1, ? or a word such as pos or neg, found {}",
                quoted(cell)
            ))
            .mend("correct it, or write ? for a missing result")),
            (_, _) => Err(
                Error::format(format!("expected a measurement, found {}", quoted(cell)))
                    .mend("correct it, or write NA for a missing result"),
            ),
        }
    }
}

/// Like `1,234`.
fn may_be_thousands(cell: &[u8]) -> bool {
    (5..=7).contains(&cell.len()) && cell[cell.len() - 4] == b',' && cell[0] != b'0'
}

fn needs_threshold(found: &str) -> Error {
    Error::format(format!("expected 0, 1 or ?, found {found}"))
        .mend("measurements need a threshold: --positive-below X for qPCR cycles, or --positive-above X for counts")
}
