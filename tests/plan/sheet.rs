//! `generate --names` and `poolsift sheet`.

use std::collections::BTreeSet;

use calamine::{Data, Reader, Xlsx};
use poolsift::Matrix;
use serde_json::json;

use crate::common::Folder;

const NAMES: [&str; 9] = [
    "007",
    "7",
    "=1+1",
    "<script>alert(1)</script>",
    "Doe, Jo \"JD\"",
    "1e5",
    "bjørk & β",
    "-2",
    "MAR1",
];

/// A folder with `m.gtm`, whose items have the [`NAMES`].
fn with_names() -> Folder {
    let folder = Folder::new();
    let rows = NAMES.map(|name| format!("east,\"{}\"\n", name.replace('"', "\"\"")));
    folder.write("names.csv", format!("ward,Sample ID\n{}", rows.concat()));
    folder
        .run("generate --names names.csv -d 1 -o m.gtm")
        .exits(0);
    folder
}

/// Each entry that is 1, as the names of its item and its test.
fn transfers(matrix: &Matrix) -> BTreeSet<(String, String)> {
    let of_item = |item| {
        let column = matrix.encode(&[item]).unwrap().to_string();
        let tests = Vec::from_iter(column.match_indices('1').map(|(test, _)| test));
        tests.into_iter().map(move |test| {
            let (item, test) = (matrix.item_name(item), matrix.test_name(test));
            (item.unwrap().into(), test.unwrap().into())
        })
    };
    (0..matrix.items()).flat_map(of_item).collect()
}

#[test]
fn the_picklist_reads_back_as_the_matrix() {
    let folder = with_names();
    let summary = folder
        .run("sheet m.gtm -o p.csv --volume 2.5 --json")
        .exits(0)
        .json();
    assert_eq!(
        [&summary["transfers"], &summary["pool_volume"]],
        [&json!(14), &json!(10.0)]
    );
    let text = folder.text("p.csv");
    assert!(
        text.contains("\n1,A1,1,A1,2.5,007,A1\n") && text.contains(",'=1+1,"),
        "{text}"
    );
    folder.run("convert p.csv p.gtm").exits(0);
    let [made, read] = ["m.gtm", "p.gtm"].map(|file| Matrix::open(folder.path(file)).unwrap());
    assert_eq!(transfers(&made), transfers(&read));
}

#[test]
fn names_stay_text_in_the_workbook_and_the_page() {
    let folder = with_names();
    folder.run("sheet m.gtm -o b.xlsx -o b.html").exits(0);
    let mut book: Xlsx<_> = calamine::open_workbook(folder.path("b.xlsx")).unwrap();
    let samples = book.worksheet_range("Samples").unwrap();
    let first_column = samples.rows().skip(1).map(|row| row[0].clone());
    assert!(first_column.eq(NAMES.map(|name| Data::String(name.into()))));
    for sheet in book.sheet_names() {
        assert!(book.worksheet_formula(&sheet).unwrap().is_empty());
    }
    let page = folder.text("b.html");
    assert!(!page.contains("<script") && page.contains("&lt;script&gt;alert(1)"));
    assert!(page.contains("bjørk &amp; β") && page.contains(">007<"));
}

#[test]
fn a_filled_template_decodes_with_no_flags() {
    for options in [
        "-n 20 -d 1 --design binary",
        "-n 20 -d 1 --tests 30",
        "-n 20 -d 1 --tests 100",
        "-n 20 -d 1 --tests 100 --plate 96",
        "-n 20 -d 1 --tests 100 --plate 384",
    ] {
        let folder = Folder::new();
        folder.run(&format!("generate {options} -o m.gtm")).exits(0);
        folder.run("sheet m.gtm --results-template t.csv").exits(0);
        let (template, outcomes) = (folder.text("t.csv"), folder.run("encode m.gtm --items 13"));
        let (heading, rows) = template.split_once('\n').unwrap();
        let filled = rows.lines().zip(outcomes.stdout.chars());
        let mut rows = Vec::from_iter(filled.map(|(row, result)| format!("{row}{result}\n")));
        rows.reverse();
        folder.write("t.csv", format!("{heading}\n{}", rows.concat()));
        let verdict = folder.run("decode m.gtm t.csv --json").exits(0).json();
        assert_eq!(verdict["defectives"], json!([13]), "{options}");
    }
}

