//! A random experiment, and the styles in which labs write its matrix and its results.

use poolsift::OutcomeReader;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use crate::savings;

type Rows = Vec<Vec<String>>;

macro_rules! row {
    ($($cell:expr),*) => { vec![$($cell.to_string()),*] };
}

pub struct Experiment {
    random: Pcg64,
    pub tests: Vec<String>,
    items: Vec<String>,
    /// The items of each test.
    members: Vec<Vec<usize>>,
    pub results: Vec<bool>,
    separator: &'static str,
    /// Whether the matrix has no names.
    is_bare: bool,
}

fn well(at: usize, digits: usize) -> String {
    format!(
        "{}{:02$}",
        char::from(b'A' + at as u8 / 12),
        at % 12 + 1,
        digits
    )
}

impl Experiment {
    pub fn new(seed: u64) -> Self {
        let mut random = Pcg64::seed_from_u64(seed);
        let m = random.random_range(6..30);
        let n = random.random_range(m + 1..m + 30);
        let mut members = vec![Vec::new(); m];
        for item in 0..n {
            let tests = [
                item % m,
                random.random_range(0..m),
                random.random_range(0..m),
            ];
            for test in tests {
                if members[test].last() != Some(&item) {
                    members[test].push(item);
                }
            }
        }
        let defectives = [0; 2].map(|_| random.random_range(0..n));
        let is_positive = |items: &Vec<usize>| defectives.iter().any(|it| items.contains(it));
        let (test_style, item_style) = (random.random_range(0..4), random.random_range(0..4));
        let test = |at: usize| match test_style {
            0 => format!("P{}", at + 1),
            1 => format!("Pool {}", at + 1),
            _ => well(at, 1),
        };
        let item = |at: usize| match item_style {
            0 => format!("S{:02}", at + 1),
            1 => format!("Sample {}", at + 1),
            2 => format!("Probe-Süd-{}", at + 1),
            _ => (480_017 + 13 * at).to_string(),
        };
        Self {
            tests: (0..m).map(test).collect(),
            items: (0..n).map(item).collect(),
            results: members.iter().map(is_positive).collect(),
            separator: [",", ";", "\t"].choose(&mut random).unwrap(),
            members,
            random,
            is_bare: false,
        }
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        *choices.choose(&mut self.random).unwrap()
    }

    fn text(&self, rows: Rows) -> String {
        let quote = |cell: &String| match cell.contains(self.separator) {
            true => format!("\"{cell}\""),
            false => cell.clone(),
        };
        let line = |row: &Vec<String>| Vec::from_iter(row.iter().map(quote)).join(self.separator);
        rows.iter().map(|row| line(row) + "\n").collect()
    }

    pub fn list(&self, test: usize) -> Vec<String> {
        Vec::from_iter(self.members[test].iter().map(|&it| self.items[it].clone()))
    }

    /// A header, then a line for each test and item.
    fn pairs(&self, header: Vec<String>, line: impl Fn(usize, usize) -> Vec<String>) -> Rows {
        let all = self.members.iter().enumerate();
        let pairs = all.flat_map(|(test, items)| items.iter().map(move |&item| (test, item)));
        let lines = pairs.map(|(test, item)| line(test, item));
        [header].into_iter().chain(lines).collect()
    }

