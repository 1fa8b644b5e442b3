//! Writing a sheet's files, each in the format that its extension selects.

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::bench::{Bench, BenchOptions};
use super::page;
use super::plate::Plate;
use super::robot::{Picklist, Robot};
use super::table::{Rows, SheetTable};
use crate::base::atomic_file::AtomicFile;
use crate::base::error::{Error, Result};
use crate::base::progress::Progress;
use crate::matrix::Matrix;

/// Writes pipetting instructions for a matrix.
///
/// If the matrix names its samples or pools by wells, they are placed in those wells. Otherwise
/// they fill their plates in order.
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
    options: BenchOptions,
    table: SheetTable,
    robot: Option<Robot>,
    labware: Option<[String; 2]>,
    bom: bool,
    overwrite: bool,
    progress: Progress,
}

#[derive(Clone, Copy, Debug)]
enum Content {
    Sheet,
    Template,
}

/// The plates, transfers and volumes that a sheet needs. It serialises as `poolsift sheet --json`
/// prints it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SheetSummary {
    /// The number of items.
    pub samples: usize,
    /// The number of tests.
    pub pools: usize,
    /// The number of wells on a plate.
    pub plate: usize,
    /// The number of plates of samples.
    pub sample_plates: usize,
    /// The number of plates of pools.
    pub pool_plates: usize,
    /// The total number of transfers from a sample to a pool.
    pub transfers: usize,
    /// The volume of one transfer, in µL.
    pub volume: f64,
    /// The largest volume taken from one sample, in µL.
    pub sample_volume: f64,
    /// The volume of the largest pool, in µL.
    pub pool_volume: f64,
    /// Notes to show to the user.
    #[serde(skip)]
    pub notes: Vec<String>,
}

impl Default for SheetWriter {
    fn default() -> Self {
        Self::new()
    }
}

impl SheetWriter {
    /// Creates a writer with no outputs. It transfers 5 µL and does not replace existing files.
    pub fn new() -> Self {
        Self {
            files: Vec::new(),
            options: BenchOptions {
                plate: None,
                by_column: false,
                volume: 5.0,
                one_based: false,
            },
            table: SheetTable::default(),
            robot: None,
            labware: None,
            bom: false,
            overwrite: false,
            progress: Progress::new(),
        }
    }

    /// Adds a file: `.csv` for one [table](Self::table), `.html` for a page to print, or, with the
    /// feature `xlsx`, `.xlsx` for a workbook. With [`Robot::Tecan`], `.gwl` is a worklist. The
    /// path `-` writes CSV to standard output.
    pub fn output(mut self, path: impl Into<PathBuf>) -> Self {
        self.files.push((path.into(), Content::Sheet));
        self
    }

    /// Adds a `.csv` or `.xlsx` file with a row for each pool, which can be read as outcomes once
    /// its results are filled in.
    pub fn results_template(mut self, path: impl Into<PathBuf>) -> Self {
        self.files.push((path.into(), Content::Template));
        self
    }

    /// The size of the plates. `None` means 96 wells, unless the matrix needs a larger plate.
    pub fn plate(mut self, plate: Option<Plate>) -> Self {
        self.options.plate = plate;
        self
    }

    /// Whether plates are filled `A1`, `B1`, `C1` instead of `A1`, `A2`, `A3`.
    pub fn by_column(mut self, by_column: bool) -> Self {
        self.options.by_column = by_column;
        self
    }

    /// The volume of one transfer, in µL.
    pub fn volume(mut self, volume: f64) -> Self {
        self.options.volume = volume;
        self
    }

    /// The table to write to a `.csv` output.
    pub fn table(self, table: SheetTable) -> Self {
        Self { table, ..self }
    }

    /// Writes the picklist with this robot's headings, unit of volume, and names of plates and
    /// wells. [`volume`](Self::volume) is still given in µL.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("echo.csv");
    /// let matrix = poolsift::Matrix::from_fn(2, 3, |test, item| (item + 1) >> test & 1 == 1)?;
    /// let writer = poolsift::SheetWriter::new().robot(Some(poolsift::Robot::Echo));
    /// writer.volume(0.5).output(&path).write(&matrix)?;
    /// assert!(std::fs::read_to_string(&path)?.ends_with("Samples1,A3,Pools1,A2,500,Sample 2\n"));
    /// # Ok::<(), poolsift::Error>(())
    /// ```
    pub fn robot(self, robot: Option<Robot>) -> Self {
        Self { robot, ..self }
    }

    /// For [`Robot::Opentrons`], the load names of the plates of samples and of the plates of
    /// pools. The default is Corning's flat-bottomed plate of 96 or 384 wells.
    pub fn labware(self, samples: &str, pools: &str) -> Self {
        let labware = Some([samples.into(), pools.into()]);
        Self { labware, ..self }
    }

    /// Whether CSV files start with a byte-order mark, without which Excel garbles non-ASCII names.
    /// A robot's picklist never has one, since it would become part of the first heading.
    pub fn bom(self, bom: bool) -> Self {
        Self { bom, ..self }
    }

