//! Tables of samples: chosen fields, kept columns, answers by item, and read counts.

use poolsift::display::csv_field;
use serde_json::json;

use crate::common::Folder;
use crate::with_matrix;

const HEADER: &str = "barcode,gene,A,B,1,2,3";

/// A grid of 2 x 3 wells, and the counts of four barcodes.
fn with_table() -> Folder {
    let folder = with_matrix("--axis A:B --axis 1:3");
    let rows = "one,=lacZ,90,0,0,70,1\nbits,recA,1,0,1,0,0\ntwo,\"a, b\",50,60,40,0,30\npair,-5,0,80,20,25,0\n";
    folder.write("t.csv", format!("{HEADER}\n{rows}"));
    folder
}

#[test]
fn chosen_fields_and_kept_columns_make_the_records() {
    let (folder, decode) = (
        with_table(),
        "decode m.gtm t.csv --positive-above 3 --keep gene,barcode",
    );
    let csv = folder
        .run(&format!("{decode} --csv --fields status,defectives,names"))
        .exits(1);
    assert_eq!(
        csv.stdout,
        "status,defectives,names,gene,barcode\nunique,1,A_2,'=lacZ,one\nunique,,,recA,bits\n\
         ambiguous,,,\"a, b\",two\nunique,3 4,\"B_1; B_2\",-5,pair\n"
    );
    let lines = folder
        .run(&format!("{decode} --json --fields sample,retest"))
        .json_lines();
    let kept = json!({"gene": "a, b", "barcode": "two"});
    assert_eq!(
        lines[2],
        json!({"sample": "t.csv:two", "retest": [0, 2, 3, 5], "kept": kept})
    );
}

#[test]
fn names_in_csv_are_escaped_wherever_they_stand() {
    let names = ["a", "b 2", "=c", "-d", "e,f", "g;h", "i\"j", "é", "#k"];
    let quoted = |name: &str| format!("\"{}\"", name.replace('"', "\"\""));
    let folder = Folder::new();
    let line = |first: &str, cell: &dyn Fn(usize) -> String| {
        format!(
            "{first},{}\n",
            Vec::from_iter((0..names.len()).map(cell)).join(",")
        )
    };
    let bits = |first: &str, set: usize| line(first, &|at| (set >> at & 1).to_string());
    let tests = (0..names.len()).map(|test| bits(&format!("P{test}"), 1 << test));
    folder.write(
        "m.csv",
        line("pool", &|at| quoted(names[at])) + &String::from_iter(tests),
    );
    let label = |set: usize| format!("{}{set}", names[set % names.len()]);
    let rows = String::from_iter((0..512).map(|set| bits(&quoted(&label(set)), set)));
    for file in ["t.csv", "=t.csv", "t,u.csv"] {
        folder.write(file, line("sample", &|at| format!("P{at}")) + &rows);
        let record = |set: usize| {
            let members = (0..names.len()).filter(|at| set >> at & 1 == 1);
            let found = Vec::from_iter(members.map(|at| names[at])).join("; ");
            format!(
                "{},{}\n",
                csv_field(&format!("{file}:{}", label(set))),
                csv_field(&found)
            )
        };
        let run = folder.run(&format!("decode m.csv {file} --csv --fields sample,names"));
        let expected = format!("sample,names\n{}", String::from_iter((0..512).map(record)));
        assert_eq!(run.exits(0).stdout, expected);
    }
}

#[test]
fn answers_by_item_include_the_empty_wells() {
    let folder = with_table();
    folder
        .shell("head -n 3 t.csv > few.csv; tail -n 1 t.csv >> few.csv")
        .exits(0);
    folder
        .run("decode m.gtm few.csv --positive-above 3 --by-item wells.csv")
        .exits(0);
    assert_eq!(
        folder.text("wells.csv"),
        "item,name,sample,call,probability,abundance\n0,A_1,,,,\n1,A_2,few.csv:one,certain,,\n2,A_3,,,,\n\
         3,B_1,few.csv:pair,certain,,\n4,B_2,few.csv:pair,certain,,\n5,B_3,,,,\n"
    );
}

#[test]
fn options_that_do_not_fit_are_refused_with_their_cause() {
    let folder = with_table();
    folder.write("clash.csv", "barcode,status,A,B,1,2,3\nx,ok,9,0,9,0,0\n");
    for (options, cause) in [
        (
            "clash.csv --positive-above 3 --keep status --csv",
            "a field of that name",
        ),
        (
            "t.csv --positive-above 3 --keep locus --csv",
            "no column \"locus\"",
        ),
        ("t.csv --positive-above 3 --fields state --csv", "status"),
        (
            "t.csv --positive-above 3 --fields status",
            "only to CSV and JSON",
        ),
        ("t.csv --exclusive", "add --counts"),
        ("t.csv --by-item wells.xlsx", "not workbooks"),
        ("t.csv --counts --errors 1", "learns the noise"),
        ("t.csv --counts --positive-above 3", "no threshold"),
    ] {
        folder
            .run(&format!("decode m.gtm {options}"))
            .refuses(&[cause]);
    }
}

