//! Packing NumPy's and SciPy's arrays into chunks, and unpacking chunks.
//!
//! Numbers come as raw bytes along a last axis, so one code serves every type, order and stride.

use numpy::ndarray::{ArrayView2, ArrayView3, Axis, s};
use rayon::prelude::*;

use crate::error::{Error, Result};
use crate::formats::cells::{Class, Element, pack, zeroed_chunk};
use crate::kernel::Kernel;
use crate::limits::check_shape;
use crate::matrix::Matrix;
use crate::progress::Progress;

/// The items that a thread takes at a time.
const TILE: usize = 1 << 15;

/// The type of numbers that NumPy describes by its kind, size and byte order.
pub fn element((kind, size, big_endian): (char, usize, bool)) -> Result<Element> {
    let class = match kind {
        'b' => Some(Class::Bool),
        'i' => Some(Class::Signed),
        'u' => Some(Class::Unsigned),
        'f' => Some(Class::Float),
        'c' => Some(Class::Complex),
        _ => None,
    };
    let element = class.and_then(|class| Element::new(class, size, big_endian));
    element.ok_or_else(|| Error::argument(format!("expected numbers, found the type {kind}{size}")))
}

/// Turns lines of numbers into bytes that are 0 or 1.
struct Cells {
    element: Element,
    gathered: Vec<u8>,
    cells: Vec<u8>,
}

impl Cells {
    fn new(element: Element) -> Self {
        Self {
            element,
            gathered: Vec::new(),
            cells: Vec::new(),
        }
    }

    /// `place` gives the row and column of a number of `line`, should it be neither 0 nor 1.
    fn of(
        &mut self,
        line: ArrayView2<'_, u8>,
        place: impl Fn(usize) -> [usize; 2],
    ) -> Result<&[u8]> {
        let bytes = line.to_slice().unwrap_or_else(|| {
            self.gathered.clear();
            line.iter().for_each(|&byte| self.gathered.push(byte));
            &self.gathered
        });
        self.cells.resize(line.nrows(), 0);
        self.element.to_bits(bytes, &mut self.cells).map_err(|at| {
            let value = self
                .element
                .value(&bytes[at * line.ncols()..][..line.ncols()]);
            let [row, column] = place(at);
            Error::format(format!("expected 0 or 1, found {value}"))
                .at(format!("matrix[{row}, {column}]"))
                .mend("give 1 where a test holds an item and 0 elsewhere, as in matrix != 0")
        })?;
        Ok(&self.cells)
    }
}

fn zeroed_chunks(tests: usize, items: usize) -> Result<Vec<Vec<u8>>> {
    check_shape(items as u64, tests as u64)?;
    (0..tests.div_ceil(8))
        .map(|_| zeroed_chunk(items))
        .collect()
}

/// The matrix of an array of tests by items.
pub fn from_dense(
    array: ArrayView3<'_, u8>,
    element: Element,
    progress: &Progress,
) -> Result<Matrix> {
    let (tests, items, _) = array.dim();
    let mut chunks = zeroed_chunks(tests, items)?;
    let mut tiles: Vec<Vec<&mut [u8]>> = (0..items.div_ceil(TILE)).map(|_| Vec::new()).collect();
    for chunk in &mut chunks {
        for (tile, part) in tiles.iter_mut().zip(chunk[..items].chunks_mut(TILE)) {
            tile.push(part);
        }
    }
    // The array is read the way that it lies in memory.
    let stride = |axis| array.stride_of(Axis(axis)).unsigned_abs();
    let fill = if stride(1) <= stride(0) {
        fill_by_tests
    } else {
        fill_by_items
    };
    let fault = tiles
        .into_par_iter()
        .enumerate()
        .find_map_first(|(index, mut tile)| {
            let first = index * TILE;
            let part = array.slice(s![.., first..items.min(first + TILE), ..]);
            fill(part, first, &mut Cells::new(element), &mut tile, progress).err()
        });
    fault.map_or(Ok(()), Err)?;
    Matrix::from_chunks(items as u64, tests, chunks)
}

