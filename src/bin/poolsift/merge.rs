//! `poolsift merge`.

use std::path::PathBuf;

use poolsift::display::csv_field;
use poolsift::{Matrix, Outcomes};
use serde_json::json;

use crate::input::{MatrixArgs, OutcomeArgs, open_for_decode};
use crate::terminal::{Destination, Exit, Failure, Terminal, check_apart};

/// Merge sketches (outcomes of one matrix) into the sketch of all their items
#[derive(clap::Args)]
#[command(after_help = "Examples:
  poolsift merge keys.gtm east.txt west.txt -o both.txt
  poolsift merge keys.gtm east.txt west.txt | poolsift decode keys.gtm -")]
pub struct Args {
    /// The matrix that all the sketches were made with
    matrix: PathBuf,
    /// Files of outcomes, as encode writes them; every sample in each file is merged; - for
    /// standard input
    #[arg(required = true)]
    sketches: Vec<PathBuf>,
    /// Write to this file instead of standard output; with --force it may be one of the sketches
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    matrix_reading: MatrixArgs,
    #[command(flatten)]
    outcome_reading: OutcomeArgs,
}

pub fn run(args: Args, terminal: &Terminal) -> Result<Exit, Failure> {
    let inputs = args.sketches.iter().chain([&args.matrix]);
    if inputs.filter(|path| path.as_os_str() == "-").count() > 1 {
        return Err(Failure::usage(
            "standard input can be read only once; give - once, and files for the rest",
        ));
    }
    check_apart([&args.matrix], &args.output)?;
    let mut out = Destination::open(args.output.as_deref(), terminal)?;
    let reader = args.outcome_reading.reader(&args.matrix_reading, terminal);
    let (matrix, mut first_samples) = open_for_decode(
        &args.matrix,
        args.sketches.first().map(PathBuf::as_path),
        &args.matrix_reading,
        &reader,
        terminal,
    )?;

    if matrix.tests() == 1 || matrix.items() == 1 {
        return Err(Failure::usage(format!(
            "{}: expected a matrix, found what looks like a sketch; give the matrix first, and then the sketches",
            args.matrix.display()
        )));
    }
    let (mut merged, mut count) = (matrix.encode(&[])?, 0_u64);
    for path in &args.sketches {
        let samples = first_samples.take();
        for sample in samples.unwrap_or_else(|| reader.read(path, &matrix)) {
            terminal.check()?;
            sample.notes.iter().for_each(|note| terminal.note(note));
            merged = merged.or(&sample.outcomes?)?;
            count += 1;
        }
    }
    if count == 1 {
        terminal.note("there is only one sketch to merge; the first argument is the matrix");
    }
    match terminal.options.json && !out.is_file() {
        true => out.line(json!({"sketches": count, "outcomes": merged.to_string()}))?,
        false => write(&merged, &matrix, &mut out)?,
    }
    out.commit()?;
    Ok(Exit::Success)
}

/// Writes one line of `0` and `1`. If the tests have names it writes a table instead, since
/// `decode` would otherwise have to be told the order of the results.
fn write(sketch: &Outcomes, matrix: &Matrix, out: &mut Destination) -> Result<(), Failure> {
    if matrix.test_name(0).is_none() {
        return out.line(sketch);
    }
    out.start_csv();
    out.line("test,result")?;
    for (test, result) in sketch.to_string().chars().enumerate() {
        let name = matrix.test_name(test).unwrap_or_default();
        out.line(format_args!("{},{result}", csv_field(&name)))?;
    }
    Ok(())
}
