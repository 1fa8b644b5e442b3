//! The one error type: which file, where, what is wrong and how to fix it.

use std::fmt::{self, Display};
use std::io;

use crate::base::spelling::{OptionHint, Spelling, hints};

/// The result of a fallible poolsift call.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The class of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A read or a write failed in the operating system.
    Io,
    /// An argument is invalid, such as an item number that is out of range.
    Argument,
    /// A file has an unknown format, is malformed, or can be read in more than one way.
    Format,
    /// A `.gtm` file is truncated or fails a checksum.
    Damaged,
    /// The input exceeds one of the documented limits.
    Limit,
    /// The work was stopped through [`Progress::cancel`](crate::Progress::cancel).
    Cancelled,
}

/// What went wrong. Its text reads `file: place: problem; how to fix it`, and is safe to print to a
/// terminal.
#[derive(Debug)]
pub struct Error(Box<Details>);

#[derive(Debug)]
struct Details {
    kind: ErrorKind,
    file: Option<String>,
    place: Option<String>,
    problem: String,
    fix: Option<String>,
    source: Option<io::Error>,
}

impl Error {
    /// Creates an error for the caller's own use, such as for a sample that its reader rejects.
    pub fn new(kind: ErrorKind, problem: impl Display) -> Self {
        Self(Box::new(Details {
            kind,
            file: None,
            place: None,
            problem: problem.to_string(),
            fix: None,
            source: None,
        }))
    }

    pub(crate) fn argument(problem: impl Display) -> Self {
        Self::new(ErrorKind::Argument, problem)
    }

    pub(crate) fn format(problem: impl Display) -> Self {
        Self::new(ErrorKind::Format, problem)
    }

    pub(crate) fn damaged(problem: impl Display) -> Self {
        Self::new(ErrorKind::Damaged, problem)
    }

    pub(crate) fn limit(problem: impl Display) -> Self {
        Self::new(ErrorKind::Limit, problem)
    }

    /// Names the file, unless one is named already.
    #[must_use]
    pub fn in_file(mut self, file: impl Display) -> Self {
        self.0.file.get_or_insert_with(|| file.to_string());
        self
    }

    /// Names the place, such as `line 3, column 7`, unless one is named already.
    #[must_use]
    pub fn at(mut self, place: impl Display) -> Self {
        self.0.place.get_or_insert_with(|| place.to_string());
        self
    }

    /// Says what the user can do about it.
    #[must_use]
    pub fn with_fix(mut self, fix: impl Display) -> Self {
        self.0.fix = Some(fix.to_string());
        self
    }

    /// The name that [`with_fix`](Self::with_fix) had in version 0.1.
    #[doc(hidden)]
    #[must_use]
    pub fn mend(self, fix: impl Display) -> Self {
        self.with_fix(fix)
    }

    /// Adds another thing that the user can do.
    pub(crate) fn or(self, other: impl Display) -> Self {
        let fix = self
            .0
            .fix
            .as_ref()
            .map_or(other.to_string(), |fix| format!("{fix}; or {other}"));
        self.with_fix(fix)
    }

    /// The options that the message names. The value of one is often a way to fix the error.
    ///
    /// ```
    /// use poolsift::{Design, Planner, Spelling};
    ///
    /// let error = Planner::new(100, 2).plan(Design::Binary).unwrap_err();
    /// let hint = error.options()[0];
    /// assert_eq!((hint.name, hint.value), ("design", Some("best")));
    /// assert!(error.spelled(Spelling::Command).ends_with("use --design best"));
    /// ```
    pub fn options(&self) -> Vec<OptionHint<'_>> {
        let parts = self
            .0
            .place
            .iter()
            .chain([&self.0.problem])
            .chain(&self.0.fix);
        parts.flat_map(|part| hints(part)).map(|it| it.1).collect()
    }

    /// Returns the message, with option names written as in the given front end.
    pub fn spelled(&self, spelling: Spelling) -> String {
        spelling.apply(&self.to_string()).into()
    }

    /// What is wrong, without the file, the place or the fix.
    pub(crate) fn problem(&self) -> &str {
        &self.0.problem
    }

    /// The class of this error.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }
}

impl From<io::Error> for Error {
    fn from(source: io::Error) -> Self {
        // If one of our errors was wrapped to pass through `io::Read`, unwrap it unchanged.
        let source = match source.downcast::<Error>() {
            Ok(ours) => return ours,
            Err(source) => source,
        };
        let mut error = Self::new(ErrorKind::Io, &source);
        error.0.fix = match source.kind() {
            io::ErrorKind::NotFound => Some("check the path"),
            io::ErrorKind::IsADirectory => Some("name a file, not a folder"),
            io::ErrorKind::PermissionDenied => Some("check the permissions"),
            io::ErrorKind::StorageFull => Some("free some space, or write to another disk"),
            _ => None,
        }
        .map(String::from);
        error.0.source = Some(source);
        error
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for part in [&self.0.file, &self.0.place].into_iter().flatten() {
            write!(f, "{}: ", Printable(part))?;
        }
        Printable(&self.0.problem).fmt(f)?;
        match &self.0.fix {
            Some(fix) => write!(f, "; {}", Printable(fix)),
            None => Ok(()),
        }
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.source.as_ref().map(|source| source as _)
    }
}

/// Whether `c` is a control character or a bidirectional override.
pub fn acts_on_terminal(c: char) -> bool {
    c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Displays untrusted text safely on a terminal: control characters and bidirectional overrides
/// appear as escapes.
#[derive(Clone, Copy, Debug)]
pub struct Printable<'a>(pub &'a str);

impl Display for Printable<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        use fmt::Write;
        if self
            .0
            .bytes()
            .fold(true, |all, byte| all & (b' '..=b'~').contains(&byte))
        {
            return f.write_str(self.0);
        }
        for c in self.0.chars() {
            if acts_on_terminal(c) {
                write!(f, "{}", c.escape_default())?;
            } else {
                f.write_char(c)?;
            }
        }
        Ok(())
    }
}

/// Finds the choice whose name is `text`. The error lists all choices.
pub(crate) fn parse_choice<T: Copy>(
    what: &str,
    text: &str,
    choices: &[T],
    name_of: impl Fn(T) -> &'static str,
) -> Result<T> {
    let found = choices.iter().copied().find(|&c| name_of(c) == text);
    found.ok_or_else(|| {
        let names: Vec<_> = choices.iter().map(|&c| name_of(c)).collect();
        Error::argument(format!("there is no {what} called \"{text}\""))
            .with_fix(format!("choose from {}", names.join(", ")))
    })
}
