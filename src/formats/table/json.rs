//! JSON: lists of items or tests, or rows of zeros and ones.

use std::fmt;

use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};

use super::labels::{Labels, NAMED};
use super::lists::row_axis;
use crate::error::{Error, Result};
use crate::formats::draft::{Axis, Body, Clue, Draft};
use crate::formats::limits;
use crate::formats::options::MatrixOptions;
use crate::formats::text::names::{Role, name};

/// A list of lists, or an object with a list for each name.
pub fn read(text: &[u8], options: &MatrixOptions) -> Result<Draft> {
    let mut json = Json {
        labels: Labels::new(options.numbering),
        entries: Vec::new(),
        names: Vec::new(),
        rows: 0,
        failure: None,
    };
    let mut parser = serde_json::Deserializer::from_slice(text);
    if let Err(error) = Level::Lists
        .of(&mut json)
        .deserialize(&mut parser)
        .and_then(|()| parser.end())
    {
        return Err(json.failure.unwrap_or_else(|| match error.is_eof() {
            true => Error::format(format!("the JSON is cut short: {error}"))
                .mend("copy or export it again"),
            false => Error::format(format!("bad JSON: {error}"))
                .mend("give a list of tests, each a list of items, as in [[0, 1], [1, 2]]"),
        }));
    }
    let Json {
        labels,
        mut entries,
        names,
        rows,
        ..
    } = json;
    let row_axis = row_axis(rows, names)?;
    let width = (entries.len() as u64).checked_div(rows).unwrap_or(0);
    let is_even = width * rows == entries.len() as u64
        && entries
            .iter()
            .zip(0..)
            .all(|(entry, at)| entry[0] == at / width);
    let first_row = &entries[..(width as usize).min(entries.len())];
    let repeats_a_bit = [0, 1]
        .iter()
        .any(|&bit| first_row.iter().filter(|entry| entry[1] == bit).count() > 1);
    let only_bits = entries.iter().all(|entry| entry[1] <= 1);
    if options.layout.map_or(
        repeats_a_bit || only_bits && is_even && width > 1,
        |layout| layout.is_dense(),
    ) {
        if !is_even {
            return Err(Error::format(
                "expected rows of zeros and ones of one length, found rows that differ",
            )
            .mend("for lists of items, add --layout test-lists"));
        }
        if let Some(at) = entries.iter().position(|entry| entry[1] > 1) {
            let (row, column) = (at as u64 / width + 1, at as u64 % width + 1);
            let found = if entries[at][1] < NAMED {
                entries[at][1].to_string()
            } else {
                "text".into()
            };
            return Err(Error::format(format!("expected 0 or 1, found {found}"))
                .at(format!("row {row}, column {column}")));
        }
        let mut columns = (0..width).cycle();
        entries
            .retain_mut(|entry| std::mem::replace(&mut entry[1], columns.next().unwrap_or(0)) == 1);
        let doubt = "the lists are taken as rows of zeros and ones; --layout test-lists takes them as items";
        let notes =
            Vec::from_iter((options.layout.is_none() && !repeats_a_bit).then(|| doubt.into()));
        return Ok(Draft {
            notes,
            ..Draft::with_axes(Body::Entries(entries), row_axis, Axis::unnamed(width))
        });
    }
    let mut notes = Vec::new();
    let columns = labels.finish(&mut entries, 1, "the lists' members", &mut notes)?;
    let clue = if row_axis.names.is_some() {
        Clue::None
    } else {
        Clue::Hint(Role::Test, "the custom for JSON")
    };
    Ok(Draft {
        lists: true,
        clue,
        notes,
        ..Draft::with_axes(Body::Entries(entries), row_axis, columns)
    })
}

struct Json {
    labels: Labels,
    entries: Vec<[u64; 2]>,
    names: Vec<String>,
    rows: u64,
    /// Our own error, which cannot pass through the parser whole.
    failure: Option<Error>,
}

/// There are only three levels, so no file can make the parser recurse.
#[derive(Clone, Copy, PartialEq)]
enum Level {
    Lists,
    List,
    Member,
}

struct Reading<'a>(Level, &'a mut Json);

impl Level {
    fn of(self, json: &mut Json) -> Reading<'_> {
        Reading(self, json)
    }
}

impl Json {
    fn pass<T, E: de::Error>(&mut self, result: Result<T>) -> Result<T, E> {
        result.map_err(|error| {
            self.failure = Some(error);
            E::custom("")
        })
    }
}

impl Reading<'_> {
    fn member<E: de::Error>(self, text: &str, kind: de::Unexpected<'_>) -> Result<(), E> {
        if self.0 != Level::Member {
            return Err(E::invalid_type(kind, &self));
        }
        let json = self.1;
        let list = json.rows;
        let code = json
            .labels
            .code(text.as_bytes(), || format!("list {}", list + 1));
        let added = code.and_then(|code| limits::push(&mut json.entries, [list, code]));
        json.pass(added)
    }
}

impl<'de> DeserializeSeed<'de> for Reading<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, parser: D) -> Result<(), D::Error> {
        parser.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Reading<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.0 {
            Level::Lists => "a list of lists",
            Level::List => "a list",
            Level::Member => "a number or a name (nesting is limited to two levels)",
        })
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<(), A::Error> {
        let inner = match self.0 {
            Level::Lists => Level::List,
            Level::List => Level::Member,
            Level::Member => return Err(de::Error::invalid_type(de::Unexpected::Seq, &self)),
        };
        while list.next_element_seed(inner.of(self.1))?.is_some() {}
        self.1.rows += u64::from(self.0 == Level::List);
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        if self.0 != Level::Lists {
            return Err(de::Error::invalid_type(de::Unexpected::Map, &self));
        }
        while let Some(key) = map.next_key::<String>()? {
            let added = name(key.as_bytes()).and_then(|name| limits::push(&mut self.1.names, name));
            self.1.pass(added)?;
            map.next_value_seed(Level::List.of(self.1))?;
        }
        Ok(())
    }

    fn visit_bool<E: de::Error>(self, value: bool) -> Result<(), E> {
        self.member(if value { "1" } else { "0" }, de::Unexpected::Bool(value))
    }

    fn visit_u64<E: de::Error>(self, value: u64) -> Result<(), E> {
        self.member(&value.to_string(), de::Unexpected::Unsigned(value))
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<(), E> {
        self.member(&value.to_string(), de::Unexpected::Signed(value))
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> Result<(), E> {
        self.member(&format!("{value:?}"), de::Unexpected::Float(value))
    }

    fn visit_str<E: de::Error>(self, value: &str) -> Result<(), E> {
        self.member(value, de::Unexpected::Other("text"))
    }
}
