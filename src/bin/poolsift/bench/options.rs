//! The options of `poolsift bench`.

use std::path::PathBuf;

use clap::ValueEnum;
use poolsift::{Design, Matrix};

use crate::args::count;
use crate::terminal::Failure;

/// Make a matrix, plant defectives, find them, and report the speed
#[derive(clap::Args)]
#[command(after_help = "Examples:
  poolsift bench -n 2^64 -d 10
  poolsift bench
  poolsift bench -n 1e10 --seed-only --json

Exit status: 1 if a verdict contradicts what was planted.")]
pub struct Args {
    /// The number of items, up to 2^64
    #[arg(short = 'n', value_name = "N", default_value = "2^25", value_parser = count::<u128>)]
    pub items: u128,
    /// The number of defectives
    #[arg(short = 'd', value_name = "D", default_value_t = 10, value_parser = count::<u64>)]
    pub defectives: u64,
    /// A design, as in plan [default: constant-weight, or above 2^48 items tree]
    #[arg(long, value_name = "NAME")]
    pub design: Option<Design>,
    /// Use this many tests instead of the planned number
    #[arg(long, value_name = "M", value_parser = count::<usize>)]
    pub tests: Option<usize>,
    /// Make this many tests of each sample wrong, and allow for them
    #[arg(long, value_name = "E", default_value_t = 0, value_parser = count::<u32>)]
    pub errors: u32,
    /// What to measure [default: all that suit the design]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    pub parts: Vec<Part>,
    /// Store no matrix: the same as --parts seed-only
    #[arg(long, conflicts_with = "parts")]
    pub seed_only: bool,
    /// The number of samples to time one by one; the median is reported [default: as many as fit in
    /// a second or two]
    #[arg(long, value_name = "R", value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    pub runs: Option<u32>,
    /// The number of samples in the batch
    #[arg(long, value_name = "B", default_value_t = 1024, value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    pub samples: u32,
    /// The seed of the matrix and the defectives [default: a fresh one]
    #[arg(long, value_name = "S", value_parser = count::<u64>)]
    pub seed: Option<u64>,
    /// Where to store the matrix during the run [default: the folder for temporary files]
    #[arg(long, value_name = "FOLDER")]
    pub dir: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Part {
    /// One sample at a time, from a warm cache
    Single,
    /// Many samples at once
    Batch,
    /// One sample, with the file out of the cache
    Cold,
    /// One sample, with the entries computed from the seed
    SeedOnly,
}

impl Args {
    /// The parts to measure on `matrix`.
    pub fn parts_for(&self, matrix: &Matrix) -> Result<Vec<Part>, Failure> {
        use Part::*;
        let parts = match matrix.design() {
            _ if self.seed_only => vec![SeedOnly],
            _ if !self.parts.is_empty() => self.parts.clone(),
            Some(Design::Tree) => vec![SeedOnly, Batch],
            _ if matrix.is_seed_only() => vec![Single, Batch, Cold, SeedOnly],
            _ => vec![Single, Batch, Cold],
        };
        if parts.contains(&SeedOnly) && !matrix.is_seed_only() {
            return Err(Failure::usage(
                "this design has no seed-only form; choose --parts from single, batch and cold",
            ));
        }
        Ok(parts)
    }
}
