//! Tests of decoding a table when the memory budget is full.

use std::ops::Range;
use std::sync::Mutex;

use super::{Decoder, RowSink, TableDecoder};
use crate::{Algorithm, Matrix, OutcomeTable, Verdict};

/// For each round, its first row, and each of its rows with the size of its answer.
#[derive(Default)]
struct Rounds(Mutex<Vec<(usize, Sizes)>>);

type Sizes = Vec<(usize, u64)>;

impl RowSink for Rounds {
    type Run = Sizes;

    fn add(&self, run: &mut Sizes, row: usize, verdict: Option<&Verdict>) {
        run.push((
            row,
            verdict.unwrap().defectives.as_ref().unwrap().len() as u64,
        ));
    }

    fn send(&self, _: Range<usize>, run: Sizes) -> bool {
        self.0.lock().unwrap().last_mut().unwrap().1.extend(run);
        true
    }

    fn wait(&self, first: usize) -> bool {
        self.0.lock().unwrap().push((first, Vec::new()));
        true
    }
}

#[test]
fn a_round_admits_what_fits_and_the_next_goes_on() {
    // Each all-positive sample takes 40 MB, and has more survivors than one of 16 threads may list.
    let items = 1_000_000;
    let matrix = Matrix::from_fn(1, items, |_, item| item != 5).unwrap();
    let decoder = Decoder::new(&matrix).algorithm(Algorithm::Comp);
    let (mut table, sink) = (OutcomeTable::new(1), Rounds::default());
    (0..16).for_each(|row| table.push(&[row % 2 == 1].into_iter().collect()).unwrap());
    let pool = crate::thread_pool(Some(16)).build().unwrap();
    pool.install(|| TableDecoder::new(&decoder)?.decode(&table, &sink))
        .unwrap();
    let mut all = Vec::new();
    for (first, round) in sink.0.into_inner().unwrap() {
        assert!(round.iter().any(|&(row, _)| row == first));
        assert!(round.iter().filter(|(row, _)| row % 2 == 1).count() <= 4);
        all.extend(round);
    }
    all.sort();
    assert_eq!(
        all,
        Vec::from_iter((0..16).map(|row| (row, [1, items][row % 2])))
    );
}
