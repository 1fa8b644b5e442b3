//! Writing a matrix as text, `.npy` or Matrix Market, piece by piece in bounded memory.

use std::borrow::Cow;
use std::io::Write;

use super::binary::npy;
use super::limits::MAX_TEXT_BYTES;
use super::prelude::*;
use super::table::stated::{CORNERS, statement};
use crate::matrix::{GtmOptions, Matrix};

/// The number of matrix cells, and of output bytes, that are buffered at a time.
const BUFFER_LEN: usize = 1 << 18;
/// A chunk of up to this many bytes is cached, so that it is read once for all its eight tests.
const MAX_CACHED_CHUNK_BYTES: usize = 64 << 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Format {
    /// Text with this separator.
    Text(u8),
    Npy,
    Market,
}

pub struct Export<'a> {
    pub matrix: &'a Matrix,
    pub target: Target,
    pub options: &'a GtmOptions,
}

/// The output format that the file name and the options select.
pub struct Target {
    pub format: Format,
    pub layout: Layout,
    /// The number of the first item and test.
    pub first: u64,
}

/// Returns the columns that are 1 in `cells`, a part of a row that begins at column `start`.
fn members(start: u64, cells: &[u8]) -> impl Iterator<Item = u64> {
    memchr::memchr_iter(1, cells).map(move |at| start + at as u64)
}

struct Output<'a> {
    file: &'a mut dyn Write,
    buffer: Vec<u8>,
    /// Bytes in the current line.
    line: u64,
}

impl Output<'_> {
    fn put(&mut self, text: impl AsRef<[u8]>) {
        self.buffer.extend_from_slice(text.as_ref());
        self.line += text.as_ref().len() as u64;
    }

    fn number(&mut self, number: u64) {
        self.put(itoa::Buffer::new().format(number));
    }

    /// Fails if the line has grown too long to be read back.
    fn check_line(&mut self) -> Result<()> {
        check_line(self.line).and_then(|()| self.drain(BUFFER_LEN))
    }

    fn end_line(&mut self) -> Result<()> {
        self.check_line()?;
        self.buffer.push(b'\n');
        self.line = 0;
        Ok(())
    }

    /// Writes the buffer if it has at least `least` bytes.
    fn drain(&mut self, least: usize) -> Result<()> {
        if self.buffer.len() >= least {
            self.file.write_all(&self.buffer)?;
            self.buffer.clear();
        }
        Ok(())
    }
}

fn check_line(bytes: u64) -> Result<()> {
    let fix = "write .npy or .mtx, or add `to = items-by-tests`";
    limits::check_size("a line of the output", bytes, MAX_TEXT_BYTES as u64, fix)
}

