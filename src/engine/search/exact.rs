//! Finds the exact verdict with as few traversals of the tree as possible.
//!
//! Usually one traversal lists every cover, which gives the whole verdict. If there are too many
//! covers to list, each part of the verdict is decided by *questions* of the form "is there a cover
//! with these classes and without those?".

use std::sync::Arc;
use std::time::Duration;

use super::clock::{Clock, Stopped};
use super::conflicts::Conflicts;
use super::depth_first::{DepthFirst, End, Listing, StopRule};
use super::estimates::greedy_fit;
use super::findings::{Findings, MAX_POSSIBLE, MAX_SOLUTIONS};
use super::node::Node;
use super::presolve::{Classes, Residue};
use super::problem::{Detail, Tuning};
use super::sample::Sample;
use super::sets::{add, remove, remove_below, tally};
use super::submatrix::Submatrix;
use crate::base::bits;
use crate::base::cpu::Kernel;
use crate::model::verdict::{Status, Verdict};

/// How long past the time limit a search that found nothing may look for a greedy set.
const GREEDY_EXTRA_TIME: Duration = Duration::from_millis(20);

pub(super) fn solve(
    sample: &Sample<'_>,
    kernel: Kernel,
    detail: Detail,
    tuning: Tuning,
    clock: &mut Clock<'_>,
) -> Result<Verdict, Stopped> {
    let residue = kernel.vectorize(
        #[inline(always)]
        || Residue::new(sample, clock),
    )?;
    let Some(residue) = residue else {
        return Ok(sample.verdict(Status::TooMany));
    };
    if let Some(verdict) = without_search(sample, &residue) {
        return Ok(verdict);
    }
    if sample.has_too_many_positives() {
        return Ok(sample.verdict(Status::TooMany));
    }
    let mut verdict =
        search(sample, &residue, kernel, detail, tuning, clock).unwrap_or_else(|Stopped| {
            let mut verdict = sample.undecided();
            verdict.certain = sample.items(residue.forced.iter().copied());
            verdict
        });
    if verdict.status == Status::Undecided && verdict.solutions.is_empty() {
        let mut clock = Clock::start(GREEDY_EXTRA_TIME, clock.progress);
        verdict.solutions.extend(greedy_fit(sample, &mut clock));
    }
    Ok(verdict)
}

/// The verdict, if the forced survivors leave nothing to search.
fn without_search(sample: &Sample<'_>, residue: &Residue) -> Option<Verdict> {
    let open = bits::count(&residue.open);
    if residue.picks == 0 && open > residue.errors {
        return Some(sample.verdict(Status::TooMany));
    }
    if residue.picks > 0 && open > 0 {
        return None;
    }
    let padding = if residue.picks > 0 {
        &residue.free[..]
    } else {
        &[]
    };
    let status = if padding.is_empty() {
        Status::Unique
    } else {
        Status::Smallest
    };
    let mut verdict = sample.answer(status, &residue.forced);
    verdict.certain = sample.items(residue.forced.iter().copied());
    verdict.solutions = vec![verdict.certain.clone()];
    verdict.possible = sample.items(padding.iter().copied().take(MAX_POSSIBLE));
    verdict.complete = padding.len() <= MAX_POSSIBLE;
    Some(verdict)
}

/// Fails if it is stopped before the first traversal. If stopped later, it returns what is proven.
fn search(
    sample: &Sample<'_>,
    residue: &Residue,
    kernel: Kernel,
    detail: Detail,
    tuning: Tuning,
    clock: &mut Clock<'_>,
) -> Result<Verdict, Stopped> {
    let classes = Classes::new(sample, residue, clock)?;
    let submatrix = Submatrix::new(sample, &classes.firsts, &residue.open, kernel, clock)?;
    let conflicts = Arc::new(Conflicts::new(sample, residue, &classes));
    let mut inquiry = Inquiry {
        findings: Findings::new(sample, residue, &classes),
        depth_first: DepthFirst::new(conflicts, kernel, tuning),
        submatrix: Arc::new(submatrix),
        classes: &classes,
        limits: Limits {
            picks: residue.picks,
            errors: residue.errors,
        },
        most_covers: tuning.most_covers,
        is_error_free: sample.errors == 0,
        clock,
    };
    let (Ok(()) | Err(Stopped)) = inquiry.run(detail);
    Ok(inquiry.findings.verdict())
}

