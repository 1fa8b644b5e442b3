//! `poolsift decode`.

mod files;
mod machine;
mod report;
mod text;

use std::path::PathBuf;
use std::time::Duration;

use poolsift::internals::decode_runs;
use poolsift::{Algorithm, Decoder, Sample};

use self::report::{Context, Form, Report};
use crate::args::{count, seconds};
use crate::input::{MatrixArgs, OutcomeArgs, open_for_decode};
use crate::terminal::{Exit, Failure, Terminal};

/// Find the defectives from a matrix and outcomes
#[derive(clap::Args)]
#[command(after_help = "Examples:
  poolsift decode matrix.gtm outcomes.txt
  poolsift decode design.csv plates/ -d 2 --errors 1 --positive-below 38 --csv

Exit status: 0 if every sample has defectives, 1 if some has none, 2 for bad input.")]
pub struct Args {
    /// A .gtm file, or any format that convert reads
    matrix: PathBuf,
    /// Files of one sample or many, folders of them, or - for standard input
    #[arg(required = true)]
    outcomes: Vec<PathBuf>,
    /// The most defectives [default: the matrix's, else no bound]
    #[arg(short = 'd', value_name = "D", value_parser = count::<u64>)]
    max_defectives: Option<u64>,
    /// exact; or, as estimates, enumerate, comp, dd or scomp
    #[arg(long, value_name = "NAME", default_value_t)]
    algorithm: Algorithm,
    /// Allow up to this many wrong tests in a sample
    #[arg(long, value_name = "E", value_parser = count::<u32>)]
    errors: Option<u32>,
    /// The longest search of one sample; inf for no limit
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = seconds)]
    time_limit: Duration,
    /// First check every block of a .gtm file against its checksum
    #[arg(long)]
    verify: bool,
    /// Print a CSV row for each sample
    #[arg(long)]
    csv: bool,
    #[command(flatten)]
    matrix_reading: MatrixArgs,
    #[command(flatten)]
    outcome_reading: OutcomeArgs,
}

pub fn run(args: Args, terminal: &Terminal) -> Result<Exit, Failure> {
    let form = match (terminal.options.json, args.csv) {
        (true, true) => {
            return Err(Failure::usage(
                "--json and --csv both choose the output; give one",
            ));
        }
        (true, _) => Form::Json,
        (_, true) => Form::Csv,
        _ => Form::Text,
    };
    let inputs = files::list(args.outcomes, &args.matrix)?;
    let first = inputs
        .first()
        .filter(|input| input.problem.is_none())
        .map(|input| input.path.as_path());
    let (matrix, mut begun) = open_for_decode(
        &args.matrix,
        first,
        &args.matrix_reading,
        &args.outcome_reading,
        terminal,
    )?;
    if args.verify {
        crate::info::verify(&matrix, terminal)?;
    }

    let max_defectives = args.max_defectives.or(matrix.max_defectives());
    let decoder = Decoder::new(&matrix)
        .max_defectives(max_defectives)
        .errors(args.errors.unwrap_or(0))
        .algorithm(args.algorithm)
        .time_limit(args.time_limit)
        .kernel(terminal.options.kernel)
        .progress(&terminal.progress);
    let context = Context {
        matrix: &matrix,
        max_defectives,
        errors: args.errors,
        algorithm: args.algorithm,
        time_limit: args.time_limit,
        base: terminal.options.one_based.into(),
    };
    let mut report = Report::start(context, form, inputs.len() > 1, terminal)?;

    let reader = args.outcome_reading.reader(terminal);
    let samples = inputs
        .into_iter()
        .flat_map(|files::Input { path, problem }| {
            let read = problem
                .is_none()
                .then(|| begun.take().unwrap_or_else(|| reader.read(&path, &matrix)));
            let read = read.into_iter().flatten().map(
                |Sample {
                     name,
                     outcomes,
                     notes,
                     ..
                 }| ((name, notes), outcomes),
            );
            let unread =
                problem.map(|problem| ((path.display().to_string(), Vec::new()), Err(problem)));
            read.chain(unread)
        });
    terminal.with_bar("decoding", || {
        decode_runs(&decoder, samples, |run| report.add(run))
    })?;
    report.finish()
}
