//! Converting bytes to lines, cells, values and names, for both matrices and outcomes.

pub mod brackets;
pub mod cells;
pub mod decode;
pub mod headings;
pub mod lines;
pub mod names;
pub mod range;
pub mod values;
pub mod wording;
