//! The success rates as an SVG picture: a line for each design, d and algorithm, in the band of its
//! 95% interval. It has its own background, so it looks the same on light and dark pages.

use poolsift::Point;
use poolsift::display::Count;

const WIDTH: f64 = 920.0;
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

/// The points of one line, from left to right.
struct Series<'a> {
    name: String,
    points: Vec<&'a Point>,
    colour: &'static str,
    dashes: &'static str,
}

/// Groups the points into lines. The colour shows the first of algorithm, d and design that varies,
/// and the dash pattern shows the others.
fn series<'a>(points: &'a [Point], axis: &Axis) -> Vec<Series<'a>> {
    let has_lines_by_d = !axis.is_d && varies(points, |point| point.d);
    let d = |point: &Point| point.d.filter(|_| has_lines_by_d);
    let (mut all, mut colours, mut dashes) = (Vec::<Series<'a>>::new(), Vec::new(), Vec::new());
    for point in points {
        let mut name = format!("{}, {}", point.design, point.algorithm);
        name.extend(d(point).map(|d| format!(", d = {}", Count(d))));
        if let Some(series) = all.iter_mut().find(|series| series.name == name) {
            series.points.push(point);
            continue;
        }
        let design = Some(point.design);
        let (colour, dash) = match varies(points, |point| point.algorithm) {
            true => ((point.algorithm, None, None), (d(point), design)),
            false if has_lines_by_d => ((point.algorithm, d(point), None), (None, design)),
            false => ((point.algorithm, None, design), (None, None)),
        };
        all.push(Series {
            name,
            points: vec![point],
            colour: COLOURS[number(&mut colours, colour) % COLOURS.len()],
            dashes: DASHES[number(&mut dashes, dash) % DASHES.len()],
        });
    }
    all
}

fn varies<T: PartialEq>(points: &[Point], field: impl Fn(&Point) -> T) -> bool {
    points.iter().any(|point| field(point) != field(&points[0]))
}

/// The index of `key` in `seen`. A new key is appended.
fn number<T: PartialEq>(seen: &mut Vec<T>, key: T) -> usize {
    seen.iter().position(|it| *it == key).unwrap_or_else(|| {
        seen.push(key);
        seen.len() - 1
    })
}

/// The horizontal axis, with round limits. It shows the tests, or d if only d varies.
struct Axis {
    is_d: bool,
    first: usize,
    last: usize,
    step: usize,
}

impl Axis {
    fn spanning(points: &[Point]) -> Self {
        let is_d = varies(points, |point| point.d) && !varies(points, |point| point.tests);
        let values = || points.iter().map(|point| Self::value(point, is_d));
        let (low, high) = (values().min().unwrap_or(1), values().max().unwrap_or(1));
        let (low, high) = if low == high {
            (low - 1, high + 1)
        } else {
            (low, high)
        };
        // The least of 1, 2, 5, 10, 20, 50, ... that makes fewer than ten steps.
        let mut steps = (0..).flat_map(|power| [1, 2, 5].map(|step| step * 10_usize.pow(power)));
        let step = steps.find(|step| (high - low) / step < 10).unwrap_or(1);
        Self {
            is_d,
            first: low / step * step,
            last: high.next_multiple_of(step),
            step,
        }
    }

    fn value(point: &Point, is_d: bool) -> usize {
        match point.d {
            Some(d) if is_d => d.min(u32::MAX.into()) as usize,
            _ => point.tests,
        }
    }

    fn name(&self) -> &'static str {
        if self.is_d { "defectives" } else { "tests" }
    }

    fn x(&self, value: usize) -> f64 {
        LEFT + (RIGHT - LEFT) * (value - self.first) as f64 / (self.last - self.first) as f64
    }

    fn place(&self, point: &Point) -> f64 {
        self.x(Self::value(point, self.is_d))
    }
}

fn y(rate: f64) -> f64 {
    BOTTOM - (BOTTOM - TOP) * rate
}

