//! Listing covers by asking which pick explains a test, not which survivor is picked.
//!
//! A *pick* here is one member of a cover, known only by its *domain*: the survivors that it may
//! still be. A family of similar survivors stays in one domain until a test separates them, so the
//! work for their common prefix is done only once.
//!
//! ```text
//! narrow the domains to what the open tests force; fail if a block has more of them than picks
//! if no test is open: every choice from the domains is a cover
//! take the earliest open test that the fewest picks can explain
//! for each such pick: recurse with its members that are in the test, then keep only the others
//! if a pick is unused: recurse with a new one, whose domain is the test's survivors
//! ```

use std::rc::Rc;

use crate::base::bits;
use crate::base::cpu::Kernel;
use crate::engine::search::clock::{Clock, Stopped};
use crate::engine::search::sample::Sample;

/// The picks that can explain a test are kept as the bits of a word.
pub(super) const MAX_PICKS: usize = 64;

/// The words of a column that are stored together.
const PLANE_WORDS: usize = 4;

/// The survivors, in an order that keeps families together. A *member* is an index in that order.
pub(super) struct Domains<'a> {
    /// For each run of [`PLANE_WORDS`] words, that part of each member's positive tests.
    planes: Vec<Vec<[u64; PLANE_WORDS]>>,
    blocks: &'a [usize],
    kernel: Kernel,
}

pub(super) struct Pick {
    /// Ascending, and never empty.
    pub members: Vec<u32>,
    /// The tests that contain some of the members, and those that contain all of them.
    any: Vec<u64>,
    all: Vec<u64>,
    /// The test for which this pick was created. The pick must be the cover's first member in that
    /// test, so that no cover is found in two orders.
    opener: usize,
}

/// Is there a set of at most `picks` of the `members` that explains all `tests`?
pub(super) struct Question<'a> {
    pub tests: &'a [u64],
    pub members: &'a [u32],
    pub picks: usize,
}

/// The next step at a node, as decided by its open tests.
enum Next {
    Fail,
    Cover,
    /// Pairs of a pick and a test that it must explain.
    Force(Vec<(usize, usize)>),
    Branch(usize),
}

impl<'a> Domains<'a> {
    pub fn new(sample: &'a Sample<'a>, order: &[u32], kernel: Kernel) -> Self {
        let plane = |first: usize| {
            let words = first..sample.words().min(first + PLANE_WORDS);
            let part = |&survivor: &u32| {
                let mut part = [0; PLANE_WORDS];
                for (word, at) in part.iter_mut().zip(words.clone()) {
                    *word = sample.column(survivor)[at] & sample.positives[at];
                }
                part
            };
            order.iter().map(part).collect()
        };
        Self {
            planes: (0..sample.words())
                .step_by(PLANE_WORDS)
                .map(plane)
                .collect(),
            blocks: sample.blocks(),
            kernel,
        }
    }

    /// Calls `is_enough` with the picks of each leaf until it returns true, and returns whether it
    /// did. Every minimal cover can be formed by choosing one member from each domain of some leaf.
    pub fn visit(
        &self,
        question: &Question<'_>,
        clock: &mut Clock<'_>,
        is_enough: &mut dyn FnMut(&[Rc<Pick>]) -> bool,
    ) -> Result<bool, Stopped> {
        debug_assert!(question.picks <= MAX_PICKS && question.members.is_sorted());
        self.descend(question, Vec::new(), clock, is_enough)
    }

    fn descend(
        &self,
        question: &Question<'_>,
        mut picks: Vec<Rc<Pick>>,
        clock: &mut Clock<'_>,
        is_enough: &mut dyn FnMut(&[Rc<Pick>]) -> bool,
    ) -> Result<bool, Stopped> {
        let test = loop {
            let members: usize = picks.iter().map(|pick| pick.members.len()).sum();
            clock.tick((members + 16 * picks.len()) * question.tests.len())?;
            if self.order(&mut picks).is_none() {
                return Ok(false);
            }
            match self.examine(question, &picks) {
                Next::Fail => return Ok(false),
                Next::Cover => return Ok(is_enough(&picks)),
                Next::Branch(test) => break test,
                Next::Force(forced) => {
                    if self.force(&mut picks, &forced).is_none() {
                        return Ok(false);
                    }
                }
            }
        };
        for at in 0..picks.len() {
            let pick = picks[at].clone();
            if !bits::contains(&pick.any, test) {
                continue;
            }
            let [inside, outside] = [true, false].map(|is_in| {
                let mut members = pick.members.clone();
                self.retain(&mut members, test, is_in);
                self.narrowed(&pick, members)
                    .expect("an open test splits the domain of a pick that can explain it")
            });
            picks[at] = inside;
            if self.descend(question, picks.clone(), clock, is_enough)? {
                return Ok(true);
            }
            picks[at] = outside;
        }
        if picks.len() == question.picks {
            return Ok(false);
        }
        clock.tick(question.members.len())?;
        let mut members = question.members.to_vec();
        self.retain(&mut members, test, true);
        let words = self.planes.len() * PLANE_WORDS;
        let unknown = Pick {
            members: Vec::new(),
            any: vec![!0; words],
            all: vec![0; words],
            opener: test,
        };
        let Some(pick) = self.narrowed(&unknown, members) else {
            return Ok(false);
        };
        picks.push(pick);
        self.descend(question, picks, clock, is_enough)
    }

