//! From bytes to lines, cells, values and names: what matrices and outcomes in text share.

pub mod brackets;
pub mod cells;
pub mod decode;
pub mod headings;
pub mod lines;
pub mod names;
pub mod range;
pub mod values;
pub mod wording;
