//! A log of how a file was read: what was used, what was assumed, and what was ignored and why.

use std::fmt::Display;

use super::text::{decode::Guess, wording::listed};

/// Each entry has a short note, if it must always be shown, and a full text for `--explain`.
#[derive(Default)]
pub struct Account {
    entries: Vec<(Option<String>, String)>,
    /// Whether the file has only strings of `0`, `1` and `?`, which need no interpretation.
    pub is_bare: bool,
}

impl Account {
    /// Records an assumption, which is always shown to the user.
    pub fn note(&mut self, note: impl Display) {
        let entry = (Some(note.to_string()), note.to_string());
        if !self.entries.iter().rev().take(16).any(|old| *old == entry) {
            self.entries.push(entry);
        }
    }

    /// Records a fact that is certain, which only `--explain` shows.
    pub fn fact(&mut self, topic: &str, fact: impl Display) {
        self.entries.push((None, format!("{topic}: {fact}")));
    }

    /// Records the rows or columns that were not used, if there are any.
    pub fn ignore<T: AsRef<[u8]>>(&mut self, what: &str, all: impl IntoIterator<Item = T>) {
        self.list(&format!("ignored {what}"), all);
    }

    pub fn list<T: AsRef<[u8]>>(&mut self, what: &str, all: impl IntoIterator<Item = T>) {
        let all: Vec<_> = all.into_iter().collect();
        let show = |most| format!("{what}: {}", listed(&all, most));
        let entry = all.first().map(|_| (Some(show(8)), show(2000)));
        self.entries.extend(entry);
    }

    /// Records the numbers of the skipped lines, if there are any.
    pub fn skip(&mut self, unit: &str, numbers: impl IntoIterator<Item = u64>, why: &str) {
        let numbers: Vec<_> = numbers.into_iter().collect();
        let runs = numbers.chunk_by(|a, b| a + 1 == *b).map(|run| match run {
            [first, .., last] => format!("{first} to {last}"),
            _ => run[0].to_string(),
        });
        let (runs, plural) = (Vec::from_iter(runs), &"s"[..usize::from(numbers.len() > 1)]);
        let show = |most: usize| {
            let more = if runs.len() > most { " and more" } else { "" };
            let runs = runs[..most.min(runs.len())].join(", ");
            format!("skipped {unit}{plural} {runs}{more}, {why}")
        };
        self.entries
            .extend(runs.first().map(|_| (Some(show(4)), show(2000))));
    }

    /// Records the code page, if it was guessed. `option` is the option that overrides the guess.
    pub fn note_guess(&mut self, guess: &Guess, option: &str) {
        let note = |name| format!("the text is taken as {name}; {option} names another code page");
        guess.get().inspect(|it| self.note(note(it.name())));
    }

    pub fn append(&mut self, other: Self) {
        self.entries.extend(other.entries);
    }

    /// Returns the lines to show to the user.
    pub fn into_notes(self, file: &str, explain: bool) -> Vec<String> {
        let chosen = |(note, full)| if explain { Some(full) } else { note };
        let notes = self.entries.into_iter().filter_map(chosen);
        notes.map(|note| format!("{file}: {note}")).collect()
    }
}
