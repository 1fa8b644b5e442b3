//! Reading matrices from text. Each rule looks at the first lines and may propose an arrangement.
//! The file is then read from the top in one pass, using the chosen arrangement.

mod array;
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
use super::prelude::*;
use super::text::brackets;

enum Arrangement {
    Lists,
    Dense(Frame),
    Records(Header),
    /// With the index of the header among the first rows.
    Columns(usize),
    Coordinates(market::Above),
    /// With the index of the header among the first rows.
    Array(usize),
}

/// The evidence for an arrangement, from weakest to strongest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Evidence {
    /// There is no evidence, but any lines can be read as lists.
    None,
    /// Headings such as `pool 1`, `pool 2`, which a table of zeros and ones has too.
    NumberedHeadings,
    Marks,
    /// A pattern in the cells that zeros and ones do not have.
    Pattern,
    Headings,
    /// Pools at both edges, and a different item in every cell.
    Array,
    Stated,
}

/// Reads any matrix in text.
pub fn read(mut lines: Lines, options: &MatrixOptions) -> Result<Draft> {
    let (mut stated, mut is_uncommented) = (None::<Stated>, false);
    loop {
        if !lines.advance()? {
            refuse!("expected a matrix, found an empty file"; "export it again");
        } else if market::banner_words(lines.text()).is_some() {
            return market::read(lines);
        } else if lines.is_comment() {
            Stated::take_comment(&mut stated, lines.text()).map_err(|e| e.at(lines.place()))?;
            is_uncommented = stated.is_none() && lines.uncomment_header(|_| false);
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
    match arrangement(&head, options)? {
        Arrangement::Dense(frame) => dense::read(lines, &head, frame, options),
        Arrangement::Records(header) => records::read(lines, &head, header, options),
        Arrangement::Columns(header) => columns::read(lines, &head, header, options),
        Arrangement::Coordinates(above) => market::read_bare(lines, head.separator, above),
        Arrangement::Array(header) => array::read(lines, &head, header, options),
        Arrangement::Lists => {
            // Above lists, the comment is more likely a commented-out list than a header.
            if is_uncommented && head.rows.len() > 1 {
                head.rows.remove(0);
                head.lines.remove(0);
            }
            lists::read(lines, &head, options)
        }
    }
}

fn arrangement(head: &Head, options: &MatrixOptions) -> Result<Arrangement> {
    let is_dense = options.layout.map(Layout::is_dense);
    let is_for_lists = options.numbering.is_some() || options.line_names.is_some();
    let may_be_dense = is_dense != Some(false) && !is_for_lists;
    let mut arrangements = Vec::new();
    if is_dense == Some(true) || may_be_dense && options.lists_in.is_none() {
        let (frame, is_likely) = Frame::of(head);
        let is_marked = head.stated_corner().is_some();
        let evidence = [Evidence::Marks, Evidence::Stated][usize::from(is_marked)];
        let is_offered = is_likely || is_marked || is_dense.is_some();
        arrangements.extend(is_offered.then_some((evidence, Arrangement::Dense(frame))));
    }
    if let Some(above) = market::coordinates(head).filter(|_| may_be_dense) {
        let evidence = if matches!(above, market::Above::Header(..)) {
            Evidence::Stated
        } else {
            Evidence::Pattern
        };
        arrangements.push((evidence, Arrangement::Coordinates(above)));
    }
    if let Some(index) = array::header(head).filter(|_| {
        is_dense.is_none() && options.lists_in.is_none() && options.line_names.is_none()
    }) {
        arrangements.push((Evidence::Array, Arrangement::Array(index)));
    }
    if is_dense != Some(true) {
        let evidence = members::padding(head).map_or(Evidence::None, |_| Evidence::Pattern);
        arrangements.push((evidence, Arrangement::Lists));
        let header = columns::header(head, options)?;
        arrangements.extend(header.map(|index| (Evidence::Headings, Arrangement::Columns(index))));
        if let Some(header) = Header::find(head, options)? {
            let evidence = match header.sides.concat().len() {
                _ if header.is_chosen => Evidence::Stated,
                3.. => Evidence::NumberedHeadings,
                _ => Evidence::Headings,
            };
            arrangements.push((evidence, Arrangement::Records(header)));
        }
    }
    let offer = |(evidence, arrangement)| {
        let (what, option) = match arrangement {
            Arrangement::Lists => ("a list in each line", "`lists_in = rows`"),
            Arrangement::Dense(_) => ("a table", "`layout = tests-by-items`"),
            Arrangement::Records(_) => ("pairs", "`layout = pairs`"),
            Arrangement::Columns(_) => ("a list in each column", "`lists_in = columns`"),
            Arrangement::Array(_) => ("an array", "no option"),
            Arrangement::Coordinates(_) => ("coordinates", "a Matrix Market banner"),
        };
        candidate(evidence, what, option, arrangement)
    };
    Ok(choose(arrangements.into_iter().map(offer), |_, _| false)?.unwrap_or(Arrangement::Lists))
}
