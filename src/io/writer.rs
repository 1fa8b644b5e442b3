//! Writing a matrix in the format that the file's name selects.

use std::io::Write;
use std::path::Path;

use flate2::Compression;
use flate2::write::GzEncoder;

use super::export::{Export, Format, Target};
use super::prelude::*;
use crate::base::atomic_file::AtomicFile;
use crate::base::cpu::Kernel;
use crate::base::progress::Progress;
use crate::matrix::{GtmOptions, Matrix};

/// Writes matrices. The file is written atomically, and can be read back without options.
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
    bom: bool,
}

impl MatrixWriter {
    /// Creates a writer that does not replace existing files.
    pub fn new() -> Self {
        Self::default()
    }

    /// Whether to replace a file that exists.
    pub fn overwrite(mut self, overwrite: bool) -> Self {
        self.gtm.overwrite = overwrite;
        self
    }

    /// Whether to write only the header of a `.gtm` file, which is enough for a generated matrix.
    pub fn seed_only(mut self, seed_only: bool) -> Self {
        self.gtm.seed_only = seed_only;
        self
    }

    /// The layout of the file, instead of the default for its format.
    pub fn layout(self, layout: Option<Layout>) -> Self {
        Self { layout, ..self }
    }

    /// Whether text numbers the items and tests from 1.
    pub fn one_based(self, one_based: bool) -> Self {
        Self { one_based, ..self }
    }

    /// Whether text starts with a byte-order mark, so that Excel shows non-ASCII names correctly.
    pub fn bom(self, bom: bool) -> Self {
        Self { bom, ..self }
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
    ///
    /// # Errors
    /// As [`describe`](Self::describe), or if the file exists already or cannot be written.
    pub fn write(&self, matrix: &Matrix, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        (self.export(matrix, path)).map_err(|error| error.in_file(path.display()))
    }

    /// Returns the format for `path`, such as `text, test-lists`, and whether it keeps names.
    ///
    /// # Errors
    /// If the name selects a format that cannot be written, or that does not support this layout.
    pub fn describe(&self, path: impl AsRef<Path>) -> Result<(String, bool)> {
        let (path, target) = (path.as_ref().display(), self.target(path.as_ref()));
        let Some((target, _)) = target.map_err(|error| error.in_file(path))? else {
            return Ok(("gtm".into(), true));
        };
        let format = match target.format {
            Format::Text(_) => "text",
            Format::Npy => "npy",
            Format::Market => "Matrix Market",
        };
        Ok((format!("{format}, {}", target.layout), format == "text"))
    }

    fn export(&self, matrix: &Matrix, path: &Path) -> Result<()> {
        let Some((target, gzip)) = self.target(path)? else {
            return matrix.write_gtm(path, &self.gtm);
        };
        if self.gtm.seed_only {
            refuse!(argument: "only a .gtm file can be seed-only"; "name it .gtm, or leave out `seed_only`");
        } else if matrix.items() > crate::base::limits::MAX_ITEMS {
            refuse!(limit: "a matrix of more than 2^48 items is too large to write out in any format"; "keep it seed-only");
        }
        let (options, progress) = (&self.gtm, &self.gtm.progress);
        let mark = if self.bom && matches!(target.format, Format::Text(_)) {
            "\u{feff}"
        } else {
            ""
        };
        let export = Export {
            matrix,
            target,
            options,
        };
        let mut file = AtomicFile::create(path, self.gtm.overwrite)?;
        // Deflate never compresses by more than a factor of 1,032.
        file.check_room(export.least_bytes()? / if gzip { 1032 } else { 1 })?;
        matrix.verify(progress)?;
        if gzip {
            let mut packer = GzEncoder::new(&mut file, Compression::fast());
            packer.write_all(mark.as_bytes())?;
            export.write(&mut packer)?;
            packer.finish()?;
        } else {
            file.write_all(mark.as_bytes())?;
            export.write(&mut file)?;
        }
        matrix.check_intact()?;
        progress.check()?;
        file.commit()
    }

    /// Returns the format that a path selects, and whether to use gzip. `None` means `.gtm`.
    fn target(&self, path: &Path) -> Result<Option<(Target, bool)>> {
        const FIX: &str = "name the output .gtm, .csv, .tsv, .txt, .npy or .mtx";
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let (name, layout) = (name.to_lowercase(), self.layout);
        let gzip = name.ends_with(".gz");
        let name = name.strip_suffix(".gz").unwrap_or(&name);
        let extension = name.rsplit_once('.').map_or("", |(_, it)| it);
        let is_dense = layout.is_none_or(Layout::is_dense);
        let (format, usual) = match (extension, layout) {
            ("csv", _) => (Format::Text(b','), Layout::TestsByItems),
            ("tsv", _) => (Format::Text(b'\t'), Layout::TestsByItems),
            ("txt", _) => (Format::Text(b','), Layout::TestLists),
            ("npy", _) if is_dense => (Format::Npy, Layout::TestsByItems),
            ("mtx", _) if is_dense => (Format::Market, Layout::TestsByItems),
            ("xlsx" | "xls" | "mat" | "npz" | "json", _) => {
                refuse!(argument: "poolsift does not write .{extension} files"; "{FIX}")
            }
            ("gtm" | "npy" | "mtx", Some(layout)) => {
                refuse!(argument: "a .{extension} file cannot be written as {layout}"; "{FIX}")
            }
            (_, Some(layout)) => (Format::Text(b','), layout),
            _ if gzip => {
                refuse!(argument: "a .gtm file is mapped, so it cannot be compressed"; "{FIX}")
            }
            _ => return Ok(None),
        };
        let (layout, first) = (layout.unwrap_or(usual), self.one_based.into());
        let target = Target {
            format,
            layout,
            first,
        };
        Ok(Some((target, gzip)))
    }
}
