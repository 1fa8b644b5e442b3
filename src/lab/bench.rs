//! A matrix laid out on plates.

use std::collections::BTreeMap;

use super::plate::{Plate, Well};
use crate::base::bits;
use crate::base::error::{Error, Result};
use crate::base::progress::Progress;
use crate::base::units::Count;
use crate::matrix::Matrix;

/// The limit on samples, on pools and on transfers. A worksheet has about this many rows.
const MAX_ROWS: u64 = 1_000_000;

/// The user's options for laying out the plates.
#[derive(Clone, Copy, Debug)]
pub(super) struct BenchOptions {
    /// `None` selects the smallest plate that has every well named by the matrix.
    pub plate: Option<Plate>,
    pub by_column: bool,
    pub volume: f64,
    /// Whether samples and pools without names are numbered from 1.
    pub one_based: bool,
}

/// The samples and the pools, each in its well.
pub(super) struct Bench {
    pub plate: Plate,
    pub samples: Side,
    pub pools: Side,
    /// The volume of one transfer, in µL.
    pub volume: f64,
}

/// The samples or the pools.
pub(super) struct Side {
    /// `Sample` or `Pool`.
    pub noun: &'static str,
    pub names: Vec<String>,
    pub wells: Vec<Well>,
    /// Whether the matrix's own names say which wells these are.
    pub named_by_well: bool,
    /// For each sample its pools, or for each pool its samples.
    pub partners: Vec<Vec<usize>>,
    /// The index of the sample or pool in each well, by plate and then by row and column.
    pub plates: BTreeMap<usize, BTreeMap<(usize, usize), usize>>,
}

impl Bench {
    pub fn new(matrix: &Matrix, options: BenchOptions, progress: &Progress) -> Result<Self> {
        let [pools_of, samples_of] = partners(matrix, progress)?;
        let sample_names = (0..matrix.items()).map(|item| matrix.item_name(item).map(String::from));
        let pool_names = (0..matrix.tests()).map(|test| matrix.test_name(test).map(String::from));
        let names: [Option<Vec<_>>; 2] = [sample_names.collect(), pool_names.collect()];
        matrix.check_intact()?;

        let wells = (names.each_ref()).map(|names| Well::all_named(names.as_ref()?));
        let beyond = |plate: Plate| {
            let mut named = wells.iter().flatten().flatten();
            named.find(|&&well| !plate.has(well))
        };
        let plate = options.plate.unwrap_or(match beyond(Plate::Wells96) {
            Some(_) => Plate::Wells384,
            None => Plate::Wells96,
        });
        if let Some(well) = beyond(plate) {
            return Err(Error::argument(format!(
                "the matrix names the well {}, which a plate of {plate} does not have",
                well.name(false)
            ))
            .with_fix("use `plate = 384`"));
        }

        let side = |noun, names: Option<_>, wells: Option<Vec<Well>>, partners: Vec<Vec<usize>>| {
            let (all, named_by_well) = (0..partners.len(), wells.is_some());
            let filled = all.clone().map(|at| plate.well(at, options.by_column));
            let wells = wells.unwrap_or_else(|| filled.collect());
            let mut plates = BTreeMap::<_, BTreeMap<_, _>>::new();
            for (at, well) in wells.iter().enumerate() {
                let on_plate = plates.entry(well.plate).or_default();
                on_plate.insert((well.row, well.column), at);
            }
            let first = usize::from(options.one_based);
            let numbers = || all.map(|at| format!("{noun} {}", at + first)).collect();
            Side {
                noun,
                names: names.unwrap_or_else(numbers),
                wells,
                named_by_well,
                partners,
                plates,
            }
        };
        let ([sample_names, pool_names], [sample_wells, pool_wells]) = (names, wells);
        Ok(Self {
            plate,
            samples: side("Sample", sample_names, sample_wells, pools_of),
            pools: side("Pool", pool_names, pool_wells, samples_of),
            volume: options.volume,
        })
    }

    /// The total volume of this many transfers, rounded to remove floating-point error.
    pub fn volume_of(&self, transfers: usize) -> f64 {
        (self.volume * transfers as f64 * 1e6).round() / 1e6
    }

    /// Each transfer as a sample and a pool. They come in the order of the samples' wells, so that
    /// a robot fetches each plate of samples once.
    pub fn transfers(&self) -> impl Iterator<Item = (usize, usize)> {
        let samples = self.samples.plates.values().flat_map(BTreeMap::values);
        samples.flat_map(|&sample| {
            let pools = self.samples.partners[sample].iter();
            pools.map(move |&pool| (sample, pool))
        })
    }

    pub fn transfer_count(&self) -> usize {
        self.pools.partners.iter().map(Vec::len).sum()
    }
}

impl Side {
    /// The well of a sample or pool, with its plate if there are several.
    pub fn address(&self, at: usize) -> String {
        self.wells[at].name(self.plates.len() > 1)
    }

    pub fn max_partners(&self) -> usize {
        self.partners.iter().map(Vec::len).max().unwrap_or(0)
    }
}

/// The tests of each item, and the items of each test.
fn partners(matrix: &Matrix, progress: &Progress) -> Result<[Vec<Vec<usize>>; 2]> {
    let check = |count: u64, what: &str| match count {
        ..=MAX_ROWS => Ok(()),
        _ => Err(Error::limit(format!(
            "the matrix has more {what} than the {} that a sheet holds",
            Count(MAX_ROWS)
        ))
        .with_fix("`poolsift convert MATRIX pools.txt` lists each pool's samples at any size")),
    };
    check(matrix.items(), "samples")?;
    check(matrix.tests() as u64, "pools")?;
    // A damaged file must not be pipetted.
    matrix.verify(progress)?;
    let (mut tests_of, mut items_of) = (Vec::new(), vec![Vec::new(); matrix.tests()]);
    let (items, mut count) = (Vec::from_iter(0..matrix.items()), 0);
    progress.begin(matrix.items());
    for some in items.chunks(256) {
        for column in matrix.columns(some).chunks(matrix.tests().div_ceil(64)) {
            let tests: Vec<_> = bits::ones(column).collect();
            count += tests.len() as u64;
            check(count, "transfers")?;
            (tests.iter()).for_each(|&test| items_of[test].push(tests_of.len()));
            tests_of.push(tests);
        }
        progress.advance(some.len() as u64)?;
    }
    Ok([tests_of, items_of])
}
