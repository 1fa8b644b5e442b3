//! Output, notes, progress bars, Ctrl-C and the exit status, shared by all subcommands.

mod destination;
mod interrupt;
mod long_scan;

use std::error::Error as _;
use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use crossbeam_channel::RecvTimeoutError;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use poolsift::display::Printable;
use poolsift::{ErrorKind, Progress, Spelling, thread_pool};

pub use self::destination::Destination;
use crate::args::Common;

/// The exit status of a command that ran to its end. If several apply, the greatest is used.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Exit {
    Success = 0,
    /// Some sample has no `defectives`.
    Unanswered = 1,
    /// Some input could not be read, and was reported as an error.
    BadInput = 2,
}

/// Why a command stopped early.
#[derive(Debug)]
pub enum Failure {
    Message(String),
    /// The program that reads our output has closed it, as `head` does.
    ClosedPipe,
    Interrupted,
}

impl Failure {
    pub fn usage(message: impl Display) -> Self {
        Self::Message(Printable(&message.to_string()).to_string())
    }
}

fn is_closed_pipe(error: &poolsift::Error) -> bool {
    let cause = error
        .source()
        .and_then(|source| source.downcast_ref::<io::Error>());
    cause.is_some_and(|cause| cause.kind() == io::ErrorKind::BrokenPipe)
}

impl From<poolsift::Error> for Failure {
    fn from(error: poolsift::Error) -> Self {
        if error.kind() == ErrorKind::Cancelled {
            Self::Interrupted
        } else if is_closed_pipe(&error) {
            Self::ClosedPipe
        } else {
            Self::Message(error.spelled(Spelling::Command))
        }
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        poolsift::Error::from(error).into()
    }
}

/// The common options and the output streams, which every subcommand receives.
pub struct Terminal {
    pub options: Common,
    /// Cancelled by Ctrl-C. Give it to all long work.
    pub progress: Progress,
    /// Hidden unless long work is under way.
    bar: ProgressBar,
}

impl Terminal {
    /// Sets up Ctrl-C. Without `--threads`, worker threads start only when they are needed.
    pub fn start(options: Common) -> Result<Self, Failure> {
        let progress = Progress::new();
        interrupt::watch(progress.clone());
        if options.threads.is_some() {
            thread_pool(options.threads)
                .build_global()
                .map_err(|error| {
                    Failure::usage(format!(
                        "cannot start the threads: {error}; lower --threads"
                    ))
                })?;
        }
        Ok(Self {
            options,
            progress,
            bar: ProgressBar::hidden(),
        })
    }

    /// Fails once Ctrl-C has been pressed.
    pub fn check(&self) -> Result<(), Failure> {
        Ok(self.progress.check()?)
    }

    /// Makes sure that a temporary folder is removed even if Ctrl-C ends the process without
    /// unwinding.
    pub fn remove_if_interrupted(&self, folder: &Path) {
        interrupt::remove_on_exit(folder.into());
    }

    /// Writes whole lines to standard output.
    pub fn write(&self, lines: &[u8]) -> poolsift::Result<()> {
        let written = self.bar.suspend(|| {
            let mut stdout = io::stdout().lock();
            stdout.write_all(lines).and_then(|()| stdout.flush())
        });
        written.map_err(|error| poolsift::Error::from(error).in_file("standard output"))
    }

    /// Writes `text` and a line end to standard output.
    pub fn print(&self, text: impl Display) -> Result<(), Failure> {
        Ok(self.write(format!("{text}\n").as_bytes())?)
    }

    /// Writes `value` as a line of JSON to standard output.
    pub fn print_json(&self, value: &impl serde::Serialize) -> Result<(), Failure> {
        self.print(serde_json::to_string(value).map_err(io::Error::from)?)
    }

    /// Tells the user something on standard error.
    pub fn note(&self, text: impl Display) {
        if !self.options.quiet {
            self.remark(format_args!(
                "note: {}",
                Spelling::Command.apply(&text.to_string())
            ));
        }
    }

    /// Writes a line to standard error.
    pub fn remark(&self, text: impl Display) {
        let line = format!("{}\n", Printable(&text.to_string()));
        let _ = self.bar.suspend(|| io::stderr().write_all(line.as_bytes()));
    }

    /// Changes the label of the progress bar.
    pub fn relabel(&self, label: String) {
        self.bar.set_message(label);
    }

