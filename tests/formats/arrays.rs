//! Matrices in binary files.

use poolsift::MatrixReader;
use poolsift::internals::matrix_from_bytes;

use crate::{design, fixture, fixtures, gzip, names, npy, read, read_with, refused, rows, says};

#[test]
fn numpy_arrays_of_every_type_and_order() {
    let file = fixture("types.npz");
    for index in 0..36 {
        let reader = MatrixReader::new().variable(Some(&format!("arr_{index}")));
        assert_eq!(
            rows(&read_with(reader, &file).0),
            rows(&design()),
            "{index}"
        );
    }
    refused(
        file,
        &["--variable arr_0 or --variable arr_1", "--variable"],
    );
}

#[test]
#[cfg(target_arch = "x86_64")]
fn the_padding_of_a_long_double_is_ignored() {
    let padding = u128::from(1_f64.to_bits()) << 64;
    let cells = [padding, padding | 0x3fff << 64 | 1 << 63, 0x3fff << 112];
    assert_eq!(
        rows(&read(npy(
            "<f16",
            "1, 3",
            &cells.map(u128::to_le_bytes).concat()
        ))),
        "011"
    );
}

#[test]
fn rows_longer_than_a_piece() {
    let cells: Vec<u8> = (0..2 * 4099).map(|at| u8::from(at % 7 == 0)).collect();
    let digits: String = cells.iter().map(u8::to_string).collect();
    assert_eq!(
        rows(&read(npy("|u1", "2, 4099", &cells))),
        [&digits[..4099], &digits[4099..]].join(" ")
    );
}

#[test]
fn arrays_that_are_no_matrix() {
    refused(
        npy("|u1", "2, 3", &[0, 1, 0, 1, 1, 7]),
        &["row 2, column 3", "found 7"],
    );
    refused(npy("<f4", "1, 1", &f32::NAN.to_le_bytes()), &["found NaN"]);
    refused(npy("|u1", "3,", &[0, 1, 0]), &["2 dimensions", "[3]"]);
    refused(npy("|u1", "0, 3", &[]), &["found 0"]);
    refused(npy("|O", "2, 3", &[]), &["pickled"]);
    refused(
        npy("|u1", "1, 2", &[0, 1, 0]),
        &["expected 2 bytes", "found more"],
    );
}

#[test]
fn a_binary_file_cut_anywhere_is_refused_or_still_right() {
    let is_binary = |name: &str| {
        [".npy", "csr.npz", ".mat", ".gz"]
            .iter()
            .any(|end| name.ends_with(end))
    };
    for (name, file) in fixtures("matrices")
        .into_iter()
        .filter(|(name, _)| is_binary(name))
    {
        for length in 0..file.len() {
            // A .mat file has no end mark, so it may lose the variables after the matrix.
            if let Ok((matrix, _)) = matrix_from_bytes(&MatrixReader::new(), &file[..length]) {
                assert_eq!(
                    (name.as_str(), rows(&matrix)),
                    ("matrices/logical.mat", rows(&design()))
                );
            }
        }
    }
}

#[test]
fn options_choose_the_variable_and_the_sheet() {
    refused(
        fixture("two.mat"),
        &["--variable ones or --variable M", "--variable"],
    );
    let (matrix, _) = read_with(MatrixReader::new().variable(Some("M")), fixture("two.mat"));
    assert_eq!(rows(&matrix), rows(&design()));

    let workbook = fixture("sheets.xlsx");
    refused(
        &workbook,
        &[
            "found \"Lab book\"",
            "--sheet chooses among \"cover\", \"design\"",
        ],
    );
    for sheet in ["Design", "2"] {
        let (matrix, _) = read_with(MatrixReader::new().sheet(Some(sheet)), &workbook);
        assert_eq!(rows(&matrix), rows(&design()));
        assert_eq!(names(&matrix), names(&read(fixture("matrices/named.csv"))));
    }
    let reader = MatrixReader::new().sheet(Some("plan"));
    says(
        matrix_from_bytes(&reader, &workbook).unwrap_err(),
        &["\"plan\"", "\"cover\""],
    );
    says(
        matrix_from_bytes(&reader, b"1 0 1").unwrap_err(),
        &["--sheet does not apply"],
    );
}

#[test]
fn a_big_endian_mat_file_with_small_elements() {
    let words = |words: &[u32]| {
        words
            .iter()
            .flat_map(|word| word.to_be_bytes())
            .collect::<Vec<_>>()
    };
    let mut file = format!("{:124}\x01\0MI", "MATLAB 5.0 MAT-file").into_bytes();
    // A double matrix of 2 by 3, named M, whose numbers are stored as 16-bit integers.
    file.extend(words(&[
        14,
        64,
        6,
        8,
        6,
        0,
        5,
        8,
        2,
        3,
        0x1_0001,
        u32::from(b'M') << 24,
    ]));
    file.extend(words(&[3, 12, 0x1_0000, 1, 0x1_0001, 0]));
    assert_eq!(rows(&read(file)), "101 011");
}

#[test]
fn foreign_files_are_refused_by_name() {
    refused("MATLAB 7.3 MAT-file, Platform: GLNXA64", &["v7.3", "'-v7'"]);
    refused(b"\xd0\xcf\x11\xe0\xa1\xb1", &[".xls", ".xlsx"]);
    refused(b"\x28\xb5\x2f\xfd", &["zstd", "unpack"]);
    refused(
        [&gzip(b"1 0 1\n0 1 1\n")[..], b"junk"].concat(),
        &["other bytes follow"],
    );
    let mut damaged = gzip(b"1 0 1\n0 1 1\n");
    let checksum = damaged.len() - 8;
    damaged[checksum] ^= 1;
    refused(damaged, &["damaged"]);
}
