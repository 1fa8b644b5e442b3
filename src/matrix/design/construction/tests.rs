//! Checks the built designs against their definitions, and against `scripts/gtm_built.py`.

use std::collections::HashSet;

use super::*;

fn construction(design: Design, [items, tests, parameter, seed]: [u64; 4]) -> Construction {
    Construction {
        design,
        items,
        tests: tests as usize,
        parameter: parameter as usize,
        seed,
    }
}

/// Returns each column as characters `0` and `1`, and checks the construction's stated figures
/// against them.
fn columns(built: Construction, kernel: Kernel) -> Vec<Vec<u8>> {
    built.check().unwrap();
    let (mut columns, mut sizes, mut heaviest) = (Vec::new(), vec![0; built.tests], 0);
    let emit = |_, tests: &[usize]| {
        let mut column = vec![b'0'; built.tests];
        for &test in tests {
            assert_eq!(
                std::mem::replace(&mut column[test], b'1'),
                b'0',
                "{built:?}"
            );
            sizes[test] += 1;
        }
        heaviest = heaviest.max(tests.len());
        columns.push(column);
        Ok(())
    };
    built.columns(kernel, emit).unwrap();
    let found = (
        columns.len() as u64,
        heaviest,
        sizes.iter().sum(),
        sizes.iter().max(),
    );
    let stated = (
        built.items,
        built.weight(),
        built.ones(),
        Some(&built.largest_pool()),
    );
    assert_eq!(found, stated, "{built:?}");
    columns
}

fn most_shared(columns: &[Vec<u8>]) -> usize {
    let shared =
        |a: &Vec<u8>, b: &Vec<u8>| a.iter().zip(b).filter(|&(a, b)| a & b & 1 == 1).count();
    let with_earlier = |at: usize| {
        columns[..at]
            .iter()
            .map(move |other| shared(&columns[at], other))
    };
    (0..columns.len()).flat_map(with_earlier).max().unwrap_or(0)
}

#[test]
fn binary_columns_differ_and_fill_the_tests_evenly() {
    for tests in [1, 2, 3, 4, 5, 6, 7, 8, 13, 30] {
        for items in 1..(1 << tests).min(260) {
            let weight = binary::heaviest(items, tests as usize).unwrap() as u64;
            let built = construction(Design::Binary, [items, tests, weight, 0]);
            let columns = columns(built, Kernel::default());
            assert!(columns.iter().all(|column| column.contains(&b'1')));
            assert_eq!(HashSet::<_>::from_iter(columns).len() as u64, items);
        }
        assert_eq!(binary::heaviest(1 << tests, tests as usize), None);
    }
}

#[test]
fn two_items_of_a_code_share_fewer_tests_than_they_have_digits() {
    for order in [2, 3, 4, 5, 7, 8, 9, 16, 25, 27] {
        for items in [1, order, order + 1, 100] {
            let items = items as u64;
            let code = Code {
                items,
                order,
                points: order,
                short_block: true,
            };
            let shape = [items, code.tests() as u64, order as u64, 0];
            let columns = columns(construction(Design::ReedSolomon, shape), Kernel::default());
            let most = code.overlap().min(code.weight());
            assert_eq!(most_shared(&columns), most, "{code:?}");
        }
    }
    assert!(
        construction(Design::ReedSolomon, [30, 18, 6, 0])
            .check()
            .is_err()
    );
}

#[test]
fn the_balanced_search_finds_a_triple_system_on_every_kernel() {
    for (shape, shared) in [
        ([7, 7, 3, 0], 1),
        ([30, 67, 6, 0], 1),
        ([5, 4, 4, 0], 4),
        ([3, 9, 2, 0], 0),
    ] {
        let built = construction(Design::Balanced, shape);
        let expected = columns(built, Kernel::default());
        assert_eq!(most_shared(&expected), shared, "{built:?}");
        for kernel in Kernel::available() {
            assert_eq!(columns(built, kernel), expected);
        }
    }
}

/// Never change these. `scripts/gtm_built.py` printed them.
#[test]
fn built_matrices_are_the_golden_ones() {
    for (design, shape, checksum) in [
        (Design::Binary, [96, 7, 4, 0], 0xbddd015b),
        (Design::Binary, [1000, 21, 3, 0], 0xb01a8696),
        (Design::ReedSolomon, [384, 70, 8, 0], 0xa34bc911),
        (Design::ReedSolomon, [1000, 45, 7, 0], 0x70294852),
        (Design::ReedSolomon, [800, 81, 27, 0], 0x44e5ce1e),
        (Design::ReedSolomon, [300, 128, 16, 0], 0xb040d5d7),
        (Design::Balanced, [30, 11, 3, 0], 0xd2cb54a0),
        (Design::Balanced, [30, 11, 3, 42], 0x956c05db),
        (Design::Balanced, [24, 70, 5, 1], 0xa3859227),
        (Design::Balanced, [6, 40, 17, 1], 0x3a74dbe4),
        (Design::Balanced, [900, 340, 3, 7], 0xe535882e),
    ] {
        let mut text = columns(construction(design, shape), Kernel::default()).join(&b'\n');
        text.push(b'\n');
        assert_eq!(crc32fast::hash(&text), checksum, "{design} {shape:?}");
    }
}
