//! The choices that a user can make about a file.

use std::fmt::{self, Display};
use std::str::FromStr;

use crate::base::error::{Error, Result, parse_choice};

/// Declares the values of an option, each with the word that selects it.
macro_rules! choices {
    ($(#[$about:meta])* $name:ident, $what:literal:
     $($(#[$doc:meta])* $value:ident = $word:literal,)+) => {
        $(#[$about])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum $name { $($(#[$doc])* $value,)+ }

        impl $name {
            const VALUES: &[Self] = &[$(Self::$value),+];

            fn word(self) -> &'static str {
                match self { $(Self::$value => $word,)+ }
            }
        }

        impl FromStr for $name {
            type Err = Error;

            fn from_str(text: &str) -> Result<Self> {
                parse_choice($what, text, Self::VALUES, Self::word)
            }
        }
    };
}

choices! {
    /// How a file arranges a matrix.
    #[non_exhaustive]
    Layout, "layout":
    /// Zeros and ones: a row for each test, a column for each item.
    TestsByItems = "tests-by-items",
    /// Zeros and ones: a row for each item, a column for each test.
    ItemsByTests = "items-by-tests",
    /// A line for each test, which lists its items.
    TestLists = "test-lists",
    /// A line for each item, which lists its tests.
    ItemLists = "item-lists",
    /// A header, then a line for each pair of a test and an item that it contains.
    Pairs = "pairs",
}

impl Layout {
    /// Every layout.
    pub const ALL: &[Self] = Self::VALUES;

    /// The name that `--layout` takes.
    pub fn name(self) -> &'static str {
        self.word()
    }
}

impl Display for Layout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

choices! {
    /// What the numbers in a file of lists or pairs stand for.
    #[non_exhaustive]
    Numbering, "numbering":
    /// The first item or test is 0.
    FromZero = "0",
    /// The first item or test is 1.
    FromOne = "1",
    /// They are names, such as barcodes. All names are taken exactly as they are written.
    Names = "names",
}

choices! {
    /// The direction of a table: whether each sample (for outcomes) or each list (for a matrix) is
    /// a row or a column.
    SamplesIn, "direction":
    /// Each sample or list is a row.
    Rows = "rows",
    /// Each sample or list is a column.
    Columns = "columns",
}

choices! {
    /// The result of a test whose replicates disagree.
    #[non_exhaustive]
    Replicates, "rule for replicates":
    /// Missing, which is safe whichever replicate is right.
    Agree = "agree",
    /// Positive.
    Any = "any",
    /// Negative.
    All = "all",
    /// The result of the majority of the replicates, or missing if they tie.
    Majority = "majority",
}

choices! {
    /// What an empty cell, `NaN`, `N/A` or `ND` among results means.
    #[non_exhaustive]
    Blank, "meaning of a blank":
    /// There was no signal.
    Negative = "negative",
    /// There is no result.
    Missing = "missing",
}

choices! {
    /// The decimal mark of measurements. The other mark separates thousands.
    #[non_exhaustive]
    Decimal, "decimal mark":
    /// `1,234.5`
    Point = "point",
    /// `1.234,5`
    Comma = "comma",
}

choices! {
    /// The order of results that do not name their tests, or of positions on a plate.
    #[non_exhaustive]
    TestOrder, "order of tests":
    /// In the order of the matrix.
    Matrix = "matrix",
    /// Sorted by name, comparing numbers by value: `P1`, `P2`, `P10`.
    Names = "names",
    /// The matrix's positions count down the columns of the plate (A1, B1, C1), as Tecan's do.
    Columns = "columns",
    /// The matrix's positions count along the rows of the plate (A1, A2, A3).
    Rows = "rows",
}

/// Converts an option's value to the owned form that a reader stores.
pub(super) trait Setting<T> {
    fn owned(self) -> T;
}

impl<T: Copy> Setting<T> for T {
    fn owned(self) -> T {
        self
    }
}

impl Setting<Option<String>> for Option<&str> {
    fn owned(self) -> Option<String> {
        self.map(String::from)
    }
}

/// The user's options for a matrix file.
#[derive(Clone, Debug, Default)]
pub(super) struct MatrixOptions {
    pub layout: Option<Layout>,
    pub numbering: Option<Numbering>,
    pub line_names: Option<bool>,
    pub lists_in: Option<SamplesIn>,
    pub sheet: Option<String>,
    pub variable: Option<String>,
    pub item_column: Option<String>,
    pub test_column: Option<String>,
    pub explain: bool,
    pub tests: Option<usize>,
    pub encoding: Option<String>,
}

impl OutcomeOptions {
    /// Returns the direction of tables, if known. Choosing a column implies a row for each test.
    pub fn direction(&self) -> Option<SamplesIn> {
        let picks = self.name_column.is_some() || self.run_column.is_some();
        let picks = picks || !self.result_columns.is_empty();
        self.samples_in.or(picks.then_some(SamplesIn::Columns))
    }
}

/// The user's options for files of outcomes.
#[derive(Clone, Debug, Default)]
pub(super) struct OutcomeOptions {
    pub positive_below: Option<f64>,
    pub positive_above: Option<f64>,
    pub positive_list: bool,
    pub one_based: bool,
    pub explain: bool,
    pub samples_in: Option<SamplesIn>,
    pub replicates: Option<Replicates>,
    pub blank: Option<Blank>,
    pub decimal: Option<Decimal>,
    pub test_order: Option<TestOrder>,
    pub sheet: Option<String>,
    pub target: Option<String>,
    pub name_column: Option<String>,
    pub run_column: Option<String>,
    pub result_columns: Vec<String>,
    pub keep: Vec<String>,
    pub counts: bool,
    pub cells: Option<String>,
    pub encoding: Option<String>,
}
