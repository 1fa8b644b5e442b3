//! Matrices in text, and which way round they are read.

use poolsift::{Layout, Matrix, MatrixReader, Numbering};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use crate::{design, fixtures, names, read, read_with, refused, rows, savings, says};

const SMALL: &str = "1010 0110 0011";

#[test]
fn every_fixture_holds_the_design() {
    for (name, file) in fixtures("matrices") {
        assert_eq!(rows(&read(file)), rows(&design()), "{name}");
    }
}

#[test]
fn text_reads_the_same_however_it_is_saved() {
    let texts = fixtures("matrices")
        .into_iter()
        .filter_map(|(name, file)| Some((name, String::from_utf8(file).ok()?)));
    for (name, text) in texts.filter(|(name, _)| !name.ends_with(".mat")) {
        let clean = read(&text);
        for (index, file) in savings(&text).into_iter().enumerate() {
            let matrix = read(file);
            assert_eq!(
                (rows(&matrix), names(&matrix)),
                (rows(&clean), names(&clean)),
                "{name}, {index}"
            );
        }
    }
}

#[test]
fn tables_in_every_spelling() {
    for text in [
        "1 0 1 0\n0\t1  1 0\n 0 0 1 1\n",
        "1;0;1;0;\n0;1;1;0;\n0;0;1;1;\n",
        "1.0,0.0,1.000e+00,0\n0,1,1,0\n-0.0,0,1.,1\n",
        "1,0;0,0;1,0;0,0\n0,0;1,0;1,0;0,0\n0,0;0,0;1,0;1,0\n",
        "1,0 0,0 1,0 0,0\n0,0 1,0 1,0 0,0\n0,0 0,0 1,0 1,0\n",
        "\"1,0\",\"0,0\",\"1,0\",\"0,0\"\n0,1,1,0\n0,0,1,1\n",
        "TRUE,FALSE,True,false\nFALSE,TRUE,TRUE,FALSE\nFALSE,FALSE,TRUE,TRUE\n",
        "sep=|\n1|0|1|0\n0|1|1|0\n0|0|1|1\n",
        "Pooling plan, March,,\n,,,\n1,0,1,0\n0,1,1,0\n,,,\n0,0,1,1\n",
        "# saved by savetxt\n1010\n0110\n0011\n",
        ",0,1,2,3\n0,1,0,1,0\n1,0,1,1,0\n2,0,0,1,1\n",
        ",,,0,1,2,3\n,,0,1,0,1,0\n,,1,0,1,1,0\n,,2,0,0,1,1\n",
        "100\n010\n111\n001\n",
        "[1 0 1 0; 0 1 1 0; 0 0 1 1]",
        "% plan\nM = logical([1, 0, ...\n 1, 0; % first\n0 1 1 0\n0 0 1 1]);\n",
        "[[1. 0. 1.\n  0.]\n [0. 1. 1. 0.]\n [0. 0. 1. 1.]]\n",
        "[[1,0,1,0],[0,1,1,0],[0,0,1,1]]",
        "[[True, False, True, False], [False, True, True, False], [False, False, True, True]]",
    ] {
        let matrix = read(text);
        assert_eq!(
            (rows(&matrix).as_str(), names(&matrix)),
            (SMALL, Default::default()),
            "{text}"
        );
    }
}

/// Widths on both sides of the edges of bytes, words and the fast path's groups.
#[test]
fn rows_of_any_width_agree_with_their_cells() {
    let mut random = Pcg64::seed_from_u64(1);
    let spellings = [
        (["0", "1"], ""),
        (["0", "1"], ","),
        (["0", "1"], ", "),
        (["0.0e+00", "1.0e+00"], " "),
        (["0", "true"], "\t"),
    ];
    for width in [4, 7, 8, 9, 63, 64, 65, 255, 256, 257, 513] {
        let cells: Vec<Vec<bool>> = (0..11)
            .map(|_| (0..width).map(|_| random.random()).collect())
            .collect();
        for (words, separator) in spellings {
            let line = |row: &Vec<bool>| {
                row.iter()
                    .map(|&cell| words[usize::from(cell)])
                    .collect::<Vec<_>>()
                    .join(separator)
                    + "\n"
            };
            let text: String = cells.iter().map(line).collect();
            for (layout, expected) in [
                (
                    Layout::TestsByItems,
                    Matrix::from_fn(11, width as u64, |test, item| cells[test][item as usize]),
                ),
                (
                    Layout::ItemsByTests,
                    Matrix::from_fn(width, 11, |test, item| cells[item as usize][test]),
                ),
            ] {
                let (matrix, _) = read_with(MatrixReader::new().layout(Some(layout)), &text);
                assert_eq!(
                    rows(&matrix),
                    rows(&expected.unwrap()),
                    "{width} {separator:?}"
                );
            }
        }
    }
}

#[test]
fn a_bad_cell_is_found_in_any_column() {
    for column in [0, 1, 7, 8, 255, 256, 299] {
        for bad in ["2", "3", "/", "!", "q"] {
            let mut cells = ["1"; 300];
            let good = cells.join(",") + "\n";
            cells[column] = bad;
            let place = format!(
                "line 4, column {}: expected 0 or 1, found \"{bad}\"",
                column + 1
            );
            refused(good.repeat(3) + &cells.join(","), &[&place]);
        }
    }
}

