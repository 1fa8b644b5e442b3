//! Designs: the rules that make a matrix from a seed, by integer arithmetic alone. A *drawn* design
//! is random, and is described by a [`Recipe`]. A *built* design is constructed in memory, and is
//! described by a [`Construction`].
//!
//! Everything here is frozen by the file format, because a seed-only file stores only a recipe, and
//! a construction must give the same matrix in every release. `docs/file-format.md` gives the same
//! arithmetic as a specification.

mod balanced;
pub(crate) mod binary;
mod blocks;
mod construction;
mod draw;
mod entries;
mod field;
mod kind;
mod reed_solomon;
#[cfg(test)]
pub(crate) mod tests;
mod tree;

pub(crate) use blocks::Blocks;
pub(crate) use construction::Construction;
pub(crate) use draw::{Draws, GROUP, Key, Shuffle, scale};
pub(crate) use field::characteristic;
pub use kind::Design;
pub(crate) use reed_solomon::Code;
pub(crate) use tree::{FULL_BEND, Level, MAX_BLOCKS, Paths, Tree};

use crate::base::error::{Error, Result};

/// How entries are drawn, with the design's one parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rule {
    /// Each entry is 1 with probability `threshold / 2^32`.
    Independent { threshold: u32 },
    /// The tests fall into `count` blocks (see [`Blocks`]), and each item joins one test of each.
    Blocks { count: usize },
    /// Each test contains exactly `size` items.
    Rows { size: u64 },
    /// Each block depends only on a prefix of the item.
    Tree(Tree),
}

/// The parameters that determine the matrix of a random design.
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
        let is_valid = match (self.design, self.rule) {
            (Design::ConstantWeight, Rule::Blocks { count }) => (1..=self.tests).contains(&count),
            (Design::Rrsd, Rule::Rows { size }) => (1..=self.items).contains(&size),
            (Design::Tree, Rule::Tree(tree)) => tree.suits(self.tests),
            (Design::ConstantWeight | Design::Rrsd | Design::Tree, _) => false,
            (design, _) if design.is_built() => false,
            (_, rule) => matches!(rule, Rule::Independent { threshold: 1.. }),
        };
        if !is_valid {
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
