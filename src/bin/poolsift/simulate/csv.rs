//! The points as CSV: the fields of the JSON, with its pairs in two columns each.

use poolsift::Point;

/// The row of `point`, after the header if it is the `first`. No cell needs quoting.
pub fn lines(point: &Point, first: bool) -> String {
    let mut cells = vec![
        ("design", point.design.to_string()),
        ("algorithm", point.algorithm.to_string()),
        ("d", point.d.map_or(String::new(), |d| d.to_string())),
        ("tests", point.tests.to_string()),
        ("trials", point.trials.to_string()),
        ("recovered", point.recovered.to_string()),
        ("tied", point.tied.to_string()),
        ("wrong", point.wrong.to_string()),
        ("undecided", point.undecided.to_string()),
        ("rate", point.rate.to_string()),
        ("interval_low", point.interval.0.to_string()),
        ("interval_high", point.interval.1.to_string()),
        ("defectives", point.defectives.to_string()),
        ("false_negatives", point.false_negatives.to_string()),
        ("false_positives", point.false_positives.to_string()),
        ("retest", point.retest.to_string()),
        ("unconverged", point.unconverged.to_string()),
    ];
    if let Some(seconds) = point.seconds {
        cells.push(("seconds_mean", seconds.mean.to_string()));
        cells.push(("seconds_p99", seconds.p99.to_string()));
    }
    let (heads, values): (Vec<_>, Vec<_>) = cells.into_iter().unzip();
    match first {
        true => format!("{}\n{}\n", heads.join(","), values.join(",")),
        false => values.join(",") + "\n",
    }
}
