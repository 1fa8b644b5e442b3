//! `poolsift plan`.

use poolsift::display::{Bytes, Count};
use poolsift::internals::plan_json;
use poolsift::{Design, ErrorKind, Plan, Planner};

use crate::args::count;
use crate::terminal::{Exit, Failure, Terminal};

/// Compare the designs: how many tests each needs, and how sure it is
#[derive(clap::Args)]
#[command(after_help = "Examples:
  poolsift plan -n 1e6 -d 10
  poolsift plan -n 384 -d 4 --errors 1 --delta 0.001 --design constant-weight")]
pub struct Args {
    /// The number of items
    #[arg(short = 'n', long, value_name = "N", value_parser = count::<u128>)]
    items: u128,
    /// The most defectives to allow for
    #[arg(short = 'd', long, value_name = "D", value_parser = count::<u64>)]
    max_defectives: u64,
    /// The chance of failure to allow
    #[arg(long, default_value_t = 0.01, allow_negative_numbers = true)]
    delta: f64,
    /// Allow for up to E wrong tests in a sample
    #[arg(long, value_name = "E", default_value_t = 0, value_parser = count::<u32>)]
    errors: u32,
    /// constant-weight, bernoulli, semi-disjunct, disjunct, separable, rrsd or tree [default: all]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    design: Vec<Design>,
    /// Show what this many tests achieve, instead of finding the fewest
    #[arg(long, value_name = "M", value_parser = count::<usize>)]
    tests: Option<usize>,
}

pub fn run(args: Args, terminal: &Terminal) -> Result<Exit, Failure> {
    let planner = Planner::wide(args.items, args.max_defectives)
        .delta(args.delta)
        .errors(args.errors)
        .tests(args.tests);
    let all = args.design.is_empty();
    let mut plans = Vec::new();
    let designs = match Design::default_for(args.items) {
        _ if !all => &args.design,
        Design::Tree => &[Design::Tree][..],
        _ => Design::ALL,
    };
    for &design in designs {
        match planner.plan(design) {
            Ok(plan) => plans.push(plan),
            // The arguments are sound, or the first design would have failed.
            Err(error) if all && !plans.is_empty() && error.kind() == ErrorKind::Limit => {
                terminal.note(error);
            }
            Err(error) => return Err(error.into()),
        }
    }
    if terminal.options.json {
        for plan in &plans {
            terminal.print(plan_json(plan))?;
        }
    } else {
        terminal.print(heading(&args, &plans[0]))?;
        terminal.print(table(&plans))?;
        let remarks = remarks(&plans, args.delta);
        if !remarks.is_empty() {
            terminal.print(format_args!("\n{}", remarks.trim_end()))?;
        }
    }
    Ok(Exit::Success)
}

/// Such as `1 item` or `1,000 items`.
pub fn counted(count: impl Into<u128>, noun: &str) -> String {
    let count = count.into();
    format!(
        "{} {noun}{}",
        Count(count),
        if count == 1 { "" } else { "s" }
    )
}

/// Lines up rows of cells under one another: the first `names` columns to the left, the others to
/// the right.
pub fn columns(rows: &[Vec<String>], names: usize) -> String {
    let width = |at: usize| rows.iter().map(|row| row[at].chars().count()).max();
    let widths: Vec<usize> = (0..rows[0].len()).filter_map(width).collect();
    let line = |row: &Vec<String>| {
        let cells = row.iter().zip(&widths).enumerate();
        let cells = cells.map(|(at, (cell, &width))| match at < names {
            true => format!("{cell:<width$}"),
            false => format!("{cell:>width$}"),
        });
        cells.collect::<Vec<_>>().join("  ").trim_end().to_owned()
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}

fn heading(args: &Args, plan: &Plan) -> String {
    let errors = match args.errors {
        0 => String::new(),
        errors => format!(", up to {}", counted(errors, "wrong test")),
    };
    let delta = match args.delta {
        ..1e-4 => format!("{:e}", args.delta),
        delta => delta.to_string(),
    };
    format!(
        "{}, at most {}{errors}, delta {delta}\nCounting bound: {}\n",
        counted(args.items, "item"),
        counted(args.max_defectives, "defective"),
        counted(plan.counting_bound as u64, "test"),
    )
}

fn table(plans: &[Plan]) -> String {
    let heads = [
        "design",
        "tests",
        "failure bound",
        "survivors",
        "tests an item",
        "file size",
        "coefficient",
    ];
    let mut rows = vec![heads.map(String::from).to_vec()];
    rows.extend(plans.iter().map(|plan| {
        vec![
            plan.design.to_string(),
            Count(plan.tests as u64).to_string(),
            failure(plan),
            mean(plan.expected_survivors),
            match plan.tests_per_item {
                Some(tests) => Count(tests as u64).to_string(),
                None => mean(plan.density * plan.tests as f64),
            },
            match plan.bytes {
                u64::MAX => format!("> {}", Bytes(u64::MAX)),
                bytes => Bytes(bytes).to_string(),
            },
            (plan.coefficient).map_or("-".into(), |coefficient| format!("{coefficient:.4}")),
        ]
    }));
    columns(&rows, 1)
}

/// The failure bound to two digits, rounded up so that it stays a bound.
fn failure(plan: &Plan) -> String {
    let bound = plan.failure_bound.max(1e-99);
    let unit = 10_f64.powf(bound.log10().floor() - 1.0);
    let rounded = (bound / unit - 1e-9).ceil() * unit;
    let number = match rounded {
        0.995.. => return "none".into(),
        0.0995.. => format!("{rounded:.2}"),
        0.00995.. => format!("{rounded:.3}"),
        0.000995.. => format!("{rounded:.4}"),
        _ => format!("{rounded:.1e}"),
    };
    format!("{number} {}", if plan.proven { "proven" } else { "approx" })
}

fn mean(value: f64) -> String {
    match value {
        ..999.95 => format!("{value:.1}"),
        _ => Count(value.round() as u64).to_string(),
    }
}

/// What the figures of `plans` do not show, a line each.
pub fn remarks(plans: &[Plan], delta: f64) -> String {
    let mut text = String::new();
    for plan in plans.iter().filter(|plan| plan.tests_for_search > 0) {
        text += &format!(
            "{}: {} would keep delta; {} added to make the search quick (an estimate).\n",
            plan.design,
            counted((plan.tests - plan.tests_for_search) as u64, "test"),
            Count(plan.tests_for_search as u64),
        );
    }
    let mut remark = |applies: &dyn Fn(&Plan) -> bool, remark: &str| {
        let designs = plans.iter().filter(|plan| applies(plan));
        let names: Vec<_> = designs.map(|plan| plan.design.name()).collect();
        if names.len() == Design::ALL.len() {
            text += &format!("Every design: {remark}.\n");
        } else if !names.is_empty() {
            text += &format!("{}: {remark}.\n", names.join(", "));
        }
    };
    remark(
        &|plan| !plan.proven,
        "the bound is an estimate, taken from independent entries of the same density",
    );
    remark(
        &|plan| plan.failure_bound > delta,
        "the failure bound is above delta",
    );
    remark(
        &|plan| plan.slow_search && plan.searchable,
        "the search may be slow",
    );
    remark(
        &|plan| !plan.searchable,
        "decoding would end undecided, since the survivors' columns are more than the search holds",
    );
    remark(
        &|plan| plan.tests as u64 >= plan.individual_tests,
        &format!(
            "no saving, since testing each item alone takes {}",
            counted(plans[0].individual_tests, "test")
        ),
    );
    text
}
