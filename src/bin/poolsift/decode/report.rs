//! Writing results as they come.

use std::fmt::Display;

use poolsift::display::{Count, Printable};
use poolsift::{Counts, Error, Journal, Record, SampleKey, Verdict};

use super::context::{Context, Decoded};
use super::csv;
use super::tally::Tally;
use super::text::Text;
use crate::terminal::{Destination, Exit, Failure, Terminal};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    Text,
    Json,
    Csv,
}

/// What travels with a sample to its verdict.
pub struct Label {
    pub name: String,
    /// What was assumed in reading it.
    pub notes: Vec<String>,
    pub counts: Counts,
    /// Whether its file is more than bare results, so that the counts are worth a look.
    pub is_interpreted: bool,
    /// Only under `--resume`.
    pub key: Option<SampleKey>,
}

pub enum Output<'a> {
    Whole(Destination<'a>),
    Resumable(Journal),
}

impl Output<'_> {
    fn write(&mut self, key: Option<SampleKey>, lines: impl Display) -> Result<(), Failure> {
        match self {
            Self::Whole(destination) => return destination.line(lines),
            Self::Resumable(journal) => key.into_iter().for_each(|key| journal.push(key, &lines)),
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<(), Failure> {
        match self {
            Self::Whole(destination) => destination.flush(),
            Self::Resumable(journal) => Ok(journal.flush()?),
        }
    }
}

pub struct Report<'a> {
    context: Context<'a>,
    form: Form,
    output: Output<'a>,
    tally: Tally,
    terminal: &'a Terminal,
    /// Whether more than one sample is known to be on its way.
    is_batch: bool,
    last_notes: Vec<String>,
}

impl<'a> Report<'a> {
    pub fn start(
        context: Context<'a>,
        form: Form,
        mut output: Output<'a>,
        tally: Tally,
        is_batch: bool,
        terminal: &'a Terminal,
    ) -> Result<Self, Failure> {
        if form == Form::Csv {
            output.write(None, csv::header(context))?;
            output.flush()?;
        }
        Ok(Self {
            context,
            form,
            output,
            tally,
            terminal,
            is_batch,
            last_notes: Vec::new(),
        })
    }

    /// Writes results with as few writes as will keep notes and errors in their places.
    pub fn add(&mut self, run: Vec<(Label, Result<Verdict, Error>)>) -> Result<(), Failure> {
        self.is_batch |= self.tally.samples + run.len() as u64 > 1;
        for (mut label, result) in run {
            if !label.notes.is_empty() && label.notes != self.last_notes {
                self.output.flush()?;
                label.notes.iter().for_each(|note| self.terminal.note(note));
                self.last_notes = std::mem::take(&mut label.notes);
            }
            match result {
                Ok(verdict) => self.verdict(&label, &verdict),
                Err(error) => self.unreadable(&label, &error.to_string()),
            }?;
        }
        // Names are read from the file after the decoder has had its last look at it.
        let matrix = self.context.matrix;
        if matrix.item_name(0).is_some() || matrix.test_name(0).is_some() {
            matrix.check_intact()?;
        }
        self.terminal
            .relabel(format!("decoding, {} done", Count(self.tally.samples)));
        self.output.flush()
    }

    fn verdict(&mut self, label: &Label, verdict: &Verdict) -> Result<(), Failure> {
        let Label {
            name, key, counts, ..
        } = label;
        let read = label.is_interpreted.then_some(*counts);
        let (context, answer) = (self.context, verdict.defectives.as_deref());
        let comparison = self
            .tally
            .add(Some(verdict.status.name()), answer, verdict.converged);
        let decoded = Decoded {
            name,
            counts: *counts,
            verdict,
            comparison: comparison.as_ref(),
        };
        match self.form {
            Form::Text => self.output.write(*key, Text(context, decoded)),
            Form::Csv => {
                if read.is_some() {
                    self.terminal.note(format_args!("{name}: read {counts}"));
                }
                self.output.write(*key, csv::Row(context, decoded))
            }
            Form::Json => {
                let record = Record::new(context.matrix, name, verdict)
                    .one_based(context.base == 1)
                    .wrong_tests(context.method.errors.is_some() || context.has_probabilities())
                    .read(read)
                    .score(decoded.comparison);
                self.output.write(*key, record)
            }
        }
    }

    fn unreadable(&mut self, Label { name, key, .. }: &Label, error: &str) -> Result<(), Failure> {
        self.output.flush()?;
        // Ctrl-C also ends whoever feeds a pipe, perhaps in the middle of a sample.
        self.terminal.check()?;
        self.tally.add(None, None, None);
        self.terminal.remark(format_args!("error: {error}"));
        match (self.form, &self.output) {
            (Form::Json, _) => self.output.write(*key, Record::unreadable(name, error)),
            (Form::Csv, _) => self
                .output
                .write(*key, csv::unreadable(self.context, name, error)),
            // On a terminal the line above already stands in the sample's place.
            (Form::Text, Output::Whole(out))
                if out.is_file() || self.is_batch && !out.is_terminal() =>
            {
                self.output.write(
                    *key,
                    format_args!("{}: unreadable\n  {error}", Printable(name)),
                )
            }
            (Form::Text, _) => Ok(()),
        }
    }

    pub fn finish(mut self) -> Result<Exit, Failure> {
        // Ctrl-C also ends a pipe's input, which then looks complete.
        self.terminal.check()?;
        let summary = self.tally.summary();
        let is_text = self.form == Form::Text;
        if is_text {
            summary
                .iter()
                .try_for_each(|line| self.output.write(None, line))?;
        }
        let is_shown = is_text && matches!(&self.output, Output::Whole(out) if !out.is_file());
        match self.output {
            Output::Whole(destination) => destination.commit()?,
            Output::Resumable(journal) => journal.finish()?,
        }
        if !is_shown {
            summary.iter().for_each(|line| self.terminal.remark(line));
        }
        self.tally.exit()
    }
}
