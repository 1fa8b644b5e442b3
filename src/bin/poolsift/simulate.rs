//! `poolsift simulate`.

mod csv;
mod plot;
mod table;

use std::collections::BTreeSet;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

use poolsift::display::Count;
use poolsift::{Algorithm, AtomicFile, Design, Planner, Point, Simulation, read_priors};

use crate::args::{count, rate, seconds};
use crate::plan::counted;
use crate::requirements::{Choice, choice};
use crate::terminal::{Exit, Failure, Terminal};

/// The most numbers in one range.
const MAX_POINTS: usize = 10_000;

/// Measure the success rate against the number of tests, by design, d and algorithm
#[derive(clap::Args)]
#[command(after_help = "Examples:
  poolsift simulate -n 1e6 -d 10 --design constant-weight,bernoulli --plot success.svg
  poolsift simulate -n 500 -d 10 --density 1/11 --algorithm comp,dd,scomp,exact --tests 120:160:20
  poolsift simulate -n 1e4 -d 2:10 --tests 60:200:10 -o sweep.csv
  poolsift simulate -n 384 --prevalence 1% --sensitivity 95% --specificity 99% --tests 48,64")]
pub struct Args {
    /// The number of items
    #[arg(short = 'n', long, value_name = "N", value_parser = count::<u128>)]
    items: u128,
    /// The defectives in each trial, and the most that the decoder allows for: a number, a range
    /// FROM:TO[:STEP], or a list of these
    #[arg(short = 'd', long, value_name = "D", value_delimiter = ',', value_parser = range::<u64>,
        required_unless_present_any = ["prevalence", "priors"])]
    max_defectives: Vec<Range<u64>>,
    /// Any designs of `plan`, or best [default: constant-weight; above 2^48 items, tree; with
    /// --density, bernoulli; with a limit on pools, a rate or --delta 0, best]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', value_parser = choice)]
    design: Vec<Choice>,
    /// exact, enumerate, comp, dd, scomp or posterior; all get the same trials [default: exact;
    /// with rates, a prevalence or priors, posterior]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    algorithm: Vec<Algorithm>,
    /// A number of tests, a range with both ends, or a list of these [default: around the plan]
    #[arg(long, value_name = "FROM:TO[:STEP]", value_delimiter = ',', value_parser = range::<usize>)]
    tests: Vec<Range<usize>>,
    /// The trials at each point
    #[arg(long, value_name = "T", default_value_t = 1000, value_parser = count::<u64>)]
    trials: u64,
    /// Draw the success rates in this file
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    /// Print a CSV row for each point
    #[arg(long)]
    csv: bool,
    /// Write the points to this file as CSV, or with --json as JSON lines
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The probability that a test containing a defective reads positive, as 0.95 or 95% [default:
    /// 1]
    #[arg(long, value_name = "S", value_parser = rate)]
    sensitivity: Option<f64>,
    /// The probability that a test containing none reads negative [default: 1]
    #[arg(long, value_name = "T", value_parser = rate)]
    specificity: Option<f64>,
    /// Make each item defective with this probability, instead of planting exactly D
    #[arg(long, value_name = "P", value_parser = rate)]
    prevalence: Option<f64>,
    /// The prior probabilities of some or all items: each row has an item's number and a
    /// probability
    #[arg(long, value_name = "FILE")]
    priors: Option<PathBuf>,
    /// Make E tests of each trial wrong, and allow for as many; with rates, only allow for them
    #[arg(long, value_name = "E", default_value_t = 0, value_parser = count::<u32>)]
    errors: u32,
    /// The probability of failure that the plan allows
    #[arg(long, default_value_t = 0.01, allow_negative_numbers = true)]
    delta: f64,
    /// The most items that one test may contain
    #[arg(long, value_name = "K", value_parser = count::<u64>)]
    max_pool_size: Option<u64>,
    /// The most tests that one item may join
    #[arg(long, value_name = "L", value_parser = count::<usize>)]
    max_pools_per_item: Option<usize>,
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
    /// Decode a real matrix in each trial even where drawing only its survivors would be enough
    #[arg(long)]
    real_matrices: bool,
}

