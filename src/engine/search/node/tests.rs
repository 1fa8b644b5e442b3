//! Checks each bound against brute force: it must keep every fitting set, and prune some nodes.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::pending::Pending;
use super::scratch::{Effect, Scratch};
use super::state::Node;
use crate::base::bits;
use crate::base::cpu::Kernel;
use crate::engine::search::clock::Clock;
use crate::engine::search::conflicts::Conflicts;
use crate::engine::search::presolve::{Classes, Residue};
use crate::engine::search::sample::Sample;
use crate::engine::search::sets::remove;
use crate::engine::search::submatrix::Submatrix;
use crate::engine::search::tests::cases::{planted, search, seeds};

/// What a bound works with, besides its node.
struct Context<'a> {
    conflicts: Conflicts,
    scratch: Scratch,
    clock: Clock<'a>,
    kernel: Kernel,
}

/// Calls `check` on random nodes that have a pick left and an open test.
fn on_random_nodes(mut check: impl FnMut(Node, &mut Context<'_>, u64)) {
    let kernels = Kernel::available();
    for seed in seeds(900) {
        let rng = &mut Pcg64Mcg::seed_from_u64(seed);
        let d: usize = rng.random_range(2..=5);
        let blocks = (rng.random_range(2..=14), rng.random_range(d..=3 * d));
        let (case, blocks) = planted(seed, 13, d, blocks, [0, 0, 1, 2][seed as usize % 4]);
        let search = search(&case, &blocks);
        let sample = Sample::new(search.problem(), &search.settings());
        // There is no presolve, so the bounds also see the cases that it would remove.
        let residue = Residue {
            forced: Vec::new(),
            free: sample.all().collect(),
            open: sample.positives.to_vec(),
            intact: sample.negatives.to_vec(),
            picks: d + 1 - rng.random_range(0..3),
            errors: sample.errors,
        };
        let kernel = kernels[seed as usize % kernels.len()];
        let mut clock = Clock::start(Duration::MAX, &search.progress);
        let classes = Classes::new(&sample, &residue, &mut clock).unwrap();
        let submatrix = Submatrix::new(&sample, &classes.firsts, &residue.open, kernel, &mut clock);
        let submatrix = Arc::new(submatrix.unwrap());
        let conflicts = Conflicts::new(&sample, &residue, &classes);
        let mut node = Node::root(submatrix, residue.picks, residue.errors, &conflicts, &clock);
        for candidate in 0..classes.firsts.len() {
            match rng.random_range(0..20) {
                0 => _ = node.pick(candidate, &conflicts),
                1 => remove(&mut node.alive, candidate),
                _ => {}
            }
        }
        if node.picks > 0 && bits::count(&node.open) > 0 && bits::count(&node.alive) > 0 {
            let scratch = Scratch::default();
            check(
                node,
                &mut Context {
                    conflicts,
                    scratch,
                    clock,
                    kernel,
                },
                seed,
            );
        }
    }
}

/// Every fitting set below `node`, as a bit for each class, by trying all subsets.
fn fitting_sets(node: &Node, conflicts: &Conflicts) -> BTreeSet<u64> {
    let submatrix = &node.submatrix;
    let alive: Vec<usize> = bits::ones(&node.alive).collect();
    let subsets = (0..1_u64 << alive.len()).filter(|set| set.count_ones() as usize <= node.picks);
    let fitting = subsets.filter_map(|subset| {
        let members = || bits::ones_in(subset).map(|at| alive[at]);
        let classes = || members().map(|member| submatrix.classes[member]);
        let unexplained = |(at, open): (usize, &u64)| {
            let explained = members().fold(0, |all, m| all | submatrix.columns.word(m, at));
            (open & !explained).count_ones() as usize
        };
        let mut wrong: usize = node.open.iter().enumerate().map(unexplained).sum();
        if wrong <= node.errors && !conflicts.is_empty() {
            let tests = classes().flat_map(|class| conflicts.of(class));
            wrong += BTreeSet::from_iter(tests.filter(|test| !node.violated.contains(test))).len();
        }
        let all = classes().chain(node.chosen.iter().copied());
        (wrong <= node.errors).then(|| all.fold(0, |set, class| set | 1 << class))
    });
    fitting.collect()
}

/// Asserts that `after` are fitting sets of `before`, and all those that a bound must keep: the
/// ones in which every candidate explains an open test.
fn assert_kept(before: &Node, after: &BTreeSet<u64>, conflicts: &Conflicts, seed: u64) {
    let is_idle = |&candidate: &usize| {
        let mut words = before.submatrix.columns.line(candidate).zip(&before.open);
        words.all(|(column, open)| column & open == 0)
    };
    let idle = bits::ones(&before.alive).filter(is_idle);
    let idle = idle.fold(0, |set, at| set | 1 << before.submatrix.classes[at]);
    let sets = fitting_sets(before, conflicts);
    assert!(after.is_subset(&sets), "seed {seed}");
    let mut needed = sets.iter().filter(|&set| set & idle == 0);
    assert!(needed.all(|set| after.contains(set)), "seed {seed}");
}

/// Checks one bound, which must both prune some nodes and tighten others.
fn assert_sound(bound: impl Fn(&mut Node, &mut Context<'_>) -> Effect) {
    let (mut pruned, mut tightened) = (0, 0);
    on_random_nodes(|before, context, seed| {
        let mut node = before.clone();
        node.count_candidates(&mut context.scratch);
        let mut after = BTreeSet::new();
        if bound(&mut node, context) == Effect::Pruned {
            pruned += 1;
        } else {
            assert!(node.is_consistent(), "seed {seed}");
            after = fitting_sets(&node, &context.conflicts);
            tightened += usize::from(node.alive != before.alive && !after.is_empty());
        }
        assert_kept(&before, &after, &context.conflicts, seed);
    });
    assert!(pruned >= 5 && tightened >= 5, "{pruned}, {tightened}");
}

#[test]
fn the_block_bound_loses_no_set() {
    assert_sound(|node, context| node.bound_blocks(&mut context.scratch));
}

#[test]
fn lone_tests_lose_no_set() {
    assert_sound(|node, context| node.fix_lone_tests(&context.conflicts, &mut context.scratch));
}

#[test]
fn the_packing_bound_loses_no_set() {
    assert_sound(|node, context| node.bound_packing(bits::count(&node.open), &mut context.scratch));
}

#[test]
fn equal_multipliers_lose_no_set() {
    assert_sound(|node, context| {
        let open = bits::count(&node.open);
        node.bound_unweighted(open, &context.conflicts, &mut context.scratch)
    });
}

fn bound_lagrangian(node: &mut Node, context: &mut Context<'_>) -> Effect {
    node.count_candidates(&mut context.scratch);
    let effect =
        node.bound_lagrangian(&context.conflicts, &mut context.scratch, &mut context.clock);
    effect.unwrap()
}

#[test]
fn the_lagrangian_bound_loses_no_set() {
    assert_sound(bound_lagrangian);
}

#[test]
fn nodes_in_lockstep_lose_no_set() {
    let (mut pruned, mut unpruned) = (0, 0);
    on_random_nodes(|mut parent, context, seed| {
        let mut relaxed = parent.clone();
        bound_lagrangian(&mut relaxed, context);
        parent.warm_start = relaxed.warm_start;
        if parent.warm_start.is_none() || parent.picks < 2 || !parent.conflicting.is_empty() {
            return;
        }
        let (mut pending, mut children) = (Pending::new(context.kernel), Vec::new());
        for candidate in bits::ones(&parent.alive.clone()) {
            let mut child = parent.clone();
            assert!(child.pick(candidate, &context.conflicts));
            remove(&mut parent.alive, candidate);
            if pending
                .accept(&mut child.clone(), &mut context.clock)
                .unwrap()
            {
                children.push(child);
            }
        }
        while !pending.is_empty() {
            let mut node = parent.clone();
            if !pending.has_unpruned() {
                pending.step(&mut context.clock).unwrap();
            } else if pending.take_unpruned(&mut node, &context.conflicts) {
                let at = children
                    .iter()
                    .position(|it| node.chosen.starts_with(&it.chosen));
                let after = fitting_sets(&node, &context.conflicts);
                assert_kept(
                    &children.remove(at.unwrap()),
                    &after,
                    &context.conflicts,
                    seed,
                );
                unpruned += 1;
            }
        }
        for child in children {
            assert_kept(&child, &BTreeSet::new(), &context.conflicts, seed);
            pruned += 1;
        }
    });
    assert!(pruned >= 100 && unpruned >= 100, "{pruned}, {unpruned}");
}
