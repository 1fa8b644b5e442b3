//! Verdicts as CSV rows. Columns that only some options fill come last, and only with those.

use std::fmt::{self, Display};
use std::time::Duration;

use poolsift::display::csv_field;

use super::context::{Context, Decoded};

const COLUMNS: &str = "sample,status,defectives,names,certain,possible,complete,survivors,wrong_tests,eliminate_seconds,search_seconds,error";

fn further_columns(context: Context<'_>) -> String {
    let groups = [
        (
            context.has_probabilities(),
            ",probabilities,retest,retest_names,untested,converged,prevalence",
        ),
        (context.is_scored, ",exact,false_positives,false_negatives"),
    ];
    groups
        .iter()
        .filter(|group| group.0)
        .map(|group| group.1)
        .collect()
}

pub fn header(context: Context<'_>) -> String {
    format!("{COLUMNS}{}", further_columns(context))
}

pub fn unreadable(context: Context<'_>, name: &str, error: &str) -> String {
    let rest: String = further_columns(context).matches(',').collect();
    format!(
        "{},unreadable,,,,,,,,,,{}{rest}",
        csv_field(name),
        csv_field(error)
    )
}

pub struct Row<'a>(pub Context<'a>, pub Decoded<'a>);

impl Display for Row<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self(
            context,
            Decoded {
                name,
                verdict,
                comparison,
                ..
            },
        ) = *self;
        let items = |items| Spaced(<[u64]>::iter(items).map(|&item| context.number(item)));
        let names = |items: &[u64]| {
            let names = items
                .iter()
                .filter_map(|&item| context.matrix.item_name(item));
            csv_field(&names.collect::<Vec<_>>().join("; ")).into_owned()
        };
        let defectives = verdict.defectives.as_deref().unwrap_or_default();
        write!(
            out,
            "{},{},{},{},",
            csv_field(name),
            verdict.status,
            items(defectives),
            names(defectives)
        )?;
        write!(
            out,
            "{},{},{},{},",
            items(&verdict.certain),
            items(&verdict.possible),
            verdict.complete,
            Spaced(
                [verdict.survivors]
                    .iter()
                    .filter(|_| !verdict.walk_given_up)
            )
        )?;
        let wrong_tests = verdict
            .wrong_tests
            .iter()
            .map(|&test| context.number(test as u64));
        write!(
            out,
            "{},{},{},",
            Spaced(wrong_tests),
            Exact(verdict.eliminate_time),
            Exact(verdict.search_time)
        )?;
        if context.has_probabilities() {
            // With a colon, a spreadsheet would take a lone pair for a time of day.
            let chance =
                |&(item, chance): &(u64, f64)| format!("{}={chance}", context.number(item));
            write!(
                out,
                ",{},{},{},{},",
                Spaced(verdict.probabilities.iter().map(chance)),
                items(&verdict.retest),
                names(&verdict.retest),
                items(&verdict.untested)
            )?;
            write!(
                out,
                "{},{}",
                Spaced(verdict.converged.iter()),
                Spaced(verdict.prevalence.iter())
            )?;
        }
        match comparison {
            Some(it) => write!(
                out,
                ",{},{},{}",
                it.exact,
                items(&it.false_positives),
                items(&it.false_negatives)
            ),
            None if context.is_scored => out.write_str(",,,"),
            None => Ok(()),
        }
    }
}

struct Spaced<I>(I);

impl<I: Clone + Iterator<Item: Display>> Display for Spaced<I> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, entry) in self.0.clone().enumerate() {
            f.write_str(if index > 0 { " " } else { "" })?;
            entry.fmt(f)?;
        }
        Ok(())
    }
}

/// Seconds, to the nanosecond.
struct Exact(Duration);

impl Display for Exact {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{:09}", self.0.as_secs(), self.0.subsec_nanos())
    }
}
