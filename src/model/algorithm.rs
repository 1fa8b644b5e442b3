//! The choice of decoding algorithm, which runs on the survivors of elimination.

use std::fmt::{self, Display};
use std::str::FromStr;

use crate::base::error::{Error, Result, parse_choice};

/// How the survivors are searched.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Algorithm {
    /// A parallel search of subsets, with pruning. It is the only algorithm that proves its
    /// verdict.
    #[default]
    Exact,
    /// The first fitting d-subset of the survivors in lexicographic order.
    Enumerate,
    /// Every survivor.
    Comp,
    /// The survivors that are alone in some positive test.
    Dd,
    /// The items of [`Dd`](Self::Dd), extended greedily by the survivor that explains the most
    /// tests.
    Scomp,
    /// Each item's probability of being defective, given the error rates of the tests: see
    /// [`Decoder::sensitivity`](crate::Decoder::sensitivity).
    Posterior,
}

impl Algorithm {
    /// Every algorithm.
    pub const ALL: &[Self] = &[
        Self::Exact,
        Self::Enumerate,
        Self::Comp,
        Self::Dd,
        Self::Scomp,
        Self::Posterior,
    ];

    /// The name that `--algorithm` takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::Exact => "exact",
            Self::Enumerate => "enumerate",
            Self::Comp => "comp",
            Self::Dd => "dd",
            Self::Scomp => "scomp",
            Self::Posterior => "posterior",
        }
    }
}

impl FromStr for Algorithm {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        parse_choice("algorithm", text, Self::ALL, Self::name)
    }
}

impl Display for Algorithm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
