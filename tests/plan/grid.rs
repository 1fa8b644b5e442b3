//! `Grid`, `read_plate_grid`, and `poolsift generate` with `--axis` or `--plate-grid`.

use poolsift::{Grid, Matrix};
use serde_json::json;

use crate::common::Folder;

/// Each item as `name: pool pool ...`.
fn memberships(matrix: &Matrix) -> Vec<String> {
    let describe = |item| {
        let outcomes = matrix.encode(&[item]).unwrap();
        let tests = outcomes.iter().enumerate().filter(|it| it.1 == Some(true));
        let pools = Vec::from_iter(tests.map(|(test, _)| matrix.test_name(test).unwrap()));
        format!("{}: {}", matrix.item_name(item).unwrap(), pools.join(" "))
    };
    (0..matrix.items()).map(describe).collect()
}

#[test]
fn an_item_is_in_one_pool_of_each_axis_and_the_last_runs_fastest() {
    let folder = Folder::new();
    let command = "generate --axis PR08:PR10 --axis A:B,x --axis 9:12 -o g.gtm --json --force";
    let report = folder.run(command).exits(0).json();
    let fields = ["items", "tests", "d", "plan"].map(|field| &report[field]);
    assert_eq!(json!(fields), json!([36, 10, null, null]));

    let mut expected = Vec::new();
    for plate in ["PR08", "PR09", "PR10"] {
        for row in ["A", "B", "x"] {
            expected.extend((9..=12).map(|at| format!("{plate}_{row}_{at}: {plate} {row} {at}")));
        }
    }
    let open = || Matrix::open(folder.path("g.gtm")).unwrap();
    assert_eq!(memberships(&open()), expected);
    folder.run(&format!("{command} -d 2")).exits(0);
    assert_eq!(open().max_defectives(), Some(2));
}

#[test]
fn a_plate_grid_has_the_wells_of_its_plates_however_it_was_saved() {
    for (text, wells, note) in [
        (",C1,C2\nR1,7,\nR2,8,P_9", 96, ""),
        (",C1,C2\nR1,7,Empty\nR2,8,P_9", 96, ""),
        ("pool;C1;C2\r\nR1;7;NA\r\n\r\nR2;8;P_9\r\n", 384, ""),
        (
            "\tC1\tC2\tC3\nR1\t7\nR2\t8\tP_9\n",
            96,
            "\"C3\" contains no plate",
        ),
        (
            ",Plates,,\n,,C1,C2\n,R1,7,-\n,R2,8,P_9\n",
            96,
            "line 1 was skipped",
        ),
    ] {
        let folder = Folder::new();
        folder.write("p.csv", text);
        let command = format!("generate --plate-grid p.csv --wells {wells} -o g.gtm");
        let run = folder.run(&command).exits(0);
        assert!(run.stderr.contains(note), "{run:?}");
        assert_eq!(run.stderr.is_empty(), note.is_empty(), "{run:?}");

        let (last_row, columns) = if wells == 96 { ('H', 12) } else { ('P', 24) };
        let mut expected = Vec::new();
        for (plate, pools) in [("7", "R1 C1"), ("8", "R2 C1"), ("P_9", "R2 C2")] {
            for row in 'A'..=last_row {
                let well = |at| format!("{plate}_{row}{at}: {pools} {row} {at}");
                expected.extend((1..=columns).map(well));
            }
        }
        let matrix = Matrix::open(folder.path("g.gtm")).unwrap();
        assert_eq!(memberships(&matrix), expected, "{text}");
    }
}

#[test]
fn a_bad_description_is_refused_with_its_cause() {
    let folder = Folder::new();
    for (arguments, cause) in [
        ("--axis H:A", "H:A is reversed; write A:H"),
        ("--axis 12:1", "12:1 is reversed"),
        ("--axis PR01:PC08", "do not match"),
        ("--axis PR01:PR8", "do not match"),
        ("--axis A:h", "do not match"),
        ("--axis A:8", "do not match"),
        ("--axis A1:H12", "do not match"),
        ("--axis col:row", "do not match"),
        ("--axis 1:", "do not match"),
        ("--axis 1:9:2", "do not match"),
        ("--axis 1..8", "write 1:8"),
        ("--axis A,,B", "a pool has no name"),
        ("--axis A:D,C", "\"C\" is named twice in axis 1"),
        ("--axis 1:8 --axis 1:12", "in axis 1 and in axis 2"),
        ("--axis a_b,a --axis c,b_c", "would be named \"a_b_c\""),
        ("--axis 1:99999999999", "limit of 65,536 pools"),
        (
            "--axis a1:a999 --axis b1:b999 --axis 1:999",
            "limit of 2.00 GB",
        ),
        ("--axis A:H -d 0", "d of 1 or more"),
        ("--axis A:H -n 8", "cannot be used with"),
        ("--axis A:H --seed-only", "cannot be used with"),
        ("--axis A:H --wells 96", "cannot be used with"),
        ("--axis A:H --plate-grid p.csv", "cannot be used with"),
        ("-n 8 -d 1 --wells 96", "cannot be used with"),
        ("--plate-grid p.csv --wells 48", "96 or 384"),
        ("-n 8", "--max-defectives"),
        ("-d 1", "--items"),
    ] {
        let command = format!("generate {arguments} -o g.gtm");
        folder.run(&command).refuses(&[cause]);
    }
    for (text, cause) in [
        (
            ",X,Y\nR,1,2\nS,3,1",
            "line 3, column 3: the plate \"1\" is named twice, first at line 2, column 2",
        ),
        (",X,X\nR,1,2", "\"X\" is named twice in the column headings"),
        (",X,Y\nA,1,2", "in the row headings and in a plate's rows"),
        (
            "X,Y\nR,1,2",
            "line 2, column 3: the plate \"2\" has no column heading",
        ),
        (",X,Y\nR,1,2\n,3,4", "line 3: the row has no heading"),
        (",X,Notes\nR,1,new", "found the heading \"Notes\""),
        (",X,Y\nR,,", "found no plates"),
        ("1\n2\n", "found no plates"),
    ] {
        folder.write("p.csv", text);
        let run = folder.run("generate --plate-grid p.csv -o g.gtm");
        run.refuses(&["p.csv", cause]);
    }
    assert_eq!(folder.names(), ["p.csv"]);
    assert!(Grid::new().matrix().is_err() && Grid::new().axis([" "]).matrix().is_err());
}
