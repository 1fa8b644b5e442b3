//! The sheet as one page of HTML to print. It needs no other file and runs no script.

use std::fmt::{self, Display, Write as _};
use std::io::{self, Write};

use super::bench::{Bench, Side};
use super::plate::{Plate, row_letter};
use crate::base::error::Printable;
use crate::base::units::Count;

/// The most pools that a plate map lists in one well.
const MAX_POOLS_IN_WELL: usize = 12;

/// A user's text, escaped so that it is not markup, and isolated so that right-to-left text does
/// not reorder its neighbours.
struct Name<'a>(&'a str);

impl Display for Name<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("<bdi>")?;
        for c in Printable(self.0).to_string().chars() {
            match c {
                '<' => f.write_str("&lt;")?,
                '>' => f.write_str("&gt;")?,
                '&' => f.write_str("&amp;")?,
                _ => f.write_char(c)?,
            }
        }
        f.write_str("</bdi>")
    }
}

pub(super) fn write(bench: &Bench, out: &mut impl Write) -> io::Result<()> {
    let (samples, pools) = (&bench.samples, &bench.pools);
    write!(
        out,
        r#"<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>Pooling sheet</title>
<style>
{style}</style>
<h1>Pooling sheet</h1>
<p>Samples: <b>{}</b> &middot; Pools: <b>{}</b> &middot; Transfers: <b>{}</b> of <b>{} µL</b>
&middot; Plates of {} wells</p>
<p>A sample gives up to {} µL. The largest pool takes {} µL.</p>
<p class="sign"><span>Run</span><span>Date</span><span>Pooled by</span></p>
"#,
        Count(samples.names.len()),
        Count(pools.names.len()),
        Count(bench.transfer_count()),
        bench.volume,
        bench.plate,
        bench.volume_of(samples.max_partners()),
        bench.volume_of(pools.max_partners()),
        style = include_str!("page.css"),
    )?;

    maps(
        out,
        bench.plate,
        pools,
        "each pool and its volume",
        |pool| format!("{} µL", bench.volume_of(pools.partners[pool].len())),
    )?;
    if bench.plate == Plate::Wells96 && samples.max_partners() <= MAX_POOLS_IN_WELL {
        maps(
            out,
            bench.plate,
            samples,
            "each sample and its pools",
            |at| {
                let wells = samples.partners[at].iter().map(|&pool| pools.address(pool));
                wells.collect::<Vec<_>>().join(" ")
            },
        )?;
    } else {
        maps(out, bench.plate, samples, "", |_| String::new())?;
    }

    list(out, bench, samples, "Goes into the pools", |pool| {
        pools.address(pool)
    })?;
    list(out, bench, pools, "Made of the samples", |sample| {
        let (name, well) = (Name(&samples.names[sample]), samples.address(sample));
        format!("{name} <small>{well}</small>")
    })?;
    writeln!(out, "</html>")
}

/// A map of each plate, with a `detail` in HTML under each name.
fn maps(
    out: &mut impl Write,
    plate: Plate,
    side: &Side,
    caption: &str,
    detail: impl Fn(usize) -> String,
) -> io::Result<()> {
    for (number, wells) in &side.plates {
        writeln!(out, r#"<section class="plate wells{plate}">"#)?;
        let noun = side.noun;
        writeln!(
            out,
            "<h2>{noun} plate {number} <small>{caption}</small></h2>"
        )?;
        write!(out, "<table>\n<tr><th></th>")?;
        (1..=plate.columns()).try_for_each(|column| write!(out, "<th>{column}</th>"))?;
        for row in 0..plate.rows() {
            write!(out, "</tr>\n<tr><th>{}</th>", row_letter(row))?;
            for column in 0..plate.columns() {
                let content = wells
                    .get(&(row, column))
                    .map(|&at| format!("{}<small>{}</small>", Name(&side.names[at]), detail(at)));
                write!(out, "<td>{}</td>", content.unwrap_or_default())?;
            }
        }
        writeln!(out, "</tr>\n</table>\n</section>")?;
    }
    Ok(())
}

/// A row for each of `side`, with a box to tick and each `partner` in HTML.
fn list(
    out: &mut impl Write,
    bench: &Bench,
    side: &Side,
    heading: &str,
    partner: impl Fn(usize) -> String,
) -> io::Result<()> {
    let noun = side.noun;
    writeln!(
        out,
        "<section class=\"list\">\n<h2>{noun}s</h2>\n<table>\n<thead><tr><th></th><th>{noun}</th>\
         <th>Plate</th><th>Well</th><th>µL</th><th>{heading}</th></tr></thead>"
    )?;
    for ((name, well), partners) in side.names.iter().zip(&side.wells).zip(&side.partners) {
        write!(
            out,
            r#"<tr><td class="box"></td><td>{}</td><td>{}</td><td>{}</td><td>{}</td><td>"#,
            Name(name),
            well.plate,
            well.name(false),
            bench.volume_of(partners.len()),
        )?;
        (partners.iter()).try_for_each(|&at| write!(out, "<span>{}</span> ", partner(at)))?;
        writeln!(out, "</td></tr>")?;
    }
    writeln!(out, "</table>\n</section>")
}
