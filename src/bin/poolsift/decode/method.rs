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
    /// The maximum number of defectives; inf for no bound [default: the matrix's, else no bound]
    #[arg(short = 'd', value_name = "D", value_parser = bound)]
    max_defectives: Option<u64>,
    /// exact, which proves its answer; or posterior, enumerate, comp, dd or scomp, which estimate
    /// it [default: exact]
    #[arg(long, value_name = "NAME")]
    algorithm: Option<Algorithm>,
    /// Allow up to this many wrong tests in a sample
    #[arg(long, value_name = "E", value_parser = count::<u32>)]
    pub errors: Option<u32>,
    /// The time limit for the search of one sample; inf for no limit
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = seconds)]
    time_limit: Duration,
    /// The probability that a test containing a defective reads positive, such as 0.95 or 95%
    /// [default: 1]
    #[arg(long, value_name = "S", value_parser = rate, help_heading = NOISY)]
    sensitivity: Option<f64>,
    /// The probability that a test containing none reads negative [default: 1]
    #[arg(long, value_name = "T", value_parser = rate, help_heading = NOISY)]
    specificity: Option<f64>,
    /// The probability that an item is defective [default: d/n, else estimated from each sample]
    #[arg(long, value_name = "P", value_parser = rate, help_heading = NOISY)]
    prevalence: Option<f64>,
    /// The prior probabilities of some or all items: each row has a name or number, and a
    /// probability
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

    /// Returns the decoder, and its options by name for `--resume`.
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

/// A checksum to show in place of a setting that is too long.
pub fn checksum_of(value: impl std::fmt::Debug) -> String {
    format!(
        "checksum {:08x}",
        crc32fast::hash(format!("{value:?}").as_bytes())
    )
}
