//! Writing a sheet's files, each in the format that its name asks for.

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::bench::{Bench, Layout};
use super::page;
use super::plate::Plate;
use super::table::{SheetTable, Table};
use crate::base::atomic_file::AtomicFile;
use crate::base::error::{Error, Result};
use crate::base::progress::Progress;
use crate::matrix::Matrix;

/// Writes what the bench needs in order to pipette a matrix.
///
/// Samples and pools that the matrix names by wells stand in those. Any others fill their plates
/// in order.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let (picklist, results) = (folder.path().join("picklist.csv"), folder.path().join("results.csv"));
/// let matrix = poolsift::Matrix::from_fn(2, 3, |test, item| (item + 1) >> test & 1 == 1)?;
/// let writer = poolsift::SheetWriter::new().volume(2.5);
/// let summary = writer.output(&picklist).results_template(&results).write(&matrix)?;
/// assert_eq!(summary.transfers, 4);
/// assert!(std::fs::read_to_string(&picklist)?.ends_with("1,A3,1,A2,2.5,Sample 2,Pool 1\n"));
/// # Ok::<(), poolsift::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct SheetWriter {
    files: Vec<(PathBuf, Content)>,
    layout: Layout,
    table: SheetTable,
    overwrite: bool,
    progress: Progress,
}

#[derive(Clone, Copy, Debug)]
enum Content {
    Sheet,
    Template,
}

/// What a sheet asks of the bench. It serialises as `poolsift sheet --json` prints it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SheetSummary {
    /// The items.
    pub samples: usize,
    /// The tests.
    pub pools: usize,
    /// The wells of a plate.
    pub plate: usize,
    /// The plates that the samples stand on.
    pub sample_plates: usize,
    /// The plates that the pools stand on.
    pub pool_plates: usize,
    /// How often a sample goes into a pool.
    pub transfers: usize,
    /// The µL of one transfer.
    pub volume: f64,
    /// The most µL that one sample gives.
    pub sample_volume: f64,
    /// The µL in the largest pool.
    pub pool_volume: f64,
    /// What the user should know.
    #[serde(skip)]
    pub notes: Vec<String>,
}

impl Default for SheetWriter {
    fn default() -> Self {
        Self::new()
    }
}

impl SheetWriter {
    /// A writer with no files yet, which transfers 5 µL and leaves existing files alone.
    pub fn new() -> Self {
        Self {
            files: Vec::new(),
            layout: Layout {
                plate: None,
                by_column: false,
                volume: 5.0,
                one_based: false,
            },
            table: SheetTable::default(),
            overwrite: false,
            progress: Progress::new(),
        }
    }

    /// Adds a file: `.csv` for one [table](Self::table), `.html` for a page to print, or, with the
    /// feature `xlsx`, `.xlsx` for a workbook.
    pub fn output(mut self, path: impl Into<PathBuf>) -> Self {
        self.files.push((path.into(), Content::Sheet));
        self
    }

    /// Adds a `.csv` or `.xlsx` file with a row for each pool, which reads as outcomes once its
    /// results are filled in.
    pub fn results_template(mut self, path: impl Into<PathBuf>) -> Self {
        self.files.push((path.into(), Content::Template));
        self
    }

    /// The size of the plates; `None` for 96, unless the matrix names wells beyond that.
    pub fn plate(mut self, plate: Option<Plate>) -> Self {
        self.layout.plate = plate;
        self
    }

    /// Whether plates are filled `A1`, `B1`, `C1` instead of `A1`, `A2`, `A3`.
    pub fn by_column(mut self, by_column: bool) -> Self {
        self.layout.by_column = by_column;
        self
    }

    /// The µL of one transfer.
    pub fn volume(mut self, volume: f64) -> Self {
        self.layout.volume = volume;
        self
    }

    /// The table that a `.csv` output holds.
    pub fn table(self, table: SheetTable) -> Self {
        Self { table, ..self }
    }

    /// Whether samples and pools without names are numbered from 1.
    pub fn one_based(mut self, one_based: bool) -> Self {
        self.layout.one_based = one_based;
        self
    }

    /// Whether to replace files that exist.
    pub fn overwrite(self, overwrite: bool) -> Self {
        Self { overwrite, ..self }
    }

    /// Lets another thread watch or stop the writing.
    pub fn progress(mut self, progress: &Progress) -> Self {
        self.progress = progress.clone();
        self
    }

