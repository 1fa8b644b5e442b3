//! A matrix as it was read from a file, and deciding which of its axes is the tests.

use super::account::Account;
use super::bit_rows::{BitRows, Chunks, zeroed_chunk};
use super::choice::{candidate, choose, undecided};
use super::limits::{self, check_sparse};
use super::options::Layout;
use super::text::headings::Role;
use super::text::wording::{counted, some_of};
use crate::base::error::{Error, Result};
use crate::base::limits::check_shape;
use crate::matrix::Matrix;

const MAX_NUMBERS_KEPT: u64 = 100_000;

/// A row and a column, or how many there are of each.
pub type Pair = [u64; 2];

/// The rows or the columns. In a file of lists, the lines are the rows.
#[derive(Default)]
pub struct Axis {
    pub count: u64,
    pub names: Option<Vec<String>>,
    /// Whether sorting changed the names from the order in which the file mentions them.
    pub was_sorted: bool,
    /// Whether the file numbers them from 1, and the user may not know that.
    pub is_from_one: bool,
    /// How many digits the file pads their numbers to, as in `0030`; 0 if it does not.
    pub digits: usize,
}

impl Axis {
    pub fn unnamed(count: u64) -> Self {
        Self::numbered(count, false)
    }

    pub fn numbered(count: u64, is_from_one: bool) -> Self {
        let mut axis = Self::default();
        (axis.count, axis.is_from_one) = (count, is_from_one);
        axis
    }

    pub fn named(names: Vec<String>) -> Self {
        let mut axis = Self::unnamed(names.len() as u64);
        axis.names = Some(names);
        axis
    }

    /// Returns the name or number that the file uses for the row or column at `index`.
    pub fn label(&self, index: u64) -> String {
        let number = || format!("{:01$}", index + u64::from(self.is_from_one), self.digits);
        (self.names.as_ref()).map_or_else(number, |names| names[index as usize].clone())
    }

    /// Returns the role that both the first and the last name suggest, if they agree.
    fn role(&self) -> Option<Role> {
        let names = self.names.as_ref()?;
        let role = Role::of(names.first()?.as_bytes());
        role.filter(|_| role == names.last().and_then(|name| Role::of(name.as_bytes())))
    }
}

pub enum Body {
    Rows(BitRows),
    /// Each row of the grid is a column of the file, as in Fortran order.
    Columns(BitRows),
    /// The row and column of each 1.
    Entries(Vec<[u64; 2]>),
}

/// What the file indicates about the role of its rows.
#[derive(Clone, Copy)]
pub enum Clue {
    None,
    /// The likely role, and the reason.
    Hint(Role, &'static str),
    Stated(Role),
    /// The role is final. `--layout` is ignored here, because the reader has already applied it.
    Fixed(Role),
}

pub struct Draft {
    pub body: Body,
    pub rows: Axis,
    pub columns: Axis,
    /// Whether the possible layouts are the list layouts rather than the table layouts.
    pub lists: bool,
    pub clue: Clue,
    /// Whether it is a table with headings or names, in which item numbers are IDs.
    pub has_ids: bool,
    /// Whether every list has two numbers, so that the lines may be coordinates.
    pub could_be_pairs: bool,
    pub account: Account,
}

/// What the outcomes can tell about the matrix that they belong to.
#[derive(Default)]
pub struct OutcomeHints<'a> {
    /// Checks whether the outcomes fit a matrix with the given tests and number of items.
    pub fits: Option<&'a mut Fits<'a>>,
    /// Whether they list positive tests by numbers that may count from 0 or from 1.
    pub needs_base: bool,
}

type Fits<'a> = dyn FnMut(&Axis, u64) -> bool + 'a;

