//! Arrays of any numeric type, loaded into memory or streamed into rows of bits.

use std::io::{BufReader, Read};

use super::{cut_short, damaged};
use crate::base::limits::check_shape;
use crate::io::bit_rows::{BitRows, pack};
use crate::io::prelude::*;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Bool,
    Signed,
    Unsigned,
    Float,
    Complex,
}

/// The type of an array's numbers.
#[derive(Clone, Copy, Debug)]
pub struct Element {
    class: Class,
    pub size: usize,
    big_endian: bool,
}

impl Element {
    pub fn new(class: Class, size: usize, big_endian: bool) -> Option<Self> {
        let is_known = match class {
            Class::Bool => size == 1,
            Class::Signed | Class::Unsigned => matches!(size, 1 | 2 | 4 | 8),
            Class::Float => matches!(size, 2 | 4 | 8 | 12 | 16),
            Class::Complex => matches!(size, 8 | 16 | 24 | 32),
        };
        is_known.then_some(Self {
            class,
            size,
            big_endian,
        })
    }

    /// Decodes the number in `bytes`. A complex number that is not real becomes NaN.
    pub fn value(self, bytes: &[u8]) -> f64 {
        if self.class == Class::Complex {
            let (mut half, (real, imaginary)) = (self, bytes.split_at(self.size / 2));
            (half.class, half.size) = (Class::Float, real.len());
            return [f64::NAN, half.value(real)][usize::from(half.value(imaginary) == 0.0)];
        }
        let push = |bits: u128, &byte: &u8| bits << 8 | u128::from(byte);
        let bits = match self.big_endian {
            true => bytes.iter().fold(0, push),
            false => bytes.iter().rev().fold(0, push),
        };
        let unused = 128 - 8 * self.size;
        match (self.class, self.size) {
            (Class::Bool, _) => f64::from(bits != 0),
            (Class::Unsigned, _) => bits as u64 as f64,
            (Class::Signed, _) => ((bits << unused) as i128 >> unused) as i64 as f64,
            (_, 2) => ieee(bits, 5, 10),
            (_, 4) => f32::from_bits(bits as u32).into(),
            (_, 8) => f64::from_bits(bits as u64),
            _ => long_double(bits),
        }
    }

    /// Writes each number as 0 or 1, or returns the index of the first that is neither.
    pub fn to_bits(self, bytes: &[u8], cells: &mut [u8]) -> Result<(), usize> {
        let one: u64 = match (self.class, self.size) {
            (Class::Float, 2) => 0x3c00,
            (Class::Float, 4) => 1_f32.to_bits().into(),
            (Class::Float, 8) => 1_f64.to_bits(),
            _ => 1,
        };
        let is_plain = match self.size {
            1 => self.compare::<1>(bytes, cells, one),
            2 => self.compare::<2>(bytes, cells, one),
            4 => self.compare::<4>(bytes, cells, one),
            8 if self.class != Class::Complex => self.compare::<8>(bytes, cells, one),
            _ => false,
        };
        let numbers = bytes.chunks(self.size).take_while(|_| !is_plain);
        for (at, bytes) in numbers.enumerate() {
            cells[at] = bit_of(self.value(bytes)).ok_or(at)?.into();
        }
        Ok(())
    }

    /// The fast path. Returns whether every number has the usual byte pattern of 0 or of 1.
    fn compare<const SIZE: usize>(self, bytes: &[u8], cells: &mut [u8], one: u64) -> bool {
        let mut one: [u8; SIZE] = std::array::from_fn(|at| (one >> (8 * at)) as u8);
        if self.big_endian {
            one.reverse();
        }
        let mut plain = true;
        for (cell, number) in cells.iter_mut().zip(bytes.as_chunks::<SIZE>().0) {
            *cell = u8::from(*number == one);
            plain &= (*number == one) | (*number == [0; SIZE]);
        }
        plain
    }

    /// How many bytes an array of this shape takes.
    pub fn bytes_for(self, shape: &[u64]) -> Result<u64> {
        let bytes = (shape.iter()).try_fold(self.size as u64, |all, &it| all.checked_mul(it));
        bytes.ok_or_else(|| fault!(limit: "an array of shape {shape:?} is larger than any file"))
    }

