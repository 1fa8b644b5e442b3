//! The labels and the kept cells of a block's samples, without an allocation for each.

use std::borrow::Cow;

/// Many short texts in one buffer.
#[derive(Default)]
pub struct Texts {
    text: String,
    ends: Vec<usize>,
}

impl Texts {
    #[inline]
    pub fn push(&mut self, text: &str) {
        self.text.push_str(text);
        self.ends.push(self.text.len());
    }

    #[inline]
    pub fn get(&self, index: usize) -> &str {
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.text[start..self.ends[index]]
    }

    /// Appends empty texts until there are `count`.
    pub fn fill_to(&mut self, count: usize) {
        self.ends.resize(count, self.text.len());
    }
}

/// What tells a sample from the others in its file.
#[derive(Clone, Copy, Debug)]
pub enum Label<'a> {
    /// The number of its line.
    Line(u64),
    /// It is empty for a file's only sample.
    Text(&'a str),
}

impl<'a> Label<'a> {
    pub fn is_empty(self) -> bool {
        matches!(self, Self::Text(""))
    }

    pub fn text(self) -> Cow<'a, str> {
        match self {
            Self::Line(number) => number.to_string().into(),
            Self::Text(text) => text.into(),
        }
    }
}

#[derive(Default)]
pub struct Labels {
    /// For each label, twice its line number, or twice its place in `texts` plus one.
    codes: Vec<u64>,
    texts: Texts,
}

impl Labels {
    pub fn len(&self) -> usize {
        self.codes.len()
    }

    #[inline(always)]
    pub fn push(&mut self, label: Label<'_>) {
        self.codes.push(match label {
            Label::Line(number) => 2 * number,
            Label::Text(text) => {
                self.texts.push(text);
                2 * self.texts.ends.len() as u64 - 1
            }
        });
    }

    #[inline(always)]
    pub fn get(&self, row: usize) -> Label<'_> {
        match (self.codes[row] / 2, self.codes[row] % 2) {
            (number, 0) => Label::Line(number),
            (place, _) => Label::Text(self.texts.get(place as usize)),
        }
    }
}
