//! Pipes, unmapped files, and outputs that close or fill.

use std::io::Read;
use std::process::Stdio;

use serde_json::json;

use crate::common::Run;
use crate::with_matrix;

#[test]
fn matrices_and_outcomes_come_from_pipes_and_without_a_mapping() {
    for options in ["-n 1e4 -d 3", "-n 1e4 -d 3 --seed-only"] {
        let folder = with_matrix(options);
        folder.run("encode m.gtm --items 5,9999 -o y").exits(0);
        for script in [
            "poolsift decode m.gtm y --no-mmap",
            "cat y | poolsift decode m.gtm -",
            "cat m.gtm | poolsift decode - y --verify",
            "cat m.gtm | poolsift decode /dev/stdin y",
            "mkfifo a b; cat m.gtm > a & cat y > b & poolsift decode a b",
        ] {
            let verdict = folder.shell(&format!("{script} --json")).exits(0).json();
            assert_eq!(verdict["defectives"], json!([5, 9999]), "{script}");
        }
        folder.run("decode - -").refuses(&["only once"]);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_matrix_larger_than_the_address_space_is_decoded() {
    let folder = with_matrix("-n 8e6 -d 10 --tests 320");
    folder
        .run("encode m.gtm --items 0,4000000,7999999 -o y")
        .exits(0);
    assert!(folder.path("m.gtm").metadata().unwrap().len() > 300 << 20);
    // Each of the allocator's arenas reserves 64 MiB of addresses.
    let script = "ulimit -v 200000; MALLOC_ARENA_MAX=1 poolsift decode m.gtm y --json --threads 2";
    let verdict = folder.shell(script).exits(0).json();
    assert_eq!(verdict["defectives"], json!([0, 4_000_000, 7_999_999]));
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let folder = with_matrix("-n 1e3 -d 2");
    folder
        .run("encode m.gtm --random 2 --count 2e4 --seed 1 -o y")
        .exits(0);
    for command in [
        "decode m.gtm y",
        "decode m.gtm y --csv",
        "encode m.gtm --items 1 --count 1e12",
    ] {
        let mut command = folder.command(command);
        let mut child = command
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        child
            .stdout
            .take()
            .unwrap()
            .read_exact(&mut [0; 10])
            .unwrap();
        assert_eq!(
            Run::from(child.wait_with_output().unwrap()).exits(0).stderr,
            ""
        );
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_device_is_an_error() {
    let folder = with_matrix("-n 1e3 -d 2");
    folder.run("encode m.gtm --items 1 -o y").exits(0);
    for command in [
        "decode m.gtm y >",
        "info m.gtm >",
        "plan -n 100 -d 2 >",
        "encode m.gtm --items 1 >",
        "encode m.gtm --items 1 -o",
        "generate -n 100 -d 2 -o",
    ] {
        folder
            .shell(&format!("poolsift {command} /dev/full"))
            .refuses(&["No space"]);
    }
}

#[test]
fn an_output_to_an_open_descriptor_or_a_pipe_is_written_through() {
    let folder = with_matrix("-n 20 -d 1");
    folder.run("encode m.gtm --items 1 -o y").exits(0);
    for command in [
        "convert m.gtm --to test-lists",
        "convert m.gtm",
        "generate -n 20 -d 1 -o",
        "encode m.gtm --items 1 -o",
        "encode m.gtm --items 1 -o /dev/null --truth",
        "simulate -n 20 -d 1 --trials 5 --seed 1 --plot",
    ] {
        let script = format!(
            "set -e; rm -f whole pipe; poolsift {command} whole; echo old | tee log log3 > expected
             cat whole >> expected; mkfifo pipe; cat pipe > piped & poolsift {command} pipe; wait
             poolsift {command} /dev/fd/3 3>> log3; poolsift {command} /dev/stdout >> log"
        );
        folder.shell(&script).exits(0);
        assert!(folder.read("piped") == folder.read("whole"), "{command}");
        assert!(folder.read("log3") == folder.read("expected"), "{command}");
        assert!(folder.read("log") == folder.read("expected"), "{command}");
    }
}
