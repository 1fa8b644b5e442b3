//! `poolsift decode`.

mod method;

use std::path::PathBuf;

use poolsift::display::Count;
use poolsift::{Batch, BatchSummary, Event, Field, Format, Inputs, Journal, Spelling};

use self::method::{Method, checksum_of};
use crate::input::{MatrixArgs, OutcomeArgs, open_for_decode};
use crate::terminal::{Destination, Exit, Failure, Terminal, announcing_a_long_scan, check_apart};

const TABLES: &str = "Tables of samples";
const SECOND_ROUND: &str = "The second round";

/// Find the defectives from a matrix and outcomes
#[derive(clap::Args)]
#[command(after_help = "Examples:
  poolsift decode matrix.gtm outcomes.txt
  poolsift decode design.csv plates/ -d 2 --errors 1 --positive-below 38 --csv
  poolsift decode design.csv plate.csv --sensitivity 95% --specificity 99% --prevalence 1%
  poolsift decode matrix.gtm batch.txt --truth truth.txt --json -o verdicts.jsonl --resume
  poolsift decode grid.gtm reads.csv --counts --exclusive --keep gene --by-item wells.csv --csv

Exit status: 0 if every sample has an answer, even \"no defectives\"; 1 if some sample has no answer; 2 for bad input.")]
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
    /// With --json and -o: save each verdict at once, and continue an earlier run that was stopped
    #[arg(long)]
    resume: bool,
    /// Score the answers against known defectives: a line of numbers or names for each sample
    #[arg(long, value_name = "FILE")]
    truth: Option<PathBuf>,
    /// With --csv or --json: write only these fields, such as sample,status,defectives
    #[arg(long, value_name = "FIELD,...", value_delimiter = ',', help_heading = TABLES)]
    fields: Vec<Field>,
    /// Copy these columns of the input into each record
    #[arg(long, value_name = "COLUMN,...", value_delimiter = ',', help_heading = TABLES)]
    keep: Vec<String>,
    /// Also write the answers sorted by item, as CSV
    #[arg(long, value_name = "FILE", help_heading = TABLES)]
    by_item: Option<PathBuf>,
    /// The results are counts of reads: learn their noise, and give probabilities and abundances
    #[arg(long, help_heading = TABLES)]
    counts: bool,
    /// With --counts: each item belongs to about one sample, as when each well contains one clone
    #[arg(long, help_heading = TABLES)]
    exclusive: bool,
    /// Write the items to retest as CSV, with an empty column for their results
    #[arg(long, value_name = "FILE", help_heading = SECOND_ROUND)]
    retest_template: Option<PathBuf>,
    /// Add the results of retests: rows of item,result or sample,item,result; may be repeated
    #[arg(long, value_name = "FILE", help_heading = SECOND_ROUND)]
    retests: Vec<PathBuf>,
    #[command(flatten)]
    method: Method,
    #[command(flatten)]
    matrix_reading: MatrixArgs,
    #[command(flatten)]
    outcome_reading: OutcomeArgs,
    /// The results are in these cells of the sheet or the text, such as B3:M10
    #[arg(long, value_name = "RANGE")]
    cells: Option<String>,
}

impl Args {
    fn format(&self, terminal: &Terminal) -> Result<Format, Failure> {
        let is_file = self
            .output
            .as_ref()
            .is_some_and(|path| path.as_os_str() != "-");
        match (terminal.options.json, self.csv) {
            (true, true) => Err(Failure::usage(
                "--json and --csv both choose the output; give one",
            )),
            (json, _) if self.resume && !(json && is_file) => Err(Failure::usage(
                "--resume continues a file of JSON lines; add --json and -o FILE",
            )),
            (true, _) => Ok(Format::Json),
            (_, true) => Ok(Format::Csv),
            _ => Ok(Format::Text),
        }
    }

    fn inputs(&self) -> Result<Inputs, Failure> {
        let others = [&self.matrix]
            .into_iter()
            .chain(&self.truth)
            .chain(&self.method.priors)
            .chain(&self.retests);
        let read = others.clone().chain(&self.outcomes);
        if read.clone().filter(|path| path.as_os_str() == "-").count() > 1 {
            return Err(Failure::usage(
                "standard input can be read only once; give - for one input at most",
            ));
        }
        let written = [&self.output, &self.by_item, &self.retest_template]
            .into_iter()
            .flatten();
        check_apart(read, written.clone())?;
        if let Some(path) = written
            .clone()
            .find(|it| it.extension().is_some_and(|it| it == "xlsx"))
        {
            return Err(Failure::usage(format!(
                "{}: decode writes text, not workbooks; name the file .csv, and add --bom for Excel",
                path.display()
            )));
        }
        let journal = self.output.as_deref().map(Journal::companion);
        Ok(Inputs::list(
            &self.outcomes,
            &Vec::from_iter(others.chain(written).cloned().chain(journal)),
        ))
    }
}

