//! The rules on who imports whom, read off the source.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// A path from the root of `src`, such as `["matrix", "read"]`.
type Name = Vec<String>;

/// Each file's tokens, without comments and unit tests, by the name of its module.
fn sources() -> BTreeMap<Name, Vec<String>> {
    fn walk(path: &Path, mut name: Name, all: &mut BTreeMap<Name, Vec<String>>) {
        let stem = path.file_stem().unwrap().to_str().unwrap();
        name.extend((!["src", "lib", "main", "mod"].contains(&stem)).then(|| stem.into()));
        if stem == "tests" {
        } else if path.is_dir() {
            for entry in fs::read_dir(path).unwrap() {
                walk(&entry.unwrap().path(), name.clone(), all);
            }
        } else if path.extension().is_some_and(|it| it == "rs") {
            all.insert(name, tokens(&fs::read_to_string(path).unwrap()));
        }
    }
    let mut all = BTreeMap::new();
    walk(
        &Path::new(env!("CARGO_MANIFEST_DIR")).join("src"),
        Vec::new(),
        &mut all,
    );
    all
}

fn tokens(source: &str) -> Vec<String> {
    let code = source.split("\nmod tests {").next().unwrap().lines();
    let code = code.filter(|line| !line.trim_start().starts_with("//"));
    let spaced = |c: char| match c.is_alphanumeric() || c == '_' {
        true => c.to_string(),
        false => format!(" {c} "),
    };
    let code: String = code
        .flat_map(|line| line.chars().chain([' ']))
        .map(spaced)
        .collect();
    code.replace(":  :", "::")
        .split_whitespace()
        .map(String::from)
        .collect()
}

/// Expands `a::{b, c::d}` at the start of `tokens`, and gives the tokens after it.
fn expand<'a>(mut tokens: &'a [String], mut path: Name, found: &mut Vec<Name>) -> &'a [String] {
    if tokens[0] == "{" {
        while tokens[0] != "}" && tokens[1] != "}" {
            tokens = expand(&tokens[1..], path.clone(), found);
        }
        return &tokens[if tokens[0] == "}" { 1 } else { 2 }..];
    }
    match &*tokens[0] {
        "self" => {}
        "super" => drop(path.pop()),
        "crate" => path.truncate(if path.first().is_some_and(|it| it == "bin") {
            2
        } else {
            0
        }),
        segment => path.push(segment.into()),
    }
    if tokens[1] == "::" {
        return expand(&tokens[2..], path, found);
    }
    found.push(path);
    &tokens[if tokens[1] == "as" { 3 } else { 1 }..]
}

/// The paths into this crate that a file uses, and those that it re-exports.
fn paths(all: &BTreeMap<Name, Vec<String>>, file: &Name) -> [Vec<Name>; 2] {
    let (tokens, mut found) = (&all[file][..], [Vec::new(), Vec::new()]);
    let mut rest = tokens;
    while let [first, second, ..] = rest {
        let before = &tokens[..tokens.len() - rest.len()];
        let is_child = || all.contains_key(&[&file[..], &rest[..1]].concat());
        let is_path = second == "::" && before.last().is_none_or(|it| it != "::");
        if is_path && (["crate", "self", "super"].contains(&&**first) || is_child()) {
            let is_export = matches!(before, [.., a, b] if b == "use" && (a == "pub" || a == ")"));
            rest = expand(rest, file.clone(), &mut found[usize::from(is_export)]);
        } else {
            rest = &rest[1..];
        }
    }
    let is_used = |path: &&Name| {
        let name = path.last().unwrap();
        let uses = tokens
            .windows(2)
            .filter(|pair| pair[1] == *name && pair[0] != "mod");
        name != "*" && uses.count() > 1
    };
    let used: Vec<_> = found[1].iter().filter(is_used).cloned().collect();
    found[0].extend(used);
    found
}

