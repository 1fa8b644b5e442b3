//! Verdicts for programs: JSON lines and CSV rows.

use std::fmt::{self, Write};

use poolsift::Verdict;
use poolsift::internals::csv_field;
use poolsift::internals::json::{Exact, Json, Numbers, VerdictJson, widen};

use super::report::Context;

pub const CSV_HEADER: &str = "sample,status,defectives,names,certain,possible,complete,survivors,wrong_tests,eliminate_seconds,search_seconds,error";

pub fn json_verdict(
    out: &mut String,
    context: &Context<'_>,
    name: &str,
    verdict: &Verdict,
) -> fmt::Result {
    let json = VerdictJson {
        matrix: context.matrix,
        sample: name,
        verdict,
        base: context.base,
        wrong_tests: context.errors.is_some(),
    };
    writeln!(out, "{json}")
}

pub fn json_error(out: &mut String, name: &str, error: &str) {
    *out += &format!("{{\"sample\":{},\"error\":{}}}\n", Json(name), Json(error));
}

pub fn csv_verdict(
    out: &mut String,
    context: &Context<'_>,
    name: &str,
    verdict: &Verdict,
) -> fmt::Result {
    let list = |items| Numbers(items, context.base, " ");
    let defectives = verdict.defectives.as_deref().unwrap_or_default();
    let names: Vec<_> = defectives
        .iter()
        .filter_map(|&item| context.matrix.item_name(item))
        .collect();
    write!(
        out,
        "{},{},{},{},",
        csv_field(name),
        verdict.status,
        list(defectives),
        csv_field(&names.join("; "))
    )?;
    write!(
        out,
        "{},{},{},{},",
        list(&verdict.certain),
        list(&verdict.possible),
        verdict.complete,
        verdict.survivors
    )?;
    let wrong_tests = widen(&verdict.wrong_tests);
    writeln!(
        out,
        "{},{},{},",
        list(&wrong_tests),
        Exact(verdict.eliminate_time),
        Exact(verdict.search_time)
    )
}

pub fn csv_error(out: &mut String, name: &str, error: &str) {
    *out += &format!(
        "{},unreadable,,,,,,,,,,{}\n",
        csv_field(name),
        csv_field(error)
    );
}
