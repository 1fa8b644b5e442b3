//! Learning from tables of read counts, and decoding them.

use poolsift::{
    CountDecoder, CountSampler, CountTable, Grid, Matrix, Planter, VerdictTable, thread_pool,
};

/// 4,608 wells in 34 pools.
fn grid() -> Matrix {
    let add = |grid: Grid, axis| grid.axis(Grid::parse_axis(axis).unwrap());
    ["R1:R6", "C1:C8", "A:H", "1:12"]
        .into_iter()
        .fold(Grid::new(), add)
        .matrix()
        .unwrap()
}

/// Rows of 0, 1, 1 and 2 items in turn, with no item in two rows.
fn planted(rows: usize) -> Vec<Vec<u64>> {
    let mut items = Planter::new(5, 0).subset(rows as u64, 4608_u64);
    items.sort_by_key(|item| item.wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(20));
    let set = |row: usize| {
        let mut set = items.split_off(items.len() - [0, 1, 1, 2][row % 4]);
        set.sort_unstable();
        set
    };
    (0..rows).map(set).collect()
}

fn table_of(
    mut sampler: CountSampler<'_>,
    sets: &[Vec<u64>],
    change: impl Fn(&mut [u32]),
) -> CountTable {
    let mut table = CountTable::new(34);
    for set in sets {
        let mut counts = sampler.sample(set).unwrap();
        change(&mut counts);
        table.push(&counts).unwrap();
    }
    table
}

/// The share of the rows with `size` items that get exactly their set.
fn exact(verdicts: &VerdictTable, sets: &[Vec<u64>], size: usize) -> f64 {
    let rows = Vec::from_iter((0..sets.len()).filter(|&row| sets[row].len() == size));
    rows.iter()
        .filter(|&&row| verdicts.likeliest.get(row) == sets[row])
        .count() as f64
        / rows.len() as f64
}

#[test]
fn the_model_is_learned_and_sure_calls_are_right() {
    let (matrix, sets) = (grid(), planted(800));
    for (reads, noise) in [(45.0, 0.45), (2000.0, 0.15), (2000.0, 0.0)] {
        let sampler = CountSampler::new(&matrix, 3)
            .reads(reads)
            .noise(noise)
            .depth_spread(0.5);
        let (table, decoder) = (table_of(sampler, &sets, |_| ()), CountDecoder::new(&matrix));
        let model = decoder.learn(&table).unwrap();
        assert!(
            model.is_learned && (model.noise / noise.max(0.15) - 1.0).abs() < 0.25,
            "{model:?}"
        );
        assert!((0.7..1.7).contains(&(model.abundance / reads)), "{model:?}");
        assert!((model.set_sizes[0] - 0.25).abs() < 0.03, "{model:?}");

        let verdicts = decoder.decode(&model, &table).unwrap();
        let shares = [0, 1, 2].map(|size| exact(&verdicts, &sets, size));
        assert!(
            shares[0] > 0.98 && shares[1] > 0.95 && shares[2] > 0.4,
            "{shares:?}"
        );
        let sure = verdicts
            .by_item()
            .into_iter()
            .filter(|it| it.1.probability > Some(0.99));
        let (right, wrong): (Vec<_>, Vec<_>) =
            sure.partition(|(row, call)| sets[*row].contains(&call.item));
        assert!(
            right.len() > 350 && wrong.len() <= 4,
            "{} and {wrong:?}",
            right.len()
        );
    }
}

#[test]
fn exclusive_rows_help_each_other_on_any_number_of_threads() {
    let (matrix, sets) = (grid(), planted(2400));
    let table = table_of(CountSampler::new(&matrix, 4), &sets, |_| ());
    let decode = |is_exclusive, threads| {
        let decoder = CountDecoder::new(&matrix).exclusive(is_exclusive);
        let pool = thread_pool(Some(threads)).build().unwrap();
        pool.install(|| decoder.decode(&decoder.learn(&table)?, &table))
            .unwrap()
    };
    let (alone, together, parallel) = (decode(false, 2), decode(true, 1), decode(true, 3));
    assert!(exact(&together, &sets, 2) > exact(&alone, &sets, 2) + 0.03);
    assert_eq!(together.probabilities, parallel.probabilities);
    assert_eq!(together.abundance, parallel.abundance);
}

