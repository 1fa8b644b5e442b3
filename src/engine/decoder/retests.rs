//! The second round: which items to test again, and the verdict once their results are known.
//!
//! A retest is one more row of the matrix, which contains one item. So the survivors' columns are
//! extended by these rows, and the usual search runs on them.

use super::one::Sifted;
use super::options::Decoder;
use super::shortlist::{Rule, Shortlist};
use crate::base::bits;
use crate::base::error::{Error, Result};
use crate::engine::eliminate::Eliminator;
use crate::engine::posterior::Candidates;
use crate::engine::search::{self, Problem};
use crate::matrix::encode::ascending;
use crate::model::outcomes::Outcomes;
use crate::model::verdict::{RETEST_MARGIN, Status, Verdict};

/// If no fitting set is known, more candidates than this are not worth testing one by one.
pub(crate) const MAX_RETESTS: usize = 1000;
/// An inconsistent sample gets a second elimination if the matrix has at most this many items.
const MAX_ITEMS_SCANNED_AGAIN: u64 = 1 << 20;

impl Decoder<'_> {
    pub(super) fn check_retests(&self, retests: &[(u64, bool)]) -> Result<()> {
        let items = self.matrix.item_count();
        match retests.iter().find(|it| u128::from(it.0) >= items) {
            Some((item, _)) => Err(Error::argument(format!(
                "expected a retest of an item from 0 to {}, found {item}",
                items - 1
            ))),
            None => Ok(()),
        }
    }

    /// Returns the verdict for both rounds. `sifted` holds the survivors of the first round.
    pub(super) fn search_both_rounds(
        &self,
        outcomes: &Outcomes,
        sifted: &Sifted,
    ) -> Result<Verdict> {
        let retests = outcomes.retests();
        let both: Outcomes = outcomes
            .iter()
            .chain(retests.iter().map(|it| Some(it.1)))
            .collect();
        let mut verdict = match self.shortlist()? {
            Some(list) => self.weigh_both_rounds(outcomes, &both, sifted, list)?,
            None => {
                let (items, columns) = extend(
                    outcomes,
                    &both,
                    &sifted.items,
                    &sifted.columns,
                    self.settings.errors,
                );
                let survivors = sifted.count - (sifted.items.len() - items.len()) as u64;
                let problem = Problem {
                    outcomes: &both,
                    items: &items,
                    columns: &columns,
                    survivors,
                    blocks: &[],
                };
                search::solve_for(problem, &self.settings, self.detail)?
            }
        };
        // A set that fits both rounds without a wrong test shows that they agree.
        let may_disagree = match verdict.status {
            Status::Unique | Status::Smallest | Status::Ambiguous => self.settings.errors > 0,
            status => status != Status::Undecided,
        };
        if may_disagree {
            let first = self
                .clone()
                .answers_only(false)
                .search_first_round(outcomes, sifted)?;
            let disagree = |&&(item, is_positive): &&(u64, bool)| {
                retests.contains(&(item, !is_positive))
                    || proven(&first, sifted, item) == Some(!is_positive)
            };
            verdict.contradicted = ascending(retests.iter().filter(disagree).map(|it| it.0));
        }
        Ok(verdict)
    }

    fn weigh_both_rounds(
        &self,
        first: &Outcomes,
        both: &Outcomes,
        sifted: &Sifted,
        list: &Shortlist,
    ) -> Result<Verdict> {
        let retested = first.retests().iter().map(|it| it.0);
        let items = match list.rule {
            Rule::Everything(_) => self.everything().collect(),
            Rule::Within(_) if sifted.count > sifted.items.len() as u64 => {
                return list.solve(both, None, sifted.count, &self.settings);
            }
            Rule::Within(_) => ascending(
                sifted
                    .items
                    .iter()
                    .chain(&list.suspects)
                    .copied()
                    .chain(retested),
            ),
        };
        let columns = self.matrix.columns(&items);
        self.matrix.check_intact()?;
        let negatives = if list.model.rates.sensitivity == 1.0 {
            0
        } else {
            u32::MAX
        };
        let (items, columns) = extend(first, both, &items, &columns, negatives);
        let mut candidates = Candidates::new(both.tests());
        let fit = candidates.extend(&items, &columns, &list.model);
        list.solve(
            both,
            fit.then_some(&candidates),
            items.len() as u64,
            &self.settings,
        )
    }

    /// Fills in `retest`, unless the posterior algorithm has already done so.
    pub(super) fn choose_retests(
        &self,
        outcomes: &Outcomes,
        sifted: &Sifted,
        verdict: &mut Verdict,
    ) -> Result<()> {
        match verdict.status {
            _ if verdict.converged.is_some() => {}
            Status::Unique | Status::Smallest | Status::Ambiguous => {
                verdict.retest.clone_from(&verdict.possible)
            }
            _ if sifted.given_up || sifted.count > MAX_RETESTS as u64 => {}
            status => {
                let mut items = sifted.items.clone();
                if status == Status::Inconsistent {
                    items.extend(self.near_survivors(outcomes, &verdict.unexplained_tests)?);
                }
                let is_known = |item: &u64| {
                    verdict.certain.binary_search(item).is_ok()
                        || outcomes.retests().iter().any(|it| it.0 == *item)
                };
                items.retain(|item| !is_known(item));
                items.extend(&verdict.contradicted);
                verdict.retest = Some(ascending(items))
                    .filter(|it| it.len() <= MAX_RETESTS)
                    .unwrap_or_default();
            }
        }
        Ok(())
    }

    /// The items in `unexplained` tests that would survive if one more negative test were wrong.
    fn near_survivors(&self, outcomes: &Outcomes, unexplained: &[usize]) -> Result<Vec<u64>> {
        if self.matrix.items() > MAX_ITEMS_SCANNED_AGAIN {
            return Ok(Vec::new());
        }
        let (usual, progress) = (self.eliminator()?, self.settings.progress.unwatched());
        let eliminator = Eliminator {
            errors: usual.errors + 1,
            keep: 16 * MAX_RETESTS,
            progress: &progress,
            ..usual
        };
        let items = eliminator.one(outcomes, self.everything())?.items;
        let columns = self.matrix.columns(&items);
        let tests = unexplained.iter().filter(|&&test| test < outcomes.tests());
        let explains = |column: &[u64]| tests.clone().any(|&test| bits::contains(column, test));
        let pairs = items.iter().zip(columns.chunks(outcomes.positives().len()));
        Ok(pairs.filter(|it| explains(it.1)).map(|it| *it.0).collect())
    }
}

