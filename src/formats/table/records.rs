//! Records: each line has a test or several, an item or several, and perhaps other columns.

use super::head::{Head, column};
use super::labels::{Labels, NONE, sort};
use super::members::Splitter;
use super::record_header::{Header, ROLES};
use super::tags::Tags;
use crate::error::Result;
use crate::formats::account::Account;
use crate::formats::draft::{Axis, Body, Clue, Draft};
use crate::formats::limits;
use crate::formats::options::{MatrixOptions, Numbering};
use crate::formats::text::cells::Row;
use crate::formats::text::headings::{Role, Topic};
use crate::formats::text::lines::Lines;
use crate::formats::text::names::first_repeat;
use crate::formats::text::values::whole;
use crate::formats::text::{quoted, some_of};

/// The tests of the records, or their items.
struct Side {
    /// Each column, and what goes before its numbers if they start anew in each.
    columns: Vec<(usize, Vec<u8>)>,
    /// Whether the list goes on beyond the header.
    overflows: bool,
    /// Whether an empty cell repeats the one above, as merged cells do.
    is_merged: bool,
    may_be_empty: bool,
    splitter: Splitter,
    labels: Labels,
    /// Those of the current line.
    codes: Vec<u64>,
}

impl Side {
    fn new(
        header: &Header,
        side: usize,
        rows: &[Row],
        options: &MatrixOptions,
        account: &mut Account,
    ) -> Result<Self> {
        let (own, other) = (&header.sides[side], header.sides[1 - side][0]);
        let (heading, width) = (header.headings[own[0]], header.row.width());
        let filled = |at| column(rows, at).filter(|cell| !cell.is_empty());
        let cells = Vec::from_iter(own.iter().flat_map(|&at| filled(at)));
        let is_whole = first_repeat(column(rows, other)).is_none();
        let is_wider = 2 * rows.iter().filter(|row| row.width() > width).count() >= rows.len();
        let overflows =
            own.contains(&(width - 1)) && (heading.is_plural || is_wider || own.len() > 1);
        let is_list = heading.is_plural || overflows || own.len() > 1;
        let is_merged = !is_list
            && first_repeat(&cells).is_none()
            && (own[0] < other || 4 * cells.len() <= 3 * rows.len())
            && !is_whole | (own[0] < other);
        // Row 1 and column 1 are two tests.
        let restarts = own.len() > 1
            && side == 0
            && (heading.topic >= Topic::Round && heading.topic <= Topic::Column
                || rows.iter().any(|row| {
                    first_repeat(own.iter().filter_map(|&at| whole(row.cell(at)))).is_some()
                }));
        let prefix = |at: usize| match header.headings[at].topic {
            _ if !restarts || !filled(at).all(|cell| whole(cell).is_some() || cell.len() == 1) => {
                Vec::new()
            }
            Topic::Row | Topic::Column => [header.row.cell(at), b" "].concat(),
            _ => [header.row.title(at).as_bytes(), b"/"].concat(),
        };
        let is_padded = |cell: &&[u8]| matches!(cell, [b'0', b'0'..=b'9', ..]);
        let are_names = side == 1 && cells.iter().any(is_padded);
        let mut labels = Labels::new(options.numbering.or(are_names.then_some(Numbering::Names)));
        labels.are_ids = side == 1 && header.row.number > 0 && heading.topic != Topic::Item(9);
        labels.keeps_order = header.sides[1 - side].len() > 1 || is_wider;
        Ok(Self {
            columns: own.iter().map(|&at| (at, prefix(at))).collect(),
            overflows,
            is_merged,
            may_be_empty: is_list || is_whole && own[0] > other,
            splitter: Splitter::of(
                &cells,
                [heading.is_plural, is_whole],
                options.numbering,
                account,
            )?,
            labels,
            codes: Vec::new(),
        })
    }

    fn read(&mut self, row: &Row, width: usize, place: impl Fn(usize) -> String) -> Result<()> {
        let first = self.columns[0].0;
        if self.is_merged && row.cell(first).is_empty() && !self.codes.is_empty() {
            return Ok(());
        }
        self.codes.clear();
        let beyond = (width..row.width())
            .filter(|_| self.overflows)
            .map(|at| (at, &[][..]));
        for (at, prefix) in self
            .columns
            .iter()
            .map(|it| (it.0, &it.1[..]))
            .chain(beyond)
        {
            self.splitter.each(row.cell(at), &mut |member| {
                let code = match prefix {
                    [] => self.labels.code(member, || place(at))?,
                    _ => self.labels.code(&[prefix, member].concat(), || place(at))?,
                };
                limits::push(&mut self.codes, code)
            })?;
        }
        if self.codes.is_empty() && !self.may_be_empty {
            refuse!(place(first) => "expected a name, found {}", quoted(row.cell(first)); "fill it in, or delete the line");
        }
        Ok(())
    }

