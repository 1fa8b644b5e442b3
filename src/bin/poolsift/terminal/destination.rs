//! Where a command's results go: a file that is written atomically, or standard output.

use std::fmt::{Display, Write as _};
use std::io::{self, IsTerminal, Write as _};
use std::path::Path;

use poolsift::AtomicFile;

use super::{Failure, Terminal};

/// A buffered output. Only whole lines are ever written.
pub struct Destination<'a> {
    file: Option<AtomicFile>,
    terminal: &'a Terminal,
    lines: String,
}

impl<'a> Destination<'a> {
    /// Standard output if there is no path, or it is `-`.
    pub fn open(path: Option<&Path>, terminal: &'a Terminal) -> Result<Self, Failure> {
        let path = path.filter(|path| path.as_os_str() != "-");
        let file = path.map(|path| AtomicFile::create(path, terminal.options.force));
        Ok(Self {
            file: file.transpose()?,
            terminal,
            lines: String::new(),
        })
    }

    pub fn is_file(&self) -> bool {
        self.file.is_some()
    }

    pub fn is_terminal(&self) -> bool {
        self.file.is_none() && io::stdout().is_terminal()
    }

    /// Call this before the first line of CSV. Under `--bom` it writes the byte-order mark.
    pub fn start_csv(&mut self) {
        if self.terminal.options.bom {
            self.lines.push('\u{feff}');
        }
    }

    pub fn line(&mut self, line: impl Display) -> Result<(), Failure> {
        // Writing to a string cannot fail.
        let _ = writeln!(self.lines, "{line}");
        if self.lines.len() >= 1 << 18 {
            self.flush()
        } else {
            Ok(())
        }
    }

    pub fn flush(&mut self) -> Result<(), Failure> {
        match &mut self.file {
            _ if self.lines.is_empty() => {}
            Some(file) => file.write_all(self.lines.as_bytes())?,
            None => self.terminal.write(self.lines.as_bytes())?,
        }
        self.lines.clear();
        Ok(())
    }

    /// Writes the rest, and gives the file its name.
    pub fn commit(mut self) -> Result<(), Failure> {
        self.flush()?;
        Ok(self.file.map_or(Ok(()), AtomicFile::commit)?)
    }
}
