//! Cells beside a result, and sheets beside a table, that change what it means.

use poolsift::{Blank, OutcomeReader, Replicates, TestOrder};

use crate::exports::{cycles, named, pools};
use crate::outcomes::{check, samples};
use crate::says;

/// A table of four pools, of which the second and third amplified, with one more column.
fn beside(heading: &str, cells: [&str; 4]) -> String {
    let cycles = ["Undetermined", "24.1", "31.5", "Undetermined"];
    let lines = (0..4).map(|at| format!("P{},{},{}\n", at + 1, cycles[at], cells[at]));
    format!("pool,Ct,{heading}\n{}", String::from_iter(lines))
}

#[test]
fn a_failed_well_is_missing_whichever_column_says_so() {
    for (heading, [good, bad]) in [
        ("Result", ["", "Invalid"]),
        ("QC pass", ["TRUE", "FALSE"]),
        ("Well Status", ["OK", "Excluded"]),
        ("IC", ["valid", "invalid"]),
        ("Flag", ["", "FAIL"]),
        ("Content", ["Unkn", "Pos Ctrl"]),
    ] {
        let text = beside(heading, [bad, good, bad, good]);
        check(&cycles(), &pools(), &[(&text, "?1?0")]);
    }
    let quantity = beside("Quantity", ["#N/A", "#N/A", "null", ""]);
    let comment = beside("Ct Comment", ["NEG (NTC)", "", "", ""]);
    check(
        &cycles(),
        &pools(),
        &[(&quantity, "0110"), (&comment, "0110")],
    );
    let days = "pool,monday,tuesday\nP1,neg,invalid\nP2,pos,neg\nP3,pos,neg\nP4,neg,pos\n";
    check(
        &OutcomeReader::new().result_columns(["monday"]),
        &pools(),
        &[(days, "0110")],
    );
}

#[test]
fn an_internal_control_is_not_the_result() {
    let text = beside("IC Ct", ["25", "25.5", "26", "25"]);
    check(&cycles(), &pools(), &[(&text, "0110")]);
    let text = text.replace("pool,Ct", "pool,N1");
    says(
        samples(&cycles(), &pools(), &text),
        &["--target N1 or --target \"IC Ct\""],
    );
    check(&cycles().target(Some("N1")), &pools(), &[(&text, "0110")]);
    check(&cycles().target(Some("IC")), &pools(), &[(&text, "1111")]);
}

#[test]
fn a_merged_name_covers_its_replicates_but_not_unused_wells() {
    let any = cycles().replicates(Some(Replicates::Any));
    let merged = "Sample,Ct\nP1,0\n,0\nP2,0\n,30.7\nP3,25\n,25.2\nP4,0\n,0\n";
    check(&any, &pools(), &[(merged, "0110")]);
    let spaced =
        "Well,Sample,Ct\nA1,P1,0\nA2,,0\nA3,P2,30\nA4,,0\nA5,P3,25\nA6,,0\nA7,P4,0\nA8,,0\n";
    check(&cycles(), &pools(), &[(spaced, "0110")]);
}

#[test]
fn further_arrangements() {
    let side_by_side = "pool,Ct,,pool,Ct\nP1,0,,P3,31\nP2,24,,P4,0\n";
    let mean =
        "pool,Rep 1,Rep 2,Average,SD\nP1,0,0,,\nP2,24,25,24.5,0.7\nP3,31,31,31,0\nP4,≥40,≥40,,\n";
    let footer = "Well,Sample,Target,Task,Reporter,Ct\nA1,P1,N1,UNKNOWN,FAM,0\nA2,P2,N1,UNKNOWN,FAM,24\n\
        A3,P3,N1,UNKNOWN,FAM,31\nA4,P4,N1,UNKNOWN,FAM,0\n\nAnalysis Type,Singleplex\nReference Sample,P1\n";
    check(
        &cycles(),
        &pools(),
        &[side_by_side, mean, footer].map(|text| (text, "0110")),
    );
    let minus_one = "pool,Cq\nP1,-1\nP2,24\nP3,31\nP4,-1\n";
    says(
        samples(&cycles(), &pools(), minus_one),
        &["--blank negative"],
    );
    check(
        &cycles().blank(Some(Blank::Negative)),
        &pools(),
        &[(minus_one, "0110")],
    );
    let long = "Sample,Test,Ct\nP1,N1,0\nP1,RP,25\nP2,N1,24\nP2,RP,25\nP3,N1,31\nP3,RP,25\nP4,N1,0\nP4,RP,25\n";
    check(&cycles().target(Some("N1")), &pools(), &[(long, "0110")]);
}

#[test]
fn bare_wells_are_never_taken_for_the_first_plate() {
    let plates = named("1/A1,1/A2,2/A1,2/A2");
    says(
        samples(&cycles(), &plates, "Well,Cq\nA1,24\nA2,0\n"),
        &["several plates", "headed Plate"],
    );
    let column = "Plate,Well,Cq\n2,A1,24\n2,A2,0\n";
    let title = "Plate 2\nWell,Cq\nA1,24\nA2,0\n";
    check(&cycles(), &plates, &[(column, "??10"), (title, "??10")]);
}

#[test]
fn sheets_that_differ_are_a_choice() {
    let book = |sheets: [(&str, [u8; 4]); 2]| {
        let mut book = rust_xlsxwriter::Workbook::new();
        for (name, numbers) in sheets {
            let sheet = book.add_worksheet().set_name(name).unwrap();
            sheet.write_row(0, 0, ["pool", "Ct"]).unwrap();
            sheet.write_column(1, 0, ["P1", "P2", "P3", "P4"]).unwrap();
            sheet.write_column(1, 1, numbers).unwrap();
        }
        book.save_to_buffer().unwrap()
    };
    let (real, other) = ([0, 24, 31, 0], [25; 4]);
    let targets = book([("RP", other), ("N1", real)]);
    says(
        samples(&cycles(), &pools(), &targets),
        &["--outcome-sheet RP or --outcome-sheet N1"],
    );
    assert_eq!(
        samples(&cycles().target(Some("N1")), &pools(), &targets),
        "0110"
    );
    for sheets in [
        [("Example", other), ("Results", real)],
        [("Run", real), ("Copy", real)],
    ] {
        assert_eq!(samples(&cycles(), &pools(), book(sheets)), "0110");
    }
}

#[test]
fn a_target_that_looks_like_a_well_is_none() {
    let matrix = named("position 1,position 2,position 3,position 4");
    let text = "Target,Well,Ct\nN1,A1,Undetermined\nN1,B1,24\nN1,C1,25\nN1,D1,Undetermined\n";
    let reader = cycles().test_order(Some(TestOrder::Columns));
    check(&reader, &matrix, &[(text, "0110")]);
}
