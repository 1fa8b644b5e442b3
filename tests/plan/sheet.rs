//! `generate --names` and `poolsift sheet`.

use std::collections::BTreeSet;

use calamine::{Data, Reader, Xlsx};
use poolsift::Matrix;
use serde_json::json;

use crate::common::Folder;

const NAMES: [&str; 9] = [
    "007",
    "7",
    "=1+1",
    "<script>alert(1)</script>",
    "Doe, Jo \"JD\"",
    "1e5",
    "bjørk & β",
    "-2",
    "MAR1",
];

/// A folder with `m.gtm`, whose items have the [`NAMES`].
fn with_names() -> Folder {
    let folder = Folder::new();
    let rows = NAMES.map(|name| format!("east,\"{}\"\n", name.replace('"', "\"\"")));
    folder.write("names.csv", format!("ward,Sample ID\n{}", rows.concat()));
    folder
        .run("generate --names names.csv -d 1 -o m.gtm")
        .exits(0);
    folder
}

/// Each entry that is 1, as the names of its item and its test.
fn transfers(matrix: &Matrix) -> BTreeSet<(String, String)> {
    let of_item = |item| {
        let column = matrix.encode(&[item]).unwrap().to_string();
        let tests = Vec::from_iter(column.match_indices('1').map(|(test, _)| test));
        tests.into_iter().map(move |test| {
            let (item, test) = (matrix.item_name(item), matrix.test_name(test));
            (item.unwrap().into(), test.unwrap().into())
        })
    };
    (0..matrix.items()).flat_map(of_item).collect()
}

#[test]
fn the_picklist_reads_back_as_the_matrix() {
    let folder = with_names();
    let summary = folder
        .run("sheet m.gtm -o p.csv --volume 2.5 --json")
        .exits(0)
        .json();
    assert_eq!(
        [&summary["transfers"], &summary["pool_volume"]],
        [&json!(14), &json!(10.0)]
    );
    let text = folder.text("p.csv");
    assert!(
        text.contains("\n1,A1,1,A1,2.5,007,A1\n") && text.contains(",'=1+1,"),
        "{text}"
    );
    folder.run("convert p.csv p.gtm").exits(0);
    let [made, read] = ["m.gtm", "p.gtm"].map(|file| Matrix::open(folder.path(file)).unwrap());
    assert_eq!(transfers(&made), transfers(&read));
}

#[test]
fn each_robot_gets_the_same_transfers_in_its_own_terms() {
    let folder = Folder::new();
    let generate = "generate -n 400 -d 1 --tests 100 --plate 96 -o m.gtm";
    folder.run(generate).exits(0);
    for (plate, rows, sample_plates) in [(96, 8, 5), (384, 16, 2)] {
        let sheet = |options: &str| {
            let run = folder.run(&format!(
                "sheet m.gtm --plate {plate} --volume 0.07 {options}"
            ));
            run.exits(0).stdout
        };
        let position = |well: &str| {
            let column: usize = well[1..].parse().unwrap();
            (column - 1) * rows + usize::from(well.as_bytes()[0] - b'A') + 1
        };
        let mut echo = String::from(
            "Source Plate Name,Source Well,Destination Plate Name,Destination Well,\
             Transfer Volume,Sample Name\n",
        );
        let mut opentrons = String::from(
            "Source Labware,Source Slot,Source Well,Source Aspiration Height Above Bottom (in mm),\
             Dest Labware,Dest Slot,Dest Well,Volume (in ul)\n",
        );
        let mut tecan = String::from(
            "Source Labware,Source Position,Destination Labware,Destination Position,Volume (uL)\n",
        );
        let mut worklist = String::new();
        for line in sheet("-o -").lines().skip(1) {
            let cells = Vec::from_iter(line.split(','));
            let [from, source, to, target, _, name, _] = cells[..] else {
                panic!("{line}");
            };
            let slot = sample_plates + to.parse::<usize>().unwrap();
            echo += &format!("Samples{from},{source},Pools{to},{target},70,{name}\n");
            opentrons += &format!("tubes,{from},{source},1,deep,{slot},{target},0.07\n");
            let (source, target) = (position(source), position(target));
            tecan += &format!("Samples{from},{source},Pools{to},{target},0.07\n");
            worklist += &format!("A;Samples{from};;;{source};;0.07;;;;\r\n");
            worklist += &format!("D;Pools{to};;;{target};;0.07;;;;\r\nW;\r\n");
        }
        assert!(tecan.contains("\nSamples2,") && tecan.contains(",Pools2,"));
        assert!(sheet("--robot echo -o -") == echo);
        assert!(sheet("--robot opentrons --labware tubes,deep -o -") == opentrons);
        assert!(sheet("--robot tecan -o - -o t.gwl --force") == tecan);
        assert!(folder.text("t.gwl") == worklist);
    }
    folder.run("generate -n 900 -d 1 -o big.gtm").exits(0);
    let run = folder.run("sheet big.gtm --robot opentrons -o -");
    run.refuses(&["11 plates", "--plate 384"]);
}

