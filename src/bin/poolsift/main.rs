//! The `poolsift` command: a thin caller of the library, with a file for each subcommand.
#![allow(dead_code)]

mod args;
mod convert;
mod input;
mod plan;
mod simulate;
mod terminal;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::terminal::{Exit, Failure, Terminal};

/// Finds the defective items from the outcomes of pooled tests.
#[derive(Parser)]
#[command(version, max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    common: args::Common,
}

#[derive(Subcommand)]
enum Command {
    Plan(plan::Args),
    Convert(convert::Args),
    Simulate(simulate::Args),
}

fn run(cli: Cli) -> Result<Exit, Failure> {
    let terminal = Terminal::start(cli.common)?;
    match cli.command {
        Command::Plan(args) => plan::run(args, &terminal),
        Command::Convert(args) => convert::run(args, &terminal),
        Command::Simulate(args) => simulate::run(args, &terminal),
    }
}

fn main() -> ExitCode {
    terminal::finish(run(Cli::parse()))
}
