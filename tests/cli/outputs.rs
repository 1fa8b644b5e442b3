//! `-o` and `--force` with links, owners and `-`.

use std::fs;
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown, symlink};

use crate::with_matrix;

/// Commands that end with the option for an output.
const WRITERS: [&str; 5] = [
    "generate -n 20 -d 1 -o",
    "encode m.gtm --items 1 -o",
    "sheet m.gtm -o",
    "sheet m.gtm --results-template",
    "simulate -n 20 -d 1 --trials 5 --seed 1 --plot",
];

#[test]
fn a_dash_is_standard_output() {
    let folder = with_matrix("-n 20 -d 1");
    for command in WRITERS {
        let script = format!("poolsift {command} file --force && poolsift {command} - > printed");
        folder.shell(&script).exits(0);
        assert!(folder.read("printed") == folder.read("file"), "{command}");
    }
    let run = folder.run("simulate -n 20 -d 1 --trials 5 -o -").exits(0);
    assert!(run.stdout.starts_with("design,"), "{run:?}");
    assert_eq!(folder.names(), ["file", "m.gtm", "printed"]);
}

#[test]
fn a_dangling_link_is_kept_and_written_through_only_with_force() {
    for command in WRITERS {
        let folder = with_matrix("-n 20 -d 1");
        fs::create_dir(folder.path("sub")).unwrap();
        symlink("sub/next", folder.path("link")).unwrap();
        symlink("../target", folder.path("sub/next")).unwrap();
        folder.run(&format!("{command} link")).refuses(&["--force"]);
        assert!(!folder.path("target").exists());
        folder.run(&format!("{command} link --force")).exits(0);
        assert!(folder.path("link").is_symlink() && folder.path("sub/next").is_symlink());
        assert!(!folder.read("target").is_empty());
    }
}

#[test]
fn a_link_that_leads_nowhere_is_refused_and_kept() {
    let folder = with_matrix("-n 20 -d 1");
    for (link, target, cause) in [("a", "a", "loop"), ("b", "absent/file", "does not exist")] {
        symlink(target, folder.path(link)).unwrap();
        let run = folder.run(&format!("encode m.gtm --items 1 --force -o {link}"));
        run.refuses(&[cause]);
        assert!(folder.path(link).is_symlink());
    }
    let run = folder.run("encode m.gtm --items 1 -o absent/");
    run.refuses(&["does not exist"]);
}

#[test]
fn a_replaced_file_keeps_its_owner_and_permissions() {
    let folder = with_matrix("-n 20 -d 1");
    let path = folder.path("y");
    folder.write("y", "old");
    // Only root can give a file away. For other users this tests the permissions alone.
    let _ = chown(&path, Some(1234), Some(5678));
    fs::set_permissions(&path, fs::Permissions::from_mode(0o640)).unwrap();
    let properties = || path.metadata().map(|it| (it.uid(), it.gid(), it.mode()));
    let before = properties().unwrap();
    folder.run("encode m.gtm --items 1 -o y --force").exits(0);
    assert_ne!(folder.text("y"), "old");
    assert_eq!(properties().unwrap(), before);
}

#[test]
fn two_outputs_that_are_one_file_are_refused() {
    let folder = with_matrix("-n 20 -d 1");
    let links = "echo old > old; ln -s old soft; ln old hard; ln -s new dangling; ln -s . here";
    folder.shell(links).exits(0);
    let before = folder.names();
    for [a, b] in [
        ["old", "soft"],
        ["old", "hard"],
        ["new", "dangling"],
        ["new", "here/new"],
    ] {
        for command in [
            format!("encode m.gtm --items 1 -o {a} --truth {b}"),
            format!("sheet m.gtm -o {a} --results-template {b}"),
            format!("simulate -n 20 -d 1 --trials 5 -o {a} --plot {b}"),
        ] {
            let run = folder.run(&format!("{command} --force"));
            run.refuses(&["the same file"]);
        }
    }
    assert_eq!((folder.names(), &*folder.text("old")), (before, "old\n"));
}
