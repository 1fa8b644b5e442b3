//! Files of outcomes.

use poolsift::internals::samples_from_bytes;
use poolsift::{Matrix, OutcomeReader, Outcomes, SamplesIn};

use crate::common::Folder;
use crate::{ITEM_3, ITEM_5, fixture, fixtures, npy, read, savings, says};

fn wells() -> Matrix {
    read("well,item\nA1,0\nA2,1\nB1,2\nBé,3\n")
}

pub fn unnamed(tests: usize) -> Matrix {
    Matrix::from_fn(tests, 1, |_, _| true).unwrap()
}

/// Each sample, or its error.
pub fn samples(reader: &OutcomeReader, matrix: &Matrix, file: impl AsRef<[u8]>) -> String {
    let show = |outcomes: poolsift::Result<Outcomes>| {
        outcomes.map_or_else(|error| error.to_string(), |outcomes| outcomes.to_string())
    };
    samples_from_bytes(reader, file.as_ref(), matrix)
        .map(|sample| show(sample.outcomes))
        .collect::<Vec<_>>()
        .join(" ")
}

#[track_caller]
pub fn check(reader: &OutcomeReader, matrix: &Matrix, cases: &[(&str, &str)]) {
    for (text, expected) in cases {
        assert_eq!(samples(reader, matrix, text), *expected, "{text}");
    }
}

#[test]
fn every_fixture_however_it_is_saved() {
    let (reader, named) = (OutcomeReader::new(), read(fixture("matrices/named.csv")));
    for (name, file) in fixtures("outcomes") {
        let has_two = ["plain", "rows", "columns"]
            .iter()
            .any(|word| name.contains(word));
        let expected = if has_two {
            format!("{ITEM_3} {ITEM_5}")
        } else {
            ITEM_3.into()
        };
        for file in str::from_utf8(&file).map_or_else(|_| vec![file.clone()], savings) {
            for matrix in [&named, &unnamed(10)] {
                assert_eq!(samples(&reader, matrix, &file), expected, "{name}");
            }
        }
    }
}

#[test]
fn columns_rows_and_words() {
    let cases = [
        ("01?0", "01?0"),
        ("0\n1\n\n0\n", "01?0"),
        ("y\n0\n1\n\"\"\n0\n", "01?0"),
        ("result\nNEG\nPos\nNA\nnegative\n", "01?0"),
        ("-,+,,-\n", "01?0"),
        ("false\tTRUE\t?\tNot Detected\n", "01?0"),
        ("not detected\ndetected\nn/a\nnot detected\n", "01?0"),
        ("[0.0, 1.0, nan, 0.0]\n", "01?0"),
        ("Run 7,,,\n,,,\n0,1,1,0\n", "0110"),
        ("3,1\n1,0\n4,0\n2,1\n", "0110"),
        ("0 1\n1 1\n1 0\n0 0\n", "0110 1100"),
        ("a: 0110\nb: 1100\n", "0110 1100"),
        (
            ",0,1,2\n0,0,1,0\n1,1,1,0\n2,1,0,0\n3,0,0,1\n",
            "0110 1100 0001",
        ),
        (",0,1,2,3\n0,0,1,1,0\n1,1,1,0,0\n", "0110 1100"),
    ];
    check(&OutcomeReader::new(), &unnamed(4), &cases);
    check(&OutcomeReader::new(), &wells(), &cases);
}

#[test]
fn tests_are_matched_by_name() {
    let cases = [
        ("Bé,0\nA2,1\nA1,0\nB1,1\n", "0110"),
        ("be\u{301},0\nA02,1\na1,0\nB 1,1\nNTC,0\n", "0110"),
        ("result\twell\npos\tB1\nneg\tA1\n", "0?1?"),
        (
            "Report,,,,\n\nrun,B1,A1,A2,Bé\nx,1,0,1,0\ny,,1,1,0\n",
            "0110 11?0",
        ),
        ("plate,well,call\n1,A1,-\n1,A2,+\n1,B1,+\n1,Bé,-\n", "0110"),
    ];
    check(&OutcomeReader::new(), &wells(), &cases);
    for file in [
        &b"A1,A2,B1,B\xe9\n0,1,1,0\n"[..],
        b"A1,0\nA2,1\nB1,1\nB\xe9,0\n",
    ] {
        let reader = OutcomeReader::new().encoding(Some("latin1"));
        assert_eq!(samples(&reader, &wells(), file), "0110");
    }
    let table = "id,x,y\nA1,0,1\nA2,1,1\nB1,1,0\nBé,0,0\n";
    check(
        &OutcomeReader::new().result_columns(["y"]),
        &wells(),
        &[(table, "1100")],
    );
    let samples = samples_from_bytes(&OutcomeReader::new(), table.as_bytes(), &wells());
    assert_eq!(
        samples.map(|sample| sample.name).collect::<Vec<_>>(),
        ["memory:x", "memory:y"]
    );
}

