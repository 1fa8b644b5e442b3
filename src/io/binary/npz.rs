//! `.npz`: a zip of `.npy` arrays, which are the parts of a SciPy sparse matrix or plain variables.

use std::io::Read;

use super::array::Array;
use super::npy::{self, Header};
use super::sparse::Sparse;
use super::variables::Variables;
use super::{damaged, zip::Archive};
use crate::io::prelude::*;

/// The variable name used for a sparse matrix, which is the only variable in its file.
const SPARSE: &str = "sparse";

impl Variables for Archive {
    fn list(&mut self) -> Result<Vec<(String, Vec<u64>)>> {
        if self.find("format.npy").and(self.find("data.npy")).is_some() {
            return Ok(vec![(SPARSE.into(), Vec::new())]);
        }
        let names = self.names.clone();
        let names = names.iter().filter_map(|name| name.strip_suffix(".npy"));
        (names.map(|name| Ok((name.into(), open(self, name)?.0.shape)))).collect()
    }

    fn matrix(&mut self, name: &str) -> Result<Draft> {
        if name == SPARSE && self.find("format.npy").is_some() {
            return read_sparse(self);
        }
        let (stream, size) = member(self, name)?;
        npy::read_matrix(stream, Some(size))
    }

    fn array(&mut self, name: &str) -> Result<(Array, bool)> {
        let (header, stream) = open(self, name)?;
        Ok((header.load(stream)?, header.fortran_order))
    }
}

fn member<'a>(archive: &'a mut Archive, name: &str) -> Result<(impl Read + use<'a>, u64)> {
    let absent = || damaged(format!("the sparse matrix lacks its array \"{name}\""));
    archive.member(archive.find(&format!("{name}.npy")).ok_or_else(absent)?)
}

fn open<'a>(archive: &'a mut Archive, name: &str) -> Result<(Header, impl Read + use<'a>)> {
    let (mut stream, size) = member(archive, name)?;
    let header = Header::read(&mut stream, Some(size)).map_err(|error| error.at(name))?;
    Ok((header, stream))
}

fn load(archive: &mut Archive, name: &str) -> Result<(Array, Vec<u64>)> {
    let (header, stream) = open(archive, name)?;
    let place = format!("array {name}");
    if header.fortran_order && header.shape.iter().filter(|&&length| length > 1).count() > 1 {
        refuse!(place => "expected C order, found Fortran order"; "save matrix.tocsr()");
    }
    let array = header.load(stream).map_err(|error| error.at(place))?;
    Ok((array, header.shape))
}

fn read_sparse(archive: &mut Archive) -> Result<Draft> {
    // The name of the format is three letters, stored as bytes or as UTF-32.
    let mut letters = Vec::new();
    (open(archive, "format")?.1.take(64)).read_to_end(&mut letters)?;
    letters.retain(|&byte| byte != 0);

    let (shape, _) = load(archive, "shape")?;
    if shape.len() != 2 {
        refuse!("expected a matrix of 2 dimensions, found {}", shape.len());
    }
    let length = |axis| shape.position(axis, u64::MAX, "a shape");
    let (values, block) = load(archive, "data")?;
    let count = values.len();
    let sparse = Sparse::new([length(0)?, length(1)?], values)?;
    let mut compressed = |sparse: Sparse, major, block| {
        let index = [load(archive, "indptr")?.0, load(archive, "indices")?.0];
        sparse.compressed(major, index, block)
    };
    match (&letters[..], &block[..]) {
        (b"csr", _) => compressed(sparse, 0, [1, 1]),
        (b"csc", _) => compressed(sparse, 1, [1, 1]),
        (b"bsr", &[_, rows, columns]) => compressed(sparse, 0, [rows, columns]),
        (b"dia", _) => sparse.diagonals(&load(archive, "offsets")?.0),
        (b"coo", _) if archive.find("coords.npy").is_some() => {
            let (both, _) = load(archive, "coords")?;
            sparse.coordinates(&both, &both, count)
        }
        (b"coo", _) => sparse.coordinates(&load(archive, "row")?.0, &load(archive, "col")?.0, 0),
        _ => {
            refuse!("expected the sparse format csr, csc, coo, bsr or dia, found {}", quoted(&letters);
    "save matrix.tocsr()")
        }
    }
}
