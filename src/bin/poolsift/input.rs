//! The options that say how matrices and outcomes are read.

use std::path::Path;

use clap::builder::BoolishValueParser;
use poolsift::{
    Blank, Decimal, Layout, Matrix, MatrixReader, Numbering, OutcomeReader, Replicates, Samples,
    SamplesIn, TestOrder,
};

use crate::terminal::{Failure, Terminal};

#[derive(clap::Args, Debug)]
#[command(next_help_heading = "Reading the matrix")]
pub struct MatrixArgs {
    /// tests-by-items, items-by-tests, test-lists, item-lists or pairs [default: detected]
    #[arg(long, value_name = "NAME")]
    pub layout: Option<Layout>,
    /// Whether numbers in lists or pairs count from 0, count from 1, or are names
    #[arg(long, value_name = "0|1|names")]
    numbering: Option<Numbering>,
    /// Whether each list starts with its own name or number
    #[arg(long, value_name = "yes|no", value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    line_names: Option<bool>,
    /// Whether lists run along the lines or down the columns
    #[arg(long, value_name = "rows|columns")]
    lists_in: Option<SamplesIn>,
    /// In a table of pairs, the column of tests, by name or by number from 1; plate+well joins two
    /// columns
    #[arg(long, value_name = "COLUMN")]
    test_column: Option<String>,
    /// In a table of pairs, the column of items
    #[arg(long, value_name = "COLUMN")]
    item_column: Option<String>,
    /// The sheet of a workbook, by name or by number from 1 [default: the first]
    #[arg(long, value_name = "SHEET")]
    sheet: Option<String>,
    /// The variable of a .mat or .npz file
    #[arg(long, value_name = "NAME")]
    variable: Option<String>,
    /// The code page of text that is not Unicode, such as windows-1252
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// Load a .gtm file instead of mapping it
    #[arg(long)]
    no_mmap: bool,
    /// Say in full how each file was read, and what was ignored
    #[arg(long)]
    explain: bool,
}

impl MatrixArgs {
    fn reader(&self, terminal: &Terminal) -> MatrixReader {
        MatrixReader::new()
            .layout(self.layout)
            .numbering(self.numbering)
            .line_names(self.line_names)
            .test_column(self.test_column.as_deref())
            .item_column(self.item_column.as_deref())
            .sheet(self.sheet.as_deref())
            .variable(self.variable.as_deref())
            .encoding(self.encoding.as_deref())
            .lists_in(self.lists_in)
            .explain(self.explain)
            .mmap(!self.no_mmap)
            .progress(&terminal.progress)
    }

    /// Reads a matrix, and tells the user what was assumed.
    pub fn open(&self, path: &Path, terminal: &Terminal) -> Result<Matrix, Failure> {
        let (matrix, notes) = terminal.with_bar("reading", || self.reader(terminal).read(path))?;
        notes.iter().for_each(|note| terminal.note(note));
        Ok(matrix)
    }
}

#[derive(clap::Args, Debug)]
#[command(next_help_heading = "Reading the outcomes")]
pub struct OutcomeArgs {
    /// Results are qPCR cycles: positive below X; 0 and Undetermined are negative
    #[arg(long, value_name = "X", value_parser = threshold, conflicts_with_all = ["positive_above", "positive_list"])]
    positive_below: Option<f64>,
    /// Results are counts: positive above X
    #[arg(long, value_name = "X", value_parser = threshold, allow_negative_numbers = true, conflicts_with = "positive_list")]
    positive_above: Option<f64>,
    /// Files list the positive tests, by name or number
    #[arg(long)]
    positive_list: bool,
    /// The target or dye to read, where a well has several
    #[arg(long, value_name = "NAME")]
    target: Option<String>,
    /// The result of a test whose replicates disagree. agree: missing; any: positive; all: negative;
    /// majority: what most say [default: agree]
    #[arg(long, value_name = "agree|any|all|majority")]
    replicates: Option<Replicates>,
    /// What an empty cell, NaN, N/A or ND means [default: detected]
    #[arg(long, value_name = "negative|missing")]
    blank: Option<Blank>,
    /// The decimal mark, for numbers such as 1.234
    #[arg(long, value_name = "point|comma")]
    decimal: Option<Decimal>,
    /// The order of results that do not name their tests: the matrix's, or by name (P1, P2, P10).
    /// For a picklist that numbers its wells: down the columns (as on a Tecan), or along the rows
    #[arg(long, value_name = "matrix|names|columns|rows")]
    test_order: Option<TestOrder>,
    /// Whether each sample is a row or a column, for a table that can be read both ways
    #[arg(long, value_name = "rows|columns")]
    samples_in: Option<SamplesIn>,
    /// The column that names the test of each row, by name or by number from 1
    #[arg(long, value_name = "COLUMN")]
    name_column: Option<String>,
    /// A column of results; repeat it for several samples
    #[arg(long, value_name = "COLUMN")]
    result_column: Vec<String>,
    /// The column that says which sample a row belongs to
    #[arg(long, value_name = "COLUMN")]
    run_column: Option<String>,
    /// The sheet of a workbook of outcomes, or the variable of a .mat or .npz file [default: the
    /// one with results]
    #[arg(long, value_name = "SHEET")]
    outcome_sheet: Option<String>,
    /// The code page of outcomes that are not Unicode
    #[arg(long, value_name = "NAME")]
    outcome_encoding: Option<String>,
}

fn threshold(text: &str) -> Result<f64, String> {
    let number = text
        .trim()
        .parse()
        .ok()
        .filter(|number: &f64| number.is_finite());
    number.ok_or_else(|| "expected a number, such as 38 or 0.5".into())
}

impl OutcomeArgs {
    pub fn reader(&self, matrix: &MatrixArgs, terminal: &Terminal) -> OutcomeReader {
        OutcomeReader::new()
            .positive_below(self.positive_below)
            .positive_above(self.positive_above)
            .positive_list(self.positive_list)
            .one_based(terminal.options.one_based)
            .target(self.target.as_deref())
            .replicates(self.replicates)
            .blank(self.blank)
            .decimal(self.decimal)
            .test_order(self.test_order)
            .run_column(self.run_column.as_deref())
            .explain(matrix.explain)
            .progress(&terminal.progress)
            .samples_in(self.samples_in)
            .name_column(self.name_column.as_deref())
            .result_columns(&self.result_column)
            .sheet(self.outcome_sheet.as_deref())
            .encoding(self.outcome_encoding.as_deref())
    }
}

/// Reads a matrix, using the first file of outcomes to determine its layout. If that file is a pipe
/// and was read from, its samples are returned, and it must not be opened again.
pub fn open_for_decode(
    matrix: &Path,
    first_outcomes: Option<&Path>,
    matrix_args: &MatrixArgs,
    outcome_reader: &OutcomeReader,
    terminal: &Terminal,
) -> Result<(Matrix, Option<Samples>), Failure> {
    let Some(outcomes) = first_outcomes else {
        return Ok((matrix_args.open(matrix, terminal)?, None));
    };
    let reader = matrix_args.reader(terminal);
    let (matrix, notes, samples) = terminal.with_bar("reading", || {
        reader.read_for(matrix, outcomes, outcome_reader)
    })?;
    notes.iter().for_each(|note| terminal.note(note));
    Ok((matrix, samples))
}
