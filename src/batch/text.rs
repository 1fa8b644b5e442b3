//! Verdicts as text for people to read. The wording never claims more certainty than the status
//! does.

use std::borrow::Cow;
use std::fmt::{self, Display, Formatter};

use super::record::Record;
use crate::base::error::Printable;
use crate::base::units::{Count, Seconds};
use crate::engine::decoder::Decoder;
use crate::model::outcomes::Counts;
use crate::model::verdict::{Status, Verdict};

/// Lists other than the answer are cut to this many.
const MAX_SHOWN: usize = 50;
/// The maximum number of sets in a verdict.
const MAX_SOLUTIONS: usize = 10;

/// The record of a decoded sample, as several lines.
pub(super) struct Text<'a> {
    pub decoder: &'a Decoder<'a>,
    pub record: &'a Record<'a>,
    pub verdict: &'a Verdict,
    pub counts: Counts,
    pub is_from_counts: bool,
}

impl Display for Text<'_> {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let Self {
            record, verdict, ..
        } = *self;
        write!(
            out,
            "{}: {} ({})",
            Printable(record.sample),
            verdict.status,
            self.meaning()
        )?;
        for (column, cell) in record.kept.iter().flat_map(|it| it.cells()) {
            line(out, &format!("{} ", Printable(column)), Printable(cell))?;
        }
        match self.has_probabilities() && verdict.defectives.is_some() {
            true => self.probabilities(out),
            false => self.sets(out),
        }?;
        if !verdict.contradicted.is_empty() {
            self.items(out, "contradicted", &verdict.contradicted, MAX_SHOWN)?;
        }
        if !verdict.wrong_tests.is_empty() {
            let is_proven = verdict.status == Status::Unique;
            self.tests(
                out,
                if is_proven {
                    "wrong tests"
                } else {
                    "implied wrong"
                },
                &verdict.wrong_tests,
            )?;
        }
        if verdict.status == Status::Inconsistent {
            self.tests(out, "unexplained", &verdict.unexplained_tests)?;
        }
        for (label, text) in record
            .diagnosis
            .iter()
            .flat_map(|it| [("cause", &it.cause), ("note", &it.advice)])
        {
            text.iter().try_for_each(|text| line(out, label, text))?;
        }
        self.score(out)?;
        self.details(out)
    }
}

