//! The choices that a user can make about a file.

use std::borrow::Cow;
use std::fmt::{self, Display};
use std::str::FromStr;

use crate::error::{Error, Printable, Result, parse_choice};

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

/// Makes `text` one CSV field that a spreadsheet shows as text and a terminal does not act on.
pub fn csv_field(text: &str) -> Cow<'_, str> {
    let mut field = Printable(text).to_string();
    if field.trim_start().starts_with(['=', '+', '-', '@']) {
        field.insert(0, '\'');
    }
    if field.contains([',', ';', '"']) {
        field = format!("\"{}\"", field.replace('"', "\"\""));
    }
    field.into()
}
