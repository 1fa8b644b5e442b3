//! The `tree` design and `show` on the command line.

use serde_json::json;

use crate::common::Folder;

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/v1");

#[test]
fn the_same_arguments_give_the_stored_header() {
    let folder = Folder::new();
    folder.shell(&format!("cp '{FIXTURES}'/tree* .")).exits(0);
    folder
        .run("generate -n 2^64 -d 10 --seed 42 --seed-only -o again.gtm")
        .exits(0);
    assert_eq!(folder.read("again.gtm"), folder.read("tree.keys.gtm"));
}

#[test]
fn the_last_key_comes_back_whichever_way_it_is_counted() {
    let folder = Folder::new();
    folder
        .run("generate -n 2^64 -d 2 --seed-only -o m.gtm")
        .exits(0);
    let info = folder.run("info m.gtm --json").exits(0).stdout;
    assert!(
        info.contains("\"items\":18446744073709551616,") && info.contains("\"tree\""),
        "{info}"
    );
    folder.write("keys.txt", "0xffffffffffffffff\n0\n");
    folder
        .run("encode m.gtm --items-from keys.txt -o y.txt")
        .exits(0);
    let verdict = folder.run("decode m.gtm y.txt --json").exits(0).json();
    assert_eq!(verdict["defectives"], json!([0, u64::MAX]));
    let shifted = folder
        .run("decode m.gtm y.txt --json --one-based")
        .exits(0)
        .stdout;
    assert!(
        shifted.contains("\"defectives\":[1,18446744073709551616]"),
        "{shifted}"
    );

    folder.run("show m.gtm --item 2^64 --one-based").exits(0);
    folder
        .run("show m.gtm --item 2^64")
        .refuses(&["--item", "0 to 18446744073709551615"]);
    folder
        .run("show m.gtm --test 100")
        .refuses(&["an item's tests instead"]);
    folder
        .run("generate -n 2^49 -d 2 --design constant-weight --seed-only -o n.gtm")
        .refuses(&["tree"]);
}

#[test]
fn show_lists_either_side_by_name_or_number() {
    let folder = Folder::new();
    folder.write("m.csv", "pool,a,2,c\nP,1,1,0\nQ,0,1,1\nR,0,0,0\n");
    let show = |subject: &str| folder.run(&format!("show m.csv --layout tests-by-items {subject}"));
    assert_eq!(
        show("--item 2 --json").exits(0).json(),
        json!({"item": 1, "name": "2", "tests": [0, 1], "names": {"0": "P", "1": "Q"}})
    );
    assert_eq!(
        show("--test 2 --one-based --json").exits(0).json(),
        json!({"test": 2, "name": "Q", "items": [2, 3], "names": {"2": "2", "3": "c"}})
    );
    assert_eq!(
        show("--item a").exits(0).stdout,
        "item 0 (a) is in 1 test: 0 (P)\n"
    );
    assert_eq!(
        show("--test R").exits(0).stdout,
        "test 2 (R) holds 0 items\n"
    );
    show("--test S").refuses(&["--test", "a name from the matrix", "0 to 2", "\"S\""]);
    show("").refuses(&["--item"]);
}

#[test]
fn rates_that_a_tree_was_not_made_for_name_no_false_keys() {
    let folder = Folder::new();
    folder
        .run("generate -n 2^32 -d 10 --design tree --seed-only -o k.gtm")
        .exits(0);
    folder
        .run("encode k.gtm --random 10 --count 12 --seed 1 --truth truth -o y")
        .exits(0);
    let decode = "decode k.gtm y --specificity 99% --truth truth --json --time-limit";
    for record in folder.run(&format!("{decode} 600")).exits(0).json_lines() {
        assert_eq!(
            record["score"]["false_positives"],
            serde_json::json!([]),
            "{record}"
        );
    }
    // Without time to search, the first estimate of most samples would be wrong.
    for record in folder
        .run(&format!("{decode} 0.000001"))
        .exits(1)
        .json_lines()
    {
        let advice = record["advice"].as_str().unwrap();
        assert!(
            record["status"] == "undecided" && advice.contains("generated for"),
            "{record}"
        );
    }
}

#[test]
fn sets_of_other_keys_that_tie_share_the_probability() {
    let folder = Folder::new();
    folder
        .run("generate -n 2^32 -d 3 --design tree --seed-only -o k.gtm")
        .exits(0);
    folder
        .run("encode k.gtm --random 3 --count 81 --seed 1 --specificity .98 --truth truth -o y")
        .exits(0);
    folder
        .shell("for f in y truth; do sed -n '57p;66p;81p' $f > $f.ties; done")
        .exits(0);
    let decode = "decode k.gtm y.ties --specificity .98 --truth truth.ties --json";
    let records = folder.run(decode).json_lines();
    assert_eq!(records.len(), 3);
    for record in &records {
        assert_eq!(record["converged"], false, "{record}");
    }
    // In the first two, the keys that are likely enough do not explain the outcomes.
    assert!(records[..2].iter().all(|it| it["status"] == "undecided"));
    let chances = records[2]["probabilities"].as_object().unwrap().values();
    let mut percents =
        Vec::from_iter(chances.map(|it| (100.0 * it.as_f64().unwrap()).round() as u8));
    percents.sort_unstable();
    assert_eq!(percents, [50, 50, 50, 50, 100]);
}
