//! The points as tables for reading.

use poolsift::display::{Count, Seconds};
use poolsift::{Algorithm, Point};

use crate::plan::columns;

/// A table for each design, each after an empty line. `trials` is how many were asked for, and
/// `by_item` adds the columns that count items.
pub fn by_design(points: &[Point], trials: u64, by_item: bool) -> String {
    let mut text = String::new();
    for points in points.chunk_by(|a, b| a.design == b.design) {
        let table = table(points, trials, by_item);
        text += &format!("\n\n{}, % recovered\n{table}", points[0].design);
    }
    if by_item {
        text += "\n\nmissed, false and retest are items a trial: defectives not in the answer, \
                 others in it, and items in doubt.";
    }
    text
}

/// One design's points: a row for each d and number of tests, and for each algorithm the columns
/// that apply to it.
fn table(points: &[Point], trials: u64, by_item: bool) -> String {
    let lines: Vec<&[Point]> = (points.chunk_by(|a, b| (a.d, a.tests) == (b.d, b.tests))).collect();
    let mut rows = vec![Vec::new(); lines.len() + 1];
    let mut column = |at: usize, head: &str, cell: &dyn Fn(&Point) -> String| {
        rows[0].push(head.to_owned());
        for (row, points) in rows[1..].iter_mut().zip(&lines) {
            row.push(cell(&points[at]));
        }
    };
    let decimals = if trials > 1000 { 2 } else { 1 };
    let percent = |share: f64| format!("{:.decimals$}", 100.0 * share);
    if points.iter().any(|point| point.d != points[0].d) {
        column(0, "d", &|point| Count(point.d.unwrap_or(0)).to_string());
    }
    column(0, "tests", &|point| Count(point.tests).to_string());
    for (at, first) in lines[0].iter().enumerate() {
        column(at, first.algorithm.name(), &|point| percent(point.rate));
        column(at, "95% interval", &|point| {
            let (low, high) = point.interval;
            format!("{}-{}", percent(low), percent(high))
        });
        let mut share = |head, count: fn(&Point) -> u64| {
            if lines.iter().any(|points| count(&points[at]) > 0) {
                column(at, head, &|p| percent(count(p) as f64 / p.trials as f64));
            }
        };
        share("tied", |point| point.tied);
        share("undecided", |point| point.undecided);
        share("unconverged", |point| point.unconverged);
        if by_item {
            column(at, "missed", &|p| format!("{:.3}", p.false_negatives));
            column(at, "false", &|p| format!("{:.3}", p.false_positives));
            if matches!(first.algorithm, Algorithm::Posterior | Algorithm::Exact) {
                column(at, "retest", &|point| format!("{:.2}", point.retest));
            }
        }
        if lines.iter().any(|points| points[at].trials < trials) {
            column(at, "trials", &|point| Count(point.trials).to_string());
        }
        if first.seconds.is_some() {
            let time = |seconds: Option<f64>| Seconds(seconds.unwrap_or(0.0)).to_string();
            column(at, "mean time", &|p| time(p.seconds.map(|it| it.mean)));
            column(at, "99% within", &|p| time(p.seconds.map(|it| it.p99)));
        }
    }
    columns(&rows, 0)
}
