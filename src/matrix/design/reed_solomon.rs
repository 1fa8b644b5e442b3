//! `reed-solomon`: Kautz and Singleton's code.
//!
//! An item's k digits in base q are the coefficients of a polynomial over the field of q elements.
//! Each block of q tests stands for a point, and the polynomial's value at that point chooses the
//! item's test. Two polynomials agree at k - 1 points at most, so two items share at most k - 1
//! tests.
//!
//! The *short block* is the point at infinity, where the value is the highest digit. It needs only
//! as many tests as that digit has values.

use super::field::{Field, characteristic};
use crate::base::error::Result;

/// The shape of a code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Code {
    pub items: u64,
    /// q, a prime power.
    pub order: usize,
    /// The number of blocks of q tests, which is at most q.
    pub points: usize,
    pub short_block: bool,
}

impl Code {
    /// The code that has exactly this many tests, if there is one.
    pub fn with_tests(items: u64, order: usize, tests: usize) -> Option<Self> {
        (2..=tests).contains(&order).then_some(())?;
        let points = order.min(tests / order);
        let code = Self {
            items,
            order,
            points,
            short_block: points * order < tests,
        };
        (code.tests() == tests && characteristic(order).is_some()).then_some(code)
    }

    /// k - 1: the most tests that two items share.
    pub fn overlap(self) -> usize {
        (self.items - 1).max(1).ilog(self.order as u64) as usize
    }

    /// The place value of the highest digit.
    fn highest_place(self) -> u64 {
        (self.order as u64).pow(self.overlap() as u32)
    }

    pub fn weight(self) -> usize {
        self.points + usize::from(self.short_block)
    }

    pub fn tests(self) -> usize {
        let short = self.items.div_ceil(self.highest_place()) as usize;
        self.points * self.order + if self.short_block { short } else { 0 }
    }

    pub fn largest_pool(self) -> u64 {
        let usual = self.items.div_ceil(self.order as u64);
        usual.max(u64::from(self.short_block) * self.highest_place())
    }

    /// Calls `emit` with the tests of each item in turn.
    pub(super) fn columns(self, emit: &mut dyn FnMut(&[usize]) -> Result<()>) -> Result<()> {
        let field = Field::new(self.order).expect("the order is a prime power");
        let (order, highest) = (self.order as u64, self.highest_place());
        // The polynomial's value at each point without the lowest digit. It is the same for q
        // consecutive items.
        let mut values = vec![0; self.points];
        let mut tests = Vec::new();
        for item in 0..self.items {
            let lowest = (item % order) as usize;
            if lowest == 0 {
                for (point, value) in values.iter_mut().enumerate() {
                    let places = (1..=self.overlap() as u32).rev();
                    let digits = places.map(|place| (item / order.pow(place) % order) as usize);
                    *value = digits.fold(0, |sum, digit| field.multiply_add(sum, point, digit));
                }
            }
            tests.clear();
            tests.extend(values.iter().enumerate().map(|(point, &value)| {
                point * self.order + field.multiply_add(value, point, lowest)
            }));
            if self.short_block {
                tests.push(self.points * self.order + (item / highest) as usize);
            }
            emit(&tests)?;
        }
        Ok(())
    }
}