impl Text<'_> {
    fn has_probabilities(&self) -> bool {
        self.verdict.converged.is_some()
    }

    fn meaning(&self) -> Cow<'static, str> {
        let settings = &self.decoder.settings;
        let fits = |sets: &str| {
            let size = settings
                .max_defectives
                .map(|d| format!(" of at most {}", counted(d, "item")));
            let wrong = (settings.errors > 0).then(|| {
                format!(
                    ", with at most {}",
                    counted(settings.errors.into(), "wrong test")
                )
            });
            format!(
                "{sets}{} fits{}",
                size.unwrap_or_default(),
                wrong.unwrap_or_default()
            )
            .into()
        };
        match self.verdict.status {
            Status::Unique => fits("exactly one set"),
            Status::TooMany => fits("no set"),
            Status::Smallest => "not proven: other sets fit too".into(),
            Status::Ambiguous => "several sets fit equally well".into(),
            Status::Inconsistent => {
                "some positive tests hold only items that negative tests rule out".into()
            }
            Status::Undecided if self.decoder.timed_out(self.verdict) => {
                "the time limit came first".into()
            }
            Status::Undecided if self.has_probabilities() => {
                "found no likely set among the items that are left".into()
            }
            Status::Undecided => "the negative tests rule out too few items".into(),
            _ if self.has_probabilities() => "probabilities, not a proof".into(),
            _ => format!("by {}, which proves nothing", settings.algorithm).into(),
        }
    }

    fn sets(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let verdict = self.verdict;
        match (&verdict.defectives, verdict.status) {
            (Some(answer), Status::Unique) => {
                return self.items(out, "defectives", answer, usize::MAX);
            }
            (Some(answer), Status::Smallest) => {
                self.items(out, "smallest set", answer, usize::MAX)?
            }
            (Some(answer), _) => return self.items(out, "estimate", answer, usize::MAX),
            (None, _) => {
                for (index, set) in verdict.solutions.iter().enumerate() {
                    self.items(out, if index == 0 { "fits" } else { "or" }, set, usize::MAX)?;
                }
                if verdict.solutions.len() == MAX_SOLUTIONS {
                    line(out, "or", "perhaps others: no more than ten are listed")?;
                }
            }
        }
        for (label, list) in [
            ("in every fit", &verdict.certain),
            ("retest", &verdict.retest),
        ] {
            if !list.is_empty() {
                self.items(out, label, list, MAX_SHOWN)?;
            }
        }
        Ok(())
    }

    /// The likely items and those to retest, each from the likeliest down.
    fn probabilities(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let verdict = self.verdict;
        let Some(likely) = &verdict.defectives else {
            return Ok(());
        };
        let mut ranked = verdict.probabilities.clone();
        ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
        for (label, items, most) in [
            ("likely", likely, usize::MAX),
            ("retest", &verdict.retest, MAX_SHOWN),
        ] {
            let listed = ranked
                .iter()
                .filter(|(item, _)| items.binary_search(item).is_ok());
            let entries = listed
                .map(|&(item, chance)| format!("{}: {}", self.item(item), percentage(chance)));
            list(out, label, entries, items.len(), most)?;
        }
        if let Some(likeliest) = &verdict.likeliest {
            let abundant = verdict
                .abundance
                .iter()
                .filter(|it| likeliest.contains(&it.0));
            let entries =
                abundant.map(|&(item, reads)| format!("{}: {reads:.0} reads", self.item(item)));
            list(out, "likeliest set", entries, likeliest.len(), usize::MAX)?;
        }
        if !verdict.untested.is_empty() {
            self.items(out, "untested", &verdict.untested, MAX_SHOWN)?;
        }
        Ok(())
    }

    fn score(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let Some(comparison) = self.record.comparison else {
            return Ok(());
        };
        line(
            out,
            "score",
            match (comparison.exact, &self.verdict.defectives) {
                (true, _) => "exact",
                (false, Some(_)) => "wrong",
                (false, None) => "no answer",
            },
        )?;
        for (label, items) in [
            ("false pos.", &comparison.false_positives),
            ("false neg.", &comparison.false_negatives),
        ] {
            if !items.is_empty() {
                self.items(out, label, items, MAX_SHOWN)?;
            }
        }
        Ok(())
    }

    /// Writes the tests that were read, the assumptions, the number of survivors and the times.
    fn details(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let (matrix, verdict) = (self.decoder.matrix, self.verdict);
        line(out, "tests read", self.counts)?;
        let (label, which) = match self.decoder.settings.errors {
            _ if self.is_from_counts => return Ok(()),
            _ if self.has_probabilities() => {
                line(out, "assuming", self.assumptions())?;
                ("weighed", String::new())
            }
            0 => ("survivors", " in no negative test".into()),
            errors => (
                "survivors",
                format!(" in at most {}", counted(errors.into(), "negative test")),
            ),
        };
        let [eliminate, search] =
            [verdict.eliminate_time, verdict.search_time].map(|time| Seconds(time.as_secs_f64()));
        let (survivors, items) = (Count(verdict.survivors), Count(matrix.item_count()));
        match verdict.walk_given_up {
            true => line(
                out,
                label,
                format_args!(
                    "unknown: the walk gave up after {eliminate}, having found {survivors}"
                ),
            ),
            false => line(
                out,
                label,
                format_args!(
                    "{survivors} of {items} items{which} (eliminate {eliminate}, search {search})"
                ),
            ),
        }
    }

    fn assumptions(&self) -> String {
        let (rates, model) = (self.decoder.rates(), self.decoder.model.as_ref());
        let [sensitivity, specificity] =
            [rates.sensitivity, rates.specificity].map(|rate| (rate * 100.0) as f32);
        let mut text = format!("sensitivity {sensitivity}%, specificity {specificity}%");
        if model.is_some_and(|it| !it.priors.is_empty()) {
            text += ", the priors";
        }
        if let Some(prevalence) = self.verdict.prevalence {
            let origin = match (
                model.and_then(|it| it.prevalence),
                self.decoder.settings.max_defectives,
            ) {
                (Some(_), _) => "",
                (None, Some(_)) => " (from d)",
                (None, None) => " (estimated)",
            };
            let percent: f64 = format!("{:.2e}", prevalence * 100.0)
                .parse()
                .unwrap_or_default();
            text += &match percent {
                0.0 | 1e-4.. => format!(", prevalence {percent}%{origin}"),
                _ => format!(", prevalence {prevalence:.2e}{origin}"),
            };
        }
        text
    }

    fn item(&self, item: u64) -> Named<'_> {
        Named(
            self.record.number(item),
            self.decoder.matrix.item_name(item),
        )
    }

    fn items(
        &self,
        out: &mut Formatter<'_>,
        label: &str,
        items: &[u64],
        most: usize,
    ) -> fmt::Result {
        list(
            out,
            label,
            items.iter().map(|&item| self.item(item)),
            items.len(),
            most,
        )
    }

    fn tests(&self, out: &mut Formatter<'_>, label: &str, tests: &[usize]) -> fmt::Result {
        let test = |&test: &usize| {
            Named(
                self.record.number(test as u64),
                self.decoder.matrix.test_name(test),
            )
        };
        list(out, label, tests.iter().map(test), tests.len(), MAX_SHOWN)
    }
}

/// The number of an item or a test, and its name if it has one.
struct Named<'a>(u128, Option<Cow<'a, str>>);

impl Display for Named<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match &self.1 {
            Some(name) => write!(f, "{} ({})", self.0, Printable(name)),
            None => self.0.fmt(f),
        }
    }
}

fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// An estimate is never rounded up to a certainty.
fn percentage(chance: f64) -> String {
    match chance {
        0.999.. => ">99.9%".into(),
        _ => format!("{:.1}%", chance * 100.0),
    }
}

fn line(out: &mut Formatter<'_>, label: &str, text: impl Display) -> fmt::Result {
    write!(out, "\n  {label:<14}{text}")
}

/// A labelled line with the first `most` of `count` entries.
fn list(
    out: &mut Formatter<'_>,
    label: &str,
    entries: impl Iterator<Item: Display>,
    count: usize,
    most: usize,
) -> fmt::Result {
    line(out, label, if count == 0 { "none" } else { "" })?;
    for (index, entry) in entries.take(most).enumerate() {
        write!(out, "{}{entry}", if index > 0 { ", " } else { "" })?;
    }
    if count > most {
        write!(
            out,
            " and {} more (JSON and CSV list them all)",
            Count(count - most)
        )?;
    }
    Ok(())
}
