//! Records as CSV rows.

use std::io::Write;

use super::field::{Field, PerField};
use super::record::{Kept, Record, Value};
use crate::io::{Label, csv_field, is_plain_field};
use crate::matrix::Matrix;

/// Appends one cell of a record, and a comma. It is compiled for its field, so it has no choice to
/// make for each row.
pub(super) type CellWriter = fn(&Record<'_>, &mut Vec<u8>);

impl PerField for CellWriter {
    fn of<const INDEX: usize>() -> Self {
        |record, out| write_cell(record, const { Field::ALL[INDEX] }, out)
    }
}

/// Appends a record's row, without a line end.
#[inline]
pub(super) fn write_row(record: &Record<'_>, columns: &[CellWriter], out: &mut Vec<u8>) {
    columns.iter().for_each(|write| write(record, out));
    if let Some(kept) = record.kept {
        write_kept(kept, out);
    }
    out.pop();
}

#[inline(always)]
fn write_cell(record: &Record<'_>, field: Field, out: &mut Vec<u8>) {
    match (field, record.label) {
        (Field::Sample, Some(label)) => {
            out.extend_from_slice(record.sample.as_bytes());
            out.push(b':');
            match label {
                Label::Line(number) => write_number(number.into(), out),
                Label::Text(text) => out.extend_from_slice(text.as_bytes()),
            }
        }
        // A walk that gave up has counted only some of the survivors.
        (Field::Survivors, _) if record.result.is_ok_and(|it| it.1.walk_given_up) => {}
        _ => write_value(record, record.value(field), out),
    }
    out.push(b',');
}

fn write_kept(kept: Kept<'_>, out: &mut Vec<u8>) {
    for (_, cell) in kept.cells() {
        // A negative number is not a formula, and a program that reads the column needs it as it
        // is.
        let is_negative_number = cell.strip_prefix('-').is_some_and(|it| {
            it.starts_with(|c: char| c.is_ascii_digit()) && it.parse::<f64>().is_ok()
        });
        out.extend_from_slice(
            if is_negative_number {
                cell.into()
            } else {
                csv_field(cell)
            }
            .as_bytes(),
        );
        out.push(b',');
    }
}

/// Writing to a vector cannot fail, so the results of `write!` are dropped.
#[inline(always)]
fn write_value(record: &Record<'_>, value: Value<'_>, out: &mut Vec<u8>) {
    let item = |out: &mut Vec<u8>, &item: &u64| write_number(record.number(item), out);
    match value {
        Value::Null => {}
        Value::Word(word) => out.extend_from_slice(word.as_bytes()),
        Value::Text(text) => out.extend_from_slice(csv_field(text).as_bytes()),
        Value::Flag(flag) => out.extend_from_slice(if flag { b"true" } else { b"false" }),
        Value::Count(count) => write_number(count.into(), out),
        Value::Number(number) => drop(write!(out, "{number}")),
        Value::Time(time) if time.is_zero() => out.extend_from_slice(b"0.000000000"),
        Value::Time(time) => {
            write_number(time.as_secs().into(), out);
            out.push(b'.');
            for unit in [1_000_000, 1000, 1] {
                let digits = TRIPLES[(time.subsec_nanos() / unit % 1000) as usize].to_le_bytes();
                out.extend_from_slice(&[0, 1, 2].map(|at| b'0' + digits[at]));
            }
        }
        Value::Items(items) => write_list(items, b' ', out, item),
        Value::Tests(tests) => write_list(tests, b' ', out, |out, &test| item(out, &(test as u64))),
        Value::Sets(sets) => {
            write_list(sets, b'|', out, |out, set| write_list(set, b' ', out, item))
        }
        Value::Names(_, []) => {}
        Value::Names(matrix, _) if !matrix.has_item_names() => {}
        Value::Names(matrix, items) => write_names(matrix, items, out),
        // With a colon, a spreadsheet would take a single pair for a time of day.
        Value::ByItem(values) => write_list(values, b' ', out, |out, (at, value)| {
            item(out, at);
            drop(write!(out, "={value}"));
        }),
        Value::Read(counts) => drop(write!(out, "\"{counts}\"")),
        Value::Estimate(estimate) => write_number(estimate.count.into(), out),
    }
}

/// Appends the names of items as one cell, with `; ` between them.
fn write_names(matrix: &Matrix, items: &[u64], out: &mut Vec<u8>) {
    let (start, quote) = (out.len(), (items.len() > 1).then_some(b'"'));
    out.extend(quote);
    // Most names need no escaping, so each is copied first and checked there.
    let are_plain = items.iter().enumerate().all(|(index, &item)| {
        if index > 0 {
            out.extend_from_slice(b"; ");
        }
        let before = out.len();
        matrix.copy_item_name(item, out);
        before < out.len() && is_plain_field(&out[before..])
    });
    if are_plain {
        return out.extend(quote);
    }
    out.truncate(start);
    let mut names = String::new();
    for name in items.iter().map_while(|&item| matrix.item_name(item)) {
        names.extend([if names.is_empty() { "" } else { "; " }, &name]);
    }
    out.extend_from_slice(csv_field(&names).as_bytes());
}

#[inline(always)]
fn write_list<T>(
    entries: &[T],
    separator: u8,
    out: &mut Vec<u8>,
    write: impl Fn(&mut Vec<u8>, &T),
) {
    for (index, entry) in entries.iter().enumerate() {
        if index > 0 {
            out.push(separator);
        }
        write(out, entry);
    }
}

/// The three digits of each number below 1,000, as bytes from 0 to 9. The first is the lowest.
const TRIPLES: [u32; 1000] = {
    let (mut table, mut number) = ([0; 1000], 0);
    while number < 1000 {
        table[number as usize] = (number / 100) | (number / 10 % 10) << 8 | (number % 10) << 16;
        number += 1;
    }
    table
};

#[inline(always)]
fn write_number(number: u128, out: &mut Vec<u8>) {
    let triple = |number: u32| u64::from(TRIPLES[number as usize % 1000]);
    let (digits, count) = match (number, number as u32) {
        (..1_000_000, it) => (triple(it / 1000) | triple(it) << 24, 6),
        (..100_000_000, it) => (
            triple(it / 1_000_000) >> 8 | triple(it / 1000) << 16 | triple(it) << 40,
            8,
        ),
        _ => return write_long_number(number, out),
    };
    // Copying all 8 bytes is much faster than copying some of them.
    let zeros = (digits | 1 << (8 * count - 8)).trailing_zeros() as usize / 8;
    let (text, start) = (
        (digits | u64::from_le_bytes([b'0'; 8])) >> (8 * zeros),
        out.len(),
    );
    out.extend_from_slice(&text.to_le_bytes());
    out.truncate(start + count - zeros);
}

fn write_long_number(number: u128, out: &mut Vec<u8>) {
    let mut digits = itoa::Buffer::new();
    let text = match u64::try_from(number) {
        Ok(short) => digits.format(short),
        Err(_) => digits.format(number),
    };
    out.extend_from_slice(text.as_bytes());
}

#[test]
fn numbers_are_written_as_they_display() {
    let edges = (0..22).flat_map(|power| [10_u128.pow(power) - 1, 10_u128.pow(power)]);
    // Multiples of 10,001 put every value in each group of digits.
    for number in edges.chain((0..10_000).flat_map(|it| [it, it * 10_001])) {
        let mut out = b"x".to_vec();
        write_number(number, &mut out);
        assert_eq!(out, format!("x{number}").as_bytes());
    }
}

#[test]
fn times_are_written_to_the_nanosecond() {
    for nanos in [0, 1, 1_020_300, 999_999_999, 61_000_450_007] {
        let (time, mut out) = (std::time::Duration::from_nanos(nanos), Vec::new());
        write_value(&Record::unreadable("", ""), Value::Time(time), &mut out);
        assert_eq!(out, format!("{:.9}", time.as_secs_f64()).as_bytes());
    }
}
