//! Warning the user early that a scan will take long.

use poolsift::Progress;
use poolsift::display::Count;

/// The note for a scan of `items` items, once its speed shows that it will take over a minute.
pub fn notice(items: u64, progress: &Progress) -> Option<String> {
    let seconds = progress.time_left()?.as_secs();
    let units = [(86_400, "days"), (3600, "hours"), (60, "minutes")];
    let unit = units.into_iter().find(|unit| seconds >= 2 * unit.0);
    let (length, unit) = unit.unwrap_or((1, "seconds"));
    let (items, time) = (
        Count(items),
        Count(seconds.saturating_add(length / 2) / length),
    );
    (seconds >= 60).then(|| format!("scanning {items} items will take about {time} {unit}"))
}
