//! `poolsift encode`.

use std::path::PathBuf;

use clap::ArgGroup;
use poolsift::display::{Count, Json, csv_field};
use poolsift::{CountSampler, Encoder, Lookup, Matrix, Planter, Prefer, read_items, read_priors};
use serde::Serialize;

use crate::args::{count, rate};
use crate::input::MatrixArgs;
use crate::terminal::{Destination, Exit, Failure, Terminal, check_apart};

const COUNTS: &str = "Read counts";

/// Compute the outcomes for given or random defectives
#[derive(clap::Args)]
#[command(
    group = ArgGroup::new("defectives").required(true).multiple(true),
    group = ArgGroup::new("rates").multiple(true).conflicts_with_all(["flip", "errors"]),
    after_help = "Examples:
  poolsift encode matrix.gtm --items 3,17
  poolsift encode keys.gtm --items-from keys.txt
  poolsift encode matrix.gtm --random 10 --count 1000 --truth truth.txt -o outcomes.txt
  poolsift encode matrix.gtm --prevalence 1% --sensitivity 95% --specificity 99% --count 100
  poolsift encode grid.gtm --random 2 --count 5000 --counts --truth truth.txt -o reads.csv"
)]
pub struct Args {
    /// A .gtm file, or any format that convert reads
    matrix: PathBuf,
    /// The defectives by number or name, such as 3,17; "" for none
    #[arg(long, value_name = "LIST", group = "defectives", conflicts_with_all = ["items_from", "random", "prevalence", "priors"])]
    items: Option<String>,
    /// A file of the defectives, one on each line, by name or number; - for standard input
    #[arg(long, value_name = "FILE", group = "defectives", conflicts_with_all = ["random", "prevalence", "priors"])]
    items_from: Option<PathBuf>,
    /// Draw this many defectives at random
    #[arg(long, value_name = "K", group = "defectives", conflicts_with_all = ["prevalence", "priors"], value_parser = count::<u64>)]
    random: Option<u64>,
    /// Make each item defective with this probability, such as 0.01 or 1%
    #[arg(long, value_name = "P", group = "defectives", value_parser = rate)]
    prevalence: Option<f64>,
    /// A table of items, each with its own probability of being defective
    #[arg(long, value_name = "FILE", group = "defectives")]
    priors: Option<PathBuf>,
    /// How many samples to make
    #[arg(long, value_name = "B", default_value_t = 1, value_parser = count::<u64>)]
    count: u64,
    /// The seed of the random draws [default: a fresh one]
    #[arg(long, value_name = "S", value_parser = count::<u64>)]
    seed: Option<u64>,
    /// Invert the results of these tests, such as 0,5
    #[arg(long, value_name = "LIST", conflicts_with = "errors")]
    flip: Option<String>,
    /// Invert the results of this many random tests in each sample
    #[arg(long, value_name = "E", default_value_t = 0, value_parser = count::<u64>)]
    errors: u64,
    /// The probability that a test with a defective reads positive [default: 1]
    #[arg(long, value_name = "S", group = "rates", value_parser = rate)]
    sensitivity: Option<f64>,
    /// The probability that a test without a defective reads negative [default: 1]
    #[arg(long, value_name = "T", group = "rates", value_parser = rate)]
    specificity: Option<f64>,
    /// Write a CSV table of read counts, as from sequencing, for decode --counts
    #[arg(long, conflicts_with_all = ["flip", "errors", "rates", "json"], help_heading = COUNTS)]
    counts: bool,
    /// The median of an item's reads in a pool of typical depth
    #[arg(long, value_name = "R", default_value_t = 45.0, requires = "counts", help_heading = COUNTS)]
    reads: f64,
    /// The standard deviation of the logarithm of an item's abundance
    #[arg(long, value_name = "S", default_value_t = 1.0, requires = "counts", help_heading = COUNTS)]
    abundance_spread: f64,
    /// The standard deviation of the logarithm of a pool's depth
    #[arg(long, value_name = "S", default_value_t = 0.8, requires = "counts", help_heading = COUNTS)]
    depth_spread: f64,
    /// The standard deviation of the logarithm of an item's share in one pool
    #[arg(long, value_name = "S", default_value_t = 0.45, requires = "counts", help_heading = COUNTS)]
    noise: f64,
    /// The stray reads in each pool, as a share of the sample's abundance
    #[arg(long, value_name = "P", default_value = "0.001", requires = "counts", value_parser = rate, help_heading = COUNTS)]
    stray_share: f64,
    /// Write each sample's defectives here, a line each
    #[arg(long, value_name = "FILE")]
    truth: Option<PathBuf>,
    /// Write the outcomes here instead of to standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    reading: MatrixArgs,
}

/// A line of `--json`.
#[derive(Serialize)]
struct Line {
    items: Vec<u128>,
    outcomes: String,
    wrong_tests: Vec<u128>,
}

