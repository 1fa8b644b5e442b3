//! Matrices in text. Each rule looks at the first lines and offers a plan; the chosen one is then
//! followed from the top, in one pass.

mod columns;
mod dense;
mod frame;
mod head;
mod labels;
mod lists;
mod market;
mod members;
mod record_header;
mod records;
pub mod stated;
mod stride;
mod tags;

use self::frame::Frame;
use self::head::Head;
use self::record_header::Header;
use self::stated::Stated;
use super::choice::{candidate, choose};
use super::draft::Draft;
use super::options::{Layout, MatrixOptions};
use super::text::brackets;
use super::text::lines::{Lines, Origin};
use crate::error::Result;

enum Plan {
    Lists,
    Dense(Frame),
    Records(Header),
    /// With the index of the header among the first rows.
    Columns(usize),
    /// With whether a line of sizes comes first.
    Coordinates(bool),
}

/// What speaks for a plan, the weakest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Evidence {
    /// Any lines are lists.
    None,
    /// Headings such as `pool 1`, `pool 2`, which a table of zeros and ones has too.
    NumberedHeadings,
    Marks,
    /// A pattern in the cells that zeros and ones do not have.
    Pattern,
    Headings,
    Stated,
}

/// Reads any matrix in text.
pub fn read(mut lines: Lines, options: &MatrixOptions) -> Result<Draft> {
    let (mut stated, mut is_revived) = (None::<Stated>, false);
    loop {
        if !lines.advance()? {
            refuse!("expected a matrix, found an empty file"; "export it again");
        } else if market::is_banner(lines.text()) {
            return market::read(lines);
        } else if lines.is_comment() {
            Stated::take_comment(&mut stated, lines.text()).map_err(|e| e.at(lines.place()))?;
            is_revived = stated.is_none() && lines.revive_header(|_| false);
        }
        if !lines.is_blank() && !lines.is_comment() {
            break;
        }
    }
    if let Some(stated) = stated.filter(|stated| !stated.layout.is_dense()) {
        return stated.read(lines, options);
    } else if lines.origin == Origin::Text && brackets::opening(lines.text()).is_some() {
        return read(brackets::read(lines, false)?, options);
    }
    let mut head = Head::peek(&mut lines)?;
    match plan(&head, options)? {
        Plan::Dense(frame) => dense::read(lines, &head, frame, options),
        Plan::Records(header) => records::read(lines, &head, header, options),
        Plan::Columns(header) => columns::read(lines, &head, header, options),
        Plan::Coordinates(has_sizes) => market::read_bare(lines, head.separator, has_sizes),
        // Above lists, the comment is more likely a list that was taken out.
        Plan::Lists if is_revived && head.rows.len() > 1 => {
            (head.rows.remove(0), head.lines.remove(0));
            lists::read(lines, &head, options)
        }
        Plan::Lists => lists::read(lines, &head, options),
    }
}

fn plan(head: &Head, options: &MatrixOptions) -> Result<Plan> {
    let mut candidates = Vec::new();
    let mut offer = |evidence, what: &str, option: &str, plan: Option<Plan>| {
        candidates.extend(plan.map(|plan| candidate(evidence, what, option, plan)));
    };
    let layout = options.layout;
    let (is_dense, may_be_dense) = (
        layout.map(Layout::is_dense),
        layout.is_none_or(Layout::is_dense),
    );
    let is_for_lists = options.numbering.is_some() || options.line_names.is_some();
    if is_dense == Some(true) || may_be_dense && !is_for_lists && options.lists_in.is_none() {
        let (frame, is_likely) = Frame::of(head);
        let is_stated = is_dense == Some(true) && !is_likely || head.stated_corner().is_some();
        let evidence = if is_stated && layout.is_none() {
            Evidence::Stated
        } else {
            Evidence::Marks
        };
        let plan = (is_likely || is_stated).then_some(Plan::Dense(frame));
        offer(evidence, "a table", "--layout tests-by-items", plan);
    }
    if may_be_dense && !is_for_lists {
        let plan = market::coordinates(head).map(Plan::Coordinates);
        offer(
            Evidence::Pattern,
            "coordinates",
            "a Matrix Market banner",
            plan,
        );
    }
    if is_dense != Some(true) {
        let evidence = members::padding(head).map_or(Evidence::None, |_| Evidence::Pattern);
        offer(
            evidence,
            "a list in each line",
            "--lists-in rows",
            Some(Plan::Lists),
        );
        let plan = columns::header(head, options)?.map(Plan::Columns);
        offer(
            Evidence::Headings,
            "a list in each column",
            "--lists-in columns",
            plan,
        );
        if let Some(header) = Header::find(head, options)? {
            let evidence = match &header.sides {
                _ if header.is_chosen => Evidence::Stated,
                [tests, items] if tests.len() + items.len() > 2 => Evidence::NumberedHeadings,
                _ => Evidence::Headings,
            };
            offer(
                evidence,
                "pairs",
                "--layout pairs",
                Some(Plan::Records(header)),
            );
        }
    }
    Ok(choose(candidates, |_, _| false)?.unwrap_or(Plan::Lists))
}
