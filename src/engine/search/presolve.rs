//! What can be settled before any search: the forced items, and which survivors are alike.
//!
//! A survivor that is alone in a positive test is in every fitting set, and it explains all the
//! tests that it is in. If the matrix has more than enough tests, that decides the sample.
//! Survivors that are equal on the remaining tests are interchangeable, so the search sees one of
//! each class.

use super::clock::{Clock, Stopped};
use super::sample::Sample;
use super::sets::{common, meets, shared, subtract, tally};
use crate::base::bits;

/// Marks the end of a class in [`Classes::next`], and an empty slot of a hash table.
const NONE: u32 = u32::MAX;
/// How many (item, negative test, positive test) triples [`Residue::irreplaceable`] sorts, at most.
const MAX_TRIPLES: usize = 1 << 20;

/// What is left to decide once the forced survivors are in the set.
pub(super) struct Residue {
    /// Survivors that every fitting set contains.
    pub forced: Vec<u32>,
    /// The other survivors that a fitting set may contain, ascending.
    pub free: Vec<u32>,
    /// The positive tests that contain a free survivor and no forced one.
    pub open: Vec<u64>,
    /// The negative tests that contain no forced survivor.
    pub intact: Vec<u64>,
    /// How many more survivors a fitting set may contain.
    pub picks: usize,
    /// How many more tests may be wrong.
    pub errors: usize,
}

impl Residue {
    /// `None` if it turns out that no set fits.
    #[inline(always)]
    pub fn new(sample: &Sample<'_>, clock: &mut Clock<'_>) -> Result<Option<Self>, Stopped> {
        let mut residue = Self {
            forced: Vec::new(),
            free: sample.all().collect(),
            open: sample.positives.to_vec(),
            intact: sample.negatives.to_vec(),
            picks: sample.picks,
            errors: sample.errors,
        };
        let mut forced = sample.definite();
        loop {
            if residue.force(sample, forced).is_none() {
                return Ok(None);
            }
            // Without wrong tests nothing is ever ruled out here, so one round finds them all.
            if sample.errors == 0 {
                return Ok(Some(residue));
            }
            clock.tick(4 * residue.free.len() * sample.words())?;
            forced = residue.irreplaceable(sample);
            if forced.is_empty() {
                return Ok(Some(residue));
            }
        }
    }

    /// Puts the ascending `survivors` in the set. `None` if the picks or the errors run out.
    #[inline(always)]
    fn force(&mut self, sample: &Sample<'_>, survivors: Vec<u32>) -> Option<()> {
        debug_assert!(survivors.is_sorted() && self.free.is_sorted());
        self.picks = self.picks.checked_sub(survivors.len())?;
        for &survivor in &survivors {
            subtract(&mut self.open, sample.column(survivor));
        }
        let mut rest = survivors.iter().peekable();
        self.free
            .retain(|survivor| rest.next_if_eq(&survivor).is_none());
        if sample.errors > 0 {
            for &survivor in &survivors {
                let column = sample.column(survivor);
                self.errors = self.errors.checked_sub(common(column, &self.intact))?;
                subtract(&mut self.intact, column);
            }
            while self.give_up_empty_tests(sample)? {}
        }
        if self.forced.is_empty() {
            self.forced = survivors;
        } else {
            self.forced.extend(survivors);
        }
        Some(())
    }

    /// Drops the survivors in too many intact tests, then counts the open tests that contain no
    /// survivor as wrong. Returns whether there were any, or `None` if there were too many.
    #[inline(always)]
    fn give_up_empty_tests(&mut self, sample: &Sample<'_>) -> Option<bool> {
        let mut empty = self.open.clone();
        self.free.retain(|&survivor| {
            let affordable = common(sample.column(survivor), &self.intact) <= self.errors;
            if affordable {
                subtract(&mut empty, sample.column(survivor));
            }
            affordable
        });
        let wrong = bits::count(&empty);
        self.errors = self.errors.checked_sub(wrong)?;
        subtract(&mut self.open, &empty);
        Some(wrong > 0)
    }