#[test]
fn bad_rows_get_records_and_few_lines() {
    let folder = with_table();
    let rows = (0..3000).map(|row| format!("r{row},g,9,0,{},0,0\n", ["9", "oops"][row % 2]));
    folder.write("t.csv", format!("{HEADER}\n{}", String::from_iter(rows)));
    let decode = "decode m.gtm t.csv --positive-above 3 --csv --fields status";
    let run = folder
        .run(decode)
        .refuses(&["line 3, column 5", "1,497 more"]);
    assert_eq!(
        run.stdout,
        format!("status\n{}", "unique\nunreadable\n".repeat(1500))
    );
    assert!(run.stderr.lines().count() <= 20 && run.stderr.contains("note:"));
    assert!(
        !folder
            .run(&format!("{decode} --quiet"))
            .stderr
            .contains("note:")
    );
}

#[test]
fn a_bad_count_spoils_only_its_row() {
    let folder = with_table();
    for (count, cause) in [
        ("-2", "negative"),
        ("2.5", "whole count"),
        ("many", "count of reads"),
    ] {
        folder.write(
            "t.csv",
            format!("{HEADER}\nx,g,90,0,{count},0,0\ny,g,90,0,80,?,0\n"),
        );
        let run = folder.run("decode m.gtm t.csv --counts --json").refuses(&[
            "line 2, column 5",
            cause,
            "defaults",
        ]);
        assert_eq!(run.json_lines()[1]["likeliest"], json!([0]));
    }
    folder.write("t.csv", "barcode,A,B,1,2\nx,90,0,80,0\ny,0,70,0,60\n");
    folder
        .run("decode m.gtm t.csv --counts")
        .refuses(&["none for", "3"]);
}

#[test]
fn records_depend_neither_on_threads_nor_on_the_orientation() {
    let folder = with_matrix("--axis R1:R4 --axis A:H --axis 1:12");
    folder.run("encode m.gtm --random 1 --count 300 --counts --reads 200 --seed 1 --truth truth -o rows.csv").exits(0);
    let text = folder.text("rows.csv");
    let rows = Vec::from_iter(text.lines().map(|row| Vec::from_iter(row.split(','))));
    let column = |at: usize| Vec::from_iter(rows.iter().map(|row| row[at])).join(",") + "\n";
    folder.write(
        "columns.csv",
        String::from_iter((0..rows[0].len()).map(column)),
    );
    for (method, fields) in [
        ("--counts --exclusive", "probabilities,abundance"),
        ("--positive-above 3", "status,possible"),
    ] {
        let decode = |input: &str| {
            let options = format!("{method} --truth truth --csv --fields exact,{fields}");
            folder.shell(&format!("{input} {options}")).stdout
        };
        let records = decode("poolsift decode m.gtm rows.csv --threads 1");
        assert!(records.matches("true,").count() > 150, "{records}");
        assert_eq!(
            records,
            decode("poolsift decode m.gtm columns.csv --threads 3")
        );
        assert_eq!(records, decode("cat rows.csv | poolsift decode m.gtm -"));
    }
}

#[test]
fn a_resumed_table_of_counts_ends_as_an_unbroken_run() {
    let folder = with_matrix("--axis R1:R4 --axis A:H --axis 1:12");
    folder
        .run("encode m.gtm --random 2 --count 100 --counts --seed 1 -o t.csv")
        .exits(0);
    let decode = "decode m.gtm t.csv --counts --exclusive --fields status,defectives,probabilities,converged,abundance,retest --json --resume -o out --by-item wells.csv --force";
    folder.run(decode).exits(0);
    let (records, wells) = (folder.text("out"), folder.text("wells.csv"));
    folder.write("out", &records[..records.len() / 2]);
    assert!(folder.run(decode).exits(0).stderr.contains("earlier run"));
    assert_eq!(
        (folder.text("out"), folder.text("wells.csv")),
        (records, wells)
    );
}

#[test]
fn a_truth_of_the_wrong_length_is_refused_before_any_record() {
    let folder = with_table();
    folder.write("truth", "1\n");
    let run = folder.run("decode m.gtm t.csv --positive-above 3 --truth truth --json");
    assert_eq!(run.refuses(&["truth", "4 in all, found 1"]).stdout, "");
}

#[test]
fn answers_by_item_are_written_even_if_nobody_reads_the_records() {
    let folder = with_table();
    folder.write("y", "10010\n".repeat(20_000));
    folder
        .shell("poolsift decode m.gtm y --json --by-item wells.csv | head -n 1")
        .exits(0);
    assert_eq!(folder.text("wells.csv").matches("certain").count(), 20_000);
}

#[test]
fn a_column_without_signal_is_a_negative_sample() {
    let folder = with_table();
    let decode = |options: &str| {
        folder.run(&format!(
            "decode m.gtm x.csv {options} --csv --fields sample,defectives"
        ))
    };
    let expected = "sample,defectives\nx.csv:s1,0\nx.csv:s2,\nx.csv:s3,4\n";
    folder.write(
        "x.csv",
        "pool,s1,s2,s3\nA,90,0,0\nB,0,0,70\n1,50,1,0\n2,0,0,60\n3,0,0,0\n",
    );
    assert_eq!(decode("--positive-above 10").exits(0).stdout, expected);
    folder.write(
        "x.csv",
        "pool,s1,s2,s3\nA,20,,\nB,,,25\n1,21,,\n2,,,24\n3,,,\n",
    );
    assert_eq!(
        decode("--positive-below 38 --blank negative")
            .exits(0)
            .stdout,
        expected
    );
    let ignored = decode("--positive-below 38 --blank missing");
    assert!(ignored.stderr.contains("\"s2\""), "{ignored:?}");
}
