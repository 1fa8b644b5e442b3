//! Finding the plates in a file: blocks with a row for each letter and a column for each number.

use std::ops::Range;

use super::job::Job;
use super::tests_index::Tests;
use crate::io::prelude::*;

/// The rows and columns of the plate sizes that are recognised without row letters.
const SHAPES: [(usize, usize); 2] = [(8, 12), (16, 24)];
/// The title of a plate is at most this many rows above it.
const TITLE_ROWS: usize = 4;

/// Where the wells are in the rows of a plate.
#[derive(Clone, Copy)]
pub struct Frame {
    /// The column of the row letters, if there is one.
    letters: Option<usize>,
    /// The column of the first well, and its number.
    pub left: usize,
    first: u64,
    width: usize,
}

/// One row of a plate, for one of the measured quantities.
pub struct Read<'a> {
    pub row: &'a Row,
    letter: u8,
    /// What was measured, if a row has several lines.
    pub label: Vec<u8>,
}

pub struct Plate<'a> {
    /// Its rows in the file, from the header on if it has one.
    pub span: Range<usize>,
    pub frame: Frame,
    pub reads: Vec<Read<'a>>,
    /// The lines that name the content of each well instead of giving results.
    pub names: Vec<Read<'a>>,
}

fn is_letter(cell: &[u8]) -> bool {
    matches!(cell, [b'A'..=b'Z' | b'a'..=b'z'])
}

/// Returns the first number and the length of the run of consecutive numbers starting at `column`.
fn numbering(row: &Row, column: usize) -> Option<(u64, usize)> {
    let first = whole(row.cell(column)).filter(|&it| it > 0)?;
    let count = row
        .cells()
        .skip(column)
        .zip(first..)
        .take_while(|&(cell, due)| whole(cell) == Some(due))
        .count();
    let ends_in_words = row
        .cells()
        .skip(column + count)
        .all(|cell| !is_result(cell));
    (count > 1 && ends_in_words).then_some((first, count))
}

impl Frame {
    /// Returns the frame if `header` numbers the columns of a plate whose first row is `next`.
    pub fn of(tests: &Tests, header: &Row, next: &Row, is_sure: bool) -> Option<Self> {
        let margin = next.cells().position(|cell| !cell.is_empty())?;
        let letter = next.cell(margin);
        if !matches!(letter, [b'A'..=b'P' | b'a'..=b'p']) || tests.find(letter).is_some() {
            let left = (0..4).find(|&at| header.cell(at) == b"1" || header.cell(at) == b"01")?;
            let (first, width) = numbering(header, left)?;
            let is_plate =
                SHAPES.iter().any(|it| it.1 == width) && (width != tests.count || left > 1);
            return (is_plate && tests.are_wells).then_some(Self {
                letters: None,
                left,
                first,
                width,
            });
        }
        // With spaces as separators there is no cell above the letters. CFX has a column of labels
        // after the letters.
        let (left, (first, width)) = [
            (margin + 1, margin),
            (margin + 1, margin + 1),
            (margin + 2, margin + 2),
        ]
        .into_iter()
        .find_map(|(left, at)| Some((left, numbering(header, at)?)))?;
        // Otherwise the numbers may be those of the tests, and the letters the names of samples.
        let is_full = width == tests.count && next.width() == left + width;
        let is_other = !is_full
            && (width != tests.count || !tests.have_names())
            && (tests.have_names() || matches!(width, 12 | 24));
        (is_sure || tests.are_wells || is_other || tests.is_in(next)).then_some(Self {
            letters: Some(margin),
            left,
            first,
            width,
        })
    }

    fn cells(self, row: &Row) -> impl Iterator<Item = &[u8]> + Clone {
        (self.left..self.left + self.width).map(|at| row.cell(at))
    }

    /// The name and the cell of each well in a line.
    pub fn wells<'a>(self, read: &Read<'a>) -> impl Iterator<Item = (Vec<u8>, &'a [u8])> {
        let letter = char::from(read.letter);
        (self.first..)
            .map(move |number| format!("{letter}{number}").into())
            .zip(self.cells(read.row))
    }

    fn holds_results(self, row: &Row) -> bool {
        2 * self.cells(row).filter(|cell| is_result(cell)).count()
            > self.cells(row).filter(|cell| !cell.is_empty()).count()
    }

    /// The lines at the start of `rows` that belong to the plate.
    fn lines(self, rows: &[Row]) -> Vec<Read<'_>> {
        let Some(margin) = self.letters else {
            let rows = rows
                .iter()
                .take_while(|row| self.holds_results(row) && row.width() <= self.left + self.width);
            return rows
                .zip(b'A'..=b'Z')
                .map(|(row, letter)| Read {
                    row,
                    letter,
                    label: Vec::new(),
                })
                .collect();
        };
        // Every letter has as many lines as the first one.
        let is_further = |row: &Row| {
            row.cells().take(margin + 1).all(<[u8]>::is_empty)
                && numbering(row, self.left).is_none_or(|it| it.1 < self.width)
        };
        let further = rows[1..].iter().take_while(|row| is_further(row)).count();
        let further = rows
            .get(further + 1)
            .filter(|row| is_letter(row.cell(margin)))
            .map_or(0, |_| further);
        let (mut lines, mut index) = (Vec::<Read<'_>>::new(), 0);
        for row in rows {
            let letter = match (row.cell(margin), lines.last()) {
                (cell, _) if is_letter(cell) => cell[0],
                (_, Some(last)) if index < further && is_further(row) => last.letter,
                _ => break,
            };
            index = if lines.last().is_some_and(|last| last.letter == letter) {
                index + 1
            } else {
                0
            };
            let mut beside = (margin + 1..self.left)
                .chain([self.left + self.width])
                .map(|at| row.cell(at));
            let label = beside
                .find(|cell| !cell.is_empty())
                .map_or_else(|| format!("read {}", index + 1).into(), Vec::from);
            lines.push(Read { row, letter, label });
        }
        if !lines
            .windows(2)
            .any(|pair| pair[0].letter == pair[1].letter)
        {
            lines.iter_mut().for_each(|line| line.label.clear());
        }
        lines
    }
}