    pub fn matrix(&mut self) -> String {
        let (style, m) = (self.random.random_range(0..13), self.tests.len());
        if style == 12 {
            self.items = (0..self.items.len()).map(|it| it.to_string()).collect();
            self.is_bare = true;
        }
        let marks = self.pick(&[["0", "1"], ["0", "1"], ["", "x"], ["", "1"], ["0", "20"]]);
        let between = self.pick(&[", ", "; ", "|"]);
        let (tests, items) = (&self.tests, &self.items);
        let holds = |test: usize, item: usize| self.members[test].contains(&item);
        let mark = |test, item| marks[usize::from(holds(test, item))].to_string();
        let led = |first: &str, rest: Vec<String>| [row![first], rest].concat();
        let each = |header, count, line: &dyn Fn(usize) -> Vec<String>| -> Rows {
            [header].into_iter().chain((0..count).map(line)).collect()
        };
        let pools = |item| {
            (0..m)
                .filter(move |&it| holds(it, item))
                .map(|it| tests[it].clone())
        };
        let mut rows = match style {
            0 => each(led("pool", items.clone()), m, &|test| {
                led(
                    &tests[test],
                    (0..items.len()).map(|it| mark(test, it)).collect(),
                )
            }),
            1 => each(led("sample", tests.clone()), items.len(), &|item| {
                led(&items[item], (0..m).map(|it| mark(it, item)).collect())
            }),
            2 => self.pairs(row!["pool", "sample_id"], |t, i| row![tests[t], items[i]]),
            3 => self.pairs(row!["Source Well", "Destination Well", "Volume"], |t, i| {
                row![items[i], tests[t], 25]
            }),
            4 => self.pairs(row!["Sample ID", "Well", "Destination Well"], |t, i| {
                row![items[i], well(i, 1), tests[t]]
            }),
            5 => self.pairs(row!["pool", "sample"], |t, i| {
                row![
                    if self.members[t][0] == i {
                        &tests[t]
                    } else {
                        ""
                    },
                    items[i]
                ]
            }),
            6 => each(row!["pool", "size", "samples"], m, &|test| {
                row![
                    tests[test],
                    self.members[test].len(),
                    self.list(test).join(between)
                ]
            }),
            7 => each(
                row!["sample", "pool 1", "pool 2", "pool 3"],
                items.len(),
                &|item| led(&items[item], pools(item).collect()),
            ),
            8 => each(
                tests.clone(),
                self.members.iter().map(Vec::len).max().unwrap(),
                &|at| {
                    Vec::from_iter(
                        (0..m).map(|it| self.list(it).get(at).cloned().unwrap_or_default()),
                    )
                },
            ),
            9 => each(row!["pool", "sample", "included"], m * items.len(), &|at| {
                row![
                    tests[at % m],
                    items[at / m],
                    u8::from(holds(at % m, at / m))
                ]
            }),
            12 => {
                let cell = |test, item| u8::from(holds(test, item)).to_string();
                let line = |test| (0..items.len()).map(|it| cell(test, it)).collect();
                return self.text((0..m).map(line).collect());
            }
            10 => {
                let line =
                    |test: usize| format!("{}: {}\n", tests[test], self.list(test).join(", "));
                return (0..m).map(line).collect();
            }
            _ => {
                let entry = |test: usize| format!("{:?}: {:?}", tests[test], self.list(test));
                return format!("{{{}}}\n", Vec::from_iter((0..m).map(entry)).join(",\n"));
            }
        };
        if style != 5 && style != 8 && self.random.random_bool(0.3) {
            rows[1..].shuffle(&mut self.random);
        }
        if self.random.random_bool(0.2) {
            rows.splice(..0, [row!["Pooling plan of week 12"], row![]]);
        }
        self.text(rows)
    }

