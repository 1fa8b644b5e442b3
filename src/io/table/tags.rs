//! Columns of records that change what a line means: the plate that a well is on, or whether the
//! item is in the test at all.

use std::collections::HashMap;

use super::head::column;
use super::labels::{Codes, Labels, NONE};
use super::record_header::{Header, ROLES};
use crate::io::prelude::*;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    /// A plate or a round. The same labels may be used again in each.
    Place,
    /// A 0 excludes the line.
    Member,
    /// A 1 excludes the line.
    Omit,
    /// Zeros and ones under an unknown heading.
    Flag,
}

struct Tag {
    column: usize,
    kind: Kind,
    labels: Labels,
    /// One for each entry: the index of its label, or 0 or 1.
    values: Vec<u32>,
}

pub struct Tags(Vec<Tag>);

fn is_in(cell: &[u8]) -> Option<bool> {
    match Value::of(cell) {
        Value::Number(amount) | Value::Grouped(amount, _) if amount >= 0.0 => Some(amount > 0.0),
        Value::Word(is_in) | Value::Letter(is_in) => Some(is_in),
        _ => is_one_of(cell, &["", "x"]).then_some(!cell.is_empty()),
    }
}

impl Tags {
    pub fn new(header: &Header, rows: &[Row]) -> Self {
        let tag = |at: usize| {
            let (heading, cells) = (header.headings[at], || column(rows, at));
            let is_filled = cells().all(|it| !it.is_empty() && is_in(it).is_some());
            let is_value = header.row.cell(at).eq_ignore_ascii_case(b"value");
            let is_used = cells().any(|it| !it.is_empty());
            let has_zero = cells().any(|it| is_in(it) == Some(false));
            let is_flag =
                cells().all(|it| bit(it).is_some() || is_one_of(it, &["", "x", "y", "n"]));
            let kind = match heading.topic {
                _ if header.sides.concat().contains(&at) => return None,
                _ if header.joined.contains(&Some(at)) => Kind::Place,
                Topic::Plate | Topic::Round if !heading.is_numbered && is_used => Kind::Place,
                Topic::Unknown | Topic::Well
                    if heading.owner.is_some() && !cells().any(<[u8]>::is_empty) =>
                {
                    Kind::Place
                }
                Topic::Omit => Kind::Omit,
                Topic::Volume if is_filled => Kind::Member,
                topic if topic == Topic::Include || is_value => Kind::Member,
                Topic::Call | Topic::Status | Topic::Replicate => return None,
                Topic::Row | Topic::Column => return None,
                _ => (is_used && has_zero && is_flag).then_some(Kind::Flag)?,
            };
            let (labels, values) = (Labels::new(Some(Numbering::Names), false), Vec::new());
            Some(Tag {
                column: at,
                kind,
                labels,
                values,
            })
        };
        Self((0..header.row.width()).filter_map(tag).collect())
    }

    /// Reads a line. `entries` is the total number of entries, including those of this line.
    #[inline]
    pub fn read(&mut self, row: &Row, entries: usize, place: Place) -> Result<()> {
        for tag in &mut self.0 {
            let (cell, at) = (row.cell(tag.column), || place(tag.column));
            let label = cell.strip_suffix(b".0").unwrap_or(cell);
            let value = match (tag.kind, tag.values.last()) {
                // An empty cell continues the plate above, as merged cells do.
                (Kind::Place, Some(&above)) if cell.is_empty() => above,
                (Kind::Place, _) => tag.labels.code(label, at)? as u32,
                (Kind::Flag, _) => is_in(cell).unwrap_or(true).into(),
                (Kind::Member | Kind::Omit, _) => match is_in(cell) {
                    Some(is_set) => (is_set == (tag.kind == Kind::Member)).into(),
                    None => refuse!(at() => "expected 0 or 1, or a volume, found {}", quoted(cell)),
                },
            };
            tag.values.resize(entries, value);
        }
        Ok(())
    }

