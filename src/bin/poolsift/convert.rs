//! `poolsift convert`.

use std::path::PathBuf;

use poolsift::display::{Count, Printable};
use poolsift::{AtomicFile, Layout, MatrixWriter};
use serde_json::json;

use crate::input::MatrixArgs;
use crate::terminal::{Exit, Failure, Terminal};

/// Write a matrix in another format
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  poolsift convert design.xlsx design.gtm            store a matrix for fast decoding
  poolsift convert design.gtm pools.txt --one-based  list each test's items, to pipette from
  poolsift convert design.gtm design.csv --to items-by-tests")]
pub struct Args {
    /// A matrix: .gtm, text, JSON, Matrix Market, .npy, .npz, .mat or .xlsx; - for standard input
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// The file to write. Its extension sets the format: .gtm, .csv, .tsv, .npy, .mtx, or .txt for
    /// each test's items
    #[arg(value_name = "OUT")]
    output: PathBuf,
    /// The layout of the output: tests-by-items, items-by-tests, test-lists, item-lists or pairs
    #[arg(long, value_name = "NAME")]
    to: Option<Layout>,
    #[command(flatten)]
    matrix: MatrixArgs,
}

pub fn run(mut args: Args, terminal: &Terminal) -> Result<Exit, Failure> {
    if args.output.as_os_str() == "-" {
        return Err(Failure::usage(
            "the output's name sets its format, so it cannot be -; for text on standard output, give /dev/stdout and --to",
        ));
    }
    // A .gtm file has one layout, so the option can only mean the output.
    if args.to.is_none()
        && args
            .input
            .extension()
            .is_some_and(|extension| extension == "gtm")
    {
        args.to = args.matrix.layout.take();
    }
    let options = &terminal.options;
    let writer = MatrixWriter::new()
        .bom(terminal.options.bom)
        .overwrite(options.force)
        .layout(args.to)
        .one_based(options.one_based)
        .kernel(options.kernel)
        .progress(&terminal.progress);
    let (format, keeps_names) = writer.describe(&args.output)?;
    let is_device = AtomicFile::writes_through(&args.output);
    // The writer would refuse too, but only after a long read.
    if args.output.is_file() && !is_device && !options.force {
        return Err(Failure::usage(format!(
            "{}: the file exists already; add --force to replace it, or choose another name",
            args.output.display()
        )));
    }
    let matrix = args.matrix.open(&args.input, terminal)?;
    terminal.with_bar("writing", || writer.write(&matrix, &args.output))?;

    if !keeps_names && (matrix.item_name(0).is_some() || matrix.test_name(0).is_some()) {
        terminal.note("this format has no place for names; .gtm, .csv and .txt keep them");
    }
    let (path, tests, items) = (
        args.output.to_string_lossy(),
        matrix.tests(),
        matrix.items(),
    );
    if is_device {
        // It may be standard output, which then must contain the matrix and nothing else.
    } else if options.json {
        terminal.print(json!({"file": path, "format": format, "tests": tests, "items": items}))?;
    } else {
        terminal.print(format!(
            "wrote {}: {} tests, {} items ({format})",
            Printable(&path),
            Count(tests as u64),
            Count(items)
        ))?;
    }
    Ok(Exit::Success)
}
