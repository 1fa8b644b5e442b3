//! `generate`, `encode`, `decode`, `info` and `bench` on one sample: answers, fields and refusals.

use poolsift::{Design, Kernel};
use serde_json::json;

use crate::common::Folder;
use crate::with_matrix;

#[test]
fn every_design_finds_what_was_planted_stored_and_seed_only() {
    for design in Design::ALL {
        for form in ["", "--seed-only"] {
            let folder = with_matrix(&format!("-n 2e4 -d 3 --design {design} --seed 5 {form}"));
            folder.run("encode m.gtm --items 0,777,19999 -o y").exits(0);
            for kernel in Kernel::available() {
                let run = folder.run(&format!("decode m.gtm y --json --kernel {kernel}"));
                let verdict = run.exits(0).json();
                assert_eq!(verdict["status"], "unique", "{design}");
                assert_eq!(verdict["defectives"], json!([0, 777, 19999]));
            }
            let info = folder.run("info m.gtm --json").json();
            assert_eq!(info["design"], design.name());
            assert_eq!(info["seed_only"], !form.is_empty());
            assert_eq!([&info["items"], &info["d"], &info["seed"]], [20000, 3, 5]);
        }
    }
}

#[test]
fn edge_cases_have_sensible_answers() {
    for (options, items, expected) in [
        ("-n 1000 -d 1", "999", json!([999])),
        ("-n 1 -d 1", "0", json!([0])),
        ("-n 4 -d 9", "0,1,2,3", json!([0, 1, 2, 3])),
        ("-n 1000 -d 5", ",", json!([])),
    ] {
        for design in ["constant-weight", "semi-disjunct"] {
            let folder = with_matrix(&format!("{options} --delta 1e-6 --design {design}"));
            let script =
                format!("poolsift encode m.gtm --items {items} | poolsift decode m.gtm - --json");
            assert_eq!(
                folder.shell(&script).exits(0).json()["defectives"],
                expected,
                "{options}"
            );
        }
    }
}

#[test]
fn every_test_positive_has_no_answer_and_fits_in_little_memory() {
    let folder = with_matrix("-n 3e7 -d 5 --tests 200 --seed-only");
    folder.write("y", "1".repeat(200));
    let run = folder
        .shell("ulimit -v 2000000; poolsift decode m.gtm y --json --time-limit 0.2 --threads 2");
    let verdict = run.exits(1).json();
    assert_eq!(verdict["survivors"], 30_000_000);
    assert!(verdict["defectives"].is_null());
}

#[test]
fn items_beyond_32_bits_are_typed_and_printed_whole() {
    let folder = with_matrix("-n 1e13 -d 2 --seed-only");
    let run = folder.run("encode m.gtm --items 9999999999999,4294967297 --one-based --json");
    assert_eq!(
        run.json()["items"],
        json!([4_294_967_297_u64, 9_999_999_999_999_u64])
    );
}

#[test]
fn wrong_tests_are_suggested_then_named() {
    let folder = with_matrix("-n 5000 -d 3 --errors 1");
    let clean = folder.run("encode m.gtm --items 4,90,4000").stdout;
    let negative = clean.find('0').unwrap();
    folder
        .run(&format!(
            "encode m.gtm --items 4,90,4000 --flip {negative} -o y"
        ))
        .exits(0);

    let strict = folder.run("decode m.gtm y").exits(1).stdout;
    assert!(
        strict.contains("inconsistent") && strict.contains("--errors 1"),
        "{strict}"
    );
    let verdict = folder
        .run("decode m.gtm y --errors 1 --one-based --json")
        .exits(0)
        .json();
    assert_eq!(verdict["defectives"], json!([5, 91, 4001]));
    assert_eq!(verdict["wrong_tests"], json!([negative + 1]));
}

#[test]
fn the_bytes_do_not_depend_on_threads_or_kernel() {
    let folder = with_matrix("-n 3e5 -d 5 --seed 9 --threads 3");
    folder
        .run("generate -n 3e5 -d 5 --seed 9 --threads 1 --kernel portable -o b.gtm")
        .exits(0);
    folder
        .run("generate -n 3e5 -d 5 --seed 9 --seed-only -o seed.gtm")
        .exits(0);
    folder.run("convert seed.gtm c.gtm").exits(0);
    assert!(folder.read("m.gtm") == folder.read("b.gtm"));
    assert!(folder.read("m.gtm") == folder.read("c.gtm"));
}

