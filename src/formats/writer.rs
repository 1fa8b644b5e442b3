//! Writing a matrix in the format that the file's name asks for.

use std::io::Write;
use std::path::Path;

use flate2::Compression;
use flate2::write::GzEncoder;

use super::export::{Export, Format};
use super::options::Layout;
use crate::atomic_file::AtomicFile;
use crate::error::{Error, Result};
use crate::kernel::Kernel;
use crate::matrix::{GtmOptions, Matrix};
use crate::progress::Progress;

/// Writes matrices. The file appears whole or not at all, and reads back without options.
///
/// | name | format |
/// |---|---|
/// | `.csv`, `.tsv` | zeros and ones, with the names if there are any |
/// | `.txt` | a line for each test that lists its items |
/// | `.npy` | NumPy, `uint8` |
/// | `.mtx` | Matrix Market |
/// | any of these and `.gz` | the same, compressed |
/// | any other | `.gtm`; text if a layout is set |
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("pools.csv");
/// let matrix = poolsift::Matrix::from_fn(2, 4, |test, item| item >> test & 1 == 1)?;
/// poolsift::MatrixWriter::new().write(&matrix, &path)?;
/// assert_eq!(std::fs::read_to_string(&path)?, "0,1,0,1\n0,0,1,1\n");
/// # Ok::<(), poolsift::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct MatrixWriter {
    gtm: GtmOptions,
    layout: Option<Layout>,
    one_based: bool,
}

impl MatrixWriter {
    /// A writer that leaves existing files alone.
    pub fn new() -> Self {
        Self::default()
    }

    /// Whether to replace a file that exists.
    pub fn overwrite(mut self, overwrite: bool) -> Self {
        self.gtm.overwrite = overwrite;
        self
    }

    /// Whether to write only the header of a `.gtm` file, which serves for a generated matrix.
    pub fn seed_only(mut self, seed_only: bool) -> Self {
        self.gtm.seed_only = seed_only;
        self
    }

    /// How the file is to arrange the matrix, instead of what is usual for its format.
    pub fn layout(self, layout: Option<Layout>) -> Self {
        Self { layout, ..self }
    }

    /// Whether text numbers the items and tests from 1.
    pub fn one_based(self, one_based: bool) -> Self {
        Self { one_based, ..self }
    }

    /// The kernel that computes a seed-only matrix.
    pub fn kernel(mut self, kernel: Kernel) -> Self {
        self.gtm.kernel = kernel;
        self
    }

    /// Lets another thread watch or stop the writing.
    pub fn progress(mut self, progress: &Progress) -> Self {
        self.gtm.progress = progress.clone();
        self
    }

    /// Writes `matrix` to `path`.
    pub fn write(&self, matrix: &Matrix, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        let write = || match Target::of(path, self.layout)? {
            Target::Gtm => matrix.write_gtm(path, &self.gtm),
            _ if self.gtm.seed_only => Err(Error::argument("only a .gtm file can be seed-only")
                .mend("name it .gtm, or leave out --seed-only")),
            Target::Other {
                format,
                layout,
                gzip,
            } => {
                let (kernel, progress) = (self.gtm.kernel, &self.gtm.progress);
                let export = Export {
                    matrix,
                    format,
                    layout,
                    first: self.one_based.into(),
                    kernel,
                    progress,
                };
                self.export(&export, path, gzip)
            }
        };
        write().map_err(|error| error.in_file(path.display()))
    }

    fn export(&self, export: &Export<'_>, path: &Path, gzip: bool) -> Result<()> {
        let mut file = AtomicFile::create(path, self.gtm.overwrite)?;
        // Deflate never shrinks anything more than 1,032 times.
        file.check_room(export.least_bytes()? / if gzip { 1032 } else { 1 })?;
        export.matrix.verify(export.progress)?;
        if gzip {
            // The fast level also keeps the file within the limit on unpacking.
            let mut packer = GzEncoder::new(&mut file, Compression::fast());
            export.write(&mut packer)?;
            packer.finish()?;
        } else {
            export.write(&mut file)?;
        }
        file.flush()?;
        export.matrix.check_intact()?;
        export.progress.check()?;
        file.commit()
    }
}

/// What a path asks for.
enum Target {
    Gtm,
    Other {
        format: Format,
        layout: Layout,
        gzip: bool,
    },
}

impl Target {
    fn of(path: &Path, layout: Option<Layout>) -> Result<Self> {
        let name = path
            .file_name()
            .unwrap_or_default()
            .to_string_lossy()
            .to_lowercase();
        let (name, gzip) = name
            .strip_suffix(".gz")
            .map_or((name.as_str(), false), |name| (name, true));
        let extension = name.rsplit_once('.').map_or("", |(_, extension)| extension);
        let refuse = |problem: String| {
            Err(Error::argument(problem)
                .mend("name the output .gtm, .csv, .tsv, .txt, .npy or .mtx"))
        };
        let (format, usual) = match (extension, layout) {
            ("csv", _) => (Format::Text(b','), Layout::TestsByItems),
            ("tsv", _) => (Format::Text(b'\t'), Layout::TestsByItems),
            ("txt", _) => (Format::Text(b','), Layout::TestLists),
            ("npy", _) => (Format::Npy, Layout::TestsByItems),
            ("mtx", _) => (Format::Market, Layout::TestsByItems),
            ("xlsx" | "xls" | "mat" | "npz" | "json", _) => {
                return refuse(format!("poolsift does not write .{extension} files"));
            }
            ("gtm", Some(layout)) => {
                return refuse(format!("a .gtm file cannot be written as {layout}"));
            }
            (_, Some(layout)) => (Format::Text(b','), layout),
            (_, None) if gzip => {
                return refuse("a .gtm file is mapped, so it cannot be compressed".into());
            }
            (_, None) => return Ok(Self::Gtm),
        };
        let layout = layout.unwrap_or(usual);
        if !layout.is_dense() && !matches!(format, Format::Text(_)) {
            return refuse(format!("a .{extension} file cannot be written as {layout}"));
        }
        Ok(Self::Other {
            format,
            layout,
            gzip,
        })
    }
}

/// What [`MatrixWriter`] writes at `path`, in words, and whether that keeps names.
pub fn describe_output(path: &Path, layout: Option<Layout>) -> Result<(String, bool)> {
    Ok(
        match Target::of(path, layout).map_err(|error| error.in_file(path.display()))? {
            Target::Gtm => ("gtm".into(), true),
            Target::Other {
                format: Format::Text(_),
                layout,
                ..
            } => (format!("text, {layout}"), true),
            Target::Other {
                format: Format::Npy,
                layout,
                ..
            } => (format!("npy, {layout}"), false),
            Target::Other {
                format: Format::Market,
                layout,
                ..
            } => (format!("Matrix Market, {layout}"), false),
        },
    )
}
