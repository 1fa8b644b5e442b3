//! Files and pipes, through the binary.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use serde_json::json;

use crate::common::Folder;
use crate::{ITEM_3, fixture, fixtures, npy, says};

#[test]
fn every_format_decodes_from_a_file_and_from_a_pipe() {
    let folder = Folder::new();
    folder.write("y", ITEM_3);
    for (name, file) in fixtures("matrices") {
        folder.write("m", file);
        for script in [
            "poolsift decode m y",
            "cat m | poolsift decode - y",
            "cat y | poolsift decode m -",
        ] {
            let verdict = folder
                .shell(&format!("{script} -d 1 --json"))
                .exits(0)
                .json();
            assert_eq!(verdict["defectives"], json!([3]), "{name}: {script}");
        }
    }
    folder.write("m", fixture("matrices/named.csv"));
    for (name, file) in fixtures("outcomes") {
        folder.write("y", file);
        let verdicts = folder
            .shell("cat y | poolsift decode m - -d 1 --json")
            .exits(0)
            .json_lines();
        assert_eq!(verdicts[0]["names"], json!({"3": "S03"}), "{name}");
    }
}

#[test]
fn the_outcomes_settle_the_layout_unless_the_names_say_otherwise() {
    let folder = Folder::new();
    folder.write("m", "1 0\n0 1\n1 1\n");
    folder.write("named", ",a,b\nSample 1,1,0\nSample 2,0,1\nSample 3,1,1\n");
    folder.write("two", "01\n");
    folder.write("three", "011\n");
    for (outcomes, layout) in [("two", "items-by-tests"), ("three", "tests-by-items")] {
        let run = folder.run(&format!("decode m {outcomes} --json")).exits(0);
        assert_eq!(run.json()["defectives"], json!([1]));
        says(
            run.stderr,
            &[&format!("m: read as {layout}"), "going by the outcomes"],
        );
    }
    folder
        .run("decode named three")
        .refuses(&["named:", "going by the names", "--layout"]);
    folder
        .run("decode m three --layout items-by-tests")
        .refuses(&["three:", "expected 2", "found 3"]);
}

#[test]
fn a_pipe_gets_each_answer_before_it_sends_the_next_sample() {
    let folder = Folder::new();
    folder.write("m", "1 0 1 0\n0 1 1 0\n0 0 0 1\n");
    let array = npy("|u1", "2, 3", &[1, 0, 0]);
    for samples in [
        [&b"100\n"[..], b"010\n"],
        [b"1,0,0\n", b"0,1,0\n"],
        [&array, &[0, 1, 0]],
    ] {
        let mut command = folder.command("decode m - -d 1 --json");
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let mut input = child.stdin.take().unwrap();
        let mut answers = BufReader::new(child.stdout.take().unwrap()).lines();
        input.write_all(samples[0]).unwrap();
        says(answers.next().unwrap().unwrap(), &["\"defectives\":[0]"]);
        input.write_all(samples[1]).unwrap();
        drop(input);
        says(answers.next().unwrap().unwrap(), &["\"defectives\":[1]"]);
        assert!(child.wait().unwrap().success());
    }
}

#[test]
fn convert_stores_a_seed_only_matrix() {
    let folder = Folder::new();
    for design in ["constant-weight", "semi-disjunct", "rrsd"] {
        let generate = format!("generate -n 700 -d 3 --seed 5 --design {design} --force");
        folder.run(&format!("{generate} -o stored.gtm")).exits(0);
        folder
            .run(&format!("{generate} -o seed.gtm --seed-only"))
            .exits(0);
        folder
            .run("convert seed.gtm converted.gtm --force")
            .exits(0);
        assert!(
            folder.read("converted.gtm") == folder.read("stored.gtm"),
            "{design}"
        );
        folder.run("convert seed.gtm seed.csv --force").exits(0);
        folder.run("convert stored.gtm stored.csv --force").exits(0);
        assert!(
            folder.read("seed.csv") == folder.read("stored.csv"),
            "{design}"
        );
    }
}

#[test]
fn convert_writes_a_list_to_pipette_from_and_spares_old_files() {
    let folder = Folder::new();
    folder.write("m", "1 0 1\n0 1 1\n");
    folder.run("convert m pools.txt --one-based").exits(0);
    let list = "# poolsift layout=test-lists tests=2 items=3 first=1\ntest 1: 1, 3\ntest 2: 2, 3\n";
    assert_eq!(folder.text("pools.txt"), list);
    folder
        .run("convert m pools.txt")
        .refuses(&["pools.txt", "--force"]);
    folder.write("cut", list.strip_suffix("test 2: 2, 3\n").unwrap());
    folder
        .run("convert cut pools.txt --force")
        .refuses(&["cut:", "expected 2 lists"]);
    assert_eq!(folder.text("pools.txt"), list);
}

#[test]
fn the_layout_of_a_gtm_input_means_the_output() {
    let folder = Folder::new();
    folder.write("m", "1 0 1\n0 1 1\n");
    folder.run("convert m m.gtm").exits(0);
    folder
        .run("convert m.gtm m.csv --layout items-by-tests")
        .exits(0);
    assert_eq!(folder.text("m.csv"), "1,0\n0,1\n1,1\n");
}

#[test]
fn no_name_reaches_the_terminal_as_an_escape_sequence() {
    let folder = Folder::new();
    folder.write("m", "sample,pool\n\x1b[2Ja,\x1b[31mz\nb,y\n\x1b[2Ja,x\n");
    folder.write("y", "101\n");
    folder.write("bad", "\x1b]0;title\x07,1\n");
    for arguments in [
        "decode m y",
        "decode m y --csv",
        "decode m y --json",
        "decode m bad",
        "convert m /dev/stdout --to pairs",
    ] {
        let run = folder.run(arguments);
        let output = run.stdout + &run.stderr;
        assert!(
            output.contains("1b") && !output.contains(['\x1b', '\x07']),
            "{output}"
        );
    }
}
