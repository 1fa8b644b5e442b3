//! The model that learning starts from, guessed from the counts without decoding them.

use super::model::{CountModel, FAILED_DEPTH};
use crate::base::bits::mix;
use crate::base::error::{Error, Result};
use crate::model::counts::CountTable;

/// The most stray reads in a test, as a share of the row's summed abundance.
pub(super) const MAX_STRAY_SHARE: f64 = 0.08;

/// The defaults, with each test's depth from its typical large count. Its total would mislead,
/// since tests differ in size. `weight` is the number of tests of an average item.
pub(super) fn first_guess(rows: &[&[u32]], tests: usize, weight: f64) -> Result<CountModel> {
    let (mut typical, mut missing_tests, mut largest) = (Vec::new(), Vec::new(), 0);
    for test in 0..tests {
        let mut counts = Vec::from_iter(
            rows.iter()
                .map(|row| row[test])
                .filter(|&it| it != CountTable::MISSING),
        );
        missing_tests.extend((counts.is_empty() && !rows.is_empty()).then_some(test));
        counts.retain(|&count| count > 0);
        counts.sort_unstable();
        largest = largest.max(counts.last().copied().unwrap_or(0));
        // In this median a count weighs by its size, but far less than in proportion.
        let weight = |count: u32| f64::from(count - 1).powf(0.7);
        let mut left = counts.iter().copied().map(weight).sum::<f64>() / 2.0;
        let median = counts.into_iter().find(|&count| {
            left -= weight(count);
            left <= 0.0
        });
        typical.push(f64::from(median.unwrap_or(0)));
    }
    if largest == 1 {
        return Err(Error::format(
            "every count is 0 or 1, so these are results and not counts of reads",
        )
        .with_fix("leave out `counts`"));
    }
    let mean = (typical.iter().sum::<f64>()
        / typical.iter().filter(|&&it| it > 0.0).count().max(1) as f64)
        .max(2.0);
    let depths = typical
        .iter()
        .map(|it| (it / mean).max(FAILED_DEPTH / 20.0))
        .collect();
    let is_silent = |test: &usize| typical[*test] == 0.0 && !missing_tests.contains(test);
    let mut model = CountModel {
        depths,
        silent_tests: (0..tests).filter(is_silent).collect(),
        missing_tests,
        ..CountModel::new(tests, mean / 2.0)
    };
    // Under the usual defaults, a row with many stray reads in every test would look empty.
    let background = background_share(rows, weight).min(MAX_STRAY_SHARE);
    if background > model.stray_share {
        (model.stray_share, model.stray_dispersion) = (background, 1.0);
    }
    Ok(model)
}

/// A row's low counts, as a share of its summed abundance. It is 0 unless most rows have reads in
/// most tests.
fn background_share(rows: &[&[u32]], weight: f64) -> f64 {
    let share = |row: &[u32]| {
        let mut counts = Vec::from_iter(row.iter().filter(|&&it| it != CountTable::MISSING));
        counts.sort_unstable();
        let total: f64 = counts.iter().map(|&&it| f64::from(it)).sum();
        // With fewer reads than tests, the low counts are 0 whatever the background is.
        (total > counts.len() as f64).then(|| f64::from(*counts[counts.len() / 4]) * weight / total)
    };
    let mut shares = Vec::from_iter(thin(rows.to_vec(), 1000).into_iter().filter_map(share));
    shares.sort_by(f64::total_cmp);
    shares.get(shares.len() / 2).copied().unwrap_or(0.0)
}

/// At most about `most` of the values, evenly spread.
pub(super) fn thin<T>(values: Vec<T>, most: usize) -> Vec<T> {
    let (count, values) = (values.len() as u64, values.into_iter().zip(0..));
    values
        .filter(|it| mix(it.1) % count < most as u64)
        .map(|it| it.0)
        .collect()
}