#[test]
fn plates_fill_in_order() {
    let folder = Folder::new();
    folder
        .run("generate -n 400 -d 1 --design binary -o m.gtm")
        .exits(0);
    for (options, rows) in [
        ("", ["Sample 12,1,B1,", "Sample 96,2,A1,"]),
        ("--by-column", ["Sample 9,1,B2,", "Sample 399,5,H2,"]),
        (
            "--plate 384 --one-based",
            ["Sample 25,1,B1,", "Sample 384,1,P24,"],
        ),
    ] {
        folder
            .run(&format!(
                "sheet m.gtm -o s.csv --table samples --force {options}"
            ))
            .exits(0);
        let text = folder.text("s.csv");
        assert!(rows.iter().all(|row| text.contains(row)), "{text}");
    }
}

#[test]
fn a_refusal_leaves_no_file() {
    let folder = with_names();
    folder.write("twice.txt", "a\nb\na\n");
    folder.write("wide.csv", "a,b\nc,d\n");
    folder.write("empty.txt", "sample\n");
    let before = folder.names();
    for (arguments, words) in [
        ("sheet m.gtm -o a.csv -o b.pdf", ".csv, .xlsx or .html"),
        (
            "sheet m.gtm -o a.csv --results-template a.csv",
            "two outputs",
        ),
        ("sheet m.gtm -o a.csv -o names.csv", "--force"),
        ("sheet m.gtm -o a.csv --volume -1", "found -1"),
        ("sheet m.gtm -o a.csv --plate 100", "96, 384"),
        (
            "generate --names twice.txt -d 1 -o a.gtm",
            "twice.txt: line 3",
        ),
        ("generate --names wide.csv -d 1 -o a.gtm", "head the column"),
        ("generate --names empty.txt -d 1 -o a.gtm", "found none"),
        ("generate --names names.csv -n 10 -d 1 -o a.gtm", "9 names"),
        (
            "generate -n 9 -d 1 --delta 0 --seed-only -o a.gtm",
            "stored whole",
        ),
    ] {
        folder.run(arguments).refuses(&[words]);
    }
    assert_eq!(folder.names(), before);
}

#[test]
fn nothing_shifts_the_samples_wells_unsaid() {
    let folder = Folder::new();
    let plan = |above: &str| {
        folder.write("n.csv", format!("{above}S2\nS3\nS4\nS5\n"));
        folder.run("plan --names n.csv -d 1")
    };
    for heading in ["Sample No.\n", "Accession Number\n"] {
        assert!(plan(heading).stdout.starts_with("4 items"), "{heading}");
    }
    plan("Probe\n").refuses(&["line 1", "\"Probe\"", "may be a heading"]);
    assert!(
        plan("S1\n\n")
            .stderr
            .contains("line 2 is blank and takes no well")
    );
    assert_eq!(plan("\nS1\n").stderr, "");

    folder.write("t.csv", "Week 12\n\nSample ID,Ward\nS1,east\nS2,west\n");
    assert!(
        folder
            .run("plan --names t.csv -d 1")
            .stdout
            .starts_with("2 items")
    );

    let mut book = rust_xlsxwriter::Workbook::new();
    for cells in [
        ["Notes", "run by hand", "week 12"],
        ["sample", "007", "008"],
    ] {
        book.add_worksheet().write_column(0, 0, cells).unwrap();
    }
    folder.write("n.xlsx", book.save_to_buffer().unwrap());
    let run = folder.run("plan --names n.xlsx -d 1");
    assert!(run.stdout.starts_with("2 items") && run.stderr.contains("Sheet2"));
}
