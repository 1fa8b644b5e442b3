//! Places the clones of a pooled library in their wells, from simulated read counts.
//!
//! ```sh
//! cargo run --release --example read_counts
//! ```

use poolsift::{CountDecoder, CountSampler, CountTable, Grid};

fn main() -> poolsift::Result<()> {
    // Twelve plates of 96 wells are pooled by plate row, plate column, well row and well column.
    let mut grid = Grid::new();
    for axis in ["PR1:PR3", "PC1:PC4", "A:H", "1:12"] {
        grid = grid.axis(Grid::parse_axis(axis)?);
    }
    let matrix = grid.matrix()?;

    // Barcode b is in well 7b. A real table would be read with `OutcomeReader::counts`.
    let wells = Vec::from_iter((0..1000).map(|barcode| 7 * barcode % matrix.items()));
    let mut sampler = CountSampler::new(&matrix, 1);
    let mut table = CountTable::new(matrix.tests());
    for &well in &wells {
        table.push(&sampler.sample(&[well])?)?;
    }

    let decoder = CountDecoder::new(&matrix).exclusive(true);
    let model = decoder.learn(&table)?;
    println!("{}", model.notes(&matrix, 0).join("\n"));

    let mut calls = decoder.decode(&model, &table)?.by_item();
    calls.retain(|(_, call)| call.probability > Some(0.99));
    for (barcode, call) in &calls[..5] {
        let well = matrix.item_name(call.item).unwrap_or_default();
        println!("well {well} has barcode {barcode}");
    }
    let right = calls
        .iter()
        .filter(|(barcode, call)| wells[*barcode] == call.item)
        .count();
    println!("{right} of the {} calls above 0.99 are right", calls.len());
    assert!(right > 800 && right as f64 > 0.99 * calls.len() as f64);
    Ok(())
}
