//! The success rates as an SVG picture: a line for each design and algorithm, in the band of its
//! 95% interval. It brings its own background, so it reads the same on light and dark pages.

use poolsift::internals::{Count, Point, round_step};

const WIDTH: f64 = 860.0;
/// The sides of the plotting area.
const LEFT: f64 = 72.0;
const RIGHT: f64 = 630.0;
const TOP: f64 = 110.0;
const BOTTOM: f64 = 430.0;
const LEGEND_LINE: f64 = 22.0;

/// From Okabe and Ito's palette, which colour-blind readers can tell apart.
const COLOURS: [&str; 6] = [
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9",
];
const DASHES: [&str; 6] = ["none", "7 4", "2 3", "10 3 2 3", "14 5", "4 8"];
const INK: &str = "#24292f";
const FAINT_INK: &str = "#57606a";

/// The points of one design and algorithm, by ascending tests.
struct Series<'a> {
    points: Vec<&'a Point>,
    colour: &'static str,
    dashes: &'static str,
}

/// Colour tells algorithms apart and dashes designs; with one algorithm, colour tells designs apart.
fn series(points: &[Point]) -> Vec<Series<'_>> {
    let mut all = Vec::new();
    for (design, points) in points.chunk_by(|a, b| a.design == b.design).enumerate() {
        let algorithms = points.iter().filter(|p| p.tests == points[0].tests).count();
        for algorithm in 0..algorithms {
            let (colour, dashes) = match algorithms {
                1 => (design, 0),
                _ => (algorithm, design),
            };
            all.push(Series {
                points: points[algorithm..].iter().step_by(algorithms).collect(),
                colour: COLOURS[colour % COLOURS.len()],
                dashes: DASHES[dashes % DASHES.len()],
            });
        }
    }
    all
}

/// The axis of tests, between round numbers.
struct Axis {
    first: usize,
    last: usize,
    step: usize,
}

impl Axis {
    fn spanning(points: &[Point]) -> Self {
        let tests = || points.iter().map(|point| point.tests);
        let (low, high) = (tests().min().unwrap_or(1), tests().max().unwrap_or(1));
        let (low, high) = if low == high {
            (low - 1, high + 1)
        } else {
            (low, high)
        };
        let step = round_step((high - low) / 4);
        Self {
            first: low / step * step,
            last: high.next_multiple_of(step),
            step,
        }
    }

    fn x(&self, tests: usize) -> f64 {
        LEFT + (RIGHT - LEFT) * (tests - self.first) as f64 / (self.last - self.first) as f64
    }
}

fn y(rate: f64) -> f64 {
    BOTTOM - (BOTTOM - TOP) * rate
}

