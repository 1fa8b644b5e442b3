//! The fields that a record can have.

use std::fmt::{self, Display};
use std::str::FromStr;

use crate::base::error::{Error, Result, parse_choice};

/// Something that is compiled for each field.
pub(super) trait PerField {
    /// The one for `Field::ALL[INDEX]`.
    fn of<const INDEX: usize>() -> Self;
}

macro_rules! fields {
    ($($field:ident $name:literal)+) => {
        /// A key of a JSON record, or a column of a CSV one. `docs/commands.md` explains each.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Field {
            $(#[doc = concat!("`", $name, "`")] $field,)+
        }

        impl Field {
            /// Every field.
            pub const ALL: &[Self] = &[$(Self::$field),+];

            /// Its name in the output, such as `wrong_tests`.
            pub fn name(self) -> &'static str {
                [$($name),+][self as usize]
            }

            /// Turns the field into a constant, so that `T` can have code for it alone.
            pub(super) fn specialise<T: PerField>(self) -> T {
                match self {
                    $(Self::$field => T::of::<{ Self::$field as usize }>(),)+
                }
            }
        }
    };
}

fields! {
    Sample "sample"
    Status "status"
    Defectives "defectives"
    Names "names"
    Certain "certain"
    Possible "possible"
    Retest "retest"
    CertainNames "certain_names"
    PossibleNames "possible_names"
    RetestNames "retest_names"
    Solutions "solutions"
    Complete "complete"
    Survivors "survivors"
    WalkGivenUp "walk_given_up"
    WrongTests "wrong_tests"
    UnexplainedTests "unexplained_tests"
    Contradicted "contradicted"
    Probabilities "probabilities"
    Untested "untested"
    Converged "converged"
    Prevalence "prevalence"
    LeftOut "left_out"
    Likeliest "likeliest"
    Abundance "abundance"
    Cause "cause"
    Advice "advice"
    EstimatedDefectives "estimated_defectives"
    Read "read"
    Score "score"
    Exact "exact"
    FalsePositives "false_positives"
    FalseNegatives "false_negatives"
    Seconds "seconds"
    EliminateSeconds "eliminate_seconds"
    SearchSeconds "search_seconds"
    Error "error"
}

impl Field {
    /// Whether the field can be computed from a verdict's status and defectives alone.
    pub(super) fn needs_only_the_answer(self) -> bool {
        use Field::*;
        matches!(
            self,
            Sample
                | Status
                | Defectives
                | Read
                | Score
                | Exact
                | FalsePositives
                | FalseNegatives
                | Error
        )
    }

    /// The CSV columns of a field: several for one that is an object in JSON.
    pub(super) fn columns(&self) -> &[Self] {
        match self {
            Self::Score => &[Self::Exact, Self::FalsePositives, Self::FalseNegatives],
            Self::Seconds => &[Self::EliminateSeconds, Self::SearchSeconds],
            _ => std::slice::from_ref(self),
        }
    }
}

impl FromStr for Field {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        parse_choice("field", text.trim(), Self::ALL, Self::name)
    }
}

impl Display for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
