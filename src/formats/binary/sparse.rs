//! The sparse layouts of SciPy and MATLAB. A stored 0 is not a member.

use super::array::{Array, not_a_bit};
use super::damaged;
use crate::error::Result;
use crate::formats::draft::{Body, Draft};
use crate::formats::limits;
use crate::formats::text::values::bit_of;
use crate::limits::check_shape;

pub struct Sparse {
    shape: [u64; 2],
    values: Array,
    entries: Vec<[u64; 2]>,
}

impl Sparse {
    pub fn new(shape: [u64; 2], values: Array) -> Result<Self> {
        check_shape(shape[0].max(shape[1]), shape[0].min(shape[1]))?;
        Ok(Self {
            shape,
            values,
            entries: Vec::new(),
        })
    }

    fn add(&mut self, index: usize, place: [u64; 2]) -> Result<()> {
        let value = self
            .values
            .value(index)
            .ok_or_else(|| damaged(format!("expected more than {} values", self.values.len())))?;
        match bit_of(value).ok_or_else(|| not_a_bit(value, place))? {
            true => limits::push(&mut self.entries, place),
            false => Ok(()),
        }
    }

    fn finish(self) -> Result<Draft> {
        Ok(Draft::new(
            Body::Entries(self.entries),
            self.shape[0],
            self.shape[1],
        ))
    }

    /// Compressed rows (`major` 0) or columns (`major` 1), whose entries are blocks of `block`.
    pub fn compressed(
        mut self,
        major: usize,
        starts: &Array,
        indices: &Array,
        block: [u64; 2],
    ) -> Result<Draft> {
        let blocks = |axis: usize| {
            self.shape[axis]
                .checked_div(block[axis])
                .ok_or_else(|| damaged("its blocks are empty"))
        };
        let (lines, width) = (blocks(major)?, blocks(1 - major)?);
        if starts.len() as u64 != lines + 1 {
            return Err(damaged(format!(
                "expected {} index pointers, found {}",
                lines + 1,
                starts.len()
            )));
        }
        let (mut next, mut value) = (0, 0);
        starts.position(0, 1, "a first index pointer")?;
        for line in 0..lines {
            let end = starts.position(
                line as usize + 1,
                indices.len() as u64 + 1,
                "index pointers",
            )? as usize;
            if end < next {
                return Err(damaged(format!(
                    "expected index pointers that rise, found {end} after {next}"
                )));
            }
            for index in std::mem::replace(&mut next, end)..end {
                let mut corner = [indices.position(index, width, "indices")?; 2];
                corner[major] = line;
                for (down, across) in
                    (0..block[0]).flat_map(|down| (0..block[1]).map(move |across| (down, across)))
                {
                    self.add(
                        value,
                        [corner[0] * block[0] + down, corner[1] * block[1] + across],
                    )?;
                    value += 1;
                }
            }
        }
        self.finish()
    }

    /// Coordinates. The columns start at `skip` in their array, which may hold the rows too.
    pub fn coordinates(mut self, rows: &Array, columns: &Array, skip: usize) -> Result<Draft> {
        let count = self.values.len();
        if columns.len() != skip + count {
            return Err(damaged(format!(
                "expected {} coordinates, found {}",
                skip + count,
                columns.len()
            )));
        }
        for index in 0..count {
            let row = rows.position(index, self.shape[0], "rows")?;
            self.add(
                index,
                [
                    row,
                    columns.position(skip + index, self.shape[1], "columns")?,
                ],
            )?;
        }
        self.finish()
    }

    /// Diagonals of equal length: value `j` of each is in column `j`.
    pub fn diagonals(mut self, offsets: &Array) -> Result<Draft> {
        let length = self.values.len().checked_div(offsets.len()).unwrap_or(0);
        for index in 0..length * offsets.len() {
            let column = (index % length) as u64;
            let row = column as f64 - offsets.value(index / length).unwrap_or(f64::NAN);
            if column < self.shape[1] && (0.0..self.shape[0] as f64).contains(&row) {
                self.add(index, [row as u64, column])?;
            }
        }
        self.finish()
    }
}
