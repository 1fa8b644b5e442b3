//! MATLAB's Level 5 `.mat` files, which `save -v6` and `save -v7` write.
//!
//! After a header of 128 bytes, everything is an element: a type, a length, and data padded to 8
//! bytes. A variable is an element, compressed or not, that holds elements for its flags, its
//! shape, its name and its numbers. The numbers may be stored in a smaller type than their class.

use std::io::{self, Cursor, Read};
use std::ops::Range;

use flate2::bufread::ZlibDecoder;

use super::array::{Array, Class, Element, read_bytes};
use super::sparse::Sparse;
use super::variables::Variables;
use super::{cut_short, damaged};
use crate::base::limits::MAX_NAME_BYTES;
use crate::base::progress::Progress;
use crate::io::limits::check_unpacked;
use crate::io::prelude::*;

const HEADER_BYTES: usize = 128;
const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;

const SPARSE_CLASS: u32 = 5;
const LAST_NUMERIC_CLASS: u32 = 15;
const LOGICAL_FLAG: u32 = 0x200;
const COMPLEX_FLAG: u32 = 0x800;

pub struct Mat {
    file: Vec<u8>,
    progress: Progress,
    /// Each variable, with the type and the byte range of its element.
    variables: Vec<(Variable, u32, Range<usize>)>,
}

fn is_big_endian(file: &[u8]) -> Result<bool> {
    match file.get(HEADER_BYTES - 4..HEADER_BYTES) {
        Some(b"\x00\x01IM") => Ok(false),
        Some(b"\x01\x00MI") => Ok(true),
        Some(_) => Err(damaged("expected version 1 and a byte order")),
        None => Err(cut_short(HEADER_BYTES as u64, file.len() as u64)),
    }
}

impl Mat {
    pub fn open((file, progress): (Vec<u8>, Progress)) -> Result<Self> {
        let big_endian = is_big_endian(&file)?;
        let (mut variables, mut unpacked, mut end) = (Vec::new(), 0, HEADER_BYTES);
        while end < file.len() {
            let (place, start) = (format!("byte {end}"), end + 8);
            let mut list = || {
                let [kind, length] = words(&read_tag(&file[end..])?, big_endian);
                end = start.saturating_add(length as usize);
                let short = || cut_short(length.into(), (file.len() - start) as u64);
                let data = file.get(start..end).ok_or_else(short)?;
                let mut elements = Elements::open(kind, data, big_endian, &progress)?;
                unpacked += elements.stream.limit();
                check_unpacked(unpacked, file.len() as u64)?;
                // Skip objects and the block with their contents, which both have no name here.
                match Variable::read(&mut elements)?.filter(|one| !one.name.is_empty()) {
                    Some(variable) => limits::push(&mut variables, (variable, kind, start..end)),
                    None => Ok(()),
                }
            };
            list().map_err(|error| error.at(place))?;
        }
        Ok(Self {
            file,
            progress,
            variables,
        })
    }

    /// Calls `read` with the named variable and its elements, positioned at the numbers.
    fn with<T>(&self, name: &str, read: fn(&Variable, &mut Elements) -> Result<T>) -> Result<T> {
        let found = self.variables.iter().find(|one| one.0.name == name);
        let (variable, kind, place) = found.ok_or_else(|| damaged("expected a variable"))?;
        let (data, big_endian) = (&self.file[place.clone()], is_big_endian(&self.file)?);
        let mut elements = Elements::open(*kind, data, big_endian, &self.progress)?;
        Variable::read(&mut elements)?;
        let value = read(variable, &mut elements)?;
        // Reading past the end makes the decompressor check its checksum.
        elements.stream.set_limit(elements.stream.limit() + 8);
        io::copy(&mut elements.stream, &mut io::sink())?;
        Ok(value)
    }
}

impl Variables for Mat {
    fn list(&mut self) -> Result<Vec<(String, Vec<u64>)>> {
        let entry = |one: &Variable| match one.class() >= SPARSE_CLASS {
            true => (one.name.clone(), one.shape.clone()),
            false => (one.name.clone(), Vec::new()),
        };
        Ok(self.variables.iter().map(|one| entry(&one.0)).collect())
    }

    fn matrix(&mut self, name: &str) -> Result<Draft> {
        self.with(name, Variable::read_matrix)
    }

    fn array(&mut self, name: &str) -> Result<(Array, bool)> {
        self.with(name, |variable, elements| {
            if variable.class() <= SPARSE_CLASS || variable.flags & COMPLEX_FLAG != 0 {
                refuse!("expected a full array of real numbers"; "save full(double(y))");
            }
            Ok((elements.array(limits::MAX_LOADED_BYTES)?, true))
        })
    }
}

fn words(bytes: &[u8; 8], big_endian: bool) -> [u32; 2] {
    let word = [u32::from_le_bytes, u32::from_be_bytes][usize::from(big_endian)];
    [0, 1].map(|at| word(bytes.as_chunks().0[at]))
}

/// The elements inside a variable.
struct Elements<'a> {
    stream: io::Take<Box<dyn Read + 'a>>,
    big_endian: bool,
    /// The bytes to skip before the next tag.
    padding: u64,
}

fn read_tag(stream: impl Read) -> Result<[u8; 8]> {
    let bytes = read_bytes(stream, 8)?;
    Ok(std::array::from_fn(|at| bytes[at]))
}

