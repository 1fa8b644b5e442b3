//! `poolsift generate`.

use std::path::PathBuf;

use poolsift::display::{Bytes, Count, Printable};
use poolsift::{AtomicFile, Design, MatrixWriter, Plan, Plate};
use serde::Serialize;

use crate::args::count;
use crate::goal::{Choice, Goal};
use crate::plan::{failure, remarks};
use crate::terminal::{Exit, Failure, Terminal, check_apart};

/// Make a matrix from a design and a seed
#[derive(clap::Args)]
#[command(after_help = "Examples:
  poolsift generate -n 1e6 -d 10 -o matrix.gtm
  poolsift generate -n 2^64 -d 10 --seed-only -o keys.gtm
  poolsift generate --names samples.txt -d 4 --max-pool-size 48 -o lab.gtm")]
pub struct Args {
    #[command(flatten)]
    goal: Goal,
    /// best, or any design that plan takes [default: constant-weight; tree above 2^48 items; best
    /// with names, a limit, a rate or --delta 0]
    #[arg(long, value_name = "NAME")]
    design: Option<Choice>,
    /// Name the tests by the wells of such plates [default: 96 with names or a built design]
    #[arg(long, value_name = "96|384", conflicts_with = "seed_only")]
    plate: Option<Plate>,
    /// The same seed always gives the same matrix
    #[arg(long, value_name = "S", default_value_t = 0, value_parser = count::<u64>)]
    seed: u64,
    /// Write the 128-byte header alone; entries are computed when needed
    #[arg(long, conflicts_with = "names")]
    seed_only: bool,
    /// The file to write
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
}

/// What `--json` prints.
#[derive(Serialize)]
struct Generated<'a> {
    file: &'a str,
    items: u128,
    tests: usize,
    d: u64,
    design: Design,
    seed: u64,
    seed_only: bool,
    bytes: u64,
    plan: &'a Plan,
}

pub fn run(args: Args, terminal: &Terminal) -> Result<Exit, Failure> {
    check_apart(&args.goal.names, [&args.output])?;
    let planning = args.goal.read(terminal)?;
    let choice = args.design.unwrap_or(planning.usual());
    let plan = planning.plan(choice)?;
    let is_built = Design::BUILT.contains(&plan.design);
    if is_built && args.seed_only {
        return Err(Failure::usage(format!(
            "a {} matrix is always stored whole; leave out --seed-only, or use --design constant-weight",
            plan.design
        )));
    }
    let mut matrix = plan.matrix(args.seed)?;
    if is_built || planning.names.is_some() || args.plate.is_some() {
        matrix = (args.plate.unwrap_or_default()).label(matrix, planning.names)?;
    }
    let writer = MatrixWriter::new()
        .overwrite(terminal.options.force)
        .seed_only(args.seed_only)
        .kernel(terminal.options.kernel)
        .progress(&terminal.progress);
    terminal.with_bar("generating", || writer.write(&matrix, &args.output))?;
    (remarks(&[&plan]).iter()).for_each(|remark| terminal.note(remark));

    let written = std::fs::metadata(&args.output).ok();
    // With the matrix going to a pipe, perhaps our own output, nothing else may follow it.
    let Some(written) = written.filter(|_| !AtomicFile::writes_through(&args.output)) else {
        return Ok(Exit::Success);
    };
    let file = args.output.display().to_string();
    if terminal.options.json {
        terminal.print_json(&Generated {
            file: &file,
            items: plan.items,
            tests: plan.tests,
            d: plan.max_defectives,
            design: plan.design,
            seed: args.seed,
            seed_only: args.seed_only,
            bytes: written.len(),
            plan: &plan,
        })?;
        return Ok(Exit::Success);
    }
    terminal.print(format_args!(
        "{}: {} tests for {} items, d = {}, {}, seed {}, {}",
        Printable(&file),
        Count(plan.tests),
        Count(plan.items),
        plan.max_defectives,
        plan.design,
        args.seed,
        Bytes(written.len())
    ))?;
    if let Some(largest) = plan.largest_pool.filter(|_| is_built) {
        terminal.print(format_args!(
            "largest pool {}, pools an item {}, {}",
            Count(largest),
            plan.most_pools_per_item,
            match failure(&plan) {
                bound if bound == "none" => "no bound on failure".into(),
                bound => format!("failure bound {bound}"),
            }
        ))?;
    }
    Ok(Exit::Success)
}