#[derive(Clone)]
struct Range<T>(Vec<T>);

fn range<T: TryFrom<u64>>(text: &str) -> Result<Range<T>, String> {
    let numbers: Result<Vec<u64>, _> = text.split(':').map(count).collect();
    let (from, to, step) = match numbers?[..] {
        [only] => (only, only, 1),
        [from, to] if from <= to => (from, to, 1),
        [from, to, step] if from <= to && step > 0 => (from, to, step),
        _ => {
            return Err(
                "expected a number, or FROM:TO[:STEP] with FROM at most TO and a STEP of \
                 1 or more, such as 200:300:20"
                    .into(),
            );
        }
    };
    let steps = (to - from) / step;
    if steps >= MAX_POINTS as u64 {
        return Err(format!(
            "expected at most {MAX_POINTS} numbers in a range; take a larger STEP"
        ));
    }
    let numbers = (0..=steps).map(|nth| T::try_from(from + nth * step));
    let numbers: Result<_, _> = numbers.collect();
    numbers.map(Range).map_err(|_| format!("{to} is too large"))
}

fn numbers<T: Copy>(ranges: &[Range<T>]) -> Vec<T> {
    ranges.iter().flat_map(|range| &range.0).copied().collect()
}

fn fraction(text: &str) -> Result<f64, String> {
    let (above, below) = text.split_once('/').unwrap_or((text, "1"));
    match (above.trim().parse::<f64>(), below.trim().parse::<f64>()) {
        (Ok(above), Ok(below)) => Ok(above / below),
        _ => Err("expected a number or a fraction, such as 0.1 or 1/11".into()),
    }
}