fn fill_by_tests(
    part: ArrayView3<'_, u8>,
    first: usize,
    cells: &mut Cells,
    tile: &mut [&mut [u8]],
    progress: &Progress,
) -> Result<()> {
    for (test, row) in part.outer_iter().enumerate() {
        progress.check()?;
        let row = cells.of(row, |item| [test, first + item])?;
        let (bytes, bit) = (&mut *tile[test / 8], 1 << (test % 8));
        if bit == 1 {
            // Reading a fresh page before writing it would make it fault twice.
            bytes.copy_from_slice(row);
            continue;
        }
        for (byte, cell) in bytes.iter_mut().zip(row) {
            *byte |= cell.wrapping_neg() & bit;
        }
    }
    Ok(())
}

fn fill_by_items(
    part: ArrayView3<'_, u8>,
    first: usize,
    cells: &mut Cells,
    tile: &mut [&mut [u8]],
    progress: &Progress,
) -> Result<()> {
    // A line's worth of packed columns at a time, so that each chunk is written a line at a time.
    let (mut packed, width) = (Vec::new(), tile.len());
    for (line, columns) in part.axis_chunks_iter(Axis(1), 64).enumerate() {
        progress.check()?;
        packed.clear();
        for (item, column) in (first + line * 64..).zip(columns.axis_iter(Axis(1))) {
            pack(cells.of(column, |test| [test, item])?, &mut packed);
        }
        for (chunk, bytes) in tile.iter_mut().enumerate() {
            for (byte, column) in bytes[line * 64..]
                .iter_mut()
                .zip(packed.chunks_exact(width))
            {
                *byte = column[chunk];
            }
        }
    }
    Ok(())
}

/// SciPy's compressed rows or columns, of tests by items, with no entry repeated.
pub struct Compressed<'a> {
    pub shape: [usize; 2],
    /// 0 for rows, 1 for columns.
    pub major: usize,
    pub starts: &'a [i64],
    pub indices: &'a [i64],
    pub values: ArrayView2<'a, u8>,
}

/// The matrix of a sparse array. A stored 0 is not a member.
pub fn from_sparse(
    sparse: &Compressed<'_>,
    element: Element,
    progress: &Progress,
) -> Result<Matrix> {
    let Compressed {
        shape: [tests, items],
        major,
        starts,
        indices,
        values,
    } = *sparse;
    let mut chunks = zeroed_chunks(tests, items)?;
    let mut cells = Cells::new(element);
    let unsound = || {
        Error::argument("the sparse matrix has an index outside its shape or its data")
            .mend("its check_format method says more")
    };
    for (line, ends) in starts.windows(2).enumerate() {
        progress.check()?;
        let entries = ends[0] as usize..ends[1] as usize;
        let indices = indices
            .get(entries.clone())
            .filter(|_| entries.end <= values.nrows())
            .ok_or_else(unsound)?;
        let place = |at: usize| {
            let mut place = [indices[at] as usize; 2];
            place[major] = line;
            place
        };
        for (at, &cell) in cells
            .of(values.slice(s![entries, ..]), place)?
            .iter()
            .enumerate()
        {
            let [test, item] = place(at);
            if test >= tests || item >= items {
                return Err(unsound());
            }
            chunks[test / 8][item] |= cell << (test % 8);
        }
    }
    Matrix::from_chunks(items as u64, tests, chunks)
}

/// Writes every entry into `cells`, test after test.
pub fn unpack(matrix: &Matrix, cells: &mut [bool], progress: &Progress) -> Result<()> {
    let (items, kernel) = (matrix.items() as usize, Kernel::default());
    cells
        .par_chunks_mut(8 * items)
        .enumerate()
        .try_for_each(|(chunk, rows)| {
            let mut bytes = [0; TILE];
            for first in (0..items).step_by(TILE) {
                progress.check()?;
                matrix.read_chunk(kernel, chunk, first as u64, &mut bytes);
                for (bit, row) in rows.chunks_mut(items).enumerate() {
                    for (cell, byte) in row[first..].iter_mut().zip(&bytes) {
                        *cell = byte & 1 << bit != 0;
                    }
                }
            }
            Ok::<(), Error>(())
        })?;
    matrix.check_intact()
}
