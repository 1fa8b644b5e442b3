//! Plates and their wells.

use std::collections::HashSet;
use std::fmt::{self, Display};
use std::str::FromStr;

use crate::base::error::{Error, Result, parse_choice};
use crate::matrix::Matrix;

/// A size of microplate.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Plate {
    /// 8 rows of 12.
    #[default]
    Wells96,
    /// 16 rows of 24.
    Wells384,
}

/// A place on one of several plates. Plates count from 1, rows and columns from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Well {
    pub plate: usize,
    pub row: usize,
    pub column: usize,
}

impl Plate {
    /// Names the tests of `matrix` by the wells that they fill row by row, so that an instrument's
    /// export matches them, and gives the items these `names`. With several plates, a test's name
    /// includes its plate, as in `2/A1`.
    ///
    /// ```
    /// let matrix = poolsift::Matrix::from_fn(13, 2, |test, item| test as u64 % 2 == item)?;
    /// let matrix = poolsift::Plate::Wells96.label(matrix, Some(vec!["007".into(), "Bo".into()]))?;
    /// assert_eq!(matrix.test_name(12).as_deref(), Some("B1"));
    /// assert_eq!(matrix.item_name(0).as_deref(), Some("007"));
    /// # Ok::<(), poolsift::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If there is not one name for each item, or a name is blank, too long or given twice.
    pub fn label(self, matrix: Matrix, names: Option<Vec<String>>) -> Result<Matrix> {
        let mut seen = HashSet::new();
        for (item, name) in names.iter().flatten().enumerate() {
            if name.trim().is_empty() || !seen.insert(name.trim()) {
                let problem = format!("the name \"{name}\" is blank or given twice");
                return Err(Error::argument(problem)
                    .at(format!("item {item}"))
                    .with_fix("give each sample a name of its own"));
            }
        }
        let several = matrix.tests() > self.wells();
        let wells = (0..matrix.tests()).map(|test| self.well(test, false).name(several));
        let wells = wells.collect();
        matrix.with_names(names, Some(wells))
    }

    pub(super) fn rows(self) -> usize {
        match self {
            Self::Wells96 => 8,
            Self::Wells384 => 16,
        }
    }

    pub(super) fn columns(self) -> usize {
        self.rows() * 3 / 2
    }

    pub(super) fn wells(self) -> usize {
        self.rows() * self.columns()
    }

    /// The well that is filled after `index` others.
    pub(super) fn well(self, index: usize, by_column: bool) -> Well {
        let (plate, at) = (index / self.wells() + 1, index % self.wells());
        let (row, column) = match by_column {
            true => (at % self.rows(), at / self.rows()),
            false => (at / self.columns(), at % self.columns()),
        };
        Well { plate, row, column }
    }

    /// Tecan's number for a well: A1 is 1, B1 is 2, and so on down each column.
    pub(super) fn position(self, well: Well) -> usize {
        well.column * self.rows() + well.row + 1
    }

    pub(super) fn has(self, well: Well) -> bool {
        well.row < self.rows() && well.column < self.columns()
    }
}

impl FromStr for Plate {
    type Err = Error;

    /// Accepts `96` or `384`.
    fn from_str(text: &str) -> Result<Self> {
        let plates = [("96", Self::Wells96), ("384", Self::Wells384)];
        parse_choice("plate", text, &plates, |plate| plate.0).map(|plate| plate.1)
    }
}

impl Display for Plate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.wells().fmt(f)
    }
}

pub(super) fn row_letter(row: usize) -> char {
    char::from(b'A' + row as u8)
}

impl Well {
    /// Such as `B7`, or with the plate, `2/B7`.
    pub fn name(self, with_plate: bool) -> String {
        let well = format!("{}{}", row_letter(self.row), self.column + 1);
        match with_plate {
            true => format!("{}/{well}", self.plate),
            false => well,
        }
    }

    /// The wells that `names` refer to, if every name is a different well. Names that all start
    /// with the same letter other than A, such as `P1`, `P2`, are not wells: the letter is more
    /// likely short for a word.
    pub fn all_named(names: &[String]) -> Option<Vec<Self>> {
        let wells = names.iter().map(|name| Self::named(name));
        let wells: Vec<_> = wells.collect::<Option<_>>()?;
        let differ = wells.iter().collect::<HashSet<_>>().len() == wells.len();
        let are_rows = |well: &Self| well.row == 0 || well.row != wells[0].row;
        (differ && wells.iter().any(are_rows)).then_some(wells)
    }

    fn named(name: &str) -> Option<Self> {
        let (plate, well) = name.split_once('/').unwrap_or(("1", name));
        let (letter, number) = well.split_at_checked(1).filter(|_| well.len() <= 3)?;
        let well = Self {
            plate: plate.parse().ok()?,
            row: usize::from(
                letter.as_bytes()[0]
                    .to_ascii_uppercase()
                    .checked_sub(b'A')?,
            ),
            column: number.parse::<usize>().ok()?.checked_sub(1)?,
        };
        Plate::Wells384.has(well).then_some(well)
    }
}
