//! `poolsift simulate`.

mod plot;

use std::collections::BTreeSet;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

use poolsift::internals::{AtomicFile, Count, Point, Seconds, Simulation};
use poolsift::{Algorithm, Design, Planner};
use serde_json::{Value, json};

use crate::args::{count, seconds};
use crate::plan::{columns, counted};
use crate::terminal::{Exit, Failure, Terminal};

/// The most numbers of tests in one `--tests` range.
const MOST_POINTS: usize = 10_000;

/// Measure the success rate against the number of tests, by design and algorithm
#[derive(clap::Args)]
#[command(after_help = "Examples:
  poolsift simulate -n 1e6 -d 10 --design constant-weight,bernoulli --plot success.svg
  poolsift simulate -n 500 -d 10 --density 1/11 --algorithm comp,dd,scomp,exact --tests 120:160:20")]
pub struct Args {
    /// The number of items
    #[arg(short = 'n', long, value_name = "N", value_parser = count::<u64>)]
    items: u64,
    /// The defectives in each trial, and the most that the decoder allows for
    #[arg(short = 'd', long, value_name = "D", value_parser = count::<u64>)]
    max_defectives: u64,
    /// constant-weight, bernoulli, semi-disjunct, disjunct, separable or rrsd [default:
    /// constant-weight; with --density, bernoulli]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    design: Vec<Design>,
    /// exact, enumerate, comp, dd or scomp; all get the same trials
    #[arg(
        long,
        value_name = "NAME,...",
        value_delimiter = ',',
        default_value = "exact"
    )]
    algorithm: Vec<Algorithm>,
    /// A number of tests, a range with both ends, or a list of these [default: around the plan]
    #[arg(long, value_name = "FROM:TO:STEP", value_delimiter = ',', value_parser = test_range)]
    tests: Vec<TestRange>,
    /// The trials at each point
    #[arg(long, value_name = "T", default_value_t = 1000, value_parser = count::<u64>)]
    trials: u64,
    /// Draw the success rates in this file
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    /// Make E tests of each trial wrong, and allow for as many
    #[arg(long, value_name = "E", default_value_t = 0, value_parser = count::<u32>)]
    errors: u32,
    /// The chance of failure that the plan allows
    #[arg(long, default_value_t = 0.01, allow_negative_numbers = true)]
    delta: f64,
    /// The share of entries that are 1, such as 0.1 or 1/11 [default: the design's own]
    #[arg(long, value_name = "P", value_parser = fraction)]
    density: Option<f64>,
    /// The seed of all trials
    #[arg(long, value_name = "S", default_value_t = 0, value_parser = count::<u64>)]
    seed: u64,
    /// Count a search as undecided after this long; inf for no limit
    #[arg(long, value_name = "SECONDS", default_value = "1", value_parser = seconds)]
    time_limit: Duration,
    /// Also report the mean and the 99th percentile of the search time
    #[arg(long)]
    times: bool,
    /// Decode a real matrix in each trial instead of drawing only its survivors, as rrsd always does
    #[arg(long)]
    real_matrices: bool,
}

#[derive(Clone)]
struct TestRange(Vec<usize>);

fn test_range(text: &str) -> Result<TestRange, String> {
    let numbers: Result<Vec<usize>, _> = text.split(':').map(count).collect();
    let (from, to, step) = match numbers?[..] {
        [tests] => (tests, tests, 1),
        [from, to, step] if from <= to && step > 0 => (from, to, step),
        _ => {
            return Err(
                "expected a number, or FROM:TO:STEP with FROM at most TO and a STEP of \
                 1 or more, such as 200:300:20"
                    .into(),
            );
        }
    };
    if (to - from) / step >= MOST_POINTS {
        return Err(format!(
            "expected at most {MOST_POINTS} numbers in a range; take a larger STEP"
        ));
    }
    Ok(TestRange((from..=to).step_by(step).collect()))
}

fn fraction(text: &str) -> Result<f64, String> {
    let (above, below) = text.split_once('/').unwrap_or((text, "1"));
    match (above.trim().parse::<f64>(), below.trim().parse::<f64>()) {
        (Ok(above), Ok(below)) => Ok(above / below),
        _ => Err("expected a number or a fraction, such as 0.1 or 1/11".into()),
    }
}

