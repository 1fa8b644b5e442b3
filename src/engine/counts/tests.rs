//! The search and Laplace's approximation against a sum over every set and a grid of abundances.

use super::likelihood::{Likelihood, ln_add};
use super::{CountDecoder, CountModel};
use crate::base::bits;
use crate::{CountSampler, CountTable, Kernel, Matrix, Planter};

const LARGEST_SET: usize = 3;

/// Each item's probability, from all sets of up to three items.
fn enumerate(matrix: &Matrix, model: &CountModel, counts: &[u32]) -> Vec<f64> {
    const STEP: f64 = 0.35;
    let (items, mut cells) = (matrix.items() as usize, Vec::new());
    let columns = matrix.columns(&Vec::from_iter(0..items as u64));
    let weight = bits::count(&columns) as f64 / items as f64;
    let likelihood = Likelihood::new(model, items as u64, weight, LARGEST_SET as u64);
    likelihood.fill(counts, likelihood.total(counts), &mut cells);
    let grid = Vec::from_iter(
        (0..22)
            .map(|at| f64::from(at) * STEP)
            .map(|it| (it.exp(), likelihood.abundance_prior(it) + STEP.ln())),
    );
    let strays: f64 = cells.iter().map(|cell| cell.stray).sum();
    let (mut sums, mut total) = (
        vec![0.0; items],
        (likelihood.set_priors[0] + likelihood.empty(counts) - strays).exp(),
    );
    for set in (1..1_u64 << items).filter(|set| set.count_ones() as usize <= LARGEST_SET) {
        let (members, mut weight) = (Vec::from_iter(bits::ones_in(set)), 0.0);
        for point in 0..grid.len().pow(members.len() as u32) {
            let of = |at: usize| grid[point / grid.len().pow(at as u32) % grid.len()];
            let mut score = likelihood.set_priors[members.len()]
                + (0..members.len()).map(|at| of(at).1).sum::<f64>();
            for (test, cell) in cells.iter().enumerate().filter(|it| it.1.depth > 0.0) {
                let inside = (0..members.len()).filter(|&at| columns[members[at]] >> test & 1 == 1);
                let abundance: f64 = inside.map(|at| of(at).0).sum();
                score += if abundance > 0.0 {
                    let signal = likelihood.signal.ln(cell.count, cell.depth * abundance);
                    let dropout = likelihood.model.dropout;
                    ln_add((1.0 - dropout).ln() + signal - cell.stray, dropout.ln())
                } else {
                    0.0
                };
            }
            weight += score.exp();
        }
        total += weight;
        members.iter().for_each(|&item| sums[item] += weight);
    }
    sums.into_iter().map(|sum| sum / total).collect()
}

#[test]
fn probabilities_agree_with_enumeration() {
    let cube = Matrix::from_fn(6, 8, |test, item| {
        (item >> (test / 2) & 1) as usize == test % 2
    })
    .unwrap();
    let irregular = Matrix::from_fn(7, 8, |test, item| {
        [7, 25, 42, 76, 52, 97, 82, 15][item as usize] >> test & 1 == 1
    })
    .unwrap();
    let (mut doubtful, mut errors) = (0, Vec::new());
    for matrix in [cube, irregular] {
        let model = CountModel {
            noise: 0.4,
            abundance_spread: 0.8,
            ..CountModel::new(matrix.tests(), 45.0)
        };
        let (mut sampler, mut planter) = (
            CountSampler::new(&matrix, 1).depth_spread(0.0),
            Planter::new(1, 0),
        );
        let mut table = CountTable::new(matrix.tests());
        for row in 0..16 {
            let mut counts = sampler.sample(&planter.subset(row % 4, 8_u64)).unwrap();
            if row % 5 == 0 {
                counts[1] = CountTable::MISSING;
            }
            table.push(&counts).unwrap();
        }
        let expected = Vec::from_iter(
            (0..table.len()).map(|row| enumerate(&matrix, &model, table.get(row).unwrap())),
        );
        for kernel in Kernel::available() {
            let decoder = CountDecoder::new(&matrix)
                .max_defectives(Some(LARGEST_SET as u64))
                .kernel(kernel);
            let verdicts = decoder.decode(&model, &table).unwrap();
            for (row, expected) in expected.iter().enumerate() {
                for (item, expected) in (0..).zip(expected) {
                    let found = verdicts.get(row).unwrap().probability(item).unwrap_or(0.0);
                    assert!(
                        (found - expected).abs() < 0.08,
                        "row {row}, item {item}: {found} for {expected}"
                    );
                    doubtful += usize::from((0.1..0.9).contains(expected));
                    errors.push((found - expected).abs());
                }
            }
        }
    }
    assert!(doubtful > 30 && errors.iter().sum::<f64>() < 0.015 * errors.len() as f64);
}
