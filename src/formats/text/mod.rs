//! From bytes to lines, cells, values and names: what matrices and outcomes in text share.

pub mod cells;
mod decode;
pub mod lines;
pub mod names;
pub mod values;

/// A cell as a message shows it.
pub fn quoted(cell: &[u8]) -> String {
    const MOST: usize = 40;
    match cell.len() {
        0 => "an empty cell".into(),
        1..=MOST => format!("\"{}\"", String::from_utf8_lossy(cell)),
        _ => format!("\"{}...\"", String::from_utf8_lossy(&cell[..MOST])),
    }
}

/// The first few of `things`, for a message.
pub fn some_of<T: AsRef<[u8]>>(things: impl IntoIterator<Item = T>) -> String {
    const MOST: usize = 8;
    let mut shown: Vec<_> = things
        .into_iter()
        .take(MOST + 1)
        .map(|thing| quoted(thing.as_ref()))
        .collect();
    if let Some(last) = shown.get_mut(MOST) {
        *last = "and more".into();
    }
    shown.join(", ")
}

/// `1 row`, `2 rows`.
pub fn counted(count: impl TryInto<u64>, noun: &str) -> String {
    match count.try_into().unwrap_or(u64::MAX) {
        1 => format!("1 {noun}"),
        count => format!("{count} {noun}s"),
    }
}