    /// A file of results, and the reader for it.
    pub fn outcomes(&mut self) -> (String, OutcomeReader) {
        let (style, m) = (self.random.random_range(0..13), self.tests.len());
        let words = [
            ["0", "1"],
            ["neg", "POS"],
            ["N", "P"],
            ["Not detected", "Detected"],
        ];
        let words = self.pick(&words);
        let nothing = self.pick(&["Undetermined", "No Ct", "ND", ">45", "0"]);
        let mark = if self.separator == ";" { "," } else { "." };
        let cycles = Vec::from_iter((0..m).map(|_| self.random.random_range(1500..3700)));
        let (tests, results) = (&self.tests, &self.results);
        let call = |at: usize| words[usize::from(results[at])];
        let cycle = |at: usize, nothing: &str| match results[at] {
            true => format!("{}{mark}{:02}", cycles[at] / 100, cycles[at] % 100),
            false => nothing.into(),
        };
        let are_wells = tests[0] == "A1";
        let name = |at: usize| if are_wells { "" } else { &tests[at] };
        let lines = |line: &dyn Fn(usize) -> Vec<String>| Vec::from_iter((0..m).map(line));
        let (plain, mut above) = (OutcomeReader::new(), Vec::new());
        let below = plain.clone().positive_below(Some(38.0));
        let (header, mut rows, reader) = match style {
            0 => (
                row!["pool", "result"],
                lines(&|at| row![tests[at], call(at)]),
                plain,
            ),
            1 => {
                let line = |at: usize| row![at + 1, tests[at], cycle(at, nothing), 80];
                (row!["No.", "Name", "Ct", "Tm"], lines(&line), below)
            }
            2 => {
                above = vec![row!["Experiment: week 3  Selected Filter: FAM (465-510)"]];
                let line = |at| row!["True", 255, well(at, 1), name(at), cycle(at, ""), "", 0];
                let header = row![
                    "Include",
                    "Color",
                    "Pos",
                    "Name",
                    "Cp",
                    "Concentration",
                    "Standard"
                ];
                (header, lines(&line), below)
            }
            3 => {
                let line =
                    |at, dye: &str, cq: String| row!["", well(at, 2), dye, "Unkn", name(at), cq, 0];
                let mut rows = lines(&|at| line(at, "FAM", cycle(at, "NaN")));
                rows.extend(lines(&|at| line(at, "HEX", "27".into())));
                let header = row!["", "Well", "Fluor", "Content", "Sample", "Cq", "Cq Mean"];
                (header, rows, below.target(Some("fam")))
            }
            4 => {
                above = vec![
                    row!["* Block Type = 96-Well"],
                    row![],
                    row!["[Sample Setup]"],
                ];
                above.push(row!["Well", "Well Position", "Sample Name", "Quantity"]);
                above.extend(lines(&|at| row![at + 1, well(at, 1), name(at), 5]));
                above.extend([row![], row!["[Results]"]]);
                let line = |at: usize| {
                    row![
                        at + 1,
                        well(at, 1),
                        false,
                        name(at),
                        "N1",
                        cycle(at, "Undetermined")
                    ]
                };
                let header = row![
                    "Well",
                    "Well Position",
                    "Omit",
                    "Sample Name",
                    "Target Name",
                    "CT"
                ];
                (header, lines(&line), below)
            }
            5 => {
                let copy = |number: u8| lines(&|at| row![tests[at], number, cycle(at, nothing)]);
                (
                    row!["Pool", "Replicate", "Ct"],
                    [copy(1), copy(2)].concat(),
                    below,
                )
            }
            6 => {
                let line = |at: usize| row![tests[at], cycle(at, nothing), cycle(at, nothing)];
                (row!["Pool", "Ct rep 1", "Ct rep 2"], lines(&line), below)
            }
            7 => {
                let spots = |at: usize| match (results[at], at % 3) {
                    (true, 0) => "TNTC".into(),
                    (true, _) => cycles[at].to_string(),
                    _ => (cycles[at] % 9).to_string(),
                };
                let rows = lines(&|at| row![tests[at], spots(at)]);
                (
                    row!["well", "spots"],
                    rows,
                    plain.positive_above(Some(50.0)),
                )
            }
            8 if are_wells => {
                let cell = |at: usize| if at < m { call(at) } else { "" }.to_string();
                let line = |row: usize| {
                    [
                        row![&well(12 * row, 1)[..1]],
                        (12 * row..12 * row + 12).map(cell).collect(),
                    ]
                    .concat()
                };
                let header = [row![""], (1..=12).map(|it| it.to_string()).collect()].concat();
                return (
                    self.text([header].into_iter().chain((0..8).map(line)).collect()),
                    plain,
                );
            }
            8 | 9 => {
                let calls = (0..m).map(|at| call(at).to_string()).rev().collect();
                let header = [row!["run"], tests.iter().rev().cloned().collect()].concat();
                return (
                    self.text(vec![header, [row!["monday"], calls].concat()]),
                    plain,
                );
            }
            10 => {
                let positives = (0..m).filter(|&at| results[at]).map(|at| row![tests[at]]);
                let rows = [row!["Positive pools"]]
                    .into_iter()
                    .chain(positives)
                    .collect();
                return (self.text(rows), plain.positive_list(true));
            }
            11 => {
                let entries = (0..m).map(|at| format!("{:?}: {}", tests[at], results[at]));
                return (
                    format!("{{{}}}\n", Vec::from_iter(entries).join(", ")),
                    plain,
                );
            }
            _ => return (self.text(lines(&|at| row![call(at)])), plain),
        };
        if self.random.random_bool(0.3) {
            // A control, in a well of its own.
            let rename = |cell: &String| match cell {
                _ if *cell == tests[0] => "NTC".into(),
                _ if ["A1", "A01"].contains(&&**cell) => "H12".into(),
                _ => cell.clone(),
            };
            rows.push(rows[0].iter().map(rename).collect());
        }
        // Wells say nothing of the order of tests that have no names.
        if self.random.random_bool(0.5) && !(self.is_bare && are_wells) {
            rows.shuffle(&mut self.random);
        }
        (self.text([above, vec![header], rows].concat()), reader)
    }

    /// Whether a refusal names something that makes this experiment ambiguous, and a way to settle it.
    pub fn is_true_cause(&self, error: &str, results: &str) -> bool {
        let says = |parts: &[&str]| parts.iter().all(|part| error.contains(part));
        let (is_list, has_wells) = (
            results.starts_with("Positive pools"),
            results.contains("A1") || results.contains("A01"),
        );
        let is_plate =
            results.trim_start_matches(self.separator).starts_with('1') && results.contains("\nH");
        let names_no_test =
            results.lines().count() == self.tests.len() && !results.contains(self.separator);
        let has_control = results.contains("H12");
        if !self.is_bare {
            return names_no_test
                && says(&[
                    "the results do not name their tests",
                    "`test_order = names`",
                ]);
        }
        is_list && says(&["from 0", "from 1", "`one_based`"])
            || (is_plate || has_control)
                && says(&[
                    "results, one for each test, found",
                    "name the tests in the matrix",
                ])
            || (is_plate || has_wells || results.starts_with("run"))
                && says(&["nothing tells their order", "`test_order = matrix`"])
    }

    /// The text as some program saves it.
    pub fn saved(&mut self, text: &str) -> Vec<u8> {
        match self.random.random_range(0..8) {
            0 => savings(text).choose(&mut self.random).unwrap().clone(),
            1 => text.chars().map(|c| c as u8).collect(),
            _ => text.into(),
        }
    }
}
