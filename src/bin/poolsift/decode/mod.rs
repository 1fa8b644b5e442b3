//! `poolsift decode`.

mod advice;
mod context;
mod csv;
mod files;
mod method;
mod report;
mod resume;
mod tally;
mod text;

use std::path::{Path, PathBuf};

use poolsift::display::Count;
use poolsift::{Journal, Matrix, OutcomeReader, Outcomes, SampleKey, Samples, read_truth};

use self::context::Context;
use self::files::Input;
use self::method::Method;
use self::report::{Form, Label, Output, Report};
use self::tally::{Tally, Truth};
use crate::input::{MatrixArgs, OutcomeArgs, open_for_decode};
use crate::terminal::{Destination, Exit, Failure, Terminal, announcing_a_long_scan, check_apart};

/// Find the defectives from a matrix and outcomes
#[derive(clap::Args)]
#[command(after_help = "Examples:
  poolsift decode matrix.gtm outcomes.txt
  poolsift decode design.csv plates/ -d 2 --errors 1 --positive-below 38 --csv
  poolsift decode design.csv plate.csv --sensitivity 95% --specificity 99% --prevalence 1%
  poolsift decode matrix.gtm batch.txt --truth truth.txt --json -o verdicts.jsonl --resume

Exit status: 0 if every sample has an answer, be it \"no defectives\"; 1 if some sample has no
answer; 2 for bad input.")]
pub struct Args {
    /// A .gtm file, or any format that convert reads
    matrix: PathBuf,
    /// Files of one sample or many, folders of them, or - for standard input
    #[arg(required = true)]
    outcomes: Vec<PathBuf>,
    /// First check every block of a .gtm file against its checksum
    #[arg(long)]
    verify: bool,
    /// Print a CSV row for each sample
    #[arg(long)]
    csv: bool,
    /// Write the verdicts here instead of to standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// With --json and -o: keep each verdict as it comes, and go on where such a run stopped
    #[arg(long)]
    resume: bool,
    /// Score the answers against known defectives: a line of numbers or names for each sample
    #[arg(long, value_name = "FILE")]
    truth: Option<PathBuf>,
    #[command(flatten)]
    method: Method,
    #[command(flatten)]
    matrix_reading: MatrixArgs,
    #[command(flatten)]
    outcome_reading: OutcomeArgs,
}

impl Args {
    fn form(&self, terminal: &Terminal) -> Result<Form, Failure> {
        match (terminal.options.json, self.csv) {
            (true, true) => Err(Failure::usage(
                "--json and --csv both choose the output; give one",
            )),
            (true, _) => Ok(Form::Json),
            (_, true) => Ok(Form::Csv),
            _ => Ok(Form::Text),
        }
    }

    /// The file of `--resume`.
    fn journal(&self, form: Form) -> Result<Option<&Path>, Failure> {
        match self.output.as_deref() {
            _ if !self.resume => Ok(None),
            Some(path) if form == Form::Json && path.as_os_str() != "-" => Ok(Some(path)),
            _ => Err(Failure::usage(
                "--resume goes on with a file of JSON lines; add --json and -o FILE",
            )),
        }
    }

    fn inputs(&self) -> Result<Vec<Input>, Failure> {
        let read: Vec<_> = [&self.matrix]
            .into_iter()
            .chain(&self.truth)
            .chain(&self.method.priors)
            .cloned()
            .collect();
        check_apart(read.iter().chain(&self.outcomes), &self.output)?;
        let written = self
            .output
            .iter()
            .flat_map(|path| [path.clone(), Journal::companion(path)]);
        files::list(&self.outcomes, &read, &written.collect::<Vec<_>>())
    }

    fn truth(&self, matrix: &Matrix, terminal: &Terminal) -> Result<Option<Truth>, Failure> {
        let Some(path) = &self.truth else {
            return Ok(None);
        };
        let (sets, notes) = read_truth(path, matrix, terminal.options.one_based.into())?;
        notes.iter().for_each(|note| terminal.note(note));
        Ok(Some((path.clone(), sets)))
    }
}

