//! Numbers as people read them, and names from files made harmless to terminals and spreadsheets.
//!
//! ```
//! use poolsift::display::{Bytes, Count, Printable, Seconds, csv_field};
//!
//! let line = format!("{} items, {}, {}", Count(1 << 25), Bytes(3_758_096_384), Seconds(0.0145));
//! assert_eq!(line, "33,554,432 items, 3.76 GB, 14.5 ms");
//! assert_eq!(Printable("bell\u{7}").to_string(), r"bell\u{7}");
//! assert_eq!(csv_field("=1+1"), "'=1+1");
//! ```

pub use crate::error::Printable;
pub use crate::formats::csv_field;
pub use crate::report::json::Json;
pub use crate::units::{Bytes, Count, Seconds};
