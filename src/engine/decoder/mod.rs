//! The decoder: elimination, then the search, for one sample or a table of them.

mod column_index;
mod memo;
mod one;
mod options;
mod retests;
mod rounds;
mod shortlist;
mod small;
mod survivors;
mod table;
#[cfg(test)]
mod tests;

pub use options::Decoder;
pub(crate) use retests::MAX_RETESTS;
pub(crate) use rounds::RowSink;
pub use survivors::Survivors;
pub(crate) use table::TableDecoder;
