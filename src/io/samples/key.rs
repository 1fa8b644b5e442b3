//! Matching the lines of a table, or the columns under a header, to the tests.

use std::collections::{HashMap, HashSet};

use super::job::Job;
use super::table::{Line, TITLE, Table};
use crate::io::prelude::*;

/// The evidence that some labels identify the tests, from weakest to strongest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Evidence {
    /// There are as many labels as tests.
    Order,
    /// Plain numbers, which may only be line numbers.
    Counting,
    Series,
    /// The labels are names, but not the matrix's. A column of numbers must not be used instead.
    OtherNames,
    FewNames,
    /// Numbers with a word such as `pool` before them or in their heading.
    TestNumbers,
    Names,
    HeadedNames,
}

/// The test of each label, and how they were matched.
pub type Matches = (Vec<Option<usize>>, String);

pub struct Key {
    pub columns: Vec<usize>,
    pub evidence: Evidence,
    pub matches: Result<Matches>,
}

pub fn by_name(job: &Job, labels: &[&[u8]]) -> Option<(Evidence, Result<Matches>)> {
    let tests = Vec::from_iter(labels.iter().map(|label| job.tests.find(label)));
    let is_most = 2 * HashSet::<_>::from_iter(tests.iter().flatten()).len() > job.tests.count;
    // Names that are numbers could be measurements by chance.
    let is_word = (labels.iter().zip(&tests)).any(|(it, test)| test.is_some() && !is_result(it));
    let evidence = [Evidence::FewNames, Evidence::Names][usize::from(is_most)];
    (is_most || is_word).then(|| (evidence, Ok((tests, "by name".into()))))
}

/// Where a word such as `pool` shows that the numbers identify tests.
#[derive(Clone, Copy, PartialEq)]
enum Sign {
    InLabels,
    InHeading,
    None,
}

/// Matches wells, given by name or by a plate reader's number, to tests that are positions on a
/// robot's plate.
fn by_position(job: &Job, labels: &[&[u8]], heading: &[u8]) -> Option<(Evidence, Result<Matches>)> {
    let order = job.options.test_order;
    let are_numbers = mentions(heading, "well") && labels.iter().all(|it| whole(it).is_some());
    let are_names = 2 * labels.iter().filter(|it| well(it).is_some()).count() > labels.len()
        && labels
            .iter()
            .any(|it| well(it).is_some_and(|it| it.0 != b'p'));
    // A target such as `N1` looks like a well too.
    let are_names = are_names && Heading::of(heading).topic != Topic::Target;
    if !job.tests.are_positions() || !are_numbers && !are_names {
        return None;
    }
    let is_large = |it: &&[u8]| {
        whole(it) > Some(96) || well(it).is_some_and(|(row, column)| row > b'h' || column > 12)
    };
    let (rows, columns) = if job.tests.count > 96 || labels.iter().any(is_large) {
        (16, 24)
    } else {
        (8, 12)
    };
    let place = |label: &[u8]| match well(label) {
        Some((row, column)) => Some((u64::from(row - b'a'), column - 1)),
        None => whole(label)?
            .checked_sub(1)
            .map(|it| (it / columns, it % columns)),
    };
    let (position, way): (&dyn Fn((u64, u64)) -> u64, _) = match order {
        Some(TestOrder::Columns) => (&|(row, column)| column * rows + row, "down the columns"),
        Some(_) => (&|(row, column)| row * columns + column, "along the rows"),
        None => {
            let error = fault!("the matrix gives its tests as positions, and nothing says in which direction they count: down the columns, as on a Tecan, or along the rows";
                "add `test_order = columns` or `test_order = rows`");
            return Some((Evidence::HeadedNames, Err(error)));
        }
    };
    let test =
        |label: &&[u8]| Some(position(place(label)?) as usize).filter(|&it| it < job.tests.count);
    Some((
        Evidence::HeadedNames,
        Ok((
            labels.iter().map(test).collect(),
            format!("as positions {way} of a {}-well plate", rows * columns),
        )),
    ))
}

