//! `poolsift encode`.

use std::path::PathBuf;

use clap::ArgGroup;
use poolsift::internals::{Planter, flip, fresh_seed};
use serde_json::json;

use crate::args::count;
use crate::input::MatrixArgs;
use crate::terminal::{Destination, Exit, Failure, Terminal};

/// The most items that `--random` draws for one sample.
const MOST_RANDOM: u64 = 1 << 24;

/// Work out the outcomes that given or random defectives would give
#[derive(clap::Args)]
#[command(
    group = ArgGroup::new("defectives").required(true),
    after_help = "Examples:
  poolsift encode matrix.gtm --items 3,17
  poolsift encode matrix.gtm --random 10 --count 1000 --truth truth.txt -o outcomes.txt"
)]
pub struct Args {
    /// A .gtm file, or any format that convert reads
    matrix: PathBuf,
    /// The defectives, such as 3,17; "" for none
    #[arg(long, value_name = "LIST", group = "defectives")]
    items: Option<String>,
    /// Draw this many defectives at random
    #[arg(long, value_name = "K", group = "defectives", value_parser = count::<u64>)]
    random: Option<u64>,
    /// How many samples to make
    #[arg(long, value_name = "B", default_value_t = 1, value_parser = count::<u64>)]
    count: u64,
    /// The seed of the random draws [default: a fresh one]
    #[arg(long, value_name = "S", value_parser = count::<u64>)]
    seed: Option<u64>,
    /// Turn the results of these tests round, such as 0,5
    #[arg(long, value_name = "LIST", conflicts_with = "errors")]
    flip: Option<String>,
    /// Turn the results of this many random tests round in each sample
    #[arg(long, value_name = "E", default_value_t = 0, value_parser = count::<u64>)]
    errors: u64,
    /// Write each sample's defectives here, a line each
    #[arg(long, value_name = "FILE")]
    truth: Option<PathBuf>,
    /// Write the outcomes here instead of to standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    reading: MatrixArgs,
}

pub fn run(args: Args, terminal: &Terminal) -> Result<Exit, Failure> {
    let matrix = args.reading.open(&args.matrix, terminal)?;
    let (items, tests) = (matrix.items(), matrix.tests() as u64);
    let base = u64::from(terminal.options.one_based);
    let list = |option, text: &Option<String>, range| {
        text.as_deref()
            .map(|text| numbers(option, text, base, range))
            .transpose()
    };
    let (given, flipped) = (
        list("--items", &args.items, items)?,
        list("--flip", &args.flip, tests)?,
    );
    let random = args.random.unwrap_or(0);
    for (option, found, most) in [
        ("--random", random, items.min(MOST_RANDOM)),
        ("--errors", args.errors, tests),
    ] {
        if found > most {
            return Err(Failure::usage(format!(
                "{option}: expected at most {most} for this matrix, found {found}"
            )));
        }
    }
    if args.output.is_some() && args.output == args.truth {
        return Err(Failure::usage(
            "--truth and --output name the same file; give each its own",
        ));
    }

    let mut outcomes_out = Destination::open(args.output.as_deref(), terminal)?;
    let truth_out = args
        .truth
        .as_ref()
        .map(|path| Destination::open(Some(path), terminal));
    let mut truth_out = truth_out.transpose()?;
    let seed = args.seed.unwrap_or_else(fresh_seed);
    if args.seed.is_none() && (random > 0 || args.errors > 0) {
        terminal.note(format_args!("--seed {seed} repeats these draws"));
    }
    // Two sequences, so that --errors leaves the defectives of a seed as they are.
    let (mut planter, mut spoiler) = (Planter::new(seed, 0), Planter::new(seed, 1));
    let shown = |numbers: &[u64]| {
        numbers
            .iter()
            .map(|number| number + base)
            .collect::<Vec<_>>()
    };
    for _ in 0..args.count {
        if terminal.progress.is_cancelled() {
            return Err(Failure::Interrupted);
        }
        let defectives = given
            .clone()
            .unwrap_or_else(|| planter.subset(random, items));
        let wrong = flipped
            .clone()
            .unwrap_or_else(|| spoiler.subset(args.errors, tests));
        let outcomes = flip(&matrix.encode(&defectives)?, &wrong).to_string();
        if terminal.options.json && args.output.is_none() {
            outcomes_out.line(json!({"items": shown(&defectives), "outcomes": outcomes, "wrong_tests": shown(&wrong)}))?;
        } else {
            outcomes_out.line(outcomes)?;
        }
        if let Some(truth_out) = &mut truth_out {
            let numbers: Vec<_> = shown(&defectives).iter().map(u64::to_string).collect();
            truth_out.line(numbers.join(","))?;
        }
    }
    // Both are written in full before either takes its name.
    let mut destinations: Vec<_> = [outcomes_out].into_iter().chain(truth_out).collect();
    destinations.iter_mut().try_for_each(Destination::flush)?;
    destinations.into_iter().try_for_each(Destination::commit)?;
    Ok(Exit::Success)
}

/// A list of numbers from `base`, as ascending numbers from 0 below `range`.
fn numbers(option: &str, text: &str, base: u64, range: u64) -> Result<Vec<u64>, Failure> {
    let words = text
        .split([',', ' '])
        .filter(|word| !word.is_empty())
        .enumerate();
    let number = |(at, word): (usize, &str)| {
        let number = count::<u64>(word)
            .ok()
            .and_then(|number| number.checked_sub(base));
        number.filter(|&number| number < range).ok_or_else(|| {
            let numbering = if base == 0 { "numbers count from 0 unless --one-based is given" } else { "--one-based counts from 1" };
            Failure::usage(format!(
                "{option}, entry {}: expected a number from {base} to {} (the matrix has {range}), found {word}; {numbering}",
                at + 1,
                range - 1 + base
            ))
        })
    };
    let mut numbers = words.map(number).collect::<Result<Vec<_>, _>>()?;
    numbers.sort_unstable();
    numbers.dedup();
    Ok(numbers)
}
