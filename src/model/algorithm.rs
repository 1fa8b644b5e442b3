//! The choice of what is made of the survivors.

use std::fmt::{self, Display};
use std::str::FromStr;

use crate::base::error::{Error, Result, parse_choice};

/// How the survivors are searched.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Algorithm {
    /// The pruned parallel search of subsets. It alone proves its verdict.
    #[default]
    Exact,
    /// The first fitting d-subset of the survivors in lexicographic order.
    Enumerate,
    /// Every survivor.
    Comp,
    /// The survivors that are alone in some positive test.
    Dd,
    /// Those of [`Dd`](Self::Dd), then greedily whichever explains most tests.
    Scomp,
    /// Each item's probability of being defective, given how often tests err: see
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