/// For each file, the files that define what it uses.
fn imports() -> BTreeSet<(Name, Name)> {
    let all = sources();
    let paths: BTreeMap<_, _> = all.keys().map(|file| (file, paths(&all, file))).collect();
    let home = |path: &Name| {
        let mut path = path.clone();
        loop {
            let length = (0..=path.len())
                .rfind(|&n| all.contains_key(&path[..n]))
                .unwrap();
            let (file, name) = (path[..length].to_vec(), path.get(length));
            match paths[&file][1].iter().find(|export| export.last() == name) {
                Some(export) if *export != path => path = export.clone(),
                _ => return file,
            }
        }
    };
    let edges = paths
        .iter()
        .flat_map(|(&file, [used, _])| used.iter().map(|path| (file.clone(), home(path))));
    edges.collect()
}

#[test]
fn no_two_files_or_modules_import_each_other() {
    let imports = imports();
    assert!(imports.contains(&(
        vec!["matrix".into(), "encode".into()],
        vec!["model".into(), "outcomes".into(), "planter".into()]
    )));
    // An import from `a::b::c` to `a::d::e` is also one from `a::b` to `a::d`.
    let siblings = imports.iter().filter_map(|(from, to)| {
        let shared = from.iter().zip(to).position(|(a, b)| a != b)?;
        Some((from[..=shared].to_vec(), to[..=shared].to_vec()))
    });
    let edges: BTreeSet<_> = siblings.chain(imports.iter().cloned()).collect();
    let mutual = edges
        .iter()
        .filter(|(from, to)| from < to && edges.contains(&(to.clone(), from.clone())));
    let mutual: Vec<_> = mutual
        .map(|(a, b)| format!("{} and {}", a.join("::"), b.join("::")))
        .collect();
    assert!(mutual.is_empty(), "{mutual:#?}");
}

/// The folders of the library. Each may import only those before it.
const LAYERS: [&str; 9] = [
    "base",
    "model",
    "matrix",
    "engine",
    "plan",
    "experiment",
    "io",
    "batch",
    "lab",
];

#[test]
fn a_layer_imports_only_those_before_it() {
    let layer = |name: &Name| {
        LAYERS
            .iter()
            .position(|it| name.first().is_some_and(|top| top == it))
    };
    for file in sources().keys().filter(|file| !file.is_empty()) {
        let is_front_end = ["bin", "python"].contains(&&*file[0]);
        assert!(
            is_front_end || layer(file).is_some(),
            "{file:?} is in no layer"
        );
    }
    // Reading and writing files must not depend on how samples are decoded or designs sized.
    let is_kept_from_io = |to: &Name| ["engine", "plan", "experiment"].contains(&&*to[0]);
    let mut imports = imports();
    assert!(imports.iter().any(|(from, to)| layer(from) > layer(to)));
    imports.retain(|(from, to)| match (layer(from), layer(to)) {
        (Some(own), Some(other)) => own < other || (from[0] == "io" && is_kept_from_io(to)),
        _ => false,
    });
    assert!(imports.is_empty(), "{imports:#?}");
}

/// The command is a crate of its own, so the compiler keeps it from all else.
#[test]
fn the_command_does_without_the_hidden_module() {
    let mut all = sources();
    all.retain(|file, _| file.first().is_some_and(|it| it == "bin"));
    assert!(all.len() > 10);
    all.retain(|_, tokens| tokens.iter().any(|token| token == "internals"));
    assert!(all.is_empty(), "{:?}", all.keys());
}

#[test]
fn python_names_only_what_the_library_exports() {
    let all = sources();
    let files = all
        .keys()
        .filter(|file| file.first().is_some_and(|it| it == "python"));
    let used: BTreeSet<_> = files.flat_map(|file| paths(&all, file).concat()).collect();
    assert!(used.contains(&vec!["Matrix".into()]));
    let is_private = |path: &&Name| all.contains_key(&path[..1]) && path[0] != "python";
    let private: Vec<_> = used.iter().filter(is_private).collect();
    assert!(private.is_empty(), "{private:?}");
}
