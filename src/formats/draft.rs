//! A matrix as a file gives it, and the decision which of its axes is the tests.

use super::grid::{Grid, zeroed_chunk};
use super::limits::{self, check_sparse};
use super::options::Layout;
use super::text::names::Role;
use super::text::{counted, some_of};
use crate::error::{Error, Result};
use crate::limits::check_shape;
use crate::matrix::Matrix;

/// The rows or the columns. In a file of lists, the lines are the rows.
#[derive(Default)]
pub struct Axis {
    pub count: u64,
    pub names: Option<Vec<String>>,
    /// Whether the names are not in the order in which the file mentions them.
    pub was_sorted: bool,
}

impl Axis {
    pub fn unnamed(count: u64) -> Self {
        Self {
            count,
            ..Self::default()
        }
    }

    pub fn named(names: Vec<String>) -> Self {
        Self {
            count: names.len() as u64,
            names: Some(names),
            was_sorted: false,
        }
    }

    /// The role that the first and last names agree on.
    fn role(&self) -> Option<Role> {
        let names = self.names.as_ref()?;
        let role = Role::of(names.first()?.as_bytes());
        role.filter(|_| role == names.last().and_then(|name| Role::of(name.as_bytes())))
    }
}

pub enum Body {
    Rows(Grid),
    /// Each row of the grid is a column of the file, as in Fortran order.
    Columns(Grid),
    /// The row and column of each 1.
    Entries(Vec<[u64; 2]>),
}

/// What the file says that its rows are.
#[derive(Clone, Copy)]
pub enum Clue {
    None,
    /// Likely, and why.
    Hint(Role, &'static str),
    Stated(Role),
}

pub struct Draft {
    pub body: Body,
    pub rows: Axis,
    pub columns: Axis,
    /// Whether the layouts in question are the lists rather than the tables.
    pub lists: bool,
    pub clue: Clue,
    pub notes: Vec<String>,
}

/// Says whether the outcomes fit a matrix that has this axis as its tests.
pub type Fits<'a> = &'a mut dyn FnMut(&Axis) -> bool;

impl Layout {
    /// What a row or line is. Pairs say so by their header.
    pub(super) fn rows(self) -> Option<Role> {
        match self {
            Self::TestsByItems | Self::TestLists => Some(Role::Test),
            Self::ItemsByTests | Self::ItemLists => Some(Role::Item),
            Self::Pairs => None,
        }
    }

    pub(super) fn is_dense(self) -> bool {
        matches!(self, Self::TestsByItems | Self::ItemsByTests)
    }
}

impl Draft {
    /// A table without names, of which nothing else is known.
    pub fn new(body: Body, rows: u64, columns: u64) -> Self {
        Self::with_axes(body, Axis::unnamed(rows), Axis::unnamed(columns))
    }

    pub fn with_axes(body: Body, rows: Axis, columns: Axis) -> Self {
        Self {
            body,
            rows,
            columns,
            lists: false,
            clue: Clue::None,
            notes: Vec::new(),
        }
    }

    fn layout(&self, rows: Role) -> Layout {
        match (self.lists, rows) {
            (false, Role::Test) => Layout::TestsByItems,
            (false, Role::Item) => Layout::ItemsByTests,
            (true, Role::Test) => Layout::TestLists,
            (true, Role::Item) => Layout::ItemLists,
        }
    }

    fn tests(&self, rows: Role) -> &Axis {
        match rows {
            Role::Test => &self.rows,
            Role::Item => &self.columns,
        }
    }

    fn describe(&self, rows: Role) -> String {
        let (tests, items) = (self.tests(rows).count, self.tests(rows.other()).count);
        format!(
            "{} ({}, {})",
            self.layout(rows),
            counted(tests, "test"),
            counted(items, "item")
        )
    }

    fn two_readings(&self, why: &str) -> Error {
        let [first, second] = [Role::Test, Role::Item];
        Error::format(format!(
            "it reads as {} or as {}, and {why}",
            self.describe(first),
            self.describe(second)
        ))
        .mend(format!(
            "add --layout {} or --layout {}",
            self.layout(first),
            self.layout(second)
        ))
    }

    fn hint(&self) -> Option<(Role, &'static str)> {
        if let Clue::Hint(role, why) = self.clue {
            return Some((role, why));
        }
        let role = match (self.rows.role(), self.columns.role().map(Role::other)) {
            (Some(by_rows), Some(by_columns)) if by_rows != by_columns => None,
            (by_rows, by_columns) => by_rows.or(by_columns),
        };
        Some((role?, "the names"))
    }

