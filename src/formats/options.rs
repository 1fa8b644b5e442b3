//! The choices that a user can make about a file.

use std::fmt::{self, Display};
use std::str::FromStr;

use crate::error::{Error, Result, parse_choice};

/// How a file arranges a matrix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Layout {
    /// Zeros and ones: a row for each test, a column for each item.
    TestsByItems,
    /// Zeros and ones: a row for each item, a column for each test.
    ItemsByTests,
    /// A line for each test, which lists its items.
    TestLists,
    /// A line for each item, which lists its tests.
    ItemLists,
    /// A header, then a line for each test and item that it holds.
    Pairs,
}

impl Layout {
    /// Every layout.
    pub const ALL: &[Self] = &[
        Self::TestsByItems,
        Self::ItemsByTests,
        Self::TestLists,
        Self::ItemLists,
        Self::Pairs,
    ];

    /// The name that `--layout` takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::TestsByItems => "tests-by-items",
            Self::ItemsByTests => "items-by-tests",
            Self::TestLists => "test-lists",
            Self::ItemLists => "item-lists",
            Self::Pairs => "pairs",
        }
    }
}

impl Display for Layout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Layout {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        parse_choice("layout", text, Self::ALL, Self::name)
    }
}

/// What the numbers in a file of lists or pairs stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Numbering {
    /// The first item or test is 0.
    FromZero,
    /// The first item or test is 1.
    FromOne,
    /// They are names, such as barcodes.
    Names,
}

impl FromStr for Numbering {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let choices = [
            (Self::FromZero, "0"),
            (Self::FromOne, "1"),
            (Self::Names, "names"),
        ];
        Ok(parse_choice("numbering", text, &choices, |choice| choice.1)?.0)
    }
}

/// Which way a table of outcomes runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SamplesIn {
    /// A row for each sample.
    Rows,
    /// A column for each sample.
    Columns,
}

impl FromStr for SamplesIn {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let choices = [(Self::Rows, "rows"), (Self::Columns, "columns")];
        Ok(parse_choice("direction", text, &choices, |choice| choice.1)?.0)
    }
}

/// What the user has said about a matrix file.
#[derive(Clone, Debug, Default)]
pub(super) struct MatrixOptions {
    pub layout: Option<Layout>,
    pub numbering: Option<Numbering>,
    pub line_names: Option<bool>,
    pub sheet: Option<String>,
    pub variable: Option<String>,
    pub item_column: Option<String>,
    pub test_column: Option<String>,
    pub encoding: Option<String>,
}