/// The role that a column may have in its table.
#[derive(Clone, Copy, PartialEq)]
enum Use {
    /// It contains results, so it does not identify tests.
    Results,
    /// Its labels are meant to identify tests, even if the matrix does not have these names.
    Labels,
    /// It distinguishes runs, targets, replicates or plates, so its numbers are not test numbers.
    Grouping,
    Unknown,
}

impl Use {
    /// `is_text` is set if the column contains several different words.
    fn of(heading: Heading, is_text: bool, at: usize, width: usize) -> Self {
        match heading.topic {
            _ if !is_text && (heading.is_result() || width == 1) => Self::Results,
            Topic::Unknown if at == 0 && is_text && width > 1 => Self::Labels,
            Topic::Label | Topic::Item(_) if is_text && !heading.is_numbered => Self::Labels,
            Topic::Test(_) if heading.is_plain() => Self::Labels,
            Topic::Well if heading.is_exact => Self::Labels,
            Topic::Run | Topic::Target | Topic::Replicate | Topic::Plate => Self::Grouping,
            _ if heading.is_numbered => Self::Grouping,
            _ => Self::Unknown,
        }
    }
}

/// Matches labels that number all the tests: `0`, `2`, `1` or `Pool 2`, `NTC`, `Pool 1`, `Pool 3`.
pub fn by_number(job: &Job, labels: &[&[u8]], topic: Topic) -> Option<(Evidence, Result<Matches>)> {
    let (tests, count) = (&job.tests, job.tests.count as u64);
    let is_spare = |label: &[u8]| label.is_empty() || is_control(label);
    let pool = labels
        .iter()
        .take(400)
        .find(|it| numbered(it).is_some_and(|it| Role::of(it.0) == Some(Role::Test)));
    let sign = match (pool, topic) {
        (Some(_), _) => Sign::InLabels,
        (None, Topic::Test(_)) => Sign::InHeading,
        _ => Sign::None,
    };
    let split = |label| numbered(label).map(|(word, number)| (words(word), number));
    let (word, _) = split(
        pool.or(labels
            .iter()
            .find(|it| !is_spare(it) && numbered(it).is_some()))?,
    )?;
    let numbers = Vec::from_iter(
        labels
            .iter()
            .map(|label| split(label).filter(|it| it.0 == word).map(|it| it.1)),
    );
    let speaks_against = |label: &[u8]| match sign {
        Sign::InLabels => false,
        // Beside `A1`, a label `B1` shows that they are wells.
        Sign::InHeading => !is_spare(label) && numbered(label).is_some(),
        Sign::None => !is_spare(label),
    };
    let has_others = labels
        .iter()
        .zip(&numbers)
        .any(|(label, number)| number.is_none() && speaks_against(label));
    if tests.have_names() && !word.is_empty() && !tests.are_positions() || has_others {
        return None;
    }
    let first = u64::from(!numbers.contains(&Some(0)));
    // If the test names contain numbers, the labels refer to those. Wells are numbered by rows.
    let all = || numbers.iter().flatten();
    let is_own = all().all(|&number| tests.find_number(number).is_some());
    let is_along = tests.names.is_sorted_by(|a, b| natural_order(a, b).is_le());
    let is_placed = !tests.is_out_of_order && (topic != Topic::Well || is_along);
    let test = |number: u64| match is_own {
        true => tests.find_number(number),
        false => Some((number - first) as usize).filter(|_| is_placed && number < count + first),
    };
    let found = Vec::from_iter(numbers.iter().map(|&number| test(number?)));
    let distinct = HashSet::<_>::from_iter(all()).len();
    let is_whole = distinct == tests.count && all().all(|&number| test(number).is_some());
    let evidence = match word.is_empty() {
        _ if sign != Sign::None => Evidence::TestNumbers,
        true if is_whole && (count > 3 || all().count() == distinct) => Evidence::Counting,
        false if is_whole => Evidence::Series,
        _ => return None,
    };
    let wrong = fault!("expected the numbers of all {} from 0 or from 1, found {}", counted(count, "test"), counted(distinct, "number");
    "check that the file belongs to this matrix; name the tests as it does, with ? for a missing result");
    let how = match is_own {
        true => "by the numbers in their names".into(),
        false => format!("by number, from {first}"),
    };
    Some((evidence, is_whole.then_some((found, how)).ok_or(wrong)))
}

