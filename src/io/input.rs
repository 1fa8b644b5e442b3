//! Detecting the format of a source, and opening it in that format.

use super::binary::mat::Mat;
use super::binary::variables::Variables;
use super::binary::xlsx::Workbook;
use super::binary::zip::Archive;
use super::prelude::*;

pub enum Input {
    Gtm(Source),
    Npy(Source),
    /// A `.mat` or `.npz` file.
    Variables(Box<dyn Variables>),
    Workbook(Box<Workbook>),
    Text(Lines),
}

impl Input {
    pub fn of(source: Source, encoding: Option<&str>) -> Result<Self> {
        let (kind, source) = source.identify()?;
        Ok(match kind {
            Kind::Gtm => Self::Gtm(source),
            Kind::Npy => Self::Npy(source),
            Kind::Text => Self::Text(Lines::new(source.stream, encoding)?),
            Kind::Mat => Self::Variables(Box::new(Mat::open(source.load()?)?)),
            Kind::Zip => match Archive::open(source.load()?)? {
                zip if zip.names.iter().any(|name| name.ends_with(".npy")) => {
                    Self::Variables(Box::new(zip))
                }
                zip => Self::Workbook(Box::new(Workbook::open(zip)?)),
            },
        })
    }
}
