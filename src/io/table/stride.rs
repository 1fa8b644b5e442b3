//! The fast path for rows whose cells all have one length: `0,1,0`, `010`, `0.0 1.0 0.0`.
//!
//! Such a row equals a repeated pattern, except for the lowest bit of one byte in each cell.
//! Comparing and gathering are both plain loops without branches, which the compiler vectorises.

use crate::io::bit_rows::pack;
use crate::io::prelude::*;

/// Cells checked at a time.
const GROUP_CELLS: usize = 256;

pub struct Stride {
    /// `GROUP_CELLS` cells of zero, each with its separator.
    zeros: Vec<u8>,
    /// The bits that must equal those of `zeros`.
    fixed: Vec<u8>,
    /// Bytes from one cell to the next.
    step: usize,
    /// Bytes between two cells.
    gap: usize,
    /// The offset of the digit within a cell.
    digit: usize,
}

impl Stride {
    pub fn unseparated() -> Self {
        Self::new(b"0", 0, 0)
    }

    /// Derives the pattern from the first cell of a row, if possible.
    pub fn of(row: &[u8], separator: Separator) -> Option<Self> {
        let mut cells = separator.split(row);
        cells.next()?;
        let step = row.len() - cells.rest().len();
        let mut unit = (step < row.len() && step <= 64).then(|| row[..step].to_vec())?;
        let digit = unit.iter().position(|byte| matches!(byte, b'0' | b'1'))?;
        for value in [true, false] {
            unit[digit] = b'0' + u8::from(value);
            bit(&separator.split(&unit).next()?).filter(|&read| read == value)?;
        }
        let gap = step - separator.trim_end(&unit).len();
        Some(Self::new(&unit, gap, digit))
    }

    fn new(unit: &[u8], gap: usize, digit: usize) -> Self {
        let mut fixed = vec![0xff; unit.len()];
        fixed[digit] = 0xfe;
        Self {
            zeros: unit.repeat(GROUP_CELLS),
            fixed: fixed.repeat(GROUP_CELLS),
            step: unit.len(),
            gap,
            digit,
        }
    }

    /// Appends a row's bits to `packed` if it follows the pattern. Returns its number of cells.
    pub fn pack(&self, row: &[u8], packed: &mut Vec<u8>) -> Option<usize> {
        if !(row.len() + self.gap).is_multiple_of(self.step) {
            return None;
        }
        let mut cells = [0; GROUP_CELLS];
        for group in row.chunks(self.zeros.len()) {
            let bytes = group.iter().zip(self.zeros.iter().zip(&self.fixed));
            let strays = bytes.map(|(byte, (zero, fixed))| (byte ^ zero) & fixed);
            if strays.fold(0, |all, bits| all | bits) != 0 {
                return None;
            }
            let cells = &mut cells[..group.len().div_ceil(self.step)];
            match self.step {
                1 => gather(cells, group, 1),
                2 => gather(cells, &group[self.digit..], 2),
                step => gather(cells, &group[self.digit..], step),
            }
            pack(cells, packed);
        }
        Some((row.len() + self.gap) / self.step)
    }
}

/// Inlined so that the common steps are constants.
#[inline(always)]
fn gather(cells: &mut [u8], text: &[u8], step: usize) {
    let units = text.chunks_exact(step);
    if let (Some(last), [digit, ..]) = (cells.last_mut(), units.remainder()) {
        *last = digit & 1;
    }
    for (cell, unit) in cells.iter_mut().zip(units) {
        *cell = unit[0] & 1;
    }
}
