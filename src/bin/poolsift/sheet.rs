//! `poolsift sheet`.

use std::path::PathBuf;

use poolsift::display::Printable;
use poolsift::{AtomicFile, Plate, Robot, SheetTable, SheetWriter};

use crate::input::MatrixArgs;
use crate::plan::counted;
use crate::terminal::{Exit, Failure, Terminal, check_apart};

/// Write pipetting instructions: a picklist, a workbook, a page to print, a form for the results
#[derive(clap::Args)]
#[command(after_help = "Examples:
  poolsift sheet matrix.gtm -o picklist.csv -o bench.html --results-template results.csv
  poolsift sheet matrix.gtm --plate 384 --volume 2.5 -o bench.xlsx
  poolsift sheet matrix.gtm --robot echo --plate 384 --volume 0.5 -o echo.csv")]
pub struct Args {
    /// A .gtm file, or any format that convert reads
    matrix: PathBuf,
    /// A .csv table, an .xlsx workbook, an .html page or a Tecan .gwl worklist; - writes CSV to
    /// standard output; may be repeated
    #[arg(
        short,
        long,
        value_name = "FILE",
        required_unless_present = "results_template"
    )]
    output: Vec<PathBuf>,
    /// A .csv or .xlsx file with a row for each pool, which decode reads once it is filled in
    #[arg(long, value_name = "FILE")]
    results_template: Option<PathBuf>,
    /// The number of wells on a plate [default: 96, unless the matrix names wells beyond that]
    #[arg(long, value_name = "96|384")]
    plate: Option<Plate>,
    /// Fill plates A1, B1, C1 instead of A1, A2, A3
    #[arg(long)]
    by_column: bool,
    /// The volume of one transfer in microlitres, whatever unit the robot uses
    #[arg(
        long,
        value_name = "UL",
        default_value_t = 5.0,
        allow_negative_numbers = true,
        value_parser = microlitres
    )]
    volume: f64,
    /// Which table to write to a .csv output
    #[arg(
        long,
        value_name = "picklist|samples|pools",
        default_value = "picklist"
    )]
    table: SheetTable,
    /// Write the picklist with this robot's headings, unit and well numbers
    #[arg(long, value_name = "echo|opentrons|tecan")]
    robot: Option<Robot>,
    /// The Opentrons load name of all plates, or of the sample plates and the pool plates [default:
    /// Corning's flat-bottomed plate]
    #[arg(long, value_name = "NAME[,NAME]")]
    labware: Option<String>,
    #[command(flatten)]
    reading: MatrixArgs,
}

/// The writer checks the range.
fn microlitres(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .map_err(|_| "expected microlitres as a bare number, such as 5 or 2.5")
}

pub fn run(args: Args, terminal: &Terminal) -> Result<Exit, Failure> {
    let files = Vec::from_iter(args.output.iter().chain(&args.results_template));
    check_apart([&args.matrix], files.iter().copied())?;
    let matrix = args.reading.open(&args.matrix, terminal)?;
    let mut writer = SheetWriter::new()
        .plate(args.plate)
        .by_column(args.by_column)
        .volume(args.volume)
        .table(args.table)
        .robot(args.robot)
        .bom(terminal.options.bom)
        .one_based(terminal.options.one_based)
        .overwrite(terminal.options.force)
        .progress(&terminal.progress);
    if let Some(names) = &args.labware {
        let (samples, pools) = names.split_once(',').unwrap_or((names, names));
        writer = writer.labware(samples, pools);
    }
    let writer = args.output.iter().fold(writer, SheetWriter::output);
    let writer = (args.results_template.iter()).fold(writer, SheetWriter::results_template);
    let sheet = terminal.with_bar("writing", || writer.write(&matrix))?;
    sheet.notes.iter().for_each(|note| terminal.note(note));

    // A sheet that went to a stream may be on standard output, so nothing else may be printed
    // there.
    if files.iter().any(|file| AtomicFile::writes_through(file)) {
        return Ok(Exit::Success);
    }
    if terminal.options.json {
        return terminal.print_json(&sheet).map(|()| Exit::Success);
    }
    let files: Vec<_> = files.iter().map(|file| file.to_string_lossy()).collect();
    terminal.print(format_args!(
        "wrote {}\n{} on {}, {} on {} of {} wells\n{} of {} µL; a sample gives up to {} µL, a pool takes up to {} µL",
        Printable(&files.join(", ")),
        counted(sheet.samples as u64, "sample"),
        counted(sheet.sample_plates as u64, "plate"),
        counted(sheet.pools as u64, "pool"),
        counted(sheet.pool_plates as u64, "plate"),
        sheet.plate,
        counted(sheet.transfers as u64, "transfer"),
        sheet.volume,
        sheet.sample_volume,
        sheet.pool_volume,
    ))?;
    Ok(Exit::Success)
}
