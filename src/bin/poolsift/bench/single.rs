//! The parts of `poolsift bench` that decode one sample at a time.

use std::hint::black_box;
use std::io;
use std::time::{Duration, Instant};

use poolsift::display::{Count, Seconds};
use poolsift::{Matrix, Outcomes, Result, Verdict};
use rayon::prelude::*;
use serde_json::json;

use super::trials::{Finding, Trials};

/// The thread count of a large machine. A small machine can run as many, and so count the bytes
/// that they would read.
const MANY_THREADS: usize = 64;

/// One timed sample.
struct TimedSample {
    planted: Vec<u64>,
    outcomes: Outcomes,
    verdict: Verdict,
    seconds: f64,
}

pub fn from_the_seed(trials: &mut Trials<'_>) -> Result<Finding> {
    let runs = runs(trials, trials.source)?;
    Ok(summarise(trials, trials.source, &runs))
}

pub fn from_a_file(trials: &mut Trials<'_>, matrix: &Matrix) -> Result<Finding> {
    let bandwidth = memory_bandwidth()?;
    let runs = runs(trials, matrix)?;
    let (decoder, items) = (trials.decoder(matrix), matrix.items() as f64);
    let counted = &runs[..runs.len().min(25)];
    let an_item = |runs: &[TimedSample], count: &(dyn Fn(&Outcomes) -> Result<u64> + Sync)| {
        let bytes = runs.iter().map(|run| Ok(count(&run.outcomes)? as f64));
        <Result<_>>::Ok(quantile(bytes.collect::<Result<Vec<_>>>()?, 0.5) / items)
    };
    let read = an_item(counted, &|outcomes| decoder.bytes_read(outcomes))?;
    let needed = an_item(counted, &|outcomes| decoder.bytes_needed(outcomes))?;
    let read_by = |threads| {
        let pool = poolsift::thread_pool(Some(threads)).build();
        let (pool, some) = (pool.map_err(io::Error::other)?, &runs[..runs.len().min(5)]);
        pool.install(|| an_item(some, &|outcomes| decoder.bytes_read(outcomes)))
    };
    let (by_one, by_many) = (read_by(1)?, read_by(MANY_THREADS)?);
    let growth = if by_one > 0.0 { by_many / by_one } else { 1.0 };
    let share = read * items / median(&runs, |verdict| verdict.eliminate_time) / bandwidth;

    let mut finding = summarise(trials, matrix, &runs);
    finding.json["bytes_read_per_item"] = read.into();
    finding.json["bytes_needed_per_item"] = needed.into();
    finding.json["bytes_read_growth_at_64_threads"] = growth.into();
    finding.json["memory_bytes_per_second"] = bandwidth.into();
    finding.json["bandwidth_share"] = share.into();
    finding.text += &format!(
        "\n  read     {read:.1} bytes an item of {}, at {:.0}% of the memory bandwidth ({:.1} GB/s)\
         \n  scaling  {MANY_THREADS} threads read {growth:.2} times as much as one",
        matrix.tests().div_ceil(8),
        share * 100.0,
        bandwidth / 1e9
    );
    Ok(finding)
}

fn runs(trials: &mut Trials<'_>, matrix: &Matrix) -> Result<Vec<TimedSample>> {
    let (decoder, start, mut runs) = (trials.decoder(matrix), Instant::now(), Vec::new());
    // A scan takes the same time for every sample. A few walks are much slower, which only many
    // runs show.
    let (fewest, most, seconds) = match trials.args.runs {
        Some(runs) => (runs as usize, runs as usize, 0),
        None if !matrix.is_scanned() => (3, 1000, 2),
        None => (3, 25, 1),
    };
    while runs.len() < fewest || runs.len() < most && start.elapsed().as_secs() < seconds {
        let (planted, outcomes) = trials.plant()?;
        let start = Instant::now();
        let verdict = decoder.decode(&outcomes)?;
        let seconds = start.elapsed().as_secs_f64();
        trials.checked.add(&planted, &verdict);
        runs.push(TimedSample {
            planted,
            outcomes,
            verdict,
            seconds,
        });
    }
    Ok(runs)
}