/// The whole file. `points` are in the order of `Simulation::run`; `marks` name numbers of tests,
/// ascending.
pub fn draw(subtitle: &str, points: &[Point], marks: &[(usize, String)]) -> String {
    let axis = Axis::spanning(points);
    let series = series(points, &axis);
    let height = (BOTTOM + 58.0).max(TOP + LEGEND_LINE * (series.len() + 2) as f64);
    let title = format!("Success rate against {}", axis.name());
    let mut parts = vec![
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" viewBox="0 0 {WIDTH} {height}" role="img" font-family="Helvetica, Arial, sans-serif" font-size="13" fill="{INK}">"#
        ),
        format!("<title>{title}: {}</title>", escape(subtitle)),
        format!(r#"<rect width="{WIDTH}" height="{height}" rx="8" fill="white"/>"#),
        text(LEFT, 30.0, r#"font-size="17" font-weight="bold""#, &title),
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
    for value in (axis.first..=axis.last).step_by(axis.step) {
        let x = axis.x(value);
        parts.push(rule(format!("M{x:.1} {TOP}V{BOTTOM}")));
        // Long numbers have room only on every other line.
        if axis.last < 100_000 || (value / axis.step).is_multiple_of(2) {
            parts.push(text(x, BOTTOM + 20.0, centred, &Count(value).to_string()));
        }
    }
    parts.push(text(
        LEFT.midpoint(RIGHT),
        BOTTOM + 43.0,
        centred,
        axis.name(),
    ));
    let upright = format!(r#"{centred} transform="rotate(-90)""#);
    parts.push(text(-y(0.5), 22.0, &upright, "trials recovered"));
    parts
}

/// Draws a vertical line for each mark on the axis, labelled at the top. A label that would overlap
/// the previous one goes a line higher, or is left out.
fn landmarks(marks: &[(usize, String)], axis: &Axis) -> Vec<String> {
    let on_axis = |(tests, _): &&(usize, String)| (axis.first..=axis.last).contains(tests);
    let (mut parts, mut taken_up_to) = (Vec::new(), [0.0; 2]);
    for (tests, name) in marks.iter().filter(on_axis) {
        let (x, words) = (axis.x(*tests), format!("{name}: {}", Count(tests)));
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
    let corner = |point: &Point, rate| format!("{:.1},{:.1}", axis.place(point), y(rate));
    let upper = series.points.iter().map(|p| corner(p, p.interval.1));
    let lower = series.points.iter().map(|p| corner(p, p.interval.0));
    // The stroke keeps the interval of a lone point visible.
    format!(
        r#"<polygon points="{}" fill="{1}" stroke="{1}" stroke-width="{2}" opacity="0.18"/>"#,
        upper.chain(lower.rev()).collect::<Vec<_>>().join(" "),
        series.colour,
        if series.points.len() == 1 { 8 } else { 0 },
    )
}

fn line(series: &Series<'_>, axis: &Axis) -> Vec<String> {
    let places = series.points.iter().map(|p| (axis.place(p), y(p.rate)));
    let mut parts = vec![polyline(series, places.clone())];
    parts.extend(places.zip(&series.points).map(|((x, y), point)| {
        let fill = if is_often_undecided(point) {
            "white"
        } else {
            series.colour
        };
        dot(x, y, fill, series.colour)
    }));
    parts
}

/// Whether so many trials were undecided that the rate reflects the search limits more than the
/// design.
fn is_often_undecided(point: &Point) -> bool {
    point.undecided * 20 > point.trials
}

fn legend(series: &[Series<'_>]) -> Vec<String> {
    let (x, mut y) = (RIGHT + 18.0, TOP + 6.0);
    let mut parts = Vec::new();
    for series in series {
        parts.push(polyline(series, [(x, y), (x + 28.0, y)].into_iter()));
        parts.push(text(x + 35.0, y + 4.5, "", &series.name));
        y += LEGEND_LINE;
    }
    let faint = format!(r#"fill="{FAINT_INK}""#);
    parts.push(format!(
        r#"<rect x="{x}" y="{}" width="28" height="10" {faint} opacity="0.18"/>"#,
        y - 5.0
    ));
    parts.push(text(x + 35.0, y + 4.5, &faint, "95% interval"));
    if series
        .iter()
        .flat_map(|s| &s.points)
        .any(|p| is_often_undecided(p))
    {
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