#[test]
fn names_on_either_axis() {
    let (tests, items) = ("A1 A2 B1", "ann bob cy dee");
    for (text, expected) in [
        (
            ",ann,bob,cy,dee\nA1,1,0,1,0\nA2,0,1,1,0\nB1,0,0,1,1\n",
            [tests, items],
        ),
        (
            "\"ann\" \"bob\" \"cy\" \"dee\"\n\"A1\" 1 0 1 0\n\"A2\" 0 1 1 0\n\"B1\" 0 0 1 1\n",
            [tests, items],
        ),
        (
            "sample;A1;A2;B1\nann;1;0;0\nbob;0;1;0\ncy;1;1;1\ndee;0;0;1\n",
            [tests, items],
        ),
        ("ann,bob,cy,dee\n1,0,1,0\n0,1,1,0\n0,0,1,1\n", ["", items]),
        ("A1 1010\nA2 0110\nB1 0011\n", [tests, ""]),
        (
            "pool,a,b,c,d\n0,1,0,1,0\n1,0,1,1,0\n7,0,0,1,1\n",
            ["0 1 7", "a b c d"],
        ),
        ("A1: ann, cy\nA2: cy, bob\nB1: cy, dee\n", [tests, items]),
        ("ann,A1\nbob,A2\ncy,B1,A2,A1\ndee,B1\n", [tests, items]),
        (
            "well,patient\nA1,cy\nA1,ann\nA2,bob\nA2,cy\nB1,cy\nB1,dee\n",
            [tests, items],
        ),
        (
            "pool,samples\nA1,\"['ann', 'cy']\"\nA2,\"['bob', 'cy']\"\nB1,\"['cy', 'dee']\"\n",
            [tests, items],
        ),
        (
            r#"{"A1": ["ann", "cy"], "A2": ["bob", "cy"], "B1": ["cy", "dee"]}"#,
            [tests, items],
        ),
        (
            "plate,well,item\n1,A1,0\n1,A1,2\n1,A2,1\n1,A2,2\n2,A1,2\n2,A1,3\n",
            ["1/A1 1/A2 2/A1", ""],
        ),
    ] {
        let matrix = read(text);
        assert_eq!(rows(&matrix), SMALL, "{text}");
        assert_eq!(
            names(&matrix).map(|names| names.join(" ")),
            expected,
            "{text}"
        );
    }
}

#[test]
fn tests_that_are_only_mentioned_get_the_order_that_people_expect() {
    let (matrix, notes) = read_with(MatrixReader::new(), "pool,item\nP1,0\nP10,1\nP2,2\n");
    assert_eq!(names(&matrix)[0], ["P1", "P2", "P10"]);
    assert_eq!(rows(&matrix), "100 001 010");
    says(notes, &["sorted by name: \"P1\", \"P2\", \"P10\""]);
    let items = read("P1: Cy, b010, ann\nP2: B9, Cy, ann, b010\n");
    assert_eq!(names(&items)[1], ["ann", "B9", "b010", "Cy"]);
    // Down the columns of a plate.
    assert_eq!(
        names(&read("well,item\nA1,0\nA1,1\nB1,1\nA2,2\n"))[0],
        ["A1", "B1", "A2"]
    );
}

#[test]
fn lists_from_zero_or_one() {
    for (text, note) in [
        ("0 2\n1 2\n2 3\n", "numbered from 0"),
        ("1,3\n2,3\n3,4\n", "numbered from 1"),
        ("1\n2\n1;2;3\n3\n", "item-lists (3 tests, 4 items)"),
        ("0: 0 2\n1: 1 2\n2: 2 3\n", "test-lists"),
        ("// plan\n[[1, 3], [2, 3], [3, 4]]", "numbered from 1"),
        ("[0, 2]\n[1, 2]\n\n[2, 3]\n", "test-lists"),
        ("item,test\n0,0\n2,0\n1,1\n2,1\n2,2\n3,2\n2,2\n", "1 repeat"),
        (
            "test,item,value\n1,1,1\n1,2,0\n1,3,1\n2,2,1\n2,3,1\n3,3,1\n3,4,1\n",
            "read as pairs",
        ),
    ] {
        let (matrix, notes) = read_with(MatrixReader::new(), text);
        assert_eq!(rows(&matrix), SMALL, "{text}");
        says(notes, &[note]);
    }
}

#[test]
fn options_overrule_what_is_worked_out() {
    let reader = MatrixReader::new;
    let lists = || reader().layout(Some(Layout::TestLists));
    for (reader, text, expected) in [
        (
            reader().layout(Some(Layout::ItemsByTests)),
            "1 0 1\n0 1 1\n",
            "10 01 11",
        ),
        (
            lists().numbering(Some(Numbering::FromZero)),
            "1 2\n2\n",
            "011 001",
        ),
        (
            lists().numbering(Some(Numbering::Names)),
            "5 9\n9\n",
            "11 01",
        ),
        (lists().line_names(Some(true)), "1 2\n2 1 2\n", "01 11"),
        (lists(), "0 1\n-\n1\n", "11 00 01"),
        (
            reader().test_column(Some("b")).item_column(Some("1")),
            "a,b\n0,0\n1,0\n2,1\n",
            "110 001",
        ),
    ] {
        assert_eq!(rows(&read_with(reader, text).0), expected, "{text}");
    }
}

