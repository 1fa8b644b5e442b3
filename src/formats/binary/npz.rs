//! `.npz`: a zip of `.npy` arrays, which are the parts of a SciPy sparse matrix or plain variables.

use std::io::Read;

use super::array::Array;
use super::npy::Header;
use super::sparse::Sparse;
use super::{Archive, choose_variable, damaged};
use crate::error::{Error, Result};
use crate::formats::draft::Draft;
use crate::formats::text::quoted;

pub fn read(mut archive: Archive<'_>, variable: Option<&str>) -> Result<Draft> {
    if let (Some(format), Some(_), None) = (
        archive.find("format.npy"),
        archive.find("data.npy"),
        variable,
    ) {
        return read_sparse(archive, format);
    }
    let (mut members, mut variables) = (Vec::new(), Vec::new());
    for index in 0..archive.names.len() {
        if let Some(name) = archive.names[index].strip_suffix(".npy").map(String::from) {
            let (header, _) = open(&mut archive, index).map_err(|error| error.at(&name))?;
            variables.push((name, matches!(header.shape[..], [(2..), (2..)])));
            members.push(index);
        }
    }
    choose_variable(&variables, variable, |chosen| {
        let (header, stream) = open(&mut archive, members[chosen])?;
        header.read_matrix(stream)
    })
}

fn open(archive: &mut Archive<'_>, index: usize) -> Result<(Header, impl Read)> {
    let (mut stream, size) = archive.member(index)?;
    Ok((Header::read(&mut stream, Some(size))?, stream))
}

fn load(archive: &mut Archive<'_>, name: &str) -> Result<(Array, Vec<u64>)> {
    let index = archive
        .find(&format!("{name}.npy"))
        .ok_or_else(|| damaged(format!("the sparse matrix lacks its array \"{name}\"")))?;
    let loaded = open(archive, index).and_then(|(header, stream)| {
        if header.fortran_order && header.shape.iter().filter(|&&length| length > 1).count() > 1 {
            return Err(
                Error::format("expected C order, found Fortran order").mend("save matrix.tocsr()")
            );
        }
        Ok((header.load(stream)?, header.shape))
    });
    loaded.map_err(|error| error.at(format!("array {name}")))
}

fn read_sparse(mut archive: Archive<'_>, format: usize) -> Result<Draft> {
    // Three letters, as bytes or as UTF-32.
    let mut letters = Vec::new();
    open(&mut archive, format)?
        .1
        .take(64)
        .read_to_end(&mut letters)?;
    letters.retain(|&byte| byte != 0);

    let archive = &mut archive;
    let (shape, _) = load(archive, "shape")?;
    if shape.len() != 2 {
        return Err(Error::format(format!(
            "expected a matrix of 2 dimensions, found {}",
            shape.len()
        )));
    }
    let length = |axis| shape.position(axis, u64::MAX, "a shape");
    let (values, block) = load(archive, "data")?;
    let count = values.len();
    let sparse = Sparse::new([length(0)?, length(1)?], values)?;
    let mut compressed = |sparse: Sparse, major, block| {
        sparse.compressed(
            major,
            &load(archive, "indptr")?.0,
            &load(archive, "indices")?.0,
            block,
        )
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
        _ => Err(Error::format(format!(
            "expected the sparse format csr, csc, coo, bsr or dia, found {}",
            quoted(&letters)
        ))
        .mend("save matrix.tocsr()")),
    }
}