    fn finish(self, entries: &mut [[u64; 2]], side: usize, account: &mut Account) -> Result<Axis> {
        let mut axis = (self.labels).finish((entries, side), ["tests", "items"][side], account)?;
        if self.columns.iter().any(|(_, prefix)| !prefix.is_empty()) {
            let place = |name: &str| {
                self.columns
                    .iter()
                    .position(|it| name.as_bytes().starts_with(&it.1))
            };
            sort(&mut axis, (entries, side), |a, b| place(a).cmp(&place(b)));
        }
        Ok(axis)
    }
}

pub fn read(
    mut lines: Lines,
    head: &Head,
    header: Header,
    options: &MatrixOptions,
) -> Result<Draft> {
    let (mut account, rows, width) = (
        Account::default(),
        &head.rows[header.start..],
        header.row.width(),
    );
    let [tests, items] = [0, 1].map(|side| Side::new(&header, side, rows, options, &mut account));
    let (mut sides, mut tags) = ([tests?, items?], Tags::new(&header, rows));
    let first = rows.first().map_or(u64::MAX, |row| row.number);
    let (mut entries, mut row) = (Vec::new(), Row::default());
    let [mut skipped, mut unpooled, mut overlong] = [const { Vec::new() }; 3];
    while lines.advance_to_content()? {
        row.fill(
            lines.number(),
            head.separator.split(head.separator.trim_end(lines.text())),
        );
        let is_header = |side: &Vec<usize>| row.cell(side[0]) == header.row.cell(side[0]);
        if row.number < first || header.sides.iter().all(is_header) {
            skipped.extend((row.number != header.row.number).then_some(row.number));
            continue;
        } else if row.width() > width && !sides.iter().any(|side| side.overflows) {
            if (header.sides.concat().iter())
                .any(|&at| at + 1 == width || header.headings[at].is_plural)
            {
                refuse!(lines.place() => "expected {width} cells as in the header, found {}", row.width();
                    "put names with a separator in quotes, and name every column");
            }
            overlong.push(row.number);
        }
        let place = |at: usize| format!("{}, column {}", lines.place(), at + 1);
        (sides.iter_mut()).try_for_each(|side| side.read(&row, width, place))?;
        match (&sides[0].codes[..], &sides[1].codes[..]) {
            ([_, _, ..], [_, _, ..]) => {
                refuse!(lines.place() => "expected one test or one item, found several of each")
            }
            (&[test], []) => limits::push(&mut entries, [test, NONE])?,
            ([], _) | (_, []) => unpooled.push(row.number),
            (tests, items) => {
                let pairs = tests
                    .iter()
                    .flat_map(|&test| items.iter().map(move |&item| [test, item]));
                pairs
                    .into_iter()
                    .try_for_each(|pair| limits::push(&mut entries, pair))?;
            }
        }
        tags.read(&row, entries.len(), place)?;
    }
    let unit = lines.unit();
    account.fact("header", format!("{unit} {}", header.row.number));
    account.skip(unit, skipped, "a title or header");
    account.skip(unit, unpooled, "whose item is in no test");
    account.skip(
        &format!("the cells beyond the header in {unit}"),
        overlong,
        "which have no heading",
    );
    let titles =
        (header.sides.each_ref()).map(|side| some_of(side.iter().map(|&at| header.row.title(at))));
    account.note(format!("read as pairs, with tests in column {} and items in column {}; --test-column and --item-column choose others", titles[0], titles[1]));
    if sides
        .iter()
        .any(|side| side.is_merged && column(rows, side.columns[0].0).any(<[u8]>::is_empty))
    {
        account.note("an empty cell is taken to repeat the one above it");
    }
    let [tests, items] = sides;
    let mut axes = [
        tests.finish(&mut entries, 0, &mut account)?,
        items.finish(&mut entries, 1, &mut account)?,
    ];
    let mut used = header.sides.concat();
    used.extend(tags.apply(&header, &mut entries, &mut axes, &mut account)?);
    let others =
        (0..width).filter(|at| !used.contains(at) && column(rows, *at).any(|it| !it.is_empty()));
    account.ignore("the other columns", others.map(|at| header.row.title(at)));
    let ([tests, items], count) = (axes, entries.len() as u64);
    // No design has every item in every test, or a test for each item: the columns are misread.
    let has_lists =
        column(rows, header.sides[1][0]).any(|it| it.contains(&b' ')) || count > items.count;
    if !header.is_chosen
        && has_lists
        && tests.count.min(items.count) > 3
        && [tests.count * items.count, tests.count.min(items.count)].contains(&count)
    {
        refuse!("with {}s in column {} and items in column {}, each test holds all items or only one", ROLES[0].noun(), titles[0], titles[1];
            "separate several names in a list by commas, or choose the columns with --test-column and --item-column");
    }
    let mut draft = Draft::with_axes(Body::Entries(entries), tests, items);
    (draft.lists, draft.clue) = (true, Clue::Fixed(Role::Test));
    (draft.has_ids, draft.account) = (header.row.number > 0, account);
    Ok(draft)
}
