//! Writers that are killed, interrupted or out of room, and Ctrl-C in a batch.

use std::io::{BufRead, BufReader, Read};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, Stdio};

use crate::common::Folder;
use crate::with_matrix;

fn signal(child: &Child, name: &str) {
    let script = format!("kill -{name} {}", child.id());
    assert!(
        Command::new("sh")
            .args(["-c", &script])
            .status()
            .unwrap()
            .success()
    );
}

/// Starts `command` with this action for `SIGINT`, whatever the tests themselves inherited.
#[allow(unsafe_code)]
fn spawn(command: &mut Command, action: libc::sighandler_t) -> Child {
    // SAFETY: `signal` is safe to call between fork and exec.
    let command = unsafe {
        command.pre_exec(move || {
            libc::signal(libc::SIGINT, action);
            Ok(())
        })
    };
    command.spawn().unwrap()
}

fn with_old_file() -> Folder {
    let folder = Folder::new();
    folder.write("m.gtm", "old");
    folder
}

#[track_caller]
fn assert_untouched(folder: &Folder) {
    assert_eq!(folder.names(), ["m.gtm"]);
    assert_eq!(folder.text("m.gtm"), "old");
}

/// Whether the process has a file in `folder` open that holds something by now.
#[cfg(target_os = "linux")]
fn is_writing(child: &Child, folder: &Folder) -> bool {
    let folder = folder.path(".").canonicalize().unwrap();
    let open = std::fs::read_dir(format!("/proc/{}/fd", child.id())).unwrap();
    open.flatten().map(|entry| entry.path()).any(|link| {
        link.read_link().is_ok_and(|file| file.starts_with(&folder))
            && link.metadata().is_ok_and(|file| file.len() > 0)
    })
}

#[cfg(target_os = "linux")]
#[test]
fn a_writer_stopped_midway_leaves_the_old_file() {
    for (name, number) in [("INT", 2), ("TERM", 15), ("KILL", 9)] {
        let folder = with_old_file();
        // The slowest design and kernel: minutes of work, of which the first block is enough.
        let slow = "generate -n 1e7 -d 10 --design rrsd --kernel portable --threads 1";
        let command = &mut folder.command(&format!("{slow} -o m.gtm --force"));
        let mut child = spawn(command, libc::SIG_DFL);
        while !is_writing(&child, &folder) {
            assert!(child.try_wait().unwrap().is_none());
            std::thread::sleep(std::time::Duration::from_millis(2));
        }
        signal(&child, name);
        assert_eq!(child.wait().unwrap().signal(), Some(number));
        assert_eq!(folder.text("m.gtm"), "old");
        if name == "INT" {
            assert_untouched(&folder);
        }
    }
}

#[test]
fn a_write_that_fails_midway_leaves_nothing_behind() {
    let source = with_matrix("-n 1e5 -d 5");
    let matrix = source.path("m.gtm").display().to_string();
    for command in [
        "generate -n 1e5 -d 5 -o".into(),
        format!("encode {matrix} --random 5 --count 9000 -o"),
        format!("convert {matrix}"),
    ] {
        // A limit on the size of files stands in for a disk that fills up.
        let folder = with_old_file();
        let script = format!("trap '' XFSZ; ulimit -f 200; poolsift {command} m.gtm --force");
        folder.shell(&script).refuses(&["m.gtm", "too large"]);
        assert_untouched(&folder);
    }
}

#[test]
fn an_output_that_cannot_fit_is_refused_before_writing() {
    let folder = with_old_file();
    let run = folder.run("generate -n 1e14 -d 10 --tests 800 -o m.gtm --force");
    run.refuses(&["m.gtm", "10.0 PB", "--seed-only"]);
    assert_untouched(&folder);
}

