//! `poolsift generate`.

use std::path::PathBuf;

use poolsift::display::{Bytes, Count, Printable};
use poolsift::{Design, MatrixWriter, Planner};
use serde_json::json;

use crate::args::count;
use crate::terminal::{Exit, Failure, Terminal};

/// Make a matrix from a design and a seed
#[derive(clap::Args)]
#[command(after_help = "Examples:
  poolsift generate -n 1e6 -d 10 -o matrix.gtm
  poolsift generate -n 1e10 -d 10 --seed-only -o huge.gtm")]
pub struct Args {
    /// Items
    #[arg(short = 'n', value_name = "N", value_parser = count::<u128>)]
    items: u128,
    /// The most defectives
    #[arg(short = 'd', value_name = "D", value_parser = count::<u64>)]
    max_defectives: u64,
    /// The chance of failure to accept
    #[arg(long, default_value_t = 0.01)]
    delta: f64,
    /// constant-weight, bernoulli, semi-disjunct, disjunct, separable, rrsd or tree [default:
    /// constant-weight; tree above 2^48 items]
    #[arg(long, value_name = "NAME")]
    design: Option<Design>,
    /// Use this many tests instead of the planned number
    #[arg(long, value_name = "M", value_parser = count::<usize>)]
    tests: Option<usize>,
    /// Plan for up to this many wrong tests
    #[arg(long, value_name = "E", default_value_t = 0, value_parser = count::<u32>)]
    errors: u32,
    /// The same seed always gives the same matrix
    #[arg(long, value_name = "S", default_value_t = 0, value_parser = count::<u64>)]
    seed: u64,
    /// Write the 128-byte header alone; entries are computed when needed
    #[arg(long)]
    seed_only: bool,
    /// The file to write
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
}

pub fn run(args: Args, terminal: &Terminal) -> Result<Exit, Failure> {
    let planner = Planner::wide(args.items, args.max_defectives)
        .delta(args.delta)
        .errors(args.errors)
        .tests(args.tests);
    let plan = planner.plan(args.design.unwrap_or(Design::default_for(args.items)))?;
    let matrix = plan.matrix(args.seed)?;
    let writer = MatrixWriter::new()
        .overwrite(terminal.options.force)
        .seed_only(args.seed_only)
        .kernel(terminal.options.kernel)
        .progress(&terminal.progress);
    terminal.with_bar("generating", || writer.write(&matrix, &args.output))?;
    let remarks = crate::plan::remarks(std::slice::from_ref(&plan), args.delta);
    remarks.lines().for_each(|remark| terminal.note(remark));

    let written = std::fs::metadata(&args.output)
        .ok()
        .filter(|file| file.is_file());
    // With the matrix going to a pipe, perhaps our own output, nothing else may follow it.
    let Some(bytes) = written.map(|file| file.len()) else {
        return Ok(Exit::Success);
    };
    let file = args.output.display().to_string();
    if terminal.options.json {
        terminal.print(json!({
            "file": file,
            "items": matrix.items(),
            "tests": plan.tests,
            "d": args.max_defectives,
            "design": plan.design.name(),
            "seed": args.seed,
            "seed_only": args.seed_only,
            "bytes": bytes,
        }))?;
    } else {
        terminal.print(format_args!(
            "{}: {} tests for {} items, d = {}, {}, seed {}, {}",
            Printable(&file),
            Count(plan.tests as u64),
            Count(args.items),
            args.max_defectives,
            plan.design,
            args.seed,
            Bytes(bytes)
        ))?;
    }
    Ok(Exit::Success)
}
