//! Small tables that are read whole: names, priors, lists of items, retests, manifests.
//!
//! They use the same code for lines and cells as results do, so they support the same separators,
//! encodings and file types. [`SmallTable`] also finds the header, and skips titles, totals and
//! footers.

use std::path::Path;

use super::input::Input;
use super::prelude::*;

/// The accepted headings of one column, in lower case, best first. Matching ignores case, spaces
/// and a unit in brackets, and allows one of the [`ENDINGS`] as a suffix.
pub(crate) type Headings<'a> = &'a [&'a str];

/// The headings of a column of items. With `id` in a list, a heading like `Animal ID` matches too.
#[rustfmt::skip]
pub(crate) const ITEM_HEADINGS: Headings = &[
    "sample", "specimen", "item", "barcode", "accession", "name", "id", "patient", "subject",
    "peptide", "clone", "compound", "strain", "isolate", "individual", "donor", "library", "tube",
    "epitope", "sequence", "identifier", "label",
];
const ENDINGS: [&str; 12] = [
    "", "s", "id", "ids", "name", "names", "barcode", "code", "no", "nr", "number", "#",
];
/// The header is looked for among this many rows.
const HEAD_ROWS: usize = 200;

/// A row of a small table.
#[derive(Clone, Debug)]
pub(crate) struct Row {
    /// For messages: `line 7` or `row 7`.
    pub place: String,
    /// The cells, trimmed but otherwise as typed. The last is never empty, so a blank row has none.
    pub cells: Vec<String>,
}

impl Row {
    /// Returns a cell, or an empty string beyond the last one.
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    fn filled(&self) -> impl Iterator<Item = &str> {
        (self.cells.iter().map(String::as_str)).filter(|cell| !cell.is_empty())
    }

    /// Whether it starts a section, as `[Data]` does.
    fn is_section(&self) -> bool {
        let title = self
            .cell(0)
            .strip_prefix('[')
            .and_then(|it| it.strip_suffix(']'));
        self.cells.len() == 1 && title.is_some_and(|it| it.starts_with(char::is_alphabetic))
    }
}

/// The table in a text file or a workbook.
#[derive(Debug, Default)]
pub(crate) struct SmallTable {
    /// `None` if no row has any of the wanted headings.
    pub header: Option<Row>,
    /// The data rows below the header, without blank rows.
    pub rows: Vec<Row>,
    /// For each blank row below the header, the number of `rows` above it and its location.
    pub blanks: Vec<(usize, String)>,
    /// What was assumed or left out, for the user. Each note starts with the file's name.
    pub notes: Vec<String>,
}

impl SmallTable {
    /// Reads the table that has the most of the `wanted` columns. Errors name the file.
    pub fn read(path: &Path, wanted: &[Headings]) -> Result<Self> {
        let mut table = Self::of_file(path, wanted).map_err(|it| it.in_file(path.display()))?;
        (table.notes.iter_mut()).for_each(|note| *note = format!("{}: {note}", path.display()));
        Ok(table)
    }

    /// The column with the best of these headings. An empty column is the last choice.
    pub fn column(&self, headings: Headings) -> Option<usize> {
        let is_empty = |at| self.rows.iter().all(|row| row.cell(at).is_empty());
        let matches = matches(self.header.as_ref()?, headings);
        (matches.min_by_key(|&(rank, at)| (is_empty(at), rank))).map(|(_, at)| at)
    }

    /// Returns whether the row at this index looks like a title or a footer: it is a single phrase
    /// with more words than the first cell of most rows.
    pub fn is_remark(&self, index: usize) -> bool {
        let words = |row: &Row| row.filled().next().map_or(0, |it| it.split(' ').count());
        let row = &self.rows[index];
        let text = row.filled().next().unwrap_or_default();
        let gap = if index == 0 { 1 } else { index };
        let is_apart = self.blanks.iter().any(|it| it.0 == gap);
        let is_phrase = is_apart || words(row) > 3 || text.contains(": ") || text.contains(" = ");
        let shorter = self.rows.iter().filter(|it| words(it) < words(row));
        row.filled().count() == 1 && is_phrase && 2 * shorter.count() > self.rows.len()
    }

    fn of_file(path: &Path, wanted: &[Headings]) -> Result<Self> {
        let sheets = match Input::of(Source::at(path)?, None)? {
            Input::Text(lines) => return Self::of_lines(lines, wanted),
            Input::Workbook(mut book) => book.read(None, "a spreadsheet program", 64)?,
            _ => refuse!("expected text or a workbook, found another kind of file"),
        };
        let read = |(name, lines)| (name, Self::of_lines(lines, wanted));
        let mut sheets = Vec::from_iter(sheets.into_iter().map(read));
        if sheets.len() == 1 {
            return sheets.remove(0).1;
        }
        let found = |table: &Result<Self>| {
            let is_found = |it: &&Headings| table.as_ref().map_or(true, |t| t.column(it).is_some());
            wanted.iter().filter(is_found).count()
        };
        let most = sheets.iter().map(|it| found(&it.1)).max();
        sheets.retain(|it| Some(found(&it.1)) == most);
        if sheets.len() > 1 {
            refuse!("expected one sheet with the table, found {}", some_of(sheets.iter().map(|it| &it.0));
                "put the table on one sheet below a header, or save that sheet as CSV");
        }
        let (name, table) = sheets.remove(0);
        let mut table = table?;
        table.notes.push(format!("read the sheet \"{name}\""));
        Ok(table)
    }

    fn of_lines(lines: Lines, wanted: &[Headings]) -> Result<Self> {
        let (mut table, guess) = (Self::default(), lines.guess.clone());
        let (mut rows, widths) = split(lines, wanted)?;
        let mut width = usize::MAX;
        if let Some(at) = find_header(&rows, wanted) {
            let titles = rows.drain(..at).filter(|row| !row.cells.is_empty());
            table.note_skipped(titles.map(|it| it.place).collect(), "above the header");
            (table.header, width) = (Some(rows.remove(0)), widths[at]);
        }
        let mut skipped = Vec::new();
        for row in rows {
            let starts_with_total = row.filled().next().map(|it| is_total(it.as_bytes()));
            match (starts_with_total, &table.header) {
                (None, _) => table.blanks.push((table.rows.len(), row.place)),
                (_, Some(header)) if header.cells == row.cells => {}
                (_, Some(_)) if row.is_section() => break,
                (Some(true), _) => skipped.push(row.place),
                _ => table.rows.push(row),
            }
        }
        let has_columns = table.rows.iter().any(|row| row.filled().count() > 1);
        while table.header.is_some() && has_columns && table.is_remark(table.rows.len() - 1) {
            skipped.extend(table.rows.pop().map(|row| row.place));
        }
        table.note_skipped(skipped, "as totals or a footer");
        let note =
            |name| format!("the text is taken as {name}; if names look wrong, save it as UTF-8");
        table.notes.extend(guess.get().map(|it| note(it.name())));
        table.check_rows(width, wanted).map(|()| table)
    }

    fn note_skipped(&mut self, places: Vec<String>, why: &str) {
        self.notes.extend(match &places[..] {
            [] => None,
            [only] => Some(format!("skipped {only}, {why}")),
            [first, others @ ..] => {
                Some(format!("skipped {first} and {} more, {why}", others.len()))
            }
        });
    }

    /// Checks that the rows fit the header, which has `width` cells if its empty ones count too.
    fn check_rows(&mut self, mut width: usize, wanted: &[Headings]) -> Result<()> {
        let Some(header) = &mut self.header else {
            return Ok(());
        };
        // R writes no heading above the numbers of the rows.
        let are_wider = self
            .rows
            .iter()
            .all(|it| it.cells.len() > header.cells.len());
        if are_wider && counts_from(self.rows.iter().map(|it| it.cell(0).as_bytes())) == Some(1) {
            header.cells.insert(0, String::new());
            width = width.saturating_add(1);
        }
        let column = wanted.iter().find_map(|it| Some((it, self.column(it)?)));
        for (index, row) in self.rows.iter().enumerate() {
            let is_heading = |(words, at): (&Headings, _)| rank(row.cell(at), words).is_some();
            if row.cells.len() > width {
                refuse!(&row.place => "expected {} as in the header, found {}", counted(width, "cell"), row.cells.len();
                    "give every column a heading, and put a cell that has a comma in quotes");
            } else if self.blanks.binary_search_by_key(&index, |it| it.0).is_ok()
                && column.is_some_and(is_heading)
            {
                refuse!(&row.place => "a second table starts here"; "put all rows in one table");
            }
        }
        Ok(())
    }
}

/// Reads the data rows of a text file or a workbook. A header is returned like any other row.
pub(crate) fn read_rows(path: &Path) -> Result<Vec<Row>> {
    Ok(SmallTable::read(path, &[])?.rows)
}

/// Returns the index of the heading that `cell` matches.
fn rank(cell: &str, headings: Headings) -> Option<usize> {
    let text = cell
        .split(['(', '['])
        .next()?
        .trim_matches([' ', '%', ':', '*']);
    let text = text
        .strip_prefix('#')
        .filter(|it| !it.is_empty())
        .unwrap_or(text);
    let word = text.to_lowercase().replace([' ', '_', '-', '.'], "");
    let is_it = |it: &&str| {
        word.strip_prefix(it)
            .is_some_and(|end| ENDINGS.contains(&end))
    };
    let is_other_id = || {
        let is_id = words(text.as_bytes()).last().is_some_and(|it| it == "id");
        is_id && headings.contains(&"id") && Heading::of(text.as_bytes()).topic == Topic::Unknown
    };
    (headings.iter().position(is_it)).or_else(|| is_other_id().then_some(headings.len()))
}

/// The rank and the column of each cell that is one of `headings`.
fn matches(row: &Row, headings: Headings) -> impl Iterator<Item = (usize, usize)> {
    let cells = row.cells.iter().enumerate();
    cells.filter_map(move |(at, cell)| Some((rank(cell, headings)?, at)))
}

/// Returns the index of the header. A title such as `Samples` or `Name,week 12` also matches a
/// wanted heading, so a better header further down replaces it.
fn find_header(rows: &[Row], wanted: &[Headings]) -> Option<usize> {
    let rows = &rows[..rows.len().min(HEAD_ROWS)];
    // The best row's index, its number of wanted columns, and its best heading's rank and column.
    let mut best: Option<(usize, usize, (usize, usize))> = None;
    for (index, row) in rows.iter().enumerate() {
        let found = Vec::from_iter(wanted.iter().filter_map(|it| matches(row, it).min()));
        let Some(&(rank, column)) = found.first() else {
            continue;
        };
        // `Sample` is not a heading in a column of types, or in the middle of a series of names.
        let is_alike =
            |other: &Row| other.cell(column) == row.cell(column) && other.cells != row.cells;
        let word = |row: &Row| Some(numbered(row.cell(column).as_bytes())?.0.to_vec());
        let [above, below] =
            [index.wrapping_sub(1), index + 1].map(|at| rows.get(at).and_then(word));
        let is_value = row.cells.len() > 1 && rows.get(index + 1).is_some_and(is_alike)
            || above.is_some() && above == below;
        let is_better = best.is_none_or(|(old, count, (old_rank, old_column))| {
            let is_next = rows[old + 1..index].iter().all(|it| it.cells.is_empty());
            let is_apart = rows[index - 1].cells.len() < row.cells.len().min(2);
            let is_title = rows[old].cells.len() == 1 && (is_next || row.cells.len() > 1);
            let is_surer = rank < old_rank && (is_apart || is_next && column == old_column);
            found.len() > count || found.len() == count && (is_title || is_surer)
        });
        // One cell cannot head several columns: `Risks` above `who,how likely` is a title.
        let is_wider = |below: &Row| below.cells.len() > 1;
        let is_title =
            wanted.len() > 1 && row.cells.len() == 1 && rows[index..].iter().any(is_wider);
        if is_better && !is_value && !is_title {
            best = Some((index, found.len(), (rank, column)));
        }
    }
    best.map(|it| it.0)
}

/// Splits the lines that are not comments into rows. Also returns, for each of the first rows, the
/// maximum number of cells below it if it is the header.
fn split(mut lines: Lines, wanted: &[Headings]) -> Result<(Vec<Row>, Vec<usize>)> {
    let is_heading = |cell: &[u8]| {
        let cell = String::from_utf8_lossy(cell);
        wanted.iter().any(|it| rank(&cell, it).is_some())
    };
    let mut all = Vec::new();
    while lines.advance()? {
        lines.check_text()?;
        if !lines.is_comment() || all.is_empty() && lines.uncomment_header(is_heading) {
            let text = if lines.is_blank() { &[] } else { lines.text() };
            limits::push(&mut all, (lines.place(), text.to_vec()))?;
        }
    }
    let texts = all.iter().map(|it| &it.1[..]).filter(|it| !it.is_empty());
    let head = Vec::from_iter(texts.clone().take(HEAD_ROWS));
    // A header shows the separator best, since it has no decimal commas.
    let of_header = |line: &&[u8]| {
        let separator = Some(Separator::of(&[line])).filter(|&it| it != Separator::Spaces)?;
        (separator.split(line).any(|cell| is_heading(&cell))).then_some(separator)
    };
    let separator = lines.separator.or_else(|| head.iter().find_map(of_header));
    // Spaces are part of a name such as `Sample 1`, unless the lines are clearly a table.
    let has_spaced_cells = || {
        let rows = Vec::from_iter(
            head.iter()
                .map(|it| Vec::from_iter(Separator::Spaces.split(it))),
        );
        let is_even = rows
            .iter()
            .skip(1)
            .all(|it| it.len() > 1 && it.len() == rows[1].len());
        let is_header = |row: &[Cell]| {
            let is_own = |it: &Cell| is_heading(it) && !rows[1].contains(it);
            row.iter().any(is_own) && rows[1].len().wrapping_sub(row.len()) < 2
        };
        let has_values = wanted.len() > 1 && rows.iter().flatten().all(|it| **it != *b"%");
        let mut words = texts.flat_map(|text| Separator::Spaces.split(text));
        rows.len() > 1 && is_even && !is_heading(head[0]) && (has_values || is_header(&rows[0]))
            || words.all(|word| number(&word).is_some())
    };
    let separator = match separator.unwrap_or_else(|| Separator::of(&head)) {
        Separator::Spaces if !has_spaced_cells() => Separator::TAB,
        separator => separator,
    };
    // Only a comma is likely to appear unquoted inside a cell and shift the other cells.
    let width = |line: &[u8]| match separator {
        Separator::COMMA => separator.split(line).count(),
        _ => usize::MAX,
    };
    let widths = all.iter().take(HEAD_ROWS).map(|it| width(&it.1)).collect();
    // An error value such as `#N/A` matters only in a column that is used.
    let text = |cell: Cell| match cell.is_empty() || is_fault(&cell) {
        true => Ok(String::from_utf8_lossy(&cell).into()),
        false => name(&cell),
    };
    let row = |(place, line): (String, Vec<u8>)| {
        let cells = separator.cells(&line).filter(|_| !line.is_empty());
        let cells: Result<_> = cells.map(text).collect();
        let cells = cells.map_err(|error| error.at(&place))?;
        Ok(Row { place, cells })
    };
    Ok((all.into_iter().map(row).collect::<Result<_>>()?, widths))
}
