//! The spellings of numbers and of 0 and 1.

/// A finite number, with a decimal point or a decimal comma.
pub fn number(cell: &[u8]) -> Option<f64> {
    let mut copy = [0; 64];
    if !matches!(cell.first()?, b'0'..=b'9' | b'.' | b'-' | b'+') {
        return None;
    }
    let copy = copy.get_mut(..cell.len())?;
    for (copy, &byte) in copy.iter_mut().zip(cell) {
        *copy = if byte == b',' { b'.' } else { byte };
    }
    let value: f64 = str::from_utf8(copy).ok()?.parse().ok()?;
    value.is_finite().then_some(value)
}

/// A whole number that is not negative: `12`, `12.0` or `1.2e+01`.
#[inline]
pub fn whole(cell: &[u8]) -> Option<u64> {
    if (1..=18).contains(&cell.len()) && cell.iter().all(u8::is_ascii_digit) {
        return Some(
            cell.iter()
                .fold(0, |value, digit| value * 10 + u64::from(digit - b'0')),
        );
    }
    // `1,000` could be either of two numbers, and `1,0` a list.
    let value = number(cell).filter(|_| !cell.contains(&b','))?;
    (value.fract() == 0.0 && (0.0..9e15).contains(&value)).then_some(value as u64)
}

/// Whether a cell says 1 or 0, in any spelling.
#[inline]
pub fn bit(cell: &[u8]) -> Option<bool> {
    match cell {
        b"0" | b"0.0" => Some(false),
        b"1" | b"1.0" => Some(true),
        [b'0', b'0'..=b'9', ..] => None,
        _ if is_one_of(cell, &["false", "no"]) => Some(false),
        _ if is_one_of(cell, &["true", "yes"]) => Some(true),
        _ => bit_of(number(cell)?),
    }
}

#[inline]
pub fn bit_of(value: f64) -> Option<bool> {
    (value == 0.0 || value == 1.0).then_some(value == 1.0)
}

/// Whether a cell says that there is no value.
pub fn is_missing(cell: &[u8]) -> bool {
    is_one_of(
        cell,
        &[
            "", "?", "na", "n/a", "#n/a", "<na>", "nan", "null", "missing",
        ],
    )
}

#[inline]
pub fn is_one_of(cell: &[u8], words: &[&str]) -> bool {
    words
        .iter()
        .any(|word| cell.eq_ignore_ascii_case(word.as_bytes()))
}

/// The number that `cells` count up from, if that is 0 or 1 and they go in steps of one.
pub fn counts_from<'a>(cells: impl IntoIterator<Item = &'a [u8]>) -> Option<u64> {
    let mut numbers = cells.into_iter().map(whole);
    let first = numbers.next()?.filter(|&first| first <= 1)?;
    numbers
        .zip(first + 1..)
        .all(|(number, expected)| number == Some(expected))
        .then_some(first)
}
