//! The fast path for rows of numbers, against the values that the rows were written from.

use poolsift::internals::samples_from_bytes;
use poolsift::{CountTable, OutcomeReader, Outcomes};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use crate::exports::named;

/// A count, mostly of one digit, or `None` for a missing one; and one of its spellings.
fn cell(rng: &mut Pcg64) -> (Option<u32>, String) {
    let most = [1, 1, 10, 10, 100, 4_000_000_000][rng.random_range(0..6)];
    let count = rng.random_range(0..most);
    match rng.random_range(0..60) {
        0 => (None, "?".into()),
        1 => (None, "missing".into()),
        2 => (Some(count), format!("{count}.0")),
        3 => (Some(count), format!("\"{count}\"")),
        4 => (Some(count), format!("{:e}", f64::from(count))),
        _ => (Some(count), count.to_string()),
    }
}

#[test]
fn rows_of_numbers_read_as_they_were_written() {
    let rng = &mut Pcg64::seed_from_u64(1);
    // The last table is long enough for several blocks.
    for (tests, rows) in [
        (4, 200),
        (7, 200),
        (63, 50),
        (64, 50),
        (65, 50),
        (130, 50),
        (9, 12_000),
    ] {
        let names = Vec::from_iter((0..tests).map(|test| format!("P{test}")));
        let matrix = named(&names.join(","));
        // The columns start in the middle of the tests, and a remark stands among them.
        let (shift, remark) = (rng.random_range(0..tests), rng.random_range(0..=tests));
        let separator = [",", "\t", ";"][rng.random_range(0..3)];
        let line = |label: &str, mut cells: Vec<String>, note: &str| {
            cells.rotate_left(shift);
            cells.insert(remark, note.into());
            format!("{label}{separator}{}\n", cells.join(separator))
        };
        let (mut text, mut expected) = (line("barcode", names.clone(), "gene"), Vec::new());
        for row in 0..rows {
            let (counts, cells): (Vec<_>, _) = (0..tests).map(|_| cell(rng)).unzip();
            text += &line(&format!("b{row}"), cells, &format!("g{row}"));
            expected.push(counts);
        }
        let read = |reader: OutcomeReader| {
            samples_from_bytes(&reader.keep(["gene"]), text.as_bytes(), &matrix)
        };
        let by_threshold = Vec::from_iter(read(OutcomeReader::new().positive_above(Some(3.0))));
        let by_counts = Vec::from_iter(read(OutcomeReader::new().counts(true)));
        assert_eq!([by_threshold.len(), by_counts.len()], [rows; 2]);
        for (row, (sample, counts)) in by_threshold.into_iter().zip(expected).enumerate() {
            let outcomes: Outcomes = counts.iter().map(|it| it.map(|count| count > 3)).collect();
            assert_eq!(sample.outcomes.unwrap(), outcomes);
            assert_eq!(
                (sample.name, sample.kept),
                (format!("memory:b{row}"), vec![format!("g{row}")])
            );
            let reads = counts
                .iter()
                .map(|it| it.unwrap_or(CountTable::MISSING))
                .collect();
            assert_eq!(by_counts[row].reads, Some(reads));
        }
    }
}

#[test]
fn a_run_of_results_may_follow_a_label() {
    let matrix = named("P1,P2,P3,P4,P5");
    for separator in [" ", ",", "\t"] {
        let text = "one 01100\nb-2 1?001\nx 00001\nc.3 11000\nbad 01x00\nend 00100\n"
            .replace(' ', separator);
        let samples = samples_from_bytes(&OutcomeReader::new(), text.as_bytes(), &matrix);
        let show = |it: poolsift::Sample| {
            it.name + &it.outcomes.map_or(" error".into(), |it| format!(" {it}"))
        };
        let read = Vec::from_iter(samples.map(show))
            .join(";")
            .replace("memory:", "");
        assert_eq!(
            read,
            "one 01100;b-2 1?001;x 00001;c.3 11000;bad error;end 00100"
        );
    }
}
