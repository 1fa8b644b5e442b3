//! `poolsift compare`.

use std::path::PathBuf;
use std::time::Duration;

use poolsift::display::{Count, Json, Seconds, csv_field};
use poolsift::{
    Algorithm, AlgorithmSummary, Comparer, CorpusRow, Layout, MatrixReader, Numbering,
    OutcomeReader, Status,
};

use crate::args::{bound, count, rate, seconds};
use crate::plan::columns;
use crate::terminal::{Destination, Exit, Failure, Terminal, check_apart};

const RATES: &str = "Noisy tests (for the posterior algorithm)";
const READING: &str = "Reading the files";

/// Score and time several algorithms on many instances, each with its own matrix
#[derive(clap::Args)]
#[command(after_help = "Examples:
  poolsift compare corpus.csv
  poolsift compare corpus.csv --algorithm exact,dd --time-limit 1 --csv -o rows.csv")]
pub struct Args {
    /// A table with the columns matrix, outcomes and, optionally, truth and d; its paths are
    /// relative to its own folder
    manifest: PathBuf,
    /// Any of exact, comp, dd, scomp, posterior and enumerate [default: exact,comp,dd,scomp; with a
    /// rate, posterior too]
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    algorithm: Vec<Algorithm>,
    /// The most defectives, where the manifest gives no d; inf for no bound [default: the matrix's]
    #[arg(short = 'd', value_name = "D", value_parser = bound)]
    max_defectives: Option<u64>,
    /// Allow up to this many wrong tests in a sample
    #[arg(long, value_name = "E", default_value_t = 0, value_parser = count::<u32>)]
    errors: u32,
    /// The time limit for each sample and algorithm; inf for no limit
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = seconds)]
    time_limit: Duration,
    /// Print a CSV row for each sample and algorithm, instead of the totals
    #[arg(long)]
    csv: bool,
    /// Write to this file instead of standard output; a .csv name implies --csv
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The probability that a test containing a defective is positive [default: 1]
    #[arg(long, value_name = "S", value_parser = rate, help_heading = RATES)]
    sensitivity: Option<f64>,
    /// The probability that a test containing none is negative [default: 1]
    #[arg(long, value_name = "T", value_parser = rate, help_heading = RATES)]
    specificity: Option<f64>,
    /// The probability that an item is defective [default: d/n, else estimated from each sample]
    #[arg(long, value_name = "P", value_parser = rate, help_heading = RATES)]
    prevalence: Option<f64>,
    /// tests-by-items, items-by-tests, test-lists, item-lists or pairs [default: detected]
    #[arg(long, value_name = "NAME", help_heading = READING)]
    layout: Option<Layout>,
    /// Whether numbers in lists or pairs count from 0, count from 1, or are names
    #[arg(long, value_name = "0|1|names", help_heading = READING)]
    numbering: Option<Numbering>,
    /// The variable that holds the matrix in a .mat or .npz file
    #[arg(long, value_name = "NAME", help_heading = READING)]
    variable: Option<String>,
    /// The sheet or variable that holds the outcomes in an .xlsx, .mat or .npz file
    #[arg(long, value_name = "SHEET", help_heading = READING)]
    outcome_sheet: Option<String>,
    /// Results are qPCR cycles: positive below X
    #[arg(long, value_name = "X", conflicts_with_all = ["positive_above", "positive_list"], help_heading = READING)]
    positive_below: Option<f64>,
    /// Results are counts: positive above X
    #[arg(long, value_name = "X", conflicts_with = "positive_list", allow_negative_numbers = true, help_heading = READING)]
    positive_above: Option<f64>,
    /// Outcome files list the positive tests, by name or number
    #[arg(long, help_heading = READING)]
    positive_list: bool,
}

impl Args {
    fn comparer(&self, terminal: &Terminal) -> Comparer {
        let matrices = MatrixReader::new()
            .layout(self.layout)
            .numbering(self.numbering)
            .variable(self.variable.as_deref());
        let outcomes = OutcomeReader::new()
            .sheet(self.outcome_sheet.as_deref())
            .positive_below(self.positive_below)
            .positive_above(self.positive_above)
            .positive_list(self.positive_list)
            .one_based(terminal.options.one_based);
        let comparer = Comparer::new()
            .algorithms(self.algorithm.iter().copied())
            .errors(self.errors)
            .sensitivity(self.sensitivity)
            .specificity(self.specificity)
            .prevalence(self.prevalence)
            .time_limit(self.time_limit)
            .kernel(terminal.options.kernel)
            .one_based(terminal.options.one_based)
            .readers(matrices, outcomes)
            .progress(&terminal.progress);
        match self.max_defectives {
            Some(d) => comparer.max_defectives((d < u64::MAX).then_some(d)),
            None => comparer,
        }
    }
}

