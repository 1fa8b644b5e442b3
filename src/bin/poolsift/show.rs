//! `poolsift show`.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt::Write;
use std::path::PathBuf;

use poolsift::Matrix;
use poolsift::display::{Count, Json, Printable};
use serde::ser::{Serialize, SerializeMap, Serializer};

use crate::input::MatrixArgs;
use crate::terminal::{Exit, Failure, Terminal, announcing_a_long_scan};

/// List the tests of an item, or the items of a test
#[derive(clap::Args)]
#[command(
    group = clap::ArgGroup::new("subject").required(true),
    after_help = "Examples:\n  poolsift show matrix.gtm --item 17\n  poolsift show matrix.gtm --test 3 --json"
)]
pub struct Args {
    /// A .gtm file, or any format that convert reads
    matrix: PathBuf,
    /// The item: its name or number
    #[arg(long, value_name = "I", group = "subject")]
    item: Option<String>,
    /// The test: its name or number
    #[arg(long, value_name = "T", group = "subject")]
    test: Option<String>,
    #[command(flatten)]
    reading: MatrixArgs,
}

/// The items or the tests, as the user numbers them.
struct Side<'a> {
    word: &'static str,
    first: u128,
    name: &'a dyn Fn(u64) -> Option<Cow<'a, str>>,
}

impl Side<'_> {
    fn shown(&self, number: u64) -> u128 {
        u128::from(number) + self.first
    }

    fn label(&self, number: u64) -> String {
        match (self.name)(number) {
            Some(name) => format!("{} ({})", self.shown(number), Printable(&name)),
            None => self.shown(number).to_string(),
        }
    }
}

/// An item with its tests, or a test with its items.
struct Listing<'a> {
    side: Side<'a>,
    subject: u64,
    other: Side<'a>,
    members: Vec<u64>,
}

impl Serialize for Listing<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (side, other) = (&self.side, &self.other);
        let numbers: Vec<u128> = self.members.iter().map(|&at| other.shown(at)).collect();
        let named = |&at: &u64| Some((other.shown(at), (other.name)(at)?));
        let names: BTreeMap<_, _> = self.members.iter().filter_map(named).collect();
        let mut fields = serializer.serialize_map(None)?;
        fields.serialize_entry(side.word, &side.shown(self.subject))?;
        fields.serialize_entry("name", &(side.name)(self.subject))?;
        fields.serialize_entry(&format!("{}s", other.word), &numbers)?;
        fields.serialize_entry("names", &names)?;
        fields.end()
    }
}

impl Listing<'_> {
    fn text(&self, verb: &str) -> String {
        let (subject, count) = (self.side.label(self.subject), self.members.len());
        let (word, other) = (self.side.word, self.other.word);
        let plural = if count == 1 { "" } else { "s" };
        let mut text = format!("{word} {subject} {verb} {} {other}{plural}", Count(count));
        for (at, &member) in self.members.iter().enumerate() {
            let mark = if at == 0 { ':' } else { ',' };
            let _ = write!(text, "{mark} {}", self.other.label(member));
        }
        text
    }
}

pub fn run(args: Args, terminal: &Terminal) -> Result<Exit, Failure> {
    let matrix: &Matrix = &args.reading.open(&args.matrix, terminal)?;
    let base = u64::from(terminal.options.one_based);
    let first = base.into();
    let items = Side {
        word: "item",
        first,
        name: &|item| matrix.item_name(item),
    };
    let tests = Side {
        word: "test",
        first,
        name: &|test| matrix.test_name(test as usize),
    };
    let (side, other, verb, lookup) = match args.item {
        Some(_) => (items, tests, "is in", matrix.item_lookup(base)),
        None => (tests, items, "holds", matrix.test_lookup(base)),
    };
    let word = args.item.as_deref().or(args.test.as_deref());
    let subject = (lookup.find(word.unwrap_or_default()))
        .map_err(|error| error.at(format!("--{}", side.word)))?;
    let members = match args.item {
        Some(_) => (matrix
            .tests_of(subject)?
            .into_iter()
            .map(|test| test as u64))
        .collect(),
        None => announcing_a_long_scan(matrix.items(), "", terminal, || {
            terminal.with_bar("reading", || {
                matrix.items_in(subject as usize, &terminal.progress)
            })
        })?,
    };
    let listing = Listing {
        side,
        subject,
        other,
        members,
    };
    let line = match terminal.options.json {
        true => Json(&listing).to_string(),
        false => listing.text(verb),
    };
    matrix.check_intact()?;
    terminal.print(line).map(|()| Exit::Success)
}
