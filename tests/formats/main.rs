//! Reading and writing files. `fixtures/make.py` writes the fixtures with the tools that users have.
#![cfg(all(feature = "cli", unix))]

#[path = "../common/mod.rs"]
mod common;

mod accounting;
mod arrays;
mod blocks;
mod commands;
mod designs;
mod doubts;
mod exercise;
mod experiments;
mod exports;
mod limits;
mod matrices;
mod mutation;
mod outcomes;
mod styles;
mod tables;
mod writing;

use std::path::{Path, PathBuf};

use poolsift::internals::matrix_from_bytes;
use poolsift::{Matrix, MatrixReader};

/// The matrix of the fixtures, in which item 3 gives `ITEM_3`.
fn design() -> Matrix {
    Matrix::from_fn(10, 13, |test, i| {
        (7 * test as u64 + 3 * i * i + test as u64 * i + i) % 11 < 4
    })
    .unwrap()
}

const ITEM_3: &str = "0000011110";
const ITEM_5: &str = "1000000011";

fn fixture_path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/formats/fixtures")
        .join(name)
}

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(fixture_path(name)).unwrap()
}

/// The name and bytes of each fixture in a folder.
fn fixtures(folder: &str) -> Vec<(String, Vec<u8>)> {
    let entries = std::fs::read_dir(fixture_path(folder)).unwrap();
    let mut names: Vec<_> = entries
        .map(|entry| format!("{folder}/{}", entry.unwrap().file_name().display()))
        .collect();
    names.sort();
    assert!(!names.is_empty());
    names
        .into_iter()
        .map(|name| (name.clone(), fixture(&name)))
        .collect()
}

/// A word of zeros and ones for each test.
fn rows(matrix: &Matrix) -> String {
    let columns: Vec<_> = (0..matrix.items())
        .map(|item| matrix.encode(&[item]).unwrap().to_string())
        .collect();
    let row = |test| {
        columns
            .iter()
            .map(|column| &column[test..=test])
            .collect::<String>()
    };
    (0..matrix.tests()).map(row).collect::<Vec<_>>().join(" ")
}

/// The names of the tests and those of the items.
fn names(matrix: &Matrix) -> [Vec<String>; 2] {
    [
        (0..matrix.tests())
            .filter_map(|test| Some(matrix.test_name(test)?.into()))
            .collect(),
        (0..matrix.items())
            .filter_map(|item| Some(matrix.item_name(item)?.into()))
            .collect(),
    ]
}

/// The matrix in a file, and the notes on it.
#[track_caller]
fn read_with(reader: MatrixReader, file: impl AsRef<[u8]>) -> (Matrix, String) {
    match matrix_from_bytes(&reader, file.as_ref()) {
        Ok((matrix, notes)) => (matrix, notes.join("\n")),
        Err(error) => panic!("{error}\nin {}", start_of(file.as_ref())),
    }
}

#[track_caller]
fn read(file: impl AsRef<[u8]>) -> Matrix {
    read_with(MatrixReader::new(), file).0
}

#[track_caller]
fn refused(file: impl AsRef<[u8]>, parts: &[&str]) {
    match matrix_from_bytes(&MatrixReader::new(), file.as_ref()) {
        Ok((matrix, _)) => panic!("{matrix:?}\nfrom {}", start_of(file.as_ref())),
        Err(error) => says(error, parts),
    }
}

#[track_caller]
fn says(message: impl ToString, parts: &[&str]) {
    let message = poolsift::Spelling::Command
        .apply(&message.to_string())
        .into_owned();
    for part in parts {
        assert!(message.contains(part), "no {part:?} in {message:?}");
    }
}

fn start_of(file: &[u8]) -> String {
    file[..file.len().min(300)].escape_ascii().to_string()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::best());
    std::io::Write::write_all(&mut packer, bytes).unwrap();
    packer.finish().unwrap()
}

/// An `.npy` file in C order.
fn npy(descr: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': '{descr}', 'fortran_order': False, 'shape': ({shape}), }}\n");
    [
        b"\x93NUMPY\x01\x00",
        &(header.len() as u16).to_le_bytes()[..],
        header.as_bytes(),
        data,
    ]
    .concat()
}

/// The ways in which editors and spreadsheets save the same text.
fn savings(text: &str) -> Vec<Vec<u8>> {
    let utf16 = |mark: &str, bytes: fn(u16) -> [u8; 2]| {
        format!("{mark}{text}")
            .encode_utf16()
            .flat_map(bytes)
            .collect()
    };
    vec![
        format!("\u{feff}{text}").into(),
        utf16("\u{feff}", u16::to_le_bytes),
        utf16("\u{feff}", u16::to_be_bytes),
        utf16("", u16::to_le_bytes),
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").into(),
        text.replace('\n', "\n\n").into(),
        text.replace('\n', " \n").into(),
        text.trim_end().into(),
        format!("\n{text}\n\n").into(),
        gzip(text.as_bytes()),
    ]
}