    /// Chooses the next step. A pick explains at most one test of a block, so each open test of a
    /// block must be matched to a different pick, either an existing one or an unused one.
    fn examine(&self, question: &Question<'_>, picks: &[Rc<Pick>]) -> Next {
        let spare = question.picks - picks.len();
        let mut open = Vec::new();
        for (at, &tests) in question.tests.iter().enumerate() {
            let tests = (picks.iter()).fold(tests, |tests, pick| tests & !pick.all[at]);
            let mut able = [0_u64; 64];
            for (number, pick) in picks.iter().enumerate() {
                bits::ones_in(tests & pick.any[at]).for_each(|bit| able[bit] |= 1 << number);
            }
            open.extend(bits::ones_in(tests).map(|bit| (at * 64 + bit, able[bit])));
        }
        let (mut forced, mut rest) = (Vec::new(), &open[..]);
        for &end in &self.blocks[1..] {
            let block;
            (block, rest) = rest.split_at(rest.iter().take_while(|open| open.0 < end).count());
            // Hall's condition, for the tests that at most 0, 1 and any number of picks can
            // explain.
            let unmatched = [0, 1, u32::MAX].map(|most| {
                let ables = block.iter().filter(|(_, able)| able.count_ones() <= most);
                let (tests, able) =
                    ables.fold((0, 0), |(count, any), open| (count + 1, any | open.1));
                usize::saturating_sub(tests, u64::count_ones(able) as usize)
            });
            if unmatched.iter().any(|&tests| tests > spare) {
                return Next::Fail;
            }
            if unmatched[0] == spare {
                let lone = block.iter().filter(|(_, able)| able.is_power_of_two());
                forced.extend(lone.map(|&(test, able)| (able.trailing_zeros() as usize, test)));
            }
        }
        if !forced.is_empty() {
            return Next::Force(forced);
        }
        let tightest = open.iter().min_by_key(|(_, able)| able.count_ones().min(3));
        tightest.map_or(Next::Cover, |&(test, _)| Next::Branch(test))
    }

    /// Restricts picks to the tests that they must explain. Returns `None` if that empties a
    /// domain.
    fn force(&self, picks: &mut [Rc<Pick>], forced: &[(usize, usize)]) -> Option<()> {
        for (number, pick) in picks.iter_mut().enumerate() {
            let mut tests = forced.iter().filter(|pair| pair.0 == number).peekable();
            if tests.peek().is_some() {
                let mut members = pick.members.clone();
                tests.for_each(|&(_, test)| self.retain(&mut members, test, true));
                *pick = self.narrowed(pick, members)?;
            }
        }
        Some(())
    }

    /// Narrows the domains so that a pick precedes each later pick that is certainly in its
    /// `opener`.
    fn order(&self, picks: &mut [Rc<Pick>]) -> Option<()> {
        for later in 1..picks.len() {
            for earlier in 0..later {
                if !bits::contains(&picks[later].all, picks[earlier].opener) {
                    continue;
                }
                let (first, members) = (picks[earlier].members[0], &picks[later].members);
                if members[0] <= first {
                    let after = members.partition_point(|&member| member <= first);
                    picks[later] = self.narrowed(&picks[later], members[after..].to_vec())?;
                }
                let (last, members) = (*picks[later].members.last()?, &picks[earlier].members);
                if *members.last()? >= last {
                    let before = members.partition_point(|&member| member < last);
                    picks[earlier] = self.narrowed(&picks[earlier], members[..before].to_vec())?;
                }
            }
        }
        Some(())
    }

    /// Keeps the members that are in `test`, or those that are not.
    fn retain(&self, members: &mut Vec<u32>, test: usize, is_in: bool) {
        let (plane, word) = (
            &self.planes[test / 64 / PLANE_WORDS],
            test / 64 % PLANE_WORDS,
        );
        let mut kept = 0;
        for at in 0..members.len() {
            let member = members[at];
            members[kept] = member;
            kept += usize::from((plane[member as usize][word] >> (test % 64) & 1 == 1) == is_in);
        }
        members.truncate(kept);
    }

    /// Returns `pick` restricted to `members`, or `None` if `members` is empty.
    fn narrowed(&self, pick: &Pick, members: Vec<u32>) -> Option<Rc<Pick>> {
        if members.is_empty() {
            return None;
        }
        let (mut any, mut all) = (pick.any.clone(), pick.all.clone());
        let masks = (any.as_chunks_mut::<PLANE_WORDS>().0.iter_mut()).zip(all.as_chunks_mut().0);
        self.kernel.vectorize(
            #[inline(always)]
            || {
                // Skip the planes in which all members are equal, since a subset is equal too.
                for ((any, all), plane) in masks.zip(&self.planes).filter(|((a, b), _)| a != b) {
                    let (mut some, mut every) = ([0; PLANE_WORDS], [!0; PLANE_WORDS]);
                    for &member in &members {
                        let part = plane[member as usize];
                        some = std::array::from_fn(|at| some[at] | part[at]);
                        every = std::array::from_fn(|at| every[at] & part[at]);
                    }
                    (*any, *all) = (some, every);
                }
            },
        );
        Some(Rc::new(Pick {
            members,
            any,
            all,
            opener: pick.opener,
        }))
    }
}
