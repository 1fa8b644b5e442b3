//! The verdicts of many samples, with a column for each field.

use std::time::Duration;

use crate::model::verdict::{Call, Status, Verdict};

/// A list for each row, stored end to end: row `r` is `values[offsets[r]..offsets[r + 1]]`.
#[derive(Clone, Debug, PartialEq)]
pub struct Lists<T> {
    /// Rows after the last that has values are left out, so a column of empty lists costs nothing.
    offsets: Vec<usize>,
    values: Vec<T>,
}

impl<T> Default for Lists<T> {
    fn default() -> Self {
        Self {
            offsets: Vec::new(),
            values: Vec::new(),
        }
    }
}

impl<T: Clone> Lists<T> {
    /// The list of one row.
    pub fn get(&self, row: usize) -> &[T] {
        match self.offsets.get(row..) {
            Some(&[start, end, ..]) => &self.values[start..end],
            _ => &[],
        }
    }

    /// The lists of all rows, end to end.
    pub fn values(&self) -> &[T] {
        &self.values
    }

    /// Returns the `rows + 1` offsets of a table with `rows` rows, and the values.
    pub fn into_parts(mut self, rows: usize) -> (Vec<usize>, Vec<T>) {
        match self.values.len() {
            0 => self.offsets = vec![0; rows + 1],
            end => self.offsets.resize(rows + 1, end),
        }
        (self.offsets, self.values)
    }

    /// Sets the list of a row that comes after all rows with values.
    #[inline]
    fn set(&mut self, row: usize, values: &[T]) {
        if !values.is_empty() {
            self.offsets.resize(row + 1, self.values.len());
            self.values.extend_from_slice(values);
            self.offsets.push(self.values.len());
        }
    }

    fn append(&mut self, first_row: usize, other: &Self) {
        let before = self.values.len();
        if !other.values.is_empty() {
            self.offsets.resize(first_row, before);
            self.offsets
                .extend(other.offsets.iter().map(|offset| before + offset));
            self.values.extend_from_slice(&other.values);
        }
    }
}

/// Appends `values` so that they start at `row`, with defaults in any gap before them.
#[inline]
fn extend_at<T: Copy + Default>(column: &mut Vec<T>, row: usize, values: &[T]) {
    if !values.is_empty() {
        column.resize(row, T::default());
        column.extend_from_slice(values);
    }
}

