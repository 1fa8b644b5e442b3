//! Damaged `.gtm` files. The library's own tests try every cut and every bit of a small one.

use std::fs::File;
use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use crate::common::{Folder, Run};
use crate::with_matrix;

fn with_sample(options: &str) -> (Folder, Vec<u8>) {
    let folder = with_matrix(options);
    folder.run("encode m.gtm --items 1,2 -o y").exits(0);
    let bytes = folder.read("m.gtm");
    (folder, bytes)
}

/// `bytes` with a field of the header replaced, under a right checksum.
fn forged(bytes: &[u8], at: usize, field: &[u8]) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    bytes[at..][..field.len()].copy_from_slice(field);
    let checksum = crc32fast::hash(&bytes[..124]);
    bytes[124..128].copy_from_slice(&checksum.to_le_bytes());
    bytes
}

#[test]
fn a_cut_file_is_refused_mapped_loaded_or_piped() {
    let (folder, bytes) = with_sample("-n 100 -d 2");
    for length in [0, 3, 8, 127, 128, 129, bytes.len() / 2, bytes.len() - 1] {
        folder.write("cut.gtm", &bytes[..length]);
        let found = format!("found {length}");
        folder
            .run("decode cut.gtm y")
            .refuses(&["cut.gtm", "cut short", &found]);
        folder.run("info cut.gtm --no-mmap").refuses(&["cut short"]);
        folder.shell("cat cut.gtm | poolsift decode - y").exits(2);
    }
}

#[test]
fn a_flipped_bit_in_each_byte_of_the_header_is_refused() {
    let (folder, bytes) = with_sample("-n 100 -d 2");
    for at in 0..128 {
        let mut bytes = bytes.clone();
        bytes[at] ^= 1 << (at % 8);
        folder.write("bad.gtm", bytes);
        folder.run("decode bad.gtm y").refuses(&["bad.gtm"]);
    }
}

#[test]
fn verify_names_the_damaged_block() {
    let (folder, mut bytes) = with_sample("-n 5e5 -d 2 --tests 96");
    assert_eq!(
        folder.run("info m.gtm --verify --json").json()["verified"],
        true
    );
    bytes[(4 << 20) + 12345] ^= 0x10;
    folder.write("m.gtm", bytes);
    folder.run("info m.gtm").exits(0);
    for command in [
        "info m.gtm --verify",
        "decode m.gtm y --verify",
        "convert m.gtm copy.gtm",
    ] {
        let run = folder
            .run(command)
            .refuses(&["m.gtm", "block 2", "checksum"]);
        assert_eq!(run.stdout, "");
    }
}

#[test]
fn verify_covers_the_names() {
    let folder = Folder::new();
    folder.write("m.csv", "pool,ash,birch\nA,1,0\nB,0,1\nC,1,1\n");
    folder.run("convert m.csv m.gtm").exits(0);
    let mut bytes = folder.read("m.gtm");
    let at = bytes.windows(5).position(|word| word == b"birch").unwrap();
    bytes[at] ^= 1;
    folder.write("m.gtm", bytes);
    folder
        .run("info m.gtm --verify")
        .refuses(&["block 0", "names"]);
}

#[test]
fn a_newer_version_is_refused_as_such() {
    let (folder, bytes) = with_sample("-n 100 -d 2");
    folder.write("new.gtm", forged(&bytes, 8, &2_u32.to_le_bytes()));
    folder
        .run("info new.gtm")
        .refuses(&["version 2 is newer", "upgrade"]);
}

#[test]
fn a_header_that_claims_too_much_is_refused_under_a_memory_cap() {
    let (folder, bytes) = with_sample("-n 100 -d 2 --design semi-disjunct");
    let huge = (1_u64 << 40).to_le_bytes();
    let wide = forged(&forged(&bytes, 16, &huge), 72, &huge);
    for bytes in [wide, forged(&bytes, 24, &huge), forged(&bytes, 80, &huge)] {
        folder.write("bad.gtm", bytes);
        for command in ["poolsift info bad.gtm", "cat bad.gtm | poolsift info -"] {
            let run = folder.shell(&format!("ulimit -v 4000000; {command} --threads 2"));
            run.refuses(&["error: "]);
        }
    }
}

#[test]
fn a_file_shortened_while_mapped_ends_with_a_message() {
    for length in [0, 1 << 20] {
        let (folder, _) = with_sample("-n 2e5 -d 2 --tests 96");
        let mut command = folder.command("decode m.gtm - --json");
        let piped = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        let mut child = piped.spawn().unwrap();
        let mut input = child.stdin.take().unwrap();
        let mut output = BufReader::new(child.stdout.take().unwrap());
        // An answer shows that the file is mapped.
        input.write_all(&folder.read("y").repeat(4)).unwrap();
        let mut line = String::new();
        output.read_line(&mut line).unwrap();
        assert!(line.contains("[1,2]"), "{line}");

        let file = File::options().write(true).open(folder.path("m.gtm"));
        file.unwrap().set_len(length).unwrap();
        let _ = input.write_all(&folder.read("y"));
        drop(input);
        assert!(output.lines().all(|line| line.unwrap().contains("[1,2]")));
        Run::from(child.wait_with_output().unwrap()).refuses(&["m.gtm", "shortened"]);
    }
}