impl<'a> Elements<'a> {
    fn open(mut kind: u32, data: &'a [u8], big_endian: bool, progress: &Progress) -> Result<Self> {
        let (mut stream, mut length): (Box<dyn Read>, _) = (Box::new(data), data.len() as u32);
        if kind == COMPRESSED {
            stream = Box::new(Unpacked::new(ZlibDecoder::new(data), u64::MAX, progress));
            [kind, length] = words(&read_tag(&mut stream)?, big_endian);
        }
        if kind != MATRIX {
            return Err(damaged(format!("expected a variable, found type {kind}")));
        }
        Ok(Self {
            stream: stream.take(length.into()),
            big_endian,
            padding: 0,
        })
    }

    /// The next element's type, its length in bytes, and its data.
    fn next(&mut self) -> Result<(Element, u64, impl Read)> {
        read_bytes(&mut self.stream, self.padding)?;
        let tag = read_tag(&mut self.stream)?;
        let [kind, length] = words(&tag, self.big_endian);
        // Up to four bytes of data fit into the tag itself.
        let (kind, inside, outside) = match kind >> 16 {
            0 => (kind, 0, u64::from(length)),
            small @ 1..=4 => (kind & 0xffff, small as usize, 0),
            size => return Err(damaged(format!("a small element claims {size} bytes"))),
        };
        if outside > self.stream.limit() {
            return Err(cut_short(outside, self.stream.limit()));
        }
        self.padding = outside.wrapping_neg() % 8;
        let (class, size) = match kind {
            1 | 3 | 5 => (Class::Signed, 1 << (kind / 2)),
            2 | 4 | 6 => (Class::Unsigned, 1 << (kind / 2 - 1)),
            7 => (Class::Float, 4),
            9 => (Class::Float, 8),
            12 => (Class::Signed, 8),
            13 => (Class::Unsigned, 8),
            // UTF-8, which some writers use for names.
            16 => (Class::Unsigned, 1),
            _ => (Class::Unsigned, 0),
        };
        let element = Element::new(class, size, self.big_endian)
            .ok_or_else(|| damaged(format!("expected numbers, found type {kind}")))?;
        let data = Cursor::new(tag[4..4 + inside].to_vec()).chain((&mut self.stream).take(outside));
        Ok((element, inside as u64 + outside, data))
    }

    fn array(&mut self, most_bytes: u64) -> Result<Array> {
        let (element, length, data) = self.next()?;
        if length > most_bytes {
            refuse!(limit: "an element of {length} bytes is past the limit of {most_bytes}");
        }
        Array::read(data, element, length)
    }
}

struct Variable {
    flags: u32,
    shape: Vec<u64>,
    name: String,
}

impl Variable {
    /// Reads the elements before the numbers. Returns `None` for an object or a function.
    fn read(elements: &mut Elements<'_>) -> Result<Option<Self>> {
        if elements.stream.limit() == 0 {
            return Ok(None);
        }
        let flags = elements.array(8)?.position(0, 1 << 32, "flags")? as u32;
        if flags & 0xff > LAST_NUMERIC_CLASS {
            return Ok(None);
        }
        let shape = elements.array(1024)?;
        let shape = (0..shape.len()).map(|axis| shape.position(axis, 1 << 32, "lengths"));
        let shape = shape.collect::<Result<_>>()?;
        let name = String::from_utf8_lossy(&elements.array(MAX_NAME_BYTES as u64)?.bytes).into();
        Ok(Some(Self { flags, shape, name }))
    }

    fn class(&self) -> u32 {
        self.flags & 0xff
    }

    fn read_matrix(&self, elements: &mut Elements<'_>) -> Result<Draft> {
        let refuse = |found: &str| refuse!("expected a matrix of 0 and 1, found {found}"; "save the matrix as a plain variable of its own");
        let shape = match (self.class(), &self.shape[..]) {
            (1, _) => return refuse("a cell array"),
            (4, _) => return refuse("text"),
            (..SPARSE_CLASS, _) => return refuse("a struct"),
            _ if self.flags & COMPLEX_FLAG != 0 => return refuse("complex numbers"),
            (_, &[rows, columns]) => [rows, columns],
            (_, shape) => return refuse(&format!("the shape {shape:?}")),
        };
        if self.class() == SPARSE_CLASS {
            let most = limits::MAX_LOADED_BYTES;
            let (rows, starts) = (elements.array(most)?, elements.array(most)?);
            let mut values = elements.array(most)?;
            let count = starts.value(shape[1] as usize).unwrap_or(0.0) as usize;
            // MATLAB stores a byte for each logical value, yet tags them as doubles.
            if self.flags & LOGICAL_FLAG != 0 && values.len() < count {
                values.element = Element::new(Class::Bool, 1, false).unwrap_or(values.element);
            }
            return Sparse::new(shape, values)?.compressed(1, [starts, rows], [1, 1]);
        }
        let (element, length, data) = elements.next()?;
        let expected = element.bytes_for(&shape)?;
        if length != expected {
            let problem = format!("expected {expected} bytes for {shape:?}, found {length}");
            return Err(damaged(problem));
        }
        element.read_matrix(data, shape, true)
    }
}