pub fn run(args: Args, terminal: &Terminal) -> Result<Exit, Failure> {
    let (json, force) = (terminal.options.json, terminal.options.force);
    if json && args.csv {
        return Err(Failure::usage(
            "--json and --csv both choose the output; give one",
        ));
    }
    if args.plot.is_some() && args.plot == args.output {
        return Err(Failure::usage(
            "--plot and -o name the same file; give each its own",
        ));
    }
    let plot = args.plot.as_deref().map(|path| create_plot(path, force));
    let plot = plot.transpose()?;
    let output = args
        .output
        .as_ref()
        .map(|path| AtomicFile::create(path, force));
    let mut output = output.transpose()?;
    let simulation = simulation(&args, terminal)?;
    simulation
        .notes()
        .iter()
        .for_each(|note| terminal.note(note));

    // Lines go out as the points are done, so that a long sweep can be watched or cut short.
    let (mut points, in_lines) = (Vec::new(), json || args.csv || output.is_some());
    let emit = |point: Point| {
        let lines = match json {
            true => serde_json::to_string(&point).map_err(std::io::Error::from)? + "\n",
            false => csv::lines(&point, points.is_empty()),
        };
        points.push(point);
        terminal.relabel(format!(
            "simulating, {} done",
            counted(points.len() as u64, "point")
        ));
        match &mut output {
            Some(file) => Ok(file.write_all(lines.as_bytes())?),
            None if in_lines => terminal.write(lines.as_bytes()),
            None => Ok(()),
        }
    };
    terminal.with_bar("simulating", || simulation.run_each(emit))?;

    if let Some(mut file) = plot {
        let picture = plot::draw(&heading(&args), &points, &marks(&args, &points, terminal));
        terminal.progress.check()?;
        file.write_all(picture.as_bytes())?;
        file.commit()?;
    }
    output.map(AtomicFile::commit).transpose()?;
    if !in_lines {
        let tables = table::by_design(&points, args.trials, args.is_noisy());
        let text = format!("{}{tables}", heading(&args));
        // With the plot going to a pipe, perhaps our own output, nothing else may follow it.
        match args.plot.as_deref().is_some_and(AtomicFile::writes_through) {
            true => terminal.remark(text),
            false => terminal.print(text)?,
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

impl Args {
    fn has_rates(&self) -> bool {
        self.sensitivity.is_some() || self.specificity.is_some()
    }

    fn has_chances(&self) -> bool {
        self.prevalence.is_some() || self.priors.is_some()
    }

    fn is_noisy(&self) -> bool {
        self.has_rates() || self.has_chances() || self.algorithm.contains(&Algorithm::Posterior)
    }

    /// d, if there is just one and each trial has that many defectives.
    fn only_d(&self) -> Option<u64> {
        let all = BTreeSet::from_iter(numbers(&self.max_defectives));
        all.first()
            .copied()
            .filter(|_| all.len() == 1 && !self.has_chances())
    }
}

fn simulation(args: &Args, terminal: &Terminal) -> Result<Simulation, Failure> {
    let mut simulation = Simulation::new(args.items)
        .defectives(&numbers(&args.max_defectives))
        .designs(&Vec::from_iter(args.design.iter().flatten().copied()))
        .best(args.design.contains(&None))
        .max_pool_size(args.max_pool_size)
        .max_pools_per_item(args.max_pools_per_item)
        .algorithms(&args.algorithm)
        .tests(&numbers(&args.tests))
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
    if let Some(sensitivity) = args.sensitivity {
        simulation = simulation.sensitivity(sensitivity);
    }
    if let Some(specificity) = args.specificity {
        simulation = simulation.specificity(specificity);
    }
    if let Some(prevalence) = args.prevalence {
        simulation = simulation.prevalence(prevalence);
    }
    if let Some(path) = &args.priors {
        // The file is checked against a matrix, and any matrix with this many items is good enough.
        let planner = Planner::wide(args.items, 1).tests(Some(128));
        let plan = planner.plan(Design::default_for(args.items))?;
        let first = terminal.options.one_based.into();
        simulation = simulation.priors(read_priors(path, &plan.matrix(0)?, first)?);
    }
    Ok(simulation)
}

fn create_plot(path: &Path, force: bool) -> Result<AtomicFile, Failure> {
    match path.extension() {
        Some(ending) if !ending.eq_ignore_ascii_case("svg") => Err(Failure::usage(format!(
            "{}: the plot is an SVG picture; give it a name that ends in .svg",
            path.display()
        ))),
        _ => Ok(AtomicFile::create(path, force)?),
    }
}

/// The numbers of tests to mark in the plot. With a custom density or with noise, no plan applies.
fn marks(args: &Args, points: &[Point], terminal: &Terminal) -> Vec<(usize, String)> {
    let Some(d) = args.only_d() else {
        return Vec::new();
    };
    let planner = Planner::wide(args.items, d)
        .delta(args.delta)
        .errors(args.errors)
        .max_pool_size(args.max_pool_size)
        .max_pools_per_item(args.max_pools_per_item)
        .progress(&terminal.progress);
    let mut marks = BTreeSet::new();
    // A design past the limit on tests has no plan to mark.
    let designs = points.chunk_by(|a, b| a.design == b.design);
    for plan in designs.flat_map(|points| planner.plan(points[0].design)) {
        marks.insert((plan.counting_bound, "counting bound".into()));
        if args.density.is_none() && !args.has_rates() {
            marks.insert((plan.tests, format!("{} plan", plan.design)));
        }
    }
    marks.into_iter().collect()
}

fn heading(args: &Args) -> String {
    let mut parts = vec![counted(args.items, "item")];
    parts.extend(
        args.only_d()
            .map(|d| counted(args.items.min(d.into()), "defective")),
    );
    for (name, rate) in [
        ("prevalence", args.prevalence),
        ("sensitivity", args.sensitivity),
        ("specificity", args.specificity),
    ] {
        parts.extend(rate.map(|rate| format!("{name} {rate}")));
    }
    parts.extend(args.priors.is_some().then(|| "priors".into()));
    let allowed = if args.has_rates() { " allowed for" } else { "" };
    parts.extend((args.errors > 0).then(|| counted(args.errors, "wrong test") + allowed));
    parts.extend((args.max_pool_size).map(|most| format!("pools of up to {}", Count(most))));
    let pools = |most| format!("up to {} per item", counted(most as u64, "pool"));
    parts.extend(args.max_pools_per_item.map(pools));
    parts.extend(args.density.map(|share| format!("density {share:.4}")));
    parts.push(format!("{} a point", counted(args.trials, "trial")));
    parts.join(", ")
}
