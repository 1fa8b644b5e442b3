//! Designs: the rules that make a matrix from a seed, by integer arithmetic alone.
//!
//! Everything here is frozen by the file format, because a seed-only file is nothing but a
//! [`Recipe`]. `docs/file-format.md` gives the same arithmetic as a specification.

mod draw;
mod entries;
#[cfg(test)]
pub(crate) mod tests;

use std::fmt::{self, Display};
use std::ops::Range;
use std::str::FromStr;

pub(crate) use draw::{GROUP, Key, Shuffle, mix, scale};

use crate::error::{Error, Result, parse_choice};
use crate::limits::check_shape;

/// A rule that makes a matrix.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Design {
    /// Each item joins one test in each block of tests. From d = 3 it needs the fewest tests.
    #[default]
    ConstantWeight,
    /// Independent entries of the best density, sized by the exact union bound.
    Bernoulli,
    /// Independent entries of density 1/d, sized by the last figure of Bshouty et al.
    SemiDisjunct,
    /// Independent entries of density 1/(d+1), sized so that only the defectives survive.
    Disjunct,
    /// Independent entries of density 1/d, sized by the separability lemma of Bshouty et al.
    Separable,
    /// Each test holds exactly round(n/d) items; sized as [`SemiDisjunct`](Self::SemiDisjunct).
    Rrsd,
}

impl Design {
    /// Every design.
    pub const ALL: &[Self] = &[
        Self::ConstantWeight,
        Self::Bernoulli,
        Self::SemiDisjunct,
        Self::Disjunct,
        Self::Separable,
        Self::Rrsd,
    ];

    /// The name that `--design` takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::ConstantWeight => "constant-weight",
            Self::Bernoulli => "bernoulli",
            Self::SemiDisjunct => "semi-disjunct",
            Self::Disjunct => "disjunct",
            Self::Separable => "separable",
            Self::Rrsd => "rrsd",
        }
    }
}

impl FromStr for Design {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        parse_choice("design", text, Self::ALL, Self::name)
    }
}

impl Display for Design {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// How entries are drawn, with the design's one parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rule {
    /// Each entry is 1 with probability `threshold / 2^32`.
    Independent { threshold: u32 },
    /// The tests fall into `count` blocks (see [`Blocks`]), and each item joins one test of each.
    Blocks { count: usize },
    /// Each test holds exactly `size` items.
    Rows { size: u64 },
}

/// All that determines a generated matrix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Recipe {
    pub design: Design,
    pub rule: Rule,
    pub items: u64,
    pub tests: usize,
    pub seed: u64,
}

impl Recipe {
    /// Checks that the shape is within the limits and that the rule suits it and the design.
    pub fn check(&self) -> Result<()> {
        check_shape(self.items, self.tests as u64)?;
        let sound = match (self.design, self.rule) {
            (Design::ConstantWeight, Rule::Blocks { count }) => (1..=self.tests).contains(&count),
            (Design::Rrsd, Rule::Rows { size }) => (1..=self.items).contains(&size),
            (Design::ConstantWeight | Design::Rrsd, _) => false,
            (_, rule) => matches!(rule, Rule::Independent { threshold: 1.. }),
        };
        if !sound {
            return Err(Error::argument(format!(
                "a {} matrix of {} items and {} tests cannot have the parameter {:?}",
                self.design, self.items, self.tests, self.rule
            )));
        }
        Ok(())
    }

    /// The blocks, if this is a `constant-weight` matrix.
    pub fn blocks(&self) -> Option<Blocks> {
        match self.rule {
            Rule::Blocks { count } => Some(Blocks::new(self.tests, count)),
            _ => None,
        }
    }
}

/// Tests cut into consecutive blocks as even as can be, the larger ones first.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Blocks {
    pub count: usize,
    /// The size of a small block.
    pub size: usize,
    /// How many blocks have one test more.
    pub larger: usize,
}

impl Blocks {
    pub fn new(tests: usize, count: usize) -> Self {
        Self {
            count,
            size: tests / count,
            larger: tests % count,
        }
    }

    /// The first test of `block`; for `count`, the number of tests.
    pub fn start(self, block: usize) -> usize {
        block * self.size + block.min(self.larger)
    }

    pub fn tests(self, block: usize) -> Range<usize> {
        self.start(block)..self.start(block + 1)
    }

    /// The block that holds `test`.
    pub fn containing(self, test: usize) -> usize {
        if test < self.start(self.larger) {
            test / (self.size + 1)
        } else {
            (test - self.larger) / self.size
        }
    }

    /// Where each block starts, and lastly the number of tests.
    pub fn starts(self) -> Vec<usize> {
        (0..=self.count).map(|block| self.start(block)).collect()
    }
}
