//! Formatting sizes, times and counts for people to read.

use std::fmt::{self, Display};

/// A size in decimal units, such as `3.76 GB`.
#[derive(Clone, Copy, Debug)]
pub struct Bytes(pub u64);

impl Display for Bytes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (mut size, mut units) = (
            self.0 as f64,
            ["B", "kB", "MB", "GB", "TB", "PB", "EB"].as_slice(),
        );
        while size >= 999.5 {
            (size, units) = (size / 1000.0, &units[1..]);
        }
        let decimals = if self.0 < 1000 {
            0
        } else {
            decimals_for_three_digits(size)
        };
        f.pad(&format!("{size:.decimals$} {}", units[0]))
    }
}

/// A time, such as `14.5 ms`.
#[derive(Clone, Copy, Debug)]
pub struct Seconds(pub f64);

impl Display for Seconds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (time, unit) = match self.0 {
            0.9995.. => (self.0, "s"),
            0.9995e-3.. => (self.0 * 1e3, "ms"),
            _ => (self.0 * 1e6, "µs"),
        };
        f.pad(&format!(
            "{time:.0$} {unit}",
            decimals_for_three_digits(time)
        ))
    }
}

/// A whole number of any unsigned type with thousands separators, such as `33,554,432`.
#[derive(Clone, Copy, Debug)]
pub struct Count<T>(pub T);

impl<T: Display> Display for Count<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = self.0.to_string();
        for at in (1..text.len()).rev().skip(2).step_by(3) {
            text.insert(at, ',');
        }
        f.pad(&text)
    }
}

fn decimals_for_three_digits(value: f64) -> usize {
    usize::from(value < 9.995) + usize::from(value < 99.95)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_read_at_a_glance() {
        let sizes = [999, 1000, 999_600, 3_758_096_384, u64::MAX].map(|n| Bytes(n).to_string());
        assert_eq!(sizes, ["999 B", "1.00 kB", "1.00 MB", "3.76 GB", "18.4 EB"]);
        let times = [2e-6, 0.0145, 120.4].map(|s| Seconds(s).to_string());
        assert_eq!(times, ["2.00 µs", "14.5 ms", "120 s"]);
        let counts = [0, 999, 1000, 33_554_432].map(|n| Count(n).to_string());
        assert_eq!(counts, ["0", "999", "1,000", "33,554,432"]);
    }
}
