//! What is written reads back the same, without options.

use poolsift::display::csv_field;
use poolsift::{Layout, Matrix, MatrixWriter};

use crate::common::Folder;
use crate::{design, names, read, rows, says};

#[test]
fn every_format_and_layout_reads_back() {
    let awkward = "test\\item,\"=SUM(A1)\",\"a,b\",\"say \"\"x\"\"\",7,-,c: d,# e,José\n\
                   +1,1,0,1,0,1,1,1,0\n\"p;q\",0,0,0,0,0,0,0,0\nTotal,0,1,1,1,1,0,1,0\n";
    let matrices = [
        design(),
        read(awkward),
        Matrix::from_fn(1, 1, |_, _| false).unwrap(),
        Matrix::from_fn(3, 3, |test, item| test as u64 > item).unwrap(),
        Matrix::from_fn(70, 2, |test, item| test as u64 % 3 == item).unwrap(),
        Matrix::from_fn(2, 70, |test, item| test as u64 == item % 5).unwrap(),
    ];
    let mut outputs = vec![
        ("m.gtm", None),
        ("m.csv.gz", None),
        ("m.tsv", None),
        ("m.txt", None),
    ];
    outputs.extend(Layout::ALL.iter().map(|&layout| ("m.csv", Some(layout))));
    outputs.extend(
        ["m.npy", "m.mtx"]
            .iter()
            .flat_map(|&name| [(name, None), (name, Some(Layout::ItemsByTests))]),
    );
    let folder = Folder::new();
    for (index, matrix) in matrices.iter().enumerate() {
        for &(name, layout) in &outputs {
            let writer = MatrixWriter::new()
                .overwrite(true)
                .layout(layout)
                .one_based(index % 2 == 0);
            writer.write(matrix, folder.path(name)).unwrap();
            let back = read(folder.read(name));
            assert_eq!(rows(&back), rows(matrix), "{index} {name} {layout:?}");
            if !["m.npy", "m.mtx"].contains(&name) {
                assert_eq!(names(&back), names(matrix), "{index} {name} {layout:?}");
            }
        }
    }
}

#[test]
fn rows_longer_than_a_piece() {
    let holds = |test: usize, item: u64| item.is_multiple_of(1000 + test as u64);
    let (folder, items) = (Folder::new(), 300_000);
    let matrix = Matrix::from_fn(2, items, holds).unwrap();
    MatrixWriter::new()
        .write(&matrix, folder.path("tests.npy"))
        .unwrap();
    let by_items = MatrixWriter::new().layout(Some(Layout::ItemsByTests));
    by_items.write(&matrix, folder.path("items.npy")).unwrap();
    let cell = |test, item| u8::from(holds(test, item));
    let expected: Vec<_> = (0..2 * items)
        .map(|at| cell((at / items) as usize, at % items))
        .collect();
    assert!(folder.read("tests.npy").ends_with(&expected));
    let expected: Vec<_> = (0..2 * items)
        .map(|at| cell((at % 2) as usize, at / 2))
        .collect();
    assert!(folder.read("items.npy").ends_with(&expected));
}

#[test]
fn names_stay_text() {
    for (name, field) in [
        ("S-1", "S-1"),
        ("=1+1", "'=1+1"),
        ("@cmd", "'@cmd"),
        ("-2,3", "\"'-2,3\""),
        ("\t+1", "\\t+1"),
        ("\x1b[2J", "\\u{1b}[2J"),
    ] {
        assert_eq!(csv_field(name), field);
    }
}

#[test]
fn outputs_that_cannot_be_are_refused() {
    let folder = Folder::new();
    let write =
        |writer: MatrixWriter, name| writer.write(&design(), folder.path(name)).unwrap_err();
    says(
        write(MatrixWriter::new(), "m.xlsx"),
        &["does not write .xlsx", ".csv"],
    );
    says(
        write(MatrixWriter::new(), "m.gtm.gz"),
        &["cannot be compressed"],
    );
    says(
        write(MatrixWriter::new().layout(Some(Layout::Pairs)), "m.npy"),
        &["as pairs"],
    );
    says(
        write(MatrixWriter::new().seed_only(true), "m.csv"),
        &["seed-only"],
    );
    assert!(folder.names().is_empty());
}