#[test]
fn ctrl_c_in_a_batch_leaves_whole_lines() {
    let folder = with_matrix("-n 1e4 -d 3");
    let endless = &mut folder.command("encode m.gtm --random 3 --count 1e12 --seed 1");
    let mut source = endless.stdout(Stdio::piped()).spawn().unwrap();
    let mut command = folder.command("decode m.gtm - --json");
    command.stdin(source.stdout.take().unwrap());
    let mut child = spawn(command.stdout(Stdio::piped()), libc::SIG_DFL);
    // It holds the pipe open, which would keep the source from ending.
    drop(command);
    let (mut stdout, mut output) = (child.stdout.take().unwrap(), vec![0; 100_000]);
    stdout.read_exact(&mut output).unwrap();
    signal(&child, "INT");
    stdout.read_to_end(&mut output).unwrap();
    assert_eq!(child.wait().unwrap().signal(), Some(libc::SIGINT));
    source.wait().unwrap();

    assert!(output.ends_with(b"\n"));
    for line in String::from_utf8(output).unwrap().lines() {
        assert!(serde_json::from_str::<serde_json::Value>(line).unwrap()["status"].is_string());
    }
}

#[test]
fn an_ignored_ctrl_c_stays_ignored() {
    let folder = with_matrix("-n 1e3 -d 2");
    let mut command = folder.command("encode m.gtm --items 1 --count 2e4");
    let mut child = spawn(command.stdout(Stdio::piped()), libc::SIG_IGN);
    // The output is larger than a pipe holds, so the command is still running at the signal.
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    lines.next().unwrap().unwrap();
    signal(&child, "INT");
    assert_eq!(1 + lines.count(), 20_000);
    assert_eq!(child.wait().unwrap().code(), Some(0));
}

/// Each would take hours, or wait for ever on a pipe that stays open.
#[cfg(target_os = "linux")]
#[test]
fn ctrl_c_ends_every_long_step_and_leaves_no_file() {
    let folder = with_matrix("-n 1e14 -d 2 --seed-only");
    let prepare = "poolsift encode m.gtm --items 1 -o y; poolsift generate -n 1e5 -d 30 --tests 330 -o hard.gtm
                   poolsift encode hard.gtm --random 30 --seed 1 -o z";
    folder.shell(prepare).exits(0);
    let before = folder.names();
    let start = |command| {
        let mut process = folder.command(&format!("{command} --threads 1"));
        let process = process
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null());
        (command, spawn(process, libc::SIG_DFL))
    };
    let mut children = [
        "decode m.gtm y -o out",
        "decode hard.gtm z --time-limit inf -o out",
        "decode m.gtm - --csv -o out",
        "decode m.gtm y --truth - -o out",
        "convert - out.csv",
        "encode hard.gtm --random 1e4 --count 1e12 -o out --truth truth",
        "simulate -n 1e6 -d 10 --trials 1e9 --plot out.svg",
        "bench -n 1e5 -d 4 --runs 1000000 --dir .",
    ]
    .map(start);
    // Its threads start after the handler is set.
    for (_, child) in &mut children {
        let task = format!("/proc/{}/task", child.id());
        while child.try_wait().unwrap().is_none() && std::fs::read_dir(&task).unwrap().count() < 3 {
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
    }
    std::thread::sleep(std::time::Duration::from_millis(300));
    for (_, child) in &mut children {
        if child.try_wait().unwrap().is_none() {
            signal(child, "INT");
        }
    }
    for (command, mut child) in children {
        let _open = child.stdin.take();
        assert_eq!(
            child.wait().unwrap().signal(),
            Some(libc::SIGINT),
            "{command}"
        );
    }
    assert_eq!(folder.names(), before);
}

#[test]
fn a_long_scan_says_so_and_mentions_the_tree() {
    let folder = with_matrix("-n 1e14 -d 2 --seed-only");
    folder.run("encode m.gtm --items 1 -o y").exits(0);
    let mut command = folder.command("decode m.gtm y --threads 1");
    let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
    let mut note = String::new();
    BufReader::new(child.stderr.take().unwrap())
        .read_line(&mut note)
        .unwrap();
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(
        note.contains("will take about") && note.contains("--design tree"),
        "{note}"
    );
}
