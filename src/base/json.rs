//! JSON as poolsift prints it.

use std::{fmt, io};

use serde::Serialize;
use serde_json::ser::{CompactFormatter, Formatter, Serializer};

use crate::base::error::acts_on_terminal;

/// Displays a value as one line of JSON. It escapes every character that could control a terminal,
/// which is more than JSON requires, and writes times without an exponent.
#[derive(Clone, Copy, Debug)]
pub struct Json<T>(pub T);

impl<T: Serialize> Json<T> {
    pub(crate) fn write(&self, out: &mut Vec<u8>) -> serde_json::Result<()> {
        self.0
            .serialize(&mut Serializer::with_formatter(out, TerminalSafe))
    }
}

impl<T: Serialize> fmt::Display for Json<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut line = Vec::with_capacity(512);
        self.write(&mut line).map_err(|_| fmt::Error)?;
        f.write_str(str::from_utf8(&line).map_err(|_| fmt::Error)?)
    }
}

struct TerminalSafe;

impl Formatter for TerminalSafe {
    #[inline]
    fn write_string_fragment<W: ?Sized + io::Write>(
        &mut self,
        out: &mut W,
        text: &str,
    ) -> io::Result<()> {
        // Serde has already escaped the control characters below U+0020.
        if text.bytes().fold(0, u8::max) < 0x7f {
            return out.write_all(text.as_bytes());
        }
        text.chars().try_for_each(|c| match acts_on_terminal(c) {
            true => write!(out, "\\u{:04x}", u32::from(c)),
            false => write!(out, "{c}"),
        })
    }

    fn write_f64<W: ?Sized + io::Write>(&mut self, out: &mut W, value: f64) -> io::Result<()> {
        let nanoseconds = (value * 1e9).round();
        if (1.0..1e5).contains(&nanoseconds) && nanoseconds / 1e9 == value {
            return write!(out, "0.{:09}", nanoseconds as u32);
        }
        CompactFormatter.write_f64(out, value)
    }

    /// Nearly all values fit in a `u64`, which is faster to print.
    fn write_u128<W: ?Sized + io::Write>(&mut self, out: &mut W, value: u128) -> io::Result<()> {
        match u64::try_from(value) {
            Ok(value) => CompactFormatter.write_u64(out, value),
            Err(_) => CompactFormatter.write_u128(out, value),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Json;

    #[test]
    fn text_is_harmless_and_numbers_are_exact() {
        let text = "é\"\u{1b}\u{7f}\u{9b}\u{202e}";
        let value = (text, 1_u128 << 64, [0.0, 1e-9, 4.321e-6, 1.5, 1e-12]);
        let expected = r#"["é\"\u001b\u007f\u009b\u202e",18446744073709551616,[0.0,0.000000001,0.000004321,1.5,1e-12]]"#;
        assert_eq!(Json(value).to_string(), expected);
    }
}