#[test]
fn a_byte_order_mark_starts_the_csv_for_people_but_not_for_robots() {
    let folder = with_names();
    for (options, mark) in [
        ("-o -", "\u{feff}"),
        ("--table pools -o -", "\u{feff}"),
        ("--results-template -", "\u{feff}"),
        ("--robot echo -o -", ""),
    ] {
        let sheet = |bom| folder.run(&format!("sheet m.gtm {options} {bom}")).exits(0);
        assert_eq!(sheet("--bom").stdout, format!("{mark}{}", sheet("").stdout));
    }
}

#[test]
fn a_workbook_that_cannot_be_written_is_refused_with_the_cause() {
    let folder = with_names();
    let run = folder.shell("TMPDIR=absent poolsift sheet m.gtm -o b.xlsx");
    run.refuses(&["absent", "TMPDIR"]);
    let run = folder.shell("trap '' XFSZ; ulimit -f 4; poolsift sheet m.gtm -o b.xlsx");
    assert!(
        run.refuses(&["temporary files"])
            .stderr
            .starts_with("error")
    );
    if cfg!(target_os = "linux") {
        let run = folder.shell("ln -s /dev/full full.xlsx; poolsift sheet m.gtm -o full.xlsx");
        run.refuses(&["No space"]);
    }
}

#[test]
fn names_stay_text_in_the_workbook_and_the_page() {
    let folder = with_names();
    folder.run("sheet m.gtm -o b.xlsx -o b.html").exits(0);
    let mut book: Xlsx<_> = calamine::open_workbook(folder.path("b.xlsx")).unwrap();
    let samples = book.worksheet_range("Samples").unwrap();
    let first_column = samples.rows().skip(1).map(|row| row[0].clone());
    assert!(first_column.eq(NAMES.map(|name| Data::String(name.into()))));
    // The last row of each sheet is the one that a streaming writer could lose.
    let [picklist, plates] = ["Picklist", "Plates"].map(|name| book.worksheet_range(name).unwrap());
    assert_eq!((picklist.height(), plates.height()), (1 + 14, 9 + 1 + 9));
    for sheet in book.sheet_names() {
        assert!(book.worksheet_formula(&sheet).unwrap().is_empty());
    }
    let page = folder.text("b.html");
    assert!(!page.contains("<script") && page.contains("&lt;script&gt;alert(1)"));
    assert!(page.contains("bjørk &amp; β") && page.contains(">007<"));
}

#[test]
fn a_filled_template_decodes_with_no_flags() {
    for options in [
        "-n 20 -d 1 --design binary",
        "-n 20 -d 1 --tests 30",
        "-n 20 -d 1 --tests 100",
        "-n 20 -d 1 --tests 100 --plate 96",
        "-n 20 -d 1 --tests 100 --plate 384",
    ] {
        let folder = Folder::new();
        folder.run(&format!("generate {options} -o m.gtm")).exits(0);
        folder.run("sheet m.gtm --results-template t.csv").exits(0);
        let (template, outcomes) = (folder.text("t.csv"), folder.run("encode m.gtm --items 13"));
        let (heading, rows) = template.split_once('\n').unwrap();
        let filled = rows.lines().zip(outcomes.stdout.chars());
        let mut rows = Vec::from_iter(filled.map(|(row, result)| format!("{row}{result}\n")));
        rows.reverse();
        folder.write("t.csv", format!("{heading}\n{}", rows.concat()));
        let verdict = folder.run("decode m.gtm t.csv --json").exits(0).json();
        assert_eq!(verdict["defectives"], json!([13]), "{options}");
    }
}

