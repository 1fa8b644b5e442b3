//! The part of `poolsift bench` that decodes with the matrix file not in the page cache.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;
use std::time::Instant;

use poolsift::display::{Bytes, Seconds};
use poolsift::{Matrix, Result};
use serde_json::{Value, json};

use super::trials::{Finding, Trials};

/// Times one decode, and one read of the whole file, each with the file out of the cache.
pub fn measure(trials: &mut Trials<'_>, path: &Path) -> Result<Finding> {
    let (planted, outcomes) = trials.plant()?;
    let file_bytes = fs::metadata(path)?.len();

    evict(path)?;
    let (before, start) = (bytes_from_disk(), Instant::now());
    let verdict = trials.decoder(&Matrix::open(path)?).decode(&outcomes)?;
    let seconds = start.elapsed().as_secs_f64();
    trials.checked.add(&planted, &verdict);
    let read = bytes_from_disk()
        .zip(before)
        .map(|(after, before)| after - before);
    let Some(read) = read.filter(|&read| read > 0) else {
        let text = "not measured: it needs Linux, and --dir on a disk".into();
        return Ok(Finding {
            json: Value::Null,
            text,
        });
    };

    evict(path)?;
    let (mut file, mut buffer, start) = (File::open(path)?, vec![0; 1 << 20], Instant::now());
    while file.read(&mut buffer)? > 0 && !trials.terminal.progress.is_cancelled() {}
    let read_all = start.elapsed().as_secs_f64();

    let share = read as f64 / file_bytes as f64;
    Ok(Finding {
        json: json!({"seconds": seconds, "bytes_read": read, "share_of_file": share, "read_all_seconds": read_all}),
        text: format!(
            "{}, reading {} ({:.0}% of the file); reading all of it takes {}",
            Seconds(seconds),
            Bytes(read),
            share * 100.0,
            Seconds(read_all)
        ),
    })
}

/// Drops the file from the page cache, where the system allows it.
fn evict(path: &Path) -> io::Result<()> {
    let _file = File::open(path)?;
    #[cfg(target_os = "linux")]
    rustix::fs::fadvise(&_file, 0, None, rustix::fs::Advice::DontNeed)?;
    Ok(())
}

/// The number of bytes that this process has read from disk so far, as Linux reports it.
fn bytes_from_disk() -> Option<u64> {
    let account = fs::read_to_string("/proc/self/io").ok()?;
    account
        .lines()
        .find_map(|line| line.strip_prefix("read_bytes: ")?.parse().ok())
}