pub fn run(args: Args, terminal: &Terminal) -> Result<Exit, Failure> {
    let create = |path: &PathBuf| create_plot(path, terminal);
    let file = args.plot.as_ref().map(create).transpose()?;
    let designs = match (&args.design[..], args.density) {
        ([], None) => &[Design::default()],
        ([], Some(_)) => &[Design::Bernoulli],
        (designs, _) => designs,
    };
    if (args.real_matrices || designs.contains(&Design::Rrsd)) && args.items > 1_000_000 {
        terminal.note(format!(
            "each trial on a real matrix goes through all {}, so this may take long",
            counted(args.items, "item")
        ));
    }
    let tests: Vec<usize> = args
        .tests
        .iter()
        .flat_map(|range| range.0.clone())
        .collect();
    let simulation = Simulation::new(args.items, args.max_defectives)
        .designs(designs)
        .algorithms(&args.algorithm)
        .tests(&tests)
        .trials(args.trials)
        .seed(args.seed)
        .delta(args.delta)
        .errors(args.errors)
        .density(args.density)
        .time_limit(args.time_limit)
        .keep_times(args.times)
        .real_matrices(args.real_matrices)
        .kernel(terminal.options.kernel)
        .progress(&terminal.progress);
    let points = terminal.with_bar("simulating", || simulation.run())?;

    if let Some(mut file) = file {
        let picture = plot::draw(&heading(&args), &points, &marks(&args, designs));
        file.write_all(picture.as_bytes())?;
        file.commit()?;
    }
    if terminal.options.json {
        for point in &points {
            terminal.print(to_json(point))?;
        }
    } else {
        terminal.print(heading(&args))?;
        for points in points.chunk_by(|a, b| a.design == b.design) {
            let table = table(points, args.trials);
            terminal.print(format!("\n{}, % recovered\n{table}", points[0].design))?;
        }
    }
    if points.iter().any(|point| point.trials < args.trials) {
        terminal.note(
            "hopeless points got fewer trials: a tenth or more ran into --time-limit, or \
             nothing was recovered from millions of survivors",
        );
    }
    Ok(Exit::Success)
}

fn create_plot(path: &Path, terminal: &Terminal) -> Result<AtomicFile, Failure> {
    match path.extension() {
        Some(ending) if !ending.eq_ignore_ascii_case("svg") => Err(Failure::usage(format!(
            "{}: the plot is an SVG picture; give it a name that ends in .svg",
            path.display()
        ))),
        _ => Ok(AtomicFile::create(path, terminal.options.force)?),
    }
}

/// The numbers of tests to point out in the plot. With a density of one's own, no plan applies.
fn marks(args: &Args, designs: &[Design]) -> Vec<(usize, String)> {
    let planner = Planner::new(args.items, args.max_defectives)
        .delta(args.delta)
        .errors(args.errors);
    let mut marks = BTreeSet::new();
    // A design past the limit on tests has no plan to mark.
    for plan in designs.iter().flat_map(|&design| planner.plan(design)) {
        marks.insert((plan.counting_bound, "counting bound".into()));
        if args.density.is_none() {
            marks.insert((plan.tests, format!("{} plan", plan.design)));
        }
    }
    marks.into_iter().collect()
}

fn heading(args: &Args) -> String {
    let mut parts = vec![
        counted(args.items, "item"),
        counted(args.max_defectives.min(args.items), "defective"),
    ];
    parts.extend((args.errors > 0).then(|| counted(args.errors, "wrong test")));
    parts.extend(args.density.map(|share| format!("density {share:.4}")));
    parts.push(format!("{} a point", counted(args.trials, "trial")));
    parts.join(", ")
}

fn to_json(point: &Point) -> Value {
    let mut object = json!({
        "design": point.design.name(),
        "algorithm": point.algorithm.name(),
        "tests": point.tests,
        "trials": point.trials,
        "recovered": point.recovered,
        "tied": point.tied,
        "wrong": point.wrong,
        "undecided": point.undecided,
        "rate": point.rate(),
        "interval": point.interval(),
    });
    if let Some((mean, slow)) = point.seconds() {
        object["seconds"] = json!({"mean": mean, "p99": slow});
    }
    object
}

/// One design's points: a row for each number of tests, and for each algorithm the columns that
/// have something to say.
fn table(points: &[Point], trials: u64) -> String {
    let by_tests: Vec<&[Point]> = points.chunk_by(|a, b| a.tests == b.tests).collect();
    let mut rows = vec![Vec::new(); by_tests.len() + 1];
    let mut column = |at: usize, head: &str, cell: &dyn Fn(&Point) -> String| {
        rows[0].push(head.to_owned());
        for (row, points) in rows[1..].iter_mut().zip(&by_tests) {
            row.push(cell(&points[at]));
        }
    };
    let decimals = if trials > 1000 { 2 } else { 1 };
    let percent = |share: f64| format!("{:.decimals$}", 100.0 * share);
    column(0, "tests", &|point| Count(point.tests as u64).to_string());
    for (at, first) in by_tests[0].iter().enumerate() {
        column(at, first.algorithm.name(), &|point| percent(point.rate()));
        column(at, "95% interval", &|point| {
            let (low, high) = point.interval();
            format!("{}-{}", percent(low), percent(high))
        });
        let mut share = |head, count: fn(&Point) -> u64| {
            if by_tests.iter().any(|points| count(&points[at]) > 0) {
                column(at, head, &|p| percent(count(p) as f64 / p.trials as f64));
            }
        };
        share("tied", |point| point.tied);
        share("undecided", |point| point.undecided);
        if by_tests.iter().any(|points| points[at].trials < trials) {
            column(at, "trials", &|point| Count(point.trials).to_string());
        }
        if first.seconds().is_some() {
            let seconds = |point: &Point| point.seconds().unwrap_or_default();
            column(at, "mean time", &|point| {
                Seconds(seconds(point).0).to_string()
            });
            column(at, "99% within", &|point| {
                Seconds(seconds(point).1).to_string()
            });
        }
    }
    columns(&rows, 0)
}