/// How many classes a cover may contain, and how many more tests it may make wrong.
#[derive(Clone, Copy)]
struct Limits {
    picks: usize,
    errors: usize,
}

/// The classes that a question rules out.
#[derive(Clone, Copy)]
enum Without<'a> {
    These(&'a [u32]),
    Below(u32),
}

struct Inquiry<'a, 'b> {
    findings: Findings<'a>,
    depth_first: DepthFirst,
    /// Its candidates are the classes.
    submatrix: Arc<Submatrix>,
    classes: &'a Classes,
    /// The limits on a fitting set.
    limits: Limits,
    most_covers: usize,
    /// Whether the sample allows no wrong tests, so that the submatrix alone says what fits.
    is_error_free: bool,
    clock: &'a mut Clock<'b>,
}

impl Inquiry<'_, '_> {
    fn run(&mut self, detail: Detail) -> Result<(), Stopped> {
        // A cover with unused picks implies very many covers, and the status does not need them.
        if self.list(self.limits, self.limits.picks)?.end == End::Exhausted {
            self.findings.close();
            return Ok(());
        }
        let first = self.find_rank()?;
        // Without wrong tests any survivor can pad a short cover, so the status is now known.
        if detail == Detail::Answer && self.is_error_free {
            return Ok(());
        }
        if self.limits.errors > 0 && self.list(self.limits, 0)?.end == End::Exhausted {
            self.findings.close();
            return Ok(());
        }
        self.find_certain()?;
        self.find_possible()?;
        if !self.findings.proven.order {
            self.find_first_ties(first)?;
        }
        Ok(())
    }

    fn root(&self, limits: Limits) -> Node {
        Node::root(
            self.submatrix.clone(),
            limits.picks,
            limits.errors,
            &self.depth_first.conflicts,
            self.clock,
        )
    }

    /// Traverses the tree below `node`, and records what it finds. Each returned cover is sorted.
    fn explore(&mut self, node: Node, goal: StopRule) -> Result<Listing, Stopped> {
        let mut listing = self.depth_first.traverse(node, goal, self.clock);
        for cover in &mut listing.covers {
            cover.sort_unstable();
            self.findings.record(cover, self.clock)?;
        }
        if listing.end == End::Stopped {
            return Err(Stopped);
        }
        Ok(listing)
    }

    /// Lists the covers within `limits`. Stops early if there are many, or if one has fewer than
    /// `smaller_than` classes.
    fn list(&mut self, limits: Limits, smaller_than: usize) -> Result<Listing, Stopped> {
        self.explore(
            self.root(limits),
            StopRule {
                covers: self.most_covers,
                smaller_than,
            },
        )
    }

    /// Finds a cover within `limits` that contains all of `with` and no other class of `without`.
    fn ask(
        &mut self,
        limits: Limits,
        with: impl IntoIterator<Item = u32>,
        without: Without<'_>,
    ) -> Result<Option<Vec<u32>>, Stopped> {
        self.clock
            .tick(self.submatrix.size() + self.submatrix.classes.len())?;
        let mut node = self.root(limits);
        if !with
            .into_iter()
            .all(|class| node.pick(class as usize, &self.depth_first.conflicts))
        {
            return Ok(None);
        }
        match without {
            Without::Below(least) => remove_below(&mut node.alive, least as usize),
            Without::These(classes) => {
                (classes.iter()).for_each(|&class| remove(&mut node.alive, class as usize));
            }
        }
        Ok(self
            .explore(
                node,
                StopRule {
                    covers: 1,
                    smaller_than: 0,
                },
            )?
            .covers
            .pop())
    }

