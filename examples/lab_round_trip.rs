//! A lab's round trip: from sample names to a picklist, and from a file of results to named positives.
//!
//! ```sh
//! cargo run --release --example lab_round_trip
//! ```

use std::fs;

use poolsift::{Decoder, OutcomeReader, Planner, Plate, SheetWriter};

fn main() -> poolsift::Result<()> {
    let folder = tempfile::tempdir()?;
    let [picklist, results] = ["picklist.csv", "results.csv"].map(|name| folder.path().join(name));

    // Plan for 96 samples with up to 2 positives, and name each pool after its well.
    let names = (1..=96).map(|number| format!("S{number:03}")).collect();
    let plan = Planner::new(96, 2).max_pool_size(Some(32)).best()?;
    let matrix = Plate::default().label(plan.matrix(0)?, Some(names))?;
    let sheet = SheetWriter::new().output(&picklist).write(&matrix)?;
    println!("{} pools, {} transfers", sheet.pools, sheet.transfers);

    // This stands in for the qPCR run. Three samples are positive, one more than was planned for.
    let positives = [4, 41, 77];
    let mut export = String::from("Well,Cq\n");
    for (test, result) in matrix.encode(&positives)?.iter().enumerate() {
        let cycles = if result == Some(true) {
            "27.5"
        } else {
            "Undetermined"
        };
        export += &format!("{},{cycles}\n", matrix.test_name(test).unwrap_or_default());
    }
    fs::write(&results, export)?;

    let decoder = Decoder::new(&matrix).max_defectives(None);
    for sample in OutcomeReader::new()
        .positive_below(Some(38.0))
        .read(&results, &matrix)
    {
        let mut outcomes = sample.outcomes?;
        let first = decoder.decode(&outcomes)?;
        println!(
            "first round: {}, {} samples to retest",
            first.status,
            first.retest.len()
        );

        for &item in &first.retest {
            outcomes.add_retest(item, positives.contains(&item));
        }
        let second = decoder.decode(&outcomes)?;
        let names = Vec::from_iter(
            second
                .certain
                .iter()
                .filter_map(|&item| matrix.item_name(item)),
        );
        println!("second round: {}, {}", second.status, names.join(", "));
        assert_eq!(names, ["S005", "S042", "S078"]);
    }
    Ok(())
}
