//! The names of options in messages.
//!
//! The library writes an option between backticks, as `` `samples_in` `` or
//! `` `samples_in = rows` ``. A front end turns that into what its own users type.

use std::borrow::Cow;
use std::ops::Range;

/// Every option that a message may name. Other text between backticks is left as it is.
const OPTIONS: &str = "algorithm axis blank by_column by_item cells counts decimal delta design \
    encoding errors exclusive explain fields item_column items json keep labware layout line_names lists_in \
    max_defectives max_pool_size max_pools_per_item name_column names numbering one_based \
    outcome_encoding outcome_sheet output overwrite plate positive_above positive_below \
    positive_list prevalence priors random replicates result_column results_template resume \
    retest_template retests robot run_column samples_in seed_only sensitivity sheet specificity \
    table target test_column test_order tests time_limit to truth variable volume wells";

/// How a message writes the names of options.
///
/// ```
/// use poolsift::Spelling;
///
/// let note = "add `samples_in = rows`, or raise `max_defectives`";
/// assert_eq!(Spelling::Command.apply(note), "add --samples-in rows, or raise -d");
/// assert_eq!(Spelling::Python.apply(note), "add samples_in=\"rows\", or raise d");
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Spelling {
    /// As the library gives its errors and notes: `` `samples_in = rows` ``.
    #[default]
    Rust,
    /// As flags of the command: `--samples-in rows`.
    Command,
    /// As keyword arguments: `samples_in="rows"`.
    Python,
}

/// An option that an [`Error`](crate::Error) names, with the value that it suggests, if any.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct OptionHint<'a> {
    /// Such as `samples_in`.
    pub name: &'a str,
    /// Such as `rows`.
    pub value: Option<&'a str>,
}

/// The options in a message, each with its place in the text.
pub(crate) fn hints(text: &str) -> impl Iterator<Item = (Range<usize>, OptionHint<'_>)> {
    let mut done = 0;
    text.match_indices('`').filter_map(move |(start, _)| {
        let (inside, _) = text[start + 1..]
            .split_once('`')
            .filter(|_| start >= done)?;
        let parts = inside.split_once(" = ");
        let (name, value) = parts.map_or((inside, None), |(name, value)| (name, Some(value)));
        OPTIONS.split(' ').find(|&known| known == name)?;
        done = start + inside.len() + 2;
        Some((start..done, OptionHint { name, value }))
    })
}

impl Spelling {
    /// Rewrites the option names in a note or a message of the library in this spelling.
    pub fn apply(self, text: &str) -> Cow<'_, str> {
        if self == Self::Rust || !text.contains('`') {
            return text.into();
        }
        let (mut spelled, mut done) = (String::with_capacity(text.len()), 0);
        for (place, hint) in hints(text) {
            spelled += &text[done..place.start];
            spelled += &self.spell(hint);
            done = place.end;
        }
        (spelled + &text[done..]).into()
    }

    fn spell(self, OptionHint { name, value }: OptionHint<'_>) -> String {
        let name = match (self, name) {
            (Self::Command, "max_defectives") => "-d".into(),
            (Self::Command, "overwrite") => "--force".into(),
            (Self::Command, _) => format!("--{}", name.replace('_', "-")),
            (_, "max_defectives") => "d".into(),
            (_, "overwrite") => "force".into(),
            _ => name.into(),
        };
        let is_safe_in_shell = |c: char| c.is_alphanumeric() || "_-+./:".contains(c);
        match (self, value) {
            (_, None) | (Self::Command, Some("true")) => name,
            (Self::Command, Some(value)) if value.chars().all(is_safe_in_shell) => {
                format!("{name} {value}")
            }
            (Self::Command, Some(value)) => format!("{name} \"{value}\""),
            (_, Some("true" | "yes")) => format!("{name}=True"),
            (_, Some("no")) => format!("{name}=False"),
            (_, Some("inf")) => format!("{name}=math.inf"),
            (_, Some(value)) if value == "X" || value.parse::<f64>().is_ok() => {
                format!("{name}={value}")
            }
            (_, Some(value)) => format!("{name}=\"{value}\""),
        }
    }
}