    /// Adds the plate to labels that are used on several plates, and removes the excluded entries.
    /// Returns the columns that had an effect.
    pub fn apply(
        self,
        header: &Header,
        entries: &mut Vec<[u64; 2]>,
        axes: &mut [Axis; 2],
        account: &mut Account,
    ) -> Result<Vec<usize>> {
        let (mut used, cells) = (Vec::new(), axes[0].count.saturating_mul(axes[1].count));
        let mut kept = Vec::from_iter(entries.iter().map(|it| it[1] != NONE));
        let varies = |tag: &&Tag| tag.values.iter().any(|&it| it != tag.values[0]);
        for tag in self.0.iter().filter(varies) {
            let title = header.row.title(tag.column);
            let is_fixed = [0, 1].map(|side| tag.follows(entries, side));
            if tag.kind == Kind::Place {
                let Some(side) = tag.owner(header, &axes[1], is_fixed)? else {
                    continue;
                };
                axes[side] = tag.qualify(Codes(entries, side), &axes[side], account)?;
                account.note(format!("the column \"{title}\" has several values, so it is put before the name of each {}, as in 2/A1", ROLES[side].noun()));
            } else if tag.kind != Kind::Flag || is_fixed == [false; 2] {
                if tag.kind == Kind::Flag && (entries.len() as u64) < cells {
                    refuse!("the column \"{title}\" holds 0 and 1, and may say whether an item is in a test";
                        "head it \"included\" if it does, and else delete it");
                }
                (kept.iter_mut().zip(&tag.values)).for_each(|(kept, &it)| *kept &= it == 1);
                let not = if tag.kind == Kind::Omit { "" } else { "not " };
                let column = format!("the column \"{title}\"");
                account.note(format!("a line counts only where {column} is {not}0"));
            } else {
                continue;
            }
            used.push(tag.column);
        }
        let mut kept = kept.into_iter();
        entries.retain(|_| kept.next() == Some(true));
        Ok(used)
    }
}

impl Tag {
    /// Returns whether this column has a single value for each test or item of `side`.
    fn follows(&self, entries: &[[u64; 2]], side: usize) -> bool {
        let (mut values, mut pairs) = (HashMap::new(), entries.iter().zip(&self.values));
        pairs.all(|(it, new)| it[side] == NONE || *values.entry(it[side]).or_insert(new) == new)
    }

    /// Returns the side whose labels are used again on each plate, if any.
    fn owner(&self, header: &Header, items: &Axis, is_fixed: [bool; 2]) -> Result<Option<usize>> {
        let heading = header.headings[self.column];
        let in_wells = [0, 1].map(|it| header.headings[header.sides[it][0]].topic == Topic::Well);
        let are_wells = |names: &Vec<String>| names.iter().all(|it| well(it.as_bytes()).is_some());
        let joined = header.joined.iter().position(|&it| it == Some(self.column));
        Ok(match heading.owner {
            _ if joined.is_some() => joined,
            _ if heading.topic == Topic::Round => (!is_fixed[0]).then_some(0),
            Some(role) if heading.topic != Topic::Plate => {
                Some(role as usize).filter(|&side| in_wells[side] && !is_fixed[side])
            }
            Some(Role::Test) => (in_wells[0] || !is_fixed[0]).then_some(0),
            Some(Role::Item) if in_wells[1] => Some(1),
            None if in_wells == [true, false] => Some(0),
            _ if is_fixed[1] && in_wells != [true; 2] => None,
            _ if in_wells != [true; 2] && items.names.as_ref().is_some_and(are_wells) => Some(1),
            _ if header.is_chosen => None,
            _ => {
                let [test, item] = [0, 1].map(|side| header.row.title(header.sides[side][0]));
                let plate = header.row.title(self.column);
                let offers = [
                    ("items of each plate", "item", format!("{plate}+{item}")),
                    ("tests of each plate", "test", format!("{plate}+{test}")),
                    ("the same names on all plates", "item", item),
                ];
                let offers =
                    offers.map(|it| [it.0.into(), option(&format!("{}_column", it.1), it.2)]);
                return Err(undecided(offers, "an item's name is on several plates"));
            }
        })
    }

    fn qualify(&self, codes: Codes, axis: &Axis, account: &mut Account) -> Result<Axis> {
        let (mut labels, side) = (Labels::new(Some(Numbering::Names), false), codes.1);
        let pairs = codes.0.iter_mut().zip(&self.values);
        for (entry, &plate) in pairs.filter(|it| it.0[side] != NONE) {
            let plate = &self.labels.names[plate as usize];
            let name = format!("{plate}/{}", axis.label(entry[side]));
            entry[side] = labels.code(name.as_bytes(), String::new)?;
        }
        labels.finish(codes, "", account)
    }
}
