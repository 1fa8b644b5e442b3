//! Telling the user about a batch in few lines. Notes and errors of one kind are shown a few times,
//! and then only counted.

use std::collections::HashMap;

use crate::base::spelling::Spelling;
use crate::base::units::Count;

/// How many remarks of one kind are shown in full, and how many further places their summary names.
const SHOWN_OF_A_KIND: usize = 3;
/// How many notes, and how many errors, are shown in full.
const MAX_SHOWN: [usize; 2] = [7, 4];
/// How many kinds of notes, and how many of errors, get a summary of their own.
const MAX_SUMMARIES: usize = 2;
/// Kinds beyond this many are counted together.
const MAX_KINDS: usize = 1000;

/// What a [`Batch`](crate::Batch) reports while it runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Event<'a> {
    /// Something that was assumed or learned, which the user should see.
    Note(&'a str),
    /// Why a sample could not be read. The batch goes on.
    Error(&'a str),
    /// This many samples have had their records written.
    Done(u64),
}

/// A note or an error about one file or sample.
pub(super) struct Remark {
    pub is_error: bool,
    /// The file or the sample.
    pub place: String,
    /// The message without the place.
    pub gist: String,
    pub text: String,
}

/// The remarks of one kind.
struct Kind {
    is_error: bool,
    shown: usize,
    hidden: u64,
    /// The message of the first hidden remark, and the places of the first few.
    gist: String,
    places: Vec<String>,
}

pub(super) struct Notes<F> {
    report: F,
    spelling: Spelling,
    shows_all: bool,
    /// How many notes and how many errors have been shown.
    shown: [usize; 2],
    kinds: Vec<Kind>,
    index: HashMap<(bool, String), usize>,
}

impl<F: FnMut(Event<'_>)> Notes<F> {
    pub fn new(report: F, spelling: Spelling, shows_all: bool) -> Self {
        Self {
            report,
            spelling,
            shows_all,
            shown: [0; 2],
            kinds: Vec::new(),
            index: HashMap::new(),
        }
    }

    /// Shows a note about the whole batch.
    pub fn note(&mut self, text: &str) {
        self.show(false, text);
    }

    pub fn done(&mut self, samples: u64) {
        (self.report)(Event::Done(samples));
    }

    fn show(&mut self, is_error: bool, text: &str) {
        let text = self.spelling.apply(text);
        self.shown[usize::from(is_error)] += 1;
        (self.report)(if is_error {
            Event::Error(&text)
        } else {
            Event::Note(&text)
        });
    }

    /// Shows or counts a remark. `flush` is called first if it is shown.
    pub fn add<E>(
        &mut self,
        remark: Remark,
        flush: impl FnOnce() -> Result<(), E>,
    ) -> Result<(), E> {
        let Remark {
            is_error,
            place,
            gist,
            text,
        } = remark;
        // Remarks are of one kind if they differ only in their numbers and in quoted text.
        let mut key = (
            is_error,
            gist.split('"')
                .step_by(2)
                .flat_map(str::chars)
                .filter(|c| c.is_alphabetic())
                .collect(),
        );
        if self.kinds.len() >= MAX_KINDS && !self.index.contains_key(&key) {
            key.1 = String::new();
        }
        let at = *self.index.entry(key).or_insert(self.kinds.len());
        if at == self.kinds.len() {
            self.kinds.push(Kind {
                is_error,
                shown: 0,
                hidden: 0,
                gist: String::new(),
                places: Vec::new(),
            });
        }
        let (kind, class) = (&mut self.kinds[at], usize::from(is_error));
        // The last few lines are saved for kinds that have not been shown yet.
        let room = MAX_SHOWN[class].saturating_sub(self.shown[class]);
        if self.shows_all || kind.shown < SHOWN_OF_A_KIND && room > usize::from(kind.shown > 0) {
            kind.shown += 1;
            flush()?;
            self.show(is_error, &text);
        } else {
            if kind.hidden == 0 {
                kind.gist = gist;
            }
            kind.hidden += 1;
            kind.places
                .extend(Some(place).filter(|_| kind.hidden <= SHOWN_OF_A_KIND as u64));
        }
        Ok(())
    }

    /// Prints a summary of the remarks that were not shown.
    pub fn finish(mut self) {
        let mut kinds = std::mem::take(&mut self.kinds);
        kinds.sort_by_key(|kind| std::cmp::Reverse(kind.hidden));
        for (is_error, noun) in [(false, "notes"), (true, "errors")] {
            let mut hidden = kinds
                .iter()
                .filter(|it| it.is_error == is_error && it.hidden > 0);
            for kind in hidden.by_ref().take(MAX_SUMMARIES) {
                let dots = if kind.hidden > kind.places.len() as u64 {
                    ", ..."
                } else {
                    ""
                };
                let (count, places) = (Count(kind.hidden), kind.places.join(", "));
                self.show(
                    is_error,
                    &format!("{count} more like this, in {places}{dots}: {}", kind.gist),
                );
            }
            if let others @ 1.. = hidden.map(|it| it.hidden).sum::<u64>() {
                self.show(
                    is_error,
                    &format!("{} other {noun}; `explain` shows them all", Count(others)),
                );
            }
        }
    }
}
