//! The nodes that are being weighed together at one [`Table`].
//!
//! Most are refuted within a few rounds, and their lanes go to the next nodes of the walk. A node
//! whose slack has stopped falling is a survivor: it goes back to the walk, to be branched on.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::Node;
use super::table::{Hand, Table, UNKNOWN};
use crate::bits;
use crate::kernel::Kernel;
use crate::search::clock::{Clock, Stopped};
use crate::search::costs::Costs;
use crate::search::frame::Frame;

/// The picks that the parent of a pooled node has. With fewer, the children are not worth weighing.
/// With more, trees are too narrow to fill the lanes.
const PICKS: RangeInclusive<usize> = 4..=64;
/// The size of the largest frame. The survivors of all 64 lanes may each copy half of it.
const MOST_WORDS: usize = 1 << 16;
/// A node plays on while this many times the gain of its last three rounds would refute it.
const HOPE: i32 = 7;
/// But it stops after so many.
const MOST_ROUNDS: usize = 32;

struct Seat {
    node: Node,
    /// Counts up in the order of the walk.
    ticket: u64,
    rounds: usize,
    /// The least slack so far, as it stood after each of the last three rounds, the latest first.
    least: [i32; 3],
}

pub(in crate::search) struct Pool {
    kernel: Kernel,
    /// The table and the frame that it is set for.
    table: Option<(Box<Table>, Arc<Frame>)>,
    seats: Vec<Seat>,
    tickets: u64,
    /// The lanes that hold a node.
    taken: u64,
    /// Those whose game is yet to be dealt.
    fresh: u64,
    /// Those that have finished and were not refuted.
    survivors: u64,
}

/// The word operations that take as long as one round.
fn round_cost(frame: &Frame) -> usize {
    2 * frame.entries + 24 * (frame.classes.len() + frame.tests)
}

impl Node {
    /// Whether this node's children suit the pool, and the search of its frame has taken as long as
    /// `ramp` rounds: a round takes as long for one node as for 64.
    #[inline(always)]
    pub(in crate::search) fn has_children_to_pool(&self, ramp: usize, clock: &Clock<'_>) -> bool {
        self.game.is_some()
            && PICKS.contains(&self.picks)
            && self.costly.is_empty()
            && self.errors <= u8::MAX.into()
            && self.frame.classes.len().max(self.frame.tests) < 1 << 15
            && self.frame.size() <= MOST_WORDS
            && clock.work().wrapping_sub(self.since) / round_cost(&self.frame) >= ramp
    }
}

impl Pool {
    pub fn new(kernel: Kernel) -> Self {
        Self {
            kernel,
            table: None,
            seats: Vec::new(),
            tickets: 0,
            taken: 0,
            fresh: 0,
            survivors: 0,
        }
    }

    pub fn clear(&mut self) {
        (self.taken, self.fresh, self.survivors) = (0, 0, 0);
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.taken == 0
    }

    #[inline(always)]
    pub fn has_survivor(&self) -> bool {
        self.survivors != 0
    }

    #[inline(always)]
    fn is_set_for(&self, node: &Node) -> bool {
        (self.table.as_ref()).is_some_and(|(_, frame)| Arc::ptr_eq(frame, &node.frame))
    }

    /// Whether a child of `parent` can have a lane now.
    #[inline(always)]
    pub fn has_room_for(&self, parent: &Node) -> bool {
        self.is_empty() || self.taken != u64::MAX && self.is_set_for(parent)
    }

    /// Takes `node`, leaving a spent one in its place. False if it is not worth weighing.
    #[inline(always)]
    pub fn accept(&mut self, node: &mut Node, clock: &mut Clock<'_>) -> Result<bool, Stopped> {
        clock.tick(node.frame.size() / 4 + 256)?;
        if bits::count(&node.open) <= node.picks {
            return Ok(false);
        }
        let is_set = self.is_set_for(node);
        let blank = || (Box::default(), node.frame.clone());
        let (table, frame) = self.table.get_or_insert_with(blank);
        if !is_set {
            clock.tick(2 * round_cost(&node.frame))?;
            table.set(&node.frame);
            *frame = node.frame.clone();
        }
        let lane = self.taken.trailing_ones() as usize;
        self.taken |= 1 << lane;
        self.fresh |= 1 << lane;
        let hand = Hand {
            alive: &node.alive,
            open: &node.open,
            picks: node.picks as u8,
            errors: node.errors as u8,
        };
        table.seat(lane, &hand);
        if lane == self.seats.len() {
            self.seats.push(Seat {
                node: Node::empty(node.frame.clone()),
                ticket: 0,
                rounds: 0,
                least: [UNKNOWN; 3],
            });
        }
        self.tickets += 1;
        let seat = &mut self.seats[lane];
        (seat.ticket, seat.rounds, seat.least) = (self.tickets, 0, [UNKNOWN; 3]);
        std::mem::swap(&mut seat.node, node);
        Ok(true)
    }

    /// Plays one round. The survivors of the last must have been taken.
    #[inline(always)]
    pub fn play(&mut self, clock: &mut Clock<'_>) -> Result<(), Stopped> {
        let Some((table, frame)) = &mut self.table else {
            return Ok(());
        };
        clock.tick(round_cost(frame))?;
        // Siblings start from one game, and take neighbouring lanes.
        let game = |lane: usize| self.seats[lane].node.game.as_ref();
        let mut fresh = bits::ones_in(std::mem::take(&mut self.fresh)).peekable();
        while let Some(first) = fresh.peek().and_then(|&lane| game(lane)) {
            let mut mask = [0; 64];
            let is_sibling = |&lane: &usize| game(lane).is_some_and(|it| Arc::ptr_eq(it, first));
            while let Some(lane) = fresh.next_if(is_sibling) {
                mask[lane] = u8::MAX;
            }
            table.deal(first, &mask);
        }
        table.play(self.kernel);
        for lane in bits::ones_in(self.taken) {
            let slack = table.slack(lane);
            self.taken &= !(u64::from(slack < 0) << lane);
            self.survivors |= u64::from(self.seats[lane].gives_up(slack) & (slack >= 0)) << lane;
        }
        Ok(())
    }

    /// Swaps a survivor into `node`, and makes the picks that its weights force. False if they fail.
    #[inline(always)]
    pub fn take_survivor(&mut self, node: &mut Node, costs: &Costs) -> bool {
        // The earliest, and so likeliest, comes last, to end up on top of the stack.
        let latest = bits::ones_in(self.survivors).max_by_key(|&lane| self.seats[lane].ticket);
        let (Some(lane), Some((table, _))) = (latest, &self.table) else {
            return false;
        };
        self.survivors &= !(1 << lane);
        self.taken &= !(1 << lane);
        std::mem::swap(&mut self.seats[lane].node, node);
        node.game = Some(Arc::new(table.save(lane, &mut node.alive)));
        (table.forced(lane)).all(|candidate| node.pick(candidate, costs))
    }
}

impl Seat {
    /// Counts a round, and returns whether more are unlikely to refute the node.
    #[inline(always)]
    fn gives_up(&mut self, slack: i32) -> bool {
        let [last, second, third] = self.least;
        let least = last.min(slack);
        (self.rounds, self.least) = (self.rounds + 1, [least, last, second]);
        let late = self.rounds >= MOST_ROUNDS;
        late | (self.rounds > 3) & (least > HOPE * (third - least))
    }
}
