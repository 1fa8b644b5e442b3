//! `binary`: distinct non-empty columns, lowest weight first, which identify one defective.
//!
//! The columns of one weight form a *layer*. Every layer but the last is complete, and so fills all
//! tests equally. The last is chosen so that the test sizes differ by at most one:
//!
//! ```text
//! the first test takes its share of the columns, rounded up
//! both those columns and the rest are spread over the other tests in the same way,
//!     the rest starting at the first test that the former columns used less often
//! ```

use crate::base::error::Result;

/// Yields each weight from 1 up, with the number of items that have it. With too few tests, the
/// counts add up to less than `items`.
pub(crate) fn layers(items: u64, tests: usize) -> impl Iterator<Item = (usize, u64)> {
    let (mut left, mut whole) = (u128::from(items), 1_u128);
    (1..=tests).map_while(move |weight| {
        (left > 0).then(|| {
            whole = whole * (tests + 1 - weight) as u128 / weight as u128;
            let count = whole.min(left);
            left -= count;
            (weight, count as u64)
        })
    })
}

/// The weight of the last layer, or `None` if there are fewer distinct columns than items.
pub(crate) fn heaviest(items: u64, tests: usize) -> Option<usize> {
    let (weight, _) = layers(items, tests).last()?;
    (items.ilog2() < tests as u32).then_some(weight)
}

/// Calls `emit` with the tests of each item in turn.
pub(super) fn columns(
    items: u64,
    tests: usize,
    emit: &mut dyn FnMut(&[usize]) -> Result<()>,
) -> Result<()> {
    for (weight, count) in layers(items, tests) {
        spread(count, weight, (0..tests).collect(), &mut Vec::new(), emit)?;
    }
    Ok(())
}

/// Emits `count` columns, each made of the tests in `held` plus `weight` of the `tests`. If these
/// cannot be used equally often, the first ones are used once more.
fn spread(
    mut count: u64,
    weight: usize,
    mut tests: Vec<usize>,
    held: &mut Vec<usize>,
    emit: &mut dyn FnMut(&[usize]) -> Result<()>,
) -> Result<()> {
    let mut tests = tests.as_mut_slice();
    if count * weight as u64 <= tests.len() as u64 {
        for own in tests.chunks(weight).take(count as usize) {
            held.extend(own);
            emit(held)?;
            held.truncate(held.len() - weight);
        }
        return Ok(());
    }
    while count > 0 {
        let share = (count * weight as u64).div_ceil(tests.len() as u64);
        held.push(tests[0]);
        tests = &mut tests[1..];
        let entries = share * (weight - 1) as u64;
        let used = entries.min(tests.len() as u64) as usize;
        spread(share, weight - 1, tests[..used].to_vec(), held, emit)?;
        tests.rotate_left((entries % tests.len() as u64) as usize);
        held.pop();
        count -= share;
    }
    Ok(())
}