    /// Writes the files. None appears before all are complete.
    ///
    /// # Errors
    ///
    /// If the volume is not above 0; if the matrix is damaged, has over a million samples, pools or
    /// transfers, or names a well that the plate lacks; if a file exists, is named twice or for no
    /// format, or cannot be written; and if the work is cancelled.
    pub fn write(&self, matrix: &Matrix) -> Result<SheetSummary> {
        if !(1e-4..=1e6).contains(&self.layout.volume) {
            return Err(Error::argument(format!(
                "expected a volume from 0.0001 to 1,000,000, found {}",
                self.layout.volume
            ))
            .mend("give the µL of one transfer, such as 5"));
        }
        let bench = Bench::new(matrix, self.layout, &self.progress)?;
        let mut staged = Vec::new();
        for (at, (path, content)) in self.files.iter().enumerate() {
            let is_same = |(other, _): &(PathBuf, _)| {
                std::path::absolute(other).ok() == std::path::absolute(path).ok()
            };
            let file = match self.files[..at].iter().any(is_same) {
                true => Err(Error::argument("two outputs have this name").mend("rename one")),
                false => self.stage(&bench, path, *content),
            };
            staged.push(file.map_err(|error| error.in_file(path.display()))?);
            self.progress.check()?;
        }
        staged.into_iter().try_for_each(AtomicFile::commit)?;
        Ok(SheetSummary::of(&bench))
    }

    fn stage(&self, bench: &Bench, path: &Path, content: Content) -> Result<AtomicFile> {
        let extension = path.extension().unwrap_or("csv".as_ref());
        let mut file = AtomicFile::create(path, self.overwrite)?;
        let mut out = BufWriter::new(&mut file);
        match (&*extension.to_string_lossy().to_lowercase(), content) {
            ("csv", Content::Sheet) => Table::of(bench, self.table).write_csv(&mut out)?,
            ("csv", Content::Template) => Table::template(bench).write_csv(&mut out)?,
            ("html" | "htm", Content::Sheet) => page::write(bench, &mut out)?,
            #[cfg(feature = "xlsx")]
            ("xlsx", Content::Sheet) => {
                out.write_all(&super::workbook::sheet(bench, &self.progress)?)?;
            }
            #[cfg(feature = "xlsx")]
            ("xlsx", Content::Template) => out.write_all(&super::workbook::template(bench)?)?,
            #[cfg(not(feature = "xlsx"))]
            ("xlsx", _) => {
                return Err(
                    Error::argument("this build of poolsift writes no workbooks")
                        .mend("turn on its feature `xlsx`, or write .csv"),
                );
            }
            (other, Content::Sheet) => {
                return Err(
                    Error::argument(format!("a sheet cannot be a .{other} file"))
                        .mend("name it .csv, .xlsx or .html"),
                );
            }
            (other, Content::Template) => {
                let problem = format!("a results template cannot be a .{other} file");
                return Err(Error::argument(problem).mend("name it .csv or .xlsx"));
            }
        }
        out.flush()?;
        drop(out);
        Ok(file)
    }
}

impl SheetSummary {
    fn of(bench: &Bench) -> Self {
        let (samples, pools) = (&bench.samples, &bench.pools);
        let mut notes = Vec::new();
        if samples.named_by_well {
            notes.push("the samples' names are wells, so the sheet puts them there".into());
        }
        if !pools.named_by_well {
            notes.push(
                "the matrix does not name its pools by well, as `generate --names` and `--plate` \
                 do; enter the results in a --results-template"
                    .into(),
            );
        }
        let fit_96 = pools.wells.iter().all(|&well| Plate::Wells96.has(well));
        if pools.named_by_well && bench.plate == Plate::Wells384 && fit_96 && pools.wells.len() > 12
        {
            notes.push(
                "the pools keep the wells that the matrix names, which are those of 96-well \
                 plates; `generate --plate 384` names them for the larger plate"
                    .into(),
            );
        }
        if let Some(sample) = samples.partners.iter().position(Vec::is_empty) {
            let name = &samples.names[sample];
            notes.push(format!(
                "some samples are in no pool and will not be tested; the first is \"{name}\""
            ));
        }
        Self {
            samples: samples.names.len(),
            pools: pools.names.len(),
            plate: bench.plate.wells(),
            sample_plates: samples.plates.len(),
            pool_plates: pools.plates.len(),
            transfers: bench.transfers(),
            volume: bench.volume,
            sample_volume: bench.volume_of(samples.most_partners()),
            pool_volume: bench.volume_of(pools.most_partners()),
            notes,
        }
    }
}
