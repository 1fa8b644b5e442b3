//! Absurd input is refused by the binary within 4 GB of address space.

use crate::common::Folder;
use crate::exercise::{unzip, zip};
use crate::{fixture, gzip, npy};

#[track_caller]
fn refused_within_cap(file: impl AsRef<[u8]>, parts: &[&str]) {
    let folder = Folder::new();
    folder.write("m", file);
    for script in ["poolsift info m", "cat m | poolsift info -"] {
        folder
            .shell(&format!("ulimit -v 4000000; {script}"))
            .refuses(parts);
    }
}

/// A fixture that is a zip archive, with one member changed.
fn with_member(name: &str, member: &str, change: impl FnOnce(&mut Vec<u8>)) -> Vec<u8> {
    let mut members = unzip(&fixture(name)).unwrap();
    change(
        &mut members
            .iter_mut()
            .find(|(name, _)| name.ends_with(member))
            .unwrap()
            .1,
    );
    zip(&members).unwrap()
}

fn replace(bytes: &mut Vec<u8>, old: &str, new: &str) {
    let text = String::from_utf8(std::mem::take(bytes)).unwrap();
    assert!(text.contains(old), "{text}");
    *bytes = text.replacen(old, new, 1).into();
}

#[test]
fn headers_that_claim_more_than_the_file_holds() {
    refused_within_cap(npy("<f8", "1000, 100000000000", &[0; 64]), &["cut short"]);
    refused_within_cap(
        npy("<f8", "9999999999999, 9999999999999", &[]),
        &["larger than any file"],
    );
    refused_within_cap(
        b"\x93NUMPY\x02\x00\xff\xff\xff\xff{",
        &["header", "past the limit"],
    );
    let banner = "%%MatrixMarket matrix coordinate pattern general";
    refused_within_cap(format!("{banner}\n3 4 999999999999\n1 1\n"), &["cut short"]);
    refused_within_cap(
        format!("{banner}\n1000 99999999999 1\n1 1\n"),
        &["past the limit"],
    );
    refused_within_cap(
        "%%MatrixMarket matrix array real general\n999999 9999999\n1\n",
        &["cut short"],
    );
    refused_within_cap(
        "# poolsift layout=pairs tests=9999 items=99999999999\ntest,item\n",
        &["past the limit"],
    );

    let mut mat = fixture("matrices/sparse.mat");
    mat[132..136].copy_from_slice(&u32::MAX.to_le_bytes());
    refused_within_cap(mat, &["byte 128", "cut short"]);
    let shape = npy(
        "<i8",
        "2,",
        &[10_u64, 1 << 40].map(u64::to_le_bytes).concat(),
    );
    refused_within_cap(
        with_member("matrices/csr.npz", "shape.npy", |bytes| *bytes = shape),
        &["past the limit"],
    );
    let far = |sheet: &mut Vec<u8>| replace(sheet, "r=\"A1\"", "r=\"ZZZZ99999999\"");
    refused_within_cap(
        with_member("matrices/offset.xlsx", "sheet1.xml", far),
        &["damaged"],
    );
}

#[test]
fn shapes_names_and_nesting_past_the_limits() {
    refused_within_cap(
        "[[1, 2], [3, 999999999999999]]",
        &["past the limit of 281474976710656"],
    );
    refused_within_cap(
        "test,item\n0,0\n20000000,1\n",
        &["past the limit of 16777216"],
    );
    let named = |length| format!("{},b,c\n1,0,1\n0,1,1\n", "a".repeat(length));
    refused_within_cap(named(4097), &["line 1, column 1", "past the limit of 4096"]);
    assert_eq!(crate::read(named(4096)).item_name(0).unwrap().len(), 4096);
    refused_within_cap("[".repeat(1_000_000), &["limit of two"]);

    refused_within_cap(gzip(&gzip(b"1 0 1\n")), &["one layer"]);
}

#[test]
fn an_endless_line() {
    let folder = Folder::new();
    folder.write("m", "1 0 1\n0 1 1\n");
    for arguments in ["info -", "decode m -"] {
        let script = format!("ulimit -v 4000000; poolsift {arguments} < /dev/zero");
        folder
            .shell(&script)
            .refuses(&["line 1", "past the limit of 128 MiB"]);
    }
}

#[test]
fn an_endless_column() {
    let folder = Folder::new();
    folder.write("m", "1 0 1\n0 1 1\n");
    folder
        .shell("yes 1 | poolsift decode m -")
        .refuses(&["past the limit", "1000000 further lines"]);
}

#[test]
fn data_that_unpacks_without_end() {
    for (text, cause) in [
        ("0", "past the limit of 128 MiB"),
        ("\n", "past the limit"),
        ("0,0\n", "would unpack"),
    ] {
        refused_within_cap(
            gzip(text.repeat((4 << 20) / text.len()).as_bytes()).repeat(1000),
            &[cause],
        );
    }
    refused_within_cap(
        gzip(&[b'\n'; 1 << 20]).repeat(17),
        &["empty lines in a row"],
    );
    let claiming = |mut archive: Vec<u8>, size: u32| {
        let directory = archive
            .windows(4)
            .position(|bytes| bytes == b"PK\x01\x02")
            .unwrap();
        archive[directory + 24..][..4].copy_from_slice(&size.to_le_bytes());
        archive
    };
    let huge = claiming(fixture("matrices/csr.npz"), 3 << 30);
    refused_within_cap(huge, &["would unpack to", "2 GiB"]);
    let workbook = zip(&[("xl/workbook.xml".into(), vec![b' '; 4 << 20])]).unwrap();
    refused_within_cap(
        claiming(workbook.clone(), 3 << 29),
        &["past the limit of 1024 MiB"],
    );
    refused_within_cap(
        claiming(workbook.clone(), 300 << 20),
        &["past the limit of 256 MiB"],
    );
    refused_within_cap(claiming(workbook, 100), &["damaged"]);
}
