//! `poolsift info`.

use std::path::PathBuf;

use poolsift::internals::{Count, info_json};
use serde_json::Value;

use crate::input::MatrixArgs;
use crate::terminal::{Exit, Failure, Terminal};

/// Describe a matrix
#[derive(clap::Args)]
#[command(after_help = "Example:\n  poolsift info matrix.gtm --verify")]
pub struct Args {
    /// A .gtm file, or any format that convert reads
    matrix: PathBuf,
    /// Check every block of a .gtm file against its checksum
    #[arg(long)]
    verify: bool,
    #[command(flatten)]
    reading: MatrixArgs,
}

/// The JSON fields in the order shown, and whether each is a count to group in thousands.
const FIELDS: [(&str, bool); 15] = [
    ("items", true),
    ("tests", true),
    ("d", true),
    ("design", false),
    ("blocks", true),
    ("density", false),
    ("test_size", true),
    ("seed", false),
    ("seed_only", false),
    ("item_names", false),
    ("test_names", false),
    ("version", false),
    ("data_offset", true),
    ("chunk_stride", true),
    ("verified", false),
];

pub fn run(args: Args, terminal: &Terminal) -> Result<Exit, Failure> {
    let matrix = args.reading.open(&args.matrix, terminal)?;
    let mut info = info_json(&matrix);
    info["verified"] = (args.verify && verify(&matrix, terminal)?).into();
    if terminal.options.json {
        return terminal.print(info).map(|()| Exit::Success);
    }
    let mut text = String::new();
    for (field, is_count) in FIELDS {
        let value = match &info[field] {
            Value::Null => continue,
            Value::Bool(yes) => if *yes { "yes" } else { "no" }.into(),
            Value::String(name) => name.clone(),
            number if number.is_f64() => format!("{:.6}", number.as_f64().unwrap_or_default()),
            number if is_count => Count(number.as_u64().unwrap_or_default()).to_string(),
            number => number.to_string(),
        };
        text += &format!("{:<14}{value}\n", field.replace('_', " "));
    }
    terminal.write(text.as_bytes()).map(|()| Exit::Success)
}

/// Does `--verify`, and returns whether there were checksums to check.
pub fn verify(matrix: &poolsift::Matrix, terminal: &Terminal) -> Result<bool, Failure> {
    let is_gtm = !info_json(matrix)["version"].is_null();
    if !is_gtm {
        terminal.note("--verify has nothing to check: only .gtm files have checksums");
    }
    terminal.with_bar("verifying", || matrix.verify(&terminal.progress))?;
    Ok(is_gtm)
}
