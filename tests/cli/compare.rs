//! `compare` on a corpus, and `merge` on sketches.

use serde_json::{Value, json};

use crate::common::Folder;
use crate::with_matrix;

/// A corpus with four instances in `c/`, in which the algorithms differ.
fn with_corpus() -> Folder {
    let folder = Folder::new();
    folder.write("c/m.csv", "1,0,1,0\n0,1,1,0\n0,0,0,1\n");
    for (name, outcomes, truth) in [("a", "110", "2"), ("b", "001", "3"), ("c", "111", "0,1,3")] {
        folder.write(&format!("c/{name}.y"), format!("{outcomes}\n"));
        folder.write(&format!("c/{name}.x"), format!("{truth}\n"));
    }
    folder.write(
        "c/all.csv",
        "matrix,outcomes,truth,d\nm.csv,a.y,a.x,1\n./m.csv,b.y,b.x,\nm.csv,c.y,c.x,1.0\nm.csv,a.y\n",
    );
    folder
}

#[test]
fn the_totals_are_those_worked_out_by_hand() {
    let run = with_corpus().run("compare c/all.csv").exits(0);
    let counts = run.stdout.lines().skip(1).map(|line| {
        let words = line.split_whitespace().take(9);
        Vec::from_iter(words).join(" ")
    });
    // Samples, exact sets, false positives, false negatives, unanswered and undecided.
    let expected = [
        "exact 4 2 of 3 0 3 1 0",
        "comp 4 1 of 3 3 0 0 0",
        "dd 4 1 of 3 0 3 0 0",
        "scomp 4 2 of 3 1 2 0 0",
    ];
    assert_eq!(Vec::from_iter(counts), expected);
}

#[test]
fn each_row_agrees_with_decode_on_any_number_of_threads() {
    let folder = Folder::new();
    let mut manifest = String::from("Truth\tMatrix\tOutcomes\n");
    for (instance, matrix) in [0, 1, 0, 2, 1].into_iter().enumerate() {
        let script = format!(
            "poolsift generate -n 60 -d 3 --tests 18 --seed {matrix} -o m{matrix}.gtm --force &&
             poolsift encode m{matrix}.gtm --random 3 --count 3 --seed {instance} --one-based \
                 -o y{instance} --truth x{instance}"
        );
        folder.shell(&script).exits(0);
        manifest += &format!("x{instance}\tm{matrix}.gtm\ty{instance}\n");
    }
    folder.write("all.tsv", manifest);
    let compare = |threads| {
        let run = folder.run(&format!(
            "compare all.tsv --json --one-based --threads {threads}"
        ));
        let mut rows = run.exits(0).json_lines();
        for row in &mut rows {
            assert!(row["seconds"].take().as_f64().unwrap() > 0.0);
        }
        rows
    };
    let rows = compare(1);
    assert_eq!((rows.len(), &rows), (5 * 3 * 4, &compare(4)));
    assert!(rows.iter().any(|row| row["exact"] == true));
    assert!(rows.iter().any(|row| row["false_positives"] != 0));
    for (instance, rows) in rows.chunks(3 * 4).enumerate() {
        for (at, first) in rows[..4].iter().enumerate() {
            let [matrix, algorithm] =
                ["matrix", "algorithm"].map(|key| first[key].as_str().unwrap());
            let decode = format!(
                "decode {matrix} y{instance} --truth x{instance} --algorithm {algorithm} \
                 --one-based --json"
            );
            let verdicts = folder.run(&decode).json_lines();
            for (row, verdict) in rows[at..].iter().step_by(4).zip(&verdicts[..3]) {
                assert_eq!(row["instance"], instance + 1);
                for key in ["status", "defectives"] {
                    assert_eq!(row[key], verdict[key], "{row}");
                }
                assert_eq!(row["exact"], verdict["score"]["exact"]);
                for key in ["false_positives", "false_negatives"] {
                    assert_eq!(
                        row[key],
                        verdict["score"][key].as_array().unwrap().len(),
                        "{row}"
                    );
                }
            }
        }
    }
}

#[test]
fn a_bad_instance_gets_an_error_row_and_the_others_go_on() {
    let folder = with_corpus();
    folder.write("c/short.y", "1101101\n");
    folder.write("c/column.x", "0\n1\n");
    let bad = [
        ("absent.csv,a.y,a.x,1", "absent.csv"),
        ("m.csv,absent.y,a.x,1", "absent.y"),
        ("m.csv,short.y,a.x,1", "short.y"),
        ("m.csv,a.y,column.x,1", "1 in all, found 2"),
        ("m.csv,a.y,a.x,few", "whole number for d"),
        (",a.y,a.x,1", "matrix is empty"),
        ("m.csv,a.y,1,2,3", "at most 4 cells"),
    ];
    let rows = bad.map(|(row, _)| format!("{row}\nm.csv,a.y,a.x,1\n"));
    folder.write(
        "c/bad.csv",
        format!("matrix,outcomes,truth,d\n{}", rows.concat()),
    );
    let run = folder.run("compare c/bad.csv --algorithm exact --json");
    let rows = run.exits(2).json_lines();
    assert_eq!(rows.len(), 2 * bad.len());
    for (pair, (_, cause)) in rows.chunks(2).zip(bad) {
        assert!(
            pair[0]["error"].as_str().unwrap().contains(cause),
            "{pair:?}"
        );
        assert_eq!(
            [&pair[0]["status"], &pair[1]["status"]],
            ["error", "unique"]
        );
    }
    let csv = folder
        .run("compare c/bad.csv --algorithm dd --csv --bom")
        .stdout;
    assert!(csv.starts_with("\u{feff}instance,matrix,outcomes,sample,algorithm,status,"));
    assert!(csv.contains("\n1,absent.csv,a.y,1,dd,error,,,,,,"), "{csv}");
    assert!(
        csv.contains("\n2,m.csv,a.y,1,dd,estimate,,false,0,1,0."),
        "{csv}"
    );
}

