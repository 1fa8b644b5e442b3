//! The conflicts of each class: the negative tests that picking it would make wrong.
//!
//! Conflicts exist only if some tests may be wrong, and a class has at most as many as may be
//! wrong. So they are stored as short lists, apart from the submatrix, which has only positive
//! tests.

use super::presolve::{Classes, Residue};
use super::sample::Sample;
use super::sets::shared;

/// Lists of numbers, concatenated in one array.
#[derive(Default)]
struct Lists {
    /// Where each list starts, followed by the end of the last list.
    starts: Vec<u32>,
    members: Vec<u32>,
}

impl Lists {
    #[inline(always)]
    fn get(&self, list: u32) -> &[u32] {
        let list = list as usize;
        &self.members[self.starts[list] as usize..self.starts[list + 1] as usize]
    }

    /// For each number below `count`, the lists that contain it.
    fn transpose(&self, count: usize) -> Self {
        let mut starts = vec![0; count + 1];
        (self.members.iter()).for_each(|&member| starts[member as usize] += 1);
        (1..=count).for_each(|at| starts[at] += starts[at - 1]);
        let mut members = vec![0; self.members.len()];
        for list in (0..self.starts.len() as u32 - 1).rev() {
            for &member in self.get(list) {
                starts[member as usize] -= 1;
                members[starts[member as usize] as usize] = list;
            }
        }
        Self { starts, members }
    }
}

/// Which classes are in which negative tests, among those that contain no forced survivor.
#[derive(Default)]
pub(super) struct Conflicts {
    by_class: Lists,
    by_test: Lists,
}

impl Conflicts {
    pub fn new(sample: &Sample<'_>, residue: &Residue, classes: &Classes) -> Self {
        if residue.errors == 0 {
            return Self::default();
        }
        let (mut starts, mut members) = (vec![0], Vec::new());
        for &survivor in &classes.firsts {
            let tests = shared(sample.column(survivor), &residue.intact);
            members.extend(tests.map(|test| test as u32));
            starts.push(members.len() as u32);
        }
        let by_class = Lists { starts, members };
        Self {
            by_test: by_class.transpose(sample.outcomes().tests()),
            by_class,
        }
    }

    /// Whether no class is in a negative test. If so, the other methods must not be called.
    pub fn is_empty(&self) -> bool {
        self.by_class.members.is_empty()
    }

    /// The number of tests, of any result.
    pub fn tests(&self) -> usize {
        self.by_test.starts.len() - 1
    }

    #[inline(always)]
    pub fn of(&self, class: u32) -> &[u32] {
        debug_assert!(!self.is_empty());
        self.by_class.get(class)
    }

    #[inline(always)]
    pub fn classes_in(&self, test: u32) -> &[u32] {
        self.by_test.get(test)
    }
}