#[test]
fn a_code_page_is_detected_or_named() {
    let file = b",Jos\xe9,M\xfcller,c\nP1,1,0,1\nP2,0,1,1\n";
    let (matrix, notes) = read_with(MatrixReader::new(), file);
    assert_eq!(names(&matrix)[1], ["José", "Müller", "c"]);
    says(notes, &["taken as windows-1252", "--encoding"]);
    let (matrix, _) = read_with(MatrixReader::new().encoding(Some("cp1251")), file);
    assert_eq!(matrix.item_name(0).unwrap(), "Josй");
}

#[test]
fn two_readings_are_both_named() {
    refused(
        "1 0\n1 1\n",
        &["--layout tests-by-items or --layout items-by-tests"],
    );
    refused(
        "1,2\n2,3\n1,3\n",
        &["--layout test-lists or --layout item-lists"],
    );
    refused(
        "a,b\n1,2\n1,3\n2,3\n2,4\n",
        &["pairs", "or as lists", "--test-column"],
    );
    assert_eq!(
        rows(&read("1 1\n1 0\n")),
        "11 10",
        "both readings are the same"
    );
}

#[test]
fn faults_are_named_with_their_place() {
    for (text, parts) in [
        ("", &["an empty file"][..]),
        (
            "1 0 1 0\n0 1 1\n1 1 0 0\n",
            &["line 2: expected 4 cells as in line 1, found 3"],
        ),
        (
            "x,0,1,1\n0,1,1,0\n1,1,0,0\n",
            &["line 1, column 1", "found \"x\""],
        ),
        (
            "1,0,1,1\n0,,1,0\n1,1,0,0\n",
            &["line 2, column 2", "an empty cell"],
        ),
        ("10110\n01x10\n11000\n", &["line 2, column 3"]),
        (
            ",a,b,a\nP1,1,0,1\nP2,0,1,1\n",
            &["line 1, column 4", "a second column is named \"a\""],
        ),
        (",a,b,c\nP1,1,0,0\nP2,0,1,0\nTotal,1,1,0\n", &["totals"]),
        ("a,1,2\nb,2,3\nc,1,3\nd,1\nTotal,5,8\n", &["totals"]),
        (",a,\"b,c\nP1,1,0,1\n", &["quotation mark"]),
        ("1,2,3\n2,x,4\n1,4,5\n", &["line 2", "found \"x\""]),
        ("[1 0 1; 0 1 1", &["cut short"]),
        ("[1 0 1; 0 1 1]'", &["after the closing bracket"]),
        ("[[0, 1], [1, 2", &["cut short"]),
        ("[[0 1 ... 1]\n [0 1 ... 1]]", &["printed with ..."]),
        (
            "Dear all, the plan follows.\n",
            &["line 1", "expected zeros and ones, lists or pairs"],
        ),
        ("\0\x01\x02\x03\x04", &["binary data"]),
    ] {
        refused(text, parts);
    }
}

#[test]
fn matrix_market_as_found_in_the_wild() {
    let entries = "1 1 1\n1 3 1\n2 2 1\n2 3 1\n3 3 1\n3 4 1\n";
    let banner = "%%MatrixMarket matrix coordinate integer general";
    for text in [
        format!("{banner}\n%\n3 4 6\n{entries}"),
        format!("{}\n3 4 6\n{entries}", &banner[1..]),
        format!("{banner}\r3 4 6\n{entries}"),
        format!(
            "{}\n%note\n\n3 4 7\n{entries}1 2 0\n",
            banner.to_uppercase()
        ),
        format!("{banner}\n3 4 7\n{entries}3 4 1\n"),
    ] {
        assert_eq!(rows(&read(&text)), SMALL, "{text}");
    }
    for text in [
        "coordinate pattern symmetric\n3 3 2\n2 1\n3 3\n",
        "array real symmetric\n3 3\n0\n1\n0\n0\n0\n1\n",
    ] {
        assert_eq!(
            rows(&read(format!("%%MatrixMarket matrix {text}"))),
            "010 100 001"
        );
    }
    for (rest, parts) in [
        (
            "3 4 2\n1 1 1\n",
            &["cut short: expected 2 entries, found 1"][..],
        ),
        ("3 4 3\n1 1 1\n2 ", &["cut short"]),
        ("3 4 1\n0 1 1\n", &["line 3", "count from 0"]),
        ("3 4 1\n1 5 1\n", &["line 3", "from 1 to 4, found \"5\""]),
        ("3 4 1\n1 1 2\n", &["expected 0 or 1, found \"2\""]),
        ("3 4 1\n1 1 1\n2 2 1\n", &["line 4", "found more"]),
    ] {
        refused(format!("{banner}\n{rest}"), parts);
    }
}
