//! What must hold for any bytes at all. The mutation tests and the fuzzers in `fuzz/` share it.

use std::io::{Cursor, Read, Write};

use poolsift::internals::{acts_on_terminal, matrix_from_bytes, samples_from_bytes};
use poolsift::{
    Algorithm, Decoder, Error, Layout, Matrix, MatrixReader, Numbering, OutcomeReader, Progress,
    SamplesIn,
};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

/// The matrices that outcomes are read for: the fixtures' own, with names and without, and some
/// so small that lines and columns are easily mixed up.
pub fn outcome_matrices() -> Vec<Matrix> {
    let named = matrix_from_bytes(
        &MatrixReader::new(),
        include_bytes!("fixtures/matrices/named.csv"),
    );
    let unnamed = [10, 1, 2, 3].map(|tests| Matrix::from_fn(tests, 4, |_, _| true).unwrap());
    unnamed.into_iter().chain([named.unwrap().0]).collect()
}

fn check_error(error: &Error) {
    let text = error.to_string();
    assert!(
        !text.is_empty() && !text.contains(acts_on_terminal),
        "{text:?}"
    );
}

/// Reads a matrix without options, and with some that the length picks. Says if either worked.
pub fn read_matrix(file: &[u8]) -> bool {
    let reader = MatrixReader::new();
    let other = match file.len() % 13 {
        layout @ 0..5 => reader.clone().layout(Some(Layout::ALL[layout])),
        5 => reader.clone().numbering(Some(Numbering::Names)),
        6 => reader.clone().numbering(Some(Numbering::FromOne)),
        7 => reader.clone().line_names(Some(true)),
        8 => reader.clone().line_names(Some(false)),
        9 => reader.clone().test_column(Some("2")).item_column(Some("1")),
        10 => reader.clone().encoding(Some("shift_jis")),
        11 => reader.clone().variable(Some("M")),
        _ => reader.clone().sheet(Some("2")),
    };
    let read = |reader| match matrix_from_bytes(&reader, file) {
        Ok((matrix, _)) => use_matrix(&matrix),
        Err(error) => {
            check_error(&error);
            false
        }
    };
    read(reader) | read(other)
}

/// An item survives the outcomes that it gives. False if the matrix fails its checksums.
fn use_matrix(matrix: &Matrix) -> bool {
    let (tests, items) = (matrix.tests(), matrix.items());
    for name in [
        matrix.item_name(0),
        matrix.item_name(items - 1),
        matrix.test_name(tests - 1),
    ] {
        assert!(name.is_none_or(|name| name.len() <= 3 * 4096));
    }
    if tests <= 1000 {
        let outcomes = matrix.encode(&[items - 1]).unwrap();
        if items <= 1000 {
            let decoder = Decoder::new(matrix)
                .max_defectives(None)
                .algorithm(Algorithm::Comp);
            let verdict = decoder.decode(&outcomes).unwrap();
            assert_eq!(verdict.defectives.unwrap().last(), Some(&(items - 1)));
        }
    }
    matrix
        .verify(&Progress::default())
        .inspect_err(check_error)
        .is_ok()
}

/// Reads outcomes for each matrix. Says if any sample was read.
pub fn read_outcomes(file: &[u8], matrices: &[Matrix]) -> bool {
    let reader = OutcomeReader::new();
    let other = match file.len() % 7 {
        0 => reader.clone().positive_below(Some(38.0)),
        1 => reader.clone().positive_above(Some(100.0)),
        2 => reader.clone().positive_list(true),
        3 => reader.clone().samples_in(Some(SamplesIn::Rows)),
        4 => reader.clone().samples_in(Some(SamplesIn::Columns)),
        5 => reader.clone().name_column(Some("1")),
        _ => reader.clone().result_columns(["2"]),
    };
    let mut any = false;
    for (matrix, reader) in matrices
        .iter()
        .flat_map(|matrix| [(matrix, &reader), (matrix, &other)])
    {
        let mut count = 0;
        for sample in samples_from_bytes(reader, file, matrix).take(1000) {
            count += 1;
            if let Ok(outcomes) = sample.outcomes.inspect_err(check_error) {
                assert_eq!(outcomes.tests(), matrix.tests());
                any = true;
            }
        }
        assert!(count > 0);
    }
    any
}

/// Applies `change` behind the checksums, which would stop nearly every mutant at the door: to a
/// member of a zip archive, or to a `.gtm` file whose header is then sealed again. One `choice` in
/// eight changes the bytes as they are.
pub fn mutate(file: &[u8], choice: usize, change: impl FnOnce(&mut Vec<u8>)) -> Vec<u8> {
    let is_raw = choice.is_multiple_of(8);
    if let Some(mut members) = unzip(file).filter(|members| !is_raw && !members.is_empty()) {
        let chosen = choice / 8 % members.len();
        change(&mut members[chosen].1);
        return zip(&members).unwrap_or_default();
    }
    let mut file = file.to_vec();
    change(&mut file);
    if file.starts_with(b"\x89GTM") && file.len() >= 128 && !is_raw {
        let checksum = crc32fast::hash(&file[..124]);
        file[124..128].copy_from_slice(&checksum.to_le_bytes());
    }
    file
}

pub fn unzip(file: &[u8]) -> Option<Vec<(String, Vec<u8>)>> {
    let mut archive =
        ZipArchive::new(Cursor::new(file.starts_with(b"PK").then_some(file)?)).ok()?;
    let member = |index| {
        let (member, mut bytes) = (archive.by_index(index).ok()?, Vec::new());
        let name = String::from_utf8_lossy(member.name_raw()).into_owned();
        member.take(1 << 16).read_to_end(&mut bytes).ok()?;
        Some((name, bytes))
    };
    (0..64).map_while(member).collect::<Vec<_>>().into()
}

pub fn zip(members: &[(String, Vec<u8>)]) -> Option<Vec<u8>> {
    let mut writer = ZipWriter::new(Cursor::new(Vec::new()));
    let stored = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    for (name, bytes) in members {
        writer.start_file(name, stored).ok()?;
        writer.write_all(bytes).ok()?;
    }
    Some(writer.finish().ok()?.into_inner())
}