    /// Returns the tightest limits that some cover meets. It tries limits in increasing order,
    /// since a search is much faster with too few picks than with too many.
    fn find_rank(&mut self) -> Result<Limits, Stopped> {
        let mut limits = Limits {
            picks: 0,
            ..self.limits
        };
        while limits.picks < self.findings.incumbent.0
            && self.ask(limits, [], Without::These(&[]))?.is_none()
        {
            limits.picks += 1;
        }
        limits.errors = 0;
        loop {
            let ties = self.list(limits, 0)?;
            if !ties.covers.is_empty() {
                self.findings.proven.rank = true;
                self.findings.proven.order = ties.end == End::Exhausted;
                return Ok(limits);
            }
            limits.errors += 1;
        }
    }

    /// For each class in every cover so far, looks for a cover without it.
    fn find_certain(&mut self) -> Result<(), Stopped> {
        let best = self.findings.ties[0].clone();
        for class in self.findings.in_all.clone() {
            if !self.classes.is_single(class) || self.findings.in_all.binary_search(&class).is_err()
            {
                continue;
            }
            // Replacing one member of the best cover is a small search, and usually enough.
            let others = best.iter().copied().filter(|&other| other != class);
            let certain = self.findings.certain.clone();
            if self
                .ask(self.limits, others, Without::These(&[class]))?
                .is_none()
                && self
                    .ask(self.limits, certain, Without::These(&[class]))?
                    .is_none()
            {
                self.findings.certain.push(class);
            }
        }
        Ok(())
    }

    /// For each class in no fitting set so far, looks for one with it.
    fn find_possible(&mut self) -> Result<(), Stopped> {
        let certain = self.findings.certain.clone();
        let mut impossible = Vec::new();
        for class in 0..self.submatrix.classes.len() as u32 {
            if bits::contains(&self.findings.seen, class as usize) {
                continue;
            }
            if bits::count(&self.findings.seen) > MAX_POSSIBLE + self.findings.in_all.len() {
                return Ok(());
            }
            let with = certain.iter().copied().chain([class]);
            match self.ask(self.limits, with, Without::These(&impossible))? {
                Some(cover) if self.is_error_free => self.see_substitutes(&cover)?,
                Some(_) => {}
                None => impossible.push(class),
            }
        }
        self.findings.proven.members = true;
        Ok(())
    }

    /// Marks as seen each class that can replace a member of `cover`, because it is in all the
    /// tests that only that member explains.
    fn see_substitutes(&mut self, cover: &[u32]) -> Result<(), Stopped> {
        self.clock.tick(self.submatrix.size())?;
        let column = |class: u32| self.submatrix.columns.line(class as usize);
        let words = self.submatrix.tests.div_ceil(64);
        let (mut empty, mut lone) = (vec![u64::MAX; words], vec![0; words]);
        for &class in cover {
            tally(&mut empty, &mut lone, &column(class).collect::<Vec<_>>());
        }
        let (root, mut substitutes) = (self.root(self.limits), Vec::new());
        for &class in cover {
            let own_tests = column(class).zip(&lone).map(|(column, lone)| column & lone);
            root.holders_of_all(own_tests, &mut substitutes);
            add(&mut self.findings.seen, &substitutes);
        }
        Ok(())
    }

    /// Finds the lexicographically first covers within `limits`, which are all of one size.
    fn find_first_ties(&mut self, limits: Limits) -> Result<(), Stopped> {
        let mut cover = self.findings.ties[0].clone();
        // The first `fixed` classes of `cover` are final, and the next is at least `least`.
        let (mut fixed, mut least) = (0, 0);
        for _ in 0..MAX_SOLUTIONS {
            while fixed < cover.len() {
                let with = cover[..fixed].iter().copied().chain([least]);
                if least < cover[fixed]
                    && let Some(earlier) = self.ask(limits, with, Without::Below(least))?
                {
                    cover = earlier;
                }
                fixed += usize::from(least == cover[fixed]);
                least += 1;
            }
            // The next cover shares the longest possible prefix with this one.
            let mut next = None;
            while next.is_none() && fixed > 0 {
                fixed -= 1;
                least = cover[fixed] + 1;
                next = self.ask(
                    limits,
                    cover[..fixed].iter().copied(),
                    Without::Below(least),
                )?;
            }
            let Some(next) = next else { break };
            cover = next;
        }
        self.findings.proven.order = true;
        Ok(())
    }
}
