//! Formatting cells, lists and counts for messages.

/// Formats the location of the cell with this index.
pub type Place<'a> = &'a dyn Fn(usize) -> String;

/// A cell as a message shows it.
pub fn quoted(cell: impl AsRef<[u8]>) -> String {
    const MAX_BYTES: usize = 48;
    match cell.as_ref() {
        [] => "an empty cell".into(),
        cell if cell.len() <= MAX_BYTES => format!("\"{}\"", String::from_utf8_lossy(cell)),
        cell => format!("\"{}...\"", String::from_utf8_lossy(&cell[..MAX_BYTES])),
    }
}

/// The first few of `things`, for a message.
pub fn some_of<T: AsRef<[u8]>>(things: impl IntoIterator<Item = T>) -> String {
    listed(things, 8)
}

pub fn listed<T: AsRef<[u8]>>(things: impl IntoIterator<Item = T>, most: usize) -> String {
    let mut shown: Vec<_> = things.into_iter().take(most + 1).map(quoted).collect();
    if let Some(last) = shown.get_mut(most) {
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