    /// Whether samples and pools without names are numbered from 1.
    pub fn one_based(mut self, one_based: bool) -> Self {
        self.options.one_based = one_based;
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

    /// Writes the files. No file appears until all of them are complete.
    ///
    /// # Errors
    ///
    /// If the volume is not above 0; if the matrix is damaged, has over a million samples, pools or
    /// transfers, or names a well that the plate lacks; if the robot cannot make the transfers; if
    /// a file exists, is named twice, has an unknown extension or cannot be written; and if the
    /// work is cancelled.
    pub fn write(&self, matrix: &Matrix) -> Result<SheetSummary> {
        if !(1e-4..=1e6).contains(&self.options.volume) {
            return Err(Error::argument(format!(
                "expected a volume from 0.0001 to 1,000,000, found {}",
                self.options.volume
            ))
            .with_fix("give the volume of one transfer in µL, such as 5"));
        }
        let bench = Bench::new(matrix, self.options, &self.progress)?;
        let picklist = self.picklist(&bench)?;
        let mut staged = Vec::new();
        for (path, content) in &self.files {
            let file = self.stage(&bench, picklist.as_ref(), path, *content);
            staged.push(file.map_err(|error| error.in_file(path.display()))?);
            self.progress.check()?;
        }
        staged.into_iter().try_for_each(AtomicFile::commit)?;
        let mut summary = SheetSummary::of(&bench);
        summary.notes.extend(picklist.and_then(|it| it.note()));
        Ok(summary)
    }

    /// The robot's picklist, if a robot was chosen.
    fn picklist<'a>(&'a self, bench: &'a Bench) -> Result<Option<Picklist<'a>>> {
        if self.labware.is_some() && self.robot != Some(Robot::Opentrons) {
            return Err(Error::argument("only an Opentrons picklist names labware")
                .with_fix("add `robot = opentrons`, or leave out `labware`"));
        }
        let Some(robot) = self.robot else {
            return Ok(None);
        };
        let is_picklist = |(path, content): &(PathBuf, Content)| match &*format_of(path) {
            "csv" => matches!(content, Content::Sheet) && self.table == SheetTable::Picklist,
            other => other == "gwl",
        };
        if !self.files.iter().any(is_picklist) {
            let problem = format!("none of the outputs is a picklist for `robot = {robot}`");
            return Err(
                Error::argument(problem).with_fix("add a .csv output, and leave out `table`")
            );
        }
        Picklist::new(bench, robot, self.labware.as_ref()).map(Some)
    }

    /// Writes one file under a temporary name.
    fn stage(
        &self,
        bench: &Bench,
        picklist: Option<&Picklist>,
        path: &Path,
        content: Content,
    ) -> Result<AtomicFile> {
        let mut file = AtomicFile::create(path, self.overwrite)?;
        let mut out = BufWriter::new(&mut file);
        let mut csv = |rows: Rows, bom: bool| {
            out.write_all(if bom { "\u{feff}" } else { "" }.as_bytes())?;
            rows.write_csv(&mut out)
        };
        match (&*format_of(path), content) {
            ("csv", Content::Sheet) => match picklist {
                Some(picklist) if self.table == SheetTable::Picklist => csv(picklist.rows(), false),
                _ => csv(Rows::of(bench, self.table), self.bom),
            }?,
            ("csv", Content::Template) => csv(Rows::template(bench), self.bom)?,
            ("gwl", Content::Sheet) => match picklist {
                Some(picklist) if picklist.robot == Robot::Tecan => picklist.write_gwl(&mut out)?,
                _ => {
                    return Err(Error::argument("a .gwl file is a worklist for a Tecan")
                        .with_fix("use `robot = tecan`, or name it .csv"));
                }
            },
            ("html" | "htm", Content::Sheet) => page::write(bench, &mut out)?,
            #[cfg(feature = "xlsx")]
            ("xlsx", Content::Sheet) => super::workbook::sheet(bench, &mut out, &self.progress)?,
            #[cfg(feature = "xlsx")]
            ("xlsx", Content::Template) => {
                super::workbook::template(bench, &mut out, &self.progress)?;
            }
            #[cfg(not(feature = "xlsx"))]
            ("xlsx", _) => {
                return Err(
                    Error::argument("this build of poolsift cannot write workbooks")
                        .with_fix("turn on its feature `xlsx`, or write .csv"),
                );
            }
            (other, Content::Sheet) => {
                return Err(
                    Error::argument(format!("a sheet cannot be a .{other} file"))
                        .with_fix("name it .csv, .xlsx or .html"),
                );
            }
            (other, Content::Template) => {
                let problem = format!("a results template cannot be a .{other} file");
                return Err(Error::argument(problem).with_fix("name it .csv or .xlsx"));
            }
        }
        out.flush()?;
        drop(out);
        Ok(file)
    }
}

/// The extension of `path` in lower case. A path without one is CSV.
fn format_of(path: &Path) -> String {
    let extension = path.extension().unwrap_or("csv".as_ref());
    extension.to_string_lossy().to_lowercase()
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
                "the matrix does not name its pools by well, as one generated with `names` or `plate` \
                 does; enter the results in a `results_template`"
                    .into(),
            );
        }
        let fit_96 = pools.wells.iter().all(|&well| Plate::Wells96.has(well));
        if pools.named_by_well && bench.plate == Plate::Wells384 && fit_96 && pools.wells.len() > 12
        {
            notes.push(
                "the pools keep the wells that the matrix names, which are those of 96-well \
                 plates; generate with `plate = 384` names them for the larger plate"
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
            transfers: bench.transfer_count(),
            volume: bench.volume,
            sample_volume: bench.volume_of(samples.max_partners()),
            pool_volume: bench.volume_of(pools.max_partners()),
            notes,
        }
    }
}
