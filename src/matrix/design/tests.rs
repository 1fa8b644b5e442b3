//! Tests of the designs: vector code against the definition, frozen values, and statistics.

use super::*;
use crate::base::bits;
use crate::base::cpu::Kernel;

/// A recipe of density about `1 / d` for each rule.
pub(crate) fn recipes(items: u64, tests: usize, d: u64, seed: u64) -> [Recipe; 3] {
    [
        (
            Design::Bernoulli,
            Rule::Independent {
                threshold: ((1 << 32) / d) as u32,
            },
        ),
        (
            Design::ConstantWeight,
            Rule::Blocks {
                count: tests.div_ceil(d as usize),
            },
        ),
        (
            Design::Rrsd,
            Rule::Rows {
                size: items.div_ceil(d),
            },
        ),
    ]
    .map(|(design, rule)| Recipe {
        design,
        rule,
        items,
        tests,
        seed,
    })
}

fn column(recipe: &Recipe, item: u64) -> Vec<u64> {
    let mut column = vec![0; recipe.tests.div_ceil(64)];
    recipe.column_into(item, &mut column);
    column
}

/// Each test's entries for `count` items from `first`.
fn rows(recipe: &Recipe, first: u64, count: usize) -> Vec<Vec<bool>> {
    let mut rows = Vec::new();
    let mut bytes = vec![0; count];
    for chunk in 0..recipe.tests.div_ceil(8) {
        recipe.fill_chunk(Kernel::default(), chunk, first, &mut bytes);
        rows.extend((0..8).map(|bit| bytes.iter().map(|byte| byte >> bit & 1 == 1).collect()));
    }
    rows.truncate(recipe.tests);
    rows
}

/// How many standard deviations `pairs` of events, each of probability `p`, are from independent.
fn dependence(pairs: impl Iterator<Item = (bool, bool)>, p: f64) -> f64 {
    let centred = |event: bool| f64::from(u8::from(event)) - p;
    let (sum, count) = pairs.fold((0.0, 0.0), |(sum, count), (a, b)| {
        (sum + centred(a) * centred(b), count + 1.0)
    });
    (sum / (p * (1.0 - p) * f64::sqrt(count))).abs()
}

#[test]
fn chunks_match_columns_on_every_kernel() {
    let far = (1 << 40) + 12_345;
    for (items, first) in [
        (1, 0),
        (5, 0),
        (130, 3),
        (70_001, 65_400),
        (far, (1 << 32) - 70),
        (far, far - 90),
        (1 << 48, (1 << 48) - 99),
    ] {
        for (tests, d) in [(1, 2), (21, 3), (70, 40)] {
            for recipe in recipes(items, tests, d, items ^ d) {
                let columns: Vec<_> = (first..items.min(first + 200))
                    .map(|item| column(&recipe, item))
                    .collect();
                for chunk in 0..tests.div_ceil(8) {
                    let byte = |column: &Vec<u64>| (column[chunk / 8] >> (chunk % 8 * 8)) as u8;
                    let mut expected: Vec<u8> = columns.iter().map(byte).collect();
                    expected.resize(200, 0);
                    for kernel in Kernel::available() {
                        let mut bytes = vec![0xaa; 200];
                        recipe.fill_chunk(kernel, chunk, first, &mut bytes);
                        assert_eq!(bytes, expected, "{recipe:?} chunk {chunk} on {kernel}");
                    }
                }
            }
        }
    }
}

#[test]
fn blocks_are_even_and_each_item_joins_one_test_of_each() {
    for (tests, count) in [(1, 1), (9, 9), (10, 3), (229, 16), (100, 1)] {
        let blocks = Blocks::new(tests, count);
        let recipe = Recipe {
            design: Design::ConstantWeight,
            rule: Rule::Blocks { count },
            items: 99,
            tests,
            seed: 1,
        };
        assert_eq!(blocks.start(count), tests);
        for block in 0..count {
            assert!((tests / count..=tests.div_ceil(count)).contains(&blocks.tests(block).len()));
            assert!(
                blocks
                    .tests(block)
                    .all(|test| blocks.containing(test) == block)
            );
        }
        for item in 0..99 {
            let joined: Vec<_> = bits::ones(&column(&recipe, item))
                .map(|test| blocks.containing(test))
                .collect();
            assert_eq!(joined, Vec::from_iter(0..count));
        }
    }
}