pub fn run(args: Args, terminal: &Terminal) -> Result<Exit, Failure> {
    let form = args.form(terminal)?;
    let journal = args.journal(form)?;
    let inputs = args.inputs()?;
    // An output that exists is refused before the long work.
    let whole = Destination::open(args.output.as_deref().filter(|_| !args.resume), terminal)?;
    let first = inputs.first().filter(|input| input.problem.is_none());
    let (matrix, begun) = open_for_decode(
        &args.matrix,
        first.map(|input| input.path.as_path()),
        &args.matrix_reading,
        &args.outcome_reading,
        terminal,
    )?;
    if args.verify {
        let progress = crate::info::start_verifying(&matrix, terminal);
        terminal.with_bar("verifying", || matrix.verify(progress))?;
    }
    let (decoder, mut settings) = args.method.decoder(&matrix, terminal)?;
    let truth = args.truth(&matrix, terminal)?;
    let context = Context {
        matrix: &matrix,
        method: &args.method,
        base: terminal.options.one_based.into(),
        is_scored: truth.is_some(),
    };
    if args.resume {
        let paths = inputs.iter().map(|input| input.path.as_path());
        settings.extend([
            ("--one-based", terminal.options.one_based.to_string()),
            (
                "an option for reading the outcomes",
                resume::checksum_of(&args.outcome_reading),
            ),
            ("the input", resume::describe_inputs(paths, terminal)?),
        ]);
        settings.extend(
            truth
                .as_ref()
                .map(|(_, sets)| ("--truth", resume::checksum_of(sets))),
        );
    }

    let reader = args.outcome_reading.reader(&args.matrix_reading, terminal);
    let is_batch = inputs.len() > 1;
    let mut samples = samples(inputs, begun, &reader, &matrix, args.resume);
    let mut tally = Tally::new(truth);
    let output = match journal {
        None => Output::Whole(whole),
        Some(path) => {
            let keys = samples.by_ref().filter_map(|(label, _)| label.key);
            let kept = |record: &str| tally.add_kept(record, context.base);
            let journal = Journal::open(path, &matrix, &settings, keys, kept);
            // Inputs that Ctrl-C cut short do not differ.
            terminal.check()?;
            Output::Resumable(journal?)
        }
    };
    if tally.samples > 0 {
        terminal.note(format_args!(
            "samples done by an earlier run: {}",
            Count(tally.samples)
        ));
    }
    let mut report = Report::start(context, form, output, tally, is_batch, terminal)?;
    let decode = || {
        terminal.with_bar("decoding", || {
            decoder.decode_runs(samples, |run| report.add(run))
        })
    };
    let advice =
        ", whatever --time-limit says; a matrix made with --design tree --seed-only needs no scan";
    match context.is_walked() {
        true => decode(),
        false => announcing_a_long_scan(matrix.items(), advice, terminal, decode),
    }?;
    report.finish()
}

/// Every sample of `inputs`, read as it is asked for. `begun` are those of the first input, if that
/// has been opened already.
fn samples(
    inputs: Vec<Input>,
    mut begun: Option<Samples>,
    reader: &OutcomeReader,
    matrix: &Matrix,
    with_keys: bool,
) -> impl Iterator<Item = (Label, poolsift::Result<Outcomes>)> {
    let labelled =
        move |name: String, notes, is_interpreted, outcomes: poolsift::Result<Outcomes>| {
            let key = with_keys.then(|| SampleKey::new(&name, outcomes.as_ref().ok()));
            let counts = outcomes.as_ref().map(Outcomes::counts).unwrap_or_default();
            (
                Label {
                    name,
                    notes,
                    counts,
                    is_interpreted,
                    key,
                },
                outcomes,
            )
        };
    inputs.into_iter().flat_map(move |Input { path, problem }| {
        let read = problem
            .is_none()
            .then(|| begun.take().unwrap_or_else(|| reader.read(&path, matrix)));
        let read = read.into_iter().flatten();
        let read =
            read.map(move |it| labelled(it.name, it.notes, it.counts.is_some(), it.outcomes));
        read.chain(
            problem.map(|problem| {
                labelled(path.display().to_string(), Vec::new(), false, Err(problem))
            }),
        )
    })
}
