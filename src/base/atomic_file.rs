//! Output files that appear whole or not at all.
//!
//! The bytes go to a temporary file in the same folder, which is synced and then renamed. On Linux
//! that file has no name until then (`O_TMPFILE`), so even a killed writer leaves nothing behind.

mod stream;
mod temporary;

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use self::stream::Stream;
use self::temporary::Temporary;
use crate::base::error::{Error, Result};

/// An output that appears whole or not at all: dropping it without [`commit`](Self::commit)
/// discards it. A device, a pipe or an open descriptor such as `/dev/stdout` is written through
/// instead, so it appends if it was opened to. Writes are not buffered.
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
    /// `None` for a stream, which is written through.
    staged: Option<Staged>,
    written: u64,
    /// The disk has been asked to take everything before this offset.
    handed_over: u64,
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
    /// If a file is there and `overwrite` is not set, or none can be made there.
    pub fn create(path: &Path, overwrite: bool) -> Result<Self> {
        let shown = path.display().to_string();
        let (file, staged) = open(path, overwrite).map_err(|error| explain(error, &shown))?;
        Ok(Self {
            file,
            shown,
            staged,
            written: 0,
            handed_over: 0,
        })
    }

    /// Whether `path` is a device, a pipe or an open descriptor, and so is written through.
    pub fn writes_through(path: &Path) -> bool {
        Stream::at(path).is_some()
    }

    /// Ends the process, leaving nothing of any file that is not yet committed. It is for a
    /// program's answer to Ctrl-C, since [`std::process::exit`] drops nothing.
    pub fn discard_all_and_exit(status: i32) -> ! {
        temporary::remove_all_and_exit(status)
    }

    /// Refuses now if `bytes` more cannot fit on the disk.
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
            .mend("free some space; a generated matrix takes none with --seed-only")),
            _ => Ok(()),
        }
    }

    /// Makes the file durable and gives it its name.
    ///
    /// # Errors
    ///
    /// If the disk fails or is full, or the name was taken meanwhile and may not be overwritten.
    pub fn commit(self) -> Result<()> {
        match self.staged {
            Some(staged) => staged
                .commit(&self.file)
                .map_err(|error| explain(error, &self.shown)),
            None => Ok(()),
        }
    }
}

impl Write for AtomicFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = self.file.write(bytes).map_err(|error| {
            io::Error::new(error.kind(), Error::from(error).in_file(&self.shown))
        })?;
        self.written += count as u64;
        // The disk works while we do, which leaves little for the final sync to wait for.
        if self.written - self.handed_over >= 16 << 20 {
            start_writeback(
                &self.file,
                self.handed_over,
                self.written - self.handed_over,
            );
            self.handed_over = self.written;
        }
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn explain(error: io::Error, shown: &str) -> Error {
    let error = match error.kind() {
        io::ErrorKind::AlreadyExists => {
            Error::from(io::Error::new(error.kind(), "the file exists already"))
                .mend("add --force to replace it, or choose another name")
        }
        io::ErrorKind::NotFound => Error::from(io::Error::new(
            error.kind(),
            "there is no such folder to write in",
        ))
        .mend("check the path, or make the folder"),
        _ => Error::from(error),
    };
    error.in_file(shown)
}

fn open(path: &Path, overwrite: bool) -> io::Result<(File, Option<Staged>)> {
    if let Some(stream) = Stream::at(path) {
        return Ok((stream.open(path)?, None));
    }
    let old = fs::metadata(path).ok();
    let target = match &old {
        Some(old) if old.is_dir() => return Err(io::ErrorKind::IsADirectory.into()),
        // Through a symbolic link, replace the file and keep the link.
        Some(_) if overwrite => fs::canonicalize(path)?,
        _ if !overwrite && path.symlink_metadata().is_ok() => {
            return Err(io::ErrorKind::AlreadyExists.into());
        }
        _ => std::path::absolute(path)?,
    };
    let (file, name) = match unnamed_file(folder_of(&target)) {
        Some(file) => (file, None),
        None => {
            let create = |path: &Path| File::options().write(true).create_new(true).open(path);
            let (file, name) = Temporary::make(folder_of(&target), create)?;
            (file, Some(name))
        }
    };
    if let Some(old) = old {
        // Some file systems have no permissions to keep.
        let _ = file.set_permissions(old.permissions());
    }
    Ok((
        file,
        Some(Staged {
            target,
            name,
            overwrite,
        }),
    ))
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
        // and by now the file is whole and in place either way.
        let _ = File::open(folder_of(&self.target)).and_then(|folder| folder.sync_all());
        Ok(())
    }
}

fn folder_of(target: &Path) -> &Path {
    target.parent().unwrap_or(target)
}

#[cfg(unix)]
fn free_bytes(file: &File) -> Option<u64> {
    let disk = rustix::fs::fstatvfs(file).ok()?;
    // A file system that reports no size at all does not know it.
    (disk.f_blocks > 0).then(|| disk.f_bavail.saturating_mul(disk.f_frsize))
}

#[cfg(not(unix))]
fn free_bytes(_: &File) -> Option<u64> {
    None
}

#[cfg(target_os = "linux")]
use linux::{link, start_writeback, unnamed_file};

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

    /// `None` where the file system lacks `O_TMPFILE`, or `/proc` is not there to name it through.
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

    #[allow(unsafe_code)]
    pub fn start_writeback(file: &File, offset: u64, length: u64) {
        // SAFETY: the call takes no pointers. Its failure is harmless: the final sync reports any
        // write error.
        unsafe {
            libc::sync_file_range(
                file.as_raw_fd(),
                offset as _,
                length as _,
                libc::SYNC_FILE_RANGE_WRITE,
            );
        }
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

#[cfg(not(target_os = "linux"))]
fn start_writeback(_: &File, _: u64, _: u64) {}