    /// Streams a matrix of 0 and 1. With `by_columns`, it is stored column after column.
    pub fn read_matrix(self, stream: impl Read, shape: Pair, by_columns: bool) -> Result<Draft> {
        /// The cells read at a time: a multiple of 8 that fits in the first-level cache.
        const CELLS_PER_READ: usize = 4096;
        let ([rows, columns], size) = (shape, self.size);
        check_shape(rows.max(columns), rows.min(columns))?;
        let total = self.bytes_for(&shape)?;
        let mut stream = BufReader::with_capacity(1 << 17, stream.take(total));
        let oriented = |[a, b]: [u64; 2]| if by_columns { [b, a] } else { [a, b] };
        let [lines, width] = oriented(shape);
        let (mut bytes, mut cells) = (vec![0; CELLS_PER_READ * size], [0; CELLS_PER_READ]);
        let (mut grid, mut packed) = (BitRows::default(), Vec::new());
        for line in 0..lines {
            for first in (0..width).step_by(CELLS_PER_READ) {
                let cells = &mut cells[..(width - first).min(CELLS_PER_READ as u64) as usize];
                let bytes = &mut bytes[..cells.len() * size];
                let count = read_most(&mut stream, bytes)?;
                if count < bytes.len() {
                    let before = (line * width + first) * size as u64;
                    return Err(cut_short(total, before + count as u64));
                } else if let Err(at) = self.to_bits(bytes, cells) {
                    let value = self.value(&bytes[at * size..][..size]);
                    return Err(not_a_bit(value, oriented([line, first + at as u64])));
                }
                packed.clear();
                pack(cells, &mut packed);
                grid.extend(&packed)?;
            }
            grid.end_row();
        }
        let body = [Body::Rows, Body::Columns][usize::from(by_columns)];
        Ok(Draft::new(body(grid), rows, columns))
    }
}

pub fn not_a_bit(value: f64, [row, column]: [u64; 2]) -> Error {
    let place = format!("row {}, column {} (counting from 1)", row + 1, column + 1);
    fault!(place => "expected 0 or 1, found {value}";
        "store 1 where a test contains an item and 0 elsewhere, as in M != 0")
}

/// Decodes an IEEE 754 number with the given widths of exponent and fraction.
fn ieee(bits: u128, exponent_bits: u32, fraction_bits: u32) -> f64 {
    let most = (1 << exponent_bits) - 1;
    let exponent = (bits >> fraction_bits) as i32 & most;
    let fraction = (bits & ((1 << fraction_bits) - 1)) as f64 / 2_f64.powi(fraction_bits as i32);
    let size = match exponent {
        0 => fraction * 2_f64.powi(1 - most / 2),
        _ if exponent == most && fraction == 0.0 => f64::INFINITY,
        _ if exponent == most => f64::NAN,
        _ => (1.0 + fraction) * 2_f64.powi(exponent - most / 2),
    };
    let is_negative = bits >> (exponent_bits + fraction_bits) & 1 == 1;
    if is_negative { -size } else { size }
}

/// Decodes a long double. NumPy uses the same type name for x86's 80-bit format, padded with
/// arbitrary bytes, and for ARM's 128-bit format. Like NumPy, this assumes the format of the
/// current machine, but it also recognises the number 1 in the other format.
fn long_double(bits: u128) -> f64 {
    const ONE_OF_80: u128 = 0x3fff << 64 | 1 << 63;
    const ONE_OF_128: u128 = 0x3fff << 112;
    let is_x86 = cfg!(any(target_arch = "x86", target_arch = "x86_64"));
    if bits == ONE_OF_128 || !is_x86 && bits % (1 << 80) != ONE_OF_80 {
        return ieee(bits, 15, 112);
    }
    let fraction = bits & (u64::MAX >> 1) as u128;
    ieee((bits >> 64 & 0xffff) << 63 | fraction, 15, 63)
}

/// Numbers in memory.
pub struct Array {
    pub element: Element,
    pub bytes: Vec<u8>,
}

impl Array {
    pub fn read(stream: impl Read, element: Element, length: u64) -> Result<Self> {
        read_bytes(stream, length).map(|bytes| Self { element, bytes })
    }

    pub fn len(&self) -> usize {
        self.bytes.len() / self.element.size
    }

    pub fn value(&self, index: usize) -> Option<f64> {
        let bytes = self.bytes.chunks_exact(self.element.size).nth(index)?;
        Some(self.element.value(bytes))
    }

    /// Reads the number at `index` as a position, which must be a whole number below `end`.
    pub fn position(&self, index: usize, end: u64, what: &str) -> Result<u64> {
        Err(damaged(match self.value(index) {
            Some(it) if it >= 0.0 && it < end as f64 && it.fract() == 0.0 => return Ok(it as u64),
            Some(value) => format!("expected {what} below {end}, found {value}"),
            None => format!("expected more than {} {what}", self.len()),
        }))
    }
}

/// Reads `length` bytes. The buffer grows as they arrive, so a false length wastes no memory.
pub fn read_bytes(stream: impl Read, length: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    stream.take(length).read_to_end(&mut bytes)?;
    if (bytes.len() as u64) < length {
        return Err(cut_short(length, bytes.len() as u64));
    }
    Ok(bytes)
}
