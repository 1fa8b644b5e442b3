//! Verdicts for programs: JSON lines and CSV rows. They are written directly, since building a
//! JSON tree would take longer than decoding a small sample.

use std::collections::BTreeSet;
use std::fmt::{self, Write};

use poolsift::Verdict;
use poolsift::internals::{acts_on_terminal, csv_field};

use super::report::Context;

pub const CSV_HEADER: &str = "sample,status,defectives,names,certain,possible,complete,survivors,wrong_tests,eliminate_seconds,search_seconds,error";

pub fn json_verdict(
    out: &mut String,
    context: &Context<'_>,
    name: &str,
    verdict: &Verdict,
) -> fmt::Result {
    let list = |items| Numbers(items, context.base, ",");
    write!(
        out,
        r#"{{"sample":{},"status":"{}","defectives":"#,
        Json(name),
        verdict.status
    )?;
    match &verdict.defectives {
        Some(items) => write!(out, "[{}]", list(items))?,
        None => out.push_str("null"),
    }
    out.push_str(r#","solutions":["#);
    for (index, solution) in verdict.solutions.iter().enumerate() {
        write!(
            out,
            "{}[{}]",
            if index > 0 { "," } else { "" },
            list(solution)
        )?;
    }
    write!(
        out,
        r#"],"certain":[{}],"possible":[{}]"#,
        list(&verdict.certain),
        list(&verdict.possible)
    )?;
    write!(
        out,
        r#","complete":{},"survivors":{}"#,
        verdict.complete, verdict.survivors
    )?;

    if context.matrix.item_name(0).is_some() {
        let lists = verdict
            .defectives
            .iter()
            .chain(&verdict.solutions)
            .chain([&verdict.certain, &verdict.possible]);
        out.push_str(r#","names":{"#);
        for (index, &item) in lists
            .flatten()
            .collect::<BTreeSet<_>>()
            .into_iter()
            .enumerate()
        {
            let name = context.matrix.item_name(item).unwrap_or_default();
            write!(
                out,
                r#"{}"{}":{}"#,
                if index > 0 { "," } else { "" },
                item + context.base,
                Json(&name)
            )?;
        }
        out.push('}');
    }
    if context.errors.is_some() {
        write!(
            out,
            r#","wrong_tests":[{}]"#,
            Numbers(&widen(&verdict.wrong_tests), context.base, ",")
        )?;
    }
    write!(
        out,
        r#","unexplained_tests":[{}]"#,
        Numbers(&widen(&verdict.unexplained_tests), context.base, ",")
    )?;
    let (eliminate, search) = (Exact(verdict.eliminate_time), Exact(verdict.search_time));
    writeln!(
        out,
        r#","seconds":{{"eliminate":{eliminate},"search":{search}}}}}"#
    )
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

fn widen(tests: &[usize]) -> Vec<u64> {
    tests.iter().map(|&test| test as u64).collect()
}

/// Numbers shifted by a base, with a separator between them.
struct Numbers<'a>(&'a [u64], u64, &'a str);

impl fmt::Display for Numbers<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, number) in self.0.iter().enumerate() {
            if index > 0 {
                f.write_str(self.2)?;
            }
            (number + self.1).fmt(f)?;
        }
        Ok(())
    }
}

/// Seconds, to the nanosecond.
struct Exact(std::time::Duration);

impl fmt::Display for Exact {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{:09}", self.0.as_secs(), self.0.subsec_nanos())
    }
}

/// A JSON string. It escapes more than JSON asks, so that it is also safe on a terminal.
struct Json<'a>(&'a str);

impl fmt::Display for Json<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_char('"')?;
        for c in self.0.chars() {
            match c {
                '"' | '\\' => write!(f, "\\{c}")?,
                _ if acts_on_terminal(c) => write!(f, "\\u{:04x}", u32::from(c))?,
                _ => f.write_char(c)?,
            }
        }
        f.write_char('"')
    }
}