impl<'a> Plate<'a> {
    /// Returns the plate that starts at the row `start`, with or without a header.
    fn at(job: &Job, rows: &'a [Row], start: usize, is_sure: bool) -> Option<Self> {
        let (tests, row) = (&job.tests, &rows[start]);
        let headed = rows
            .get(start + 1)
            .and_then(|next| Frame::of(tests, row, next, is_sure));
        let is_chosen = job.cells.is_some() && start == 0;
        let bare = || {
            let width = if is_chosen {
                rows.iter().map(Row::width).max()?
            } else {
                row.width()
            };
            let is_wide = is_chosen && width > 1 || SHAPES.iter().any(|it| it.1 == width);
            (is_wide && tests.are_wells && !tests.is_in(row)).then_some(Frame {
                letters: None,
                left: 0,
                first: 1,
                width,
            })
        };
        let (frame, top) = (headed.or_else(bare)?, start + usize::from(headed.is_some()));
        let reads = frame.lines(&rows[top..]);
        // Without row letters, the rows can be identified only if the plate is complete.
        let is_whole = SHAPES.contains(&(reads.len(), frame.width))
            && (headed.is_some()
                || start == 0
                || !frame.holds_results(&rows[start - 1])
                || rows[start - 1].number + 1 < row.number);
        let is_told = is_chosen
            && top + reads.len() == rows.len()
            && reads.len() > 1
            && reads.len() != tests.count;
        (frame.letters.is_some() || is_whole || is_told).then(|| Self {
            span: start..top + reads.len(),
            frame,
            reads,
            names: Vec::new(),
        })
    }

    pub fn has_letters(&self) -> bool {
        self.frame.letters.is_some()
    }

    fn has_numbers(&self) -> bool {
        self.reads
            .iter()
            .any(|it| self.frame.cells(it.row).any(|cell| number(cell).is_some()))
    }
}

/// Whether a title is that of a plate's layout.
fn is_map_title(row: &Row) -> bool {
    let title = row.filled().next().unwrap_or_default();
    ["map", "platemap", "layout"]
        .iter()
        .any(|word| mentions(title, word))
        && !Heading::of(title).is_result()
}

/// All plates in `rows`, in order.
pub fn find<'a>(job: &Job, rows: &'a [Row]) -> Vec<Plate<'a>> {
    let (mut plates, mut start) = (Vec::<Plate<'a>>::new(), 0);
    while start < rows.len() {
        let plate = Plate::at(job, rows, start, !plates.is_empty());
        start = plate.as_ref().map_or(start + 1, |it| it.span.end);
        plates.extend(plate);
    }
    let has_measurements = !job.rule.is_binary() && plates.iter().any(Plate::has_numbers);
    let (is_alone, mut end) = (plates.len() == 1, 0);
    for plate in &mut plates {
        let above = &rows[end.max(plate.span.start.saturating_sub(TITLE_ROWS))..plate.span.start];
        let is_map =
            !is_alone && above.iter().any(is_map_title) || has_measurements && !plate.has_numbers();
        // A line is part of the layout if most of its wells contain names. The first row decides
        // this for the corresponding lines of all rows.
        let (frame, first) = (plate.frame, plate.reads.first().map(|it| it.letter));
        let is_text = |it: &&Read<'_>| {
            2 * frame
                .cells(it.row)
                .filter(|cell| Value::of(cell) == Value::Text)
                .count()
                > frame
                    .cells(it.row)
                    .filter(|it| !it.is_empty())
                    .count()
                    .max(2)
        };
        let texts = Vec::from_iter(
            plate
                .reads
                .iter()
                .take_while(|it| Some(it.letter) == first)
                .filter(is_text)
                .map(|it| it.label.clone()),
        );
        plate.names = plate
            .reads
            .extract_if(.., |it| is_map || texts.contains(&it.label))
            .collect();
        end = plate.span.end;
    }
    plates
}
