//! Files of format version 1, which every later release must open and decode. Never rewrite them.

use poolsift::Design;
use serde_json::json;

use crate::common::Folder;

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/v1");

fn with_fixtures() -> Folder {
    let folder = Folder::new();
    folder.shell(&format!("cp '{FIXTURES}'/* .")).exits(0);
    folder
}

#[test]
fn each_design_opens_and_decodes_stored_and_seed_only() {
    let folder = with_fixtures();
    for design in Design::ALL {
        let mut tables = Vec::new();
        for file in [format!("{design}.gtm"), format!("{design}.seed.gtm")] {
            let info = folder
                .run(&format!("info {file} --verify --json"))
                .exits(0)
                .json();
            let fields = ["items", "tests", "d", "seed", "version"].map(|field| &info[field]);
            assert_eq!(fields, [100, 61, 3, 42, 1], "{file}");
            assert_eq!(info["design"], design.name());

            let verdict = folder
                .run(&format!("decode {file} {design}.txt --json"))
                .json();
            assert_eq!(verdict["status"], "unique", "{file}");
            assert_eq!(verdict["defectives"], json!([0, 64, 99]), "{file}");

            folder
                .run(&format!("convert {file} table.npy --force"))
                .exits(0);
            tables.push(folder.read("table.npy"));
        }
        assert_eq!(tables[0], tables[1], "{design}");
    }
}

#[test]
fn names_come_back() {
    let folder = with_fixtures();
    let run = folder.shell("echo 101 | poolsift decode names.gtm - -d 1 --verify --json");
    assert_eq!(run.exits(0).json()["names"], json!({"1": "bjørk"}));
    folder.run("convert names.gtm names.csv").exits(0);
    assert!(folder.text("names.csv").contains("Pool β"));
}