pub fn not_a_test(job: &Job, label: &[u8]) -> Error {
    let example = job.tests.describe(0);
    let error = fault!(
        "expected the name of a test, such as {example}, found {}",
        quoted(label)
    );
    error.with_fix(match example.contains('/') && well(label).is_some() {
        true => "the tests are on several plates: put all in one file, with a column headed Plate",
        false => {
            "name the tests as the matrix does, or choose the column that does with `name_column`"
        }
    })
}

/// Matches labels that are not in the matrix by their order. Fails if the matrix has test names.
pub fn in_order(job: &Job, labels: &[&[u8]], is_plate: bool) -> (Evidence, Result<Matches>) {
    let (mut seen, mut all) = (HashMap::new(), Vec::new());
    let is_test = |label: &&[u8]| !label.is_empty() && !is_control(label);
    for label in labels.iter().copied().filter(is_test) {
        all.extend((*seen.entry(label).or_insert(all.len()) == all.len()).then_some(label));
    }
    if job.tests.have_names() {
        let error = not_a_test(job, all.first().copied().unwrap_or_default());
        return (Evidence::OtherNames, Err(error));
    }
    let found = labels.iter().map(|it| seen.get(it).copied()).collect();
    let how = "in order, since the matrix has no names for them".into();
    let checked = check_order(job, &all, is_plate);
    (Evidence::Order, checked.map(|()| (found, how)))
}

/// Fails unless `labels` can be matched in order to the tests of a matrix without names.
pub fn check_order(job: &Job, labels: &[&[u8]], is_plate: bool) -> Result<()> {
    // With more tests than items, it is more likely that the matrix is transposed and that some of
    // the wells are controls.
    let is_tall = labels.len() as u64 > job.items
        && labels
            .iter()
            .all(|it| well(it).is_some_and(|it| it.0 != b'p'));
    let is_plain = !is_plate && !is_tall && numbers_rise(labels.iter().copied());
    if labels.len() != job.tests.count {
        let error = job.wrong_count(format!("{} ({})", labels.len(), some_of(labels)));
        return Err(error.with_fix("name the tests in the matrix, or keep only their results"));
    } else if !is_plain && job.options.test_order.is_none() {
        refuse!("the matrix does not name its tests, so nothing tells their order among {}", some_of(labels);
            "name them in the matrix, or add `test_order = matrix` if it has them in this order");
    }
    Ok(())
}

/// Returns the labels in a column, repeating the label of a merged cell on each of its lines.
/// Merged cells are recognised by an equal number of empty cells below each label. Unused wells
/// leave such gaps too, but they have no signal.
fn labels(table: &Table, at: usize) -> Vec<&[u8]> {
    let mut labels = Vec::from_iter(table.lines.iter().map(|line| line.cell(at)));
    let lengths = Vec::from_iter(labels.chunk_by(|_, it| it.is_empty()).map(<[_]>::len));
    let usual = lengths[lengths.len() / 2];
    let is_regular = 2 * lengths.iter().filter(|&&it| it == usual).count() > lengths.len().max(3);
    let signals = table.columns(Heading::is_result);
    let has_signal = |line: &Line| signals.iter().any(|&it| number(line.cell(it)) > Some(0.0));
    let is_used = table.columns(|it| it.topic == Topic::Well).is_empty()
        || (table.lines.iter()).any(|line| line.cell(at).is_empty() && has_signal(line));
    let mut start = 0;
    for length in lengths.into_iter().filter(|_| is_regular && is_used) {
        let label = labels[start];
        labels[start..start + length.min(usual)].fill(label);
        start += length;
    }
    labels
}

