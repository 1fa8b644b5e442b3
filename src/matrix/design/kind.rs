//! The designs by name.

use std::fmt::{self, Display};
use std::str::FromStr;

use serde::{Serialize, Serializer};

use crate::base::error::{Error, Result, parse_choice};
use crate::base::limits::{MAX_ITEMS, check_shape};

/// A rule that makes a matrix.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Design {
    /// Each item joins one test in each block of tests. From d = 3 it needs the fewest tests.
    #[default]
    ConstantWeight,
    /// Independent entries of the best density, sized by the exact union bound.
    Bernoulli,
    /// Independent entries of density 1/d, with the final test count of Bshouty et al.
    SemiDisjunct,
    /// Independent entries of density 1/(d+1), sized so that only the defectives survive.
    Disjunct,
    /// Independent entries of density 1/d, sized by the separability lemma of Bshouty et al.
    Separable,
    /// Each test contains exactly round(n/d) items; sized as [`SemiDisjunct`](Self::SemiDisjunct).
    Rrsd,
    /// Like [`ConstantWeight`](Self::ConstantWeight), but each block depends only on a prefix of
    /// the item, so a seed-only matrix is decoded without visiting every item. It is the only
    /// design for more than 2^48 items.
    Tree,
    /// For d = 1: distinct non-empty columns, lowest weight first.
    Binary,
    /// Kautz and Singleton's code over a field of any prime-power order.
    ReedSolomon,
    /// Equal weights and equal test sizes, with overlaps made small by a search.
    Balanced,
}

impl Design {
    /// Every design: those of [`DRAWN`](Self::DRAWN), then those of [`BUILT`](Self::BUILT).
    pub const EVERY: &[Self] = &[
        Self::ConstantWeight,
        Self::Bernoulli,
        Self::SemiDisjunct,
        Self::Disjunct,
        Self::Separable,
        Self::Rrsd,
        Self::Tree,
        Self::Binary,
        Self::ReedSolomon,
        Self::Balanced,
    ];

    /// The random designs. They are drawn from a seed, and so can be planned for any n and d.
    pub const DRAWN: &[Self] = Self::EVERY.split_at(7).0;

    /// The constructed designs, meant for labs. They are built in memory, so their matrices are
    /// always stored.
    pub const BUILT: &[Self] = Self::EVERY.split_at(Self::DRAWN.len()).1;

    /// Another name for [`DRAWN`](Self::DRAWN). It leaves out the built designs, because programs
    /// rely on planning each of these for any n and d. For the full list, use
    /// [`EVERY`](Self::EVERY).
    pub const ALL: &[Self] = Self::DRAWN;

    /// Whether this is one of [`BUILT`](Self::BUILT).
    pub fn is_built(self) -> bool {
        Self::BUILT.contains(&self)
    }

    /// The default design up to its limit of 2^48 items, and [`Tree`](Self::Tree) beyond.
    pub fn default_for(items: u128) -> Self {
        if items > MAX_ITEMS.into() {
            Self::Tree
        } else {
            Self::default()
        }
    }

    /// Refuses a shape that is empty or past this design's limits.
    pub(crate) fn check_shape(self, items: u128, tests: u64) -> Result<()> {
        let (most, shown, fix) = match self {
            Self::Tree => (1 << 64, "2^64", "hash longer keys down to 64 bits"),
            _ => (
                MAX_ITEMS.into(),
                "2^48",
                "use `design = tree`, which takes up to 2^64",
            ),
        };
        if items > most {
            let problem =
                format!("{items} items are past the limit of {most} ({shown}) for {self}");
            return Err(Error::limit(problem).with_fix(fix));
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
            Self::Binary => "binary",
            Self::ReedSolomon => "reed-solomon",
            Self::Balanced => "balanced",
        }
    }
}

impl FromStr for Design {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        parse_choice("design", text, Self::EVERY, Self::name)
    }
}

impl Serialize for Design {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}

impl Display for Design {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