pub fn run(args: Args, terminal: &Terminal) -> Result<Exit, Failure> {
    let json = terminal.options.json;
    if json && args.csv {
        return Err(Failure::usage(
            "--json and --csv both choose the output; give one",
        ));
    }
    check_apart([&args.manifest], &args.output)?;
    let mut out = Destination::open(args.output.as_deref(), terminal)?;
    let comparer = args.comparer(terminal);
    let mut report = terminal.with_bar("comparing", || comparer.run(&args.manifest))?;
    check_apart(&report.files, &args.output)?;
    report.notes.iter().for_each(|note| terminal.note(note));

    for error in report.rows.iter_mut().flat_map(|row| &mut row.error) {
        *error = poolsift::Spelling::Command.apply(error).into();
    }
    let errors = report.rows.iter();
    let errors = errors.filter_map(|row| Some((row.instance, row.error.as_ref()?)));
    let mut errors = Vec::from_iter(errors);
    errors.dedup();
    for (instance, error) in &errors {
        terminal.remark(format_args!("error: instance {instance}: {error}"));
    }
    if json {
        report.rows.iter().try_for_each(|row| out.line(Json(row)))?;
    } else if args.csv
        || args
            .output
            .iter()
            .any(|it| it.extension() == Some("csv".as_ref()))
    {
        out.start_csv();
        out.line(CSV_HEADER)?;
        report.rows.iter().try_for_each(|row| out.line(csv(row)))?;
    } else {
        out.line(totals(&report.summaries))?;
    }
    out.commit()?;
    Ok(match errors.is_empty() {
        true => Exit::Success,
        false => Exit::BadInput,
    })
}

const CSV_HEADER: &str = "instance,matrix,outcomes,sample,algorithm,status,defectives,exact,\
                          false_positives,false_negatives,seconds,error";

fn csv(row: &CorpusRow) -> String {
    fn or_empty(value: Option<impl ToString>) -> String {
        value.map_or_else(String::new, |value| value.to_string())
    }
    let defectives = row.defectives.iter().flatten().map(u128::to_string);
    let cells = [
        row.instance.to_string(),
        csv_field(&row.matrix).into(),
        csv_field(&row.outcomes).into(),
        row.sample.to_string(),
        row.algorithm.to_string(),
        row.status.map_or("error", Status::name).into(),
        Vec::from_iter(defectives).join(" "),
        or_empty(row.exact),
        or_empty(row.false_positives),
        or_empty(row.false_negatives),
        or_empty(row.seconds),
        or_empty(row.error.as_deref().map(csv_field)),
    ];
    cells.join(",")
}

/// A row for each algorithm. The scores are left out if no instance has a truth, and the errors if
/// there are none.
fn totals(summaries: &[AlgorithmSummary]) -> String {
    let mut rows = vec![Vec::new(); summaries.len() + 1];
    let mut column = |heading: &str, cell: &dyn Fn(&AlgorithmSummary) -> String| {
        rows[0].push(heading.to_owned());
        for (row, summary) in rows[1..].iter_mut().zip(summaries) {
            row.push(cell(summary));
        }
    };
    let count = |count: u64| Count(count).to_string();
    let time = |time: Option<f64>| time.map_or("-".into(), |time| Seconds(time).to_string());
    column("algorithm", &|it| it.algorithm.to_string());
    column("samples", &|it| count(it.samples));
    if summaries.iter().any(|it| it.scored > 0) {
        column("exact sets", &|it| {
            format!("{} of {}", Count(it.exact), Count(it.scored))
        });
        column("false positives", &|it| count(it.false_positives));
        column("false negatives", &|it| count(it.false_negatives));
    }
    column("unanswered", &|it| count(it.unanswered));
    column("undecided", &|it| count(it.undecided));
    column("median", &|it| time(it.median_seconds));
    column("99% within", &|it| time(it.p99_seconds));
    if summaries.iter().any(|it| it.errors > 0) {
        column("errors", &|it| count(it.errors));
    }
    columns(&rows, 1)
}
