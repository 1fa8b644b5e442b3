//! The types of cells: the spellings of numbers, of 0 and 1, and of results.

/// A finite number, with a decimal point or comma. Fortran writes `D` for the exponent.
pub fn number(cell: &[u8]) -> Option<f64> {
    if let [digit @ b'0'..=b'9'] = cell {
        return Some(f64::from(digit - b'0'));
    }
    // How NumPy writes 0 and 1.
    if let [
        digit @ (b'0' | b'1'),
        b'.',
        zeros @ ..,
        b'e',
        b'+',
        b'0',
        b'0',
    ] = cell
        && zeros == [b'0'; 18]
    {
        return Some(f64::from(digit - b'0'));
    }
    let mut copy = [0; 64];
    if !matches!(cell.first()?, b'0'..=b'9' | b'.' | b'-' | b'+') {
        return None;
    }
    let copy = copy.get_mut(..cell.len())?;
    for (copy, &byte) in copy.iter_mut().zip(cell) {
        *copy = match byte {
            b',' => b'.',
            b'D' | b'd' if cell.contains(&b'.') => b'e',
            _ => byte,
        };
    }
    let value: f64 = str::from_utf8(copy).ok()?.parse().ok()?;
    value.is_finite().then_some(value)
}

/// A whole number that is not negative: `12`, `12.0` or `1.2e+01`.
#[inline(always)]
pub fn whole(cell: &[u8]) -> Option<u64> {
    let push = |value: u64, byte: &u8| {
        byte.is_ascii_digit()
            .then(|| value * 10 + u64::from(byte - b'0'))
    };
    let digits = Some(cell).filter(|cell| (1..=18).contains(&cell.len()));
    digits
        .and_then(|it| it.iter().try_fold(0, push))
        .or_else(|| spelt_as_float(cell))
}

fn spelt_as_float(cell: &[u8]) -> Option<u64> {
    // `1,000` could be either of two numbers, `1,0` a list, and `1E5` a well on a plate.
    let value = number(cell).filter(|_| !cell.contains(&b','))?;
    let is_name = cell.iter().all(u8::is_ascii_alphanumeric);
    (value.fract() == 0.0 && (0.0..9e15).contains(&value) && !is_name).then_some(value as u64)
}

/// Parses a cell as 1 or 0, in any spelling.
#[inline]
pub fn bit(cell: &[u8]) -> Option<bool> {
    match cell {
        b"0" | b"0.0" => Some(false),
        b"1" | b"1.0" => Some(true),
        [b'0', b'0'..=b'9', ..] => None,
        _ if is_one_of(cell, &["false", "no", "falsch", "faux", "falso"]) => Some(false),
        _ if is_one_of(cell, &["true", "yes", "wahr", "vrai", "verdadero"]) => Some(true),
        _ => bit_of(number(cell)?),
    }
}

#[inline]
pub fn bit_of(value: f64) -> Option<bool> {
    (value == 0.0 || value == 1.0).then_some(value == 1.0)
}

pub fn has_digit(text: &[u8]) -> bool {
    text.iter().any(u8::is_ascii_digit)
}

#[inline]
pub fn is_one_of(cell: &[u8], words: &[&str]) -> bool {
    (words.iter()).any(|word| cell.eq_ignore_ascii_case(word.as_bytes()))
}

/// The number that `cells` count up from, if that is 0 or 1 and they go in steps of one.
pub fn counts_from<'a>(cells: impl IntoIterator<Item = &'a [u8]>) -> Option<u64> {
    let mut numbers = cells.into_iter().map(whole);
    let first = numbers.next()?.filter(|&first| first <= 1)?;
    let mut numbers = numbers.zip(first + 1..);
    (numbers.all(|(number, expected)| number == Some(expected))).then_some(first)
}

/// Whether a cell is a spreadsheet's error value, or a workbook's formula without a value.
pub fn is_fault(cell: &[u8]) -> bool {
    let end = |word: &[u8]| word.ends_with(b"!") || matches!(word, b"N/A" | b"NV" | b"NAME?");
    let word = |rest: &[u8]| rest.split(|&byte| byte == b' ').next().is_some_and(end);
    (cell.strip_prefix(b"#")).is_some_and(|rest| word(rest) || rest.starts_with(b"formula "))
}

/// Whether a cell starts with a date like `2025-01-14`.
pub fn is_date(cell: &[u8]) -> bool {
    matches!(cell, [b'1' | b'2', b'9' | b'0', _, _, b'-', b'0' | b'1', _, b'-', b'0'..=b'3', _, rest @ ..] if matches!(rest, [] | [b' ' | b'T', ..]))
}

/// The meaning of a cell as a result.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Value {
    /// Empty, `NaN` or `N/A`: no result, or an instrument's way to say that it saw nothing.
    Blank,
    Missing,
    Word(bool),
    /// `P` or `N`, which may also be a name.
    Letter(bool),
    /// `ND`: not detected, or not done.
    Nd,
    /// A measurement above a bound, such as `>40`. The bound is infinite for `Undetermined`.
    Over(f64),
    Under(f64),
    Saturated,
    Number(f64),
    /// A number like `1.234`, whose mark (the byte) may be a decimal mark or a thousands separator.
    Grouped(f64, u8),
    Text,
}