/// Finds the columns that identify the test of each line.
pub fn find(job: &Job, table: &Table) -> Result<Option<Key>> {
    let (width, mut candidates) = (table.headings.len(), Vec::new());
    let wanted = job.options.name_column.as_deref();
    let given = wanted.map(|it| table.column(it, "`name_column`"));
    let (given, of) = (given.transpose()?, |topic| {
        table.columns(|it| it.topic == topic)
    });
    // `Well Row` and `Well Col` are about wells, but each has only half of a well's name.
    let is_half = |at: usize, topic: Topic, words: &[&str]| {
        let is_mentioned = words.iter().any(|it| mentions(table.header.cell(at), it));
        table.headings[at].topic == topic || table.headings[at].topic == Topic::Well && is_mentioned
    };
    let plates = of(Topic::Plate);
    let rows = Vec::from_iter((0..width).filter(|&at| is_half(at, Topic::Row, &["row"])));
    let is_tried = |&at: &usize| given.map_or(at < 32 || at + 32 >= width, |given| given == at);
    for at in (0..width).filter(is_tried) {
        let labels = labels(table, at);
        let heading = given.map_or(table.headings[at], |_| Heading::of(b"test"));
        let is_word = |it: &&[u8]| !is_result(it) || it.len() == 1 && it[0] > b'9';
        let differs = |it: &&[u8]| *it != labels[0] && !is_result(it);
        let is_text = labels.iter().all(is_word) && labels.iter().any(differs);
        let role = if given.is_some() {
            Use::Labels
        } else {
            Use::of(heading, is_text, at, width)
        };
        if role == Use::Results {
            continue;
        }
        let is_test = matches!(heading.topic, Topic::Test(_)) && !heading.is_numbered;
        let mut offer = |columns, found: Option<(_, Result<Matches>)>| {
            candidates.extend(found.map(|(evidence, matches)| {
                let is_headed = evidence == Evidence::Names && is_test;
                let evidence = [evidence, Evidence::HeadedNames][usize::from(is_headed)];
                let (title, strength) = (table.header.title(at), (evidence, matches.is_ok()));
                let what = format!("tests in column {}", quoted(&title));
                let key = Key {
                    columns,
                    evidence,
                    matches,
                };
                candidate(strength, what, option("`name_column`", title), key)
            }));
        };
        // A name may be spread over two columns: plate and well, or row and column.
        let is_column = given.is_none() && is_half(at, Topic::Column, &["col", "column"]);
        let rows = rows.iter().filter(|_| is_column);
        let plates = plates.iter().chain([&TITLE]).map(|&plate| (plate, "/"));
        let has_plates = is_text && job.tests.names.first().is_some_and(|it| it.contains('/'));
        let plates = plates.filter(|_| has_plates);
        for (first, sign) in plates.chain(rows.map(|&at| (at, ""))) {
            let join = |line: &Line| {
                let with = |first: &[u8]| [first, sign.as_bytes(), line.cell(at)].concat();
                let is_plate =
                    |it: &(&[u8], _)| first != TITLE || Heading::of(it.0).topic == Topic::Plate;
                let number = numbered(line.cell(first)).filter(is_plate);
                let number = number.map(|it| with(it.1.to_string().as_bytes()));
                let whole = with(line.cell(first));
                (number.filter(|_| job.tests.find(&whole).is_none())).unwrap_or(whole)
            };
            let joined = Vec::from_iter(table.lines.iter().map(join));
            let joined = Vec::from_iter(joined.iter().map(Vec::as_slice));
            offer(vec![at, first], by_name(job, &joined));
        }
        let found = by_position(job, &labels, table.header.cell(at))
            .or_else(|| by_name(job, &labels))
            .or_else(|| (role != Use::Grouping).then(|| by_number(job, &labels, heading.topic))?)
            .or_else(|| (role == Use::Labels).then(|| in_order(job, &labels, table.is_plate)));
        offer(vec![at], found);
    }
    choose(candidates, |a, b| match (&a.matches, &b.matches) {
        (Ok((a, _)), Ok((b, _))) => a == b || a.iter().zip(b).all(|(a, b)| b.is_none() || a == b),
        _ => true,
    })
}
