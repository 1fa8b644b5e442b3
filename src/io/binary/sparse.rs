//! The sparse layouts of SciPy and MATLAB. Explicitly stored zeros are skipped.

use super::array::{Array, not_a_bit};
use super::damaged;
use crate::base::limits::check_shape;
use crate::io::prelude::*;

/// The shape, the stored values, and the positions of the ones found so far.
pub struct Sparse([u64; 2], Array, Vec<[u64; 2]>);

impl Sparse {
    pub fn new(shape: [u64; 2], values: Array) -> Result<Self> {
        check_shape(shape[0].max(shape[1]), shape[0].min(shape[1]))?;
        Ok(Self(shape, values, Vec::new()))
    }

    fn add(&mut self, index: usize, place: [u64; 2]) -> Result<()> {
        let Self(_, values, entries) = self;
        let short = || damaged(format!("expected more than {} values", values.len()));
        let value = values.value(index).ok_or_else(short)?;
        match bit_of(value).ok_or_else(|| not_a_bit(value, place))? {
            true => limits::push(entries, place),
            false => Ok(()),
        }
    }

    fn finish(self) -> Result<Draft> {
        let Self([rows, columns], _, entries) = self;
        Ok(Draft::new(Body::Entries(entries), rows, columns))
    }

    /// Reads compressed rows (`major` 0) or columns (`major` 1). Each entry has the shape `block`.
    pub fn compressed(mut self, major: usize, index: [Array; 2], block: [u64; 2]) -> Result<Draft> {
        let ([starts, indices], [height, width]) = (index, block);
        if block.contains(&0) {
            return Err(damaged("its blocks are empty"));
        }
        let [lines, across] = [major, 1 - major].map(|axis| self.0[axis] / block[axis]);
        check_count("index pointers", lines as usize + 1, &starts)?;
        let (mut next, mut value, most) = (0, 0, indices.len() as u64 + 1);
        starts.position(0, 1, "a first index pointer")?;
        for line in 0..lines {
            let end = starts.position(line as usize + 1, most, "index pointers")? as usize;
            if end < next {
                return Err(damaged(format!("the index pointer {end} follows {next}")));
            }
            for index in std::mem::replace(&mut next, end)..end {
                let mut corner = [indices.position(index, across, "indices")?; 2];
                corner[major] = line;
                let [top, left] = [corner[0] * height, corner[1] * width];
                for at in 0..height.saturating_mul(width) {
                    self.add(value, [top + at / width, left + at % width])?;
                    value += 1;
                }
            }
        }
        self.finish()
    }

    /// Reads coordinates. The columns start at index `skip`, as their array may also have the rows.
    pub fn coordinates(mut self, rows: &Array, columns: &Array, skip: usize) -> Result<Draft> {
        let ([height, width], count) = (self.0, self.1.len());
        check_count("coordinates", skip + count, columns)?;
        for index in 0..count {
            let row = rows.position(index, height, "rows")?;
            let column = columns.position(skip + index, width, "columns")?;
            self.add(index, [row, column])?;
        }
        self.finish()
    }

    /// Reads diagonals of equal length. Value `j` of each diagonal is in column `j`.
    pub fn diagonals(mut self, offsets: &Array) -> Result<Draft> {
        let [height, width] = self.0;
        let length = self.1.len().checked_div(offsets.len()).unwrap_or(0);
        for index in 0..length * offsets.len() {
            let column = (index % length) as u64;
            let row = column as f64 - offsets.value(index / length).unwrap_or(f64::NAN);
            if column < width && (0.0..height as f64).contains(&row) {
                self.add(index, [row as u64, column])?;
            }
        }
        self.finish()
    }
}

fn check_count(what: &str, expected: usize, array: &Array) -> Result<()> {
    let found = array.len();
    let error = || damaged(format!("expected {expected} {what}, found {found}"));
    (found == expected).then_some(()).ok_or_else(error)
}