pub fn run(args: Args, terminal: &Terminal) -> Result<Exit, Failure> {
    let (format, inputs) = (args.format(terminal)?, args.inputs()?);
    // An output that exists is refused before the long work.
    let mut out = Destination::open(args.output.as_deref().filter(|_| !args.resume), terminal)?;
    let open = |path: &Option<PathBuf>| {
        path.as_ref()
            .map(|path| Destination::open(Some(path), terminal))
            .transpose()
    };
    let (by_item, template) = (open(&args.by_item)?, open(&args.retest_template)?);

    // These files need every sample, even if nobody reads the records.
    out.ignores_closed_pipe = by_item.is_some() || template.is_some();
    let reader = args.outcome_reading.reader(&args.matrix_reading, terminal);
    let reader = reader
        .keep(&args.keep)
        .counts(args.counts)
        .cells(args.cells.as_deref());
    let (matrix, opened) = open_for_decode(
        &args.matrix,
        inputs.first(),
        &args.matrix_reading,
        &reader,
        terminal,
    )?;
    if args.verify {
        let progress = crate::info::start_verifying(&matrix, terminal);
        terminal.with_bar("verifying", || matrix.verify(progress))?;
    }
    let (decoder, mut settings) = args.method.decoder(&matrix, terminal)?;
    settings.push((
        "an option for reading the outcomes",
        checksum_of(&args.outcome_reading),
    ));
    settings.extend(args.cells.clone().map(|cells| ("--cells", cells)));
    let batch = Batch::new(decoder, reader)
        .format(format)
        .fields(args.fields)
        .wrong_tests(args.method.errors.is_some())
        .truth(args.truth)
        .retests(args.retests)
        .exclusive(args.exclusive)
        .by_item(by_item.is_some())
        .retest_template(template.is_some())
        .spelling(Spelling::Command)
        .repeat_error(out.is_file());

    let report = |event: Event<'_>| match event {
        Event::Note(note) => terminal.note(note),
        Event::Error(error) => terminal.remark(format_args!("error: {error}")),
        Event::Done(samples) => terminal.relabel(format!("decoding, {} done", Count(samples))),
        _ => {}
    };
    if format == Format::Csv {
        out.start_csv();
    }
    let inputs = inputs.first_opened(opened);
    let decode = || match args.output.as_deref().filter(|_| args.resume) {
        Some(journal) => batch.resume(inputs, journal, &settings, report),
        None => batch.run(inputs, &mut out, report),
    };
    let scanned = if matrix.is_scanned() {
        matrix.items()
    } else {
        0
    };
    let advice =
        ", whatever --time-limit says; a matrix made with --design tree --seed-only needs no scan";
    let summary = announcing_a_long_scan(scanned, advice, terminal, || {
        terminal.with_bar("decoding", decode)
    })?;

    let is_text = format == Format::Text;
    let is_shown = is_text && !out.is_file();
    summary
        .lines()
        .iter()
        .filter(|_| is_text)
        .try_for_each(|line| out.line(line))?;
    out.flush()?;
    let mut outputs = vec![out];
    if let Some(mut out) = by_item {
        out.start_csv();
        summary.write_by_item(&matrix, &mut out)?;
        outputs.push(out);
    }
    if let Some(mut out) = template {
        out.start_csv();
        summary.write_retest_template(&mut out)?;
        outputs.push(out);
    }
    Destination::commit_all(outputs, terminal)?;
    summary
        .lines()
        .iter()
        .filter(|_| !is_shown && !terminal.options.quiet)
        .for_each(|line| terminal.remark(line));
    Ok(exit(&summary))
}

fn exit(summary: &BatchSummary) -> Exit {
    match (summary.unreadable(), summary.unanswered) {
        (0, 0) => Exit::Success,
        (0, _) => Exit::Unanswered,
        _ => Exit::BadInput,
    }
}
