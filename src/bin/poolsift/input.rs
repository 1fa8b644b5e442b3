//! The options that say how matrices and outcomes are read.

use std::path::Path;

use poolsift::{Layout, Matrix, MatrixReader, OutcomeReader, Samples};

use crate::terminal::{Failure, Terminal};

#[derive(clap::Args)]
pub struct MatrixArgs {
    /// tests-by-items, items-by-tests, test-lists, item-lists or pairs [default: worked out]
    #[arg(long, value_name = "NAME")]
    layout: Option<Layout>,
    /// Load a .gtm file instead of mapping it
    #[arg(long)]
    no_mmap: bool,
}

impl MatrixArgs {
    /// Reads a matrix, and tells the user what was assumed.
    pub fn open(&self, path: &Path, terminal: &Terminal) -> Result<Matrix, Failure> {
        let reader = MatrixReader::new()
            .layout(self.layout)
            .mmap(!self.no_mmap)
            .progress(&terminal.progress);
        let (matrix, notes) = terminal.with_bar("reading", || reader.read(path))?;
        notes.iter().for_each(|note| terminal.note(note));
        Ok(matrix)
    }
}

#[derive(clap::Args)]
pub struct OutcomeArgs {
    /// Results are measurements, positive below X (qPCR cycles)
    #[arg(long, value_name = "X")]
    positive_below: Option<f64>,
    /// Results are measurements, positive above X (counts)
    #[arg(long, value_name = "X")]
    positive_above: Option<f64>,
}

impl OutcomeArgs {
    pub fn reader(&self, terminal: &Terminal) -> OutcomeReader {
        OutcomeReader::new()
            .positive_below(self.positive_below)
            .positive_above(self.positive_above)
            .one_based(terminal.options.one_based)
    }
}

/// Reads a matrix, and returns the first file's samples if it had to consume them.
pub fn open_for_decode(
    matrix: &Path,
    _first_outcomes: Option<&Path>,
    matrix_args: &MatrixArgs,
    _: &OutcomeArgs,
    terminal: &Terminal,
) -> Result<(Matrix, Option<Samples>), Failure> {
    Ok((matrix_args.open(matrix, terminal)?, None))
}
