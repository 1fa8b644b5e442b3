//! `poolsift man`.

use std::io::Write;
use std::path::PathBuf;

use clap_mangen::Man;
use poolsift::AtomicFile;

use crate::terminal::{Exit, Failure, Terminal};

/// Print a man page, or write all of them to a folder
#[derive(clap::Args)]
#[command(after_help = "Examples:
  poolsift man decode | man -l -
  poolsift man --dir ~/.local/share/man/man1")]
pub struct Args {
    /// The subcommand whose page to print [default: the page of poolsift itself]
    #[arg(conflicts_with = "dir")]
    subcommand: Option<String>,
    /// Write every page to this folder, which is created if needed
    #[arg(long, value_name = "FOLDER")]
    dir: Option<PathBuf>,
}

/// Makes the pages from `root`, the definition of the whole command line.
pub fn run(args: Args, root: clap::Command, terminal: &Terminal) -> Result<Exit, Failure> {
    let mut root = root.disable_help_subcommand(true);
    // This copies the common options into each subcommand, and names it `poolsift-NAME`.
    root.build();
    let page = |command: &clap::Command| {
        Man::new(command.clone()).source(concat!("poolsift ", env!("CARGO_PKG_VERSION")))
    };
    let render = |page: Man| {
        let mut text = Vec::new();
        page.render(&mut text).map(|()| text)
    };
    if let Some(folder) = &args.dir {
        let created = std::fs::create_dir_all(folder);
        created.map_err(|error| poolsift::Error::from(error).in_file(folder.display()))?;
        let mut files = Vec::new();
        for page in root.get_subcommands().chain([&root]).map(page) {
            let path = folder.join(page.get_filename());
            let mut file = AtomicFile::create(&path, terminal.options.force)?;
            file.write_all(&render(page)?)?;
            files.push(file);
        }
        files.into_iter().try_for_each(AtomicFile::commit)?;
        return Ok(Exit::Success);
    }
    let command = match &args.subcommand {
        Some(name) => root.find_subcommand(name).ok_or_else(|| {
            Failure::usage(format!(
                "there is no subcommand called \"{name}\"; `poolsift --help` lists them"
            ))
        })?,
        None => &root,
    };
    terminal.write(&render(page(command))?)?;
    Ok(Exit::Success)
}
