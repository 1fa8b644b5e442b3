//! Verdicts for people. The words claim no more than the status does.

use std::borrow::Cow;
use std::fmt::{self, Write};

use poolsift::internals::{Count, Printable, Seconds};
use poolsift::{Status, Verdict};

use super::report::Context;

/// Lists other than the answer are cut to this many.
const MOST_SHOWN: usize = 50;

pub fn verdict(
    out: &mut String,
    context: &Context<'_>,
    name: &str,
    verdict: &Verdict,
) -> fmt::Result {
    write!(out, "{}: {} (", Printable(name), verdict.status)?;
    meaning(out, context, verdict)?;
    out.push_str(")\n");

    let item = |item: u64| (item + context.base, context.matrix.item_name(item));
    let test = |&test: &usize| (test as u64 + context.base, context.matrix.test_name(test));
    let items = |out: &mut String, label: &str, items: &[u64], most| {
        row(out, label, items.iter().copied().map(item), most)
    };
    match (&verdict.defectives, verdict.status) {
        (Some(answer), Status::Unique) => items(out, "defectives", answer, usize::MAX)?,
        (Some(answer), Status::Smallest) => items(out, "smallest set", answer, usize::MAX)?,
        (Some(answer), _) => items(out, "estimate", answer, usize::MAX)?,
        (None, _) => {
            for (index, solution) in verdict.solutions.iter().enumerate() {
                items(
                    out,
                    if index == 0 { "fits" } else { "or" },
                    solution,
                    usize::MAX,
                )?;
            }
        }
    }
    if matches!(
        verdict.status,
        Status::Smallest | Status::Ambiguous | Status::Undecided
    ) {
        for (label, list) in [
            ("in every fit", &verdict.certain),
            ("retest", &verdict.possible),
        ] {
            if !list.is_empty() {
                items(out, label, list, MOST_SHOWN)?;
            }
        }
    }
    if !verdict.wrong_tests.is_empty() {
        row(
            out,
            "wrong tests",
            verdict.wrong_tests.iter().map(test),
            MOST_SHOWN,
        )?;
    }
    if verdict.status == Status::Inconsistent {
        row(
            out,
            "unexplained",
            verdict.unexplained_tests.iter().map(test),
            MOST_SHOWN,
        )?;
    }
    advice(out, context, verdict)?;
    let (eliminate, search) = (
        verdict.eliminate_time.as_secs_f64(),
        verdict.search_time.as_secs_f64(),
    );
    writeln!(
        out,
        "  {:<14}{} of {} (eliminate {}, search {})",
        "survivors",
        Count(verdict.survivors),
        Count(context.matrix.items()),
        Seconds(eliminate),
        Seconds(search)
    )
}

fn meaning(out: &mut String, context: &Context<'_>, verdict: &Verdict) -> fmt::Result {
    let bound = |out: &mut String| match context.max_defectives {
        Some(1) => write!(out, " of at most 1 item"),
        Some(d) => write!(out, " of at most {d} items"),
        None => Ok(()),
    };
    match verdict.status {
        Status::Unique | Status::TooMany => {
            out.push_str(if verdict.status == Status::Unique {
                "exactly one set"
            } else {
                "no set"
            });
            bound(out)?;
            write!(out, " fits")
        }
        Status::Smallest => write!(out, "one set ranks first, but others fit too"),
        Status::Ambiguous => write!(out, "several sets tie for first"),
        Status::Inconsistent => write!(
            out,
            "some positive tests hold no item that can be defective"
        ),
        Status::Undecided if timed_out(context, verdict) => {
            write!(out, "the time limit came first")
        }
        Status::Undecided => write!(out, "there are too many survivors to search"),
        _ => write!(out, "by {}, which proves nothing", context.algorithm),
    }
}

fn timed_out(context: &Context<'_>, verdict: &Verdict) -> bool {
    verdict.search_time >= context.time_limit
}

fn advice(out: &mut String, context: &Context<'_>, verdict: &Verdict) -> fmt::Result {
    let more_errors = context.errors.unwrap_or(0) + 1;
    let advice: Cow<'_, str> = match verdict.status {
        Status::Inconsistent => format!("if tests can be wrong, try --errors {more_errors}").into(),
        Status::TooMany => {
            format!("try a larger -d, or --errors {more_errors} if tests can be wrong").into()
        }
        Status::Undecided if timed_out(context, verdict) => {
            "lists are incomplete; raise --time-limit, or add tests".into()
        }
        Status::Undecided => "lists are incomplete; these outcomes need more tests".into(),
        Status::Estimate => return Ok(()),
        _ if verdict.complete => return Ok(()),
        _ if timed_out(context, verdict) => {
            "lists are incomplete: the time limit cut them short".into()
        }
        _ => "lists are incomplete: they reached their cap".into(),
    };
    writeln!(out, "  {:<14}{advice}", "note")
}

/// A labelled line of numbers, each with its name if it has one.
fn row<'a>(
    out: &mut String,
    label: &str,
    entries: impl ExactSizeIterator<Item = (u64, Option<Cow<'a, str>>)>,
    most: usize,
) -> fmt::Result {
    let count = entries.len();
    write!(out, "  {label:<14}{}", if count == 0 { "none" } else { "" })?;
    for (index, (number, name)) in entries.take(most).enumerate() {
        write!(out, "{}{number}", if index > 0 { ", " } else { "" })?;
        if let Some(name) = name {
            write!(out, " ({})", Printable(&name))?;
        }
    }
    if count > most {
        write!(
            out,
            " and {} more (--json lists them)",
            Count((count - most) as u64)
        )?;
    }
    writeln!(out)
}
