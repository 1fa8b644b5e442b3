//! Where a command's results go: a file that is written atomically, or standard output.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;

use poolsift::AtomicFile;

use super::{Failure, Terminal, is_closed_pipe};

/// A buffered output. Only whole lines are written, until it is flushed.
pub struct Destination<'a> {
    file: Option<AtomicFile>,
    terminal: &'a Terminal,
    pending: Vec<u8>,
    /// Whether the work goes on if the reader of standard output closes it, as `head` does.
    pub ignores_closed_pipe: bool,
}

impl<'a> Destination<'a> {
    /// Standard output if there is no path, or it is `-`.
    pub fn open(path: Option<&Path>, terminal: &'a Terminal) -> Result<Self, Failure> {
        let path = path.filter(|path| path.as_os_str() != "-");
        let file = path.map(|path| AtomicFile::create(path, terminal.options.force));
        Ok(Self {
            file: file.transpose()?,
            terminal,
            pending: Vec::new(),
            ignores_closed_pipe: false,
        })
    }

    pub fn is_file(&self) -> bool {
        self.file.is_some()
    }

    /// Call this before the first line of CSV. Under `--bom` it writes the byte-order mark.
    pub fn start_csv(&mut self) {
        if self.terminal.options.bom {
            self.pending.extend("\u{feff}".bytes());
        }
    }

    pub fn line(&mut self, line: impl Display) -> Result<(), Failure> {
        Ok(writeln!(self, "{line}")?)
    }

    pub fn flush(&mut self) -> Result<(), Failure> {
        Ok(Write::flush(self)?)
    }

    /// Writes the rest, and gives the file its name.
    pub fn commit(mut self) -> Result<(), Failure> {
        self.flush()?;
        Ok(self.file.map_or(Ok(()), AtomicFile::commit)?)
    }

    /// Writes all outputs in full before any is renamed to its final name.
    pub fn commit_all(mut outputs: Vec<Self>, terminal: &Terminal) -> Result<(), Failure> {
        outputs.iter_mut().try_for_each(Self::flush)?;
        terminal.check()?;
        outputs.into_iter().try_for_each(Self::commit)
    }
}

impl Write for Destination<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.pending.extend_from_slice(bytes);
        if self.pending.len() >= 1 << 18 && bytes.ends_with(b"\n") {
            Write::flush(self)?;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        match &mut self.file {
            _ if self.pending.is_empty() => {}
            Some(file) => file.write_all(&self.pending)?,
            None => match self.terminal.write(&self.pending) {
                Err(error) if self.ignores_closed_pipe && is_closed_pipe(&error) => {}
                written => written.map_err(io::Error::other)?,
            },
        }
        self.pending.clear();
        Ok(())
    }
}
