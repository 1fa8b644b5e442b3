//! Records: each line has a test or several, an item or several, and perhaps other columns.

use super::head::{Head, column};
use super::labels::{Codes, Labels, NONE};
use super::members::Splitter;
use super::record_header::{Header, records_below};
use super::tags::Tags;
use crate::io::prelude::*;

/// The tests of the records, or their items.
struct Side {
    /// Each column, and a prefix for its numbers if the numbering restarts in each column.
    columns: Vec<(usize, Vec<u8>)>,
    /// Whether the list continues beyond the last column of the header.
    overflows: bool,
    /// Whether an empty cell repeats the one above, as merged cells do.
    is_merged: bool,
    may_be_empty: bool,
    splitter: Splitter,
    labels: Labels,
    /// The codes of the current line.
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
        let is_many = heading.is_plural || own.len() > 1;
        let overflows = own.contains(&(width - 1)) && (is_many || is_wider);
        let is_list = is_many || overflows;
        let is_merged = own[0] < other || 4 * cells.len() <= 3 * rows.len() && !is_whole;
        // Row 1 and column 1 are two tests.
        let repeats = |row: &Row| first_repeat(own.iter().filter_map(|&at| whole(row.cell(at))));
        let is_grid = (Topic::Round..=Topic::Column).contains(&heading.topic);
        let restarts = is_grid || rows.iter().any(|row| repeats(row).is_some());
        let is_bare = |at| filled(at).all(|cell| whole(cell).is_some() || cell.len() == 1);
        let prefix = |at: usize| match header.headings[at].topic {
            _ if own.len() == 1 || side == 1 || !restarts || !is_bare(at) => Vec::new(),
            Topic::Row | Topic::Column => [header.row.cell(at), b" "].concat(),
            _ => [header.row.title(at).as_bytes(), b"/"].concat(),
        };
        let is_padded = |cell: &&[u8]| matches!(cell, [b'0', b'0'..=b'9', ..]);
        let are_names = side == 1 && cells.iter().any(is_padded);
        let numbering = options.numbering.or(are_names.then_some(Numbering::Names));
        let are_ids = side == 1 && header.row.number > 0 && heading.topic != Topic::Item(9);
        let mut labels = Labels::new(numbering, are_ids);
        let kind = [heading.is_plural, is_whole];
        labels.keeps_order = header.sides[1 - side].len() > 1 || is_wider;
        Ok(Self {
            columns: own.iter().map(|&at| (at, prefix(at))).collect(),
            overflows,
            is_merged: is_merged && !is_list && first_repeat(&cells).is_none(),
            may_be_empty: is_list || is_whole && own[0] > other,
            splitter: Splitter::of(&cells, kind, options.numbering, account)?,
            labels,
            codes: Vec::new(),
        })
    }

    fn read(&mut self, row: &Row, width: usize, place: Place) -> Result<()> {
        let first = self.columns[0].0;
        if self.is_merged && row.cell(first).is_empty() && !self.codes.is_empty() {
            return Ok(());
        }
        self.codes.clear();
        let own = self.columns.iter().map(|it| (it.0, &it.1[..]));
        let beyond = (width..row.width()).filter(|_| self.overflows);
        for (at, prefix) in own.chain(beyond.map(|at| (at, &[][..]))) {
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
        let what = ["tests", "items"][side];
        let mut axis = self.labels.finish(Codes(entries, side), what, account)?;
        let prefixes = || self.columns.iter().map(|it| &it.1);
        if prefixes().any(|it| !it.is_empty()) {
            let place = |name: &str| prefixes().position(|it| name.as_bytes().starts_with(it));
            Codes(entries, side).sort(&mut axis, |a, b| place(a).cmp(&place(b)));
        }
        Ok(axis)
    }
}

/// Whether a row is too short to be a record: it lacks both sides, or is a setting and its value.
fn is_footer(header: &Header, row: &Row) -> bool {
    let lacks = |side: &Vec<usize>| side.iter().all(|&at| at >= row.width());
    let is_setting = row.width() <= 2 && !header.sides.concat().contains(&0);
    header.sides.iter().all(lacks) || is_setting && header.sides.iter().any(lacks)
}

/// Whether a column of bare numbers holds the positions on a robot's plate.
fn holds_positions(header: &Header, tests: &Axis) -> bool {
    let (column, heading) = (header.sides[0][0], header.headings[header.sides[0][0]]);
    let has_word = words(header.row.cell(column))
        .iter()
        .any(|it| it == "position" || it == "pos");
    let is_plate = tests.names.is_none() && tests.is_from_one && tests.count <= 1536;
    is_plate && heading.topic == Topic::Well && (has_word || heading.owner.is_some())
}

