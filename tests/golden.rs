//! What must come out the same on every platform, through the library alone, so that it also runs
//! under emulation. `.ci/run` runs this file, and the unit tests with `golden` in their names, on aarch64.

use std::fs;
use std::path::{Path, PathBuf};

use poolsift::{Decoder, Design, Kernel, Matrix, MatrixWriter, Outcomes, Planner, Status};

fn fixture(name: &str) -> PathBuf {
    Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/v1")).join(name)
}

#[test]
fn a_design_and_seed_give_the_stored_bytes() {
    let folder = tempfile::tempdir().unwrap();
    for &design in Design::ALL {
        let (name, planner) = (format!("{design}.gtm"), Planner::new(100, 3));
        let plan = planner.tests(Some(61)).plan(design).unwrap();
        let path = folder.path().join(&name);
        let writer = MatrixWriter::new();
        writer.write(&plan.matrix(42).unwrap(), &path).unwrap();
        assert_eq!(fs::read(path).unwrap(), fs::read(fixture(&name)).unwrap());
    }
}

#[test]
fn the_fixtures_decode_on_every_kernel() {
    for (design, form) in Design::ALL
        .iter()
        .flat_map(|it| [(it, "gtm"), (it, "seed.gtm")])
    {
        let matrix = Matrix::open(fixture(&format!("{design}.{form}"))).unwrap();
        let text = fs::read_to_string(fixture(&format!("{design}.txt"))).unwrap();
        let outcomes: Outcomes = text.parse().unwrap();
        for kernel in Kernel::available() {
            let verdict = Decoder::new(&matrix).kernel(kernel).decode(&outcomes);
            let found = verdict.map(|it| (it.status, it.defectives)).unwrap();
            let expected = (Status::Unique, Some(vec![0, 64, 99]));
            assert_eq!(found, expected, "{design}.{form}, {kernel}");
        }
    }
}

/// The columns come from `scripts/gtm_reference.py`, which shares no code with the library.
#[test]
fn columns_beyond_32_bits_are_the_listed_ones() {
    let listed = ["columns.txt", "tree.columns.txt"].map(fixture);
    let listed = listed
        .map(|path| fs::read_to_string(path).unwrap())
        .concat();
    for line in listed.lines() {
        let [file, item, column] = line.split(' ').collect::<Vec<_>>()[..] else {
            panic!("{line}");
        };
        let matrix = Matrix::open(fixture(file)).unwrap();
        let outcomes = matrix.encode(&[item.parse().unwrap()]).unwrap();
        assert_eq!(outcomes.to_string(), column, "{line}");
    }
    assert_eq!(listed.lines().count(), 34);
}

/// The planner works in floating point, which is where platforms could part.
#[test]
fn plans_have_their_released_sizes() {
    for (items, d, errors, released) in [
        (1_000_000, 10, 0, [228, 286, 806, 517, 759, 806, 232]),
        (384, 4, 1, [86, 101, 245, 183, 196, 245, 116]),
    ] {
        let planner = Planner::new(items, d).errors(errors);
        let tests = Design::ALL
            .iter()
            .map(|&it| planner.plan(it).unwrap().tests);
        assert_eq!(Vec::from_iter(tests), released);
    }
}