    /// Runs `work`. If it takes long, and standard error is a terminal, a bar shows
    /// `self.progress`.
    pub fn with_bar<R>(&self, label: &str, work: impl FnOnce() -> R) -> R {
        if !io::stderr().is_terminal() {
            return work();
        }
        self.bar.reset();
        self.relabel(label.into());
        meanwhile(work, |still_running| {
            if !still_running(300) {
                return;
            }
            let style = ProgressStyle::with_template("{msg} {wide_bar} {percent:>3}% {elapsed}");
            let bar = &self.bar;
            bar.set_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
            bar.set_length(1000);
            bar.set_draw_target(ProgressDrawTarget::stderr());
            while still_running(100) {
                bar.set_position((self.progress.fraction() * 1000.0) as u64);
            }
            bar.finish_and_clear();
            bar.set_draw_target(ProgressDrawTarget::hidden());
        })
    }

    /// Like [`with_bar`](Self::with_bar), but without a terminal it notes the progress after 2, 6,
    /// 14, ... seconds. It is for work that prints nothing until it ends.
    pub fn with_bar_or_notes<R>(&self, label: &str, work: impl FnOnce() -> R) -> R {
        if io::stderr().is_terminal() {
            return self.with_bar(label, work);
        }
        meanwhile(work, |still_running| {
            let mut wait = 2000;
            while still_running(wait) {
                let percent = 100.0 * self.progress.fraction();
                self.note(format_args!("still {label}: about {percent:.0}% done"));
                wait *= 2;
            }
        })
    }
}

/// Runs `work` on this thread and `watch` on another. `watch` receives a function that waits a
/// given number of milliseconds, and returns whether the work is still running.
fn meanwhile<R>(work: impl FnOnce() -> R, watch: impl FnOnce(&dyn Fn(u64) -> bool) + Send) -> R {
    let (running, ended) = crossbeam_channel::bounded::<()>(0);
    let still_running = |millis| {
        ended.recv_timeout(Duration::from_millis(millis)) == Err(RecvTimeoutError::Timeout)
    };
    std::thread::scope(|scope| {
        // If no thread can be started, the work runs without its watcher.
        let _ = std::thread::Builder::new().spawn_scoped(scope, || watch(&still_running));
        let _running = running;
        work()
    })
}

/// Runs `work`, which scans `items` items. If that will take long, it soon prints a note with
/// `advice`.
pub fn announcing_a_long_scan<R>(
    items: u64,
    advice: &str,
    terminal: &Terminal,
    work: impl FnOnce() -> R,
) -> R {
    // A smaller scan is too quick to need a thread that watches it.
    if items < 1 << 28 {
        return work();
    }
    meanwhile(work, |still_running| {
        while still_running(100) {
            if let Some(notice) = long_scan::notice(items, &terminal.progress) {
                return terminal.note(format_args!("{notice}{advice}"));
            }
        }
    })
}

/// Refuses an output that would replace an input, even with `--force`.
pub fn check_apart<'a>(
    inputs: impl IntoIterator<Item = &'a PathBuf>,
    outputs: impl IntoIterator<Item = &'a PathBuf>,
) -> Result<(), Failure> {
    let is_replaced =
        |path: &&PathBuf| path.is_file() && !poolsift::AtomicFile::writes_through(path);
    let outputs = Vec::from_iter(
        outputs
            .into_iter()
            .filter(is_replaced)
            .flat_map(|it| it.canonicalize()),
    );
    let is_output = |path: &&PathBuf| {
        !outputs.is_empty() && path.canonicalize().is_ok_and(|it| outputs.contains(&it))
    };
    match inputs.into_iter().find(is_output) {
        Some(path) => Err(Failure::usage(format!(
            "{}: the output would replace this input; give it another name",
            path.display()
        ))),
        None => Ok(()),
    }
}

/// Reports a failure and returns the exit status. After Ctrl-C it does not return.
pub fn finish(result: Result<Exit, Failure>) -> ExitCode {
    let exit = match result {
        Ok(exit) => exit,
        Err(Failure::ClosedPipe) => Exit::Success,
        Err(Failure::Interrupted) => interrupt::die(),
        Err(Failure::Message(message)) => {
            let _ = writeln!(io::stderr(), "error: {message}");
            Exit::BadInput
        }
    };
    // The work may have ended before it noticed Ctrl-C, but a shell loop must still stop.
    if interrupt::was_pressed() {
        interrupt::die();
    }
    ExitCode::from(exit as u8)
}
