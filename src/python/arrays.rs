//! Packing NumPy's and SciPy's arrays into chunks, and unpacking chunks.
//!
//! Numbers arrive as raw bytes along the last axis, so one path handles any type, order and stride.

use std::fmt::Display;

use numpy::ndarray::{ArrayView2, ArrayView3, Axis, s};
use rayon::prelude::*;

use crate::{Error, ErrorKind, Matrix, Progress, Result};

/// The items that a thread takes at a time.
const TILE_ITEMS: usize = 1 << 15;

/// Converts the numbers in some bytes to 0 or 1, or returns the index and text of an invalid one.
pub type Element = fn(&[u8], &mut [u8]) -> Option<(usize, String)>;

/// Returns the converter for a NumPy type, given by its kind and size, such as `f8`.
pub fn element(dtype: &str) -> Result<Element> {
    macro_rules! read {
        ($number:expr) => {
            Ok(|bytes, cells| to_bits(bytes.as_chunks().0, cells, $number))
        };
    }
    match dtype {
        "b1" => read!(|[byte]: [u8; 1]| byte.min(1)),
        "i1" => read!(i8::from_ne_bytes),
        "i2" => read!(i16::from_ne_bytes),
        "i4" => read!(i32::from_ne_bytes),
        "i8" => read!(i64::from_ne_bytes),
        "u1" => read!(u8::from_ne_bytes),
        "u2" => read!(u16::from_ne_bytes),
        "u4" => read!(u32::from_ne_bytes),
        "u8" => read!(u64::from_ne_bytes),
        "f4" => read!(f32::from_ne_bytes),
        "f8" => read!(f64::from_ne_bytes),
        _ => Err(Error::new(
            ErrorKind::Argument,
            format!("expected numbers, found the type {dtype}"),
        )),
    }
}

fn to_bits<const SIZE: usize, T: PartialEq + From<bool> + Display>(
    numbers: &[[u8; SIZE]],
    cells: &mut [u8],
    read: impl Fn([u8; SIZE]) -> T,
) -> Option<(usize, String)> {
    let is_bit = |number: &T| (*number == false.into()) | (*number == true.into());
    // Without an early exit, this loop is vectorised.
    let mut all_bits = true;
    for (cell, &bytes) in cells.iter_mut().zip(numbers) {
        *cell = u8::from(read(bytes) == true.into());
        all_bits &= is_bit(&read(bytes));
    }
    if all_bits {
        return None;
    }
    let mut numbers = numbers.iter().copied().map(read).enumerate();
    numbers
        .find(|(_, number)| !is_bit(number))
        .map(|(at, number)| (at, number.to_string()))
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

    /// Converts `line`. For errors, `place` returns the row and column of one of its numbers.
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
        let Some((at, value)) = (self.element)(bytes, &mut self.cells) else {
            return Ok(&self.cells);
        };
        let [row, column] = place(at);
        Err(
            Error::new(ErrorKind::Format, format!("expected 0 or 1, found {value}"))
                .at(format!("matrix[{row}, {column}]"))
                .with_fix("give 1 where a test holds an item and 0 elsewhere, as in matrix != 0"),
        )
    }
}

/// Packs bytes that are 0 or 1, eight to a byte, onto the end of `packed`.
fn pack(cells: &[u8], packed: &mut Vec<u8>) {
    let gather =
        |cells| (u64::from_le_bytes(cells).wrapping_mul(0x0102_0408_1020_4080) >> 56) as u8;
    let (whole, rest) = cells.as_chunks();
    packed.extend(whole.iter().copied().map(gather));
    packed.extend(
        rest.iter()
            .rev()
            .copied()
            .reduce(|byte, cell| byte << 1 | cell),
    );
}

/// The matrix of an array of tests by items.
pub fn from_dense(
    array: ArrayView3<'_, u8>,
    element: Element,
    progress: &Progress,
) -> Result<Matrix> {
    let (tests, items, _) = array.dim();
    Matrix::from_packed(tests, items as u64, |chunks| {
        fill_dense(array, element, chunks, progress)
    })
}

fn fill_dense(
    array: ArrayView3<'_, u8>,
    element: Element,
    chunks: &mut [&mut [u8]],
    progress: &Progress,
) -> Result<()> {
    let items = array.dim().1;
    let mut tiles: Vec<Vec<&mut [u8]>> = (0..items.div_ceil(TILE_ITEMS))
        .map(|_| Vec::new())
        .collect();
    for chunk in chunks {
        for (tile, part) in tiles.iter_mut().zip(chunk.chunks_mut(TILE_ITEMS)) {
            tile.push(part);
        }
    }
    // Read the array in memory order.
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
            let first = index * TILE_ITEMS;
            let part = array.slice(s![.., first..items.min(first + TILE_ITEMS), ..]);
            fill(part, first, &mut Cells::new(element), &mut tile, progress).err()
        });
    fault.map_or(Ok(()), Err)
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
    // Pack 64 columns at a time, so that each chunk is written one whole cache line at a time.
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

/// Builds the matrix of a sparse array. Explicitly stored zeros are skipped.
pub fn from_sparse(
    sparse: &Compressed<'_>,
    element: Element,
    progress: &Progress,
) -> Result<Matrix> {
    let [tests, items] = sparse.shape;
    Matrix::from_packed(tests, items as u64, |chunks| {
        fill_sparse(sparse, element, chunks, progress)
    })
}

fn fill_sparse(
    sparse: &Compressed<'_>,
    element: Element,
    chunks: &mut [&mut [u8]],
    progress: &Progress,
) -> Result<()> {
    let Compressed {
        shape: [tests, items],
        major,
        starts,
        indices,
        values,
    } = *sparse;
    let mut cells = Cells::new(element);
    let invalid = || {
        Error::new(
            ErrorKind::Argument,
            "the sparse matrix has an index outside its shape or its data",
        )
        .with_fix("its check_format method says more")
    };
    for (line, ends) in starts.windows(2).enumerate() {
        progress.check()?;
        let entries = ends[0] as usize..ends[1] as usize;
        let indices = indices
            .get(entries.clone())
            .filter(|_| entries.end <= values.nrows())
            .ok_or_else(invalid)?;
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
                return Err(invalid());
            }
            chunks[test / 8][item] |= cell << (test % 8);
        }
    }
    Ok(())
}

/// Writes every entry into `cells`, test after test.
pub fn unpack(matrix: &Matrix, cells: &mut [bool], progress: &Progress) -> Result<()> {
    let items = matrix.items() as usize;
    cells
        .par_chunks_mut(8 * items)
        .enumerate()
        .try_for_each(|(chunk, rows)| {
            let mut bytes = [0; TILE_ITEMS];
            for first in (0..items).step_by(TILE_ITEMS) {
                progress.check()?;
                matrix.read_packed(chunk, first as u64, &mut bytes)?;
                for (bit, row) in rows.chunks_mut(items).enumerate() {
                    for (cell, byte) in row[first..].iter_mut().zip(&bytes) {
                        *cell = byte & 1 << bit != 0;
                    }
                }
            }
            Ok(())
        })
}