#[test]
fn bad_input_names_the_place_and_both_values() {
    let folder = with_matrix("-n 100 -d 2 --tests 24");
    folder.write("short", "0101\n");
    folder.write("cell", format!("{}x\n", "0".repeat(23)));
    folder.write("foreign.gtm", b"\x7fELF\x02\x01\x01\0\0\0\0\0");
    for (command, parts) in [
        ("decode m.gtm short", &["short", "24", "4"][..]),
        ("decode m.gtm cell", &["cell", "line 1", "x"]),
        ("decode m.gtm absent", &["absent", "check the path"]),
        ("info foreign.gtm", &["foreign.gtm", "not a .gtm file"]),
        (
            "encode m.gtm --items 3,100",
            &["entry 2", "0 to 99", "found 100"],
        ),
        (
            "encode m.gtm --items 0 --one-based",
            &["1 to 100", "found 0"],
        ),
        ("encode m.gtm --random 101", &["at most 100", "found 101"]),
        ("generate -n 0 -d 1 -o x.gtm", &["found 0"]),
        (
            "generate -n 1e15 -d 1 --design rrsd --seed-only -o x.gtm",
            &["limit"],
        ),
        (
            "generate -n 9 -d 1 -o nowhere/x.gtm",
            &["nowhere/x.gtm", "check the path"],
        ),
        ("decode m.gtm short --errors 251", &["limit of 250"]),
        ("decode m.gtm short --kernel mmx", &["portable"]),
    ] {
        folder.run(command).refuses(parts);
    }
}

#[test]
fn generate_says_when_the_tests_are_too_few() {
    let generate = |options| Folder::new().run(&format!("generate -n 1e4 -d 3 {options} -o m.gtm"));
    assert!(
        generate("--tests 40")
            .exits(0)
            .stderr
            .contains("above delta")
    );
    assert_eq!(generate("").exits(0).stderr, "");
}

#[test]
fn an_existing_output_is_left_alone_without_force() {
    let folder = with_matrix("-n 100 -d 2");
    folder.write("old.gtm", "precious");
    for command in [
        "generate -n 9 -d 1 -o",
        "encode m.gtm --items 1 -o",
        "convert m.gtm",
    ] {
        folder
            .run(&format!("{command} old.gtm"))
            .refuses(&["old.gtm", "--force"]);
        assert_eq!(folder.text("old.gtm"), "precious");
    }
    folder.run("convert m.gtm old.gtm --force").exits(0);
    assert_eq!(folder.read("old.gtm"), folder.read("m.gtm"));
}

#[test]
fn bench_checks_every_answer_and_cleans_up() {
    let folder = Folder::new();
    let run = folder.run("bench -n 1e5 -d 4 --runs 3 --samples 100 --seed 1 --dir . --json");
    let figures = run.exits(0).json();
    assert_eq!(figures["correct"], true);
    assert_eq!(figures["samples"], 3 + 100 + 1 + 3);
    for part in ["single", "batch", "seed_only"] {
        assert!(figures[part]["items_per_second"].as_f64().unwrap() > 0.0);
    }
    assert!(folder.names().is_empty());
}

#[test]
fn every_command_has_an_example_a_completion_and_a_man_page() {
    let folder = Folder::new();
    let completions = folder.run("completions bash").exits(0).stdout;
    folder.run("man --dir share/man1").exits(0);
    let help = folder.run("--help").exits(0).stdout;
    let listed = help.split_once("Commands:\n").unwrap().1.lines();
    let listed = listed.take_while(|line| !line.is_empty());
    let commands = listed.filter_map(|line| line[2..].split(' ').next());
    let commands = Vec::from_iter(commands.filter(|name| !["", "help"].contains(name)));
    assert!(commands.contains(&"plan") && commands.contains(&"completions"));
    for command in commands {
        let help = folder.run(&format!("{command} --help")).exits(0).stdout;
        let examples = help.split_once("Example").expect(command).1;
        assert!(examples.contains(&format!("poolsift {command}")));
        assert!(completions.contains(command));
        let page = folder.run(&format!("man {command}")).exits(0).stdout;
        assert!(
            page.contains(&format!(".TH poolsift-{command} 1")),
            "{page}"
        );
        assert!(page.contains(r"\-\-threads"), "{page}");
        assert_eq!(
            folder.text(&format!("share/man1/poolsift-{command}.1")),
            page
        );
    }
    assert_eq!(
        folder.text("share/man1/poolsift.1"),
        folder.run("man").stdout
    );
    folder.run("man decoder").refuses(&["no subcommand"]);
}
