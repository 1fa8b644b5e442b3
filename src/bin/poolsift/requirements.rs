//! The options that `plan` and `generate` share: what a matrix is for.

use std::path::PathBuf;

use poolsift::display::Count;
use poolsift::{Design, Plan, Planner, Spelling, read_names};

use crate::args::{count, rate};
use crate::terminal::{Failure, Terminal};

#[derive(clap::Args)]
#[group(skip)]
#[command(group = clap::ArgGroup::new("defectives").required(true))]
pub struct Requirements {
    /// The number of items, up to 2^64
    #[arg(short = 'n', long, value_name = "N", value_parser = count::<u128>, required_unless_present = "names")]
    items: Option<u128>,
    /// In place of -n, a file of the items' names: one per line, or a table with a column headed
    /// sample, name or id
    #[arg(long, value_name = "FILE")]
    pub names: Option<PathBuf>,
    /// The most defectives to allow for
    #[arg(short = 'd', long, value_name = "D", value_parser = count::<u64>, group = "defectives")]
    pub max_defectives: Option<u64>,
    /// In place of -d, each item's probability of being defective, such as 0.01 or 1%
    #[arg(long, value_name = "P", value_parser = rate, group = "defectives")]
    pub prevalence: Option<f64>,
    /// The probability of failure to allow; 0 for none at all
    #[arg(long, default_value_t = 0.01, allow_negative_numbers = true, value_parser = delta)]
    pub delta: f64,
    /// The most items in one test
    #[arg(long, value_name = "K", value_parser = count::<u64>)]
    pub max_pool_size: Option<u64>,
    /// The most tests that one item joins
    #[arg(long, value_name = "L", value_parser = count::<usize>)]
    pub max_pools_per_item: Option<usize>,
    /// The probability that a test containing a defective reads positive [default: 1]
    #[arg(long, value_name = "S", value_parser = rate)]
    pub sensitivity: Option<f64>,
    /// The probability that a test containing none reads negative [default: 1]
    #[arg(long, value_name = "T", value_parser = rate)]
    pub specificity: Option<f64>,
    /// Allow for up to E wrong tests in a sample
    #[arg(long, value_name = "E", default_value_t = 0, value_parser = count::<u32>)]
    pub errors: u32,
    /// Use this many tests, instead of finding the fewest
    #[arg(long, value_name = "M", value_parser = count::<usize>)]
    tests: Option<usize>,
}

/// The planner checks the range.
fn delta(text: &str) -> poolsift::Result<f64> {
    text.parse().or_else(|_| rate(text))
}

/// What `--design` takes: a design, or `None` for `best`.
pub type Choice = Option<Design>;

pub fn choice(text: &str) -> Result<Choice, String> {
    let design = (text != "best").then(|| text.parse()).transpose();
    design.map_err(|error| format!("{error}, or best"))
}

/// The requirements, after the file of names has been read.
pub struct Planning {
    planner: Planner,
    pub items: u128,
    pub names: Option<Vec<String>>,
}

impl Requirements {
    pub fn read(&self, terminal: &Terminal) -> Result<Planning, Failure> {
        let (names, notes) = self.names.as_ref().map(read_names).transpose()?.unzip();
        notes.iter().flatten().for_each(|note| terminal.note(note));
        let named = names.as_ref().map(|names| names.len() as u128);
        let items = self.items.or(named).unwrap_or_default();
        if let Some(named) = named.filter(|&named| named != items) {
            return Err(Failure::usage(format!(
                "-n is {}, but --names has {} names; leave out -n, or check the list",
                Count(items),
                Count(named)
            )));
        }
        let mut planner = match self.prevalence {
            Some(prevalence) => Planner::for_prevalence(items, prevalence),
            None => Planner::wide(items, self.max_defectives.unwrap_or_default()),
        };
        if let Some(sensitivity) = self.sensitivity {
            planner = planner.sensitivity(sensitivity);
        }
        if let Some(specificity) = self.specificity {
            planner = planner.specificity(specificity);
        }
        let planner = planner
            .delta(self.delta)
            .errors(self.errors)
            .max_pool_size(self.max_pool_size)
            .max_pools_per_item(self.max_pools_per_item)
            .tests(self.tests)
            .progress(&terminal.progress);
        Ok(Planning {
            planner,
            items,
            names,
        })
    }
}

impl Planning {
    /// The design to use if `--design` is not given.
    pub fn usual(&self) -> Choice {
        self.planner
            .default_design()
            .filter(|_| self.names.is_none())
    }

    pub fn plan(&self, choice: Choice, terminal: &Terminal) -> poolsift::Result<Plan> {
        let plan = terminal.with_bar_or_notes("planning", || self.planner.plan_or_best(choice))?;
        Ok(plan.spelled(Spelling::Command))
    }
}