#[test]
fn failed_and_absent_pools_are_named_and_rule_nothing_out() {
    let (matrix, sets) = (grid(), planted(600));
    let sampler = CountSampler::new(&matrix, 6).reads(200.0);
    let table = table_of(sampler, &sets, |counts| {
        (counts[0], counts[7]) = (0, CountTable::MISSING)
    });
    let decoder = CountDecoder::new(&matrix);
    let model = decoder.learn(&table).unwrap();
    let notes = model.notes(&matrix, 0).join("\n");
    assert!(
        notes.contains("failed: R1") && notes.contains("say nothing: C2"),
        "{notes}"
    );
    assert!(exact(&decoder.decode(&model, &table).unwrap(), &sets, 1) > 0.9);
}

#[test]
fn an_even_background_of_stray_reads_is_learned() {
    let (matrix, sets) = (grid(), planted(400));
    let sampler = CountSampler::new(&matrix, 8).reads(1000.0).noise(0.2);
    let table = table_of(sampler.depth_spread(0.0), &sets, |counts| {
        // 4% of the abundance, since an item is in four tests.
        let background = counts.iter().sum::<u32>() / 100;
        (counts.iter_mut().zip(0..)).for_each(|(it, at)| *it += background * (4 + at % 3) / 5);
    });
    let decoder = CountDecoder::new(&matrix);
    let model = decoder.learn(&table).unwrap();
    assert!(model.is_learned && model.stray_share > 0.02, "{model:?}");
    assert!(exact(&decoder.decode(&model, &table).unwrap(), &sets, 1) > 0.95);
}

#[test]
fn wells_that_only_a_dropout_could_separate_share_the_probability() {
    let (matrix, sets) = (grid(), planted(600));
    let mut sampler = CountSampler::new(&matrix, 9).reads(500.0).noise(0.0);
    let decoder = CountDecoder::new(&matrix);
    let model = decoder.learn(&table_of(sampler.clone(), &sets, |_| ()));
    let mut table = CountTable::new(34);
    for item in (0..4608).step_by(200) {
        let mut counts = sampler.sample(&[item]).unwrap();
        counts[..6].fill(0);
        table.push(&counts).unwrap();
    }
    let verdicts = decoder.decode(&model.unwrap(), &table).unwrap();
    for (row, item) in (0..4608).step_by(200).enumerate() {
        let probability = verdicts.get(row).unwrap().probability(item).unwrap_or(0.0);
        assert!((0.1..0.25).contains(&probability), "{row}: {probability}");
    }
}

#[test]
fn a_short_table_gets_defaults_and_one_of_bits_is_refused() {
    let (matrix, sets) = (grid(), planted(8));
    let (sampler, decoder) = (
        CountSampler::new(&matrix, 7).reads(300.0),
        CountDecoder::new(&matrix),
    );
    let table = table_of(sampler.clone(), &sets, |_| ());
    let model = decoder.learn(&table).unwrap();
    assert!(model.notes(&matrix, 0)[0].contains("defaults"));
    assert_eq!(
        exact(&decoder.decode(&model, &table).unwrap(), &sets, 1),
        1.0
    );

    let failed = table_of(sampler.clone(), &sets, |counts| counts[2] = 0);
    let notes = decoder.learn(&failed).unwrap().notes(&matrix, 0);
    assert!(notes[1].contains("may have failed") && notes[1].contains("R3"));

    let bits = table_of(sampler, &sets, |counts| {
        counts.iter_mut().for_each(|it| *it = (*it).min(1))
    });
    assert!(
        decoder
            .learn(&bits)
            .unwrap_err()
            .to_string()
            .contains("0 or 1")
    );
    assert!(decoder.learn(&CountTable::new(33)).is_err());
}
