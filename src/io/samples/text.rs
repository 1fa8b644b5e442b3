//! Outcomes in a text or a sheet.

use super::columns::Rank;
use super::job::{Findings, Job};
use super::{crop, positives, rows, shape};
use crate::io::prelude::*;
use crate::io::text::brackets;

/// Sets `rank` to the evidence that the lines contain results, even if reading them fails.
pub fn read_text(
    job: &Job,
    mut lines: Lines,
    rank: &mut Rank,
    account: &mut Account,
) -> Result<Findings> {
    if let Some(range) = job.cells {
        lines = crop::crop(job, lines, range, account)?;
    } else if lines.origin == Origin::Text && lines.advance()? {
        lines.mark();
        let is_idle = |it: &Lines| (it.is_blank() || it.is_comment()) && it.since_mark() < 1 << 16;
        while is_idle(&lines) && lines.advance()? {}
        // A flat list that is closed on its line may be one of many that a pipe sends one by one.
        let is_open = brackets::opening(rows::unbracketed(lines.text())).is_some();
        lines.rewind();
        if is_open && lines.advance_to_content()? {
            lines = brackets::read(lines, true)?;
        }
    }
    match job.options.positive_list {
        true => positives::read(job, lines, account),
        false => shape::read(job, lines, rank, account),
    }
}
