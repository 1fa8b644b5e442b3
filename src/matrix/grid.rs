//! Grids: matrices in which each item is in one pool of each axis.

use std::collections::{HashMap, HashSet};

use super::Matrix;
use crate::base::error::{Error, Result};
use crate::base::units::{Bytes, Count};

/// The most pools on one axis that [`Grid::parse_axis`] accepts.
const MAX_POOLS_PER_AXIS: usize = 1 << 16;
/// The most memory that the entries and the names of a grid may take while it is made.
const MAX_GRID_BYTES: u64 = 2_000_000_000;
/// The memory that a name takes besides its text: a `String`, its allocation, and its offset in the
/// matrix.
const BYTES_PER_NAME: usize = 56;

/// Describes a matrix in which each item is in one pool of each axis.
///
/// The tests are the pools, axis after axis. There is an item for each combination of pools, with
/// the last axis varying fastest, and it is named after them. For a grid of plates, see
/// [`read_plate_grid`](crate::read_plate_grid).
///
/// ```
/// use poolsift::Grid;
///
/// let grid = Grid::new().axis(["left", "right"]).axis(Grid::parse_axis("A:H")?);
/// let matrix = grid.matrix()?;
/// assert_eq!((matrix.tests(), matrix.items()), (10, 16));
/// assert_eq!(matrix.item_name(9).as_deref(), Some("right_B"));
/// assert_eq!(matrix.encode(&[9])?.to_string(), "0101000000");
/// # Ok::<(), poolsift::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Grid {
    axes: Vec<Vec<String>>,
    /// If there are any, they replace the combinations of the first two axes.
    plates: Vec<Coordinate>,
    max_defectives: Option<u64>,
}

/// A part of an item's name, and the tests that the items with this part are in.
pub(crate) type Coordinate = (String, Vec<usize>);

impl Grid {
    /// A grid without axes.
    pub fn new() -> Self {
        Self::default()
    }

    /// A grid whose `axes` are the rows and columns of the `plates`, then those of a plate's wells.
    pub(crate) fn of_plates(axes: [Vec<String>; 4], plates: Vec<Coordinate>) -> Result<Self> {
        let grid = Self {
            axes: axes.into(),
            plates,
            max_defectives: None,
        };
        grid.check().map(|()| grid)
    }

    /// Adds an axis with these pools.
    pub fn axis(mut self, pools: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.axes.push(pools.into_iter().map(Into::into).collect());
        self
    }

    /// The d to store in the matrix, which a decoder then takes as its default.
    pub fn max_defectives(mut self, max_defectives: Option<u64>) -> Self {
        self.max_defectives = max_defectives;
        self
    }

    /// The pools of each axis.
    pub fn axes(&self) -> &[Vec<String>] {
        &self.axes
    }

    /// The pools in a comma list of names and ranges. The two ends of a range differ only in their
    /// last number or their last letter, and leading zeros are kept.
    ///
    /// ```
    /// let pools = poolsift::Grid::parse_axis("P09:P11, Y:Z, spare")?;
    /// assert_eq!(pools, ["P09", "P10", "P11", "Y", "Z", "spare"]);
    /// # Ok::<(), poolsift::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If a name is empty, a range is reversed or its ends do not match, or there are more than
    /// 65,536 pools.
    pub fn parse_axis(text: &str) -> Result<Vec<String>> {
        let mut pools = Vec::new();
        let add = |part: &str| {
            match part.split_once(':') {
                Some((first, last)) => pools.extend(range(first.trim(), last.trim())?),
                None if part.is_empty() => {
                    return Err(Error::argument("a pool has no name")
                        .with_fix("write names or ranges between the commas, such as A:D,F,G"));
                }
                None if part.contains("..") => {
                    return Err(Error::argument(format!("{part} is not a range"))
                        .with_fix(format!("write {}", part.replace("..", ":"))));
                }
                None => pools.push(part.to_owned()),
            }
            if pools.len() > MAX_POOLS_PER_AXIS {
                let limit = Count(MAX_POOLS_PER_AXIS);
                return Err(Error::limit(format!("past the limit of {limit} pools"))
                    .with_fix("check the range, or split it into two axes"));
            }
            Ok(())
        };
        let added = text.split(',').map(str::trim).try_for_each(add);
        added.map_err(|error| error.at(format!("axis \"{text}\"")))?;
        Ok(pools)
    }