#[test]
fn plates_fill_in_order() {
    let folder = Folder::new();
    folder
        .run("generate -n 400 -d 1 --design binary -o m.gtm")
        .exits(0);
    for (options, rows) in [
        ("", ["Sample 12,1,B1,", "Sample 96,2,A1,"]),
        ("--by-column", ["Sample 9,1,B2,", "Sample 399,5,H2,"]),
        (
            "--plate 384 --one-based",
            ["Sample 25,1,B1,", "Sample 384,1,P24,"],
        ),
    ] {
        folder
            .run(&format!(
                "sheet m.gtm -o s.csv --table samples --force {options}"
            ))
            .exits(0);
        let text = folder.text("s.csv");
        assert!(rows.iter().all(|row| text.contains(row)), "{text}");
    }
}

#[test]
fn a_refusal_leaves_no_file() {
    let folder = with_names();
    folder.write("twice.txt", "a\nb\na\n");
    folder.write("wide.csv", "a,b\nc,d\n");
    folder.write("empty.txt", "sample\n");
    let before = folder.names();
    for (arguments, words) in [
        ("sheet m.gtm -o a.csv -o b.pdf", ".csv, .xlsx or .html"),
        (
            "sheet m.gtm -o a.csv --results-template a.csv",
            "two outputs",
        ),
        ("sheet m.gtm -o a.csv -o names.csv", "--force"),
        ("sheet m.gtm -o a.csv --volume -1", "found -1"),
        ("sheet m.gtm -o a.csv --robot hamilton", "opentrons, tecan"),
        ("sheet m.gtm -o a.xlsx --robot echo", "add a .csv output"),
        ("sheet m.gtm -o a.csv --robot echo --table pools", "--table"),
        ("sheet m.gtm -o a.gwl --robot echo", "--robot tecan"),
        ("sheet m.gtm -o a.csv --labware x", "--robot opentrons"),
        (
            "sheet m.gtm -o a.csv --robot opentrons --labware a,b,c",
            "load name",
        ),
        (
            "sheet m.gtm -o a.csv --robot echo --volume 0.004",
            "--volume 0.005",
        ),
        (
            "sheet m.gtm -o a.csv --robot opentrons --volume 100",
            "takes 400 µL",
        ),
        (
            "sheet m.gtm -o a.csv --robot opentrons --volume 600 --labware a_2ml",
            "holds 2000 µL",
        ),
        ("sheet m.gtm -o a.csv --plate 100", "96, 384"),
        (
            "generate --names twice.txt -d 1 -o a.gtm",
            "twice.txt: line 3",
        ),
        ("generate --names wide.csv -d 1 -o a.gtm", "head the column"),
        ("generate --names empty.txt -d 1 -o a.gtm", "found none"),
        ("generate --names names.csv -n 10 -d 1 -o a.gtm", "9 names"),
        (
            "generate -n 9 -d 1 --delta 0 --seed-only -o a.gtm",
            "stored whole",
        ),
    ] {
        folder.run(arguments).refuses(&[words]);
    }
    assert_eq!(folder.names(), before);
}

#[test]
fn nothing_shifts_the_samples_wells_unsaid() {
    let folder = Folder::new();
    let plan = |above: &str| {
        folder.write("n.csv", format!("{above}S2\nS3\nS4\nS5\n"));
        folder.run("plan --names n.csv -d 1")
    };
    for heading in ["Sample No.\n", "Accession Number\n"] {
        assert!(plan(heading).stdout.starts_with("4 items"), "{heading}");
    }
    plan("Probe\n").refuses(&["line 1", "\"Probe\"", "may be a heading"]);
    assert!(
        plan("S1\n\n")
            .stderr
            .contains("line 2 is blank and takes no well")
    );
    assert_eq!(plan("\nS1\n").stderr, "");

    folder.write("t.csv", "Week 12\n\nSample ID,Ward\nS1,east\nS2,west\n");
    assert!(
        folder
            .run("plan --names t.csv -d 1")
            .stdout
            .starts_with("2 items")
    );

    let mut book = rust_xlsxwriter::Workbook::new();
    for cells in [
        ["Notes", "run by hand", "week 12"],
        ["sample", "007", "008"],
    ] {
        book.add_worksheet().write_column(0, 0, cells).unwrap();
    }
    folder.write("n.xlsx", book.save_to_buffer().unwrap());
    let run = folder.run("plan --names n.xlsx -d 1");
    assert!(run.stdout.starts_with("2 items") && run.stderr.contains("Sheet2"));
}
