//! Many samples: files, folders, order, unreadable files, and the count at the end.

use serde_json::Value;

use crate::common::Folder;
use crate::with_matrix;

fn as_truth(verdict: &Value) -> String {
    verdict["defectives"].to_string().replace(['[', ']'], "")
}

#[test]
fn a_file_of_many_samples_comes_out_in_order() {
    for (form, errors) in [("", 0), ("", 1), ("--seed-only", 1)] {
        let folder = with_matrix(&format!(
            "-n 2e4 -d 4 --delta 1e-7 --errors {errors} {form}"
        ));
        let encode = format!("encode m.gtm --random 4 --count 1100 --seed 3 --errors {errors}");
        folder.run(&format!("{encode} --truth truth -o y")).exits(0);
        let run = folder
            .run(&format!("decode m.gtm y --json --errors {errors}"))
            .exits(0);
        let found: Vec<_> = run.json_lines().iter().map(as_truth).collect();
        assert_eq!(found, folder.text("truth").lines().collect::<Vec<_>>());
        assert!(
            run.stderr.contains("1,100 samples: 1,100 unique"),
            "{run:?}"
        );
    }
}

/// A folder `in` with an answer, an unreadable file, an answer in a subfolder, and no answer.
fn mixed() -> Folder {
    let folder = with_matrix("-n 1000 -d 2 --tests 60");
    let encode = |items| folder.run(&format!("encode m.gtm --items {items}")).stdout;
    folder.write("in/a.txt", encode("1,2"));
    folder.write("in/b.txt", "01\n");
    folder.write("in/c/deep.txt", encode("999"));
    folder.write("in/=d.txt", encode("5,6,7"));
    folder.write("in/.hidden", "junk");
    folder
}

#[test]
fn an_unreadable_file_is_reported_in_its_place() {
    let run = mixed().run("decode m.gtm in absent.txt --json").exits(2);
    let lines = run.json_lines();
    let names: Vec<_> = lines
        .iter()
        .map(|line| line["sample"].as_str().unwrap())
        .collect();
    assert_eq!(
        names,
        [
            "in/=d.txt",
            "in/a.txt",
            "in/b.txt",
            "in/c/deep.txt",
            "absent.txt"
        ]
    );
    assert_eq!(lines[0]["status"], "too-many");
    assert_eq!([as_truth(&lines[1]), as_truth(&lines[3])], ["1,2", "999"]);
    assert!(lines[2]["error"].as_str().unwrap().contains("60"));
    assert!(
        run.stderr
            .contains("5 samples: 1 too-many, 2 unique, 2 unreadable"),
        "{run:?}"
    );
}

#[test]
fn the_exit_status_is_the_worst_of_the_samples() {
    let folder = mixed();
    folder.run("decode m.gtm in/a.txt in/c").exits(0);
    folder.run("decode m.gtm in/a.txt in/=d.txt in/c").exits(1);
    std::fs::create_dir(folder.path("empty")).unwrap();
    folder
        .run("decode m.gtm empty")
        .refuses(&["empty", "no outcome files"]);
}

#[test]
fn csv_has_a_row_a_sample_and_no_formula() {
    let run = mixed()
        .shell("cd in; poolsift decode ../m.gtm =d.txt a.txt b.txt --csv")
        .exits(2);
    let rows: Vec<_> = run.stdout.lines().collect();
    let starts = [
        "sample,status,defectives,",
        "'=d.txt,too-many,,",
        "a.txt,unique,1 2,",
        "b.txt,unreadable,,",
    ];
    assert_eq!(rows.len(), starts.len());
    for (row, start) in rows.iter().zip(starts) {
        assert!(row.starts_with(start), "{row}");
    }
}