    /// Makes the matrix in memory, with the names of its items and its tests.
    ///
    /// # Errors
    ///
    /// If there is no axis, an axis has no pools, a pool is blank or named twice, two items would
    /// have the same name, d is 0, or the matrix and its names would take more than 2 GB.
    pub fn matrix(&self) -> Result<Matrix> {
        self.check()?;
        let (pools, dimensions) = (self.axes.concat(), self.dimensions());
        let items: usize = dimensions.iter().map(Vec::len).product();
        let mut names = vec![String::new(); items];
        let matrix = Matrix::from_packed(pools.len(), items as u64, |chunks| {
            // How many consecutive items have the same coordinate in the current dimension.
            let mut run = items;
            for dimension in &dimensions {
                run /= dimension.len();
                for (item, name) in names.iter_mut().enumerate() {
                    let (part, tests) = &dimension[item / run % dimension.len()];
                    name.push_str(part);
                    (tests.iter()).for_each(|test| chunks[test / 8][item] |= 1 << (test % 8));
                }
            }
            Ok(())
        })?;
        if pools.iter().any(|pool| pool.contains('_')) {
            check_distinct(&names)?;
        }
        let mut matrix = matrix.with_names(Some(names), Some(pools))?;
        matrix.max_defectives = self.max_defectives;
        Ok(matrix)
    }

    /// Lists of coordinates, such that an item is a choice of one from each list.
    fn dimensions(&self) -> Vec<Vec<Coordinate>> {
        let (has_plates, mut tests) = (!self.plates.is_empty(), 0..);
        let coordinates = |(axis, pools): (usize, &Vec<String>)| -> Vec<Coordinate> {
            // A well is written `A1`, without a separator.
            let is_joined = axis == 0 || has_plates && axis == 3;
            let separator = if is_joined { "" } else { "_" };
            let pools = pools.iter().zip(&mut tests);
            (pools.map(|(pool, test)| (format!("{separator}{pool}"), vec![test]))).collect()
        };
        let mut dimensions = Vec::from_iter(self.axes.iter().enumerate().map(coordinates));
        if has_plates {
            dimensions.splice(..2, [self.plates.clone()]);
        }
        dimensions
    }

    fn check(&self) -> Result<()> {
        if self.axes.is_empty() || self.axes.iter().any(Vec::is_empty) {
            return Err(Error::argument(
                "a grid needs 1 or more axes, each with 1 or more pools",
            ));
        }
        if self.axes.iter().all(|axis| axis.len() == 1) {
            return Err(
                Error::argument("every axis has one pool, so the grid has only one item")
                    .with_fix("write a range with a colon, such as A:H or 1:12"),
            );
        }
        if self.max_defectives == Some(0) {
            return Err(Error::argument("expected a d of 1 or more, found 0")
                .with_fix("leave it out if the number of defectives is not known"));
        }
        let mut axis_of = HashMap::new();
        for (axis, pools) in self.axes.iter().enumerate() {
            for pool in pools.iter().map(|pool| pool.trim()) {
                let here = self.describe(axis);
                let problem = match axis_of.insert(pool, axis).map(|it| self.describe(it)) {
                    _ if pool.is_empty() => format!("a pool in {here} has no name"),
                    None => continue,
                    Some(there) if there == here => {
                        format!("the pool \"{pool}\" is named twice in {here}")
                    }
                    Some(there) => {
                        format!("the pool \"{pool}\" is named twice, in {there} and in {here}")
                    }
                };
                return Err(Error::argument(problem)
                    .with_fix("give each pool a name of its own, such as R1, R2 and C1, C2"));
            }
        }
        self.check_size(axis_of.len())
    }