    /// Returns the survivors that a set cannot omit, even by using all the remaining wrong tests.
    ///
    /// Call a survivor *clean* if it is in no intact negative test. Its *own* tests are those that
    /// contain no other clean survivor. Without that survivor, each of its own tests is either
    /// wrong, or is explained by an unclean survivor, whose first negative test is then wrong. So a
    /// wrong positive test accounts for one own test, and a wrong negative test accounts for the
    /// own tests that its survivors are in.
    #[inline(always)]
    fn irreplaceable(&self, sample: &Sample<'_>) -> Vec<u32> {
        let (clean, unclean): (Vec<u32>, Vec<u32>) = (self.free.iter())
            .partition(|&&survivor| !meets(sample.column(survivor), &self.intact));
        let (mut empty, mut lone) = (self.open.clone(), vec![0; sample.words()]);
        for &survivor in &clean {
            tally(&mut empty, &mut lone, sample.column(survivor));
        }
        let own = |survivor: u32| shared(sample.column(survivor), &lone);
        let mut owners: Vec<u32> = clean;
        owners.retain(|&survivor| common(sample.column(survivor), &lone) > self.errors);
        if owners.is_empty() || self.errors == 0 {
            return owners;
        }
        let mut owner_of = vec![NONE; 64 * sample.words()];
        for (owner, &survivor) in (0..).zip(&owners) {
            own(survivor).for_each(|test| owner_of[test] = owner);
        }
        let mut stand_ins = vec![Vec::new(); owners.len()];
        let mut triples = 0;
        for &survivor in &unclean {
            let negative = shared(sample.column(survivor), &self.intact).next();
            let negative = negative.unwrap_or_default() as u64;
            for test in own(survivor).filter(|&test| owner_of[test] != NONE) {
                stand_ins[owner_of[test] as usize].push(negative << 32 | test as u64);
                triples += 1;
            }
            if triples > MAX_TRIPLES {
                return Vec::new();
            }
        }
        let mut stand_ins = stand_ins.into_iter();
        owners.retain(|&survivor| {
            let mut pairs = stand_ins.next().unwrap_or_default();
            pairs.sort_unstable();
            pairs.dedup();
            let by_negative = pairs.chunk_by(|a, b| a >> 32 == b >> 32);
            let mut made_up: Vec<usize> = by_negative.map(<[u64]>::len).collect();
            made_up.resize(made_up.len() + self.errors, 1);
            made_up.sort_unstable();
            made_up.iter().rev().take(self.errors).sum::<usize>() < own(survivor).count()
        });
        owners
    }
}

/// The free survivors, grouped by their open and intact tests. The search sees one of each class.
pub(super) struct Classes {
    /// The lowest survivor of each class, ascending.
    pub firsts: Vec<u32>,
    /// For each survivor, the next of its class.
    next: Vec<u32>,
}

impl Classes {
    pub fn new(
        sample: &Sample<'_>,
        residue: &Residue,
        clock: &mut Clock<'_>,
    ) -> Result<Self, Stopped> {
        let key = |survivor: u32| {
            let tests = residue.open.iter().zip(&residue.intact);
            (sample.column(survivor).iter().zip(tests)).map(|(word, (a, b))| word & (a | b))
        };
        let slots = (2 * residue.free.len()).next_power_of_two().max(2);
        let mut latest = vec![NONE; slots];
        let mut classes = Self {
            firsts: Vec::with_capacity(residue.free.len()),
            next: vec![NONE; sample.len()],
        };
        for &survivor in &residue.free {
            let hash = key(survivor).fold(0, |hash: u64, word| {
                let mixed = hash.rotate_left(23) ^ word;
                (mixed ^ mixed >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15)
            });
            let mut slot = (hash >> (64 - slots.ilog2())) as usize;
            clock.tick(4 * sample.words() + 16)?;
            while latest[slot] != NONE && !key(latest[slot]).eq(key(survivor)) {
                clock.tick(sample.words())?;
                slot = (slot + 1) % slots;
            }
            match std::mem::replace(&mut latest[slot], survivor) {
                NONE => classes.firsts.push(survivor),
                previous => classes.next[previous as usize] = survivor,
            }
        }
        Ok(classes)
    }

    /// The next survivor of the same class.
    pub fn after(&self, survivor: u32) -> Option<u32> {
        Some(self.next[survivor as usize]).filter(|&next| next != NONE)
    }

    pub fn first(&self, class: u32) -> u32 {
        self.firsts[class as usize]
    }

    pub fn members(&self, class: u32) -> impl Iterator<Item = u32> + '_ {
        std::iter::successors(Some(self.first(class)), |&survivor| self.after(survivor))
    }

    pub fn is_single(&self, class: u32) -> bool {
        self.after(self.first(class)).is_none()
    }
}