/// Declares the table from the fields that it shares with [`Verdict`]: those with one value, those
/// whose value is large and often the default, those with a list, and those with a list that may be
/// absent.
macro_rules! verdict_table {
    (values { $($value:ident: $value_type:ty,)* }
     sparse { $($sparse:ident: $sparse_type:ty,)* }
     lists { $($list:ident: $list_type:ty,)* }
     optional { $($optional:ident, $has:ident,)* }) => {
        /// The verdicts of a table of samples, as columns. Each is the field of [`Verdict`] that
        /// has its name. The prevalence, `left_out` and the times come only with [`get`](Self::get).
        /// [`Decoder::decode_table`](crate::Decoder::decode_table) has an example.
        #[derive(Clone, Debug, Default)]
        #[non_exhaustive]
        pub struct VerdictTable {
            /// `None` for a sample that could not be read.
            pub status: Vec<Option<Status>>,
            /// The sets of [`Verdict::solutions`], concatenated. All sets of one verdict have the
            /// same size.
            pub solutions: Lists<u64>,
            /// How many sets each row has in `solutions`.
            pub solution_count: Vec<u8>,
            $(#[doc = concat!("[`Verdict::", stringify!($value), "`].")] pub $value: Vec<$value_type>,)*
            // These end at the last row that has a value other than the default.
            $($sparse: Vec<$sparse_type>,)*
            $(#[doc = concat!("[`Verdict::", stringify!($list), "`].")] pub $list: Lists<$list_type>,)*
            $(
                #[doc = concat!("[`Verdict::", stringify!($optional), "`], or an empty list if that is `None`.")]
                pub $optional: Lists<u64>,
                #[doc = concat!("Whether [`Verdict::", stringify!($optional), "`] is there.")]
                pub $has: Vec<bool>,
            )*
        }

        impl VerdictTable {
            /// Appends a verdict, or with `None` the row of an unreadable sample.
            pub fn push(&mut self, verdict: Option<&Verdict>) {
                let row = self.len();
                self.status.push(verdict.map(|it| it.status));
                self.solution_count.push(verdict.map_or(0, |it| it.solutions.len() as u8));
                $(self.$value.push(verdict.map(|it| it.$value).unwrap_or_default());)*
                $(self.$has.push(verdict.is_some_and(|it| it.$optional.is_some()));)*
                let Some(verdict) = verdict else { return };
                $(if verdict.$sparse != <$sparse_type>::default() {
                    extend_at(&mut self.$sparse, row, &[verdict.$sparse]);
                })*
                match &verdict.solutions[..] {
                    [] => {}
                    [only] => self.solutions.set(row, only),
                    sets => self.solutions.set(row, &sets.concat()),
                }
                $(self.$list.set(row, &verdict.$list);)*
                $(self.$optional.set(row, verdict.$optional.as_deref().unwrap_or_default());)*
            }

            /// Appends the rows of another table.
            pub fn append(&mut self, other: &Self) {
                let row = self.len();
                self.status.extend(&other.status);
                self.solution_count.extend(&other.solution_count);
                self.solutions.append(row, &other.solutions);
                $(self.$value.extend(&other.$value);)*
                $(extend_at(&mut self.$sparse, row, &other.$sparse);)*
                $(self.$list.append(row, &other.$list);)*
                $(self.$has.extend(&other.$has); self.$optional.append(row, &other.$optional);)*
            }

            /// One sample's verdict. `None` if the sample could not be read, or is beyond the last.
            pub fn get(&self, row: usize) -> Option<Verdict> {
                let status = (*self.status.get(row)?)?;
                let (sets, count) = (self.solutions.get(row), usize::from(self.solution_count[row]));
                let size = sets.len() / count.max(1);
                Some(Verdict {
                    status,
                    solutions: (0..count).map(|at| sets[at * size..][..size].into()).collect(),
                    $($value: self.$value[row],)*
                    $($sparse: self.$sparse.get(row).copied().unwrap_or_default(),)*
                    $($list: self.$list.get(row).into(),)*
                    $($optional: self.$has[row].then(|| self.$optional.get(row).into()),)*
                })
            }
        }
    };
}

verdict_table! {
    values {
        complete: bool,
        survivors: u64,
        walk_given_up: bool,
        converged: Option<bool>,
    }
    sparse {
        prevalence: Option<f64>,
        left_out: Option<f64>,
        eliminate_time: Duration,
        search_time: Duration,
    }
    lists {
        certain: u64,
        possible: u64,
        retest: u64,
        contradicted: u64,
        untested: u64,
        wrong_tests: usize,
        unexplained_tests: usize,
        probabilities: (u64, f64),
        abundance: (u64, f64),
    }
    optional {
        defectives, has_defectives,
        likeliest, has_likeliest,
    }
}

impl VerdictTable {
    /// The number of samples.
    pub fn len(&self) -> usize {
        self.status.len()
    }

    /// Whether there is no sample.
    pub fn is_empty(&self) -> bool {
        self.status.is_empty()
    }

    /// The [calls](Verdict::calls) of all samples, each with its row, sorted by item and then by
    /// row.
    pub fn by_item(&self) -> Vec<(usize, Call)> {
        let of_row = |row| {
            self.get(row)
                .into_iter()
                .flat_map(|it| it.calls())
                .map(move |call| (row, call))
        };
        let mut calls = Vec::from_iter((0..self.len()).flat_map(of_row));
        calls.sort_by_key(|(_, call)| call.item);
        calls
    }
}