pub fn read(
    mut lines: Lines,
    head: &Head,
    header: Header,
    options: &MatrixOptions,
) -> Result<Draft> {
    let width = header.row.width();
    let rows = if header.row.number > 0 {
        records_below(head, header.start - 1)
    } else {
        &head.rows[header.start..]
    };
    let mut account = Account::default();
    let [tests, items] = [0, 1].map(|side| Side::new(&header, side, rows, options, &mut account));
    let (mut sides, mut tags) = ([tests?, items?], Tags::new(&header, rows));
    let first = rows.first().map_or(u64::MAX, |row| row.number);
    let (mut entries, mut row) = (Vec::new(), Row::default());
    let [mut skipped, mut unpooled, mut overlong, mut footer] = [const { Vec::new() }; 4];
    while lines.advance_to_content()? {
        row.fill(lines.number, head.separator.cells(lines.text()));
        let is_header = |side: &Vec<usize>| row.cell(side[0]) == header.row.cell(side[0]);
        if row.number < first || header.sides.iter().all(is_header) {
            skipped.extend((row.number != header.row.number).then_some(row.number));
            continue;
        } else if width > 4 && is_footer(&header, &row) {
            footer.push(row.number);
            continue;
        } else if let Some(line) = footer.first() {
            refuse!(format!("{} {line}", lines.unit()) => "the table breaks off, and another section follows";
                "keep only the lines that put an item in a test");
        } else if row.width() > width && !sides.iter().any(|side| side.overflows) {
            let is_open = |&at: &usize| at + 1 == width || header.headings[at].is_plural;
            if header.sides.concat().iter().any(is_open) {
                refuse!(lines.place() => "expected {width} cells as in the header, found {}", row.width();
                    "put names with a separator in quotes, and name every column");
            }
            overlong.push(row.number);
        }
        let place = &|at: usize| format!("{}, column {}", lines.place(), at + 1);
        (sides.iter_mut()).try_for_each(|side| side.read(&row, width, place))?;
        let mut add = |test, item| limits::push(&mut entries, [test, item]);
        match (&sides[0].codes[..], &sides[1].codes[..]) {
            (&[test], []) => add(test, NONE)?,
            ([], _) | (_, []) => unpooled.push(row.number),
            (&[test], items) => items.iter().try_for_each(|&item| add(test, item))?,
            (tests, &[item]) => tests.iter().try_for_each(|&test| add(test, item))?,
            _ => refuse!(lines.place() => "expected one test or one item, found several of each"),
        }
        tags.read(&row, entries.len(), place)?;
    }
    let unit = lines.unit();
    account.fact("header", format!("{unit} {}", header.row.number));
    account.skip(unit, skipped, "a title or header");
    account.skip(unit, footer, "below the table");
    account.skip(unit, unpooled, "whose item is in no test");
    let beyond = format!("the cells beyond the header in {unit}");
    account.skip(&beyond, overlong, "which have no heading");
    let title = |&at: &usize| header.row.title(at);
    let [tests, items] = [0, 1].map(|side| some_of(header.sides[side].iter().map(title)));
    let found = format!("tests in column {tests} and items in column {items}");
    let other = "`test_column` and `item_column` choose others";
    account.note(format!("read as pairs, with {found}; {other}"));
    let has_gaps = |side: &Side| column(rows, side.columns[0].0).any(<[u8]>::is_empty);
    if sides.iter().any(|side| side.is_merged && has_gaps(side)) {
        account.note("an empty cell is taken to repeat the one above it");
    }
    let [tests, items] = sides;
    let tests = tests.finish(&mut entries, 0, &mut account)?;
    let mut axes = [tests, items.finish(&mut entries, 1, &mut account)?];
    let mut used = header.sides.concat();
    used.extend(tags.apply(&header, &mut entries, &mut axes, &mut account)?);
    let is_other = |at: &usize| !used.contains(at) && column(rows, *at).any(|it| !it.is_empty());
    let others = (0..width).filter(is_other);
    account.ignore("the other columns", others.map(|at| title(&at)));
    let ([mut tests, items], count) = (axes, entries.len() as u64);
    if holds_positions(&header, &tests) {
        // These names tell the outcome reader that the numbers are a robot's positions, and not the
        // well numbers of a plate reader.
        tests = Axis::named(
            (1..=tests.count)
                .map(|number| format!("{POSITION}{number}"))
                .collect(),
        );
    }
    // No design has every item in every test, or a test per item: these are the wrong columns.
    let has_spaces = column(rows, header.sides[1][0]).any(|it| it.contains(&b' '));
    let fewest = tests.count.min(items.count);
    let is_odd = fewest > 3 && [tests.count * items.count, fewest].contains(&count);
    if !header.is_chosen && (has_spaces || count > items.count) && is_odd {
        refuse!("with {found}, each test contains all items or only one";
            "separate several names in a list by commas, or choose the columns with `test_column` and `item_column`");
    }
    let mut draft = Draft::with_axes(Body::Entries(entries), tests, items);
    (draft.lists, draft.clue) = (true, Clue::Fixed(Role::Test));
    (draft.has_ids, draft.account) = (header.row.number > 0, account);
    Ok(draft)
}
