//! Output files that are written atomically: they appear complete or not at all.
//!
//! The bytes go to a temporary file in the same folder, which is synced and then renamed. On Linux
//! that file has no name until then (`O_TMPFILE`), so even a killed writer leaves nothing behind.

mod claim;
mod stream;
mod temporary;
mod writeback;

use std::convert::Infallible;
use std::fs::{self, File, Metadata};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use self::claim::Claim;
use self::stream::Stream;
use self::temporary::Temporary;
use self::writeback::Writeback;
use crate::base::error::{Error, Result};

/// An output file that appears complete or not at all. Dropping it without
/// [`commit`](Self::commit) discards it. Writes are not buffered.
///
/// A symbolic link is followed and kept. A file that is replaced keeps its permissions and, where
/// the user may set them, its owner and group.
///
/// The path `-` is standard output. Like a device, a pipe or an open descriptor such as
/// `/dev/stdout`, it is written to directly.
///
/// ```
/// use std::io::Write;
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("outcomes.txt");
/// let mut file = poolsift::AtomicFile::create(&path, false)?;
/// file.write_all(b"0110\n")?;
/// assert!(!path.exists());
/// file.commit()?;
/// assert_eq!(std::fs::read(&path)?, b"0110\n");
/// # Ok::<(), poolsift::Error>(())
/// ```
pub struct AtomicFile {
    file: File,
    /// The path as the user gave it, for messages.
    shown: String,
    /// `None` for a stream, which is written to directly.
    staged: Option<Staged>,
    _claim: Claim,
    writeback: Writeback,
}

struct Staged {
    target: PathBuf,
    name: Option<Temporary>,
    overwrite: bool,
}

impl AtomicFile {
    /// Starts a file at `path`.
    ///
    /// # Errors
    ///
    /// If a file exists at `path` and `overwrite` is not set, if none can be created there, or if
    /// this thread has started another output for the same file and not yet finished it.
    pub fn create(path: &Path, overwrite: bool) -> Result<Self> {
        let shown = path.display().to_string();
        let (file, staged, _claim) =
            open(path, overwrite).map_err(|error| explain(error, &shown))?;
        Ok(Self {
            file,
            shown,
            staged,
            _claim,
            writeback: Writeback::default(),
        })
    }

    /// Whether `path` is `-`, a device, a pipe or an open descriptor, and so is written to
    /// directly.
    pub fn writes_through(path: &Path) -> bool {
        Stream::at(path).is_some()
    }

    /// Removes every file that is not yet committed, and exits. It is meant for a Ctrl-C handler,
    /// since [`std::process::exit`] runs no destructors.
    pub fn discard_all_and_exit(status: i32) -> ! {
        Self::discard_all_and(|| std::process::exit(status))
    }

    /// Like [`discard_all_and_exit`](Self::discard_all_and_exit), but the caller's `end` ends the
    /// process, for example by raising a signal.
    pub fn discard_all_and(end: impl FnOnce() -> Infallible) -> ! {
        temporary::remove_all_and(end)
    }

    /// Fails if the disk has less than `bytes` of free space.
    pub(crate) fn check_room(&self, bytes: u64) -> Result<()> {
        match self.staged.as_ref().and_then(|_| free_bytes(&self.file)) {
            Some(free) if free < bytes => Err(Error::from(io::Error::new(
                io::ErrorKind::StorageFull,
                format!(
                    "the output needs {} ({bytes} bytes), but the disk has {} free",
                    crate::base::units::Bytes(bytes),
                    crate::base::units::Bytes(free)
                ),
            ))
            .in_file(&self.shown)
            .with_fix("free some space; a generated matrix needs almost none with `seed_only`")),
            _ => Ok(()),
        }
    }

    /// Makes the file durable and gives it its name.
    ///
    /// # Errors
    ///
    /// If the disk fails or is full, or the name was taken meanwhile and may not be overwritten.
    pub fn commit(mut self) -> Result<()> {
        match self.staged {
            Some(staged) => (self.writeback.wait())
                .and_then(|()| staged.commit(&self.file))
                .map_err(|error| explain(error, &self.shown)),
            None => Ok(()),
        }
    }
}

impl Write for AtomicFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.file.write(bytes).and_then(|count| match self.staged {
            Some(_) => self.writeback.advance(&self.file, count).map(|()| count),
            None => Ok(count),
        });
        written
            .map_err(|error| io::Error::new(error.kind(), Error::from(error).in_file(&self.shown)))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn explain(error: io::Error, shown: &str) -> Error {
    let error = match error.kind() {
        io::ErrorKind::AlreadyExists => {
            Error::from(io::Error::new(error.kind(), "the file exists already"))
                .with_fix("add `overwrite` to replace it, or choose another name")
        }
        io::ErrorKind::NotFound => Error::from(io::Error::new(
            error.kind(),
            "the folder for this file does not exist",
        ))
        .with_fix("check the path, or create the folder"),
        _ => Error::from(error),
    };
    error.in_file(shown)
}

