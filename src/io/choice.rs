//! Choosing among several possible interpretations of a file. All readers use this module.

use std::fmt::Display;

use crate::base::error::{Error, Result};

/// A way to read something, with the strength of the evidence for it.
pub struct Candidate<S, T> {
    strength: S,
    /// A description of this interpretation, and the option that selects it.
    offer: [String; 2],
    reading: T,
}

pub fn candidate<S, T>(
    strength: S,
    what: impl Display,
    flag: impl Display,
    reading: T,
) -> Candidate<S, T> {
    let offer = [what.to_string(), flag.to_string()];
    Candidate {
        strength,
        offer,
        reading,
    }
}

/// Returns the interpretation with the strongest evidence, or `None` if there is no candidate.
/// Fails if candidates tie and are not all the `same` as the first. A weaker candidate is never a
/// fallback: if the strongest one leads to an error, that is reported as an error in the file.
pub fn choose<S: Ord + Copy, T>(
    candidates: impl IntoIterator<Item = Candidate<S, T>>,
    same: impl Fn(&T, &T) -> bool,
) -> Result<Option<T>> {
    let mut candidates: Vec<_> = candidates.into_iter().collect();
    let best = candidates.iter().map(|one| one.strength).max();
    candidates.retain(|one| Some(one.strength) == best);
    let mut rivals = candidates.iter().skip(1);
    if rivals.any(|rival| !same(&candidates[0].reading, &rival.reading)) {
        let offers = candidates.into_iter().map(|one| one.offer);
        return Err(undecided(offers, "nothing tells which"));
    }
    Ok(candidates.into_iter().next().map(|one| one.reading))
}

/// Returns the error for an ambiguous file. Each offer is a description and its option.
pub fn undecided<T: Display>(offers: impl IntoIterator<Item = [T; 2]>, why: &str) -> Error {
    let offers = offers.into_iter().take(12);
    let (readings, options): (Vec<_>, Vec<_>) = offers
        .map(|[what, option]| (what.to_string(), option.to_string()))
        .unzip();
    fault!("it reads as {}, and {why}", readings.join(" or as "); "add {}", options.join(" or "))
}

/// Formats an option and its value for a message, between backticks.
pub fn option(name: &str, value: impl AsRef<[u8]>) -> String {
    format!(
        "`{} = {}`",
        name.trim_matches('`'),
        String::from_utf8_lossy(value.as_ref())
    )
}