impl Layout {
    /// Returns the role of a row or line, or `None` for pairs, whose header gives the roles.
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
    /// Creates a draft of a table that has no names and no other hints.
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
            has_ids: false,
            could_be_pairs: false,
            account: Account::default(),
        }
    }

    fn layout(&self, rows: Role) -> Layout {
        let tables = [Layout::TestsByItems, Layout::ItemsByTests];
        let lists = [Layout::TestLists, Layout::ItemLists];
        (if self.lists { lists } else { tables })[rows as usize]
    }

    /// Returns the axes of the tests and of the items, if the rows have the role `rows`.
    fn axes(&self, rows: Role) -> [&Axis; 2] {
        [[&self.rows, &self.columns], [&self.columns, &self.rows]][rows as usize]
    }

    /// Describes the matrix if the rows have the role `rows`, with the option that selects that.
    fn offer(&self, rows: Role) -> [String; 2] {
        let ([tests, items], layout) = (self.axes(rows), self.layout(rows));
        let (tests, items) = (counted(tests.count, "test"), counted(items.count, "item"));
        let what = format!("{layout} ({tests}, {items})");
        [what, format!("`layout = {layout}`")]
    }

    fn two_readings(&self, why: &str) -> Error {
        undecided([self.offer(Role::Test), self.offer(Role::Item)], why)
    }

    fn hint(&self) -> Option<(Role, &'static str)> {
        let by_columns = self.columns.role().map(Role::other);
        match (self.clue, self.rows.role(), by_columns) {
            (Clue::Hint(role, why), ..) => Some((role, why)),
            (_, Some(by_rows), Some(by_columns)) if by_rows != by_columns => None,
            (_, by_rows, by_columns) => Some((by_rows.or(by_columns)?, "the names")),
        }
    }

    /// Infers the role of the rows, with the reason. The inner error means that it is ambiguous.
    fn infer(&self, mut fits: Option<&mut Fits<'_>>) -> Result<Result<(Role, &'static str)>> {
        let mut fits = |tests: &Axis, items| fits.as_mut().is_some_and(|fits| fits(tests, items));
        let (hint, mut candidates, mut fitting) = (self.hint(), Vec::new(), Vec::new());
        let is_tall = usize::from(self.rows.count > self.columns.count);
        let likely = hint.map_or([Role::Test, Role::Item][is_tall], |hint| hint.0);
        for role in [likely, likely.other()] {
            let ([tests, items], [what, option]) = (self.axes(role), self.offer(role));
            // An export of a whole plate has 96 or 384 rows, and so does a plate of samples.
            let is_plate = matches!(tests.count, 96 | 384) && tests.count > 2 * items.count;
            let is_fit = (!is_plate || tests.names.is_some()) && fits(tests, items.count);
            let hinted = hint.filter(|hint| hint.0 == role).map(|hint| hint.1);
            let why = hinted.or(is_fit.then_some("the outcomes"));
            let why = why.unwrap_or("the shape, since tests are usually fewer than items");
            let strength = (hinted.is_some(), is_fit, tests.count < items.count);
            candidates.push(candidate(strength, what, option, (role, why)));
            fitting.extend(is_fit.then_some(role));
            // Do not try the other length: on a pipe, that would block waiting for more input.
            if is_fit && tests.count != items.count {
                break;
            }
        }
        match (hint, &fitting[..], &self.body) {
            (Some((role, why)), &[other], _) if other != role => {
                let [role, other] = [role, other].map(|role| self.layout(role));
                let why = format!("going by {why} it is {role}, but the outcomes fit only {other}");
                return Err(self.two_readings(&why));
            }
            (_, [], Body::Entries(entries)) if self.could_be_pairs => {
                let size = |at| entries.iter().skip(at).step_by(2).map(|it| it[1] + 1).max();
                let is_fit = |&at: &usize| fits(&Axis::unnamed(size(at).unwrap_or(1)), 0);
                if let Some(at) = (0..2).find(is_fit) {
                    refuse!("the outcomes fit only if each line is the coordinates of a 1, and not a list";
                        "add `test_column = {}` `item_column = {}`", at + 1, 2 - at);
                }
            }
            _ => {}
        }
        Ok(choose(candidates, |_, _| false).map(|chosen| chosen.unwrap_or((Role::Test, ""))))
    }

    /// Decides the orientation of the matrix, and builds it.
    pub fn settle(
        mut self,
        layout: Option<Layout>,
        hints: OutcomeHints<'_>,
    ) -> Result<(Matrix, Account)> {
        if self.rows.count == 0 || self.columns.count == 0 {
            let rows = counted(self.rows.count, "row");
            refuse!("expected a matrix, found {rows} and {}", counted(self.columns.count, "column"); "export it again");
        }
        let mut unless_symmetric = None;
        let rows = match (layout, self.clue) {
            (_, Clue::Fixed(role)) | (None, Clue::Stated(role)) => role,
            (Some(layout), _) => (layout.rows().filter(|_| layout.is_dense() != self.lists))
                .ok_or_else(|| self.two_readings(&format!("cannot be {layout}")))?,
            (None, _) => match self.infer(hints.fits)? {
                Ok((role, why)) => {
                    let ([what, _], [_, other]) = (self.offer(role), self.offer(role.other()));
                    let note =
                        format!("read as {what}, going by {why}; {other} reads it the other way");
                    self.account.note(note);
                    role
                }
                Err(error) if self.rows.names != self.columns.names => return Err(error),
                Err(error) => {
                    unless_symmetric = Some(error);
                    Role::Test
                }
            },
        };
        self.account.fact("orientation", &self.offer(rows)[0]);
        let (mut tests, mut items) = match rows {
            Role::Test => (self.rows, self.columns),
            Role::Item => (self.columns, self.rows),
        };
        let has_ids = self.has_ids || items.digits > 0;
        tests.digits = 0;
        for (axis, what, is_kept) in [
            (&mut tests, "tests", hints.needs_base),
            (&mut items, "items", has_ids),
        ] {
            let labels = (0..axis.count).map(|index| axis.label(index));
            self.account.fact(what, some_of(labels.clone()));
            // Numbers that start at 1 or have leading zeros are kept as names, so that they are not
            // mistaken for positions.
            if is_kept && (axis.is_from_one || axis.digits > 0) && axis.count <= MAX_NUMBERS_KEPT {
                axis.names = Some(labels.collect());
            }
        }
        check_shape(items.count, tests.count)?;
        if let Some(names) = tests.names.as_ref().filter(|_| tests.was_sorted) {
            let note = "outcomes without names must have the tests sorted by name";
            self.account.note(format!("{note}: {}", some_of(names)));
        }
        let test_count = tests.count as usize;
        let item_count = usize::try_from(items.count).map_err(limits::out_of_memory)?;
        let chunks = match (self.body, rows) {
            (Body::Rows(grid), Role::Test) | (Body::Columns(grid), Role::Item) => {
                grid.rows_as_tests(item_count)?
            }
            (Body::Rows(grid) | Body::Columns(grid), _) => grid.rows_as_items(test_count)?,
            (Body::Entries(entries), _) => {
                let (chunks, repeats) = scatter(&entries, rows, test_count, item_count)?;
                if repeats > 0 {
                    let note = "an entry that is repeated counts once";
                    (self.account).note(format!("{note} ({})", counted(repeats, "repeat")));
                }
                chunks
            }
        };
        if let Some(error) = unless_symmetric.filter(|_| !is_symmetric(&chunks, test_count)) {
            return Err(error);
        }
        let matrix = Matrix::from_chunks(items.count, test_count, chunks)?;
        Ok((matrix.with_names(items.names, tests.names)?, self.account))
    }
}

