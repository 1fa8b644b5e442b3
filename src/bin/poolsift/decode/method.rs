//! The options that decide a verdict.

use std::path::PathBuf;
use std::time::Duration;

use poolsift::{Algorithm, Decoder, Matrix, read_priors};

use crate::args::{bound, count, rate, seconds};
use crate::terminal::{Failure, Terminal};

/// Options by name, with their values.
type Settings = Vec<(&'static str, String)>;

const NOISY: &str = "Noisy tests (any of these gives probabilities instead of a proof)";

#[derive(clap::Args)]
pub struct Method {
    /// The most defectives; inf for no bound [default: the matrix's, else no bound]
    #[arg(short = 'd', value_name = "D", value_parser = bound)]
    max_defectives: Option<u64>,
    /// exact; or, as estimates, posterior, enumerate, comp, dd or scomp [default: exact]
    #[arg(long, value_name = "NAME")]
    algorithm: Option<Algorithm>,
    /// Allow up to this many wrong tests in a sample
    #[arg(long, value_name = "E", value_parser = count::<u32>)]
    pub errors: Option<u32>,
    /// The longest search of one sample; inf for no limit
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = seconds)]
    time_limit: Duration,
    /// The chance that a test holding a defective reads positive, such as 0.95 or 95% [default: 1]
    #[arg(long, value_name = "S", value_parser = rate, help_heading = NOISY)]
    sensitivity: Option<f64>,
    /// The chance that a test holding none reads negative [default: 1]
    #[arg(long, value_name = "T", value_parser = rate, help_heading = NOISY)]
    specificity: Option<f64>,
    /// The chance that an item is defective [default: d/n, else estimated from each sample]
    #[arg(long, value_name = "P", value_parser = rate, help_heading = NOISY)]
    prevalence: Option<f64>,
    /// That chance for some or all items: rows of a name or number, and a chance
    #[arg(long, value_name = "FILE", help_heading = NOISY)]
    pub priors: Option<PathBuf>,
}

impl Method {
    fn max_defectives(&self, matrix: &Matrix) -> Option<u64> {
        self.max_defectives
            .or(matrix.max_defectives())
            .filter(|&d| d < u64::MAX)
    }

    fn algorithm(&self) -> Algorithm {
        let rates = self.sensitivity.or(self.specificity).or(self.prevalence);
        self.algorithm
            .unwrap_or(match rates.is_some() || self.priors.is_some() {
                true => Algorithm::Posterior,
                false => Algorithm::default(),
            })
    }

    /// A decoder whose options are known to be sound, and those options by name for `--resume`.
    pub fn decoder<'a>(
        &self,
        matrix: &'a Matrix,
        terminal: &Terminal,
    ) -> Result<(Decoder<'a>, Settings), Failure> {
        let mut decoder = Decoder::new(matrix)
            .max_defectives(self.max_defectives(matrix))
            .errors(self.errors.unwrap_or(0))
            .algorithm(self.algorithm())
            .time_limit(self.time_limit)
            .kernel(terminal.options.kernel)
            .progress(&terminal.progress);
        let mut settings = vec![
            ("--algorithm", self.algorithm().to_string()),
            ("--time-limit", self.time_limit.as_secs_f64().to_string()),
        ];
        settings.extend(self.max_defectives(matrix).map(|d| ("-d", d.to_string())));
        settings.extend(self.errors.map(|errors| ("--errors", errors.to_string())));
        let rates: [(_, _, fn(_, _) -> _); 3] = [
            ("--sensitivity", self.sensitivity, Decoder::sensitivity),
            ("--specificity", self.specificity, Decoder::specificity),
            ("--prevalence", self.prevalence, Decoder::prevalence),
        ];
        for (name, rate, set) in rates {
            if let Some(rate) = rate {
                decoder = set(decoder, rate);
                settings.push((name, rate.to_string()));
            }
        }
        if let Some(path) = &self.priors {
            let priors = read_priors(path, matrix, terminal.options.one_based.into())?;
            settings.push(("--priors", checksum_of(&priors)));
            decoder = decoder.priors(priors);
        }
        Ok((decoder, settings))
    }
}

/// Stands for a setting that is too long to show.
pub fn checksum_of(value: impl std::fmt::Debug) -> String {
    format!(
        "checksum {:08x}",
        crc32fast::hash(format!("{value:?}").as_bytes())
    )
}
