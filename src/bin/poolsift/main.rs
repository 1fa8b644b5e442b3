//! The `poolsift` command: a thin caller of the library, with a file for each subcommand.

mod args;
mod bench;
mod compare;
mod convert;
mod decode;
mod encode;
mod generate;
mod info;
mod input;
mod man;
mod merge;
mod plan;
mod requirements;
mod sheet;
mod show;
mod simulate;
mod terminal;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::terminal::{Exit, Failure, Terminal};

const EXAMPLE: &str = "\
Example:
  poolsift generate -n 1e6 -d 10 -o matrix.gtm
  poolsift encode matrix.gtm --items 3,17 -o outcomes.txt
  poolsift decode matrix.gtm outcomes.txt";

/// Finds the defective items from the outcomes of pooled tests.
#[derive(Parser)]
#[command(version, max_term_width = 100, after_help = EXAMPLE)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    common: args::Common,
}

#[derive(Subcommand)]
enum Command {
    Plan(plan::Args),
    Generate(generate::Args),
    Sheet(sheet::Args),
    Encode(encode::Args),
    Decode(Box<decode::Args>),
    Merge(merge::Args),
    Convert(convert::Args),
    Info(info::Args),
    Show(show::Args),
    Simulate(simulate::Args),
    Compare(compare::Args),
    Bench(bench::Args),
    Man(man::Args),
    /// Print a script that completes poolsift's commands in your shell
    #[command(
        after_help = "Example:\n  poolsift completions bash > ~/.local/share/bash-completion/completions/poolsift"
    )]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

fn run(cli: Cli) -> Result<Exit, Failure> {
    let terminal = Terminal::start(cli.common)?;
    match cli.command {
        Command::Plan(args) => plan::run(args, &terminal),
        Command::Generate(args) => generate::run(args, &terminal),
        Command::Sheet(args) => sheet::run(args, &terminal),
        Command::Encode(args) => encode::run(args, &terminal),
        Command::Decode(args) => decode::run(*args, &terminal),
        Command::Merge(args) => merge::run(args, &terminal),
        Command::Convert(args) => convert::run(args, &terminal),
        Command::Info(args) => info::run(args, &terminal),
        Command::Show(args) => show::run(args, &terminal),
        Command::Simulate(args) => simulate::run(args, &terminal),
        Command::Bench(args) => bench::run(args, &terminal),
        Command::Compare(args) => compare::run(args, &terminal),
        Command::Man(args) => man::run(args, Cli::command(), &terminal),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "poolsift", &mut script);
            terminal.write(&script)?;
            Ok(Exit::Success)
        }
    }
}

fn main() -> ExitCode {
    terminal::finish(run(Cli::parse()))
}