#[test]
fn a_matrix_is_read_once() {
    let folder = with_corpus();
    folder.write("c/pipe.csv", "matrix,outcomes\np,a.y\nm.csv,a.y\n./p,b.y\n");
    // Standard input is a pipe, so a second reading would find it empty.
    let script = "ln -s /dev/stdin c/p; cat c/m.csv | poolsift compare c/pipe.csv --json";
    assert_eq!(folder.shell(script).exits(0).json_lines().len(), 3 * 4);
}

#[test]
fn options_reach_the_algorithms_that_take_them() {
    let folder = with_corpus();
    let column = |options: &str, key: &str| {
        let run = folder.run(&format!("compare c/all.csv --json {options}"));
        Value::from_iter(run.exits(0).json_lines().iter().map(|row| row[key].clone()))
    };
    // The manifest's d comes before -d.
    let statuses = column("--algorithm exact,exact -d 0", "status");
    assert_eq!(
        statuses,
        json!(["unique", "too-many", "too-many", "too-many"])
    );
    assert_eq!(column("--algorithm exact -d inf", "status")[3], "smallest");
    assert_ne!(
        column("--algorithm exact --errors 1", "status")[2],
        "too-many"
    );
    assert_eq!(
        column("--sensitivity 0.9 --errors 1", "algorithm")[4],
        "posterior"
    );
}

#[test]
fn a_bad_manifest_or_option_is_refused_once() {
    let folder = with_corpus();
    folder.write("bare.csv", "m.csv,a.y\nm.csv,b.y\n");
    folder.write("twice.csv", "matrix,outcomes,d,D\nm.csv,b.y,1,2\n");
    folder.write("empty.csv", "matrix,outcomes\n");
    for (arguments, cause) in [
        ("bare.csv", "one column called matrix, found 0"),
        ("twice.csv", "one column called d, found 2"),
        ("empty.csv", "found none"),
        ("c/all.csv --errors 251", "limit of 250"),
        ("c/all.csv --algorithm dd --prevalence 0.1", "add posterior"),
        (
            "c/all.csv --algorithm posterior --errors 1",
            "--sensitivity",
        ),
        ("c/all.csv -o c/all.csv --force", "replace this input"),
        ("c/all.csv -o c/b.x --force", "replace this input"),
    ] {
        let run = folder.run(&format!("compare {arguments}"));
        assert_eq!(run.refuses(&[cause]).stderr.lines().count(), 1);
    }
    folder.write("c/typo.csv", "matrix,outcomes,truths\nm.csv,a.y,a.x\n");
    let run = folder.run("compare c/typo.csv").exits(0);
    assert!(run.stderr.contains("ignored the column \"truths\""));
}

#[test]
fn merged_sketches_decode_to_the_union_of_their_keys() {
    let folder = with_matrix("-n 2^64 -d 5 --seed-only");
    let script = "set -e; for keys in 7,0xffffffffffffffff 7,900 12345678901234; do
                      poolsift encode m.gtm --items $keys -o $keys; done
                  cat 7,* | poolsift merge m.gtm - -o all
                  poolsift merge m.gtm all 12345678901234 -o all --force
                  poolsift decode m.gtm all --json";
    let verdict = folder.shell(script).exits(0).json();
    let keys = json!([7, 900, 12_345_678_901_234_u64, u64::MAX]);
    assert_eq!(verdict["defectives"], keys);

    folder.write("other", "0110\n");
    let before = folder.text("all");
    let run = folder.run("merge m.gtm all other -o all --force");
    run.refuses(&["other", "found 4"]);
    assert_eq!(folder.text("all"), before);
}

#[test]
fn a_merge_keeps_the_names_of_tests_and_missing_results() {
    let folder = Folder::new();
    folder.write(
        "m.csv",
        "pool,a,b,c,d\nP1,1,0,0,0\nP10,0,1,0,0\nP2,0,0,1,0\nP3,0,0,0,1\n",
    );
    folder.write("x.csv", "pool,result\nP1,0\nP2,1\nP3,0\nP10,0\n");
    folder.write("y.csv", "pool,result\nP1,1\nP2,?\nP3,?\nP10,0\n");
    folder.run("merge m.csv x.csv y.csv -o z").exits(0);
    assert_eq!(folder.text("z"), "test,result\nP1,1\nP10,0\nP2,1\nP3,?\n");
    let verdict = folder.run("decode m.csv z -d 2 --json").exits(0).json();
    assert_eq!(verdict["defectives"], json!([0, 2]));
}
