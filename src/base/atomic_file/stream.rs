//! Outputs that are written to directly and never replaced: standard output, devices, pipes and
//! open descriptors.

use std::fs::{self, File};
use std::io;
use std::path::Path;

/// The longest chain of symbolic links that is followed, as on Linux.
pub(super) const MAX_LINKS: usize = 40;

/// An output that is not a regular file.
pub(super) enum Stream {
    /// The path `-`.
    Stdout,
    /// A descriptor of this process, whatever it refers to.
    #[cfg(unix)]
    Descriptor(i32),
    /// A device, a pipe, or a descriptor of another process.
    Other,
}

impl Stream {
    pub fn at(path: &Path) -> Option<Self> {
        if path.as_os_str() == "-" {
            return Some(Self::Stdout);
        }
        let is_special = || fs::metadata(path).is_ok_and(|old| !old.is_file() && !old.is_dir());
        Self::by_name(path).or_else(|| is_special().then_some(Self::Other))
    }

    /// Follows links one at a time, as from `/dev/stdout` to `/proc/self/fd/1`. Following the last
    /// link too would give the file that the shell opened, and lose the mode it was opened in.
    #[cfg(unix)]
    fn by_name(path: &Path) -> Option<Self> {
        let mut path = std::path::absolute(path).ok()?;
        for _ in 0..MAX_LINKS {
            let folder = fs::canonicalize(path.parent()?).ok()?;
            if folder == Path::new("/dev/fd")
                || folder.starts_with("/proc") && folder.ends_with("fd")
            {
                let is_ours = folder.starts_with("/dev")
                    || fs::canonicalize("/proc/self").is_ok_and(|ours| folder.starts_with(ours));
                let number = path.file_name()?.to_str()?.parse().ok();
                return Some(
                    number
                        .filter(|_| is_ours)
                        .map_or(Self::Other, Self::Descriptor),
                );
            }
            path = folder.join(fs::read_link(&path).ok()?);
        }
        None
    }

    /// Windows keeps `NUL`, `CON` and named pipes under `\\.\`.
    #[cfg(not(unix))]
    fn by_name(path: &Path) -> Option<Self> {
        let path = std::path::absolute(path).ok()?;
        let is_device = path.as_os_str().as_encoded_bytes().starts_with(br"\\.\");
        is_device.then_some(Self::Other)
    }

    pub fn open(self, path: &Path) -> io::Result<File> {
        match self {
            #[cfg(unix)]
            Self::Stdout => duplicate(1),
            #[cfg(windows)]
            Self::Stdout => {
                use std::os::windows::io::AsHandle;
                Ok(io::stdout().as_handle().try_clone_to_owned()?.into())
            }
            #[cfg(not(any(unix, windows)))]
            Self::Stdout => Err(io::ErrorKind::Unsupported.into()),
            #[cfg(unix)]
            Self::Descriptor(number) => duplicate(number),
            // A disk or a pipe has no end to append to.
            Self::Other => File::options()
                .write(true)
                .append(path.is_file())
                .open(path),
        }
    }
}

/// A duplicate shares the descriptor's position and append mode. Opening its path again would share
/// neither, and fails for a socket.
#[cfg(unix)]
#[allow(unsafe_code)]
fn duplicate(number: i32) -> io::Result<File> {
    use std::os::fd::FromRawFd;
    // SAFETY: the call takes no pointers, and fails cleanly unless `number` is open.
    match unsafe { libc::fcntl(number, libc::F_DUPFD_CLOEXEC, 3) } {
        -1 => Err(io::Error::last_os_error()),
        // SAFETY: the copy is open, and nothing else owns it.
        copy => Ok(unsafe { File::from_raw_fd(copy) }),
    }
}