    /// What the rows are and why, or `None` if nothing tells.
    fn infer(&self, outcomes: Option<Fits<'_>>) -> Result<Option<(Role, &'static str)>> {
        const SHAPE: &str = "the shape, since tests are usually fewer than items";
        let hint = self.hint();
        let likely = hint.or(match self.rows.count.cmp(&self.columns.count) {
            std::cmp::Ordering::Less => Some((Role::Test, SHAPE)),
            std::cmp::Ordering::Greater => Some((Role::Item, SHAPE)),
            std::cmp::Ordering::Equal => None,
        });
        let Some(fits) = outcomes else {
            return Ok(likely);
        };
        let role = likely.map_or(Role::Test, |(role, _)| role);
        let first_fits = fits(self.tests(role));
        if first_fits && likely.is_some() {
            return Ok(hint.or(Some((role, "the outcomes"))));
        }
        match (first_fits, fits(self.tests(role.other())), hint) {
            (true, false, _) => Ok(Some((role, "the outcomes"))),
            (false, true, None) => Ok(Some((role.other(), "the outcomes"))),
            (false, true, Some((_, why))) => Err(self.two_readings(&format!(
                "going by {why} it is {}, but the outcomes fit only {}",
                self.layout(role),
                self.layout(role.other())
            ))),
            _ => Ok(likely),
        }
    }

    /// Decides which way round the matrix is, and builds it.
    pub fn settle(
        mut self,
        layout: Option<Layout>,
        outcomes: Option<Fits<'_>>,
    ) -> Result<(Matrix, Vec<String>)> {
        if self.rows.count == 0 || self.columns.count == 0 {
            let (rows, columns) = (
                counted(self.rows.count, "row"),
                counted(self.columns.count, "column"),
            );
            return Err(Error::format(format!(
                "expected a matrix, found {rows} and {columns}"
            )));
        }
        let mut unless_symmetric = None;
        let rows = match (layout, self.clue) {
            (None | Some(Layout::Pairs), Clue::Stated(role)) => role,
            (Some(layout), _) => layout
                .rows()
                .filter(|_| layout.is_dense() != self.lists)
                .ok_or_else(|| self.two_readings(&format!("cannot be {layout}")))?,
            (None, _) => match self.infer(outcomes)? {
                Some((role, why)) => {
                    self.notes.push(format!(
                        "read as {}, going by {why}; --layout {} reads it the other way",
                        self.describe(role),
                        self.layout(role.other())
                    ));
                    role
                }
                None => {
                    let error = self.two_readings("nothing tells which");
                    if self.rows.names != self.columns.names {
                        return Err(error);
                    }
                    unless_symmetric = Some(error);
                    Role::Test
                }
            },
        };
        let (tests, items) = match rows {
            Role::Test => (self.rows, self.columns),
            Role::Item => (self.columns, self.rows),
        };
        check_shape(items.count, tests.count)?;
        if let Some(names) = tests.names.as_ref().filter(|_| tests.was_sorted) {
            self.notes.push(format!(
                "outcomes without names must have the tests sorted by name: {}",
                some_of(names)
            ));
        }
        let (test_count, item_count) = (
            tests.count as usize,
            usize::try_from(items.count).map_err(limits::out_of_memory)?,
        );
        let chunks = match (self.body, rows) {
            (Body::Rows(grid), Role::Test) | (Body::Columns(grid), Role::Item) => {
                grid.rows_as_tests(item_count)?
            }
            (Body::Rows(grid) | Body::Columns(grid), _) => grid.rows_as_items(test_count)?,
            (Body::Entries(entries), _) => {
                scatter(&entries, rows, test_count, item_count, &mut self.notes)?
            }
        };
        if let Some(error) = unless_symmetric.filter(|_| !is_symmetric(&chunks, test_count)) {
            return Err(error);
        }
        let matrix = Matrix::from_chunks(items.count, test_count, chunks)?;
        Ok((matrix.with_names(items.names, tests.names)?, self.notes))
    }
}

fn scatter(
    entries: &[[u64; 2]],
    rows: Role,
    tests: usize,
    items: usize,
    notes: &mut Vec<String>,
) -> Result<Vec<Vec<u8>>> {
    check_sparse(entries.len(), tests as u64, items as u64)?;
    let mut chunks = (0..tests.div_ceil(8))
        .map(|_| zeroed_chunk(items))
        .collect::<Result<Vec<_>>>()?;
    let mut repeats = 0_u64;
    for &[row, column] in entries {
        let (test, item) = if rows == Role::Test {
            (row, column)
        } else {
            (column, row)
        };
        let (byte, bit) = (
            &mut chunks[test as usize / 8][item as usize],
            1 << (test % 8),
        );
        repeats += u64::from(*byte & bit != 0);
        *byte |= bit;
    }
    if repeats > 0 {
        notes.push(format!(
            "an entry that is repeated counts once ({})",
            counted(repeats, "repeat")
        ));
    }
    Ok(chunks)
}

/// Whether a square matrix is the same both ways round.
fn is_symmetric(chunks: &[Vec<u8>], size: usize) -> bool {
    let mirrored = |chunk: usize, item: usize, byte: u8| {
        crate::bits::ones_in(byte.into())
            .all(|bit| chunks[item / 8][chunk * 8 + bit] >> (item % 8) & 1 == 1)
    };
    let mut chunks = chunks.iter().enumerate();
    chunks.all(|(chunk, bytes)| {
        bytes[..size]
            .iter()
            .enumerate()
            .all(|(item, &byte)| mirrored(chunk, item, byte))
    })
}
