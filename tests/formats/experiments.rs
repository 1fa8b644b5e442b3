//! Random experiments, written in random mixes of the styles that labs use. Each must read as
//! itself, and so get the same verdict, or be refused for a cause that it really has.
//!
//! `EXPERIMENTS=100000 cargo test --test formats experiments -- --nocapture` runs more of them.

use poolsift::{Matrix, MatrixReader, Outcomes};

use crate::common::Folder;
use crate::styles::Experiment;

/// Each test's items and result, which is all that a verdict depends on.
fn facts(matrix: &Matrix, outcomes: &Outcomes) -> Vec<(Vec<String>, Option<bool>)> {
    let mut facts = Vec::from_iter(outcomes.iter().map(|result| (Vec::new(), result)));
    for item in 0..matrix.items() {
        let tests = matrix.encode(&[item]).unwrap();
        let holders = facts.iter_mut().zip(tests.iter());
        for (fact, _) in holders.filter(|it| it.1 == Some(true)) {
            fact.0.push(
                matrix
                    .item_name(item)
                    .map_or(item.to_string(), String::from),
            );
        }
    }
    facts
}

fn sorted(mut facts: Vec<(Vec<String>, Option<bool>)>) -> Vec<(Vec<String>, Option<bool>)> {
    facts.iter_mut().for_each(|fact| fact.0.sort());
    facts.sort();
    facts
}

#[test]
fn an_experiment_reads_as_itself_or_is_refused() {
    let count = std::env::var("EXPERIMENTS").map_or(2000, |count| count.parse().unwrap());
    // Controls or a plate's width that make the matrix fit the wrong way round; long, lone columns.
    let rare = [4446, 5448, 6882, 13_368, 25_742, 85_929, 91_489];
    let (folder, mut refused, mut faults) = (Folder::new(), 0, Vec::new());
    for seed in (0..count).chain(rare) {
        let mut it = Experiment::new(seed);
        let (design, (results, reader)) = (it.matrix(), it.outcomes());
        folder.write("m", it.saved(&design));
        folder.write("y", it.saved(&results));
        let read = || {
            let (m, y) = (folder.path("m"), folder.path("y"));
            let (matrix, ..) = MatrixReader::new().read_for(m, &y, &reader)?;
            let samples = reader.read(y, &matrix);
            let facts = samples.map(|sample| Ok(sorted(facts(&matrix, &sample.outcomes?))));
            let (read, unread): (Vec<_>, Vec<_>) = facts.partition(poolsift::Result::is_ok);
            // No unreadable sample may hide a misread one.
            (if read.is_empty() { unread } else { read })
                .into_iter()
                .collect::<poolsift::Result<Vec<_>>>()
        };
        let truth = (0..it.tests.len()).map(|test| (it.list(test), Some(it.results[test])));
        let fault = match read().map_err(|error| error.to_string()) {
            Ok(samples) if samples == [sorted(truth.collect())] => continue,
            Ok(samples) => format!("misread as {samples:?}"),
            Err(error) if it.is_true_cause(&error, &results) => {
                refused += 1;
                continue;
            }
            Err(error) => error,
        };
        faults.push(format!("seed {seed}: {fault}\n{design}--\n{results}"));
    }
    println!("{refused} of {count} refused, {} faults", faults.len());
    assert!(
        faults.is_empty(),
        "{}",
        faults[..faults.len().min(10)].join("\n")
    );
    assert!(refused * 20 < count);
}
