//! Designs: the rules that make a matrix from a seed, by integer arithmetic alone.
//!
//! Everything here is frozen by the file format, because a seed-only file is nothing but a
//! [`Recipe`]. `docs/file-format.md` gives the same arithmetic as a specification.

mod blocks;
mod draw;
mod entries;
#[cfg(test)]
pub(crate) mod tests;
mod tree;

use std::fmt::{self, Display};
use std::str::FromStr;

pub(crate) use blocks::Blocks;
pub(crate) use draw::{GROUP, Key, Shuffle, mix, scale};
pub(crate) use tree::{Level, MOST_BLOCKS, Paths, Tree};

use crate::error::{Error, Result, parse_choice};
use crate::limits::{MAX_ITEMS, check_shape};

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
    /// As [`ConstantWeight`](Self::ConstantWeight), but a block sees only a prefix of an item, so
    /// that a seed-only matrix decodes without visiting the items. It alone goes past 2^48 of them.
    Tree,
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
        Self::Tree,
    ];

    /// The design for so many items when none is named: the default, as far as that goes.
    pub fn default_for(items: u128) -> Self {
        if items > MAX_ITEMS.into() {
            Self::Tree
        } else {
            Self::default()
        }
    }

    /// Refuses a shape that is empty or past this design's limits.
    pub(crate) fn check_shape(self, items: u128, tests: u64) -> Result<()> {
        let (most, shown, mend) = match self {
            Self::Tree => (1 << 64, "2^64", "hash longer keys down to 64 bits"),
            _ => (
                MAX_ITEMS.into(),
                "2^48",
                "use --design tree, which takes up to 2^64",
            ),
        };
        if items > most {
            let problem =
                format!("{items} items are past the limit of {most} ({shown}) for {self}");
            return Err(Error::limit(problem).mend(mend));
        }
        check_shape(items.min(1) as u64, tests)
    }

    /// The name that `--design` takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::ConstantWeight => "constant-weight",
            Self::Bernoulli => "bernoulli",
            Self::SemiDisjunct => "semi-disjunct",
            Self::Disjunct => "disjunct",
            Self::Separable => "separable",
            Self::Rrsd => "rrsd",
            Self::Tree => "tree",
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
    /// Blocks that see prefixes of the items.
    Tree(Tree),
}

/// All that determines a generated matrix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Recipe {
    pub design: Design,
    pub rule: Rule,
    /// n, or `u64::MAX` if it is 2^64.
    pub items: u64,
    pub tests: usize,
    pub seed: u64,
}

impl Recipe {
    /// Checks that the shape is within the limits and that the rule suits it and the design.
    pub fn check(&self) -> Result<()> {
        self.design
            .check_shape(u128::from(self.last_item()) + 1, self.tests as u64)?;
        let sound = match (self.design, self.rule) {
            (Design::ConstantWeight, Rule::Blocks { count }) => (1..=self.tests).contains(&count),
            (Design::Rrsd, Rule::Rows { size }) => (1..=self.items).contains(&size),
            (Design::Tree, Rule::Tree(tree)) => tree.suits(self.tests),
            (Design::ConstantWeight | Design::Rrsd | Design::Tree, _) => false,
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

    pub fn last_item(&self) -> u64 {
        self.tree()
            .map_or(self.items.wrapping_sub(1), |tree| tree.last_item)
    }

    pub fn tree(&self) -> Option<Tree> {
        match self.rule {
            Rule::Tree(tree) => Some(tree),
            _ => None,
        }
    }

    /// The blocks, if each item joins one test of each.
    pub fn blocks(&self) -> Option<Blocks> {
        match self.rule {
            Rule::Blocks { count } | Rule::Tree(Tree { blocks: count, .. }) => {
                Some(Blocks::new(self.tests, count))
            }
            _ => None,
        }
    }
}
