//! Printing results as they come, and the count by status at the end.

use std::io::{self, IsTerminal};
use std::time::Duration;

use poolsift::internals::{Count, Printable};
use poolsift::{Algorithm, Error, Matrix, Verdict};

use super::{machine, text};
use crate::terminal::{Exit, Failure, Terminal};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    Text,
    Json,
    Csv,
}

/// What a verdict is to be read against.
pub struct Context<'a> {
    pub matrix: &'a Matrix,
    pub max_defectives: Option<u64>,
    /// `None` unless `--errors` was given.
    pub errors: Option<u32>,
    pub algorithm: Algorithm,
    pub time_limit: Duration,
    /// The number shown for the first item and the first test.
    pub base: u64,
}

/// A sample's name, and the notes on how it was read.
type Label = (String, Vec<String>);

pub struct Report<'a> {
    context: Context<'a>,
    form: Form,
    terminal: &'a Terminal,
    /// Whether more than one sample is known to be on its way.
    is_batch: bool,
    /// How many samples had each status, in order of first appearance.
    counts: Vec<(&'static str, u64)>,
    exit: Exit,
    last_notes: Vec<String>,
    lines: String,
}

impl<'a> Report<'a> {
    pub fn start(
        context: Context<'a>,
        form: Form,
        is_batch: bool,
        terminal: &'a Terminal,
    ) -> Result<Self, Failure> {
        if form == Form::Csv {
            terminal.print(machine::CSV_HEADER)?;
        }
        let (counts, last_notes, lines) = Default::default();
        Ok(Self {
            context,
            form,
            terminal,
            is_batch,
            counts,
            exit: Exit::Success,
            last_notes,
            lines,
        })
    }

    fn total(&self) -> u64 {
        self.counts.iter().map(|(_, count)| count).sum()
    }

    /// Prints results with as few writes as will keep notes and errors in their places.
    pub fn add(&mut self, run: Vec<(Label, Result<Verdict, Error>)>) -> Result<(), Failure> {
        self.is_batch |= self.total() + run.len() as u64 > 1;
        for ((name, notes), result) in run {
            if !notes.is_empty() && notes != self.last_notes {
                self.flush()?;
                notes.iter().for_each(|note| self.terminal.note(note));
                self.last_notes = notes;
            }
            let (status, exit) = match &result {
                Ok(verdict) if verdict.defectives.is_some() => {
                    (verdict.status.name(), Exit::Success)
                }
                Ok(verdict) => (verdict.status.name(), Exit::Unanswered),
                Err(_) => ("unreadable", Exit::BadInput),
            };
            self.exit = self.exit.max(exit);
            match self.counts.iter_mut().find(|(name, _)| *name == status) {
                Some((_, count)) => *count += 1,
                None => self.counts.push((status, 1)),
            }
            match result {
                Ok(verdict) => self.verdict(&name, &verdict),
                Err(error) => self.error(&name, &error.to_string())?,
            }
            if self.lines.len() >= 1 << 20 {
                self.flush()?;
            }
        }
        self.terminal
            .relabel(format!("decoding, {} done", Count(self.total())));
        self.flush()
    }

    fn verdict(&mut self, name: &str, verdict: &Verdict) {
        let write = match self.form {
            Form::Text => text::verdict,
            Form::Json => machine::json_verdict,
            Form::Csv => machine::csv_verdict,
        };
        // Writing to a string cannot fail.
        let _ = write(&mut self.lines, &self.context, name, verdict);
    }

    fn error(&mut self, name: &str, error: &str) -> Result<(), Failure> {
        self.flush()?;
        self.terminal.remark(format_args!("error: {error}"));
        match self.form {
            Form::Json => machine::json_error(&mut self.lines, name, error),
            Form::Csv => machine::csv_error(&mut self.lines, name, error),
            // On a terminal the line above already stands in the sample's place.
            Form::Text if self.is_batch && !io::stdout().is_terminal() => {
                self.lines += &format!("{}: unreadable\n  {error}\n", Printable(name));
            }
            Form::Text => {}
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<(), Failure> {
        if !self.lines.is_empty() {
            self.terminal.write(self.lines.as_bytes())?;
            self.lines.clear();
        }
        Ok(())
    }

    pub fn finish(self) -> Result<Exit, Failure> {
        if self.total() > 1 {
            let counts: Vec<_> = self
                .counts
                .iter()
                .map(|&(status, count)| format!("{} {status}", Count(count)))
                .collect();
            let summary = format!("{} samples: {}", Count(self.total()), counts.join(", "));
            match self.form {
                Form::Text => self.terminal.print(summary)?,
                Form::Json | Form::Csv => self.terminal.remark(summary),
            }
        }
        Ok(self.exit)
    }
}
