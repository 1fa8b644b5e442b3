//! `decode --resume`: a batch that is stopped anywhere ends as an unbroken one.

use std::fs;

use serde_json::Value;

use crate::common::Folder;
use crate::with_matrix;

const DECODE: &str = "decode m.gtm y --truth truth --json";
const RESUME: &str = "decode m.gtm y --truth truth --json -o out --resume";

/// A batch of answers, ties and one unreadable sample; its records; and what it ends by saying.
fn batch(count: usize) -> (Folder, Vec<Value>, String) {
    let folder = with_matrix("-n 300 -d 3 --tests 36");
    folder
        .run(&format!(
            "encode m.gtm --random 3 --count {count} --seed 1 --truth truth -o y"
        ))
        .exits(0);
    let mut lines: Vec<_> = folder.text("y").lines().map(String::from).collect();
    lines[5].pop();
    folder.write("y", lines.join("\n"));
    let run = folder.run(DECODE).exits(2);
    assert!(run.stderr.contains("ambiguous"), "{run:?}");
    (folder, untimed(&run.stdout), summary(&run.stderr))
}

fn untimed(lines: &str) -> Vec<Value> {
    let record = |line| {
        let mut record: Value = serde_json::from_str(line).expect(line);
        record.as_object_mut().unwrap().remove("seconds");
        record
    };
    lines.lines().map(record).collect()
}

fn summary(stderr: &str) -> String {
    let lines = stderr
        .lines()
        .filter(|line| !line.starts_with("note:") && !line.starts_with("error:"));
    lines.collect()
}

#[test]
fn a_batch_that_is_killed_again_and_again_ends_the_same() {
    let (folder, records, ending) = batch(6000);
    let length = || folder.path("out").metadata().map_or(0, |file| file.len());
    for _ in 0..3 {
        let (before, mut command) = (length(), folder.command(RESUME));
        let mut child = command.stderr(std::process::Stdio::null()).spawn().unwrap();
        while length() <= before && child.try_wait().unwrap().is_none() {
            std::thread::sleep(std::time::Duration::from_micros(200));
        }
        child.kill().unwrap();
        child.wait().unwrap();
    }
    let run = folder.run(RESUME).exits(2);
    assert!(run.stderr.contains("done by an earlier run"), "{run:?}");
    assert_eq!(summary(&run.stderr), ending);
    assert!(untimed(&folder.text("out")) == records);
}

/// A kill leaves a start of each file, and the checksums are written first.
#[test]
fn every_state_that_a_kill_can_leave_goes_on() {
    let (folder, records, ending) = batch(40);
    folder.run(RESUME).exits(2);
    let [out, sums] = ["out", "out.resume"].map(|name| folder.text(name));
    let after = |text: &str, lines: usize| {
        text.split_inclusive('\n')
            .take(lines)
            .map(str::len)
            .sum::<usize>()
    };
    let mut states = vec![(0, 0), (0, 9), (0, sums.len()), (out.len(), sums.len())];
    for done in [0, 1, 6, 39] {
        let (whole, summed) = (after(&out, done), after(&sums, done + 1));
        states.extend([
            (whole, summed + 5),
            (whole + 1, summed + 18),
            (after(&out, done + 1) - 1, sums.len()),
        ]);
    }
    for (records_kept, sums_kept) in states {
        folder.write("out", &out[..records_kept]);
        folder.write("out.resume", &sums[..sums_kept]);
        assert_eq!(summary(&folder.run(RESUME).exits(2).stderr), ending);
        let resumed = folder.text("out");
        assert_eq!(untimed(&resumed), records);
        // The times show that the old records were kept, not made anew.
        assert!(resumed.starts_with(&out[..out[..records_kept].rfind('\n').unwrap_or(0)]));
    }
}

#[test]
fn another_job_is_refused_and_nothing_is_lost() {
    let (folder, ..) = batch(40);
    folder.run(RESUME).exits(2);
    folder
        .run("generate -n 300 -d 3 --tests 36 --seed 1 -o other.gtm")
        .exits(0);
    let refuses = |command: &str, parts: &[&str]| {
        let before = ["out", "out.resume"].map(|name| fs::read(folder.path(name)).ok());
        folder.run(command).refuses(parts);
        assert!(before == ["out", "out.resume"].map(|name| fs::read(folder.path(name)).ok()));
    };
    refuses(
        &RESUME.replace("m.gtm", "other.gtm"),
        &["out", "the matrix differs"],
    );
    refuses(
        &format!("{RESUME} -d 2"),
        &["-d differs", "then: 3; now: 2"],
    );
    refuses(&format!("{RESUME} --errors 1"), &["--errors differs"]);
    refuses(
        &format!("{RESUME} --positive-above 0"),
        &["reading the outcomes differs"],
    );
    refuses(&RESUME.replace("--truth truth", ""), &["--truth differs"]);
    refuses(&RESUME.replace("--json", ""), &["add --json and -o"]);
    refuses(&RESUME.replace("-o out", "-o /dev/null"), &["device"]);

    let (samples, records) = (folder.text("y"), folder.text("out"));
    folder.write("y", &samples[37..]);
    refuses(RESUME, &["the input differs"]);
    folder.write("y", samples);
    folder.write("out", records.replacen("unique", "UNIQUE", 1));
    refuses(RESUME, &["line ", "not the record that was written"]);
    fs::remove_file(folder.path("out.resume")).unwrap();
    refuses(RESUME, &["not begun with --resume"]);
}

#[test]
fn a_pipe_is_compared_sample_by_sample() {
    let (folder, ..) = batch(40);
    let resume = |source: &str| {
        folder.shell(&format!(
            "{source} | poolsift decode m.gtm - --json -o out --resume"
        ))
    };
    resume("head -n 4 y");
    resume("tail -n 9 y").refuses(&["line 1", "another sample"]);
    resume("head -n 3 y").refuses(&["line 4", "end before"]);
    resume("cat y");
    let unbroken = folder.shell("cat y | poolsift decode m.gtm - --json");
    assert_eq!(untimed(&folder.text("out")), untimed(&unbroken.stdout));
}
