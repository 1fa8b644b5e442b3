//! NumPy's `.npy`: magic bytes, a version, a Python dictionary as the header, then the numbers.

use std::io::Read;

use super::array::Class::{Bool, Complex, Float, Signed, Unsigned};
use super::array::{Array, Element, read_bytes};
use super::{cut_short, damaged};
use crate::io::limits::{MAX_LOADED_BYTES, check_size};
use crate::io::prelude::*;
use crate::io::table::stated::Stated;

const MAGIC: &[u8] = b"\x93NUMPY";
/// NumPy's own limit is 10,000 bytes.
const MAX_HEADER_BYTES: u64 = 1 << 20;

pub struct Header {
    /// The type, such as `<i8`.
    descr: String,
    pub fortran_order: bool,
    pub shape: Vec<u64>,
    /// What follows the dictionary.
    comment: String,
    /// The number of bytes after the header, if it is known.
    available: Option<u64>,
}

impl Header {
    /// Reads the header from a stream of `length` bytes.
    pub fn read(stream: &mut impl Read, length: Option<u64>) -> Result<Self> {
        let start = read_bytes(&mut *stream, 8)?;
        let field = match start.strip_prefix(MAGIC) {
            Some([1, _]) => 2,
            Some([2 | 3, _]) => 4,
            Some([major, minor]) => {
                refuse!("expected .npy version 1, 2 or 3, found {major}.{minor}";
    "save it with an older NumPy")
            }
            _ => return Err(damaged("expected an .npy array")),
        };
        let size = read_bytes(&mut *stream, field)?.into_iter();
        let size = size.rfold(0, |size, byte| size << 8 | u64::from(byte));
        check_size("the header", size, MAX_HEADER_BYTES, "save a plain array")?;
        let text = read_bytes(stream, size)?;
        let available = length.map(|length| length.saturating_sub(8 + field + size));
        let found = quoted(text.trim_ascii());
        let problem =
            format!("expected a header with descr, fortran_order and shape, found {found}");
        Self::parse(&String::from_utf8_lossy(&text), available).ok_or(damaged(problem))
    }

    fn parse(text: &str, available: Option<u64>) -> Option<Self> {
        // The header is Python, in which `#` starts a comment on any line.
        let split = |line| str::split_at(line, line.find('#').unwrap_or(line.len()));
        let (dictionary, comment): (String, String) = text.lines().map(split).unzip();
        let dictionary = dictionary.rsplit_once('}')?.0.replace('"', "'");
        let value = |key: &str| {
            let (_, after) = dictionary.split_once(&format!("'{key}'"))?;
            Some(after.trim_start().strip_prefix(':')?.trim_start())
        };
        let descr = match value("descr")?.strip_prefix('\'') {
            Some(descr) => descr.split_once('\'')?.0,
            None => "records",
        };
        let order = value("fortran_order")?;
        let lengths = value("shape")?.strip_prefix('(')?.split_once(')')?.0;
        // Python 2 wrote long integers with an L.
        let lengths = lengths.split(',').map(|it| it.trim().trim_end_matches('L'));
        let lengths = lengths.filter(|length| !length.is_empty()).take(65);
        let orders = ["False", "True"].map(|word| order.starts_with(word));
        Some(Self {
            descr: descr.into(),
            fortran_order: orders.contains(&true).then_some(orders[1])?,
            shape: lengths.map(|it| it.parse().ok()).collect::<Option<_>>()?,
            comment: comment.trim().into(),
            available,
        })
    }

    /// Returns the type of the numbers and their total bytes. Fails if the file is too short.
    fn element(&self) -> Result<(Element, u64)> {
        let big_endian = self.descr.starts_with('>');
        let code = self.descr.trim_start_matches(['<', '>', '|', '=']);
        let classes = [Bool, Signed, Unsigned, Float, Complex];
        let class = ("biufc".chars().zip(classes)).find(|it| code.starts_with(it.0));
        let element = class.and_then(|it| Element::new(it.1, code[1..].parse().ok()?, big_endian));
        let Some(element) = element else {
            let found = match code.starts_with('O') {
                true => "pickled Python objects".into(),
                false => format!("the type {}", quoted(&self.descr)),
            };
            refuse!("expected an array of numbers, found {found}";
                "save array.astype(float), or a sparse matrix with scipy.sparse.save_npz");
        };
        let bytes = element.bytes_for(&self.shape)?;
        match self.available {
            Some(available) if available < bytes => Err(cut_short(bytes, available)),
            _ => Ok((element, bytes)),
        }
    }

    /// Loads the numbers that follow the header.
    pub fn load(&self, mut stream: impl Read) -> Result<Array> {
        let (element, bytes) = self.element()?;
        check_size("the array", bytes, MAX_LOADED_BYTES, "split it")?;
        let array = Array::read(&mut stream, element, bytes)?;
        check_end(stream, bytes).map(|()| array)
    }

    /// Streams the numbers that follow the header, `length` at a time. An error is the last item.
    pub fn lines(&self, mut stream: Stream, length: usize) -> Result<ArrayLines> {
        let (element, total) = self.element()?;
        let (step, mut is_valid) = (length * element.size, true);
        let mut read = move |start: u64| {
            let mut bytes = vec![0; step];
            let end = start + read_most(&mut stream, &mut bytes)? as u64;
            if end < start + step as u64 {
                return Err(cut_short(total, end));
            } else if end == total {
                check_end(&mut stream, total)?;
            }
            Ok(Array { element, bytes })
        };
        Ok(Box::new((0..total).step_by(step).map_while(move |start| {
            let line = is_valid.then(|| read(start));
            line.inspect(|line| is_valid = line.is_ok())
        })))
    }
}

type ArrayLines = Box<dyn Iterator<Item = Result<Array>> + Send>;

/// Streams a matrix from a file of `length` bytes.
pub fn read_matrix(mut stream: impl Read, length: Option<u64>) -> Result<Draft> {
    let header = Header::read(&mut stream, length)?;
    let (element, bytes) = header.element()?;
    let &[rows, columns] = header.shape.as_slice() else {
        refuse!("expected an array of 2 dimensions, found the shape {:?}", header.shape;
    "save a matrix of tests by items");
    };
    let mut draft = element.read_matrix(&mut stream, [rows, columns], header.fortran_order)?;
    draft.clue = Stated::clue(header.comment.as_bytes(), rows, columns).unwrap_or(Clue::None);
    check_end(stream, bytes).map(|()| draft)
}

/// Reading to the end also makes a decompressor check its checksum.
fn check_end(mut stream: impl Read, bytes: u64) -> Result<()> {
    if read_most(&mut stream, &mut [0])? > 0 {
        refuse!(damaged: "expected {bytes} bytes of data as the header says, found more";
    "save one array to a file");
    }
    Ok(())
}

/// Returns the header for a `uint8` array in C order. It may end in a comment, because NumPy parses
/// the header as Python.
pub fn header_bytes([rows, columns]: [u64; 2], comment: Option<String>) -> Vec<u8> {
    let comment = comment.map_or(String::new(), |it| format!(" # {it}"));
    let shape = format!("'shape': ({rows}, {columns})");
    let text = format!("{{'descr': '|u1', 'fortran_order': False, {shape}, }}{comment}");
    let size = (MAGIC.len() + 4 + text.len() + 1).next_multiple_of(64) - MAGIC.len() - 4;
    let (text, size) = (format!("{text:0$}\n", size - 1), size as u16);
    [MAGIC, &[1, 0], &size.to_le_bytes(), text.as_bytes()].concat()
}
