//! Looking things up in a matrix: an item or a test by name, an item's tests, and a test's items.

use rayon::prelude::*;

use super::Matrix;
use crate::base::bits;
use crate::base::cpu::Kernel;
use crate::base::error::{Error, Result};
use crate::base::progress::Progress;
use crate::base::units::Count;
use crate::model::names::Lookup;
use crate::model::outcomes::Outcomes;

/// The maximum number of items that are listed for one test.
const MAX_LISTED_ITEMS: u64 = 1 << 24;
/// Listing a test reads an entry of every item, which takes hours for more items than this.
const MAX_SCANNED_ITEMS: u64 = 1 << 40;
/// How many items a thread reads at once, and how many are read between checks of the list's
/// length.
const ITEMS_PER_RUN: u64 = 1 << 16;
const ITEMS_PER_ROUND: u64 = 1 << 22;

impl Matrix {
    /// Finds items by name, or by numbers that count from `first`. This indexes all the names, so
    /// keep the result for further searches.
    pub fn item_lookup(&self, first: u64) -> Lookup {
        let names = (0..self.items).map_while(|item| self.item_name(item).map(String::from));
        Lookup::new("item", self.item_count(), first, &Vec::from_iter(names))
    }

    /// Like [`item_lookup`](Self::item_lookup), for tests.
    pub fn test_lookup(&self, first: u64) -> Lookup {
        let names = (0..self.tests).map_while(|test| self.test_name(test).map(String::from));
        Lookup::new("test", self.tests as u128, first, &Vec::from_iter(names))
    }

    /// The tests that contain `item`, ascending.
    ///
    /// # Errors
    ///
    /// If there is no such item, or the matrix's file cannot be read.
    pub fn tests_of(&self, item: u64) -> Result<Vec<usize>> {
        Ok(bits::ones(self.encode(&[item])?.positives()).collect())
    }

    /// Adds `item` to the defectives behind `outcomes`: its tests turn positive.
    ///
    /// So outcomes can serve as a *sketch* of a set of keys: a fixed number of bits, from which up
    /// to d keys can be recovered. A key inserted twice counts once, and [`Outcomes::or`] merges
    /// sketches.
    ///
    /// ```
    /// use poolsift::{Decoder, Design, Planner};
    ///
    /// // Every machine makes the same matrix from the same seed.
    /// let matrix = Planner::wide(1 << 64, 10).plan(Design::Tree)?.matrix(1)?;
    /// let empty = matrix.encode(&[])?;
    ///
    /// let (mut here, mut there) = (empty.clone(), empty);
    /// matrix.insert(&mut here, 0xfeed_0000_0000_beef)?;
    /// matrix.insert(&mut here, 7)?;
    /// matrix.insert(&mut there, 7)?;
    /// matrix.insert(&mut there, u64::MAX)?;
    ///
    /// let verdict = Decoder::new(&matrix).decode(&here.or(&there)?)?;
    /// assert_eq!(verdict.defectives, Some(vec![7, 0xfeed_0000_0000_beef, u64::MAX]));
    /// # Ok::<(), poolsift::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// The same as for [`tests_of`](Self::tests_of), and if `outcomes` has the wrong number of
    /// tests. `outcomes` is then unchanged.
    pub fn insert(&self, outcomes: &mut Outcomes, item: u64) -> Result<()> {
        *outcomes = self.encode(&[item])?.or(outcomes)?;
        Ok(())
    }

    /// The items in `test`, ascending.
    ///
    /// # Errors
    ///
    /// If there is no such test, the test contains more than 2^24 items, the matrix has more than
    /// 2^40 items or its file cannot be read, or the work is cancelled.
    pub fn items_in(&self, test: usize, progress: &Progress) -> Result<Vec<u64>> {
        if test >= self.tests {
            let last = self.tests - 1;
            let problem = format!("expected a test from 0 to {last}, found {test}");
            return Err(Error::argument(problem));
        }
        let members = |first: u64| {
            let mut bytes = vec![0; ITEMS_PER_RUN as usize];
            self.read_chunk(Kernel::default(), test / 8, first, &mut bytes);
            let entries = (first..).zip(bytes);
            entries.filter_map(|(item, byte)| (byte >> (test % 8) & 1 == 1).then_some(item))
        };
        let refuse =
            |problem| Err(Error::limit(problem).with_fix("ask for an item's tests instead"));
        let (mut items, mut read) = (Vec::new(), 0);
        progress.begin(self.items);
        while read < self.items {
            let round = ITEMS_PER_ROUND.min(self.items - read);
            let runs = (0..round.div_ceil(ITEMS_PER_RUN)).into_par_iter();
            items.par_extend(runs.flat_map_iter(|run| members(read + run * ITEMS_PER_RUN)));
            read += round;
            progress.advance(round)?;
            // A random design fills a test evenly, so the first round already shows if the list is
            // far too long.
            let whole = items.len() as f64 / read as f64 * self.items as f64;
            let is_far_too_long = self.recipe.is_some() && whole > 2.0 * MAX_LISTED_ITEMS as f64;
            if is_far_too_long || items.len() as u64 > MAX_LISTED_ITEMS {
                let most = Count(MAX_LISTED_ITEMS);
                return refuse(format!(
                    "this test holds about {whole:.1e} items, and at most {most} can be listed"
                ));
            }
            if self.items > MAX_SCANNED_ITEMS {
                return refuse(
                    "a matrix of more than 2^40 items is too large to list a test".into(),
                );
            }
        }
        self.check_intact()?;
        Ok(items)
    }
}
