//! Options that several subcommands share, and the parsers of numeric arguments.

use std::time::Duration;

use poolsift::Kernel;

/// The options that every subcommand takes.
#[derive(clap::Args)]
#[command(next_help_heading = "Common options")]
pub struct Common {
    /// Print JSON, one object per line
    #[arg(long, global = true)]
    pub json: bool,
    /// The number of worker threads [default: one per core]
    #[arg(long, global = true, value_name = "T", value_parser = threads)]
    pub threads: Option<usize>,
    /// The instruction set to use: auto, portable, avx2 or avx512
    #[arg(long, global = true, value_name = "NAME", default_value = "auto")]
    pub kernel: Kernel,
    /// Count items and tests from 1 instead of 0, in both input and output
    #[arg(long, global = true)]
    pub one_based: bool,
    /// Print no notes; errors are still printed
    #[arg(short, long, global = true)]
    pub quiet: bool,
    /// Replace an output file that exists
    #[arg(long, global = true)]
    pub force: bool,
    /// Start CSV output with a byte-order mark, so that Excel shows non-ASCII names correctly
    #[arg(long, global = true)]
    pub bom: bool,
}

/// A whole number, which may be typed `1000000`, `1_000_000`, `1e6`, `2.5e6`, `2^20` or `0xff`.
pub fn count<T: TryFrom<u128>>(text: &str) -> Result<T, String> {
    let number = poolsift::parse_count(text)
        .filter(|&number| number <= 1 << 64)
        .ok_or("expected a whole number up to 2^64, such as 1000, 1_000_000 or 1e9")?;
    T::try_from(number).map_err(|_| format!("{number} is too large"))
}

/// A [`count`], or `inf`, which gives `u64::MAX`.
pub fn bound(text: &str) -> Result<u64, String> {
    match text {
        "inf" => Ok(u64::MAX),
        _ => count(text),
    }
}

/// A probability from 0 to 1, which may be typed `0.95` or `95%`.
pub fn rate(text: &str) -> poolsift::Result<f64> {
    poolsift::parse_rate(text)
}

fn threads(text: &str) -> Result<usize, String> {
    let threads = count(text)
        .ok()
        .filter(|threads| (1..=4096).contains(threads));
    threads.ok_or_else(|| "expected a number from 1 to 4096".into())
}

/// A time limit in seconds; `inf` for none.
pub fn seconds(text: &str) -> Result<Duration, String> {
    match text.parse::<f64>() {
        Ok(seconds) if seconds >= 0.0 => {
            Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
        }
        _ => Err("expected seconds, such as 60 or 0.5, or inf for no limit".into()),
    }
}

#[cfg(test)]
mod tests {
    use super::count;

    #[test]
    fn counts_are_exact() {
        for (text, value) in [
            ("1_000", 1000),
            ("1e9", 1_000_000_000),
            ("2.50E3", 2500),
            ("2^25", 1 << 25),
            ("0x1e3", 0x1e3),
            ("18446744073709551615", u64::MAX),
        ] {
            assert_eq!(count(text), Ok(value));
        }
        assert_eq!(count("2^64"), Ok(1_u128 << 64));
        for text in ["", "-1", "1.5", "1e-3", "1e30", "2^64", "ten", "e3"] {
            assert!(count::<u64>(text).is_err(), "{text}");
        }
    }
}
