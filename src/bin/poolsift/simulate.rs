//! `poolsift simulate`.

use crate::terminal::{Exit, Failure, Terminal};

#[derive(clap::Args)]
pub struct Args {}

pub fn run(_: Args, _: &Terminal) -> Result<Exit, Failure> {
    Err(Failure::usage("simulate is not built yet"))
}