/// The whole file. `points` are in the order of `Simulation::run`; `marks` name numbers of tests,
/// ascending.
pub fn draw(subtitle: &str, points: &[Point], marks: &[(usize, String)]) -> String {
    let (series, axis) = (series(points), Axis::spanning(points));
    let height = (BOTTOM + 58.0).max(TOP + LEGEND_LINE * (series.len() + 2) as f64);
    let title = "Success rate against tests";
    let mut parts = vec![
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" viewBox="0 0 {WIDTH} {height}" role="img" font-family="Helvetica, Arial, sans-serif" font-size="13" fill="{INK}">"#
        ),
        format!("<title>{title}: {}</title>", escape(subtitle)),
        format!(r#"<rect width="{WIDTH}" height="{height}" rx="8" fill="white"/>"#),
        text(LEFT, 30.0, r#"font-size="17" font-weight="bold""#, title),
        text(LEFT, 51.0, &format!(r#"fill="{FAINT_INK}""#), subtitle),
    ];
    parts.extend(grid(&axis));
    parts.extend(series.iter().map(|series| band(series, &axis)));
    // The first line ends up on top.
    parts.extend(series.iter().rev().flat_map(|series| line(series, &axis)));
    parts.extend(landmarks(marks, &axis));
    parts.extend(legend(&series));
    parts.push("</svg>\n".into());
    parts.join("\n")
}

fn grid(axis: &Axis) -> Vec<String> {
    let rule = |path: String| format!(r##"<path d="{path}" stroke="#e1e4e8"/>"##);
    let centred = r#"text-anchor="middle""#;
    let mut parts = Vec::new();
    for percent in (0..=100).step_by(20) {
        let y = y(f64::from(percent) / 100.0);
        parts.push(rule(format!("M{LEFT} {y:.1}H{RIGHT}")));
        parts.push(text(
            LEFT - 8.0,
            y + 4.5,
            r#"text-anchor="end""#,
            &format!("{percent}%"),
        ));
    }
    for tests in (axis.first..=axis.last).step_by(axis.step) {
        let x = axis.x(tests);
        parts.push(rule(format!("M{x:.1} {TOP}V{BOTTOM}")));
        // Long numbers have room only on every other line.
        if axis.last < 100_000 || (tests / axis.step).is_multiple_of(2) {
            parts.push(text(
                x,
                BOTTOM + 20.0,
                centred,
                &Count(tests as u64).to_string(),
            ));
        }
    }
    parts.push(text(LEFT.midpoint(RIGHT), BOTTOM + 43.0, centred, "tests"));
    let upright = format!(r#"{centred} transform="rotate(-90)""#);
    parts.push(text(-y(0.5), 22.0, &upright, "trials recovered"));
    parts
}

/// An upright line for each mark on the axis, named at the top. A name that would run into the one
/// before it goes a line higher, or is left out.
fn landmarks(marks: &[(usize, String)], axis: &Axis) -> Vec<String> {
    let on_axis = |(tests, _): &&(usize, String)| (axis.first..=axis.last).contains(tests);
    let (mut parts, mut taken_up_to) = (Vec::new(), [0.0; 2]);
    for (tests, name) in marks.iter().filter(on_axis) {
        let (x, words) = (axis.x(*tests), format!("{name}: {}", Count(*tests as u64)));
        let half_width = 3.5 * words.len() as f64;
        let middle = x.max(half_width + 4.0);
        let is_free = |&taken: &f64| taken < middle - half_width;
        let Some(row) = taken_up_to.iter().position(is_free) else {
            continue;
        };
        taken_up_to[row] = middle + half_width;
        let y = TOP - 14.0 - 15.0 * row as f64;
        parts.push(format!(
            r#"<path d="M{x:.1} {}V{BOTTOM}" stroke="{FAINT_INK}" stroke-dasharray="1 3"/>"#,
            y + 4.0
        ));
        let style = format!(r#"font-size="12" text-anchor="middle" fill="{FAINT_INK}""#);
        parts.push(text(middle, y, &style, &words));
    }
    parts
}

fn band(series: &Series<'_>, axis: &Axis) -> String {
    let corner = |point: &Point, rate| format!("{:.1},{:.1}", axis.x(point.tests), y(rate));
    let upper = series.points.iter().map(|p| corner(p, p.interval().1));
    let lower = series.points.iter().map(|p| corner(p, p.interval().0));
    // The stroke keeps the interval of a lone point visible.
    format!(
        r#"<polygon points="{}" fill="{1}" stroke="{1}" stroke-width="{2}" opacity="0.18"/>"#,
        upper.chain(lower.rev()).collect::<Vec<_>>().join(" "),
        series.colour,
        if series.points.len() == 1 { 8 } else { 0 },
    )
}

fn line(series: &Series<'_>, axis: &Axis) -> Vec<String> {
    let places = series.points.iter().map(|p| (axis.x(p.tests), y(p.rate())));
    let mut parts = vec![polyline(series, places.clone())];
    parts.extend(places.zip(&series.points).map(|((x, y), point)| {
        let fill = if held_back(point) {
            "white"
        } else {
            series.colour
        };
        dot(x, y, fill, series.colour)
    }));
    parts
}

/// Whether the rate says more of the limits on the search than of the design.
fn held_back(point: &Point) -> bool {
    point.undecided * 20 > point.trials
}

fn legend(series: &[Series<'_>]) -> Vec<String> {
    let (x, mut y) = (RIGHT + 18.0, TOP + 6.0);
    let mut parts = Vec::new();
    for series in series {
        let name = format!(
            "{}, {}",
            series.points[0].design, series.points[0].algorithm
        );
        parts.push(polyline(series, [(x, y), (x + 28.0, y)].into_iter()));
        parts.push(text(x + 35.0, y + 4.5, "", &name));
        y += LEGEND_LINE;
    }
    let faint = format!(r#"fill="{FAINT_INK}""#);
    parts.push(format!(
        r#"<rect x="{x}" y="{}" width="28" height="10" {faint} opacity="0.18"/>"#,
        y - 5.0
    ));
    parts.push(text(x + 35.0, y + 4.5, &faint, "95% interval"));
    if series.iter().flat_map(|s| &s.points).any(|p| held_back(p)) {
        y += LEGEND_LINE;
        parts.push(dot(x + 14.0, y, "white", FAINT_INK));
        parts.push(text(x + 35.0, y + 4.5, &faint, "over 5% undecided"));
    }
    parts
}

fn polyline(series: &Series<'_>, places: impl Iterator<Item = (f64, f64)>) -> String {
    let places: Vec<_> = places.map(|(x, y)| format!("{x:.1},{y:.1}")).collect();
    format!(
        r#"<polyline points="{}" fill="none" stroke="{}" stroke-width="2" stroke-dasharray="{}"/>"#,
        places.join(" "),
        series.colour,
        series.dashes,
    )
}

fn dot(x: f64, y: f64, fill: &str, stroke: &str) -> String {
    format!(r#"<circle cx="{x:.1}" cy="{y:.1}" r="2.5" fill="{fill}" stroke="{stroke}"/>"#)
}

fn text(x: f64, y: f64, attributes: &str, words: &str) -> String {
    format!(
        r#"<text x="{x:.1}" y="{y:.1}" {attributes}>{}</text>"#,
        escape(words)
    )
}

fn escape(words: &str) -> String {
    words
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
}

#[cfg(test)]
mod tests {
    #[test]
    fn text_stays_text() {
        let picture = super::draw("<script>&", &[], &[(1, "<script>".into())]);
        assert!(picture.contains(">&lt;script&gt;&amp;</text>"));
        assert!(picture.contains(">&lt;script&gt;: 1</text>"));
        assert!(!picture.contains("<script"));
    }
}
