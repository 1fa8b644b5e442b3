//! Recognising records: a header names a column of tests and a column of items. Pairs, picklists
//! and tables of addresses are all of this kind.

use std::collections::HashSet;

use super::head::{Head, column};
use crate::io::prelude::*;

pub const ROLES: [Role; 2] = [Role::Test, Role::Item];

/// The columns of the tests and of the items, if the user has chosen them.
type Given<'a> = [Option<&'a str>; 2];

pub struct Header {
    pub row: Row,
    pub headings: Vec<Heading>,
    /// The index of the first record among the first rows.
    pub start: usize,
    /// The columns of the tests, and those of the items. One side may have several.
    pub sides: [Vec<usize>; 2],
    /// For each side, the column that the user has joined to it, as in `plate+well`.
    pub joined: [Option<usize>; 2],
    pub is_chosen: bool,
}

/// The first rows below the header at `index`, without a footer of settings and their values.
pub fn records_below(head: &Head, index: usize) -> &[Row] {
    let (header, rows) = (&head.rows[index], &head.rows[index + 1..]);
    let is_record = |row: &Row| header.width() <= 4 || row.width() > 2;
    &rows[..rows
        .iter()
        .rposition(is_record)
        .map_or(rows.len(), |last| last + 1)]
}

/// Returns how strongly a heading suggests that its column has this `role`.
fn rank(heading: Heading, role: Role) -> Option<u8> {
    match (heading.topic, role) {
        (Topic::Test(_), Role::Test) | (Topic::Item(_), Role::Item) if !heading.is_exact => Some(1),
        (Topic::Test(sure), Role::Test) => Some(4 * sure),
        (Topic::Item(sure), Role::Item) => Some(sure + 1),
        _ if !heading.is_exact => None,
        (Topic::Well, _) if heading.owner == Some(role) => Some([6, 4][role as usize]),
        (Topic::Well, _) if heading.owner.is_none() => Some([3, 1][role as usize]),
        (Topic::Row | Topic::Column | Topic::Round, Role::Test) => Some(2),
        (Topic::Label, Role::Item) => Some(3),
        _ => None,
    }
}

impl Header {
    pub fn find(head: &Head, options: &MatrixOptions) -> Result<Option<Self>> {
        let given = [&options.test_column, &options.item_column].map(Option::as_deref);
        let is_chosen = given != [None; 2] || options.layout == Some(Layout::Pairs);
        for index in (0..head.rows.len()).filter(|_| is_chosen || !head.is_json()) {
            let mut cells = head.rows[index].cells().take(9);
            let may_be = is_chosen || cells.all(|it| whole(it).is_none());
            if may_be && let Some(header) = Self::at(head, index, given, is_chosen)? {
                return Ok(Some(header).filter(|it| is_chosen || it.fits(head, options)));
            }
        }
        if is_chosen {
            let widest = head.rows.iter().rev().max_by_key(|row| row.width());
            refuse!("expected a header with a column of tests and a column of items, found {}",
                some_of(widest.iter().flat_map(|row| row.cells()));
                "choose them with `test_column` and `item_column`, by name or by number from 1");
        }
        Ok(None)
    }

