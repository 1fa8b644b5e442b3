// The brute-force decoder that judges every other one. It tries every set of at most d items.
// The search's unit tests `include!` this file, so it can have no inner attributes.

use poolsift::{Status, Verdict};

/// A matrix as `matrix[test][item]`, with one sample and the decoder's options.
#[derive(Clone, Debug)]
pub struct Case {
    pub matrix: Vec<Vec<bool>>,
    pub outcomes: Vec<Option<bool>>,
    pub max_defectives: Option<u64>,
    pub errors: u32,
}

/// The fields of a complete [`Verdict`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Expected {
    pub status: Status,
    pub defectives: Option<Vec<u64>>,
    pub solutions: Vec<Vec<u64>>,
    pub certain: Vec<u64>,
    pub possible: Vec<u64>,
    pub survivors: u64,
    pub wrong_tests: Vec<usize>,
    pub unexplained_tests: Vec<usize>,
}

impl From<&Verdict> for Expected {
    fn from(verdict: &Verdict) -> Self {
        Self {
            status: verdict.status,
            defectives: verdict.defectives.clone(),
            solutions: verdict.solutions.clone(),
            certain: verdict.certain.clone(),
            possible: verdict.possible.clone(),
            survivors: verdict.survivors,
            wrong_tests: verdict.wrong_tests.clone(),
            unexplained_tests: verdict.unexplained_tests.clone(),
        }
    }
}

// Each test program uses its own part of this.
#[allow(dead_code)]
impl Case {
    /// The tests whose results differ from what `set` gives.
    pub fn wrong_tests(&self, set: &[u64]) -> Vec<usize> {
        let gives = |test: usize| set.iter().any(|&item| self.matrix[test][item as usize]);
        (0..self.matrix.len())
            .filter(|&test| self.outcomes[test].is_some_and(|result| result != gives(test)))
            .collect()
    }

    /// The items in at most `errors` negative tests.
    pub fn survivors(&self) -> Vec<u64> {
        (0..self.matrix[0].len() as u64)
            .filter(|&item| self.wrong_among(&[item], false).len() <= self.errors as usize)
            .collect()
    }

    /// Those wrong tests of `set` that were reported as `result`.
    fn wrong_among(&self, set: &[u64], result: bool) -> Vec<usize> {
        let mut tests = self.wrong_tests(set);
        tests.retain(|&test| self.outcomes[test] == Some(result));
        tests
    }

    /// Every fitting set, in lexicographic order. The time is exponential in the survivors.
    pub fn fitting_sets(&self) -> Vec<Vec<u64>> {
        let mut sets = Vec::new();
        self.extend(&mut Vec::new(), &self.survivors(), &mut sets);
        sets
    }

    fn extend(&self, set: &mut Vec<u64>, later: &[u64], sets: &mut Vec<Vec<u64>>) {
        if self.wrong_tests(set).len() <= self.errors as usize {
            sets.push(set.clone());
        }
        if self.max_defectives == Some(set.len() as u64) {
            return;
        }
        for (at, &item) in later.iter().enumerate() {
            set.push(item);
            self.extend(set, &later[at + 1..], sets);
            set.pop();
        }
    }

    /// The verdict, straight from the definitions.
    pub fn decode(&self) -> Expected {
        self.judge(&self.fitting_sets())
    }

    /// The verdict, given every fitting set in lexicographic order.
    pub fn judge(&self, sets: &[Vec<u64>]) -> Expected {
        let survivors = self.survivors();
        let unexplained_tests = self.wrong_among(&survivors, true);
        let rank = |set: &[u64]| (set.len(), self.wrong_tests(set).len());
        let first = sets.iter().map(|set| rank(set)).min();
        let ties = sets.iter().filter(|set| Some(rank(set)) == first);
        let solutions: Vec<_> = ties.take(10).cloned().collect();
        let status = match (sets.len(), solutions.len()) {
            _ if unexplained_tests.len() > self.errors as usize => Status::Inconsistent,
            (0, _) => Status::TooMany,
            (1, _) => Status::Unique,
            (_, 1) => Status::Smallest,
            _ => Status::Ambiguous,
        };
        let (certain, possible) = survivors
            .iter()
            .filter(|item| sets.iter().any(|set| set.contains(item)))
            .partition(|item| sets.iter().all(|set| set.contains(item)));
        let defectives = (solutions.len() == 1).then(|| solutions[0].clone());
        let wrong_tests = defectives.as_ref().map(|set| self.wrong_tests(set));
        Expected {
            status,
            defectives,
            solutions,
            certain,
            possible,
            survivors: survivors.len() as u64,
            wrong_tests: wrong_tests.unwrap_or_default(),
            unexplained_tests,
        }
    }

    /// Panics unless `verdict` is complete and equals [`decode`](Self::decode) in every field.
    #[track_caller]
    pub fn assert_verdict(&self, verdict: &Verdict) {
        assert_eq!(Expected::from(verdict), self.decode(), "{self:?}");
        assert!(verdict.complete, "incomplete: {self:?}");
    }
}
