//! A verdict as JSON, for the command line and the Python package. It is written directly, since
//! building a JSON tree would take longer than decoding a small sample.

use std::collections::BTreeSet;
use std::fmt::{self, Write};

use crate::error::acts_on_terminal;
use crate::matrix::Matrix;
use crate::verdict::Verdict;

/// Displays as the object that `poolsift decode --json` prints.
pub struct VerdictJson<'a> {
    /// The matrix, for its names.
    pub matrix: &'a Matrix,
    /// The sample's name.
    pub sample: &'a str,
    /// The sample's verdict.
    pub verdict: &'a Verdict,
    /// The number shown for the first item and the first test.
    pub base: u64,
    /// Whether to show the field `wrong_tests`.
    pub wrong_tests: bool,
}

impl fmt::Display for VerdictJson<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            matrix,
            sample,
            verdict,
            base,
            wrong_tests,
        } = *self;
        let list = |items| Numbers(items, base, ",");
        write!(
            out,
            r#"{{"sample":{},"status":"{}","defectives":"#,
            Json(sample),
            verdict.status
        )?;
        match &verdict.defectives {
            Some(items) => write!(out, "[{}]", list(items))?,
            None => out.write_str("null")?,
        }
        out.write_str(r#","solutions":["#)?;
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

        if matrix.item_name(0).is_some() {
            let lists = verdict
                .defectives
                .iter()
                .chain(&verdict.solutions)
                .chain([&verdict.certain, &verdict.possible]);
            out.write_str(r#","names":{"#)?;
            for (index, &item) in lists
                .flatten()
                .collect::<BTreeSet<_>>()
                .into_iter()
                .enumerate()
            {
                let name = matrix.item_name(item).unwrap_or_default();
                write!(
                    out,
                    r#"{}"{}":{}"#,
                    if index > 0 { "," } else { "" },
                    item + base,
                    Json(&name)
                )?;
            }
            out.write_char('}')?;
        }
        if wrong_tests {
            write!(
                out,
                r#","wrong_tests":[{}]"#,
                Numbers(&widen(&verdict.wrong_tests), base, ",")
            )?;
        }
        write!(
            out,
            r#","unexplained_tests":[{}]"#,
            Numbers(&widen(&verdict.unexplained_tests), base, ",")
        )?;
        let (eliminate, search) = (Exact(verdict.eliminate_time), Exact(verdict.search_time));
        write!(
            out,
            r#","seconds":{{"eliminate":{eliminate},"search":{search}}}}}"#
        )
    }
}

/// Test numbers in the type of item numbers.
pub fn widen(tests: &[usize]) -> Vec<u64> {
    tests.iter().map(|&test| test as u64).collect()
}

/// Numbers shifted by a base, with a separator between them.
pub struct Numbers<'a>(pub &'a [u64], pub u64, pub &'a str);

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
pub struct Exact(pub std::time::Duration);

impl fmt::Display for Exact {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{:09}", self.0.as_secs(), self.0.subsec_nanos())
    }
}

/// A JSON string. It escapes more than JSON asks, so that it is also safe on a terminal.
pub struct Json<'a>(pub &'a str);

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