    fn at(head: &Head, index: usize, given: Given, is_chosen: bool) -> Result<Option<Self>> {
        let (mut row, rows) = (head.rows[index].clone(), records_below(head, index));
        // R numbers the rows, without a heading.
        let is_from_r = head.separator == Separator::Spaces || head.lines[index].starts_with(b"\"");
        let is_short = rows.iter().all(|it| it.width() == row.width() + 1);
        if is_from_r && is_short && counts_from(column(rows, 0)) == Some(1) {
            row = row.with_corner();
        }
        let mut it = Self {
            headings: row.cells().map(Heading::of).collect(),
            row,
            start: index + 1,
            sides: Default::default(),
            joined: [None; 2],
            is_chosen,
        };
        for (side, wanted) in (0..2).filter_map(|side| Some((side, given[side]?))) {
            let parts = (wanted.split_once('+')).filter(|_| it.row.column(wanted).is_none());
            it.joined[side] = parts.and_then(|(first, _)| it.row.column(first));
            it.sides[side].extend(it.row.column(parts.map_or(wanted, |(_, last)| last)));
            if it.sides[side].is_empty() || parts.is_some() != it.joined[side].is_some() {
                return Ok(None);
            }
        }
        for side in (0..2).filter(|&side| given[side].is_none()) {
            // A robot's report has columns for names even if they are all empty.
            let is_used =
                |&at: &usize| rows.is_empty() || column(rows, at).any(|it| !it.is_empty());
            let free =
                (0..it.row.width()).filter(|at| !it.sides[1 - side].contains(at) && is_used(at));
            let last = (is_chosen && it.row.width() == 2 && given != [None; 2]).then_some(0);
            let ranked = free.map(|at| (rank(it.headings[at], ROLES[side]).or(last), at));
            let ranked = Vec::from_iter(ranked);
            let best = ranked.iter().filter_map(|it| it.0).max();
            let best = ranked.iter().filter(|it| it.0.is_some() && it.0 == best);
            it.sides[side] = best.map(|it| it.1).collect();
        }
        if it.sides.iter().any(Vec::is_empty) {
            return Ok(None);
        }
        it.sides = [it.narrow(0, rows)?, it.narrow(1, rows)?];
        // Columns chosen by number need no header.
        let is_number = |wanted: &Option<&str>| wanted.is_some_and(|it| it.parse::<u64>().is_ok());
        let is_data = |side: &Vec<usize>| has_digit(it.row.cell(side[0]));
        if given.iter().all(is_number) && it.sides.iter().any(is_data) {
            (it.start, it.row) = (index, Row::of(0, it.row.cells().map(|_| "")));
            it.headings.fill(Heading::default());
        }
        Ok(Some(it))
    }

    /// Keeps all of a side's columns if they are like `pool 1`, `pool 2`. Otherwise it chooses one.
    fn narrow(&self, side: usize, rows: &[Row]) -> Result<Vec<usize>> {
        let (all, name) = (&self.sides[side], ["`test_column`", "`item_column`"][side]);
        let first = self.row.cell(all[0]);
        let is_slot = |&at: &usize| {
            let (heading, is_repeat) = (self.headings[at], self.row.cell(at) == first);
            heading.is_numbered || is_repeat || matches!(heading.topic, Topic::Row | Topic::Column)
        };
        if all[1..].iter().all(is_slot) {
            return Ok(all.clone());
        }
        let distinct = |a, b| HashSet::<_>::from_iter(column(rows, a).zip(column(rows, b))).len();
        let offer = |&at: &usize| {
            let what = format!("{}s in {}", ROLES[side].noun(), quoted(self.row.cell(at)));
            let flag = option(name, self.row.title(at));
            // Prefer a source's well to its rack: the well has more values. `tags` adds the rack.
            let most = if self.headings[at].topic == Topic::Well {
                usize::MAX
            } else {
                2
            };
            candidate(distinct(at, at).min(most), what, flag, at)
        };
        let same = |&a: &usize, &b: &usize| distinct(a, b) == distinct(a, a).min(distinct(b, b));
        Ok(Vec::from_iter(choose(all.iter().map(offer), same)?))
    }

    /// Returns whether the rows are records rather than zeros and ones, in the requested layout.
    fn fits(&self, head: &Head, options: &MatrixOptions) -> bool {
        let rows = &head.rows[self.start..];
        let is_other =
            |at: &usize| !self.sides.concat().contains(at) && !self.headings[*at].is_beside();
        let others = Vec::from_iter((0..self.row.width()).filter(is_other));
        let is_mark = |cell: &[u8]| bit(cell).is_some() || cell.eq_ignore_ascii_case(b"x");
        let is_dense = |row: &&Row| others.iter().filter(|&&at| is_mark(row.cell(at))).count() > 2;
        let leader = ROLES[usize::from(self.sides[1][0] < self.sides[0][0])];
        let is_alone = |side: &Vec<usize>| {
            let heading = self.headings[side[0]];
            let is_part = (Topic::Round..=Topic::Column).contains(&heading.topic);
            side.len() == 1 && (heading.is_numbered || is_part)
        };
        2 * rows.iter().filter(is_dense).count() < rows.len().max(1)
            && self.sides.iter().any(|side| side.len() == 1)
            && !self.sides.iter().any(is_alone)
            && options.layout.is_none_or(|it| it.rows() == Some(leader))
            && (options.line_names != Some(false) || self.sides.concat().len() == 2)
    }
}
