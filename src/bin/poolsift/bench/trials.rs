//! What all parts of `poolsift bench` share: fresh samples, and the check of every verdict.

use poolsift::display::Count;
use poolsift::{Decoder, Matrix, Outcomes, Planter, Result, Status, Verdict};
use serde_json::Value;

use super::options::Args;
use crate::terminal::Terminal;

/// One part's results, as JSON and as text.
pub struct Finding {
    pub json: Value,
    pub text: String,
}

/// How the verdicts compare with what was planted.
#[derive(Clone, Copy, Default)]
pub struct Checked {
    pub samples: u64,
    pub recovered: u64,
    /// Verdicts that rule out the planted set. Each one is a bug, whereas a tie is only bad luck.
    pub contradicted: u64,
}

impl Checked {
    pub fn add(&mut self, planted: &[u64], verdict: &Verdict) {
        let recovered = verdict.defectives.as_deref() == Some(planted);
        let denied = match verdict.status {
            Status::Unique => !recovered,
            Status::Inconsistent | Status::TooMany => true,
            _ => (verdict.certain.iter()).any(|item| planted.binary_search(item).is_err()),
        };
        self.samples += 1;
        self.recovered += u64::from(recovered && !denied);
        self.contradicted += u64::from(denied);
    }
}

pub struct Trials<'a> {
    pub args: &'a Args,
    pub terminal: &'a Terminal,
    /// The matrix as it was planned. Outcomes come from it, so they check a stored copy too.
    pub source: &'a Matrix,
    pub checked: Checked,
    planter: Planter,
}

impl<'a> Trials<'a> {
    pub fn new(args: &'a Args, source: &'a Matrix, seed: u64, terminal: &'a Terminal) -> Self {
        Self {
            args,
            terminal,
            source,
            checked: Checked::default(),
            planter: Planter::new(seed, 0),
        }
    }

    pub fn decoder<'m>(&self, matrix: &'m Matrix) -> Decoder<'m> {
        Decoder::new(matrix)
            .errors(self.args.errors)
            .kernel(self.terminal.options.kernel)
            .progress(&self.terminal.progress)
    }

    /// Fresh defectives, ascending, and their outcomes.
    pub fn plant(&mut self) -> Result<(Vec<u64>, Outcomes)> {
        let planted = self.planter.subset(self.args.defectives, self.args.items);
        let mut outcomes = self.source.encode(&planted)?;
        self.planter.flip(&mut outcomes, self.args.errors.into());
        Ok((planted, outcomes))
    }

    /// Returns the items per second at `seconds` per sample, and the text to print after that time.
    /// A walk visits few of the items, so its text is empty.
    pub fn rate(&self, matrix: &Matrix, seconds: f64) -> (f64, String) {
        let rate = self.args.items as f64 / seconds;
        let words = match rate {
            _ if !matrix.is_scanned() => String::new(),
            1e9.. => format!(", or {:.2} billion items/s", rate / 1e9),
            1e6.. => format!(", or {:.1} million items/s", rate / 1e6),
            _ => format!(", or {} items/s", Count(rate as u64)),
        };
        (rate, words)
    }
}
