//! `poolsift info`.

use std::path::PathBuf;

use poolsift::display::{Count, Json};
use poolsift::{Matrix, MatrixInfo, Progress};

use crate::input::MatrixArgs;
use crate::terminal::{Exit, Failure, Terminal};

/// Print the size, design and other properties of a matrix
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

pub fn run(args: Args, terminal: &Terminal) -> Result<Exit, Failure> {
    let matrix = args.reading.open(&args.matrix, terminal)?;
    let progress = args.verify.then(|| start_verifying(&matrix, terminal));
    let info = terminal.with_bar("reading", || matrix.inspect(progress))?;
    match terminal.options.json {
        true => terminal.print(Json(info)),
        false => Ok(terminal.write(text(&info).as_bytes())?),
    }?;
    Ok(Exit::Success)
}

fn text(info: &MatrixInfo) -> String {
    let count = |count: Option<u64>| count.map(|count| Count(count).to_string());
    let yes_or_no = |yes| Some(String::from(if yes { "yes" } else { "no" }));
    let verified = match (info.verified, info.version) {
        (true, _) => "yes",
        (false, Some(_)) => "not checked; add --verify",
        (false, None) => "no: only .gtm files have checksums",
    };
    let rows = [
        ("items", Some(Count(info.items).to_string())),
        ("tests", Some(Count(info.tests).to_string())),
        ("d", count(info.d)),
        ("design", info.design.map(String::from)),
        (
            "blocks",
            info.blocks.map(|blocks| Count(blocks).to_string()),
        ),
        ("head", info.head.map(|bits| format!("{bits} bits"))),
        ("tail", info.tail.map(|blocks| format!("{blocks} blocks"))),
        ("bend", info.bend.map(|bend| bend.to_string())),
        (
            "density",
            info.density.map(|density| format!("{density:.6}")),
        ),
        ("test size", count(info.test_size)),
        ("largest pool", count(info.largest_pool)),
        (
            "pools per item",
            info.most_pools_per_item
                .map(|pools| format!("at most {}", Count(pools))),
        ),
        ("seed", info.seed.map(|seed| seed.to_string())),
        ("seed only", yes_or_no(info.seed_only)),
        ("item names", yes_or_no(info.item_names)),
        ("test names", yes_or_no(info.test_names)),
        ("version", info.version.map(|version| version.to_string())),
        ("data offset", count(info.data_offset)),
        ("chunk stride", count(info.chunk_stride)),
        ("verified", Some(verified.into())),
    ];
    let row = |(label, value): (&str, Option<String>)| Some(format!("{label:<13} {}\n", value?));
    rows.into_iter().filter_map(row).collect()
}

/// Returns the progress handle for `--verify`, and prints a note if the file has no checksums.
pub fn start_verifying<'a>(matrix: &Matrix, terminal: &'a Terminal) -> &'a Progress {
    if matrix.info().version.is_none() {
        terminal.note("--verify has nothing to check: only .gtm files have checksums");
    }
    &terminal.progress
}
