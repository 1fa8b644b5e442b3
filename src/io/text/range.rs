//! Addresses of cells, as spreadsheets write them.

use std::fmt::{self, Display};
use std::str::FromStr;

use crate::base::error::{Error, Result};

/// A rectangle of cells, such as `B3:M10`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CellRange {
    /// The first and the last row, from 1.
    pub rows: [u64; 2],
    /// The first and the last column, from 0.
    pub columns: [usize; 2],
}

/// The address of a cell, such as `B7`, from its row (from 1) and its column (from 0).
pub fn address(row: u64, column: usize) -> String {
    let places = std::iter::successors(Some(column), |rest| (rest / 26).checked_sub(1));
    let letters = Vec::from_iter(places.map(|rest| char::from(b'A' + (rest % 26) as u8)));
    format!("{}{row}", String::from_iter(letters.iter().rev()))
}

fn parse_address(text: &str) -> Option<(u64, usize)> {
    let (letters, digits) = text.split_at(text.find(|c: char| !c.is_ascii_alphabetic())?);
    let push = |column: usize, letter: u8| {
        column
            .checked_mul(26)?
            .checked_add(usize::from(letter & 31))
    };
    let column = letters.bytes().try_fold(0, push)?.checked_sub(1)?;
    Some((digits.parse().ok().filter(|&row| row > 0)?, column))
}

impl FromStr for CellRange {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let bare = text.replace(['$', ' '], "");
        let (first, last) = bare.split_once(':').unwrap_or((&bare, &bare));
        match (parse_address(first), parse_address(last)) {
            (Some((top, left)), Some((bottom, right))) if top <= bottom && left <= right => {
                Ok(Self {
                    rows: [top, bottom],
                    columns: [left, right],
                })
            }
            _ => {
                refuse!(argument: "expected `cells` to be a range such as B3:M10, found \"{text}\""; "give the top left cell, a colon and the bottom right cell")
            }
        }
    }
}

impl Display for CellRange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [first, last] = [0, 1].map(|end| address(self.rows[end], self.columns[end]));
        write!(f, "{first}:{last}")
    }
}