/// The times of `runs`, and the first one's answer.
fn summarise(trials: &Trials<'_>, matrix: &Matrix, runs: &[TimedSample]) -> Finding {
    let eliminate = median(runs, |verdict| verdict.eliminate_time);
    let search = median(runs, |verdict| verdict.search_time);
    let [whole, tail] = [0.5, 0.99].map(|q| quantile(runs.iter().map(|run| run.seconds), q));
    let tail = (runs.len() >= 100).then_some(tail);
    let (rate, rate_words) = trials.rate(matrix, eliminate + search);
    let base = trials.terminal.options.one_based.into();
    Finding {
        json: json!({
            "runs": runs.len(),
            "seconds": {"eliminate": eliminate, "search": search},
            "median_seconds": whole,
            "p99_seconds": tail,
            "items_per_second": rate,
        }),
        text: format!(
            "{} a sample (median of {}{}){rate_words}\n  steps    {} to eliminate, {} to search\n{}",
            Seconds(whole),
            Count(runs.len()),
            tail.map_or(String::new(), |tail| format!(
                "; 99th percentile {}",
                Seconds(tail)
            )),
            Seconds(eliminate),
            Seconds(search),
            answer(&runs[0], base),
        ),
    }
}

/// Formats the first few planted and found items: in two lines, or in two columns if the numbers
/// are long.
fn answer(run: &TimedSample, base: u128) -> String {
    const SHOWN: usize = 10;
    let list = |items: &[u64]| -> Vec<String> {
        let shown = items.iter().take(SHOWN);
        let shown = shown.map(|&item| (u128::from(item) + base).to_string());
        shown
            .chain((items.len() > SHOWN).then(|| "...".into()))
            .collect()
    };
    let (planted, status) = (list(&run.planted), run.verdict.status);
    let found = (run.verdict.defectives.as_deref()).map_or(vec!["no single set".into()], list);
    let width = planted.iter().map(String::len).max().unwrap_or(0);
    if width <= 8 {
        let (planted, found) = (planted.join(", "), found.join(", "));
        return format!("  planted  {planted}\n  found    {found} ({status})");
    }
    let mut text = format!(
        "  first    {:>width$}  {:>width$} ({status})",
        "planted", "found"
    );
    for at in 0..planted.len().max(found.len()) {
        let [left, right] = [&planted, &found].map(|list| list.get(at).map_or("", String::as_str));
        text += &format!("\n           {left:>width$}  {right:>width$}");
    }
    text
}

fn median(runs: &[TimedSample], time: impl Fn(&Verdict) -> Duration) -> f64 {
    quantile(runs.iter().map(|run| time(&run.verdict).as_secs_f64()), 0.5)
}

fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    values[(values.len() as f64 * share) as usize]
}

/// Measures the memory bandwidth in bytes per second: the best of a few passes over a buffer larger
/// than any cache.
fn memory_bandwidth() -> Result<f64> {
    const PIECE_BYTES: usize = 2 << 20;
    let mut buffer = memmap2::MmapMut::map_anon(256 * PIECE_BYTES)?;
    #[cfg(target_os = "linux")]
    let _ = buffer.advise(memmap2::Advice::HugePage);
    buffer
        .par_chunks_mut(PIECE_BYTES)
        .for_each(|piece| piece.fill(1));
    // Four streams keep more loads in flight than one does.
    let read = |piece: &[u8]| {
        let (lines, quarter) = (piece.as_chunks::<64>().0, PIECE_BYTES / 64 / 4);
        let mut all = [0; 64];
        for at in 0..quarter {
            for stream in 0..4 {
                (all.iter_mut().zip(&lines[stream * quarter + at]))
                    .for_each(|(all, it)| *all |= it);
            }
        }
        black_box(all);
    };
    let pass = |_| {
        let start = Instant::now();
        buffer.par_chunks(PIECE_BYTES).for_each(read);
        buffer.len() as f64 / start.elapsed().as_secs_f64()
    };
    Ok((0..7).map(pass).fold(0.0, f64::max))
}
