//! `poolsift bench`.

mod batch;
mod cold;
mod options;
mod single;
mod trials;

use std::time::Instant;

use poolsift::display::{Bytes, Count, Json, Seconds};
use poolsift::{Design, Error, Matrix, MatrixWriter, Planner, Planter};
use serde::Serialize;
use serde_json::{Value, json};

pub use self::options::Args;
use self::options::Part;
use self::trials::{Finding, Trials};
use crate::terminal::{Exit, Failure, Terminal};

/// What `--json` prints. A `Value` cannot represent 2^64.
#[derive(Serialize)]
struct Record {
    items: u128,
    #[serde(flatten)]
    figures: Value,
}

/// Prints each finding as it comes, or keeps it for the record.
struct Report<'a> {
    terminal: &'a Terminal,
    record: Record,
}

impl Report<'_> {
    fn say(&self, text: &str) -> Result<(), Failure> {
        match self.terminal.options.json {
            true => Ok(()),
            false => self.terminal.print(text),
        }
    }

    fn measure(
        &mut self,
        key: &str,
        doing: &str,
        work: impl FnOnce() -> poolsift::Result<Finding>,
    ) -> Result<(), Failure> {
        let Finding { json, text } = self.terminal.with_bar(doing, work)?;
        self.record.figures[key] = json;
        self.say(&format!("\n{:<11}{text}", key.replace('_', "-")))
    }
}

pub fn run(args: Args, terminal: &Terminal) -> Result<Exit, Failure> {
    let plan = Planner::wide(args.items, args.defectives)
        .errors(args.errors)
        .tests(args.tests)
        .plan(args.design.unwrap_or(Design::default_for(args.items)))?;
    let seed = args.seed.unwrap_or_else(Planter::fresh_seed);
    let matrix = plan.matrix(seed)?;
    let parts = args.parts_for(&matrix)?;
    // This fails harmlessly if --threads has already started the pool.
    let _ = poolsift::thread_pool(None).build_global();
    let (kernel, threads) = (terminal.options.kernel, rayon::current_num_threads());
    let figures = json!({
        "d": args.defectives,
        "tests": plan.tests,
        "design": plan.design.name(),
        "errors": args.errors,
        "seed": seed,
        "kernel": kernel.name(),
        "threads": threads,
    });
    let items = args.items;
    let mut report = Report {
        terminal,
        record: Record { items, figures },
    };
    report.say(&format!(
        "{} items{}, {} defectives, {} tests, {}; {kernel} kernel, {threads} thread{}",
        Count(items),
        match items.is_power_of_two() && items >> 32 > 0 {
            true => format!(" (2^{})", items.ilog2()),
            false => String::new(),
        },
        Count(args.defectives),
        Count(plan.tests),
        plan.design,
        if threads == 1 { "" } else { "s" }
    ))?;

    let mut trials = Trials::new(&args, &matrix, seed, terminal);
    // A tree decodes fastest from its seed, and is usually too large to store.
    let (seeded, stored): (Vec<Part>, Vec<Part>) = (parts.iter())
        .partition(|&&part| part == Part::SeedOnly || part == Part::Batch && !matrix.is_scanned());
    if !stored.is_empty() {
        measure_a_file(&stored, &mut trials, &mut report)?;
    }
    if seeded.contains(&Part::SeedOnly) {
        report.measure("seed_only", "decoding from the seed", || {
            single::from_the_seed(&mut trials)
        })?;
    }
    if seeded.contains(&Part::Batch) {
        report.measure("batch", "decoding a batch", || {
            batch::measure(&mut trials, &matrix)
        })?;
    }

    let checked = trials.checked;
    report.say(&format!(
        "\nchecked    {} samples: {} recovered, {} left open, {} wrong",
        Count(checked.samples),
        Count(checked.recovered),
        Count(checked.samples - checked.recovered - checked.contradicted),
        Count(checked.contradicted)
    ))?;
    if terminal.options.json {
        let figures = &mut report.record.figures;
        figures["samples"] = checked.samples.into();
        figures["recovered"] = checked.recovered.into();
        figures["correct"] = (checked.contradicted == 0).into();
        terminal.print(Json(&report.record))?;
    }
    Ok(match checked.contradicted {
        0 => Exit::Success,
        _ => Exit::Unanswered,
    })
}

/// Stores the matrix in a temporary folder, and measures `parts` on that file.
fn measure_a_file(
    parts: &[Part],
    trials: &mut Trials<'_>,
    report: &mut Report<'_>,
) -> Result<(), Failure> {
    let terminal = report.terminal;
    let parent = trials.args.dir.clone().unwrap_or_else(std::env::temp_dir);
    let folder = tempfile::tempdir_in(&parent)
        .map_err(|error| Error::from(error).in_file(parent.display()))?;
    terminal.remove_if_interrupted(folder.path());
    let path = folder.path().join("bench.gtm");
    report.measure("generate", "generating", || {
        let (writer, start) = (MatrixWriter::new(), Instant::now());
        let writer = writer.kernel(terminal.options.kernel);
        (writer.progress(&terminal.progress)).write(trials.source, &path)?;
        let (seconds, bytes) = (start.elapsed().as_secs_f64(), path.metadata()?.len());
        Ok(Finding {
            json: json!({"bytes": bytes, "seconds": seconds}),
            text: format!("{} in {}", Bytes(bytes), Seconds(seconds)),
        })
    })?;

    let stored = Matrix::open(&path)?;
    if parts.contains(&Part::Single) {
        report.measure("single", "decoding", || {
            single::from_a_file(trials, &stored)
        })?;
    }
    if parts.contains(&Part::Batch) {
        report.measure("batch", "decoding a batch", || {
            batch::measure(trials, &stored)
        })?;
    }
    // Pages that are mapped stay in the cache.
    drop(stored);
    if parts.contains(&Part::Cold) {
        report.measure("cold", "reading from the disk", || {
            cold::measure(trials, &path)
        })?;
    }
    Ok(())
}