impl Export<'_> {
    fn rows(&self) -> Role {
        self.target.layout.rows().unwrap_or(Role::Test)
    }

    fn count(&self, role: Role) -> u64 {
        [self.matrix.tests() as u64, self.matrix.items()][role as usize]
    }

    /// The rows and the columns of the output.
    fn shape(&self) -> [u64; 2] {
        [self.rows(), self.rows().other()].map(|role| self.count(role))
    }

    fn has_names(&self, role: Role) -> bool {
        self.name(role, 0).is_some()
    }

    fn name(&self, role: Role, index: u64) -> Option<Cow<'_, str>> {
        match role {
            Role::Test => self.matrix.test_name(index as usize),
            Role::Item => self.matrix.item_name(index),
        }
    }

    fn stated(&self) -> String {
        let [tests, items] = [Role::Test, Role::Item].map(|role| self.count(role));
        statement(self.target.layout, tests, items, self.target.first)
    }

    /// Whether a reader would get the layout right from the shape alone.
    fn shape_implies_layout(&self) -> bool {
        self.count(Role::Test) < self.count(Role::Item)
    }

    /// Returns a lower bound on the file's size. Fails if its lines are certain to be too long.
    pub fn least_bytes(&self) -> Result<u64> {
        let [rows, columns] = self.shape();
        Ok(match self.target.format {
            Format::Npy => rows.saturating_mul(columns),
            Format::Text(_) if self.target.layout.is_dense() => {
                check_line(2 * columns - 1)?;
                rows.saturating_mul(2 * columns)
            }
            // A generated design has a uniform density, so half of the size extrapolated from its
            // first items is a safe bound.
            _ if self.matrix.design().is_some() => {
                let items: Vec<_> = (0..self.matrix.items().min(64)).collect();
                let ones = crate::base::bits::count(&self.matrix.columns(&items)) as u64;
                (self.matrix.items() / items.len() as u64).saturating_mul(ones)
            }
            _ => 0,
        })
    }

    pub fn write(&self, file: &mut dyn Write) -> Result<()> {
        let (buffer, line, is_dense) = (Vec::new(), 0, self.target.layout.is_dense());
        let output = &mut Output { file, buffer, line };
        match self.target.format {
            Format::Npy => self.write_npy(output)?,
            Format::Market => self.write_market(output)?,
            Format::Text(separator) if is_dense => self.write_table(output, separator)?,
            Format::Text(_) => self.write_lists(output)?,
        }
        output.drain(0)
    }

    /// Calls `take` for each piece of each row in order. It passes the row, the first column, and a
    /// byte of 0 or 1 for each cell.
    fn each_run(&self, mut take: impl FnMut(u64, u64, &[u8]) -> Result<()>) -> Result<()> {
        let (matrix, kernel, mut cells) = (self.matrix, self.options.kernel, Vec::new());
        let (tests, items, progress) = (matrix.tests(), matrix.items(), &self.options.progress);
        progress.begin((tests as u64).saturating_mul(items));
        if self.rows() == Role::Item {
            let together = (BUFFER_LEN.div_ceil(tests) as u64).min(items) as usize;
            let together = together.next_multiple_of(64);
            let mut tile = vec![0; matrix.chunks() * together];
            for first in (0..items).step_by(together) {
                for (chunk, bytes) in tile.chunks_mut(together).enumerate() {
                    matrix.read_chunk(kernel, chunk, first, bytes);
                }
                for (at, row) in (first..items).take(together).enumerate() {
                    cells.clear();
                    cells.extend((0..tests).map(|it| tile[it / 8 * together + at] >> (it % 8) & 1));
                    take(row, 0, &cells)?;
                }
                progress.advance((together * tests) as u64)?;
            }
            return Ok(());
        }
        let (mut bytes, mut held) = (
            vec![0; items.min(MAX_CACHED_CHUNK_BYTES as u64) as usize],
            None,
        );
        for test in 0..tests {
            for start in (0..items).step_by(BUFFER_LEN) {
                let offset = (start % MAX_CACHED_CHUNK_BYTES as u64) as usize;
                let wanted = (test / 8, start - offset as u64);
                if held.replace(wanted) != Some(wanted) {
                    matrix.read_chunk(kernel, wanted.0, wanted.1, &mut bytes);
                }
                let run = &bytes[offset..][..(items - start).min(BUFFER_LEN as u64) as usize];
                cells.clear();
                cells.extend(run.iter().map(|byte| byte >> (test % 8) & 1));
                take(test as u64, start, &cells)?;
                progress.advance(cells.len() as u64)?;
            }
        }
        Ok(())
    }

    fn write_npy(&self, output: &mut Output<'_>) -> Result<()> {
        let comment = (!self.shape_implies_layout()).then(|| self.stated());
        output.put(npy::header_bytes(self.shape(), comment));
        self.each_run(|_, _, cells| {
            output.put(cells);
            output.drain(BUFFER_LEN)
        })
    }

    fn write_market(&self, output: &mut Output<'_>) -> Result<()> {
        let mut entries = 0;
        self.each_run(|_, start, cells| {
            entries += members(start, cells).count();
            Ok(())
        })?;
        let ([rows, columns], stated) = (self.shape(), self.stated());
        output.put("%%MatrixMarket matrix coordinate pattern general\n");
        output.put(format!("% {stated}\n{rows} {columns} {entries}\n"));
        self.each_run(|row, start, cells| {
            for column in members(start, cells) {
                output.number(row + 1);
                output.put(" ");
                output.number(column + 1);
                output.put("\n");
            }
            output.drain(BUFFER_LEN)
        })
    }

    /// Writes a name, or else a number.
    fn put_label(&self, output: &mut Output<'_>, role: Role, index: u64) {
        let Some(name) = self.name(role, index) else {
            return output.number(index + self.target.first);
        };
        // A colon ends the name of a list, so a name that contains one must be quoted.
        match csv_field(&name) {
            it if it.contains(':') && !it.starts_with('"') => output.put(format!("\"{it}\"")),
            it => output.put(&*it),
        }
    }

    /// Ends a line with the label of every item or test. `signs[0]` is written before the first
    /// label, and `signs[1]` before each of the others.
    fn put_labels(&self, output: &mut Output<'_>, role: Role, signs: [&[u8]; 2]) -> Result<()> {
        for index in 0..self.count(role) {
            output.put(signs[usize::from(index > 0)]);
            self.put_label(output, role, index);
            output.check_line()?;
        }
        output.end_line()
    }

    fn write_table(&self, output: &mut Output<'_>, separator: u8) -> Result<()> {
        let (rows, [_, width]) = (self.rows(), self.shape());
        let is_bare =
            self.shape_implies_layout() && !self.has_names(rows) && !self.has_names(rows.other());
        if !is_bare {
            output.put(CORNERS[rows as usize].1);
            self.put_labels(output, rows.other(), [&[separator]; 2])?;
        }
        self.each_run(|row, start, cells| {
            if start == 0 && !is_bare {
                self.put_label(output, rows, row);
                output.put([separator]);
            }
            (output.buffer).extend(cells.iter().flat_map(|cell| [b'0' + cell, separator]));
            output.line += 2 * cells.len() as u64;
            if start + cells.len() as u64 == width {
                output.buffer.pop();
                output.line -= 1;
                return output.end_line();
            }
            output.check_line()
        })
    }

    fn write_lists(&self, output: &mut Output<'_>) -> Result<()> {
        output.put(format!("# {}", self.stated()));
        output.end_line()?;
        // The lists alone would lose the order of the names, and the items that are in no test.
        for role in [Role::Test, Role::Item] {
            if self.has_names(role) {
                let lead = format!("# {}s: ", role.noun());
                self.put_labels(output, role, [lead.as_bytes(), b", "])?;
            }
        }
        if self.target.layout == Layout::Pairs {
            output.put("test,item");
            output.end_line()?;
            return self.each_run(|test, start, cells| {
                members(start, cells).try_for_each(|item| {
                    self.put_label(output, Role::Test, test);
                    output.put(",");
                    self.put_label(output, Role::Item, item);
                    output.end_line()
                })
            });
        }
        let (rows, [_, width], mut lead) = (self.rows(), self.shape(), "");
        self.each_run(|row, start, cells| {
            if start == 0 {
                if !self.has_names(rows) {
                    output.put(format!("{} ", rows.noun()));
                }
                self.put_label(output, rows, row);
                output.put(":");
                lead = " ";
            }
            for member in members(start, cells) {
                output.put(std::mem::replace(&mut lead, ", "));
                self.put_label(output, rows.other(), member);
                output.check_line()?;
            }
            match start + cells.len() as u64 == width {
                true => output.end_line(),
                false => Ok(()),
            }
        })
    }
}
