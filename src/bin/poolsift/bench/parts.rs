//! The measurements of `poolsift bench` that run from memory. Every sample is fresh and checked.

use std::time::{Duration, Instant};

use poolsift::internals::{Count, Planter, Seconds, flip, measure};
use poolsift::{Decoder, Matrix, Outcomes, Result, Status, Verdict};
use serde_json::json;

use super::{Args, Finding};
use crate::terminal::Terminal;

/// How the verdicts compare with what was planted.
#[derive(Clone, Copy, Default)]
pub struct Checked {
    pub samples: u64,
    pub recovered: u64,
    /// Verdicts that rule the planted set out. Any is a bug; a tie is only bad luck.
    pub contradicted: u64,
}

impl Checked {
    pub fn add(&mut self, planted: &[u64], verdict: &Verdict) {
        let recovered = verdict.defectives.as_deref() == Some(planted);
        let denied = match verdict.status {
            Status::Unique => !recovered,
            Status::Inconsistent | Status::TooMany => true,
            _ => verdict.certain.iter().any(|item| !planted.contains(item)),
        };
        self.samples += 1;
        self.recovered += u64::from(recovered && !denied);
        self.contradicted += u64::from(denied);
    }
}

pub struct Bench<'a> {
    args: &'a Args,
    terminal: &'a Terminal,
    planter: Planter,
    pub checked: Checked,
}

/// One timed sample.
struct Run {
    planted: Vec<u64>,
    outcomes: Outcomes,
    verdict: Verdict,
}

impl<'a> Bench<'a> {
    pub fn new(args: &'a Args, seed: u64, terminal: &'a Terminal) -> Self {
        Self {
            args,
            terminal,
            planter: Planter::new(seed, 0),
            checked: Checked::default(),
        }
    }

    pub fn decoder<'m>(&self, matrix: &'m Matrix) -> Decoder<'m> {
        Decoder::new(matrix)
            .errors(self.args.errors)
            .kernel(self.terminal.options.kernel)
            .progress(&self.terminal.progress)
    }

    /// Fresh defectives and their outcomes.
    pub fn plant(&mut self, matrix: &Matrix) -> Result<(Vec<u64>, Outcomes)> {
        let planted = self.planter.subset(self.args.defectives, matrix.items());
        let wrong = self
            .planter
            .subset(self.args.errors.into(), matrix.tests() as u64);
        let outcomes = flip(&matrix.encode(&planted)?, &wrong);
        Ok((planted, outcomes))
    }

    fn runs(&mut self, matrix: &Matrix) -> Result<Vec<Run>> {
        let (decoder, start, mut runs) = (self.decoder(matrix), Instant::now(), Vec::new());
        let (fewest, most) = self
            .args
            .runs
            .map_or((3, 25), |runs| (runs as usize, runs as usize));
        while runs.len() < fewest || runs.len() < most && start.elapsed() < Duration::from_secs(1) {
            let (planted, outcomes) = self.plant(matrix)?;
            let verdict = decoder.decode(&outcomes)?;
            self.checked.add(&planted, &verdict);
            runs.push(Run {
                planted,
                outcomes,
                verdict,
            });
        }
        Ok(runs)
    }

    /// The median times of `runs`, and the first one's answer.
    fn summarise(&self, title: &str, runs: &[Run]) -> Finding {
        let eliminate = median(
            runs.iter()
                .map(|run| run.verdict.eliminate_time.as_secs_f64()),
        );
        let search = median(runs.iter().map(|run| run.verdict.search_time.as_secs_f64()));
        let rate = self.args.items as f64 / (eliminate + search);
        let list = |items: &[u64]| {
            let base = u64::from(self.terminal.options.one_based);
            let shown: Vec<_> = items
                .iter()
                .take(10)
                .map(|item| (item + base).to_string())
                .collect();
            shown.join(", ") + if items.len() > 10 { ", ..." } else { "" }
        };
        let Run {
            planted, verdict, ..
        } = &runs[0];
        let found = verdict
            .defectives
            .as_deref()
            .map_or("no single set".into(), list);
        Finding {
            json: json!({"runs": runs.len(), "seconds": {"eliminate": eliminate, "search": search}, "items_per_second": rate}),
            text: format!(
                "\n{title:<11}{} to eliminate, {} to search (median of {}): {}\n  planted  {}\n  found    {found} ({})",
                Seconds(eliminate),
                Seconds(search),
                runs.len(),
                per_second(rate),
                list(planted),
                verdict.status
            ),
        }
    }

    pub fn single(&mut self, matrix: &Matrix) -> Result<Finding> {
        let bandwidth = measure::memory_bandwidth(self.terminal.options.kernel)?;
        let runs = self.runs(matrix)?;
        let decoder = self.decoder(matrix);
        let bytes_an_item = |frugal| {
            let sweeps = runs
                .iter()
                .map(|run| Ok(measure::sweep(&decoder, &run.outcomes, frugal)?.bytes_read as f64));
            Ok::<_, poolsift::Error>(
                median(sweeps.collect::<Result<Vec<_>>>()?) / matrix.items() as f64,
            )
        };
        let (read, needed) = (bytes_an_item(false)?, bytes_an_item(true)?);
        let eliminate = median(
            runs.iter()
                .map(|run| run.verdict.eliminate_time.as_secs_f64()),
        );
        let share = read * matrix.items() as f64 / eliminate / bandwidth;

        let mut finding = self.summarise("single", &runs);
        finding.json["bytes_read_per_item"] = read.into();
        finding.json["bytes_needed_per_item"] = needed.into();
        finding.json["memory_bytes_per_second"] = bandwidth.into();
        finding.json["bandwidth_share"] = share.into();
        finding.text += &format!(
            "\n  read     {read:.1} bytes an item of {}, at {:.0}% of the memory bandwidth ({:.1} GB/s)",
            matrix.tests().div_ceil(8),
            share * 100.0,
            bandwidth / 1e9
        );
        Ok(finding)
    }

    pub fn seed_only(&mut self, matrix: &Matrix) -> Result<Finding> {
        let runs = self.runs(matrix)?;
        Ok(self.summarise("seed-only", &runs))
    }

    pub fn batch(&mut self, matrix: &Matrix) -> Result<Finding> {
        let count = self.args.samples;
        let samples = (0..count)
            .map(|_| self.plant(matrix))
            .collect::<Result<Vec<_>>>()?;
        let (decoder, start) = (self.decoder(matrix), Instant::now());
        let samples = samples
            .into_iter()
            .map(|(planted, outcomes)| (planted, Ok(outcomes)));
        decoder.decode_batch(samples, |planted, verdict| {
            verdict.map(|verdict| self.checked.add(&planted, &verdict))
        })?;
        let each = start.elapsed().as_secs_f64() / f64::from(count);
        let rate = matrix.items() as f64 / each;
        Ok(Finding {
            json: json!({"samples": count, "seconds_per_sample": each, "items_per_second": rate}),
            text: format!(
                "\nbatch      {} a sample over {} samples: {}",
                Seconds(each),
                Count(count.into()),
                per_second(rate)
            ),
        })
    }
}

fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

fn per_second(items: f64) -> String {
    match items {
        1e9.. => format!("{:.2} billion items/s", items / 1e9),
        1e6.. => format!("{:.1} million items/s", items / 1e6),
        _ => format!("{} items/s", Count(items as u64)),
    }
}
