//! Options that several subcommands share, and how numbers are typed.

use std::time::Duration;

use poolsift::Kernel;

/// The options that every subcommand takes.
#[derive(clap::Args)]
#[command(next_help_heading = "Common options")]
pub struct Common {
    /// Print one JSON object a line
    #[arg(long, global = true)]
    pub json: bool,
    /// Worker threads [default: one a core]
    #[arg(long, global = true, value_name = "T", value_parser = threads)]
    pub threads: Option<usize>,
    /// auto, portable, avx2 or avx512
    #[arg(long, global = true, value_name = "NAME", default_value = "auto")]
    pub kernel: Kernel,
    /// Count items and tests from 1 in every number typed or printed
    #[arg(long, global = true)]
    pub one_based: bool,
    /// Replace an output file that exists
    #[arg(long, global = true)]
    pub force: bool,
}

/// A whole number, which may be typed `1000000`, `1_000_000`, `1e6`, `2.5e6` or `2^20`.
pub fn count<T: TryFrom<u128>>(text: &str) -> Result<T, String> {
    let digits = text.trim().replace('_', "");
    let number = match digits.split_once('^') {
        Some((base, power)) => base
            .parse::<u128>()
            .ok()
            .zip(power.parse().ok())
            .and_then(|(b, p)| b.checked_pow(p)),
        None => decimal(&digits),
    };
    let number = number
        .filter(|&number| number <= 1 << 64)
        .ok_or("expected a whole number up to 2^64, such as 1000, 1_000_000 or 1e9")?;
    T::try_from(number).map_err(|_| format!("{number} is too large"))
}

/// Works in integers, since a float would round numbers beyond 2^53.
fn decimal(text: &str) -> Option<u128> {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let fraction = fraction.trim_end_matches('0');
    let zeros = exponent
        .parse::<u32>()
        .ok()?
        .checked_sub(fraction.len() as u32)?;
    format!("{whole}{fraction}")
        .parse::<u128>()
        .ok()?
        .checked_mul(10_u128.checked_pow(zeros)?)
}

/// A chance from 0 to 1, which may be typed `0.95` or `95%`.
#[allow(dead_code)]
pub fn rate(text: &str) -> Result<f64, String> {
    let text = text.trim();
    let rate = match text.strip_suffix('%').map(str::trim_end) {
        // Dividing by 100 would round twice, and 99.9% would differ from 0.999.
        Some(percent) => format!("{percent}e-2")
            .parse()
            .or_else(|_| percent.parse().map(|percent: f64| percent / 100.0)),
        None => text.parse(),
    };
    match rate {
        Ok(rate) if (0.0..=1.0).contains(&rate) => Ok(rate.abs()),
        Ok(1.0..=100.0) if !text.ends_with('%') => Err(format!(
            "expected a chance from 0 to 1; for {text} percent, write {text}%"
        )),
        _ => Err("expected a chance from 0 to 1, such as 0.95 or 95%".into()),
    }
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
    use super::{count, rate};

    #[test]
    fn percentages_equal_their_fractions() {
        for (text, value) in [
            ("0.95", 0.95),
            ("99.9%", 0.999),
            ("100 %", 1.0),
            ("1e1%", 0.1),
        ] {
            assert_eq!(rate(text), Ok(value));
        }
        assert!(rate("95").unwrap_err().ends_with("write 95%"));
        for text in ["", "%", "-0.1", "101%", "nan", "inf%", "0,95"] {
            assert!(rate(text).is_err(), "{text}");
        }
    }

    #[test]
    fn counts_are_exact() {
        for (text, value) in [
            ("1_000", 1000),
            ("1e9", 1_000_000_000),
            ("2.50E3", 2500),
            ("2^25", 1 << 25),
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