impl Value {
    pub const UNDETERMINED: Self = Self::Over(f64::INFINITY);

    pub fn of(cell: &[u8]) -> Self {
        let bound = |text: &[u8]| number(text.strip_prefix(b"=").unwrap_or(text).trim_ascii());
        match (cell, number(cell)) {
            ([b'1'..=b'9', .., mark @ (b'.' | b','), _, _, _], Some(value))
                if cell.len() < 8 && !cell.iter().any(u8::is_ascii_alphabetic) =>
            {
                Self::Grouped(value, *mark)
            }
            (_, Some(value)) => Self::Number(value),
            ([b'>', rest @ ..], _) => bound(rest).map_or_else(|| Self::word(cell), Self::Over),
            ([0xe2, 0x89, 0xa5, rest @ ..], _) => bound(rest).map_or(Self::Text, Self::Over),
            ([b'<', rest @ ..], _) => bound(rest).map_or_else(|| Self::word(cell), Self::Under),
            ([b'1'..=b'9', ..], _) => thousands(cell).map_or(Self::Text, Self::Number),
            (b"-" | b"'-" | b"--" | b"(-)", _) => Self::Word(false),
            _ if is_one_of(cell, &["−", "–"]) => Self::Word(false),
            _ if cell.len() > 32 => Self::Text,
            _ => Self::word(cell),
        }
    }

    fn word(cell: &[u8]) -> Self {
        let mut word = String::from_utf8_lossy(cell).to_lowercase();
        word.retain(|c| !c.is_whitespace() && !"_-.'()".contains(c));
        match word.as_str() {
            "" if !cell.is_empty() => Self::Text,
            "" | "na" | "n/a" | "<na>" | "nan" => Self::Blank,
            "?" | "#n/a" | "null" | "missing" | "invalid" | "inconclusive" | "indeterminate"
            | "fail" | "failed" | "equivocal" | "pending" | "nottested" | "notdone"
            | "noresult" | "+/" | "excluded" | "omitted" | "rejected" | "unconfirmed"
            | "nocall" | "borderline" | "retest" | "notrun" | "notcounted" | "cancelled"
            | "canceled" | "aborted" | "void" | "voided" | "qns" | "insufficient"
            | "contaminated" => Self::Missing,
            "+" | "++" | "+++" | "+ve" | "+positive" | "pos" | "positive" | "positiv"
            | "positif" | "positivo" | "true" | "yes" | "detected" | "reactive" | "amp"
            | "amplified" | "present" | "presence" | "weakpositive" | "wahr" | "vrai" => {
                Self::Word(true)
            }
            "neg" | "negative" | "negativ" | "négatif" | "negatif" | "negativo" | "false"
            | "no" | "notdetected" | "undetected" | "nonreactive" | "notreactive" | "noamp"
            | "absent" | "absence" | "noamplification" | "notamplified" | "nosignal"
            | "nonedetected" | "<lod" | "belowlod" | "bdl" | "falsch" | "faux" => Self::Word(false),
            "ja" | "oui" | "nein" | "non" => Self::Word(!word.starts_with('n')),
            "ve" if cell[0] == b'-' => Self::Word(false),
            "p" | "y" | "t" => Self::Letter(true),
            "n" | "f" => Self::Letter(false),
            "nd" | "n/d" => Self::Nd,
            "undetermined" | "undet" | "und" | "noct" | "nocq" | "nocp" => Self::UNDETERMINED,
            "tntc" | "tmtc" | "saturated" | "sat" | "overflow" | "ovrflw" | "over"
            | "confluent" | "toonumeroustocount" | "toomanytocount" => Self::Saturated,
            _ => Self::Text,
        }
    }
}

/// Parses a number with unambiguous thousands separators: `1,234,567`, `1 234`, `1.234,5`.
fn thousands(cell: &[u8]) -> Option<f64> {
    let text = str::from_utf8(cell).ok()?;
    let mark = text.chars().find(|c| !c.is_ascii_digit());
    let mark = mark.filter(|mark| ".,'\u{a0}\u{202f}".contains(*mark))?;
    let end = text.find(|c| c != mark && ".,".contains(c));
    let mut groups = text[..end.unwrap_or(text.len())].split(mark);
    let is_even = groups.next()?.len() <= 3 && groups.all(|group| group.len() == 3);
    number(text.replace(mark, "").as_bytes()).filter(|_| is_even)
}

/// Whether a cell contains something that could be a result.
pub fn is_result(cell: &[u8]) -> bool {
    matches!(cell, b"0" | b"1") || !cell.is_empty() && Value::of(cell) != Value::Text
}

/// Like [`is_result`], but false for a letter such as `y`, which may also be a heading.
pub fn is_sure_result(cell: &[u8]) -> bool {
    !cell.is_empty() && !matches!(Value::of(cell), Value::Text | Value::Letter(_))
}

/// Whether a cell needs a threshold.
pub fn is_measurement(cell: &[u8]) -> bool {
    use Value::{Grouped, Number, Over, Saturated, Under};
    let is_bound = matches!(Value::of(cell), Over(_) | Under(_) | Saturated);
    is_bound || matches!(Value::of(cell), Number(_) | Grouped(..)) && bit(cell).is_none()
}
