//! The imports that all format readers share: cells, options, choices and the account.

pub(super) use super::text::{
    cells::*, headings::*, lines::*, names::*, range::*, values::*, wording::*,
};
pub(super) use super::{account::*, choice::*, draft::*, limits, options::*, source::*};
pub(super) use crate::base::error::{Error, Result};