fn open(path: &Path, overwrite: bool) -> io::Result<(File, Option<Staged>, Claim)> {
    if let Some(stream) = Stream::at(path) {
        let claim = Claim::new(std::path::absolute(path)?, None)?;
        return Ok((stream.open(path)?, None, claim));
    }
    let old = fs::metadata(path).ok();
    if old.as_ref().is_some_and(Metadata::is_dir) {
        return Err(io::ErrorKind::IsADirectory.into());
    }
    let target = follow_links(path)?;
    let claim = Claim::new(target.clone(), old.as_ref())?;
    // A dangling link counts as a file that exists, so only `overwrite` writes through it.
    if !overwrite && path.symlink_metadata().is_ok() {
        return Err(io::ErrorKind::AlreadyExists.into());
    }
    let (file, name) = match unnamed_file(folder_of(&target)) {
        Some(file) => (file, None),
        None => {
            let create = |path: &Path| File::options().write(true).create_new(true).open(path);
            let (file, name) = Temporary::make(folder_of(&target), create)?;
            (file, Some(name))
        }
    };
    if let Some(old) = old {
        inherit(&file, &old);
    }
    let staged = Staged {
        target,
        name,
        overwrite,
    };
    Ok((file, Some(staged), claim))
}

/// The absolute path that `path` leads to through symbolic links. The file itself need not exist.
fn follow_links(path: &Path) -> io::Result<PathBuf> {
    let mut path = std::path::absolute(path)?;
    for _ in 0..stream::MAX_LINKS {
        let names_folder = path.to_string_lossy().ends_with(std::path::is_separator);
        let name = path.file_name().filter(|_| !names_folder);
        let name = name.ok_or(io::ErrorKind::NotFound)?;
        let target = fs::canonicalize(folder_of(&path))?.join(name);
        match fs::read_link(&target) {
            Ok(next) => path = folder_of(&target).join(next),
            Err(_) => return Ok(target),
        }
    }
    Err(io::Error::other("the symbolic links form a loop"))
}

/// Gives `file` the owner, group and permissions of the file that it replaces, as far as the user
/// and the file system allow.
fn inherit(file: &File, old: &Metadata) {
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        // Only root may set the owner, but any member of the group may set the group.
        let _ = fchown(file, Some(old.uid()), Some(old.gid()))
            .or_else(|_| fchown(file, None, Some(old.gid())));
    }
    let _ = file.set_permissions(old.permissions());
}

impl Staged {
    fn commit(self, file: &File) -> io::Result<()> {
        file.sync_all()?;
        let name = match self.name {
            Some(name) => name,
            None => Temporary::make(folder_of(&self.target), |path| link(file, path))?.1,
        };
        name.rename(&self.target, self.overwrite)?;
        // A rename is durable only once its folder is synced. Not every system can open a folder,
        // and by now the file is complete and in place either way.
        let _ = File::open(folder_of(&self.target)).and_then(|folder| folder.sync_all());
        Ok(())
    }
}

fn folder_of(target: &Path) -> &Path {
    target.parent().unwrap_or(target)
}

/// The free space on the disk that holds `file`, if it is known.
#[cfg(unix)]
pub(crate) fn free_bytes(file: &File) -> Option<u64> {
    let disk = rustix::fs::fstatvfs(file).ok()?;
    // A file system that reports zero blocks does not know its free space.
    (disk.f_blocks > 0).then(|| disk.f_bavail.saturating_mul(disk.f_frsize))
}

#[cfg(not(unix))]
pub(crate) fn free_bytes(_: &File) -> Option<u64> {
    None
}

#[cfg(target_os = "linux")]
use linux::{link, unnamed_file};

#[cfg(target_os = "linux")]
mod linux {
    use std::fs::File;
    use std::io;
    use std::os::fd::AsRawFd;
    use std::path::Path;

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};

    fn path_in_proc(file: &File) -> String {
        format!("/proc/self/fd/{}", file.as_raw_fd())
    }

    /// Returns `None` if the file system lacks `O_TMPFILE`, or `/proc` is missing, which [`link`]
    /// needs to name the file.
    pub fn unnamed_file(folder: &Path) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(folder, flags, Mode::from_raw_mode(0o666)).ok()?);
        Path::new(&path_in_proc(&file)).exists().then_some(file)
    }

    pub fn link(file: &File, path: &Path) -> io::Result<()> {
        Ok(rustix::fs::linkat(
            CWD,
            path_in_proc(file),
            CWD,
            path,
            AtFlags::SYMLINK_FOLLOW,
        )?)
    }
}

#[cfg(not(target_os = "linux"))]
fn unnamed_file(_: &Path) -> Option<File> {
    None
}

#[cfg(not(target_os = "linux"))]
fn link(_: &File, _: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}
