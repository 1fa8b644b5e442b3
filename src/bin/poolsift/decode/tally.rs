//! The counts at the end of a batch, and the exit status.

use std::io;
use std::path::PathBuf;

use poolsift::display::Count;
use poolsift::{Comparison, Score};

use super::resume::Kept;
use crate::terminal::{Exit, Failure};

/// The file of `--truth`, and each sample's defectives.
pub type Truth = (PathBuf, Vec<Vec<u64>>);

pub struct Tally {
    /// How many samples had each status, in order of first appearance.
    counts: Vec<(String, u64)>,
    pub samples: u64,
    unconverged: u64,
    exit: Exit,
    truth: Option<Truth>,
    score: Score,
}

impl Tally {
    pub fn new(truth: Option<Truth>) -> Self {
        Self {
            counts: Vec::new(),
            samples: 0,
            unconverged: 0,
            exit: Exit::Success,
            truth,
            score: Score::new(),
        }
    }

    /// Counts a sample, which has no status if it is unreadable, and scores it if its truth is known.
    pub fn add(
        &mut self,
        status: Option<&str>,
        answer: Option<&[u64]>,
        converged: Option<bool>,
    ) -> Option<Comparison> {
        let (status, exit) = match (status, answer) {
            (Some(status), Some(_)) => (status, Exit::Success),
            (Some(status), None) => (status, Exit::Unanswered),
            (None, _) => ("unreadable", Exit::BadInput),
        };
        self.exit = self.exit.max(exit);
        match self.counts.iter_mut().find(|(name, _)| name == status) {
            Some((_, count)) => *count += 1,
            None => self.counts.push((status.into(), 1)),
        }
        self.unconverged += u64::from(converged == Some(false));
        self.samples += 1;
        let truth = self.truth.as_ref()?.1.get(self.samples as usize - 1)?;
        Some(self.score.add(answer, truth))
    }

    /// Counts the record of an earlier run, whose numbers count from `base`.
    pub fn add_kept(&mut self, record: &str, base: u128) -> poolsift::Result<()> {
        let kept: Kept<'_> = serde_json::from_str(record).map_err(io::Error::from)?;
        let from_zero = |items: Vec<u128>| {
            items
                .into_iter()
                .map(|item| item.saturating_sub(base) as u64)
                .collect()
        };
        let answer: Option<Vec<u64>> = kept.defectives.map(from_zero);
        self.add(kept.status, answer.as_deref(), kept.converged);
        Ok(())
    }

    /// The lines that close a batch.
    pub fn summary(&self) -> Vec<String> {
        let mut lines = Vec::new();
        if self.samples > 1 {
            let counts = self
                .counts
                .iter()
                .map(|(status, count)| format!("{} {status}", Count(count)));
            let mut line = format!(
                "{} samples: {}",
                Count(self.samples),
                counts.collect::<Vec<_>>().join(", ")
            );
            if self.unconverged > 0 {
                line += &format!("; {} did not converge", Count(self.unconverged));
            }
            lines.push(line);
        }
        if self.truth.is_some() && self.exit().is_ok() {
            lines.push(format!("score: {}", self.score));
        }
        lines
    }

    pub fn exit(&self) -> Result<Exit, Failure> {
        match &self.truth {
            Some((path, sets)) if sets.len() as u64 != self.samples => {
                Err(Failure::usage(format!(
                    "{}: expected a line for each sample, {} in all, found {}, so the scores cannot be trusted; a blank line is a sample without defectives, and an unreadable file counts as one sample",
                    path.display(),
                    Count(self.samples),
                    Count(sets.len())
                )))
            }
            _ => Ok(self.exit),
        }
    }
}
