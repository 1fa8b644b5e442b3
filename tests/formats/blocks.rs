//! The fast paths for rows of results, against the values that the rows were written from.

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
fn rows_and_columns_of_numbers_read_as_they_were_written() {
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
            cells.insert(0, label.into());
            cells
        };
        let (mut table, mut expected) = (vec![line("barcode", names.clone(), "gene")], Vec::new());
        for row in 0..rows {
            let (counts, cells): (Vec<_>, _) = (0..tests).map(|_| cell(rng)).unzip();
            table.push(line(
                &format!("b{row}"),
                cells,
                &format!("\"g{separator}{row}\""),
            ));
            expected.push(counts);
        }
        let column = |at: usize| Vec::from_iter(table.iter().map(|row| row[at].clone()));
        for lines in [(0..tests + 2).map(column).collect(), table.clone()] {
            let text = String::from_iter(lines.iter().map(|it| it.join(separator) + "\n"));
            let read = |reader: OutcomeReader| {
                samples_from_bytes(&reader.keep(["gene"]), text.as_bytes(), &matrix)
            };
            let by_threshold = Vec::from_iter(read(OutcomeReader::new().positive_above(Some(3.0))));
            let by_counts = Vec::from_iter(read(OutcomeReader::new().counts(true)));
            assert_eq!([by_threshold.len(), by_counts.len()], [rows; 2]);
            for (row, (sample, counts)) in by_threshold.into_iter().zip(&expected).enumerate() {
                let outcomes: Outcomes =
                    counts.iter().map(|it| it.map(|count| count > 3)).collect();
                assert_eq!(sample.outcomes.unwrap(), outcomes);
                assert_eq!(
                    (sample.name, sample.kept),
                    (format!("memory:b{row}"), vec![format!("g{separator}{row}")])
                );
                let reads = counts
                    .iter()
                    .map(|it| it.unwrap_or(CountTable::MISSING))
                    .collect();
                assert_eq!(by_counts[row].reads, Some(reads));
            }
        }
    }
}

#[test]
fn digits_and_longer_numbers_meet_a_threshold_alike() {
    let rng = &mut Pcg64::seed_from_u64(2);
    let names = Vec::from_iter((0..70).map(|test| format!("P{test}")));
    let matrix = named(&names.join(","));
    let rows = Vec::from_iter((0..40).map(|row| {
        let most = [12, 2, 3, 10][row % 4];
        Vec::from_iter((0..70).map(|_| f64::from(rng.random_range(0..most))))
    }));
    let line = |row: &Vec<f64>| Vec::from_iter(row.iter().rev().map(f64::to_string)).join(",");
    let header = Vec::from_iter(names.into_iter().rev()).join(",");
    let text = Vec::from_iter([header].into_iter().chain(rows.iter().map(line))).join("\n");
    let check = |reader: OutcomeReader, call: &dyn Fn(f64) -> Option<bool>| {
        let read = samples_from_bytes(&reader, text.as_bytes(), &matrix).map(|it| it.outcomes.ok());
        let expected = rows
            .iter()
            .map(|row| row.iter().map(|&it| call(it)).collect());
        assert_eq!(
            Vec::from_iter(read),
            Vec::<Option<Outcomes>>::from_iter(expected)
        );
    };
    check(OutcomeReader::new(), &|it| (it < 2.0).then_some(it == 1.0));
    for limit in [-1.0, 0.0, 0.5, 1.0, 8.5, 9.0, 10.0] {
        check(OutcomeReader::new().positive_above(Some(limit)), &|it| {
            Some(it > limit)
        });
    }
    for limit in [0.5, 1.0, 2.0, 9.0, 9.5, 11.0] {
        check(OutcomeReader::new().positive_below(Some(limit)), &|it| {
            Some(it > 0.0 && it < limit)
        });
    }
}

#[test]
fn runs_keep_their_line_numbers_among_other_lines() {
    let rng = &mut Pcg64::seed_from_u64(3);
    for (tests, ending) in [(5, "\n"), (16, "\r\n"), (48, "\r"), (70, "\n")] {
        let names = Vec::from_iter((0..tests).map(|test| format!("P{test}")));
        let (mut text, mut expected) = (String::new(), Vec::new());
        for number in 1..4000 {
            let result = |_| ['0', '1', '0', '1', '?'][rng.random_range(0..5)];
            let run = String::from_iter((1..tests).map(result));
            let (line, is_valid) = match rng.random_range(0..number.min(40)) {
                10 => (String::new(), None),
                11 => (format!("# {}", &run[1..]), None),
                12 => (format!("{run}x"), Some(false)),
                13 => (format!("{run}11"), Some(false)),
                14 => ("?".repeat(tests), Some(false)),
                15 => (format!("{run}0 "), Some(true)),
                _ => (format!("{run}1"), Some(true)),
            };
            let outcomes = |is_valid: bool| is_valid.then(|| line.parse::<Outcomes>().unwrap());
            expected.extend(is_valid.map(|it| (format!("memory:{number}"), outcomes(it))));
            text.extend([&line, ending]);
        }
        let read = samples_from_bytes(
            &OutcomeReader::new(),
            text.as_bytes(),
            &named(&names.join(",")),
        );
        assert_eq!(
            Vec::from_iter(read.map(|it| (it.name, it.outcomes.ok()))),
            expected
        );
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
