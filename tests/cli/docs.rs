//! The links and the `console` blocks of the README and the manual. `docs/contributing.md` gives the rules.

use std::fs;
use std::path::{Path, PathBuf};

use crate::common::Folder;

/// Each command of the page, with the lines shown after it.
fn examples(page: &str) -> Vec<(&str, Vec<&str>)> {
    let mut examples: Vec<(&str, Vec<&str>)> = Vec::new();
    let mut inside = false;
    for line in page.lines() {
        match line.strip_prefix("$ ") {
            _ if line.starts_with("```") => inside = line == "```console",
            _ if !inside => {}
            Some(command) => examples.push((command, Vec::new())),
            None => examples.last_mut().expect(line).1.push(line),
        }
    }
    examples
}

fn line_matches(pattern: &str, line: &str) -> bool {
    let Some((start, pattern)) = pattern.split_once("...") else {
        return pattern.trim_end() == line.trim_end();
    };
    line.strip_prefix(start).is_some_and(|rest| {
        (0..=rest.len()).any(|at| {
            rest.get(at..)
                .is_some_and(|rest| line_matches(pattern, rest))
        })
    })
}

fn lines_match(patterns: &[&str], lines: &[&str]) -> bool {
    match (patterns.split_first(), lines.split_first()) {
        (Some((pattern, rest)), _) if pattern.trim() == "..." => {
            (0..=lines.len()).any(|at| lines_match(rest, &lines[at..]))
        }
        (Some((pattern, rest)), Some((line, later))) => {
            line_matches(pattern, line) && lines_match(rest, later)
        }
        (patterns, lines) => patterns.is_none() && lines.is_none(),
    }
}

#[test]
fn wildcards_match_no_more_than_they_should() {
    assert!(lines_match(
        &["a ... c", "...", "z"],
        &["a b c", "x", "y", "z"]
    ));
    assert!(!lines_match(&["a ... c"], &["a b d"]));
    assert!(!lines_match(&["a"], &["a", "b"]));
    assert!(!lines_match(&["...", "z"], &["z", "y"]));
}

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

fn pages() -> impl Iterator<Item = PathBuf> {
    let root = Path::new(ROOT);
    let manual = fs::read_dir(root.join("docs")).unwrap();
    manual
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.is_file())
        .chain([root.join("README.md"), root.join("CHANGELOG.md")])
}

/// The anchor that GitHub gives a heading.
fn anchor(heading: &str) -> String {
    let mut text = heading.trim_start_matches('#').trim().to_lowercase();
    text.retain(|c| c.is_alphanumeric() || " -_".contains(c));
    text.replace(' ', "-")
}

#[test]
fn links_lead_to_pages_and_headings_that_exist() {
    let (mut count, mut broken) = (0, Vec::new());
    for path in pages() {
        let page = fs::read_to_string(&path).unwrap();
        let links = page.split("](").skip(1).flat_map(|it| it.split(')').next());
        for link in links.filter(|link| !link.contains("://")) {
            let (file, section) = link.split_once('#').unwrap_or((link, ""));
            let target = match file {
                "" => path.clone(),
                _ => path.with_file_name(file),
            };
            let has_section = |text: String| {
                (text.lines()).any(|line| line.starts_with('#') && anchor(line) == section)
            };
            let is_found = match section {
                "" => target.exists(),
                _ => fs::read_to_string(target).is_ok_and(has_section),
            };
            broken.extend((!is_found).then(|| format!("{}: {link}", path.display())));
            count += 1;
        }
    }
    assert!(broken.is_empty() && count > 100, "{broken:#?}");
}

#[test]
fn examples_print_what_they_show() {
    let (mut count, mut faults) = (0, String::new());
    for path in pages() {
        let (page, folder) = (fs::read_to_string(&path).unwrap(), Folder::new());
        folder.shell(&format!("cp -R '{ROOT}/data' .")).exits(0);
        for (command, shown) in examples(&page) {
            let file = command
                .strip_prefix("cat ")
                .filter(|file| !file.contains(' '));
            if let Some(file) = file.filter(|file| !folder.path(file).exists()) {
                folder.write(file, shown.join("\n") + "\n");
                continue;
            }
            let run = folder.shell(command);
            let silent_failure = shown.is_empty() && run.code != Some(0);
            if silent_failure || !lines_match(&shown, &run.stdout.lines().collect::<Vec<_>>()) {
                faults += &format!(
                    "\n{}\n$ {command}\n{}{}",
                    path.display(),
                    run.stdout,
                    run.stderr
                );
            }
            count += 1;
        }
    }
    assert!(faults.is_empty(), "{faults}");
    assert!(count > 10);
}
