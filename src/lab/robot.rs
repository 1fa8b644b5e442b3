//! Picklists in the formats that liquid-handling robots read.
//!
//! Each format has its own headings, its own unit of volume, and its own way to name plates and
//! wells. In all of them, a plate of samples and a plate of pools never share a name.

use std::fmt::{self, Display};
use std::io::{self, Write};
use std::str::FromStr;

use super::bench::{Bench, Side};
use super::plate::Plate;
use super::table::{Cell, Rows};
use crate::base::error::{Error, Result, parse_choice};

/// An Echo transfers whole droplets of this many nL.
const ECHO_DROPLET_NL: f64 = 2.5;

/// An OT-2 has 11 deck slots, and needs at least one of them for tips.
const OPENTRONS_MAX_PLATES: usize = 10;

/// How far above the bottom of a well an OT-2 aspirates. This is its default.
const OPENTRONS_HEIGHT_MM: f64 = 1.0;

/// A liquid-handling robot, for [`SheetWriter::robot`](crate::SheetWriter::robot).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Robot {
    /// An Echo acoustic liquid handler. Volumes are in nL.
    Echo,
    /// An Opentrons OT-2 running the Cherrypicking protocol. Plates are named by their deck slots.
    Opentrons,
    /// A Tecan Freedom EVO or Fluent. Wells are numbered from 1 down each column.
    Tecan,
}

impl FromStr for Robot {
    type Err = Error;

    /// Accepts `echo`, `opentrons` or `tecan`.
    fn from_str(text: &str) -> Result<Self> {
        let robots = [Self::Echo, Self::Opentrons, Self::Tecan];
        parse_choice("robot", text, &robots, Self::name)
    }
}

impl Display for Robot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl Robot {
    fn name(self) -> &'static str {
        match self {
            Self::Echo => "echo",
            Self::Opentrons => "opentrons",
            Self::Tecan => "tecan",
        }
    }
}

/// The transfers of a bench, checked to be possible for one robot.
pub(super) struct Picklist<'a> {
    bench: &'a Bench,
    pub robot: Robot,
    /// Opentrons' names for the type of the sample plates and of the pool plates.
    labware: [&'a str; 2],
}

impl<'a> Picklist<'a> {
    pub fn new(bench: &'a Bench, robot: Robot, labware: Option<&'a [String; 2]>) -> Result<Self> {
        let droplets = nanolitres(bench) / ECHO_DROPLET_NL;
        if robot == Robot::Echo && droplets.fract() != 0.0 {
            let problem = format!(
                "an Echo transfers multiples of {ECHO_DROPLET_NL} nL, but the volume is {} nL",
                nanolitres(bench)
            );
            let nearest = droplets.round().max(1.0) * ECHO_DROPLET_NL / 1000.0;
            return Err(Error::argument(problem).with_fix(format!("use `volume = {nearest}`")));
        }
        let plates = bench.samples.plates.len() + bench.pools.plates.len();
        if robot == Robot::Opentrons && plates > OPENTRONS_MAX_PLATES {
            return Err(Error::limit(format!(
                "the samples and pools need {plates} plates, but the deck of an OT-2 has room for \
                 {OPENTRONS_MAX_PLATES} beside its tips"
            ))
            .with_fix("use `plate = 384`, or pool fewer samples in one run"));
        }
        let default = match bench.plate {
            Plate::Wells96 => "corning_96_wellplate_360ul_flat",
            Plate::Wells384 => "corning_384_wellplate_112ul_flat",
        };
        let labware = labware.map_or([default; 2], |names| names.each_ref().map(String::as_str));
        let is_allowed = |c: char| c.is_ascii_alphanumeric() || "_.".contains(c);
        let is_bad = |name: &&str| name.is_empty() || !name.chars().all(is_allowed);
        if let Some(name) = labware.into_iter().find(is_bad) {
            let problem = format!("\"{name}\" is not the load name of Opentrons labware");
            return Err(Error::argument(problem).with_fix(format!("give a name such as {default}")));
        }
        let needed = bench.volume_of(bench.pools.max_partners());
        let capacity = capacity_ul(labware[1]).filter(|_| robot == Robot::Opentrons);
        if let Some(capacity) = capacity.filter(|&capacity| capacity < needed) {
            return Err(Error::argument(format!(
                "the largest pool takes {needed} µL, but a well of {} holds {capacity} µL",
                labware[1]
            ))
            .with_fix("lower `volume`, or name a deeper plate with `labware`"));
        }
        Ok(Self {
            bench,
            robot,
            labware,
        })
    }