#[test]
fn measurements_meet_the_threshold() {
    let cycles = [
        ("Undetermined\n24.5\n37.99\n38\n", "0110"),
        ("0;24,5;NA;>40\n", "01?0"),
        ("ct\n0\n24,5\n31,25\n40,1\n", "0110"),
        (
            "[Results]\nWell\tPosition\tTarget\tCT\n1\tA1\tN1\t0\n2\tA2\tN1\t22\n3\tB1\tN1\t\n4\tBé\tN1\t39\n",
            "01?0",
        ),
    ];
    check(
        &OutcomeReader::new().positive_below(Some(38.0)),
        &wells(),
        &cycles,
    );
    let counts = OutcomeReader::new().positive_above(Some(100.0));
    check(&counts, &wells(), &[("100,101,305,0\n", "0110")]);
    says(
        samples(&counts, &wells(), "1,234;5;5;5\n"),
        &["1.234 or as 1234"],
    );
    let floats = [0.0, 101.0, f64::NAN, 3.0].map(f64::to_le_bytes).concat();
    assert_eq!(
        samples(&counts, &wells(), npy("<f8", "4,", &floats)),
        "01?0"
    );
    for file in [
        b"0\n24.5\n0\n0\n".to_vec(),
        b"0,Undetermined,1,0".to_vec(),
        npy("<f8", "4,", &floats),
    ] {
        says(
            samples(&OutcomeReader::new(), &wells(), file),
            &["--positive-below", "--positive-above"],
        );
    }
}

#[test]
fn lists_of_positive_tests() {
    let reader = OutcomeReader::new().positive_list(true);
    check(
        &reader,
        &wells(),
        &[
            ("1,2", "0110"),
            ("positives\nB1\nA2\n", "0110"),
            ("A1 A2\n-\n3\n", "1100 0000 0001"),
        ],
    );
    assert_eq!(
        samples(&reader, &wells(), npy("|u1", "2,", &[2, 1])),
        "0110"
    );
    says(
        samples(&reader, &wells(), "1,4"),
        &["from 0 to 3, found \"4\"", "--one-based"],
    );
    check(&reader.one_based(true), &wells(), &[("1,4", "1001")]);
}

#[test]
fn a_square_table_needs_its_direction() {
    for file in [
        b"1 1 0\n0 0 0\n0 1 0\n".to_vec(),
        npy("|u1", "3, 3", &[1, 1, 0, 0, 0, 0, 0, 1, 0]),
    ] {
        let read = |direction| {
            samples(
                &OutcomeReader::new().samples_in(direction),
                &unnamed(3),
                &file,
            )
        };
        says(read(None), &["--samples-in rows or --samples-in columns"]);
        assert_eq!(read(Some(SamplesIn::Rows)), "110 000 010");
        assert_eq!(read(Some(SamplesIn::Columns)), "100 101 000");
    }
}

#[test]
fn faults_are_named_with_their_place() {
    for (file, parts) in [
        (&b""[..], &["expected 4 results", "an empty file"][..]),
        (
            b"011\n",
            &["line 1: expected 4 results, one for each test, found 3"],
        ),
        (b"0\n1\n1\n0\n1\n", &["lines 1 to 5", "found 5", "pandas"]),
        (b"0,1,x,0\n", &["line 1, column 3", "found \"x\""]),
        (
            b"well,ct\n,0\n,1\n,1\n,0\n",
            &["column 1", "the name of a test", "an empty cell"],
        ),
        (b"01x0\n", &["line 1, column 3", "found \"x\""]),
        (b"0110\n011\n1000\n", &["0110 memory: line 2", " 1000"]),
        (b"A1,pos\nA2,maybe\n", &["line 2, column 2", "\"maybe\""]),
        (
            b"A1,1\nA2,0\nA1,0\n",
            &["line 3", "the opposite result already"],
        ),
        (
            b"A1,1\nA2,0\nB1,0\nC2,0\n",
            &["line 4", "\"C2\"", "\"Bé\" has no row"],
        ),
        (
            b"well,result\nA1,\nA2,\n",
            &["column 2", "only empty cells"],
        ),
        (&npy("|u1", "2, 4", &[0; 7]), &["cut short"]),
        (
            &npy("|u1", "5,", &[0; 5]),
            &["expected 4 results", "found 5"],
        ),
        (&fixture("stored.gtm"), &["the matrix comes first"]),
    ] {
        says(samples(&OutcomeReader::new(), &wells(), file), parts);
    }
}

#[test]
fn labelled_samples_too_long_to_hold_are_streamed() {
    let tests = 1 << 20;
    let file = format!("run {}\n", "1".repeat(tests)).repeat(130);
    let mut samples = samples_from_bytes(&OutcomeReader::new(), file.as_bytes(), &unnamed(tests));
    let first = samples.next().unwrap();
    assert_eq!(first.outcomes.unwrap().tests(), tests);
    says(&first.notes[0], &["each line is taken as a sample"]);
}

/// The fast path for small files, against parsing character by character.
#[test]
fn plain_files_of_any_length() {
    let folder = Folder::new();
    for tests in [1, 2, 7, 8, 9, 63, 64, 65, 128, 131] {
        let cells: Vec<_> = (0..tests)
            .map(|test| ["1", "0", "?"][(test * test + test / 5) % 3])
            .collect();
        let (matrix, expected) = (unnamed(tests), cells.concat().parse::<Outcomes>().unwrap());
        let read = |text: &[u8]| {
            folder.write("y", text);
            let mut samples: Vec<_> = OutcomeReader::new()
                .read(folder.path("y"), &matrix)
                .collect();
            assert_eq!(samples.len(), 1);
            samples.remove(0).outcomes
        };
        for (between, end) in [
            ("", ""),
            ("", "\n"),
            ("", "\r\n"),
            ("\n", "\n"),
            (",", "\n"),
        ] {
            assert_eq!(
                read((cells.join(between) + end).as_bytes()).unwrap(),
                expected
            );
        }
        for stray in *b"23>;/p\xb1" {
            let mut text = cells.concat().into_bytes();
            text[tests / 2] = stray;
            assert!(tests < 3 || read(&text).is_err(), "{}", text.escape_ascii());
        }
    }
}