    /// The name of an axis in messages.
    fn describe(&self, axis: usize) -> String {
        match axis {
            0 | 1 if !self.plates.is_empty() => {
                ["the row headings", "the column headings"][axis].into()
            }
            2 | 3 if !self.plates.is_empty() => {
                ["a plate's rows", "a plate's columns"][axis - 2].into()
            }
            _ => format!("axis {}", axis + 1),
        }
    }

    fn check_size(&self, tests: usize) -> Result<()> {
        let (mut items, mut bytes_per_item) = (1.0, tests.div_ceil(8) + BYTES_PER_NAME);
        for dimension in self.dimensions() {
            items *= dimension.len() as f64;
            // Each name is held twice: as a `String`, and in the matrix.
            bytes_per_item += 2 * dimension.iter().map(|it| it.0.len()).max().unwrap_or(0);
        }
        if items * bytes_per_item as f64 > MAX_GRID_BYTES as f64 {
            return Err(Error::limit(format!(
                "a grid of {items:.1e} items in {} pools is past the limit of {} for its entries and names",
                Count(tests),
                Bytes(MAX_GRID_BYTES)
            ))
            .with_fix("check the axes, or split the items into several grids"));
        }
        Ok(())
    }
}

fn check_distinct(names: &[String]) -> Result<()> {
    let mut seen = HashSet::new();
    match names.iter().find(|&name| !seen.insert(name)) {
        Some(name) => Err(
            Error::argument(format!("two items would be named \"{name}\""))
                .with_fix("rename the pools that have an underscore in their names"),
        ),
        None => Ok(()),
    }
}

/// The names from `first` to `last`. A range that exceeds the limit is truncated to one name more
/// than the limit.
fn range(first: &str, last: &str) -> Result<Vec<String>> {
    let ends = Series::of(first).zip(Series::of(last));
    let Some(((series, from), (_, to))) = ends.filter(|(from, to)| from.0.name(to.1) == last)
    else {
        return Err(Error::argument(format!(
            "the ends of the range {first}:{last} do not match"
        ))
        .with_fix("let them differ only in the last number or the last letter, such as PR01:PR08 or A:H, or list the pools with commas"));
    };
    if from > to {
        return Err(
            Error::argument(format!("the range {first}:{last} is reversed")).with_fix(format!(
                "write {last}:{first}, or list the pools with commas"
            )),
        );
    }
    let indices = (from..=to).take(MAX_POOLS_PER_AXIS + 1);
    Ok(indices.map(|index| series.name(index)).collect())
}

/// Names that differ only in how they end.
enum Series<'a> {
    /// A prefix, then a number that is padded with zeros to a width.
    Numbers(&'a str, usize),
    /// A prefix, then a letter of the alphabet that starts with this one.
    Letters(&'a str, u8),
}

impl<'a> Series<'a> {
    /// The series that `name` is in, and its index there.
    fn of(name: &'a str) -> Option<(Self, u64)> {
        let last = name.bytes().last()?;
        if last.is_ascii_alphabetic() {
            let start = if last.is_ascii_uppercase() {
                b'A'
            } else {
                b'a'
            };
            let series = Self::Letters(&name[..name.len() - 1], start);
            return Some((series, (last - start).into()));
        }
        let prefix = name.trim_end_matches(|c: char| c.is_ascii_digit());
        let digits = &name[prefix.len()..];
        let width = if digits.starts_with('0') {
            digits.len()
        } else {
            1
        };
        Some((Self::Numbers(prefix, width), digits.parse().ok()?))
    }

    fn name(&self, index: u64) -> String {
        match *self {
            Self::Numbers(prefix, width) => {
                let digits = index.to_string();
                let zeros = "0".repeat(width.saturating_sub(digits.len()));
                format!("{prefix}{zeros}{digits}")
            }
            Self::Letters(prefix, start) => {
                format!("{prefix}{}", char::from(start + index.min(25) as u8))
            }
        }
    }
}
