//! The comments that `convert` writes at the top of a file so that it reads back unambiguously:
//!
//! ```text
//! # poolsift layout=test-lists tests=2 items=3 first=0
//! # items: ann, bob, cy
//! ```

use std::collections::HashMap;

use super::lists::split_at_colon;
use crate::base::limits::check_shape;
use crate::io::prelude::*;

pub use super::head::CORNERS;

pub struct Stated {
    pub layout: Layout,
    pub tests: Axis,
    pub items: Axis,
    /// The number of the first test and item.
    pub first: u64,
}

/// Returns the first comment, without its comment character.
pub fn statement(layout: Layout, tests: u64, items: u64, first: u64) -> String {
    let base = (!layout.is_dense()).then(|| format!(" first={first}"));
    let base = base.unwrap_or_default();
    format!("poolsift layout={layout} tests={tests} items={items}{base}")
}

impl Stated {
    /// Parses the first comment, including its comment character.
    pub fn parse(comment: &[u8]) -> Option<Self> {
        let fields = comment.get(1..)?.trim_ascii().strip_prefix(b"poolsift ")?;
        let fields = str::from_utf8(fields).ok()?.split([' ', ',', ';', '\t']);
        let field = |key| (fields.clone()).find_map(|it| it.strip_prefix(key)?.strip_prefix('='));
        Some(Self {
            layout: field("layout")?.parse().ok()?,
            tests: Axis::unnamed(field("tests")?.parse().ok()?),
            items: Axis::unnamed(field("items")?.parse().ok()?),
            first: u64::from(field("first") == Some("1")),
        })
    }

    /// Returns the role of the rows that a comment states. A comment with a different shape is
    /// ignored, because the table has been edited since.
    pub fn clue(comment: &[u8], rows: u64, columns: u64) -> Option<Clue> {
        let stated = Self::parse(comment)?;
        let role = stated.layout.rows()?;
        let shape = [(rows, columns), (columns, rows)][role as usize];
        (shape == (stated.tests.count, stated.items.count)).then_some(Clue::Stated(role))
    }

    /// Parses one of the comments above a table into `stated`.
    pub(super) fn take_comment(stated: &mut Option<Self>, comment: &[u8]) -> Result<()> {
        let Some(stated) = stated else {
            *stated = Self::parse(comment);
            return Ok(());
        };
        let (axis, list) = match split_at_colon(comment) {
            Some((label, list)) if *label == *b"# tests" => (&mut stated.tests, list),
            Some((label, list)) if *label == *b"# items" => (&mut stated.items, list),
            _ => return Ok(()),
        };
        let names = axis.names.get_or_insert_default();
        (Separator::COMMA.cells(list)).try_for_each(|cell| limits::push(names, name(&cell)?))
    }

    /// Reads the lists or pairs, from the current line on.
    pub(super) fn read(self, mut lines: Lines, options: &MatrixOptions) -> Result<Draft> {
        check_shape(self.items.count, self.tests.count)?;
        if let Some(layout) = options.layout.filter(|&layout| layout != self.layout) {
            refuse!("the first line says that the layout is {}, not {layout}", self.layout;
                "leave out `layout`, which describes the input");
        }
        let role = self.layout.rows().unwrap_or(Role::Test);
        let mut axes = [self.tests, self.items];
        axes.rotate_left(role as usize);
        let [rows, columns] = axes;
        let row_of = finder(&rows, role, self.first)?;
        let column_of = finder(&columns, role.other(), self.first)?;
        let (mut entries, mut count) = (Vec::new(), 0);
        // Pairs start with their header.
        let is_pairs = self.layout == Layout::Pairs;
        while count == 0 && !is_pairs || lines.advance_to_content()? {
            let at = |error: Error| error.at(lines.place());
            let mut members = Separator::COMMA.split(lines.text());
            let label = match split_at_colon(lines.text()).filter(|_| !is_pairs) {
                Some((label, list)) => {
                    members = Separator::COMMA.split(list);
                    label
                }
                None => members.next().unwrap_or_default(),
            };
            let row = row_of(&label).map_err(at)?;
            for member in members.filter(|member| !matches!(**member, [] | [b'-'])) {
                limits::push(&mut entries, [row, column_of(&member).map_err(at)?])?;
            }
            count += 1;
        }
        if !is_pairs && count != rows.count {
            refuse!("expected {} as the first line says, found {count}", counted(rows.count, "list");
                "if the file is not cut short, correct or delete its first line");
        }
        let mut draft = Draft::with_axes(Body::Entries(entries), rows, columns);
        (draft.lists, draft.clue) = (true, Clue::Fixed(role));
        Ok(draft)
    }
}

/// Returns a function that finds a label among the stated names or numbers.
fn finder(axis: &Axis, role: Role, first: u64) -> Result<impl Fn(&[u8]) -> Result<u64> + use<>> {
    let (all, count, noun) = (axis.names.clone(), axis.count, role.noun());
    let listed = all.as_ref().map(Vec::len);
    let names = HashMap::<_, _>::from_iter(all.into_iter().flatten().zip(0..));
    if let Some(listed) = listed.filter(|&it| [it, names.len()] != [count as usize; 2]) {
        refuse!("expected {count} different {noun} names in the comments at the top, found {} among {listed}",
    names.len(); "correct them");
    }
    let numbers = format!("{first} to {}", first + count - 1);
    let all = listed.map_or(numbers, |_| "named at the top".into());
    Ok(move |label: &[u8]| {
        let is_own = |it: &(&[u8], u64)| is_one_of(it.0.trim_ascii(), &["", noun]);
        let number = numbered(label).filter(is_own).map(|it| it.1);
        let found = match listed {
            Some(_) => names.get(&name(label)?).copied(),
            None => number.and_then(|it| it.checked_sub(first)),
        };
        found.filter(|&it| it < count).ok_or_else(|| {
            fault!("expected one of the {noun}s {all}, found {}", quoted(label);
    "correct it, or the comments at the top")
        })
    })
}