/// Builds the chunks of the matrix with these entries, and counts the repeated entries.
fn scatter(entries: &[[u64; 2]], rows: Role, tests: usize, items: usize) -> Result<(Chunks, u64)> {
    check_sparse(entries.len(), tests as u64, items as u64)?;
    let chunks = (0..tests.div_ceil(8)).map(|_| zeroed_chunk(items));
    let (mut chunks, mut repeats) = (chunks.collect::<Result<Chunks>>()?, 0);
    for entry in entries {
        let [test, item] = [rows, rows.other()].map(|side| entry[side as usize] as usize);
        let (byte, bit) = (&mut chunks[test / 8][item], 1 << (test % 8));
        repeats += u64::from(*byte & bit != 0);
        *byte |= bit;
    }
    Ok((chunks, repeats))
}

/// Returns whether a square matrix equals its transpose.
fn is_symmetric(chunks: &[Vec<u8>], size: usize) -> bool {
    let holds = |test: usize, item: usize| chunks[test / 8][item] >> (test % 8) & 1;
    let ones = |chunk: usize, item: usize| crate::base::bits::ones_in(chunks[chunk][item].into());
    let is_mirrored = |chunk, item| ones(chunk, item).all(|bit| holds(item, chunk * 8 + bit) == 1);
    (0..chunks.len()).all(|chunk| (0..size).all(|item| is_mirrored(chunk, item)))
}
