//! The account of a reading: what was used, what was assumed, and what was ignored and why.

use std::fmt::Display;

use super::text::{decode::Guess, wording::listed};

/// Each entry as a note, if the user must see it unasked, and in full for `--explain`.
#[derive(Default)]
pub struct Account {
    entries: Vec<(Option<String>, String)>,
    /// Whether the file is runs of `0`, `1` and `?`, which leave nothing to interpret.
    pub is_bare: bool,
}

impl Account {
    /// Something that was assumed.
    pub fn note(&mut self, note: impl Display) {
        let entry = (Some(note.to_string()), note.to_string());
        if !self.entries.iter().rev().take(16).any(|old| *old == entry) {
            self.entries.push(entry);
        }
    }

    /// Something that the file leaves no doubt about.
    pub fn fact(&mut self, topic: &str, fact: impl Display) {
        self.entries.push((None, format!("{topic}: {fact}")));
    }

    /// Rows or columns that were not used, if there are any.
    pub fn ignore<T: AsRef<[u8]>>(&mut self, what: &str, all: impl IntoIterator<Item = T>) {
        self.list(&format!("ignored {what}"), all);
    }

    pub fn list<T: AsRef<[u8]>>(&mut self, what: &str, all: impl IntoIterator<Item = T>) {
        let all: Vec<_> = all.into_iter().collect();
        let show = |most| format!("{what}: {}", listed(&all, most));
        let entry = all.first().map(|_| (Some(show(8)), show(2000)));
        self.entries.extend(entry);
    }

    /// Lines that were passed over, by number, if there are any.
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

    /// Notes the code page, if one was guessed. `option` is how the user names another.
    pub fn note_guess(&mut self, guess: &Guess, option: &str) {
        let note = |name| format!("the text is taken as {name}; {option} names another code page");
        guess.get().inspect(|it| self.note(note(it.name())));
    }

    pub fn append(&mut self, other: Self) {
        self.entries.extend(other.entries);
    }

    /// The lines for the user.
    pub fn into_notes(self, file: &str, explain: bool) -> Vec<String> {
        let chosen = |(note, full)| if explain { Some(full) } else { note };
        let notes = self.entries.into_iter().filter_map(chosen);
        notes.map(|note| format!("{file}: {note}")).collect()
    }
}
