//! Verdicts for people. The words claim no more than the status does.

use std::borrow::Cow;
use std::fmt::{self, Display, Formatter};

use poolsift::Status;
use poolsift::display::{Count, Printable, Seconds};

use super::advice::{advice, cause, timed_out};
use super::context::{Context, Decoded};

/// Lists other than the answer are cut to this many.
const MOST_SHOWN: usize = 50;
/// A verdict holds no more sets than this.
const MOST_SOLUTIONS: usize = 10;

pub struct Text<'a>(pub Context<'a>, pub Decoded<'a>);

impl Display for Text<'_> {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let Decoded { name, verdict, .. } = self.1;
        write!(
            out,
            "{}: {} ({})",
            Printable(name),
            verdict.status,
            self.meaning()
        )?;
        match self.0.has_probabilities() {
            true => self.chances(out),
            false => self.sets(out),
        }?;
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
        if let Some(cause) = cause(self.0, self.1) {
            line(out, "cause", cause)?;
        }
        if let Some(advice) = advice(self.0, self.1) {
            line(out, "note", advice)?;
        }
        self.score(out)?;
        self.footing(out)
    }
}

impl Text<'_> {
    fn meaning(&self) -> Cow<'static, str> {
        let Context { matrix, method, .. } = self.0;
        let fits = |sets: &str| {
            let size = method
                .max_defectives(matrix)
                .map(|d| format!(" of at most {}", counted(d, "item")));
            let wrong = method.errors.filter(|&errors| errors > 0);
            let wrong = wrong
                .map(|errors| format!(", with at most {}", counted(errors.into(), "wrong test")));
            format!(
                "{sets}{} fits{}",
                size.unwrap_or_default(),
                wrong.unwrap_or_default()
            )
            .into()
        };
        match self.1.verdict.status {
            Status::Unique => fits("exactly one set"),
            Status::TooMany => fits("no set"),
            Status::Smallest => "not proven: other sets fit too".into(),
            Status::Ambiguous => "several sets fit equally well".into(),
            Status::Inconsistent => {
                "some positive tests hold only items that negative tests rule out".into()
            }
            Status::Undecided if timed_out(self.0, self.1.verdict) => {
                "the time limit came first".into()
            }
            Status::Undecided if self.0.has_probabilities() => {
                "found no likely set among the items that are left".into()
            }
            Status::Undecided => "the negative tests rule out too few items".into(),
            _ if self.0.has_probabilities() => "chances, not a proof".into(),
            _ => format!("by {}, which proves nothing", method.algorithm()).into(),
        }
    }

    fn sets(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let verdict = self.1.verdict;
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
                if verdict.solutions.len() == MOST_SOLUTIONS {
                    line(out, "or", "perhaps others: no more than ten are listed")?;
                }
            }
        }
        for (label, list) in [
            ("in every fit", &verdict.certain),
            ("retest", &verdict.possible),
        ] {
            if !list.is_empty() {
                self.items(out, label, list, MOST_SHOWN)?;
            }
        }
        Ok(())
    }

    /// The likely items and those to retest, each from the likeliest down.
    fn chances(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let verdict = self.1.verdict;
        let Some(likely) = &verdict.defectives else {
            return Ok(());
        };
        let mut ranked = verdict.probabilities.clone();
        ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
        for (label, items, most) in [
            ("likely", likely, usize::MAX),
            ("retest", &verdict.retest, MOST_SHOWN),
        ] {
            let listed = ranked
                .iter()
                .filter(|(item, _)| items.binary_search(item).is_ok());
            let entries = listed
                .map(|&(item, chance)| format!("{}: {}", self.item(item), percentage(chance)));
            list(out, label, entries, items.len(), most)?;
        }
        if !verdict.untested.is_empty() {
            self.items(out, "untested", &verdict.untested, MOST_SHOWN)?;
        }
        Ok(())
    }

    fn score(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let Some(comparison) = self.1.comparison else {
            return Ok(());
        };
        line(
            out,
            "score",
            match (comparison.exact, &self.1.verdict.defectives) {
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
                self.items(out, label, items, MOST_SHOWN)?;
            }
        }
        Ok(())
    }

    /// What the verdict rests on, and what it took.
    fn footing(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let (Context { matrix, method, .. }, verdict) = (self.0, self.1.verdict);
        line(out, "tests read", self.1.counts)?;
        let (label, which) = match method.errors.unwrap_or(0) {
            _ if self.0.has_probabilities() => {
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
        let Context { matrix, method, .. } = self.0;
        let [sensitivity, specificity] = [method.sensitivity, method.specificity]
            .map(|rate| (rate.unwrap_or(1.0) * 100.0) as f32);
        let mut text = format!("sensitivity {sensitivity}%, specificity {specificity}%");
        if method.priors.is_some() {
            text += ", the priors";
        }
        if let Some(prevalence) = self.1.verdict.prevalence {
            let origin = match (method.prevalence, method.max_defectives(matrix)) {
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
        Named(self.0.number(item), self.0.matrix.item_name(item))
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
        let test = |&test: &usize| Named(self.0.number(test as u64), self.0.matrix.test_name(test));
        list(out, label, tests.iter().map(test), tests.len(), MOST_SHOWN)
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
        write!(out, " and {} more (--json lists them)", Count(count - most))?;
    }
    Ok(())
}