#[test]
fn rrsd_tests_have_their_exact_size() {
    for items in [1, 2, 3, 7, 64, 1000, 65_535, 65_536, 65_537, 200_003] {
        let recipe = recipes(items, 9, 7, items)[2];
        for row in rows(&recipe, 0, items as usize) {
            assert_eq!(
                row.iter().filter(|&&one| one).count() as u64,
                items.div_ceil(7),
                "n = {items}"
            );
        }
    }
}

#[test]
fn rrsd_draws_every_small_subset_equally_often() {
    // 2 of 5 items: ten subsets, and chi-square with 9 degrees of freedom exceeds 40 once in 1e5.
    let recipe = recipes(5, 20_000, 3, 4)[2];
    let mut seen = std::collections::HashMap::new();
    rows(&recipe, 0, 5)
        .into_iter()
        .for_each(|row| *seen.entry(row).or_insert(0.0) += 1.0);
    assert_eq!(seen.len(), 10);
    let chi_square: f64 = seen
        .values()
        .map(|count| (count - 2000.0_f64).powi(2) / 2000.0)
        .sum();
    assert!(chi_square < 40.0, "{chi_square}");
}

#[test]
fn entries_have_their_density_and_are_independent() {
    const COUNT: usize = 140_000;
    let (first, p) = ((1 << 32) - 70_000, 0.2);
    for (recipe, reseeded) in recipes(10 << 32, 20, 5, 8)
        .iter()
        .zip(recipes(10 << 32, 20, 5, 9))
    {
        let (matrix, other) = (rows(recipe, first, COUNT), rows(&reseeded, first, COUNT));
        let far = rows(recipe, first + (1 << 32), COUNT);
        let check = |what: &str, a: &[bool], b: &[bool]| {
            let z = dependence(a.iter().copied().zip(b.iter().copied()), p);
            assert!(z < 4.7, "{}: {what}: z = {z}", recipe.design);
        };
        for (test, row) in matrix.iter().enumerate() {
            let ones = row.iter().filter(|&&one| one).count() as f64;
            let z = (ones - COUNT as f64 * p) / (COUNT as f64 * p * (1.0 - p)).sqrt();
            assert!(z.abs() < 4.7, "{}: density: z = {z}", recipe.design);
            for lag in [1, 2, 3, 64, 256, 32_768, 65_536] {
                check("items", row, &row[lag..]);
            }
            check("items 2^32 apart", row, &far[test]);
            check("seeds", row, &other[test]);
            check("seeds and tests", row, &other[test ^ 1]);
            // Within a block of `constant-weight`, tests exclude one another by design.
            let step = if recipe.blocks().is_some() { 5 } else { 1 };
            check("tests", row, &matrix[(test + step) % 20]);
        }
    }
}

#[test]
fn any_two_items_agree_in_as_many_tests_as_chance_gives() {
    // What decoding needs: no pair of columns is alike across many keys, however the items relate.
    for recipe in recipes(1 << 20, 20_000, 2, 3) {
        let base = column(&recipe, 4660);
        for other in (0..20)
            .map(|bit| 4660 ^ 1 << bit)
            .chain([4661, 4663, 0, 65_535])
        {
            let theirs = column(&recipe, other);
            let step = if recipe.blocks().is_some() { 2 } else { 1 };
            let pairs = (0..20_000)
                .step_by(step)
                .map(|test| (bits::contains(&base, test), bits::contains(&theirs, test)));
            let z = dependence(pairs, 0.5);
            assert!(
                z < 4.5,
                "{}: items 4660 and {other}: z = {z}",
                recipe.design
            );
        }
    }
}

#[test]
fn columns_collide_as_often_as_chance_gives() {
    // 24 fair bits for each of 2^17 items: about 512 equal pairs, give or take 23.
    for mut recipe in recipes(1 << 30, 24, 2, 5) {
        if let Rule::Blocks { count } = &mut recipe.rule {
            (recipe.tests, *count) = (48, 24);
        }
        let mut columns: Vec<_> = (0..1 << 17).map(|item| column(&recipe, item)[0]).collect();
        columns.sort_unstable();
        let equal = columns.windows(2).filter(|pair| pair[0] == pair[1]).count();
        assert!((410..=614).contains(&equal), "{}: {equal}", recipe.design);
    }
}
