//! `poolsift generate`.

use std::path::PathBuf;

use clap::ArgGroup;
use poolsift::display::{Bytes, Count, Printable};
use poolsift::{AtomicFile, Design, Grid, Matrix, MatrixWriter, Plan, Plate, read_plate_grid};
use serde::Serialize;

use crate::args::count;
use crate::plan::{failure, remarks};
use crate::requirements::{Choice, Requirements, choice};
use crate::terminal::{Exit, Failure, Terminal, check_apart};

/// The options that choose or size a design, which a grid does not have.
const NOT_FOR_GRIDS: [&str; 14] = [
    "items",
    "names",
    "prevalence",
    "delta",
    "max_pool_size",
    "max_pools_per_item",
    "sensitivity",
    "specificity",
    "errors",
    "tests",
    "design",
    "plate",
    "seed",
    "seed_only",
];

/// Make a matrix from a design and a seed, or from the description of a grid
#[derive(clap::Args)]
#[command(
    group = ArgGroup::new("grid").conflicts_with_all(NOT_FOR_GRIDS),
    mut_group("defectives", |group| group.required(false)),
    mut_arg("items", |arg| arg.required_unless_present("grid")),
    mut_arg("max_defectives", |arg| arg.required_unless_present_any(["prevalence", "grid"])),
    after_help = "Examples:
  poolsift generate -n 1e6 -d 10 -o matrix.gtm
  poolsift generate -n 2^64 -d 10 --seed-only -o keys.gtm
  poolsift generate --names samples.txt -d 4 --max-pool-size 48 -o lab.gtm
  poolsift generate --axis PR01:PR08 --axis A:H --axis 1:12 -o grid.gtm
  poolsift generate --plate-grid plates.csv --wells 384 -o grid.gtm"
)]
pub struct Args {
    #[command(flatten)]
    wanted: Requirements,
    /// best, or any design that plan takes [default: constant-weight; tree above 2^48 items; best
    /// with --names, a limit on pools, a rate or --delta 0]
    #[arg(long, value_name = "NAME", value_parser = choice)]
    design: Option<Choice>,
    /// Name the tests after the wells of plates of this size [default: 96 with --names, or for
    /// binary, reed-solomon and balanced]
    #[arg(long, value_name = "96|384", conflicts_with = "seed_only")]
    plate: Option<Plate>,
    /// The random seed; the same seed always gives the same matrix
    #[arg(long, value_name = "S", default_value_t = 0, value_parser = count::<u64>)]
    seed: u64,
    /// Write only the 128-byte header; the entries are computed when they are needed
    #[arg(long, conflicts_with = "names")]
    seed_only: bool,
    /// Make a grid, with each item in one pool of each axis. Give this once for each axis: a range
    /// such as PR01:PR08, A:H or 1:12, or a comma list. A grid needs no -n or -d
    #[arg(long, value_name = "POOLS", group = "grid")]
    axis: Vec<String>,
    /// Make a grid of wells from a table of plate names, whose row and column headings are pools
    #[arg(long, value_name = "FILE", group = "grid")]
    plate_grid: Option<PathBuf>,
    /// The wells on each plate of --plate-grid [default: 96]
    #[arg(long, value_name = "96|384", conflicts_with_all = NOT_FOR_GRIDS, conflicts_with = "axis")]
    wells: Option<usize>,
    /// The file to write
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
}

/// What `--json` prints. A grid has no design, seed or plan.
#[derive(Serialize)]
struct Generated<'a> {
    file: &'a str,
    items: u128,
    tests: usize,
    d: Option<u64>,
    design: Option<Design>,
    seed: Option<u64>,
    seed_only: bool,
    bytes: u64,
    plan: Option<&'a Plan>,
}

pub fn run(args: Args, terminal: &Terminal) -> Result<Exit, Failure> {
    let inputs = args.wanted.names.iter().chain(&args.plate_grid);
    check_apart(inputs, [&args.output])?;
    let (matrix, plan, origin) = match grid(&args, terminal)? {
        Some(grid) => {
            let sizes = Vec::from_iter(grid.axes().iter().map(|it| Count(it.len()).to_string()));
            let origin = format!("a grid of {} pools", sizes.join(" x "));
            (grid.matrix()?, None, origin)
        }
        None => {
            let (matrix, plan) = planned(&args, terminal)?;
            let origin = format!("{}, seed {}", plan.design, args.seed);
            (matrix, Some(plan), origin)
        }
    };
    let writer = MatrixWriter::new()
        .bom(terminal.options.bom)
        .overwrite(terminal.options.force)
        .seed_only(args.seed_only)
        .kernel(terminal.options.kernel)
        .progress(&terminal.progress);
    terminal.with_bar("generating", || writer.write(&matrix, &args.output))?;
    (remarks(&Vec::from_iter(&plan)).iter()).for_each(|remark| terminal.note(remark));

    matrix
        .slow_scan_warning()
        .inspect(|note| terminal.note(note));
    let written = std::fs::metadata(&args.output).ok();
    // The matrix may be going to our own standard output, where nothing else may follow it.
    let Some(written) = written.filter(|_| !AtomicFile::writes_through(&args.output)) else {
        return Ok(Exit::Success);
    };
    let file = args.output.display().to_string();
    if terminal.options.json {
        terminal.print_json(&Generated {
            file: &file,
            items: matrix.item_count(),
            tests: matrix.tests(),
            d: matrix.max_defectives(),
            design: matrix.design(),
            seed: matrix.seed(),
            seed_only: args.seed_only,
            bytes: written.len(),
            plan: plan.as_ref(),
        })?;
        return Ok(Exit::Success);
    }
    terminal.print(format_args!(
        "{}: {} tests for {} items, {}{origin}, {}",
        Printable(&file),
        Count(matrix.tests()),
        Count(matrix.item_count()),
        (matrix.max_defectives()).map_or(String::new(), |d| format!("d = {d}, ")),
        Bytes(written.len())
    ))?;
    if let Some(plan) = plan.filter(|plan| Design::BUILT.contains(&plan.design)) {
        terminal.print(format_args!(
            "largest pool {}, pools per item {}, {}",
            Count(plan.largest_pool.unwrap_or_default()),
            plan.most_pools_per_item,
            match failure(&plan) {
                bound if bound == "none" => "no bound on failure".into(),
                bound => format!("failure bound {bound}"),
            }
        ))?;
    }
    Ok(Exit::Success)
}

/// The grid that the options describe, if they describe one.
fn grid(args: &Args, terminal: &Terminal) -> Result<Option<Grid>, Failure> {
    let mut grid = Grid::new();
    if let Some(path) = &args.plate_grid {
        let notes;
        (grid, notes) = read_plate_grid(path, args.wells.unwrap_or(96))?;
        notes.iter().for_each(|note| terminal.note(note));
    }
    for axis in &args.axis {
        grid = grid.axis(Grid::parse_axis(axis)?);
    }
    let grid = grid.max_defectives(args.wanted.max_defectives);
    Ok((!grid.axes().is_empty()).then_some(grid))
}

fn planned(args: &Args, terminal: &Terminal) -> Result<(Matrix, Plan), Failure> {
    let planning = args.wanted.read(terminal)?;
    let plan = planning.plan(args.design.unwrap_or(planning.usual()), terminal)?;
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
    Ok((matrix, plan))
}