/// Returns the `items` that are in at most `negatives` negative tests of both rounds, and their
/// columns extended by the rows of the retests.
fn extend(
    first: &Outcomes,
    both: &Outcomes,
    items: &[u64],
    columns: &[u64],
    negatives: u32,
) -> (Vec<u64>, Vec<u64>) {
    let (mut kept, mut extended) = (Vec::new(), Vec::new());
    let mut longer = both.negatives().to_vec();
    for (&item, column) in items.iter().zip(columns.chunks(first.positives().len())) {
        longer.fill(0);
        longer[..column.len()].copy_from_slice(column);
        for (test, _) in (first.tests()..)
            .zip(first.retests())
            .filter(|it| it.1.0 == item)
        {
            bits::insert(&mut longer, test);
        }
        let hits = longer
            .iter()
            .zip(both.negatives())
            .map(|(a, b)| (a & b).count_ones());
        if hits.sum::<u32>() <= negatives {
            kept.push(item);
            extended.extend(&longer);
        }
    }
    (kept, extended)
}

/// Returns whether the first round shows `item` to be defective, or `None` if it is uncertain.
fn proven(first: &Verdict, sifted: &Sifted, item: u64) -> Option<bool> {
    let has = |items: &[u64]| items.binary_search(&item).is_ok();
    if first.converged.is_some() {
        let probability = first
            .defectives
            .as_ref()
            .map(|_| first.probability(item).unwrap_or(0.0))?;
        let is_clear =
            !(RETEST_MARGIN..=1.0 - RETEST_MARGIN).contains(&probability) && !has(&first.untested);
        return is_clear.then_some(probability > 0.5);
    }
    let is_eliminated = sifted.count == sifted.items.len() as u64 && !has(&sifted.items);
    let is_in_no_set = first.complete && !first.solutions.is_empty() && !has(&first.possible);
    match has(&first.certain) {
        true => Some(true),
        false => (is_eliminated || is_in_no_set).then_some(false),
    }
}