impl Args {
    fn encoder<'a>(
        &self,
        matrix: &'a Matrix,
        seed: u64,
        terminal: &Terminal,
    ) -> Result<Encoder<'a>, Failure> {
        let (encoder, base) = (
            Encoder::new(matrix, seed),
            u64::from(terminal.options.one_based),
        );
        let encoder = match (&self.items, &self.items_from, self.random) {
            (Some(list), ..) => encoder.items(find_all(
                "--items",
                list,
                &matrix.item_lookup(base),
                terminal,
            )?),
            (_, Some(path), _) => {
                let (items, notes) = read_items(path, matrix, base)?;
                notes.iter().for_each(|note| terminal.note(note));
                encoder.items(items)
            }
            (.., Some(count)) => encoder.random(count),
            (None, None, None) => {
                let priors = self
                    .priors
                    .as_ref()
                    .map(|path| read_priors(path, matrix, base));
                encoder.chances(self.prevalence, priors.transpose()?.unwrap_or_default())
            }
        };
        Ok(match (&self.flip, self.sensitivity, self.specificity) {
            (Some(list), ..) => {
                let tests = find_all("--flip", list, &matrix.test_lookup(base), terminal)?;
                encoder.flip(tests.into_iter().map(|test| test as usize))
            }
            (None, None, None) => encoder.errors(self.errors),
            (None, sensitivity, specificity) => {
                encoder.rates(sensitivity.unwrap_or(1.0), specificity.unwrap_or(1.0))
            }
        })
    }

    fn count_sampler<'a>(&self, matrix: &'a Matrix, seed: u64) -> CountSampler<'a> {
        CountSampler::new(matrix, seed)
            .reads(self.reads)
            .abundance_spread(self.abundance_spread)
            .depth_spread(self.depth_spread)
            .noise(self.noise)
            .stray_share(self.stray_share)
    }

    fn draws(&self) -> bool {
        let chances = self.prevalence.or(self.sensitivity).or(self.specificity);
        self.random > Some(0)
            || self.counts
            || self.errors > 0
            || chances.is_some()
            || self.priors.is_some()
    }
}

pub fn run(args: Args, terminal: &Terminal) -> Result<Exit, Failure> {
    let matrix = args.reading.open(&args.matrix, terminal)?;
    let (seed, base) = (
        args.seed.unwrap_or_else(Planter::fresh_seed),
        terminal.options.one_based,
    );
    let mut encoder = args.encoder(&matrix, seed, terminal)?;
    let inputs = args
        .items_from
        .iter()
        .chain(&args.priors)
        .chain([&args.matrix]);
    check_apart(inputs, args.output.iter().chain(&args.truth))?;
    let absolute = |path: &Option<PathBuf>| std::path::absolute(path.as_ref()?).ok();
    if args.output.is_some() && absolute(&args.output) == absolute(&args.truth) {
        return Err(Failure::usage(
            "--truth and --output name the same file; give each its own",
        ));
    }
    let mut outcomes_out = Destination::open(args.output.as_deref(), terminal)?;
    let truth_out = args
        .truth
        .as_deref()
        .map(|path| Destination::open(Some(path), terminal));
    let mut truth_out = truth_out.transpose()?;

    let shown = |number: u64| u128::from(number) + u128::from(base);
    let mut sampler = args.counts.then(|| args.count_sampler(&matrix, seed));
    if args.counts {
        let number = |test| format!("pool {}", shown(test as u64)).into();
        let names = (0..matrix.tests()).map(|test| {
            csv_field(&matrix.test_name(test).unwrap_or_else(|| number(test))).into_owned()
        });
        outcomes_out.start_csv();
        outcomes_out.line(format_args!("sample,{}", Vec::from_iter(names).join(",")))?;
    }
    let (most, mut crowded) = (matrix.max_defectives().unwrap_or(u64::MAX), 0);
    for index in 0..args.count {
        terminal.check()?;
        let sample = encoder.sample()?;
        if index == 0 && args.seed.is_none() && args.draws() {
            terminal.note(format_args!("--seed {seed} repeats these draws"));
        }
        crowded += u64::from(sample.items.len() as u64 > most);
        let outcomes = match &mut sampler {
            Some(sampler) => sampler
                .sample(&sample.items)?
                .iter()
                .fold(format!("S{}", index + 1), |row, count| {
                    row + "," + &count.to_string()
                }),
            None => sample.outcomes.to_string(),
        };
        let line = Line {
            items: sample.items.into_iter().map(shown).collect(),
            outcomes,
            wrong_tests: sample
                .wrong_tests
                .iter()
                .map(|&test| shown(test as u64))
                .collect(),
        };
        match terminal.options.json && args.output.is_none() {
            true => outcomes_out.line(Json(&line)),
            false => outcomes_out.line(&line.outcomes),
        }?;
        if let Some(truth_out) = &mut truth_out {
            let numbers: Vec<_> = line.items.iter().map(u128::to_string).collect();
            truth_out.line(numbers.join(","))?;
        }
    }
    if crowded > 0 && !args.counts {
        let which = match args.count {
            1 => "the sample has".into(),
            count => format!("{} of {} samples have", Count(crowded), Count(count)),
        };
        terminal.note(format_args!("{which} more items than the matrix's d = {most}, so decode may answer too-many; generate a matrix with a larger -d"));
    }
    Destination::commit_all(
        [outcomes_out].into_iter().chain(truth_out).collect(),
        terminal,
    )?;
    Ok(Exit::Success)
}

/// The items or tests in the value of `option`. Commas separate them, and so do spaces outside
/// names.
fn find_all(
    option: &str,
    list: &str,
    lookup: &Lookup,
    terminal: &Terminal,
) -> Result<Vec<u64>, Failure> {
    let entries = list
        .split(',')
        .flat_map(|entry| match lookup.find(entry.trim()) {
            Ok(_) => vec![entry.trim()],
            Err(_) => entry.split_whitespace().collect(),
        });
    let place = |at| format!("{option}, entry {}", at + 1);
    let (found, note) = lookup.find_all(&Vec::from_iter(entries), Prefer::Numbers, place)?;
    note.inspect(|note| terminal.note(format_args!("{option}: {note}")));
    Ok(found)
}
