//! `poolsift plan`.

use poolsift::display::{Bytes, Count};
use poolsift::{Basis, Design, ErrorKind, Plan};

use crate::requirements::{Choice, Requirements, choice};
use crate::terminal::{Exit, Failure, Terminal};

/// Up to this many items, the table of random designs ends with a hint to try `--design best`.
const LAB_ITEMS: u128 = 5000;

/// Compare the designs: how many tests each needs, and how likely it is to fail
#[derive(clap::Args)]
#[command(after_help = "Examples:
  poolsift plan -n 1e6 -d 10
  poolsift plan -n 384 -d 4 --max-pool-size 48
  poolsift plan --names samples.txt --prevalence 1% --sensitivity 98% --specificity 99%")]
pub struct Args {
    #[command(flatten)]
    wanted: Requirements,
    /// best; a random design: constant-weight, bernoulli, semi-disjunct, disjunct, separable, rrsd
    /// or tree; or a constructed one: binary, reed-solomon or balanced [default: all random
    /// designs; best with --names, a limit on pools, a rate or --delta 0]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', value_parser = choice)]
    design: Vec<Choice>,
}

pub fn run(args: Args, terminal: &Terminal) -> Result<Exit, Failure> {
    let planning = args.wanted.read(terminal)?;
    let usual = planning.usual();
    let all = args.design.is_empty() && usual == Some(Design::default());
    let choices = match args.design {
        _ if all => Design::DRAWN.iter().copied().map(Some).collect(),
        choices if choices.is_empty() => vec![usual],
        choices => choices,
    };
    let mut plans = Vec::new();
    for &choice in &choices {
        match planning.plan(choice, terminal) {
            Ok(plan) => plans.push(plan),
            // The arguments are valid, or the first design would have failed.
            Err(error) if all && !plans.is_empty() && error.kind() == ErrorKind::Limit => {
                terminal.note(error);
            }
            Err(error) => return Err(error.into()),
        }
    }
    if terminal.options.json {
        (plans.iter()).try_for_each(|plan| terminal.print_json(plan))?;
        return Ok(Exit::Success);
    }

    let rows = plans
        .iter()
        .flat_map(|plan| [plan].into_iter().chain(&plan.runners_up));
    let rows: Vec<_> = rows.collect();
    let is_for_lab = rows.iter().any(|plan| Design::BUILT.contains(&plan.design));
    terminal.print(heading(&args.wanted, &plans[0]))?;
    terminal.print(table(&rows, is_for_lab || usual.is_none()))?;
    let mut lines = Vec::from_iter((choices == [None]).then(|| winner(&plans[0])));
    lines.extend(rows.iter().filter_map(|plan| shape(plan)));
    lines.extend(remarks(&Vec::from_iter(&plans)));
    if all && planning.items <= LAB_ITEMS {
        lines.push("For so few items, --design best often needs fewer tests.".into());
    }
    if !lines.is_empty() {
        terminal.print(format_args!("\n{}", lines.join("\n")))?;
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

fn heading(wanted: &Requirements, plan: &Plan) -> String {
    let chance = |chance: f64| match chance {
        0.0 | 1e-4.. => chance.to_string(),
        _ => format!("{chance:e}"),
    };
    let rate = |name, rate: Option<f64>| rate.map(|rate| format!("{name} {}", chance(rate)));
    let most = counted(plan.max_defectives, "defective");
    let parts = [
        Some(counted(plan.items, "item")),
        Some(match rate("prevalence", wanted.prevalence) {
            Some(prevalence) => format!("{prevalence} (rarely over {most})"),
            None => format!("at most {most}"),
        }),
        (wanted.errors > 0).then(|| format!("up to {}", counted(wanted.errors, "wrong test"))),
        rate("sensitivity", wanted.sensitivity),
        rate("specificity", wanted.specificity),
        (wanted.max_pool_size).map(|size| format!("pools of up to {}", Count(size))),
        (wanted.max_pools_per_item)
            .map(|n| format!("up to {} per item", counted(n as u64, "pool"))),
        rate("delta", Some(wanted.delta)),
    ];
    format!(
        "{}\nCounting bound: {}\n",
        Vec::from_iter(parts.into_iter().flatten()).join(", "),
        counted(plan.counting_bound as u64, "test"),
    )
}

/// A heading, and the cell under it.
type Column = (&'static str, fn(&Plan) -> String);

fn table(plans: &[&Plan], is_for_lab: bool) -> String {
    let mut shown: Vec<Column> = vec![
        ("design", |plan| plan.design.to_string()),
        ("tests", |plan| Count(plan.tests).to_string()),
        ("failure bound", failure),
    ];
    let for_lab: [Column; 2] = [
        ("largest pool", |plan| {
            (plan.largest_pool).map_or("-".into(), |size| Count(size).to_string())
        }),
        ("pools per item", |plan| {
            Count(plan.most_pools_per_item).to_string()
        }),
    ];
    let for_scan: [Column; 4] = [
        ("survivors", |plan| mean(plan.expected_survivors)),
        ("tests per item", |plan| match plan.tests_per_item {
            Some(tests) => Count(tests).to_string(),
            None => mean(plan.density * plan.tests as f64),
        }),
        ("file size", |plan| match plan.bytes {
            u64::MAX => "seed only".into(),
            bytes => Bytes(bytes).to_string(),
        }),
        ("coefficient", |plan| {
            (plan.coefficient).map_or("-".into(), |coefficient| format!("{coefficient:.4}"))
        }),
    ];
    shown.extend(if is_for_lab { &for_lab[..] } else { &for_scan });
    let mut rows = vec![Vec::from_iter(shown.iter().map(|column| column.0.into()))];
    let row = |plan: &&Plan| shown.iter().map(|(_, cell)| cell(plan)).collect();
    rows.extend(plans.iter().map(row));
    columns(&rows, 1)
}

/// Names the best design, and how its failure bound was obtained.
fn winner(plan: &Plan) -> String {
    let (failures, trials) = (plan.failures.unwrap_or(0), plan.trials.unwrap_or(0));
    let (failures, trials) = (Count(failures), Count(trials));
    let grounds = match plan.basis {
        Basis::Simulation => format!("; {failures} of {trials} random sets failed"),
        Basis::Exhaustion => format!("; {failures} of all {trials} sets fail"),
        Basis::Construction => ", proven by its construction".into(),
        Basis::UnionBound => ", proven by the union bound".into(),
        _ => String::new(),
    };
    let tests = counted(plan.tests as u64, "test");
    format!("Best: {}, {tests}{grounds}.", plan.design)
}

fn shape(plan: &Plan) -> Option<String> {
    let (blocks, head, tail, bend) = (plan.blocks?, plan.head?, plan.tail?, plan.bend?);
    let blocks = counted(blocks as u64, "block");
    Some(format!(
        "tree: {blocks}, head {head}, tail {tail}, bend {bend}."
    ))
}

/// The failure bound to two digits, rounded up so that it stays a bound.
pub fn failure(plan: &Plan) -> String {
    let bound = plan.failure_bound.max(1e-99);
    let unit = 10_f64.powf(bound.log10().floor() - 1.0);
    let rounded = (bound / unit - 1e-9).ceil() * unit;
    let number = match rounded {
        _ if plan.failure_bound == 0.0 => "0".into(),
        0.995.. => return "none".into(),
        0.0995.. => format!("{rounded:.2}"),
        0.00995.. => format!("{rounded:.3}"),
        0.000995.. => format!("{rounded:.4}"),
        _ => format!("{rounded:.1e}"),
    };
    match plan.basis {
        _ if plan.proven => format!("{number} proven"),
        Basis::Simulation => format!("{number} simulated"),
        _ => format!("{number} approx"),
    }
}

fn mean(value: f64) -> String {
    match value {
        ..999.95 => format!("{value:.1}"),
        _ => Count(value.round() as u64).to_string(),
    }
}

/// The advice of `plans`, a line for each piece, with the designs that it is about.
pub fn remarks(plans: &[&Plan]) -> Vec<String> {
    let mut lines = Vec::new();
    for advice in plans.iter().flat_map(|plan| &plan.advice) {
        let about = plans.iter().filter(|plan| plan.advice.contains(advice));
        let names: Vec<_> = about.map(|plan| plan.design.name()).collect();
        let line = match names.len() == Design::DRAWN.len() {
            true => format!("Every design: {advice}."),
            false => format!("{}: {advice}.", names.join(", ")),
        };
        if !lines.contains(&line) {
            lines.push(line);
        }
    }
    lines
}
