//! `poolsift bench`.

mod cold;
mod parts;

use std::path::PathBuf;
use std::time::Instant;

use clap::ValueEnum;
use poolsift::internals::{Bytes, Count, Seconds, fresh_seed, io_error};
use poolsift::{Design, Matrix, MatrixWriter, Planner};
use serde_json::{Value, json};

use self::parts::Bench;
use crate::args::count;
use crate::terminal::{Exit, Failure, Terminal};

/// Make a matrix, plant defectives, find them, and report the speed
#[derive(clap::Args)]
#[command(after_help = "Examples:
  poolsift bench
  poolsift bench -n 1e10 --seed-only --json

Exit status: 1 if a verdict contradicts what was planted.")]
pub struct Args {
    /// Items
    #[arg(short = 'n', value_name = "N", default_value = "2^25", value_parser = count::<u64>)]
    items: u64,
    /// Defectives
    #[arg(short = 'd', value_name = "D", default_value_t = 10, value_parser = count::<u64>)]
    defectives: u64,
    /// constant-weight, bernoulli, semi-disjunct, disjunct, separable or rrsd
    #[arg(long, value_name = "NAME", default_value_t)]
    design: Design,
    /// Use this many tests instead of the planned number
    #[arg(long, value_name = "M", value_parser = count::<usize>)]
    tests: Option<usize>,
    /// Make this many tests of each sample wrong, and allow for them
    #[arg(long, value_name = "E", default_value_t = 0, value_parser = count::<u32>)]
    errors: u32,
    /// What to measure [default: all]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    parts: Vec<Part>,
    /// Store no matrix: the same as --parts seed-only
    #[arg(long, conflicts_with = "parts")]
    seed_only: bool,
    /// Samples to time one by one; the median counts [default: as fit in a second, 3 to 25]
    #[arg(long, value_name = "R", value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    runs: Option<u32>,
    /// Samples in the batch
    #[arg(long, value_name = "B", default_value_t = 1024, value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    samples: u32,
    /// The seed of the matrix and the defectives [default: a fresh one]
    #[arg(long, value_name = "S", value_parser = count::<u64>)]
    seed: Option<u64>,
    /// Where to keep the matrix meanwhile [default: the folder for temporary files]
    #[arg(long, value_name = "FOLDER")]
    dir: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Part {
    /// One sample at a time, from a warm cache
    Single,
    /// Many samples at once
    Batch,
    /// One sample, with the file out of the cache
    Cold,
    /// One sample, with the entries computed from the seed
    SeedOnly,
}

/// One part's findings, in both forms.
struct Finding {
    json: Value,
    text: String,
}

pub fn run(args: Args, terminal: &Terminal) -> Result<Exit, Failure> {
    let wanted = |part| match args.seed_only {
        true => part == Part::SeedOnly,
        false => args.parts.is_empty() || args.parts.contains(&part),
    };
    let plan = Planner::new(args.items, args.defectives)
        .errors(args.errors)
        .tests(args.tests)
        .plan(args.design)?;
    let seed = args.seed.unwrap_or_else(fresh_seed);
    let seeded = plan.matrix(seed)?;
    let (kernel, threads) = (terminal.options.kernel, rayon::current_num_threads());
    let mut json = json!({
        "items": args.items,
        "d": args.defectives,
        "tests": plan.tests,
        "design": args.design.name(),
        "errors": args.errors,
        "seed": seed,
        "kernel": kernel.name(),
        "threads": threads,
    });
    let say = |text: &str| {
        if terminal.options.json {
            Ok(())
        } else {
            terminal.print(text)
        }
    };
    say(&format!(
        "{} items, {} defectives, {} tests, {}; {kernel} kernel, {threads} thread{}",
        Count(args.items),
        args.defectives,
        Count(plan.tests as u64),
        args.design,
        if threads == 1 { "" } else { "s" }
    ))?;
    let mut record = |key: &str, finding: Finding| {
        json[key] = finding.json;
        say(&finding.text)
    };

    let mut bench = Bench::new(&args, seed, terminal);
    if [Part::Single, Part::Batch, Part::Cold]
        .into_iter()
        .any(wanted)
    {
        let parent = args.dir.clone().unwrap_or_else(std::env::temp_dir);
        let folder = tempfile::tempdir_in(&parent).map_err(|error| io_error(&parent, error))?;
        let path = folder.path().join("bench.gtm");
        let (writer, start) = (
            MatrixWriter::new()
                .kernel(kernel)
                .progress(&terminal.progress),
            Instant::now(),
        );
        terminal.with_bar("generating", || writer.write(&seeded, &path))?;
        let seconds = start.elapsed().as_secs_f64();
        let text = format!("\ngenerate   {} in {}", Bytes(plan.bytes), Seconds(seconds));
        record(
            "generate",
            Finding {
                json: json!({"bytes": plan.bytes, "seconds": seconds}),
                text,
            },
        )?;

        let stored = Matrix::open(&path)?;
        if wanted(Part::Single) {
            record(
                "single",
                terminal.with_bar("decoding", || bench.single(&stored))?,
            )?;
        }
        if wanted(Part::Batch) {
            record(
                "batch",
                terminal.with_bar("decoding a batch", || bench.batch(&stored))?,
            )?;
        }
        // Pages that are mapped stay in the cache.
        drop(stored);
        if wanted(Part::Cold) {
            record(
                "cold",
                terminal.with_bar("reading from the disk", || cold::measure(&mut bench, &path))?,
            )?;
        }
    }
    if wanted(Part::SeedOnly) {
        record(
            "seed_only",
            terminal.with_bar("decoding from the seed", || bench.seed_only(&seeded))?,
        )?;
    }

    let checked = bench.checked;
    json["samples"] = checked.samples.into();
    json["recovered"] = checked.recovered.into();
    json["correct"] = (checked.contradicted == 0).into();
    if terminal.options.json {
        terminal.print(json)?;
    }
    say(&format!(
        "\nchecked    {} samples: {} recovered, {} left open by the outcomes, {} wrong",
        Count(checked.samples),
        Count(checked.recovered),
        Count(checked.samples - checked.recovered - checked.contradicted),
        Count(checked.contradicted)
    ))?;
    Ok(if checked.contradicted == 0 {
        Exit::Success
    } else {
        Exit::Unanswered
    })
}
