//! Reading the table that lists the instances of a corpus.

use std::path::{Path, PathBuf};

use crate::base::error::{Error, Result};
use crate::io::{Row, read_rows};

const COLUMNS: [&str; 4] = ["matrix", "outcomes", "truth", "d"];

/// A row of the manifest.
pub(super) struct Instance {
    /// The position among the manifest's rows, from 1.
    pub number: usize,
    /// The cell `matrix`, as it was written.
    pub matrix: String,
    /// The cell `outcomes`, as it was written.
    pub outcomes: String,
    /// What the cells mean, or what is wrong with them.
    pub inputs: Result<Inputs>,
}

pub(super) struct Inputs {
    pub matrix: PathBuf,
    pub outcomes: PathBuf,
    pub truth: Option<PathBuf>,
    /// `None` if the cell is empty, and `Some(None)` if it is `inf`.
    pub max_defectives: Option<Option<u64>>,
}

impl Inputs {
    pub fn files(&self) -> impl Iterator<Item = &PathBuf> {
        [&self.matrix, &self.outcomes]
            .into_iter()
            .chain(&self.truth)
    }
}

/// Reads the instances, and notes on what was ignored. A bad row affects only its own instance.
pub(super) fn read(path: &Path) -> Result<(Vec<Instance>, Vec<String>)> {
    let rows = read_rows(path)?;
    let refuse = |problem: String| {
        Error::format(problem).in_file(path.display()).with_fix(
            "give a header with the columns matrix, outcomes and, optionally, truth and d, and \
             then a row for each instance",
        )
    };
    let positions = |row: &Row, name: &str| {
        Vec::from_iter((0..row.cells.len()).filter(|&at| row.cells[at].eq_ignore_ascii_case(name)))
    };
    // A title has one cell, so the header is the first row with more.
    let start = rows.iter().position(|row| row.cells.len() > 1).unwrap_or(0);
    let Some((header, rows @ [_, ..])) = rows[start..].split_first() else {
        return Err(refuse("expected instances, found none".into()));
    };
    let columns = COLUMNS.map(|name| positions(header, name));
    for (at, (name, found)) in COLUMNS.iter().zip(&columns).enumerate() {
        let is_required = at < 2;
        if found.len() > 1 || (found.is_empty() && is_required) {
            let problem = format!("expected one column called {name}, found {}", found.len());
            return Err(refuse(problem).at(&header.place));
        }
    }
    let is_known = |cell: &str| COLUMNS.iter().any(|name| cell.eq_ignore_ascii_case(name));
    let ignored = (header.cells.iter()).filter(|cell| !cell.is_empty() && !is_known(cell));
    let notes = ignored.map(|cell| format!("{}: ignored the column \"{cell}\"", path.display()));

    let folder = path.parent().unwrap_or(Path::new(""));
    let instance = |(number, row): (usize, &Row)| {
        let cell = |column: &Vec<usize>| row.cells.get(*column.first()?);
        let cells = (columns.each_ref()).map(|column| cell(column).map_or("", String::as_str));
        let inputs = match (row.cells.len(), header.cells.len()) {
            (found, most) if found > most => Err(Error::format(format!(
                "expected at most {most} cells, as in the header, found {found}"
            ))
            .with_fix("put quotes around a path that contains a comma")),
            _ => inputs(folder, cells),
        };
        Instance {
            number,
            matrix: cells[0].into(),
            outcomes: cells[1].into(),
            inputs: inputs.map_err(|error| error.at(&row.place).in_file(path.display())),
        }
    };
    Ok(((1..).zip(rows).map(instance).collect(), notes.collect()))
}

fn inputs(folder: &Path, [matrix, outcomes, truth, d]: [&str; 4]) -> Result<Inputs> {
    // Parallel instances cannot share standard input, so `-` is a file like any other.
    let path = |cell: &str| match cell {
        "" => None,
        "-" => Some(folder.join("./-")),
        _ => Some(folder.join(cell)),
    };
    let required = |column: &str, cell: &str| {
        path(cell).ok_or_else(|| {
            Error::format(format!("the cell in the column {column} is empty"))
                .with_fix("give the path of a file, relative to the manifest")
        })
    };
    let max_defectives = match d {
        "" => None,
        _ if d.eq_ignore_ascii_case("inf") => Some(None),
        // pandas writes whole numbers as `3.0` in a column that has empty cells.
        _ => match d.strip_suffix(".0").unwrap_or(d).parse() {
            Ok(d) => Some(Some(d)),
            Err(_) => {
                let problem = format!("expected a whole number for d, found \"{d}\"");
                return Err(
                    Error::format(problem).with_fix("write inf for no bound, or leave it empty")
                );
            }
        },
    };
    Ok(Inputs {
        matrix: required("matrix", matrix)?,
        outcomes: required("outcomes", outcomes)?,
        truth: path(truth),
        max_defectives,
    })
}