    /// What the operator must set up or check.
    pub fn note(&self) -> Option<String> {
        let (samples, pools) = (&self.bench.samples, &self.bench.pools);
        let slots = |side: &Side, before: usize| match side.plates.len() {
            1 => format!("slot {}", before + 1),
            plates => format!("slots {} to {}", before + 1, before + plates),
        };
        match (self.robot, self.bench.plate) {
            (Robot::Echo, Plate::Wells96) => Some(
                "the samples are laid out for plates of 96 wells; if the Echo's source plates \
                 have 384, use `plate = 384`"
                    .into(),
            ),
            (Robot::Opentrons, _) => Some(format!(
                "put the samples in {} ({}) and the pools in {} ({}); `labware` sets other types \
                 of plate",
                slots(samples, 0),
                self.labware[0],
                slots(pools, samples.plates.len()),
                self.labware[1],
            )),
            (Robot::Tecan, plate) => Some(format!(
                "label the plates {} and {} and so on in the worktable; positions are those of \
                 plates of {plate} wells",
                plate_name(samples, 0),
                plate_name(pools, 0),
            )),
            _ => None,
        }
    }

    /// The table for a CSV file.
    pub fn rows(&self) -> Rows<'a> {
        let (bench, labware) = (self.bench, self.labware);
        let (samples, pools) = (&bench.samples, &bench.pools);
        let plate = |side, at| Cell::Text(plate_name(side, at).into());
        match self.robot {
            Robot::Echo => Rows::of_transfers(
                bench,
                &[
                    "Source Plate Name",
                    "Source Well",
                    "Destination Plate Name",
                    "Destination Well",
                    "Transfer Volume",
                    "Sample Name",
                ],
                move |sample, pool| {
                    vec![
                        plate(samples, sample),
                        samples.well_cell(sample),
                        plate(pools, pool),
                        pools.well_cell(pool),
                        Cell::Number(nanolitres(bench)),
                        samples.name_cell(sample),
                    ]
                },
            ),
            Robot::Opentrons => Rows::of_transfers(
                bench,
                &[
                    "Source Labware",
                    "Source Slot",
                    "Source Well",
                    "Source Aspiration Height Above Bottom (in mm)",
                    "Dest Labware",
                    "Dest Slot",
                    "Dest Well",
                    "Volume (in ul)",
                ],
                move |sample, pool| {
                    vec![
                        Cell::Text(labware[0].into()),
                        Cell::Number(plate_rank(samples, sample) as f64),
                        samples.well_cell(sample),
                        Cell::Number(OPENTRONS_HEIGHT_MM),
                        Cell::Text(labware[1].into()),
                        Cell::Number((samples.plates.len() + plate_rank(pools, pool)) as f64),
                        pools.well_cell(pool),
                        Cell::Number(bench.volume),
                    ]
                },
            ),
            Robot::Tecan => Rows::of_transfers(
                bench,
                &[
                    "Source Labware",
                    "Source Position",
                    "Destination Labware",
                    "Destination Position",
                    "Volume (uL)",
                ],
                move |sample, pool| {
                    vec![
                        plate(samples, sample),
                        Cell::Number(bench.plate.position(samples.wells[sample]) as f64),
                        plate(pools, pool),
                        Cell::Number(bench.plate.position(pools.wells[pool]) as f64),
                        Cell::Number(bench.volume),
                    ]
                },
            ),
        }
    }

    /// Writes Tecan's own worklist format. Each transfer is three records: aspirate, dispense, and
    /// wash or replace the tip. The empty fields take their values from the robot's script.
    pub fn write_gwl(&self, out: &mut impl Write) -> io::Result<()> {
        let bench = self.bench;
        for (sample, pool) in bench.transfers() {
            for (record, side, at) in [('A', &bench.samples, sample), ('D', &bench.pools, pool)] {
                let (plate, volume) = (plate_name(side, at), bench.volume);
                let position = bench.plate.position(side.wells[at]);
                write!(out, "{record};{plate};;;{position};;{volume};;;;\r\n")?;
            }
            write!(out, "W;\r\n")?;
        }
        Ok(())
    }
}

/// The volume of one transfer in nL, rounded to remove floating-point error.
fn nanolitres(bench: &Bench) -> f64 {
    (bench.volume * 1e6).round() / 1e3
}

/// The volume of a well in µL, if a load name states it, as `nest_96_wellplate_2ml_deep` does.
fn capacity_ul(labware: &str) -> Option<f64> {
    labware.split('_').find_map(|word| {
        let number = |unit| word.strip_suffix(unit)?.parse::<f64>().ok();
        number("ul").or(number("ml").map(|millilitres| millilitres * 1000.0))
    })
}

/// The name of the plate that holds a sample or pool, such as `Samples2` or `Pools1`.
fn plate_name(side: &Side, at: usize) -> String {
    format!("{}s{}", side.noun, side.wells[at].plate)
}

/// The rank from 1 of that plate among those in use, whose own numbers may have gaps.
fn plate_rank(side: &Side, at: usize) -> usize {
    side.plates.range(..=side.wells[at].plate).count()
}
